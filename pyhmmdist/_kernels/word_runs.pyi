import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyhmmdist._kernels.edits import Strings
from pyhmmdist._runtime.arrays import Indices, Longs

class WordCosts:
    def __init__(
        self,
        words: Strings,
        order: ArrayLike,
        tolls: NDArray[np.int16],
        closing: int,
        pairs: NDArray[np.int16],
        deletions: NDArray[np.int16],
        insertions: NDArray[np.int16],
    ) -> None: ...

def cheapest_runs(
    entries: NDArray[np.uint32],
    firsts: Longs,
    stops: Longs,
    costs: WordCosts,
    wanted: Strings,
    ceilings: Indices,
    holes: Longs,
    hole_offsets: Indices,
    count: int,
    everywhere: bool,
) -> Indices: ...
