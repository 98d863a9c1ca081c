"""Everything that is known of one recording."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from pyhmmdist._runtime.arrays import Floats, Floats32
from pyhmmdist.graphs.hypotheses import Lattice, Track
from pyhmmdist.graphs.pruned_posteriors import PrunedPosteriors


class RecordingStreams(NamedTuple):
    """What a file says of one recording, or what several say together.

    Each channel, speaker's tier or alternative is a track of its own, so that no phrase is broken
    by another's words, or runs into them. Each track becomes a `Document`.
    """

    name: str | None  # None if the recording is named after the file
    words: Sequence[Track] = ()
    phones: Sequence[Track] = ()
    lattices: Sequence[Lattice] = ()
    phone_lattices: Sequence[Lattice] = ()
    posteriors: Sequence[PrunedPosteriors] = ()

    @property
    def streams(self) -> tuple[Sequence[Any], ...]:
        return self[1:]


@dataclass(frozen=True, eq=False)
class Utterances:
    """How a recording was cut for recognition: what listening to it again needs."""

    starts: Floats  # seconds
    ends: Floats
    cepstral_means: Floats32  # (utterances, cepstra)


@dataclass(frozen=True, eq=False)
class Document:
    """A name and any of the streams that describe the same speech."""

    name: str
    words: Track | None = None
    lattice: Lattice | None = None
    phones: Track | None = None
    phone_lattice: Lattice | None = None
    utterances: Utterances | None = None  # set if the library recognised the audio itself
    media: Path | None = None  # the audio or video, if known
    duration: float | None = None  # seconds, if known
    language: str | None = None  # a code such as "en", if a recogniser detected it
    posteriors: PrunedPosteriors | None = None  # of a CTC model
