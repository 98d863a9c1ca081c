"""The kernels that compare strings and score candidates, against plain versions."""

import math
from bisect import bisect_left
from functools import cache

import numpy as np
import pytest
from corpus_cases import RandomCosts, flat, letters, offsets, random_word, strings

from pyhmmdist import _core

seeds = pytest.mark.parametrize("seed", range(6))


def random_strings(chance, count):
    """The first is empty."""
    return [[], *(letters(random_word(chance, 7)) for _ in range(count - 1))]


@seeds
def test_the_cheapest_string_of_each_group_is_chosen(seed):
    chance = np.random.default_rng(seed)
    costs, wanted, heard = (
        RandomCosts(chance),
        random_strings(chance, 8),
        random_strings(chance, 30),
    )
    bounds, groups = np.array([0, 3, 3, 4, 8], np.int32), chance.integers(0, 4, len(heard))
    extras = chance.integers(0, 50, len(wanted), np.int32)
    found = _core.cheapest_choices(
        costs.table, strings(wanted), bounds, extras, strings(heard), groups
    )
    for string, group, (choice, cost) in zip(heard, groups, found.T.tolist(), strict=True):
        choices = range(bounds[group], bounds[group + 1])
        totals = [(extras[n] + costs.distance(wanted[n], string), n) for n in choices]
        assert (cost, choice) == min(totals, default=(0, -1))


def alignments(costs, wanted, heard):
    """Every way to edit one string into another, as each wanted symbol's partner and its cost.

    An insertion is charged to the wanted symbol before it, or else to the first.
    """

    def onward(steps, pending, wanted, heard):
        if not wanted and not heard:
            yield steps
        if wanted and heard:
            step = heard[0], pending + costs.pairs[wanted[0], heard[0]]
            yield from onward([*steps, step], 0, wanted[1:], heard[1:])
        if wanted:
            step = -1, pending + costs.deletions[wanted[0]]
            yield from onward([*steps, step], 0, wanted[1:], heard)
        if heard and steps:
            partner, cost = steps[-1]
            step = partner, cost + costs.insertions[heard[0]]
            yield from onward([*steps[:-1], step], 0, wanted, heard[1:])
        elif heard:
            yield from onward([], pending + costs.insertions[heard[0]], wanted, heard[1:])

    return onward([], 0, wanted, heard)


@seeds
def test_an_alignment_is_one_of_the_cheapest(seed):
    chance = np.random.default_rng(seed)
    costs = RandomCosts(chance)
    wanted = [letters(random_word(chance)) for _ in range(8)]
    heard = [[], *(letters(random_word(chance)) for _ in range(7))]
    choices = chance.permutation(8).astype(np.int32)
    steps = _core.align_strings(costs.table, strings(wanted), choices, strings(heard)).T
    cuts = offsets([wanted[choice] for choice in choices])[1:-1]
    for choice, string, found in zip(choices, heard, np.split(steps, cuts), strict=True):
        every = list(alignments(costs, wanted[choice], string))
        assert list(map(tuple, found.tolist())) in every
        assert found[:, 1].sum() == min(sum(cost for _, cost in way) for way in every)


@seeds
def test_edits_are_described_by_their_alignment(seed):
    chance = np.random.default_rng(seed)
    costs, vowels = RandomCosts(chance), np.array([1, 0, 0, 1], np.uint8)
    words = [letters(random_word(chance)) for _ in range(3)]
    wanted, word_ends = flat(words, np.int64), np.zeros(len(flat(words)), np.uint8)
    word_ends[offsets(words)[1:] - 1] = 1
    for heard in (wanted.tolist(), wanted.tolist()[1:], *random_strings(chance, 8)):
        pair = strings([wanted]), np.zeros(1, np.int32), strings([heard])
        partners, shares = _core.align_strings(costs.table, *pair)
        losses = shares - costs.pairs[wanted, wanted]
        is_flaw = (losses > 0) | (partners != wanted)
        flaws = np.flatnonzero(is_flaw)
        by_word = np.split(np.arange(len(wanted)), offsets(words)[1:-1])
        expected = [
            len(wanted),
            len(heard),
            -costs.distance(wanted, heard),
            losses.sum(),
            max(0, *losses),
            (partners == wanted).sum(),
            (partners < 0).sum(),
            min(flaws, default=len(wanted)),
            len(wanted) - 1 - max(flaws, default=-1),
            max(0, *(losses[word].sum() / (len(word) + 1) for word in by_word)),
            min(-shares[word].sum() for word in by_word),
            sum(is_flaw[word].any() for word in by_word),
            vowels[wanted].sum(),
            vowels[heard].sum(),
            vowels[wanted] @ losses,
        ]
        found = _core.describe_edits(costs.table, pair[0], word_ends, *pair[1:], vowels)
        assert found[:, 0].tolist() == pytest.approx(expected)


@seeds
def test_warping_takes_the_cheapest_path_through_two_chains(seed):
    chance = np.random.default_rng(seed)
    table, weights, gap = chance.random((4, 4), np.float32), chance.random(4, np.float32), 0.3
    wanted, heard = [[], *random_strings(chance, 9)], [*random_strings(chance, 9), []]

    @cache
    def cheapest(one, other):
        if not one or not other:
            return math.inf if one or other else 0
        rest = cheapest(one[:-1], other[:-1])
        rest = min(rest, gap + cheapest(one[:-1], other), gap + cheapest(one, other[:-1]))
        return rest + weights[one[-1]] * table[one[-1], other[-1]]

    found = _core.warp_states(strings(wanted), strings(heard), table, weights, gap)
    expected = list(map(cheapest, map(tuple, wanted), map(tuple, heard)))
    assert found.tolist() == pytest.approx(expected, rel=1e-5)


