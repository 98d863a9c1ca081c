"""Results as JSON or JSON Lines. Edits go into the text, so its spacing and digits stay."""

import contextlib
import json
import re
from collections.abc import Iterator
from itertools import count, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import orjson

from pyhmmdist.errors import FileError, silencing_warnings, warn
from pyhmmdist.formats.text import read_stored_bytes
from pyhmmdist.formats.transcripts.edits import Edit, Span, apply_edits
from pyhmmdist.formats.transcripts.markup import LITERAL, MarkedText, Markup
from pyhmmdist.formats.transcripts.parsed import Edits
from pyhmmdist.formats.transcripts.results.mending import ParsedResults
from pyhmmdist.formats.transcripts.results.reader import RECORDING_KEYS, Results
from pyhmmdist.formats.transcripts.results.revision import Key, Revision, Route
from pyhmmdist.formats.transcripts.stored import StoredText
from pyhmmdist.graphs.document import RecordingStreams

_COMMENT = r"(?://[^\n]*\n|\#[^\n]*\n|/\*(?:[^*]|\*(?!/))*\*/)\s*"
_OPENING = rf"""(?:\[\s*(?:{_COMMENT})*){{0,2}}\{{\s*(?:{_COMMENT})*(?:["“]|'\w+':)"""
_START = re.compile(rf"\s*(?:```\w*\s*|(?:{_COMMENT})*){_OPENING}")
_AFTER_OTHER_LINES = re.compile(rf"(?:[^\n]*\n){{1,40}}?{_OPENING}")
_SPACE = re.compile(r"\s*")
_FFMPEG_LINE = re.compile(r'\{"start":(\d{1,15}),"end":(\d{1,15}),"text":"(.*)"\}(?=[ \t]*$)', re.M)
_CAUSES = (
    (r"```|~~~", "it has a code fence (```); remove those lines"),
    (r"//|/\*|#", "it has a comment, which JSON does not allow"),
    (r"'|None\b|True\b|False\b", "it is written as Python prints it; save it with json.dump"),
    (r"[“”]", "it has curly quotation marks, as from a word processor"),
    (r",\s*[\]}]", "a comma follows the last item"),
    (r"\Z", "it is cut short"),
)
_TEXT = (
    '(?:text|pred_text(?:_[^"]{1,99})?|word|transcript|transcription|sentence|utterance|caption'
    "|content|body)"
)
_VENDORS = re.compile(
    r'"(?:recognizedPhrases|combined(?:Recognized)?Phrases|wireMagic|tStartMs|monologues'
    r'|result_index|RecognitionStatus|IsPartial|turn_order|turn_index|end_ts|full_transcript)"\s*:'
    r'|"message"\s*:\s*"(?:RecognitionStarted|AudioAdded)"|"(?:partial|committed)_transcript"'
    r'|"job"\s*:\s*\{[^{}]{0,500}"lang"|"durations"\s*:\s*\[\s*\d'
    r'|"transcription"\s*:\s*\[|"transcripts"\s*:\s*\[\s*\{\s*"transcript"'
    r'|"alternatives"\s*:\s*\[\s*\{[^{}]{0,100}"(?:transcript|text|words|timestamps|result)"'
    r'|\A\s*\[?\s*\{\s*"(?:text|partial)"\s*:\s*"|\A\s*\{\s*"segments"\s*:\s*\[\s*\]'
    r'|"(?:text|transcript)"\s*:\s*"(?:[^"\\]|\\.){2000}'  # The times are beyond the head.
)
_HAS_TEXT = re.compile(rf'"{_TEXT}"\s*:\s*"', re.IGNORECASE)
_HAS_TIME = re.compile(
    r'"(?:(?:start|begin)_?(?:time|offset)?_?(?:m?s|millis\w*|sec\w*)?|ts|t0|offset_?m\w{1,12})"'
    r'\s*:\s*(?:-?\d|"\d[\d.,:]*s?"|\{\s*"(?:seconds|nanos))|"timestamps?"\s*:\s*\[',
    re.IGNORECASE,
)
_NUMBERED = re.compile(r"#\d+")
_NEMO = re.compile(r'"audio_filepath"\s*:')
_NAMES_RECORDINGS = re.compile(rf'"(?:{RECORDING_KEYS})"\s*:\s*"|"results"\s*:\s*\{{\s*"gs://')
_BETWEEN = re.compile(r"[\s,:]*")
_ESCAPE = re.compile(r"(?is)\\ud[89ab]..\\ud[c-f]..|\\u....|\\.")
_DECODER = json.JSONDecoder(strict=False)


def looks_like_json(head: str) -> bool:
    """Whether it is meant as JSON, even after a fence, comments or a log, which are refused."""
    if _START.match(head):
        return True
    found = _AFTER_OTHER_LINES.match(head)
    return found is not None and head.count('":', found.end()) > 3 * found[0].count("\n")


