"""What the methods of Shen, Iwata and Lee share: a pass over the archive, and its hits."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from pyhmmdist._runtime.arrays import Floats, Floats32, Longs
from pyhmmdist._runtime.threads import Workers
from pyhmmdist.graphs.dp.matches import Matches, join_matches
from pyhmmdist.graphs.dp.state_pattern import MOST_PHONES, pronounce_term
from pyhmmdist.indexing.segments.archive import AXIS_BITS, reading
from pyhmmdist.indexing.segments.segment import Segment
from pyhmmdist.pronunciation.pronouncer import Pronunciation, display_text
from pyhmmdist.retrieval.collecting import Listing, choose_by_score, combine
from pyhmmdist.retrieval.examples import Example
from pyhmmdist.retrieval.examples.readings import Interpreter
from pyhmmdist.retrieval.methods import Collection, SearchMethod
from pyhmmdist.retrieval.options import MOST_HITS, Options, parse_method
from pyhmmdist.retrieval.table import Candidates

Rows = TypeVar("Rows")
PieceMatcher = Callable[[Segment, Rows, int], Matches]  # The number is of the matches wanted.

_PIECE = 1 << 15  # rows
_OVERLAP = 4 * MOST_PHONES
_LEAST_LIMIT = 1000  # An average needs each query's score at the others' good places.
_LEAST_PRONUNCIATION = 0.2  # relative to the likeliest


class LinearSearch(SearchMethod):
    """Scans the whole archive for a term, or for spoken examples, and combines what each finds."""

    def __init__(self, collection: Collection, options: Options) -> None:
        model, archive = collection.model, collection.archive
        self._model, self._archive, self._options = model, archive, options
        self._method = parse_method(options.method)
        self._interpreter = Interpreter(model, archive)

    def listing(
        self, text: str | None, workers: Workers, examples: Sequence[Example] = ()
    ) -> Listing:
        name = examples[0].name if text is None else display_text(text)
        examples = [self._interpreted(example) for example in examples]
        for limit in max(self._options.top or 0, _LEAST_LIMIT), MOST_HITS + 1:
            parts = [self._spoken(example, limit, workers) for example in examples]
            if text is not None:
                pronunciations = pronounce_term(self._model, text)
                pronunciations = [
                    pronunciation
                    for pronunciation in pronunciations
                    if pronunciation.probability >= _LEAST_PRONUNCIATION
                ]
                parts.append(
                    combine(
                        [
                            self._typed(pronunciation, limit, workers)
                            for pronunciation in pronunciations
                        ],
                        "maximum",
                    )
                )
            scored = combine(parts, self._options.combine)
            listing = choose_by_score(self._archive, name, scored, self._options)
            if self._options.top or 2 * len(listing.rows) < limit:
                break
        return listing

    @abstractmethod
    def _typed(self, spoken: Pronunciation, limit: int, workers: Workers) -> Candidates: ...

    @abstractmethod
    def _spoken(self, example: Example, limit: int, workers: Workers) -> Candidates: ...

    def _interpreted(self, example: Example) -> Example:
        if example.features is None:
            return example
        return replace(example, readings=self._interpreter.weigh([example]))

    def _pieces(self, table: str) -> Iterator[tuple[int, slice]]:
        return self._archive.pieces(table, _PIECE, _OVERLAP)

    def _scan(
        self,
        match: PieceMatcher[Rows],
        pieces: Iterable[tuple[int, Rows]],
        limit: int,
        workers: Workers,
    ) -> Matches:
        tasks = (
            partial(_match_piece, match, self._archive.segments[number], number, rows, limit)
            for number, rows in pieces
        )
        return join_matches(list(workers.run(tasks))).best(limit)


def rated(matches: Matches, distances: Floats, phones: int, weights: Sequence[float]) -> Candidates:
    """Guess the log odds from the distance and the query's length."""
    bias, slope, by_length = weights
    log_odds = bias - slope * distances + by_length * np.log(np.clip(phones, 2, 12))
    spans = {"starts": matches.starts, "ends": matches.ends}
    return Candidates.of(len(log_odds), **spans, distances=distances.clip(0), log_odds=log_odds)


def troughs(costs: Floats | Floats32, count: int) -> Longs:
    """Where the `count` lowest local minima are. Ties go to the first, on every platform."""
    low, falls = costs < np.inf, costs[1:] < costs[:-1]
    low[1:] &= falls
    low[:-1] &= ~falls
    places = np.flatnonzero(low)
    if count < len(places):
        places = places[costs[places] <= np.partition(costs[places], count)[count]]
    return places[np.argsort(costs[places], kind="stable")[:count]]


def _match_piece(
    match: PieceMatcher[Rows], segment: Segment, number: int, rows: Rows, limit: int
) -> Matches:
    with reading(segment):
        costs, starts, ends = match(segment, rows, 2 * limit)  # Some will overlap.
    shift = number << AXIS_BITS
    return Matches(costs, starts + shift, np.maximum(ends, starts + 1) + shift)
