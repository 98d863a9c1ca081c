"""Lattices and confusion networks of any toolkit, told apart by their content."""

import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NoReturn

from pyhmmdist.errors import FileError, warn
from pyhmmdist.formats.lattices import kaldi_lattice, sausages, slf
from pyhmmdist.formats.lattices.raw_lattice import USUAL_WORD_SECONDS
from pyhmmdist.formats.text import StrPath, read_head
from pyhmmdist.graphs.hypotheses import Lattice

_SPHINX_START = re.compile(r"^Nodes \d+ \(NODEID WORD STARTFRAME", re.MULTILINE)


@dataclass(frozen=True)
class _SlfFile:
    path: StrPath
    name: str | None

    def lattice(self) -> Lattice:
        return slf.read_slf(self.path)


_Entry = _SlfFile | kaldi_lattice.Fst | sausages.Sausage


def is_lattice(head: bytes) -> bool:
    """Whether a file that starts with these bytes, once unpacked, is for `read_lattices`."""
    return _reader_for(head) is not None


def lattice_names(path: StrPath) -> list[str | None]:
    """The names that `read_lattices` gives, without the work of making the lattices."""
    return [entry.name for entry in _entries(path)]


def lattice_named(path: StrPath, name: str | None) -> Lattice:
    """The first lattice that has one of `lattice_names`."""
    return next(entry for entry in _entries(path) if entry.name == name).lattice()


def read_lattices(path: StrPath) -> Iterator[tuple[str | None, Lattice]]:
    """Each lattice in the file, with the name that the file gives it, if any."""
    warned = False
    for entry in _entries(path):
        lattice = entry.lattice()
        if not lattice.timed and not warned:
            warn(
                f"{os.fspath(path)} has no times, so those of its hits are guesses "
                f"at {USUAL_WORD_SECONDS} s a word"
            )
            warned = True
        yield entry.name, lattice


def _entries(path: StrPath) -> Iterator[_Entry]:
    reader = _reader_for(read_head(path))
    if reader is None:
        raise FileError(path, "is not an SLF lattice, a Kaldi archive or an SRILM mesh")
    return reader(path)


def _reader_for(head: bytes) -> Callable[[StrPath], Iterator[_Entry]] | None:
    text = head.decode(errors="replace").replace("\r\n", "\n").replace("\r", "\n")
    if kaldi_lattice.is_binary_archive(head):
        return kaldi_lattice.read_binary_archive
    if sausages.is_kaldi_binary_sausages(head):
        return sausages.read_kaldi_binary_sausages
    if slf.is_slf(text):
        return lambda path: iter([_SlfFile(path, slf.slf_name(path))])
    if kaldi_lattice.is_text_archive(text):
        return kaldi_lattice.read_text_archive
    if sausages.is_kaldi_text_sausages(text):
        return sausages.read_kaldi_text_sausages
    if sausages.is_mesh(text):
        return sausages.read_meshes
    return _refuse_sphinx_lattice if _SPHINX_START.search(text) else None


def _refuse_sphinx_lattice(path: StrPath) -> NoReturn:
    raise FileError(
        path,
        "is in Sphinx's own lattice format, which has no posteriors or language model scores; "
        "have the decoder write SLF (`-outlatfmt htk`, or `write_htk` in Python)",
    )
