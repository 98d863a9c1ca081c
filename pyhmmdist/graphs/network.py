"""Confusion networks of phones, and the lattices of phones from which they are made.

A network is a row of columns, each with the phones that may stand there.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyhmmdist import _core
from pyhmmdist._runtime.arrays import Floats, Floats32, Indices, Longs
from pyhmmdist.graphs.arcs import Runs
from pyhmmdist.graphs.hypotheses import Lattice
from pyhmmdist.graphs.path_scores import arc_shares

Symbols = NDArray[np.uint16]

MOST_PHONES = 255  # so that a phone fits in one byte, and a pair in two
WIDTH = 4  # symbols that a column keeps

_LEAST_MASS = 0.2  # A column that is more surely empty than this is dropped.
_LEAST_PAIR = 1e-3


@dataclass(frozen=True, eq=False)
class Network:
    """Arrays of (columns, WIDTH), likeliest first. What the shares lack of 1 is epsilon's.

    A bigram is a phone of the column and the next one spoken, as first × phones + second.
    """

    unigrams: Symbols
    unigram_shares: Floats32
    bigrams: Symbols
    bigram_shares: Floats32

    def __len__(self) -> int:
        return len(self.unigrams)

    @property
    def epsilons(self) -> Floats32:
        epsilons: Floats32 = np.maximum(1 - self.unigram_shares @ np.ones(WIDTH, np.float32), 0)
        return epsilons

    def take(self, columns: Longs) -> "Network":
        return Network(*(array.take(columns, axis=0) for array in vars(self).values()))


def lattice_network(lattice: Lattice, names: Sequence[str]) -> tuple[Network, Floats, Floats]:
    """Collapse a lattice of the phones that a model `names`. Also returns the columns' times.

    The arcs of a column all pass one instant, so no path has two of them, and paths keep their
    order. A lattice that is a confusion network already keeps its columns.
    """
    ids = {"": -1} | {name: number for number, name in enumerate(names)}
    phones = np.array([ids[token] for token in lattice.tokens], np.int32)
    arcs = np.flatnonzero(phones >= 0)
    arcs = arcs[np.argsort(-lattice.posteriors[arcs], kind="stable")]
    sources, targets = lattice.sources[arcs], lattice.targets[arcs]
    posteriors = lattice.posteriors[arcs]
    starts, ends = lattice.times[sources], lattice.times[targets]
    middles = lattice.times.searchsorted((starts + ends) / 2, "right") - 1
    pivots = _core.pivot_arcs(sources, targets, middles.clip(sources, targets - 1).astype(np.int32))
    _, leaders, columns = np.unique(pivots, return_index=True, return_inverse=True)
    masses = np.minimum(np.bincount(columns, posteriors), 1)

    unigrams, shares = _likeliest(columns, phones[arcs], posteriors, len(leaders))
    shares *= (masses / np.maximum(shares.sum(axis=1), 1e-9))[:, None]
    firsts, seconds, chances = _successions(lattice, phones, arcs)
    bigrams = _likeliest(
        columns[firsts], phones[arcs[firsts]] * len(names) + seconds, chances, len(leaders)
    )
    kept = np.flatnonzero(masses >= _LEAST_MASS)
    network = Network(unigrams, shares, *bigrams).take(kept)
    return network, np.maximum.accumulate(starts[leaders[kept]]), ends[leaders[kept]]


def _successions(lattice: Lattice, phones: Indices, arcs: Longs) -> tuple[Longs, Indices, Floats]:
    """Each (place in `arcs`, next phone, posterior of the pair), looking through null arcs."""
    onward = arc_shares(lattice.sources, lattice.posteriors)
    offsets = lattice.sources.searchsorted(np.arange(len(lattice.times) + 1))
    firsts, latest, chances = np.arange(len(arcs)), arcs, lattice.posteriors[arcs]
    found = [(firsts[:0], phones[:0], chances[:0])]
    while len(firsts):
        nodes = lattice.targets[latest]
        counts = offsets[nodes + 1] - offsets[nodes]
        latest = Runs(offsets[nodes], offsets[nodes + 1]).indices()
        firsts, chances = firsts.repeat(counts), chances.repeat(counts) * onward[latest]
        spoken = phones[latest] >= 0
        found.append((firsts[spoken], phones[latest[spoken]], chances[spoken]))
        going = ~spoken & (chances >= _LEAST_PAIR)
        firsts, latest, chances = firsts[going], latest[going], chances[going]
    places, seconds, posteriors = map(np.concatenate, zip(*found, strict=True))
    return places, seconds, posteriors


def _likeliest(
    columns: Longs, symbols: NDArray[Any], posteriors: Floats, size: int
) -> tuple[Symbols, Floats32]:
    keys, which = np.unique(columns.astype(np.int64) << 16 | symbols, return_inverse=True)
    totals = np.bincount(which, posteriors)
    order = np.lexsort((-totals, keys >> 16))
    keys, totals = keys[order], totals[order]
    rows = keys >> 16
    ranks = np.arange(len(rows)) - rows.searchsorted(rows)
    kept = ranks < WIDTH
    best, shares = np.zeros((size, WIDTH), np.uint16), np.zeros((size, WIDTH), np.float32)
    best[rows[kept], ranks[kept]] = keys[kept] & 0xFFFF
    shares[rows[kept], ranks[kept]] = np.minimum(totals[kept], 1)
    return best, shares


def spelt_out(lattice: Lattice, spellings: Sequence[Sequence[str]]) -> Lattice:
    """Replace each arc by a chain of its phones, which share its time evenly."""
    chains = [spelling or ("",) for spelling in spellings]
    sizes = np.array(list(map(len, chains)), np.int64)
    owners = np.repeat(np.arange(len(chains)), sizes)
    places = np.arange(len(owners)) - (np.cumsum(sizes) - sizes)[owners]
    sources, targets = lattice.sources[owners], lattice.targets[owners]

    inner, nodes = np.flatnonzero(places), np.arange(len(lattice.times))
    shares = places[inner] / sizes[owners[inner]]

    def with_inner_nodes(values: Floats | Longs) -> Floats:
        low, high = values[sources[inner]], values[targets[inner]]
        return np.concatenate([values, low + shares * (high - low)])

    times, ranks = with_inner_nodes(lattice.times), with_inner_nodes(nodes)
    sources[inner] = targets[inner - 1] = len(nodes) + np.arange(len(inner))
    tokens = [phone for chain in chains for phone in chain]
    arcs = Lattice(times, sources, targets, tokens, 0 * sources, lattice.posteriors[owners])
    return _renumbered(arcs, np.lexsort((ranks, times)))


def alternatives(spellings: Sequence[Sequence[str]], posteriors: Floats) -> Lattice:
    """Strings of phones side by side, over one second."""
    zeros = np.zeros(len(spellings), np.int32)
    arcs = Lattice(np.arange(2.0), zeros, zeros + 1, [""] * len(zeros), zeros, posteriors)
    return spelt_out(arcs, spellings)


def mixture(first: Lattice, second: Lattice, share: float) -> Lattice:
    """The paths of both; `share` of the probability goes to those of the first."""
    if not (first.tokens and second.tokens):
        return first if first.tokens else second
    times = np.concatenate([first.times, second.times])
    middle, end = 1 + len(first.times), 1 + len(times)  # A new node stands at either end.
    sources = np.r_[first.sources + 1, second.sources + middle, 0, 0, middle - 1, end - 1]
    targets = np.r_[first.targets + 1, second.targets + middle, 1, middle, end, end]
    shares = share, 1 - share
    arcs = Lattice(
        np.r_[times.min(), times, times.max()],
        sources,
        targets,
        [*first.tokens, *second.tokens, *[""] * 4],
        np.r_[first.variants, second.variants, np.zeros(4, np.int32)],
        np.r_[first.posteriors * shares[0], second.posteriors * shares[1], shares, shares],
    )
    return _renumbered(arcs, np.argsort(arcs.times, kind="stable"))


def _renumbered(arcs: Lattice, order: Longs) -> Lattice:
    """Put the nodes in this order, and sort the arcs by source."""
    numbers = np.argsort(order).astype(np.int32)
    by_source = np.argsort(numbers[arcs.sources], kind="stable")
    return Lattice(
        arcs.times[order],
        numbers[arcs.sources[by_source]],
        numbers[arcs.targets[by_source]],
        [arcs.tokens[arc] for arc in by_source.tolist()],
        arcs.variants[by_source],
        arcs.posteriors[by_source],
    )
