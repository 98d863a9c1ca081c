"""`hd.search`, and sources in memory."""

import inspect
import json
import pickle
from dataclasses import astuple, dataclass
from types import SimpleNamespace

import numpy as np
import pytest
from index_cases import contents, write, write_srt

import pyhmmdist as hd
from pyhmmdist.retrieval.options import Options
from pyhmmdist.sources.arguments import IntakeOptions

WORDS = [("The", 1.0, 1.2), ("emperor", 1.2, 1.8), ("ruled.", 1.8, 2.4)]


@dataclass
class Segment:
    start: float
    end: float
    text: str
    words: list | None = None


def whisper(words=WORDS):
    timed = [{"word": f" {text}", "start": start, "end": end} for text, start, end in words]
    text = "".join(word["word"] for word in timed)
    segment = {"start": words[0][1], "end": words[-1][2], "text": text, "words": timed}
    return {"text": text, "segments": [segment], "language": "en"}


def segments():
    return (Segment(start, end, f" {text}") for text, start, end in WORDS)


def places(hits):
    return [(hit.doc, hit.start, hit.heard) for hit in hits]


SOURCES = {
    "Whisper": whisper,
    "a list of one": lambda: [whisper()],
    "JSON text": lambda: json.dumps(whisper()),
    "faster-whisper": lambda: (segments(), SimpleNamespace(language_probability=1)),
    "a generator": segments,
    "a list of segments": lambda: list(segments()),
    "transformers": lambda: {
        "text": "",
        "chunks": [{"text": f" {text}", "timestamp": tuple(span)} for text, *span in WORDS],
    },
    "tuples": lambda: hd.Transcript.from_words(iter(WORDS)),
    "dictionaries": lambda: hd.Transcript.from_words(whisper()["segments"][0]["words"]),
    "read before": lambda: pickle.loads(pickle.dumps(hd.Transcript.from_result(whisper()))),
}


@pytest.mark.parametrize("kind", SOURCES)
def test_a_source_in_memory_is_searched(kind):
    assert places(hd.search("emperor", SOURCES[kind]())) == [("#1", 1.2, "emperor")]


def test_a_result_gives_the_hits_of_its_file(tmp_path):
    path = write(tmp_path / "talk.json", json.dumps(whisper()))
    named = hd.Transcript.from_result(whisper(), name="talk")
    terms = ["emperor", "umpire", "rule"]
    assert hd.search(terms, named, top=2) == hd.search(terms, path, top=2)


def test_sources_of_all_kinds_go_together(tmp_path):
    index = hd.Index.build(write_srt(tmp_path / "a.srt", "an emperor"), tmp_path / "index")
    text = hd.Transcript.from_text("no\r\nemperor here", name="notes")
    hits = hd.search("emperor", [index, write_srt(tmp_path / "b.srt", "emperor"), whisper(), text])
    assert {hit.doc: hit.line for hit in hits} == {"a": None, "b": None, "#3": None, "notes": 2}
    assert {hit.doc for hit in hd.search("emperor", [whisper(), whisper()])} == {"#1", "#2"}
    assert (
        hd.search("emperor", index) == hd.search("emperor", index.path) == index.search("emperor")
    )


def test_posteriors_are_a_source(tmp_path):
    vocabulary, spelt = ["", " ", *"emporlud"], "e m p e r o r".replace(" ", "_")
    scores = np.full((2 * len(spelt), len(vocabulary)), -12.0)
    scores[
        np.arange(len(scores)), [vocabulary.index(s.strip("_")) for s in spelt for _ in "ab"]
    ] = 0
    posteriors = hd.Posteriors(scores, vocabulary, blank=0, frame_seconds=0.02)
    assert [hit.heard.lower() for hit in hd.search("emperor", posteriors, top=1)] == ["emperor"]
    index = hd.Index.build([posteriors], tmp_path / "index")
    assert index.add(posteriors).unchanged == 1


