"""How each format writes text, with its tags and escapes, and how an edit gets through them."""

import html
import re
from bisect import bisect_right
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from pyhmmdist.formats.transcripts.edits import Edit, MisfitError, Span
from pyhmmdist.formats.transcripts.prose import TAG

ENTITY = r"&(?:#\d{1,7}|#[xX][\da-fA-F]{1,6}|[a-zA-Z]\w{1,30});"
XML_TAG = (
    r"<!--.*?-->|<\?.*?\?>|<!\[CDATA\[(?P<cdata>.*?)\]\]>"
    r"""|</?[\w:.-]+(?:\s+[\w:.-]+\s*=\s*(?:"[^"]*"|'[^']*'))*\s*/?>"""
)
_BREAK = re.compile(r"<(?:\w+:)?br\b|</(?:p|div)>", re.IGNORECASE)
_COLOUR_CODE = r"\x1b\[[\d;]{0,40}m"


@dataclass(frozen=True)
class Markup:
    """A way to write text. `meaning` gives what a match of `pattern` stands for.

    All else stands for itself. `escape` writes any text so that it stays text. Where the format
    has no way to, the character that would be misread gives way to a similar one.
    """

    pattern: re.Pattern[str]
    meaning: Callable[[re.Match[str]], str]
    escape: Callable[[str], str]
    needs_quotes: str = ""  # characters that a table's cell can hold only between quotes

    def plain(self, written: str) -> str:
        return self.pattern.sub(self.meaning, written)


class MarkedText:
    """The plain text of some stretches of written text, which knows where each character is."""

    def __init__(self, written: str, markup: Markup, stretches: Iterable[Span] = ()) -> None:
        self._written, self._markup = written, markup
        self._parts: list[str] = []  # each a run of characters, or what one escape stands for
        self._offsets = [0]  # of each part in the plain text
        self._spans: list[Span] = []  # and in the written text
        self._in_cdata: set[int] = set()
        for start, stop in stretches:
            self.add(start, stop)

    def plain(self) -> str:
        return "".join(self._parts)

    def add(self, start: int, stop: int) -> None:
        """Go on with a stretch of the written text."""
        done = start
        for match in self._markup.pattern.finditer(self._written[start:stop]):
            self._add_part(self._written[done : start + match.start()], done, start + match.start())
            group = "cdata" if match.lastgroup == "cdata" else 0
            if group and match[group]:
                self._in_cdata.add(len(self._parts))
            meaning = self._markup.meaning(match)
            self._add_part(meaning, start + match.start(group), start + match.end(group))
            done = start + match.end()
        self._add_part(self._written[done:stop], done, stop)

    def add_break(self, text: str, at: int) -> None:
        """Go on with a line end or tab that only the structure gives, and no edit can change."""
        self._add_part(text, at, at)

    def _add_part(self, text: str, start: int, stop: int) -> None:
        if text:
            self._parts.append(text)
            self._offsets.append(self._offsets[-1] + len(text))
            self._spans.append((start, stop))

    def span(self, start: int, stop: int) -> Span:
        """Where some plain characters are written."""
        first, last = (bisect_right(self._offsets, offset) - 1 for offset in (start, stop - 1))
        return self._within(first, start, stop)[0], self._within(last, start, stop)[1]

    def _within(self, part: int, start: int, stop: int) -> Span:
        (first, limit), offset = self._spans[part], self._offsets[part]
        if limit - first != len(self._parts[part]):  # An escape is written whole or not at all.
            return first, limit
        return first + max(start - offset, 0), min(first + stop - offset, limit)

    def carry(self, edit: Edit) -> list[Edit]:
        """Make an edit of the plain text into edits of the written text, around all its tags.

        Tags inside a word stay between its letters. Words that merge go before the first tag.
        """
        first = min(bisect_right(self._offsets, edit.start), len(self._parts)) - 1
        last = max(bisect_right(self._offsets, edit.stop - 1) - 1, first)
        stretches: list[list[int]] = []  # between tags: first part, start, stop and plain size
        is_one_word = True
        for part in range(first, last + 1):
            start, stop = self._within(part, edit.start, edit.stop)
            if self._spans[part][0] == self._spans[part][1]:
                raise MisfitError("a change would join two paragraphs")
            offset = self._offsets[part]
            old = self._parts[part][max(edit.start - offset, 0) : edit.stop - offset]
            is_one_word = is_one_word and old.split() == [old]
            if not stretches or stretches[-1][2] != start:
                stretches.append([part, start, stop, 0])
            stretches[-1][2:] = stop, stretches[-1][3] + len(old)
        edits, rest = [], edit.text
        for number, (part, start, stop, size) in enumerate(stretches, 1):
            later = len(stretches) - number
            cut = max(min(size, len(rest) - later), 1) if later and is_one_word else len(rest)
            escape = _escape_cdata if part in self._in_cdata else self._markup.escape
            edits.append(Edit(start, stop, escape(rest[:cut])))
            rest = rest[cut:]
        return edits


def tag_or_entity(match: re.Match[str]) -> str:
    """What a tag or an entity of HTML or XML stands for."""
    if match[0][0] == "&":
        return html.unescape(match[0])
    if match.lastgroup == "cdata":
        return match["cdata"]
    return "\n" if _BREAK.match(match[0]) else ""


def escape_xml(text: str) -> str:
    return html.escape(text, quote=False)


def _escape_cdata(text: str) -> str:
    return text.replace("]]>", "]]]]><![CDATA[>")


def _escape_lookalikes(text: str) -> str:
    """Escape only what would be misread as markup, since players of SRT know no entities."""
    text = text.replace("{\\", "{/")
    return re.sub(f"{ENTITY}|{TAG}|-->", lambda match: escape_xml(match[0]), text)


_CAPTION_TAGS = re.compile(f"(?=[<&{{\x1b])(?:<rt>[^<]*|{TAG}|{ENTITY}|{_COLOUR_CODE})")

LITERAL = Markup(re.compile(r"\A(?!)"), tag_or_entity, str)
PROSE = Markup(_CAPTION_TAGS, tag_or_entity, str)  # for people, whom an entity would puzzle
TAGGED = Markup(_CAPTION_TAGS, tag_or_entity, _escape_lookalikes)
WEBVTT = Markup(_CAPTION_TAGS, tag_or_entity, escape_xml)
XML = Markup(re.compile(f"{XML_TAG}|{ENTITY}", re.DOTALL), tag_or_entity, escape_xml)
QUOTED = Markup(re.compile('""'), lambda _: '"', lambda text: text.replace('"', '""'))
