"""Decoding a few pieces of audio with Whisper, and guarding against its known faults.

Whisper invents text where nobody speaks, so it is given only what a voice detector passes. It
falls into loops, which are cut out. It skips sentences, so speech without words is tried again.
"""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pyhmmdist._runtime.arrays import Flags, Floats32
from pyhmmdist.errors import FileError, InputError, warn
from pyhmmdist.speech.audio import RATE, Samples
from pyhmmdist.speech.processes import core_share

WINDOW = 30 * RATE  # Whisper pays for this many samples, however few it is given.
GAP = RATE // 2  # silence between excerpts that share a window
MOST_PROMPT_TOKENS = 220  # A longer prompt would leave room for fewer than _MOST_TOKENS.

_FRAME = 512  # samples that the voice detector judges at a time; these lengths are in frames:
_MARGIN = 12  # kept on each side of speech
_LONG_PAUSE = 50  # A shorter one stays in.
_LEAST_SPEECH = 4
_LEAST_SKIPPED = 40  # So much speech without a word was skipped.
_VOICED, _SURELY_VOICED = 0.3, 0.6
_ATTEMPTS = 3
_SURE_OF_LANGUAGE = 0.7
_LANGUAGE_WEIGHT = 0.15  # of its log probability, beside that of a token
_NO_SPEECH, _POOR_FIT = 0.6, -1.0  # Whisper's own test for silence, of which both must hold
_MOST_TOKENS = 224  # that CTranslate2 writes for a window
_UNSPACED = {"ja", "lo", "my", "th", "yue", "zh"}


class WhisperWord(NamedTuple):
    text: str
    start: float  # seconds
    end: float
    probability: float
    language: str = "en"


class SoundExcerpt(NamedTuple):
    """A part of one of the pieces, from sample `first` up to sample `last`."""

    piece: int
    first: int
    last: int


class _Hypothesis(NamedTuple):
    tokeniser: Any
    tokens: list[int]
    fit: float  # the mean log probability of a token
    is_cut_short: bool


