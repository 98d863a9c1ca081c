"""Text with the time at which each turn or line starts: Otter, Zoom, Meet, YouTube and others."""

import re
from itertools import pairwise
from pathlib import Path

from pyhmmdist.errors import FileError, warn
from pyhmmdist.formats.text import line_at
from pyhmmdist.formats.transcripts.cues.cue import (
    TIME_CODE,
    Cue,
    CueTrack,
    all_seconds,
    with_limits,
)
from pyhmmdist.formats.transcripts.cues.placing import ParsedCues
from pyhmmdist.formats.transcripts.cues.speakers import take_leading_names
from pyhmmdist.formats.transcripts.markup import PROSE

_CLOCK = rf"{TIME_CODE}|(?:\d{{1,3}}:)?\d{{1,3}}:[0-5]\d(?:[.,]\d{{1,6}})?"
_SECONDS = r"\d{1,6}\.\d{1,3}"
_UNTIL = r" ?(?:-+>|[-–]) ?"
_TIME = (  # Bare seconds are a time only in brackets, and with a unit or an end.
    rf"(?P<start>{_CLOCK}|(?<=[(\[]){_SECONDS}(?=s|{_UNTIL}\d))s?"
    rf"(?:{_UNTIL}(?P<end>{_CLOCK}|{_SECONDS}(?=s?[)\]]))s?)?"
)
# YouTube's panel spells the time out too, for screen readers, and a copy has no space between.
_SPELT = (
    r"(?P<spelt>\s{0,9}(?:\d\d? (?:hour|minute|second)s?(?:, (?=\d\d? (?:minute|second)))?){1,3})"
)
_UNITS = {"h": 3600, "m": 60, "s": 1}
# A few words at the head of a paragraph, which do not lead up to a time as "we met at" does.
_ANY_CASE = (
    r"(?:(?<=\n\n)|(?<=\n \n))"
    r"(?:[\w'’-]{1,30} ){0,3}(?!(?:at|by|to|is|was|and|until|from) )[^\W\d]{2,30}"
)
_NAME = r"[^\s\[\d][^\n\t:?!]{0,59}?"
_CAPITALISED = r"[A-ZÀ-Þ][\w.'’-]{0,30}(?: (?:[A-ZÀ-Þ\d][\w.'’-]{0,30}|van|de[nr]?|von)){0,3}"
_GAP = r"[^\S\n]"
_BOLD = r"[*_`]{0,2}"
_MARKS = "-–—|•·@,;/，、"  # Any of these may stand between a name and a time.
_BEFORE_TIME = rf"[*:]{{0,3}}(?:{_GAP}?[{_MARKS}]\*{{0,2}}{_GAP}{{0,40}}|{_GAP}{{1,40}}){_BOLD}"
_MARKDOWN = rf"(?:(?:[-*>|]|#{{1,6}}) |@(?=\d))?{_BOLD}"  # a bullet, quote, row or heading
_LINK = r"(?:\(\S{1,500}\)| \{#[\d:-]{1,20}\})?"
_BRACKETED_TIME = rf"\\?[(\[（【]{_TIME}\\?[)\]）】]{_LINK}{_BOLD}[:：]?{_BOLD}"
_ANY_TIME = rf"{_BOLD}[(\[]?{_TIME}[)\]]?{_LINK}{_BOLD}"
_LAYOUTS = {  # The one that most lines have is used, or else the first of those.
    name: re.compile(f"^{_GAP}{{0,40}}{_MARKDOWN}{pattern}", re.MULTILINE)
    for name, pattern in {
        "Zoom": rf"\[(?P<speaker>[^\n]{{1,80}}?)\]{_GAP}+{_TIME}{_GAP}*$",
        "[name] time": rf"[\[<【](?P<speaker>{_NAME})[\]>】][*:]*{_GAP}{{0,9}}{_ANY_TIME}"
        r"(?::(?!\d)|(?<=[)\]])|(?!\S))",
        "time [name]": rf"{_ANY_TIME}[-–| ]{{0,9}}\[(?P<speaker>{_CAPITALISED})\]:?(?! *[a-z])",
        "[name time]": rf"\[(?P<speaker>{_CAPITALISED})[-–|,@: ]{{1,3}}{_TIME}\]{_BOLD}:?",
        "name above": rf"(?P<speaker>{_CAPITALISED})[*: ]{{0,9}}\n{_ANY_TIME}{_GAP}*$"
        rf"(?!\s{{1,9}}.+\s{{1,9}}(?:{_CLOCK})$)",  # or else that line is the speech before
        "Otter": rf"(?:(?P<speaker>{_NAME}(?={_GAP}{{2}}|\t|\*)|{_CAPITALISED}|{_ANY_CASE})"
        rf"{_BEFORE_TIME})?"
        rf"{_TIME}(?:{_SPELT})?{_BOLD}{_LINK}{_GAP}*$",
        "Rev": rf"(?:(?P<speaker>{_NAME})[:*]* ?{_BOLD})?{_BRACKETED_TIME}",
        "line": rf"{_TIME}(?:{_SPELT}|(?!\d)(?! ?[aApP]\.?[mM]\b){_BOLD}"
        rf"(?:{_GAP}*[-–—|:,](?!\S)|(?!\S)))",
        "name time": rf"(?P<speaker>{_CAPITALISED}){_BEFORE_TIME}{_TIME}{_BOLD}:?(?!\S)",
    }.items()
}
_BROKEN_STAMP = re.compile(rf"^{_GAP}*(?:.{{1,60}}{_GAP}{{2}})?\d+:\w\w(?::\w*)?{_GAP}*$", re.M)
_MEET_FOOTER = r"[#* ]{0,9}(?:Transcription|Meeting) ended after \d\d:\d\d:\d\d"
_NOT_SPEECH = re.compile(
    r"\n {0,9}(?:Transcribed by https?://otter\.ai|Chapter \d+: .*|Sync to video time"
    rf"|.{{1,80}} stopped transcription|{_MEET_FOOTER}\W*(?:This editable transcript.*)?)[\s*]*\Z"
)
_FRONT_MATTER = re.compile(  # up to the last line that a service puts before the speech
    r"(?s:.{0,600})^(?:(?:SUMMARY KEYWORDS|SPEAKERS)\s+.*|Search transcript|Transcript"
    r"|.{1,80} started transcription|This editable transcript .*) *$",
    re.MULTILINE,
)
_LEAST_SHARE = 0.25  # of the lines, unless the first has a time
_LINES_BEFORE_FIRST = 12
_SAMPLE_SIZE = 1 << 14  # characters at each end
_DAY = 86_400


