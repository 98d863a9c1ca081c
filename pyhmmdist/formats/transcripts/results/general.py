"""Work out a layout for JSON that is in none that we know, and say what was assumed."""

import re
from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from pyhmmdist.errors import warn
from pyhmmdist.formats.transcripts.results.layout import Layout, Level
from pyhmmdist.formats.transcripts.results.times import UNITS, likely_unit, seconds
from pyhmmdist.formats.transcripts.results.values import as_node, column

_TEXT_KEYS = (
    "text|word|transcript|transcription|sentence|utterance|caption|content|body|token|value"
)

_UNIT = r"(?:in)?(?:ms|msec|millis|milliseconds|s|sec|secs|seconds|ticks)?"
_WHEN = rf"(?:time|timestamp|offset|ts|at)?{_UNIT}"
_PAIR = r"(?:time|times|timestamps?|offsets|span|interval)"
_KEYS = {  # Each is matched with a path in lower case, without "_", "-" and ".".
    "text": [*_TEXT_KEYS.split("|"), "displaytext|line"],
    "start": [
        rf"{_PAIR}?(?:start|begin|from){_WHEN}|{_PAIR}0|t0",
        rf"(?:offset|time|timestamp|ts){_UNIT}",
    ],
    "end": [rf"{_PAIR}?(?:end|stop|to){_WHEN}|{_PAIR}1|t1"],
    "duration": [rf"(?:duration|dur){_UNIT}"],
    "speaker": [r"(?:speaker|spk)(?:name|label|id|tag)?"],
    "channel": [r"channel(?:id|index|label|tag)?"],
    "recording": [
        r"(?:recording|audio|media|file|wav|episode|video)(?:id|name|path|file|filepath)?"
    ],
}
_NAMED_UNITS = {"(ms|msec|millis|milliseconds)$": 1000, "ticks$": 10**7, "seconds$|secs?$": 1}
RIVALS = re.compile(r"alternatives|n_?best|hypotheses", re.IGNORECASE)  # lists of hypotheses
_DEEPEST = 12
_SAMPLE_SIZE = 50
_NEARLY_ALL = 0.7  # of the letters in the fullest text

_ListPaths = tuple[str, ...]  # the path to each list on the way


def general_layout(results: list[dict[str, Any]], source: str) -> Layout | None:
    """Read the list that holds all of the text and is the most finely timed."""
    lists = _lists(results)
    levels = {route: _level(route, items) for route, items in lists.items()}
    texts = {
        route: _texts(lists[route], level.text) for route, level in levels.items() if level.text
    }
    sizes = {route: len("".join("".join(strings).split())) for route, strings in texts.items()}
    if not any(sizes.values()):
        return None
    full = [route for route, size in sizes.items() if size >= _NEARLY_ALL * max(sizes.values())]
    best = max(full, key=lambda route: (bool(levels[route].start), len(lists[route])))
    chain = [levels[best[:depth]] for depth in range(len(best) + 1)]
    timed = max((depth for depth, level in enumerate(chain) if level.start), default=None)
    said = f"the text is {'.'.join([*best, chain[-1].text])!r}"
    per_second = 1
    if timed is None:
        said += " and has no times"
        chain = [replace(level, end="", duration="") for level in chain]
    else:
        per_second = _unit(lists[best[:timed]], chain[timed])
        said += f" and starts at {chain[timed].start!r}, in {UNITS[per_second]}"
        # Coarser times may be in another unit, or be dates.
        untimed = [replace(level, start="", end="", duration="") for level in chain]
        chain = [*untimed[:timed], chain[timed], *untimed[timed + 1 :]]
    unread = [route for route, size in sizes.items() if size and route != best[: len(route)]]
    if unread:
        others = ", ".join(repr(".".join(route)) for route in unread[:3])
        said += f"; {others}{' and more' if len(unread) > 3 else ''} went unread"
    warn(f"{source} is in no known layout; it is assumed that {said}")
    return Layout("the rest", "", tuple(chain), per_second, whole=bool(best))


