"""A document's lattices as the rows of a segment's table of confusion networks, and back.

The built-in model's phone recognition is too poor alone. So where a document also has a word
lattice, and both have times, the words' phones get 70% of the probability.
"""

import numpy as np

from pyhmmdist._runtime.arrays import Longs
from pyhmmdist.graphs.lattice import Lattice
from pyhmmdist.graphs.lattice_ops import merge_by_time, prune
from pyhmmdist.graphs.network import MOST_PHONES, Network, lattice_network
from pyhmmdist.graphs.phone_lattices import mixture, spelt_out
from pyhmmdist.indexing.segments.segment import Segment
from pyhmmdist.indexing.segments.table_builder import Columns
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.pronunciation.pronouncer import Pronunciation

# Recognised as phones, half of the phones are wrong; as words, a sixth. But the first do not
# depend on the vocabulary, so both count.
PHONES_SHARE = 0.3

_CERTAIN = 255  # a share of 1, as a byte
_MERGE_SECONDS = 0.03
_LEAST_POSTERIOR = 0.005


def network_rows(phones: Lattice, model: AcousticModel, words: Lattice | None = None) -> Columns:
    """A row for each column. A model with very many phones gets none."""
    if len(model.phones) > MOST_PHONES:
        return {"start": np.zeros(0), "end": np.zeros(0)}
    for token in set(phones.tokens) - {""}:
        model.phone_id(token)  # It refuses a phone that the model lacks.
    if words is not None and words.timed and phones.timed:
        phones = mixture(phones, _as_phones(words, model), PHONES_SHARE)
    network, starts, ends = lattice_network(phones, model.phones)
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


def _as_phones(words: Lattice, model: AcousticModel) -> Lattice:
    words = prune(merge_by_time(words, _MERGE_SECONDS), _LEAST_POSTERIOR)
    keys = list(zip(words.tokens, words.variants.tolist(), strict=True))
    spellings = {key: Pronunciation(model.pronouncer.token(*key)).phones for key in set(keys)}
    return spelt_out(words, [spellings[key] for key in keys])
