"""PocketSphinx: from sound to words, phones and their lattices.

Each piece is decoded twice, with its own cepstral mean: for words, and for phones under a phone
trigram.
"""

import os
import re
import threading
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from pyhmmdist._runtime.arrays import Floats32
from pyhmmdist._runtime.cache import digest, file_digest
from pyhmmdist._runtime.lazy import lazy
from pyhmmdist._runtime.narrow_paths import narrow_path, narrow_temporary_folder
from pyhmmdist.errors import FileError, InputError
from pyhmmdist.formats.lattices.slf import read_slf
from pyhmmdist.formats.models.loading import built_in_folder
from pyhmmdist.graphs.document import Document, Utterances
from pyhmmdist.graphs.hypotheses import Lattice, Track
from pyhmmdist.graphs.lattice_ops import concatenate, prune
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.pronunciation.lexicon import Lexicon
from pyhmmdist.speech.audio import RATE, Samples
from pyhmmdist.speech.recognisers.protocol import Recogniser

SphinxDecoder = Any  # PocketSphinx ships no types.

# Posteriors weigh the sound as the search does (1 / 9.5). PocketSphinx adds to each frame's scores
# an offset that depends on the last utterance; it cancels exactly if the weight is n / 1024.
_POSTERIORS = {"ascale": 1024 / 108}
# As accurate as fits in 0.3 core-seconds per second of audio: see benchmarks/recognition.py.
_WORD_SEARCH = {"maxhmmpf": 4000, "maxwpf": 30, "pl_weight": 4.0, **_POSTERIORS}
_PHONE_SEARCH = {
    **dict.fromkeys(("beam", "pbeam", "lpbeam"), 1e-22),
    "wbeam": 1e-15,
    "lponlybeam": 1e-18,
    "maxwpf": 10,
    "pl_window": 0,
    "fwdflat": False,
    "lw": 3.0,
    "bestpathlw": 4.0,
    "wip": 0.1,
    **_POSTERIORS,
}
_WORD_FLOOR, _PHONE_FLOOR = 1e-6, 1e-3  # the least posterior of a lattice's arcs
_SETTINGS = repr((_WORD_SEARCH, _PHONE_SEARCH, _WORD_FLOOR, _PHONE_FLOOR))
_VERSION = "1"  # Raise it when the same audio would give another result, to retire the cache.

_CHUNK = RATE // 2  # PocketSphinx does not notice Ctrl-C within a call.
_MOST_DROPPED = 4  # frames that may go from the end of an utterance, for the sake of a result
_LOWER_CASE = 1  # NGRAM_LOWER
_VARIANT = re.compile(r"(.+?)(?:\((\d+)\))?")
_loaded = threading.local()


@dataclass(frozen=True)
class SphinxSetup:
    """Decodes pieces in a worker. None stands for the built-in files, wherever it has them."""

    folder: Path | None
    language_model: Path | None
    dictionary: bytes = field(repr=False)  # compressed
    phones: tuple[str, ...]  # empty if there is no language model of phones
    lattices: bool
    digest: str

    def __call__(self, pieces: Sequence[Samples], mean: Floats32 | None = None) -> list[Document]:
        """Decode the pieces. Give a cepstral `mean` if they are too short to have good ones."""
        if getattr(_loaded, "setup", None) != self:
            _loaded.decoders = _WordAndPhoneDecoders(self)
        _loaded.setup = None  # An exception may leave a decoder in the middle of an utterance.
        documents = [_loaded.decoders.decode(samples, mean) for samples in pieces]
        _loaded.setup = self
        return documents


