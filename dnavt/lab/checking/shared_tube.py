"""Find what keeps the pools of several sheets from sharing a tube.

Pools clash if they have the same tag or the same primer pair, or if a primer of one would bind in an oligo of another.
Pools in the same sheet were put together on purpose, so they are not compared.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import combinations

import numpy as np

from dnavt.bases import Bytes, to_bases
from dnavt.frame.constraints import LIBRARY_TAIL, reverse_complement_text
from dnavt.frame.zones import kmers
from dnavt.lab.checking.inventory import Inventory
from dnavt.wording import counted


class SharedTube:
    def __init__(self, pools: Sequence[Inventory], sheet_names: Sequence[str]) -> None:
        self._pools = pools
        self._sheet_names = sheet_names
        # Counts of oligos, by the pool that owns a primer, that primer, and the pool in which it would bind.
        self._mispriming: Counter[tuple[Inventory, str, Inventory]] = Counter()
        # By the length and then the k-mer code of a binding site: each pool and primer that binds there.
        self._binders: dict[int, dict[int, list[tuple[Inventory, str]]]] = defaultdict(lambda: defaultdict(list))
        if len(sheet_names) > 1:
            for pool in pools:
                self._index_primers(pool)
        # The same codes as lookup tables, to screen all k-mers of a batch at once.
        self._is_site = {length: np.zeros(4**length, np.bool_) for length in self._binders}
        for length, binders in self._binders.items():
            self._is_site[length][list(binders)] = True

    def _index_primers(self, pool: Inventory) -> None:
        """A binding site is the 3' end of a primer, in either orientation."""
        for primer in sorted({primer for primer in pool.primers if primer}):
            end = primer[-LIBRARY_TAIL:]
            for site in {end, reverse_complement_text(end)}:
                code = kmers(to_bases(site)[None], len(site)).item()
                self._binders[len(site)][code].append((pool, primer))

    def add(self, pool: Inventory, oligos: Bytes) -> None:
        """Look for the primers of other pools in these oligos of `pool`."""
        rows_bound: dict[tuple[Inventory, str], set[int]] = defaultdict(set)
        for length, binders in self._binders.items():
            codes = kmers(oligos, length)
            rows, columns = np.nonzero(self._is_site[length][codes])
            sites = codes[rows, columns]
            for site in np.unique(sites).tolist():
                for other, primer in binders[site]:
                    if _share_no_sheet(pool, other) and _primer_pair(pool) != _primer_pair(other):
                        rows_bound[other, primer].update(rows[sites == site].tolist())
        for (owner, primer), bound in rows_bound.items():
            self._mispriming[owner, primer, pool] += len(bound)

    def clashes(self) -> Iterator[str]:
        for pool in self._pools:
            for one, other in sorted(pool.overlapping_sheets):
                yield (
                    f"the tag {pool.label.tag:08x} is used twice, as {self._sheet_names[one]} and "
                    f"{self._sheet_names[other]} hold the same strands; order only one, or top up from all sheets"
                )
        for pools in self._sharing(lambda pool: pool.label.tag):
            yield (
                f"the tag {pools[0].label.tag:08x} is used by different pools, in {self._sheets_of(*pools)}; "
                "rename one of the files, and encode it again"
            )
        for pools in self._sharing(_primer_pair):
            if pools[0].primers.length:
                yield (
                    f"the primer pair {','.join(pools[0].primers)} is used by {len(pools)} pools, in "
                    f"{self._sheets_of(*pools)}, so no PCR can pick one; give each its own with --library and --pair"
                )
        for (owner, primer, pool), count in self._mispriming.items():
            yield (
                f"the primer {primer} of {self._sheets_of(owner)} would bind in {counted(count, 'oligo')} of "
                f"{self._sheets_of(pool)}; encode both with one --library, whose primers all end differently"
            )

    def _sharing(self, key: Callable[[Inventory], Hashable]) -> Iterator[list[Inventory]]:
        """The sets of pools that have the same `key`, if two of them share no sheet."""
        by_key = defaultdict(list)
        for pool in self._pools:
            by_key[key(pool)].append(pool)
        for pools in by_key.values():
            if any(_share_no_sheet(one, other) for one, other in combinations(pools, 2)):
                yield pools

    def _sheets_of(self, *pools: Inventory) -> str:
        return ", ".join(self._sheet_names[number] for number in sorted({pool.sheets[0] for pool in pools}))


def _share_no_sheet(one: Inventory, other: Inventory) -> bool:
    return set(one.sheets).isdisjoint(other.sheets)


def _primer_pair(pool: Inventory) -> frozenset[str]:
    return frozenset(pool.primers)
