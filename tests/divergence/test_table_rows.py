"""Tied models' tables: the same distances by rows as whole, and a small cache at first."""

from types import SimpleNamespace

import numpy as np
import pytest

import pyhmmdist as hd
from pyhmmdist.divergence import tables
from pyhmmdist.divergence.blocks import Runner, pack_states
from pyhmmdist.divergence.matrices import divergences
from pyhmmdist.divergence.names import Distance
from pyhmmdist.divergence.tables import TableRows, directed_kl_rows, directed_kl_table, state_table
from pyhmmdist.divergence.tied_bhattacharyya import TiedBhattacharyya, is_tied
from pyhmmdist.models.tied_states import Stream, TiedStates

SIZE = 90


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("PYHMMDIST_CACHE", str(tmp_path))
    monkeypatch.setattr(tables, "MOST_ROWS", 6)
    return tmp_path


def tied_model(spread=1.5, least_weight=1e-7, size=5):
    """Its codebooks are interleaved, and one has no state."""
    random = np.random.default_rng(0)
    codebooks = random.choice(np.int32([0, 1, 3]), SIZE)

    def stream():
        weights = np.maximum(random.dirichlet(np.full(size, 0.3), SIZE), least_weight)
        weights[0] = [1 - (size - 1) * least_weight, *[least_weight] * (size - 1)]
        arrays = random.normal(0, spread, (4, size, 3)), random.uniform(0.5, 2, (4, size, 3))
        return Stream(*map(np.float32, arrays), codebooks, np.float32(weights))

    return SimpleNamespace(states=TiedStates((stream(), stream())))


def cached(folder):
    return sorted("rows" in path.name for path in folder.glob("tables/[!.]*"))


@pytest.mark.parametrize("spread", [1.5, 60])
def test_the_table_is_that_of_the_general_method(spread):
    states = tied_model(spread).states
    assert is_tied(states)
    packed = pack_states(states)
    expected = divergences(packed, packed, Distance("bhattacharyya"), Runner()).clip(0)
    table = TiedBhattacharyya(states).table(Runner(2))
    np.testing.assert_allclose(table, expected, rtol=1e-5, atol=1e-5)
    np.testing.assert_array_equal(table, table.T)


def test_rows_are_cached_until_the_whole_table_takes_their_place(cache, monkeypatch):
    model, first, second = tied_model(), np.int32([70, 3, 70, 8]), np.int32([8, 0, 89])
    rows = TableRows(model, "bhattacharyya")[first], TableRows(model, "bhattacharyya")[second]
    assert cached(cache) == [True]
    with monkeypatch.context() as patch:
        patch.delattr(TiedBhattacharyya, "rows")
        np.testing.assert_array_equal(TableRows(model, "bhattacharyya")[first], rows[0])

    more = TableRows(model, "bhattacharyya")[np.int32([1, 2])]
    assert cached(cache) == [False]
    whole = state_table(model)
    np.testing.assert_array_equal(np.concatenate([*rows, more]), whole[[*first, *second, 1, 2]])


def test_a_run_that_finds_many_rows_but_not_its_own_makes_the_whole_table(cache, monkeypatch):
    monkeypatch.setattr(tables, "MOST_EARLIER_ROWS", 2)
    for states, are_rows in ([1, 2, 3], True), ([3, 1], True), ([4], False):
        TableRows(tied_model(), "bhattacharyya")[np.int32(states)]
        assert cached(cache) == [are_rows]


@pytest.mark.parametrize(("least_weight", "distance"), [(0, "bhattacharyya"), (1e-7, "kl")])
def test_other_tables_are_made_whole(cache, least_weight, distance):
    model = tied_model(least_weight=least_weight)
    rows = TableRows(model, distance)[np.int32([4])]
    assert not any(cached(cache))
    np.testing.assert_array_equal(rows, state_table(model, distance)[[4]])


@pytest.mark.parametrize("spread", [1.5, 60])
def test_the_kl_table_is_that_of_the_states_one_by_one(spread):
    model = tied_model(spread, size=40)
    states = [model.states.emission(state) for state in range(0, SIZE, 9)]
    expected = hd.pairwise(states, metric="kl:directed")
    np.testing.assert_allclose(directed_kl_table(model)[::9, ::9], expected, rtol=1e-5, atol=2e-5)


def test_kl_rows_are_cached_until_the_whole_table_takes_their_place(cache, monkeypatch):
    monkeypatch.setattr(tables, "MOST_KL_ROWS", 6)
    model, found = tied_model(size=40), []
    for states, are_rows in ([70, 3, 70, 8], True), ([8, 0, 89], True), ([1, 2], False):
        found.append((states, directed_kl_rows(model, np.int32(states), 1)))
        assert cached(cache) == [are_rows]
        with monkeypatch.context() as patch:
            patch.delattr(tables, "_computed_kl_rows")
            np.testing.assert_array_equal(
                directed_kl_rows(model, np.int32(states), 1), found[-1][1]
            )
    whole = directed_kl_table(model)
    for states, rows in found:
        np.testing.assert_allclose(rows, [whole[states], whole.T[states]], atol=1e-5)


def test_damaged_rows_are_made_again(cache):
    model, states = tied_model(), np.int32([5, 6])
    rows = TableRows(model, "bhattacharyya")[states]
    (path,) = cache.glob("tables/*")
    path.write_bytes(bytes(200) + path.read_bytes()[200:])
    np.testing.assert_array_equal(TableRows(model, "bhattacharyya")[states], rows)