def is_notes(head: str) -> bool:
    return bool(_stamps(head)[1])


def is_from_meet(text: str) -> bool:
    """Whether it ends as Google Meet's do, which may have pages of summary before their times."""
    return bool(re.search(f"\n{_MEET_FOOTER}", text[-1000:]) and _stamps(text, checked=False)[1])


def parse_notes(text: str, source: str) -> ParsedCues:
    return ParsedCues(text, source, [CueTrack(turns(text, source))])


def turns(text: str, source: str) -> list[Cue]:
    """A cue for each time, and one for any text before the first."""
    layout, stamps = _stamps(text, checked=False)
    if not stamps:
        raise FileError(source, "has no time like 1:02")
    written = [time for stamp in stamps for time in stamp.group("start", "end") if time]
    times = iter(all_seconds(written))
    cues = []
    for stamp, limit in with_limits(stamps, len(text)):
        at = _text_start(stamp)
        body = text[at:limit]
        if broken := _BROKEN_STAMP.search(body):
            line = line_at(text, at + broken.start())
            warn(f"{source}, line {line}: the time cannot be read, so the one before is used")
        if footer := _NOT_SPEECH.search(body, 1 + len(body) - len(body.lstrip())):
            body = body[: footer.start()]
        speaker = (stamp.groupdict().get("speaker") or "").strip("*_ \t,;，、")
        start, end = next(times), next(times) if stamp["end"] else None
        cues.append(Cue(start, end, body, at, PROSE, speaker))
    if not any(cue.speaker for cue in cues):
        take_leading_names(cues)
    if cues[0].start >= 3600 and (layout == "Zoom" or "caption" in Path(source).name.lower()):
        warn(f"{source} gives the time of day; times are counted from {stamps[0]['start']}")
        first = cues[0].start
        for cue in cues:
            cue.start, cue.end = (cue.start - first + 600) % _DAY - 600, None
    front_matter = _FRONT_MATTER.match(text, 0, stamps[0].start())
    at = front_matter.end() if front_matter else 0
    if (preamble := text[at : stamps[0].start()]).strip():
        cues.insert(0, Cue(0.0, None, preamble, at, PROSE))
    return cues


def _stamps(text: str, checked: bool = True) -> tuple[str, list[re.Match[str]]]:
    """The layout that most lines have, and its times, unless they may be chance in prose."""
    sample = text[:_SAMPLE_SIZE] + text[_SAMPLE_SIZE:][-_SAMPLE_SIZE:]
    counts = {name: len(pattern.findall(sample)) for name, pattern in _LAYOUTS.items()}
    layout = max(counts, key=counts.__getitem__)
    stamps = list(_LAYOUTS[layout].finditer(text))
    if not stamps or not checked:
        return layout, stamps
    before = sum(bool(line.strip()) for line in text[: stamps[0].start()].split("\n"))
    lines = sum(bool(line.strip()) for line in text.split("\n"))
    if layout == "name time" and not re.match("0?0[:;]", stamps[0]["start"]):  # "Monday 10:30"
        is_habit = False
    elif len(stamps) == 1:
        is_clear = layout != "line" or stamps[0]["start"].startswith("0")
        is_habit = is_clear and (before == 0 or _FRONT_MATTER.match(text) is not None)
    else:
        starts = all_seconds([stamp["start"] for stamp in stamps])
        rises = sum((later - earlier) % _DAY < _DAY / 2 for earlier, later in pairwise(starts))
        opens = before <= (0 if layout == "line" else _LINES_BEFORE_FIRST)
        is_habit = (opens or len(stamps) >= _LEAST_SHARE * lines) and 2 * rises >= len(stamps) - 1
    return layout, stamps if is_habit else []


def _text_start(stamp: re.Match[str]) -> int:
    """Where a turn's text starts. Words like "5 minutes" are speech, unless they spell its time."""
    spelt = stamp.groupdict().get("spelt") or ""
    total = sum(int(count) * _UNITS[unit] for count, unit in re.findall(r"(\d+) (\w)", spelt))
    is_speech = spelt and [total] != all_seconds([stamp["start"]])
    return stamp.start("spelt") if is_speech else stamp.end()
