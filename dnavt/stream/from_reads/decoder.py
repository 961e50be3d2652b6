"""Collect the frames of streams from many noisy reads.

A frame is best decoded from all the reads that cover it, but reads start anywhere. So they are first assembled into raw
contigs, which serve only as a reference to align them to. The contigs are cut into tiles, and each tile is searched
for frames: first with narrow beams, and then with wide ones if frames are still missing.
"""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from dnavt import defaults
from dnavt.bases import Ints, Reads
from dnavt.frame.bit_fields import UnknownVersionError
from dnavt.frame.decode.groups import BeamSize
from dnavt.frame.decode.noise import ErrorCounts
from dnavt.frame.layout import JOINT_LENGTH
from dnavt.overlap.tile.raw_contigs import RawContigs
from dnavt.overlap.tile.tiles import Tiles
from dnavt.stream.format import BLOCKS, FrameKind
from dnavt.stream.from_reads.frame_store import FrameStore
from dnavt.stream.from_reads.more_effort import LastPass
from dnavt.stream.from_reads.tile_search import Spans, TileEffort, TileResult, TileSettings, decode_tile
from dnavt.stream.from_reads.trimming import cut_out_vector, learn_adapters, trim_reads
from dnavt.stream.joint_detection import drop_foreign_reads, estimate_segment_length
from dnavt.tasks.spill_store import SpillStore, temporary_spill_store
from dnavt.tasks.workers import Workers
from dnavt.wording import counted

_log = logging.getLogger(__name__)

# Larger beams need less coverage but more time. The sizes are guesses; benchmarks/stream_reads.py measures the coverage
# and the time that they need.
_NARROW = BeamSize(width=96, depth=8)
_MEDIUM = BeamSize(width=512, depth=24)
_WIDE = BeamSize(width=4096, depth=40)
WIDEST = BeamSize(width=65536, depth=40)
_FIRST_PASS = TileEffort(at_likely_starts=(_NARROW, _MEDIUM), elsewhere=(_NARROW,))
_SECOND_PASS = TileEffort(at_likely_starts=(_WIDE,), elsewhere=(_MEDIUM,))
_THIRD_PASS = TileEffort(at_likely_starts=(WIDEST,), elsewhere=(_WIDE,))
_PASSES = {
    "quick": (_FIRST_PASS,),
    "normal": (_FIRST_PASS, _SECOND_PASS),
    "max": (_FIRST_PASS, _SECOND_PASS, _THIRD_PASS),
}

# At most so many bases of contigs are held at a time. That bounds the memory, but each further set of contigs costs
# another pass over the reads. A guess.
_MAX_CONTIG_BASES = 48_000_000
# The second pass gives up looking for a first header after so many bases of contigs, as there may be none. A guess.
_MAX_BASES_TO_FIRST_HEADER = 1 << 22
_LIKELY_BLOCKS = 3  # So many of the block lengths that tiles suggest most often are tried in every tile. A guess.
_WHOLE_SHARE = 0.9  # Deletions do not leave a contig with less than this share of its length. A guess.
_DEEP_COVERAGE = 8  # More reads would hardly extend a contig that has this much. A guess.


