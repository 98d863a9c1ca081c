"""Plain text and Markdown, and Kaldi's `text`, whose lines start with an utterance's id."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pyhmmdist.errors import warn
from pyhmmdist.formats.text import lines_of, read_lines
from pyhmmdist.formats.transcripts.cues.cue import Cue, CueTrack
from pyhmmdist.formats.transcripts.cues.placing import ParsedCues
from pyhmmdist.formats.transcripts.labels import parse_label
from pyhmmdist.formats.transcripts.markup import LITERAL, PROSE
from pyhmmdist.graphs.document import RecordingStreams
from pyhmmdist.graphs.hypotheses import Track

_NAME = re.compile(r"\w[\w.-]{0,200}\w")
# What shows that a name is an id, and not a word such as "Q3", "user_id", "PROJ-10234" or a date
_ID = re.compile(
    r"(?!\d{4}-\d\d-\d\d$|(?:[A-Z]+-)?[1-9]\d{4}$)(?=.*\d)(?:.*_|(?:\D*\d){5}|(?=.*[a-z])\w+-\w+-"
    r"|(?i:utt|utterance|spk|seg|segment|rec|sample|audio|clip|file|id)-?\d)"
)
_LEADING_CLOCK = re.compile(r"\s*(?:\(?\d{1,2}(:\d\d){1,2}([.,]\d+)?(\)|\s*$)|\d\d:\d\d:\d\d\S*)")
_TIMES = re.compile(
    r".{0,40}?\d:\d\d:\d\d|\W*\d+:\d\d|.{0,40}?\d:\d\d\W*$"
    r"|.{0,40}?\d\.\d+s?[^\w.]{1,5}\d+\.\d|\W*\d+\W+\d+\W"
)
_TIMED_SHARE = 0.25
_SAMPLE_SIZE = 200  # lines


def is_kaldi_text(head: str, stem: str, is_usual_name: bool) -> bool:
    """Whether each line starts with an id of its own. In doubt the words stay, to be found."""
    names = [line.split()[0] for line in head.splitlines() if line.strip()][:50]
    if len(set(names)) < len(names):
        return False
    if is_usual_name:
        return not all(re.fullmatch(r"[A-Z][a-z]*,?|Q\d", name) for name in names)
    are_ids = all(_NAME.fullmatch(name) and _ID.match(name) for name in names)
    return are_ids and (len(names) > 1 or names == [stem])


def kaldi_text_names(path: Path) -> Iterator[str]:
    return (line.split(maxsplit=1)[0] for _, line in read_lines(path))


def read_kaldi_text(path: Path) -> Iterator[RecordingStreams]:
    """Read an archive of any size, a line at a time."""
    for number, line in read_lines(path):
        name, *labels = line.split()
        spoken = [label for label in map(parse_label, labels) if label[0]]
        lines, variants = np.full(len(spoken), float(number)), [variant for _, variant in spoken]
        heard = np.array(variants, np.int32) if any(variants) else None
        track = Track([word for word, _ in spoken], lines, lines, None, heard, timed=False)
        yield RecordingStreams(name, [track])


def parse_kaldi_text(text: str, source: str) -> ParsedCues:
    tracks = []
    for number, at, line in lines_of(text):
        if name := re.match(r"\s*(\S+)", line):
            cue = Cue(number, number, line[name.end() :], at + name.end(), LITERAL)
            tracks.append(CueTrack([cue], name[1], timed=False, annotated=True))
    return ParsedCues(text, source, tracks)


def parse_plain_text(text: str, source: str) -> ParsedCues:
    cues = []
    for number, at, line in lines_of(text):
        if line.strip():
            skipped = clock.end() if (clock := _LEADING_CLOCK.match(line)) else 0
            cues.append(Cue(number, number, line[skipped:], at + skipped, PROSE))
    if len(cues) > 1:
        _warn_of_times(text, source)
    return ParsedCues(text, source, [CueTrack(cues, timed=False)])


def _warn_of_times(text: str, source: str) -> None:
    lines = enumerate(text.split("\n", 2 * _SAMPLE_SIZE)[: 2 * _SAMPLE_SIZE], 1)
    sample = [(number, line) for number, line in lines if line.strip()][:_SAMPLE_SIZE]
    timed = [number for number, line in sample if _TIMES.match(line)]
    if len(timed) >= max(2, _TIMED_SHARE * len(sample)):
        warn(
            f"{source}, line {timed[0]}: these seem to be times, in a layout that is not "
            "known; the file is searched as plain text, and its hits give lines, not times"
        )
