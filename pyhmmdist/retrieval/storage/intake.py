"""Reading and recognising recordings, past any file that is bad."""

import contextlib
import os
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

from pyhmmdist._runtime.progress import progress
from pyhmmdist.errors import FileError, InputError, warn
from pyhmmdist.formats.sources import Recording, Texts
from pyhmmdist.graphs.document import Document
from pyhmmdist.graphs.lattice_ops import best_path
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.retrieval.segments.builder import SegmentBuilder
from pyhmmdist.retrieval.segments.segment import Segment
from pyhmmdist.retrieval.storage.origins import Origin
from pyhmmdist.retrieval.storage.survey import Job, Survey

OnError = Callable[[FileError], object]
Read = tuple[Origin, list[Document]]


class Failures:
    """Holds errors back until something has worked, so that a lone one is told only once."""

    def __init__(self, found: Survey, on_error: OnError | None) -> None:
        self.paths: set[str] = set()
        self._found, self._on_error = found, on_error
        self._held: list[FileError] = []
        self._worked = False
        for error in found.errors:
            self.report(error)

    def report(self, error: FileError) -> None:
        self.paths.add(os.path.realpath(error.path))
        self._held.append(error)
        if self._worked:
            self._tell()

    def note_success(self) -> None:
        self._worked = True
        self._tell()

    def require_success(self) -> None:
        if self._worked:
            return
        if len(self._held) == 1:
            raise self._held[0]
        self._tell()
        if self.paths:
            cause = f"none of the {len(self.paths):,} files could be read"
        elif self._found.jobs:
            cause = "no words were found"
        else:
            cause = "no audio, video, transcript or lattice was found"
            if skipped := self._found.skipped:
                cause += f" (unrelated files: {skipped:,})"
        first, *others = self._found.paths
        raise InputError(f"{first}{' and the other sources' if others else ''}: {cause}")

    def _tell(self) -> None:
        while self._held:
            if self._on_error is None:
                warn(str(self._held.pop(0)))
            else:
                self._on_error(self._held.pop(0))


@dataclass(frozen=True)
class Intake:
    model: AcousticModel
    failures: Failures
    lattices: bool = True
    language_model: str | None = None
    workers: int | None = None
    executor: Executor | None = None

    def read(self, jobs: Sequence[Job]) -> Generator[Read, None, None]:
        """Yield each recording that has any document: the quick ones first, and then audio."""
        texts = [(own, origins) for own, origins in jobs if isinstance(own, Texts)]
        if texts:
            with progress("Reading", sum(len(own) for _, own in texts), "recording") as advance:
                for source, origins in texts:
                    for origin, documents in self._read_texts(source, origins):
                        yield origin, documents if self.lattices else list(map(_slim, documents))
                        advance(1)
        audio = [(own, origins[own.name]) for own, origins in jobs if isinstance(own, Recording)]
        if audio:
            yield from self._recognise(audio)

    def add(self, builder: SegmentBuilder, origin: Origin, documents: Sequence[Document]) -> bool:
        try:
            builder.add(*documents)
        except InputError as error:
            self.failures.report(FileError(origin.contents[0].path, str(error)))
            return False
        self.failures.note_success()
        return True

    def segments(self, jobs: Sequence[Job]) -> Iterator[Segment]:
        """Make segments in memory."""
        builder = SegmentBuilder(self.model)
        with contextlib.closing(self.read(jobs)) as recordings:
            for origin, documents in recordings:
                if self.add(builder, origin, documents) and builder.full:
                    yield builder.finish()
                    builder = SegmentBuilder(self.model)
        if len(builder):
            yield builder.finish()

    def _read_texts(self, source: Texts, origins: dict[str, Origin]) -> Iterator[Read]:
        members = [own for own in source.members if not origins.keys().isdisjoint(own.media)]
        names = {name for member in members for name in member.media}
        name, documents = "", list[Document]()
        for document in Texts(members).read(self.model, self.failures.report):
            # A second transcript of a recording follows the first, under a name of its own.
            if document.name != name and document.name in names:
                if name in origins:
                    yield origins[name], documents
                name, documents = document.name, []
            documents.append(document)
        if name in origins:
            yield origins[name], documents

    def _recognise(self, audio: Sequence[tuple[Recording, Origin]]) -> Iterator[Read]:
        from pyhmmdist.speech.batch import recognise_files
        from pyhmmdist.speech.recogniser import Recogniser

        paths = [recording.media for recording, _ in audio]
        try:
            recogniser = Recogniser(
                self.model, lattices=self.lattices, language_model=self.language_model
            )
        except InputError as error:
            for path in paths:
                self.failures.report(FileError(path, str(error)))
            return
        results = recognise_files(paths, recogniser, workers=self.workers, executor=self.executor)
        with contextlib.closing(results):  # type: ignore[type-var]
            for (_, origin), (path, outcome) in zip(audio, results, strict=True):
                if isinstance(outcome, Document):
                    yield origin, [replace(outcome, name=origin.name)]
                elif isinstance(outcome, FileError):
                    self.failures.report(outcome)
                else:
                    self.failures.report(FileError(path, str(outcome)))


def _slim(document: Document) -> Document:
    """Keep the best words alone, or the phones where there are no words."""
    words = document.words or (best_path(document.lattice) if document.lattice else None)
    if words is None:
        return document
    return Document(document.name, words, media=document.media, duration=document.duration)