def is_json(head: str) -> bool:
    """Whether it seems to be a transcript. Folders hold much other JSON."""
    if not looks_like_json(head):
        return False
    head = head.replace("'", '"') if '":' not in head else head
    if _VENDORS.search(head):
        return True
    return bool((_HAS_TIME.search(head) or _NEMO.search(head)) and _HAS_TEXT.search(head))


def is_manifest(head: str) -> bool:
    return _NAMES_RECORDINGS.search(head) is not None and is_json(head)


def manifest_names(path: Path) -> list[str]:
    with silencing_warnings():  # They come when the file is read.
        parsed = ParsedManifest(StoredText(read_stored_bytes(path), str(path)).text, str(path))
        return [recording.name or "" for recording in parsed.recordings()]


def _read_values(text: str, source: str) -> list[tuple[int, Any]]:
    """Parse each value, and give it after its line. What orjson refuses goes to `json`."""
    with contextlib.suppress(orjson.JSONDecodeError):
        return [(text.count("\n", 0, len(_SPACE.findall(text[:1000])[0])) + 1, orjson.loads(text))]
    with contextlib.suppress(orjson.JSONDecodeError):
        rows = enumerate(text.split("\n"), 1)
        return [(number, orjson.loads(row)) for number, row in rows if row.strip()]
    values, line, counted, place = [], 1, 0, 0
    while (space := _SPACE.match(text, place)) and space.end() < len(text):
        line += text.count("\n", counted, space.end())
        counted = space.end()
        try:
            value, place = _DECODER.raw_decode(text, counted)
        except json.JSONDecodeError as error:
            if not (row := _FFMPEG_LINE.match(text, counted)):  # FFmpeg escapes nothing.
                cause = f"is not valid JSON: {_cause(error, counted)}"
                raise FileError(source, cause, error.lineno) from None
            value, place = {"start": int(row[1]), "end": int(row[2]), "text": row[3]}, row.end()
        except RecursionError:
            raise FileError(source, "is nested too deeply", line) from None
        except ValueError:
            raise FileError(source, "holds a number with thousands of digits", line) from None
        values.append((line, value))
    return values


def _cause(error: json.JSONDecodeError, start: int) -> str:
    before, rest = error.doc[start : error.pos][-200:].rstrip(), error.doc[error.pos :][:200]
    if before.endswith(",") and rest.startswith(("]", "}")):
        rest = f",{rest}"
    for pattern, cause in _CAUSES:
        if re.match(pattern, rest):
            return cause
    if error.msg.startswith("Unterminated"):
        return "it is cut short"
    if rest.startswith("\\") and not before[-1:].isascii():
        return "it seems to be in a code page such as Shift JIS; save it as UTF-8"
    if not before:
        return f"it has other text, {rest.splitlines()[0][:40]!r}"
    return error.msg.lower().removesuffix(" at")


class _JsonMember(NamedTuple):
    start: int
    stop: int
    is_raw: bool = False  # It is a line of FFmpeg's, which is not valid JSON.


