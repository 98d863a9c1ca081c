"""A transcript in memory: its words, and a copy of the same kind with edits made."""

import tempfile
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from pyhmmdist.correction.edits import Edits, edited_track
from pyhmmdist.correction.term_places import Speech
from pyhmmdist.correction.writers.checking import first_difference
from pyhmmdist.correction.writers.editable_file import NamedTracks, read_tracks, rewritten
from pyhmmdist.correction.writers.patches import patched
from pyhmmdist.correction.writers.results import result_patch
from pyhmmdist.errors import FileError, InputError, InputWarning
from pyhmmdist.formats.text import read_head
from pyhmmdist.formats.transcripts.detect import FORMATS, Format, detect_format
from pyhmmdist.formats.transcripts.results.memory import gather_results
from pyhmmdist.formats.transcripts.results.reader import UnreadableError, read_entries
from pyhmmdist.sources.user_transcript import Transcript, entries_of

_CALLED = "the result"

_Result = TypeVar("_Result")


class HeldTranscript:
    """A text, a `Transcript` or a recogniser's result, perhaps as a string of JSON."""

    def __init__(self, given: Any) -> None:
        self._given = _settled(given)
        if isinstance(given, str):
            self._tracks = _through_file(given, read_tracks)
        else:
            self._tracks = _tracks_in(self._given)
        name = given.name if isinstance(given, Transcript) else None
        self.docs = [name or own or "#1" for own, _ in self._tracks]
        self.tracks = [Speech(words, None) for _, words in self._tracks]

    def edited(self, edits: Edits) -> Any:
        given = self._given
        if not edits:
            return given
        if isinstance(given, str):
            return _edited_text(given, self._tracks, edits)
        if isinstance(given, Transcript):
            return _edited_transcript(given, edits)
        return _edited_result(given, self._tracks, edits)


def _through_file(text: str, work: Callable[[Path, Format], _Result]) -> _Result:
    """A text may be in any format, such as the SRT that a service returns. Readers take paths."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "the text")
        path.write_bytes(text.encode(errors="surrogateescape"))
        kind = detect_format(path, read_head(path).decode(errors="replace"), named=True)
        try:
            return work(path, kind or FORMATS["plain text"])
        except FileError as error:
            raise FileError(path.name, error.cause, error.line) from None


def _edited_text(text: str, tracks: NamedTracks, edits: Edits) -> str:
    data = _through_file(text, partial(rewritten, tracks=tracks, edits=edits))
    return data.decode(errors="surrogateescape")


def _settled(result: Any) -> Any:
    """With lists in place of generators, such as faster-whisper's, so that it can be read again."""
    if isinstance(result, Iterator):
        return list(map(_settled, result))
    if type(result) is dict and any(isinstance(own, Iterator) for own in result.values()):
        return {key: _settled(own) for key, own in result.items()}
    if type(result) in (list, tuple) and any(isinstance(own, Iterator) for own in result):
        return type(result)(map(_settled, result))
    return result


def _tracks_in(source: Any) -> NamedTracks:
    if isinstance(source, Transcript):
        entries = entries_of(source, _CALLED)
    else:
        try:
            entries = read_entries(gather_results(source, _CALLED), alternatives=False)
        except UnreadableError as error:
            raise InputError(f"{_CALLED} {error}") from error
    return [(entry.name, track) for entry in entries for track in entry.words]


def _edited_result(result: Any, tracks: NamedTracks, edits: Edits) -> Any:
    if not edits:
        return result
    if (
        isinstance(result, tuple)
        and len(result) == 2
        and hasattr(result[1], "language_probability")
    ):
        return _edited_result(result[0], tracks, edits), result[1]
    old = [track for _, track in tracks]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # They came with the first reading.
        patch = result_patch([result], gather_results(result, _CALLED), old, edits)
        try:
            (edited,) = patched([result], patch)
            difference = first_difference(old, [track for _, track in _tracks_in(edited)], edits)
        except (AttributeError, LookupError, TypeError) as error:
            difference = f"({error})"
    if difference:
        raise InputError(
            f"a {type(result).__name__} cannot be corrected: it would read back differently "
            f"{difference}; pass it as plain dictionaries and lists, or as JSON"
        )
    return edited


def _edited_transcript(transcript: Transcript, edits: Edits) -> Transcript:
    entries, number = [], 0
    for entry in entries_of(transcript, _CALLED):
        numbered = enumerate(entry.words, number)
        entries.append(
            replace(entry, words=[edited_track(own, edits.get(n, []))[0] for n, own in numbered])
        )
        number += len(entry.words)
    text = transcript.text
    if not any(own.timed for entry in entries for own in entry.words) and (
        Transcript.from_text(text, name=transcript.name) == transcript
    ):
        tracks = _tracks_in(transcript)
        data = _through_file(
            text, lambda path, _: rewritten(path, FORMATS["plain text"], tracks, edits)
        )
        return Transcript(data.decode(errors="surrogateescape"), transcript.name, entries)
    lines = (" ".join(track.tokens) for entry in entries for track in entry.words)
    return Transcript("\n".join(lines), transcript.name, entries)
