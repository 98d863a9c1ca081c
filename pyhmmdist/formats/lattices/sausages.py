"""Confusion networks, from Kaldi's `lattice-mbr-decode` and SRILM, as lattices of one row."""

import re
import struct
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pyhmmdist._runtime.arrays import Floats
from pyhmmdist.errors import FileError
from pyhmmdist.formats.binary import Cursor
from pyhmmdist.formats.lattices.kaldi_archive import KaldiArchive, is_id
from pyhmmdist.formats.lattices.raw_lattice import USUAL_WORD_SECONDS
from pyhmmdist.formats.text import StrPath, parse_number, read_bytes, read_lines
from pyhmmdist.formats.transcripts.labels import parse_label
from pyhmmdist.graphs.hypotheses import Lattice

_MOST_POSTERIOR = 1.01  # Toolkits round.
_KALDI_TEXT_START = re.compile(
    r"\s*(?:\S+ ?\n)*\S+[ \t]+\[ (?![-\d]*\.)\S+ (?:1|[01]\.\d+|[\d.]+e-\d+) "
)
_KALDI_BINARY_START = re.compile(rb"[^\x00-\x20]+ \0B(?:\x04.{4}){3}\x04(.{4})", re.DOTALL)
_KALDI_SLOTS = re.compile(r"\[\s(.*?)(?<=\s)\](?:\s+|$)")
_MESH_NULLS = ("*DELETE*", "-pau-")
_MESH_START = re.compile(r"\s*(?:name[ \t].*\n\s*)?numaligns[ \t]+\d+\s")


@dataclass
class Sausage:
    name: str | None = None
    slots: list[list[tuple[str, float]]] = field(default_factory=list)
    # For each slot that has times: the posterior, start and end of its words.
    spans: dict[int, list[tuple[float, float, float]]] = field(default_factory=dict)

    def lattice(self) -> Lattice:
        """Make its lattice. Silence, noise and deletions share one null arc in each slot."""
        if not self.slots:
            return Lattice.empty()
        arcs: dict[tuple[int, str], float] = defaultdict(float)
        for place, slot in enumerate(self.slots):
            for token, posterior in slot or [("", 1.0)]:
                arcs[place, token] += posterior
        sources = np.array([place for place, _ in arcs], dtype=np.int32)
        return Lattice(
            self._boundaries(),
            sources,
            sources + np.int32(1),
            [token for _, token in arcs],
            np.zeros_like(sources),
            np.minimum(list(arcs.values()), 1),
            timed=bool(self.spans),
        )

    def _boundaries(self) -> Floats:
        """When each slot starts: with its likeliest word, or else where the slot before it ends."""
        if not self.spans:
            return USUAL_WORD_SECONDS * np.arange(len(self.slots) + 1.0)
        times = np.zeros(len(self.slots) + 1)
        for place, spans in sorted(self.spans.items()):
            times[place : place + 2] = max(spans)[1:]
        return np.maximum.accumulate(times)


def is_kaldi_text_sausages(text: str) -> bool:
    return bool(_KALDI_TEXT_START.match(text))


def is_kaldi_binary_sausages(head: bytes) -> bool:
    """Tell binary sausages from alignments, whose integers would make absurd posteriors."""
    start = _KALDI_BINARY_START.match(head)
    return bool(start and 1e-6 < struct.unpack("<f", start[1])[0] < _MOST_POSTERIOR)


def is_mesh(text: str) -> bool:
    return bool(_MESH_START.match(text))


def read_meshes(path: StrPath) -> Iterator[Sausage]:
    return (_mesh(path, lines) for lines in _lines_of_each_mesh(path))


def _pairs(fields: list[str], total: float, path: StrPath, line: int) -> list[tuple[str, float]]:
    if len(fields) % 2:
        raise FileError(path, "expected words, each followed by its posterior", line)
    posteriors = [parse_number(text, path, line, "posterior") / total for text in fields[1::2]]
    if not all(0 <= posterior < _MOST_POSTERIOR for posterior in posteriors):
        raise FileError(path, "a posterior is not between 0 and 1", line)
    return list(zip(fields[::2], posteriors, strict=True))


