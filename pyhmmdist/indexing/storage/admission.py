"""Putting recordings into segments, as they are read or recognised."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pyhmmdist.errors import FileError, InputError, warn
from pyhmmdist.indexing.segments.builder import SegmentBuilder
from pyhmmdist.indexing.segments.segment import Segment
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.sources.arguments import IntakeOptions
from pyhmmdist.sources.in_memory import jobs_to_search
from pyhmmdist.sources.intake import Intake, Read
from pyhmmdist.sources.survey import Failures, IntakeJob, Survey, survey


def admit(builder: SegmentBuilder, recording: Read, failures: Failures) -> bool:
    """Add a recording to a segment, or else report why it cannot be. Say whether it was added."""
    origin, documents = recording
    try:
        builder.add(*documents)
    except InputError as error:
        failures.report(FileError(origin.contents[0].path, str(error)))
        return False
    failures.note_success()
    return True


def read_files(
    paths: Sequence[Path], model: AcousticModel, options: IntakeOptions, beside_others: bool
) -> tuple[list[Segment], bool]:
    """Read files into segments in memory, and say whether any failed.

    It is an error if all of them fail, unless they are searched `beside_others`.
    """
    found = survey(paths, options.left_out)
    failures = Failures(found, options.on_error)
    if beside_others and (found.jobs or found.errors):
        failures.note_success()
    segments = list(_segments(Intake(model, failures, options), found.jobs))
    if found.skipped:
        warn(f"unrelated files were skipped: {found.skipped:,}")
    return segments, bool(failures.paths)


def read_memory(
    sources: Mapping[int, Any], model: AcousticModel, options: IntakeOptions
) -> list[Segment]:
    if not (jobs := jobs_to_search(sources)):
        return []
    failures = Failures(Survey([], jobs, 0, [], jobs), options.on_error)
    return list(_segments(Intake(model, failures, options), jobs))


def _segments(intake: Intake, jobs: Sequence[IntakeJob]) -> Iterator[Segment]:
    builder = SegmentBuilder(intake.model, intake.options.language)
    with contextlib.closing(intake.read(jobs)) as recordings:
        for recording in recordings:
            if admit(builder, recording, intake.failures) and builder.full:
                yield builder.finish()
                builder = builder.successor()
    if len(builder):
        yield builder.finish()
    intake.failures.require_success()
