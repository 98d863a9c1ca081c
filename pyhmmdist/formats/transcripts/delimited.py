"""Segments as rows: Whisper's TSV, whisper.cpp's CSV, their like, and Audacity's labels."""

import re
from collections.abc import Iterator, Set
from dataclasses import replace
from functools import cache
from pathlib import Path, PurePosixPath
from statistics import median
from typing import NamedTuple

from pyhmmdist.errors import FileError, warn
from pyhmmdist.formats.text import line_at, lines_of, read_joined_lines
from pyhmmdist.formats.transcripts.cues.cue import (
    CLOCK,
    SECONDS,
    TIME_CODE,
    Cue,
    CueTrack,
    all_seconds,
    rejoined,
    seconds,
)
from pyhmmdist.formats.transcripts.cues.placing import ParsedCues
from pyhmmdist.formats.transcripts.markup import LITERAL, PROSE, QUOTED, Markup

_UNIT = r"(?:time|timestamp|timecode|tc)?(?:ms|s|secs?|seconds|milliseconds)?"
_COLUMNS = {
    "start": re.compile(rf"(?:start|begin|from|in){_UNIT}|time(?:stamp|code)?"),
    "end": re.compile(rf"(?:end|stop|to|out){_UNIT}"),
    "duration": re.compile(rf"dur(?:ation)?{_UNIT}"),
    "text": re.compile(
        r"(?:transcript(?:ion)?|caption|subtitle)(?:text)?|text|words?|utterance|sentence"
        r"|dialog(?:ue)?|speech|content"
    ),
    "speaker": re.compile(r"speaker(?:id|name|label)?|character"),
    "recording": re.compile(r"(?:audio)?file(?:name|path)?|audio|recording(?:id)?"),
}
_TIME = re.compile(f"{TIME_CODE}|{CLOCK}|{SECONDS}")
_GROUPED = re.compile(r"\d{1,3}(?:[., \xa0\u202f']\d{3})*")
_LABEL = re.compile(  # A spreadsheet may have added quotes, and changed the separator.
    rf' *"?({SECONDS})"? *(\t|(?<=\d{{6}})[,;]|(?<=\d{{6}}")[,;]) *"?({SECONDS})"? *(?:\2|$)'
)
# Premiere names its columns in the user's language, so its rows tell the layout.
_PREMIERE_ROW = re.compile(rf'[^\t,;]*([\t,;])"?({TIME_CODE})"?\1"?({TIME_CODE})"?\1')
_COMMENTS = ("# ", "```")
_LINES_BEFORE_HEADER = 10  # for a title, comments or a spreadsheet's `sep=`
_SLOWEST_WORD = 20  # in seconds, and the quickest in milliseconds
# Older whisper.cpp escapes as C does.
_BACKSLASHED = Markup(
    re.compile(r'\\["\\]'),
    lambda match: match[0][1],
    lambda text: re.sub(r'["\\]', r"\\\g<0>", text),
)


class _TableHeader(NamedTuple):
    separator: str
    columns: dict[str, int]
    names: list[str]
    stop: int  # where the rows begin


class _Cell(NamedTuple):
    text: str
    at: int
    markup: Markup

    @property
    def value(self) -> str:
        return self.markup.plain(self.text).strip()


def is_table(head: str) -> bool:
    """Whether the header names a start and a text, and the first row has a time for its start."""
    if not (header := _header(head)):
        return False
    first = next(_rows(head, header), {})
    is_whispers = {"start", "end", "text"} <= set(header.names)
    return is_whispers or ("start" in first and _TIME.fullmatch(first["start"].value) is not None)


def lacks_text(head: str) -> bool:
    """Whether it is a table of times with no speech in it, as of who spoke when."""
    if not (header := _header(head, {"start", "end"}) or _header(head, {"start", "duration"})):
        return False
    has_sentences = re.search(r"[^\W\d]{2} [^\W\d]+ [^\W\d]", head[header.stop :])
    return len(header.columns) == len(header.names) or not has_sentences


def table_names(path: Path) -> Iterator[str]:
    text = read_joined_lines(path)
    header = _header(text)
    return map(_recording, _rows(text, header) if header and "recording" in header.columns else ())


