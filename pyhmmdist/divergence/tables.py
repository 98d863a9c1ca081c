"""Distances between all the tied states of an acoustic model, cached on disk.

A search needs only the rows of its terms' states, so a table can also be had by rows.

In a table of the upper bound, the states of one codebook share the variational parameters that are
best for their average. It is still a bound, and takes matrix products in place of an iteration.
"""

import threading
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pyhmmdist._runtime.arrays import Floats32, Indices
from pyhmmdist._runtime.cache import cached_array, digest, discard, fetch_arrays, store_arrays
from pyhmmdist._runtime.lazy import after_fork, lazy
from pyhmmdist._runtime.threads import one_blas_thread
from pyhmmdist.divergence.names import Distance, parse_distance
from pyhmmdist.models.acoustic import AcousticModel

if TYPE_CHECKING:
    from pyhmmdist.divergence.tied_bhattacharyya import TiedBhattacharyya

_VERSION = "1"  # Raise it when a change of method makes cached tables stale.
_SAMPLING_BUDGET = 2e11  # samples × Gaussians²; it holds a large model's table to minutes
_FEWEST_SAMPLES = 64
_TRANSPORT_BUDGET = 2e10  # states² × Gaussians³; it holds a table to about a minute
MOST_KL_ROWS = 100  # of some six words, which together take as long as the whole table
MOST_ROWS = 400  # of some fifteen names, which one by one take longer than the whole table does
# Each run that adds rows must read the Gaussians first, so it pays to stop sooner.
MOST_EARLIER_ROWS = 64

_computing = threading.RLock()  # so that no two threads compute the same rows


def state_table(
    model: AcousticModel, distance: str = "bhattacharyya", *, workers: int | None = None
) -> Floats32:
    """The read-only (S, S) distances: symmetric, not negative, and zero on the diagonal."""
    return distance_table(model, parse_distance(distance), workers)


def directed_kl_table(model: AcousticModel, *, workers: int | None = None) -> Floats32:
    """The read-only (S, S) unscented KL(row ‖ column), clipped at 0."""
    return distance_table(model, Distance("kl"), workers)


def directed_kl_rows(
    model: AcousticModel, states: Indices, workers: int | None
) -> tuple[Floats32, Floats32]:
    """The unscented KL from some states to all and from all to them, both with these in rows.

    The rows of one word take a fraction of the whole table's time. They are cached, until so many
    have been asked for that the whole table is the better buy.
    """
    name = table_name(model, Distance("kl"), "-rows")
    nothing = np.empty((0, 2, len(model.states)), np.float32)
    cached = fetch_arrays(name) or {"states": states[:0], "rows": nothing}
    lacking = np.setdiff1d(states, cached["states"])
    held, rows = np.append(cached["states"], lacking), cached["rows"]
    if len(held) > MOST_KL_ROWS or fetch_arrays(table_name(model, Distance("kl"))):
        table = directed_kl_table(model, workers=workers)
        discard(name)
        return table[states], table[:, states].T
    if len(lacking):
        rows = np.concatenate([rows, _computed_kl_rows(model, lacking, workers)])
        store_arrays(name, [("states", held), ("rows", rows)])
    order = np.argsort(held)
    chosen = np.asarray(rows[order[np.searchsorted(held[order], states)]], np.float32)
    return chosen[:, 0], chosen[:, 1]


def is_simplified(model: AcousticModel, distance: Distance) -> bool:
    """Tell whether a table takes each state for one Gaussian, since transport would take hours."""
    if distance.name != "wasserstein":
        return False
    work = sum(stream.weights.shape[1] ** 3 for stream in model.states.streams)
    return work * len(model.states) ** 2 > _TRANSPORT_BUDGET


def distance_table(model: AcousticModel, distance: Distance, workers: int | None) -> Floats32:
    """Open the table of any distance, directed or not, computing it if need be."""
    return cached_array(table_name(model, distance), lambda: _computed(model, distance, workers))


def table_name(model: AcousticModel, distance: Distance, part: str = "") -> str:
    return f"tables/{digest(_VERSION, model.states.digest, repr(distance))}{part}.arrays"


