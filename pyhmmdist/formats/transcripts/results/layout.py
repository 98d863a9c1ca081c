"""How a tool lays out its result, said as data, so that one reader and one writer serve all.

A word is read from the lowest `Level` that has it. The texts of the levels above it, and the
layout's `copies`, are the other places in which the result has that word.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING, Any

from pyhmmdist.formats.transcripts.results.values import column, has

if TYPE_CHECKING:
    from pyhmmdist.formats.transcripts.results.pieces import Pieces


class Joins(Enum):
    """Whether an item continues the word before it, unless it brings a space of its own."""

    NEVER = auto()
    IF_SPACED = auto()  # only in a list whose words start with a space
    ALWAYS = auto()


@dataclass(frozen=True)
class Level:
    """A list in a result: of channels, segments or words. Strings are paths, as in `values`.

    `items` leads from an item of the level above to the list, and the other paths start at an item
    of the list. An item whose list is absent or empty stands in for it. What an item does not
    say, it takes from the one above.
    """

    items: str = ""  # none at the top, whose items are the results themselves
    text: str = ""  # Every path that is present holds a form of the same words.
    start: str = ""
    end: str = ""
    duration: str = ""
    confidence: str = ""
    speaker: str = ""
    channel: str = ""
    recording: str = ""
    final: str = ""  # False there marks a streaming service's passing guess.
    relative: bool = False  # Times count from the start of the item above.
    joins: Joins = Joins.NEVER
    fillers: re.Pattern[str] | None = None  # texts that are not speech
    only_first: bool = False  # The others are worse hypotheses of the same speech.
    are_channels: bool = False
    are_recordings: bool = False  # It is an object whose keys name them.
    may_loop: bool = False  # A stuck recogniser repeats these items.
    may_lack_text: bool = False
    usable: Callable[[Any, Any], bool] | None = None  # of the item above, and its list


@dataclass(frozen=True)
class Copy:
    """A place that is not read, and that repeats the words: a correction must reach it too."""

    items: str  # from the result, with "*" for each place in a list
    level: Level  # its text, unless it is a bare string, and its times if it has them
    are_words: bool = False


@dataclass(frozen=True)
class Layout:
    name: str
    signs: str  # paths as for `has`, between spaces; a result must have them all
    levels: tuple[Level, ...]  # from the result down to its words
    per_second: int | None = 1  # None if many tools use the layout, so that the unit is checked
    whole: bool = True  # One result covers a recording; if not, results are its parts.
    also: Callable[[dict[str, Any]], bool] | None = None  # a test that paths cannot express
    together: Callable[[list[dict[str, Any]]], bool] | None = None  # and one of all that fit
    turns: tuple[str, Level] | None = None  # who spoke when, if kept apart, and in which list
    nobody: tuple[str, ...] = ()  # what it writes for an unknown speaker
    copies: tuple[Copy, ...] = ()
    mend: Callable[["Pieces"], None] | None = None  # corrects a quirk of the tool
    mends_textless: bool = False  # Items without text reach `mend`, with an empty one.

    def may_fit(self, keys: set[str]) -> bool:
        """A quick test, by the keys at the top of some results."""
        return all(not keys.isdisjoint(own) for own in self._first_keys)

    def fitting(self, results: list[dict[str, Any]]) -> list[bool]:
        fits = [True] * len(results)
        for sign in self.signs.split():
            found = column(
                results, sign.replace("*", "0")
            )  # The first item nearly always shows it.
            rows = zip(fits, found, results, strict=True)
            fits = [own and (first is not None or has(result, sign)) for own, first, result in rows]
        if also := self.also:
            fits = [own and also(result) for own, result in zip(fits, results, strict=True)]
        if self.together and any(fits) and not self.together(list(compress(results, fits))):
            return [False] * len(results)
        return fits

    @cached_property
    def _first_keys(self) -> list[set[str]]:
        return [{path.split(".")[0] for path in sign.split("|")} for sign in self.signs.split()]
