"""What was learnt from real transcripts, and the means of comparing that follow from it."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyhmmdist import _core
from pyhmmdist._runtime.array_file import encode_arrays, json_array, json_value, read_array_file
from pyhmmdist._runtime.arrays import Floats, Floats32, Indices, Longs
from pyhmmdist._runtime.lazy import lazy
from pyhmmdist._runtime.ragged import Ragged
from pyhmmdist.graphs.dp.metric import UNIT, Metric, state_weights
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.retrieval.spellings.confusions import (
    Confusions,
    EditCosts,
    letter_costs,
    phone_costs,
)

FARTHEST = 10.0  # the distance of a spelling that has no sounds


class Trees(NamedTuple):
    """Boosted decision trees: complete and binary, a row each. Their leaves are added up."""

    columns: Indices  # which feature each node tests
    thresholds: Floats32
    leaves: Floats32


class NeuralNetwork(NamedTuple):
    """One hidden layer of rectified units."""

    limits: Floats32  # the least and the greatest value of each feature that it heeds
    weights: Floats32  # (features, units)
    biases: Floats32
    outputs: Floats32  # the weight of each unit


class Ensemble(NamedTuple):
    """Trees and a network, which together turn features into log odds. They err differently."""

    names: list[str]  # of the features
    trees: Trees
    network: NeuralNetwork

    def log_odds(self, features: Mapping[str, NDArray[Any]]) -> Floats:
        rows = np.array([features[name] for name in self.names], np.float32).T.copy()
        return _core.sum_trees(rows, *self.trees) + _core.run_network(rows, *self.network)


class LearntWeights(NamedTuple):
    """All that one scorer has learnt. `calibrate` leaves it as it is."""

    phones: Confusions
    letters: Confusions
    spellings: Ensemble  # judges a spelling by all its places together
    places: Ensemble  # adjusts each place by its own context

    @classmethod
    def load(cls, path: Path) -> "LearntWeights":
        arrays = read_array_file(path)

        def confusions(name: str) -> Confusions:
            return Confusions(json_value(arrays[f"{name}.names"]), arrays[f"{name}.counts"])

        def ensemble(name: str) -> Ensemble:
            trees = Trees(*(arrays[f"{name}.{field}"] for field in Trees._fields))
            network = NeuralNetwork(*(arrays[f"{name}.{field}"] for field in NeuralNetwork._fields))
            return Ensemble(json_value(arrays[f"{name}.names"]), trees, network)

        return cls(
            confusions("phones"), confusions("letters"), ensemble("spellings"), ensemble("places")
        )

    def save(self, path: Path) -> None:
        arrays: list[tuple[str, NDArray[Any]]] = []
        for name, part in self._asdict().items():
            if isinstance(part, Confusions):
                names, fields = part.symbols, {"counts": part.counts}
            else:
                names, fields = part.names, part.trees._asdict() | part.network._asdict()
            arrays.append((f"{name}.names", json_array(list(names))))
            arrays += [(f"{name}.{field}", values) for field, values in fields.items()]
        path.write_bytes(b"".join(encode_arrays(arrays)))


def weights_file(scorer: str) -> Path:
    return Path(__file__).parents[2] / "data" / f"{scorer}-scorer.arrays"


@cache
def shipped_weights(scorer: str) -> LearntWeights:
    return LearntWeights.load(weights_file(scorer))


class Comparison:
    """How letters, phones and HMM states are compared, for one acoustic model and one scorer."""

    def __init__(self, model: AcousticModel, metric: Metric, weights: LearntWeights) -> None:
        self.model, self.weights, self._metric = model, weights, metric

    @lazy
    def letter_costs(self) -> EditCosts:
        return letter_costs(self.weights.letters)

    @lazy
    def phone_costs(self) -> EditCosts:
        return phone_costs(self.model, self._metric, self.weights.phones)

    def state_distances(self, wanted: Ragged, heard: Ragged) -> Floats:
        """Liu's distance between pairs of strings of phones, for each state of the wanted one.

        Each phone has the states that it has out of context, so a small table serves.
        """
        states, distances, weights = self._states
        wanted, heard = states.joined(wanted), states.joined(heard)
        strings = _core.Strings(*wanted, len(weights)), _core.Strings(*heard, len(weights))
        gap = self._metric.rules.gap / UNIT
        totals = _core.warp_states(*strings, distances, weights, gap)
        lengths = np.maximum(wanted.sums(weights[wanted.values]), 1e-9)
        per_state: Floats = np.minimum(totals / lengths, FARTHEST)
        return per_state

    @lazy
    def _states(self) -> tuple[Ragged, Floats32, Floats32]:
        """Each phone's rows in a table of distances, that table, and the weight of each row."""
        states, distances = self._metric.context_free
        offsets: Longs = np.append(0, (states >= 0).sum(axis=1).cumsum())
        weights = state_weights(self.model)[states[states >= 0]]
        scaled = np.ascontiguousarray(distances * (self._metric.scale / UNIT), np.float32)
        return Ragged(np.arange(offsets[-1]), offsets), scaled, weights
