"""The channel model of the beam search, learned from the reads themselves.

Reads whose frame is known are aligned to it, and their errors are counted for each class of quality score. The counts
are smoothed with pseudocounts and become the emission and transition probabilities of the forward algorithm.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from dnavt.bases import BASE_MASK, QUALITY_CLASSES, QUALITY_SHIFT, UNKNOWN, Bytes, Floats, Ints
from dnavt.native.jit import helper, kernel

# The events of an alignment. A gap's first base opens it, and each further base is a LONGER_ event.
MATCH, SUBSTITUTION, INSERTION, DELETION, LONGER_INSERTION, LONGER_DELETION = range(6)
EVENTS = 6
ERROR_KINDS = {  # The events that reports count as each kind of error.
    "substitutions": [SUBSTITUTION],
    "insertions": [INSERTION, LONGER_INSERTION],
    "deletions": [DELETION, LONGER_DELETION],
}
INSERT_ROW, DELETE_ROW = 4, 5  # After the four bases, in `Noise.by_symbol`.
POSITION_BINS = 50  # The resolution at which errors are reported along a frame.
MARGIN = 32  # A band may reach this far past either end of a row, which is twice its width.

_BAND = 32  # An alignment may stray this far from the diagonal. A wider band takes longer. A guess.
_INFINITE = 1 << 14  # Above any edit distance, and safe from overflow in 16 bits.

# Pseudocounts. Larger ones steady the estimates from few reads, but take longer to be overruled. All are guesses.
_PRIOR_ERROR_RATE = 0.06
_PRIOR_BASES = 200  # The prior error rate weighs as much as this many aligned bases.
_PRIOR_SHARES = np.array([0.4, 0.2, 0.4])  # Of substitutions, insertions and deletions.
_PRIOR_CLASS_ERRORS = 3  # Each quality class starts with this many errors of each kind, at the mean rate.
_PRIOR_CONFUSIONS = 10.0  # For each pair of bases.
_PRIOR_EXTENSIONS, _PRIOR_GAP_BASES = 2, 15  # Their ratio is the prior probability that a gap goes on.

# Limits that keep odd counts from making any event certain or impossible. All are guesses.
_MIN_RATE = 1e-4
_MAX_SUBSTITUTION_RATE = 0.7
_MAX_INDEL_RATE = 0.4
_MAX_LONGER_INSERTION = 0.5
_MAX_LONGER_DELETION = 0.7
_MAX_ERROR_RATE = 0.4  # In `bits_per_base`, whose estimate would otherwise fall to 0.

# In the length prior, an insertion has up to 8 symbols, and goes on with a probability of 0.2. A guess.
_MAX_INSERTION = 8
_INSERTION_ENDS, _INSERTION_GOES_ON = 0.8, 0.2
_LENGTH_FLOOR = 1e-5  # Keeps a read with a long burst, or a wrong end, from being bent to fit. A guess.
_OUTSIDE_READ = 1e-12  # The length prior in the margins. It is not 0, as sums of it are divided by.
_TINY = 1e-30  # Smaller probabilities are set to 0, before they become slow denormal numbers.


class Noise(NamedTuple):
    """The parameters of the channel model."""

    # [row, symbol]. Rows 0 to 3 hold the odds, against a random read, that each base is read as the symbol.
    # INSERT_ROW holds the probability that the symbol opens an insertion, and DELETE_ROW that it follows a deletion.
    by_symbol: Floats
    longer_insertion: float  # The probability that an insertion goes on.
    longer_deletion: float
    insertion: float  # The mean probability, over all symbols, that an insertion opens.
    deletion: float
    error_rate: float  # Edits per base.

    @property
    def bits_per_base(self) -> float:
        """A rough estimate of the information in one base of one read."""
        errors = min(self.error_rate, _MAX_ERROR_RATE)
        return 2 + errors * math.log2(errors / 4) + (1 - errors) * math.log2(1 - errors)


@dataclass(frozen=True)
class ErrorCounts:
    by_quality: Ints = field(default_factory=lambda: np.zeros((QUALITY_CLASSES, EVENTS), np.int64))
    by_position: Ints = field(default_factory=lambda: np.zeros((POSITION_BINS, EVENTS), np.int64))
    confusion: Ints = field(default_factory=lambda: np.zeros((4, 4), np.int64))  # [written, read]

    @classmethod
    def measure(cls, truths: Bytes, reads: Bytes, lengths: Ints) -> Self:
        """Align each read to the true sequence in the same row. Either may run on past the other's end."""
        counts = cls()
        costs = np.empty((truths.shape[1] + 1, 2 * _BAND + 3), np.int16)
        _count_errors(truths, reads, lengths, costs, counts.by_quality, counts.by_position, counts.confusion)
        return counts

    def __add__(self, other: "ErrorCounts") -> "ErrorCounts":
        return ErrorCounts(
            self.by_quality + other.by_quality, self.by_position + other.by_position, self.confusion + other.confusion
        )

    @property
    def bases(self) -> int:
        return int(self.by_quality[:, [MATCH, SUBSTITUTION, DELETION, LONGER_DELETION]].sum())

    @property
    def edits(self) -> int:
        return int(self.by_quality.sum() - self.by_quality[:, MATCH].sum())

    def noise(self, guess: float = _PRIOR_ERROR_RATE) -> Noise:
        """The model that these counts imply. Where they are few, it leans on a prior of `guess` errors per base."""
        events = self.by_quality.sum(axis=0)
        bases = self.bases + _PRIOR_BASES
        opening = [SUBSTITUTION, INSERTION, DELETION]
        mean_rates = (events[opening] + _PRIOR_BASES * guess * _PRIOR_SHARES) / bases

        # A class leaves the mean rates only once it has had some errors, so qualities that say nothing change nothing.
        seen = self.by_quality[:, [MATCH, SUBSTITUTION, INSERTION]].sum(axis=1, keepdims=True)
        rates = (self.by_quality[:, opening] + _PRIOR_CLASS_ERRORS) / (seen + _PRIOR_CLASS_ERRORS / mean_rates)
        rates = np.clip(rates, _MIN_RATE, [_MAX_SUBSTITUTION_RATE, _MAX_INDEL_RATE, _MAX_INDEL_RATE])
        substitution, insertion, deletion = np.repeat(rates, 1 << QUALITY_SHIFT, axis=0).T  # For each symbol.

        return Noise(
            by_symbol=np.vstack([self._emission_odds(substitution), insertion, deletion]).astype(np.float32),
            longer_insertion=min(_MAX_LONGER_INSERTION, _extension_rate(events[INSERTION], events[LONGER_INSERTION])),
            longer_deletion=min(_MAX_LONGER_DELETION, _extension_rate(events[DELETION], events[LONGER_DELETION])),
            insertion=float(np.clip(mean_rates[1], _MIN_RATE, _MAX_INDEL_RATE)),
            deletion=float(np.clip(mean_rates[2], _MIN_RATE, _MAX_INDEL_RATE)),
            error_rate=float(mean_rates.sum() + events[[LONGER_INSERTION, LONGER_DELETION]].sum() / bases),
        )

    def _emission_odds(self, substitution: NDArray[np.float64]) -> NDArray[np.float64]:
        """`[written base, symbol]`, given each symbol's substitution rate. An unknown base has even odds."""
        shares = (self.confusion + _PRIOR_CONFUSIONS) * (1 - np.eye(4))
        shares /= shares.sum(axis=1, keepdims=True)
        read_base = np.arange(len(substitution)) & BASE_MASK
        is_match = read_base == np.arange(4)[:, None]
        probabilities = np.where(is_match, 1 - substitution, substitution * shares[:, read_base & 3])
        return np.where(read_base >= UNKNOWN, 1, 4 * probabilities)


