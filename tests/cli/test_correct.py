"""Correcting folders from the command line."""

import json
import os
from pathlib import Path

import pytest
from correction_cases import AFTER, BEFORE, FILES

from pyhmmdist.correction.decision_file import VERSION

NAMES = ["a.srt", "old/a.vtt", "whisper.json"]


def content(name, text):
    return FILES[Path(name).name](text)


def texts(folder):
    return {name: Path(folder, name).read_text() for name in NAMES}


@pytest.fixture(autouse=True)
def talks(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("talks/old").mkdir(parents=True)
    for name in NAMES:
        Path("talks", name).write_text(content(name, BEFORE))
    Path("talks/terms.txt").write_text("Siobhan\nKubernetes\nGoldmansax -> Goldman Sachs\n")


@pytest.fixture
def correct(run):
    return lambda *arguments: run("correct", "--terms", "talks/terms.txt", *arguments)


def test_a_folder_is_written_again_and_a_second_run_changes_nothing(correct):
    result = correct("talks", "-o", "talks/fixed")
    assert result.exit_code == 0
    assert texts("talks/fixed") == {name: content(name, AFTER) for name in NAMES}
    assert texts("talks") == {name: content(name, BEFORE) for name in NAMES}
    assert "about [Cooper Netties, -> Kubernetes,] and" in result.stdout
    Path("talks/log.txt").write_text(result.stdout)
    assert "9 changes in 3 of 3 files" in correct("talks", "-o", "talks/fixed").stderr
    assert "0 changes" in correct("talks/fixed", "-o", "again").stderr
    assert texts("again") == texts("talks/fixed")


def test_a_dry_run_prints_the_fields_of_hits_and_writes_nothing(correct, run):
    result = correct("talks/whisper.json", "-o", "fixed", "--dry-run", "--format", "jsonl")
    change = json.loads(result.stdout.splitlines()[1])
    hit = json.loads(run("search", "Kubernetes", "talks/whisper.json", "--format", "jsonl").stdout)
    more = {"replacement": "Kubernetes,", "file": "whisper.json", "score": change["score"]}
    assert change == hit | more
    assert not Path("fixed").exists()


def test_in_place_keeps_permissions_and_links_and_leaves_other_files(correct):
    Path("talks/a.srt").chmod(0o600)
    Path("link.srt").symlink_to("talks/a.srt")
    (quiet := Path("quiet.txt")).write_text("Nothing to mend here.")
    inode = quiet.stat().st_ino
    assert correct("link.srt", quiet, "--in-place").exit_code == 0
    assert Path("talks/a.srt").read_text() == content("a.srt", AFTER)
    assert Path("link.srt").is_symlink()
    assert quiet.stat().st_ino == inode
    assert os.name == "nt" or Path("talks/a.srt").stat().st_mode & 0o777 == 0o600


def test_a_failed_write_loses_nothing(correct, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    correct("talks", "--dry-run")  # What is cached is written now.
    monkeypatch.setattr(os, "fsync", fail)
    result = correct("talks", "--in-place")
    assert (result.exit_code, result.stdout) == (2, "")
    assert texts("talks") == {name: content(name, BEFORE) for name in NAMES}
    assert not list(Path("talks").rglob(".*"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("talks -o talks", "is an input"),
        ("talks/a.srt -o talks/old/..", "is an input"),
        ("talks/a.srt -o talks/a.srt", "is an input"),
        ("talks --html talks/terms.txt", "is an input"),
        ("talks -o talks/terms.txt", "is not a folder"),
        ("talks", "say what to do"),
        ("talks --in-place --html a.html", "a review needs"),
        ("talks -n --threshold 70", "at most 1"),
        ("nowhere -n", "no such file"),
    ],
)
def test_refusals_come_before_any_writing(correct, arguments, message):
    result = correct(*arguments.split())
    assert (result.exit_code, message in result.stderr) == (2, True)
    assert texts("talks") == {name: content(name, BEFORE) for name in NAMES}


def test_a_bad_file_is_named_and_the_others_are_written(correct):
    Path("talks/broken.srt").write_text("1\n00:00:01,000 --> soon\nShivon\n")
    Path("a.slf").write_text("VERSION=1.0\nN=2 L=1\nI=0 t=0\nI=1 t=1\nJ=0 S=0 E=1 W=shivon\n")
    result = correct("talks", "a.slf", "-o", "fixed")
    assert result.exit_code == 2
    assert "broken.srt, line 2" in result.stderr
    assert "a.slf: cannot be corrected: it is a lattice" in result.stderr
    assert texts("fixed") == {name: content(name, AFTER) for name in NAMES}


def test_files_of_one_name_do_not_meet_and_a_lone_one_may_be_renamed(correct):
    Path("talks/old/a.srt").write_text(content("a.srt", AFTER))
    correct("talks/a.srt", "talks/old/a.srt", "-o", "fixed")
    correct("talks/a.srt", "-o", "new.srt")
    paths = "fixed/a.srt", "fixed/old/a.srt", "new.srt"
    assert {Path(own).read_text() for own in paths} == {content("a.srt", AFTER)}


def test_an_empty_glossary_copies(correct):
    Path("talks/terms.txt").write_text("")
    assert correct("talks", "-o", "fixed").exit_code == 0
    assert texts("fixed") == texts("talks")


@pytest.mark.parametrize(
    ("altered", "message"),
    [
        ({"word": 4}, "a.srt: has changed since the review"),
        ({"track": 1}, "a.srt: has changed since the review"),
        ({"file": "../b.srt"}, "which the sources lack"),
        ({"replacement": " "}, "the replacement of change 1"),
        ({"word": -7}, "the word of change 1"),
    ],
)
def test_decisions_that_do_not_fit_are_refused(run, altered, message):
    change = {"file": "a.srt", "track": 0, "word": 3, "heard": "Shivon", "replacement": "Siobhan"}
    change |= {"term": "Siobhan", "score": 1, "distance": 0, "accepted": True, **altered}
    stored = {"format": "pyhmmdist decisions", "version": 1, "changes": [change]}
    Path("decisions.json").write_text(json.dumps(stored))
    result = run("correct", "--apply", "decisions.json", "talks/a.srt", "-o", "fixed")
    assert (result.exit_code, message in result.stderr) == (2, True)
    assert not Path("fixed").exists()


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_stored_decisions_of_every_format_apply(run, version):
    stored = Path(__file__).parents[1] / "correction" / "decisions" / f"{version}.json"
    assert run("correct", "--apply", str(stored), "talks/a.srt", "-o", "fixed").exit_code == 0
    expected = content("a.srt", BEFORE.replace("Shivon", "Siobhan"))
    assert Path("fixed/a.srt").read_text() == expected
