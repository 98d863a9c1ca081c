"""A word's identity does not depend on its time."""

from collections import namedtuple
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from index_cases import sample_documents, transcript

from pyhmmdist.graphs.arcs import Runs
from pyhmmdist.graphs.document import Document, Utterances
from pyhmmdist.graphs.hypotheses import Track
from pyhmmdist.indexing.segments import axis
from pyhmmdist.indexing.segments.builder import SegmentBuilder
from pyhmmdist.indexing.storage.store import Store
from pyhmmdist.retrieval.options import Options
from pyhmmdist.retrieval.searcher import Searcher

WORDS = (
    *("microphone", "budget", "elephant", "quartz", "thimble", "journey", "velvet", "ocean"),
    *("pyramid", "whisky", "giraffe", "lantern"),
)
TIMES = st.sampled_from([0, 0.01, 1, 1.004, 2, 60]) | st.integers(0, 900).map(lambda n: n / 100)
CUES = st.tuples(
    TIMES, TIMES, st.integers(1, 3), st.sampled_from([None, "Ann", "Bo"]), st.booleans()
)
Token = namedtuple("Token", "text start end speaker cue")


def transcript_of(tokens):
    """The tokens with their cues in order of time, as a reader of captions gives them."""
    cue_starts = {token.cue: token.start for token in reversed(tokens)}
    texts, starts, ends, speakers, _ = zip(
        *sorted(tokens, key=lambda token: cue_starts[token.cue]), strict=True
    )
    return replace(timed(*zip(texts, starts, ends, strict=True)), speakers=list(speakers))


def segment_of(model, *documents):
    builder = SegmentBuilder(model)
    builder.add(*documents)
    return builder.finish()


def search(model, segment, terms, **options):
    return Searcher(Store(model, [segment])).search(terms, Options(workers=1, **options))


def spans(segment, table, document=0, closed=True):
    first, stop = segment.arrays[f"{table}.offsets"][document : document + 2]
    starts = segment.arrays[f"{table}.start"][first : stop - closed].astype(np.int64)
    return Runs(starts, starts + segment.arrays[f"{table}.length"][first : stop - closed])


def timed(*rows):
    texts, starts, ends = zip(*rows, strict=True)
    return Track(list(texts), np.array(starts, float), np.array(ends, float))


@settings(max_examples=40, deadline=None)
@given(st.lists(CUES, min_size=1, max_size=4))
def test_every_word_is_found_inside_its_cue_with_its_own_text(model, cues):
    tokens, unused = [], list(WORDS)
    for number, (start, length, size, speaker, word_times) in enumerate(cues):
        edges = np.linspace(start, start + length, size + 1)
        for place in range(size):
            span = edges[place : place + 2] if word_times else edges[[0, -1]]
            tokens.append(Token(unused.pop(), *span, speaker=speaker, cue=number))
    documents = [Document(name, transcript_of(tokens)) for name in "ab"]
    segment = segment_of(model, *documents)
    for token in tokens:
        hits = search(model, segment, token.text)
        assert sorted((hit.doc, hit.heard, hit.speaker) for hit in hits) == [
            (name, token.text, token.speaker) for name in "ab"
        ]
        assert all(token.start - 0.01 <= h.start <= h.end <= token.end + 0.01 for h in hits)
    for number in range(len(cues)):
        phrase = " ".join(token.text for token in tokens if token.cue == number)
        assert [hit.heard for hit in search(model, segment, phrase)] == [phrase] * 2


@given(st.lists(st.lists(st.tuples(TIMES, TIMES), min_size=1, max_size=8), min_size=1, max_size=3))
def test_spans_are_apart_and_give_the_true_times_back(model, recordings):
    transcripts = [
        replace(
            timed(
                *(
                    (word, start, start + length)
                    for word, (start, length) in zip(WORDS, recording, strict=False)
                )
            ),
            speakers=list(WORDS[: len(recording)]),  # so that no span is shared out
        )
        for recording in recordings
    ]
    segment = segment_of(model, *(Document("a", words) for words in transcripts))
    assert (np.diff(segment.arrays["words.start"].astype(int)) >= 0).all()
    for number, words in enumerate(transcripts):
        word_spans, documents = spans(segment, "words", number), np.full(len(words.tokens), number)
        assert (word_spans.stops > word_spans.firsts).all()
        assert (word_spans.firsts[1:] >= word_spans.stops[:-1]).all()
        assert (segment.documents_at(np.concatenate(word_spans)) == number).all()
        expected = np.rint([100 * words.starts, 100 * words.ends])
        assert np.array_equal(axis.true_spans(segment, documents, word_spans), expected)


def test_words_that_are_apart_stay_where_they_are(model):
    segment = segment_of(model, Document("a", transcript("the emperor ruled")))
    assert not segment.row_count("moved")
    assert spans(segment, "words").firsts.tolist() == [0, 50, 100]


@pytest.mark.filterwarnings("ignore:the calibration")
def test_the_other_streams_move_with_the_words_but_utterances_do_not(model, tmp_path):
    lattice = next(document.lattice for document in sample_documents() if document.lattice)
    words = timed(("quartz", 1, 1), ("the", 5, 5.5), ("garden", 5.5, 6))
    heard = Utterances(np.array([0.0, 4]), np.array([4.0, 7]), np.ones((2, 13), np.float32))
    lattice, phones = (
        replace(lattice, times=lattice.times + 5),
        timed(("DH", 5, 5.2), ("N", 5.9, 6)),
    )
    document = Document("a", words, lattice, phones, utterances=heard, media=tmp_path / "a.wav")
    segment = segment_of(model, document, document)
    for number in range(2):
        word_spans = spans(segment, "words", number)
        for table in ("lattice", "phones"):
            other = spans(segment, table, number, closed=table == "phones")
            assert (other.firsts[0], other.stops[-1]) == (word_spans.firsts[1], word_spans.stops[2])
        assert segment.utterances(number).starts.tolist() == [0, 4]
    hit = search(model, segment, "pardon", top=1, listen=False)[0]
    assert (hit.start, hit.end) == (5.5, 6)


def test_phones_without_words_are_kept_apart_too(model):
    phones = timed(*((phone, 2, 2) for phone in ("B", "AH", "N", "AE", "N", "AH")))
    documents = Document("a", phones=phones), Document("b", timed(("quartz", 1, 1)))
    hits = search(model, segment_of(model, *documents), ["banana", "quartz"], top=1)
    assert [(hit.start, hit.heard) for hit in hits] == [(2, "B AH N AE N AH"), (1, "quartz")]


@pytest.mark.parametrize(("room", "length"), [(1000, 40), (10, 1)])
def test_words_take_less_room_on_an_axis_that_is_nearly_full(model, monkeypatch, room, length):
    monkeypatch.setattr(axis, "AXIS_TICKS", 300 + room)
    segment = segment_of(model, Document("a", timed(("budget", 1, 1))))
    assert segment.arrays["words.length"][0] == length


def test_an_example_is_cut_by_true_times_from_one_speaker(model):
    words = timed(("budget", 0, 0), ("elephant", 1, 2), ("yeah", 1.5, 1.8), ("elephant", 9, 10))
    hits = search(model, segment_of(model, Document("a", words)), None, examples="a@1-2", top=2)
    assert sorted((hit.start, hit.heard) for hit in hits) == [(1, "elephant"), (9, "elephant")]
