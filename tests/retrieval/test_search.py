"""What a search finds, and what it says when it cannot."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from search_cases import FILLER, archive, babble, heard, sausage, searcher_of, segment, transcript

import pyhmmdist as hd
from pyhmmdist.graphs.document import Document
from pyhmmdist.retrieval import collecting
from pyhmmdist.retrieval.explain import align_phones
from pyhmmdist.retrieval.methods import graph_search
from pyhmmdist.retrieval.methods.liu import liu_metric
from pyhmmdist.retrieval.term import prepare_term


@pytest.fixture(scope="module")
def talk(model):
    return archive(model, talk=f"the emperor just onion ruled {FILLER}")


@pytest.mark.parametrize("method", ["divergence", "edit"])
def test_a_misheard_name_is_found_with_its_times_and_context(talk, method):
    (hit,) = talk.search("Justinian", method=method, top=1)
    assert (hit.term, hit.doc, hit.start, hit.end) == ("Justinian", "talk", 0.8, 1.6)
    assert (hit.before, hit.heard) == ("the emperor", "just onion")
    assert hit.after == "ruled we walked along the river"


def test_edit_distance_counts_phones(talk):
    assert talk.search("/G AA R D AH N/", method="edit", top=1)[0].distance == 0
    assert talk.search("/P AA R D AH N/", method="edit", top=1)[0].distance == pytest.approx(1 / 6)


def test_lius_distance_is_that_of_aligning_the_two_hmms(tmp_path):
    from toolkits.htk import one_state_hmms

    (tmp_path / "hmmdefs").write_text(one_state_hmms({"a": 0.0, "b": 1.0, "c": 2.5, "d": 4.5}))
    (tmp_path / "dict").write_text("abd a b d\nabcd a b c d\n")
    model = hd.load_model(tmp_path)
    found = archive(model, talk="abcd")
    with pytest.warns(hd.InputWarning, match="not calibrated for the model"):
        (hit,) = found.search("abd", method="liu", top=1)
    pattern = prepare_term(model, liu_metric(model), "abd").pattern
    nats = hit.distance * 3 * 1024 / pattern.rules.phi_scale
    assert nats == pytest.approx(hd.align(model.hmm("abd"), model.hmm("abcd")).distance, rel=0.01)


def test_a_term_that_is_not_there_has_no_hits_unless_asked(talk):
    assert talk.search(["Kubernetes", "photosynthesis", "Zbigniew"]) == []
    hits = talk.search("Kubernetes", top=3)
    assert [hit.detected for hit in hits] == [False] * 3
    assert [hit.score for hit in hits] == sorted((hit.score for hit in hits), reverse=True)


def test_a_name_that_is_often_misheard_is_found_every_time(model):
    ways = ["just onion", "justinyan", "justin ian", "just a knee and"] * 50
    text = " ".join(f"{babble(60, seed)} {way}" for seed, way in enumerate(ways))
    assert sorted(heard(archive(model, talk=text).search("Justinian"))) == sorted(ways)


def test_sensitivity_trades_misses_for_false_alarms(talk):
    counts = [len(talk.search("Justinian", sensitivity=level)) for level in (1e-6, 1, 1e9)]
    assert counts[:2] == [0, 1]
    assert counts[2] > 1


def test_max_distance_is_a_plain_threshold(talk):
    distances = sorted(hit.distance for hit in talk.search("Justinian", top=60))
    assert len(talk.search("Justinian", max_distance=distances[2])) == 3


def test_whole_words_does_not_look_inside_a_word_of_a_lattice(model):
    texts = {"talk": "she put sand in the pot", "other": "salt and pepper"}
    found = archive(model, *(Document(name, lattice=sausage(text)) for name, text in texts.items()))
    assert heard(found.search("and", whole_words=True)) == ["and"]
    whole, inside = (found.search("and", whole_words=choice, top=9) for choice in (True, False))
    assert all(round(hit.start / 0.4, 6).is_integer() for hit in whole)
    assert 0.8 < next(hit.start for hit in inside if hit.heard == "sand") < 1.2


def test_a_match_does_not_run_from_one_document_into_the_next(model):
    found = archive(model, first="the emperor just", second="onion ruled")
    assert found.search("Justinian") == []


def test_a_given_pronunciation_is_used_and_not_shown(model):
    (hit,) = archive(model, talk=f"ask neave about it {FILLER}").search("Niamh /N IY V/")
    assert (hit.term, hit.heard) == ("Niamh", "neave")


def test_a_lattice_holds_what_the_best_path_lost(model):
    slots = f"{babble(4000)} the president|elephant of|seal france {babble(40, 1)}"
    found = archive(model, Document("talk", lattice=sausage(slots)))
    for exhaustive in (False, True):
        (hit,) = found.search("elephant seal", exhaustive=exhaustive)
        assert (hit.heard, hit.start) == ("president of", pytest.approx(1600.4))
    (hit,) = found.search("elephant seal", method="posterior", top=5)
    assert hit.score == pytest.approx(0.3 * 0.3, rel=0.01)


def test_phones_alone_can_be_searched(model):
    phones = "DH AH EH M P ER ER JH AH S T IH N IY AH N R UW L D"
    found = archive(model, Document("talk", phones=transcript(phones, 0.08)))
    (hit,) = found.search("Justinian")
    assert (hit.heard, hit.start, hit.end) == ("JH AH S T IH N IY AH N", 0.56, 1.28)
    with pytest.raises(hd.InputError, match="posterior needs words"):
        found.search("Justinian", method="posterior")


def test_phones_that_agree_raise_the_score(model):
    words = transcript("the emperor justice ruled", confidence=0.5)

    def score(name):
        phones = transcript(f"DH AH DH AH EH M P ER ER ER ER {name} R UW L D", 0.065)
        return (
            archive(model, Document("talk", words, phones=phones))
            .search("Justinian", top=1)[0]
            .score
        )

    assert score("JH AH S T IH N IY AH N") > 2 * score("JH AH S T IH S S S S")


def test_documents_of_different_kinds_share_an_archive(model):
    text = "the emperor just onion ruled"
    kinds = [
        Document("lattice", lattice=sausage(f"{text}|rude")),
        Document("plain", transcript(text)),
    ]
    for found in (
        archive(model, *kinds),
        searcher_of(model, [segment(model, document) for document in kinds]),
    ):
        assert sorted(hit.doc for hit in found.search("Justinian")) == ["lattice", "plain"]


def test_a_hit_is_explained_phone_by_phone(talk):
    pairs = align_phones(talk.model, "Justinian", talk.search("Justinian")[0].heard)
    assert " ".join(pair.heard for pair in pairs) == "JH AH S T AH N Y AH N"
    assert [pair.distance > 0 for pair in pairs] == [pair.heard != pair.wanted for pair in pairs]


def test_threads_may_share_an_archive(talk):
    terms = ["Justinian", "garden", "coffee", "river"] * 4
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(talk.search, terms)) == [talk.search(term) for term in terms]


@pytest.mark.parametrize("confidence", [None, 0.5])
def test_too_many_sound_alikes_are_refused_with_the_remedy(model, monkeypatch, confidence):
    for module in graph_search, collecting:
        monkeypatch.setattr(module, "MOST_HITS", 200)
    found = archive(model, Document("talk", transcript("to marrakesch " * 400, 0.4, confidence)))
    with pytest.raises(hd.InputError, match=r"'Marrakesh' has more than 200 hits; .* top"):
        found.search("Marrakesh")
    assert len(found.search("Marrakesh", top=70)) == 70


@pytest.mark.parametrize(
    ("term", "cause"),
    [
        ("", "it is empty"),
        ("?!", "no letters"),
        ("Ann /AE QQ/", "no phone"),
        ("banana " * 20, "120 phones"),
    ],
)
def test_a_bad_term_is_refused_and_loses_no_others(talk, term, cause):
    with pytest.raises(hd.InputError, match=cause):
        talk.search(term)
    errors = []
    assert heard(talk.search([term, "garden"], on_error=errors.append)) == ["garden"]
    assert len(errors) == 1


@pytest.mark.parametrize(
    "option",
    [
        {"top": 0},
        {"top": 10**9},
        {"method": "guess"},
        {"distance": "far"},
        {"sensitivity": float("nan")},
        {"max_distance": -1},
        {"decide": "coin"},
        {"workers": 0},
    ],
)
def test_a_bad_option_is_named(talk, option):
    with pytest.raises(hd.InputError, match=next(iter(option))):
        talk.search("garden", **option)


def test_a_transcript_that_cannot_be_said_has_no_hits(model):
    assert archive(model, talk="♪ ♪").search("garden", top=3) == []
