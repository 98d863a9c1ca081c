import json

import pytest
from caption_cases import CUES, save, srt

from pyhmmdist.reports import FORMATS


def test_neither_the_terms_nor_earlier_hits_are_searched(run, tmp_path):
    save(tmp_path, srt(CUES), "talk.srt")
    search = "search", "--terms", save(tmp_path, "Marrakech\n", "names.txt"), tmp_path
    for format in (*FORMATS, "kwslist"):
        output = run(*search, "--format", format, "--html", tmp_path / "page.txt").stdout
        saved = save(tmp_path, output, f"{format}.txt")
        assert "pyhmmdist wrote" in run("search", "Marrakech", saved).stderr
    assert "pyhmmdist wrote" in run("search", "Marrakech", tmp_path / "page.txt").stderr
    save(tmp_path, (tmp_path / "csv.txt").read_text().replace(",", "\t"), "tsv.txt")
    array = [json.loads((tmp_path / "jsonl.txt").read_text())]
    save(tmp_path, json.dumps(array, indent=2), "hits.json")
    result = run(*search, "--format", "jsonl")
    assert [json.loads(line)["doc"] for line in result.stdout.splitlines()] == ["talk"]
    assert result.exit_code == 0


@pytest.mark.parametrize(
    "command",
    [
        "search Marrakech talk.srt --html",
        "search Marrakech . --html",
        "distances words cat hat -o",
        "compare cat hat --plot",
        "evaluate hits.jsonl --reference talk.srt --det-plot",
        "calibrate . --reference a.ctm -o",
        "grammar tune a.gram -o",
    ],
)
@pytest.mark.parametrize("name", ["talk.srt", "notes.txt", "table.csv", "talk.wav"])
def test_no_output_replaces_a_transcript_or_a_recording(run, tmp_path, monkeypatch, command, name):
    monkeypatch.chdir(tmp_path)
    contents = {"talk.srt": srt(CUES), "notes.txt": "We flew.", "talk.wav": "RIFF0000WAVE"}
    contents |= {"table.csv": "start,end,text\n0,900,We flew.\n", "a.gram": "#JSGF V1.0;"}
    for file, content in contents.items():
        save(tmp_path, content, file)
    result = run(*command.split(), name)
    assert (result.exit_code, "--overwrite" in result.stderr) == (2, True)
    assert (tmp_path / name).read_text() == contents[name]


def test_a_page_is_written_again_but_replaces_an_input_only_if_told(run, tmp_path):
    talk, terms = save(tmp_path, srt(CUES), "talk.srt"), save(tmp_path, "Marrakech", "terms.csv")
    for _ in range(2):
        assert run("search", "-f", terms, talk, "--html", tmp_path / "page.html").exit_code == 0
    assert "is an input" in run("search", "-f", terms, talk, "--html", terms).stderr
    assert run("search", "-f", terms, talk, "--html", terms, "--overwrite").exit_code == 0
    assert terms.read_text().startswith("<!")
