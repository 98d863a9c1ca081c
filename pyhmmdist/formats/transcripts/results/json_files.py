"""Results in JSON or JSON Lines files."""

import re
import warnings
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from pyhmmdist.errors import FileError, InputWarning, warn
from pyhmmdist.formats.transcripts.entry import Entry
from pyhmmdist.formats.transcripts.results.json_values import looks_like_json, read_values
from pyhmmdist.formats.transcripts.results.reader import (
    RECORDING_KEYS,
    Results,
    UnreadableError,
    read_entries,
)

_TEXT = (
    '(?:text|pred_text(?:_[^"]{1,99})?|word|transcript|transcription|sentence|utterance|caption'
    "|content|body)"
)
_VENDORS = re.compile(
    r'"(?:recognizedPhrases|combined(?:Recognized)?Phrases|wireMagic|tStartMs|monologues'
    r'|result_index|RecognitionStatus)"\s*:'
    r'|"transcription"\s*:\s*\[|"transcripts"\s*:\s*\[\s*\{\s*"transcript"'
    r'|"alternatives"\s*:\s*\[\s*\{[^{}]{0,100}"(?:transcript|text|words|timestamps|result)"'
    r'|\A\s*\[?\s*\{\s*"(?:text|partial)"\s*:\s*"|\A\s*\{\s*"segments"\s*:\s*\[\s*\]'
    r'|"(?:text|transcript)"\s*:\s*"(?:[^"\\]|\\.){2000}'  # The times are beyond the head.
)
_HAS_TEXT = re.compile(rf'"{_TEXT}"\s*:\s*"', re.IGNORECASE)
_HAS_TIME = re.compile(
    r'"(?:(?:start|begin)_?(?:time|offset)?_?(?:m?s|millis\w*|sec\w*)?|ts|t0|offset_?m\w{1,12})"'
    r'\s*:\s*(?:-?\d|"\d[\d.,:]*s?"|\{\s*"(?:seconds|nanos))|"timestamp"\s*:\s*\[',
    re.IGNORECASE,
)
_NUMBERED = re.compile(r"#\d+")
_NEMO = re.compile(r'"audio_filepath"\s*:')
_NAMES_RECORDINGS = re.compile(rf'"(?:{RECORDING_KEYS})"\s*:\s*"|"results"\s*:\s*\{{\s*"gs://')


def is_json(head: str) -> bool:
    """Whether it seems to be a transcript. Folders hold much other JSON."""
    if not looks_like_json(head):
        return False
    head = head.replace("'", '"') if '":' not in head else head
    timed = _HAS_TIME.search(head) or _NEMO.search(head)
    return bool(_VENDORS.search(head) or (timed and _HAS_TEXT.search(head)))


def is_manifest(head: str) -> bool:
    return is_json(head) and _NAMES_RECORDINGS.search(head) is not None


def read_results(path: Path) -> Results:
    results = Results(str(path), [], [])
    for line, value in read_values(path):
        for result in value if isinstance(value, list) else [value]:
            if not isinstance(result, dict):
                raise FileError(path, f"has {str(result)[:40]!r} in place of an object", line)
            results.values.append(result)
            results.lines.append(line)
    return results


def read_manifest(path: Path) -> Iterator[Entry]:
    """An entry for each recording that the file names, and one for all the rest."""
    unnamed = []
    for entry in _entries(path):
        if entry.name and not _NUMBERED.fullmatch(entry.name):
            yield entry
        else:
            unnamed.append(entry)
    if unnamed:
        yield _as_one(unnamed, path)


def manifest_names(path: Path) -> list[str]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # They come when the file is read.
        return [entry.name or "" for entry in read_manifest(path)]


def read_json(path: Path) -> Iterator[Entry]:
    yield _as_one(_entries(path), path)


def _entries(path: Path) -> list[Entry]:
    try:
        return read_entries(read_results(path))
    except UnreadableError as error:
        raise FileError(path, str(error)) from error
    except RecursionError:
        raise FileError(path, "is nested too deeply") from None


def _as_one(entries: list[Entry], path: Path) -> Entry:
    starts = [(track.starts[0], track.starts[-1]) for entry in entries for track in entry.words[:1]]
    if any(later[0] < earlier[1] or later[0] == earlier[0] for earlier, later in pairwise(starts)):
        warn(
            f"{path} holds {len(entries)} results whose times overlap; they are searched under one "
            "name, so save each recording's in a file of its own"
        )
    return Entry(None, [track for entry in entries for track in entry.words])
