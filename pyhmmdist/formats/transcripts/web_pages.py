"""Transcripts in HTML: Podcasting 2.0's, noScribe's, and pages that show notes with times."""

import html
import re

from pyhmmdist.errors import FileError
from pyhmmdist.formats.languages import language_code
from pyhmmdist.formats.transcripts import notes
from pyhmmdist.formats.transcripts.cues.cue import CLOCK, Cue, CueTrack, seconds, with_limits
from pyhmmdist.formats.transcripts.cues.placing import ParsedCues
from pyhmmdist.formats.transcripts.markup import ENTITY, MarkedText, Markup, escape_xml

_TIME = rf"<time\b[^<>]*>[\s\[(]*(?P<time>{CLOCK})[\s\])]*</time>"
_TIME_OR_NAME = re.compile(rf"{_TIME}|<cite\b[^<>]*>(?P<name>.{{0,200}}?)</cite>", re.I | re.S)
# noScribe names an anchor for each segment, with its milliseconds and its speaker.
_ANCHOR = re.compile(r"""<a\s+(?:name|href)=["']?ts_(\d{1,12})_(\d{1,12})_?([^"'<>]*)[^<>]*>""")
_LABEL = re.compile(r"(?:<[^<>]*>|\s)*(?://)?([^\W\d][^<>:\n.?!]{0,40}):(?=\s|<|&)")
_BLOCK = re.compile(r"</?(?:p|br|div|li|tr|td|h\d|dd|dt|section|blockquote)\b", re.IGNORECASE)
_PAGE = re.compile(r"\s*<(?:!doctype html|html|head|body|div|p|h\d|section|article)[\s>]", re.I)
_LANGUAGE = re.compile(r"""<html\b[^<>]*\blang=["']?([\w-]+)""", re.IGNORECASE)


def _meaning(match: re.Match[str]) -> str:
    if match[0][0] == "&":
        return html.unescape(match[0])
    return "\n" if _BLOCK.match(match[0]) else ""


_HTML = Markup(
    re.compile(
        r"<(head|script|style)\b.*?(?:</\1>|\Z)|<!--.*?(?:-->|\Z)"
        rf"|<[/!?]?[a-z][^<>]*>|{ENTITY}",
        re.IGNORECASE | re.DOTALL,
    ),
    _meaning,
    escape_xml,
)


def is_web_transcript(head: str) -> bool:
    """Whether a page holds a transcript. One `<time>` alone is more likely the time of day."""
    if not head.lstrip().startswith("<"):
        return False
    has_notes = is_page(head) and notes.is_notes(_HTML.plain(head).lstrip())
    return has_notes or bool(_ANCHOR.search(head) or _time_and_name_tags(head))


def is_page(head: str) -> bool:
    return _PAGE.match(head) is not None


def _time_and_name_tags(text: str) -> list[re.Match[str]]:
    tags = list(_TIME_OR_NAME.finditer(text))
    return tags if len(tags) > 1 and any(tag["time"] for tag in tags) else []


def parse_web_transcript(text: str, source: str) -> ParsedCues:
    cues = _anchored_cues(text) or _cited_cues(text) or _shown_cues(text, source)
    language = _LANGUAGE.search(text)
    return ParsedCues(text, source, [CueTrack(cues)], language and language_code(language[1]))


def _cited_cues(text: str) -> list[Cue]:
    """Read Podcasting 2.0's tags: a text has the `<time>` and the `<cite>` that came last."""
    cues, start, speaker = [], 0.0, ""
    for tag, limit in with_limits(_time_and_name_tags(text), len(text)):
        if tag["time"]:
            start = seconds(tag["time"])
        else:
            speaker = " ".join(_HTML.plain(tag["name"]).split()).rstrip(": ")
        if _HTML.plain(body := text[tag.end() : limit]).strip():
            cues.append(Cue(start, None, body, tag.end(), _HTML, speaker))
    return cues


def _shown_cues(text: str, source: str) -> list[Cue]:
    """Read the text that a browser shows as notes, and find each turn again among the tags."""
    page = MarkedText(text, _HTML, [(0, len(text))])
    if not notes.is_notes(shown := page.plain()):
        raise FileError(source, "is a web page without a transcript's times; save it as text")
    cues = [cue for cue in notes.turns(shown, source) if cue.text.strip()]
    for cue in cues:
        start, stop = page.span(cue.at, cue.at + len(cue.text))
        cue.text, cue.at, cue.markup = text[start:stop], start, _HTML
    return cues


def _anchored_cues(text: str) -> list[Cue]:
    """Read noScribe's anchors. A turn starts with its speaker's label, which may be a name."""
    cues, names, previous = [], dict[str, str](), ""
    for anchor, limit in with_limits(list(_ANCHOR.finditer(text)), len(text)):
        at, speaker = anchor.end(), anchor[3].strip("/")
        label = _LABEL.match(text, at, limit) if speaker else None
        if label and (speaker != previous or label[1] == names.get(speaker)):
            at, names[speaker] = label.end(), label[1]
        start, end, previous = int(anchor[1]) / 1000, int(anchor[2]) / 1000, speaker or previous
        cues.append(Cue(start, end, text[at:limit], at, _HTML, names.get(speaker, speaker)))
    return cues
