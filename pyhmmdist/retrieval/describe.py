"""From places on the shelf to hits that say where they are and what was heard there."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pyhmmdist._runtime.arrays import Longs
from pyhmmdist.graphs.arcs import TICKS_PER_SECOND
from pyhmmdist.graphs.runs import Runs
from pyhmmdist.retrieval.segments.segment import Segment, Streams
from pyhmmdist.retrieval.segments.shelf import Shelf, reading

_CONTEXT_TOKENS = 6

Place = dict[str, Any]  # the fields of a Hit that depend only on where it is


def describe(shelf: Shelf, starts: Longs, ends: Longs) -> list[Place]:
    places: dict[int, Place] = {}
    for segment, which, own in shelf.split(starts):
        with reading(segment):
            described = _describe(segment, own, own + (ends - starts)[which])
            places.update(zip(which.tolist(), described, strict=True))
    return [places[number] for number in range(len(starts))]


def _describe(segment: Segment, starts: Longs, ends: Longs) -> list[Place]:
    documents = segment.documents_at(starts)
    streams = segment.arrays["documents.streams"][documents]
    origins = segment.arrays["documents.start"][documents]
    places: list[Place] = [
        {"doc": name, "media": media, "start": start, "end": end}
        for name, media, start, end in zip(
            segment.names(documents),
            segment.media(documents),
            ((starts - origins) / TICKS_PER_SECOND).tolist(),
            ((ends - origins) / TICKS_PER_SECOND).tolist(),
            strict=True,
        )
    ]
    has_words = streams & Streams.WORDS.value > 0
    for chain, chosen in (("words", has_words), ("phones", ~has_words)):
        if len(which := np.flatnonzero(chosen)):
            quotes = _quotes(segment, chain, documents[which], starts[which], ends[which])
            for number, (row, quote) in zip(which.tolist(), quotes, strict=True):
                places[number] |= quote
                if int(streams[number]) & Streams.UNTIMED.value:
                    line = int(segment.arrays[f"{chain}.line"][row])
                    places[number] |= {"start": None, "end": None, "line": line}
    return places


def _quotes(
    segment: Segment, chain: str, documents: Longs, starts: Longs, ends: Longs
) -> Iterator[tuple[int, Place]]:
    """The first row of each span, and the tokens in and around it."""
    arrays = segment.arrays
    offsets = arrays[f"{chain}.offsets"]
    lowest, highest = (
        offsets[documents].astype(np.int64),
        offsets[documents + 1].astype(np.int64) - 1,
    )
    firsts = np.clip(segment.rows_before(chain, starts + 1) - 1, lowest, highest)
    stops = np.clip(segment.rows_before(chain, ends), firsts, highest)

    def is_grazed(rows: Longs) -> Any:
        begins, lengths = (
            arrays[f"{chain}.start"][rows].astype(np.int64),
            arrays[f"{chain}.length"][rows],
        )
        shared = np.minimum(ends, begins + lengths) - np.maximum(starts, begins)
        return (stops - firsts > 1) & (6 * shared < np.minimum(lengths, ends - starts))

    firsts = firsts + is_grazed(firsts)
    stops = stops - is_grazed(np.maximum(stops - 1, 0))
    around = Runs(
        np.maximum(firsts - _CONTEXT_TOKENS, lowest), np.minimum(stops + _CONTEXT_TOKENS, highest)
    )
    tokens = segment.tokens(chain, around)
    at = 0
    for low, first, stop, high in np.array([around.firsts, firsts, stops, around.stops]).T.tolist():
        begun, ended, after = at + first - low, at + stop - low, at + high - low
        quote = {
            "before": " ".join(tokens[at:begun]),
            "heard": " ".join(tokens[begun:ended]),
            "after": " ".join(tokens[ended:after]),
        }
        yield first, quote
        at = after
