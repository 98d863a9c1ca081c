"""How a tool lays out its result, said as data in `layouts.yaml`, so that one reader serves all.

A word is read from the lowest `Level` that has it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from itertools import pairwise, starmap
from typing import Any, Literal

from pyhmmdist._runtime.lazy import lazy
from pyhmmdist.formats.transcripts.results import quirks
from pyhmmdist.formats.transcripts.results.pieces import Pieces
from pyhmmdist.formats.transcripts.results.values import column, has

_FUNCTION_FIELDS = ("also", "together", "listing", "mend", "is_revised")  # They name quirks.


@dataclass(frozen=True)
class Level:
    """A list in a result: of channels, segments or words. Strings are paths, as in `values`.

    `items` leads from an item of the level above to the list, and the other paths start at an item
    of the list. An item whose list is absent or empty stands in for it. What an item does not
    say, it takes from the one above.
    """

    items: str = ""  # none at the top, whose items are the results themselves
    text: str = ""
    start: str = ""
    end: str = ""
    duration: str = ""
    confidence: str = ""
    speaker: str = ""
    channel: str = ""
    recording: str = ""
    relative: bool = False  # Times count from the start of the item above.
    # An item goes on with the word before it, unless it brings a space. "if spaced" holds that only
    # of a list whose words start with a space.
    joins: Literal["never", "if spaced", "always"] = "never"
    fillers: str = ""  # a pattern of the texts that are not speech
    only_first: bool = False  # The others are worse hypotheses of the same speech.
    are_channels: bool = False
    are_recordings: bool = False  # It is an object whose keys name them.
    may_loop: bool = False  # A stuck recogniser repeats these items.
    may_lack_text: bool = False
    listing: Callable[[Any, Any], Any] | None = None  # what to read of an item's list

    # A live service tells its passing guesses in one of three ways.
    partial: Sequence[Any] = ()  # They have a path with a value.
    final: str = ""  # They lack this path, which others have.
    is_revised: Callable[[Any, Any], bool] | None = None  # The next item gives their words again.

    @property
    def is_live(self) -> bool:
        return bool(self.partial or self.final or self.is_revised)

    def passing_guesses(self, items: list[Any]) -> list[bool]:
        """Whether a later item revises each of the items of a track."""
        if self.partial:
            return [value == self.partial[1] for value in column(items, self.partial[0])]
        if self.final:
            has_marks = any(has(item, f"{self.final}|stability") for item in items)
            return [has_marks and not is_final for is_final in column(items, self.final)]
        assert self.is_revised is not None
        return [*starmap(self.is_revised, pairwise(items)), False]


@dataclass(frozen=True)
class Layout:
    """The results of one tool: how they are told, and the levels that lead to their words."""

    name: str
    signs: str  # paths as for `has`, between spaces; a result must have them all
    levels: Sequence[Level]  # from the result down to its words
    per_second: int | None = 1  # None if many tools use the layout, so that the unit is checked
    whole: bool = True  # One result covers a recording; if not, results are its parts.
    lacks: str = ""  # paths that a result must not have
    one_has: str = ""  # paths that one of the results must have
    also: Callable[[dict[str, Any]], bool] | None = None  # a test that paths cannot express
    together: Callable[[list[dict[str, Any]]], bool] | None = None  # and one of all that fit
    turns: Level | None = None  # who spoke when, if that is kept apart
    nobody: Sequence[str] = ()  # what it writes for an unknown speaker
    mend: Callable[[Pieces], None] | None = None  # corrects a quirk of the tool
    mends_textless: bool = False  # Items without text reach `mend`, with an empty one.

    def may_fit(self, keys: set[str]) -> bool:
        """A quick test, by the keys at the top of some results."""
        return all(not keys.isdisjoint(choices) for choices in self._first_keys)

    def fitting(self, results: list[dict[str, Any]]) -> list[int]:
        """The places of the results that are in this layout."""
        places = list(range(len(results)))
        for sign in self.signs.split():
            firsts = column([results[place] for place in places], sign.replace("*", "0"))
            places = [
                place
                for place, first in zip(places, firsts, strict=True)
                if first is not None or ("*" in sign and has(results[place], sign))
            ]
        if self.lacks:
            places = [place for place in places if not has(results[place], self.lacks)]
        if self.also:
            places = [place for place in places if self.also(results[place])]
        fitting = [results[place] for place in places]
        if self.one_has and not any(has(result, self.one_has) for result in fitting):
            return []
        return [] if fitting and self.together and not self.together(fitting) else places

    @lazy
    def _first_keys(self) -> list[set[str]]:
        return [{path.split(".")[0] for path in sign.split("|")} for sign in self.signs.split()]


@cache
def known_layouts() -> list[Layout]:
    import yaml

    def with_functions(row: dict[str, Any]) -> dict[str, Any]:
        names = [key for key in _FUNCTION_FIELDS if row.get(key)]
        return row | {key: getattr(quirks, row[key]) for key in names}

    text, layouts = files(__package__).joinpath("layouts.yaml").read_text("utf-8"), []
    for row in yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
        fields = with_functions(row)
        fields["levels"] = [Level(**with_functions(level)) for level in row["levels"]]
        fields["turns"] = Level(**row["turns"]) if "turns" in row else None
        layouts.append(Layout(**fields))
    return layouts
