"""Match mates by name and merge them, from two files or from one that interleaves them.

Filtering often leaves files out of step, so a read may lack its mate. Such a singleton is passed on as it is.

Mates that do not overlap are pasted end to end if `paste` is set, which suits the oligos of a pool. Otherwise they stay
two reads, which suits a stream, where the gap between them may have any length.
"""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from dnavt.bases import Floats, Ints, Reads
from dnavt.reads.faults import DamagedError, NoSequencesError, Warn
from dnavt.reads.formats.records import BATCH_BASES, NO_NAME, Records
from dnavt.reads.pairs.mate_detection import mate_odds
from dnavt.reads.pairs.merge import merge
from dnavt.wording import counted

_NO_MATE = -1  # The index that tells `merge` to leave the other read as it is.

# These guesses say how many reads of the first batch must match by name before their bases are examined.
_MIN_MATCHED_SHARE = 0.25  # Of the reads of the smaller of two files.
_MIN_INTERLEAVED_SHARE = 0.5  # Of the reads of one file.
_MIN_DISTINCT_SHARE = 0.9  # Of interleaved pairs. Reads that are named after their oligo repeat their names.


def files_mate_odds(one: Records, two: Records, presumed: bool) -> Floats | None:
    """Apply `mate_odds` to the first batches of two files. Return None unless the files hold mates."""
    first, second = _match(one.names, two.names)
    if len(first) < _MIN_MATCHED_SHARE * min(one.size, two.size):
        return None
    return mate_odds(one, two, first, second, presumed)


def looks_interleaved(sample: Records) -> bool:
    """Whether the names of a file's first batch come two by two."""
    first = _adjacent_pairs(sample.names)
    distinct_names = len(np.unique(sample.names[first]))
    enough = 2 * len(first) >= _MIN_INTERLEAVED_SHARE * sample.size
    return enough and distinct_names + 1 >= _MIN_DISTINCT_SHARE * len(first)


def interleaved_mate_odds(sample: Records) -> Floats | None:
    """Apply `mate_odds` to the first batch of one file. Return None unless the file interleaves mates."""
    if not looks_interleaved(sample):
        return None
    first = _adjacent_pairs(sample.names)
    return mate_odds(sample, sample, first, first + 1, presumed=True)


class InterleavedMerger:
    """Merges the mates in one file. With `odds` of None the file holds none, and its reads are passed on."""

    def __init__(self, odds: Floats | None, paste: bool = True) -> None:
        self.odds = odds
        self._paste = paste
        self._waiting = Records.empty()
        self._singletons = 0

    def merge(self, files: list[Iterator[Records]], final: bool = True) -> Iterator[Reads]:
        """Unless the call is `final`, a last read without its mate waits for the next call."""
        for batch in files[0]:
            if self.odds is None:
                yield batch.reads
                continue
            waiting = self._waiting.followed_by(batch)
            first = _adjacent_pairs(waiting.names)
            last_is_paired = len(first) > 0 and first[-1] + 2 == waiting.size
            done = waiting.size if last_is_paired else waiting.size - 1
            singletons = _unmatched(done, first, first + 1)
            self._waiting = _rest(waiting, done)
            self._singletons += len(singletons)
            none = np.empty(0, np.int64)
            yield from _merged(waiting, waiting, first, first + 1, singletons, none, self.odds, self._paste)
        if final and self._waiting.size:
            last, self._waiting = self._waiting, Records.empty()
            self._singletons += last.size
            yield last.reads

    def report(self, names: list[str], warn: Warn) -> None:
        if self._singletons:
            one, several = "read has no mate next to it; used it", "reads have no mate next to them; used them"
            warn(f"{names[0]}: {counted(self._singletons, one, several)} alone")


class TwoFileMerger:
    """Merges the mates in two files. Neither is read more than a batch ahead of the other, so memory is bounded."""

    def __init__(self, odds: Floats, paste: bool = True, lead: int = 0) -> None:
        self.odds = odds
        self._paste = paste
        self._waiting = [Records.empty(), Records.empty()]
        self._singletons = abs(lead)
        self._lead = lead  # How many more reads the first file has given than the second, since their last match.

    def merge(self, files: list[Iterator[Records]], final: bool = True) -> Iterator[Reads]:
        """Unless the call is `final`, the files may grow, and reads whose mates may still come wait for the next."""
        while True:
            is_full = [self._refill(side, file) for side, file in enumerate(files)]
            one, two = self._waiting
            first, second = _match(one.names, two.names)
            done_1, done_2 = self._settle(first, second, give_up=final or all(is_full))
            if not done_1 and not done_2:
                return
            singletons_1, singletons_2 = _unmatched(done_1, first), _unmatched(done_2, second)
            self._singletons += len(singletons_1) + len(singletons_2)
            self._waiting = [_rest(one, done_1), _rest(two, done_2)]
            yield from _merged(one, two, first, second, singletons_1, singletons_2, self.odds, self._paste)

    def report(self, names: list[str], warn: Warn) -> None:
        if self._singletons:
            used = counted(self._singletons, "read without its mate", "reads without their mates")
            warn(f"{' and '.join(names)} differ in length or are out of step: used {used}")

    def _refill(self, side: int, file: Iterator[Records]) -> bool:
        """Return whether the file had enough."""
        while len(self._waiting[side].reads.symbols) < BATCH_BASES // 2:
            if (batch := next(file, None)) is None:
                return False
            self._waiting[side] = self._waiting[side].followed_by(batch)
        return True

    def _settle(self, first: Ints, second: Ints, give_up: bool) -> tuple[int, int]:
        """Count the waiting reads of each file that need wait no longer. Those after the last match still may."""
        if len(first):
            self._lead = 0
            return int(first.max()) + 1, int(second.max()) + 1
        one, two = self._waiting
        # The file that lags catches up first, as the mates of its reads have gone already.
        done = min(one.size, max(-self._lead, 0)), min(two.size, max(self._lead, 0))
        if give_up and not any(done):
            done = one.size, two.size
        self._lead += done[0] - done[1]
        return done


