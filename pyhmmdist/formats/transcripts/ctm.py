"""NIST CTM: `recording channel start duration word [confidence ...]`, a line each.

An archive may be one huge CTM. It is read twice, first for where each recording ends, so that
only unfinished recordings are held, and their lines are converted a column at a time.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import compress
from pathlib import Path

import numpy as np

from pyhmmdist._runtime.arrays import Floats
from pyhmmdist.errors import FileError
from pyhmmdist.formats.labels import parse_label
from pyhmmdist.formats.text import parse_number, read_blocks
from pyhmmdist.formats.transcripts.entry import Entry
from pyhmmdist.graphs.transcript import Transcript

_COMMENTS = (";;", "#")
_RUN = re.compile(r"(\S+).*(?:\n\1[ \t].*)*")  # consecutive lines of one recording
_TIME = r"(?:\*|-?[\d.,]+(?:[eE][-+]?\d+)?)"
_LINE = re.compile(rf"\S+\s+\S+\s+({_TIME})\s+{_TIME}\s+(\S+)(?:\s+\S+){{0,3}}")

_Run = tuple[int, str]  # the number of the first line, and the lines
_Row = tuple[str, float, float, float]  # label, start, duration, confidence


def is_ctm(head: str) -> bool:
    lines = [line.strip() for line in head.splitlines()]
    lines = [line for line in lines if line and not line.startswith(_COMMENTS)][:20]
    rows = [row for line in lines if (row := _LINE.fullmatch(line))]
    return (
        2 * len(rows) > len(lines)
        and any(re.search(r"\d[.,]\d", row[1]) for row in rows)
        and not all(re.fullmatch(_TIME, row[2]) for row in rows)  # a table of numbers
    )


def ctm_names(path: Path) -> list[str]:
    return list(_last_blocks(path))


def read_ctm(path: Path) -> Iterator[Entry]:
    last_blocks = _last_blocks(path)
    unfinished: dict[str, list[_Run]] = defaultdict(list)
    for first_line, block in read_blocks(path):
        line, place, finished = first_line, 0, {}
        for run in _RUN.finditer(block):
            line += block.count("\n", place, run.start())
            place, name = run.start(), run[1]
            if name in last_blocks:
                unfinished[name].append((line, run[0]))
                if last_blocks[name] == first_line:
                    finished[name] = True
        for name in finished:
            runs = unfinished.pop(name)
            yield Entry(name, _read_columns(name, runs) or _read_rows(path, runs))


def _last_blocks(path: Path) -> dict[str, int]:
    """The first line of the last block that mentions each recording."""
    last = {name: line for line, block in read_blocks(path) for name in _RUN.findall(block)}
    return {name: line for name, line in last.items() if not name.startswith(_COMMENTS)}


def _read_columns(name: str, runs: list[_Run]) -> list[Transcript] | None:
    """The quick way, for one channel of clean lines that all have as many fields."""
    text = "\n".join([lines for _, lines in runs])
    fields, size = text.split(), text.count("\n") + 1
    width = len(fields) // size
    if (
        width < 5
        or width * size != len(fields)
        or fields[::width].count(name) != size
        or fields[1::width].count(fields[1]) != size
        or "<ALT" in text
    ):
        return None
    try:
        numbers = fields[2::width] + fields[3::width] + (fields[5::width] if width > 5 else [])
        table = np.array(numbers, np.float64).reshape(-1, size)
    except ValueError:
        return None
    if not (table.min() >= 0 and table.max() < math.inf):
        return None
    return [_transcript(fields[4::width], table)]


def _read_rows(path: Path, runs: list[_Run]) -> list[Transcript]:
    """The general way. Second and later alternatives go to transcripts of their own."""
    tracks: dict[tuple[int, str], list[_Row]] = defaultdict(list)
    alternatives: dict[str, int] = defaultdict(int)
    for first_line, lines in runs:
        for line, text in enumerate(lines.split("\n"), first_line):
            fields = text.partition(" ;;")[0].split()
            if len(fields) < 5:
                raise FileError(path, "expected a name, channel, start, duration and word", line)
            channel, mark = fields[1].casefold(), fields[4].upper()
            if mark in ("<ALT_BEGIN>", "<ALT>", "<ALT_END>"):
                alternatives[channel] = alternatives[channel] + 1 if mark == "<ALT>" else 0
            elif parse_label(fields[4])[0]:
                tracks[alternatives[channel], channel].append(_row(fields, path, line))
    return [
        _transcript([row[0] for row in rows], np.array([row[1:] for row in rows]).T)
        for _, rows in sorted(tracks.items())
    ]


def _row(fields: list[str], path: Path, line: int) -> _Row:
    start = parse_number(fields[2], path, line, "start")
    duration = parse_number(fields[3], path, line, "duration")
    if duration < 0:
        raise FileError(path, f"the duration {duration:g} is negative", line)
    try:
        confidence = parse_number(fields[5], path)
    except (IndexError, FileError):  # none, or "NA"
        confidence = math.nan
    return fields[4], max(start, 0.0), duration, confidence


def _transcript(labels: Sequence[str], table: Floats) -> Transcript:
    """`table` has rows of starts, durations and perhaps confidences."""
    if (table[0, 1:] < table[0, :-1]).any():
        order = table[0].argsort(kind="stable")
        labels, table = [labels[i] for i in order], table[:, order]
    words, variants = zip(*map(parse_label, labels), strict=True)
    if "" in words:
        table = table[:, list(map(bool, words))]
        words, variants = tuple(filter(None, words)), tuple(compress(variants, words))
    return Transcript(
        list(words),
        table[0],
        table[0] + table[1],
        _posteriors(table[2]) if len(table) > 2 and words else None,
        np.array(variants, np.int32) if any(variants) else None,
    )


def _posteriors(scores: Floats) -> Floats | None:
    """None if there are no scores, or they are on another scale, such as log likelihoods."""
    rounded_up = 1.1  # Recognisers' arithmetic takes some posteriors past 1.
    if np.fmin.reduce(scores) >= 0 and np.fmax.reduce(scores) <= rounded_up:
        return np.minimum(scores, 1.0)
    return None
