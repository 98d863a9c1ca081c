"""From sound to words, phones and their lattices."""

import hashlib
import os
import zlib
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from pyhmmdist._runtime.cache import digest
from pyhmmdist.errors import FileError, InputError
from pyhmmdist.formats.models import built_in_folder
from pyhmmdist.graphs.document import Document, Utterances
from pyhmmdist.graphs.lattice import Lattice
from pyhmmdist.graphs.lattice_ops import concatenate
from pyhmmdist.graphs.transcript import Transcript
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.models.lexicon import Lexicon
from pyhmmdist.speech.audio import RATE, Samples
from pyhmmdist.speech.decoding import SETTINGS, Setup, decode
from pyhmmdist.speech.pauses import cut_at_pauses

_VERSION = "1"  # Raise it when the same audio would give another result, to retire the cache.


class Recogniser:
    """PocketSphinx with a model, that model's lexicon, and a language model.

    Only the built-in model comes with a language model, and with a stream of phones. Without
    `lattices`, only the best words are kept. Give files to `batch.recognise_files`.
    """

    def __init__(
        self,
        model: AcousticModel,
        *,
        lattices: bool = True,
        language_model: str | os.PathLike[str] | None = None,
    ) -> None:
        if model.sphinx_folder is None:
            raise InputError(
                f"the model {model.name} cannot recognise audio, as only Sphinx models can; "
                "search the transcripts or lattices of its own toolkit instead"
            )
        self.model, self.lattices = model, lattices
        self._folder = model.sphinx_folder.resolve()
        self._built_in = self._folder == (built_in_folder() / "en-us").resolve()
        self._language_model = None if language_model is None else Path(language_model).absolute()
        if language_model is None and not self._built_in:
            raise InputError(f"the model {model.name} needs a language model to recognise audio")
        if not model.lexicon:
            raise InputError(f"the model {model.name} needs a lexicon to recognise audio")

    def recognise_samples(self, samples: Samples) -> Document:
        """Recognise 16 kHz mono audio in this thread, without the cache."""
        if samples.dtype != np.int16 or samples.ndim != 1:
            raise InputError("samples must be one channel of 16-bit integers")
        pieces = [(first, decode(self.setup, piece)) for first, piece in cut_at_pauses([samples])]
        return self.join(pieces, len(samples))

    def join(self, pieces: Sequence[tuple[int, Document]], size: int) -> Document:
        """Put together the pieces, each with its first sample, of `size` samples of audio."""
        offsets = [first / RATE for first, _ in pieces]
        parts = [document for _, document in pieces]
        means = [part.utterances.cepstral_means for part in parts if part.utterances]
        ends = [start + (part.duration or 0) for start, part in zip(offsets, parts, strict=True)]

        def transcript(stream: str) -> Transcript:
            return _join_transcripts([getattr(part, stream) for part in parts], offsets)

        def lattice(stream: str) -> Lattice:
            return concatenate([getattr(part, stream) for part in parts], offsets)

        return Document(
            "",
            words=transcript("words"),
            lattice=lattice("lattice") if self.lattices else None,
            phones=transcript("phones") if self._phones else None,
            phone_lattice=lattice("phone_lattice") if self._phones else None,
            utterances=Utterances(
                np.array(offsets),
                np.array(ends),
                np.concatenate(means) if means else np.empty((0, 0), np.float32),
            ),
            duration=size / RATE,
        )

    @cached_property
    def digest(self) -> str:
        """Identify all that a result depends on, apart from the audio."""
        files = [path for path in sorted(self._folder.iterdir()) if path.is_file()]
        files.append(self._language_model or built_in_folder() / "en-us.lm.bin")
        settings = f"{_VERSION} {SETTINGS} {self.lattices}"
        return digest(settings, self.model.lexicon.digest, *map(file_digest, files))

    @cached_property
    def setup(self) -> Setup:
        return Setup(
            None if self._built_in else self._folder,
            self._language_model,
            zlib.compress(_dictionary(self.model.lexicon), 1),
            self._phones,
            self.lattices,
            self.digest,
        )

    @property
    def _phones(self) -> tuple[str, ...]:
        spoken = (phone for phone in self.model.phones if phone not in self.model.fillers)
        return tuple(spoken) if self._built_in and self.lattices else ()


def file_digest(path: Path) -> str:
    hasher = hashlib.sha256()
    try:
        if path.exists() and not path.is_file():
            raise FileError(path, "this is not a file")
        with path.open("rb") as file:
            while block := file.read(1 << 20):
                hasher.update(block)
    except OSError as error:
        raise FileError(path, (error.strerror or "cannot be read").lower()) from None
    return hasher.hexdigest()


def _dictionary(lexicon: Lexicon) -> bytes:
    """Write the lexicon for PocketSphinx, which defines <s>, </s> and <sil> itself."""
    return "".join(
        f"{word}{f'({number})' if number > 1 else ''} {' '.join(phones)}\n"
        for word, variants in lexicon.items()
        if " " not in word and not word.startswith("<")
        for number, phones in enumerate(variants, 1)
    ).encode()


def _join_transcripts(parts: Sequence[Transcript], offsets: Sequence[float]) -> Transcript:
    def column(name: str) -> list[float]:
        return [value for part in parts for value in getattr(part, name).tolist()]

    shifts = np.repeat(offsets, np.array([len(part.tokens) for part in parts], int))
    return Transcript(
        [token for part in parts for token in part.tokens],
        shifts + column("starts"),
        shifts + column("ends"),
        np.array(column("confidences")),
        np.array(column("variants"), np.int32),
    )
