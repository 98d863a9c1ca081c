"""The small kernels around the DP, each against a plain version."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyhmmdist import _core
from pyhmmdist.graphs.arcs import Arcs, Runs, sounds_of

seeds = st.integers(0, 2**32)


def spans(chance, most=12):
    starts = np.sort(chance.integers(0, 40, chance.integers(0, most)))
    return starts, starts + chance.integers(1, 15, len(starts))


def graph(chance):
    sources = np.sort(chance.integers(0, 5, chance.integers(1, 10))).astype(np.int32)
    targets = sources + chance.integers(1, 3, len(sources), np.int32)
    return sources, targets, chance.random(len(sources), np.float32)


def likeliest(nodes, node, posteriors):
    return max(np.flatnonzero(nodes == node), key=posteriors.__getitem__, default=None)


@given(seeds)
def test_merged_runs_cover_the_same_rows_once(seed):
    firsts, stops = spans(np.random.default_rng(seed))
    rows = {row for first, stop in zip(firsts, stops, strict=True) for row in range(first, stop)}
    assert Runs(firsts[::-1], stops[::-1]).merged().indices().tolist() == sorted(rows)


@given(seeds)
def test_distinct_spans_are_taken_greedily(seed):
    chance = np.random.default_rng(seed)
    starts, ends = spans(chance)
    order, lengths, taken = chance.permutation(len(starts)).astype(np.int32), ends - starts, []
    for span in order:
        shared = np.minimum(ends[taken], ends[span]) - np.maximum(starts[taken], starts[span])
        if (3 * shared <= np.minimum(lengths[taken], lengths[span])).all():
            taken.append(span)
    assert _core.distinct_spans(starts, ends, order).tolist() == taken


@given(seeds, st.integers(0, 8))
def test_the_best_spans_of_each_group_are_its_cheapest_distinct_ones(seed, limit):
    chance = np.random.default_rng(seed)
    size = chance.integers(0, 40)
    origins = chance.choice([-(1 << 48), 0, 1 << 33, 5 << 48], size)
    starts = origins + chance.integers(230, 290, size)
    ends = starts + chance.integers(1, 15, size)
    costs = chance.choice([-3, 0, 1, 300, 70000], size).astype(np.int32)
    taken = []
    for span in np.lexsort((starts, costs, starts >> 48)):
        shared = np.minimum(ends[taken], ends[span]) - np.maximum(starts[taken], starts[span])
        is_distinct = 3 * shared <= np.minimum((ends - starts)[taken], ends[span] - starts[span])
        if is_distinct.all() and np.sum(starts[taken] >> 48 == starts[span] >> 48) < limit:
            taken.append(span)
    found = _core.best_spans(costs, starts, ends, 48, limit)
    np.testing.assert_array_equal(found, [costs[taken], starts[taken], ends[taken]])


@given(seeds)
def test_a_span_gets_the_least_cost_of_those_that_agree_with_it(seed):
    chance = np.random.default_rng(seed)
    (starts, ends), others = spans(chance), chance.permutation(spans(chance, 30), axis=1)
    other_starts, other_ends = np.ascontiguousarray(others)
    costs = chance.integers(0, 99, len(other_starts), np.int32)
    shared = np.minimum.outer(ends, other_ends) - np.maximum.outer(starts, other_starts)
    agrees = 2 * shared >= np.maximum.outer(ends - starts, other_ends - other_starts)
    expected = np.where(agrees, costs, np.inf).min(axis=1, initial=np.inf)
    found = _core.least_agreeing(starts, ends, costs, other_starts, other_ends)
    np.testing.assert_array_equal(found, expected)


@given(seeds)
def test_overlapping_pairs_are_all_listed(seed):
    chance = np.random.default_rng(seed)
    one, other = spans(chance), spans(chance)
    shared = np.minimum.outer(one[1], other[1]) - np.maximum.outer(one[0], other[0])
    expected = [[*pair, ticks] for pair, ticks in np.ndenumerate(shared) if ticks > 0]
    assert _core.overlapping_pairs(*one, *other).T.tolist() == expected


@given(seeds, st.lists(st.integers(1, 2), min_size=1, max_size=3))
def test_spelt_posteriors_sum_over_paths(seed, term):
    chance = np.random.default_rng(seed)
    sources, targets, posteriors = graph(chance)
    onward = chance.random(len(sources), np.float32)
    spellings = chance.choice([0, 1, 2, 12], len(sources)).astype(np.uint64)
    digits = "".join(map(str, term))
    parts = [[int(digits[i : j + 1] or 9) for j in range(len(term))] for i in range(len(term))]

    def mass(arc, wanted):
        spelling = str(spellings[arc]).strip("0")
        if not wanted.endswith(spelling):
            return 0
        if not (rest := wanted.removesuffix(spelling)):
            return posteriors[arc]
        return onward[arc] * sum(mass(a, rest) for a in np.flatnonzero(targets == sources[arc]))

    totals, _ = _core.spelt_posteriors(
        spellings, sources, targets, posteriors, onward, np.array(parts, np.uint64)
    )
    expected = [mass(arc, digits) if spelling else 0 for arc, spelling in enumerate(spellings)]
    np.testing.assert_allclose(totals, expected, rtol=1e-5)


@given(seeds, st.integers(0, 4))
def test_detours_follow_the_likeliest_neighbours(seed, context):
    chance = np.random.default_rng(seed)
    sources, targets, posteriors = graph(chance)
    lengths, expected = chance.integers(0, 4, len(sources), np.int32), []

    def walk(arc, ends, others, left):
        step = likeliest(others, ends[arc], posteriors)
        if step is None or left <= 0:
            return []
        return [step, *walk(step, ends, others, left - max(lengths[step], 1))]

    arcs = np.arange(len(sources), dtype=np.int32)
    for arc in arcs:
        before, after = walk(arc, sources, targets, context), walk(arc, targets, sources, context)
        expected += [*before[::-1], arc, *after, -1]
    found = _core.trace_detours(sources, targets, posteriors, lengths, arcs, context)
    assert found.tolist() == expected


@given(seeds, st.booleans())
def test_an_arc_takes_its_context_from_its_likeliest_neighbours(seed, is_chain):
    chance = np.random.default_rng(seed)
    sources, targets, posteriors = graph(chance)
    if is_chain:
        sources = np.cumsum(targets - sources, dtype=np.int32)
        targets = sources + 1
    words = [chance.integers(0, 160, chance.integers(0, 3), np.uint16) for _ in sources]
    offsets = np.cumsum([0, *map(len, words)]).astype(np.int32)
    starts = 50 * sources.astype(np.int64)
    ends = 50 * targets.astype(np.int64) - chance.choice([0, 20], len(sources))
    contexts = _core.arc_contexts(
        np.concatenate(words), offsets, sources, targets, posteriors, starts, ends, 99
    )
    for arc, (left, right) in enumerate(contexts):
        before = likeliest(targets, sources[arc], posteriors)
        after = likeliest(sources, targets[arc], posteriors)
        touches = before is not None and len(words[before]) and ends[before] == starts[arc]
        assert left == (words[before][-1] // 4 if touches else 99)
        touches = after is not None and len(words[after]) and ends[arc] == starts[after]
        assert right == (words[after][0] // 4 if touches else 99)


@given(seeds)
def test_entries_are_spelt_out(seed):
    chance = np.random.default_rng(seed)
    offsets = np.cumsum([0, *chance.integers(0, 12, 6)]).astype(np.uint32)
    sounds = chance.integers(0, 160, offsets[-1], np.uint16)
    pronunciations = [sounds[first:stop].tolist() for first, stop in pairwise(offsets)]
    entries = chance.integers(0, 6, 10, np.uint32)
    spelt, counts = _core.spell_out(entries, offsets, sounds)
    assert spelt.tolist() == [sound for entry in entries for sound in pronunciations[entry]]
    assert counts.tolist() == [len(pronunciations[entry]) for entry in entries]
    with pytest.raises(ValueError, match="not in the vocabulary"):
        _core.spell_out(np.array([6], np.uint32), offsets, sounds)


@pytest.mark.parametrize("text", ["a", "string", "just onion"])
def test_sounds_expand_to_the_states_of_the_models_own_look_up(model, text):
    words, units = model.pronounce(text)[0].words, model.units
    sounds = np.array(sounds_of(model, words), np.uint16)
    offsets, contexts = np.array([0, len(sounds)], np.int32), np.array([[5, 7]], np.int32)
    states, marks, _ = _core.expand_sounds(sounds, offsets, contexts, units.table, units.states)
    assert states.tolist() == units.states[model.units_of(words, 5, 7)].ravel().tolist()
    boundaries = 3 * np.cumsum([0, *map(len, words)])
    assert np.flatnonzero(marks & 1).tolist() == boundaries[:-1].tolist()
    assert np.flatnonzero(marks & 2).tolist() == (boundaries[1:] - 1).tolist()
    with pytest.raises(ValueError, match="not one of the model's phones"):
        _core.expand_sounds(sounds + 4000, offsets, contexts, units.table, units.states)


@settings(max_examples=30)
@given(seeds, st.sampled_from([3, 600]), st.sampled_from([[3], [1, 2, 3], [1, 4]]))
def test_arcs_expand_to_the_states_of_each_sound_in_its_context(seed, arcs, unit_sizes):
    chance = np.random.default_rng(seed)
    table = chance.integers(0, 9, (4, 3, 4, 4), np.int32)
    unit_states = chance.integers(0, 99, (9, max(unit_sizes)), np.int32)
    unit_states[np.arange(max(unit_sizes)) >= chance.choice(unit_sizes, (9, 1))] = -1
    words = [chance.integers(0, 12, size, np.uint16) for size in chance.integers(0, 4, arcs)]
    contexts = chance.integers(0, 4, (arcs, 2), np.int32)
    states, marks, offsets = [], [], [0]
    for word, (left, right) in zip(words, contexts, strict=True):
        phones = [left, *word // 4, right]
        for at, position in enumerate((word % 4).tolist()):
            unit = unit_states[table[position, phones[at + 1], phones[at], phones[at + 2]]]
            states += unit[unit >= 0].tolist()
            marks += [position & 1] + [0] * (len(states) - len(marks) - 1)
            marks[-1] |= position & 2
        offsets.append(len(states))
    sound_offsets = np.cumsum([0, *map(len, words)]).astype(np.int32)
    found = _core.expand_sounds(np.concatenate(words), sound_offsets, contexts, table, unit_states)
    assert [column.tolist() for column in found] == [states, marks, offsets]


@given(seeds)
def test_runs_of_rows_are_read_as_one_graph(seed):
    chance = np.random.default_rng(seed)
    entries, starts = chance.integers(0, 3, (2, 20), np.uint32)
    lengths, steps, hops = chance.integers(1, 4, (3, 20), np.uint16)
    posteriors = np.append(chance.random(18) ** 8, [np.nan, 2]).astype(np.float16)
    words = [[], [7, 8], list(range(10))]
    vocabulary = (
        np.array([5, 6, 7], np.uint64),
        np.array([0, 0, 2, 12], np.uint32),
        np.array([*words[1], *words[2]], np.uint16),
    )
    columns = entries, starts, lengths, posteriors.view(np.uint16), *vocabulary
    tables = [_core.ArcTable(*columns), _core.ArcTable(*columns, columns[3], steps, hops)]
    firsts, stops = np.sort(chance.integers(0, 21, (2, 4)), axis=0)
    is_lattice, shifts = chance.integers(0, 2, 4), np.arange(4) << 40
    arcs = Arcs(*_core.read_arcs(tables, is_lattice, firsts, stops, shifts, 1))

    places = [(run, row) for run in range(4) for row in range(firsts[run], stops[run])]
    runs, rows = np.array(places, int).reshape(-1, 2).T
    assert arcs.starts.tolist() == (starts[rows] + shifts[runs]).tolist()
    assert (arcs.ends - arcs.starts).tolist() == lengths[rows].tolist()
    assert arcs.posteriors.tolist() == np.fmin(posteriors[rows], 1).tolist()
    assert arcs.spellings.tolist() == (entries[rows] + 5).tolist()
    sounds = [arcs.sounds[first:stop].tolist() for first, stop in pairwise(arcs.sound_offsets)]
    assert sounds == [words[entry] for entry in entries[rows]]
    assert np.array_equal(arcs.targets - arcs.sources, np.where(is_lattice[runs], hops[rows], 1))
    for arc in range(1, len(rows)):
        if runs[arc] != runs[arc - 1]:
            assert arcs.sources[arc] > arcs.targets[:arc].max()
        elif is_lattice[runs[arc]]:
            assert arcs.sources[arc] == arcs.sources[arc - 1] + steps[rows[arc - 1]]
        else:
            assert arcs.sources[arc] == arcs.targets[arc - 1] + (entries[rows[arc]] == 1)
    for number, first, stop in (0, 19, 21), (0, -1, 2), (0, 3, 2), (2, 0, 1):
        with pytest.raises(ValueError, match="not in its table"):
            _core.read_arcs(tables, *np.array([[number], [first], [stop], [0]]), 1)
