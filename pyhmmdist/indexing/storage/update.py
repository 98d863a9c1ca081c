"""Adding sources to an index, in commits that a later run can continue from."""

import contextlib
import time
from array import array
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path, PurePath

import numpy as np
from numpy.typing import NDArray

from pyhmmdist._runtime.packed_names import pack_names
from pyhmmdist._runtime.terminal import progress
from pyhmmdist.errors import FileError, warn
from pyhmmdist.graphs.document import Document
from pyhmmdist.indexing.segments.archive import reading
from pyhmmdist.indexing.segments.builder import SegmentBuilder
from pyhmmdist.indexing.segments.segment import Segment
from pyhmmdist.indexing.storage.admission import admit
from pyhmmdist.indexing.storage.identity import check_model, chosen_model, remembered
from pyhmmdist.indexing.storage.ledger import ORIGIN_KEYS, origin_arrays, read_origins
from pyhmmdist.indexing.storage.manifest import Manifest, is_index
from pyhmmdist.indexing.storage.plan import Plan, make_plan
from pyhmmdist.indexing.storage.writer import Writer, require_index_or_room, writing
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.sources.arguments import IntakeOptions, SourceArgument, sort_sources
from pyhmmdist.sources.in_memory import jobs_to_index
from pyhmmdist.sources.intake import Intake
from pyhmmdist.sources.origin import IN_MEMORY, Origin
from pyhmmdist.sources.survey import Failures, survey
from pyhmmdist.sources.walk import decodable, document_name

_COMMIT_SECONDS = 10


@dataclass(frozen=True)
class Changes:
    """What adding some sources did."""

    added: int  # recordings
    replaced: int
    unchanged: int
    skipped: int  # unrelated files in folders
    failed: int  # files


def update_index(
    sources: SourceArgument, folder: Path, options: IntakeOptions
) -> tuple[AcousticModel, Changes]:
    """Create the index if need be, add what is new and replace what has changed."""
    paths, in_memory = sort_sources(sources)
    require_index_or_room(folder)
    if indexes := list(filter(is_index, paths)):
        raise FileError(indexes[0], "is an index; name the files that it was made from")
    if options.language_model is not None and not Path(options.language_model).is_file():
        raise FileError(options.language_model, "no such file")
    loaded, record = chosen_model(folder if is_index(folder) else None, options)
    found = survey(paths, options.left_out, in_memory=jobs_to_index(in_memory))
    failures = Failures(found, options.on_error)
    if in_memory and not (paths or found.jobs):  # A silence is no error.
        failures.note_success()
    if not found.jobs:
        failures.require_success()
    with writing(folder, Manifest(record)) as writer:
        check_model(folder, writer.manifest.model, loaded)  # Another writer may have come first.
        plan = Plan(found.jobs)
        if writer.manifest.segments:
            with progress("Comparing with the index"):
                plan = make_plan(found, lambda: _indexed(writer))
        if plan.unchanged:
            failures.note_success()
        intake = Intake(loaded, failures, remembered(options, record))
        recognisers = intake.recognisers(plan.jobs) or record.recognisers
        earlier = writer.manifest.model.recognisers
        if plan.unchanged and earlier and set(earlier) != set(recognisers):
            warn(
                f"{folder} keeps the recordings that it has; to have them recognised by "
                f"{' and '.join(recognisers)}, build a new index"
            )
        writer.publish(replace(writer.manifest, model=replace(record, recognisers=recognisers)))
        run = _Run(writer, intake, plan)
        run.finish()
        failures.require_success()
    counts = run.added, run.replaced, plan.unchanged, found.skipped, len(failures.paths)
    return loaded, Changes(*counts)


def _indexed(writer: Writer) -> Iterator[tuple[int, Origin]]:
    for segment in writer.segments():
        yield from read_origins(segment)


