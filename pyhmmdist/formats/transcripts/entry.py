"""What every reader of transcripts yields."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyhmmdist.graphs.transcript import Transcript

MAX_SECONDS = 1e10  # leaves room for times since 1970


@dataclass(frozen=True)
class Entry:
    """What one file says of one recording.

    Each channel, speaker's tier or alternative is a transcript of its own, so that no phrase is
    broken by, or runs into, another's words.
    """

    name: str | None  # None if the recording is named after the file
    words: Sequence[Transcript] = ()
    phones: Sequence[Transcript] = ()


class Token(NamedTuple):
    text: str
    start: float
    end: float
    variant: int = 0


def transcript_of(tokens: Sequence[Token], timed: bool = True) -> Transcript:
    """Put tokens in order of time."""
    ordered = sorted(tokens, key=lambda token: token.start)
    starts = np.clip([token.start for token in ordered], 0.0, MAX_SECONDS)
    ends = np.clip([token.end for token in ordered], starts, MAX_SECONDS)
    variants = np.array([token.variant for token in ordered], np.int32)
    texts = [token.text for token in ordered]
    return Transcript(texts, starts, ends, None, variants if variants.any() else None, timed)
