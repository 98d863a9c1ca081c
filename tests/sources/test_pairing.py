import gzip
import os
import sys

import pytest

from pyhmmdist.errors import InputWarning
from pyhmmdist.sources import merging
from pyhmmdist.sources.pairing import Untranscribed, find_sources

SRT = "1\n00:00:01,000 --> 00:00:02,000\nhello there\n"
WORDS = "a 1 0.0 0.5 cat\nb 1 0.0 0.5 dog\n"
PHONES = "b 1 0.0 0.1 SIL\nb 1 0.1 0.1 D_B\nb 1 0.2 0.1 AO1_I\na 1 0.0 0.1 K\na 1 0.1 0.1 +SPN+\n"
SLF = "VERSION=1.0\nN=2 L=1\nI=0 t=0.0\nI=1 t=0.5\nJ=0 S=0 E=1 W=cap a=-1.0\n"
SOUND = b"ID3\3\0\0"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def make(files):
        for name, content in files.items():
            path = tmp_path / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content.encode() if isinstance(content, str) else content)

    return make


@pytest.fixture
def documents(model):
    def read(*paths, report=pytest.fail):
        sources = find_sources(paths)
        assert sources.errors == []
        return {
            document.name: document
            for source in sources.groups
            for document in (
                [source] if isinstance(source, Untranscribed) else source.read(model, report)
            )
        }

    return read


def test_names_are_paths_below_the_folder(folder, documents):
    folder({"in/2024/ep.1.srt.gz": gzip.compress(SRT.encode()), "in/b.mp3": SOUND, "c.dat": SRT})
    assert set(documents("in", "c.dat", "in/b.mp3")) == {"2024/ep.1", "b", "c"}


@pytest.mark.parametrize("name", ["talk.srt", "talk.en-US.vtt", "talk.mp3.srt"])
def test_a_transcript_beside_its_recording_is_one_document(folder, documents, name):
    folder({f"in/{name}": SRT, "in/talk.mp3": SOUND})
    for named in "in", f"in/{name}":
        (talk,) = documents(named).values()
        assert (talk.name, talk.media.name) == ("talk", "talk.mp3")
        assert talk.words.tokens == ["hello", "there"]
    assert [path.name for path in find_sources(["in"]).groups[0].files] == [name, "talk.mp3"]
    assert isinstance(documents("in/talk.mp3")["talk"], Untranscribed)


def test_files_of_the_same_name_all_stay(folder, documents):
    folder({"x/a.srt": SRT, "x/a.txt": "hi", "y/a.srt": SRT, "z/a.mp3": SOUND, "z/a.wav": SOUND})
    assert set(documents("x", "y", "z")) == {"a", "a.txt", "y/a.srt", "a.mp3", "a.wav"}
    folder({"one.ctm": WORDS, "two.ctm": WORDS})
    assert set(documents("one.ctm", "two.ctm")) == {"a", "b", "a (two.ctm)", "b (two.ctm)"}


@pytest.mark.parametrize("paths", [["in"], ["in/phones", "in/lat", "in/words", "in/audio"]])
def test_streams_merge_by_name(folder, documents, paths):
    folder({"in/words": WORDS, "in/phones": PHONES, "in/lat/b.slf": SLF, "in/audio/a.mp3": SOUND})
    found = documents(*paths)
    a, b = found.pop("a"), found.pop("b")
    assert (a.words.tokens, a.phones.tokens, a.lattice) == (["cat"], ["K"], None)
    assert (b.words.tokens, b.phones.tokens, b.lattice.tokens) == (["dog"], ["D", "AO"], ["cap"])
    assert (a.media.name, b.media, found) == ("a.mp3", None, {})


def test_a_lattice_alone_is_a_document(folder, documents):
    folder({"a.slf": SLF})
    assert documents("a.slf")["a"].lattice.tokens == ["cap"]


def test_spelt_letters_are_not_phones(folder, documents):
    folder({"a.ctm": "a 1 0.0 1 B\na 1 1.0 1 D\na 1 2.0 1 K\n"})
    assert documents("a.ctm")["a"].words.tokens == ["B", "D", "K"]


