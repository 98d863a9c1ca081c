"""Recognising many files, or one long one, on many workers."""

import contextlib
import math
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pyhmmdist._runtime.cache import digest, file_digest
from pyhmmdist._runtime.terminal import progress
from pyhmmdist._runtime.threads import result_of, worker_count
from pyhmmdist.errors import Error, FileError, warn
from pyhmmdist.formats.text import StrPath
from pyhmmdist.graphs.document import Document
from pyhmmdist.speech import stored
from pyhmmdist.speech.audio import RATE, Samples, SoundTrack
from pyhmmdist.speech.pauses import cut_at_pauses
from pyhmmdist.speech.processes import ProcessPool, WorkerDiedError
from pyhmmdist.speech.recognisers.protocol import Recogniser
from pyhmmdist.speech.stored import Recognised

_EXECUTOR_WORKERS = 32  # An executor does not tell its size.
_PACKS_AHEAD = 4  # for each worker: enough that a long piece does not leave the others idle
_PACK_STEPS = 40  # A pack waits no longer for more pieces.
_USEFUL_THREADS = 4  # for one process, as in faster-whisper


def recognise_files(
    paths: Iterable[StrPath],
    recogniser: Recogniser,
    *,
    workers: int | None = None,
    executor: Executor | None = None,
) -> Generator[tuple[Path, Document | Error], None, None]:
    """Yield each file's document, named by the file's stem, or what is wrong with the file.

    This process reads the audio and keeps the cache, and local processes recognise its pieces on
    `workers` cores. If `executor` does that instead, `workers` says how many of its workers to
    keep busy. Close the iterator to stop early.
    """
    _ = recogniser.digest  # A missing language model is not the fault of any one file.
    workers = _EXECUTOR_WORKERS if executor and workers is None else worker_count(workers)
    with contextlib.ExitStack() as stack:
        yield from _Batch(list(map(Path, paths)), recogniser, workers, executor, stack).run()


@dataclass(eq=False)
class _Pack:
    """Pieces that are recognised in one call."""

    pieces: "list[_PieceRead]" = field(default_factory=list)
    steps: int = 0  # since it was begun
    future: Any = None

    @property
    def samples(self) -> list[Samples]:
        return [piece.samples for piece in self.pieces]


@dataclass
class _PieceRead:
    """A step: one piece of the current file."""

    key: str
    first: int
    samples: Samples
    document: Document | None
    pack: _Pack | None = None  # until it has been recognised


@dataclass
class _FileRead:
    """A step: the current file has no more pieces."""

    path: Path
    key: str
    size: int
    warnings: list[str]


@dataclass
class _FileDone:
    """A step: the current file was in the cache, or cannot be read."""

    path: Path
    outcome: Recognised | Error


_Step = _PieceRead | _FileRead | _FileDone