def parse_table(text: str, source: str, is_document: bool = False) -> ParsedCues:
    """Read a table. That of a document, in Word or Markdown, may have paragraphs around it."""
    if not (header := _header(text)):
        raise FileError(source, "has no column of text; expected the columns start, end and text")
    lines = lines_of(text) if is_document or header.separator == "|" else ()
    prose = {at: line for _, at, line in lines if line.strip() and header.separator not in line}
    rows = [row for row in _rows(text, header) if next(iter(row.values())).at not in prose]
    for row in rows:
        if "start" not in row or ("text" not in row and len(row) < len(header.columns) - 1):
            cause = f"the row has fewer cells than the header's {len(header.names)}"
            raise FileError(source, cause, line_at(text, min(cell.at for cell in row.values())))
    last = "end" if "end" in header.columns else "duration"
    written = _times(source, text, [row.get(name) for row in rows for name in ("start", last)])
    times = dict(zip(written, all_seconds([time or "0" for time in written]), strict=True))
    recordings: dict[str, list[Cue]] = {}
    for row, start, given in zip(rows, written[::2], written[1::2], strict=True):
        if "text" not in row or not row["text"].value:
            continue
        if not start:
            raise FileError(source, "the row has no start", line_at(text, row["text"].at))
        end = times[given] + (0 if last == "end" else times[start]) if given else None
        speaker = row["speaker"].value.strip("?") if "speaker" in row else ""
        cue = Cue(times[start], end, *row["text"], speaker)
        recordings.setdefault(_recording(row), []).append(cue)
    if rows and not any("text" in row for row in rows):
        raise FileError(source, "its rows have times, but lack the column of text")
    if not re.search("[:;]", "".join(written)):
        cues = [cue for recording in recordings.values() for cue in recording]
        _to_seconds(source, cues, header.names[header.columns["start"]], "".join(written).isdigit())
    for at, line in prose.items():  # It takes the time of the row above.
        cues = recordings.setdefault("", [])
        above = max((cue.start for cue in cues if cue.at < at), default=0.0)
        cues.append(Cue(above, None, line, at, PROSE))
    tracks = [CueTrack(rejoined(cues), name or None) for name, cues in recordings.items()]
    return ParsedCues(text, source, tracks)


def is_labels(head: str) -> bool:
    lines = [line for line in head.splitlines() if line.strip()]
    lines = [line for line in lines if not line.startswith(("\\", *_COMMENTS))]
    texts = [line[label.end() :] for line in lines if (label := _LABEL.match(line))]
    return 2 * len(texts) >= len(lines) and any(re.search(r"[^\W\d]", text) for text in texts)


def parse_labels(text: str, source: str) -> ParsedCues:
    """Read Audacity's labels. A line after a backslash has the frequencies of the label above."""
    cues = []
    for number, at, line in lines_of(text):
        if label := _LABEL.match(line):
            start, end = seconds(label[1]), seconds(label[3])
            cell = _Cell(line[label.end() :].rstrip(), at + label.end(), _bare(label[2]))
            if (label[2] != "\t" or '"' in label[0]) and re.fullmatch('".*"', cell.text):
                cell = _Cell(cell.text[1:-1], cell.at + 1, QUOTED)
            cues.append(Cue(start, end, *cell))
        elif not line.strip() or line.startswith(("\\", *_COMMENTS)):
            continue
        elif cues or "\t" in line.strip():  # Only a title may stand before the first label.
            raise FileError(source, "expected a start, an end and a label, between tabs", number)
    points = [cue for cue in cues if cue.end == cue.start]
    if 2 * len(points) >= len(cues):  # They mark only where speech begins.
        for cue in points:
            cue.end = None
    if not re.search(r'^ *"?\d+[.,]', text, re.MULTILINE):  # Whisper's table without its header
        _to_seconds(source, cues, "", is_whole=True)
    return ParsedCues(text, source, [CueTrack(cues)])


def _header(text: str, needed: Set[str] = frozenset({"start", "text"})) -> _TableHeader | None:
    lines = (line for line in lines_of(text[: 1 << 14]) if line[2].strip())
    for _, (_, at, line) in zip(range(_LINES_BEFORE_HEADER), lines, strict=False):
        for separator in "\t,;|":
            names = [re.sub("[^a-z]", "", cell) for cell in line.lower().split(separator)]
            columns = {
                kind: place
                for place, name in reversed(list(enumerate(names)))
                for kind, pattern in _COLUMNS.items()
                if pattern.fullmatch(name)
            }
            if needed <= columns.keys():
                return _TableHeader(separator, columns, names, at + len(line) + 1)
        if "text" in needed and (row := _PREMIERE_ROW.match(line)) and row[2] <= row[3]:
            columns = {"speaker": 0, "start": 1, "end": 2, "text": 3}
            others = ["other"] if line.endswith(('"', row[1])) else []  # Quotes end the text.
            return _TableHeader(row[1], columns, [*columns, *others], at)
    return None


