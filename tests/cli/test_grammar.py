import json

import pytest

from pyhmmdist.grammar import Grammar


@pytest.fixture
def phrases(tmp_path):
    path = tmp_path / "phrases.txt"
    path.write_text("two\ntoo\nno\n")
    return path


def test_check_lists_pairs(run, phrases):
    result = run("grammar", "check", phrases, "--top", 1)
    assert result.exit_code == 0
    assert result.stdout.splitlines()[1].split() == [
        "0.00",
        "two",
        "too",
        "two",
        "/",
        "too",
        "same",
    ]


def test_a_threshold_fails_the_check(run, phrases):
    result = run("grammar", "check", phrases, "--threshold", 0, "--format", "jsonl")
    assert result.exit_code == 1
    assert "1 pair is within" in result.stderr
    assert json.loads(result.stdout.splitlines()[0])["words"] == [["two", "too"]]
    phrases.write_text("yes\nno\n")
    assert run("grammar", "check", phrases, "--threshold", 10).exit_code == 0


def test_compare(run, phrases):
    result = run("grammar", "compare", phrases, phrases, "--frames", 20, "--format", "jsonl")
    assert json.loads(result.stdout)["distance"] == pytest.approx(0, abs=1e-4)
    assert run("grammar", "compare", phrases, phrases, "--frames", 2).exit_code == 2


def test_tune_writes_the_grammar_and_says_what_moved(run, phrases, tmp_path):
    (tmp_path / "words.txt").write_text("know 1\nwhich 9\nis 9\n")
    options = "--garbage", tmp_path / "words.txt", "--fillers", "--method", "floor", "--words", 1
    result = run("grammar", "tune", phrases, "-o", tmp_path / "out.grxml", *options)
    assert [line.split()[:2] for line in result.stdout.splitlines()[1:]] == [
        [place, "know"] for place in "123"
    ]
    assert Grammar.read(tmp_path / "out.grxml").accepts("is no which")


@pytest.mark.parametrize(
    ("options", "cause"),
    [(["-o", "out.doc"], "names no format"), (["-o", "out.fsg", "--words", 3], "--method floor")],
)
def test_tune_refuses_before_it_works(run, phrases, options, cause):
    result = run("grammar", "tune", phrases, *options)
    assert (result.exit_code, cause in result.stderr) == (2, True)


def test_columns_line_up_in_a_wide_script(run, phrases, tmp_path):
    phrases.write_text("播放\n播\n", "utf-8")
    (tmp_path / "words").write_text("播放 B OW\n播 B OW\n", "utf-8")
    assert run("grammar", "check", phrases, "--lexicon", tmp_path / "words").stdout == (
        "distance  phrase  confused with  words      phones\n"
        "    0.00  播放    播             播放 / 播  same\n"
    )
