"""What to try next, and when to wait or give up. It depends on counts alone, never on a clock.

`next_effort` is the whole policy. While reads are still coming it makes cheap rounds, at the intervals that `pacing`
sets. Once they have ended it escalates through the levels of each route, for as long as that may close the gap.
"""

from collections.abc import Sequence

from dnavt.pool.decode import forecast, pacing
from dnavt.pool.decode.efforts import (
    ACCURATE,
    CONTIG_LEVELS,
    FAST_PASS_SKETCHES,
    LEVELS,
    Attempts,
    Effort,
    PoolProgress,
    Round,
    Route,
    Supply,
    first_level,
    levels_of,
)

# All numbers here weigh time against the chance to finish a pool, and all are guesses.

# While reads are coming. benchmarks/live.py shows their joint effect.
_EARLY_ROUND = 16  # Windows per strand at which a round may spare reading the rest of the files.
_LARGE_POOL = 8000  # Strands. Beyond that, the cheap rounds of a live run take the fast pass.
_AMPLE_READ = 0.9  # A cheap round searches single reads only if a frame needs less than this share of one.
_MAX_LIVE_LEVEL = 4  # Beyond it, waiting for reads is quicker.
_LIVE_REACH = 1.0  # Higher levels seldom gain more than this factor of what all expensive rounds have gained so far.
_FULL_EFFORT_STEP = 1.25  # The factor of reads from one full effort to the next.
_HALF_SERVED, _AMPLE_LIVE_DEPTH = 0.5, 3  # Cheap rounds should use this share of the reads, from so many per strand.

# Clustering. benchmarks/noise.py shows their joint effect.
_BUDGET = 2_000_000  # Bases times hypotheses, for each strand of the pool, that one round may cost.
_MIN_BUDGET = 3000 * _BUDGET
_WIDEST_IN_BUDGET = 16384  # Wider beams are used only on request, whatever they cost.
_SHORT_KMERS = 2  # From this level on, groups grow from round to round.
_STILL_MERGING = 0.9  # A level is repeated while it leaves less than this share of the groups.
_MANY_GROUPS = 8000  # With more open groups, the next round is too expensive to try on the off chance.
_MANY_FINAL_GROUPS = 3000  # The same, where the noise is so low that groups have long stopped growing.
_QUICK_ROUNDS = 2
_MIN_RESERVE_YIELD = 0.01  # The share of the reserve's windows that its quick rounds must settle.
_SHORT_STRAND = 120  # Bases.
_MIN_FAST_PASS_WINDOWS = 30_000  # Fewer windows take little time anyway.
_DEEP = 4  # Reads per strand.
# A level costs about four times the last. So groups that yield less than a quarter of the others can wait for it.
_MIN_YIELD = 0.25
_MIN_FAST_PASS_YIELD = 0.4  # The small groups of a fast pass also gain by waiting, as they may still grow.

# Assembly. benchmarks/partial.py shows their joint effect.
_TOO_NOISY_TO_ASSEMBLE = 0.12  # Errors per base.
_HALF, _MOST, _NEARLY_ALL, _FEW = 0.5, 0.75, 0.95, 0.25  # Shares of the reads.
_CONTIGS_STILL_MERGING = 0.85  # Contigs are left to grow while a round leaves less than this share of them.
_WORTH_REPEATING = 8  # A level is repeated on other partitions if so many such rounds would close the gap.


def next_effort(progress: PoolProgress, attempts: Attempts, supply: Supply) -> Effort | None:
    """The effort of the next round of the last attempt, or None to end that attempt."""
    if supply is Supply.ENDED:
        effort = _escalate(progress, attempts[-1])
    elif progress.verified:
        effort = None
    elif supply is Supply.AT_HAND:
        effort = _while_reading(progress, attempts)
    else:
        effort = _while_waiting(progress, attempts, overdue=supply is Supply.OVERDUE)
    if effort is None:
        return None
    is_assembly = effort.route is Route.CONTIGS
    alike = [past for attempt in attempts for past in attempt if (past.effort.route is Route.CONTIGS) == is_assembly]
    return effort._replace(scheme=len(alike))


def may_need_assembly(progress: PoolProgress) -> bool:
    """Whether the raw reads are worth keeping."""
    return progress.whole < _MOST


def needs_full_effort(progress: PoolProgress, attempts: Attempts, reads_at_last: int) -> bool:
    """Cheap rounds say little about partial or very noisy reads, so a live run of those is decoded anew as it grows."""
    if progress.reads < max(progress.needed * progress.min_reads, _FULL_EFFORT_STEP * reads_at_last):
        return False
    served_few = bool(attempts) and attempts[-1][-1].after.windows_served < _HALF_SERVED
    return may_need_assembly(progress) or (served_few and progress.reads > _AMPLE_LIVE_DEPTH * progress.strands)


