"""Kaldi's archives of lattices, compact or plain, in text or binary."""

import math
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pyhmmdist.errors import FileError
from pyhmmdist.formats.binary import Cursor
from pyhmmdist.formats.lattices.kaldi_archive import KaldiArchive, is_id
from pyhmmdist.formats.lattices.raw_lattice import RawLattice
from pyhmmdist.formats.text import StrPath, parse_number, read_bytes, read_lines
from pyhmmdist.graphs.hypotheses import Lattice
from pyhmmdist.graphs.lattice_ops import absorb_null_arcs

_ACOUSTIC_SCALE = 0.1  # Kaldi stores acoustic costs unscaled, and its recipes score with this.
_END = -1  # the state to which we lead every final state
_FST_MAGIC = b"\xd6\xfd\xb2\x7e"
_SYMBOL_TABLE_FLAGS = (1, 2)
_ARC_TYPES = {  # the layout of a weight, and whether a string of transitions follows it
    b"compactlattice44": ("<ff", True),
    b"compactlattice84": ("<dd", True),
    b"lattice4": ("<ff", False),
    b"lattice8": ("<dd", False),
}
_BINARY_KEY = re.compile(rb"(?:([^\x00-\x20]+) (?:\0B)?)?(?=" + _FST_MAGIC + b")")
_BINARY_START = re.compile(_BINARY_KEY.pattern + rb".{8,40}lattice", re.DOTALL)
_COSTS = r"[-+.\de]+,[-+.\de]+"
_TEXT_START = re.compile(  # Keys of empty lattices, a key, unweighted arcs, then a weighted arc.
    rf"\s*(?:\S+ ?\n\n)*\S[^\n]*\n(?:\d+(?:[ \t]+\S+){{0,3}}[ \t]*\n)*?"
    rf"\d+[ \t]+\d+[ \t]+(?:\S+[ \t]+{_COSTS},[\d_]*|\d+[ \t]+\S+[ \t]+{_COSTS})[ \t]*$",
    re.MULTILINE,
)
_TRANSITIONS = re.compile(r"(\d+(_\d+)*)?")


class _FstArc(NamedTuple):
    source: int
    target: int
    label: int | str
    cost: float
    frames: int
    line: int | None = None


@dataclass
class Fst:
    """One entry of an archive, with its words still as ids."""

    archive: KaldiArchive
    name: str | None
    start: int | None = None
    compact: bool = True
    arcs: list[_FstArc] = field(default_factory=list)

    def lattice(self) -> Lattice:
        if self.start is None:
            return Lattice.empty()
        arcs = [arc for arc in self.arcs if arc.cost != math.inf]
        tokens = [self.archive.token(arc.label, arc.line, self.name) for arc in arcs]
        frame_seconds = self.archive.frame_seconds
        try:
            raw = _raw_lattice(self.archive.path, self.start, arcs, tokens, frame_seconds)
            lattice = raw.build()
        except FileError as error:  # A binary archive has no lines to go by.
            cause = f"in {self.name}: {error.cause}" if self.name else error.cause
            raise FileError(error.path, cause, error.line) from None
        return lattice if self.compact else absorb_null_arcs(lattice)


def is_binary_archive(head: bytes) -> bool:
    return bool(_BINARY_START.match(head))


def is_text_archive(text: str) -> bool:
    return bool(_TEXT_START.match(text))


def _raw_lattice(
    path: StrPath, start: int, arcs: list[_FstArc], tokens: list[str], frame_seconds: float
) -> RawLattice:
    _refuse_dangling_states(path, start, arcs)
    sources, targets, _, costs, frames, lines = zip(*arcs, strict=True)
    states = np.union1d(sources, targets)
    return RawLattice(
        path,
        len(states),
        int(np.searchsorted(states, start)),
        int(np.searchsorted(states, _END)),
        np.searchsorted(states, sources).astype(np.int32),
        np.searchsorted(states, targets).astype(np.int32),
        np.array(tokens, dtype=object),
        np.zeros(len(arcs), dtype=np.int32),
        -np.array(costs),
        lines,
        durations=frame_seconds * np.array(frames) if any(frames) else None,
    )


def _refuse_dangling_states(path: StrPath, start: int, arcs: list[_FstArc]) -> None:
    left = {arc.source for arc in arcs} | {_END}
    entered = {arc.target for arc in arcs} | {start}
    for arc in arcs:
        if arc.target not in left:
            cause = f"state {arc.target} dangles: it is not final and no arc leaves it"
            raise FileError(path, cause, arc.line)
        if arc.source not in entered:
            raise FileError(path, f"state {arc.source} dangles: no arc enters it", arc.line)
    if start not in left:
        raise FileError(path, f"no arc leaves the start state, {start}")
    if _END not in entered:
        raise FileError(path, "no state is final", arcs[-1].line)


