"""A table of state distances as a search takes it: only the rows of its terms' states."""

import threading
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pyhmmdist._runtime.arrays import Floats32, Indices
from pyhmmdist._runtime.cache import discard, fetch_arrays, store_arrays
from pyhmmdist._runtime.lazy import after_fork, lazy
from pyhmmdist._runtime.threads import one_blas_thread
from pyhmmdist.divergence.names import Distance, parse_distance
from pyhmmdist.divergence.tables import distance_table, table_name
from pyhmmdist.models.acoustic import AcousticModel

if TYPE_CHECKING:
    from pyhmmdist.divergence.tied_bhattacharyya import TiedBhattacharyya

MOST_ROWS = 400  # of some fifteen names, which one by one take longer than the whole table does
# Each run that adds rows must read the Gaussians first, so it pays to stop sooner.
MOST_EARLIER_ROWS = 64

_computing = threading.RLock()  # so that no two threads compute the same rows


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
