"""Jobs for transcripts and results in memory, so that they go the same way as files."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pyhmmdist._runtime.cache import digest
from pyhmmdist.errors import InputError
from pyhmmdist.formats.transcripts.detect import Format
from pyhmmdist.graphs.document import RecordingStreams
from pyhmmdist.sources.merging import Member, Texts
from pyhmmdist.sources.origin import IN_MEMORY, Stamp
from pyhmmdist.sources.survey import IntakeJob
from pyhmmdist.sources.user_transcript import Transcript, recordings_of


def jobs_to_search(sources: Mapping[int, Any]) -> list[IntakeJob]:
    """A job for each recording. One without a name is called by its place: "#1", "#2"."""
    recordings = _recordings(sources)
    return [_job(recording, recording.name or place, 0) for place, recording in recordings]


def jobs_to_index(sources: Mapping[int, Any]) -> list[IntakeJob]:
    """A job for each recording. One without a name is called by its content, and so added once."""
    jobs, contents = {}, dict[str, str]()
    for _, recording in _recordings(sources):
        content = _content(recording)
        name = recording.name or f"transcript-{content[:12]}"
        if contents.setdefault(name, content) != content:
            raise InputError(f"two different transcripts are named {name!r}")
        jobs[name] = _job(recording, name, _number(content))
    return list(jobs.values())


def _recordings(sources: Mapping[int, Any]) -> Iterator[tuple[str, RecordingStreams]]:
    """Each recording that is not empty, after its place among the sources. It may lack a name."""
    is_alone = list(sources) == [1]
    for place, source in sources.items():
        found = recordings_of(source, "the source" if is_alone else f"source {place}")
        given = source.name if isinstance(source, Transcript) else None
        for recording in found:
            inner = recording.name or ""
            number = inner if inner.startswith("#") else ""  # The reader's, for one of several.
            name = None if number else recording.name
            if given:
                name = given if len(found) == 1 else f"{given}/{inner}"
            if any(getattr(record, "tokens", True) for record in _records(recording)):
                where = number if is_alone and number else f"#{place}{number}"
                yield where, recording._replace(name=name)


def _job(recording: RecordingStreams, name: str, content: int) -> IntakeJob:
    path, named = Path(name), recording._replace(name=name)
    kind = Format("in memory", 0, None, stream=lambda _: iter([named]))
    member = Member(path, kind, name, name, (name,), {})
    # With its name for a size, it is never taken for another that has moved.
    stamp = Stamp(IN_MEMORY + name, _number(digest(name)), content, 0, "")
    return IntakeJob(Texts([member]), {path: stamp}, (name,))


def _records(recording: RecordingStreams) -> list[Any]:
    return [record for stream in recording.streams for record in stream]


def _content(recording: RecordingStreams) -> str:
    """A digest that stored indexes hold. They were made without the language, so it stays out."""
    fields = (field for record in _records(recording) for field in vars(record).items())
    values = (value for name, value in fields if name != "language")
    return digest(*(value if isinstance(value, np.ndarray) else repr(value) for value in values))


def _number(hexadecimal: str) -> int:
    return int(hexadecimal[:13], 16)
