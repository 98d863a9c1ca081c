"""NIST CTM: `recording channel start duration word [confidence [type [speaker]]]`, a line each.

An archive may be one huge CTM. It is read twice, first for where each recording ends, so that
only unfinished recordings are held, and their lines are converted a column at a time.
"""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, pairwise, starmap
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from pyhmmdist import _core
from pyhmmdist._runtime.arrays import Floats, Indices, Longs
from pyhmmdist._runtime.packed_names import Lookup
from pyhmmdist.errors import FileError, warn
from pyhmmdist.formats.lattices.kaldi_archive import find_words, is_id
from pyhmmdist.formats.text import parse_number, read_blocks, read_head, split_blocks
from pyhmmdist.formats.transcripts.edits import WORD
from pyhmmdist.formats.transcripts.labels import parse_label, posteriors
from pyhmmdist.formats.transcripts.markup import LITERAL
from pyhmmdist.formats.transcripts.repetitions import new_words
from pyhmmdist.formats.transcripts.word_rows import ParsedRows, WordRow
from pyhmmdist.graphs.document import RecordingStreams
from pyhmmdist.graphs.hypotheses import MAX_SECONDS, Track

_COMMENTS = (";;", "#")
_NOT_WORDS = ("non-lex", "non-speech", "misc")  # types of row; "uh" and fragments are spoken
_NOBODY = ("unknown", "unknow", "null", "na", "<na>")
_BLOCKS_A_BATCH = 4  # Each batch parses its distinct labels anew.
_TIME = r"(?:\*|-?[\d.,]+(?:[eE][-+]?\d+)?)"
_LINE = re.compile(rf"\S+\s+\S+\s+({_TIME})\s+{_TIME}\s+(\S+)(?:\s+\S+){{0,3}}")
_ID_LINE = re.compile(r"\S*[^\W\d]\S* [1AB] \S+ \S+ \d+(?: \S+)?$")  # unlike a table of numbers

_LineRun = tuple[int, str]  # the number of the first line, and the lines
_WordTable = tuple[Path, dict[int, str]]  # Kaldi's words.txt
_RankedRow = tuple[int, int, list[str]]  # a line's number, its alternative from 0, and its fields
_Blocks = Iterator[tuple[int, str]]  # as `read_blocks` gives them


@dataclass(frozen=True)
class _CtmColumns:
    tracks: list[str]  # each a channel, or one alternative of it
    labels: list[str]
    ids: Indices  # (3, lines) recordings, tracks and labels
    numbers: Floats  # (3, lines) starts, durations and scores
    lines: Longs  # the number of each
    speakers: list[str | None] | None = None  # of each line


def is_ctm(head: str) -> bool:
    lines = [line.strip() for line in head.splitlines()]
    lines = [line for line in lines if line and not line.startswith(_COMMENTS)][:20]
    rows = [row for line in lines if (row := _LINE.fullmatch(line))]
    return (
        2 * len(rows) > len(lines)
        and any(re.search(r"\d[.,]\d", row[1]) for row in rows)
        and any(_ID_LINE.match(row[0]) or not re.fullmatch(_TIME, row[2]) for row in rows)
    )


def ctm_names(path: Path) -> Iterator[str]:
    """The names of the recordings in a file. A name may come more than once."""
    return chain.from_iterable(names for names, _ in _mentions(read_blocks(path)))


def read_ctm(path: Path) -> Iterator[RecordingStreams]:
    """Read an archive of any size, a few recordings at a time."""
    table = _word_table(path)
    for batch in _batches(lambda: read_blocks(path)):
        columns = _read_clean(batch) or _read_any(str(path), batch, only_new_words=True)
        if table:
            words = [_word(label, path, table) for label in columns.labels]
            columns = replace(columns, labels=words)
        yield from _recordings(list(batch), columns)[0]


class ParsedCtm(ParsedRows):
    """The words of a CTM that is held whole, to be corrected."""

    markup, has_durations = LITERAL, True

    def __init__(self, text: str, source: str) -> None:
        recordings: list[RecordingStreams] = []
        lines: list[Any] = []
        for batch in _batches(lambda: split_blocks(text, source)):
            columns = _read_clean(batch) or _read_any(source, batch, only_new_words=False)
            if all(map(is_id, columns.labels)) and any(len(label) > 1 for label in columns.labels):
                raise FileError(source, "cannot be corrected: its words are Kaldi's ids")
            found, found_lines = _recordings(list(batch), columns)
            recordings += found
            lines += found_lines
        tracks = [track for recording in recordings for track in recording.words]
        names = [recording.name for recording in recordings for _ in recording.words]
        super().__init__(text, tracks, names, lines)

    def row(self, line: str) -> WordRow:
        _, _, start, duration, label, *_ = (field.span() for field in WORD.finditer(line))
        return WordRow(label, [start, duration])


