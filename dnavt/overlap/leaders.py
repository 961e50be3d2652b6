"""Group windows, which start at about the same place of their sources.

Each joins the earlier leader that it is most like, or becomes a leader. Leaders that share k-mers with a window, at
about the same place, are its candidates. Edit distance decides, unless one shares far more than the others.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnavt.bases import UNKNOWN, Bytes, Ints
from dnavt.codes.parameters import ceil_log
from dnavt.jit import helper, kernel
from dnavt.overlap.distance import WAYS, WORD, Words, distances, set_masks

Int32s = NDArray[np.int32]

_BUCKET = 8  # A count, then up to seven leaders. A k-mer that more of them share tells little.
_MOST_BUCKETS = 1 << 22
_MANY_LEADERS = 4000
_SPREAD = 0x1E3779B97F4A7C15
_MOST_VOTES = 31
_DECISIVE_KMERS = 20  # A lead of so many, counting those that the stride skips, needs no edit distance.
_SHORTEST_OVERLAP = 30
_SAME_STRAND = 4.5  # Standard deviations closer than strangers are.
_OF_KNOWN_STRAND = 6.0  # A known frame has no errors of its own, and a read that joins it is lost to others.
_BEYOND_DOUBT = 10.0


class Sketch(NamedTuple):
    k: int
    stride: int  # One k-mer in so many is used: a power of two.
    candidates: int
    drift: int = 10  # Bases by which a shared k-mer may lie elsewhere, in a short strand.


class _Index(NamedTuple):
    buckets: Int32s
    masks: Words  # [window, word, base]
    spans: Int32s  # [window]: its first known place, the one after its last, and the unknown ones between.
    keys: Ints  # [k-mer]: its buckets for the nearest two zones of the strand.
    votes: NDArray[np.uint8]
    voted: Int32s
    ranked: Int32s
    tally: Ints
    gathered: Words
    edge: Words
    distances: Words


def find_leaders(rows: Bytes, starts: Ints, ends: Ints, known: int, drafts: int, length: int, sketch: Sketch) -> Ints:
    """The row of each window's leader. Window i is `rows[i, starts[i] : ends[i]]`, from a source of `length` bases.

    The first `known` have no errors, and each of them leads. The `drafts` that follow them are likely to lead.
    """
    count, width = rows.shape
    words = -(-length // WORD)
    # Short k-mers are too few to tell many leaders apart: their buckets would overflow.
    crowd = max(count // 2, 8 * (known + drafts), 1)
    sketch = sketch._replace(drift=sketch.drift + length // 48)
    if known + drafts > _MANY_LEADERS:  # In a large pool, these would leave the buckets no room for any others.
        crowd = max(crowd, 2 * sketch.drift * (known + drafts))
    sketch = sketch._replace(k=max(sketch.k, ceil_log(crowd, 4)))
    buckets = min(1 << max(count * length // (4 * sketch.stride), 1024).bit_length(), _MOST_BUCKETS)
    index = _Index(
        np.zeros((buckets, _BUCKET), np.int32),
        np.empty((count, words, 4), np.int64),
        np.empty((count, 3), np.int32),
        np.empty((width, 2), np.int64),
        np.zeros(count, np.uint8),
        np.empty(width * _BUCKET, np.int32),
        np.empty(width * _BUCKET, np.int32),
        np.empty(_MOST_VOTES + 2, np.int64),
        np.full((words, 5, WAYS), -1, np.int64),
        np.empty((2 * words * WORD + width, 2, WAYS), np.int64),
        np.empty(WAYS, np.int64),
    )
    leaders = np.empty(count, np.int64)
    _find_leaders(rows, starts, ends, known, length, sketch, index, leaders)
    return leaders


@helper
def _sketch(window: Bytes, length: int, sketch: Sketch, index: _Index) -> int:
    """Fill `index.keys`. Places are scaled to the strand's length, which takes out the drift of indels."""
    half_zones = (length << 16) // (len(window) * sketch.drift)
    mask, last_bucket = (1 << 2 * sketch.k) - 1, len(index.buckets) - 1
    kmer, known, count = 0, 0, 0
    for place in range(len(window)):
        kmer = (kmer << 2 | window[place] & 3) & mask
        known = 0 if window[place] & UNKNOWN else known + 1
        hashed, half = (kmer * _SPREAD) >> 24, place * half_zones >> 16
        index.keys[np.uint64(count), 0] = (hashed + (half >> 1)) & last_bucket
        index.keys[np.uint64(count), 1] = (hashed + (half >> 1) + 2 * (half & 1) - 1) & last_bucket
        count += (known >= sketch.k) & ((hashed >> 32) & (sketch.stride - 1) == 0)
    return count