def test_lattices_are_read_only_when_their_turn_comes(folder, model, monkeypatch):
    folder({"in/words.ctm": WORDS, "in/a.slf": SLF, "in/b.slf": SLF})
    opened, read = [], merging.read_lattices
    monkeypatch.setattr(merging, "read_lattices", lambda p: opened.append(p.name) or read(p))
    (source,) = find_sources(["in"]).groups
    assert next(source.read(model, pytest.fail)).name == "a"
    assert opened == ["a.slf"]


def test_files_with_no_name_in_common_are_separate_groups(folder):
    folder({"in/1.ctm": WORDS, "in/2.ctm": "c 1 0.0 1 x\n", "in/3.ctm": PHONES})
    groups = [[path.name for path in group.files] for group in find_sources(["in"]).groups]
    assert groups == [["1.ctm", "3.ctm"], ["2.ctm"]]


def test_unrelated_files_are_counted(folder):
    unrelated = {
        "in/README.txt": "about",
        "in/notes.rst": "notes",
        "in/package.json": '{"name": "x", "scripts": {"start": "run"}}',
        "in/log.jsonl": "// notes",
        "in/cover.png": b"\x89PNG\0\0",
        "in/.hidden.srt": SRT,
        "in/empty.txt": "",
        "in/old.idx/manifest.json": '{"format": "pyhmmdist index"}',
    }
    folder({**unrelated, "in/old.idx/names.txt": "a", "in/a.srt": SRT})
    sources = find_sources(["in"])
    assert (len(sources.groups), sources.skipped, sources.errors) == (1, len(unrelated), [])


def test_unusable_files_are_errors_when_named(folder):
    folder({"empty.srt": "\n", "cover.png": b"\x89PNG\0\0", "a.srt": SRT})
    sources = find_sources(["absent.srt", "empty.srt", "cover.png", "a.srt"])
    assert [error.path for error in sources.errors] == ["absent.srt", "empty.srt", "cover.png"]
    assert len(sources.groups) == 1


def test_a_bad_file_does_not_lose_the_others(folder, documents):
    folder({"words.ctm": WORDS, "phones.ctm": PHONES + "a 1 x 1 K\n"})
    errors = []
    assert set(documents("words.ctm", "phones.ctm", report=errors.append)) == {"a", "b"}
    assert [(error.path, error.line) for error in errors] == [("phones.ctm", 6)]


@pytest.mark.skipif(sys.platform == "win32", reason="needs links and named pipes")
def test_loops_and_pipes_do_no_harm(folder, tmp_path):
    folder({"in/a.srt": SRT})
    (tmp_path / "in/again").symlink_to(tmp_path / "in")
    (tmp_path / "in/self").symlink_to("self")
    os.mkfifo("in/pipe.srt")
    sources = find_sources(["in", "in/pipe.srt"])
    assert (len(sources.groups), sources.skipped) == (1, 2)
    assert "not a regular file" in sources.errors[0].cause


def test_nothing_to_search_is_not_passed_over_in_silence(folder, documents):
    folder({"a.txt": "WEBVTT\n"})
    with pytest.warns(InputWarning, match="holds no words"):
        documents("a.txt")


@pytest.mark.parametrize(
    ("name", "content", "language"),
    [
        ("ep1.de.srt", SRT, "de"),
        ("ep1.pt-BR.txt.gz", "hello", "pt"),
        ("ep1.srt", SRT, None),
        ("ep1.de.vtt", f"WEBVTT\nLanguage: fr-CA\n\n{SRT}", "fr"),
        ("ep1.ttml", '<tt xml:lang="ja"><body><p begin="1s">hello</p></body></tt>', "ja"),
        ("ep1.html", '<html lang="es"><cite>A</cite><time>0:01</time><p>hello</p>', "es"),
    ],
)
def test_a_documents_words_have_the_language_of_their_file(folder, model, name, content, language):
    folder({f"in/{name}": content})
    (source,) = find_sources(["in"]).groups
    assert [document.words.language for document in source.read(model, pytest.fail)] == [language]


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"Scenarist_SCC V1.0\n\n00:00:01:00\t9420", "SCC"),
        (b"850STL25.01100 " + bytes(99), "EBU STL"),
    ],
)
def test_broadcast_captions_are_refused_by_name(folder, content, name):
    folder({"in/a.cap": content})
    assert name in str(find_sources(["in/a.cap"]).errors[0])
    with pytest.warns(InputWarning, match=name):
        assert find_sources(["in"]).skipped == 1
