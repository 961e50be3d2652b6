"""Check the order sheets of pools before they are paid for.

The sheets are decoded, and then read a second time to test each oligo against its pool and against the constraints.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from dnavt.bases import UNKNOWN, Bytes, Ints, Reads, to_text
from dnavt.frame.complexity import Complexity
from dnavt.frame.constraints import LIBRARY_TAIL, PRIMER_TAIL, Constraints, Rules, count_gc
from dnavt.lab.checking.inventory import Inventory
from dnavt.lab.checking.label_check import LabelFaults
from dnavt.lab.checking.pools_in_sheets import find_pools
from dnavt.lab.checking.sequence_figures import SequenceFigures, figures_of
from dnavt.lab.checking.shared_tube import SharedTube
from dnavt.lab.checking.stream_check import CheckedStream
from dnavt.pool.decode.report import report_on
from dnavt.pool.design import shortest_reads
from dnavt.sheets.reading import Oligos, Sheet
from dnavt.tasks.scratch import temporary_scratch
from dnavt.tasks.workers import Workers
from dnavt.wording import counted

_MAX_LISTED = 20  # Further faults are only counted, so that the message fits on a screen.
TOP_UP_ALONE = "these are only parity strands; if they are a top-up, check it together with the pool's earlier sheets"


@dataclass(frozen=True, kw_only=True)
class CheckedPool(SequenceFigures):
    """One pool of a sheet. docs/python.md explains each field; later releases may add some."""

    tag: str
    name: str | None
    size: int | None
    sha256: str | None
    rate: float | None
    strands: int
    labels: int
    length: int
    primers: tuple[str, str] | None
    may_be_lost: float
    shortest_single: int
    shortest_paired: int
    duplicates: int
    same_constraints: bool


@dataclass(frozen=True, kw_only=True)
class Checked:
    pools: list[CheckedPool]
    problems: list[str]
    streams: list[CheckedStream] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        """Whether the sheets are fit to order."""
        return not self.problems

    @property
    def warnings(self) -> list[str]:
        """What a vendor may object to. It does not affect `ok`."""
        return [f"stream {stream.tag}: {warning}" for stream in self.streams for warning in stream.warnings]

    def __bool__(self) -> bool:
        """So that `if dnavt.check(sheet)` cannot pass a bad sheet."""
        return self.ok


class _FaultyOligos:
    """Counts the faulty oligos of a sheet, and keeps the reasons for the first few."""

    def __init__(self) -> None:
        self._places: list[Ints] = [np.empty(0, np.int64)]  # An oligo with two faults is in here twice.
        self._reasons: dict[int, str] = {}

    def add(self, place: int, reason: str) -> None:
        self._places.append(np.array([place]))
        self._reasons[place] = reason
        self._reasons = dict(sorted(self._reasons.items())[:_MAX_LISTED])

    def add_all(self, oligos: Oligos, reason: Callable[[Bytes], str]) -> None:
        for place, bases in zip(oligos.indices[:_MAX_LISTED].tolist(), oligos.bases, strict=False):
            self.add(place, reason(bases))
        self._places.append(oligos.indices[_MAX_LISTED:])

    def listed(self, sheet: Sheet) -> Iterator[str]:
        rows = sheet.rows_of(self._reasons)
        for place, reason in self._reasons.items():
            row = f", row {rows[place]}" if place in rows else ""
            yield f"{sheet.name}{row}: oligo {place + 1} {reason}"
        if more := len(np.unique(np.concatenate(self._places))) - len(self._reasons):
            yield f"{sheet.name}: {counted(more, 'more oligo has', 'more oligos have')} faults"


def check_sheets(sheets: Sequence[Sheet], constraints: Constraints, workers: Workers) -> Checked:
    problems: list[str] = []
    with temporary_scratch() as scratch:
        pools = {pool: Complexity() for pool in find_pools(sheets, constraints, workers, scratch, problems.append)}
        tube = SharedTube(list(pools), [sheet.name for sheet in sheets])
        faulty = [_inspect_sheet(number, sheet, pools, tube, constraints) for number, sheet in enumerate(sheets)]
        descriptions = []
        pool_problems = []
        for pool, complexity in pools.items():
            labels = pool.label_faults()
            for number, place in labels.altered:
                faulty[number].add(
                    place, "is a label that was altered, unless encode was given other constraints than these"
                )
            descriptions.append(_describe(pool, labels, complexity))
            pool_problems += [
                f"pool {pool.label.tag:08x}: {problem}" for problem in _pool_problems(pool, labels.missing)
            ]
    for sheet, oligos in zip(sheets, faulty, strict=True):
        problems += oligos.listed(sheet)
    clashes = list(tube.clashes())
    if len(clashes) > _MAX_LISTED:
        clashes[_MAX_LISTED:] = [f"and {counted(len(clashes) - _MAX_LISTED, 'more clash', 'more clashes')}"]
    return Checked(pools=descriptions, problems=problems + pool_problems + clashes)


def _inspect_sheet(
    number: int, sheet: Sheet, pools: dict[Inventory, Complexity], tube: SharedTube, constraints: Constraints
) -> _FaultyOligos:
    """Tick off each oligo of a sheet with the first pool that claims it, and collect the faulty ones."""
    faulty = _FaultyOligos()
    writers = {pool: pool.writer() for pool in pools if number in pool.sheets}
    for oligos in sheet.oligos():
        for pool, writer in writers.items():
            ours = pool.tick_off(number, oligos, writer)
            if not ours.any():
                continue
            own = oligos.where(ours)
            oligos = oligos.where(~ours)
            pools[pool].add(Reads(own.bases.ravel(), pool.length * np.arange(len(own.bases) + 1)))
            tube.add(pool, own.bases)
            if writer:
                violating = own.where(~writer.rules.allow(pool.between_primers(own.bases)))
                faulty.add_all(violating, partial(_explain_violation, pool, writer.rules, constraints))
        faulty.add_all(oligos, partial(_explain_damage, list(writers)))
    return faulty


def _explain_violation(pool: Inventory, rules: Rules, constraints: Constraints, oligo: Bytes) -> str:
    """Say which constraint an intact oligo violates."""
    if breach := constraints.first_violation(to_text(oligo)):
        return f"holds {breach}"
    strand = pool.between_primers(oligo[None])[0]
    for bases, where in (oligo, ""), (strand, " between its primers"):
        min_count, max_count = constraints.gc_counts(len(bases))
        if not min_count <= count_gc(bases) <= max_count:
            low, high = constraints.gc
            return f"has {count_gc(bases) / len(bases):.1%} GC{where}, outside {low:g} to {high:g}%"
    if not rules.zones.allow(strand[None])[0]:
        return f"holds the last {LIBRARY_TAIL} bases of a primer of the library"
    return f"holds the last {PRIMER_TAIL} bases of a primer in its strand"


def _explain_damage(pools: Sequence[Inventory], oligo: Bytes) -> str:
    """Say why no pool claims this oligo."""
    same_length = [pool for pool in pools if pool.length == len(oligo)]
    if not same_length:
        lengths = " or ".join(map(str, sorted({pool.length for pool in pools})))
        return f"has {counted(len(oligo), 'base')}, not {lengths}"
    if len(unknown := np.flatnonzero(oligo & UNKNOWN)):
        return f"has a letter other than A, C, G and T at base {unknown[0] + 1}"
    if not any(pool.has_primers(oligo[None])[0] for pool in same_length):
        return "has other primers than its pool"
    return "was altered, or belongs to no pool in the sheet"


def _pool_problems(pool: Inventory, missing_labels: int) -> Iterator[str]:
    if pool.constraint_error:
        yield pool.constraint_error
    if pool.is_only_top_up:
        yield TOP_UP_ALONE
        return
    if missing := pool.missing_strands():
        yield f"missing or damaged: {missing:,} of its {pool.strands + missing:,} strands"
    if missing_labels:
        yield f"missing or damaged: {missing_labels:,} of its labels"
    if not pool.state.content.verified:
        yield "it does not decode"


def _describe(pool: Inventory, labels: LabelFaults, complexity: Complexity) -> CheckedPool:
    report = report_on(pool.state)
    strands = max(report.strands_designed, pool.strands)  # A top-up adds to those that were designed.
    bases = (strands + labels.labels) * pool.label.layout.length
    single, paired = shortest_reads(pool.label.layout)
    return CheckedPool(
        tag=report.tag,
        name=report.name,
        size=report.size,
        sha256=report.sha256,
        rate=None if report.size is None else 8 * report.size / bases,
        strands=pool.strands,
        labels=labels.labels,
        length=pool.length,
        primers=(pool.primers.forward, pool.primers.reverse) if pool.primers.length else None,
        may_be_lost=1 - report.strands_needed / strands,
        shortest_single=single,
        shortest_paired=paired,
        duplicates=pool.duplicates + labels.duplicates,
        same_constraints=pool.same_constraints,
        **figures_of(complexity),
    )
