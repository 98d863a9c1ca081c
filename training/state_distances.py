"""Summarise the built-in model's table of state distances, as far as a search of text needs it."""

import numpy as np

import pyhmmdist as hd
from pyhmmdist._runtime.array_file import encode_arrays, json_array
from pyhmmdist.divergence.names import DEFAULT_DISTANCE
from pyhmmdist.divergence.tables import state_table
from pyhmmdist.graphs.dp import metric


def renew() -> None:
    model = hd.load_model()
    distances = state_table(model, DEFAULT_DISTANCE).__getitem__
    states = metric.phone_states(model.units)
    arrays = {
        "source": json_array(metric.source_of(model, DEFAULT_DISTANCE)),
        "typical": np.array(metric.typical_distance(model.units, distances)),
        "context_free": metric.context_free_distances(states, distances),
    }
    metric.BUILT_IN.write_bytes(b"".join(encode_arrays(arrays.items())))