def _while_reading(progress: PoolProgress, attempts: Attempts) -> Effort | None:
    """One round, each time that the windows have doubled, so that reading can stop as soon as the pool verifies."""
    *earlier, rounds = attempts
    due_at = 2 * earlier[-1][0].inputs if earlier else _EARLY_ROUND * progress.strands
    return None if rounds or progress.waiting < due_at else _next_clustering(progress, [])


def _while_waiting(progress: PoolProgress, attempts: Attempts, overdue: bool) -> Effort | None:
    """A cheap round when one is due, and after it expensive ones for as long as they are likely to finish the pool."""
    *earlier, rounds = attempts
    if not rounds:
        cheap = _cheap_effort(progress)
        possible = progress.clean + progress.noisy / cheap.min_reads
        is_due = progress.all_reads >= pacing.next_attempt(earlier, overdue)
        return cheap if is_due and possible >= progress.needed else None
    if len(rounds) == 1 or rounds[-1].effort.fast_pass:
        likely = pacing.is_within_reach(attempts)
    else:
        gained = sum(past.gain for attempt in attempts for past in attempt[1:])
        likely = rounds[-1].gain > 0 and progress.shortfall <= _LIVE_REACH * gained
    effort = _next_clustering(progress, rounds) if likely else None
    return effort if effort and effort.level <= _MAX_LIVE_LEVEL else None


def _cheap_effort(progress: PoolProgress) -> Effort:
    """It needs a dense sketch, because the strands that are known must absorb their new reads.

    It searches all groups of a size or none, whatever their yield, so that such rounds show a steady trend.
    """
    level = first_level(progress.error_rate)
    min_reads = max(progress.min_reads, 2 if progress.reads_per_frame > _AMPLE_READ else 1)
    if level < len(FAST_PASS_SKETCHES) and progress.strands > _LARGE_POOL:
        return LEVELS[level]._replace(sketch=FAST_PASS_SKETCHES[level], min_reads=min_reads, fast_pass=True)
    return LEVELS[level]._replace(sketch=LEVELS[max(level, 1)].sketch, min_reads=min_reads)


def _escalate(progress: PoolProgress, rounds: Sequence[Round]) -> Effort | None:
    """Windows go first and the reserve last. Assembly runs to its end at whichever point it falls due."""
    of_route = {route: [past for past in rounds if past.effort.route is route] for route in Route}
    if of_route[Route.RESERVE]:
        return _next_on_reserve(progress, of_route[Route.RESERVE])

    add_fragments = False
    if rounds and rounds[-1].effort.route is Route.CONTIGS:
        if effort := _next_assembly(progress, of_route[Route.CONTIGS]):
            return effort
        # Windows stand more noise than contigs, so noisy fragments get a second chance as windows.
        add_fragments = progress.short > 0 and not progress.verified and progress.error_rate > ACCURATE
    if add_fragments:
        progress = progress._replace(waiting=progress.waiting + round(progress.short * progress.all_reads))

    effort = _next_clustering(progress, of_route[Route.WINDOWS])
    if not of_route[Route.CONTIGS] and _assembly_is_due(progress, of_route[Route.WINDOWS], ended=effort is None):
        return CONTIG_LEVELS[0]
    return effort._replace(add_fragments=add_fragments) if effort else _next_on_reserve(progress, [])


def _next_on_reserve(progress: PoolProgress, rounds: Sequence[Round]) -> Effort | None:
    """These windows probably run the wrong way, so they must show a yield early."""
    settled = sum(past.settled for past in rounds)
    is_unproductive = len(rounds) >= _QUICK_ROUNDS and settled <= _MIN_RESERVE_YIELD * rounds[0].inputs
    if progress.verified or is_unproductive:
        return None
    effort = _next_clustering(progress._replace(waiting=progress.reserve), rounds)
    return effort._replace(route=Route.RESERVE) if effort else None


def _next_clustering(progress: PoolProgress, rounds: Sequence[Round]) -> Effort | None:
    wants_more_figures = progress.complete and len(rounds) < _QUICK_ROUNDS
    assembly_did_better = progress.contigs_served > progress.windows_served and progress.error_rate < ACCURATE
    if not progress.waiting or assembly_did_better or (progress.verified and not wants_more_figures):
        return None
    level = _next_level(progress, rounds)
    if level is None:
        return None
    min_yield = 0 if progress.verified else _MIN_YIELD  # A report counts small groups too.
    effort = _suited_to(progress, LEVELS[level]._replace(min_yield=min_yield, is_last=level >= _top_level(progress)))

    # Single reads cost the most to search, so they wait while they are too many, or likely to join a group later.
    groups = rounds[-1].groups if rounds else progress.waiting
    too_many = groups * min(effort.beam, _WIDEST_IN_BUDGET) * progress.length > max(
        _BUDGET * progress.strands, _MIN_BUDGET
    )
    return effort._replace(min_reads=max(progress.min_reads, 2 if effort.fast_pass or too_many else 1))


