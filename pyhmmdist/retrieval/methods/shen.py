"""Shen, White and Hazen: a query's confusion network against the archive's.

A clip's network is made of its likeliest readings, and a typed term has one for each pronunciation.
A span of a document takes the columns that the index has there.

The paper has a second corpus for the background and IDF. Here they come from the archive, with a
column as a document, since a long recording holds every phone. Examples combine at each place, on
scaled scores, since raw ones grow with an example's length.

Other departures from the paper:
- In Eq. 8, an insertion or deletion has its column's epsilon posterior, and at least 0.03. With
  costs of 0 and 1, neither could happen.
- Eq. 8 is stated for unigrams, so bigrams enter only its hybrid score. With the likelihood ratio, a
  pair of columns is scored by Eq. 1 and 5.
- In Eq. 9, a column of the archive may be passed by its epsilon posterior, as the query's may.
- Each column of the query is mixed with the background, or one missing phone would make a product
  zero.
- Direct matching passes over columns that are mostly epsilon, or one faint column would shift the
  rest of the window.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from pyhmmdist import _core
from pyhmmdist._runtime.arrays import Floats, Floats32, Indices, Longs
from pyhmmdist._runtime.threads import Workers
from pyhmmdist.errors import InputError, warn
from pyhmmdist.graphs.dp.matches import Matches
from pyhmmdist.graphs.dp.metric import UNIT, divergence_metric
from pyhmmdist.graphs.network import MOST_PHONES, Network, Symbols, alternatives, lattice_network
from pyhmmdist.indexing.segments.archive import Archive, reading
from pyhmmdist.indexing.segments.lattice_rows import read_network
from pyhmmdist.indexing.segments.segment import Segment
from pyhmmdist.pronunciation.pronouncer import Pronunciation
from pyhmmdist.retrieval.examples import Example, Reading
from pyhmmdist.retrieval.methods import Collection
from pyhmmdist.retrieval.methods.linear_search import LinearSearch, rated, troughs
from pyhmmdist.retrieval.options import Method, Options
from pyhmmdist.retrieval.table import Candidates

_SMOOTHING = 0.1  # the background's share in each column of the query
_LEAST_EPSILON = 0.03
_LEAST_SHARE = 0.1  # of a phone that Eq. 8, which counts it in full, takes to be in a column
_STAY = 0.1  # Shen's Figure 2
_MOST_EPSILON = 0.6  # of a column that direct matching, which can skip none, is to count
_TINY = 1e-9
_FLOAT = np.finfo(float)  # A long query's product may leave its range at either end.

_ODDS = (-2.1, 11.0, 1.9)  # near a logistic regression on typed and spoken words in read speech
_STEPS = 1 << 20  # in a distance of 1, as a whole number
_BREAK_TICKS = 100  # No match crosses such a pause, and documents lie farther apart.
_BACKGROUND_COLUMNS = 100_000
_SAMPLE_COLUMNS = 2000
_SOFTNESS = 0.1 * UNIT
_READINGS = 20  # that make the network of a clip


class Background(NamedTuple):
    """How often the archive has each symbol, and a stretch of its columns."""

    unigrams: Floats
    bigrams: Floats
    sample: Network


@dataclass(frozen=True, eq=False)
class _Order:
    """The query's columns, for unigrams or for bigrams."""

    table: Floats32  # (symbols, columns), smoothed
    background: Floats32  # (symbols, 1)

    def weighted_by_idf(self) -> "_Order":
        """Each column of the archive counts as a document. A typical symbol keeps its weight."""
        idf = -np.log(self.background)
        return _Order(self.table * (idf / (idf * self.background).sum()), self.background)

    def affinities(self, symbols: Symbols, shares: Floats32, weighting: str) -> Floats32:
        """Eq. 1, or its ratio to Eq. 5."""
        affinities = _core.column_affinities(symbols, shares, self.table)
        if weighting == "llr":
            affinities /= _core.column_affinities(symbols, shares, self.background) + _TINY
        return affinities


