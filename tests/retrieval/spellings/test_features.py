"""The scorer's features, on archives small enough to work them out by eye."""

import math

import numpy as np
import pytest
from search_cases import babble, segment, transcript

from pyhmmdist.graphs.document import Document
from pyhmmdist.indexing.segments.archive import Archive
from pyhmmdist.indexing.segments.concordance import SLOT_BITS
from pyhmmdist.language.choice import language_for
from pyhmmdist.retrieval.options import Options
from pyhmmdist.retrieval.spellings.features import ABSENT, rival_place_features
from pyhmmdist.retrieval.spellings.judge import Demand, SpellingJudge
from pyhmmdist.retrieval.spellings.query import Query
from pyhmmdist.retrieval.spellings.text_search import Comparisons
from pyhmmdist.retrieval.term import prepare_term


class Described:
    """The features of a term's spellings in some documents, and of their places."""

    def __init__(self, model, term, *documents, language="en"):
        tracks = (transcript(text) if isinstance(text, str) else text for text in documents)
        made = segment(model, *(Document(str(n), track) for n, track in enumerate(tracks)))
        text, language = Archive([made]).text, language_for(language)
        comparisons = Comparisons(model, Options().distance)
        comparison = comparisons[language.scorer]
        query = Query([prepare_term(model, comparisons.metric, term)], language, comparison)
        written = query.forms.find(text.corpus)
        self.judged = SpellingJudge(text, comparison).describe(query, written, Demand())
        spellings = self.judged.spellings
        tokens = text.tokens(spellings.firsts >> SLOT_BITS, (spellings.lasts >> SLOT_BITS) + 1)
        self.spellings = [" ".join(run).lower().strip(".,") for run in tokens]
        self.weights = comparison.weights

    def spelling(self, heard):
        row = self.spellings.index(heard)
        return {name: values[row] for name, values in self.judged.features.items()}

    def places(self, heard):
        """Each feature's values at the places of a spelling, in the order of the text."""
        rows = self.judged.sample.spellings == self.spellings.index(heard)
        return {name: values[rows].tolist() for name, values in self.judged.sample_features.items()}


@pytest.fixture
def describe(model):
    return lambda *arguments, **options: Described(model, *arguments, **options)


