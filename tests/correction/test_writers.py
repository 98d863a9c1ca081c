"""Only the corrected words change, whatever the format and however the file was saved."""

import gzip
import json

import pytest
from correction_cases import AFTER, BEFORE, FILES, PAIRS

import pyhmmdist as hd
from pyhmmdist.correction.edits import edited_tokens
from pyhmmdist.correction.proposed_changes import Proposal
from pyhmmdist.correction.read_file import ReadFile
from pyhmmdist.correction.transcript_files import transcript_files
from pyhmmdist.pronunciation.folding import key_of
from pyhmmdist.sources.walk import list_files

CUE = "{}\n00:00:0{},000 --> 00:00:0{},000\n{}\n\n".format


@pytest.fixture
def fixed(tmp_path):
    def correct(name, data, terms=PAIRS):
        (path := tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        hd.correct(path, terms).save(new := tmp_path / "fixed" / name)
        return new.read_bytes().decode() if isinstance(data, str) else new.read_bytes()

    return correct


def read(path):
    return ReadFile(transcript_files([path], (), None, pytest.fail)[0])


@pytest.mark.parametrize("name", FILES)
def test_each_format_is_written_as_it_would_have_been(fixed, name):
    assert fixed(name, FILES[name](BEFORE)) == FILES[name](AFTER)


@pytest.mark.filterwarnings("ignore:.*UTF-8")
@pytest.mark.parametrize("name", ["a.srt", "a.ctm", "whisper.json"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encoding_and_line_ends_survive(fixed, name, encoding, line_end):
    def saved(text):
        return FILES[name](text).replace("asked", "askéd").replace("\n", line_end).encode(encoding)

    assert fixed(name, saved(BEFORE)) == saved(AFTER)


def test_a_packed_file_stays_packed(fixed):
    data = fixed("a.ctm.gz", gzip.compress(FILES["a.ctm"](BEFORE).encode()))
    assert gzip.decompress(data).decode() == FILES["a.ctm"](AFTER)


@pytest.mark.filterwarnings("ignore:.*UTF-8")
def test_a_letter_that_the_encoding_lacks_is_refused(fixed):
    with pytest.raises(hd.FileError, match=r"a\.txt.*cp1252, has no 'Ł'"):
        fixed("a.txt", "café with Wookash".encode("cp1252"), {"Wookash": "Łukasz"})


@pytest.mark.parametrize(
    ("name", "term", "written"),
    [
        ("a.srt", "<i>A&B --> {\\an8}", "&lt;i&gt;A&B --&gt; {/an8}"),
        ("a.vtt", "<i>A&B --> C", "&lt;i&gt;A&amp;B --&gt; C"),
        ("a.ass", "A{\\i1}B\\N", "A(/i1)B/N"),
        ("a.ttml", "</p>A&B", "&lt;/p&gt;A&amp;B"),
        ("a.eaf", "<b>A&B", "&lt;b&gt;A&amp;B"),
        ("a.csv", 'A "B", C', 'A ""B"", C'),
        ("a.TextGrid", 'A "B" C', 'A ""B"" C'),
        ("nemo.jsonl", 'A "B" \\ é', 'A "B" \\ é'),  # as `json` would escape it
        ("a.txt", "<b>A&amp;B --> C", "<b>A&amp;B --> C"),
    ],
)
def test_markup_in_a_term_stays_text(fixed, name, term, written):
    expected = FILES[name](BEFORE.replace("Shivon", written))
    assert fixed(name, FILES[name](BEFORE), {"Shivon": term}) == expected


@pytest.mark.parametrize("name", FILES)
def test_no_format_is_broken_by_a_term(fixed, tmp_path, name):
    fixed(name, FILES[name](BEFORE), {"Shivon": 'A<x>&"B" --> C'})
    words = read(tmp_path / "fixed" / name).tracks[0].words.tokens
    expected = BEFORE.replace("Shivon", 'A<x>&"B" C')
    assert " ".join(words).replace(" -->", "").removesuffix(" Thanks.") == expected


def test_words_merge_across_lines_and_cues(fixed):
    before = CUE(1, 0, 1, "on Cooper\nNetties, or Cooper") + CUE(2, 1, 2, "Netties.\nNext")
    after = CUE(1, 0, 1, "on Kubernetes,\nor Kubernetes.") + CUE(2, 1, 2, "Next")
    assert fixed("a.srt", before) == after


def test_a_cue_that_loses_its_words_keeps_its_line_of_times(fixed):
    start = "WEBVTT\n\n00:00.000 --> 00:01.000\non {}\n\n00:01.000 --> 00:02.000\n<c.red>{}</c>\n"
    assert fixed("a.vtt", start.format("Cooper", "Netties")) == start.format("Kubernetes", "")


def test_each_showing_of_a_highlighted_sentence_changes(fixed):
    def cues(*texts):
        return "".join(CUE(n + 1, n, n + 1, text) for n, text in enumerate(texts))

    before = cues(
        "<u>on</u> Cooper Netties", "on <u>Cooper</u> Netties", "on Cooper <u>Netties</u>"
    )
    after = cues("<u>on</u> Kubernetes", "on <u>Kubernetes</u>", "on Kubernetes")
    assert fixed("a.srt", before) == after


def test_a_change_that_has_no_place_is_left_out_alone(tmp_path):
    results = [
        {"alternatives": [{"text": best}, {"text": other}]}
        for best, other in [("ask shivon about cooper", "a cup of tea"), ("netties now", "nutty")]
    ]
    (path := tmp_path / "vosk.json").write_text("\n".join(map(json.dumps, results)))
    with pytest.warns(hd.InputWarning, match="no place for 1 of its changes"):
        found = hd.correct(path, PAIRS)
    assert found.transcript == path.read_text().replace("shivon", "Siobhan")
    assert [len(found.changes), found.doubtful[0].heard] == [1, "cooper netties"]


@pytest.mark.filterwarnings("ignore::pyhmmdist.InputWarning")
def test_real_files_come_back_whole_and_take_edits(shared, tmp_path):
    """Each is read again by the reader that searches use."""
    found = list_files([shared / "formats", shared / "cases"]).transcripts
    skipped = ("LICENSES", "nist-kws", "kaldi-lexicon", "ctm-word-ids")
    files = [(file.path, kind) for file, kind in found if not file.relative.startswith(skipped)]
    assert len(files) > 80
    for path, kind in files:
        old = read(path)
        assert old.rewritten([[] for _ in old.tracks])[0] == path.read_bytes()
        proposals = [list(_some_proposals(own.words)) for own in old.tracks]
        data, proposals = old.rewritten(proposals)
        (new := tmp_path / path.name).write_bytes(data)
        tracks = [own.tokens for entry in kind.read(new) for own in entry.words]
        for (words, _), own in zip(old.tracks, proposals, strict=True):
            edits = [edit for each in own if each.accepted for edit in each.edits(words)]
            assert edited_tokens(words.tokens, edits) in tracks, path


def _some_proposals(track):
    places = range(1, len(track.tokens) - 1, max(len(track.tokens) // 6, 5))
    for number, first in enumerate(places):
        size, words = [(1, ["Zyx"]), (2, ["Zyx"]), (1, ["Zyx", "Wvu"])][number % 3]
        if all(map(key_of, track.tokens[first : first + size])):
            yield Proposal("Zyx", first, first + size, words)
