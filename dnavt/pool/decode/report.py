"""What became of one pool's reads and strands."""

from dataclasses import dataclass, field

import numpy as np

from dnavt.frame.decode import noise
from dnavt.frame.decode.effort_advice import with_advice_on_effort
from dnavt.pool.decode.diagnosis.causes import SHORT, diagnose, reads_by_position
from dnavt.pool.decode.diagnosis.more_effort import outlook_of
from dnavt.pool.decode.diagnosis.uncovered import uncovered_ranges
from dnavt.pool.decode.state import PoolState
from dnavt.wording import counted

# Each base that was written has exactly one of these fates.
_WRITTEN = [noise.MATCH, noise.SUBSTITUTION, noise.DELETION, noise.LONGER_DELETION]


@dataclass(frozen=True, kw_only=True)
class Report:
    """The figures of one pool. docs/reference.md explains each field; later releases may add some."""

    verified: bool
    tag: str
    name: str | None
    size: int | None
    sha256: str | None
    reads: dict[str, int]
    strands_designed: int
    strands_needed: int
    strands_found: int
    strands_wrong: int
    margin: int
    coverage: list[int]
    error_rates: dict[str, float]
    error_rates_by_position: dict[str, list[float]]
    missing: list[tuple[int, int]]
    more_sequencing: float | None
    cause: str | None = None
    remedy: str | None = None
    coverage_by_position: list[float] = field(default_factory=list)
    unread: list[tuple[int, int]] = field(default_factory=list)
    top_up: float | None = None


def report_on(state: PoolState) -> Report:
    label, content, stripes = state.label, state.content, state.stripes
    trailer = content.trailer
    designed = label.stripes * label.rows
    coverage = np.sum([stripe.coverage for stripe in stripes], axis=0)
    coverage[0] = max(designed - state.strands_found, 0)
    reads = _read_counts(state)

    # Only reads with errors are aligned, so the rates must be diluted by the clean ones.
    events = state.errors.by_position * reads["corrected"] / max(reads["corrected"] + reads["clean"], 1)
    written = state.errors.by_position[:, _WRITTEN].sum(axis=1)
    errors = {kind: events[:, columns].sum(axis=1) for kind, columns in noise.ERROR_KINDS.items()}

    position_coverage = reads_by_position(state)
    cause, remedy, factor, top_up = (None,) * 4 if content.verified else diagnose(state, coverage.tolist())
    if remedy and cause != SHORT and state.last_rounds is not None:
        remedy = with_advice_on_effort(remedy, state.effort_limit, outlook_of(state, state.last_rounds))
    return Report(
        verified=content.verified,
        tag=f"{label.tag:08x}",
        name=trailer.name if trailer else None,
        size=trailer.size if trailer else None,
        sha256=content.sha256,
        reads=reads,
        strands_designed=designed,
        strands_needed=state.strands_needed,
        strands_found=state.strands_found,
        strands_wrong=sum(stripe.wrong for stripe in stripes),
        margin=min(stripe.strands - stripe.wrong for stripe in stripes) - label.data_rows,
        coverage=np.trim_zeros(coverage, "b").tolist(),
        error_rates={kind: round(float(counts.sum() / max(written.sum(), 1)), 6) for kind, counts in errors.items()},
        error_rates_by_position={
            kind: (counts / np.maximum(written, 1)).round(6).tolist() for kind, counts in errors.items()
        },
        missing=content.missing(),
        more_sequencing=factor,
        cause=cause,
        remedy=remedy,
        coverage_by_position=(position_coverage / designed).round(3).tolist(),
        unread=uncovered_ranges(position_coverage),
        top_up=top_up,
    )


def _read_counts(state: PoolState) -> dict[str, int]:
    tally = state.tally
    # A ligated or ambiguous read gives several windows, so the count of corrected reads needs a cap.
    # Contigs also use reads that gave no window.
    usable = tally.reads - tally.scraps if state.fragment_statistics else tally.cut
    corrected = min(state.served.reads - tally.clean, usable - tally.clean)
    of_pool = max(tally.cut, tally.clean + corrected)
    return {
        "clean": tally.clean,
        "corrected": corrected,
        "unresolved": of_pool - tally.clean - corrected,
        "foreign": tally.reads - of_pool,
    }


def explain_failure(report: Report) -> str:
    counts = f"found {counted(report.strands_found, 'strand')} and needed {report.strands_needed:,}"
    if report.margin >= 0:
        cause = "but too many of them are wrong"
    elif report.strands_found >= report.strands_needed:
        cause = f"but one stripe is {-report.margin:,} short"
    else:
        cause = f"of the {report.strands_designed:,} in the pool"
    name = f" ({report.name!r})" if report.name else ""
    return f"pool {report.tag}{name} is incomplete: {counts}, {cause}. {report.remedy}; --salvage writes what there is"
