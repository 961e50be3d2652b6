"""The limits on input, and warnings about the parts of a file that cannot be used."""

from collections.abc import Callable

from dnavt.errors import InputError
from dnavt.reads.formats.unconverted import UnconvertedFormat
from dnavt.wording import counted

Warn = Callable[[str], None]

# These two limits bound the memory that a broken file can take. Both are guesses, above what sequencers write.
MAX_LENGTH = 10_000_000  # The longest line in bytes, and the longest read in bases.
MAX_RECORD_BYTES = 8 * MAX_LENGTH  # The longest BAM or SAM record, with its tags.
MAX_WARNINGS = 5  # Enough to show what is wrong with a file without flooding the terminal.


class NoSequencesError(InputError):
    """A file holds no DNA sequences. In a run folder that is normal, and the file is skipped."""


class DamagedError(InputError):
    """A file is so damaged that none of it can be read."""


class UnconvertedError(NoSequencesError):
    """A file is in a format that dnavt leaves to other programs."""

    raw: UnconvertedFormat


class Faults:
    """Warns about the first few faults of one file, and counts the others."""

    def __init__(self, name: str, warn: Warn) -> None:
        self.name = name
        self.count = 0
        self.damage: str | None = None
        self.unconverted: list[UnconvertedFormat] = []  # The formats of the parts that dnavt does not read.
        self.blank = True  # Whether nothing but white space has been seen.
        self.position: Callable[[], str] = lambda: "line 1"  # The active parser sets this to say how far it has got.
        self._warn = warn

    def malformed(self, place: str, problem: str) -> None:
        self.count += 1
        if self.count <= MAX_WARNINGS:
            self._warn(f"{self.name}, {place}: {problem}")

    def damaged(self, problem: str) -> None:
        """Report a fault below the level of records, such as broken compression."""
        self.damage = self.damage or problem
        self.malformed(self.position(), f"{problem}; using what can be read")

    def summarise(self) -> None:
        if self.count > MAX_WARNINGS:
            more = counted(self.count - MAX_WARNINGS, "more fault is", "more faults are")
            self._warn(f"{self.name}: {more} not listed")

    def too_long(self, place: str, what: str, limit: int = MAX_LENGTH) -> InputError:
        return InputError(
            f"{self.name}, {place}: a {what} is longer than the limit of {limit:,}. "
            "Check that this is a file of reads, or remove that record."
        )

    def no_sequences(self) -> InputError:
        """The error that best explains why the file gave no reads."""
        raw = max(self.unconverted, key=lambda raw: raw.promise, default=None)
        if raw and (raw.is_reads or not self.damage):  # A report in a broken archive is not why it gave no reads.
            error = UnconvertedError(f"{self.name} holds {raw.what}. {raw.remedy}")
            error.raw = raw
            return error
        if self.damage:
            return DamagedError(f"{self.name} holds no readable DNA sequences: {self.damage}. Get a new copy of it.")
        if self.blank:
            return NoSequencesError(f"{self.name} holds no DNA sequences: it is empty. Check the step that wrote it.")
        return NoSequencesError(
            f"{self.name} holds no DNA sequences. Give FASTQ, FASTA, BAM, SAM, one sequence per line or an order sheet."
        )