def test_strings_and_costs_that_do_not_fit_are_refused():
    table, one = RandomCosts(np.random.default_rng(0)).table, np.zeros(1, np.int32)
    faults = {
        "has no costs": lambda: strings([[4]]),
        "too long": lambda: strings([[0] * 20_000]),
        "out of range": lambda: _core.EditTable([[256]], [1], [1]),
        "must not gain": lambda: _core.EditTable([[0]], [-1], [1]),
        "a symbol has": lambda: _core.align_strings(table, strings([[4]], 5), one, strings([[0]])),
        "choices must": lambda: _core.align_strings(table, strings([[0]]), one + 1, strings([[0]])),
    }
    for message, attempt in faults.items():
        with pytest.raises(ValueError, match=message):
            attempt()


@pytest.mark.parametrize("depth", [0, 1, 4])
@pytest.mark.parametrize("rows", [0, 1, 130])
def test_each_row_adds_up_the_leaves_that_it_reaches(depth, rows):
    chance, inner = np.random.default_rng(depth), 2**depth - 1
    # Whole numbers, so that features often equal their thresholds.
    features = chance.choice([-np.inf, 0, 1, 2, np.inf, np.nan], (rows, 5)).astype(np.float32)
    columns = chance.integers(0, 5, (7, inner), np.int32)
    thresholds = chance.integers(0, 3, (7, inner)).astype(np.float32)
    leaves = chance.random((7, inner + 1), np.float32)

    def leaf(row, tree):
        node = 0
        while node < inner:
            node = 2 * node + (2 if row[columns[tree, node]] > thresholds[tree, node] else 1)
        return float(leaves[tree, node - inner])

    expected = [sum(leaf(row, tree) for tree in range(7)) for row in features]
    assert _core.sum_trees(features, columns, thresholds, leaves).tolist() == pytest.approx(
        expected
    )


def test_trees_that_point_nowhere_are_refused():
    features, columns = np.zeros((1, 2), np.float32), np.zeros((1, 1), np.int32)
    with pytest.raises(ValueError, match="columns must lie"):
        _core.sum_trees(features, columns + 2, features[:, :1], features)
    with pytest.raises(ValueError, match="not complete"):
        _core.sum_trees(features, columns, features[:, :1], features[:, :1])


@pytest.mark.parametrize("units", [0, 1, 37])
@pytest.mark.parametrize("rows", [0, 1, 9])
def test_the_network_weighs_its_rectified_units(units, rows):
    chance = np.random.default_rng(units)
    features = chance.choice([-np.inf, -3, -0.5, 0, 0.25, 2, np.inf], (rows, 5)).astype(np.float32)
    limits = np.sort(chance.normal(size=(5, 2))).astype(np.float32)
    weights = chance.standard_normal((5, units), np.float32)
    biases, outputs = chance.standard_normal((2, units), np.float32)
    expected = np.maximum(features.clip(*limits.T).astype(float) @ weights + biases, 0) @ outputs
    found = _core.run_network(features, limits, weights, biases, outputs)
    assert found == pytest.approx(expected, abs=1e-4)


def test_a_network_of_other_sizes_is_refused():
    square, pair = np.zeros((2, 2), np.float32), np.zeros(2, np.float32)
    with pytest.raises(ValueError, match="features do not fit"):
        _core.run_network(square, square[:1], square, pair, pair)
    with pytest.raises(ValueError, match="two limits"):
        _core.run_network(square, np.zeros((2, 1), np.float32), square, pair, pair)
    with pytest.raises(ValueError, match="units do not fit"):
        _core.run_network(square, square, square, pair, pair[:1])


@seeds
def test_pairs_are_counted_as_bisection_counts_them(seed):
    chance = np.random.default_rng(seed)
    known, pairs = (
        sorted(chance.integers(0, 5, (3 * seed, 2)).tolist()),
        chance.integers(-1, 6, (40, 2)),
    )
    found = _core.count_before(*np.array(known, np.int64).reshape(-1, 2).T.copy(), *pairs.T.copy())
    assert found.tolist() == [bisect_left(known, pair) for pair in pairs.tolist()]


@seeds
def test_runs_beat_those_of_their_group_that_they_touch(seed):
    chance, size = np.random.default_rng(seed), 12 * seed
    groups, firsts = chance.integers(0, 3, size), chance.integers(0, 30, size)
    lasts, priorities = firsts + chance.choice([0, 1, 2, 9], size), chance.integers(0, 4, size) / 2
    kept = []
    for run in sorted(range(size), key=lambda run: (-priorities[run], firsts[run], lasts[run])):
        rivals = (other for other in kept if groups[other] == groups[run])
        if all(lasts[other] < firsts[run] or lasts[run] < firsts[other] for other in rivals):
            kept.append(run)
    found = _core.unbeaten_runs(groups, firsts, lasts, priorities)
    assert np.flatnonzero(found).tolist() == sorted(kept)
