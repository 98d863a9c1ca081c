"""Edits to a recogniser's result, as one revision that keeps all of its fields in agreement.

The strings that the words were read from are edited in place. Every other field is searched for
the same words, so no layout needs to list where its tool repeats them.
"""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from pyhmmdist._runtime.lazy import lazy
from pyhmmdist.formats.transcripts.copies import CopyMender
from pyhmmdist.formats.transcripts.edits import Edit, MisfitError
from pyhmmdist.formats.transcripts.parsed import Edits, ParsedTranscript
from pyhmmdist.formats.transcripts.results.fields import Field, strings_by_path
from pyhmmdist.formats.transcripts.results.pieces import RANK
from pyhmmdist.formats.transcripts.results.quirks import STANDS_FOR
from pyhmmdist.formats.transcripts.results.reader import (
    LayoutReading,
    Results,
    as_recordings,
    gather_results,
    has_info,
    read_tracks,
)
from pyhmmdist.formats.transcripts.results.retiming import mend_references
from pyhmmdist.formats.transcripts.results.revision import Revision, Route, as_plain, members_of
from pyhmmdist.formats.transcripts.results.values import column
from pyhmmdist.graphs.document import RecordingStreams

# Fields that hold speech, or quote it. Any other is changed only among the words of a track.
_SPEECH = re.compile(
    r"(?i)text|word|transcri|content|value|display|lexical|itn|sentence|segment|utterance|caption"
    r"|subtitle|summary|short|headline|gist|snippet|char|token|partial|body|utf8|topic|intent"
)
# Fields that say how the result was asked for, or name something, and must stay as they are
_NOT_SPEECH = re.compile(
    r"(?i)config|param|request|vocab|boost|prompt|spelling|keyterm|hotword|query"
    r"|(?:^|[._])(?:speaker|spk)(?!s\.\*\.text)|(?:file|path|url|uri|name|type|label|[._]id|^id)$"
)
_HAS_REFERENCES = {"results", "entities"}


class ParsedResults(ParsedTranscript):
    """The `results` among some plain values. Worse hypotheses are searched, but are no tracks."""

    def __init__(self, root: list[Any], results: Results) -> None:
        self._root, self._all_tracks = root, read_tracks(results)
        self._best = [track for track in self._all_tracks if track.rank == 0]
        self._read_fields: dict[LayoutReading, Field] = {}
        names = [track.name for track in self._best]
        super().__init__([track.words for track in self._best], names)

    def recordings(self) -> Iterator[RecordingStreams]:
        return iter(as_recordings(self._all_tracks))

    def may_merge(self, track: int, first: int, stop: int) -> bool:
        _, words, _, reading, rows = self._best[track]
        offsets, pieces = reading.offsets[rows[first:stop]].tolist(), reading.pieces
        for token, (start, following) in enumerate(pairwise(offsets), first):
            if not reading.text[start + len(words.tokens[token]) : following].isspace():
                return False  # A sound, say, stands between them.
        results = pieces.places[reading.firsts[rows[first:stop]], 0]
        is_manifest = bool(reading.layout.levels[0].recording)  # Each line is a stretch of audio.
        return super().may_merge(track, first, stop) and not (is_manifest and len(set(results)) > 1)

    def located(self, track: int, edit: Edit) -> tuple[Field, Edit]:
        """The field that a track was read from, and an edit as one of that field's text."""
        text, (_, _, _, reading, rows) = self.track_text(track), self._best[track]
        edit = text.anchored(edit)
        first, last = text.tokens_of(edit)[0], text.tokens_of(edit)[-1]
        start = int(reading.offsets[rows[first]]) + edit.start - text.starts[first]
        stop = int(reading.offsets[rows[last]]) + edit.stop - text.starts[last]
        if stop <= start:
            raise MisfitError("its words are not in the order of their times")
        if reading not in self._read_fields:
            self._read_fields[reading] = self._read_field(reading)
        return self._read_fields[reading], Edit(start, stop, edit.text)

    def _read_field(self, reading: LayoutReading) -> Field:
        """Find the string that each piece came from, as the lowest level that has one says."""
        items, texts = reading.pieces.lowest_items(), reading.pieces.texts.tolist()
        inner: list[Route] = [()] * len(items)
        paths = "|".join(level.text for level in reversed(reading.layout.levels) if level.text)
        missing = list(range(len(items)))
        for path in paths.split("|"):
            keys = tuple(int(key) if key.isdecimal() else key for key in path.split("."))
            values = column([items[n] for n in missing], path)
            for number, value in zip(missing, values, strict=True):
                if value and isinstance(value, str):
                    inner[number] = keys
            missing = [number for number in missing if not inner[number]]
        routes = []
        for item, keys in zip(items, inner, strict=True):
            if isinstance(item, dict) and STANDS_FOR in item:
                item, *keys = item[STANDS_FOR]
            routes.append((*self._routes[id(item)], *keys))
        return Field(self._root, routes, texts, reading.pieces.joined.tolist())

    @lazy
    def _routes(self) -> dict[int, Route]:
        """The route of each dictionary and list, by its `id`."""
        routes: dict[int, Route] = {}
        pending: list[tuple[Route, Any]] = [((), self._root)]
        while pending:
            route, value = pending.pop()
            routes[id(value)] = route
            for key, inner in members_of(value):
                if type(inner) in (dict, list):
                    pending.append(((*route, key), inner))
        return routes

    def revision(self, edits: Edits) -> Revision:
        """The revision of the root that makes the edits. `notes` names the fields that it fails."""
        revision, by_field = Revision(), dict[Field, list[Edit]]()
        for track, track_edits in enumerate(edits):
            for edit in track_edits:
                field, located = self.located(track, edit)
                by_field.setdefault(field, []).append(located)
        for field, field_edits in by_field.items():
            field.revise(field_edits, revision)
        mender = CopyMender([" ".join(track.tokens) for track in self.tracks], edits)
        self.notes = []
        for path, field in self._other_fields():
            names = [key for key in path.split(".") if not re.match(r"[*\d]", key)]
            field_edits, left = mender.mend(field.text, bool(names and _SPEECH.search(names[-1])))
            field.revise(field_edits, revision)
            if left:
                self.notes.append(f"the field {path!r} still has {left!r}")
        for reading in self._read_fields:
            for result in reading.pieces.results:
                route = self._routes[id(result)]
                if route[0] in revision.members and not _HAS_REFERENCES.isdisjoint(result):
                    mend_references(self._root, route, revision)
        return revision

    def _other_fields(self) -> Iterator[tuple[str, Field]]:
        """All strings but those of the tracks. Worse hypotheses are copies like any other."""
        read = set[Route]()
        for reading, field in self._read_fields.items():
            pieces = reading.pieces
            ranks = (pieces.track_keys[track][RANK] for track in pieces.tracks.tolist())
            read.update(route for route, rank in zip(field.routes, ranks, strict=True) if not rank)
        for (path, _), strings in strings_by_path(self._root).items():
            unread = [string for string in strings if string[0] not in read]
            if unread and not _NOT_SPEECH.search(path):
                routes, texts = map(list, zip(*unread, strict=True))
                yield path, Field.of_strings(self._root, routes, texts)


def parse_result(value: Any, source: str) -> ParsedResults:
    """Read a result in memory. Its revision is of a list that holds just that value."""
    given = gather_results(value, source)  # It says what is wrong with a value that is none.
    plain = [as_plain(value[0])] if has_info(value) else as_plain(value)
    results = gather_results(plain[0] if has_info(value) else plain, source)
    results.language = given.language
    return ParsedResults([plain], results)
