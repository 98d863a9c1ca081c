"""Whisper, through faster-whisper: from sound to words with their times and probabilities."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pyhmmdist._runtime.cache import digest
from pyhmmdist.errors import require_extra, warn
from pyhmmdist.graphs.document import Document
from pyhmmdist.graphs.hypotheses import Track
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.speech.audio import RATE, Samples
from pyhmmdist.speech.pauses import PieceLengths
from pyhmmdist.speech.recognisers import checkpoints
from pyhmmdist.speech.recognisers.protocol import Decode, Recogniser, whisper_language
from pyhmmdist.speech.recognisers.whisper_decoding import (
    GAP,
    MOST_PROMPT_TOKENS,
    WINDOW,
    WhisperDecoder,
    WhisperWord,
    has_gpu,
)
from pyhmmdist.speech.recognisers.whisper_folders import read_tokeniser, runnable_folder

_VERSION = "2"  # Raise it when the same audio would give another result, to retire the cache.
_LEAST_WORDS = 20  # from which to judge whether a lexicon suits the speech


class Whisper(Recogniser):
    """Recognises words with the checkpoint of transformers or CTranslate2 in `folder`.

    Without a `language`, it takes the one that the model was fine-tuned for, or else detects it.
    """

    streams = ("words",)
    needs_process = takes_hotwords = True
    lengths = PieceLengths(longest=WINDOW // RATE, earliest_cut=22, latest_cut=WINDOW // RATE)

    def __init__(
        self,
        name: str,
        folder: Path,
        model: AcousticModel,
        language: str | None = None,
        hotwords: Sequence[str] = (),
    ) -> None:
        require_extra("faster_whisper", "whisper")
        self._model, self._folder = model, runnable_folder(folder)
        tokeniser = read_tokeniser(self._folder)
        self.language = language or _fine_tuned_language(folder, tokeniser)
        settings = self.language, _hotword_tokens(hotwords, tokeniser)
        given = [str(setting) for setting in settings if setting]
        self.digest = digest("whisper", _VERSION, checkpoints.folder_digest(folder), *given)
        self.decode = checkpoints.NeuralSetup(_load_whisper, name, self._folder, settings)

    def most_processes(self) -> int:
        return 1 if has_gpu() else checkpoints.copies_that_fit(self._folder)

    def can_pack(self, pieces: Sequence[Samples]) -> bool:
        return sum(len(piece) + GAP for piece in pieces) - GAP <= WINDOW

    def join(self, pieces: Sequence[tuple[int, Document]], size: int) -> Document:
        word_counts = Counter[str | None]()
        for _, part in pieces:
            word_counts[part.language] += len(part.words.tokens) if part.words else 0
        language = max(word_counts, key=word_counts.__getitem__, default=None)
        return replace(super().join(pieces, size), language=language)

    def warnings(self, document: Document) -> list[str]:
        """Warn if a user's own lexicon lacks the words. With English, any language is searched."""
        pronouncer = self._model.pronouncer
        if document.language is None or document.words is None or pronouncer.is_english:
            return []
        spellings = map(pronouncer.spelling, document.words.tokens)
        are_known = [spelling in self._model.lexicon for spelling in spellings if spelling]
        suits = len(are_known) < _LEAST_WORDS or sum(are_known) > len(are_known) / 2
        cause = (
            f"the speech is in the language {document.language!r}, and the lexicon is not for it; "
            "leave out --model and --lexicon to search it by its spelling"
        )
        return [] if suits else [cause]


def _load_whisper(folder: Path, language: str | None, prompt: Sequence[int]) -> Decode:
    decoder = WhisperDecoder(runnable_folder(folder), language, prompt)
    return lambda pieces: list(map(_document, decoder.decode(pieces), pieces))


def _document(words: Sequence[WhisperWord], samples: Samples) -> Document:
    rows = np.array([(word.start, word.end, word.probability) for word in words]).reshape(-1, 3)
    transcript = Track([word.text for word in words], *rows.T)
    languages = Counter(word.language for word in words)
    language = max(languages, key=languages.__getitem__, default=None)
    return Document("", transcript, duration=len(samples) / RATE, language=language)


def _fine_tuned_language(checkpoint: Path, tokeniser: Any) -> str | None:
    """Find the language that a checkpoint's settings name, or force as the first token."""
    from faster_whisper.tokenizer import _LANGUAGE_CODES

    generation = checkpoints.settings(checkpoint / "generation_config.json")
    named = whisper_language(str(generation.get("language")).strip("<|>"))
    if named in _LANGUAGE_CODES:
        return named
    for config in generation, checkpoints.settings(checkpoint / "config.json"):
        for code in _LANGUAGE_CODES:
            number = tokeniser.token_to_id(f"<|{code}|>")
            # OpenAI's files force English, and models for any language inherit that.
            if number and code != "en" and [1, number] in (config.get("forced_decoder_ids") or []):
                return str(code)
    return None


def _hotword_tokens(hotwords: Sequence[str], tokeniser: Any) -> tuple[int, ...]:
    """Encode as many whole terms as fit in the text that Whisper takes to come before the sound."""
    tokeniser.encode_special_tokens = True  # A term is text, even if it looks like "<|en|>".
    prompt: list[int] = []
    for count, term in enumerate(hotwords):
        ending = "." if count == len(hotwords) - 1 else ","
        tokens = tokeniser.encode(f" {term}{ending}", add_special_tokens=False).ids
        if len(prompt) + len(tokens) > MOST_PROMPT_TOKENS:
            warn(
                f"Whisper has room for only the first {count} of the {len(hotwords):,} hotwords; "
                "`pyhmmdist correct` takes a glossary of any length"
            )
            break
        prompt += tokens
    return tuple(prompt)
