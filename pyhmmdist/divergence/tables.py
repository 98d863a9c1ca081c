"""Distances between all the tied states of an acoustic model, cached on disk.

In a table of the upper bound, the states of one codebook share the variational parameters that are
best for their average. It is still a bound, and takes matrix products in place of an iteration.
"""

from dataclasses import replace

import numpy as np

from pyhmmdist._runtime.arrays import Floats32
from pyhmmdist._runtime.cache import cached_array, digest
from pyhmmdist.divergence.names import Distance, parse_distance
from pyhmmdist.models.acoustic import AcousticModel

_VERSION = "1"  # Raise it when a change of method makes cached tables stale.
_SAMPLING_BUDGET = 2e11  # samples × Gaussians²; it holds a large model's table to minutes
_FEWEST_SAMPLES = 64


def state_table(
    model: AcousticModel, distance: str = "bhattacharyya", *, workers: int | None = None
) -> Floats32:
    """The read-only (S, S) distances: symmetric, not negative, and zero on the diagonal."""
    return distance_table(model, parse_distance(distance), workers)


def directed_kl_table(model: AcousticModel, *, workers: int | None = None) -> Floats32:
    """The read-only (S, S) unscented KL(row ‖ column), clipped at 0."""
    return distance_table(model, Distance("kl"), workers)


def distance_table(model: AcousticModel, distance: Distance, workers: int | None) -> Floats32:
    """Open the table of any distance, directed or not, computing it if need be."""
    return cached_array(table_name(model, distance), lambda: _computed(model, distance, workers))


def table_name(model: AcousticModel, distance: Distance, part: str = "") -> str:
    return f"tables/{digest(_VERSION, model.states.digest, repr(distance))}{part}.arrays"


def _computed(model: AcousticModel, distance: Distance, workers: int | None) -> Floats32:
    # Imported here so that a search does not pay for them once it has its table.
    from pyhmmdist.divergence.blocks import pack_states
    from pyhmmdist.divergence.matrices import MATRIX_SAMPLES, divergences, symmetrised
    from pyhmmdist.divergence.tied_bhattacharyya import TiedBhattacharyya, is_tied
    from pyhmmdist.divergence.tiles import Job

    if distance.symmetrise:
        directed = distance_table(model, replace(distance, symmetrise=None), workers)
        return np.asarray(symmetrised(directed, directed.T, distance.symmetrise), np.float32)
    job = Job(workers, f"Tabulating {distance.name} between {len(model.states)} states")
    if distance.name == "bhattacharyya" and is_tied(model.states):
        return TiedBhattacharyya(model.states).table(job)
    states = pack_states(model.states)
    gaussians = sum(len(block.gaussians) for block in states.streams[0])
    affordable = np.clip(_SAMPLING_BUDGET / gaussians**2, _FEWEST_SAMPLES, MATRIX_SAMPLES)
    settled = replace(distance, samples=distance.samples or int(affordable))
    table = divergences(states, states, settled, job)
    np.fill_diagonal(table, 0)
    return np.asarray(np.maximum(table, 0, out=table), np.float32)
