"""What a recogniser must offer for `batch.recognise_files` to run, spread and cache it."""

import json
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from pyhmmdist.graphs import pruned_posteriors
from pyhmmdist.graphs.document import Document, Utterances
from pyhmmdist.graphs.hypotheses import Track
from pyhmmdist.graphs.lattice_ops import concatenate
from pyhmmdist.speech.audio import RATE, Samples
from pyhmmdist.speech.pauses import USUAL_LENGTHS, PieceLengths

Decode = Callable[[Sequence[Samples]], list[Document]]

_LANGUAGE_NAMES = Path(__file__).parents[2] / "data" / "whisper-languages.json"


class Recogniser(Protocol):
    """Turns pieces of audio into documents, and joins them into a recording's."""

    digest: str  # of all that a result depends on, apart from the audio
    decode: Decode  # It is pickled for workers, and loads its model once in each.
    streams: tuple[str, ...]  # the fields of a document that it fills
    needs_process: bool = False  # if it may be busy for over a second, deaf to Ctrl-C
    lowest_good_rate: int = 0  # Audio sampled more slowly gets a warning.
    lengths: PieceLengths = USUAL_LENGTHS  # of the pieces that it is given
    language: str | None = None  # that it takes all speech to be in
    takes_hotwords: bool = False

    def most_processes(self) -> int | None:
        """Count the copies that there is room for. None means small ones, of one thread each."""
        return None

    def can_pack(self, pieces: Sequence[Samples]) -> bool:
        """Tell whether these pieces, perhaps of several files, cost less if decoded together."""
        return False

    def warnings(self, document: Document) -> list[str]:
        """List what is doubtful in a whole recording's result."""
        return []

    def join(self, pieces: Sequence[tuple[int, Document]], size: int) -> Document:
        """Put together the pieces, each with its first sample, of `size` samples of audio."""
        offsets = [first / RATE for first, _ in pieces]
        streams = {
            stream: _JOINS[stream]([getattr(part, stream) for _, part in pieces], offsets)
            for stream in self.streams
        }
        return Document("", duration=size / RATE, **streams)


def whisper_language(language: str) -> str:
    """Give Whisper's code for a language's tag or English name.

    >>> whisper_language("pt-BR"), whisper_language("Hindi")
    ('pt', 'hi')
    """
    name = re.split("[-_]", language.strip().lower())[0]
    return str(json.loads(_LANGUAGE_NAMES.read_bytes()).get(name, name))


def _join_transcripts(parts: Sequence[Track], offsets: Sequence[float]) -> Track:
    def column(name: str) -> list[float]:
        return [value for part in parts for value in getattr(part, name).tolist()]

    lacks_variants = any(part.variants is None for part in parts)
    shifts = np.repeat(offsets, np.array([len(part.tokens) for part in parts], int))
    return Track(
        [token for part in parts for token in part.tokens],
        shifts + column("starts"),
        shifts + column("ends"),
        np.array(column("confidences")),
        None if lacks_variants else np.array(column("variants"), np.int32),
    )


def _join_utterances(parts: Sequence[Utterances], offsets: Sequence[float]) -> Utterances:
    means = np.array([part.cepstral_means[0] for part in parts] or np.empty((0, 0)), np.float32)
    return Utterances(np.array(offsets), np.add(offsets, [part.ends[0] for part in parts]), means)


_JOINS: dict[str, Callable[[Any, Sequence[float]], Any]] = {
    "words": _join_transcripts,
    "phones": _join_transcripts,
    "lattice": concatenate,
    "phone_lattice": concatenate,
    "utterances": _join_utterances,
    "posteriors": pruned_posteriors.concatenate,
}