class _Batch:
    """Reads files as a stream of steps, ahead of the workers, and puts the results together."""

    def __init__(
        self,
        paths: Sequence[Path],
        recogniser: Recogniser,
        workers: int,
        executor: Executor | None,
        stack: contextlib.ExitStack,
    ) -> None:
        self._paths, self._recogniser, self._workers = paths, recogniser, workers
        self._executor: Executor | ProcessPool | None = executor
        self._stack = stack
        self._ahead: deque[_Step] = deque()
        self._filling = _Pack()
        self._packs: deque[_Pack] = deque()  # those that are full and not yet finished
        self._advance: Callable[[float], object] | None = None
        self._shown = 0  # seconds of the current file that the bar has counted
        self._total_seconds = 0  # as the files state them
        stack.callback(self._cancel)

    def run(self) -> Iterator[tuple[Path, Document | Error]]:
        done: list[tuple[str, int, Document]] = []
        failure: Error | None = None
        for step in self._read_ahead():
            if isinstance(step, _PieceRead):
                try:
                    done.append((step.key, step.first, self._finish(step)))
                except WorkerDiedError as error:
                    failure = error
                self._show(step.first + len(step.samples))
                continue
            if isinstance(step, _FileDone):
                outcome = step.outcome
            elif failure:
                outcome = FileError(step.path, f"{failure} while recognising this file")
            else:
                outcome = self._assemble(step, done)
            if isinstance(outcome, Recognised):
                self._show(round((outcome.document.duration or 0) * RATE))
            done, failure, self._shown = [], None, 0
            yield step.path, _deliver(step.path, outcome, self._recogniser)

    def _read_ahead(self) -> Iterator[_Step]:
        """Yield the steps in order, having handed the pieces that follow to the workers."""
        steps = (step for number in range(len(self._paths)) for step in self._steps(number))
        for step in steps:
            self._ahead.append(step)
            self._pack(step)
            while self._ahead and (self._is_far_ahead() or not _is_unfinished(self._ahead[0])):
                yield self._ahead.popleft()
        self._close_pack()
        while self._ahead:
            yield self._ahead.popleft()

    def _is_far_ahead(self) -> bool:
        packs = _PACKS_AHEAD * self._workers
        return len(self._packs) > packs or len(self._ahead) > packs + _PACK_STEPS

    def _pack(self, step: _Step) -> None:
        """Add a piece to a pack. The packs are the same for any number and speed of workers."""
        if isinstance(step, _PieceRead) and not step.document:
            if not self._recogniser.can_pack([*self._filling.samples, step.samples]):
                self._close_pack()
            step.pack = self._filling
            self._filling.pieces.append(step)
        if self._filling.pieces:
            self._filling.steps += 1
        is_full = not self._recogniser.can_pack(self._filling.samples)
        if is_full or self._filling.steps >= _PACK_STEPS:
            self._close_pack()

    def _close_pack(self) -> None:
        if self._filling.pieces:
            self._packs.append(self._filling)
            self._filling = _Pack()
            self._hand_out()

    def _steps(self, number: int) -> Iterator[_Step]:
        path = self._paths[number]
        try:
            key = digest(self._recogniser.digest, file_digest(path))
            if result := stored.load(key):
                yield _FileDone(path, result)
                return
            with SoundTrack(path) as track:
                self._start_bar(self._paths[number:])
                for first, samples in cut_at_pauses(track.blocks(), self._recogniser.lengths):
                    piece_key = digest(self._recogniser.digest, samples)
                    result = stored.load(piece_key)
                    yield _PieceRead(piece_key, first, samples, result.document if result else None)
            if not track.position:
                raise FileError(path, "the file holds no audio that can be decoded")
            yield _FileRead(path, key, track.position, _audio_warnings(track, self._recogniser))
        except FileError as error:
            yield _FileDone(path, error)

    def _hand_out(self) -> None:
        idle = [pack for pack in self._packs if pack.future is None]
        is_parallel = self._workers > 1 and len(idle) > 1
        if self._executor is None and (is_parallel or self._recogniser.needs_process):
            pool = ProcessPool(self._process_count(), cores=self._workers)
            self._executor = self._stack.enter_context(contextlib.closing(pool))
        if self._executor is not None:
            for pack in idle:
                pack.future = self._executor.submit(self._recogniser.decode, pack.samples)

    def _process_count(self) -> int:
        """Use a process a core, or fewer with more threads if memory or audio is short."""
        most = self._recogniser.most_processes()
        if most is None:
            return self._workers
        pieces = math.ceil(self._total_seconds / self._recogniser.lengths.longest)
        return min(self._workers, most, max(pieces, math.ceil(self._workers / _USEFUL_THREADS)))

    def _finish(self, piece: _PieceRead) -> Document:
        if pack := piece.pack:
            if pack.future is None:
                documents = self._recogniser.decode(pack.samples)
            else:
                try:
                    documents = result_of(pack.future)
                except WorkerDiedError:
                    self._forget(pack)
                    raise
            self._forget(pack)
            for member, document in zip(pack.pieces, documents, strict=True):
                member.document, member.pack = document, None
                stored.save(member.key, Recognised(document))
        assert piece.document
        return piece.document

    def _forget(self, pack: _Pack) -> None:
        with contextlib.suppress(ValueError):  # Each piece of a failed pack meets the failure.
            self._packs.remove(pack)

    def _assemble(self, file: _FileRead, pieces: Sequence[tuple[str, int, Document]]) -> Recognised:
        document = self._recogniser.join([piece[1:] for piece in pieces], file.size)
        if document.words is not None and not document.words.tokens:
            file.warnings.append("no speech was recognised")
        result = Recognised(document, tuple(file.warnings))
        stored.save(file.key, result)
        stored.supersede([key for key, _, _ in pieces], by=file.key)
        return result

    def _start_bar(self, paths: Sequence[Path]) -> None:
        if self._advance is None:
            self._total_seconds = sum(map(_stated_seconds, paths))
            bar = progress("Recognising", self._total_seconds or None, "s")
            self._advance = self._stack.enter_context(bar)

    def _show(self, samples: int) -> None:
        if self._advance is not None:
            self._advance(samples // RATE - self._shown)
            self._shown = samples // RATE

    def _cancel(self) -> None:
        for pack in self._packs:
            if pack.future is not None:
                pack.future.cancel()


def _is_unfinished(step: _Step) -> bool:
    pack = step.pack if isinstance(step, _PieceRead) else None
    return pack is not None and not (pack.future and pack.future.done())


def _stated_seconds(path: Path) -> int:
    with contextlib.suppress(FileError), SoundTrack(path) as track:
        return int(track.stated_duration)
    return 0


def _audio_warnings(track: SoundTrack, recogniser: Recogniser) -> list[str]:
    causes = []
    length = track.position / RATE
    if track.rate < recogniser.lowest_good_rate:
        causes.append(
            f"the audio is sampled at {track.rate / 1000:g} kHz; the built-in model is weak "
            "on telephone audio, so expect misses"
        )
    if track.damaged_at is not None:
        causes.append(f"the audio is damaged at {track.damaged_at:.1f} s; the rest was used")
    elif length < 0.9 * track.stated_duration - 1:
        causes.append(
            f"the audio ends after {length:.1f} s of the {track.stated_duration:.1f} s that "
            "the file announces"
        )
    return causes


def _deliver(path: Path, outcome: Recognised | Error, recogniser: Recogniser) -> Document | Error:
    if isinstance(outcome, Error):
        return outcome
    for cause in (*outcome.warnings, *recogniser.warnings(outcome.document)):
        warn(f"{path}: {cause}")
    language = recogniser.language or outcome.document.language
    return replace(outcome.document, name=path.stem, media=path, language=language)
