"""Hits as any system reports them, and reading them from JSON Lines."""

import contextlib
import json
import math
from dataclasses import dataclass
from typing import Any, Protocol

from pyhmmdist.errors import FileError, InputError
from pyhmmdist.formats.text import StrPath


class HitLike(Protocol):
    """All that is needed to score a hit. It may also have a `channel`."""

    @property
    def term(self) -> str: ...
    @property
    def doc(self) -> str: ...
    @property
    def start(self) -> float | None: ...
    @property
    def end(self) -> float | None: ...
    @property
    def score(self) -> float: ...
    @property
    def detected(self) -> bool: ...


@dataclass(frozen=True)
class Detection:
    term: str
    doc: str
    start: float
    end: float
    score: float
    detected: bool
    channel: str | None = None


def span_of(hit: HitLike) -> tuple[float, float]:
    """The start and end of a hit that is fit to be scored."""
    if hit.start is None or hit.end is None:
        raise InputError(f"a hit of {hit.term!r} in {hit.doc} has no times, which scoring needs")
    if not all(map(math.isfinite, (hit.start, hit.end, hit.score))):
        raise InputError(
            f"a hit of {hit.term!r} in {hit.doc} has a time or score that is not finite"
        )
    return hit.start, hit.end


def channel_of(hit: HitLike) -> str | None:
    channel = getattr(hit, "channel", None)
    return None if channel is None else str(channel)


def parse_json_lines(text: str, path: StrPath) -> list[Detection]:
    """Read hits, one a line or as one array. A hit that lacks `detected` counts as detected."""
    if (records := _array(text)) is not None:
        return [_detection(record, path, None) for record in records]
    lines = enumerate(text.split("\n"), 1)
    return [_detection(record, path, line) for line, record in lines if record.strip()]


def _array(text: str) -> list[str] | None:
    with contextlib.suppress(ValueError, RecursionError):
        if text.lstrip().startswith("["):
            return list(map(json.dumps, json.loads(text)))
    return None


def _detection(text: str, path: StrPath, line: int | None) -> Detection:
    try:
        record = json.loads(text, parse_int=float)
    except (ValueError, RecursionError):
        record = None
    if not isinstance(record, dict):
        raise FileError(path, "expected a hit in JSON, as `search --format jsonl` writes", line)
    record.setdefault("detected", True)

    def field(name: str, kind: type, described: str) -> Any:
        value = record.get(name)
        if not isinstance(value, kind) or (isinstance(value, float) and not math.isfinite(value)):
            raise FileError(path, f'the hit needs "{name}" to be {described}', line)
        return value

    return Detection(
        field("term", str, "text"),
        field("doc", str, "text"),
        field("start", float, "a time in seconds"),
        field("end", float, "a time in seconds"),
        field("score", float, "a number"),
        field("detected", bool, "true or false"),
    )
