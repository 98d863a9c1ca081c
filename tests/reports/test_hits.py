import csv
import io
import json
from dataclasses import replace

import pytest

from pyhmmdist.errors import InputError, InputWarning
from pyhmmdist.reports import FORMATS
from pyhmmdist.reports.hits import write_hits
from pyhmmdist.retrieval.hit import Hit

HIT = Hit("Shree", "talk", 3659.96, 3660.5, 0.875, 0.25, "Sri", True, "we met", "today")
UNTIMED = Hit("Shree", "notes", None, None, 0.25, 1.0, "tree", False, line=12)


class Terminal(io.StringIO):
    def isatty(self):
        return True


def written(hits, format, stream=None):
    stream = stream or io.StringIO()
    write_hits(iter(hits), format, stream)
    return stream.getvalue()


def test_table_when_piped():
    assert written([HIT, UNTIMED], "table").splitlines() == [
        "term   doc         time  score  heard",
        "Shree  talk   1:01:00.0   0.88  we met ~[Sri] today",
        "Shree  notes    line 12   0.25  ~[tree]",
    ]
    assert written([], "table") == ""


def test_table_on_a_terminal(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    assert "we met ~\x1b[1;31mSri\x1b[0m today" in written([HIT], "table", Terminal())
    monkeypatch.setenv("NO_COLOR", "1")
    assert written([HIT], "table", Terminal()) == written([HIT], "table")


def test_context_is_cut_to_the_screen(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("NO_COLOR", "1")
    hit = replace(HIT, before="far " * 30 + "near", after="next" + " far" * 30)
    row = written([hit], "table", Terminal()).splitlines()[1]
    assert 70 < len(row) <= 80
    assert "near ~[Sri] next" in row


def test_jsonl():
    first, second = map(json.loads, written([HIT, UNTIMED], "jsonl").splitlines())
    assert Hit(**first) == HIT
    assert Hit(**second) == UNTIMED


def test_csv_cells_are_never_formulas():
    hit = replace(HIT, term="=1+1", doc="@a", heard='-b,"c"', before=" +d", after="\t=e")
    (row,) = csv.DictReader(io.StringIO(written([hit], "csv")))
    texts = [row[column] for column in ("term", "doc", "heard", "before", "after")]
    assert texts == ["'=1+1", "'@a", '\'-b,"c"', "' +d", "\\t=e"]
    assert (row["start"], row["detected"], row["line"]) == ("3659.96", "true", "")


def test_audacity_labels():
    with pytest.warns(InputWarning, match="1 left out"):
        labels = written([HIT, UNTIMED], "audacity")
    assert labels == "3659.960000\t3660.500000\tShree: ~Sri (0.88, talk)\n"


@pytest.mark.parametrize("format", FORMATS)
def test_escapes_and_line_ends_stay_text(format):
    odd = "\x1b[2J\n\x9b\u202e\udcff"
    output = written([replace(HIT, term=odd, doc=odd, heard=odd, after=odd)], format)
    assert output.isascii()
    assert "\x1b" not in output
    assert output.count("\n") == written([HIT], format).count("\n")


@pytest.mark.parametrize("format", FORMATS)
def test_a_stream_that_lacks_a_letter_still_gets_the_hit(format):
    stream = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    write_hits([replace(HIT, heard="Łukasz")], format, stream)
    assert b"\\u0141ukasz" in stream.buffer.getvalue()


def test_unknown_format():
    with pytest.raises(InputError, match="one of table, jsonl"):
        written([], "xml")


@pytest.mark.parametrize("format", FORMATS)
def test_a_written_match_is_told_from_a_sound_alike(format):
    assert written([replace(HIT, written=True)], format) != written([HIT], format)
