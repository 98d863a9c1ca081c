"""Listening again: does the sound at a candidate fit the term better than any other phones?

Two graphs are compared on a span: any phones, or a term amid any phones.
Any phones are a loop of context-independent ones, weighted by the lexicon's pairs. The term's outer
phones take their context from the loop's beside them, and a phrase may pause between words.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, pairwise

import numpy as np

from pyhmmdist._runtime.arrays import Floats, Floats32, Indices
from pyhmmdist.errors import FileError, InputError
from pyhmmdist.formats.text import StrPath
from pyhmmdist.graphs.document import Utterances
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.pronunciation.pronouncer import Pronunciation
from pyhmmdist.speech.audio import RATE, read_span
from pyhmmdist.speech.front_end import FrontEnd
from pyhmmdist.speech.likelihoods import StateScorer
from pyhmmdist.speech.viterbi_graph import GraphBuilder, Subgraph, ViterbiGraph, either

LONGEST_SPAN = 60  # seconds

_RUN_UP = 50  # frames before the span, from which the noise is estimated
_RUN_OUT = 5  # frames after it, which the last window and its differences reach
_SURROUNDINGS = 300  # frames on either side of a span, for its cepstral mean
_SLACK = 0.5  # seconds by which a file may fall short of its recognised length
_OUTSIDE = -1  # the label of the loop, and of pauses between the term's words
# Frames are far from independent, so other log probabilities must be scaled up to count.
_BIGRAM_SCALE = 5.0
_PRONUNCIATION_SCALE = 8.0
_SAMPLED_WORDS = 8000
_ACROSS_WORDS = 0.3  # the share of phone pairs that the lexicon cannot predict
_PAUSE_PROBABILITY = 0.03


@dataclass(frozen=True)
class Verdict:
    """The best fit of a term inside a span. Ratios are natural logs; higher is likelier."""

    start: float  # seconds
    end: float
    frames: int
    pronunciation: Pronunciation
    ratio: float  # of the span's likelihood with the term in it, to that of a free phone loop
    worst_phone: float  # the least, over the term's phones, of each one's ratio per frame


@dataclass(frozen=True, eq=False)
class TermGraph:
    """A term between two phone loops. Each phone of each pronunciation has a label, from 0."""

    graph: ViterbiGraph
    states: Indices  # the distinct tied states, sorted
    pronunciations: list[Pronunciation]  # by label
    least_frames: int


class Listener:
    """Checks candidates against the audio. Threads may share one."""

    def __init__(self, model: AcousticModel) -> None:
        self._front_end = FrontEnd(model)
        self._step = self._front_end.shift / RATE  # seconds from frame to frame
        self._scorer = StateScorer(model.states)
        self._loop = PhoneLoop(model)
        self._term_graph = lru_cache(maxsize=64)(self._loop.around)

    @staticmethod
    def supports(model: AcousticModel) -> bool:
        """Tell whether the library can compute the features that the model was trained on."""
        try:
            FrontEnd(model)
        except InputError:
            return False
        return True

    def listen(
        self,
        media: StrPath,
        utterances: Utterances,
        start: float,
        end: float,
        pronunciations: Sequence[Pronunciation],
    ) -> Verdict:
        """Find the term between two times, which should leave it about 0.25 s on either side.

        A span too short for the term is widened. If the whole recording is, the verdict has no
        frames and its ratios are minus infinity.
        """
        if not (pronunciations and len(utterances.starts) and 0 <= end - start <= LONGEST_SPAN):
            raise InputError(
                f"listening needs a term, an utterance and a span of at most {LONGEST_SPAN} s"
            )
        term = self._term_graph(tuple(pronunciations))
        step = self._step
        first, last = _frame_span(start / step, end / step, term.least_frames, utterances, step)
        features = self._features(media, utterances, first, last)
        (verdict,) = self._judge([term], features, first)
        return verdict or Verdict(start, end, 0, pronunciations[0], -math.inf, -math.inf)

    def compare(
        self, media: StrPath, start: float, end: float, texts: Sequence[Sequence[Pronunciation]]
    ) -> list[Verdict | None]:
        """Find each text between two times of a recording that Sphinx did not recognise.

        The cepstral mean comes from the seconds around. None stands for a text that does not fit.
        """
        step = self._step
        first, last = max(round(start / step), 0), round(end / step)
        lead = min(_SURROUNDINGS, first)
        samples = read_span(media, (first - lead) * step, (last + _SURROUNDINGS) * step)
        features = self._front_end.features(samples)[lead : lead + last - first]
        if not len(features):
            raise FileError(media, "the recording is shorter than its transcript")
        return self._judge([self._term_graph(tuple(text)) for text in texts], features, first)

    def _features(self, media: StrPath, utterances: Utterances, first: int, last: int) -> Floats32:
        step, run_up = self._step, min(_RUN_UP, first)
        samples = read_span(media, (first - run_up) * step, (last + _RUN_OUT) * step)
        reached = (first - run_up) * step + len(samples) / RATE
        if reached < last * step - _SLACK or not len(samples):
            raise FileError(media, "the recording is shorter than when it was recognised")
        nearest = max(int(np.searchsorted(utterances.starts, (first + last) / 2 * step)) - 1, 0)
        features = self._front_end.features(samples, utterances.cepstral_means[nearest])
        return features[run_up : run_up + last - first]

    def _judge(
        self, terms: Sequence[TermGraph], features: Floats32, first: int
    ) -> list[Verdict | None]:
        states = np.unique(np.concatenate([term.states for term in terms]))
        scores = self._scorer.log_likelihoods(features, states)
        free = self._loop.graph.best_path(scores, states)
        return [free and self._verdict(term, scores, states, free, first) for term in terms]

    def _verdict(
        self,
        term: TermGraph,
        scores: Floats32,
        scored: Indices,
        free: tuple[Indices, Floats],
        first: int,
    ) -> Verdict | None:
        """Compare the best path through the term's graph with `free`, that through the loop."""
        if (forced := term.graph.best_path(scores, scored)) is None:
            return None
        (term_path, term_totals), (loop_path, loop_totals) = forced, free
        (frames,) = np.nonzero(term.graph.labels[term_path] >= 0)
        labels = term.graph.labels[term_path[frames]]
        term_columns = np.searchsorted(scored, term.graph.states[term_path[frames]])
        loop_columns = np.searchsorted(scored, self._loop.graph.states[loop_path[frames]])
        gains = scores[frames, term_columns] - scores[frames, loop_columns]
        _, phones, lengths = np.unique(labels, return_inverse=True, return_counts=True)
        phone_means = np.bincount(phones, gains) / lengths
        return Verdict(
            start=float(first + frames[0]) * self._step,
            end=float(first + frames[-1] + 1) * self._step,
            frames=len(frames),
            pronunciation=term.pronunciations[labels[0]],
            ratio=float(term_totals[-1] - loop_totals[-1]),
            worst_phone=float(phone_means.min()),
        )


