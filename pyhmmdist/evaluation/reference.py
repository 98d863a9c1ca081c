"""What hits are judged against, and the files that it and the hits are read from.

Terms are found in a transcript, and hits claim those places, by the rules of NIST's KWSEval.
"""

import math
import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from pyhmmdist._runtime.lazy import lazy
from pyhmmdist.errors import FileError, InputError
from pyhmmdist.formats.evaluation import detections, nist
from pyhmmdist.formats.evaluation.detections import HitLike, channel_of, span_of
from pyhmmdist.formats.evaluation.nist import EcfExcerpt
from pyhmmdist.formats.evaluation.references import RttmTrack, is_rttm, read_rttm, read_table
from pyhmmdist.formats.evaluation.term_lists import read_terms
from pyhmmdist.formats.text import StrPath, parse_number, read_head, read_text
from pyhmmdist.formats.transcripts.ctm import is_ctm, read_ctm
from pyhmmdist.graphs.hypotheses import Track

TIME_SLACK = 1e-6  # seconds; decimal times are not exact in binary
_LONGEST_PAUSE = 0.5  # seconds between the words of a phrase
_TOLERANCE = 0.5  # seconds by which a hit's midpoint may lie outside an occurrence
_PIECES = {"words": r"\S+", "characters": r"\S", "non-ascii": r"[!-~]+|\S"}
SPLITS = tuple(_PIECES)
_TOTAL = re.compile(r"((grand )?total|sum|all):?", re.IGNORECASE)  # a row that adds up the others


@dataclass(frozen=True)
class Occurrence:
    """One place where a term is really spoken."""

    doc: str
    start: float  # seconds
    end: float
    channel: str | None = None


@dataclass(frozen=True)
class TextRules:
    """How the text of terms and transcripts is cut into the pieces that must agree."""

    split: str = "words"
    ignore_hyphens: bool = False
    case_sensitive: bool = False

    def __post_init__(self) -> None:
        if self.split not in SPLITS:
            raise InputError(f"split must be one of {', '.join(SPLITS)}, not {self.split!r}")

    def pieces(self, text: str) -> list[str]:
        text = unicodedata.normalize("NFC", text).replace("’", "'")
        if self.ignore_hyphens:
            text = text.replace("-", "")
        return re.findall(_PIECES[self.split], text if self.case_sensitive else text.casefold())


class _TimedPiece(NamedTuple):
    start: float
    end: float
    text: str


def find_occurrences(
    tracks: Iterable[RttmTrack], terms: Iterable[str], rules: TextRules
) -> dict[str, list[Occurrence]]:
    found: dict[str, list[Occurrence]] = {term: [] for term in terms}
    by_first_piece = defaultdict(list)
    for term in found:
        if pieces := rules.pieces(term):
            by_first_piece[pieces[0]].append((term, pieces))
    for track in tracks:
        words = list(_split(track.words, rules))
        for place, word in enumerate(words):
            for term, pieces in by_first_piece.get(word.text, ()):
                if (end := _phrase_end(words, place, pieces)) is not None:
                    found[term].append(Occurrence(track.doc, word.start, end, track.channel))
    return found


def _split(words: Track, rules: TextRules) -> Iterator[_TimedPiece]:
    """Cut words into pieces, which share their word's time equally."""
    starts, ends = words.starts.tolist(), words.ends.tolist()
    for start, end, text in zip(starts, ends, words.tokens, strict=True):
        pieces = rules.pieces(text) or [""]
        step = (end - start) / len(pieces)
        for place, piece in enumerate(pieces):
            yield _TimedPiece(start + place * step, start + (place + 1) * step, piece)


def _phrase_end(words: list[_TimedPiece], place: int, pieces: list[str]) -> float | None:
    """When a phrase that starts here ends, if it is said. Only disfluencies may interrupt it."""
    matched = 1
    while matched < len(pieces):
        place += 1
        if place == len(words):
            return None
        if words[place].start - words[place - 1].end > _LONGEST_PAUSE + TIME_SLACK:
            return None
        if words[place].text not in ("", pieces[matched]):
            return None
        matched += bool(words[place].text)
    return words[place].end


def same_channel(one: str | None, other: str | None) -> bool:
    return one is None or other is None or one == other


def claim_occurrences(ranked: Sequence[HitLike], occurrences: Sequence[Occurrence]) -> list[bool]:
    """Whether each hit, best first, claims an occurrence that no better hit has claimed."""
    unclaimed = defaultdict(list)
    for occurrence in occurrences:
        unclaimed[occurrence.doc].append(occurrence)
    return [_claim(hit, unclaimed[hit.doc]) for hit in ranked]


def _claim(hit: HitLike, unclaimed: list[Occurrence]) -> bool:
    middle, channel = sum(span_of(hit)) / 2, channel_of(hit)
    for place, occurrence in enumerate(unclaimed):
        near = occurrence.start - _TOLERANCE <= middle <= occurrence.end + _TOLERANCE
        if near and same_channel(channel, occurrence.channel):
            del unclaimed[place]
            return True
    return False


