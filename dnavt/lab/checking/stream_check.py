"""Check the order sheet of a stream's pieces before it is paid for.

The sheet is decoded to learn which streams it holds. Then each piece is parsed without error correction, so that only
pieces that are right in every base count towards their stream.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dnavt.bases import BASE_MASK, Bytes, Reads, reverse_complement, to_text
from dnavt.frame.complexity import Complexity
from dnavt.frame.constraints import Constraints, count_gc
from dnavt.frame.parser import NO_FRAME, parse_frames
from dnavt.lab.checking.sequence_figures import SequenceFigures, figures_of
from dnavt.sheets.reading import Sheet
from dnavt.stream.format import STRIPE_FRAMES, FrameKind, Header, header_kind
from dnavt.stream.fragment_rules import vendor_warnings
from dnavt.stream.from_reads.decoder import ReadsDecoder
from dnavt.stream.from_reads.frame_store import FrameStore
from dnavt.tasks.workers import Workers
from dnavt.wording import counted

_MAX_LISTED = 20  # Further faults are only counted, so that the message fits on a screen.


@dataclass(frozen=True, kw_only=True)
class CheckedStream(SequenceFigures):
    """One stream of a sheet. docs/stream.md explains each field; later releases may add some."""

    tag: str
    version: int
    size: int | None
    sha256: str | None
    bases: int
    pieces: int
    shortest: int
    longest: int
    frame_length: int
    parity_frames: int
    duplicates: int
    warnings: tuple[str, ...]


class _Frame(NamedTuple):
    number: int
    payload: bytes


class _Tally:
    """The pieces of one stream that are right in every base."""

    def __init__(self, data_kind: FrameKind) -> None:
        self.store = FrameStore(data_kind)
        self.lengths: list[int] = []
        self.complexity = Complexity()
        self.duplicates = 0
        self._pieces: set[tuple[Header | _Frame, ...]] = set()

    def tick_off(self, piece: Bytes) -> bool:
        """Record the piece if it belongs to this stream, and return whether it does."""
        items = tuple(self._parse(piece) or self._parse(reverse_complement(piece)))
        if not items:
            return False
        for item in items:
            if isinstance(item, Header):
                self.store.add(item)
            else:
                self.store.add_frame(item.number, item.payload, reads=1)
        if items in self._pieces:
            self.duplicates += 1
        else:
            self._pieces.add(items)
            self.lengths.append(len(piece))
            self.complexity.add(Reads.of([piece]))
        return True

    def _parse(self, piece: Bytes) -> list[Header | _Frame]:
        """The frames and headers of a piece, or an empty list if it holds anything else."""
        data_kind = self.store.data
        items: list[Header | _Frame] = []
        while len(piece):
            for kind in data_kind, header_kind(data_kind.block):
                bases = piece[: kind.layout.length]
                parsed = parse_frames(kind.layout, kind.tag, bases[None])
                if parsed.numbers[0] != NO_FRAME and np.array_equal(parsed.frames[0], bases):
                    break
            else:
                return []
            payload = parsed.payloads.tobytes()
            piece = piece[len(bases) :]
            if kind == data_kind:
                items.append(_Frame(int(parsed.numbers[0]), payload))
            elif (header := Header.unpack(data_kind.block, payload)) and header.data == data_kind:
                items.append(header)
            else:
                return []
        return items


def check_streams(sheet: Sheet, constraints: Constraints, workers: Workers) -> tuple[list[CheckedStream], list[str]]:
    """The streams in a sheet, if it has any, and what is wrong with it."""
    problems: list[str] = []
    decoder = ReadsDecoder(workers, effort="quick")
    decoder.run(sheet.batches(problems.append))
    if not decoder.frame_stores and decoder.too_new:
        raise decoder.too_new
    tallies = [_Tally(data_kind) for data_kind in decoder.frame_stores]
    faults = dict(_faulty_pieces(sheet, tallies, constraints)) if tallies else {}
    listed = list(faults)[:_MAX_LISTED]
    rows = sheet.rows_of(listed)
    for place in listed:
        row = f", row {rows[place]}" if place in rows else ""
        problems.append(f"{sheet.name}{row}: piece {place + 1} {faults[place]}")
    if more := len(faults) - len(listed):
        problems.append(f"{sheet.name}: {counted(more, 'more piece has', 'more pieces have')} faults")
    streams = []
    for tally in tallies:
        stream = _describe(tally)
        streams.append(stream)
        problems += [f"stream {stream.tag}: {problem}" for problem in _stream_problems(tally.store, stream)]
    return streams, problems


def _faulty_pieces(sheet: Sheet, tallies: list[_Tally], constraints: Constraints) -> Iterator[tuple[int, str]]:
    """Tick off every piece, and yield the place and the fault of each faulty one."""
    pieces = (batch.row(row) & np.uint8(BASE_MASK) for batch in sheet.batches() for row in range(batch.size))
    for place, piece in enumerate(pieces):
        min_count, max_count = constraints.gc_counts(len(piece))
        if not any(tally.tick_off(piece) for tally in tallies):
            yield place, "was altered, or belongs to no stream in the sheet"
        elif breach := constraints.first_violation(to_text(piece)):
            yield place, f"holds {breach}"
        elif not min_count <= count_gc(piece) <= max_count:
            low, high = constraints.gc
            yield place, f"has {count_gc(piece) / len(piece):.1%} GC, outside {low:g} to {high:g}%"


def _stream_problems(store: FrameStore, stream: CheckedStream) -> Iterator[str]:
    if stream.size is not None:
        frames = stream.size // store.data.layout.payload_bytes + 1
        parity_found = sum(store.data.parse_number(number).rank > 0 for number in store.numbers)
        data_found = len(store.numbers) - parity_found
        has_parity = parity_found > 0 or stream.parity_frames > 0
        stripes = -(-frames // STRIPE_FRAMES) if has_parity else 0
        headers = -(-frames // store.data.header_interval) + stripes + 1
        if stripes > 1 and stream.size % (STRIPE_FRAMES * store.data.layout.payload_bytes) == 0:
            headers -= 1  # The last stripe holds only padding, so its parity header equals that of the one before.
        # All stripes have the same number of parity frames. If no header gives it, the lack of headers is reported.
        designed = {
            "data frame": (frames, data_found),
            "parity frame": (stripes * stream.parity_frames, parity_found),
            "header": (headers, len(store.headers)),
        }
        for what, (count, found) in designed.items():
            if found < count:
                yield f"missing or damaged: {count - found:,} of its {counted(count, what)}"
    if stream.sha256 is None:
        yield "it does not decode"


def _describe(tally: _Tally) -> CheckedStream:
    data_kind = tally.store.data
    reassembly = tally.store.dry_run(lambda _: None, sum(tally.lengths))
    return CheckedStream(
        tag=f"{data_kind.tag:08x}",
        version=data_kind.version,
        size=reassembly.offset if reassembly.has_end else None,
        sha256=reassembly.hash.hexdigest() if reassembly.verified else None,
        bases=sum(tally.lengths),
        pieces=len(tally.lengths),
        shortest=min(tally.lengths, default=0),
        longest=max(tally.lengths, default=0),
        frame_length=data_kind.layout.length,
        parity_frames=max((header.parity for header in tally.store.headers), default=0),
        duplicates=tally.duplicates,
        warnings=tuple(vendor_warnings(tally.complexity)),
        **figures_of(tally.complexity),
    )
