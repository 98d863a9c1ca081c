"""Reading and recognising recordings, past any file that is bad."""

import contextlib
import time
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from operator import itemgetter
from typing import TYPE_CHECKING

from pyhmmdist._runtime.lazy import lazy
from pyhmmdist._runtime.terminal import progress
from pyhmmdist.graphs.document import Document
from pyhmmdist.graphs.lattice_ops import best_path
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.sources.arguments import IntakeOptions
from pyhmmdist.sources.merging import Texts
from pyhmmdist.sources.origin import Origin
from pyhmmdist.sources.pairing import Untranscribed
from pyhmmdist.sources.survey import Failures, IntakeJob

if TYPE_CHECKING:
    from pyhmmdist.sources.recognition import Recognition

Read = tuple[Origin, list[Document]]

_BURST_SECONDS = 0.005


@dataclass(frozen=True)
class Intake:
    model: AcousticModel
    failures: Failures
    options: IntakeOptions

    def read(self, jobs: Sequence[IntakeJob]) -> Generator[Read, None, None]:
        """Yield each recording that has any document: the quick ones first, and then audio."""
        texts = [(job, job.source) for job in jobs if isinstance(job.source, Texts)]
        if texts:
            total, keeps_all = sum(len(job.names) for job, _ in texts), self.options.lattices
            with progress("Reading", total, "recording") as advance:
                for job, source in texts:
                    for origin, documents in _in_bursts(self._read_texts(job, source)):
                        yield origin, documents if keeps_all else list(map(_slim, documents))
                        advance(1)
        audio = [
            (job.source, job.origin(job.source.name))
            for job in jobs
            if isinstance(job.source, Untranscribed)
        ]
        if audio:
            yield from self._recognise(audio)

    def recognisers(self, jobs: Sequence[IntakeJob]) -> tuple[str, ...]:
        """Get ready those that the jobs need, and name them."""
        has_audio = any(isinstance(job.source, Untranscribed) for job in jobs)
        return self._recognition.names if has_audio else ()

    def _read_texts(self, job: IntakeJob, source: Texts) -> Iterator[Read]:
        needed = [
            member for member in source.members if any(name in job.names for name in member.names)
        ]
        if len(needed) < len(source.members):
            source = Texts(needed)
        recordings = source.recordings(self.model, self.failures.report)
        for name, repeats in groupby(recordings, itemgetter(0)):  # A file may use a name again.
            documents = [document for _, found in repeats for document in found]
            if documents and name in job.names:
                yield job.origin(name), documents

    def _recognise(self, audio: Sequence[tuple[Untranscribed, Origin]]) -> Iterator[Read]:
        outcomes = self._recognition.outcomes([recording.media for recording, _ in audio])
        with contextlib.closing(outcomes):
            for (_, origin), outcome in zip(audio, outcomes, strict=True):
                if isinstance(outcome, Document):
                    yield origin, [replace(outcome, name=origin.name)]
                else:
                    self.failures.report(outcome)

    @lazy
    def _recognition(self) -> "Recognition":
        from pyhmmdist.sources.recognition import Recognition

        return Recognition(self.model, self.options)


def _in_bursts(recordings: Iterator[Read]) -> Iterator[Read]:
    """Read ahead for a few milliseconds at a time, since taking turns at each recording is slow."""
    burst, due = [], time.monotonic() + _BURST_SECONDS
    for recording in recordings:
        burst.append(recording)
        if time.monotonic() > due:
            yield from burst
            burst, due = [], time.monotonic() + _BURST_SECONDS
    yield from burst


def _slim(document: Document) -> Document:
    """Keep the best words alone, or the phones where there are no words."""
    words = document.words or (best_path(document.lattice) if document.lattice else None)
    if words is None:
        return document
    return replace(document, words=words, lattice=None, phones=None, phone_lattice=None)