@helper
def _vote(index: _Index, kmers: int) -> int:
    """Fill `index.voted` with the leaders that share a k-mer, and `index.votes` with how many each shares."""
    count, filled = 0, 0
    for kmer in range(kmers):  # Touch every bucket first, so that the cache misses overlap.
        filled += index.buckets[np.uint64(index.keys[kmer, 0]), 0]
    for kmer in range(kmers if filled else 0):
        bucket = index.buckets[np.uint64(index.keys[kmer, 0])]
        for entry in range(bucket[0]):
            leader = np.uint64(bucket[entry + 1])
            index.voted[np.uint64(count)] = leader
            count += index.votes[leader] == 0
            index.votes[leader] = min(index.votes[leader] + 1, _MOST_VOTES)
    return count


@helper
def _clear_winner(index: _Index, count: int, lead: int) -> int:
    """The leader that is so many votes ahead of all others, or -1. If there is one, the votes are cleared."""
    first = second = 0
    for entry in range(count):
        leader = index.voted[entry]
        standing = np.int64(index.votes[np.uint64(leader)]) << 32 | leader
        first, second = max(first, standing), max(second, min(first, standing))
    if (first >> 32) - max(second >> 32, 1) < lead:
        return -1
    for entry in range(count):
        index.votes[np.uint64(index.voted[entry])] = 0
    return int(first & 0xFFFFFFFF)


@helper
def _rank(index: _Index, count: int) -> None:
    """Fill `index.ranked` with the leaders by falling votes, and clear those."""
    for votes in range(len(index.tally)):
        index.tally[votes] = 0
    for entry in range(count):
        index.tally[np.uint64(_MOST_VOTES + 1 - index.votes[np.uint64(index.voted[entry])])] += 1
    for votes in range(1, len(index.tally)):
        index.tally[votes] += index.tally[votes - 1]
    for entry in range(count):
        leader = np.uint64(index.voted[entry])
        rank = np.uint64(_MOST_VOTES - index.votes[leader])
        index.ranked[np.uint64(index.tally[rank])] = leader
        index.tally[rank] += 1
        index.votes[leader] = 0


@helper
def _closeness(distance: int, overlap: int) -> float:
    """By how many standard deviations two windows are closer than random sequences (a fit to simulation)."""
    if overlap < _SHORTEST_OVERLAP:
        return 0.0
    return float((0.504 * overlap - distance) / (0.16 * np.sqrt(overlap) + 0.6))


@helper
def _best_leader(window: Bytes, row: int, known: int, length: int, candidates: Int32s, index: _Index) -> int:
    best, closest = row, _SAME_STRAND
    band = min(20 + length // 32 + abs(length - len(window)), length)
    for first in range(0, len(candidates), WAYS):
        batch = candidates[first : first + WAYS]
        for way in range(len(batch)):
            masks = index.masks[np.uint64(batch[way])]
            for word in range(len(masks)):
                for base in range(4):
                    index.gathered[word, base, way] = masks[word, base]
        distances(window, index.gathered, band, index.edge, index.distances)
        for way in range(len(batch)):
            theirs, ours = index.spans[np.uint64(batch[way])], index.spans[row]
            overlap = min(theirs[1], ours[1]) - max(theirs[0], ours[0]) - theirs[2] - ours[2]
            closeness = _closeness(index.distances[way], overlap)
            if closeness > closest and (batch[way] >= known or closeness > _OF_KNOWN_STRAND):
                best, closest = int(batch[way]), closeness
        if closest > _BEYOND_DOUBT:
            break
    return best


@kernel
def _find_leaders(
    rows: Bytes, starts: Ints, ends: Ints, known: int, length: int, sketch: Sketch, index: _Index, leaders: Ints
) -> None:
    for row in range(len(rows)):
        window = rows[row, starts[row] : ends[row]]
        first, last = 0, min(len(window), WORD * index.masks.shape[1])
        while first < last and window[first] & UNKNOWN:
            first += 1
        while first < last and window[last - 1] & UNKNOWN:
            last -= 1
        unknown = 0
        for place in range(first, last):
            unknown += window[np.uint64(place)] >> 2 & 1
        index.spans[row, 0], index.spans[row, 1], index.spans[row, 2] = first, last, unknown
        kmers = _sketch(window, length, sketch, index)
        voted = _vote(index, kmers) if row >= known else 0
        leaders[row] = _clear_winner(index, voted, max(_DECISIVE_KMERS // sketch.stride - 1, 3))
        if leaders[row] < 0:
            _rank(index, voted)
            leaders[row] = _best_leader(
                window, row, known, length, index.ranked[: min(voted, sketch.candidates)], index
            )
        if leaders[row] == row:
            set_masks(window, index.masks[row])
            for kmer in range(kmers):
                for zone in range(2):
                    bucket = index.buckets[np.uint64(index.keys[kmer, zone])]
                    if bucket[0] < _BUCKET - 1:
                        bucket[0] += 1
                        bucket[np.uint64(bucket[0])] = row
