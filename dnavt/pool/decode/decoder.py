"""The driver: take reads as they come, and recover the pools that are asked for.

Files are decoded by `add` and then `finish`. A live run is the same, with a `catch_up` after each `add`.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import islice, tee

from dnavt.errors import DecodeError
from dnavt.pool.decode.efforts import Supply
from dnavt.pool.decode.job import Job
from dnavt.pool.decode.kept_reads import KeptReads
from dnavt.pool.decode.pacing import reads_to_verify
from dnavt.pool.decode.policy import may_need_assembly, needs_full_effort
from dnavt.pool.decode.request import Request
from dnavt.pool.decode.rounds import add_scanned, run_rounds, solve_stripes
from dnavt.pool.decode.scan.whole_reads import Scanned, scan
from dnavt.pool.decode.state import PoolState
from dnavt.pool.decode.survey.collecting import Survey
from dnavt.pool.decode.survey.pools import SurveyedPool
from dnavt.pool.label import PIECES_NEEDED, SHORT_LABEL_FRAME
from dnavt.tasks.scratch import Scratch
from dnavt.tasks.shards import Shard, batches
from dnavt.tasks.workers import Workers
from dnavt.wording import counted

# For live runs, whose batches may be tiny. All are guesses.
_LIVE_SHARD_BASES = 2_000_000  # Reads are kept in shards of about the size that files give.
_LIVE_SURVEY_READS = 200_000  # Other pools are looked for in about as many reads as the first step through files has.
_FIRST_DEEP_SCAN = 200  # Reads.

_ROUNDS_TO_COMPARE = 2  # These show which pool has most of the reads, at little cost. A guess.


class PoolDecoder:
    def __init__(self, request: Request, workers: Workers, scratch: Scratch) -> None:
        self.request, self._workers, self._scratch = request, workers, scratch
        self._kept = KeptReads(scratch, _LIVE_SHARD_BASES if request.live else 0)
        self._is_at_work = False  # It stays true if the work is broken off, which leaves the pools in disorder.
        self._has_waited = False  # Whether work was done on fewer reads than there may be now.
        self._is_finished = False  # Whether the full effort was made on all reads.
        self._reads_at_full_effort = 0
        self.pools: list[PoolState] = []
        self._start_survey()

    def add(self, shards: Iterable[Shard]) -> None:
        """Scan the reads. It stops drawing them once all that was asked for has verified."""
        remaining, step = iter(shards), self.request.shards_per_step
        with self._working():
            while not self._is_done and self._take_step(islice(remaining, step)) == step:
                self._advance(Supply.AT_HAND)

    def catch_up(self, overdue: bool = False) -> None:
        """Do what is worth doing before a live run's next reads. If they are `overdue`, there is time for more."""
        if self._is_finished:
            return
        with self._working():
            self._has_waited = True
            self._advance(Supply.OVERDUE if overdue else Supply.AWAITED)
        if any(needs_full_effort(pool.progress, pool.attempts, self._reads_at_full_effort) for pool in self._wanted):
            self.finish()

    def finish(self) -> None:
        """Make the full effort on all reads so far. In a live run, more may be added afterwards."""
        if self._is_finished or (self.request.live and self.has_succeeded):
            return
        with self._working():
            if self._has_waited:  # Its first reads may have misled, and a plain decode must not be able to do better.
                self._start_again(discard=True)
            self._has_waited = True
            self._advance(Supply.ENDED)
            self._is_finished = True
        self._reads_at_full_effort = max((pool.tally.cut for pool in self.pools), default=0)
        if self.request.live:  # Its rounds say nothing about the cheap ones, which pace the run.
            for pool in self.pools:
                pool.attempts.clear()

    def count_strands(self) -> None:
        """Bring the figures up to date, for a look at a live run."""
        if not self._is_at_work:
            with self._working():
                for pool in self._wanted:
                    if pool.new_strands:
                        solve_stripes(pool, self._workers)

    @property
    def reads(self) -> int:
        return max([self.survey.reads, *(pool.tally.reads for pool in self.pools)])

    @property
    def reads_needed(self) -> float | None:
        """An estimate for a live run's slowest pool."""
        estimates = [reads_to_verify(pool.attempts) for pool in self._wanted]
        return None if None in estimates else max(filter(None, estimates), default=None)

    @property
    def has_succeeded(self) -> bool:
        """Whether all pools that are asked for, and have shown up, are verified."""
        return bool(self.request.among(self.pools)) and not self._wanted

    def chosen(self) -> list[PoolState]:
        """The pools that were asked for, verified or not."""
        if not self.pools:
            raise self.survey.too_new or DecodeError(_no_label(self.survey))
        return self.request.choose(self.pools)

    @property
    def _unverified(self) -> list[PoolState]:
        return [pool for pool in self.pools if not pool.content.verified]

    @property
    def _wanted(self) -> list[PoolState]:
        """The pools to work on. A name shows only with the content, so until one matches, that is all of them."""
        return [pool for pool in self.request.among(self.pools) or self.pools if not pool.content.verified]

    @property
    def _is_done(self) -> bool:
        return self.has_succeeded and not self.request.all_pools

    @property
    def _is_surveying(self) -> bool:
        if self.request.all_pools or not any(map(self.request.matches, self.pools)):
            return True
        return self.request.live and (self.survey.reads < _LIVE_SURVEY_READS or self.survey.needs_more_label_reads)

    @contextmanager
    def _working(self) -> Iterator[None]:
        was_broken_off, self._is_at_work = self._is_at_work, True
        if was_broken_off:
            self._start_again(discard=False)  # Which chunks it still holds is not known.
        yield
        self._is_at_work = False

    def _start_survey(self) -> None:
        exhaustive = self.request.all_pools or self.request.pool is not None
        self.survey = Survey(self._workers, self.request.primers, exhaustive)
        self._deep_scanned_at = self._pieces_before = 0
        self._has_waited = self._is_finished = False

    def _start_again(self, discard: bool) -> None:
        """Forget all but the verified pools, and take the kept reads as if they had come at once."""
        for pool in self._unverified if discard else []:
            self._scratch.discard(pool.chunks)
        self.pools = [pool for pool in self.pools if pool.content.verified]
        self._start_survey()
        self.survey.fast_scan(self._kept.shards)
        self._admit_pools(Supply.AT_HAND)

    def _take_step(self, shards: Iterable[Shard]) -> int:
        """Survey and scan some shards, and return how many there were."""
        pools = self._unverified
        if self.request.live or self._is_surveying or any(may_need_assembly(pool.progress) for pool in pools):
            shards = self._keeping(shards)
        else:
            self._kept.clear()
        if not self._is_surveying:
            return self._scan(pools, shards)
        if not pools:
            return self.survey.fast_scan(shards)
        shards, again = tee(shards)
        self.survey.fast_scan(shards)
        return self._scan(pools, again)

    def _keeping(self, shards: Iterable[Shard]) -> Iterator[Shard]:
        for shard in shards:
            self._is_finished = False
            self._kept.add(shard)
            yield shard

    def _advance(self, supply: Supply) -> None:
        if self._is_surveying:
            self._admit_pools(supply)
        if supply is Supply.ENDED:
            self._make_full_effort()
        elif self.request.live or not self.request.complete:
            for pool in self._wanted:
                run_rounds(pool, self._workers, [], supply)

    def _make_full_effort(self) -> None:
        pools = sorted(self.pools, key=lambda pool: not self.request.matches(pool))
        for pool in pools:
            pool.complete = self.request.complete
        if self.request.wants_the_only_pool and len(pools) > 1:
            # Only a main pool will be restored, so only that one is worth expensive rounds.
            for pool in pools if self.request.complete or not self._is_done else []:
                run_rounds(pool, self._workers, self._kept.shards, Supply.ENDED, _ROUNDS_TO_COMPARE)
            pools = self._wanted if len(self.request.among(self.pools)) == 1 else []
        for pool in pools:
            if self.request.complete or not self._is_done:
                run_rounds(pool, self._workers, self._kept.shards, Supply.ENDED)
        for pool in self.pools:
            pool.complete = False

    def _admit_pools(self, supply: Supply) -> None:
        if not self.pools and self._deep_scan_is_due(supply) and self.survey.needs_deep_scan():
            self._deep_scanned_at = self.survey.reads
            for shards in self._workers.progress([self._kept.shards[::-1]], "searching for labels"):
                self.survey.deep_scan(shards)
        self._pieces_before = self.survey.pieces

        by_tag = {pool.label.tag: pool for pool in self.pools}
        admitted = []
        for surveyed in self.survey.new_pools(last_chance=supply is Supply.ENDED, again=self.request.live):
            earlier = by_tag.get(surveyed.label.tag)
            if earlier and (earlier.content.verified or _cut_alike(earlier.pool, surveyed)):
                continue
            if earlier:  # The first few reads of its labels misled about where its strands lie.
                self._scratch.discard(earlier.chunks)
            by_tag[surveyed.label.tag] = PoolState.start(surveyed, self._scratch, self.request.effort)
            admitted.append(by_tag[surveyed.label.tag])
        self.pools = list(by_tag.values())
        self._scan(admitted, self._kept.shards if admitted else [])

    def _deep_scan_is_due(self, supply: Supply) -> bool:
        """It is slow. So files get one at their first reads and one at their last, and live runs one per doubling."""
        if supply is Supply.AT_HAND:
            return not self._deep_scanned_at
        if supply is Supply.ENDED:
            return self.survey.reads > self._deep_scanned_at
        single_reads_may_do = self._pieces_before < self.survey.pieces <= PIECES_NEEDED
        return self.survey.reads >= max(2 * self._deep_scanned_at, _FIRST_DEEP_SCAN) and not single_reads_may_do

    def _scan(self, pools: Sequence[PoolState], shards: Iterable[Shard]) -> int:
        """Returns the number of shards."""
        count = 0
        for results in self._workers.map(partial(_scan_shard, [pool.job for pool in pools]), shards):
            count += 1
            for index, scanned in results:
                add_scanned(pools[index], scanned)
        return count


def decode_pools(shards: Iterable[Shard], request: Request, workers: Workers, scratch: Scratch) -> PoolDecoder:
    """Decode reads that are all there."""
    decoder = PoolDecoder(request, workers, scratch)
    decoder.add(shards)
    decoder.finish()
    return decoder


def _scan_shard(jobs: Sequence[Job], shard: Shard) -> list[tuple[int, Scanned]]:
    return [(index, scan(job, batch)) for batch in batches(shard) for index, job in enumerate(jobs)]


def _cut_alike(one: SurveyedPool, other: SurveyedPool) -> bool:
    return (one.flanks, one.directions, one.crops) == (other.flanks, other.directions, other.crops)


def _no_label(survey: Survey) -> str:
    return (
        f"no dnavt pool was found in {counted(survey.reads, 'read')}: found {counted(survey.pieces, 'label strand')} "
        f"and needed {PIECES_NEEDED} of one pool. Check that these are the right reads, and that they reach at least "
        f"{SHORT_LABEL_FRAME.length} bases past the primer; if so, sequence more deeply, or give --primers FWD,REV "
        "for very noisy reads"
    )
