"""Lattices and confusion networks of any toolkit, told apart by their content."""

import re
from collections.abc import Callable, Iterator

from pyhmmdist.errors import FileError
from pyhmmdist.formats import kaldi_lattice, sausages, slf
from pyhmmdist.formats.text import StrPath, read_head
from pyhmmdist.graphs.lattice import Lattice

_Reader = Callable[[StrPath], Iterator[tuple[str | None, Lattice]]]

_SPHINX_START = re.compile(r"^Nodes \d+ \(NODEID WORD STARTFRAME", re.MULTILINE)


def is_lattice(head: bytes) -> bool:
    """Whether a file that starts with these bytes, once unpacked, is for `read_lattices`."""
    return _reader_for(head) is not None


def read_lattices(path: StrPath) -> Iterator[tuple[str | None, Lattice]]:
    """Each lattice in the file, with the name that the file gives it, if any."""
    reader = _reader_for(read_head(path))
    if reader is None:
        raise FileError(path, "is not an SLF lattice, a Kaldi archive or an SRILM mesh")
    return reader(path)


def _reader_for(head: bytes) -> _Reader | None:
    text = re.sub(r"\r\n?", "\n", head.decode(errors="replace"))
    if kaldi_lattice.is_binary_archive(head):
        return kaldi_lattice.read_binary_archive
    if sausages.is_kaldi_binary_sausages(head):
        return sausages.read_kaldi_binary_sausages
    if slf.is_slf(text):
        return slf.read_named_slf
    if kaldi_lattice.is_text_archive(text):
        return kaldi_lattice.read_text_archive
    if sausages.is_kaldi_text_sausages(text):
        return sausages.read_kaldi_text_sausages
    if sausages.is_mesh(text):
        return sausages.read_meshes
    return _refuse_sphinx_lattice if _SPHINX_START.search(text) else None


def _refuse_sphinx_lattice(path: StrPath) -> Iterator[tuple[str | None, Lattice]]:
    raise FileError(
        path,
        "is in Sphinx's own lattice format, which has no posteriors or language model scores; "
        "have the decoder write SLF (`-outlatfmt htk`, or `write_htk` in Python)",
    )
