"""Parse FASTQ, FASTA, lists and tables, losing as little as possible to malformed records.

The fast path in `records.py` takes records until it meets one that it cannot. That record is parsed here in Python,
rewritten in a standard form and handed back to the fast path, so both paths give the same reads.
"""

import re
from collections.abc import Iterator

from dnavt.reads.faults import MAX_LENGTH
from dnavt.reads.formats.counts import SIZED, count_in, sized_record, with_counts
from dnavt.reads.formats.records import Batcher, Records
from dnavt.reads.formats.rewriting import rewriter_for
from dnavt.reads.formats.sniff import (
    LETTERS,
    PREFIX_BYTES,
    TextFormat,
    bare_sequence,
    is_mostly_letters,
    is_sequence,
    sequence_in,
    sniff,
)
from dnavt.reads.formats.text_buffer import TextBuffer
from dnavt.wording import counted

_MAX_SKIPPED_LINES = 1_000_000  # A guess. It bounds the time spent in Python on a file that has stopped holding reads.
_EXCERPT_BYTES = 30  # Enough to recognise a line in a warning.
_QUALITIES = re.compile(rb"[!-~]*")


def parse(text: TextBuffer, batcher: Batcher) -> Iterator[Records]:
    """Add the reads of a text, if it holds any, to the batcher, and yield the batches that this fills."""
    if rewriter := rewriter_for(text.prefix(PREFIX_BYTES)):
        text.rewrite(rewriter)
    text_format = sniff(text.prefix(PREFIX_BYTES))
    if text_format is None:
        return
    text_format = with_counts(text.prefix(PREFIX_BYTES), text_format)
    while text.line < text_format.first_line:
        text.next_line()
    normaliser = _Normaliser(text, text_format)
    while True:
        before = batcher.size
        text.position, lines = batcher.scan(text.data, text.position, text_format)
        text.line += lines
        if batcher.size > before:
            normaliser.skipped = 0
        if not batcher.full:
            record = normaliser.next_record()
            if record is None:
                return
            batcher.scan(record, 0, SIZED if text_format.separator else text_format)
        if batcher.full:
            yield batcher.take()


