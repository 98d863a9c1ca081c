"""Documents that can be searched, wherever they are kept."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Protocol, TypeVar

import numpy as np

from pyhmmdist._runtime.progress import progress
from pyhmmdist._runtime.threads import thread_map, worker_count
from pyhmmdist.errors import FileError, InputError, warn
from pyhmmdist.formats.text import StrPath
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.retrieval.evidence import Term, metric_for, prepare_term
from pyhmmdist.retrieval.explain import align_phones
from pyhmmdist.retrieval.finder import Finder, to_hits
from pyhmmdist.retrieval.hit import Hit, PhonePair
from pyhmmdist.retrieval.matching.cascade import Crew
from pyhmmdist.retrieval.options import DEFAULT_DISTANCE, METHODS, Options
from pyhmmdist.retrieval.scoring.calibration import Calibration, built_in_calibration
from pyhmmdist.retrieval.scoring.fitting import Example, fit
from pyhmmdist.retrieval.segments.segment import Segment
from pyhmmdist.retrieval.segments.shelf import Shelf
from pyhmmdist.retrieval.storage.identity import identity

Result = TypeVar("Result")
OnError = Callable[[InputError], object]

_TERMS_WORTH_A_BAR = 20
_CALIBRATION_CANDIDATES = 60


class Judge(Protocol):
    """Knows where terms are really spoken, as `pyhmmdist.evaluation.Reference` does."""

    @property
    def terms(self) -> list[str]: ...

    def judge(self, hits: Iterable[Hit]) -> list[bool | None]: ...


class Archive:
    def __init__(self, model: AcousticModel, segments: Sequence[Segment]) -> None:
        self.model = model
        self._shelf = Shelf(segments)

    def search(
        self,
        terms: str | Iterable[str],
        *,
        top: int | None = None,
        sensitivity: float = 1.0,
        whole_words: bool = False,
        listen: bool = True,
        exhaustive: bool = False,
        method: str = METHODS[0],
        distance: str = DEFAULT_DISTANCE,
        max_distance: float | None = None,
        calibration: Calibration | StrPath | None = None,
        workers: int | None = None,
        executor: Executor | None = None,
        on_error: OnError | None = None,
    ) -> list[Hit]:
        """Find a term, or several. Hits come term by term, the likeliest first.

        Without `top` these are the hits that are believed; with it, the best so many of each
        term. `sensitivity` above 1 believes more hits, and `max_distance` believes all that are
        that close. `listen` checks the best candidates against the audio, where the index was
        made from it. `exhaustive` skips the filter. A term that cannot be searched for raises an
        InputError, or is handed to `on_error` while the others go on.
        """
        options = Options(
            top, method, distance, whole_words, sensitivity, max_distance, listen, exhaustive
        )
        finder = Finder(self.model, self._shelf, options, self._checked(calibration, options))
        found = self._each_term(finder.hits, terms, options, Crew(workers, executor), on_error)
        return [hit for hits in found for hit in hits]

    def explain(self, hit: Hit) -> list[PhonePair]:
        """Align the phones of a hit's term with those of what was heard."""
        return align_phones(self.model, hit.term, hit.heard)

    def calibrate(
        self,
        reference: Judge,
        *,
        method: str = METHODS[0],
        distance: str = DEFAULT_DISTANCE,
        workers: int | None = None,
        on_error: OnError | None = None,
    ) -> Calibration:
        """Fit scores to this model and these sources, given where some terms are really spoken."""
        if method == "posterior":
            raise InputError("the method posterior has nothing to calibrate")
        options = Options(method=method, distance=distance)
        start = replace(built_in_calibration(), model=identity(self.model), distance=distance)
        return fit(self._examples(reference, options, start, workers, on_error), method, start)

    def _examples(
        self,
        reference: Judge,
        options: Options,
        calibration: Calibration,
        workers: int | None = None,
        on_error: OnError | None = None,
    ) -> list[Example]:
        options = replace(options, top=_CALIBRATION_CANDIDATES)
        finder = Finder(self.model, self._shelf, options, calibration)

        def example(term: Term, crew: Crew) -> Example:
            evidence, scores = finder.weigh(term, crew)
            hits = to_hits(evidence, scores, options)
            right = np.full(len(scores), np.nan)
            right[np.argsort(-scores, kind="stable")] = np.array(reference.judge(hits), float)
            return Example(evidence, right)

        return list(self._each_term(example, reference.terms, options, Crew(workers), on_error))

    def _each_term(
        self,
        work: Callable[[Term, Crew], Result],
        terms: str | Iterable[str],
        options: Options,
        crew: Crew,
        on_error: OnError | None,
    ) -> Iterator[Result]:
        """Many terms share the cores a term each; a few share them a piece of the archive each."""
        texts = list(dict.fromkeys([terms] if isinstance(terms, str) else terms))
        metric_for(self.model, options)  # Its table is made here, under a progress bar.
        workers = worker_count(crew.workers)
        outer, inner = (workers, 1) if len(texts) >= workers else (1, workers)

        def attempt(text: str) -> Result | InputError:
            try:
                return work(prepare_term(self.model, text, options), replace(crew, workers=inner))
            except InputError as error:
                if on_error is None or isinstance(error, FileError):
                    raise
                return error

        with contextlib.ExitStack() as stack:
            many = len(texts) >= _TERMS_WORTH_A_BAR
            advance = (
                stack.enter_context(progress("Searching", len(texts), "term")) if many else None
            )
            for outcome in thread_map(attempt, texts, outer):
                if not isinstance(outcome, InputError):
                    yield outcome
                elif on_error is not None:
                    on_error(outcome)
                if advance:
                    advance(1)

    def _checked(self, given: Calibration | StrPath | None, options: Options) -> Calibration:
        if not isinstance(given, Calibration):
            given = built_in_calibration() if given is None else Calibration.load(given)
        strangers = [
            *[f"the model {self.model.name}"] * (given.model != identity(self.model)),
            *[f"the distance {options.distance}"] * (given.distance != options.distance),
        ]
        if strangers and options.method != "posterior":
            warn(
                f"scores were not calibrated for {' or '.join(strangers)}, so they are only rough "
                "probabilities; `pyhmmdist calibrate` fits your own"
            )
        return given
