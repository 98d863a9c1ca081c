"""Praat TextGrids. Long, short or chronological, a file is strings and numbers among comments.

praatio is not used: it refuses decimal commas, and does not say where a file is damaged.
"""

import re
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from pyhmmdist.errors import FileError
from pyhmmdist.formats.text import parse_number
from pyhmmdist.formats.transcripts.cues.cue import Cue, CueTrack
from pyhmmdist.formats.transcripts.cues.placing import ParsedCues
from pyhmmdist.formats.transcripts.edits import Edit
from pyhmmdist.formats.transcripts.markup import QUOTED

_ITEM = re.compile(r'"([^"]*(?:""[^"]*)*)"|(?<![^\s=])([-+.]?\d\S*)|!.*|\[[ \d]*\]')
_SIGNATURE = re.compile(
    r'(?is)\s*(?:(?:file\s+type\s*=\s*)?"ooTextFile.{0,80}"TextGrid"|"Praat chronological)'
)
_WORD_TIER = re.compile(r"(?<![a-z])(words?|wrd|ort)(?![a-z])", re.IGNORECASE)
PHONE_TIER = re.compile(r"(?<![a-z])(phon(e|eme)?s?|phn|mau)(?![a-z])", re.IGNORECASE)
_NOT_A_SPEAKER = re.compile(
    r"(?i)(?<![a-z])(?:words?|wrd|ort|utterances?|sentences?|phrases?|syllables?|text|default"
    r"|transcript\w*|translation|notes?|comments?)(?![a-z])"
)

_INTERVAL_NUMBER = re.compile(r"intervals \[(\d+)\]")


class _GridInterval(NamedTuple):
    after: int  # where the item before it ends
    end: re.Match[str]
    label: re.Match[str]


@dataclass(eq=False)
class _GridTier:
    name: str
    has_intervals: bool  # If not, it has points, and no cues.
    size: re.Match[str] | None = None  # A chronological file does not say.
    intervals: list[_GridInterval] = field(default_factory=list)  # the blank ones too
    cues: list[Cue] = field(default_factory=list)


def is_textgrid(head: str) -> bool:
    return _SIGNATURE.match(head) is not None


def parse_textgrid(text: str, source: str) -> ParsedCues:
    """Take the tiers named for words, else all but those named for phones."""
    items = _GridItems(text, source)
    is_chronological = "chronological" in items.string("the file type").lower()
    found = _chronological_tiers(items) if is_chronological else _tiers(items)
    phones = [tier for tier in found if tier.has_intervals and PHONE_TIER.search(tier.name)]
    others = [tier for tier in found if tier.cues and not PHONE_TIER.search(tier.name)]
    spoken = [tier for tier in others if _WORD_TIER.search(tier.name)] or others
    if len(spoken) > 1:
        for tier in spoken:
            for cue in tier.cues:
                cue.speaker = speaker_of(tier.name)
    tracks = [CueTrack(tier.cues, annotated=True) for tier in spoken]
    tracks += [CueTrack(tier.cues, annotated=True, phones=True) for tier in phones]
    unread = [tier for tier in others if tier not in spoken]
    copies = [(tier.name, CueTrack(tier.cues, annotated=True)) for tier in unread]
    return ParsedCues(text, source, tracks, None, copies, partial(_merged, text, others))


def _merged(text: str, tiers: list[_GridTier], merges: list[list[Cue]]) -> list[Edit]:
    """Make one interval of each run, and count and number the intervals again."""
    edits = []
    for tier in tiers:
        numbers = {interval.label.start(1): n for n, interval in enumerate(tier.intervals)}
        gone = set[int]()
        for cues in (cues for cues in merges if cues[0].at in numbers):
            first, last = sorted([numbers[cues[0].at], numbers[cues[-1].at]])
            edits.append(Edit(*tier.intervals[first].end.span(), tier.intervals[last].end[0]))
            gone.update(range(first + 1, last + 1))
        count = 0
        for number, (after, _, label) in enumerate(tier.intervals if gone else ()):
            if number in gone:
                edits.append(Edit(after, label.end(), ""))
                continue
            count += 1
            if written := _INTERVAL_NUMBER.search(text, after, label.start()):
                edits.append(Edit(*written.span(1), str(count)))
        if gone and tier.size:
            edits.append(Edit(*tier.size.span(), str(count)))
    return edits


def speaker_of(tier: str) -> str:
    """What is left of a tier's name without its kind.

    >>> speaker_of("Ann - words"), speaker_of("utterances")
    ('Ann', '')
    """
    return _NOT_A_SPEAKER.sub("", tier).strip(" -_@:")


class _GridItems:
    """The strings and numbers of a file, in turn."""

    def __init__(self, text: str, source: str) -> None:
        self.text, self.source, self.line = text, source, 1
        self._matches = (match for match in _ITEM.finditer(text) if match.lastindex)
        self._coming = next(self._matches, None)
        self.last: re.Match[str] | None = None

    def __bool__(self) -> bool:
        return self._coming is not None

    def string(self, what: str) -> str:
        return QUOTED.plain(self._next(1, f"{what} in quotes")[1])

    def number(self, what: str) -> float:
        return parse_number(self._next(2, f"a {what}")[2], self.source, self.line, what)

    def add_label(self, tier: _GridTier, before: re.Match[str] | None) -> None:
        start = self.number("time")
        end = self.number("time") if tier.has_intervals else start
        written_end, label = self.last, self._next(1, "a label in quotes")
        if tier.has_intervals and before and written_end:
            tier.intervals.append(_GridInterval(before.end(), written_end, label))
            if label[1].strip():
                tier.cues.append(Cue(start, end, label[1], label.start(1), QUOTED))

    def _next(self, group: int, what: str) -> re.Match[str]:
        match, self._coming = self._coming, next(self._matches, None)
        if match is None:
            raise FileError(self.source, f"ends where {what} should be", self.line)
        self.line += self.text.count("\n", self.last.start() if self.last else 0, match.start())
        self.last = match
        if match.lastindex != group:
            raise FileError(self.source, f"expected {what}, not {match[0][:40]}", self.line)
        return match


def _tiers(items: _GridItems) -> list[_GridTier]:
    items.string("the object class")
    tiers = []
    for _ in range(_size(items)):
        tiers.append(tier := _heading(items))
        size, tier.size = int(items.number("size")), items.last
        for _ in range(size):
            items.add_label(tier, items.last)
    return tiers


def _chronological_tiers(items: _GridItems) -> list[_GridTier]:
    tiers = [_heading(items) for _ in range(_size(items))]
    while items:
        before, number = items.last, int(items.number("tier's number"))
        if not 1 <= number <= len(tiers):
            raise FileError(items.source, f"there is no tier {number}", items.line)
        items.add_label(tiers[number - 1], before)
    return tiers


def _heading(items: _GridItems) -> _GridTier:
    has_intervals = items.string("a tier's class").lower() == "intervaltier"
    name = items.string("a tier's name")
    items.number("time")
    items.number("time")
    return _GridTier(name, has_intervals)


def _size(items: _GridItems) -> int:
    """Read the number of tiers, which follows the span of the grid."""
    items.number("time")
    items.number("time")
    return int(items.number("size"))
