"""Each shortcut against the long way round."""

import warnings
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from index_cases import sample_documents
from search_cases import FILLER, archive, babble, heard, searcher_of, segment, transcript

from pyhmmdist import InputWarning, _core
from pyhmmdist.graphs.arcs import Runs
from pyhmmdist.graphs.document import Document
from pyhmmdist.graphs.dp.matches import Target, exact_matches, scanned_matches
from pyhmmdist.graphs.dp.metric import divergence_metric
from pyhmmdist.indexing.segments.tape import TapePiece, phone_codes
from pyhmmdist.retrieval.candidates import cascade
from pyhmmdist.retrieval.candidates.filter_pattern import GAP, filter_patterns
from pyhmmdist.retrieval.term import prepare_term

TERMS = ["Justinian", "a", "either", "Brelyna", "dinner was waiting", "747", FILLER[:90]]


@pytest.fixture(scope="module", params=[None, 0.6], ids=["plain", "doubtful"])
def long_segment(model, request):
    """Several times what the filter passes on, with two plants."""
    text = f"{babble(9000)} just onion {babble(9000, 1)} justinian {babble(50, 2)}"
    return segment(model, Document("long", transcript(text, confidence=request.param)))


@pytest.mark.parametrize("level", _core.vector_levels())
@settings(max_examples=12)
@given(st.sampled_from(TERMS), st.integers(1, 40), st.booleans(), st.integers(0, 15000))
def test_the_scan_gives_the_hits_of_the_exact_kernel(
    model, long_segment, level, text, limit, whole_words, first
):
    pattern = prepare_term(
        model, divergence_metric(model, "bhattacharyya"), text, whole_words
    ).pattern
    arcs = long_segment.arcs("words", Runs(np.array([first]), np.array([first + 800])))
    target = Target(arcs, "words", pattern.rules)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYHMMDIST_SIMD", level)
        scanned = scanned_matches([pattern], target, limit)
    np.testing.assert_array_equal(scanned, exact_matches([pattern], target).best(limit))
    most_cost = int(scanned.costs[len(scanned.costs) // 2])
    cheaper = scanned.take(np.flatnonzero(scanned.costs <= most_cost))
    np.testing.assert_array_equal(scanned_matches([pattern], target, limit, most_cost), cheaper)


@pytest.mark.parametrize("level", _core.vector_levels())
def test_every_level_finds_what_an_exhaustive_search_finds(model, long_segment, level, monkeypatch):
    found = searcher_of(model, [long_segment])
    expected = found.search("Justinian", exhaustive=True)
    assert heard(expected) == ["justinian", "just onion"]
    monkeypatch.setenv("PYHMMDIST_SIMD", level)
    hits = found.search("Justinian")
    assert [(h.start, h.end, h.distance) for h in hits] == [
        (h.start, h.end, h.distance) for h in expected
    ]


@pytest.mark.parametrize("everywhere", [False, True])
def test_no_match_is_lost_at_the_edge_of_a_lane_or_piece(model, monkeypatch, everywhere):
    monkeypatch.setattr(cascade, "_FILTER_PIECE", 2)
    monkeypatch.setattr(cascade, "_PIECE", 500)
    text = " ".join(f"{babble(7 + seed % 9, seed)} encyclopedia" for seed in range(400))
    hits = archive(model, long=text).search("encyclopedia", exhaustive=everywhere)
    assert heard(hits) == ["encyclopedia"] * 400
    assert len({hit.start for hit in hits}) == 400


def test_segments_and_threads_make_no_difference(model):
    texts = {f"talk {name}": f"{babble(300, n)} just onion" for n, name in enumerate("abc")}
    apart = searcher_of(model, [segment(model, **{name: text}) for name, text in texts.items()])
    together = archive(model, **texts).search(["Justinian", "garden"], workers=1)
    assert len(together) > 3
    assert apart.search(["Justinian", "garden"], workers=2) == together


@pytest.mark.parametrize("method", ["divergence", "liu"])
@pytest.mark.parametrize("everywhere", [False, True])
def test_a_batch_finds_what_its_terms_find_alone(model, method, everywhere):
    segments = [segment(model, document) for document in sample_documents()]
    found, terms = searcher_of(model, segments), ["gardener", "Justinian", "evenly", "a partner"]
    search = partial(found.search, top=5, method=method, exhaustive=everywhere, listen=False)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # Some mixes of streams have no weights.
        alone = [hit for term in terms for hit in search(term, workers=1)]
        assert search(terms, workers=1) == alone
    assert {hit.term for hit in alone} == set(terms)


def test_one_pattern_lets_each_likely_pronunciation_through_free():
    ways = [([1, 2, 3, 4], 1.0), ([1, 2, 4], 1.0), ([1, 5, 3, 4, 6], 1.0), ([7, 8, 9], 1.0)]
    made = filter_patterns(1024 * (1 - np.eye(12, dtype=np.float32)), ways, 0)
    assert len(made) == 2

    def cost(phones):
        tape = np.zeros((64, 64), np.uint8)
        tape[40 : 40 + len(phones), 0] = phones
        piece = TapePiece(tape, np.arange(12, dtype=np.uint8), stretch=4, size=4)
        found = [pattern.filter(piece, 1, 256) for pattern in made]
        return np.concatenate(found)[:, 0].min()

    assert [cost(phones) for phones, _ in ways] == [0, 0, 0, 0]
    assert cost([1, 2, 3]) == GAP


@pytest.mark.parametrize("top", [None, 1])
def test_words_that_hold_the_term_do_not_crowd_it_out(model, top):
    crowd = " ".join(f"{babble(12, seed)} september" for seed in range(1500))
    found = archive(model, talk=f"{crowd} a bad temper {crowd}")
    assert heard(found.search("temper", top=top)) == ["temper"]


@pytest.mark.parametrize("everywhere", [False, True])
def test_the_size_of_the_pieces_makes_no_difference(model, long_segment, monkeypatch, everywhere):
    search = partial(searcher_of(model, [long_segment]).search, top=30, exhaustive=everywhere)
    terms = ["the", "either", "Justinian", "ah", "aha"]  # Padding sounds like "ah".
    whole = search(terms, workers=1)
    monkeypatch.setattr(cascade, "_PIECE", 3000)
    monkeypatch.setattr(cascade, "_FILTER_PIECE", 3)
    search = partial(searcher_of(model, [long_segment]).search, top=30, exhaustive=everywhere)
    assert [hit for term in terms for hit in search(term, workers=2)] == whole


def test_like_phones_share_a_class_and_few_share_a_code(model):
    codes = dict(zip(model.phones, phone_codes(model).tolist(), strict=True))
    spoken = [code for phone, code in codes.items() if phone not in model.fillers]
    assert {code % 16 for code in spoken} == set(range(16))
    assert max(codes.values()) < 64
    assert len(set(spoken)) >= len(spoken) - 3
    assert codes["S"] % 16 == codes["Z"] % 16 != codes["AA"] % 16


def test_terms_share_the_expanded_pieces_under_whole_words(model):
    found = archive(model, talk="the garden by the river")
    found.search(["garden", "river"], method="edit", whole_words=True, exhaustive=True, workers=1)
    assert len(found.collection.expanded_pieces) == 1


@pytest.mark.parametrize("word", ["a", "I", "ah", "the"])
def test_a_short_word_is_found_wherever_it_is_written(model, word):
    text = " ".join(f"{babble(5, seed)} {word}" for seed in range(300))
    hits = archive(model, talk=text).search(word)
    assert heard(hits).count(word) == text.split().count(word)
