"""What a Kaldi archive leaves to the files around it: its words and its frame rate."""

import os
from functools import lru_cache
from pathlib import Path

from pyhmmdist._runtime.lazy import lazy
from pyhmmdist.errors import FileError
from pyhmmdist.formats.text import StrPath, parse_number, read_lines, read_text
from pyhmmdist.formats.transcripts.labels import parse_label

_FRAME_SECONDS = 0.01
_FOLDERS_SEARCHED = 4


class KaldiArchive:
    """Finds an archive's words and frame rate in the files around it, when first needed."""

    def __init__(self, path: StrPath) -> None:
        self.path = path

    def token(self, label: int | str, line: int | None, key: str | None) -> str:
        """The token for an id, or for a word that a text archive spells out."""
        if isinstance(label, str):
            return parse_label(label)[0]
        if label == 0:
            return ""
        table, words = self._table
        if label not in words:
            place = f" of {key}" if key else ""
            raise FileError(self.path, f"the word id {label}{place} is not in {table}", line)
        return parse_label(words[label])[0]

    @lazy
    def _table(self) -> tuple[Path, dict[int, str]]:
        if found := find_words(self.path):
            return found
        cause = "its words are numbers: put the decoder's words.txt beside it or in a folder above"
        raise FileError(self.path, cause)

    @lazy
    def frame_seconds(self) -> float:
        """A frame's length. Recipes note an unusual one in the folder above the decoding's."""
        for folder in _folders_around(self.path)[:2]:
            for name, unit in ("frame_shift", 1), ("frame_subsampling_factor", _FRAME_SECONDS):
                if (file := folder / name).is_file():
                    seconds = unit * parse_number(read_text(file).strip(), file, 1)
                    if not 0 < seconds <= 1:
                        raise FileError(file, f"a frame cannot last {seconds:g} s", 1)
                    return seconds
        return _FRAME_SECONDS


def find_words(path: StrPath) -> tuple[Path, dict[int, str]] | None:
    """The `words.txt` that serves a decoder's output, and its words by id."""
    for folder in _folders_around(path)[:_FOLDERS_SEARCHED]:
        found = list(folder.glob("words.txt")) or sorted(folder.glob("graph*/words.txt"))
        if len(found) > 1:
            cause = f"both {found[0]} and {found[1]} may hold its words; copy one beside it"
            raise FileError(path, cause)
        if found:
            status = found[0].stat()
            return found[0], _read_words(found[0], (status.st_mtime_ns, status.st_size))
    return None


def is_id(field: str) -> bool:
    return field.isascii() and field.isdigit() and len(field) <= 10


def _folders_around(archive: StrPath) -> list[Path]:
    # Not `resolve`: recipes link archives into the folders whose tables apply.
    return list(Path(os.path.normpath(Path(archive).absolute())).parents)


@lru_cache(maxsize=1)  # One decoding run writes many archives.
def _read_words(path: Path, _version: tuple[int, int]) -> dict[int, str]:
    return read_symbol_table(path, "a word and its id")


def read_symbol_table(path: Path, expected: str) -> dict[int, str]:
    """Read a table such as `words.txt` or `phones.txt`. `expected` describes a line, for errors."""
    symbols = {}
    for line, text in read_lines(path):
        fields = text.rsplit(None, 1)
        if len(fields) != 2 or not is_id(fields[1]):
            raise FileError(path, f"expected {expected}", line)
        symbols[int(fields[1])] = fields[0]
    return symbols
