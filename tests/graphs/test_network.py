from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyhmmdist import _core
from pyhmmdist.formats.lattices.detect import read_lattices
from pyhmmdist.graphs.hypotheses import Lattice
from pyhmmdist.graphs.lattice_ops import likeliest_paths
from pyhmmdist.graphs.network import alternatives, lattice_network, mixture, spelt_out
from pyhmmdist.graphs.path_scores import arc_posteriors

NAMES = ("a", "b")


@st.composite
def lattices(draw):
    chance, nodes = np.random.default_rng(draw(st.integers(0, 1000))), draw(st.integers(2, 6))
    extra = [sorted(chance.choice(nodes, 2, replace=False)) for _ in range(4)]
    sources, targets = np.array(
        sorted([*map(list, pairwise(range(nodes))), *extra]), np.int32
    ).T.copy()
    posteriors = arc_posteriors(nodes, sources, targets, chance.random(len(sources)) / 2)
    tokens = chance.choice(["", *NAMES], len(sources)).tolist()
    times = np.sort(chance.integers(5, size=nodes)) / 10
    return Lattice(times, sources, targets, tokens, 0 * sources, posteriors)


def paths(lattice, node=0):
    """Each path's arcs and probability."""
    leaving = np.flatnonzero(lattice.sources == node)
    if not len(leaving):
        yield (), 1.0
    for arc in leaving:
        share = lattice.posteriors[arc] / lattice.posteriors[leaving].sum()
        yield from (((arc, *rest), share * p) for rest, p in paths(lattice, lattice.targets[arc]))


def spelt(lattice, arcs):
    return tuple(lattice.tokens[arc] for arc in arcs if lattice.tokens[arc])


def strings(lattice):
    totals = Counter()
    for arcs, probability in paths(lattice):
        totals[spelt(lattice, arcs)] += probability
    return dict(totals)


def assert_in_order(lattice):
    assert (lattice.sources < lattice.targets).all()
    assert (np.diff(lattice.sources) >= 0).all()
    assert (np.diff(lattice.times) >= 0).all()


@given(lattices())
def test_every_path_passes_its_pivots_in_order(lattice):
    middles = (lattice.sources + lattice.targets - 1) // 2
    pivots = _core.pivot_arcs(lattice.sources, lattice.targets, middles)
    for arcs, _ in paths(lattice):
        assert (np.diff(pivots[list(arcs)]) > 0).all()


@given(lattice=lattices())
def test_a_network_keeps_the_expected_counts_of_phones_and_pairs(lattice):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("pyhmmdist.graphs.network._LEAST_MASS", 0)
        network, starts, _ = lattice_network(lattice, NAMES)
    unigrams, bigrams = np.zeros(2), np.zeros(4)
    for arcs, probability in paths(lattice):
        phones = [NAMES.index(token) for token in spelt(lattice, arcs)]
        np.add.at(unigrams, phones, probability)
        np.add.at(bigrams, [2 * first + second for first, second in pairwise(phones)], probability)
    for symbols, shares, expected in (
        (network.unigrams, network.unigram_shares, unigrams),
        (network.bigrams, network.bigram_shares, bigrams),
    ):
        counts = np.bincount(symbols.ravel(), shares.ravel(), len(expected))
        np.testing.assert_allclose(counts, expected, atol=2e-3)
    assert (np.diff(starts) >= 0).all()


@given(lattices())
def test_likeliest_paths_add_up_those_that_say_the_same(lattice):
    assert likeliest_paths(lattice, 100) == pytest.approx(strings(lattice))
    assert len(likeliest_paths(lattice, 1)) == 1


@given(lattices())
def test_spelling_out_keeps_each_path_and_its_probability(lattice):
    spellings = {"": (), "a": ("x",), "b": ("y", "z", "y")}
    expected = {
        tuple(phone for word in words for phone in spellings[word]): probability
        for words, probability in strings(lattice).items()
    }
    phones = spelt_out(lattice, [spellings[token] for token in lattice.tokens])
    assert_in_order(phones)
    assert strings(phones) == pytest.approx(expected)


@given(lattices(), lattices())
def test_a_mixture_shares_the_probability_between_two_lattices(first, second):
    mixed, one, other = mixture(first, second, 0.3), strings(first), strings(second)
    assert_in_order(mixed)
    expected = {key: 0.3 * one.get(key, 0) + 0.7 * other.get(key, 0) for key in one | other}
    assert strings(mixed) == pytest.approx(expected)
    assert mixture(Lattice.empty(), second, 0.3) is second


@pytest.mark.filterwarnings("ignore:.*has no times")
@pytest.mark.parametrize(
    "text",
    [
        "allow [ ax 0.8 <eps> 0.2 ] [ l 0.7 r 0.2 <eps> 0.1 ] [ ao 0.8 ow 0.1 <eps> 0.1 ]\n",
        "name allow\nnumaligns 3\nposterior 1\nalign 0 ax 0.8 *DELETE* 0.2\n"
        "align 1 l 0.7 r 0.2 *DELETE* 0.1\nalign 2 ao 0.8 ow 0.1 *DELETE* 0.1\n",
    ],
    ids=["kaldi", "srilm"],
)
def test_shens_figure_1_keeps_its_columns(tmp_path, text):
    (tmp_path / "allow").write_text(text)
    ((_, lattice),) = read_lattices(tmp_path / "allow")
    network, _, _ = lattice_network(lattice, ["ax", "l", "r", "ao", "ow"])
    assert network.unigrams[:, :2].tolist() == [[0, 0], [1, 2], [3, 4]]
    np.testing.assert_allclose(network.epsilons, [0.2, 0.1, 0.1], atol=1e-6)
    np.testing.assert_allclose(network.bigram_shares[0], [0.56, 0.16, 0.064, 0.008], atol=1e-6)


def test_alternatives_share_the_columns_in_which_they_agree():
    lattice = alternatives(["cab", "cbb"], np.array([0.75, 0.25]))
    network, _, _ = lattice_network(lattice, "abc")
    assert network.unigrams[:, 0].tolist() == [2, 0, 1]
    assert network.unigram_shares[:, :2].tolist() == [[1, 0], [0.75, 0.25], [1, 0]]
    assert network.bigrams[:2, 0].tolist() == [6, 1]
