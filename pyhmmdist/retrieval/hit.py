"""What a search returns: places where a term may be spoken, or documents with such places."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Hit:
    """A place in a document where a term may be spoken, with the probability as its `score`."""

    term: str
    doc: str
    start: float | None  # seconds; None if the transcript has no times
    end: float | None
    score: float  # the probability that the term is spoken here
    distance: float  # the cost of the match for each state of the term
    heard: str  # what the transcript says here, in its own spelling
    detected: bool  # the score passes the term's threshold
    before: str = ""  # the words around `heard`
    after: str = ""
    line: int | None = None  # where a transcript without times says it
    media: Path | None = None  # the recording, if known
    speaker: str | None = None  # as the transcript names them
    written: bool = False  # the transcript spells the term here; if not, it only sounds alike


@dataclass(frozen=True)
class RankedDocument:
    """A document in which some terms are spoken, and how much it is about them."""

    doc: str
    score: float  # BM25; it compares only with the scores of the same search
    hits: list[Hit]  # the first is its best passage


@dataclass(frozen=True)
class PhonePair:
    """One step of the alignment that explains a hit. A phone with no partner faces ""."""

    wanted: str
    heard: str
    distance: float
