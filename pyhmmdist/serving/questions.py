"""What each address of the API answers, as a record for JSON. Nothing here knows of HTTP."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from pyhmmdist.errors import FileError, InputError
from pyhmmdist.formats.evaluation.term_lists import GlossaryRow, search_rows
from pyhmmdist.formats.media import open_media
from pyhmmdist.graphs.hypotheses import Track
from pyhmmdist.indexing.segments.archive import reading
from pyhmmdist.indexing.segments.stored_words import stored_words
from pyhmmdist.reports.hits import document_record, record_of
from pyhmmdist.reports.names import name_record
from pyhmmdist.retrieval.collecting import Listing
from pyhmmdist.retrieval.conditions import speakers_of
from pyhmmdist.retrieval.options import Options
from pyhmmdist.retrieval.searcher import Searcher

Record = dict[str, Any]

_PARAMETERS = {
    *("q", "is", "not", "top", "sensitivity", "whole_words"),
    *("all_match", "near", "speaker", "include"),
    *("doc", "namesake", "offset", "limit", "token"),
}
_MOST_VALUES = 100  # of one parameter, such as the terms
_MOST_IN_A_PAGE = 1000
_SAMPLED_PLACES = 100
_LONG_PAUSE = 2.0  # seconds; it ends a paragraph
_PARAGRAPH_WORDS = 40  # After so many a sentence's end closes a paragraph; after twice, any word.
_SENTENCE_ENDS = tuple(".?!。？！")


class NotFoundError(InputError):
    """A document or a recording that the sources do not have."""


class Parameters:
    """The values that a request gives for each name. A value that cannot be used is refused."""

    def __init__(self, values: Mapping[str, Sequence[str]]) -> None:
        if unknown := values.keys() - _PARAMETERS:
            raise InputError(f"there is no parameter {min(unknown)!r}")
        self._values = values

    def texts(self, name: str) -> list[str]:
        if len(texts := self._values.get(name, ())) > _MOST_VALUES:
            raise InputError(f"{name} may be given {_MOST_VALUES} times at most")
        return [text for text in texts if text]

    def text(self, name: str) -> str | None:
        return next(reversed(self.texts(name)), None)

    def flag(self, name: str) -> bool:
        if (text := self.text(name)) not in (None, "0", "1", "false", "true"):
            raise InputError(f"{name} must be true or false, not {text!r}")
        return text in ("1", "true")

    def number(self, name: str) -> float | None:
        try:
            return None if (text := self.text(name)) is None else float(text)
        except ValueError:
            raise InputError(f"{name} must be a number, not {text!r}") from None

    def count(self, name: str, default: int, least: int = 0, most: int = 10**9) -> int:
        if (number := self.number(name)) is None:
            return default
        if not (number.is_integer() and least <= number <= most):
            raise InputError(f"{name} must be a whole number from {least} to {most:,}")
        return int(number)

    def page(self, usual_size: int) -> slice:
        offset = self.count("offset", 0)
        return slice(offset, offset + self.count("limit", usual_size, 1, _MOST_IN_A_PAGE))

    def terms(self) -> list[GlossaryRow]:
        """The terms, with the spellings that were ticked in or out. None is ever read as a path."""
        if not (rows := search_rows(self.texts("q"))):
            raise InputError("give a term to search for, as q")
        wrong, excluded = self._ticked("is", len(rows)), self._ticked("not", len(rows))
        return [
            row._replace(wrong=(*row.wrong, *ticked_in), excluded=(*row.excluded, *ticked_out))
            for row, ticked_in, ticked_out in zip(rows, wrong, excluded, strict=True)
        ]

    def options(self, defaults: Options) -> Options:
        sensitivity = self.number("sensitivity")
        return replace(
            defaults,
            top=self.count("top", 0, 1) or None,
            sensitivity=defaults.sensitivity if sensitivity is None else sensitivity,
            whole_words=self.flag("whole_words"),
            all_match=self.flag("all_match"),
            near=self.number("near"),
            speaker=self.texts("speaker"),
            include=self.texts("include"),
        )

    def _ticked(self, name: str, term_count: int) -> list[list[str]]:
        """Each term's spellings, from values such as "0:Joyant" for the first term."""
        spellings: dict[str, list[str]] = {str(number): [] for number in range(term_count)}
        for text in self.texts(name):
            number, _, spelling = text.partition(":")
            if number not in spellings or not spelling.strip():
                raise InputError(f"{name} must be a term's number and a spelling, as in 0:Joyant")
            spellings[number].append(spelling)
        return list(spellings.values())


def search(searcher: Searcher, asked: Parameters, defaults: Options) -> Record:
    """The hits that the command would print, perhaps of one document only."""
    page, listings = asked.page(100), searcher.listings(asked.terms(), asked.options(defaults))
    if asked.text("doc"):
        document, owners = _document(searcher, asked), searcher.catalogue.documents_at
        listings = [
            Listing(term, rows.take(owners(rows.starts) == document)) for term, rows in listings
        ]
    shown, total = [], 0
    for term, rows in listings:
        part = slice(max(page.start - total, 0), max(page.stop - total, 0))
        shown.append(Listing(term, rows.take(part)))
        total += len(rows)
    return paged("hits", list(map(record_of, searcher.hits(shown))), page, total)


