"""Searches of made-up CTC posteriors, in which a letter takes 0.06 s."""

import numpy as np
import pytest
from ctc_cases import LETTERS, heard, letters, scores_of
from index_cases import write

import pyhmmdist as hd
from pyhmmdist._runtime.threads import Workers
from pyhmmdist.graphs.arcs import Runs
from pyhmmdist.graphs.document import Document
from pyhmmdist.graphs.dp.metric import divergence_metric
from pyhmmdist.graphs.pruned_posteriors import prune
from pyhmmdist.indexing.segments.archive import Archive
from pyhmmdist.indexing.segments.builder import SegmentBuilder
from pyhmmdist.indexing.segments.segment import Segment
from pyhmmdist.retrieval.rescoring.by_posteriors import match_all_posteriors, match_posteriors
from pyhmmdist.retrieval.term import prepare_term

DOUBTED = "we met [gk]o[vw]alsk[ai] there today"  # Its second guesses spell Kowalski.
NOWHERE = Runs(np.zeros(0, np.int64), np.zeros(0, np.int64))


def index_of(folder, **sources):
    """Posteriors, or the text of a file whose name has "_" for its dot."""
    for name, source in sources.items():
        if isinstance(source, str):
            write(folder / name.replace("_", "."), source)
        else:
            folder.mkdir(exist_ok=True)
            source.save(folder / f"{name}.npz")
    return hd.Index.build(folder, folder / "index")


def ctm(name, text):
    """Words at the times that `heard` gives their letters. A row of dots is a pause."""
    starts = np.cumsum([0, *(len(word) + 1 for word in text.split())]) * 0.06
    words = [(word, start) for word, start in zip(text.split(), starts, strict=False)]
    return "".join(f"{name} 1 {t:.2f} {len(w) * 0.06:.2f} {w}\n" for w, t in words if w.strip("."))


def test_second_guesses_find_a_name_that_the_best_words_miss(tmp_path):
    index = index_of(tmp_path, doubted=heard(DOUBTED), sure=heard("we met govalska there today"))
    (hit,) = index.search("Kowalski")
    assert (hit.doc, hit.heard, hit.written) == ("doubted", "GOVALSKA", False)
    assert (hit.start, hit.end) == pytest.approx((0.44, 0.9), abs=0.02)
    assert hit.score > 0.6


@pytest.mark.parametrize("words", ["We met everyone there today", "We met ........ there today"])
def test_posteriors_propose_a_place_that_the_transcript_misses(tmp_path, words):
    index = index_of(
        tmp_path, talk=heard("we met kowalski there today"), talk_ctm=ctm("talk", words)
    )
    (hit,) = index.search("Kowalski")
    assert (hit.start, hit.end) == pytest.approx((0.44, 0.9), abs=0.03)
    assert not hit.written


def test_they_count_against_a_sound_alike_but_never_hide_what_is_written(tmp_path):
    words = {"a_ctm": ctm("a", "We met Kovalski there"), "b_ctm": ctm("b", "We met Kowalski there")}
    other = heard("we met everyone there")
    alone = {hit.doc: hit for hit in index_of(tmp_path / "x", **words).search("Kowalski", top=2)}
    index = index_of(tmp_path / "y", **words, a=other, b=other)
    both = {hit.doc: hit for hit in index.search("Kowalski", top=2)}
    assert both["a"].score < alone["a"].score
    assert (both["b"].detected, both["b"].written) == (True, True)


def test_a_document_without_posteriors_keeps_its_score(tmp_path):
    words = {"a_ctm": ctm("a", "We met Kovalski there")}
    (before,) = index_of(tmp_path / "x", **words, b_ctm=ctm("b", "SO")).search("Kowalski", top=1)
    (after,) = index_of(tmp_path / "y", **words, b=heard("so")).search("Kowalski", top=1)
    assert (after.doc, after.score) == ("a", pytest.approx(before.score))


def test_a_word_that_a_cue_times_loosely_is_one_hit(tmp_path):
    cue = "1\n00:00:00,000 --> 00:00:04,000\nWe met Kowalski there\n"
    index = index_of(tmp_path, talk=heard("we met kowalski there"), talk_srt=cue)
    (hit,) = index.search("Kowalski")
    assert hit.score > 0.9


