import os

import caption_cases
import pytest

from pyhmmdist.errors import FileError, InputError
from pyhmmdist.evaluation import Occurrence, Reference, read_hits
from pyhmmdist.formats.evaluation.detections import Detection

RTTM = """\
;; two speakers
SPEAKER call 1 0 9 <NA> <NA> ann <NA>
LEXEME call 1 0.0 0.5 New lex ann <NA>
LEXEME call 1 0.5 0.5 uh fp ann <NA>
LEXEME call 1 0.7 0.3 right lex bob <NA>
LEXEME call 1 1.5 0.5 york lex ann <NA>
LEXEME call 1 3.0 0.5 new lex ann <NA>
LEXEME call 1 4.1 0.5 york lex ann <NA>
LEXEME call 2 6.0 0.5 york frag cy <NA>
LEXEME call 2 7.0 0.5 right lex cy <NA>
"""
TABLE = "term\tgroup\tdoc\tstart\tend\nyes\t\td\t1.5\t2\nno\tshort\td\t3\t4\n"


@pytest.fixture
def file(tmp_path):
    return lambda content, name="reference": caption_cases.save(tmp_path, content, name)


def test_a_phrase_spans_disfluencies_and_other_speakers_but_no_long_pause(file):
    found = Reference.read(file(RTTM), ["new york", "york", "uh"]).occurrences
    assert found["new york"] == [Occurrence("call", 0, 2, "1")]
    assert [o.start for o in found["york"]] == [1.5, 4.1]
    assert found["uh"] == []


def test_a_kwlist_may_ask_for_exact_case(file):
    kwlist = '<kwlist compareNormalize="{}"><kw kwid="1"><kwtext>new</kwtext></kw></kwlist>'
    for normalise, count in ("", 1), ("lowercase", 2):
        reference = Reference.read(file(RTTM), file(kwlist.format(normalise), "terms"))
        assert len(reference.occurrences["new"]) == count


def test_an_ecf_limits_what_is_scored_and_channels_must_agree(file):
    excerpt = '<excerpt audio_filename="a/call.sph" channel="{}" tbeg="5" dur="3"/>'
    ecf = file(f"<ecf>{excerpt.format(1)}{excerpt.format(2)}</ecf>", "ecf")
    reference = Reference.read(file(RTTM), ["right"], ecf)
    assert (reference.seconds, len(reference.occurrences["right"])) == (3, 1)
    places = (0.7, "1"), (7, "1"), (7, "2"), (7, None)
    hits = [Detection("right", "call", t, t + 0.3, 1, True, channel) for t, channel in places]
    assert [reference.judge([hit])[0] for hit in hits] == [None, False, True, True]


def test_a_ctm_is_a_reference(file):
    ctm = file("d 1 0.0 0.5 NEW(2)\nd 1 0.5 0.1 <sil>\nd 1 0.6 0.4 YORK\ne 1 0.0 1.0 no\n")
    reference = Reference.read(ctm, ["New York"], 60)
    assert reference.occurrences == {"New York": [Occurrence("d", 0, 1)]}
    assert (reference.docs, reference.seconds) == ({"d", "e"}, 60)


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        TABLE.replace("\t", ","),
        "Answers\n" + TABLE.replace("\t", ";").replace(".", ",").replace("term", '"Term"'),
    ],
)
def test_tables_as_spreadsheets_save_them(file, text):
    reference = Reference.read(file(text))
    assert reference.occurrences == {
        "yes": [Occurrence("d", 1.5, 2)],
        "no": [Occurrence("d", 3, 4)],
    }
    assert reference.groups == {"no": "short"}


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="there are no named pipes")
def test_a_pipe_is_refused_rather_than_half_read(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(FileError, match="is a pipe"):
        Reference.read(tmp_path / "pipe", ["a"])


def test_terms_choose_among_a_table_s(file):
    found = Reference.read(file(TABLE), ["No", "maybe"]).occurrences
    assert found == {"No": [Occurrence("d", 3, 4)], "maybe": []}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (RTTM, {}, "the terms to look for must be given"),
        (RTTM.replace("3.0", "x"), {"terms": ["a"]}, "line 7: the start 'x' is not a number"),
        (RTTM.replace(" lex bob <NA>", ""), {"terms": ["a"]}, "line 5: expected LEXEME"),
        ("SPEAKER a 1 0 9 <NA> <NA> b <NA>", {"terms": ["a"]}, "no LEXEME lines"),
        ("just words", {}, "columns term, doc, start, end"),
        (TABLE + "no\tshort\td\t3\n", {}, "line 4: the row has no end"),
        (TABLE + "no\tshort\td\t3\t2\n", {}, "line 4: the occurrence ends before"),
        (TABLE + "no\tlong\td\t5\t6\n", {}, "line 4: 'no' is in both"),
        (TABLE, {"group_by": "speaker"}, "named 'speaker'"),
        (TABLE, {"split": "letters"}, "split must be one of"),
    ],
)
def test_faults_of_a_reference(file, text, options, message):
    with pytest.raises(InputError, match=message):
        Reference.read(file(text), **options)


@pytest.mark.parametrize(
    ("rows", "message"),
    [("d\t5\nd\t5\n", "line 3: d is listed twice"), ("d\t-1", "negative"), ("", "no speech")],
)
def test_faults_of_durations(file, rows, message):
    with pytest.raises(FileError, match=message):
        Reference.read(file(TABLE), duration=file("doc\tseconds\n" + rows, "durations"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"start": 1', '"start": null', '"start"'),
        ("0.5", "NaN", '"score"'),
        ("0.5", "9" * 5000, '"score"'),
        ("}", ', "detected": "no"}', '"detected"'),
        ("}", "", "JSON"),
    ],
    ids=range(5),
)
def test_faults_of_json_lines(file, old, new, message):
    line = '{"term": "a", "doc": "d", "start": 1, "end": 2, "score": 0.5}'
    assert read_hits(file(line)) == [Detection("a", "d", 1, 2, 0.5, True)]
    with pytest.raises(FileError, match=f"line 3: .*{message}"):
        read_hits(file(f"{line}\n\n{line.replace(old, new)}"))


@pytest.mark.parametrize(("last", "seconds"), [("Total\t12", 12), ("total\t3", 15), ("f\t12", 24)])
def test_a_row_of_totals_is_not_a_document(file, last, seconds):
    durations = file(f"doc\tseconds\nd\t5\ne\t7\n{last}\n", "durations")
    assert Reference.read(file(TABLE), duration=durations).seconds == seconds
