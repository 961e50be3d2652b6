"""Decode a stream to its bytes, from its sequence, its pieces or reads of them.

A single input is first decoded sequentially, as one sequence. That needs little memory, and passes bytes on as they
come. Where it fails, and for all other inputs, the frames are decoded from reads.
"""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

from dnavt import defaults
from dnavt.bases import Reads
from dnavt.errors import DecodeError, InputError, OptionError
from dnavt.frame.bit_fields import UnknownVersionError
from dnavt.frame.decode.effort_advice import with_advice_on_effort
from dnavt.frame.layout import JOINT_LENGTH
from dnavt.jobs.conclusion import conclude, opening_inputs
from dnavt.jobs.support.messages import log, progress_bar, task_bars, warn
from dnavt.jobs.support.output import atomic_output
from dnavt.jobs.support.output_checks import check_report, check_restored_file, checked_scratch
from dnavt.jobs.support.stream_input import Advance, SingleInput, reads_in, single_input
from dnavt.jobs.support.validation import PathName, check_choice, path_of, paths_of
from dnavt.lab.report.outcome import Outcome
from dnavt.reads.sources import Source, find_sources
from dnavt.stream.format import header_kind
from dnavt.stream.from_reads.decoder import WIDEST, ReadsDecoder
from dnavt.stream.from_reads.frame_store import FrameStore
from dnavt.stream.from_reads.missing_pieces import missing_pieces
from dnavt.stream.from_reads.more_effort import outlook_of
from dnavt.stream.reassembly import Reassembly, raise_damage
from dnavt.stream.report import StreamReport, list_pieces, report_on
from dnavt.stream.sequential.base_buffer import BaseBuffer
from dnavt.stream.sequential.decoder import SequentialDecoder
from dnavt.stream.sequential.tracking import first_header, track_frames
from dnavt.tasks.workers import thread_workers
from dnavt.wording import counted

_MAX_PROBLEMS_SHOWN = 20  # About a screenful. The report lists them all.
_MAX_PIECES_SHOWN = 100  # A few lines.
# Once so many bytes have been decoded from one sequence, it cannot be a read, so a pipe need not be kept. A guess.
_MAX_BYTES_IN_A_READ = 1 << 21
# A file that starts in the middle of a stream may be a plasmid, unless it has so many bytes. Then it has simply lost
# its start. A guess.
_MAX_CIRCULAR_FILE_BYTES = 1 << 25
_MAX_SEQUENTIAL_ERROR_RATE = 0.02  # With more errors per base, one copy cannot be decoded. A guess.

_LONGEST_USUAL_HEADER = 246  # Bases, with any block length that the encoder chooses by itself.


def decode_stream(
    reads: PathName | Iterable[PathName],
    output: PathName,
    *,
    tag: str | None = None,
    report: PathName | None = None,
    salvage: bool = False,
    force: bool = False,
    effort: str = defaults.EFFORT,
    threads: int | None = None,
    scratch: PathName | None = None,
    progress: bool = False,
) -> StreamReport:
    """Restore a stream's bytes from its sequence, its pieces or reads of them, as `dnavt stream decode` does.

    Raises DecodeError if any are lost, also after `salvage` has written what there is.
    """
    names = paths_of("reads", reads)
    output = path_of("the output", output)
    report = None if report is None else path_of("the report", report)
    scratch = checked_scratch(scratch)
    check_choice("effort", effort, defaults.EFFORTS)
    with ExitStack() as stack:
        workers = stack.enter_context(thread_workers(threads, task_bars(progress)))
        job = _StreamDecodeJob(ReadsDecoder(workers, effort, scratch), tag, salvage, progress)
        source: SingleInput | list[Source]
        with opening_inputs(names, "stream", report, output, force):
            if len(names) == 1 and (names[0] == "-" or not Path(names[0]).is_dir()):
                source = stack.enter_context(single_input(names[0], scratch))
                inputs = [] if names[0] == "-" else [Path(names[0])]
            else:
                source = find_sources(names, warn, scratch)
                inputs = [path for each in source for path in each.paths]
        check_restored_file(output, inputs, force)
        check_report(report, output, inputs, force)
        failure: Exception | None = None
        try:
            with atomic_output(output, inputs, force=force, restoring=True, backup=salvage) as file:
                is_new_file = output != "-" and file.mode == "xb"
                job.run(source, _RestartableOutput(file, can_truncate=is_new_file))
            if job.damaged:
                raise DecodeError("the stream is damaged; the output holds what could be read, with zeros in any gaps")
        except (DecodeError, InputError, OptionError, OSError) as error:
            failure = error
    result = report_on(job.reassembly, job.reads_decoder.errors, job.missing_pieces)
    if isinstance(failure, DecodeError):
        failure.report = result
    sequences = job.reads_decoder.reads or 1  # The sequential decoder reads one.
    outcome = Outcome(sequences, [result] if result else [], [failure] if failure else [])
    conclude(outcome, "stream", report, inputs, force)
    job.log_success()
    return outcome.reports[0]


