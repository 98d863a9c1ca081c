"""Captions in XML: W3C's Timed Text (TTML, DFXP, IMSC, EBU-TT, iTT), and YouTube's srv1 to srv3."""

import html
import re
from collections.abc import Iterator
from typing import NamedTuple

from pyhmmdist.errors import FileError
from pyhmmdist.formats.languages import language_code
from pyhmmdist.formats.text import parse_number
from pyhmmdist.formats.transcripts.cues.cue import CLOCK, SECONDS, Cue, CuePiece, CueTrack, seconds
from pyhmmdist.formats.transcripts.cues.placing import ParsedCues
from pyhmmdist.formats.transcripts.markup import (
    ENTITY,
    XML,
    XML_TAG,
    Markup,
    escape_xml,
    tag_or_entity,
)
from pyhmmdist.formats.xml import Element, children, parse_xml, root_tag

_OFFSET = re.compile(rf"({SECONDS})(h|ms|m|s|f|t|)")
_FRAMES = re.compile(r"(\d{1,6}:\d\d:\d\d)[:;](\d{1,4})(?:\.\d+)?")
_SLACK = 1e-3
_NOT_SPOKEN = {"metadata", "set", "animate", "region", "image", "audio", "desc", "title"}


def is_ttml(head: str) -> bool:
    return root_tag(head) == "tt"


def parse_ttml(text: str, source: str) -> ParsedCues:
    root = parse_xml(text, source)
    if root.tag != "tt":
        raise FileError(source, f"expected TTML's <tt>, not <{root.tag[:40]}>", root.line)
    reader = _TtmlReader(source, text, root, from_zero=False)
    cues = reader.read()
    # By the standard, times count from the parent's start. Apple's and others' count from zero.
    if reader.fit_from_zero > reader.fit_from_parent:
        reader = _TtmlReader(source, text, root, from_zero=True)
        cues = reader.read()
    if not reader.has_times:
        for cue, paragraph in zip(cues, reader.paragraphs, strict=True):
            cue.start = cue.end = paragraph.line
    holders = [*children(root, "div")[:1], *children(root, "body"), root]
    language = next(filter(None, (language_code(holder.get("lang")) for holder in holders)), None)
    return ParsedCues(text, source, [CueTrack(cues, timed=reader.has_times or not cues)], language)


class _Interval(NamedTuple):
    start: float
    end: float | None
    speaker: str
    is_sequence: bool = False  # Its children follow one another, and `start` moves on with them.


class _TtmlReader:
    def __init__(self, source: str, text: str, root: Element, from_zero: bool) -> None:
        self._source, self._text, self._root, self._from_zero = source, text, root, from_zero
        self.fit_from_parent = self.fit_from_zero = 0  # how many elements lie within their parents
        self.has_times = False
        self.paragraphs: list[Element] = []
        self._agents = {
            agent.get("id"): " ".join(agent.findtext("name", "").split())
            for agent in root.iter("agent")
        }

        def rate(value: str) -> float:
            if (number := parse_number(value, source, root.line, "rate")) < 1e-3:
                raise FileError(source, f"the rate {value[:40]} is too low", root.line)
            return number

        numerator, _, denominator = root.get("frameRateMultiplier", "1 1").strip().partition(" ")
        multiplier = rate(numerator) / rate(denominator)
        frames = rate(root.get("frameRate", "30")) * multiplier
        ticks = frames * rate(root.get("subFrameRate", "1")) if "frameRate" in root.attrib else 1
        ticks = rate(root.get("tickRate", str(ticks)))
        self._units = {"h": 3600, "m": 60, "ms": 1e-3, "f": 1 / frames, "t": 1 / ticks}
        # A time code counts frames, so it runs slow unless it drops some.
        is_code = root.get("timeBase") == "smpte" and root.get("dropMode", "nonDrop") == "nonDrop"
        self._code_second = 1 / multiplier if is_code else 1.0

    def read(self) -> list[Cue]:
        cues: list[Cue] = []
        for body in children(self._root, "body"):
            self._add_cues(body, _Interval(0.0, None, ""), cues)
        return cues

    def _add_cues(self, element: Element, parent: _Interval, cues: list[Cue]) -> float:
        """Return when the element ends: as it says itself, or else with the last of its content."""
        span = self._span(element, parent)
        reached = span.start
        if element.tag == "p":
            self.paragraphs.append(element)
            cues.append(cue := self._cue(element, span))
            ends = [piece.end for piece in cue.pieces if piece.end is not None]
            reached = max(ends, default=cue.end or cue.start)
        else:
            for child in children(element):
                if child.tag not in _NOT_SPOKEN:
                    inner = span._replace(start=reached) if span.is_sequence else span
                    reached = max(reached, self._add_cues(child, inner, cues))
        return span.end if _has_end(element) and span.end is not None else reached

    def _cue(self, paragraph: Element, span: _Interval) -> Cue:
        text = self._text[paragraph.start : paragraph.stop]
        cue = Cue(span.start, span.end, text, paragraph.start, XML, span.speaker)
        if len(paragraph):
            cue.pieces = list(self._pieces(paragraph, span))
            if starts := [piece.start for piece in cue.pieces if piece.start is not None]:
                ends = [piece.end for piece in cue.pieces if piece.end is not None]
                cue.start = span.start if "begin" in paragraph.attrib else min(starts)
                cue.end = max([*ends, *starts, span.end or 0]) if ends else span.end
        return cue

    def _pieces(self, element: Element, span: _Interval) -> Iterator[CuePiece]:
        for part in _content(self._text, element):
            if isinstance(part, CuePiece):
                yield part
            elif part.tag not in _NOT_SPOKEN and part.get("ruby", "")[:4] not in ("text", "deli"):
                inner = self._span(part, span)
                given_end = inner.end if _has_end(part) else None
                start = inner.start if "begin" in part.attrib or _has_end(part) else None
                voice = inner.speaker if inner.speaker != span.speaker else None
                pieces = list(self._pieces(part, inner))
                yield from (CuePiece("", part.start, start, given_end, voice), *pieces)
                after = given_end if part.tail and part.tail.strip() else None
                yield CuePiece("", part.stop, after, None, None if voice is None else span.speaker)
                if span.is_sequence:
                    reached = max([inner.start, *(piece.end or 0 for piece in pieces)])
                    span = span._replace(start=given_end or reached)

    def _span(self, element: Element, parent: _Interval) -> _Interval:
        begin, end, length = (self._time(element, name) for name in ("begin", "end", "dur"))
        origin = 0.0 if self._from_zero and not parent.is_sequence else parent.start
        if begin is not None and parent.start > 0 and parent.end and not parent.is_sequence:
            last = begin if end is None else end
            self.fit_from_parent += parent.start + last <= parent.end + _SLACK
            self.fit_from_zero += parent.start - _SLACK <= begin and last <= parent.end + _SLACK
        start = parent.start if begin is None else origin + begin
        stops = [base + time for base, time in ((start, length), (origin, end)) if time is not None]
        is_open = not stops and element.tag == "p" and begin is not None
        if parent.end is not None and not is_open and (parent.end > start or not stops):
            stops.append(parent.end)
        agent = element.get("agent", "")
        speaker = self._agents.get(agent) or agent or parent.speaker
        stop = round(min(stops), 6) if stops else None  # The earliest of them wins.
        return _Interval(round(start, 6), stop, speaker, element.get("timeContainer") == "seq")

    def _time(self, element: Element, name: str) -> float | None:
        if not (value := element.get(name, "").strip()):
            return None
        self.has_times = True
        if offset := _OFFSET.fullmatch(value):
            return seconds(offset[1]) * self._units.get(offset[2], 1)
        if code := _FRAMES.fullmatch(value):
            return seconds(code[1]) * self._code_second + int(code[2]) * self._units["f"]
        if re.fullmatch(CLOCK, value):
            return seconds(value)
        cause = f"the {name} {value[:40]!r} is not a time like 00:01:02.500 or 62.5s"
        raise FileError(self._source, cause, element.line)


