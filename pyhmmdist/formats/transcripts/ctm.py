"""NIST CTM: `recording channel start duration word [confidence ...]`, a line each.

An archive may be one huge CTM. It is read twice, first for where each recording ends, so that
only unfinished recordings are held, and their lines are converted a column at a time.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, pairwise, starmap
from pathlib import Path

import numpy as np

from pyhmmdist import _core
from pyhmmdist._runtime.arrays import Floats, Indices
from pyhmmdist.errors import FileError
from pyhmmdist.formats.labels import parse_label
from pyhmmdist.formats.text import parse_number, read_blocks
from pyhmmdist.formats.transcripts.entry import MAX_SECONDS, Entry
from pyhmmdist.graphs.transcript import Transcript

_COMMENTS = (";;", "#")
_ALTERNATION = ("<ALT_BEGIN>", "<ALT>", "<ALT_END>")
_ROUNDED_UP = 1.1  # Recognisers' arithmetic takes some posteriors past 1.
_RUN = re.compile(r"(\S+).*(?:\n\1[ \t].*)*")  # consecutive lines of one recording
_TIME = r"(?:\*|-?[\d.,]+(?:[eE][-+]?\d+)?)"
_LINE = re.compile(rf"\S+\s+\S+\s+({_TIME})\s+{_TIME}\s+(\S+)(?:\s+\S+){{0,3}}")

_Run = tuple[int, str]  # the number of the first line, and the lines


@dataclass(frozen=True)
class _Columns:
    recordings: Indices
    tracks: list[str]  # each a channel, or one alternative of it
    labels: list[str]
    ids: Indices  # (2, lines) tracks and labels
    numbers: Floats  # (3, lines) starts, durations and scores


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
        if finished:
            batch = [unfinished.pop(name) for name in finished]
            yield from _entries(list(finished), _read_clean(batch) or _read_any(path, batch))


def _last_blocks(path: Path) -> dict[str, int]:
    """The first line of the last block that mentions each recording."""
    last = {name: line for line, block in read_blocks(path) for name in _RUN.findall(block)}
    return {name: line for name, line in last.items() if not name.startswith(_COMMENTS)}


def _read_clean(batch: list[list[_Run]]) -> _Columns | None:
    """The quick way, for lines with nothing odd in them."""
    texts = ["\n".join([lines for _, lines in runs]) for runs in batch]
    channels, encoded, ids, numbers = _core.scan_ctm("\n".join(texts).encode())
    labels = b" ".join(encoded).decode().split()
    if (
        not (numbers[:2].min() >= 0 and numbers[:2].max() <= MAX_SECONDS)
        or np.isinf(numbers[2]).any()
        or len(labels) != len(encoded)  # Some blank is not ASCII.
        or any(label.upper() in _ALTERNATION for label in labels if label[0] == "<")
    ):
        return None
    recordings = np.arange(len(texts), dtype=np.int32).repeat([t.count("\n") + 1 for t in texts])
    return _Columns(recordings, [name.decode() for name in channels], labels, ids, numbers)


def _read_any(path: Path, batch: list[list[_Run]]) -> _Columns:
    """The general way. Second and later alternatives go to tracks of their own."""
    tracks: dict[str, int] = {}
    labels: dict[str, int] = {}
    ids, numbers = [], []
    for recording, runs in enumerate(batch):
        alternatives: dict[str, int] = defaultdict(int)
        for line, text in chain(*(enumerate(lines.split("\n"), first) for first, lines in runs)):
            fields = text.partition(" ;;")[0].split()
            if len(fields) < 5:
                raise FileError(path, "expected a name, channel, start, duration and word", line)
            channel, mark = fields[1], fields[4].upper()
            if mark in _ALTERNATION:
                alternatives[channel] = alternatives[channel] + 1 if mark == "<ALT>" else 0
            elif parse_label(fields[4])[0]:
                track = tracks.setdefault(f"{alternatives[channel]} {channel}", len(tracks))
                ids.append((recording, track, labels.setdefault(fields[4], len(labels))))
                numbers.append(_numbers(fields, path, line))
    table = np.array(ids, np.int32).reshape(-1, 3).T
    return _Columns(table[0], list(tracks), list(labels), table[1:], np.reshape(numbers, (-1, 3)).T)


def _numbers(fields: list[str], path: Path, line: int) -> tuple[float, float, float]:
    start = parse_number(fields[2], path, line, "start")
    duration = parse_number(fields[3], path, line, "duration")
    if duration < 0:
        raise FileError(path, f"the duration {duration:g} is negative", line)
    if max(start, duration) > MAX_SECONDS:
        raise FileError(path, f"the time {max(start, duration):g} cannot be in seconds", line)
    try:
        score = parse_number(fields[5], path)
    except (IndexError, FileError):  # none, or "NA"
        score = math.nan
    return max(start, 0.0), duration, score


def _entries(names: list[str], columns: _Columns) -> Iterator[Entry]:
    """Drop the fillers, sort by recording, track and time, and cut the columns into tracks."""
    track_ids, label_ids = columns.ids
    parsed = list(map(parse_label, columns.labels))
    words = np.array([word for word, _ in parsed], object)
    variants = np.array([variant for _, variant in parsed], np.int32)
    track_ranks = np.array(columns.tracks, object).argsort().argsort()
    tracks = columns.recordings.astype(np.int64) * len(track_ranks) + track_ranks[track_ids]
    order = np.lexsort((columns.numbers[0], tracks))
    order = order[(words != "")[label_ids[order]]]

    label_ids, tracks = label_ids[order], tracks[order]
    starts, durations, scores = np.ascontiguousarray(columns.numbers[:, order])
    tokens, ends, posteriors = words[label_ids].tolist(), starts + durations, _posteriors(scores)
    heard_variants = variants[label_ids] if variants.any() else None
    transcripts: list[list[Transcript]] = [[] for _ in names]
    firsts = np.flatnonzero(np.diff(tracks, prepend=-1))
    parts = starmap(slice, pairwise([*firsts.tolist(), len(tracks)]))
    for recording, part in zip(columns.recordings[order[firsts]].tolist(), parts, strict=True):
        transcripts[recording].append(
            Transcript(
                tokens[part],
                starts[part],
                ends[part],
                None if posteriors is None else posteriors[part],
                None if heard_variants is None else heard_variants[part],
            )
        )
    return map(Entry, names, transcripts)


def _posteriors(scores: Floats) -> Floats | None:
    """None if there are no scores, or they are on another scale, such as log likelihoods."""
    given = scores[~np.isnan(scores)]
    if len(given) and given.min() >= 0 and given.max() <= _ROUNDED_UP:
        return np.minimum(scores, 1.0)
    return None
