from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pyhmmdist._runtime.arrays import Floats

_Reals: TypeAlias = NDArray[np.floating[Any]]

GAUSSIANS_PER_TILE: int

def exp_below_peaks(values: _Reals, peaks: _Reals) -> None: ...
def log_above_peaks(values: _Reals, peaks: _Reals) -> None: ...
def diagonal_overlaps(rows: _Reals, tiles: _Reals, out: _Reals) -> None: ...
def full_overlaps(
    row_means: _Reals,
    row_covariances: _Reals,
    means: _Reals,
    covariances: _Reals,
    check: Callable[[], None],
) -> Floats: ...
def sigma_point_densities(
    centres: _Reals,
    steps: _Reals,
    means: _Reals,
    precisions: _Reals,
    at_centres: _Reals,
    out: _Reals,
) -> None: ...
def correlate_draws(draws: Floats, correlation: float, previous: float) -> float: ...
def refine_shares(
    affinities: _Reals,
    row_weights: _Reals,
    weights: _Reals,
    shares: _Reals,
    rounds: int,
    tolerance: float,
    check: Callable[[], None],
) -> int: ...
