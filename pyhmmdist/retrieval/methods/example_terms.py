"""Spoken examples through the graph DP: their likeliest readings are searched for as terms."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from pyhmmdist._runtime.threads import Workers, thread_map
from pyhmmdist.indexing.segments.archive import Archive
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.pronunciation.pronouncer import MOST_PRONUNCIATIONS, Pronunciation, display_text
from pyhmmdist.retrieval.collecting import Listing, choose_by_score, combine
from pyhmmdist.retrieval.examples import Example, Reading
from pyhmmdist.retrieval.examples.readings import Interpreter
from pyhmmdist.retrieval.options import Options
from pyhmmdist.retrieval.table import Candidates
from pyhmmdist.retrieval.term import Term

_MOST_TEXTS = 4  # that are searched for one by one; the other readings make one term together
_LISTENS = 10  # More gain nothing, since the reading is less sure than its places.
_LEAST_WEIGHT = 0.02
_LEAST_PROBABILITY = 1e-3  # of a pronunciation, relative to the likeliest


class ExampleTerms:
    """A place's probability is that of each reading there, weighted by the reading's own."""

    def __init__(
        self,
        model: AcousticModel,
        archive: Archive,
        options: Options,
        prepare: Callable[..., Term],
        weigh: Callable[..., Candidates],
    ) -> None:
        self._model, self._archive, self._options = model, archive, options
        self._interpreter = Interpreter(model, archive)
        self._prepare, self._weigh = prepare, weigh

    def listing(
        self, text: str | None, workers: Workers, examples: Sequence[Example] = ()
    ) -> Listing:
        """Search for examples, and perhaps a typed term, as one query."""
        how = self._options.combine
        parts = [] if text is None else [self._weigh(self._prepare(text), workers)]
        groups = [examples] if how == "average" else [[example] for example in examples]
        for group in groups:
            terms, weights = zip(*self._terms(self._readings(group)), strict=True)
            parts.append(combine(self._side_by_side(terms, workers), "average", weights, True))
        name = examples[0].name if text is None else display_text(text)
        return choose_by_score(self._archive, name, combine(parts, how, None, True), self._options)

    def _readings(self, examples: Sequence[Example]) -> dict[Reading, float]:
        """Clips are weighed together, and then count as many times as there are clips."""
        clips = [example for example in examples if example.features is not None]
        votes = [example.readings for example in examples if example.features is None]
        votes += [self._interpreter.weigh(clips)] * len(clips) if clips else []
        weights: dict[Reading, float] = defaultdict(float)
        for vote in votes:
            total = sum(vote.values()) * len(votes)
            for reading, weight in vote.items():
                weights[reading] += weight / total
        return weights

    def _terms(self, readings: Mapping[Reading, float]) -> list[tuple[Term, float]]:
        """Heaviest first."""
        spell = self._model.pronouncer.spelling
        texts: dict[str, float] = defaultdict(float)
        for reading, weight in readings.items():
            texts[spell(reading.text)] += weight
        ranked = sorted(filter(None, texts), key=lambda text: -texts[text])[:_MOST_TEXTS]
        chosen = {text: texts[text] for text in ranked if texts[text] >= _LEAST_WEIGHT}
        terms = [(self._prepare(text), weight) for text, weight in chosen.items()]
        others = {
            reading: weight
            for reading, weight in readings.items()
            if spell(reading.text) not in chosen
        }
        if sum(others.values()) >= _LEAST_WEIGHT:
            terms.append((self._by_sound(others), sum(others.values())))
        return sorted(terms, key=lambda pair: -pair[1])

    def _by_sound(self, readings: Mapping[Reading, float]) -> Term:
        ranked = sorted(readings, key=lambda reading: -readings[reading])[:MOST_PRONUNCIATIONS]
        pronunciations = [
            Pronunciation(reading.words, readings[reading] / readings[ranked[0]], True)
            for reading in ranked
        ]
        pronunciations = [
            pronunciation
            for pronunciation in pronunciations
            if pronunciation.probability >= _LEAST_PROBABILITY
        ]
        return self._prepare(
            f"/{'-'.join(pronunciations[0].phones)}/", pronunciations=pronunciations
        )

    def _side_by_side(self, terms: Sequence[Term], workers: Workers) -> list[Candidates]:
        """Listening takes most of a search's time, so it is kept for the likeliest reading."""
        inner = workers if len(terms) == 1 else replace(workers, count=1)

        def search(term: Term) -> Candidates:
            return self._weigh(term, inner, _LISTENS * (term is terms[0]))

        return list(thread_map(search, terms, workers.count))
