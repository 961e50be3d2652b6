"""Join a stream's frames into its bytes, verify them against the headers' SHA-256, and list the byte ranges lost."""

import hashlib
from collections.abc import Callable, Iterable, Iterator

from dnavt.errors import DecodeError
from dnavt.stream.format import DIGEST_BYTES, FrameKind, Frames, Header, unpadded
from dnavt.stream.stripes import StripeDecoder
from dnavt.wording import counted

OnDamage = Callable[[str], object]

# Gaps are filled with at most so many zeros, plus one per base read. Without a limit, one frame with a huge number
# could ask for terabytes. The value is a guess.
_MAX_ZEROS = 1 << 30
_ZEROS_PER_CHUNK = 1 << 16  # This only bounds the memory that filling a gap takes.


def raise_damage(message: str) -> None:
    raise DecodeError(f"{message}; --salvage (salvage=True) keeps all that can be read")


class Reassembly:
    """The state of one stream's output. Damage is described to `on_damage`; unless that raises, gaps become zeros."""

    def __init__(self, on_damage: OnDamage = raise_damage) -> None:
        self.on_damage = on_damage
        self.explain_gap: Callable[[], str] = lambda: "their frames are missing, or too damaged to read"
        self.bases = 0  # How many have been read so far. The caller keeps this up to date.
        self.data: FrameKind | None = None  # The kind of the data frames.
        self.stripe_decoder: StripeDecoder | None = None
        self.offset = 0  # How many bytes have been output, with the zeros in gaps.
        self.hash = hashlib.sha256()
        self.frames = 0  # How many data frames have been output, whether read or rebuilt.
        self.lost: list[tuple[int, int | None]] = []  # Byte ranges. An end of None means all that may follow.
        self.ended = False  # Whether the last data frame has come.
        self.closed = False  # Whether the closing header has come.
        self._zeros = 0
        self._verified_bytes = 0

    @property
    def has_end(self) -> bool:
        """Whether the stream's size is known."""
        return self.closed or self.ended

    @property
    def verified(self) -> bool:
        return self.closed and self._verified_bytes == self.offset and not self.lost

    def content(self, data: FrameKind, items: Iterable[Frames | Header]) -> Iterator[bytes]:
        """Yield the stream's bytes as soon as their frames have passed the check. No chunk is empty."""
        self.data = data
        self.stripe_decoder = StripeDecoder(data)
        for item in self.stripe_decoder.decode(items):
            if isinstance(item, Frames):
                if not self.ended:
                    yield from self._new_bytes(item)
            elif item.closing:
                yield from self._fill_gap(item.offset)
                self._verify(item)
                self.closed = True
                return
            elif item.offset == self.offset:
                self._verify(item)
        if not self.ended:
            self.report_loss(self.offset, None, "the stream's end is missing")

    def report_loss(self, start: int, end: int | None, cause: str) -> None:
        self.lost.append((start, end))
        extent = f"from {start} to the end" if end is None else f"{start}-{end - 1}"
        self.on_damage(f"lost bytes {extent}: {cause}")

    def report_missing_digest(self) -> None:
        self.on_damage(
            f"the stream's end is missing: {counted(self.offset, 'byte')} passed the checks of their frames, "
            "but the header with their SHA-256 is lost; use a complete copy"
        )

    def _new_bytes(self, frames: Frames) -> Iterator[bytes]:
        """Yield zeros up to these frames, and then their content, except what a duplicate has already given."""
        count, frame_bytes = frames.payloads.shape
        start = frames.first.frame * frame_bytes
        content = frames.payloads.tobytes()
        if frames.first.last:
            content = unpadded(content)
        yield from self._fill_gap(start)
        duplicate_bytes = self.offset - start
        self.frames += max(count - duplicate_bytes // frame_bytes, 0)
        self.ended = frames.first.last
        if new := content[duplicate_bytes:]:
            self.hash.update(new)
            self.offset += len(new)
            yield new

    def _fill_gap(self, end: int) -> Iterator[bytes]:
        """Report the bytes still missing before `end` as lost, and yield zeros for them."""
        if end <= self.offset:
            return
        self.report_loss(self.offset, end, self.explain_gap())
        self._zeros += end - self.offset
        if self._zeros > _MAX_ZEROS + self.bases:
            raise DecodeError(
                f"the gaps come to {self._zeros:,} bytes, too many to fill with zeros; add the stream's missing part"
            )
        while size := min(end - self.offset, _ZEROS_PER_CHUNK):
            self.offset += size
            yield bytes(size)

    def _verify(self, header: Header) -> None:
        if self.lost:  # A digest covers all bytes from the start, so none can match after a gap.
            return
        if header.offset == self.offset and header.digest == self.hash.digest()[:DIGEST_BYTES]:
            self._verified_bytes = self.offset
        else:
            cause = "the SHA-256 is wrong, as when two streams that begin alike are mixed"
            self.report_loss(self._verified_bytes, None, cause)