def _lists(results: list[dict[str, Any]]) -> dict[_ListPaths, list[dict[str, Any]]]:
    """The objects in each list, wherever it is."""
    lists: dict[_ListPaths, list[dict[str, Any]]] = defaultdict(list, {(): results})
    pending: list[tuple[_ListPaths, str, Any]] = [((), "", result) for result in results[::-1]]
    while pending:
        route, prefix, node = pending.pop()
        if len(route) + prefix.count(".") >= _DEEPEST:
            continue
        for key, value in node.items():
            if not _is_plain(key) or (inner := _container(value)) is None:
                continue
            if isinstance(inner, dict):
                pending.append((route, f"{prefix}{key}.", inner))
            elif items := [item for item in map(_container, inner) if isinstance(item, dict)]:
                items = items[:1] if RIVALS.fullmatch(key) else items
                below = (*route, prefix + key)
                lists[below] += items
                pending += [(below, "", item) for item in items]
    return lists


def _is_plain(key: Any) -> bool:
    """Whether a path can hold the key."""
    return isinstance(key, str) and key != "" and "." not in key and "|" not in key


def _container(value: Any) -> Any:
    try:
        return None if isinstance(value, str | int | float | None) else as_node(value)
    except TypeError:
        return None


def _level(route: _ListPaths, items: list[dict[str, Any]]) -> Level:
    sample = items[:: len(items) // _SAMPLE_SIZE + 1]
    counts = Counter(path for item in sample for path in _paths(item))
    plain = {path: re.sub(r"[-_. ]", "", path.lower()) for path, _ in counts.most_common()}
    found: dict[str, Any] = {}
    for role, patterns in _KEYS.items():
        paths = (
            path for pattern in patterns for path in plain if re.fullmatch(pattern, plain[path])
        )
        found[role] = next((path for path in paths if _serves(role, column(sample, path))), "")
    if not route and len(items) == 1:
        found["recording"] = ""
    is_word = found["text"] and all(len(text.split()) < 2 for text in _texts(sample, found["text"]))
    level = Level(route[-1] if route else "", **found)
    if route and RIVALS.fullmatch(route[-1].rpartition(".")[2]):
        level = replace(level, only_first=True)
    return replace(level, joins="if spaced") if is_word else level


def _paths(item: dict[str, Any]) -> list[str]:
    """The paths of the plain values in an object, and of those one step further in."""
    paths = []
    for key in filter(_is_plain, item):
        inner = _container(item[key])
        if inner is None or (isinstance(inner, dict) and inner.keys() <= {"seconds", "nanos"}):
            paths.append(key)
        elif isinstance(inner, dict):
            paths += [f"{key}.{inner_key}" for inner_key in filter(_is_plain, inner)]
        elif len(inner) == 2:
            paths += [f"{key}.0", f"{key}.1"]
    return paths


def _serves(role: str, values: list[Any]) -> bool:
    if role == "text":
        return any(isinstance(value, str) for value in values)
    try:
        return role not in ("start", "end", "duration") or not np.isnan(seconds(values, 1)).all()
    except ValueError:
        return False


def _texts(items: list[dict[str, Any]], path: str) -> list[str]:
    values = column(items, path) if path else [""] * len(items)
    return [text if isinstance(text, str) else "" for text in values]


def _unit(items: list[dict[str, Any]], level: Level) -> int:
    if level.start == "t0":  # whisper.cpp's bindings
        return 100
    for pattern, unit in _NAMED_UNITS.items():
        if re.search(pattern, level.start, re.IGNORECASE):
            return unit
    starts = seconds(column(items, level.start), 1)
    ends = seconds(column(items, level.end), 1) if level.end else np.full(len(items), np.nan)
    if level.duration and not level.end:
        ends = starts + seconds(column(items, level.duration), 1)
    return likely_unit([text or "a " * 10 for text in _texts(items, level.text)], starts, ends)
