"""Search groups of windows: a frame for each group that gives one, and a draft for those that do not."""

import math
from typing import NamedTuple

import numpy as np

from dnavt.bases import Bytes, Floats, Ints, starts_of
from dnavt.frame.alignment import OPEN_START
from dnavt.frame.layout import Layout
from dnavt.frame.noise import ErrorCounts, Noise
from dnavt.frame.search import MOST_READS, Groups, search
from dnavt.frame.tree import free_tree, tree_of
from dnavt.pool.decode.policy import Effort
from dnavt.pool.decode.scan.cutting import expected_length
from dnavt.pool.decode.strands import SETTLED
from dnavt.pool.decode.windows import KNOWN, READ, as_groups
from dnavt.tasks.scratch import Records, take

_READS_FOR_A_DRAFT = 3
_READS_FOR_A_GOOD_DRAFT = 6
_NARROW_BEAM = 48
_MOST_HASTE, _DRAFTING_HASTE = 3e-4, 0.03
_SAMPLE = 3000
_TRUSTED_BITS = 6  # A base, from all reads together. Beyond that, the errors that they share matter most.


class Answers(NamedTuple):
    group_of: Ints  # For each window.
    sizes: Ints  # For each group, from here on: its reads.
    frames: Bytes
    doubts: Floats
    tried: Ints  # Which groups were searched.
    drafted: Ints  # Which groups have the following drafts.
    drafts: Bytes


def search_groups(windows: Records, layout: Layout, tag: int, length: int, noise: Noise, effort: Effort) -> Answers:
    """`windows` are sorted by group, which their key names, with the leader first. Drafts have `length` bases."""
    _, leaders, group_of = np.unique(windows["key"], return_index=True, return_inverse=True)
    is_read = windows["kind"] == READ
    sizes = np.bincount(group_of[is_read], minlength=len(leaders))
    everything = as_groups(windows)

    # An indel shows in a window's length, and an open end costs about as much as several.
    flaws = abs(windows["length"] - np.int64(expected_length(length, noise))) + 10 * (windows["ends"] > 0)

    def groups_of(chosen: Ints, most: int = MOST_READS) -> Groups:
        is_chosen = np.zeros(len(leaders), np.bool_)
        is_chosen[chosen] = True
        members, starts = np.flatnonzero(is_read & is_chosen[group_of]), starts_of(sizes[chosen])
        if most < MOST_READS:
            members = members[np.argsort(group_of[members] << 16 | flaws[members], kind="stable")]
            ranks = np.arange(len(members)) - np.repeat(starts[:-1], sizes[chosen])
            return everything._replace(members=members[ranks < most], starts=starts_of(np.minimum(sizes[chosen], most)))
        # A large group is searched on an even sample, as its first reads may all be cut short in the same way.
        crowded = np.flatnonzero(sizes[chosen] > MOST_READS)
        for start, size in zip(starts[crowded], sizes[chosen][crowded], strict=True):
            members[start : start + MOST_READS] = members[start + np.arange(MOST_READS) * size // MOST_READS]
        return everything._replace(members=members, starts=starts)

    known = windows["kind"][leaders] == KNOWN
    frames, doubts = windows["symbols"][leaders, : layout.length], np.where(known, 0, 1).astype(np.float32)
    tried = np.flatnonzero(~known & (sizes >= effort.fewest_reads))
    trusted = math.ceil(_TRUSTED_BITS / noise.bits_a_base)
    tree, haste = tree_of(layout), min((noise.error_rate / 3) ** 2, _MOST_HASTE) * effort.hasty
    # Most large groups need neither a wide beam nor tempering, which keeps that beam full.
    large = tried[sizes[tried] > trusted]
    best_reads = groups_of(large, 3 * trusted // 2 if effort.hasty else MOST_READS)
    frames[large], doubts[large] = search(tree, tag, best_reads, noise, _NARROW_BEAM, 2 * trusted)
    hard = tried[doubts[tried] > SETTLED]
    frames[hard], doubts[hard] = search(tree, tag, groups_of(hard), noise, effort.beam, trusted, haste)

    drafted = np.flatnonzero((doubts > SETTLED) & (sizes >= _READS_FOR_A_DRAFT))
    haste = _DRAFTING_HASTE * effort.hasty
    drafts, _ = search(free_tree(length), tag, groups_of(drafted), noise, _NARROW_BEAM, haste=haste)
    return Answers(group_of, sizes, frames, doubts, tried, drafted, drafts)


def sampling_stride(reads: int) -> int:
    """Errors are counted in one read in so many."""
    return 1 + reads // _SAMPLE


def errors_against_frames(windows: Records, answers: Answers, stride: int) -> ErrorCounts:
    return _sample_errors(windows, answers.group_of, np.flatnonzero(answers.doubts <= SETTLED), answers.frames, stride)


def errors_against_drafts(windows: Records, answers: Answers, stride: int) -> ErrorCounts:
    """These keep the estimate honest while only the cleanest reads decode."""
    drafts = np.zeros((len(answers.sizes), answers.drafts.shape[1]), np.uint8)
    drafts[answers.drafted] = answers.drafts
    good = answers.drafted[answers.sizes[answers.drafted] >= _READS_FOR_A_GOOD_DRAFT]
    return _sample_errors(windows, answers.group_of, good, drafts, stride)


def _sample_errors(windows: Records, group_of: Ints, groups: Ints, truths: Bytes, stride: int) -> ErrorCounts:
    rows = np.flatnonzero((windows["kind"] == READ) & (windows["ends"] & OPEN_START == 0) & np.isin(group_of, groups))
    rows = rows[stride // 2 :: stride]
    sample = as_groups(take(windows, rows))
    return ErrorCounts.measure(truths[group_of[rows]], sample.symbols, sample.lengths)
