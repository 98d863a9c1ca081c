import numpy as np
from numpy.typing import NDArray

from pyhmmdist._runtime.arrays import Floats, Floats32, Indices

def pivot_arcs(sources: Indices, targets: Indices, middles: Indices) -> Indices: ...
def column_affinities(
    symbols: NDArray[np.uint16], shares: Floats32, table: Floats32
) -> Floats32: ...
def match_columns(affinities: Floats32, pieces: Indices) -> tuple[Floats, Indices]: ...
def match_edits(
    affinities: Floats32,
    pieces: Indices,
    deletions: Floats32,
    insertions: Floats32,
    gains: Floats32 | None = None,
) -> tuple[Floats, Indices]: ...
def match_forward(
    affinities: Floats32, pieces: Indices, skips: Floats32, passes: Floats32, stay: float
) -> tuple[Floats, Indices]: ...
def fit_chains(
    likelihoods: Floats32,
    states: Indices,
    offsets: Indices,
    before: Floats32,
    after: Floats32,
    skip: float,
) -> Floats32: ...