def test_a_search_in_memory_writes_no_file(tmp_path, monkeypatch):
    hd.search("Justinian", whisper())
    monkeypatch.setenv("PYHMMDIST_CACHE", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)
    assert hd.search("Siobhan", whisper([("shivon", 0, 1)]), top=1)
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("error")
def test_a_silence_has_no_hits():
    for silence in ({"text": "", "segments": []}, hd.Transcript.from_text(" ")):
        assert hd.search("emperor", silence) == []
    with pytest.warns(hd.InputWarning, match="nothing was searched"):
        assert hd.search("emperor", iter([])) == []


@pytest.mark.parametrize(
    ("terms", "sources", "message"),
    [
        ("emperor", "the emperor ruled " * 99, "Transcript.from_text"),
        ("emperor", 7, "not a recogniser's result"),
        ("emperor", None, "not a recogniser's result"),
        ("emperor", {"a": 1}, "no text"),
        ("emperor", '{"text": ', "not JSON"),
        ([whisper()], "emperor", "terms go first"),
        ("emperor", hd.Transcript.from_words([("a", 0, 1e9)]), "2000 hours"),
    ],
)
def test_what_is_no_source_is_refused(terms, sources, message):
    with pytest.raises(hd.InputError, match=message):
        hd.search(terms, sources)


def test_it_takes_the_keywords_of_searching_and_of_building():
    def keywords(function):
        parameters = inspect.signature(function).parameters.values()
        return {
            parameter.name: parameter.default
            for parameter in parameters
            if parameter.kind is parameter.KEYWORD_ONLY
        }

    assert keywords(hd.Index.search) | {"glossary": None} == vars(Options())
    assert keywords(hd.Index.build).items() <= (keywords(hd.search) | vars(Options())).items()
    assert keywords(hd.search).keys() <= set(IntakeOptions._fields)
    with pytest.raises(TypeError, match=r"search\(\) got an unexpected keyword argument 'tip'"):
        hd.search("emperor", whisper(), tip=1)


def test_words_keep_their_confidence_and_speaker():
    rows = [("good morning", 0, 1, 0.5, "Ann"), ("emperor", np.float32(1), 2, None, 0)]
    transcript = hd.Transcript.from_words(rows)
    assert transcript.words == [
        ("good", *rows[0][1:]),
        ("morning", *rows[0][1:]),
        ("emperor", 1, 2, None, "0"),
    ]
    assert hd.Transcript.from_words(transcript.words) == transcript
    assert [hit.speaker for hit in hd.search(["morning", "emperor"], transcript, top=1)] == [
        "Ann",
        "0",
    ]


@pytest.mark.parametrize(
    "word",
    ["a", ("a", 1), (0, 1, "a"), ("a", 2, 1), ("a", -1, 1), ("a", 0, np.nan), ("a", 0, 1, "Ann")],
)
def test_a_bad_word_is_named(word):
    with pytest.raises(hd.InputError, match="word 2 must"):
        hd.Transcript.from_words([("fine", 0, 1), word])


def test_an_index_knows_a_result_by_its_content_or_its_name(tmp_path):
    def named(text):
        return hd.Transcript.from_text(text, name="notes")

    index = hd.Index.build([whisper(), named("first")], tmp_path / "index")
    assert astuple(index.add([whisper(), named("first")]))[:3] == (0, 0, 2)
    assert astuple(index.add([whisper(WORDS[:2]), named("second")]))[:3] == (1, 1, 0)
    assert astuple(index.add({"text": "", "segments": []})) == (0,) * 5
    assert sorted(words for _, words in contents(index.path)) == [
        "The emperor",
        "The emperor ruled.",
        "second",
    ]
    with pytest.raises(hd.InputError, match="two different transcripts are named 'notes'"):
        index.add([named("third"), named("fourth")])
    with pytest.raises(hd.InputError, match="2000 hours"):
        index.add(hd.Transcript.from_words([("a", 0, 1e9)], name="notes"))
    assert index.remove("notes") == 1


def test_a_transcript_does_not_replace_a_file_of_its_name(tmp_path):
    index = hd.Index.build(write_srt(tmp_path / "notes.srt", "a file"), tmp_path / "index")
    for text in ("first", "second"):
        index.add(hd.Transcript.from_text(text, name="notes"))
        assert contents(index.path) == [("notes", "a file"), ("notes (2)", text)]
