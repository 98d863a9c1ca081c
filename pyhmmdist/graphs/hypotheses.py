"""What a recogniser heard: one track of words or phones, or a lattice of alternatives."""

from dataclasses import dataclass

import numpy as np

from pyhmmdist._runtime.arrays import Floats, Indices

MAX_SECONDS = 1e10  # leaves room for times since 1970


@dataclass(frozen=True, eq=False)
class Track:
    """The words or phones of a recording as their source spells them, without silence and noise.

    They are in the order of time, except that cues which overlap each keep their tokens together.
    Where a source times only whole cues, consecutive tokens carry the same start and end, and
    indexing shares that span among them by their numbers of phones.
    """

    tokens: list[str]
    starts: Floats  # seconds
    ends: Floats
    confidences: Floats | None = None  # posteriors; NaN where a token has none
    variants: Indices | None = None  # which of the lexicon's pronunciations was heard, from 0
    timed: bool = True  # if not, `starts` and `ends` both hold the token's line in its file
    speakers: list[str | None] | None = None  # of each token
    language: str | None = None  # a lower-case ISO 639 code, if the file or its name gives one


@dataclass(frozen=True, eq=False)
class Lattice:
    """Arcs are sorted by source, and each runs from a lower node to a higher one.

    Node times do not decrease. Every arc lies on a path from the first node to the last.
    A long recording is one lattice, its utterances one after another.
    """

    times: Floats  # (nodes,) seconds
    sources: Indices  # (arcs,)
    targets: Indices
    tokens: list[str]  # "" for silence, noise and null arcs
    variants: Indices  # which of the lexicon's pronunciations was heard, from 0
    posteriors: Floats
    timed: bool = True  # if not, the file had no times, and these only put the words in order

    @classmethod
    def empty(cls) -> "Lattice":
        no_arcs = np.zeros(0, dtype=np.int32)
        return cls(np.zeros(1), no_arcs, no_arcs, [], no_arcs, np.zeros(0))