def _extension_rate(opened: int, extended: int) -> float:
    return float((extended + _PRIOR_EXTENSIONS) / (extended + opened + _PRIOR_GAP_BASES))


def length_prior_table(length: int, max_symbols: int, insertion: float, deletion: float) -> Floats:
    """The probability that the last r bases of a frame give exactly s symbols, at `[r, MARGIN + max_symbols - s]`.

    One more row, of ones, serves reads whose end is not known.
    """
    # These are distributions of the number of symbols: those inserted at one place, and all that one base gives.
    inserted = np.append(1 - insertion, insertion * _INSERTION_ENDS * _INSERTION_GOES_ON ** np.arange(_MAX_INSERTION))
    one_base = np.append(deletion, (1 - deletion) * inserted)
    table = np.full((length + 2, max_symbols + 2 * MARGIN), _OUTSIDE_READ, np.float32)
    probabilities = np.append(inserted, np.zeros(max_symbols + 1))[: max_symbols + 1]
    for remaining in range(length + 1):
        table[remaining, MARGIN : MARGIN + max_symbols + 1] = probabilities[::-1] + _LENGTH_FLOOR
        probabilities = np.convolve(probabilities, one_base)[: max_symbols + 1]
        probabilities[probabilities < _TINY] = 0
    table[-1] = 1
    return table


