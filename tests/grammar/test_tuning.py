import pytest

from pyhmmdist import FileError, InputError, InputWarning
from pyhmmdist.grammar import Grammar, tune
from pyhmmdist.grammar.tuning import FLOOR
from pyhmmdist.grammar.word_models import with_garbage_words
from pyhmmdist.graphs.unfolding import unfold

GARBAGE = {"the": 30, "know": 5, "is": 20, "see": 5, "which": 9}


def quick(grammar, **options):
    return tune(grammar, **{"garbage": GARBAGE, "frames": 30, **options})


def test_default_garbage_is_the_commonest_hundred_words(abnf, model):
    [place] = unfold(with_garbage_words(abnf("go $GARBAGE")._rules, model)).places
    assert len(place.weights) == 100
    assert next(iter(place.weights)) == "the"
    assert sum(place.weights.values()) == pytest.approx(1)


def test_descent_lowers_the_objective_and_the_homophone(abnf):
    tuning = quick(abnf("no | $GARBAGE"))
    penalty = tuning.alpha * sum((move.after - move.before) ** 2 for move in tuning.moves)
    assert tuning.g_after + penalty < tuning.g_before
    assert (tuning.moves[0].word, tuning.moves[0].after) == ("know", FLOOR)
    assert sum(move.after for move in tuning.moves) == pytest.approx(1)


def test_a_large_alpha_holds_the_weights(abnf):
    moves = quick(abnf("no | $GARBAGE"), alpha=1e6).moves
    assert 0.9 < moves[0].after / moves[0].before < 1


def test_each_place_gets_its_own_weights(abnf):
    moves = quick(abnf("go (no | $GARBAGE) | stop (sea | $GARBAGE)"), frames=50).moves
    after = {(move.place, move.word): move.after for move in moves}
    assert after[1, "know"] < after[2, "know"]
    assert after[2, "see"] < after[1, "see"]


def test_flooring_takes_the_same_words_from_every_place(abnf):
    tuning = quick(abnf("$GARBAGE (no | witch) | $GARBAGE"), method="floor", words=2)
    floored = {(move.place, move.word) for move in tuning.moves if move.after == FLOOR}
    assert floored == {(place, word) for place in (1, 2) for word in ("know", "which")}


def test_garbage_is_added_where_there_is_none():
    with pytest.warns(InputWarning, match="has no GARBAGE"):
        assert quick(Grammar.from_phrases(["no"])).grammar.accepts("anything else")


@pytest.mark.parametrize("suffix", ["grxml", "abnf", "jsgf"])
def test_tuned_weights_are_read_back_as_garbage(abnf, tmp_path, suffix):
    tuning = quick(abnf("no | $GARBAGE"))
    tuning.grammar.write(tmp_path / f"tuned.{suffix}")
    again = tune(tmp_path / f"tuned.{suffix}", iterations=0, frames=30)
    expected = {move.word: move.after for move in tuning.moves}
    assert {move.word: move.before for move in again.moves} == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "magic"}, "gradient or floor"),
        ({"alpha": float("nan")}, "alpha must be"),
        ({"iterations": -1}, "must not be negative"),
        ({"method": "floor", "words": 5}, "no word of garbage"),
        ({"garbage": {"the": -1}}, "must not be negative"),
        ({"garbage": {}}, "nor all zero"),
        ({"frames": 3}, "allow more frames"),
    ],
)
def test_bad_options(abnf, options, cause):
    with pytest.raises(InputError, match=cause):
        quick(abnf("no | $GARBAGE"), **options)


def test_garbage_alone_cannot_be_tuned(abnf):
    with pytest.raises(FileError, match="nothing but garbage"):
        quick(abnf("$GARBAGE"))