def _next_level(progress: PoolProgress, rounds: Sequence[Round]) -> int | None:
    lowest = first_level(progress.error_rate)
    if not rounds:
        return lowest
    last = rounds[-1]
    level = last.effort.level
    if last.effort.fast_pass and last.gain > last.after.shortfall:  # One more should finish the pool.
        return max(level, min(lowest, len(FAST_PASS_SKETCHES) - 1))
    regrouped = len(rounds) > 1
    growing = regrouped and level >= _SHORT_KMERS
    if growing and last.groups + last.gain < _STILL_MERGING * rounds[-2].groups:
        return max(level, lowest)
    many_groups = _MANY_GROUPS if lowest else _MANY_FINAL_GROUPS
    must_gain = last.effort.beam >= forecast.WIDE_BEAM or (growing and last.groups > many_groups)
    stalled = must_gain and _gains_too_little(last)
    out_of_reach = regrouped and last.after.shortfall > last.groups
    return None if stalled or out_of_reach or level >= _top_level(progress) else max(level + 1, lowest)


def _top_level(progress: PoolProgress) -> int:
    return max(len(levels_of(Route.WINDOWS, progress.effort_limit)) - 1, first_level(progress.error_rate))


def _suited_to(progress: PoolProgress, effort: Effort) -> Effort:
    if effort.level == 0 and progress.error_rate < ACCURATE:  # Such reads seldom stray into the wrong partition.
        effort = effort._replace(partition=effort.partition // 4)
    is_large_and_deep = progress.waiting > _MIN_FAST_PASS_WINDOWS and progress.reads > _DEEP * progress.strands
    if effort.level >= len(FAST_PASS_SKETCHES) or not is_large_and_deep:
        return effort
    sketch = FAST_PASS_SKETCHES[effort.level]
    if effort.level == 0 and progress.length < _SHORT_STRAND:  # It would have too few k-mers.
        sketch = sketch._replace(stride=sketch.stride // 2)
    return effort._replace(sketch=sketch, fast_pass=True, min_yield=_MIN_FAST_PASS_YIELD)


def _assembly_is_due(progress: PoolProgress, rounds: Sequence[Round], ended: bool) -> bool:
    """Fragments are assembled at once, other partial reads after a poor first round, and a few of them last."""
    report_needs_it = progress.complete and progress.whole < _HALF
    if not progress.can_assemble or (progress.verified and not report_needs_it):
        return False
    if progress.short >= _HALF:
        return True
    # Windows of partial reads hold bases from outside the strand, which pass for noise.
    error_rate_if_partial = min(progress.error_rate, progress.label_error_rate)
    error_rate = error_rate_if_partial if may_need_assembly(progress) else progress.error_rate
    if error_rate > _TOO_NOISY_TO_ASSEMBLE:
        return False
    served_few = progress.windows_served < _FEW
    if ended:
        # Many reads, or accurate ones, would have given more if they were whole, whatever their lengths suggest.
        should_have_served = error_rate_if_partial < ACCURATE or progress.reads > _DEEP * progress.strands
        return progress.whole < _NEARLY_ALL or (served_few and should_have_served)
    return len(rounds) == 1 and served_few and may_need_assembly(progress)


def _next_assembly(progress: PoolProgress, rounds: Sequence[Round]) -> Effort | None:
    last = rounds[-1]
    level, shortfall = last.effort.level, last.after.shortfall
    wants_more_figures = progress.complete and level < _QUICK_ROUNDS
    if not last.groups or (progress.verified and not wants_more_figures):
        return None
    if level == 0:
        still_merging = last.partitions > 1 and last.groups < _CONTIGS_STILL_MERGING * last.inputs
        return CONTIG_LEVELS[0 if still_merging else 1]
    if last.partitions > 1 and last.gain > shortfall // _WORTH_REPEATING:
        return CONTIG_LEVELS[level]._replace(is_repeat=True)
    not_worth_a_beam = progress.contigs_served < progress.windows_served or _gains_too_little(last)
    stalled = not progress.contigs_served or (last.effort.beam and not_worth_a_beam)
    if stalled or shortfall > last.groups or level + 1 == len(levels_of(Route.CONTIGS, progress.effort_limit)):
        return None
    return CONTIG_LEVELS[level + 1]


def _gains_too_little(last: Round) -> bool:
    """The maximum effort does not go by forecasts, as its user has no other reads to turn to."""
    effort_limit = last.after.effort_limit
    return effort_limit != "max" and not forecast.may_close_the_gap(last, effort_limit)
