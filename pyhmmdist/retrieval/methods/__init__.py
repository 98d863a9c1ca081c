"""The ways to search, a module for each paper, and what it takes to run one on many terms."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from importlib import import_module
from typing import Protocol, TypeVar

from pyhmmdist._runtime.lazy import lazy
from pyhmmdist._runtime.terminal import progress
from pyhmmdist._runtime.threads import Workers, thread_map, worker_count
from pyhmmdist.errors import FileError, InputError
from pyhmmdist.indexing.segments.archive import Archive
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.retrieval.candidates.cascade import ExpandedPieces
from pyhmmdist.retrieval.collecting import Listing
from pyhmmdist.retrieval.examples import Example
from pyhmmdist.retrieval.options import METHODS, Options, parse_method
from pyhmmdist.retrieval.spellings.text_search import Comparisons, TextSearch

Result = TypeVar("Result")
OnError = Callable[[InputError], object]

_TERMS_WORTH_A_BAR = 20


class Collection:
    """An archive with its model, and all that searching it has cached. Threads may share one."""

    def __init__(self, model: AcousticModel, archive: Archive) -> None:
        self.model, self.archive = model, archive
        self.expanded_pieces: ExpandedPieces = {}
        self._comparisons: dict[str, Comparisons] = {}

    def __reduce__(self) -> tuple[object, ...]:
        return Collection, (self.model, self.archive)

    @lazy
    def text_search(self) -> TextSearch:
        return TextSearch(self.archive.text)

    def comparisons(self, distance: str) -> Comparisons:
        if distance not in self._comparisons:
            self._comparisons.setdefault(distance, Comparisons(self.model, distance))
        return self._comparisons[distance]


class SearchMethod(Protocol):
    """Finds terms in one collection, with one set of options. Threads may share one."""

    batch_size: int = 1  # of the terms that are best searched for together

    def listing(
        self, text: str | None, workers: Workers, examples: Sequence[Example] = ()
    ) -> Listing:
        """Search for a typed term, for examples, or for both as one query."""

    def listings(self, texts: Sequence[str], workers: Workers) -> list[Listing | InputError]:
        return [attempt(self.listing, text, workers) for text in texts]


def attempt(work: Callable[..., Result], *arguments: object) -> Result | InputError:
    """A bad term must not lose the others. A bad file is no fault of the term."""
    try:
        return work(*arguments)
    except FileError:
        raise
    except InputError as error:
        return error


def open_method(collection: Collection, options: Options) -> SearchMethod:
    module, name = METHODS[parse_method(options.method).name].home.split(".")
    method: SearchMethod = getattr(import_module(f"{__name__}.{module}"), name)(collection, options)
    return method


def each_text(
    work: Callable[[str, Workers], Result], texts: Sequence[str], options: Options
) -> Iterator[Result]:
    return each_batch(lambda some, workers: [attempt(work, some[0], workers)], texts, options, 1)


def each_batch(
    work: Callable[[Sequence[str], Workers], Sequence[Result | InputError]],
    texts: Sequence[str],
    options: Options,
    most: int,
) -> Iterator[Result]:
    """Many terms share the cores a batch each; a few share them a piece of the archive each."""
    cores = worker_count(options.workers)
    outer, inner = (cores, 1) if len(texts) >= cores else (1, cores)
    count = min(outer * math.ceil(len(texts) / (outer * most)), len(texts))
    batches = (texts[n * len(texts) // count : (n + 1) * len(texts) // count] for n in range(count))
    workers, bar = Workers(inner, options.executor), progress("Searching", len(texts), "term")
    with bar if len(texts) >= _TERMS_WORTH_A_BAR else contextlib.nullcontext(int) as advance:
        for outcomes in thread_map(lambda some: work(some, workers), batches, outer):
            for outcome in outcomes:
                if not isinstance(outcome, InputError):
                    yield outcome
                elif options.on_error is None:
                    raise outcome
                else:
                    options.on_error(outcome)
            advance(len(outcomes))
