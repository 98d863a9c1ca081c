"""What Whisper, whisper.cpp and faster-whisper print: `[start --> end] text`, among log lines."""

import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from pyhmmdist.errors import FileError, warn
from pyhmmdist.formats.text import lines_of, read_joined_lines
from pyhmmdist.formats.transcripts.cues.cue import CLOCK, SECONDS, Cue, CueTrack, rejoined, seconds
from pyhmmdist.formats.transcripts.cues.placing import ParsedCues
from pyhmmdist.formats.transcripts.cues.speakers import take_leading_names
from pyhmmdist.formats.transcripts.markup import PROSE

_TIME = rf"\s{{0,9}}({CLOCK}|{SECONDS}) ?s?\s{{0,9}}"
_TIMES = rf"\[{_TIME}(?:-{{1,2}}>|→){_TIME}\]"
# A logger may put its own time and level first, and a progress bar its last state.
_SEGMENT = re.compile(rf"(?:\s*|.{{0,120}}?(?:INFO|DEBUG|/s\]).{{0,40}}?){_TIMES}(?:  (?= |\S))?")
_LATE_SEGMENT = re.compile(rf".{{0,200}}?{_TIMES}")  # too loose to tell the format by
_RANGE = re.compile(rf"\s*(?:[\[(]|(?=[\d.s ]{{1,30}}-+>)){_TIME}(?:-+>|[-–]){_TIME}[\])]?:?")
_BROKEN_SEGMENT = re.compile(r"\s*\[.{0,30}->.{0,30}\]|\s*\[-?\d[\d:.,]*s? ?-+>")
_WHISPER_CPP = re.compile(r"^whisper_(?:init|model_load)\w*: ", re.MULTILINE)
_LOG = re.compile(
    r"\s*(?:```|[a-z]\w*_\w+ ?:|main:|\d+%|\$ |\S+@\S+.*[$%#]|Detect(?:ed|ing) language|"
    r"Operation fin|Transcri\w+ (?:speed|time|results)|Subtitles are written)"
    r"|.*(?:INFO|DEBUG|WARN|Warning)"
)
_RECORDING = re.compile(r"\w+: processing '(.+)' \(")
_RESTART_SECONDS = 30  # Whisper's windows may overlap by less.


def is_console(head: str) -> bool:
    lines = [line for line in head.splitlines() if line.strip()]
    if _WHISPER_CPP.search(head) or any("[" in line and _SEGMENT.match(line) for line in lines):
        return True
    return 2 * sum(_RANGE.match(line) is not None for line in lines) > len(lines)


def console_names(path: Path) -> Iterator[str]:
    return iter(_names(read_joined_lines(path)))


def parse_console(text: str, source: str) -> ParsedCues:
    names = iter(_names(text))
    tracks = [CueTrack([])]
    untimed, is_open = [], False
    for number, at, line in lines_of(text):
        cues = tracks[-1].cues
        if segment := _SEGMENT.match(line) or _RANGE.match(line) or _LATE_SEGMENT.match(line):
            start, end = seconds(segment[1]), seconds(segment[2])
            if cues and start < cues[-1].start - _RESTART_SECONDS:
                warn(f"{source}, line {number}: the times start again, as of another recording")
                tracks.append(CueTrack([], tracks[-1].recording))
            cue = Cue(start, end, line[segment.end() :], at + segment.end(), PROSE)
            tracks[-1].cues.append(cue)
            is_open = True
        elif _BROKEN_SEGMENT.match(line):
            raise FileError(source, "expected times like [01:02.500 --> 01:04.000]", number)
        elif _LOG.match(line):
            is_open = False
            if _RECORDING.match(line) and (name := next(names, None)):
                tracks.append(CueTrack([], name))
        elif is_open:  # A terminal has wrapped the line.
            cues[-1].text += "\n" + line
        else:
            untimed.append(Cue(number, number, line, at, PROSE))
    for track in tracks:
        take_leading_names(track.cues)
    timed = [track._replace(cues=rejoined(track.cues)) for track in tracks if track.cues]
    return ParsedCues(text, source, timed or [CueTrack(untimed, timed=False)])


def _names(text: str) -> list[str]:
    """The recordings in a log of whisper.cpp. If it has just one, that is named after the log."""
    files = [found[1] for line in text.split("\n") if (found := _RECORDING.match(line))]
    names = [PurePosixPath(file.replace("\\", "/")).stem for file in files]
    return names if len(names) > 1 else []