class Sphinx(Recogniser):
    """Recognises by PocketSphinx, with a model, that model's lexicon, and a language model.

    Only the built-in model comes with a language model, and with a stream of phones. Without
    `lattices`, only the best words are kept.
    """

    lowest_good_rate = 12_000  # The built-in model listens up to 6.8 kHz.

    def __init__(
        self,
        model: AcousticModel,
        lattices: bool = True,
        language_model: str | os.PathLike[str] | None = None,
        language: str | None = None,
    ) -> None:
        if model.sphinx_folder is None:
            raise InputError(
                f"the model {model.name} cannot recognise audio, as only Sphinx models can; "
                "use --recogniser whisper, or search the transcripts or lattices of its toolkit"
            )
        self.model, self.lattices = model, lattices
        self._folder = model.sphinx_folder.resolve()
        self._built_in = self._folder == (built_in_folder() / "en-us").resolve()
        self._language_model = None if language_model is None else Path(language_model).absolute()
        if language_model is None and not self._built_in:
            raise InputError(f"the model {model.name} needs a language model to recognise audio")
        if not model.lexicon:
            raise InputError(f"the model {model.name} needs a lexicon to recognise audio")
        self.language = language if language_model else language or "en"
        if language_model is None and self.language != "en":
            raise InputError(
                f"PocketSphinx's built-in model knows English, not {language!r}; "
                "use --recogniser whisper"
            )
        self.needs_process = language_model is not None  # It may take minutes to load.
        spoken = (phone for phone in model.phones if phone not in model.fillers)
        self._phones = tuple(spoken) if self._built_in and lattices else ()
        self.streams: tuple[str, ...] = ("words", "utterances")
        if lattices:
            self.streams += ("lattice",)
        if self._phones:
            self.streams += ("phones", "phone_lattice")

    @lazy
    def digest(self) -> str:
        files = [path for path in sorted(self._folder.iterdir()) if path.is_file()]
        files.append(self._language_model or built_in_folder() / "en-us.lm.bin")
        settings = f"{_VERSION} {_SETTINGS} {self.lattices}"
        return digest(settings, self.model.lexicon.digest, *map(file_digest, files))

    @lazy
    def decode(self) -> SphinxSetup:  # type: ignore[override]
        return SphinxSetup(
            None if self._built_in else self._folder,
            self._language_model,
            zlib.compress(_dictionary(self.model.lexicon), 1),
            self._phones,
            self.lattices,
            self.digest,
        )


def _dictionary(lexicon: Lexicon) -> bytes:
    """Write the lexicon for PocketSphinx, which defines <s>, </s> and <sil> itself."""
    lines = []
    for word, variants in lexicon.items():
        if " " not in word and not word.startswith("<"):
            for number, phones in enumerate(variants, 1):
                entry = word if number == 1 else f"{word}({number})"
                lines.append(f"{entry} {' '.join(phones)}\n")
    return "".join(lines).encode()


def open_decoder(folder: Path, dictionary: bytes, **options: object) -> SphinxDecoder:
    """Make a decoder of 16 kHz audio that has no search yet."""
    import pocketsphinx

    with narrow_temporary_folder() as scratch:
        path = Path(scratch, "dictionary")
        path.write_bytes(dictionary)
        try:
            decoder = pocketsphinx.Decoder(
                hmm=narrow_path(folder), dict=str(path), lm=None, loglevel="FATAL", **options
            )
        except RuntimeError:
            raise FileError(folder, "PocketSphinx cannot load this model") from None
    if decoder.config["samprate"] != RATE:  # Filters are placed in hertz, so they stay put.
        decoder.config["samprate"], decoder.config["nfft"] = RATE, 0
    return decoder


