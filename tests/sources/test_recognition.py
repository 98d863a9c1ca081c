"""Which recogniser serves. A stand-in takes the place of every neural model."""

import subprocess
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from index_cases import contents, write_srt
from media_files import TALK, sweep, write_audio

import pyhmmdist as hd
from pyhmmdist._runtime import cache
from pyhmmdist.graphs.document import Document
from pyhmmdist.graphs.hypotheses import Track
from pyhmmdist.indexing.storage.read_cache import CachedReading, ReadCache
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.sources import recognition
from pyhmmdist.sources.arguments import IntakeOptions
from pyhmmdist.speech.recognisers import choice
from pyhmmdist.speech.recognisers.protocol import Recogniser

BASE = "openai/whisper-base"


class StandIn(Recogniser):
    """Writes its hotwords or else its own name; or, if that is like "phones/AA", a phone."""

    takes_hotwords = True

    def __init__(self, name, _model, language, hotwords):
        self.name, self.language = "+".join(hotwords) or name, language
        self.streams = ("phones",) if name.startswith("phones/") else ("words",)

    digest = property(lambda self: f"stand-in {self.name}")

    def decode(self, pieces):
        heard = Track([self.name.rpartition("/")[2]], np.zeros(1), np.ones(1), np.ones(1))
        return [Document("", duration=1, **{self.streams[0]: heard}) for _ in pieces]


@pytest.fixture(autouse=True)
def _with_the_extra(monkeypatch):
    monkeypatch.delenv("PYHMMDIST_RECOGNISER")
    monkeypatch.setattr(choice, "find_spec", lambda _: True)
    monkeypatch.setattr(recognition, "load_neural", StandIn)


@pytest.fixture
def sounds(tmp_path):
    return [write_audio(tmp_path / f"{name}.wav", sweep(0.5)) for name in "ab"]


def names(loaded: AcousticModel, **options):
    return recognition.Recognition(loaded, IntakeOptions(**options)).names


def test_whisper_is_the_default_unless_sphinx_is_given_something(model, tmp_path):
    (tmp_path / "a.dict").write_text("good G UH D\n")
    fewer = hd.load_model(lexicon=tmp_path / "a.dict")
    assert names(model) == names(model, model=model) == (BASE,)
    assert names(replace(fewer, sphinx_folder=None), lexicon="a.dict") == (BASE,)
    assert names(fewer, model=fewer) == names(model, language_model="a.lm") == ("sphinx",)
    assert names(model, model=model.sphinx_folder) == ("sphinx",)
    assert names(fewer, lexicon="a.dict", recogniser="whisper") == (BASE,)


def test_without_the_extra_one_line_says_what_it_would_gain(model, monkeypatch, capsys):
    monkeypatch.setattr(choice, "find_spec", lambda _: None)
    with hd.show_progress():
        assert names(model) == names(model, recogniser="sphinx") == ("sphinx",)
    (line,) = capsys.readouterr().err.splitlines()
    assert "[whisper]" in line


def test_an_index_remembers_its_recogniser(sounds, tmp_path, run):
    index = hd.Index.build(write_srt(tmp_path / "c.srt", "hello"), tmp_path / "index")
    assert index.info().recognisers == ()
    assert run("index", sounds[0], "-o", index.path, "--recogniser", "my/own").exit_code == 0
    index.add(sounds[1])
    assert contents(index.path) == [("a", "own"), ("b", "own"), ("c", "hello")]
    assert "my/own" in run("info", index.path).stdout


def test_the_default_is_remembered_too(sounds, tmp_path, monkeypatch):
    index = hd.Index.build(sounds[0], tmp_path / "index")
    monkeypatch.setenv("PYHMMDIST_RECOGNISER", "an/other")
    index.add(sounds[1])
    assert contents(index.path) == [("a", "whisper-base"), ("b", "whisper-base")]


def test_another_recogniser_serves_only_new_recordings_and_says_so(sounds, tmp_path):
    hd.Index.build(sounds[0], tmp_path / "index", recogniser="a/first")
    with pytest.warns(hd.InputWarning, match="build a new index"):
        hd.Index.build(sounds, tmp_path / "index", recogniser="a/second")
    assert contents(tmp_path / "index") == [("a", "first"), ("b", "second")]


def test_an_index_of_format_1_grows_with_sphinx(tmp_path):
    (stored,) = Path(__file__).parents[1].rglob("version-1.zip")
    with zipfile.ZipFile(stored) as archive:
        archive.extractall(tmp_path)
    (manifest,) = tmp_path.rglob("manifest.json")
    index = hd.Index.open(manifest.parent)
    index.add(TALK, workers=1)
    assert "just indian" in dict(contents(index.path))["talk"]


