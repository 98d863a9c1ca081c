"""Conditions and ranking, against brute force over the hits of a plain search."""

import math
from collections import defaultdict
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from index_cases import write_ctm
from search_cases import archive, babble, sausage, searcher_of, segment, transcript

import pyhmmdist as hd
from pyhmmdist.graphs.document import Document
from pyhmmdist.graphs.hypotheses import Track
from pyhmmdist.retrieval.options import Options

pytestmark = pytest.mark.filterwarnings("ignore::pyhmmdist.InputWarning")

TERMS = ["Justinian", "Kubernetes", "Denver"]
WORDS = [*TERMS, "Justinien", "Denvers", "garden", "coffee"]
NAMES = ["2023/one", "2024/one", "2024/two", "three"]
GLOBS = {"2024/*": NAMES[1:3], "one": NAMES[:2], "t*": NAMES[2:], "2023/???": NAMES[:1], "x": []}


@st.composite
def tracks(draw):
    """Words may overlap, which moves them on the index's axis."""
    steps = st.sampled_from([0, 0.29, 0.5, 1, 4])
    word = st.tuples(st.sampled_from(WORDS), steps, st.sampled_from(["Ann", "Bo", None]))
    tokens, gaps, speakers = map(list, zip(*draw(st.lists(word, min_size=3, max_size=12))))  # noqa: B905
    return Track(tokens, np.cumsum(gaps), np.cumsum(gaps) + 0.5, speakers=speakers)


# Documents of one name are the channels of one recording.
documents = st.builds(Document, st.sampled_from(NAMES), tracks())
archives = st.lists(st.lists(documents, min_size=1, max_size=3), min_size=1, max_size=2)
term_lists = st.lists(st.sampled_from(TERMS), min_size=1, unique=True)
conditions = st.fixed_dictionaries(
    {},
    optional={
        "all_match": st.booleans(),
        "near": st.sampled_from([0, 0.29, 1, 2.5, 5, 1e300]),
        "speaker": st.lists(st.sampled_from(["ann", "Bo"]), min_size=1),
        "include": st.lists(st.sampled_from(list(GLOBS)), min_size=1, max_size=3),
    },
)


def brute_force(hits, terms, all_match=False, near=None, speaker=None, include=None):
    if speaker:
        hits = [hit for hit in hits if str(hit.speaker).lower() in map(str.lower, speaker)]
    if include:
        hits = [hit for hit in hits if any(hit.doc in GLOBS[glob] for glob in include)]
    if not all_match and near is None:
        return hits
    kept = set()
    for group in product(*([hit for hit in hits if hit.term == term] for term in terms)):
        starts = [hit.start for hit in group]
        is_close = near is None or round(max(starts) - min(starts), 2) <= near
        if is_close and len({hit.doc for hit in group}) == 1:
            kept.update(group)
    return [hit for hit in hits if hit in kept]


@given(archives, term_lists, conditions, st.integers(1, 3))
def test_conditions_agree_with_brute_force(model, parts, terms, asked, top):
    searcher = searcher_of(model, [segment(model, *part) for part in parts])
    expected = brute_force(searcher.search(terms, workers=1), terms, **asked)
    assert searcher.search(terms, workers=1, **asked) == expected

    if not Options(**asked).needs_all_terms:
        expected = brute_force(searcher.search(terms, top=500, workers=1), terms, **asked)
    best = searcher.search(terms, top=top, workers=1, **asked)
    for term in terms:
        scores = [hit.score for hit in expected if hit.term == term][:top]
        assert [hit.score for hit in best if hit.term == term] == pytest.approx(scores)
    assert {(hit.doc, hit.start) for hit in best} <= {(hit.doc, hit.start) for hit in expected}


def bm25(all_hits, kept, lengths):
    average, scores = sum(lengths.values()) / len(lengths), defaultdict(float)
    for term, doc in {(hit.term, hit.doc) for hit in kept}:
        holding = sum(
            1 - math.prod(1 - hit.score for hit in all_hits if (hit.term, hit.doc) == (term, name))
            for name in lengths
        )
        rarity = math.log(1 + (len(lengths) - holding + 0.5) / (holding + 0.5))
        count = sum(hit.score for hit in kept if (hit.term, hit.doc) == (term, doc))
        scores[doc] += rarity * count * 2.2 / (count + 1.2 * (0.25 + 0.75 * lengths[doc] / average))
    return scores