def _frame_span(
    start: float, end: float, least: int, utterances: Utterances, step: float
) -> tuple[int, int]:
    """Keep the span within the recognised audio, and at least `least` frames long if it can be."""
    limit = round(utterances.ends[-1] / step)
    first, last = max(round(start), 0), min(round(end), limit)
    if last - first < least + _RUN_OUT:
        first = max(min((first + last - least) // 2, limit - least - _RUN_OUT), 0)
        last = min(first + least + _RUN_OUT, limit)
    return first, last


class PhoneLoop:
    """Context-independent phones in any likely order, begun and ended in any state."""

    def __init__(self, model: AcousticModel) -> None:
        self._model = model
        self._weights: list[list[float]] = (_BIGRAM_SCALE * np.log(_bigram(model))).tolist()
        builder = GraphBuilder(model.units)
        self._before, self._opening = self._add_loop(builder)
        self.graph = builder.build(self._opening)
        self._after, self._closing = self._add_loop(builder)
        self._loops = builder.fork()

    def around(self, pronunciations: Sequence[Pronunciation]) -> TermGraph:
        """Build the loop, then the term in any of its pronunciations, then the loop again."""
        builder = self._loops.fork()
        by_label: list[Pronunciation] = []
        for pronunciation in pronunciations:
            self._add_term(builder, pronunciation, len(by_label))
            by_label += [pronunciation] * len(pronunciation.phones)
        graph = builder.build(Subgraph(self._opening.entries, self._closing.exits))
        shortest = min(len(pronunciation.phones) for pronunciation in pronunciations)
        least_frames = (shortest + 2) * self._model.units.states.shape[1]
        return TermGraph(graph, np.unique(graph.states), by_label, least_frames)

    def _add_loop(self, builder: GraphBuilder) -> tuple[list[Subgraph], Subgraph]:
        """Add a loop. Return its phones, and the whole, which may be entered or left anywhere."""
        first, units = len(builder), self._model.units.table[0, :, -1, -1]
        phones = [builder.phone(unit, _OUTSIDE) for unit in units.tolist()]
        for phone, weights in zip(phones, self._weights, strict=True):
            for follower, weight in zip(phones, weights, strict=True):
                builder.link(phone, follower, weight)
        nodes = [(node, 0.0) for node in range(first, len(builder))]
        return phones, Subgraph(nodes, nodes)

    def _add_term(self, builder: GraphBuilder, pronunciation: Pronunciation, label: int) -> None:
        """Add a pronunciation, whose outer phones take their context from the loop beside them."""
        model, words, before, after = self._model, pronunciation.words, self._before, self._after
        weight = _PRONUNCIATION_SCALE * math.log(pronunciation.probability)
        inside = model.units_of(words, model.units.unknown, model.units.unknown)
        if len(inside) == 1:
            alone = builder.phone(inside[0], label)
            builder.link(either(before), alone, weight)
            builder.link(alone, either(after))
            return

        contexts = [model.units_of(words, phone, phone) for phone in range(len(model.phones))]
        heads = self._variants(builder, [units[0] for units in contexts], label)
        tails = self._variants(builder, [units[-1] for units in contexts], label + len(inside) - 1)
        for phone, head in zip(before, heads, strict=True):
            builder.link(phone, head, weight)
        for tail, phone in zip(tails, after, strict=True):
            builder.link(tail, phone)
        middle = [builder.phone(unit, label + i) for i, unit in enumerate(inside[1:-1], 1)]
        phones = [either(heads), *middle, either(tails)]
        builder.chain(phones)
        for boundary in accumulate(map(len, words[:-1])):
            pause = builder.phone(model.units.table[0, model.pause, -1, -1], _OUTSIDE)
            builder.chain([phones[boundary - 1], pause, phones[boundary]])

    def _variants(self, builder: GraphBuilder, units: Sequence[int], label: int) -> list[Subgraph]:
        """Add a subgraph for each unit, shared among those with the same tied states."""
        keys = [self._model.units.states[unit].tobytes() for unit in units]
        distinct = dict(zip(keys, units, strict=True))
        parts = {key: builder.phone(unit, label) for key, unit in distinct.items()}
        return [parts[key] for key in keys]


def _bigram(model: AcousticModel) -> Floats:
    """Estimate from the lexicon the probability of each phone after each other."""
    pairs = Counter(
        pair
        for word in model.lexicon.sample(_SAMPLED_WORDS)
        for pair in pairwise(model.lexicon[word][0])
    )
    counts = 1.0 + np.array([[pairs[a, b] for b in model.phones] for a in model.phones])
    inside = counts / counts.sum(axis=1, keepdims=True)
    overall = counts.sum(axis=0) / counts.sum()
    bigram: Floats = (1 - _ACROSS_WORDS) * inside + _ACROSS_WORDS * overall
    bigram[:, model.pause] = _PAUSE_PROBABILITY
    return bigram