class NetworkQuery:
    """`likeness[p, q]`, if given, is from 0 to 1: how easily phone p is heard as q."""

    def __init__(
        self, network: Network, method: Method, background: Background, likeness: Floats32 | None
    ) -> None:
        solid = network.take(_solid_columns(network)) or network
        if method.name == "direct":
            network = solid
        size = len(background.unigrams)
        phones = _dense(network.unigrams, network.unigram_shares, size)
        pairs = _dense(network.bigrams, network.bigram_shares, size**2)
        present = (phones >= _LEAST_SHARE).astype(float)
        if likeness is not None:
            present = (present[:, :, None] * likeness).max(axis=1)
            phones = _softened(phones, background.unigrams, lambda rows: rows @ likeness)
            pairs = _softened(
                pairs,
                background.bigrams,
                lambda rows: (likeness @ rows.reshape(-1, size, size) @ likeness).reshape(
                    rows.shape
                ),
            )
        self._method = method
        self._epsilons = np.maximum(network.epsilons, np.float32(_LEAST_EPSILON))
        self._phones = _order(phones, background.unigrams)
        self._pairs = _order(pairs, background.bigrams)
        self._present = _Order(np.ascontiguousarray(present.T, np.float32), self._phones.background)
        if method.weighting == "idf":
            self._pairs = self._pairs.weighted_by_idf()
            if method.name != "viterbi":  # Its hybrid score weights the bigrams alone.
                self._phones = self._phones.weighted_by_idf()
        # A doubtful query fits a place that is sure of its likeliest phones better than itself.
        self._best = float(
            max(self._alone(best_case).max() for best_case in (network, _sure(solid, size)))
        )
        self._chance = float(np.median(self._alone(background.sample)))

    def match(self, archive: Network, pieces: Indices) -> tuple[Floats, Indices]:
        """The score of the match that ends in each column, and the column where it begins."""
        if self._method.name == "direct":
            return self._direct(archive, pieces)
        if self._method.name == "viterbi":
            return self._viterbi(archive, pieces)
        affinities = self._emissions(archive)
        return _core.match_forward(affinities, pieces, self._epsilons, archive.epsilons, _STAY)

    def distances(self, scores: Floats) -> Floats:
        """Put scores on a scale from 0, for a perfect match, to 1, for a typical place."""
        return (self._best - _logs(scores)) / max(self._best - self._chance, 0.1)

    def _direct(self, archive: Network, pieces: Indices) -> tuple[Floats, Indices]:
        weighting, solid = self._method.weighting, _solid_columns(archive)
        scores, firsts = np.zeros(len(archive)), np.zeros(len(archive), np.int32)
        archive = archive.take(solid)
        affinities = self._phones.affinities(archive.unigrams, archive.unigram_shares, weighting)
        if self._method.order == "bigram":  # The last column has no next phone.
            pairs = self._pairs.affinities(archive.bigrams, archive.bigram_shares, weighting)
            affinities[:, :-1] = pairs[:, :-1]
        scores[solid], beginnings = _core.match_columns(affinities, pieces[solid])
        firsts[solid] = solid[beginnings]
        return scores, firsts

    def _viterbi(self, archive: Network, pieces: Indices) -> tuple[Floats, Indices]:
        symbols, shares = archive.unigrams, archive.unigram_shares
        weighting, gains = self._method.weighting, None
        if weighting == "llr":  # Eq. 8 is no likelihood, so it has no ratio.
            affinities = self._emissions(archive)
        else:  # Eq. 8 counts the share of each column that the other has too.
            present = (shares >= _LEAST_SHARE).astype(np.float32)
            affinities = self._present.affinities(symbols, shares, "plain")
            affinities += self._phones.affinities(symbols, present, "plain")
            affinities /= 2
        if weighting == "idf":
            gains = self._pairs.affinities(archive.bigrams, archive.bigram_shares, weighting)
            gains += self._phones.affinities(symbols, shares, weighting)
        insertions = np.maximum(archive.epsilons, np.float32(_LEAST_EPSILON))
        return _core.match_edits(affinities, pieces, self._epsilons, insertions, gains)

    def _emissions(self, archive: Network) -> Floats32:
        weighting = self._method.weighting
        affinities = self._phones.affinities(archive.unigrams, archive.unigram_shares, weighting)
        if weighting == "llr":  # The ratio has lost the chance that the column is there at all.
            affinities *= 1 - archive.epsilons[:, None]
        return affinities

    def _alone(self, network: Network) -> Floats:
        return _logs(self.match(network, np.zeros(len(network), np.int32))[0])


def _logs(scores: Floats) -> Floats:
    logs: Floats = np.log(scores.clip(_FLOAT.tiny, _FLOAT.max))
    return logs


def _solid_columns(network: Network) -> Longs:
    return np.flatnonzero(network.epsilons <= _MOST_EPSILON)


def _sure(network: Network, size: int) -> Network:
    shares, bigrams = np.zeros_like(network.unigram_shares), network.bigrams.copy()
    shares[:, 0] = 1
    bigrams[:-1, 0] = network.unigrams[:-1, 0] * size + network.unigrams[1:, 0]
    return Network(network.unigrams, shares, bigrams, shares)


def _softened(columns: Floats, background: Floats, blur: Callable[[Floats], Floats]) -> Floats:
    """Hand each symbol's share to those like it, in proportion to how often the archive has them.

    Otherwise a symbol that the archive hardly has would get a huge likelihood ratio.
    """
    return blur(columns / blur(background)) * background


def _dense(symbols: Symbols, shares: Floats32, size: int) -> Floats:
    table = np.zeros((len(symbols), size))
    np.add.at(table, (np.arange(len(symbols))[:, None], symbols), shares)
    return table


def _order(columns: Floats, background: Floats) -> _Order:
    """Make each column a distribution, given that it is not empty."""
    masses = np.maximum(columns.sum(axis=1, keepdims=True), _TINY)
    table = (1 - _SMOOTHING) * columns / masses + _SMOOTHING * background
    return _Order(np.ascontiguousarray(table.T, np.float32), background[:, None].astype(np.float32))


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
