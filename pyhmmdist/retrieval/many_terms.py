"""Working through a list of terms."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from pyhmmdist._runtime.terminal import progress
from pyhmmdist._runtime.threads import Workers, thread_map, worker_count
from pyhmmdist.errors import InputError
from pyhmmdist.retrieval.methods import attempt
from pyhmmdist.retrieval.options import Options

Result = TypeVar("Result")
OnError = Callable[[InputError], object]

_TERMS_WORTH_A_BAR = 20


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
