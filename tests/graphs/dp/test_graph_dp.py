"""The exact kernel, against every pair of paths aligned in every way."""

from functools import cache, partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyhmmdist import _core
from pyhmmdist._runtime.threads import stop_if_cancelled
from pyhmmdist.graphs.pattern import merge_paths

STATES, NEVER, ANY_COST = 5, 0xFFFF, 2**31 - 1
levels = pytest.mark.parametrize("level", _core.vector_levels())
seeds = st.integers(0, 2**32)
words = st.lists(st.lists(st.integers(0, 3), min_size=1, max_size=4), min_size=1, max_size=4)


def matcher_of(patterns, shares, states, marks, offsets, sources, targets, *costs, **rules):
    """Each state lasts one tick, so a match starts and ends at the numbers of states."""
    ticks = offsets.astype(np.int64)
    arcs = offsets, sources, targets, ticks[:-1], ticks[1:], *costs
    rules = {"level": _core.vector_levels()[-1], "check": stop_if_cancelled, **rules}
    return _core.GraphMatcher(patterns, np.array(shares, np.int32), states, marks, *arcs, **rules)


def one_matcher(*arguments, row_durations=None, **rules):
    """Match one pattern, which the first four arguments describe."""
    pattern, target = (*arguments[:4], row_durations), arguments[4:]
    return matcher_of([pattern], [0, len(target[-1])], *target, **rules)


def match_graph(*arguments, most_cost=ANY_COST, **rules):
    """Rows of cost, start and end."""
    return rows_of(one_matcher(*arguments, **rules).all_matches(most_cost))


def rows_of(columns):
    return list(zip(*(column.tolist() for column in columns), strict=True))


def paths_of(pattern):
    """Each path's labels, with its least cost."""
    offsets, sources, costs = (array.tolist() for array in pattern.links)

    def into(group):
        for link in range(offsets[group], offsets[group + 1]):
            if (source := sources[link]) == 0:
                yield (), costs[link]
                continue
            for labels, cost in into(source - 1):
                yield (*labels, pattern.labels[source - 1]), cost + costs[link]

    return least_by_key(into(len(pattern.labels)))


def least_by_key(pairs):
    return dict(sorted(pairs, key=lambda pair: -pair[1]))


@given(words, seeds)
def test_a_pattern_holds_its_paths_and_no_others(paths, seed):
    costs = np.random.default_rng(seed).integers(0, 3, len(paths)).tolist()
    assert paths_of(merge_paths(paths, costs)) == least_by_key(
        zip(map(tuple, paths), costs, strict=True)
    )


def test_a_pattern_shares_beginnings_and_ends():
    assert sorted(merge_paths(["tomato", "tometo"], [0, 5]).labels) == sorted("tomaeto")


