"""Patching JSON as text, so that its spacing, escapes and digits stay as they are."""

import json
import re
from collections.abc import Iterator
from typing import NamedTuple

from pyhmmdist.correction.writers.encoding import Splice, spliced
from pyhmmdist.correction.writers.patches import Key, Patch
from pyhmmdist.formats.transcripts.results.json_values import FFMPEG_LINE

_BETWEEN = re.compile(r"[\s,:]*")
_CHARACTER = re.compile(r"(?is)\\ud[89ab]..\\ud[c-f]..|\\u....|\\.|.")
_DECODER = json.JSONDecoder(strict=False)


class _Member(NamedTuple):
    key: Key
    start: int
    stop: int
    is_raw: bool = False  # FFmpeg escapes nothing.


class JsonText:
    def __init__(self, text: str) -> None:
        self._text, self._ascii = text, text.isascii()

    def splices(self, patch: Patch) -> Iterator[Splice]:
        """The patch is of the list of all the values in the text."""
        return self._of_members(self._members(0, is_object=False), patch, "\n")

    def _members(self, place: int, is_object: bool) -> list[_Member]:
        members: list[_Member] = []
        key: Key | None = None
        while (start := self._skip(place)) < len(self._text) and self._text[start] not in "]}":
            try:
                value, place = _DECODER.raw_decode(self._text, start)
            except json.JSONDecodeError:
                if not (row := FFMPEG_LINE.match(self._text, start)):
                    raise
                members.append(_Member(len(members), start, place := row.end(), is_raw=True))
                continue
            if is_object and key is None:
                key = value
            else:
                members.append(_Member(len(members) if key is None else key, start, place))
                key = None
        return members

    def _skip(self, place: int) -> int:
        between = _BETWEEN.match(self._text, place)
        return between.end() if between else place

    def _of_members(self, members: list[_Member], patch: Patch, comma: str) -> Iterator[Splice]:
        if len(members) > 1:
            comma = self._text[members[0].stop : members[1].start]
        any_kept = False
        for place, member in enumerate(members):
            own = patch.members.get(member.key)
            if own is not None and own.copies == []:
                if any_kept:
                    yield Splice(members[place - 1].stop, member.stop, "")
                else:
                    following = members[place + 1].start if members[place + 1 :] else member.stop
                    yield Splice(member.start, following, "")
                continue
            any_kept = True
            if own is not None and own.copies:
                copies = (self._copy(member, each) for each in own.copies)
                yield Splice(member.start, member.stop, comma.join(copies))
            elif own is not None:
                yield from self._of_value(member, own)

    def _copy(self, member: _Member, patch: Patch) -> str:
        at, splices = member.start, self._of_value(member, patch)
        return spliced(
            self._text[at : member.stop], (Splice(a - at, b - at, t) for a, b, t in splices)
        )

    def _of_value(self, member: _Member, patch: Patch) -> Iterator[Splice]:
        _, start, stop, is_raw = member
        if is_raw and (row := FFMPEG_LINE.match(self._text, start)):
            at = row.start(3)
            yield from (Splice(a + at, b + at, t) for a, b, t in patch.at(["text"]).splices)
        elif patch.value is not None:
            yield Splice(start, stop, json.dumps(patch.value, ensure_ascii=self._ascii))
        elif patch.splices:
            offsets = [own.start() for own in _CHARACTER.finditer(self._text, start + 1, stop)]
            for first, limit, new in patch.splices:
                escaped = json.dumps(new, ensure_ascii=self._ascii)[1:-1]
                yield Splice(offsets[first], offsets[limit], escaped)
        elif patch.members:
            members = self._members(start + 1, is_object=self._text[start] == "{")
            indent = self._text[start + 1 : members[0].start]
            yield from self._of_members(members, patch, "," + (indent or " "))