@given(archives, term_lists, conditions)
def test_ranking_agrees_with_brute_force(model, parts, terms, asked):
    searcher = searcher_of(model, [segment(model, *part) for part in parts])
    lengths = defaultdict(int)
    for document in (document for part in parts for document in part):
        lengths[document.name] += len(document.words.tokens)
    hits = searcher.search(terms, workers=1)
    kept = brute_force(hits, terms, **asked)
    ranked = searcher.rank(terms, Options(workers=1, **asked))
    assert {found.doc: found.score for found in ranked} == pytest.approx(bm25(hits, kept, lengths))
    assert ranked == sorted(ranked, key=lambda found: (-found.score, found.doc))
    for found in ranked:
        expected = [hit for hit in kept if hit.doc == found.doc]
        assert sorted(found.hits, key=repr) == sorted(expected, key=repr)
    assert searcher.rank(terms, Options(top=1, workers=1, **asked)) == ranked[:1]


def test_without_times_a_second_is_two_or_three_words(model):
    words = f"Denver {babble(100)} Justinian".split()
    lines = np.ones(len(words))
    searcher = archive(model, Document("notes", Track(words, lines, lines, timed=False)))
    assert searcher.search(["Denver", "Justinian"], near=100 / 3) == []
    assert len(searcher.search(["Denver", "Justinian"], near=100 / 2)) == 2


def test_the_best_passage_is_where_the_terms_meet(model):
    text = f"Denver {babble(200)} Justinian {babble(200)} Denver and Justinian {babble(200)} Denver"
    (found,) = archive(model, talk=text).rank(["Denver", "Justinian"], Options())
    assert sorted(hit.start for hit in found.hits[:2]) == pytest.approx([160.8, 161.6])


@pytest.mark.parametrize("method", ["divergence", "liu"])
def test_conditions_come_before_top_whatever_finds_the_hits(model, method):
    crowd = [Document(f"a{number}", transcript("the garden wall")) for number in range(5)]
    lattice = Document(
        "b", transcript("the pardon wall"), lattice=sausage("the pardon|garden wall")
    )
    hits = archive(model, *crowd, lattice).search("garden", top=1, include="b", method=method)
    assert [(hit.doc, "pardon" in hit.heard) for hit in hits] == [("b", True)]


def test_namesakes_in_two_indexes_are_two_documents(tmp_path):
    indexes = [
        hd.Index.build(write_ctm(tmp_path / f"{term}.ctm", one=f"so {term}"), tmp_path / term)
        for term in ("Denver", "Justinian")
    ]
    assert len(hd.search(["Denver", "Justinian"], indexes)) == 2
    assert hd.search(["Denver", "Justinian"], indexes, all_match=True) == []
    (found,) = indexes[0].rank(["Denver", "Justinian"], top=3)
    assert replace(found, score=0) == hd.RankedDocument("one", 0, indexes[0].search("Denver"))
    with pytest.raises(TypeError, match=r"rank\(\) got an unexpected keyword argument 'nearby'"):
        indexes[0].rank("Denver", nearby=3)


def test_no_document_has_every_term_if_one_is_refused(model):
    searcher, errors = archive(model, talk="to Denver"), []
    assert searcher.search(["Denver", "/QQ/"], all_match=True, on_error=errors.append) == []
    assert searcher.search(["Denver", "/QQ/"], top=9, include="talk", on_error=errors.append)
    assert len(errors) == 2


@pytest.mark.parametrize(
    ("asked", "warning"),
    [
        ({"speaker": "Cy"}, "no speaker is called 'Cy'; the transcripts name Ann"),
        ({"include": "*.srt"}, "they have names such as 'talk'"),
        ({"near": 5}, "changes nothing for one"),
    ],
)
def test_a_condition_that_cannot_work_is_warned_of(model, asked, warning):
    searcher = archive(model, Document("talk", replace(transcript("Denver"), speakers=["Ann"])))
    with pytest.warns(hd.InputWarning, match=warning):
        searcher.search("Denver", **asked)


@pytest.mark.parametrize("asked", [{"near": -1}, {"near": math.nan}, {"speaker": 1}])
def test_a_bad_condition_is_refused(asked):
    with pytest.raises(hd.InputError, match=next(iter(asked))):
        Options(**asked)
