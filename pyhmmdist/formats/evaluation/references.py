"""Files that say what is really spoken: NIST's RTTM, and tables with named columns."""

import csv
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from pyhmmdist.errors import FileError
from pyhmmdist.formats.text import StrPath, parse_number, read_lines, read_text
from pyhmmdist.graphs.hypotheses import Track

_RECORD = re.compile(r"^[ \t]*(LEXEME|SPEAKER|SPKR-INFO|NON-LEX|NON-SPEECH)[ \t]", re.M | re.I)
_DISFLUENCIES = ("frag", "fp")  # broken-off words and filled pauses
_LINES_BEFORE_HEADER = 10  # for a title, comments or a spreadsheet's `sep=`


class RttmTrack(NamedTuple):
    """What one speaker says in one channel, in order of time."""

    doc: str
    channel: str | None
    words: Track  # A disfluency has an empty token.


def is_rttm(head: str) -> bool:
    return bool(_RECORD.search(head))


def read_rttm(path: StrPath) -> list[RttmTrack]:
    tracks: dict[tuple[str, str, str], list[tuple[float, float, str]]] = defaultdict(list)
    for line, text in read_lines(path):
        fields = text.partition(";;")[0].split()
        if not fields or fields[0].upper() != "LEXEME":
            continue
        if len(fields) < 8:
            cause = "expected LEXEME, a file, channel, start, duration, word, subtype and speaker"
            raise FileError(path, cause, line)
        _, doc, channel, start_text, duration_text, word, subtype, speaker = fields[:8]
        start = parse_number(start_text, path, line, "start")
        duration = parse_number(duration_text, path, line, "duration")
        if duration < 0:
            raise FileError(path, f"the duration {duration:g} is negative", line)
        spoken = "" if subtype.lower() in _DISFLUENCIES else word
        tracks[doc, channel, speaker].append((start, start + duration, spoken))
    if not tracks:
        raise FileError(path, "has no LEXEME lines, so it does not say which words are spoken")
    found = []
    for (doc, channel, _), words in tracks.items():
        starts, ends, tokens = zip(*sorted(words, key=itemgetter(0)), strict=True)
        found.append(RttmTrack(doc, channel, Track(list(tokens), np.array(starts), np.array(ends))))
    return found


def read_table(path: StrPath, needed: Sequence[str]) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row's line and cells, by lower-case column. Tabs, commas or semicolons part them."""
    numbered = enumerate(read_text(path).split("\n"), 1)
    lines = ((line, text) for line, text in numbered if text.strip())
    for _, (line, text) in zip(range(_LINES_BEFORE_HEADER), lines, strict=False):
        for separator in "\t,;":
            names = [cell.lower() for cell in _cells(text, separator, path, line)]
            if set(needed) <= set(names):
                yield from _rows(lines, separator, names, needed, path)
                return
    raise FileError(path, f"expected a table with the columns {', '.join(needed)}")


def _rows(
    lines: Iterator[tuple[int, str]],
    separator: str,
    names: list[str],
    needed: Sequence[str],
    path: StrPath,
) -> Iterator[tuple[int, dict[str, str]]]:
    for line, text in lines:
        cells = _cells(text, separator, path, line)
        if any(cells[len(names) :]):
            raise FileError(path, "the row has more cells than the header", line)
        if any(cells):
            row = dict(zip(names, cells, strict=False))
            if missing := [name for name in needed if not row.get(name)]:
                raise FileError(path, f"the row has no {missing[0]}", line)
            yield line, row


def _cells(text: str, separator: str, path: StrPath, line: int) -> list[str]:
    try:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise FileError(path, str(error), line) from None
    return [cell.strip() for cell in cells]