@dataclass(frozen=True, eq=False)
class Reference:
    """Where each term is really spoken.

    `seconds` of speech were searched, which term-weighted values need to know, in the documents
    `docs`, which the equal error rate needs. `groups` gives terms a group to be scored in.
    """

    occurrences: Mapping[str, Sequence[Occurrence]] = field(repr=False)
    seconds: float | None = None
    docs: Collection[str] | None = field(default=None, repr=False)
    groups: Mapping[str, str] = field(default_factory=dict, repr=False)
    _excerpts: Mapping[str, Sequence[EcfExcerpt]] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.seconds is not None and not 0 < self.seconds < math.inf:
            raise InputError(f"the duration must be a positive number of seconds: {self.seconds}")

    @classmethod
    def read(
        cls,
        path: StrPath,
        terms: StrPath | Iterable[str] | None = None,
        duration: StrPath | float | None = None,
        *,
        split: str = "words",
        ignore_hyphens: bool = False,
        group_by: str | None = None,
    ) -> "Reference":
        """Read an RTTM file, a CTM, or a table with the columns term, doc, start and end.

        `terms` are the terms, or a file of them: a NIST kwlist, or one a line. A table needs none.
        `duration` is seconds, a table with the columns doc and seconds, or a NIST ECF, outside
        whose excerpts nothing is scored. `split` is "words", "characters", or "non-ascii" to split
        only what is not ASCII into characters. `group_by` names a column of the table or an
        attribute in the kwlist; a column named "group" is the default.
        """
        rules, groups = TextRules(split, ignore_hyphens), {}
        if isinstance(terms, str | os.PathLike):
            if nist.is_kwlist(terms):
                kwlist = nist.read_kwlist(terms)
                terms = kwlist.terms
                rules = replace(rules, case_sensitive=kwlist.case_sensitive)
                groups = {
                    keyword.text: keyword.attributes[group_by]
                    for keyword in kwlist.keywords
                    if group_by in keyword.attributes
                }
            else:
                terms = read_terms(terms)
        occurrences, table_groups, docs = read_occurrences(path, terms, rules, group_by or "group")
        if group_by and not groups and not table_groups:
            raise InputError(
                f"no column of the reference or attribute of a term is named {group_by!r}"
            )

        seconds, listed_docs, excerpts = read_durations(duration)
        scored = {
            term: [o for o in found if _within(excerpts, o.doc, o.channel, o.start, o.end)]
            for term, found in occurrences.items()
        }
        return cls(scored, seconds, listed_docs or docs, groups or table_groups, excerpts)

    @property
    def terms(self) -> list[str]:
        return list(self.occurrences)

    def judge(self, hits: Iterable[HitLike]) -> list[bool | None]:
        """Whether each hit is right, in the order given.

        A hit is right if its midpoint is within 0.5 s of an occurrence that no better hit has.
        The answer is None for a term that the reference lacks, and outside an ECF's excerpts.
        """
        hits = with_known_names(self, hits)
        verdicts: list[bool | None] = [None] * len(hits)
        for term, places in rank_by_term(self, hits).items():
            ranked = [hits[place] for place in places]
            are_right = claim_occurrences(ranked, self.occurrences[term])
            for place, right in zip(places, are_right, strict=True):
                verdicts[place] = right
        return verdicts

    @lazy
    def _terms_by_spelling(self) -> dict[tuple[str, ...], str]:
        return {tuple(TextRules().pieces(term)): term for term in self.occurrences}

    @lazy
    def _docs(self) -> set[str]:
        spoken_in = (o.doc for occurrences in self.occurrences.values() for o in occurrences)
        return {*spoken_in, *(self.docs or ())}

    @lazy
    def _docs_by_spelling(self) -> dict[str, str]:
        return {_composed(doc): doc for doc in self._docs}


def with_known_names(reference: Reference, hits: Iterable[HitLike]) -> list[HitLike]:
    """Spell documents as the reference does: macOS may part an accent from its letter."""

    def renamed(hit: HitLike) -> HitLike:
        if hit.doc in reference._docs:
            return hit
        doc = reference._docs_by_spelling.get(_composed(hit.doc))
        if doc is None:
            return hit
        return detections.Detection(
            hit.term, doc, *span_of(hit), hit.score, hit.detected, channel_of(hit)
        )

    return list(map(renamed, hits))


def rank_by_term(reference: Reference, hits: Sequence[HitLike]) -> dict[str, list[int]]:
    """The places of each term's hits that can be scored, best first. Ties keep their order."""
    ranks = defaultdict(list)
    for place, hit in enumerate(hits):
        term: str | None = hit.term
        if term not in reference.occurrences:
            term = reference._terms_by_spelling.get(tuple(TextRules().pieces(hit.term)))
        is_scored = _within(reference._excerpts, hit.doc, channel_of(hit), *span_of(hit))
        if term is not None and is_scored:
            ranks[term].append(place)
    for places in ranks.values():
        places.sort(key=lambda place: -hits[place].score)
    return dict(ranks)