@helper
def _differs(base: int, symbol: int) -> int:
    """The cost of aligning them. An unknown symbol matches any base."""
    return int(base != symbol & BASE_MASK and not symbol & UNKNOWN)


@helper
def _fill_costs(truth: Bytes, read: Bytes, costs: NDArray[np.int16]) -> tuple[int, int]:
    """Put the edit distance of the first i bases and the first j symbols at `costs[i, j - i + _BAND + 1]`.

    Returns the cheapest (i, j) at which either sequence ends.
    """
    best = _INFINITE
    end = (0, 0)
    for i in range(len(truth) + 1):
        for lane in range(costs.shape[1]):
            j = i + lane - _BAND - 1
            cost = _INFINITE
            if 0 < lane <= 2 * _BAND + 1 and 0 <= j <= len(read):  # The outermost lanes stay infinite.
                cost = i + j
                if i and j:
                    diagonal = costs[i - 1, lane] + _differs(truth[i - 1], read[j - 1])
                    cost = min(diagonal, costs[i - 1, lane + 1] + 1, costs[i, lane - 1] + 1)
                if (i == len(truth) or j == len(read)) and cost <= best:
                    best, end = cost, (i, j)
            costs[i, lane] = cost
    return end


@helper
def _event_at(costs: NDArray[np.int16], i: int, j: int, differs: int, next_event: int) -> int:
    """The event that leads to (i, j). Where there is a choice, a gap that `next_event` belongs to is extended."""
    lane = j - i + _BAND + 1
    may_be_deletion = costs[i, lane] > costs[i - 1, lane + 1]
    may_be_insertion = costs[i, lane] > costs[i, lane - 1]
    if may_be_deletion and next_event in (DELETION, LONGER_DELETION):
        return LONGER_DELETION
    if may_be_insertion and next_event in (INSERTION, LONGER_INSERTION):
        return LONGER_INSERTION
    if costs[i, lane] == costs[i - 1, lane] + differs:
        return SUBSTITUTION if differs else MATCH
    return DELETION if may_be_deletion else INSERTION


@kernel
def _count_errors(
    truths: Bytes,
    reads: Bytes,
    lengths: Ints,
    costs: NDArray[np.int16],
    by_quality: Ints,
    by_position: Ints,
    confusion: Ints,
) -> None:
    for row in range(len(reads)):
        truth, read = truths[row], reads[row, : lengths[row]]
        i, j = _fill_costs(truth, read, costs)
        event = MATCH
        while i and j:  # Trace the alignment back from its end.
            symbol = read[j - 1]
            event = _event_at(costs, i, j, _differs(truth[i - 1], symbol), event)
            is_deletion = event in (DELETION, LONGER_DELETION)
            if is_deletion:  # It has no symbol, so it is counted under the quality of the next one.
                symbol = read[min(j, len(read) - 1)]
            if not symbol & UNKNOWN:
                by_quality[symbol >> QUALITY_SHIFT, event] += 1
                by_position[(i - 1) * POSITION_BINS // len(truth), event] += 1
                if event == SUBSTITUTION:
                    confusion[truth[i - 1], symbol & 3] += 1
            if event not in (INSERTION, LONGER_INSERTION):
                i -= 1
            if not is_deletion:
                j -= 1