@cache
def _bare(separator: str) -> Markup:
    """The markup of a cell without quotes, which gets them if its new text needs them."""
    if separator in ",;":
        return replace(LITERAL, escape=QUOTED.escape, needs_quotes=f'"{separator}')
    return replace(LITERAL, escape=lambda text: text.replace(separator, " "))


def _rows(text: str, header: _TableHeader) -> Iterator[dict[str, _Cell]]:
    """Each row's cells, by kind. The `csv` module would let a stray quote swallow many rows."""
    separator = re.escape(header.separator)
    new_row = r'[^"\n]*\t' if header.separator == "\t" else rf"\d+{separator}(?!\d{{3}} )"
    inside = rf'(?:[^"\n]|\n(?!{new_row}))'
    quoted = rf' *"({inside}*(?:""{inside}*)*)" *| *"((?:[^"\\\n]|\\.)*)" *'
    any_cell = re.compile(rf"(?:{quoted}|([^{separator}\n]*))(?:{separator}|(\n|\Z))")
    last_cell = re.compile(rf"(?:{quoted}|(.*?))(?:{separator} {{0,9}}){{0,99}}(\n|\Z)")
    text_is_last = not any(header.names[header.columns["text"] + 1 :])
    markups = QUOTED, _BACKSLASHED, _bare(header.separator)
    at = header.stop
    cells: list[_Cell] = []
    while at < len(text) or cells:
        takes_rest = text_is_last and len(cells) == header.columns["text"]
        match = (last_cell if takes_rest else any_cell).match(text, at)
        assert match
        group = 1 if match[1] is not None else 2 if match[2] is not None else 3
        cells.append(_Cell(match[group], match.start(group), markups[group - 1]))
        at = match.end()
        if match[4] is not None:
            row = {kind: cells[n] for kind, n in header.columns.items() if n < len(cells)}
            start = row.get("start", cells[0]).text.strip()
            is_comment = cells[0].text.startswith(_COMMENTS) or _COLUMNS["start"].fullmatch(start)
            if any(cell.text.strip(" -:") for cell in cells) and not is_comment:
                yield row or {"": cells[0]}
            cells = []


def _recording(row: dict[str, _Cell]) -> str:
    if "recording" not in row:
        return ""
    name = PurePosixPath(row["recording"].value.replace("\\", "/")).name
    return re.sub(r"(?<=.)\.[a-zA-Z]\w{1,3}$", "", name)


def _times(source: str, text: str, cells: list[_Cell | None]) -> list[str]:
    values = [cell.text.strip() if cell else "" for cell in cells]
    # A spreadsheet may group the thousands of milliseconds: "800" and "2,400".
    if all(_GROUPED.fullmatch(value) for value in values) and any(
        len(value) > 7 or (value.isdigit() and int(value) > 99) or not _TIME.fullmatch(value)
        for value in values
    ):
        values = [re.sub(r"\D", "", value) for value in values]
    for cell, value in zip(cells, values, strict=True):
        if cell and value and not _TIME.fullmatch(value):
            cause = f"the time {value[:40]!r} cannot be read"
            raise FileError(source, cause, line_at(text, cell.at))
    return values


def _to_seconds(source: str, cues: list[Cue], heading: str, is_whole: bool) -> None:
    """Convert milliseconds, as Whisper writes. If the heading does not tell, the pace does."""
    ends = [*(cue.start for cue in cues[1:]), None]
    paces = [
        (end - cue.start) / len(cue.text.split())
        for cue, following in zip(cues, ends, strict=False)
        if (end := cue.end or following) and end > cue.start and cue.text.strip()
    ]
    if re.search("(?:ms|milliseconds)$", heading):
        in_milliseconds = True
    elif re.search("s$|sec$", heading) or not paces:
        in_milliseconds = is_whole and heading == "start"
    else:
        in_milliseconds = median(paces) > _SLOWEST_WORD
        if in_milliseconds != (is_whole and heading == "start") and (is_whole or in_milliseconds):
            unit = "milliseconds" if in_milliseconds else "seconds"
            warn(f"{source} does not name the unit of its times; by the pace of speech, {unit}")
    if in_milliseconds:
        for cue in cues:
            cue.start, cue.end = cue.start / 1000, None if cue.end is None else cue.end / 1000