def _composed(doc: str) -> str:
    return unicodedata.normalize("NFC", str(doc))


def _within(
    excerpts: Mapping[str, Sequence[EcfExcerpt]] | None,
    doc: str,
    channel: str | None,
    start: float,
    end: float,
) -> bool:
    return excerpts is None or any(
        same_channel(channel, excerpt.channel)
        and excerpt.start - TIME_SLACK <= start
        and end <= excerpt.end + TIME_SLACK
        for excerpt in excerpts.get(doc, ())
    )


def read_hits(path: StrPath, terms: StrPath | None = None) -> list[detections.Detection]:
    """Read JSON Lines or a NIST kwslist. A kwlist as `terms` turns the latter's ids into text."""
    text = read_text(path)
    if not text.lstrip().startswith("<"):
        return detections.parse_json_lines(text, path)
    kwlist = nist.read_kwlist(terms) if terms and nist.is_kwlist(terms) else None
    return nist.read_kwslist(path, kwlist)


def is_transcript(path: StrPath) -> bool:
    """Whether a reference has all of the words, so that it must be told the terms."""
    head = _head(path)
    return is_rttm(head) or is_ctm(head)


def read_occurrences(
    path: StrPath, terms: Iterable[str] | None, rules: TextRules, group_column: str
) -> tuple[dict[str, list[Occurrence]], dict[str, str], set[str] | None]:
    """Each term's occurrences, each term's group, and all of the documents if the file knows."""
    if not is_transcript(path):
        return *_read_occurrence_table(path, terms, rules, group_column.lower()), None
    if terms is None:
        raise FileError(path, "is a transcript, so the terms to look for must be given too")
    if is_rttm(_head(path)):
        tracks = read_rttm(path)
    else:
        found = read_ctm(Path(path))
        tracks = [RttmTrack(one.name or "", None, words) for one in found for words in one.words]
    return find_occurrences(tracks, terms, rules), {}, {track.doc for track in tracks}


def read_durations(
    duration: StrPath | float | None,
) -> tuple[float | None, set[str] | None, dict[str, list[EcfExcerpt]] | None]:
    """The seconds of speech, the documents, and the excerpts of each, as far as they are given."""
    if not isinstance(duration, str | os.PathLike):
        return duration, None, None
    if nist.is_xml(duration):
        excerpts = nist.read_ecf(duration)
        by_doc = defaultdict(list)
        for excerpt in excerpts:
            by_doc[excerpt.doc].append(excerpt)
        seconds, docs, scored = nist.scored_seconds(excerpts), set(by_doc), dict(by_doc)
    else:
        lengths = _read_duration_table(duration)
        seconds, docs, scored = sum(lengths.values()), set(lengths), None
    if not seconds:
        raise FileError(duration, "lists no speech")
    return seconds, docs, scored


def _head(path: StrPath) -> str:
    if Path(path).is_fifo():
        raise FileError(path, "is a pipe, and a reference is read more than once; save it first")
    return read_head(path).decode(errors="replace").replace("\r", "\n")


def _read_occurrence_table(
    path: StrPath, terms: Iterable[str] | None, rules: TextRules, group_column: str
) -> tuple[dict[str, list[Occurrence]], dict[str, str]]:
    occurrences: dict[str, list[Occurrence]] = {term: [] for term in terms or ()}
    names = {tuple(rules.pieces(term)): term for term in occurrences}
    groups: dict[str, str] = {}
    for line, row in read_table(path, ("term", "doc", "start", "end")):
        start, end = (parse_number(row[name], path, line, name) for name in ("start", "end"))
        if end < start:
            raise FileError(path, "the occurrence ends before it starts", line)
        pieces = tuple(rules.pieces(row["term"]))
        if terms is not None and pieces not in names:
            continue
        term = names.setdefault(pieces, row["term"])
        occurrences.setdefault(term, []).append(Occurrence(row["doc"], start, end))
        if (group := row.get(group_column)) and groups.setdefault(term, group) != group:
            raise FileError(path, f"{term!r} is in both {groups[term]!r} and {group!r}", line)
    return occurrences, groups


def _read_duration_table(path: StrPath) -> dict[str, float]:
    lengths = {}
    for line, row in read_table(path, ("doc", "seconds")):
        if row["doc"] in lengths:
            raise FileError(path, f"{row['doc']} is listed twice", line)
        lengths[row["doc"]] = seconds = parse_number(row["seconds"], path, line, "duration")
        if seconds < 0:
            raise FileError(path, f"the duration {seconds:g} is negative", line)
    for doc in filter(_TOTAL.fullmatch, list(lengths)):
        if math.isclose(2 * lengths[doc], sum(lengths.values()), rel_tol=1e-3):
            del lengths[doc]
    return lengths
