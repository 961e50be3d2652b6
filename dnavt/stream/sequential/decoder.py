"""Decode one sequence from its start to its end, in constant memory."""

from collections.abc import Callable, Iterator

from dnavt.codes.joints import TAIL
from dnavt.stream.format import FrameKind, Frames, Header, header_kind
from dnavt.stream.reassembly import OnDamage, Reassembly, raise_damage
from dnavt.stream.sequential.base_buffer import BaseBuffer
from dnavt.stream.sequential.finder import FrameRun
from dnavt.stream.sequential.tracking import first_header, next_header, track_frames
from dnavt.wording import counted

_END_TOLERANCE = 8  # Errors may move the end of a stream by so many bases. A guess.


class SequentialDecoder:
    """Damage raises DecodeError, unless there is an `on_damage` to describe it to. Gaps then become zeros."""

    def __init__(self, chunks: Iterator[bytes], on_damage: OnDamage | None = None) -> None:
        self._buffer = BaseBuffer(chunks)
        self.reassembly = Reassembly(on_damage or raise_damage)
        self.reassembly.explain_gap = self._explain_gap
        self.end: int | None = None  # The base at which the stream ends, once that is known.

    def content(self) -> Iterator[bytes]:
        """Yield the stream's bytes. Bases after its end count as damage."""
        yield from self.content_to_the_end()
        if self.has_trailing_bases():
            self.report_trailing_bases()

    def content_to_the_end(self, should_scan: Callable[[], bool] = lambda: True) -> Iterator[bytes]:
        """Yield the stream's bytes, whatever follows them. See `first_header` for `should_scan`."""
        data = first_header(self._buffer, should_scan).data
        yield from self.reassembly.content(data, self._items(data))
        # In format 1, a closing header that is there but unreadable is no loss, as the last frame is marked as such.
        if self.reassembly.ended and not self.reassembly.closed and self._is_truncated():
            self.reassembly.report_missing_digest()

    def has_trailing_bases(self) -> bool:
        return self.end is not None and self._buffer.reaches(self.end + _END_TOLERANCE)

    def trailing_header(self) -> FrameRun | None:
        """The first header frame after the stream's end."""
        if self.end is None:
            return None
        return next_header(self._buffer, self.end - len(TAIL) - _END_TOLERANCE)

    def report_trailing_bases(self) -> None:
        self.reassembly.lost.append((self.reassembly.offset, None))
        self.reassembly.on_damage(
            f"the stream ends after {self.end:,} bases and {counted(self.reassembly.offset, 'byte')}, "
            "but more bases follow; if they are another stream, split the input there"
        )

    def _is_truncated(self) -> bool:
        return not self.end or not self._buffer.reaches(self.end - _END_TOLERANCE)

    def _items(self, data: FrameKind) -> Iterator[Frames | Header]:
        """Yield the frames and headers up to the closing one, and note where the stream ends."""
        for run, item in track_frames(self._buffer, data):
            self.reassembly.bases = max(run.position + len(TAIL), 0)
            run_end = run.next_position + len(TAIL)
            if isinstance(item, Header) and item.closing:
                self.end = run_end
                yield item
                return
            if isinstance(item, Frames) and item.first.last and data.version == 1 and not self.end:
                self.end = run_end + header_kind(data.block).layout.length  # Only the closing header is left.
            yield item

    def _explain_gap(self) -> str:
        cause = "the stream's start is missing or damaged" if self.reassembly.offset == 0 else "the stream is damaged"
        return f"{cause} before base {self.reassembly.bases:,}"
