"""SRT and WebVTT, and the lines that Whisper prints, which put the text after the times.

webvtt-py is not used: it silently drops a cue with a decimal comma or a blank line after its times.
"""

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

from pyhmmdist.errors import FileError
from pyhmmdist.formats.text import read_all_lines
from pyhmmdist.formats.transcripts.entry import Entry, Token, transcript_of
from pyhmmdist.formats.transcripts.prose import strip_tags, timed_words

_CLOCK = r"(?:\d{1,6}:)?\d{1,4}:\d\d?(?:[.,]\d{1,9})?"
_TIMES = rf"({_CLOCK})\s{{0,9}}-->\s{{0,9}}({_CLOCK})"
_TIMING = re.compile(rf"\[?{_TIMES}(?:\](.*)|\s.*)?")
_BROKEN_TIMING = re.compile(r"-?\d{1,9}:\S{0,20}\s{0,9}--?>")
_INLINE_TIME = re.compile(f"<({_CLOCK})>")
_NOT_LETTERS = re.compile(rf"<{_CLOCK}>|\W")
_NOT_A_CUE = re.compile(r"NOTE(\s|$)|(STYLE|REGION)$|WEBVTT")
_RUBY_TEXT = re.compile(r"<rt>[^<]*")
_ROLLING_SHARE = 0.2
_UNSEEN_GAP_SECONDS = 0.25


@dataclass
class _Cue:
    start: float
    end: float
    lines: list[str] = field(default_factory=list)


def is_subtitles(head: str) -> bool:
    lines = [line.strip() for line in head.splitlines() if line.strip()][:8]
    return head.lstrip()[:6].upper() == "WEBVTT" or any(map(_TIMING.fullmatch, lines))


def read_subtitles(path: Path) -> Iterator[Entry]:
    cues = sorted((cue for cue in _cues(path) if cue.lines), key=lambda cue: cue.start)
    _drop_rolled_lines(cues)
    cues = [cue for cue in cues if cue.lines]
    for cue, following in pairwise(cues):
        if following.start > cue.start:  # A caption may stay up while the next is spoken.
            cue.end = min(cue.end, following.start)
    words = [word for cue in cues for word in timed_words(_pieces(cue), speakers=True)]
    yield Entry(None, [transcript_of(words)])


def _cues(path: Path) -> Iterator[_Cue]:
    """Cut at the lines with times, since real files omit and double the blank lines."""
    cue, lines = None, []
    numbered = webvtt = False
    for number, line in enumerate(map(str.strip, read_all_lines(path)), 1):
        timing = _TIMING.fullmatch(line)
        if not timing:
            if _BROKEN_TIMING.match(line):
                raise FileError(path, "expected times like 00:01:02,500 --> 00:01:04,000", number)
            lines.append(line)
            continue
        if cue:
            cue.lines = _payload(_without_identifier(lines, numbered), webvtt)
            yield cue
        elif header := " ".join(lines).split():
            numbered, webvtt = header[-1].isdigit(), header[0].upper() == "WEBVTT"
        cue, lines = _Cue(_seconds(timing[1]), _seconds(timing[2])), [timing[3] or ""]
    if cue:
        cue.lines = _payload(lines, webvtt)
        yield cue
    elif not "".join(lines).upper().startswith("WEBVTT"):
        raise FileError(path, "has no line of times like 00:01:02,500 --> 00:01:04,000")


def _without_identifier(lines: list[str], numbered: bool) -> list[str]:
    """Remove the name or number of the next cue from the lines that lead up to its times."""
    filled = [place for place, line in enumerate(lines) if line]
    if not filled:
        return []
    last = filled[-1]
    is_number = numbered and lines[last].isdigit()
    is_name = last == len(lines) - 1 and last > 1 and not lines[last - 1]
    return lines[:last] if is_number or is_name else lines


def _payload(lines: list[str], webvtt: bool) -> list[str]:
    for place in range(2, len(lines)):
        if webvtt and not lines[place - 1] and _NOT_A_CUE.match(lines[place]):
            lines = lines[:place]
            break
    cleaned = (strip_tags(_RUBY_TEXT.sub("", line)).strip() for line in lines)
    return [line for line in cleaned if line]


def _drop_rolled_lines(cues: list[_Cue]) -> None:
    """Where captions roll, each cue starts with lines of the one before. Count those once.

    In other files a repeated line was said twice, so the file as a whole must show the habit.
    """
    shown = [list(map(_letters, cue.lines)) for cue in cues]
    repeats, evidence = [0], 0
    for (earlier, cue), (before, now) in zip(pairwise(cues), pairwise(shown), strict=True):
        sizes = range(min(len(before), len(now), 4), 0, -1)
        size = next(
            (n for n in sizes if before[-n:] == now[:n] and not _timed(cue.lines[n - 1])), 0
        )
        repeats.append(size)
        stays_up = size > 0 and cue.start - earlier.end < _UNSEEN_GAP_SECONDS
        evidence += stays_up and (size < len(now) or _timed(earlier.lines[-1]))
    if evidence and evidence >= _ROLLING_SHARE * len(cues):
        for cue, size in zip(cues, repeats, strict=True):
            del cue.lines[:size]


def _letters(line: str) -> str:
    return _NOT_LETTERS.sub("", line).casefold()


def _timed(line: str) -> bool:
    return _INLINE_TIME.search(line) is not None


def _pieces(cue: _Cue) -> list[Token]:
    parts = _INLINE_TIME.split("\n".join(cue.lines))
    times = [cue.start]
    for clock in parts[1::2]:
        times.append(max(times[-1], min(_seconds(clock), cue.end)))
    spans = pairwise([*times, cue.end])
    return [Token(html.unescape(text), *span) for text, span in zip(parts[::2], spans, strict=True)]


def _seconds(clock: str) -> float:
    seconds = 0.0
    for part in clock.replace(",", ".").split(":"):
        seconds = 60 * seconds + float(part)
    return round(seconds, 6)