class WhisperDecoder:
    """Runs a loaded model. It detects the language unless given one, and reads `prompt` first."""

    def __init__(self, folder: Path, language: str | None = None, prompt: Sequence[int] = ()):
        try:
            self.model = _on_gpu(folder) or _load(folder, "cpu")
        except Exception as error:  # CTranslate2 and the tokeniser raise all kinds.
            raise FileError(folder, f"faster-whisper cannot load this model ({error})") from None
        self._language, self._prompt = language, list(prompt)
        if language and not (
            language in self.model.supported_languages  # whatever the model's age
            and self.model.hf_tokenizer.token_to_id(f"<|{language}|>")
        ):
            raise InputError(f"this Whisper model does not know the language {language!r}")

    def decode(self, pieces: Sequence[Samples]) -> list[list[WhisperWord]]:
        """Find the words of each piece. With a `GAP` between them, they must fit in a `WINDOW`."""
        sounds = [_levelled(piece) for piece in pieces]
        voices = [_voice_probabilities(sound) for sound in sounds]
        words: list[list[WhisperWord]] = [[] for _ in pieces]
        tried: list[SoundExcerpt] = []
        for _ in range(_ATTEMPTS):
            wanted = []
            for piece, voice in enumerate(voices):
                wanted += wordless_excerpts(piece, voice, words[piece])
            if not wanted or wanted == tried:
                break
            for piece, word in self._transcribe(sounds, wanted):
                words[piece].append(word)
            tried = wanted
        return [sorted(found, key=lambda word: word.start) for found in words]

    def _transcribe(
        self, sounds: Sequence[Floats32], excerpts: Sequence[SoundExcerpt]
    ) -> Iterator[tuple[int, WhisperWord]]:
        parts = [sounds[piece][first:last] for piece, first, last in excerpts]
        spare = (WINDOW - sum(map(len, parts))) // max(len(parts) - 1, 1)
        places = np.cumsum([0, *(len(part) + min(GAP, spare) for part in parts[:-1])])
        window = np.zeros(WINDOW, np.float32)
        for place, part in zip(places, parts, strict=True):
            window[place : place + len(part)] = part
        ends = places + [len(part) for part in parts]

        encoded = self.model.encode(self.model.feature_extractor(window, padding=0))
        languages = self._languages(encoded)
        pieces = sorted({excerpt.piece for excerpt in excerpts})
        if max(languages.values()) < _SURE_OF_LANGUAGE and len(pieces) > 1:  # They may differ.
            for piece in pieces:
                of_piece = [excerpt for excerpt in excerpts if excerpt.piece == piece]
                yield from self._transcribe(sounds, of_piece)
            return
        for word in self._words(encoded, languages, int(ends[-1])):
            overlaps = np.minimum(ends, word.end * RATE) - np.maximum(places, word.start * RATE)
            nearest = int(overlaps.argmax())
            piece, first, last = excerpts[nearest]
            times = np.array([word.start, word.end]) * RATE + first - places[nearest]
            start, end = (times.clip(first, min(last, len(sounds[piece]))) / RATE).tolist()
            yield piece, word._replace(start=start, end=end)

    def _languages(self, encoded: object) -> dict[str, float]:
        """Give the probability of the likeliest language, and then that of English."""
        if self._language or not self.model.model.is_multilingual:
            return {self._language or "en": 1.0}
        (ranked,) = self.model.model.detect_language(encoded)
        probabilities = {token.strip("<|>"): probability for token, probability in ranked}
        likeliest = next(iter(probabilities))
        return {likeliest: probabilities[likeliest], "en": probabilities["en"]}

    def _words(self, encoded: object, languages: dict[str, float], size: int) -> list[WhisperWord]:
        if self._prompt and len(languages) > 1:
            # After English hotwords, Whisper writes fluent English whatever language it is told.
            unprompted = self._best_hypothesis(encoded, languages, [])
            languages = {unprompted.tokeniser.language_code: 1.0}
        best = self._best_hypothesis(encoded, languages, self._prompt)
        if not best.tokens:
            return []
        frames = size // self.model.feature_extractor.hop_length
        (timed,) = self.model.find_alignment(best.tokeniser, [best.tokens], encoded, frames)
        language = best.tokeniser.language_code
        parts = [
            WhisperWord(part["word"], part["start"], part["end"], part["probability"], language)
            for part in timed
        ]
        return without_loops(whole_words(parts), best.is_cut_short)

    def _best_hypothesis(
        self, encoded: object, languages: dict[str, float], prompt: list[int]
    ) -> _Hypothesis:
        """Decode in each of the languages that could win, and keep the text that fits best.

        Whisper may take an accent of English for another language, and translate into that. It
        does so haltingly, and then the English text fits far better.
        """
        best, best_score = None, -math.inf
        for language, probability in languages.items():
            prior = _LANGUAGE_WEIGHT * math.log(max(probability, 1e-9))
            if prior > best_score:  # Otherwise not even a perfect fit would win.
                hypothesis = self._hypothesis(encoded, language, prompt)
                loop_penalty = _POOR_FIT if hypothesis.is_cut_short else 0  # A loop fits well.
                score = prior + hypothesis.fit + loop_penalty
                if best is None or score > best_score:
                    best, best_score = hypothesis, score
        assert best
        return best

    def _hypothesis(self, encoded: object, language: str, prompt: list[int]) -> _Hypothesis:
        from faster_whisper.tokenizer import Tokenizer
        from faster_whisper.transcribe import get_suppressed_tokens

        model = self.model
        tokeniser = Tokenizer(
            model.hf_tokenizer, model.model.is_multilingual, "transcribe", language
        )
        (result,) = model.model.generate(
            encoded,
            [model.get_prompt(tokeniser, prompt, without_timestamps=True)],
            beam_size=1,
            suppress_tokens=get_suppressed_tokens(tokeniser, [-1]),
            return_scores=True,
            return_no_speech_prob=True,
        )
        (written,), (fit,) = result.sequences_ids, result.scores
        is_silent = result.no_speech_prob > _NO_SPEECH and fit < _POOR_FIT
        tokens = [] if is_silent else [token for token in written if token < tokeniser.eot]
        return _Hypothesis(tokeniser, tokens, fit, len(written) >= _MOST_TOKENS)


def has_gpu() -> bool:
    import ctranslate2

    return bool(ctranslate2.get_cuda_device_count())


def _on_gpu(folder: Path) -> Any:
    if not has_gpu():
        return None
    try:
        model = _load(folder, "cuda")
        # NVIDIA's libraries are looked for only when they are first needed.
        model.encode(model.feature_extractor(np.zeros(WINDOW, np.float32), padding=0))
    except (RuntimeError, ValueError) as error:
        warn(f"Whisper cannot use the GPU ({error}), so it runs on the CPU")
        return None
    return model


def _load(folder: Path, device: str) -> Any:
    from faster_whisper import WhisperModel
    from faster_whisper.feature_extractor import FeatureExtractor

    model = WhisperModel(str(folder), device, compute_type="auto", cpu_threads=core_share())
    # Without its preprocessor file, a model of 128 bands would be given 80.
    model.feature_extractor = FeatureExtractor(feature_size=model.model.n_mels)
    return model


