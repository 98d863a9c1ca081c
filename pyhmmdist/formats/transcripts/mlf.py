"""HTK master label files. A line is `[start [end]] name [score] {auxname [auxscore]}`."""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import numpy as np

from pyhmmdist.errors import FileError
from pyhmmdist.formats.text import read_lines, without_htk_escapes
from pyhmmdist.formats.transcripts.labels import parse_label
from pyhmmdist.formats.transcripts.markup import Markup
from pyhmmdist.formats.transcripts.word_rows import ParsedRows, WordRow
from pyhmmdist.graphs.document import RecordingStreams
from pyhmmdist.graphs.hypotheses import MAX_SECONDS, Track

_HEADER = "#!MLF!#"
_TICKS_A_SECOND = 1e7
_FIELD = re.compile(r""""((?:\\.|[^"\\]){0,999})"(?!\S)|(\S+)""")
_TIME = re.compile(r"\d{1,18}(?:[.,]\d{1,18})?")
_SCORE = re.compile(r"-\d+|[-+]?\d+[.,]\d+(?:[eE][-+]?\d+)?")
_ESCAPED_CHARACTER = re.compile(r"\\3[0-7][0-7](?:\\2[0-7][0-7])+|\\[0-3][0-7][0-7]|\\.")
_TRIPHONE = re.compile(r"(\w+-)?\w+\+\w+")

_Lines = list[tuple[int, str]]  # each after its number


class _LabelLine(NamedTuple):
    number: int
    times: list[float]
    labels: list[str]  # from the lowest level up


def is_mlf(head: str) -> bool:
    return head.lstrip().upper().startswith(_HEADER)


def mlf_names(path: Path) -> Iterator[str]:
    return (name for name, _ in _sections(read_lines(path), str(path)))


def read_mlf(path: Path) -> Iterator[RecordingStreams]:
    """Read an archive of any size, a label file at a time."""
    for name, lines in _sections(read_lines(path), str(path)):
        words, phones = [], []
        for rows, level in _alternatives(lines):
            if level is not None:
                words.append(_level(rows, level)[0])
            if level != 0:
                phones.append(_level(rows, level - 1 if level else 0)[0])
        yield RecordingStreams(name, words, phones)


def _unescape(label: str) -> str:
    return without_htk_escapes(label.encode()) if "\\" in label else label


def _escape(text: str) -> str:
    """Write a text as a label. A label is one field, so several words are joined by "_"."""
    data = re.sub(r"""\\|^["']""", r"\\\g<0>", "_".join(text.split())).encode()
    return "".join(chr(byte) if byte < 128 else f"\\{byte:03o}" for byte in data)


class ParsedMlf(ParsedRows):
    """The words of an MLF that is held whole, to be corrected."""

    markup = Markup(_ESCAPED_CHARACTER, lambda match: _unescape(match[0]), _escape)

    def __init__(self, text: str, source: str) -> None:
        lines = ((n, line.strip()) for n, line in enumerate(text.split("\n"), 1) if line.strip())
        names, tracks, line_numbers = list[str | None](), [], []
        for name, section in _sections(lines, source):
            for rows, level in _alternatives(section):
                if level is not None:
                    track, numbers = _level(rows, level)
                    names.append(name)
                    tracks.append(track)
                    line_numbers.append(numbers)
        super().__init__(text, tracks, names, line_numbers)

    def row(self, line: str) -> WordRow:
        times, labels = _fields(line)
        word = labels[-1].span(labels[-1].lastindex or 0)
        return WordRow(word, [time.span() for time in times], is_shared=len(labels) > 1)


def _sections(lines: Iterable[tuple[int, str]], source: str) -> Iterator[tuple[str, _Lines]]:
    """The name and the lines of each label file."""
    name, section = None, []
    for number, line in lines:
        if name is not None and line != ".":
            section.append((number, line))
        elif name is not None:
            yield name, section
            name, section = None, []
        elif line.upper() != _HEADER:
            name = _name(line, source, number)
    if name is not None:
        yield name, section


def _name(line: str, source: str, number: int) -> str:
    if re.search(r"\s[-=]>\s", line):
        raise FileError(source, "refers to a folder of label files, which is not supported", number)
    if not re.fullmatch(r'".+"|\S+\.\w+', line):
        raise FileError(source, 'expected the name of a label file, like "*/talk.lab"', number)
    return PurePosixPath(line.strip('"').replace("\\", "/")).stem.lstrip("*")


def _alternatives(lines: _Lines) -> Iterator[tuple[list[_LabelLine], int | None]]:
    """The rows of each alternative, and the level of its words, unless it has only phones."""
    for is_divider, group in groupby(lines, lambda numbered: numbered[1] == "///"):
        if not is_divider:
            rows = [_label_line(number, line) for number, line in group]
            top = max(len(row.labels) for row in rows) - 1
            only_phones = top == 0 and any(_TRIPHONE.fullmatch(row.labels[0]) for row in rows)
            yield rows, None if only_phones else top


def _fields(line: str) -> tuple[list[re.Match[str]], list[re.Match[str]]]:
    """A line's times and its labels."""
    fields, size = list(_FIELD.finditer(line)), 0
    while size < min(2, len(fields) - 1) and _TIME.fullmatch(fields[size][0]):
        size += 1
    others = (field for field in fields[size + 1 :] if not _SCORE.fullmatch(field[0]))
    return fields[:size], [fields[size], *others]


def _label_line(number: int, line: str) -> _LabelLine:
    times, labels = _fields(line)
    seconds = [float(time[0].replace(",", ".")) / _TICKS_A_SECOND for time in times]
    return _LabelLine(number, seconds, [_unescape(label[label.lastindex or 0]) for label in labels])


def _level(rows: list[_LabelLine], level: int) -> tuple[Track, list[int]]:
    """The labels of one level, and their lines. A label lasts until the next of its level."""
    timed = all(row.times for row in rows)
    labels, spans, lines = [], list[list[float]](), []
    for row, following in zip(rows, [*rows[1:], rows[-1]], strict=True):
        span = (row.times + following.times)[:2] if timed else [float(row.number)] * 2
        if level < len(row.labels):
            labels.append(parse_label(row.labels[level]))
            spans.append(span)
            lines.append(row.number)
        elif spans and timed and parse_label(row.labels[0])[0]:
            spans[-1][1] = span[1]
    order = sorted((n for n, (word, _) in enumerate(labels) if word), key=lambda n: spans[n][0])
    starts, ends = np.minimum(np.array(spans, float).reshape(-1, 2)[order], MAX_SECONDS).T.copy()
    variants = np.array([labels[n][1] for n in order], np.int32)
    tokens, heard = [labels[n][0] for n in order], variants if variants.any() else None
    track = Track(tokens, starts, np.maximum(starts, ends), None, heard, timed)
    return track, [lines[n] for n in order]