def _computed(model: AcousticModel, distance: Distance, workers: int | None) -> Floats32:
    # Imported here so that a search does not pay for them once it has its table.
    from pyhmmdist.divergence.blocks import Runner, pack_states
    from pyhmmdist.divergence.matrices import MATRIX_SAMPLES, divergences, symmetrised
    from pyhmmdist.divergence.tied_bhattacharyya import TiedBhattacharyya, is_tied

    if distance.symmetrise:
        directed = distance_table(model, replace(distance, symmetrise=None), workers)
        return np.asarray(symmetrised(directed, directed.T, distance.symmetrise), np.float32)
    runner = Runner(workers, f"Tabulating {distance.name} between {len(model.states)} states")
    if distance.name == "bhattacharyya" and is_tied(model.states):
        return TiedBhattacharyya(model.states).table(runner)
    simplified = is_simplified(model, distance)
    states = pack_states(model.states.as_single_gaussians() if simplified else model.states)
    gaussians = sum(len(block.gaussians) for block in states.streams[0])
    affordable = np.clip(_SAMPLING_BUDGET / gaussians**2, _FEWEST_SAMPLES, MATRIX_SAMPLES)
    settled = replace(distance, samples=distance.samples or int(affordable))
    table = divergences(states, states, settled, runner)
    np.fill_diagonal(table, 0)
    return np.asarray(np.maximum(table, 0, out=table), np.float32)


def _computed_kl_rows(model: AcousticModel, states: Indices, workers: int | None) -> Floats32:
    from pyhmmdist.divergence.blocks import Runner, pack_states
    from pyhmmdist.divergence.matrices import divergences

    chosen, everything = pack_states(model.states, states), pack_states(model.states)
    runner = Runner(workers, f"Measuring {len(states)} states against all")
    forward = divergences(chosen, everything, Distance("kl"), runner)
    backward = divergences(everything, chosen, Distance("kl"), runner)
    rows: Floats32 = np.stack([forward, backward.T], axis=1).clip(0)
    rows[np.arange(len(states)), :, states] = 0
    return rows


class _HeldRows(NamedTuple):
    """Some rows of a table. It is replaced whole, so that reading it needs no lock."""

    states: Indices
    rows: Floats32
    places: Indices  # of each state among the rows, or -1

    @classmethod
    def of(cls, states: Indices, rows: Floats32) -> "_HeldRows":
        places = np.full(rows.shape[1], -1, np.int32)
        places[states] = np.arange(len(states))
        return cls(states, rows, places)

    def lacking(self, states: Indices) -> Indices:
        return np.array(sorted(set(states[self.places[states] < 0].tolist())), np.int32)


class TableRows:
    """The rows of a table of state distances, computed and cached as they are needed.

    Once many have been needed, the whole table is computed. Only `bhattacharyya` in a tied model
    can be had by rows. Threads may share one of these.
    """

    def __init__(self, model: AcousticModel, distance: str) -> None:
        self._model, self._distance = model, parse_distance(distance)
        self._name = table_name(model, self._distance, "-rows")
        self._most = MOST_ROWS
        no_rows = np.empty((0, len(model.states)), np.float32)
        self._held = _HeldRows.of(np.empty(0, np.int32), no_rows)

    def __getitem__(self, states: Indices) -> Floats32:
        rows, places = self.holding(states)
        return rows[places]

    def holding(self, states: Indices) -> tuple[Floats32, Indices]:
        """Some rows, not copied, and the place of each of these states' among them."""
        if len(self._held.lacking(states)):
            with _computing:
                self._extend(states)
        held = self._held
        return held.rows, held.places[states]

    def complete(self) -> None:
        """Get the whole table, so that no later term has to wait."""
        with _computing:
            if len(self._held.rows) < len(self._held.places):
                self._hold_whole(distance_table(self._model, self._distance, None))
                discard(self._name)

    def _extend(self, states: Indices) -> None:
        if whole := fetch_arrays(table_name(self._model, self._distance)):
            return self._hold_whole(whole[""])
        if not len(self._held.rows) and (cached := fetch_arrays(self._name)):
            self._held = _HeldRows.of(cached["states"], cached["rows"])
            if len(self._held.rows) > MOST_EARLIER_ROWS:
                self._most = 0
        if not len(lacking := self._held.lacking(states)):
            return None
        if len(self._held.rows) + len(lacking) > self._most or self._tied is None:
            return self.complete()
        with one_blas_thread():
            rows = np.concatenate([self._held.rows, self._tied.rows(lacking)])
        self._held = _HeldRows.of(np.append(self._held.states, lacking), rows)
        return store_arrays(self._name, [("states", self._held.states), ("rows", rows)])

    def _hold_whole(self, table: Floats32) -> None:
        self._held = _HeldRows.of(np.arange(len(table), dtype=np.int32), table)

    @lazy
    def _tied(self) -> "TiedBhattacharyya | None":
        from pyhmmdist.divergence.tied_bhattacharyya import TiedBhattacharyya, is_tied

        suits = self._distance == Distance("bhattacharyya") and is_tied(self._model.states)
        return TiedBhattacharyya(self._model.states) if suits else None


def _renew_lock() -> None:
    global _computing
    _computing = threading.RLock()


after_fork(_renew_lock)
table_rows = lru_cache(4)(TableRows)
