"""From spans of the archive to where they are and what was heard there."""

from typing import Any

import numpy as np

from pyhmmdist._runtime.arrays import Longs
from pyhmmdist.graphs.arcs import TICKS_PER_SECOND, Runs
from pyhmmdist.indexing.segments.archive import Archive, reading
from pyhmmdist.indexing.segments.axis import true_spans
from pyhmmdist.indexing.segments.concordance import SLOT_MASK
from pyhmmdist.indexing.segments.segment import Segment, Streams
from pyhmmdist.language.splitting import CONTINUES, split_words
from pyhmmdist.retrieval.table import NOWHERE

_CONTEXT_TOKENS = 6
_CONTEXT_CHARACTERS = 20  # in text without spaces

Snippet = dict[str, Any]  # the fields of a Hit that depend only on where it is


def snippets_at(archive: Archive, starts: Longs, ends: Longs) -> list[Snippet]:
    snippets: list[Snippet] = [{} for _ in range(len(starts))]
    for segment, which, ticks in archive.split(starts):
        with reading(segment):
            documents = segment.documents_at(ticks)
            end_ticks = ticks + (ends - starts)[which]
            has_words = segment.arrays["documents.streams"][documents] & Streams.WORDS.value > 0
            for chain, some in (("words", has_words), ("phones", ~has_words)):
                if some.any():
                    made = _snippets(segment, chain, documents[some], ticks[some], end_ticks[some])
                    for number, snippet in zip(which[some].tolist(), made, strict=True):
                        snippets[number] = snippet
    return snippets


def _snippets(
    segment: Segment, chain: str, documents: Longs, starts: Longs, ends: Longs
) -> list[Snippet]:
    times = true_spans(segment, documents, Runs(starts, ends))
    rows, snippets = _quotes(segment, chain, documents, starts, ends)
    for snippet, *place in zip(
        snippets,
        segment.names(documents),
        segment.media(documents),
        (times.firsts / TICKS_PER_SECOND).tolist(),
        (times.stops / TICKS_PER_SECOND).tolist(),
        segment.speakers(documents, rows) if chain == "words" else [None] * len(rows),
        strict=True,
    ):
        snippet["doc"], snippet["media"], snippet["start"], snippet["end"], snippet["speaker"] = (
            place
        )
    untimed = segment.arrays["documents.streams"][documents] & Streams.UNTIMED.value
    for number in untimed.nonzero()[0].tolist():
        line = int(segment.arrays[f"{chain}.line"][rows[number]])
        snippets[number] |= {"start": None, "end": None, "line": line}
    return snippets


def _quotes(
    segment: Segment, chain: str, documents: Longs, starts: Longs, ends: Longs
) -> tuple[Longs, list[Snippet]]:
    """The first row of each span, and the tokens in and around it."""
    arrays = segment.arrays
    offsets = arrays[f"{chain}.offsets"]
    lowest, highest = (
        offsets[documents].astype(np.int64),
        offsets[documents + 1].astype(np.int64) - 1,
    )
    firsts = np.minimum(np.maximum(segment.rows_before(chain, starts + 1) - 1, lowest), highest)
    stops = np.minimum(np.maximum(segment.rows_before(chain, ends), firsts), highest)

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
    sizes = around.stops - around.firsts
    bounds = np.array([around.firsts, firsts, stops, around.stops]) + (
        sizes.cumsum() - around.stops
    )
    return firsts, [
        {
            "before": " ".join(tokens[low:first]),
            "heard": " ".join(tokens[first:stop]),
            "after": " ".join(tokens[stop:high]),
        }
        for low, first, stop, high in bounds.T.tolist()
    ]


def narrow_to_words(snippets: list[Snippet], firsts: Longs, lasts: Longs) -> None:
    """In text without spaces, make each snippet cover just its run of words and their time.

    A token there is a whole clause. Elsewhere a snippet keeps its tokens whole, as in "pre-COVID".
    """
    for snippet, first, last in zip(snippets, firsts.tolist(), lasts.tolist(), strict=True):
        if first == NOWHERE or (heard := snippet["heard"]).isascii():
            continue
        words = split_words(heard)
        last_token = heard.rfind(" ") + 1
        start = first & SLOT_MASK
        stop = sum(word.start < last_token for word in words) + (last & SLOT_MASK) + 1
        if not start < stop <= len(words):
            continue
        while start and words[start].marks & CONTINUES:
            start -= 1
        while stop < len(words) and words[stop].marks & CONTINUES:
            stop += 1
        if snippet["start"] is not None and stop - start < len(words):
            begun, pace = snippet["start"], (snippet["end"] - snippet["start"]) / len(words)
            snippet["start"], snippet["end"] = (round(begun + pace * n, 2) for n in (start, stop))
        begin = words[start].start if start else 0
        end = words[stop - 1].stop if stop < len(words) else len(heard)
        snippet["heard"] = heard[begin:end]
        if stop - start < len(words):
            before, after = (
                f"{snippet['before']} {heard[:begin]}",
                f"{heard[end:]} {snippet['after']}",
            )
            snippet["before"] = before.strip()[-_CONTEXT_CHARACTERS:]
            snippet["after"] = after.strip()[:_CONTEXT_CHARACTERS]