def read_text_archive(path: StrPath) -> Iterator[Fst]:
    """Read lattices as text: each has its key on a line of its own, and ends at a blank line."""
    archive, entry, previous = KaldiArchive(path), None, 0
    for line, text in read_lines(path):
        fields = text.split()
        signs_of_key = (line > previous + 1) + (len(fields) == 1) + (not is_id(fields[0]))
        previous = line
        if entry is None or signs_of_key >= 2:
            if entry:
                yield entry
            entry = Fst(archive, text)
            continue
        weighted = len(fields) in (2, 5) or (len(fields) == 4 and "," in fields[3])
        weight = fields.pop() if weighted else "0,0"
        numbers = fields[: 3 if len(fields) == 4 else 2]
        if len(fields) > 4 or not all(map(is_id, numbers)):
            raise FileError(path, "expected an arc, `from to word weight`, or a final state", line)
        cost, frames = _text_weight(weight, path, line)
        if len(fields) == 4:  # A plain lattice has one transition, or none, before the word.
            entry.compact, frames = False, int(int(fields[2]) > 0)
        target, word = (int(fields[1]), fields[-1]) if len(fields) > 1 else (_END, "0")
        label = int(word) if is_id(word) else word
        entry.arcs.append(_FstArc(int(fields[0]), target, label, cost, frames, line))
        entry.start = entry.arcs[0].source
    if entry:
        yield entry


def _text_weight(weight: str, path: StrPath, line: int) -> tuple[float, int]:
    """The cost and the number of frames of `graph,acoustic,transition_transition`."""
    graph, _, rest = weight.partition(",")
    acoustic, _, transitions = rest.partition(",")
    if graph == "Infinity":
        return math.inf, 0
    if not _TRANSITIONS.fullmatch(transitions):
        raise FileError(path, f"{transitions[:40]!r} is not a string of transition ids", line)
    cost = parse_number(graph, path, line, "graph cost")
    cost += _ACOUSTIC_SCALE * parse_number(acoustic, path, line, "acoustic cost")
    return cost, transitions.count("_") + 1 if transitions else 0


def read_binary_archive(path: StrPath) -> Iterator[Fst]:
    """Read lattices in binary: each is a key and a vector FST. A lone one may have no key."""
    archive, cursor = KaldiArchive(path), Cursor(Path(path), read_bytes(path))
    while cursor.left:
        key = _BINARY_KEY.match(cursor.data, cursor.offset)
        if not key:
            raise cursor.error("expected a key and a lattice: the file is cut short or corrupt")
        cursor.offset = key.end()
        yield _binary_entry(archive, cursor, key[1].decode(errors="replace") if key[1] else None)


def _binary_entry(archive: KaldiArchive, cursor: Cursor, key: str | None) -> Fst:
    cursor.take(len(_FST_MAGIC), "the header")
    fst_type, arc_type = _string(cursor), _string(cursor)
    if fst_type != b"vector" or arc_type not in _ARC_TYPES:
        kind = (fst_type[:20] + b" " + arc_type[:20]).decode("ascii", "replace")
        raise cursor.error(f"an FST of type {kind!r} is not a Kaldi lattice")
    layout, compact = _ARC_TYPES[arc_type]
    _version, flags, _properties, start, states, _ = _unpack(cursor, "<iiQqqq", "the header")
    for flag in _SYMBOL_TABLE_FLAGS:
        if flags & flag:
            _skip_symbol_table(cursor)
    if states < 0 or (states and not 0 <= start < states):
        raise cursor.error(f"a lattice of {states} states cannot start at state {start}")

    entry = Fst(archive, key, start if states else None, compact)
    for state in range(states):  # Nothing is reserved: a false size runs into the file's end.
        entry.arcs.append(_FstArc(state, _END, 0, *_binary_weight(cursor, layout, compact)))
        for _ in range(cursor.integer("the number of arcs", 8)):
            transition, word = _unpack(cursor, "<ii", "an arc")
            cost, frames = _binary_weight(cursor, layout, compact)
            target = cursor.integer("an arc")
            if not 0 <= target < states:
                raise cursor.error(f"an arc dangles: there is no state {target}")
            frames = frames if compact else int(transition > 0)
            entry.arcs.append(_FstArc(state, target, word, cost, frames))
    return entry


def _binary_weight(cursor: Cursor, layout: str, compact: bool) -> tuple[float, int]:
    graph, acoustic = _unpack(cursor, layout, "a weight")
    cost: float = graph + _ACOUSTIC_SCALE * acoustic
    if not cost > -math.inf:
        raise cursor.error("a weight is not a number")
    frames = cursor.count("the number of transitions") if compact else 0
    cursor.take(4 * frames, "the transitions")
    return cost, frames


def _skip_symbol_table(cursor: Cursor) -> None:
    cursor.integer("a symbol table")
    _string(cursor)
    _, symbols = _unpack(cursor, "<qq", "a symbol table")
    for _ in range(symbols):
        _string(cursor)
        cursor.integer("a symbol's id", 8)


def _string(cursor: Cursor) -> bytes:
    return cursor.take(cursor.count("the length of a name"), "a name")


def _unpack(cursor: Cursor, layout: str, what: str) -> tuple[Any, ...]:
    return struct.unpack(layout, cursor.take(struct.calcsize(layout), what))
