"""What every task of one pool is handed."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dnavt.frame.noise import Noise
from dnavt.pool.decode.survey.labels import Surveyed
from dnavt.tasks.scratch import Parcel, Records, Scratch


class Job(NamedTuple):
    pool: Surveyed
    noise: Noise
    scratch: Scratch

    def leave(self, records: Records, chosen: NDArray[np.bool_] | None = None) -> list[Parcel]:
        """All the records, or the chosen ones, sorted by key."""
        rows = np.arange(len(records)) if chosen is None else np.flatnonzero(chosen)
        return [self.scratch.put_sorted(records, rows)] if len(rows) else []
