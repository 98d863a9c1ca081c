"""Any CTC model of transformers: from sound to the likely symbols of each frame."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pyhmmdist._runtime.arrays import Floats32
from pyhmmdist._runtime.cache import digest
from pyhmmdist.errors import FileError, InputError, require_extra
from pyhmmdist.graphs.document import Document
from pyhmmdist.graphs.posteriors import are_phones, plain_symbols
from pyhmmdist.graphs.pruned_posteriors import greedy_transcript, prune_scores
from pyhmmdist.speech.audio import RATE, Samples
from pyhmmdist.speech.processes import core_share
from pyhmmdist.speech.recognisers import checkpoints
from pyhmmdist.speech.recognisers.protocol import Recogniser

_VERSION = "1"  # Raise it when the same audio would give another result, to retire the cache.
_SHORTEST = RATE // 4  # samples; a model may make no frame of fewer
_TRAINING_ONLY = "masked_spec_embed"  # Many checkpoints leave this weight out.


class CTC(Recogniser):
    """Gives posteriors by the checkpoint in `folder`. `language` only labels its results."""

    streams = ("posteriors",)

    def __init__(self, name: str, folder: Path, language: str | None = None) -> None:
        require_extra("torch", "ctc")
        require_extra("transformers", "ctc")
        self._folder, self.language = folder.absolute(), language
        self.digest = digest("ctc", _VERSION, checkpoints.folder_digest(folder))
        self.decode = checkpoints.NeuralSetup(_CTCNetwork, name, self._folder, (name,))

    def most_processes(self) -> int:
        return checkpoints.copies_that_fit(self._folder)

    def warnings(self, document: Document) -> list[str]:
        heard = document.posteriors and greedy_transcript(document.posteriors).tokens
        return [] if heard else ["no speech was recognised"]


class _CTCNetwork:
    """Runs a model at float32; at int8, wav2vec2 is a tenth quicker but far less accurate."""

    def __init__(self, folder: Path, name: str) -> None:
        try:
            self._model, self._extractor, tokens = _load(folder)
            blank = self._model.config.pad_token_id
            self._phones = are_phones(tokens)
            self._symbols = plain_symbols(tokens, blank, self._phones)
        except Exception as error:  # transformers raises all sorts
            cause = checkpoints.first_line(error)
            raise FileError(name, f"cannot load this CTC model: {cause}") from None

    def __call__(self, pieces: Sequence[Samples]) -> list[Document]:
        return list(map(self._document, pieces))

    def _document(self, samples: Samples) -> Document:
        size = max(len(samples), _SHORTEST)
        scores = self._logits(np.pad(samples, (0, size - len(samples))))
        frames = len(scores) * len(samples) // size
        step = size / RATE / len(scores)
        posteriors = prune_scores(np.nan_to_num(scores[:frames]), self._symbols, self._phones, step)
        return Document("", duration=len(samples) / RATE, posteriors=posteriors)

    def _logits(self, samples: Samples) -> Floats32:
        import torch

        sound = samples.astype(np.float32) / 32768
        threads = torch.get_num_threads()
        torch.set_num_threads(core_share())
        try:
            with torch.inference_mode():
                inputs = self._extractor(sound, sampling_rate=RATE, return_tensors="pt")
                scores: Floats32 = self._model(**inputs).logits[0].numpy()
        finally:
            torch.set_num_threads(threads)
        return scores


def _load(folder: Path) -> tuple[Any, Any, list[str]]:
    """Load the model, what prepares its input, and the token of each of its outputs."""
    import torch
    from transformers import AutoFeatureExtractor, AutoModelForCTC, AutoTokenizer

    safe = {"local_files_only": True, "trust_remote_code": False}
    with _quiet():
        extractor = AutoFeatureExtractor.from_pretrained(folder, **safe)
        tokenizer = AutoTokenizer.from_pretrained(folder, do_phonemize=False, **safe)
        model, report = AutoModelForCTC.from_pretrained(
            folder, dtype=torch.float32, output_loading_info=True, **safe
        )
    # transformers would go on with random weights in their place.
    if missing := sorted(key for key in report["missing_keys"] if _TRAINING_ONLY not in key):
        raise InputError(f"it lacks the weights {missing[0]}; it may not have been fine-tuned")
    if extractor.sampling_rate != RATE:
        raise InputError(f"it takes audio at {extractor.sampling_rate} Hz, not {RATE}")
    names = {number: token for token, number in tokenizer.get_vocab().items()}
    delimiter = str(getattr(tokenizer, "word_delimiter_token", None) or " ")
    tokens = [names.get(number, "") for number in range(model.config.vocab_size)]
    return model.eval(), extractor, [" " if token == delimiter else token for token in tokens]


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    from transformers.utils import logging

    verbosity, has_bars = logging.get_verbosity(), logging.is_progress_bar_enabled()
    logging.set_verbosity_error()
    logging.disable_progress_bar()
    try:
        yield
    finally:
        logging.set_verbosity(verbosity)
        if has_bars:
            logging.enable_progress_bar()