class _RestartableOutput:
    """The output, which decoding from reads writes again if sequential decoding gave up part of the way.

    Bytes that have gone into a pipe cannot be taken back, so there the second attempt must agree with them.
    """

    def __init__(self, file: BinaryIO, can_truncate: bool) -> None:
        self._file = file
        self._can_truncate = can_truncate
        self.size = 0  # How many bytes the first attempt has written.

    def write(self, chunk: bytes) -> None:
        self._file.write(chunk)
        self._file.flush()
        self.size += len(chunk)

    def restart(self, chunks: Iterable[bytes], written_digest: bytes) -> None:
        """Make `chunks` the whole output. `written_digest` is the SHA-256 of what the first attempt wrote."""
        if self._can_truncate:
            self._file.seek(0)
            self._file.truncate(0)
            self._file.writelines(chunks)
            return
        bytes_to_skip = self.size
        skipped = hashlib.sha256()
        for chunk in chunks:
            old, new = chunk[:bytes_to_skip], chunk[bytes_to_skip:]
            skipped.update(old)
            bytes_to_skip -= len(old)
            if not bytes_to_skip and skipped.digest() == written_digest:
                self._file.write(new)
        if skipped.digest() != written_digest:
            raise DecodeError("the input starts with another stream than most of it holds; write to a file instead")