class ParsedJson(ParsedResults):
    """The JSON of one recording."""

    def __init__(self, text: str, source: str) -> None:
        self._text, self._source = text, source
        self._members: dict[int, dict[Key, _JsonMember]] = {}  # by where their holder starts
        self._strings: dict[int, MarkedText] = {}
        values, results = _read_values(text, source), Results(source, [], [], is_file=True)
        for line, value in values:
            for result in value if isinstance(value, list) else [value]:
                if not isinstance(result, dict):
                    raise FileError(source, f"has {str(result)[:40]!r} in place of an object", line)
                results.values.append(result)
                results.lines.append(line)
        try:
            super().__init__([value for _, value in values], results)
        except RecursionError:
            raise FileError(source, "is nested too deeply") from None

    def recordings(self) -> Iterator[RecordingStreams]:
        return iter([self._as_one(list(super().recordings()))])

    def _as_one(self, recordings: list[RecordingStreams]) -> RecordingStreams:
        starts = [track.starts for recording in recordings for track in recording.words[:1]]
        if any(new[0] < old[-1] or new[0] == old[0] for old, new in pairwise(starts)):
            warn(
                f"{self._source} holds {len(recordings)} results whose times overlap; they are "
                "searched under one name, so save each recording's in a file of its own"
            )
        tracks = [track for recording in recordings for track in recording.words]
        return RecordingStreams(None, tracks)

    def span(self, track: int, edit: Edit) -> Span:
        field, (start, stop, _) = self.located(track, edit)
        offsets: list[int] = []
        for offset in start, stop - 1:
            part = field.part_at(offset)
            offset -= field.starts[part]
            offsets += self._string(self._member_at(field.routes[part])).span(offset, offset + 1)
        return min(offsets), max(offsets)

    def text_edits(self, edits: Edits) -> list[Edit]:
        return list(self._of_members(_JsonMember(-1, len(self._text)), self.revision(edits)))

    def _member_at(self, route: Route) -> _JsonMember:
        member = _JsonMember(-1, len(self._text))
        for key in route:
            member = self._members_of(member)[key]
        return member

    def _members_of(self, holder: _JsonMember) -> dict[Key, _JsonMember]:
        """Where the members of an object or list are. The whole text is a list at -1."""
        if holder.is_raw and (row := _FFMPEG_LINE.match(self._text, holder.start)):
            start, end = _JsonMember(*row.span(1)), _JsonMember(*row.span(2))
            text = _JsonMember(row.start(3) - 1, row.end(3) + 1, is_raw=True)
            return {"start": start, "end": end, "text": text}
        if holder.start not in self._members:
            found = list(self._values_in(holder))
            members: dict[Key, _JsonMember] = {n: member for n, (_, member) in enumerate(found)}
            if holder.start >= 0 and self._text[holder.start] == "{":
                pairs = zip(found[::2], found[1::2], strict=True)
                members = {key: member for (key, _), (_, member) in pairs}
            self._members[holder.start] = members
        return self._members[holder.start]

    def _values_in(self, holder: _JsonMember) -> Iterator[tuple[Any, _JsonMember]]:
        text, place, limit = self._text, holder.start + 1, holder.stop - (holder.start >= 0)
        while (between := _BETWEEN.match(text, place)) and (start := between.end()) < limit:
            try:
                value, place = _DECODER.raw_decode(text, start)
                yield value if isinstance(value, str) else None, _JsonMember(start, place)
            except json.JSONDecodeError:
                place = start + len(text[start:limit].partition("\n")[0].rstrip())
                yield None, _JsonMember(start, place, is_raw=True)

    def _string(self, member: _JsonMember) -> MarkedText:
        if member.start not in self._strings:
            escaped = Markup(_ESCAPE, _unescaped, lambda text: self._written(text)[1:-1])
            markup = LITERAL if member.is_raw else escaped
            inside = member.start + 1, member.stop - 1
            self._strings[member.start] = MarkedText(self._text, markup, [inside])
        return self._strings[member.start]

    def _written(self, value: Any) -> str:
        return json.dumps(value, ensure_ascii=self._text.isascii())

    def _of_value(self, member: _JsonMember, revision: Revision) -> Iterator[Edit]:
        if revision.value is not None:
            yield Edit(member.start, member.stop, self._written(revision.value))
        elif revision.edits:
            for edit in revision.edits:
                yield from self._string(member).carry(edit)
        elif revision.members:
            yield from self._of_members(member, revision)

    def _of_members(self, holder: _JsonMember, revision: Revision) -> Iterator[Edit]:
        members = self._members_of(holder)
        gone = {key for key, inner in revision.members.items() if inner.copies == []}
        first_kept = next(place for place in count() if place not in gone)
        for key, inner in revision.members.items():
            if inner.copies is None:
                yield from self._of_value(members[key], inner) if key in members else ()
                continue
            place, member = int(key), members[key]
            if inner.copies:
                copies = (self._copy(member, copy) for copy in inner.copies)
                yield Edit(member.start, member.stop, self._comma(holder).join(copies))
            elif place > first_kept:
                yield Edit(members[place - 1].stop, member.stop, "")
            else:
                stop = members[place + 1].start if place + 1 in members else member.stop
                yield Edit(member.start, stop, "")

    def _comma(self, holder: _JsonMember) -> str:
        """What stands between the items of a list."""
        members = self._members_of(holder)
        if len(members) > 1:
            return self._text[members[0].stop : members[1].start]
        if holder.start < 0:
            return "\n"
        return "," + (self._text[holder.start + 1 : members[0].start] or " ")

    def _copy(self, member: _JsonMember, revision: Revision) -> str:
        edits = (edit.moved(-member.start) for edit in self._of_value(member, revision))
        return apply_edits(self._text[member.start : member.stop], edits)


def _unescaped(escape: re.Match[str]) -> str:
    return str(_DECODER.decode(f'"{escape[0]}"'))


class ParsedManifest(ParsedJson):
    """JSON that names its recordings."""

    def recordings(self) -> Iterator[RecordingStreams]:
        """One for each that the file names, and one for all the rest."""
        unnamed = []
        for recording in ParsedResults.recordings(self):
            if recording.name and not _NUMBERED.fullmatch(recording.name):
                yield recording
            else:
                unnamed.append(recording)
        if unnamed:
            yield self._as_one(unnamed)