def _has_end(element: Element) -> bool:
    return "end" in element.attrib or "dur" in element.attrib


def _content(text: str, element: Element) -> Iterator[CuePiece | Element]:
    """The element's children, and the text around them, tags included."""
    done = element.start
    for child in children(element):
        yield CuePiece(text[done : child.start], done)
        yield child
        done = child.stop
    yield CuePiece(text[done : element.stop], done)


def _unescaped_twice(match: re.Match[str]) -> str:
    once = tag_or_entity(match)
    return "" if once.startswith("<") and once.endswith(">") else html.unescape(once)


# The older formats hold HTML, escaped once more: an apostrophe is `&amp;#39;`.
_ESCAPED_HTML = Markup(
    re.compile(
        rf"{XML_TAG}|&lt;/?(?:font|[biu])\b(?:(?!&[gl]t;)[^<>]){{0,200}}(?:&gt;|>)"
        rf"|&amp;{ENTITY[1:]}|{ENTITY}",
        re.DOTALL,
    ),
    _unescaped_twice,
    lambda text: escape_xml(escape_xml(text)),
)


def is_youtube(head: str) -> bool:
    root = root_tag(head)
    return root == "timedtext" or (root == "transcript" and "<text" in head)


def parse_youtube(text: str, source: str) -> ParsedCues:
    root = parse_xml(text, source)
    if root.tag not in ("timedtext", "transcript"):
        raise FileError(source, f"expected YouTube's <timedtext>, not <{root.tag[:40]}>", root.line)
    cues = []
    for element in children(root, "p") or children(root, "text"):
        start = _youtube_time(source, element, "t", "start")
        length = _youtube_time(source, element, "d", "dur")
        if start is None:
            raise FileError(source, f"<{element.tag}> has no start", element.line)
        written = text[element.start : element.stop]
        markup = XML if element.tag == "p" else _ESCAPED_HTML
        end = None if length is None else round(start + length, 6)
        cue = Cue(start, end, written, element.start, markup)
        if any("t" in child.attrib for child in element):
            cue.pieces = list(_youtube_pieces(source, text, element, start))
        cues.append(cue)
    return ParsedCues(text, source, [CueTrack(cues)])


def _youtube_pieces(source: str, text: str, paragraph: Element, start: float) -> Iterator[CuePiece]:
    for part in _content(text, paragraph):
        if isinstance(part, CuePiece):
            yield part
        else:
            offset = _youtube_time(source, part, "t", "start")
            time = None if offset is None else round(start + offset, 6)
            yield CuePiece(text[part.start : part.stop], part.start, time)


def _youtube_time(
    source: str, element: Element, in_milliseconds: str, in_seconds: str
) -> float | None:
    for name, per_second in (in_milliseconds, 1000), (in_seconds, 1):
        if name in element.attrib:
            return parse_number(element.attrib[name], source, element.line, "time") / per_second
    return None
