"""Conditions on the hits of a search: in which documents, from whom, and how close together."""

import json
from collections.abc import Sequence
from fnmatch import fnmatchcase
from functools import reduce

import numpy as np

from pyhmmdist._runtime.array_file import unpack_strings
from pyhmmdist._runtime.arrays import Flags, Longs
from pyhmmdist._runtime.threads import stop_if_cancelled
from pyhmmdist.errors import warn
from pyhmmdist.graphs.arcs import TICKS_PER_SECOND
from pyhmmdist.indexing.segments.archive import AXIS_BITS, Archive, reading
from pyhmmdist.retrieval.catalogue import Catalogue
from pyhmmdist.retrieval.collecting import Listing, snippets_of
from pyhmmdist.retrieval.options import Options
from pyhmmdist.retrieval.table import Candidates

_LONGEST_REACH = 1 << (AXIS_BITS - 1)  # ticks; no document is longer, and no two are as close
_SPEAKERS_NAMED = 10  # in a warning


class Conditions:
    """Filters the listings of one search. It warns of a condition that nothing could meet."""

    def __init__(
        self, archive: Archive, catalogue: Catalogue, options: Options, term_count: int
    ) -> None:
        self._archive, self._catalogue, self._options = archive, catalogue, options
        self._term_count = term_count
        self._speakers = {name.casefold() for name in options.speaker or ()}
        self._is_included = _matching(catalogue.names, options.include) if options.include else None
        if options.speaker:
            _warn_of_strangers(archive, options.speaker)
        if options.near is not None and term_count < 2:
            warn("near compares the places of several terms, so it changes nothing for one")

    def applied(self, listings: Sequence[Listing]) -> list[Listing]:
        """The document and speaker come first, so that one speaker must say all the terms."""
        tables = [self._selected(rows) for _, rows in listings]
        if self._options.needs_all_terms and tables:
            if len(tables) < self._term_count:  # A term was refused, so no document has them all.
                return []
            tables = self._in_common_documents(tables)
            if self._options.near is not None:
                tables = self._close_together(tables, self._options.near)
        return [Listing(term, rows) for (term, _), rows in zip(listings, tables, strict=True)]

    def _selected(self, found: Candidates) -> Candidates:
        if self._is_included is not None:
            found = found.take(self._is_included[self._catalogue.documents_at(found.starts)])
        if self._speakers:
            stop_if_cancelled()
            speakers = (snippet["speaker"] for snippet in snippets_of(self._archive, found))
            is_wanted = [bool(name) and name.casefold() in self._speakers for name in speakers]
            found = found.take(np.array(is_wanted, bool))
        return found

    def _in_common_documents(self, tables: Sequence[Candidates]) -> list[Candidates]:
        documents = [self._catalogue.documents_at(found.starts) for found in tables]
        common = reduce(np.intersect1d, documents)
        return [
            found.take(np.isin(numbers, common))
            for found, numbers in zip(tables, documents, strict=True)
        ]

    def _close_together(self, tables: Sequence[Candidates], seconds: float) -> list[Candidates]:
        """Keep the rows that lie in some window of so many seconds that has every term."""
        reach = int(min(seconds * TICKS_PER_SECOND + 1e-6, _LONGEST_REACH))  # 0.29 × 100 < 29
        moments = [moments_of(self._archive, self._catalogue, found) for found in tables]
        # Any such window can be moved on until it opens at a hit.
        openings = np.unique(np.concatenate(moments))
        for term_moments in moments:
            openings = openings[_any_between(np.sort(term_moments), openings, openings + reach)]
        return [
            found.take(_any_between(openings, term_moments - reach, term_moments))
            for found, term_moments in zip(tables, moments, strict=True)
        ]


def moments_of(archive: Archive, catalogue: Catalogue, found: Candidates) -> Longs:
    """When each candidate begins, in ticks, on one line of time on which documents lie far apart.

    A transcript without times has those that its words would take to say.
    """
    stop_if_cancelled()
    seconds = np.array([snippet["start"] for snippet in snippets_of(archive, found)], float)
    estimates = catalogue.ticks_into_document(found.starts)
    ticks = np.where(np.isnan(seconds), estimates, np.rint(seconds * TICKS_PER_SECOND))
    moments: Longs = (catalogue.documents_at(found.starts) << AXIS_BITS) + ticks.astype(np.int64)
    return moments


def speakers_of(archive: Archive) -> list[str]:
    """Every speaker that some transcript names, in order of appearance."""
    names: dict[str, None] = {}
    for segment in archive.segments:
        if "words.speaker" in segment.arrays:
            with reading(segment):
                lists = unpack_strings(segment.arrays, "documents.speakers", range(len(segment)))
                for listed in filter(None, dict.fromkeys(lists)):
                    names |= dict.fromkeys(json.loads(listed))
    return list(names)


def _any_between(ordered: Longs, lows: Longs, highs: Longs) -> Flags:
    is_between: Flags = ordered.searchsorted(highs, "right") > ordered.searchsorted(lows)
    return is_between


def _matching(names: Sequence[str], patterns: Sequence[str]) -> Flags:
    """Which documents' names match a pattern, either whole or without their folders."""
    is_included = np.zeros(len(names), bool)
    for pattern in patterns:
        stop_if_cancelled()
        matches = [
            fnmatchcase(name, pattern) or fnmatchcase(name.rpartition("/")[2], pattern)
            for name in names
        ]
        if names and not any(matches):
            warn(f"no document's name matches {pattern!r}; they have names such as {names[0]!r}")
        is_included |= np.array(matches, bool)
    return is_included


def _warn_of_strangers(archive: Archive, wanted: Sequence[str]) -> None:
    known = speakers_of(archive)
    folded = {name.casefold() for name in known}
    listed = ", ".join(known[:_SPEAKERS_NAMED]) + (", ..." if len(known) > _SPEAKERS_NAMED else "")
    for name in wanted:
        if name.casefold() not in folded:
            warn(f"no speaker is called {name!r}; the transcripts name {listed or 'none'}")
