"""End a decode: write its report, whatever has happened, and then raise what went wrong."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from dnavt.errors import InputError
from dnavt.jobs.support.output import atomic_output
from dnavt.jobs.support.output_checks import check_report
from dnavt.lab.report.outcome import AnyReport, Outcome


def conclude(
    outcome: Outcome[AnyReport], container: str, report: str | None, inputs: Sequence[Path], force: bool
) -> None:
    if report is not None:
        from dnavt.lab.report.documents import report_document  # It is slow to import.

        try:
            with atomic_output(report, inputs, force=force) as file:
                file.write(report_document(report, outcome, container))
        except OSError as error:
            error.add_note("the report was not written")
            outcome = replace(outcome, errors=[*outcome.errors, error])
    outcome.raise_on_failure()


@contextmanager
def opening_inputs(
    names: Sequence[str], container: str, report: str | None, output: str, force: bool
) -> Iterator[None]:
    """Conclude if the inputs are missing or hold no reads. An earlier run's report must not stay, and claim success."""
    try:
        yield
    except (InputError, OSError) as error:
        inputs = [Path(name) for name in names if name != "-"]
        check_report(report, output, inputs, force)
        conclude(Outcome(0, [], [error]), container, report, inputs, force)
