"""Follow one file that is still being written, and give each of its records once.

The formats that sequencers write are read incrementally, from where the last poll stopped. Any other file, or a damaged
one, is read again from its start whenever it stops growing, and the records that were already given are skipped.
"""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

from dnavt.reads.containers.compression import CHUNK_BYTES, MAGIC_BYTES, Chunks, Codec, codec_of_content, drain
from dnavt.reads.containers.unwrap import read_records
from dnavt.reads.faults import MAX_RECORD_BYTES, DamagedError, Faults, NoSequencesError, Warn
from dnavt.reads.follow.whole_records import Format, format_of
from dnavt.reads.formats.bam import BAM_MAGIC
from dnavt.reads.formats.records import BATCH_BASES, Records
from dnavt.reads.formats.sniff import PREFIX_BYTES
from dnavt.wording import counted

_FINGERPRINT_BYTES = 256  # A guess. If this many bytes are unchanged, the file is taken to be the same one.
_PARSE_BYTES = 2 * BATCH_BASES  # About one batch of FASTQ, which has two bytes per base.
_FASTQ_LINES = 4


class _CannotFollowError(Exception):
    """A file is damaged, or in a format that must be read from its start."""


class GrowingFile:
    def __init__(self, warn: Warn, scratch: Path | None) -> None:
        self.records_given = 0
        self._scratch = scratch
        self._warn = warn
        self._offset = 0  # How far the file has been read.
        self._fingerprint = b""  # The last bytes before that offset.
        self._decompressor: _Decompressor | None = None
        self._format: Format | None = None
        self._text = bytearray()  # Text that has been read but not parsed.
        self._incremental = True

    @property
    def may_hold_more(self) -> bool:
        """Whether the file may hold records that have not been given."""
        return not self._incremental or bool(self._text) or not self.records_given

    def is_continued_in(self, file: IO[bytes]) -> bool:
        """Whether `file` is still the same file. It may have been rewritten, or a new one may have got its inode."""
        file.seek(self._offset - len(self._fingerprint))
        return file.read(len(self._fingerprint)) == self._fingerprint

    def read_new(self, file: IO[bytes], name: str, size: int) -> Iterator[Records]:
        """Yield the whole records that were appended since the last call, up to about `size` bytes of the file."""
        if not self._incremental:
            return
        try:
            for text in self._new_text(file, size):
                self._text += text
                enough = _PARSE_BYTES if self._format else PREFIX_BYTES
                if len(self._text) >= enough:
                    yield from self._whole_records(name)
            yield from self._whole_records(name)
        except _CannotFollowError:
            self._incremental = False
            self._decompressor = None
            self._text = bytearray()

    def catch_up(self, file: IO[bytes], name: str, ended: bool) -> Iterator[Records]:
        """Yield what `read_new` could not, from a file that has stopped growing.

        An unfinished last record is held back until the run has `ended`.
        """
        if self._incremental and self._format:
            if ended:
                yield from self._parse(self._format.empty_header + self._text, Faults(name, lambda _: None))
        elif ended or not self._incremental:
            # Before the end of the run, what looks like damage may just be a file that is half written.
            warn = self._warn if ended and not self._incremental else lambda _: None
            yield from self._reread(file, Faults(name, warn))

    def _reread(self, file: IO[bytes], faults: Faults) -> Iterator[Records]:
        file.seek(0)
        chunks = iter(lambda: file.read(CHUNK_BYTES), b"")
        to_skip = self.records_given
        with suppress(NoSequencesError, DamagedError):
            for batch in read_records(chunks, faults, file, scratch=self._scratch):
                if to_skip < batch.size:
                    self.records_given += batch.size - to_skip
                    yield batch.after(to_skip)
                to_skip = max(to_skip - batch.size, 0)

    def _new_text(self, file: IO[bytes], size: int) -> Chunks:
        file.seek(self._offset)
        if size < MAGIC_BYTES:  # It is too early to tell whether the file is compressed.
            return
        while self._offset < size and (data := file.read(CHUNK_BYTES)):
            if not self._offset and (codec := codec_of_content(data)):
                self._decompressor = _Decompressor(codec)
            self._offset += len(data)
            self._fingerprint = (self._fingerprint + data[-_FINGERPRINT_BYTES:])[-_FINGERPRINT_BYTES:]
            if self._decompressor:
                yield from self._decompressor.feed(data)
            else:
                yield data

    def _whole_records(self, name: str) -> Iterator[Records]:
        """Parse the whole records in the text so far, and keep the rest."""
        text = bytes(self._text)
        if self._format is None:
            self._format = format_of(text)
            if self._format:
                text = text[self._format.header_bytes :]
        end = self._format.end_of_records(text) if self._format else 0
        self._text = bytearray(text[end:])
        if self._format and end:
            if self.records_given:  # Line numbers in warnings count from here.
                name += f" (after {counted(self.records_given, 'read')})"
            yield from self._parse(self._format.empty_header + text[:end], Faults(name, self._warn))
        unknown_format = not self._format and _is_enough_to_detect(text)
        if unknown_format or len(self._text) > MAX_RECORD_BYTES:
            raise _CannotFollowError

    def _parse(self, text: bytes, faults: Faults) -> Iterator[Records]:
        with suppress(NoSequencesError, DamagedError):
            for batch in read_records(iter([text]), faults):
                self.records_given += batch.size
                yield batch


def _is_enough_to_detect(text: bytes) -> bool:
    """Whether `format_of` would have recognised a format by now. A BAM header can have any length."""
    if text.startswith(BAM_MAGIC):
        return False
    return len(text) >= PREFIX_BYTES or text.count(b"\n") > _FASTQ_LINES


class _Decompressor:
    """Decompresses member after member, from chunks that may end anywhere."""

    def __init__(self, codec: Codec) -> None:
        self._codec, self._member = codec, codec.decompressor()

    def feed(self, data: bytes) -> Chunks:
        while data:
            if self._member.eof:
                self._member = self._codec.decompressor()
            for output in drain(self._member, data):
                if output is None:
                    raise _CannotFollowError
                yield output
            data = self._member.unused_data if self._member.eof else b""