class _Run:
    """Gathers recordings, and commits each batch together with the removal of what it replaces."""

    def __init__(self, writer: Writer, intake: Intake, plan: Plan) -> None:
        self._writer, self._intake, self._plan = writer, intake, plan
        self.added = self.replaced = 0
        coming = (name for job in plan.jobs for name in job.names)
        indexed = writer.segments() if plan.jobs else ()
        self._names = _UniqueNames(indexed, plan.stale(set()), coming)
        self._builder = SegmentBuilder(intake.model, intake.options.language)
        self._begin_batch()

    def finish(self) -> None:
        with contextlib.closing(self._intake.read(self._plan.jobs)) as recordings:
            while True:
                try:
                    recording = next(recordings, None)
                except BaseException:  # Ctrl-C, or a cluster that is lost
                    if not self._dropped:  # Rewriting segments would keep the user waiting.
                        self._commit()
                    raise
                if recording is None:
                    break
                self._add(*recording)
                if self._builder.full or time.monotonic() > self._due:
                    self._commit()
                    self._writer.merge_small()
        self._dropped.extend(self._plan.stale(self._intake.failures.paths))
        self._commit()
        self._writer.merge_small()

    def _begin_batch(self) -> None:
        self._builder = self._builder.successor()
        self._origins: list[Origin] = []
        self._dropped = array("Q")  # keys
        self._due = time.monotonic() + _COMMIT_SECONDS

    def _add(self, origin: Origin, documents: list[Document]) -> None:
        replaced, failed = self._plan.replaces[origin], self._intake.failures.paths
        if failed and any(stamp.path in failed for stamp in origin.texts):
            if replaced:  # The old version is better than part of the new one.
                return
            texts = (
                stamp._replace(size=-1) if stamp.path in failed else stamp for stamp in origin.texts
            )
            origin = origin._replace(texts=tuple(texts))  # so that the next run tries again
        documents = self._names.told_apart(origin, documents)
        if admit(self._builder, (origin, documents), self._intake.failures):
            self._origins += [origin] * len(documents)
            self._dropped.extend(replaced)
            self.replaced += bool(replaced)
            self.added += not replaced

    def _commit(self) -> None:
        new = None
        if self._origins:
            new = {**self._builder.finish().arrays, **origin_arrays(self._origins)}
        keys = np.array(self._dropped, np.uint64)
        self._writer.commit(
            new, (lambda segment: np.isin(segment.arrays[ORIGIN_KEYS], keys)) if len(keys) else None
        )
        self._begin_batch()


class _UniqueNames:
    """Keeps different recordings under different names, from run to run.

    What is in the index keeps its name. A new namesake is called by more of its path.
    """

    def __init__(
        self, segments: Iterable[Segment], leaving: Iterable[int], coming: Iterable[str]
    ) -> None:
        keys = np.fromiter(leaving, np.uint64)
        self._staying = pack_names(name for segment in segments for name in _names(segment, keys))
        self._coming: Collection[str] = pack_names(coming) if self._staying else ()
        self._given: set[str] = set()

    def told_apart(self, origin: Origin, documents: list[Document]) -> list[Document]:
        taken = [document.name for document in documents if document.name in self._staying]
        if not taken:
            return documents
        free = {name: self._free(name, origin.contents[0].path) for name in dict.fromkeys(taken)}
        return [replace(one, name=free.get(one.name, one.name)) for one in documents]

    def _free(self, name: str, path: str) -> str:
        used = self._staying, self._coming, self._given
        others = _others(name, path)
        free = next(other for other in others if not any(other in names for names in used))
        self._given.add(free)
        return free


def _names(segment: Segment, leaving: NDArray[np.uint64]) -> list[str]:
    with reading(segment):
        return segment.names(np.flatnonzero(~np.isin(segment.arrays[ORIGIN_KEYS], leaving)))


def _others(name: str, path: str) -> Iterator[str]:
    parts = () if path.startswith(IN_MEMORY) else PurePath(decodable(path)).parts[1:]
    for first in reversed(range(len(parts))):
        label = "/".join(parts[first:])
        is_named_by_file = name.rpartition("/")[2] in (document_name(parts[-1]), parts[-1])
        yield label if is_named_by_file else f"{name} ({label})"
    yield from (f"{name} ({number})" for number in count(2))