def _batches(blocks: Callable[[], _Blocks]) -> Iterator[dict[str, list[_LineRun]]]:
    """The lines of some recordings, as soon as they have all come."""
    spread = Lookup(_mentions(blocks())).shared()  # the blocks of each recording that has several
    unfinished: dict[str, list[_LineRun]] = defaultdict(list)
    finished: dict[str, list[_LineRun]] = {}
    for number, (first_line, block) in enumerate(blocks()):
        runs = _runs(block)
        for name, line, start, stop in runs:
            unfinished[name].append((first_line + line, block[start:stop]))
        for name in dict.fromkeys(map(itemgetter(0), runs)):
            if not (first_lines := spread[name]) or first_lines[-1] <= first_line:
                finished.setdefault(name, []).extend(unfinished.pop(name))
        if number % _BLOCKS_A_BATCH == 0 and finished:
            yield finished
            finished = {}
    yield from filter(None, [finished, unfinished])  # None is unfinished, unless the file changed.


def _runs(block: str) -> list[tuple[str, int, int, int]]:
    return [run for run in _core.ctm_runs(block) if not run[0].startswith(_COMMENTS)]


def _mentions(blocks: _Blocks) -> Iterator[tuple[Iterable[str], int]]:
    """The recordings in each block, and the block's first line."""
    for line, block in blocks:
        yield dict.fromkeys(map(itemgetter(0), _runs(block))), line


def _word_table(path: Path) -> _WordTable | None:
    """Find Kaldi's `words.txt`, if the file has the ids of words in place of the words."""
    head = read_head(path).decode(errors="replace")
    rows = [line.split() for line in head.splitlines() if not line.startswith(_COMMENTS)]
    labels = {row[4] for row in rows if len(row) > 4}
    if not labels or not all(map(is_id, labels)):
        return None
    table = None if "phone" in path.name.lower() else find_words(path)
    if table is None and any(len(label) > 1 for label in labels):
        warn(
            f"{path}: its words are all numbers; if they are Kaldi's ids, put the decoder's "
            "words.txt beside it or in a folder above"
        )
    return None if table is None or labels <= set(table[1].values()) else table


def _word(label: str, path: Path, table: _WordTable) -> str:
    if not is_id(label):
        return label
    if int(label) not in table[1]:
        raise FileError(path, f"the word id {label} is not in {table[0]}")
    return table[1][int(label)]


def _read_clean(batch: dict[str, list[_LineRun]]) -> _CtmColumns | None:
    """Parse the lines in the compiled kernel, or return None if any has something odd in it."""
    firsts, runs = zip(*chain.from_iterable(batch.values()), strict=True)
    text = "\n".join(runs)
    if len(text[:1000].partition("\n")[0].split()) > 6 or "non-lex" in text:  # types of row
        return None
    channels, encoded, ids, numbers = _core.scan_ctm(text.encode())
    spelt = b" ".join(encoded).decode()
    labels = spelt.split()
    if (
        not (numbers[:2].min() >= 0 and numbers[:2].max() <= MAX_SECONDS)
        or np.isinf(numbers[2]).any()
        or (len(labels), ids[0].max() + 1) != (len(encoded), len(batch))  # Some blank is odd.
        or "<ALT" in spelt.upper()
    ):
        return None
    sizes = np.array([run.count("\n") + 1 for run in runs])
    lines = np.arange(ids.shape[1]) + np.repeat(firsts - (np.cumsum(sizes) - sizes), sizes)
    return _CtmColumns([name.decode() for name in channels], labels, ids, numbers, lines)


def _read_any(source: str, batch: dict[str, list[_LineRun]], only_new_words: bool) -> _CtmColumns:
    """Parse any lines, in Python. Second and later alternatives go to tracks of their own."""
    tracks: dict[str, int] = {}
    labels: dict[str, int] = {}
    ids, numbers, lines, speakers = [], [], [], []
    for recording, runs in enumerate(batch.values()):
        for line, rank, fields in _ranked_rows(source, runs, only_new_words):
            track = tracks.setdefault(f"{rank} {fields[1]}", len(tracks))
            ids.append((recording, track, labels.setdefault(fields[4], len(labels))))
            numbers.append(_numbers(fields, source, line))
            lines.append(line)
            is_named = len(fields) > 7 and fields[7].lower() not in _NOBODY
            speakers.append(fields[7] if is_named else None)
    table, values = np.array(ids, np.int32).reshape(-1, 3).T, np.reshape(numbers, (-1, 3)).T
    named = speakers if any(speakers) else None
    return _CtmColumns(list(tracks), list(labels), table, values, np.array(lines, np.int64), named)


