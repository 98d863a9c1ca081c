"""A document's lattices as rows of a segment.

A word lattice gives its arcs, and the detours through which the filter sees it. A phone lattice
gives a confusion network.
"""

import numpy as np

from pyhmmdist import _core
from pyhmmdist._runtime.arrays import Indices, Longs
from pyhmmdist.errors import InputError
from pyhmmdist.graphs.hypotheses import Lattice
from pyhmmdist.graphs.lattice_ops import merge_by_time, prune
from pyhmmdist.graphs.network import MOST_PHONES, Network, lattice_network, mixture, spelt_out
from pyhmmdist.indexing.segments.segment import Segment
from pyhmmdist.indexing.segments.table_builder import Columns
from pyhmmdist.indexing.segments.vocabulary import BREAK, PAUSE, Vocabulary
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.pronunciation.pronouncer import Pronunciation

_MERGE_SECONDS = 0.03
_LEAST_POSTERIOR = 1e-4
_LEAST_DETOUR_POSTERIOR = 1e-3
_DETOUR_CONTEXT = 4  # phones on either side
_SAME_PLACE_SECONDS = 0.15  # one detour serves a word's arcs that differ this little in time
_LONGEST_HOP = np.iinfo(np.uint16).max
# Recognised as phones, half of the phones are wrong; as words, a sixth. But the first do not
# depend on the vocabulary, so both count.
PHONES_SHARE = 0.3

_CERTAIN = 255  # a share of 1, as a byte
_LEAST_NETWORK_POSTERIOR = 0.005


def lattice_rows(
    lattice: Lattice, words: Columns, vocabulary: Vocabulary
) -> tuple[Columns, Columns]:
    """Shrink a lattice, and return its arcs and its detours from the best path `words`."""
    lattice = prune(merge_by_time(lattice, _MERGE_SECONDS), _LEAST_POSTERIOR)
    sources, targets = lattice.sources, lattice.targets
    hops = targets - sources
    if hops.max(initial=0) >= _LONGEST_HOP:
        raise InputError(f"an arc of its lattice passes {_LONGEST_HOP} nodes or more")
    leaving = np.bincount(sources, lattice.posteriors)[sources]
    entries = vocabulary.words(lattice.tokens, lattice.variants)
    arcs: Columns = {
        "entry": np.array(entries, np.uint32),
        "start": lattice.times[sources],
        "end": lattice.times[targets],
        "posterior": lattice.posteriors,
        "onward": lattice.posteriors / np.maximum(leaving, 1e-30),
        "step": np.diff(sources, append=len(lattice.times)),
        "hop": hops,
    }
    seeds = _alternatives(arcs, words)
    paths = _core.trace_detours(
        sources,
        targets,
        lattice.posteriors.astype(np.float32),
        np.array(vocabulary.sound_counts(entries), np.int32),
        seeds,
        _DETOUR_CONTEXT,
    )
    closes = paths < 0
    return arcs, {
        "entry": np.where(closes, BREAK, arcs["entry"][paths]),
        "start": arcs["start"][paths],
        "end": arcs["end"][paths],
        "posterior": lattice.posteriors[seeds[np.cumsum(closes) - closes]],
    }


def _alternatives(arcs: Columns, words: Columns) -> Indices:
    """The likeliest arc of each word at each place, unless the best path has that word there."""
    entries = np.concatenate([words["entry"], arcs["entry"]])
    middles = np.concatenate([(rows["start"] + rows["end"]) / 2 for rows in (words, arcs)])
    posteriors = np.concatenate([np.full(len(words["entry"]), np.inf), arcs["posterior"]])
    by_place = np.lexsort((middles, entries))
    opens = np.diff(entries[by_place].astype(np.int64), prepend=-1) != 0
    opens[1:] |= np.diff(middles[by_place]) > _SAME_PLACE_SECONDS
    best = by_place[np.lexsort((-posteriors[by_place], np.cumsum(opens)))[opens]]
    best = best[(entries[best] != PAUSE) & (posteriors[best] >= _LEAST_DETOUR_POSTERIOR)]
    best -= len(words["entry"])  # The best path's own words fall below zero.
    return np.sort(best[best >= 0]).astype(np.int32)


def network_rows(phones: Lattice, model: AcousticModel, words: Lattice | None = None) -> Columns:
    """Make a confusion network of phones, with a row for each of its columns.

    A model with very many phones gets none. If the document also has a word lattice, and both have
    times, the phones of its words are mixed in.
    """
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
    words = prune(merge_by_time(words, _MERGE_SECONDS), _LEAST_NETWORK_POSTERIOR)
    keys = list(zip(words.tokens, words.variants.tolist(), strict=True))
    spellings = {key: Pronunciation(model.pronouncer.token(*key)).phones for key in set(keys)}
    return spelt_out(words, [spellings[key] for key in keys])
