"""An example from audio."""

from pathlib import Path
from typing import Literal

import numpy as np

from pyhmmdist._runtime.arrays import Floats, Floats32, Longs
from pyhmmdist._runtime.lazy import lazy
from pyhmmdist.errors import InputError
from pyhmmdist.graphs.document import Document
from pyhmmdist.graphs.dp.state_pattern import MOST_PHONES
from pyhmmdist.graphs.hypotheses import Lattice
from pyhmmdist.graphs.lattice_ops import likeliest_paths
from pyhmmdist.indexing.segments.archive import Archive
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.retrieval.examples import SHORTEST, Example, Reading, check_length
from pyhmmdist.speech.audio import RATE, Samples, read_span
from pyhmmdist.speech.front_end import FrontEnd
from pyhmmdist.speech.listening import Listener
from pyhmmdist.speech.recognisers.sphinx import Sphinx

_PATHS = 20  # of each lattice
_STEP = RATE // 100
_QUIET = 1e-5  # of the loudest step's power; the ends of a clip are cut down to this
_SILENT = 4.0  # the power of rounding noise, with room to spare
_STEADY = 2.0  # Speech varies in power by far more than this, within any half second.
_PAUSE_STEPS, _LOUDEST_PAUSE = 30, 0.01  # No sound of speech is so weak for so long.
_SOUND_STEPS, _OVER_NOISE = 5, 3.0
_LONGEST_FILE = 60  # seconds, with its quiet ends
_PADDING = RATE // 10  # The decoder expects an utterance to begin and end in a pause.
_SURROUNDINGS = 10  # seconds on either side of a span, for its cepstral mean
# Measured on read speech: a clip's own mean tells as much as the archive's at this length, and
# the loud frames of a word stand this far above a whole utterance in the first cepstrum.
_FRAMES_OF_TRUST = 100
_LOUD_RANGE, _LOUD_EXCESS = 35, 8


class ClipReader:
    def __init__(self, model: AcousticModel, archive: Archive, language_model: str | None) -> None:
        self._model, self._archive = model, archive
        try:
            self._recogniser = Sphinx(model, language_model=language_model)
        except InputError as error:
            raise InputError(
                f"{error}. An example can also be a stretch of the sources: DOC@START-END"
            ) from None
        self._front_end = FrontEnd(model) if Listener.supports(model) else None

    def read(self, name: str, path: Path, span: tuple[float, float] | None) -> Example:
        if span is None:
            return self.recognise(name, read_span(path, 0, _LONGEST_FILE + 1))
        start, end = span
        check_length(name, end - start)
        samples = read_span(path, start, end)
        if not len(samples):
            raise InputError(f"the example {name} starts after the recording has ended")
        around = read_span(path, start - _SURROUNDINGS, end + _SURROUNDINGS)
        return self.recognise(name, samples, around)

    def recognise(self, name: str, samples: Samples, around: Samples | None = None) -> Example:
        if SHORTEST <= len(samples) / RATE <= _LONGEST_FILE:
            samples = _trimmed(name, samples)
        check_length(name, len(samples) / RATE)
        mean = self._cepstral_mean(samples, around)
        level = max(np.abs(samples, dtype=float).max() / 1000, 1)
        pause = np.random.default_rng(0).normal(0, level, _PADDING).astype(np.int16)
        (heard,) = self._recogniser.decode([np.concatenate([pause, samples, pause])], mean)
        readings = self._readings(heard)
        if not readings:
            raise InputError(
                f"no word or short phrase can be heard in the example {name}; check that it is "
                "the right recording and stretch of time"
            )
        features = self._front_end.features(samples, mean) if self._front_end else None
        return Example(name, readings, features=features)

    def _readings(self, heard: Document) -> dict[Reading, float]:
        def paths(lattice: Lattice | None) -> dict[tuple[str, ...], float]:
            return likeliest_paths(lattice, _PATHS) if lattice else {}

        say = self._model.pronouncer.token
        readings = {
            Reading(
                " ".join(words),
                tuple(pronunciation for word in words for pronunciation in say(word)),
            ): posterior
            for words, posterior in paths(heard.lattice).items()
        } | {
            Reading("", (phones,)): posterior
            for phones, posterior in paths(heard.phone_lattice).items()
        }
        return {
            reading: chance
            for reading, chance in readings.items()
            if 0 < reading.size <= MOST_PHONES
        }

    def _cepstral_mean(self, samples: Samples, around: Samples | None) -> Floats32 | None:
        """The mean of one word says more about the word than about the speaker or the channel."""
        if self._front_end is None:
            return None
        cepstra = self._front_end.cepstra(samples if around is None else around)
        cepstra = cepstra[cepstra[:, 0] >= cepstra[:, 0].max() - _LOUD_RANGE]
        mean: Floats32 = cepstra.mean(axis=0)
        mean[0] -= _LOUD_EXCESS
        if (usual := self._usual_mean) is not None:  # It cannot know the clip's volume.
            mean[1:] += (usual - mean)[1:] * _FRAMES_OF_TRUST / (_FRAMES_OF_TRUST + len(cepstra))
        return mean

    @lazy
    def _usual_mean(self) -> Floats32 | None:
        segments = (
            self._archive.segments[number] for number in self._archive.holding("utterances")
        )
        means = [segment.arrays["utterances.cepstral_mean"] for segment in segments]
        samples = [segment_means[:: len(segment_means) // 1000 + 1] for segment_means in means]
        return np.concatenate(samples).mean(axis=0) if samples else None


def _trimmed(name: str, samples: Samples) -> Samples:
    powers = samples[: len(samples) // _STEP * _STEP].reshape(-1, _STEP).var(axis=1)
    if powers.max() < _SILENT or (len(powers) > 50 and powers.max() < _STEADY * powers.min()):
        raise InputError(
            f"the example {name} is silent, or only a steady noise; check that it is the right "
            "recording and stretch of time"
        )
    audible = np.flatnonzero(powers > max(powers.max() * _QUIET, _SILENT / 2))
    first, last = audible[0] + _above_noise(powers[audible[0] : audible[-1] + 1])[[0, -1]]
    return samples[first * _STEP : (last + 1) * _STEP]


def _above_noise(powers: Floats) -> Longs:
    """The steps that stand out from the room's noise, if there is a pause to tell that by."""

    def running_means(steps: int, mode: Literal["valid", "same"]) -> Floats:
        return np.convolve(powers, np.full(steps, 1 / steps), mode)

    if len(powers) >= _PAUSE_STEPS:
        noise = running_means(_PAUSE_STEPS, "valid").min()
        if noise < powers.max() * _LOUDEST_PAUSE:
            return np.flatnonzero(running_means(_SOUND_STEPS, "same") > _OVER_NOISE * noise)
    return np.arange(len(powers))