def read_kaldi_text_sausages(path: StrPath) -> Iterator[Sausage]:
    archive = KaldiArchive(path)
    for line, text in read_lines(path):
        key = text.split(None, 1)[0]
        sausage, at = Sausage(key), len(text) - len(text[len(key) :].lstrip())
        while at < len(text):
            slot = _KALDI_SLOTS.match(text, at)
            if not slot:
                raise FileError(path, "expected slots such as `[ 12 0.6 0 0.4 ]`", line)
            at = slot.end()
            sausage.slots.append([])
            for word, posterior in _pairs(slot[1].split(), 1, path, line):
                token = archive.token(int(word) if is_id(word) else word, line, key)
                sausage.slots[-1].append((token, posterior))
        yield sausage


def read_kaldi_binary_sausages(path: StrPath) -> Iterator[Sausage]:
    archive, cursor = KaldiArchive(path), Cursor(Path(path), read_bytes(path))

    def number(what: str) -> bytes:
        if cursor.take(1, what) != b"\x04":
            raise cursor.error(f"expected {what} of four bytes")
        return cursor.take(4, what)

    def integer(what: str) -> int:
        return int.from_bytes(number(what), "little")

    while cursor.left:
        sausage = Sausage(cursor.until(b" \0B", "a key").decode(errors="replace"))
        for _ in range(integer("a number of slots")):
            sausage.slots.append([])
            for _ in range(integer("a number of words")):
                token = archive.token(integer("a word id"), None, sausage.name)
                (posterior,) = struct.unpack("<f", number("a posterior"))
                if not 0 <= posterior < _MOST_POSTERIOR:
                    raise cursor.error("a posterior is not between 0 and 1")
                sausage.slots[-1].append((token, posterior))
        yield sausage


def _lines_of_each_mesh(path: StrPath) -> Iterator[list[tuple[int, list[str]]]]:
    lines: list[tuple[int, list[str]]] = []
    for line, text in read_lines(path):
        fields = text.split()
        if lines and fields[0] in ("name", "numaligns") and lines[-1][1][0] != "name":
            yield lines
            lines = []
        lines.append((line, fields))
    yield lines


def _mesh(path: StrPath, lines: list[tuple[int, list[str]]]) -> Sausage:
    mesh, total, announced = Sausage(), 1.0, 0.0
    slots: dict[str, dict[str, float]] = {}
    for line, (keyword, *fields) in lines:
        if keyword in ("reference", "hyps", "time"):
            continue
        if keyword == "name" and fields:
            mesh.name = " ".join(fields)
        elif keyword == "numaligns" and fields:
            announced = parse_number(fields[0], path, line, "number of slots")
        elif keyword == "posterior" and fields:
            total = parse_number(fields[0], path, line, "total posterior") or 1
        elif keyword == "align" and fields[:1] == [str(len(slots))]:
            slots[fields[0]] = dict(_pairs(fields[1:], total, path, line))
        elif keyword == "info" and len(fields) >= 4 and fields[0] in slots:
            start, length = (parse_number(text, path, line, "time") for text in fields[2:4])
            if fields[1] != "*DELETE*" and start >= 0 and 0 < length < 1e9:
                span = slots[fields[0]].get(fields[1], 0), start, start + length
                mesh.spans.setdefault(int(fields[0]), []).append(span)
        else:
            raise FileError(path, f"expected `align {len(slots)}` or another line of a mesh", line)
    if announced != len(slots):
        cause = f"{announced:g} slots are announced, and the mesh has {len(slots)}"
        raise FileError(path, cause, lines[-1][0])
    mesh.slots = [
        [("" if word in _MESH_NULLS else parse_label(word)[0], p) for word, p in slot.items()]
        for slot in slots.values()
    ]
    return mesh
