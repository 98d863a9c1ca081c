"""Tables for a terminal: users' text in columns whatever its script, and hits in their context."""

import os
import shutil
import sys
import unicodedata
from collections.abc import Iterable, Sequence
from functools import partial
from typing import TextIO

from pyhmmdist._runtime.terminal import printable
from pyhmmdist.retrieval.hit import Hit

_GAP = "  "
_BOLD, _DIM, _MATCH, _PLAIN = "\x1b[1m", "\x1b[2m", "\x1b[1;31m", "\x1b[0m"
_HEADER = ("term", "doc", "time", "score", "speaker", "heard")
_SIDES = "<<>><"
_LEAST_CONTEXT = 40  # columns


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


def write_table(hits: Iterable[Hit], stream: TextIO, header: Sequence[str] = _HEADER) -> None:
    hits = list(hits)
    size = len(_SIDES) - (not any(hit.speaker for hit in hits))
    rows = [_cells(hit)[:size] for hit in hits]
    write_passages(hits, [*header[:size], header[-1]], rows, _SIDES[:size], stream)


def write_passages(
    hits: Sequence[Hit],
    header: Sequence[str],
    rows: Sequence[Sequence[str]],
    sides: str,
    stream: TextIO,
) -> None:
    """Write a row of cells for each hit, and then the hit in its context.

    Each row stands alone, for grep. The match is in colour or else in brackets.
    """
    on_terminal = stream.isatty()
    coloured = on_terminal and _colour_wanted()
    screen = shutil.get_terminal_size().columns if on_terminal else None
    shown = partial(writable, stream=stream)

    def styled(text: str, style: str) -> str:
        return f"{style}{text}{_PLAIN}" if coloured else text

    if not hits:
        return
    titles, rows = header[:-1], [list(map(shown, cells)) for cells in rows]
    widths = [max(map(display_width, column)) for column in zip(titles, *rows, strict=True)]
    stream.write(styled(aligned(titles, widths, sides) + header[-1], _BOLD) + "\n")
    for hit, cells in zip(hits, rows, strict=True):
        left = aligned(cells, widths, sides)
        before, heard, after = shown(hit.before), shown(hit.heard), shown(hit.after)
        if screen:
            room = max(screen - display_width(left), _LEAST_CONTEXT)
            before, after = _trimmed(before, after, room - display_width(heard) - len(" ~[] "))
        match = styled(heard, _MATCH) if coloured else f"[{heard}]"
        context = f"{before} {mark_of(hit)}{match} {after}".strip()
        stream.write(f"{left if hit.detected else styled(left, _DIM)}{context}\n")


def _cells(hit: Hit) -> list[str]:
    return [hit.term, hit.doc, place_of(hit), f"{hit.score:.2f}", hit.speaker or ""]


def mark_of(hit: Hit) -> str:
    """A tilde if the hit only sounds like its term, and else nothing."""
    return "" if hit.written else "~"


def place_of(hit: Hit) -> str:
    """The time of a hit as a player shows it, or else its line."""
    if hit.start is None:
        return f"line {hit.line}"
    minutes, tenths = divmod(round(hit.start * 10), 600)
    hours, minutes = divmod(minutes, 60)
    seconds = f"{tenths / 10:04.1f}"
    return f"{hours}:{minutes:02}:{seconds}" if hours else f"{minutes}:{seconds}"


def _colour_wanted() -> bool:
    # The old console of Windows prints escapes as they are. Newer terminals name themselves.
    old_console = sys.platform == "win32" and not {"WT_SESSION", "TERM"} & os.environ.keys()
    return not (old_console or os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb")


def _trimmed(before: str, after: str, room: int) -> tuple[str, str]:
    """Drop the farthest words of the longer side until both fit."""
    while (before or after) and display_width(before) + display_width(after) > room:
        if not after or display_width(before) > display_width(after):
            before = before.partition(" ")[2]
        else:
            after = after.rpartition(" ")[0]
    return before, after
