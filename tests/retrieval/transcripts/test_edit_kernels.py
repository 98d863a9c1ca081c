"""The kernels of the search in transcripts, against plain recursion."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyhmmdist import _core
from pyhmmdist._runtime.ragged import Ragged

KINDS = 4
symbols = st.lists(st.integers(0, KINDS - 1), max_size=5)
some_symbols = symbols.filter(len)
seeds = st.integers(0, 2**32 - 1)


def strings(rows):
    return _core.Strings(*Ragged.of(rows), KINDS)


def random_costs(seed):
    chance = np.random.default_rng(seed)
    shapes = ((-9, (KINDS, KINDS)), (0, KINDS), (0, KINDS))
    return [chance.integers(least, 10, shape, np.int16) for least, shape in shapes]


def plain_cost(wanted, heard, pairs, deletions, insertions):
    @cache
    def cost(i, j):
        steps = [] if i or j else [0]
        if i and j:
            steps.append(cost(i - 1, j - 1) + int(pairs[wanted[i - 1], heard[j - 1]]))
        if i:
            steps.append(cost(i - 1, j) + int(deletions[wanted[i - 1]]))
        if j:
            steps.append(cost(i, j - 1) + int(insertions[heard[j - 1]]))
        return min(steps)

    return cost(len(wanted), len(heard))


@given(st.lists(st.tuples(symbols, symbols), max_size=4), seeds)
def test_alignments_cost_what_recursion_says(pairs, seed):
    costs, each = random_costs(seed), np.arange(len(pairs), dtype=np.int32)
    wanted, heard = ([pair[side] for pair in pairs] for side in (0, 1))
    totals, partners, shares = _core.align_strings(
        strings(wanted), strings(heard), each, each, *costs, True
    )
    assert totals.tolist() == [plain_cost(*pair, *costs) for pair in pairs]
    rows = Ragged.of(wanted)
    assert (rows.sums(shares) == totals)[rows.sizes > 0].all()
    for own, said in zip(np.split(partners, rows.offsets[1:-1]), heard, strict=False):
        rest = iter(said)
        assert all(partner in rest for partner in own[own >= 0])


@given(st.lists(symbols, max_size=4), st.data(), some_symbols, seeds, st.booleans())
def test_each_row_gets_the_cheapest_words_that_end_there(words, data, wanted, seed, anywhere):
    words = [[], *words]
    entries = data.draw(st.lists(st.integers(0, len(words) - 1), max_size=7))
    pairs, deletions, insertions = costs = random_costs(seed)
    edits = np.ascontiguousarray(pairs[wanted].T), deletions[wanted], insertions
    run = np.array([0]), np.array([len(entries)])
    found = _core.match_words(
        np.array(entries, np.uint32), *run, strings(words), *edits, 0, anywhere
    )

    def cost(first, last):
        heard = [own for entry in entries[first : last + 1] for own in words[entry]]
        if not anywhere:
            return plain_cost(wanted, heard, *costs)
        stops = range(len(heard) - len(words[entries[last]]) + 1, len(heard) + 1)
        return min(plain_cost(wanted, heard[a:b], *costs) for b in stops for a in range(b + 1))

    assert found[0].tolist() == [row for row, entry in enumerate(entries) if words[entry]]
    for last, first, least in found.T.tolist():
        firsts = [row for row in range(last + 1) if 0 not in entries[row:last]]
        assert least == cost(first, last) == min(cost(row, last) for row in firsts)


@given(symbols, symbols, seeds)
def test_warping_costs_what_recursion_says(wanted, heard, seed):
    chance, first = np.random.default_rng(seed), np.zeros(1, np.int32)
    table, weights = chance.random((KINDS, KINDS), np.float32), chance.random(KINDS, np.float32)

    @cache
    def cost(i, j):
        if not (i and j):
            return np.inf if i or j else 0
        before = min(cost(i - 1, j - 1), cost(i - 1, j) + 0.25, cost(i, j - 1) + 0.25)
        return before + weights[wanted[i - 1]] * table[wanted[i - 1], heard[j - 1]]

    (total,) = _core.warp_states(
        strings([wanted]), strings([heard]), first, first, table, weights, 0.25
    )
    assert total == pytest.approx(cost(len(wanted), len(heard)), rel=1e-5)


def plain_runs(entries, ranges, words, tolls, costs, wanted, holes):
    """The cheapest run up to each row, as (cost, last, first). Entry 0 closes a document."""
    for lowest, stop in ranges:
        for last in range(lowest, stop):
            runs = [
                (plain_cost(wanted, [s for n in own for s in words[n]], *costs) + toll, -first)
                for first in range(lowest, last + 1)
                if 0 not in (own := entries[first : last + 1])
                and words[own[0]]
                and words[own[-1]]
                and not holes & set(range(first, last + 1))
                for toll in [sum(tolls[entry] for entry in own if words[entry])]
            ]
            if runs:
                yield min(runs)[0], last, -min(runs)[1]


@settings(max_examples=60)
@given(seeds, st.sampled_from([(1, 6), (20, 6), (3, 20)]), st.sampled_from([1, 9]), st.booleans())
def test_the_bounds_lose_none_of_the_cheapest_runs(seed, batch, scale, everywhere):
    """A batch may fill more than a vector with its terms, and a term with its symbols."""
    terms, longest = batch
    chance = np.random.default_rng(seed)

    def some(least, most, kinds=KINDS):
        return chance.integers(0, kinds, chance.integers(least, most + 1)).tolist()

    words, wanted = [some(0, 3) for _ in range(7)], [some(1, longest) for _ in range(terms)]
    entries, tolls, count = some(20, 40, 7), some(7, 7, 5 * scale), int(chance.integers(1, 6))
    ranges = [(1, middle := int(chance.integers(1, 20))), (middle, len(entries))]
    costs = [own * np.int16(scale) for own in random_costs(seed)]
    holes = Ragged.of([sorted(set(some(0, 3, 40))) for _ in wanted])
    ceilings = chance.integers(-10 * scale, 20 * scale, terms, np.int32)
    found = _core.cheapest_runs(
        np.array(entries, np.uint32),
        *np.array(ranges).T.copy(),
        _core.WordCosts(strings(words), chance.permutation(7), np.int16(tolls), 0, *costs),
        strings(wanted),
        ceilings,
        holes.values.astype(np.int64),
        holes.offsets.astype(np.int32),
        count,
        everywhere,
    )
    for term, own in enumerate(np.split(holes.values, holes.offsets[1:-1])):
        runs = plain_runs(entries, ranges, words, tolls, costs, wanted[term], set(own))
        expected = sorted(run for run in runs if run[0] < ceilings[term])[:count]
        assert sorted(tuple(run) for run in found[term].tolist() if run[2] >= 0) == expected


@given(st.integers(0, 4), st.integers(0, 130), seeds)
def test_trees_add_up_the_leaves_that_a_walk_reaches(depth, count, seed):
    chance, inner = np.random.default_rng(seed), 2**depth - 1
    features, thresholds = (
        chance.random((count, 3), np.float32),
        chance.random((5, inner), np.float32),
    )
    columns, leaves = (
        chance.integers(0, 3, (5, inner), np.int32),
        chance.random((5, inner + 1), np.float32),
    )

    def leaf(row, tree, node=0):
        if node >= inner:
            return leaves[tree, node - inner]
        return leaf(
            row, tree, 2 * node + 1 + int(row[columns[tree, node]] > thresholds[tree, node])
        )

    expected = [sum(leaf(row, tree) for tree in range(5)) for row in features]
    np.testing.assert_allclose(
        _core.sum_trees(features, columns, thresholds, leaves), expected, 1e-5
    )


def test_what_points_nowhere_is_refused():
    words, one, costs = strings([[], [1]]), np.ones(1, np.int32), random_costs(0)
    edits = np.ones((KINDS, 1), np.int16), np.ones(1, np.int16), costs[2]
    entries, rows = np.array([1, 2], np.uint32), np.array([0, 2, 3])
    floats = np.ones((1, 2), np.float32)
    for call, cause in [
        (lambda: strings([[KINDS]]), "no costs"),
        (lambda: _core.Strings([1], [0, 2], KINDS), "offsets"),
        (lambda: _core.match_words(entries, rows[:1], rows[1:2], words, *edits, 0), "vocabulary"),
        (lambda: _core.match_words(entries, rows[:1], rows[2:], words, *edits, 0), "its table"),
        (lambda: _core.align_strings(words, words, one, one + 1, *costs), "rights"),
        (lambda: _core.warp_states(words, words, one, one, floats, floats[0], 0), "no distances"),
        (lambda: _core.marked_rows(entries, np.ones(2, np.uint8)), "vocabulary"),
        (lambda: _core.sum_trees(floats, 2 * one[None], floats[:, :1], floats), "columns"),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()
