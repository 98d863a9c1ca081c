import numpy as np
from numpy.typing import NDArray

from pyhmmdist._runtime.arrays import Floats, Indices

def node_depths(first_arcs: Indices, targets: Indices) -> Indices: ...
def spread_scores(
    scores: Floats, sources: Indices, targets: Indices, weights: Floats, total: bool
) -> None: ...
def scan_slf(text: bytes, initials: bytes) -> tuple[Floats, NDArray[np.int64]]: ...
