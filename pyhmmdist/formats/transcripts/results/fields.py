"""A field is all the strings at one path of a result, such as each segment's text or each word.

It is edited as one running text, and the items that hold its strings merge and split with them.
"""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, groupby
from typing import Any

from pyhmmdist._runtime.lazy import lazy
from pyhmmdist.formats.transcripts.edits import Edit, apply_edits, word_edits
from pyhmmdist.formats.transcripts.results.descent import SPACED_SHARE
from pyhmmdist.formats.transcripts.results.general import RIVALS
from pyhmmdist.formats.transcripts.results.retiming import (
    has_lone_time,
    lengthen_token,
    share_times,
)
from pyhmmdist.formats.transcripts.results.revision import Revision, Route, members_of, value_at

_PARTS_OF_WORDS = re.compile(r"(?i)chars?|characters|tokens")
_REST_OF_WORD = re.compile(r"\S*")
_NEARLY_ALL = 0.9


class Field:
    """Strings of the plain values in `root`, each with its route."""

    def __init__(
        self, root: list[Any], routes: list[Route], texts: list[str], joined: Sequence[bool]
    ) -> None:
        """A string that is `joined` goes on from the one before. Others start a line of `text`."""
        self._root, self.routes, self._texts, self._joined = root, routes, texts, joined
        lines = [text if flag else f"\n{text}" for text, flag in zip(texts, joined, strict=True)]
        self.text = "".join(lines)
        ends = accumulate(map(len, lines))
        self.starts = [end - len(text) for end, text in zip(ends, texts, strict=True)]

    @classmethod
    def of_strings(cls, root: list[Any], routes: list[Route], texts: list[str]) -> "Field":
        """Make a field. A list's strings are joined if they bring spaces or are parts of words."""
        joined: list[bool] = []
        are_parts = any(_PARTS_OF_WORDS.fullmatch(str(key)) for key in routes[0])
        depth = len(item_of(root, routes[0]) or routes[0]) - 1
        for _, group in groupby(zip(routes, texts, strict=True), lambda pair: pair[0][:depth]):
            spaced = [text.startswith((" ", "▁")) for _, text in group]
            goes_on = are_parts or sum(spaced) >= SPACED_SHARE * len(spaced)
            joined += [False, *[goes_on] * (len(spaced) - 1)]
        return cls(root, routes, texts, joined)

    def part_at(self, offset: int) -> int:
        return bisect_right(self.starts, offset) - 1

    @lazy
    def _has_blank_parts(self) -> bool:
        return any(map(str.isspace, self._texts))

    @lazy
    def _are_characters(self) -> bool:
        is_named = any(str(key).startswith("char") for key in self.routes[0])
        return is_named and all(len(text) <= 1 for text in self._texts)

    @lazy
    def _are_words(self) -> bool:
        """Whether it lists words. A list of entities may have one word in each, too."""
        path = ".".join(map(str, self.routes[0])).lower()
        alone = sum(" " not in text.strip() for text in self._texts)
        is_list = "word" in path or (len(self._texts) > 1 and len(self.routes[0]) > 2)
        is_of_quotes = re.search("entit|highlight|keyword|topic|sentiment|search", path)
        return is_list and not is_of_quotes and alone >= _NEARLY_ALL * len(self._texts)

    def revise(self, edits: Iterable[Edit], revision: Revision) -> None:
        """Note in the revision of the root what edits of `text` do to its strings and items."""
        changes: dict[int, list[Edit]] = defaultdict(list)
        merged: dict[int, int] = {}  # For each part, the last that has gone into it
        for edit in edits:
            borders = self.text[edit.start - 1 : edit.start] + self.text[edit.stop : edit.stop + 1]
            old, is_whole = self.text[edit.start : edit.stop], not any(map(str.isalnum, borders))
            for part in word_edits(edit, old, is_whole):
                self._place(part, changes, merged, revision)
        for number, string_edits in changes.items():
            route, text = self.routes[number], apply_edits(self._texts[number], string_edits)
            item, units = item_of(self._root, route), self._units(number, text)
            if item and len(units) > 1:
                copies = revision.at(item).copies or [Revision() for _ in units]
                revision.at(item).copies = copies
                for copy, unit in zip(copies, units, strict=False):
                    copy.at(route[len(item) :]).value = unit
            else:
                copies = [revision.at(item or route)]
                revision.at(route).edits = string_edits
            if item and (len(copies) == len(units) > 1 or number in merged):
                last = item_of(self._root, self.routes[merged.get(number, number)]) or item
                if item == route:
                    lengthen_token(self._root, item, last, revision)
                share_times(self._root, item, last, [unit.strip() or " " for unit in units], copies)

    def _place(
        self, edit: Edit, changes: dict[int, list[Edit]], merged: dict[int, int], revision: Revision
    ) -> None:
        """Give an edit to the first string that it touches, and take its words from the rest."""
        head, tail = self.part_at(edit.start), self.part_at(edit.stop - 1)
        if self._are_characters and len(edit.text) == tail - head + 1:
            for number, character in enumerate(edit.text, head):
                changes[number].append(Edit(0, len(self._texts[number]), character))
            return
        start, stop, text = edit.moved(-self.starts[head])
        if head == tail:
            changes[head].append(Edit(start, stop, text))
            return
        opening, closing = (item_of(self._root, self.routes[n]) or () for n in (head, tail))
        limit = self.starts[tail] + len(self._texts[tail])
        limit = limit if opening[:-1] == closing[:-1] else len(self.text)
        found = _REST_OF_WORD.match(self.text, edit.stop, limit)
        rest = found[0] if found else ""
        tail = self.part_at(edit.stop + len(rest) - 1)
        first = self._texts[head] if self._joined[head + 1] else self._texts[head].rstrip()
        changes[head].append(Edit(start, len(first), text + rest))
        for number in range(head + 1, tail + 1):
            old, item = self._texts[number], item_of(self._root, self.routes[number])
            left = old[edit.stop + len(rest) - self.starts[number] :]
            if left.strip() or item is None:
                keeps_space = old.startswith(" ") or self._joined[number]
                size = len(old) - len(left if keeps_space else left.lstrip())
                changes[number].append(Edit(0, size, ""))
            else:
                _remove(self._root, item, revision)
                if self._are_characters or item[:-1] == opening[:-1]:
                    merged[head] = number

    def _units(self, number: int, text: str) -> list[str]:
        """The texts of the items that a string's new text calls for."""
        route, old, words = self.routes[number], self._texts[number], text.split()
        if self._are_characters:
            return list(text if self._has_blank_parts else "".join(words))
        if len(words) < 2 or len(old.split()) > 1 or self._has_blank_parts or not self._are_words:
            return [text]
        item = value_at(self._root, item_of(self._root, route) or route)
        if isinstance(item, str) or _has_inner_list(item) or has_lone_time(item):
            return [text]
        space = " " if old.startswith(" ") or any(self._joined[number : number + 2]) else ""
        indent = old[: len(old) - len(old.lstrip())]
        return [indent + words[0], *(space + word for word in words[1:])]