def merge_interleaved(batches: Iterator[Records], name: str, warn: Warn, paste: bool = True) -> Iterator[Reads]:
    """The reads of a file, merged if it interleaves mates."""
    sample = next(batches, None)
    if sample is None:
        return
    merger = InterleavedMerger(interleaved_mate_odds(sample), paste)
    batches = _put_back(sample, batches)
    del sample  # The generator would otherwise hold this batch in memory to the end.
    yield from merger.merge([batches])
    merger.report([name], warn)


def merge_two_files(files: list[Iterator[Records]], names: list[str], warn: Warn, paste: bool) -> Iterator[Reads]:
    """The merged reads of two files, or the reads of each if they are not mates."""
    samples = _first_batches(files, warn)
    # Only pipes, and files that were found to be mates, are read together.
    odds = files_mate_odds(samples[0], samples[1], presumed=True)
    files = [_put_back(batch, file) for batch, file in zip(samples, files, strict=True)]
    del samples
    if odds is None:
        yield from _round_robin(
            [merge_interleaved(file, name, warn, paste) for file, name in zip(files, names, strict=True)]
        )
        return
    merger = TwoFileMerger(odds, paste)
    yield from merger.merge(files)
    merger.report(names, warn)


def _rest(batch: Records, done: int) -> Records:
    """All but the first `done` records. An empty view would keep the whole batch in memory."""
    return batch.after(done) if done < batch.size else Records.empty()


def _put_back(batch: Records, rest: Iterator[Records]) -> Iterator[Records]:
    return chain(iter([batch]), rest) if batch.size else rest


def _first_batches(files: list[Iterator[Records]], warn: Warn) -> list[Records]:
    """Read the first batch of both files. One of two pipes may turn out to hold nothing, which is only a warning."""
    batches = [Records.empty(), Records.empty()]
    errors = []
    for side, file in enumerate(files):
        try:
            batches[side] = next(file, batches[side])
        except (NoSequencesError, DamagedError) as error:
            errors.append(error)
    if len(errors) == 2:
        raise errors[0]
    if errors:
        warn(f"skipped an input: {errors[0]}")
    return batches


def _round_robin(streams: list[Iterator[Reads]]) -> Iterator[Reads]:
    """Take a batch from each stream in turn. A program that writes two pipes would stall if only one were read."""
    while streams:
        stream = streams.pop(0)
        if (batch := next(stream, None)) is not None:
            streams.append(stream)
            yield batch


def _match(one: Ints, two: Ints) -> tuple[Ints, Ints]:
    """Find the names that both sides have, and return their indices on each side."""
    # Files are usually in step, so only the names from the first difference on need to be sorted.
    shared = min(len(one), len(two))
    differing = np.flatnonzero((one[:shared] != two[:shared]) | (one[:shared] == NO_NAME))
    offset = differing[0] if len(differing) else shared
    in_step = np.arange(offset)
    names, first, second = np.intersect1d(one[offset:], two[offset:], return_indices=True)
    order = np.argsort(first)
    order = order[names[order] != NO_NAME]
    return np.append(in_step, first[order] + offset), np.append(in_step, second[order] + offset)


def _adjacent_pairs(names: Ints) -> Ints:
    """The indices of the reads that share their name with the next. A run of one name is taken two by two."""
    places = np.arange(len(names) - 1)
    same = (names[:-1] == names[1:]) & (names[1:] != NO_NAME)
    run_starts = np.maximum.accumulate(np.where(same, 0, places + 1))
    return np.flatnonzero(same & ((places - run_starts) % 2 == 0))


def _unmatched(count: int, *taken: Ints) -> Ints:
    """The indices below `count` that are in none of the `taken` arrays."""
    free = np.ones(count, np.bool_)
    free[np.concatenate(taken)] = False
    return np.flatnonzero(free)


def _merged(
    one: Records,
    two: Records,
    first: Ints,
    second: Ints,
    singletons_1: Ints,
    singletons_2: Ints,
    odds: Floats,
    paste: bool,
) -> Iterator[Reads]:
    """Yield the merged pairs and then the singletons, in batches of the usual size."""
    first = np.concatenate([first, singletons_1, np.full(len(singletons_2), _NO_MATE)])
    second = np.concatenate([second, np.full(len(singletons_1), _NO_MATE), singletons_2])
    bases = one.reads.lengths[first[first != _NO_MATE]].sum() + two.reads.lengths[second[second != _NO_MATE]].sum()
    for part in np.array_split(np.arange(len(first)), max(1, round(bases / BATCH_BASES))):
        if len(part):
            yield _merge_batch(one.reads, two.reads, first[part], second[part], odds, paste)


def _merge_batch(one: Reads, two: Reads, first: Ints, second: Ints, odds: Floats, paste: bool) -> Reads:
    if paste:
        reads = merge(one, two, first, second, odds)[0]
        if not len(one.counts) and not len(two.counts):
            return reads
        counts = np.concatenate([one.multiplicities, two.multiplicities])
        return reads._replace(counts=counts[np.where(first == _NO_MATE, one.size + second, first)])
    reads, scores = merge(one, two, first, second)
    # With no overlap, the mates lie end to end, so cutting after mate 1 parts them again.
    pasted = (scores == 0) & (first != _NO_MATE) & (second != _NO_MATE)
    cuts = reads.starts[:-1][pasted] + one.lengths[first[pasted]]
    return Reads(reads.symbols, np.sort(np.concatenate([reads.starts, cuts])))
