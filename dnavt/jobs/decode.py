"""Restore the files that a sequencing run holds.

Every output is checked first, so that a wrong path does not cost a whole decode. The decoder then runs on threads, on
a Dask cluster or beside a run that is still going, and `_deliver` writes the files. The report comes last.
"""

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from dnavt import defaults
from dnavt.errors import DecodeError, InputError, OptionError
from dnavt.jobs.conclusion import conclude, opening_inputs
from dnavt.jobs.support.decoder_runs import chosen_pools, decode_on_cluster, decode_on_threads, threaded_decoder
from dnavt.jobs.support.messages import log, warn
from dnavt.jobs.support.output import atomic_output, check_output
from dnavt.jobs.support.output_checks import check_report, check_restored_file, checked_scratch
from dnavt.jobs.support.restore import restore_file, restore_unpacked
from dnavt.jobs.support.validation import PathName, check_choice, check_number, path_of, paths_of
from dnavt.jobs.support.watch import follow
from dnavt.lab.report.outcome import Outcome
from dnavt.pool.decode.decoder import PoolDecoder
from dnavt.pool.decode.report import Report, explain_failure, report_on
from dnavt.pool.decode.request import Request
from dnavt.pool.decode.state import PoolState
from dnavt.pool.primers import Primers, PrimersOption
from dnavt.reads.follow.run_folder import FollowedRun
from dnavt.reads.sources import Source, find_sources
from dnavt.wording import counted

_MAX_RANGES_SHOWN = 10_000  # Keeps the gaps of a salvaged file from flooding the log. A guess.
_INTERRUPTED = "interrupted before the full effort was made; `dnavt decode` without --watch makes it"


@dataclass(frozen=True)
class _Outputs:
    """Where and how to write, and the inputs that must not be overwritten."""

    output: str
    report: str | None
    salvage: bool
    extract: bool
    force: bool
    inputs: Sequence[Path]

    @property
    def is_folder(self) -> bool:
        if self.extract or self.output.endswith(("/", os.sep)):
            return True
        return self.output != "-" and Path(self.output).is_dir()

    def check(self) -> None:
        output = Path(self.output)
        if self.extract and not _can_be_folder(self.output):
            raise OptionError(f"--extract unpacks into a folder, and {self.output!r} is not one; give -o FOLDER/")
        if self.is_folder:  # The folder is made later, so test whether its nearest existing ancestor is writable.
            check_output(str(_first_existing([output, *output.absolute().parents]) / ".dnavt"))
        else:
            check_restored_file(self.output, self.inputs, self.force)
        check_report(self.report, self.output, self.inputs, self.force)


def decode_files(
    reads: PathName | Iterable[PathName],
    output: PathName,
    *,
    pool: str | None = None,
    primers: PrimersOption = None,
    report: PathName | None = None,
    salvage: bool = False,
    extract: bool = False,
    force: bool = False,
    watch: bool = False,
    timeout: float | None = None,
    effort: str = defaults.EFFORT,
    threads: int | None = None,
    scheduler: str | None = None,
    scratch: PathName | None = None,
    progress: bool = False,
) -> list[Report]:
    """Restore what files or folders of reads hold, as `dnavt decode` does. Returns a report for each pool restored.

    Raises DecodeError unless all that was asked for is verified, also after `salvage` has written what there is.
    """
    output = path_of("the output", output)
    report = None if report is None else path_of("the report", report)
    primer_hint = Primers.parse(primers)
    names = paths_of("reads", reads)
    check_choice("effort", effort, defaults.EFFORTS)
    _check_watching(watch, timeout, scheduler)
    scratch_folder = checked_scratch(scratch)
    with opening_inputs(names, "pool", report, output, force):
        followed = FollowedRun(names, warn, scratch_folder) if watch else None
        sources = _sources_so_far(names, scratch_folder) if watch else find_sources(names, warn, scratch_folder)
    outputs = _Outputs(output, report, salvage, extract, force, _paths_of(sources))
    outputs.check()
    all_pools = outputs.is_folder and pool is None
    wants_report = report is not None
    request = Request(pool, all_pools, wants_report, primer_hint, live=watch, effort=effort)
    if followed:
        run = threaded_decoder(request, threads, scratch_folder, progress)
    elif scheduler:
        shared_folder = scratch_folder or _first_existing(Path(output).absolute().parents)
        run = decode_on_cluster(sources, request, scheduler, shared_folder, progress)
    else:
        run = decode_on_threads(sources, request, threads, scratch_folder, progress)
    try:
        with run as decoder:
            if followed:
                _follow(followed, decoder, timeout, progress, outputs)
                if not decoder.reads:
                    find_sources(names, warn, scratch_folder)  # It raises the error that says why.
                sources = _sources_so_far(names, scratch_folder)
                outputs = replace(outputs, inputs=_paths_of(sources))
            outcome = _deliver(decoder, outputs, sources)
    except (InputError, OptionError, OSError) as error:  # An earlier run's report must not stay, and claim success.
        outcome = Outcome[Report](0, [], [error])
    conclude(outcome, "pool", report, outputs.inputs, force)
    return list(outcome.chosen)