def _ranked_rows(source: str, runs: list[_LineRun], only_new_words: bool) -> list[_RankedRow]:
    """The rows of words. An alternative may keep only what it adds, so as to give no second hit."""
    rows: list[_RankedRow] = []
    choices: dict[str, list[list[_RankedRow]]] = {}  # of each channel that is in an alternation
    repeated = set[int]()
    for line, text in chain(*(enumerate(lines.split("\n"), first) for first, lines in runs)):
        fields = text.partition(" ;;")[0].split()
        if len(fields) < 5:
            raise FileError(source, "expected a name, channel, start, duration and word", line)
        channel, mark = fields[1], fields[4].upper()
        if mark == "<ALT_BEGIN>":
            choices[channel] = [[]]
        elif mark == "<ALT>":
            choices.setdefault(channel, [[]]).append([])
        elif mark == "<ALT_END>":
            repeated.update(_repeated_lines(choices.pop(channel, [])) if only_new_words else ())
        elif parse_label(fields[4])[0] and "".join(fields[6:7]).lower() not in _NOT_WORDS:
            alternatives = choices.get(channel, [[]])
            rows.append((line, len(alternatives) - 1, fields))
            alternatives[-1].append(rows[-1])
    return [row for row in rows if row[0] not in repeated]


def _repeated_lines(alternatives: list[list[_RankedRow]]) -> Iterator[int]:
    words = [[fields[4] for _, _, fields in rows] for rows in alternatives]
    for rank, rows in enumerate(alternatives):
        kept = new_words(words[rank], words[:rank])
        yield from (row[0] for row, word in zip(rows, kept, strict=True) if word.isspace())


def _numbers(fields: list[str], source: str, line: int) -> tuple[float, float, float]:
    start = parse_number(fields[2], source, line, "start")
    duration = parse_number(fields[3], source, line, "duration")
    if duration < 0:
        raise FileError(source, f"the duration {duration:g} is negative", line)
    if max(start, duration) > MAX_SECONDS:
        raise FileError(source, f"the time {max(start, duration):g} cannot be in seconds", line)
    try:
        score = parse_number(fields[5], source)
    except (IndexError, FileError):  # none, or "NA"
        score = math.nan
    return max(start, 0.0), duration, score


def _recordings(
    names: list[str], columns: _CtmColumns
) -> tuple[list[RecordingStreams], list[Longs]]:
    """Drop the fillers, sort, and cut the columns into tracks. Also give each track's lines."""
    recordings, track_ids, label_ids = columns.ids
    parsed = list(map(parse_label, columns.labels))
    words = np.fromiter(map(itemgetter(0), parsed), object, len(parsed))
    variants = np.fromiter(map(itemgetter(1), parsed), np.int32, len(parsed))
    track_ranks = np.array(columns.tracks, object).argsort().argsort()
    tracks = recordings.astype(np.int64) * len(track_ranks) + track_ranks[track_ids]
    order = _order(tracks, columns.numbers[0])
    order = order[(words != "")[label_ids[order]]]

    label_ids, tracks = label_ids[order], tracks[order]
    starts, durations, scores = columns.numbers.take(order, axis=1)
    tokens, ends, confidences = words[label_ids].tolist(), starts + durations, posteriors(scores)
    heard_variants = variants[label_ids] if variants.any() else None
    speakers = columns.speakers and np.array(columns.speakers, object)[order].tolist()
    transcripts: list[list[Track]] = [[] for _ in names]
    firsts = np.flatnonzero(np.diff(tracks, prepend=-1))
    parts = list(starmap(slice, pairwise([*firsts.tolist(), len(tracks)])))
    for recording, part in zip(recordings[order[firsts]].tolist(), parts, strict=True):
        transcripts[recording].append(
            Track(
                tokens[part],
                starts[part],
                ends[part],
                None if confidences is None else confidences[part],
                None if heard_variants is None else heard_variants[part],
                speakers=speakers[part] if speakers else None,
            )
        )
    lines = columns.lines[order]
    return list(map(RecordingStreams, names, transcripts)), [lines[part] for part in parts]


def _order(tracks: Longs, starts: Floats) -> Longs:
    """Sort by track and time, as most files are already."""
    steps = np.diff(tracks)
    if ((steps > 0) | ((steps == 0) & (np.diff(starts) >= 0))).all():
        return np.arange(len(tracks))
    return np.lexsort((starts, tracks))
