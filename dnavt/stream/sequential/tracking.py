"""Synchronise with a stream, follow it from frame to frame, and resynchronise after damage.

No data frame can be read before a header has given its layout and tag. After that, each frame shows where the next one
starts. Where that fails, the bases are scanned for the next readable frame, whose number says how much was lost.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import count, pairwise, takewhile

import numpy as np

from dnavt import defaults
from dnavt.bases import UNKNOWN
from dnavt.codes.joints import TAIL
from dnavt.errors import DecodeError, InputError
from dnavt.frame.layout import JOINT_LENGTH
from dnavt.stream.format import BLOCKS, FrameKind, Frames, Header, header_kind
from dnavt.stream.sequential.base_buffer import BaseBuffer
from dnavt.stream.sequential.finder import FrameRun, intact_joints, likely_joints, read_by_rule, repair, scan
from dnavt.wording import counted

_FIRST_POSITION = -len(TAIL)  # The position of the first frame, as finder.py defines positions.

_HEADER_SCAN_STRIDE = 1 << 12  # So many bases are scanned at a time. They hold several segments of any length.

# Higher limits recover more from a badly damaged sequence, but take longer to give up. All three are guesses.
_MAX_BASES_TO_FIRST_HEADER = 1 << 20  # They are all kept in memory.
_MAX_CORRECTION_DISTANCE = 1 << 18  # Further into a gap only the joint rule is tried, as it is much cheaper.
_REPAIRED_FRAMES_IN_GAP = 3  # Within so many frame lengths of a gap's start, `repair` is tried where a frame is due.

_BACKTRACK = 16  # A frame can be readable without its last bases, so the next may start this much early. A guess.
_MAX_UNKNOWN_SHARE = 0.25  # A text with more characters that are not bases is not DNA. A guess.


def first_header(buffer: BaseBuffer, should_scan: Callable[[], bool] = lambda: True) -> Header:
    """Find the first readable header. No bases are released, so the frames before it can still be read.

    If there is no header at the very start, `should_scan` is asked whether to look further.
    """
    if not buffer.reaches(0):
        raise InputError("the input holds no bases; give the sequence that `dnavt stream encode` wrote")
    for run in _header_attempts(buffer, should_scan):
        if run and (header := Header.unpack(run.kind.block, run.payloads.tobytes())):
            return header
    sample = buffer.view(0, min(buffer.length, _HEADER_SCAN_STRIDE))
    if np.mean(sample == UNKNOWN) > _MAX_UNKNOWN_SHARE:
        raise InputError(
            "the input is not DNA; give the letters that `dnavt stream encode` wrote, as plain text or FASTA"
        )
    if buffer.length > _MAX_BASES_TO_FIRST_HEADER:
        extent = f"the first {_MAX_BASES_TO_FIRST_HEADER:,} bases"
    else:
        extent = counted(buffer.length, "base")
    raise DecodeError(
        f"no header of a stream is readable in {extent}, so all bytes are lost; a stream's reverse complement "
        "or its reads need `dnavt stream decode` (decode_stream), and a pool `dnavt decode`"
    )


def track_frames(buffer: BaseBuffer, data: FrameKind) -> Iterator[tuple[FrameRun, Frames | Header]]:
    """Yield every readable header and frame of the stream whose data frames are of kind `data`, in sequence order."""
    headers = header_kind(data.block)
    position = _FIRST_POSITION
    frames_to_header = 0
    parity_frames = 0  # Per stripe, as the latest header before parity frames gave it.
    while buffer.reaches(position + JOINT_LENGTH):
        expected, other = (data, headers) if frames_to_header else (headers, data)
        run = (
            read_by_rule(buffer, expected, position, max(frames_to_header, 1))
            or read_by_rule(buffer, other, position)
            or repair(buffer, expected, position)
            or _resynchronise(buffer, data, headers, position)
        )
        if run is None:
            return
        if run.kind == data:
            yield run, run.frames
            frames_to_header = _frames_to_header(data, run.frames, parity_frames)
        elif (header := run.header) and header.data == data:
            yield run, header
            if header.parity:
                frames_to_header = parity_frames = header.parity
            else:
                frames_to_header = data.header_interval
        position = run.next_position
        buffer.release(position)


def next_header(buffer: BaseBuffer, position: int) -> FrameRun | None:
    """The next header frame of any stream from `position` on, by the joint rule alone."""
    for start in takewhile(buffer.reaches, count(position, _HEADER_SCAN_STRIDE)):
        kinds = [header_kind(block) for block in _likely_block_lengths(buffer, start, earliest=start)]
        if run := scan(buffer, kinds, start, start + _HEADER_SCAN_STRIDE, correct=False):
            return run
        buffer.release(start)
    return None


def _frames_to_header(data: FrameKind, frames: Frames, parity_frames: int) -> int:
    """How many more frames are expected between `frames` and the next header."""
    frame, last, rank = frames.first
    if rank > parity_frames:  # The header that counts the parity frames was lost, so expect one more.
        return 1
    if rank:
        return parity_frames - rank
    if last:
        return 0
    next_frame = frame + len(frames.payloads)
    return -next_frame % data.header_interval


def _resynchronise(buffer: BaseBuffer, data: FrameKind, headers: FrameKind, gap_start: int) -> FrameRun | None:
    """Find the next readable frame, scanning one frame length at a time."""
    stride = data.layout.length
    start = gap_start - _BACKTRACK
    while buffer.reaches(start):
        correct = start - gap_start < _MAX_CORRECTION_DISTANCE
        if run := scan(buffer, (data, headers), start, start + stride, correct):
            return run
        start += stride
        if start - gap_start < _REPAIRED_FRAMES_IN_GAP * stride and (run := _repair_due_frame(buffer, data, start)):
            return run
        buffer.release(start)
    return None


def _repair_due_frame(buffer: BaseBuffer, data: FrameKind, start: int) -> FrameRun | None:
    """Try `repair` at the joint that is nearest to where a frame would be if the gap had kept its length."""
    due = start + _BACKTRACK
    joints = likely_joints(buffer, data, due - 2 * _BACKTRACK, due + _BACKTRACK)
    if not joints:
        return None
    return repair(buffer, data, min(joints, key=lambda joint: abs(joint - due)))


def _header_attempts(buffer: BaseBuffer, should_scan: Callable[[], bool]) -> Iterator[FrameRun | None]:
    """Yield the result of each attempt to read a first header, the cheapest first."""
    # One indel per segment must be corrected even if it damages every joint, so here every block length is tried.
    for block in defaults.BLOCK, *BLOCKS:
        yield read_by_rule(buffer, header_kind(block), _FIRST_POSITION)
    for block in _likely_block_lengths(buffer, _FIRST_POSITION):
        yield repair(buffer, header_kind(block), _FIRST_POSITION)
    if should_scan():
        yield from _scan_for_header(buffer, _MAX_BASES_TO_FIRST_HEADER, correct=False)
        yield from _scan_for_header(buffer, _MAX_CORRECTION_DISTANCE, correct=True)


def _scan_for_header(buffer: BaseBuffer, stop: int, correct: bool) -> Iterator[FrameRun | None]:
    for start in takewhile(buffer.reaches, range(_FIRST_POSITION, stop, _HEADER_SCAN_STRIDE)):
        blocks = _likely_block_lengths(buffer, start)
        if correct:  # With a length that is off by one, every block seems to have an indel, and trials take long.
            blocks = blocks[:1]
        yield scan(buffer, [header_kind(block) for block in blocks], start, start + _HEADER_SCAN_STRIDE, correct)


def _likely_block_lengths(buffer: BaseBuffer, start: int, earliest: int = _FIRST_POSITION) -> list[int]:
    """The commonest length between the joints around `start`, and then the lengths next to it.

    An indel in every segment would make the commonest length wrong by one.
    """
    joints = intact_joints(buffer, max(start - _HEADER_SCAN_STRIDE, earliest), start + 2 * _HEADER_SCAN_STRIDE)
    lengths = Counter(later - earlier - JOINT_LENGTH for earlier, later in pairwise(joints))
    if not lengths:
        return []
    commonest, _ = lengths.most_common(1)[0]
    return [block for block in (commonest, commonest + 1, commonest - 1) if block in BLOCKS]
