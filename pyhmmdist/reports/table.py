"""The table of hits for a terminal."""

import os
import shutil
import unicodedata
from collections.abc import Iterable
from functools import partial
from itertools import groupby
from typing import TextIO

from pyhmmdist._runtime.terminal import printable
from pyhmmdist.retrieval.hit import Hit

_BOLD, _DIM, _MATCH, _PLAIN = "\x1b[1m", "\x1b[2m", "\x1b[1;31m", "\x1b[0m"
_HEADER = ("term", "doc", "time", "score")
_GAP = "  "
_LEAST_CONTEXT = 40  # columns


def write_table(hits: Iterable[Hit], stream: TextIO) -> None:
    """Each row stands alone, for grep. The match is in colour or else in brackets."""
    on_terminal = stream.isatty()
    coloured = on_terminal and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
    screen = shutil.get_terminal_size().columns if on_terminal else None
    shown = partial(writable, stream=stream)

    def styled(text: str, style: str) -> str:
        return f"{style}{text}{_PLAIN}" if coloured else text

    widths: list[int] = []
    for _, same_term in groupby(hits, lambda hit: hit.term):
        rows = [
            (hit, (shown(hit.term), shown(hit.doc), place_of(hit), f"{hit.score:.2f}"))
            for hit in same_term
        ]
        columns = zip(_HEADER, *(cells for _, cells in rows), strict=True)
        needed = [max(map(display_width, column)) for column in columns]
        if not widths:
            widths = needed
            stream.write(styled(_aligned(_HEADER, widths) + "heard", _BOLD) + "\n")
        widths = list(map(max, widths, needed))
        for hit, cells in rows:
            left = _aligned(cells, widths)
            before, heard, after = shown(hit.before), shown(hit.heard), shown(hit.after)
            if screen:
                room = (
                    max(screen - display_width(left), _LEAST_CONTEXT)
                    - display_width(heard)
                    - len(" [] ")
                )
                before, after = _trimmed(before, after, room)
            match = styled(heard, _MATCH) if coloured else f"[{heard}]"
            context = f"{before} {match} {after}".strip()
            stream.write(f"{left if hit.detected else styled(left, _DIM)}{context}\n")


def writable(text: str, stream: TextIO) -> str:
    """Spell out control characters, and letters that the stream's encoding lacks."""
    encoding = stream.encoding or "utf-8"
    return printable(text).encode(encoding, "backslashreplace").decode(encoding)


def place_of(hit: Hit) -> str:
    """The time of a hit as a player shows it, or else its line."""
    if hit.start is None:
        return f"line {hit.line}"
    minutes, tenths = divmod(round(hit.start * 10), 600)
    hours, minutes = divmod(minutes, 60)
    seconds = f"{tenths / 10:04.1f}"
    return f"{hours}:{minutes:02}:{seconds}" if hours else f"{minutes}:{seconds}"


def _aligned(cells: tuple[str, ...], widths: list[int]) -> str:
    """Text goes to the left of its column and figures to the right."""
    term, doc, time, score = cells
    pads = [" " * (width - display_width(cell)) for cell, width in zip(cells, widths, strict=True)]
    return _GAP.join([term + pads[0], doc + pads[1], pads[2] + time, pads[3] + score, ""])


def _trimmed(before: str, after: str, room: int) -> tuple[str, str]:
    """Drop the farthest words of the longer side until both fit."""
    while (before or after) and display_width(before) + display_width(after) > room:
        if not after or display_width(before) > display_width(after):
            before = before.partition(" ")[2]
        else:
            after = after.rpartition(" ")[0]
    return before, after


def display_width(text: str) -> int:
    """The columns that a text takes: two for a Chinese character, none for an accent."""
    if text.isascii():
        return len(text)
    letters = (letter for letter in text if not unicodedata.combining(letter))
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in letters)
