"""Users' text in columns, whatever its script and whatever the stream's encoding."""

import unicodedata
from collections.abc import Iterable, Sequence
from typing import TextIO

from pyhmmdist._runtime.terminal import printable

_GAP = "  "


def write_columns(rows: Iterable[Sequence[str]], sides: str, stream: TextIO) -> None:
    """`sides` has a "<" for each column of text and a ">" for each of figures.

    >>> import sys
    >>> write_columns([("cost", "word", "phones"), ("1.5", "a", "AH")], "><<", sys.stdout)
    cost  word  phones
     1.5  a     AH
    """
    lines = [[writable(cell, stream) for cell in row] for row in rows]
    widths = [max(map(display_width, column)) for column in zip(*lines, strict=True)]
    for cells in lines:
        stream.write(aligned(cells, widths, sides).rstrip() + "\n")


def aligned(cells: Sequence[str], widths: Sequence[int], sides: str) -> str:
    """Pad each cell to its column, and put a gap after it."""
    return "".join(
        f"{cell:{side}{width + len(cell) - display_width(cell)}}{_GAP}"
        for cell, width, side in zip(cells, widths, sides, strict=True)
    )


def writable(text: str, stream: TextIO) -> str:
    """Spell out control characters, and letters that the stream's encoding lacks."""
    encoding = stream.encoding or "utf-8"
    return printable(text).encode(encoding, "backslashreplace").decode(encoding)


def display_width(text: str) -> int:
    """The columns that a text takes: two for a Chinese character, none for an accent."""
    if text.isascii():
        return len(text)
    letters = (letter for letter in text if not unicodedata.combining(letter))
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in letters)