def whole_words(parts: Sequence[WhisperWord]) -> list[WhisperWord]:
    """Join punctuation, and what Whisper splits at it, to the word. Pauses belong to no word."""
    words: list[WhisperWord] = []
    for part in parts:
        is_spoken = any(map(str.isalnum, part.text))
        is_new = part.text[:1].isspace() or (is_spoken and part.language in _UNSPACED)
        if is_new or not words:
            words.append(part._replace(text=part.text.strip()))
        elif is_spoken:
            least = min(words[-1].probability, part.probability)
            text = words[-1].text + part.text
            words[-1] = words[-1]._replace(text=text, end=part.end, probability=least)
        else:
            words[-1] = words[-1]._replace(text=words[-1].text + part.text)
    return list(_without_pauses([word for word in words if word.text]))


def _without_pauses(words: Sequence[WhisperWord]) -> Iterator[WhisperWord]:
    """Trim the pause that the alignment adds to the word after it, or to the end of a clause."""
    is_inside = False
    for word in words:
        is_last = not word.text[-1].isalnum()
        if is_inside and is_last:
            yield word._replace(end=min(word.end, word.start + _longest_duration(word.text)))
        else:
            yield word._replace(start=max(word.start, word.end - _longest_duration(word.text)))
        is_inside = not is_last


def _longest_duration(text: str) -> float:
    """Estimate the seconds that a slow speaker takes over a word."""
    return 0.3 + sum(0.5 if letter.isdigit() else 0.1 * letter.isalpha() for letter in text)


def without_loops(words: list[WhisperWord], is_cut_short: bool) -> list[WhisperWord]:
    """Keep one turn of any phrase that repeats faster than speech, or until the tokens run out."""
    texts = ["".join(filter(str.isalnum, word.text.lower())) for word in words]
    for first in range(len(words)):
        for period in range(1, (len(words) - first) // 2 + 1):
            last = first + period
            while last < len(words) and texts[last] == texts[last - period]:
                last += 1
            repeats = words[first + period : last]
            if len(repeats) < max(period, 3):
                continue
            is_endless = is_cut_short and last >= len(words) - 1
            if is_endless or np.median([word.end - word.start for word in repeats]) < 0.05:
                rest = [] if is_endless else without_loops(words[last:], is_cut_short)
                return words[: first + period] + rest
    return words


def speech_excerpts(piece: int, voice: Floats32) -> list[SoundExcerpt]:
    """Find where somebody speaks, given the probability of a voice in each frame."""
    return [
        SoundExcerpt(piece, max(first - _MARGIN, 0) * _FRAME, (last + _MARGIN) * _FRAME)
        for first, last in _runs(voice > _VOICED, _LONG_PAUSE)
        if np.count_nonzero(voice[first:last] > _SURELY_VOICED) >= _LEAST_SPEECH
    ]


def wordless_excerpts(
    piece: int, voice: Floats32, words: Sequence[WhisperWord]
) -> list[SoundExcerpt]:
    """Find the speech that has no words yet. A gap between words must hold more than a little."""
    if not words:
        return speech_excerpts(piece, voice)
    wordless = np.ones(len(voice), bool)
    for word in words:
        wordless[int(word.start * RATE / _FRAME) : int(word.end * RATE / _FRAME) + 1] = False
    excerpts = []
    for first, last in _runs(wordless, 1):
        if np.count_nonzero(voice[first:last] > _SURELY_VOICED) >= _LEAST_SKIPPED:
            gap_start, gap_end = first * _FRAME, last * _FRAME
            for _, start, end in speech_excerpts(piece, voice[first:last]):
                excerpt_end = min(gap_start + end, gap_end)
                excerpts.append(SoundExcerpt(piece, gap_start + start, excerpt_end))
    return excerpts


def _runs(mask: Flags, pause: int) -> list[list[int]]:
    """Find the start and stop of each run of true frames that has no gap as long as `pause`."""
    frames = np.flatnonzero(mask)
    runs = np.split(frames, np.flatnonzero(np.diff(frames) > pause) + 1)
    return [[int(run[0]), int(run[-1]) + 1] for run in runs if len(run)]


def _levelled(samples: Samples) -> Floats32:
    """Bring a piece to a standard level, lest a loud one in the same window drown it."""
    sound = samples.astype(np.float32)
    levelled: Floats32 = sound * np.float32(0.5 / max(np.quantile(np.abs(sound), 0.9999), 500))
    return levelled


def _voice_probabilities(sound: Floats32) -> Floats32:
    from faster_whisper.vad import get_vad_model

    voice: Floats32 = get_vad_model()(np.pad(sound, (0, -len(sound) % _FRAME))).ravel()
    return voice
