"""The distance between two whole strings of sounds, for many pairs at once."""

from functools import lru_cache

import numpy as np

from pyhmmdist import _core
from pyhmmdist._runtime.arrays import Floats, Longs
from pyhmmdist._runtime.ragged import Ragged
from pyhmmdist.divergence.table_rows import table_rows
from pyhmmdist.graphs.dp.metric import UNIT, divergence_metric, state_weights
from pyhmmdist.models.acoustic import AcousticModel

FARTHEST = 10.0  # for a string that has no sounds


class SoundDistances:
    """Each string's outer phones have unknown neighbours, so equal strings are 0 apart."""

    def __init__(self, model: AcousticModel, distance: str) -> None:
        self._units, self._table = model.units, table_rows(model, distance)
        self._metric, self._weights = divergence_metric(model, distance), state_weights(model)

    def between(self, wanted: Ragged, which: Longs, heard: Ragged) -> Floats:
        """From each of `which` wanted strings to the heard one beside it, for each wanted state."""
        own, theirs = self._states(wanted), self._states(heard)
        rows, places = self._table.holding(own.values.astype(np.int32, copy=False))
        weights = np.zeros(len(rows), np.float32)
        weights[places] = self._weights[own.values]
        lefts = _core.Strings(places, own.offsets, len(rows))
        rights = _core.Strings(*theirs, rows.shape[1])
        order = which.argsort().astype(np.int32)  # A string's rows then stay in the cache.
        pairs = which[order].astype(np.int32), order
        gap = self._metric.rules.gap / self._metric.scale
        totals = np.empty(len(which), np.float32)
        totals[order] = _core.warp_states(lefts, rights, *pairs, rows, weights, gap)
        lengths = own.sums(weights[places])[which]
        distances: Floats = np.minimum(totals / lengths * self._metric.scale / UNIT, FARTHEST)
        return distances

    def _states(self, sounds: Ragged) -> Ragged:
        units = self._units
        contexts = np.full((len(sounds.sizes), 2), units.unknown, np.int32)
        states, _, offsets = _core.expand_sounds(
            sounds.values, sounds.offsets.astype(np.int32), contexts, units.table, units.states
        )
        return Ragged(states, offsets.astype(np.int64))


sound_distances = lru_cache(4)(SoundDistances)
