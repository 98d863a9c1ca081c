"""A phone lattice as the rows of a segment's table of confusion networks, and back."""

import numpy as np

from pyhmmdist._runtime.arrays import Longs
from pyhmmdist.graphs.lattice import Lattice
from pyhmmdist.graphs.network import MOST_PHONES, Network, lattice_network
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.retrieval.segments.segment import Segment
from pyhmmdist.retrieval.segments.table import Columns

_CERTAIN = 255  # a share of 1, as a byte


def network_rows(lattice: Lattice, model: AcousticModel) -> Columns:
    """A row for each column. A model with very many phones gets none."""
    if len(model.phones) > MOST_PHONES:
        return {"start": np.zeros(0), "end": np.zeros(0)}
    for token in set(lattice.tokens) - {""}:
        model.phone_id(token)  # It refuses a phone that the model lacks.
    network, starts, ends = lattice_network(lattice, model.phones)
    return {
        "start": starts,
        "end": np.maximum(ends, starts),
        "unigrams": network.unigrams,
        "unigram_shares": np.rint(network.unigram_shares * _CERTAIN),
        "bigrams": network.bigrams,
        "bigram_shares": np.rint(network.bigram_shares * _CERTAIN),
    }


def read_network(segment: Segment, rows: Longs | slice) -> Network:
    arrays, step = segment.arrays, np.float32(1 / _CERTAIN)
    return Network(
        arrays["networks.unigrams"][rows].astype(np.uint16),
        arrays["networks.unigram_shares"][rows] * step,
        np.ascontiguousarray(arrays["networks.bigrams"][rows]),
        arrays["networks.bigram_shares"][rows] * step,
    )
