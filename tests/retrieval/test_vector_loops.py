"""The scan and the filter against plain loops, at every level that this processor has."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyhmmdist as hd
from pyhmmdist import _core
from pyhmmdist._runtime.simd import vector_level
from pyhmmdist.graphs.pattern import merge_paths

levels = pytest.mark.parametrize("level", _core.vector_levels())
seeds = st.integers(0, 2**32)
words = st.lists(st.lists(st.integers(0, 5), min_size=1, max_size=12), min_size=1, max_size=3)


def plain_scan(table, path, states, starts, ends, gap):
    """The cost of the best match that ends at each state."""
    column, costs = np.full(len(path) + 1, np.inf), []
    for state, start, end in zip(states, starts, ends, strict=True):
        column[0], new = start, [np.inf]
        for row, label in enumerate(path):
            new.append(min(column[row], min(column[row + 1], new[-1]) + gap) + table[label, state])
        column = np.array(new)
        costs.append(new[-1] + end)
    return np.array(costs)


@levels
@settings(max_examples=20)
@given(words, seeds, st.integers(1, 700), st.sampled_from([100, 30000]))
def test_the_scan_matches_a_plain_dp(level, paths, seed, size, most_cost):
    chance = np.random.default_rng(seed)
    weights = chance.integers(0, 50, len(paths)).tolist()
    pattern, gap, inside = merge_paths(paths, weights), most_cost, 70
    table = chance.integers(0, most_cost, (6, 9)).astype(np.uint16)
    profile = np.zeros((9, len(pattern.labels) + -len(pattern.labels) % 8), np.uint16)
    profile[:, : len(pattern.labels)] = table[pattern.labels].T
    states, marks = chance.integers(0, 9, size, np.int32), chance.integers(0, 4, size, np.uint8)
    enter = chance.integers(0, 20, size, np.uint16)

    bounds = _core.Lanes(states, marks, enter, inside).scan(profile, *pattern.links, gap, level)

    starts, ends = enter + inside * (marks & 1 == 0), inside * (marks & 2 == 0)
    costs = np.min(
        [
            plain_scan(table, path, states, starts, ends, gap) + weight
            for path, weight in zip(paths, weights, strict=True)
        ],
        axis=0,
    )
    expected = np.minimum(np.minimum.reduceat(costs, np.arange(0, size, 8)), 0xFFFF)
    # Each lane starts from zeros, so a match at its very start may look cheaper than it is.
    assert (bounds <= expected).all()
    np.testing.assert_array_equal(bounds[2:], expected[2:])


def plain_filter(tape, costs, skips, gap):
    column, lasts = np.tile(np.cumsum([0, *skips.tolist()])[:, None], tape.shape[1]), []
    for classes in tape:
        new = np.zeros_like(column)
        for row, own in enumerate(costs.astype(int)):
            step = np.minimum(column[row + 1] + gap, new[row] + skips[row])
            new[row + 1] = np.minimum(column[row] + own[classes], step)
        column = new
        lasts.append(new[-1])
    return np.reshape(lasts, (-1, 32, tape.shape[1])).min(axis=1)[1:]


@levels
@settings(max_examples=15)
@given(seeds, st.integers(1, 24), st.sampled_from([1, 3, 66]), st.integers(1, 300))
def test_the_filter_keeps_the_best_blocks_of_a_plain_dp(level, seed, rows, blocks, keep):
    chance = np.random.default_rng(seed)
    rows = min(rows, 4) if blocks > 3 else rows
    tape = chance.integers(0, 32, (32 * (blocks + 1), 64), np.uint8)
    costs, gap = chance.integers(0, 60, (rows, 32), np.uint8), int(chance.integers(1, 30))
    skips = chance.integers(0, 225 // rows + 1, rows, np.uint8)
    found = sorted(map(tuple, _core.filter_tape(tape, costs, skips, gap, keep, level).tolist()))
    minima = plain_filter(tape, costs, skips, gap)
    assert found[:keep] == sorted((cost, *at) for at, cost in np.ndenumerate(minima))[:keep]


@levels
def test_classes_out_of_range_do_no_harm(level):
    tape = np.full((64, 64), 255, np.uint8)
    costs, skips = np.ones((3, 32), np.uint8), np.ones(3, np.uint8)
    assert len(_core.filter_tape(tape, costs, skips, 1, 5, level)) >= 5


def test_the_widest_level_is_the_default(monkeypatch):
    monkeypatch.delenv("PYHMMDIST_SIMD", raising=False)
    assert vector_level() == _core.vector_levels()[-1]


def test_a_level_that_is_not_there_is_refused(monkeypatch):
    monkeypatch.setenv("PYHMMDIST_SIMD", "mmx")
    with pytest.raises(hd.InputError, match="PYHMMDIST_SIMD is 'mmx', but this processor has none"):
        vector_level()