def item_of(root: list[Any], route: Route) -> Route | None:
    """The word or segment that holds a string. A second hypothesis is none: it only has text."""
    holders = [value_at(root, route[:depth]) for depth in range(len(route))]
    for depth, holder in reversed(list(enumerate(holders))):
        if isinstance(holder, dict) or (depth == len(route) - 1 and not _lists_strings(holder)):
            continue
        if depth == 0 or not RIVALS.fullmatch(str(route[depth - 1])):
            return route[: depth + 1]
        if route[depth] != 0:
            break
    return None


def _lists_strings(value: list[Any]) -> bool:
    """Whether a list holds strings, and is not a word with its times like `["yes", 0.5, 0.8]`."""
    return len(value) > 1 and isinstance(value[0], str) and isinstance(value[1], str)


def _has_inner_list(item: Any) -> bool:
    lists = (member for key, member in members_of(item) if not RIVALS.fullmatch(str(key)))
    return any(isinstance(inner, list) and inner and type(inner[0]) is dict for inner in lists)


def _remove(root: list[Any], item: Route, revision: Revision) -> None:
    """Take an item out. A bare token takes with it its place in the lists beside, of its times."""
    revision.at(item).copies = []
    if isinstance(value_at(root, item), str) and len(item) > 1:
        size = len(value_at(root, item[:-1]))
        for key, member in members_of(value_at(root, item[:-2])):
            if isinstance(member, list) and len(member) == size:
                revision.at((*item[:-2], key, item[-1])).copies = []


def strings_by_path(root: list[Any]) -> dict[tuple[str, str], list[tuple[Route, str]]]:
    """All the strings, by their path and channel. Each rank of hypotheses has a path of its own."""
    found = defaultdict(list)
    pending: list[tuple[Route, str, str, Any]] = [((n,), "", "", root[n]) for n in range(len(root))]
    pending.reverse()
    while pending:
        route, path, channel, value = pending.pop()
        if isinstance(value, str):
            found[path[1:], channel].append((route, value))
        else:
            pending += reversed(list(_inner_values(route, path, channel, value)))
    return found


def _inner_values(
    route: Route, path: str, channel: str, value: Any
) -> Iterator[tuple[Route, str, str, Any]]:
    keeps_keys = isinstance(value, dict) or RIVALS.fullmatch(str(route[-1]))
    if isinstance(value, dict):
        label = value.get("channel") or value.get("channel_label")
        channel = str(label) if isinstance(label, str | int) else channel
    for key, member in members_of(value):
        if isinstance(member, str | dict | list):
            yield (*route, key), f"{path}.{key if keeps_keys else '*'}", channel, member
