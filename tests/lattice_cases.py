"""Small random lattices, and brute force over their paths."""

from collections import defaultdict

import numpy as np
from hypothesis import strategies as st

from pyhmmdist.graphs.hypotheses import Lattice


def paths(sources, targets, node, end):
    """Every path from `node` to `end`, as a list of arcs."""
    if node == end:
        yield []
    for arc, source in enumerate(sources):
        if source == node:
            yield from ([arc, *rest] for rest in paths(sources, targets, targets[arc], end))


def path_probabilities(lattice):
    leaving = np.bincount(lattice.sources, lattice.posteriors)
    shares = lattice.posteriors / leaving[lattice.sources]
    found = paths(lattice.sources, lattice.targets, 0, len(lattice.times) - 1)
    return {tuple(path): shares[path].prod() for path in found}


def sentences(lattice):
    """The probability of each sequence of words."""
    totals = defaultdict(float)
    for path, probability in path_probabilities(lattice).items():
        totals[" ".join(filter(None, (lattice.tokens[arc] for arc in path)))] += probability
    return dict(totals)


def arcs(lattice):
    """(token, start, end, posterior) of each arc, rounded and sorted."""
    starts, ends = lattice.times[lattice.sources], lattice.times[lattice.targets]
    columns = (np.round(column, 4).tolist() for column in (starts, ends, lattice.posteriors))
    return sorted(zip(lattice.tokens, *columns, strict=True))


def assert_well_formed(lattice):
    nodes = len(lattice.times)
    for indices in lattice.sources, lattice.targets, lattice.variants:
        assert indices.dtype == np.int32
        assert indices.flags.c_contiguous
        assert len(indices) == len(lattice.tokens) == len(lattice.posteriors)
    assert np.isfinite(lattice.times).all()
    assert (np.diff(lattice.times) >= 0).all()
    assert (np.diff(lattice.sources) >= 0).all()
    assert (lattice.sources < lattice.targets).all()
    assert set(lattice.sources.tolist()) == set(range(nodes - 1))
    assert set(lattice.targets.tolist()) == set(range(1, nodes))
    assert ((lattice.posteriors >= 0) & (lattice.posteriors <= 1)).all()


@st.composite
def weighted_lattices(draw):
    """A lattice, and the log weights from which its posteriors come."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    nodes = draw(st.integers(2, 8))
    ends = [(node, random.integers(node + 1, nodes)) for node in range(nodes - 1)]
    ends += [(random.integers(node), node) for node in range(1, nodes)]
    sources, targets = np.array(sorted(ends), dtype=np.int32).T.copy()
    times = np.cumsum([0, *random.choice([0, 1, 1, 2, 9], nodes - 1)]) / 100
    lasting = times[sources] < times[targets]
    tokens = [str(random.choice(["", "a", "b", "c"])) if lasts else "" for lasts in lasting]
    weights = random.normal(size=len(tokens))
    posteriors = np.zeros(len(tokens))
    for path in paths(sources, targets, 0, nodes - 1):
        posteriors[path] += np.exp(weights[path].sum())
    posteriors = np.minimum(posteriors / posteriors[sources == 0].sum(), 1)
    variants = random.integers(2, size=len(tokens), dtype=np.int32) * np.int32(
        list(map(bool, tokens))
    )
    return Lattice(times, sources, targets, tokens, variants, posteriors), weights


lattices = weighted_lattices().map(lambda case: case[0])