def _follow(run: FollowedRun, decoder: PoolDecoder, timeout: float | None, progress: bool, outputs: _Outputs) -> None:
    """Ctrl-C is a usual way to end a watch, so it still gives a report."""
    try:
        follow(run, decoder, timeout, progress)
    except KeyboardInterrupt:
        reports = [report_on(state) for state in decoder.pools]
        outcome = Outcome(decoder.reads, reports, [KeyboardInterrupt(_INTERRUPTED)])
        conclude(outcome, "pool", outputs.report, outputs.inputs, outputs.force)


def _check_watching(watch: bool, timeout: float | None, scheduler: str | None) -> None:
    if not isinstance(watch, bool):
        raise OptionError(f"watch must be True or False, not {watch!r}; give the run's folder as the reads")
    if watch and scheduler:
        raise OptionError("--watch decodes on this machine; leave out --scheduler, or wait until the run has ended")
    if timeout is not None:
        check_number("the timeout", timeout, 0)
        if not watch:
            raise OptionError("--timeout says when a watched run has ended; give --watch too, or leave it out")


def _can_be_folder(output: str) -> bool:
    if output in ("-", ""):
        return False
    return not Path(output).exists() or Path(output).is_dir()


def _sources_so_far(names: Sequence[str], scratch: Path | None) -> list[Source]:
    """A watched run may have no files yet, which is not an error."""
    with suppress(InputError, FileNotFoundError):
        return find_sources(names, lambda _: None, scratch)
    return []


def _paths_of(sources: Sequence[Source]) -> list[Path]:
    return [path for source in sources for path in source.paths]


def _deliver(decoder: PoolDecoder, outputs: _Outputs, sources: Sequence[Source]) -> Outcome[Report]:
    """Write each chosen pool that can be written, and collect all that went wrong."""
    reports = {state: report_on(state) for state in decoder.pools}
    errors: list[Exception] = []
    try:
        chosen = chosen_pools(decoder)
    except DecodeError as error:
        # Imported late, because it loads the stream decoder.
        from dnavt.jobs.support.container_detection import stream_hint

        saw_a_pool = decoder.pools or decoder.survey.too_new
        hint = None if saw_a_pool else stream_hint(sources)
        chosen = []
        errors.append(DecodeError(hint) if hint else error)
    failed = [reports[state] for state in chosen if not reports[state].verified]
    errors += [DecodeError(explain_failure(report), report) for report in failed]
    if chosen and decoder.request.all_pools and decoder.survey.too_new:
        errors.append(decoder.survey.too_new)

    for state in chosen:
        report = reports[state]
        if not report.verified and not outputs.salvage:
            continue
        try:
            _announce(state, report, _write(state, report, outputs))
        except InputError as refusal:  # One pool's trouble must not hold back the others.
            errors.append(refusal)
        except OSError as error:
            if outputs.is_folder:
                error.filename = error.filename or outputs.output
            was_unpacking = outputs.extract and report.verified
            remedy = "; without --extract you get it as it was stored, in one file" if was_unpacking else ""
            error.add_note(f"pool {report.tag} ({report.name or 'no name'}) was not written{remedy}")
            errors.append(error)
    return Outcome(decoder.reads, list(reports.values()), errors, [reports[state] for state in chosen])


def _write(state: PoolState, report: Report, outputs: _Outputs) -> str:
    """Write a pool's file, and return where it went, in words for a message."""
    content, name = state.content, report.name or ""
    if outputs.extract and report.verified:
        return restore_unpacked(content.chunks, content.size, name, report.tag, Path(outputs.output))
    if outputs.is_folder:
        return restore_file(content.chunks(), name, report.tag, Path(outputs.output))
    with atomic_output(
        outputs.output, outputs.inputs, force=outputs.force, restoring=True, backup=outputs.salvage
    ) as file:
        file.writelines(content.chunks())
    return "standard output" if outputs.output == "-" else outputs.output


def _announce(state: PoolState, report: Report, destination: str) -> None:
    size = state.content.size
    if report.verified:
        log.info(
            f"pool {report.tag}: {report.name or 'no name'}, {counted(size, 'byte')}, SHA-256 verified, "
            f"to {destination}; "
            f"{counted(report.strands_found, 'strand')} from {counted(state.tally.reads, 'read')}, "
            f"{report.strands_needed:,} needed"
        )
        return
    log.info(f"pool {report.tag}: salvaged {counted(size, 'unverified byte')} to {destination}, with zeros in the gaps")
    if report.size is None:
        log.info("the file's length is lost, so its end may be padding")
    for start, end in report.missing[:_MAX_RANGES_SHOWN]:
        log.info(f"missing bytes {start}-{end - 1}")
    not_shown = len(report.missing) - _MAX_RANGES_SHOWN
    if not_shown > 0:
        log.info(f"and {counted(not_shown, 'more range')}; --report lists them all")


def _first_existing(paths: Iterable[Path]) -> Path:
    return next(path for path in paths if path.exists())
