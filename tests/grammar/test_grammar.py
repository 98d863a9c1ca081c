"""What is written for Sphinx must load in PocketSphinx, and mean the same there."""

from itertools import product

import pocketsphinx
import pytest

from pyhmmdist import FileError, InputError, InputWarning
from pyhmmdist.grammar import Grammar

BODIES = [
    "/0.0000001/ Go <2-3> | {first} no {a\\} | go $VOID | $dead no; $dead = $VOID",
    "(go | no) <1- /0.9/> [up | go] | up <0> no <0-1 /0.1/>",
    '"Go up" | no!fr $again; public $again = up [$again {tag}]',
    "(no [go]) <2-> | {!{ } }!} up | /0/ go",
]


@pytest.fixture(scope="module")
def decoder():
    return pocketsphinx.Decoder(lm=None, loglevel="FATAL")


def load(decoder, path):
    fsg = decoder.read_fsg(str(path)) if path.suffix == ".fsg" else decoder.read_jsgf(str(path))
    decoder.add_fsg("test", fsg)
    return fsg


@pytest.mark.parametrize("suffix", ["jsgf", "fsg"])
@pytest.mark.parametrize("body", BODIES)
def test_pocketsphinx_accepts_the_same_sentences(abnf, decoder, tmp_path, body, suffix):
    grammar, path = abnf(body), tmp_path / f"1 odd name.{suffix}"
    grammar.write(path)
    fsg = load(decoder, path)
    for size in range(1, 5):
        for sentence in map(" ".join, product(["go", "no", "up"], repeat=size)):
            assert fsg.accept(sentence) == grammar.accepts(sentence), sentence


@pytest.mark.parametrize("suffix", ["jsgf", "fsg"])
def test_garbage_and_numerals_become_words(abnf, decoder, tmp_path, suffix):
    abnf("$GARBAGE Channel 5").write(tmp_path / f"out.{suffix}")
    fsg = load(decoder, tmp_path / f"out.{suffix}")
    assert fsg.accept("i think channel five")
    assert not fsg.accept("i think")


def test_unknown_words_get_a_dictionary(tmp_path):
    with pytest.warns(InputWarning, match="lacks zorblat"):
        Grammar.from_phrases(["call Zorblat"]).write(tmp_path / "out.gram")
    files = {"jsgf": str(tmp_path / "out.gram"), "dict": str(tmp_path / "out.gram.dict")}
    assert pocketsphinx.Decoder(lm=None, loglevel="FATAL", **files).get_fsg().accept("call zorblat")


@pytest.mark.parametrize("suffix", ["jsgf", "fsg"])
def test_other_toolkits_grammars_load(shared, decoder, tmp_path, suffix):
    paths = [path for path in (shared / "formats/jsgf").rglob("*") if path.is_file()]
    assert paths
    for path in paths:
        Grammar.read(path).write(tmp_path / f"out.{suffix}")
        load(decoder, tmp_path / f"out.{suffix}")


def test_with_garbage():
    plain = Grammar.from_phrases(["go"])
    assert not plain.accepts("please go")
    assert len(plain.with_garbage()._graph.places) == 1
    assert len(plain.with_garbage(fillers=True)._graph.places) == 3


def test_fillers_go_around_a_recursive_root(abnf):
    assert abnf("go [$main]").with_garbage(fillers=True)._graph.core().accepts(["go", "go"])


def test_refusals(abnf, tmp_path):
    with pytest.raises(FileError, match="names no format"):
        abnf("go").write(tmp_path / "out.doc")
    with pytest.raises(FileError, match="cannot be written"):
        abnf("go").write(tmp_path / "missing" / "out.abnf")
    with pytest.raises(FileError, match="no sentence that can be said"):
        abnf("$VOID").write(tmp_path / "out.fsg")
    with pytest.raises(InputError, match="must be a list"):
        Grammar.from_phrases("go")
