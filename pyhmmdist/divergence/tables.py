"""Distances between all the tied states of an acoustic model, cached on disk."""

from collections.abc import Callable

import numpy as np

from pyhmmdist._runtime.arrays import Floats32
from pyhmmdist._runtime.cache import cached_array, digest
from pyhmmdist.divergence import mixture_bhattacharyya, mixture_kl
from pyhmmdist.divergence.blocks import pack_states
from pyhmmdist.divergence.gaussians import Reals
from pyhmmdist.divergence.tiles import Job, score_all, score_own
from pyhmmdist.errors import InputError
from pyhmmdist.models.acoustic import AcousticModel

_VERSION = "1"  # Raise it when a change of method makes cached tables stale.


def state_table(
    model: AcousticModel, distance: str = "bhattacharyya", *, workers: int | None = None
) -> Floats32:
    """The read-only (S, S) distances: symmetric, not negative, and zero on the diagonal."""

    def compute() -> Reals:
        if distance == "kl":
            directed = directed_kl_table(model, workers=workers)
            return directed + directed.T
        if distance != "bhattacharyya":
            raise InputError(f"unknown distance {distance!r}")
        states, job = pack_states(model.states), Job(workers, "Tabulating state distances")
        table = score_all(mixture_bhattacharyya.variational, states, states, job, symmetric=True)
        own = table.diagonal() / 2
        for row, half in zip(table, own, strict=True):
            row[:] = (own + half - row) / 2
        return table

    return _cached(model, distance, compute)


def directed_kl_table(model: AcousticModel, *, workers: int | None = None) -> Floats32:
    """The read-only (S, S) unscented KL(row ‖ column), clipped at 0."""

    def compute() -> Reals:
        states, job = pack_states(model.states), Job(workers, "Tabulating KL divergences")
        table = score_all(mixture_kl.unscented, states, states, job)
        return np.subtract(score_own(mixture_kl.unscented, states, job)[:, None], table, out=table)

    return _cached(model, "directed kl", compute)


def _cached(model: AcousticModel, name: str, compute: Callable[[], Reals]) -> Floats32:
    def tidy() -> Reals:
        table = compute()
        np.fill_diagonal(table, 0)
        return np.maximum(table, 0, out=table)

    return cached_array(f"tables/{digest(_VERSION, model.states.digest, name)}.npy", tidy)
