"""Half-open ranges of rows or of time."""

from typing import NamedTuple

import numpy as np

from pyhmmdist._runtime.arrays import Longs
from pyhmmdist._runtime.ragged import Ragged


class Runs(NamedTuple):
    firsts: Longs
    stops: Longs

    def merged(self) -> "Runs":
        """Sort the runs, and join those that touch."""
        # Sorting the two ends apart leaves the union unchanged.
        firsts, stops = np.sort(self.firsts), np.sort(self.stops)
        apart = firsts[1:] > stops[:-1]
        return Runs(
            np.concatenate([firsts[:1], firsts[1:][apart]]),
            np.concatenate([stops[:-1][apart], stops[-1:]]),
        )

    def indices(self) -> Longs:
        return Ragged.ranges(self.firsts, self.stops).values
