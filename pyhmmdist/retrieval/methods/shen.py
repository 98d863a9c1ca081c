"""Shen, White and Hazen: a query's confusion network against the archive's.

A clip's network is made of its likeliest readings, and a typed term has one for each pronunciation.
A span of a document takes the columns that the index has there.

The paper has a second corpus for the background and IDF. Here they come from the archive, with a
column as a document, since a long recording holds every phone. Examples combine at each place, on
scaled scores, since raw ones grow with an example's length.
"""

from collections.abc import Mapping
from functools import partial

import numpy as np

from pyhmmdist._runtime.arrays import Floats, Floats32
from pyhmmdist._runtime.threads import Workers
from pyhmmdist.errors import InputError, warn
from pyhmmdist.graphs.dp.matches import Matches
from pyhmmdist.graphs.dp.metric import UNIT, divergence_metric
from pyhmmdist.graphs.network import MOST_PHONES, Network, Symbols, lattice_network
from pyhmmdist.graphs.phone_lattices import alternatives
from pyhmmdist.indexing.segments.archive import Archive, reading
from pyhmmdist.indexing.segments.lattice_rows import read_network
from pyhmmdist.indexing.segments.segment import Segment
from pyhmmdist.pronunciation.pronouncer import Pronunciation
from pyhmmdist.retrieval.examples.example import Example, Reading
from pyhmmdist.retrieval.methods import Collection
from pyhmmdist.retrieval.methods.linear_search import LinearSearch, rated, troughs
from pyhmmdist.retrieval.methods.shen_query import Background, NetworkQuery
from pyhmmdist.retrieval.options import Options
from pyhmmdist.retrieval.table import Candidates

_ODDS = (-2.1, 11.0, 1.9)  # near a logistic regression on typed and spoken words in read speech
_STEPS = 1 << 20  # in a distance of 1, as a whole number
_BREAK_TICKS = 100  # No match crosses such a pause, and documents lie farther apart.
_BACKGROUND_COLUMNS = 100_000
_SAMPLE_COLUMNS = 2000
_SOFTNESS = 0.1 * UNIT
_READINGS = 20  # that make the network of a clip


class Shen(LinearSearch):
    def __init__(self, collection: Collection, options: Options) -> None:
        model, archive = collection.model, collection.archive
        super().__init__(collection, options)
        self._require_networks()
        self._background = _background(archive, len(model.phones))
        self._likeness: Floats32 | None = None
        if self._method.costs == "soft":
            costs = divergence_metric(model, options.distance).phone_costs
            self._likeness = np.exp(-costs / _SOFTNESS)

    def _typed(self, spoken: Pronunciation, limit: int, workers: Workers) -> Candidates:
        return self._find(self._network_of({Reading("", spoken.words): 1}), limit, workers)

    def _spoken(self, example: Example, limit: int, workers: Workers) -> Candidates:
        return self._find(example.network or self._network_of(example.readings), limit, workers)

    def _network_of(self, readings: Mapping[Reading, float]) -> Network:
        ranked = sorted(readings, key=lambda reading: -readings[reading])[:_READINGS]
        posteriors = np.array([readings[reading] for reading in ranked])
        spellings = [Pronunciation(reading.words).phones for reading in ranked]
        lattice = alternatives(spellings, posteriors / posteriors.sum())
        return lattice_network(lattice, self._model.phones)[0]

    def _find(self, network: Network, limit: int, workers: Workers) -> Candidates:
        query = NetworkQuery(network, self._method, self._background, self._likeness)
        matches = self._scan(partial(_match, query), self._pieces("networks"), limit, workers)
        return rated(matches, matches.costs / _STEPS, len(network), _ODDS)

    def _require_networks(self) -> None:
        name, segments = self._method.name, self._archive.segments
        if len(self._model.phones) > MOST_PHONES:
            raise InputError(
                f"the method {name} needs a model of at most {MOST_PHONES} phones; use continuous"
            )
        holding = [segments[number].arrays for number in self._archive.holding("networks")]
        if not holding:
            raise InputError(
                f"the method {name} needs phone lattices, and the sources have none; index the "
                "audio without --no-lattices, add phone lattices or sausages, or use the default"
            )
        covered = sum(np.count_nonzero(np.diff(arrays["networks.offsets"])) for arrays in holding)
        if lacking := sum(map(len, segments)) - covered:
            warn(
                f"the method {name} passes over the documents that have no phone lattice: {lacking}"
            )


def _background(archive: Archive, phones: int) -> Background:
    """Count the symbols in an even sample of columns, from 1 so that none is impossible."""
    step = (
        sum(segment.row_count("networks") for segment in archive.segments) // _BACKGROUND_COLUMNS
        + 1
    )
    parts = []
    for number in archive.holding("networks"):
        with reading(segment := archive.segments[number]):
            parts.append(vars(read_network(segment, slice(None, None, step))).values())
    columns = Network(*map(np.concatenate, zip(*parts, strict=True)))

    def frequencies(symbols: Symbols, shares: Floats32, size: int) -> Floats:
        counts = np.bincount(symbols.ravel(), shares.ravel(), size)[:size] + 1.0
        return counts / float(counts.sum())

    return Background(
        frequencies(columns.unigrams, columns.unigram_shares, phones),
        frequencies(columns.bigrams, columns.bigram_shares, phones**2),
        columns.take(np.random.default_rng(0).integers(len(columns), size=_SAMPLE_COLUMNS)),
    )


def _match(query: NetworkQuery, segment: Segment, rows: slice, count: int) -> Matches:
    starts = segment.arrays["networks.start"][rows].astype(np.int64)
    pieces = np.cumsum(np.diff(starts, prepend=0) > _BREAK_TICKS, dtype=np.int32)
    scores, firsts = query.match(read_network(segment, rows), pieces)
    lasts = troughs(np.where(scores > 0, -scores, np.inf), count)
    costs = query.distances(scores[lasts]).clip(-100, 100) * _STEPS
    ends = starts[lasts] + segment.arrays["networks.length"][rows][lasts]
    return Matches(costs.astype(np.int32), starts[firsts[lasts]], ends)
