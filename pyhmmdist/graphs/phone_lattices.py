"""One lattice of phones from all that a recogniser heard, whether as words or as phones."""

from collections.abc import Sequence

import numpy as np

from pyhmmdist._runtime.arrays import Floats, Longs
from pyhmmdist.graphs.lattice import Lattice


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
