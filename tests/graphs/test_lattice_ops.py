from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lattice_cases import (
    arcs,
    assert_well_formed,
    lattices,
    path_probabilities,
    sentences,
    weighted_lattices,
)

from pyhmmdist import _core
from pyhmmdist.graphs.hypotheses import Lattice
from pyhmmdist.graphs.lattice_ops import (
    absorb_null_arcs,
    best_path,
    concatenate,
    merge_by_time,
    prune,
)
from pyhmmdist.graphs.path_scores import arc_posteriors


def lattice_of(times, *rows):
    sources, targets, tokens, posteriors = zip(*rows, strict=True)
    indices = np.int32(sources), np.int32(targets)
    return Lattice(np.array(times), *indices, list(tokens), 0 * indices[0], np.array(posteriors))


TWO_CUTS = lattice_of(
    [0, 0.30, 0.31, 0.6],
    (0, 1, "a", 0.25),
    (0, 2, "a", 0.75),
    (1, 3, "b", 0.25),
    (2, 3, "b", 0.45),
    (2, 3, "c", 0.3),
)


@given(weighted_lattices(), st.sampled_from([0, -1e5]))
def test_posteriors_are_sums_over_paths(case, offset):
    lattice, weights = case
    weights = weights + offset * (lattice.sources == 0)
    found = arc_posteriors(len(lattice.times), lattice.sources, lattice.targets, weights)
    assert found == pytest.approx(lattice.posteriors)


@given(lattices)
def test_best_path_is_the_likeliest_with_the_posteriors_at_its_midpoints(lattice):
    probabilities = path_probabilities(lattice)
    words = [arc for arc in max(probabilities, key=probabilities.get) if lattice.tokens[arc]]
    starts, ends = lattice.times[lattice.sources], lattice.times[lattice.targets]
    best = best_path(lattice)
    assert best.tokens == [lattice.tokens[arc] for arc in words]
    assert best.starts.tolist() == starts[words].tolist()
    assert best.variants.tolist() == lattice.variants[words].tolist()
    for token, middle, confidence in zip(
        best.tokens, (best.starts + best.ends) / 2, best.confidences, strict=True
    ):
        there = (np.array(lattice.tokens) == token) & (starts <= middle) & (middle < ends)
        assert confidence == pytest.approx(lattice.posteriors[there].sum())


@given(lattices, st.sampled_from([0, 0.05, 0.2, 0.5, 2]))
def test_pruning_keeps_the_paths_of_likely_and_best_arcs(lattice, floor):
    probabilities = path_probabilities(lattice)
    allowed = {
        *np.flatnonzero(lattice.posteriors >= floor),
        *max(probabilities, key=probabilities.get),
    }
    kept = {arc for path in probabilities if allowed.issuperset(path) for arc in path}
    pruned = prune(lattice, floor)
    assert_well_formed(pruned)
    assert pruned.posteriors.tolist() == lattice.posteriors[sorted(kept)].tolist()
    assert set(arcs(pruned)) <= set(arcs(lattice))


@given(lattices, st.sampled_from([0, 0.01, 0.03, 1]))
def test_merging_loses_no_sentence_and_no_posterior(lattice, tolerance):
    merged = merge_by_time(lattice, tolerance)
    assert_well_formed(merged)
    assert sentences(merged).keys() >= sentences(lattice).keys()
    assert all(start < end for token, start, end, _ in arcs(merged) if token)
    for word in "abc":
        before, after = (
            x.posteriors[[t == word for t in x.tokens]].sum() for x in (lattice, merged)
        )
        assert after == pytest.approx(before)
    for token, start, end, _ in arcs(lattice):
        shifts = [max(abs(s - start), abs(e - end)) for t, s, e, _ in arcs(merged) if t == token]
        assert not token or min(shifts) <= tolerance + 1e-6


def test_merging_moves_the_less_likely_node():
    assert arcs(merge_by_time(TWO_CUTS, 0.01)) == [
        ("a", 0, 0.31, 1),
        ("b", 0.31, 0.6, 0.7),
        ("c", 0.31, 0.6, 0.3),
    ]
    assert arcs(merge_by_time(TWO_CUTS, 0)) == arcs(TWO_CUTS)


def test_merging_leaves_a_lattice_without_real_times():
    for lattice in replace(TWO_CUTS, timed=False), replace(TWO_CUTS, times=np.zeros(4)):
        assert merge_by_time(lattice, 0.05) is lattice


def test_merging_a_short_silence_leaves_one_node():
    merged = merge_by_time(lattice_of([0, 0.01], (0, 1, "", 1.0)), 0.05)
    assert_well_formed(merged)
    assert merged.tokens == []


@given(lattices)
def test_absorbing_null_arcs_keeps_the_probability_of_each_sentence(lattice):
    absorbed = absorb_null_arcs(lattice)
    assert_well_formed(absorbed)
    assert sentences(absorbed) == pytest.approx(sentences(lattice))
    assert all(absorbed.tokens[arc] for arc in np.flatnonzero(absorbed.sources))


@pytest.mark.parametrize(("offset", "first_end"), [(5, 1.6), (1.5, 1.5)])
def test_concatenation_moves_times_and_cuts_overlaps(offset, first_end):
    joined = concatenate([TWO_CUTS, Lattice.empty(), TWO_CUTS], [1, offset, offset])
    assert_well_formed(joined)
    best = best_path(joined)
    assert best.tokens == ["a", "b", "a", "b"]
    assert best.ends == pytest.approx([1.31, first_end, offset + 0.31, offset + 0.6])


def test_an_empty_lattice_passes_through_everything():
    empty = prune(merge_by_time(absorb_null_arcs(concatenate([], [])), 0.02), 0.1)
    assert_well_formed(empty)
    assert best_path(empty).tokens == []


def test_posteriors_rounded_to_zero_still_give_a_path():
    assert best_path(lattice_of([0, 1.0], (0, 1, "a", 0.0))).tokens == ["a"]


def test_kernels_refuse_arcs_that_leave_the_graph():
    with pytest.raises(ValueError, match="targets"):
        _core.spread_scores(np.zeros(2), np.int32([0]), np.int32([2]), np.zeros(1), True)
    with pytest.raises(ValueError, match="weight"):
        _core.spread_scores(np.zeros(2), np.int32([0]), np.int32([1]), np.zeros(0), True)
    with pytest.raises(ValueError, match="targets"):
        _core.node_depths(np.int32([0, 1]), np.int32([1]))
