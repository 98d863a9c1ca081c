"""Any mix of indexes and other files, ready to search."""

import os
from collections.abc import Iterable
from concurrent.futures import Executor
from pathlib import Path
from typing import TYPE_CHECKING

from pyhmmdist.errors import FileError, InputError, warn
from pyhmmdist.formats.text import StrPath
from pyhmmdist.retrieval.archive import Archive
from pyhmmdist.retrieval.segments.segment import Segment
from pyhmmdist.retrieval.storage.identity import (
    ModelChoice,
    absolute,
    check_model,
    first_model,
    model_of_index,
)
from pyhmmdist.retrieval.storage.manifest import is_index
from pyhmmdist.retrieval.storage.snapshot import open_snapshot

if TYPE_CHECKING:
    from pyhmmdist.retrieval.storage.failures import OnError


def as_paths(sources: StrPath | Iterable[StrPath]) -> list[Path]:
    names = [sources] if isinstance(sources, str | os.PathLike) else list(sources)
    if not names or "" in names:
        raise InputError("a source's path is empty" if names else "no source was given")
    return [Path(name) for name in names]


def open_archive(
    paths: StrPath | Iterable[StrPath],
    *,
    model: ModelChoice = None,
    lexicon: StrPath | None = None,
    language_model: StrPath | None = None,
    lattices: bool = True,
    workers: int | None = None,
    executor: Executor | None = None,
    on_error: "OnError | None" = None,
) -> Archive:
    """Open the indexes, and read the rest into memory with the first index's model."""
    named = as_paths(paths)
    others = [path for path in named if not is_index(path)]
    folders = {os.path.realpath(path): path for path in named if is_index(path)}.values()
    snapshots = [(folder, open_snapshot(folder)) for folder in folders]
    if snapshots:
        folder, first = snapshots[0]
        loaded, record = model_of_index(folder, first.manifest.model, model, lexicon)
    else:
        loaded, record = first_model(model, lexicon)
    for folder, snapshot in snapshots[1:]:
        check_model(folder, snapshot.manifest.model, loaded)
    segments: list[Segment] = [own for _, snapshot in snapshots for own in snapshot.segments]
    language_model = absolute(language_model) or record.language_model
    if others:
        # Imported here so that searching an index does not pay for the readers.
        from pyhmmdist.retrieval.storage.failures import Failures
        from pyhmmdist.retrieval.storage.intake import Intake
        from pyhmmdist.retrieval.storage.survey import survey

        found = survey(others)
        failures = Failures(found, on_error)
        if segments and (found.jobs or found.errors):
            failures.note_success()
        intake = Intake(loaded, failures, lattices, language_model, workers, executor)
        segments += intake.segments(found.jobs)
        failures.require_success()
        if found.skipped:
            warn(f"unrelated files were skipped: {found.skipped:,}")
    if not segments:
        raise FileError(named[0], "the index is empty")
    return Archive(loaded, segments, language_model)