class ReadsDecoder:
    """Call `run`, and then take the frames of each stream from its frame store."""

    def __init__(self, workers: Workers, effort: str = defaults.EFFORT, scratch: Path | None = None) -> None:
        self._scratch = scratch
        self._workers = workers
        self.effort = effort
        self.last_pass = LastPass()
        self.frame_stores: dict[FrameKind, FrameStore] = {}  # One per stream, by the kind of its data frames.
        self.too_new: UnknownVersionError | None = None  # Set if a header is of a later format.
        self.errors = ErrorCounts()
        self.reads = 0
        self.bases = 0
        self.segment: int | None = None  # The approximate segment length, if the reads have joints at all.
        self.reach: int | None = None  # The median length of the contigs, if most reads lie in deep ones.
        self._blocks: Counter[int] = Counter()

    @property
    def is_complete(self) -> bool:
        return bool(self.frame_stores) and all(store.is_complete() for store in self.frame_stores.values())

    def falls_short_of(self, length: int) -> bool:
        """Whether the reads are many, and yet do not join up to sequences of this length."""
        return self.reach is not None and self.reach < _WHOLE_SHARE * length

    def run(self, batches: Iterable[Reads]) -> None:
        with temporary_spill_store(self._scratch) as all_reads:
            for number, batch in enumerate(batches):
                self.reads += batch.size
                self.bases += len(batch.symbols)
                self.segment = self.segment or estimate_segment_length(batch)
                all_reads.put(number, self._prepare(batch))
            for contigs in self._raw_contigs(all_reads):
                with temporary_spill_store(self._scratch) as reads_by_tile:
                    tiles = Tiles(contigs, reads_by_tile)
                    tiles.add_reads(
                        map(all_reads.get, self._workers.progress(all_reads.keys, "aligning")), self._workers
                    )
                    self.reach = _reach(contigs.sequences.lengths, tiles.aligned_bases)
                    self._search(tiles)
                if self.is_complete:
                    return

    def _prepare(self, batch: Reads) -> Reads:
        """Adapters are learned anew from each batch, as it may come from another file or run."""
        trimmed = trim_reads(batch, learn_adapters(batch, self.segment or defaults.BLOCK + JOINT_LENGTH))
        if segment := self.segment or estimate_segment_length(batch, min_agreeing=1):  # A few clones have few joints.
            trimmed = cut_out_vector(trimmed, segment)
        return drop_foreign_reads(trimmed, self.segment)

    @property
    def _block_share(self) -> float:
        """The share of the bases that lie in blocks. The others are joints, which say nothing about an overlap."""
        segment = self.segment or defaults.BLOCK + JOINT_LENGTH
        return 1 - JOINT_LENGTH / segment

    def _raw_contigs(self, all_reads: SpillStore) -> Iterator[RawContigs]:
        contigs = RawContigs(self._block_share)
        for number in self._workers.progress(all_reads.keys, "assembling"):
            contigs.add(all_reads.get(number))
            if len(contigs.sequences.symbols) >= _MAX_CONTIG_BASES or number == all_reads.keys[-1]:
                contigs.finish()
                yield contigs
                contigs = RawContigs(self._block_share)

    def _search(self, tiles: Tiles) -> None:
        unfinished: dict[int, Spans] = {number: ([], []) for number in tiles.numbers}
        for effort in _PASSES[self.effort]:
            if not self.frame_stores:
                self._find_first_header(tiles, effort)
            # A pass may find the header of another stream, whose frames it could not read. Then it is repeated.
            streams_searched = 0
            while streams_searched < len(self.frame_stores):
                streams_searched = len(self.frame_stores)
                self._search_unfinished(tiles, unfinished, effort)
            if self.is_complete:
                return

    def _search_unfinished(self, tiles: Tiles, unfinished: dict[int, Spans], effort: TileEffort) -> None:
        """Search each unfinished tile once. `unfinished` holds the spans decoded so far by tile, and is updated."""
        numbers = list(unfinished)
        frames_before, open_joints = self._frames_found, 0
        work = ((tiles.tile(number), unfinished[number]) for number in self._workers.progress(numbers, "searching"))
        for number, result in zip(numbers, self._workers.map(self._task(effort), work), strict=True):
            self._add_result(result)
            open_joints += result.open_joints
            if result.open_joints:
                unfinished[number] = result.spans
            else:
                del unfinished[number]
        segment = max(kind.block for kind in self.frame_stores) + JOINT_LENGTH
        self.last_pass = LastPass(self._frames_found - frames_before, open_joints * segment)
        _log.debug(
            f"beam {effort.at_likely_starts[-1].width:,} on {counted(len(numbers), 'tile')}: "
            f"{counted(self.last_pass.gain, 'frame')} gained, {self._frames_found:,} found"
        )

    @property
    def _frames_found(self) -> int:
        return sum(len(store.numbers) for store in self.frame_stores.values())

    def _find_first_header(self, tiles: Tiles, effort: TileEffort) -> None:
        """Look for any header, as no other frame can be read without one.

        The longest contigs come first, and are the likeliest to hold one. But if pieces are short, a header has a piece
        of its own, which is shorter still. So the tiles are taken from both ends in turn. One whose joints do not show
        the block length is searched again at the end, if the other tiles have changed the guess.
        """
        numbers = tiles.numbers
        in_turn = [number for pair in zip(numbers, reversed(numbers), strict=True) for number in pair][: len(numbers)]
        guesses: dict[int, set[int]] = {}  # For each such tile, the block lengths that it was searched with.
        again = (number for number in in_turn if number in guesses and guesses[number] != set(self._likely_blocks))
        bases_searched = 0
        for number in chain(self._workers.progress(in_turn, "finding a header"), again):
            tile = tiles.tile(number)
            result = self._task(effort)((tile, ([], [])))
            if not result.blocks:
                guesses[number] = set(self._likely_blocks)
            self._add_result(result)
            if self.frame_stores:
                return
            bases_searched += len(tile.raw_contig)
            if effort != _FIRST_PASS and (self.too_new or bases_searched > _MAX_BASES_TO_FIRST_HEADER):
                return

    def _task(self, effort: TileEffort) -> partial[TileResult]:
        streams, noise = tuple(self.frame_stores), self.errors.noise()
        return partial(decode_tile, TileSettings(streams, self._block_share, noise, effort, self._likely_blocks))

    @property
    def _likely_blocks(self) -> tuple[int, ...]:
        return tuple(block for block, _ in self._blocks.most_common(_LIKELY_BLOCKS) if block in BLOCKS)

    def _add_result(self, result: TileResult) -> None:
        self.errors = self.errors + result.errors
        self.too_new = self.too_new or result.too_new
        self._blocks += result.blocks
        for header, neighbours in result.headers:
            self.frame_stores.setdefault(header.data, FrameStore(header.data)).add(header)
            self.frame_stores[header.data].add_neighbours(header, neighbours)
        for frame in result.frames:
            self.frame_stores[frame.kind].add_frame(frame.number, frame.payload, frame.reads)
            self.frame_stores[frame.kind].add_neighbours(frame.number, frame.neighbours)


def _reach(lengths: Ints, aligned_bases: Ints) -> int | None:
    is_deep = aligned_bases >= _DEEP_COVERAGE * lengths
    if 2 * aligned_bases[is_deep].sum() <= aligned_bases.sum():
        return None
    return int(np.median(lengths[is_deep]))
