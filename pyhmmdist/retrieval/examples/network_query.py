"""A confusion network made ready to match, in one of Shen, White and Hazen's three ways."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyhmmdist import _core
from pyhmmdist._runtime.arrays import Floats, Floats32, Indices
from pyhmmdist.graphs.network import Network, Symbols
from pyhmmdist.retrieval.methods import Method

_SMOOTHING = 0.1  # the background's share in each column of the query
_LEAST_EPSILON = 0.03
_STAY = 0.1  # Shen's Figure 2
_TINY = 1e-9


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
    """`confusions[p, q]`, if given, is the chance that phone p is heard as q."""

    def __init__(
        self, network: Network, method: Method, background: Background, confusions: Floats | None
    ) -> None:
        size = len(background.unigrams)
        phones = _dense(network.unigrams, network.unigram_shares, size)
        pairs = _dense(network.bigrams, network.bigram_shares, size**2)
        present = (phones > 0).astype(float)
        if confusions is not None:
            phones, present = phones @ confusions, present @ confusions
            pairs = (confusions.T @ pairs.reshape(-1, size, size) @ confusions).reshape(pairs.shape)
        self._method = method
        self._epsilons = np.maximum(network.epsilons, np.float32(_LEAST_EPSILON))
        self._phones = _order(phones, background.unigrams)
        self._pairs = _order(pairs, background.bigrams)
        self._present = _Order(np.ascontiguousarray(present.T, np.float32), self._phones.background)
        if method.weighting == "idf":
            self._pairs = self._pairs.weighted_by_idf()
            if method.name != "viterbi":  # Its hybrid score weights the bigrams alone.
                self._phones = self._phones.weighted_by_idf()
        self._best = float(self._alone(network).max())
        self._chance = float(np.median(self._alone(background.sample)))

    def match(self, archive: Network, pieces: Indices) -> tuple[Floats, Indices]:
        """The score of the match that ends in each column, and the column where it begins."""
        if self._method.name == "direct":
            return self._direct(archive, pieces)
        if self._method.name == "viterbi":
            return self._viterbi(archive, pieces)
        weighting, epsilons = self._method.weighting, archive.epsilons
        affinities = self._phones.affinities(archive.unigrams, archive.unigram_shares, weighting)
        if weighting == "llr":  # The ratio has lost the chance that the column is there at all.
            affinities *= 1 - epsilons[:, None]
        return _core.match_forward(affinities, pieces, self._epsilons, epsilons, _STAY)

    def distances(self, scores: Floats) -> Floats:
        """Put scores on a scale from 0, for the query itself, to 1, for a typical place."""
        return (self._best - self._logs(scores)) / max(self._best - self._chance, 0.1)

    def _direct(self, archive: Network, pieces: Indices) -> tuple[Floats, Indices]:
        weighting = self._method.weighting
        affinities = self._phones.affinities(archive.unigrams, archive.unigram_shares, weighting)
        if self._method.order == "bigram":  # The last column has no next phone.
            pairs = self._pairs.affinities(archive.bigrams, archive.bigram_shares, weighting)
            affinities[:, :-1] = pairs[:, :-1]
        return _core.match_columns(affinities, pieces)

    def _viterbi(self, archive: Network, pieces: Indices) -> tuple[Floats, Indices]:
        """Eq. 8 counts the share of each column that the other has too."""
        symbols, shares, weighting = (
            archive.unigrams,
            archive.unigram_shares,
            self._method.weighting,
        )
        affinities = self._present.affinities(symbols, shares, "plain")
        affinities += self._phones.affinities(symbols, np.sign(shares), "plain")
        affinities /= 2
        gains = None
        if weighting == "llr":
            affinities /= (
                _core.column_affinities(symbols, np.sign(shares), self._phones.background) + _TINY
            )
        elif weighting == "idf":
            gains = self._pairs.affinities(archive.bigrams, archive.bigram_shares, weighting)
            gains += self._phones.affinities(symbols, shares, weighting)
        insertions = np.maximum(archive.epsilons, np.float32(_LEAST_EPSILON))
        return _core.match_edits(affinities, pieces, self._epsilons, insertions, gains)

    def _alone(self, network: Network) -> Floats:
        return self._logs(self.match(network, np.zeros(len(network), np.int32))[0])

    def _logs(self, scores: Floats) -> Floats:
        is_hybrid = (self._method.name, self._method.weighting) == ("viterbi", "idf")
        return scores if is_hybrid else np.log(np.maximum(scores, np.finfo(float).tiny))


def _dense(symbols: Symbols, shares: Floats32, size: int) -> Floats:
    table = np.zeros((len(symbols), size))
    np.add.at(table, (np.arange(len(symbols))[:, None], symbols), shares)
    return table


def _order(columns: Floats, background: Floats) -> _Order:
    """Make each column a distribution, given that it is not empty."""
    masses = np.maximum(columns.sum(axis=1, keepdims=True), _TINY)
    table = (1 - _SMOOTHING) * columns / masses + _SMOOTHING * background
    return _Order(np.ascontiguousarray(table.T, np.float32), background[:, None].astype(np.float32))