@pytest.mark.parametrize(
    ("term", "text"),
    [
        ("Siobhan", "we asked shivon about it"),
        ("nginx /engine x/", "we run engine ex on it"),
        ("747", "it was a seven f[ao]rty seven i think"),
        ("Zoë O'Brien", "it was zo[ye] obr[yi]en again"),
    ],
)
def test_a_term_need_not_be_spelt_as_the_model_would(tmp_path, term, text):
    assert len(index_of(tmp_path, talk=heard(text)).search(term)) == 1


@pytest.mark.parametrize(
    "tokens",
    [
        ["▁we", "▁met", "▁go/▁ko", "val/wal", "sk", "a/i", "▁there"],
        ["W", "IY", "M", "EH", "T", "G/K", "AH", "V/W", "AA", "L", "S", "K", "AA/IY", "DH", "EH"],
    ],
)
def test_word_pieces_and_phones_are_searched_too(tmp_path, tokens):
    def posteriors(tokens):
        scores = scores_of(tokens, vocabulary)
        return hd.Posteriors(scores, vocabulary, blank=0, frame_seconds=0.03, phones="W" in tokens)

    vocabulary = ["<blk>", *sorted({symbol for token in tokens for symbol in token.split("/")})]
    sure = posteriors([token.partition("/")[0] for token in tokens])
    index = index_of(tmp_path, doubted=posteriors(tokens), sure=sure, letters=heard("no more"))
    assert [hit.doc for hit in index.search("Kowalski")] == ["doubted"]


def test_every_one_of_many_occurrences_is_listed(tmp_path):
    index = index_of(tmp_path, talk=heard(" ".join([DOUBTED] * 200)))
    assert len(index.search("Kowalski")) == len(index.search("Kowalski", exhaustive=True)) == 200


def test_whole_words_leave_out_the_plural(tmp_path):
    index = index_of(tmp_path, talk=heard("we met the kowalskis there"))
    assert [len(index.search("Kowalski", whole_words=whole)) for whole in (False, True)] == [1, 0]


@pytest.fixture(scope="module")
def long_segment(model):
    """Far more than the filter passes, with a long pause on each side of one name."""
    words = " ".join(
        word for word in model.lexicon.sample(2500) if word.isascii() and word.isalpha()
    )
    parts = [scores_of(letters(text), LETTERS) for text in (f"{words} ", "kowalski", f" {DOUBTED}")]
    pause = np.repeat(parts[0][:1], 400, axis=0)
    scores = np.concatenate([parts[0], pause, parts[1], pause, parts[2]])
    builder = SegmentBuilder(model)
    posteriors = prune(hd.Posteriors(scores, LETTERS, blank=0, frame_seconds=0.02))
    builder.add(Document("long", posteriors=posteriors))
    return builder.finish()


@pytest.fixture(scope="module")
def term(model):
    return prepare_term(model, divergence_metric(model, "bhattacharyya"), "Kowalski")


def test_what_the_filter_cuts_out_matches_as_the_whole_does(long_segment, term):
    archive = Archive([long_segment])
    filtered = match_posteriors(archive, term, NOWHERE, 5, Workers(1), False).spelt
    whole = match_all_posteriors(archive, term, 5, Workers(1)).spelt
    assert whole.costs[0] == 0
    np.testing.assert_equal(filtered.take(np.arange(2)), whole.take(np.arange(2)))


@pytest.mark.parametrize(
    "name",
    [
        *(
            f"posteriors.{column}"
            for column in ("offsets", "start", "length", "entry", "first", "size")
        ),
        *(f"alternatives.{column}" for column in ("offsets", "symbol", "cost")),
    ],
)
@pytest.mark.parametrize("byte", [0, 1, 255])
def test_damaged_tables_give_a_clear_error_or_matches_in_order(model, term, name, byte):
    builder = SegmentBuilder(model)
    builder.add(Document("a", posteriors=prune(heard(DOUBTED))))
    arrays = dict(builder.finish().arrays)
    arrays[name] = np.full(arrays[name].nbytes, byte, np.uint8).view(arrays[name].dtype)
    try:
        found = match_posteriors(Archive([Segment(arrays)]), term, NOWHERE, 5, Workers(1), False)
    except hd.FileError as error:
        assert "damaged" in str(error)  # noqa: PT017
    else:
        assert (found.spelt.starts < found.spelt.ends).all()
