"""What a decode is asked for, and which of the pools that it finds answer that."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from dnavt import defaults
from dnavt.errors import DecodeError
from dnavt.file_names import comparable
from dnavt.pool.decode.state import PoolState
from dnavt.pool.primers import Primers
from dnavt.wording import counted

# If the main pool has less than this share of all reads, a larger one may just be too thin to decode. A guess.
_MIN_SHARE_OF_ALL = 0.5


@dataclass(frozen=True)
class Request:
    pool: str | None = None  # A file name or a tag.
    all_pools: bool = False
    complete: bool = False  # Use every read, for a report.
    primers: Primers = field(default_factory=Primers)
    live: bool = False  # Whether the reads come from a run that is still going. All of them are then kept.
    effort: str = defaults.EFFORT
    shards_per_step: int = 12  # Shards between two decisions. It must not depend on the number of workers.

    @property
    def wants_the_only_pool(self) -> bool:
        return self.pool is None and not self.all_pools

    def matches(self, state: PoolState) -> bool:
        if self.pool is None or self.pool.lower() == f"{state.label.tag:08x}":
            return True
        trailer = state.content.trailer
        return bool(trailer and comparable(trailer.name) == comparable(self.pool))

    def among(self, pools: Sequence[PoolState]) -> list[PoolState]:
        """The pools that may be meant."""
        if self.wants_the_only_pool and len(pools) > 1 and (main := _main_pool(pools)):
            return [main]
        return [state for state in pools if self.matches(state)]

    def choose(self, pools: Sequence[PoolState]) -> list[PoolState]:
        """The same, but it is an error if they are none, or several in place of one."""
        chosen = self.among(pools)
        if len(chosen) == 1 or (chosen and self.all_pools):
            return chosen
        problem = f"the reads hold {len(chosen)} pools" if chosen else f"no pool {self.pool!r} was recovered"
        listing = "".join(f"\n  {_describe(state)}" for state in chosen or pools)
        raise DecodeError(
            f"{problem}; pick one with --pool NAME or --pool TAG, or restore all with -o FOLDER/{listing}"
        )


def _main_pool(pools: Sequence[PoolState]) -> PoolState | None:
    """The pool that is known to have nine tenths of the reads, if any."""

    def share(state: PoolState) -> float:
        return state.served.reads / max(state.tally.reads, 1)

    main = max(pools, key=share)
    # Noisy reads show whose they are only in a round. Until then, they may all be of the other pools.
    all_were_searched = all(state.attempts or state.content.verified or not state.windows.size for state in pools)
    min_share_of_all = _MIN_SHARE_OF_ALL if all_were_searched else defaults.MAIN_SHARE
    has_enough_of_all = main.served.reads > min_share_of_all * main.tally.cut
    return main if has_enough_of_all and share(main) >= defaults.MAIN_SHARE * sum(map(share, pools)) else None


def _describe(state: PoolState) -> str:
    trailer = state.content.trailer
    name = repr(trailer.name) if trailer else "name unknown"
    verdict = "verified" if state.content.verified else "incomplete"
    return f"{state.label.tag:08x}  {name}, {counted(state.content.size, 'byte')}, {verdict}"