class Problem:
    def __init__(self, paths, seed, chain=False, most_states=2, arcs=None):
        self.chance = chance = np.random.default_rng(seed)
        self.pattern = merge_paths(paths, chance.integers(0, 40, len(paths)).tolist())
        self.table = chance.integers(0, 200, (STATES, STATES)).astype(np.uint16)
        self.durations = (2.0 ** chance.integers(0, 3, STATES)).astype(np.float32)
        arcs = arcs or int(chance.integers(1, 7 if most_states < 3 else 4))
        nodes = max(4, arcs // int(chance.integers(1, 40)))
        self.sources = np.arange(arcs) if chain else np.sort(chance.integers(0, nodes, arcs))
        self.targets = self.sources + (1 if chain else chance.integers(1, 3, arcs))
        self.offsets = np.cumsum([0, *chance.integers(0, most_states + 1, arcs)])
        self.states = chance.integers(0, STATES, self.offsets[-1])
        self.marks = chance.integers(0, 4, self.offsets[-1])
        self.enter, self.follow = chance.integers(0, 50, (2, arcs))

    def arguments(self, padded=False):
        """Only with a `padded` profile can the vector loops be used."""
        rows = len(self.pattern.labels)
        padding = -rows % 8 if padded else int(rows % 8 == 0)
        return [
            np.pad(self.table[self.pattern.labels].T, [(0, 0), (0, padding)]).copy(),
            *self.pattern.links,
            self.states.astype(np.int32),
            self.marks.astype(np.uint8),
            *(array.astype(np.int32) for array in (self.offsets, self.sources, self.targets)),
            self.enter.astype(np.uint16),
            self.follow.astype(np.uint16),
        ]

    def stretches(self, arc, stop, later=()):
        """Every run of target states that leads up to `stop` on an arc, with what its arcs cost."""
        for first in range(self.offsets[arc], stop):
            yield (*range(first, stop), *later), self.enter[arc]
        whole_arc = (*range(self.offsets[arc], stop), *later)
        for before in np.flatnonzero(self.targets == self.sources[arc]):
            for stretch, cost in self.stretches(before, self.offsets[before + 1], whole_arc):
                yield stretch, cost + self.follow[arc]

    def best(self, arc, inside, align):
        found = [(np.inf, -1, -1)]
        for last in range(self.offsets[arc], self.offsets[arc + 1]):
            for stretch, cost in self.stretches(arc, last + 1):
                ends_inside = (not self.marks[stretch[0]] & 1) + (not self.marks[last] & 2)
                if not (ends_inside and inside == NEVER):
                    heard = tuple(self.states[list(stretch)])
                    found += [
                        (
                            cost + weight + inside * ends_inside + align(path, heard),
                            stretch[0],
                            last,
                        )
                        for path, weight in paths_of(self.pattern).items()
                    ]
        return min(found) if len(found) > 1 else (-1, -1, -1)

    def matches(self, inside, gap, phi=0):
        """The cost, start and end of the best match on each arc that has one."""
        align = partial(self.warp, gap=gap, phi=phi)
        found = [self.best(arc, inside, align) for arc in range(len(self.sources))]
        return [(cost, first, last + 1) for cost, first, last in found if cost >= 0]

    def warp(self, wanted, heard, gap, phi):
        """Liu's three moves."""
        lasting = self.durations

        @cache
        def cell(i, j):
            p, t = wanted[i], heard[j]
            moves = [0] if i == j == 0 else []
            if i and j:
                moves.append(cell(i - 1, j - 1))
            if i:
                twice = lasting[wanted[i - 1]] + lasting[p]
                moves.append(cell(i - 1, j) + gap + phi * twice / lasting[t])
            if j:
                twice = lasting[heard[j - 1]] + lasting[t]
                moves.append(cell(i, j - 1) + gap + phi * twice / lasting[p])
            return min(moves) + int(self.table[p, t])

        return cell(len(wanted) - 1, len(heard) - 1)


@settings(max_examples=150)
@given(
    words,
    seeds,
    st.sampled_from([0, 30, NEVER]),
    st.sampled_from([0, 25]),
    st.sampled_from([0, 16]),
)
def test_costs_and_both_ends_match_brute_force(paths, seed, inside, gap, phi):
    problem = Problem(paths, seed)
    found = match_graph(
        *problem.arguments(),
        gap=gap,
        inside=inside,
        phi_scale=phi,
        row_durations=problem.durations[problem.pattern.labels],
        state_durations=problem.durations,
    )
    assert found == problem.matches(inside, gap, phi)


@settings(max_examples=60)
@given(words, seeds, st.sampled_from([0, 30, NEVER]), st.sampled_from([0, 25]))
def test_arcs_that_are_taken_three_states_at_a_time_match_brute_force(paths, seed, inside, gap):
    problem = Problem(paths, seed, most_states=7)
    assert match_graph(*problem.arguments(), gap=gap, inside=inside) == problem.matches(inside, gap)


@levels
@settings(max_examples=40)
@given(words, seeds, st.sampled_from([0, 30, NEVER]), st.sampled_from([1, 300]))
def test_arcs_that_are_taken_side_by_side_match_brute_force(level, paths, seed, inside, scale):
    problem = Problem(paths, seed, most_states=2 + seed % 3)
    problem.table *= scale  # The larger costs do not fit the lanes.
    found = match_graph(*problem.arguments(padded=True), gap=25, inside=inside, level=level)
    assert found == problem.matches(inside, 25)


@levels
@settings(max_examples=15)
@given(words, seeds, st.sampled_from([0, 30, NEVER]), st.sampled_from([1, 300]))
def test_a_large_graph_has_the_same_matches_side_by_side(level, paths, seed, inside, scale):
    problem = Problem(paths, seed, most_states=9, arcs=600)
    problem.table *= scale
    problem.follow[::17] = NEVER
    rules = {"gap": 25, "inside": inside, "level": level}
    singly = match_graph(*problem.arguments(), **rules)
    assert match_graph(*problem.arguments(padded=True), **rules) == singly
    cheap = match_graph(*problem.arguments(padded=True), most_cost=200 * scale, **rules)
    assert cheap == [match for match in singly if match[0] <= 200 * scale]


@pytest.mark.parametrize("apart", [0, 1], ids=["too long for the lanes", "many islands"])
def test_a_long_chain_has_the_same_matches_side_by_side(apart):
    problem = Problem([[0, 1, 2, 3]], 1, chain=True, most_states=9, arcs=30_000)
    problem.sources = problem.sources + apart * (problem.sources // 7)
    problem.targets = problem.sources + 1
    singly = match_graph(*problem.arguments(), gap=25, inside=30)
    assert singly[-1][1] > 1 << 16
    assert match_graph(*problem.arguments(padded=True), gap=25, inside=30) == singly


@levels
@settings(max_examples=25)
@given(words, seeds, st.integers(0, 30), st.sampled_from([1, 300]), st.booleans())
def test_the_scan_loses_none_of_the_best_matches(level, paths, seed, limit, scale, is_limited):
    problem = Problem(paths, seed, chain=True, most_states=5, arcs=1 + seed % 400)
    problem.sources = problem.sources + problem.sources // 11
    problem.targets = problem.sources + 1
    problem.table *= scale
    most_cost = 150 * scale if is_limited else ANY_COST
    matcher = one_matcher(*problem.arguments(padded=True), gap=25, inside=30, level=level)
    expected = _core.best_spans(*matcher.all_matches(most_cost), 48, limit)
    assert rows_of(matcher.best_matches(limit, most_cost, seed % 5)) == rows_of(expected)


@given(words, words, seeds, st.integers(0, 6), st.booleans())
def test_each_pattern_of_a_batch_matches_as_it_would_alone(paths, other_paths, seed, cut, padded):
    first, second = (Problem(some, seed).arguments(padded) for some in (paths, other_paths))
    patterns, target = [(*first[:4], None), (*second[:4], None)], first[4:]
    shares = [0, min(cut, len(target[-1])), len(target[-1])]

    def matches(patterns, shares):
        matcher = matcher_of(patterns, shares, *target, gap=25, inside=30)
        return rows_of(matcher.all_matches(ANY_COST))

    alone = matches(patterns[:1], shares[:2]) + matches(patterns[1:], shares[1:])
    assert matches(patterns, shares) == alone


def levenshtein(first, second):
    if not (first and second):
        return len(first) + len(second)
    return min(
        levenshtein(first[1:], second[1:]) + (first[0] != second[0]),
        levenshtein(first[1:], second) + 1,
        levenshtein(first, second[1:]) + 1,
    )


@given(words, seeds)
def test_unpaid_gaps_give_the_infix_edit_distance(paths, seed):
    problem = Problem(paths[:1], seed, chain=True)
    problem.pattern = merge_paths(paths[:1], [0]).with_skipped_starts(1)
    problem.table = (1 - np.eye(STATES)).astype(np.uint16)
    problem.enter[:] = problem.follow[:] = 0
    found = match_graph(*problem.arguments(seed % 2), gap=1, inside=0, gaps_pay=False)
    heard = problem.states.tolist()
    infixes = [heard[first:stop] for stop in range(len(heard) + 1) for first in range(stop)]
    expected = min((levenshtein(paths[0], infix) for infix in infixes), default=-1)
    assert min((cost for cost, _, _ in found), default=-1) == expected


@given(words, seeds, st.integers(1, 10), st.sampled_from([-1, 99, 2**31 - 1]))
def test_a_bad_index_is_refused_or_harmless(paths, seed, which, value):
    problem = Problem(paths, seed)
    arguments = problem.arguments(padded=seed % 2)
    spoilt = arguments[which] = arguments[which].copy()
    spoilt[problem.chance.integers(max(len(spoilt), 1)) :][:1] = np.array(value).astype(
        spoilt.dtype
    )
    try:
        matcher = one_matcher(*arguments, gap=1, inside=1)
        found = rows_of(matcher.all_matches(ANY_COST)) + rows_of(matcher.best_matches(3, 99, 0))
    except ValueError:
        return
    assert all(0 <= start < end <= len(problem.states) for _, start, end in found)


def test_arrays_of_unequal_length_are_refused():
    arguments = Problem([[1, 2]], 3).arguments()
    arguments[9] = arguments[9][:-1]
    with pytest.raises(ValueError, match="differ in length"):
        match_graph(*arguments, gap=1, inside=1)