def rank(searcher: Searcher, asked: Parameters, defaults: Options) -> Record:
    page, options = asked.page(10), asked.options(defaults)
    ranking, catalogue = searcher.ranking(asked.terms(), options), searcher.catalogue
    total = len(ranking.numbers[: options.top])
    shown = slice(page.start, min(page.stop, total))
    records = [
        document_record(found) | {"namesake": catalogue.called(found.doc).index(number)}
        for number, found in zip(ranking.numbers[shown], ranking.documents(shown), strict=True)
    ]
    return paged("documents", records, page, total) | {"hit_count": ranking.hit_count}


def spellings(searcher: Searcher, asked: Parameters, defaults: Options) -> Record:
    """Each term's other spellings, with the share of each one's places that a search lists."""
    terms, records = asked.terms(), []
    for name in searcher.names(terms, defaults):
        records.append(record := name_record(name))
        for spelling, fields in zip(name.spellings, record["spellings"], strict=True):
            sample = spelling.examples(_SAMPLED_PLACES)
            fields["listed"] = sum(hit.detected for hit in sample) / max(len(sample), 1)
    return {"names": records, "glossary": [row._asdict() for row in terms]}


def transcript(searcher: Searcher, asked: Parameters, defaults: Options) -> Record:
    """A document's words in paragraphs, and whether its recording is "audio" or "video"."""
    page, paragraphs = asked.page(_MOST_IN_A_PAGE), []
    for segment, number in searcher.catalogue.channels(_document(searcher, asked)):
        with reading(segment):
            track = stored_words(segment, number)
        paragraphs += [(track.starts[rows[0]], track, rows) for rows in _split(track) if track]
    paragraphs.sort(key=itemgetter(0))
    records = [_paragraph(track, rows) for _, track, rows in paragraphs[page]]
    try:
        _, kind = recording(searcher, asked)
    except NotFoundError:
        kind = None
    return paged("paragraphs", records, page, len(paragraphs)) | {"recording": kind}


def info(searcher: Searcher, asked: Parameters, defaults: Options) -> Record:
    archive = searcher.archive
    return {
        "documents": len(searcher.catalogue.names),
        "seconds": round(archive.seconds, 2),
        "speakers": speakers_of(archive)[:_MOST_IN_A_PAGE],
    }


def recording(searcher: Searcher, asked: Parameters) -> tuple[Path, str]:
    """The file of a document's recording, and whether that is "audio" or "video".

    It must open as a recording, since a link or an index from elsewhere could name any file.
    """
    segment, number = searcher.catalogue.channels(_document(searcher, asked))[0]
    with reading(segment):
        (path,) = segment.media(np.array([number]))
    try:
        if path is not None:
            with open_media(path) as container:
                if container.streams.audio:
                    pictures = container.streams.video  # A podcast's cover is one, but has no rate.
                    return path, "video" if any(one.average_rate for one in pictures) else "audio"
    except FileError:
        pass
    raise NotFoundError("this document has no recording that can be read")


def _document(searcher: Searcher, asked: Parameters) -> int:
    name, namesake = asked.text("doc") or "", asked.count("namesake", 0)
    if namesake >= len(numbers := searcher.catalogue.called(name)):
        raise NotFoundError(f"no document is called {name!r}")
    return numbers[namesake]


def paged(name: str, records: Sequence[Record], page: slice, total: int) -> Record:
    return {"total": total, "next": page.stop if page.stop < total else None, name: records}


def _split(track: Track | None) -> list[range]:
    """The words of each paragraph. Without times, a line is one."""
    if track is None:
        return []
    tokens, speakers = track.tokens, track.speakers or [None] * len(track.tokens)
    is_apart = (track.starts[1:] - track.ends[:-1] > (_LONG_PAUSE if track.timed else 0)).tolist()
    paragraphs, first = [], 0
    for row in range(1, len(tokens) + 1):
        size = _PARAGRAPH_WORDS * (1 if tokens[row - 1].endswith(_SENTENCE_ENDS) else 2)
        is_full = row == len(tokens) or row - first >= size
        if is_full or is_apart[row - 1] or speakers[row] != speakers[first]:
            paragraphs.append(range(first, row))
            first = row
    return paragraphs


def _paragraph(track: Track, rows: range) -> Record:
    words = slice(rows.start, rows.stop)
    return {
        "speaker": track.speakers and track.speakers[rows.start],
        "line": None if track.timed else int(track.starts[rows.start]),
        "words": track.tokens[words],
        "starts": track.starts[words].tolist() if track.timed else None,
        "ends": track.ends[words].tolist() if track.timed else None,
    }