def assert_features(found, expected):
    assert {name: found[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize("language", ["en", "de"])
def test_every_feature_is_finite_and_the_trees_ask_for_no_other(describe, language):
    found = describe("Grafana", f"{babble(60)} Grafanna", "graph on a", "x", language=language)
    spelling, place = found.judged.features, found.judged.sample_features
    assert all(np.isfinite(values).all() for values in (*spelling.values(), *place.values()))
    assert set(found.weights.spellings.names) <= set(spelling)
    rivals = rival_place_features(*np.zeros((3, 1), np.int64), np.zeros(1))
    assert set(found.weights.places.names) <= {*spelling, *place, *rivals, "spelling"}
    assert ("phones loss" in spelling) == ("term left fit" in place) == (language == "en")


def test_letters_say_where_a_spelling_differs(describe):
    found = describe("Grafana", "grafina", "krafana", "grafan")
    expected = {"size": 7, "same": 6 / 7, "deleted": 0, "growth": 1, "flawed words": 1, "vowels": 3}
    expected |= {"before flaws": 4, "after flaws": 2, "vowels gained": 0, "consonant loss": 0}
    vowel, consonant, cut = map(found.spelling, ["grafina", "krafana", "grafan"])
    assert_features(vowel, {f"letters {name}": value for name, value in expected.items()})
    assert vowel["letters loss"] == vowel["letters greatest loss"] > 0
    assert vowel["letters loss"] == pytest.approx(3 * vowel["letters vowel loss"])
    assert_features(consonant, {"letters before flaws": 0, "letters vowel loss": 0})
    assert_features(cut, {"letters deleted": 1, "letters growth": 6 / 7, "letters after flaws": 0})
    assert cut["letters vowels gained"] == -1


def test_a_homophone_differs_in_letters_alone(describe):
    found = describe("knight", "night", "light", "boat")
    night, light, boat = map(found.spelling, ["night", "light", "boat"])
    assert_features(night, {"phones loss": 0, "phones same": 1, "state distance": 0})
    assert night["letters loss"] > 0
    assert 0 < light["state distance"] < boat["state distance"]
    assert night["gain"] > light["gain"] > boat["gain"]


def test_the_words_that_a_spelling_keeps_are_told_from_those_that_it_changes(describe):
    found = describe("Monica Zorblat", "monica zorblot", "monica sore blot")
    unknown, ordinary = map(found.spelling, ["monica zorblot", "monica sore blot"])
    assert_features(unknown, {"extra words": 0, "strange words": 1, "changed words": 1})
    assert_features(ordinary, {"extra words": 1, "strange words": 2, "changed words": 1})
    assert unknown["kept rarity"] == ordinary["kept rarity"] > 0
    assert unknown["rarity gained"] == pytest.approx(0, abs=1e-4)  # Both are unknown words.
    assert unknown["strange ordinary"] == 0 < ordinary["strange ordinary"]
    assert unknown["strange rarity most"] > ordinary["strange rarity most"]
    assert_features(unknown, {"term words": 2, "term capital": 1, "term acronym": 0})


def test_a_spelling_is_counted_beside_the_term_and_across_documents(describe):
    found = describe("Grafana", "grafina or grafina", "grafina", "Grafana", "Grafana krafana")
    expected = {"count": math.log(3), "written count": math.log(2.5), "documents": 2}
    expected |= {"count over written": math.log(3 / 2.5), "spread": 2 / 3}
    assert_features(found.spelling("grafina"), expected | {"archive size": math.log(7)})
    assert_features(found.spelling("krafana"), {"count": 0, "repeated loss": 0, "spread": 1})
    assert found.spelling("grafina")["repeated loss"] > 0


def test_a_rival_is_the_best_of_the_terms_other_spellings(describe):
    features = describe("Grafana", "grafanna", "krafina", "garden").judged.features
    guesses = np.maximum(features["rough log odds"], -6).tolist()
    others = [max(guesses[:row] + guesses[row + 1 :]) for row in range(len(guesses))]
    assert features["rival"].tolist() == pytest.approx(others)


def test_a_capital_counts_for_half_at_the_start_of_a_sentence(describe):
    texts = "We use Grafina here", "It works. Grafina does", "We use grafina, Ann", "We use GraFina"
    places = describe("Grafana", *texts).places("grafina")
    assert places["capitals"] == [1, 0.5, 0, 1]
    assert np.sign(places["inner capitals"]).tolist() == [0, 0, 0, 1]
    assert np.sign(places["previous pause"]).tolist() == [0, 1, 0, 0]
    assert np.sign(places["last pause"]).tolist() == [0, 0, 1, 0]
    assert places["following capital"] == [0, 0, 1, 0]


def test_capitals_say_nothing_where_all_words_or_none_have_them(describe):
    places = describe("Grafana", "we use grafina here", "WE USE GRAFINA HERE").places("grafina")
    assert places["capitals"] == places["previous capital"] == [ABSENT, ABSENT]


def test_a_mean_leaves_out_the_places_that_lack_the_feature(describe):
    found = describe("Grafana", "we use grafina here", "We use Grafina", "We use grafina")
    assert found.spelling("grafina")["mean capitals"] == 0.5


def test_a_place_has_its_confidence_and_the_rarity_of_its_neighbours(describe):
    unsure = transcript("the grafina aardvark", confidence=0.25)
    places = describe("Grafana", unsure, "grafina").places("grafina")
    assert places["confidence"] == [0.25, 2]
    assert 0 < places["previous rarity"][0] < places["following rarity"][0]
    assert places["previous rarity"][1] == places["following rarity"][1] == ABSENT


def test_the_confidence_beside_a_place_is_that_of_its_document(describe):
    track = transcript("the graf anna", confidence=0.5)
    track.confidences[:] = 0.25, 0.5, 0.75
    places = describe("Grafana", track, transcript("next", confidence=1)).places("graf anna")
    assert (places["confidence"], places["confidence most"]) == ([0.5], [0.75])
    assert places["confidence beside"] == [(0.25 + 0.75) / 2]


@pytest.mark.parametrize("heard", ["page join", "PageJoin"])
def test_a_phone_that_two_words_share_is_said_once(describe, heard):
    assert describe("payjoin", heard).spelling(heard.lower())["phones loss"] == 0


def test_a_place_knows_how_near_the_term_is_written(describe):
    texts = "grafina we we Grafana we grafina we we we Grafana", "grafina we"
    places = describe("Grafana", *texts).places("grafina")
    assert np.exp(places["written gap"]).tolist() == pytest.approx([3, 2, 5000])
    assert np.expm1(places["written here"]).tolist() == pytest.approx([2, 2, 0])
    assert places["written excess"][0] > 0 > places["written excess"][2]


def test_a_place_gains_by_having_the_terms_neighbours(describe):
    texts = "open Grafana dashboards", "open grafina dashboards", "my grafina garden", babble(50)
    places = describe("Grafana", *texts).places("grafina")
    for name in ("previous as the term's", "following as the term's", "topic as the term's"):
        assert places[name][0] > 0 > places[name][1]
    unwritten = describe("Grafana", *texts[1:]).places("grafina")
    assert unwritten["topic as the term's"] == [ABSENT, ABSENT]


def test_words_that_fit_their_sentence_speak_against_the_term(describe):
    texts = "thank you very much indeed", "we drove to much last week"
    fitting, odd = describe("Munich", *texts).places("much")["likelihood gained"]
    assert fitting < 0
    assert fitting + 5 < odd


def test_each_place_hears_of_the_other_candidates_in_its_document():
    terms, spellings, documents = np.array([[0, 0, 0, 0, 1], [0, 0, 0, 1, 2], [7, 8, 7, 7, 7]])
    features = rival_place_features(terms, spellings, documents, np.array([2.0, -1, 5]))
    assert np.exp(features["repeats here"]).tolist() == pytest.approx([2, 1, 2, 1, 1])
    assert features["best other here"].tolist() == [-1, -6, -1, 2, -6]