class _Normaliser:
    """Rewrites records in the form that the fast path takes."""

    def __init__(self, text: TextBuffer, text_format: TextFormat) -> None:
        self.skipped = 0  # The number of lines skipped since the last good record.
        self._text = text
        self._format = text_format

    def next_record(self) -> bytes | None:
        """Return the next record, or b"" for a line that gave no read, or None at the end."""
        text = self._text
        text.start_record()
        number, line = text.line, text.next_line()
        if line is None:
            return None
        if self._format.separator:
            record = self._row(number, line)
        elif line.startswith(b"@"):
            record = self._fastq(number, line[1:])
        elif line.startswith(b">"):
            record = self._fasta(number, line[1:])
        elif not line.strip(b",;") or line[0] in b"#;":
            record = b""
        else:
            record = self._skip(number, f"expected a header that starts with @ or >, found {_excerpt(line)}")
        if record:
            self.skipped = 0
        elif self.skipped >= _MAX_SKIPPED_LINES:
            text.faults.malformed(f"line {number}", f"no read in {self.skipped:,} lines; skipped the rest of the file")
            return None
        return record

    def _row(self, number: int, line: bytes) -> bytes:
        if line.startswith(b"#") or not line.strip(b'\t,;|" '):
            return b""
        cell = sequence_in(line, self._format)
        if is_sequence(cell):
            return sized_record(cell, count_in(line, self._format) if self._format.is_count else 1) + b">"
        self.skipped += 1
        self._text.faults.malformed(f"line {number}", f"{_not_bases(cell or line)}; skipped the line")
        return b""

    def _fasta(self, number: int, name: bytes) -> bytes:
        letters, following = self._letters()
        if following is not None and following[0] not in b">@":
            if not letters:
                return self._skip(self._text.line, _not_bases(following))
            self._text.faults.malformed(f"line {self._text.line}", f"{_not_bases(following)}; kept the bases before it")
            self._text.next_line()
        elif not letters and following is None:
            return self._skip(number, "the file ends after a header")
        return _fasta_record(name, letters)

    def _fastq(self, number: int, name: bytes) -> bytes:
        letters, following = self._letters()
        if following is None:
            return self._skip(number, "the file ends inside this record")
        if following.startswith(b"@"):
            return self._skip(number, "this record has no + line")
        if not following.startswith(b"+"):
            return self._skip(self._text.line, _not_bases(following))
        self._text.next_line()
        number = self._text.line
        qualities = self._qualities(len(letters))
        if len(qualities) == len(letters) and _QUALITIES.fullmatch(qualities):
            return _fastq_record(name, letters, qualities)
        if len(qualities) == len(letters):
            problem = "a quality is not a printable character"
        else:
            problem = f"expected {counted(len(letters), 'quality', 'qualities')}, found {len(qualities):,}"
        self._text.faults.malformed(f"line {number}", f"{problem}; kept the read without them")
        return _fasta_record(name, letters)

    def _letters(self) -> tuple[bytearray, bytes | None]:
        """Read the lines of a sequence. Return its letters and the line after it, which is left unread."""
        text, letters = self._text, bytearray()
        while True:
            place, line = text.tell(), text.next_line()
            if line is None:
                return letters, None
            if line.startswith((b";", b"#")):
                continue
            bare = bare_sequence(line).rstrip(b",;")
            if bare and not is_sequence(bare):
                text.seek(place)
                return letters, line
            letters += bare
            if len(letters) > MAX_LENGTH:
                raise text.faults.too_long(f"line {text.line - 1}", "read")

    def _qualities(self, length: int) -> bytes:
        """Read lines until there are `length` qualities.

        A line that starts with @ may be qualities or the next header. It is a header if the number of qualities comes
        out wrong, or if bases follow.
        """
        text, qualities = self._text, bytearray()
        possible_header = None  # The place of the first such line, and the number of qualities before it.
        while len(qualities) < length:
            place, line = text.tell(), text.next_line()
            if line is None:
                break
            if line.startswith(b"@") and possible_header is None:
                possible_header = place, len(qualities)
            qualities += line
        if possible_header and (len(qualities) != length or self._bases_follow()):
            place, count = possible_header
            text.seek(place)
            del qualities[count:]
        return bytes(qualities)

    def _bases_follow(self) -> bool:
        place, line = self._text.tell(), self._text.next_line()
        self._text.seek(place)
        return is_sequence(line or b"")

    def _skip(self, number: int, problem: str) -> bytes:
        """Warn once for each stretch of lines that gives no read."""
        if not self.skipped:
            self._text.faults.malformed(f"line {number}", f"{problem}; skipped to the next record")
        self.skipped += 1
        return b""


def _fasta_record(name: bytes, letters: bytearray) -> bytes:
    """The record ends with the start of another, because the fast path takes only records that a header follows."""
    return b">%s\n%s\n>" % (name, letters) if letters else b""


def _fastq_record(name: bytes, letters: bytearray, qualities: bytes) -> bytes:
    return b"@%s\n%s\n+\n%s\n@" % (name, letters, qualities)


def _not_bases(text: bytes) -> str:
    others = text.translate(None, LETTERS)
    if others and is_mostly_letters(text):
        return f"expected bases, found {_excerpt(others[:1])} among them"
    return f"expected bases, found {_excerpt(text)}"


def _excerpt(text: bytes) -> str:
    """Quote the start of a text. It is escaped, so that a file cannot send control codes to the terminal."""
    quoted = repr(text[:_EXCERPT_BYTES]).removeprefix("b")
    return quoted + "..." if len(text) > _EXCERPT_BYTES else quoted
