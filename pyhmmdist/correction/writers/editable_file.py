"""A transcript in a file: its words, and its bytes with edits made."""

import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

from pyhmmdist.correction.edits import Edits
from pyhmmdist.correction.writers.checking import MisreadError, first_difference
from pyhmmdist.correction.writers.cues import cue_splices
from pyhmmdist.correction.writers.encoding import Splice, StoredText
from pyhmmdist.correction.writers.json_text import JsonText
from pyhmmdist.correction.writers.results import result_patch
from pyhmmdist.correction.writers.word_rows import ctm_splices, mlf_splices
from pyhmmdist.errors import FileError, InputError, InputWarning
from pyhmmdist.formats.transcripts.cues.places import placed_tracks
from pyhmmdist.formats.transcripts.detect import Format
from pyhmmdist.formats.transcripts.results.json_files import read_results
from pyhmmdist.formats.transcripts.results.json_values import read_values
from pyhmmdist.formats.transcripts.results.reader import UnreadableError, read_entries
from pyhmmdist.graphs.transcript import Transcript

_RESULTS = ("JSON", "manifest")
_FOR_PEOPLE = ("plain text", "notes", "console")  # Nothing would turn an entity back into text.

NamedTracks = list[tuple[str | None, Transcript]]  # each with its recording, if the file names it


def read_tracks(path: Path, kind: Format) -> NamedTracks:
    if kind.script:
        return [(own.recording, own.transcript) for own in placed_tracks(kind.script(path), path)]
    if kind.name == "CTM":
        entries = list(kind.read(path))
    elif kind.name in _RESULTS:
        try:
            entries = read_entries(read_results(path), alternatives=False)
        except UnreadableError as error:
            raise FileError(path, str(error)) from error
        except RecursionError:
            raise FileError(path, "is nested too deeply") from None
    else:
        raise FileError(path, f"cannot be corrected: its format ({kind.name}) cannot be written")
    return [(entry.name, track) for entry in entries for track in entry.words]


def rewritten(path: Path, kind: Format, tracks: NamedTracks, edits: Edits) -> bytes:
    """The file's bytes with the edits to its `tracks`, once those have been read back."""
    if not edits:
        return path.read_bytes()
    with warnings.catch_warnings(), tempfile.TemporaryDirectory() as folder:
        warnings.simplefilter("ignore", InputWarning)  # They came with the first reading.
        stored, trial = StoredText(path.read_bytes()), Path(folder, path.name)
        try:
            data = stored.spliced(_splices(path, kind, stored.text, tracks, edits))
        except FileError:
            raise
        except InputError as error:
            raise FileError(path, f"cannot be corrected: {error}") from None
        except LookupError:
            cause = "its words are not in it as they were read; has it changed, or are they ids?"
            raise FileError(path, f"cannot be corrected: {cause}") from None
        trial.write_bytes(data)
        try:
            old, new = ([track for _, track in own] for own in (tracks, read_tracks(trial, kind)))
            difference = first_difference(old, new, edits)
        except FileError as error:
            difference = f"({error.cause})"
    if difference:
        raise MisreadError(
            path, f"cannot be corrected: it would read back differently {difference}"
        )
    return data


def _splices(
    path: Path, kind: Format, text: str, tracks: NamedTracks, edits: Edits
) -> Iterator[Splice]:
    if kind.script:
        placed = placed_tracks(kind.script(path), path)
        for number, own in edits.items():
            if kind.name == "MLF":
                yield from mlf_splices(text, placed[number], own)
            else:
                yield from cue_splices(
                    text, placed[number], own, escapes=kind.name not in _FOR_PEOPLE
                )
    elif kind.name == "CTM":
        yield from ctm_splices(text, tracks, edits)
    else:
        values = [value for _, value in read_values(path)]
        patch = result_patch(values, read_results(path), [track for _, track in tracks], edits)
        yield from JsonText(text).splices(patch)