class _StreamDecodeJob:
    def __init__(self, reads_decoder: ReadsDecoder, tag: str | None, salvage: bool, progress: bool) -> None:
        self._tag = tag
        self._salvage = salvage
        self._progress = progress
        self.reads_decoder = reads_decoder
        self.reassembly = Reassembly()  # That of the latest attempt.
        self.damaged = False  # Whether damage has been salvaged.
        self.missing_pieces: list[int] | None = None
        self._largest_batch = Reads.of([])  # If no stream is found, this shows whether the reads are of a pool.

    def run(self, source: SingleInput | list[Source], output: _RestartableOutput) -> None:
        if isinstance(source, SingleInput) and self._decoded_sequentially(source, output):
            return
        written_digest = self.reassembly.hash.digest()
        self.reassembly = Reassembly()
        if isinstance(source, list):
            sizes = [each.size for each in source]
            total = None if None in sizes else sum(filter(None, sizes))
            self._collect_frames(partial(reads_in, source), total)
        else:
            self._collect_frames_from_single_input(source)
        store = self._choose_stream()
        self._check_before_writing(store)
        silent = Reassembly(on_damage=lambda _: None)  # The check has already reported any damage.
        output.restart(store.content(silent, self.reads_decoder.bases), written_digest)

    def _decoded_sequentially(self, source: SingleInput, output: _RestartableOutput) -> bool:
        """Decode the input as one sequence. Return False if it must be decoded from reads instead."""
        # A pipe is tried whatever it holds, since finding that out could mean waiting for more input.
        if self._tag is not None or (source.size and source.needs_parsing):
            return False

        def on_damage(message: str) -> None:
            if not self._salvage or self._may_be_out_of_order(source, may_be_circular=output.size == 0):
                raise_damage(message)
            self._note_damage(message)

        def should_scan() -> bool:
            return not source.is_reads and not source.is_reverse_complement

        with progress_bar(self._progress, "decoding", source.size) as advance:
            decoder = SequentialDecoder(source.text(advance), on_damage)
            self.reassembly = decoder.reassembly
            try:
                for chunk in decoder.content_to_the_end(should_scan):
                    size_before = output.size
                    output.write(chunk)
                    if size_before < _MAX_BYTES_IN_A_READ <= output.size:
                        source.drop_copy_if_one_sequence()
            except (DecodeError, InputError) as error:
                if self._reads_may_succeed(error, source, may_be_circular=output.size == 0):
                    return False
                raise
            return not decoder.has_trailing_bases() or self._accept_trailing_bases(source, decoder)

    def _reads_may_succeed(self, error: DecodeError | InputError, source: SingleInput, may_be_circular: bool) -> bool:
        if isinstance(error, UnknownVersionError) or not source.can_rewind:
            return False
        if self.reassembly.data is None:
            # An InputError says that the text is not DNA, but a file of reads may hold much else besides bases.
            return isinstance(error, DecodeError) or source.is_reads
        return isinstance(error, DecodeError) and self._may_be_out_of_order(source, may_be_circular)

    def _accept_trailing_bases(self, source: SingleInput, decoder: SequentialDecoder) -> bool:
        """Report the bases after the stream's end, or return False if they may belong to it."""
        run = decoder.trailing_header()
        header = run.header if run else None
        is_same_stream = header is not None and header.data == self.reassembly.data
        if self._may_be_out_of_order(source, may_be_circular=is_same_stream):
            return False
        if run:
            decoder.report_trailing_bases()
        else:
            warn(f"the stream ends after {decoder.end:,} bases; the rest holds no other, and is ignored")
        return True

    def _may_be_out_of_order(self, source: SingleInput, may_be_circular: bool) -> bool:
        """Whether a second pass could find the frames in another order: in a plasmid, or in several sequences."""
        if self.damaged or not source.can_rewind:
            return False
        # A second pass must read all the input first, and salvage must not wait for the end of a pipe.
        can_read_all = not self._salvage if source.size is None else source.size < _MAX_CIRCULAR_FILE_BYTES
        return (may_be_circular and can_read_all) or source.has_several_sequences()

    def _collect_frames_from_single_input(self, source: SingleInput) -> None:
        # These look at the start of the input, so they come first: a long pipe cannot be rewound afterwards.
        is_reads = source.is_reads or source.has_several_sequences()
        needs_parsing = source.needs_parsing
        is_reverse_complement = source.is_reverse_complement
        self._collect_frames(source.records if is_reads else source.overlapping_slices, source.size)
        if needs_parsing or self.reads_decoder.is_complete or not source.can_rewind:
            return
        # The records may be one sequence that was cut at arbitrary positions, so try them joined together.
        if not is_reverse_complement:
            self._collect_frames_sequentially(source, is_reads)
        elif is_reads:
            self._collect_frames(source.overlapping_slices, source.size)

    def _collect_frames_sequentially(self, source: SingleInput, is_reads: bool) -> None:
        """Add the frames that the sequential decoder finds. On a single copy, it corrects more than the tile search."""
        errors = self.reads_decoder.errors
        are_noisy_reads = is_reads and errors.edits > _MAX_SEQUENTIAL_ERROR_RATE * errors.bases
        with suppress(DecodeError, InputError):
            buffer = BaseBuffer(source.text(warn=lambda _: None))
            data = first_header(buffer, should_scan=lambda: not are_noisy_reads).data
            for _, item in track_frames(buffer, data):
                self.reads_decoder.frame_stores.setdefault(data, FrameStore(data)).add(item)

    def _collect_frames(self, batches: Callable[[Advance], Iterable[Reads]], size: int | None) -> None:
        def metered() -> Iterator[Reads]:
            with progress_bar(self._progress, "reading", size) as advance:
                for batch in batches(advance):
                    if len(batch.symbols) > len(self._largest_batch.symbols):
                        self._largest_batch = batch
                    yield batch

        self.reads_decoder.run(metered())

    def _choose_stream(self) -> FrameStore:
        """The stream with the tag that was asked for, or else the one that has nearly all the reads."""
        stores = sorted(self.reads_decoder.frame_stores.values(), key=lambda store: -store.reads)
        if not stores:
            raise self.reads_decoder.too_new or DecodeError(self._explain_no_stream())
        tags = [f"{store.data.tag:08x}" for store in stores]
        if self._tag is not None:
            wanted = str(self._tag).lower()
            if wanted in tags:
                return stores[tags.index(wanted)]
            problem = f"no stream has the tag {self._tag!r}"
        elif stores[0].reads >= defaults.MAIN_SHARE * sum(store.reads for store in stores):
            for tag in tags[1:]:
                warn(f"a few of the reads are of another stream, which --tag {tag} picks")
            return stores[0]
        else:
            problem = f"the reads hold {len(tags)} streams"
        listing = "".join(
            f"\n  {tag}  {counted(len(store.numbers), 'frame')} found" for tag, store in zip(tags, stores, strict=True)
        )
        raise DecodeError(f"{problem}; pick one with --tag TAG{listing}")

    def _explain_no_stream(self) -> str:
        from dnavt.jobs.support.container_detection import holds_pool  # It is slow to import.

        if holds_pool(self._largest_batch):
            return "the input holds no stream, but it has the labels of a pool; use `dnavt decode`"
        extent = f"{counted(self.reads_decoder.reads, 'sequence')} with {counted(self.reads_decoder.bases, 'base')}"
        segment = self.reads_decoder.segment
        if segment is None:
            remedy = "check that they are of a stream (a pool needs `dnavt decode`)"
            if self.reads_decoder.falls_short_of(_LONGEST_USUAL_HEADER):  # They may be too short to have two joints.
                remedy += f". If they are, {self._too_short('a header and a frame')}"
        elif self.reads_decoder.falls_short_of(_header_length(segment)):
            remedy = self._too_short("a header and a frame")
        elif self.reads_decoder.reach:
            remedy = (
                "they have the joints of one, and cover it deeply. So unless they are very noisy, the parts with "
                "headers are missing from the sample; order the first piece again, and decode all runs together"
            )
        else:
            remedy = "they have the joints of one, so sequence more deeply, and decode all runs together"
        if segment and self.reads_decoder.effort == "quick":
            remedy = f"decode again without `--effort quick`. If that fails too: {remedy}"
        return f"no header of a stream is readable in {extent}, so all bytes are lost; {remedy}"

    def _too_short(self, what: str) -> str:
        return (
            f"the reads are too short: they cover the same stretches of about {self.reads_decoder.reach:,} bases "
            f"again and again, and must cover all of {what}. More of them would not help, so fragment the DNA before "
            "sequencing it, or use long reads, or encode with a shorter --piece"
        )

    def _check_before_writing(self, store: FrameStore) -> None:
        """Find all the damage in the stream, and raise DecodeError unless it is to be salvaged."""
        problems: list[str] = []
        self.reassembly = store.dry_run(problems.append, self.reads_decoder.bases)
        remedy = self._remedy(store) if problems else None
        if problems and not self._salvage:
            lines = problems[:_MAX_PROBLEMS_SHOWN]
            if len(problems) > _MAX_PROBLEMS_SHOWN:
                lines.append(f"and {len(problems) - _MAX_PROBLEMS_SHOWN:,} more; --report lists them all")
            raise_damage("\n".join(filter(None, [*lines, remedy])))
        for problem in problems:
            self._note_damage(problem)
        if remedy:
            log.info(remedy)

    def _remedy(self, store: FrameStore) -> str | None:
        """What would fill the stream's gaps, if it has any. This also sets `missing_pieces`."""
        reassembly, frame_length = self.reassembly, store.data.layout.length
        if reassembly.closed and all(end is None for _, end in reassembly.lost):
            return None
        if self.reads_decoder.falls_short_of(frame_length):
            return self._too_short(f"a frame's {frame_length:,}")
        remedy = "More reads or copies, decoded together with these, may fill the gaps"
        self.missing_pieces = missing_pieces(store, reassembly)
        if self.missing_pieces:
            numbers = list_pieces(self.missing_pieces, reassembly.has_end, _MAX_PIECES_SHOWN)
            remedy += f". If not, order the missing pieces again. Their names in the sheet end in {numbers}"
        outlook = outlook_of(self.reads_decoder.last_pass, WIDEST.width, store.data.layout, reassembly)
        return with_advice_on_effort(remedy, self.reads_decoder.effort, outlook)

    def log_success(self) -> None:
        if not self.reassembly.verified:
            warn(
                "the closing header is unreadable, so the last frames have passed their own checks but no SHA-256; "
                "another copy of the stream's end would verify them"
            )
        elif self.reads_decoder.reads and (report := report_on(self.reassembly)):
            size = counted(self.reassembly.offset, "byte")
            frames = f"{counted(report.frames_found, 'frame')} from {counted(self.reads_decoder.reads, 'sequence')}"
            rebuilt = f", and {report.frames_rebuilt:,} from parity" if report.frames_rebuilt else ""
            log.info(f"stream {report.tag}: {size}, SHA-256 verified; {frames}{rebuilt}")

    def _note_damage(self, problem: str) -> None:
        self.damaged = True
        log.info(problem)


def _header_length(segment: int) -> int:
    """The length of a header, where a segment has about this many bases."""
    return header_kind(segment - JOINT_LENGTH).layout.length
