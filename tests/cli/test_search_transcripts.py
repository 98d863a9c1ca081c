"""Searching the transcripts that people have, from the command line."""

import csv
import io
import json
import sys
import wave

import pytest

MISSPELT = [
    ("Shree", "Sri"),
    ("Brelyna", "Brillina"),
    ("Kubernetes", "cube er netties"),
    ("747", "seven forty seven"),
    ("seven forty seven", "747"),
]
UNRELATED = [
    "Good morning and welcome back to the garden.",
    "Today we are going to plant tomatoes along the wall,",
    "where they will get plenty of sun in the afternoon.",
    "Dig a deep hole, add some compost, and water them well.",
]


def captions(path, *cues):
    blocks = (f"{n}\n00:00:{3 * n:02},000 --> 00:00:{3 * n + 3:02},000\n" for n in range(len(cues)))
    path.write_text("\n\n".join(map(str.__add__, blocks, cues)), encoding="utf-8")
    return path


@pytest.fixture
def search(run):
    def hits(*arguments):
        result = run("search", *arguments, "--format", "jsonl")
        found = [json.loads(line) for line in result.stdout.splitlines()]
        assert result.exit_code == (0 if found else 1), result.stderr
        return found

    return hits


@pytest.mark.parametrize(("term", "written"), MISSPELT)
def test_another_spelling_is_found(search, tmp_path, term, written):
    captions(tmp_path / "garden.srt", *UNRELATED)
    captions(tmp_path / "talk.srt", "Thanks for coming.", f"We talked about {written} last night.")
    (hit,) = search(term, tmp_path)
    assert (hit["doc"], hit["heard"]) == ("talk", written)
    assert 3 < hit["start"] < hit["end"] < 6


@pytest.mark.parametrize("term", [term for term, _ in MISSPELT])
def test_nothing_is_found_in_an_unrelated_transcript(search, tmp_path, term):
    assert search(term, captions(tmp_path / "garden.srt", *UNRELATED)) == []


def test_a_term_runs_across_cues_and_markup(search, tmp_path):
    path = captions(tmp_path / "a.srt", "We flew to <i>New</i>", "[Music]\nANN: Zealand, at last.")
    (hit,) = search("new zealand", path)
    assert hit["heard"].startswith("New Zealand")
    assert hit["start"] < 3 < hit["end"]


def test_a_phrase_keeps_to_its_channel(search, tmp_path):
    rows = ["A 0.0 0.4 purple", "B 0.2 0.4 yellow", "A 0.4 0.5 elephant", "B 0.6 0.5 submarine"]
    path = tmp_path / "call.ctm"
    path.write_text("".join(f"call {row}\n" for row in rows))
    for phrase in "purple elephant", "yellow submarine":
        assert [(hit["doc"], hit["heard"]) for hit in search(phrase, path)] == [("call", phrase)]
    assert "yellow elephant" not in [
        hit["heard"] for hit in search("yellow elephant", path, "--top", 9)
    ]


def test_a_file_without_times_reports_the_line(search, tmp_path):
    (tmp_path / "notes.txt").write_text("\n".join(UNRELATED))
    (hit,) = search("compost", tmp_path)
    assert (hit["doc"], hit["line"], hit["start"]) == ("notes", 4, None)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows allows no such file name")
def test_odd_text_stays_text_in_every_output(run, tmp_path):
    folder, name = tmp_path / "in", "=<script>\x1b[2J.."
    folder.mkdir()
    captions(folder / f"{name}.srt", "=cmd <script> \x1b[2J ../ elephant ../ \x1b[2J")
    with wave.open(str(folder / f"{name}.wav"), "wb") as file:
        file.setparams((1, 2, 16_000, 0, "NONE", ""))
        file.writeframes(bytes(100_000))
    arguments = ("search", "=../elephant", folder, "--top", 1)
    clips, page = tmp_path / "clips", tmp_path / "hits.html"

    table = run(*arguments, "--clips", clips, "--html", page)
    assert "=<script>\\x1b[2J.." in table.stdout
    assert "\x1b" not in table.output
    assert "=&lt;script&gt;" in page.read_text(encoding="utf-8")
    assert page.read_text(encoding="utf-8").count("<script>") == 1  # the page's own
    (clip,) = clips.iterdir()
    assert clip.name.startswith("elephant_script-2J_")

    (row,) = csv.DictReader(io.StringIO(run(*arguments, "--format", "csv").stdout))
    assert (row["term"], row["doc"]) == ("'=../elephant", "'=<script>\\x1b[2J..")