def test_two_recognisers_each_give_their_streams(sounds, tmp_path):
    index = hd.Index.build(sounds, tmp_path / "index", recogniser=["phones/AA", "whisper"])
    assert (index.info().streams["words"], index.info().streams["phones"]) == (2, 2)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (["sphinx", "whisper"], "cannot be used together"),
        ("huge", "no recogniser 'huge'; give .* sphinx, whisper, tiny"),
        ("", "no recogniser ''"),
        ([3], "a name or a folder"),
        (3, "a name or a folder"),
    ],
)
def test_a_wrong_choice_leaves_no_index(sounds, tmp_path, given, message):
    with pytest.raises(hd.InputError, match=message):
        hd.Index.build(sounds, tmp_path / "index", recogniser=given)
    assert not (tmp_path / "index/manifest.json").exists()


def test_a_size_names_a_model_unless_a_folder_of_that_name_holds_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("small").mkdir()
    assert choice.full_names(["small", "turbo", "base", "whisper"]) == (
        "openai/whisper-small",
        "openai/whisper-large-v3-turbo",
        BASE,
    )
    Path("small/config.json").touch()
    assert choice.full_names("small") == (str(Path("small").resolve()),)


def test_hotwords_reach_the_recogniser_from_each_command_and_call(sounds, tmp_path, run):
    glossary = tmp_path / "glossary.txt"  # It lies among the sources, and is not one of them.
    glossary.write_text("Shivon -> Siobhan /SH AH V AO N/\n/K AE T/\nOslo\n")
    searched = run("search", "Oslo", tmp_path, "--hotwords", glossary, "-l")
    assert (searched.stdout.split(), searched.stderr.count("skipped")) == (["a", "b"], 0)
    assert run("index", tmp_path, "-o", tmp_path / "one", "--hotwords", glossary).exit_code == 0
    assert contents(tmp_path / "one") == [("a", "Siobhan+Oslo"), ("b", "Siobhan+Oslo")]

    index = hd.Index.build(sounds[0], tmp_path / "two", hotwords=glossary)
    index.add(sounds[1], hotwords=iter(["Lima"]))
    assert contents(index.path) == [("a", "Siobhan+Oslo"), ("b", "Lima")]
    assert [hit.heard for hit in hd.search("Lima", sounds[0], hotwords=["Lima"])] == ["Lima"]


def test_what_a_search_has_read_is_not_used_for_other_hotwords_or_another_language(
    model, tmp_path, monkeypatch
):
    monkeypatch.setattr(cache, "is_settled", lambda _: True)
    paths = [write_audio(tmp_path / "long.wav", sweep(3))]
    ReadCache(paths, model, IntakeOptions()).store(CachedReading([], []))
    assert ReadCache(paths, model, IntakeOptions()).fetch() is not None
    for options in IntakeOptions(hotwords=("Oslo",)), IntakeOptions(language="de"):
        assert ReadCache(paths, model, options).fetch() is None


def test_hotwords_that_cannot_serve_are_refused(sounds, tmp_path):
    with pytest.raises(hd.InputError, match="only Whisper takes hotwords"):
        hd.search("Oslo", sounds, recogniser="sphinx", hotwords=["Oslo"])
    with pytest.raises(hd.FileError, match=r"absent\.txt"):
        hd.Index.build(sounds, tmp_path / "index", hotwords=tmp_path / "absent.txt")


def test_a_document_has_the_language_that_was_given_and_sphinx_knows_only_its_own(model, sounds):
    def outcome(path, **options):
        (only,) = recognition.Recognition(model, IntakeOptions(**options)).outcomes([path])
        return only

    assert outcome(sounds[0]).language is None
    assert outcome(sounds[0], language="pt-BR").language == "pt"
    assert outcome(TALK, recogniser="sphinx").language == "en"
    assert "knows English, not 'de'" in str(outcome(TALK, recogniser="sphinx", language="German"))


WITHOUT_EXTRAS = """
import importlib, pkgutil, sys
import pyhmmdist as hd
for module in pkgutil.walk_packages(hd.__path__, "pyhmmdist."):
    importlib.import_module(module.name)
hd.Index.build(sys.argv[1], sys.argv[2], recogniser="sphinx").search("garden")
extras = {"ctranslate2", "faster_whisper", "huggingface_hub", "torch", "transformers"}
assert not extras & set(sys.modules), extras & set(sys.modules)
sys.modules.update(dict.fromkeys(extras))
try:
    hd.Index.build(sys.argv[1], sys.argv[2] + "2", recogniser="whisper")
except hd.Error as error:
    print(error)
"""


def test_nothing_imports_an_extra_until_its_recogniser_is_asked_for(tmp_path):
    command = [sys.executable, "-c", WITHOUT_EXTRAS, TALK, tmp_path / "index"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert "[whisper] extra" in result.stdout, result.stderr