class _WordAndPhoneDecoders:
    def __init__(self, setup: SphinxSetup) -> None:
        built_in = built_in_folder()
        folder = setup.folder or built_in / "en-us"
        dictionary = zlib.decompress(setup.dictionary)
        self._lattices = setup.lattices
        self._vocabulary = {line.partition(" ")[0] for line in dictionary.decode().split("\n")}
        self._vocabulary.update(setup.phones)

        self._words = open_decoder(folder, dictionary, **_WORD_SEARCH)
        _use_language_model(self._words, setup.language_model or built_in / "en-us.lm.bin")
        self._phones = None
        if setup.phones:
            spelt = "".join(f"{phone} {phone}\n" for phone in setup.phones).encode()
            self._phones = open_decoder(folder, spelt, **_PHONE_SEARCH)
            self._phones.add_lm_file("phones", str(built_in / "en-us-phone.lm.bin"))
            self._phones.activate_search("phones")
        # The cheapest search that there is, run only for the cepstral mean that it leaves behind.
        self._mean_finder = open_decoder(folder, b"", pl_window=0, bestpath=False)
        self._mean_finder.set_align_text("<sil>")

    def decode(self, samples: Samples, mean: Floats32 | None) -> Document:
        duration = len(samples) / RATE
        if mean is None:
            _feed(self._mean_finder, samples, mean=None)
            mean = np.nan_to_num(np.array(self._mean_finder.get_cmn().split(","), np.float32))
        _search(self._words, samples, mean)
        document = Document(
            "",
            words=self._best_path(self._words),
            lattice=_lattice(self._words, _WORD_FLOOR, duration) if self._lattices else None,
            utterances=Utterances(np.zeros(1), np.array([duration]), mean[None]),
            duration=duration,
        )
        if self._phones is None:
            return document
        _search(self._phones, samples, mean)
        return replace(
            document,
            phones=self._best_path(self._phones),
            phone_lattice=_lattice(self._phones, _PHONE_FLOOR, duration),
        )

    def _best_path(self, decoder: SphinxDecoder) -> Track:
        spoken = [
            (match, segment)
            for segment in decoder.seg() or ()
            if segment.word in self._vocabulary and (match := _VARIANT.fullmatch(segment.word))
        ]
        rate = decoder.config["frate"]
        return Track(
            [match[1] for match, _ in spoken],
            np.array([segment.start_frame / rate for _, segment in spoken]),
            np.array([(segment.end_frame + 1) / rate for _, segment in spoken]),
            np.array([min(segment.prob, 1.0) for _, segment in spoken]),
            np.array([int(match[2] or 1) - 1 for match, _ in spoken], np.int32),
        )


def _use_language_model(decoder: SphinxDecoder, path: Path) -> None:
    import pocketsphinx

    name = narrow_path(path)
    try:
        ngrams = pocketsphinx.NGramModel(decoder.config, decoder.logmath, name)
        ngrams.casefold(_LOWER_CASE)  # like the lexicon's words
        decoder.add_lm("words", ngrams)
    except (RuntimeError, ValueError):
        raise FileError(path, "PocketSphinx cannot read this as a language model") from None
    decoder.activate_search("words")


def _search(decoder: SphinxDecoder, samples: Samples, mean: Floats32) -> None:
    """Decode an utterance, dropping a last frame or a few if that is needed for a result.

    For one utterance in some hundreds, PocketSphinx finds no end for its lattice and gives nothing.
    """
    frame = RATE // decoder.config["frate"]
    for size in range(len(samples), 0, -frame)[: _MOST_DROPPED + 1]:
        _feed(decoder, samples[:size], mean)
        if decoder.get_lattice() is not None:
            return


def _feed(decoder: SphinxDecoder, samples: Samples, mean: Floats32 | None) -> None:
    """Decode in chunks if the cepstral mean is known, as if the utterance were given whole."""
    decoder.reinit_feat()  # This forgets the last utterance's noise estimate and mean.
    decoder.start_utt()
    if mean is None or decoder.config["varnorm"]:
        decoder.process_raw(samples.tobytes(), full_utt=True)
    else:
        for first in range(0, len(samples), _CHUNK):
            decoder.set_cmn(",".join(map(str, mean)))  # It would drift otherwise.
            decoder.process_raw(samples[first : first + _CHUNK].tobytes())
    decoder.end_utt()


def _lattice(decoder: SphinxDecoder, floor: float, duration: float) -> Lattice:
    decoder.get_prob()  # Only this fills in the posteriors.
    graph = decoder.get_lattice() if decoder.hyp() else None
    if graph is None:
        return concatenate([], [])
    with narrow_temporary_folder() as scratch:
        path = Path(scratch, "lattice.slf")
        graph.write_htk(str(path))
        # Without the acoustic scores and their offsets, the posteriors are read as they are.
        path.write_bytes(re.sub(rb"\ta=\S+", b"", path.read_bytes()))
        lattice = prune(read_slf(path), floor)
    return replace(lattice, times=np.minimum(lattice.times, duration))
