from itertools import combinations
from pathlib import Path

import pytest

from pyhmmdist import FileError, InputWarning
from pyhmmdist.grammar import Grammar, check, pair_search

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def test_on_and_off_come_first_among_home_commands():
    [pair] = check(EXAMPLES / "home-commands.txt", top=1)
    assert (pair.first, pair.second) == ("turn on the light", "turn off the light")
    assert (pair.words, pair.phones) == ((("on", "off"),), (("N", "F"),))


def test_homophones_are_at_zero_but_a_sentence_is_not_confused_with_itself(abnf):
    first, second = check(abnf("Red | red | RED [$NULL] | read | blue"), top=2)
    assert (first.first, first.second, first.distance, first.phones) == ("Red", "read", 0, ())
    assert second.distance > 10


def test_the_search_finds_the_closest_of_all_pairs():
    words = ["bat", "pat", "cat", "cab", "cap", "map", "nap", "dog", "dock", "lock", "a bat", "at"]
    phrases = [f"{word} please" for word in words]
    each = (check(Grammar.from_phrases(pair))[0] for pair in combinations(phrases, 2))
    expected = sorted(each, key=lambda pair: pair.distance)[:3]
    assert check(Grammar.from_phrases(phrases), top=3) == expected


def test_a_list_gives_every_pair():
    phrases = ["on a", "off a", "on b", "off b"]
    assert len(check(Grammar.from_phrases(phrases))) == 6


@pytest.mark.parametrize("count", ["<1->", "<12>", "<1-12>"])
def test_a_vast_grammar_gives_each_difference_once(abnf, count):
    grammar = abnf(f"dial (fifteen | fifty | sixty) {count} now")
    pairs = check(grammar, top=3)
    assert pairs[0].words == (("fifteen", "fifty"),)
    assert len({pair.words for pair in pairs}) == len(pairs)
    assert all(grammar.accepts(pair.first) and grammar.accepts(pair.second) for pair in pairs)


def test_words_that_cannot_stand_for_each_other_are_no_pair(abnf):
    [pair] = check(abnf("write (home | back) soon | right away please"), top=1)
    assert pair.words == (("home", "back"),)


def test_garbage_is_left_out(abnf):
    assert check(abnf("$GARBAGE help | $GARBAGE")) == []


def test_a_search_cut_short_says_so(abnf, monkeypatch):
    monkeypatch.setattr(pair_search, "_MAX_STEPS", 50)
    with pytest.warns(InputWarning, match="reached its limit"):
        check(abnf("(one | two | three) <1->"))


def test_a_word_that_cannot_be_said_is_located(abnf):
    with pytest.raises(FileError, match="line 4: cannot pronounce ','"):
        check(abnf("yes |\n no ,"))
