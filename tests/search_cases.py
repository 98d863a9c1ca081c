"""Small archives to search."""

from pathlib import Path

import numpy as np

from pyhmmdist.graphs.document import Document
from pyhmmdist.graphs.hypotheses import Lattice, Track
from pyhmmdist.indexing.segments.builder import SegmentBuilder
from pyhmmdist.indexing.storage.store import Store, open_store
from pyhmmdist.retrieval.options import Options
from pyhmmdist.retrieval.searcher import Searcher
from pyhmmdist.sources.arguments import IntakeOptions

TALK = Path(__file__).parents[1] / "examples" / "talk.opus"
WORD_SECONDS = 0.4

FILLER = """we walked along the river until it was dark and then came back to the house where dinner
was waiting for us my brother told a long story about his garden while the children played with
the dog outside nobody wanted to leave so we stayed by the fire drinking coffee"""


def transcript(text, seconds=WORD_SECONDS, confidence=None):
    tokens = text.split()
    starts = seconds * np.arange(len(tokens))
    confidences = None if confidence is None else np.full(len(tokens), confidence)
    return Track(tokens, starts, starts + seconds, confidences)


def babble(words, seed=0):
    return " ".join(np.random.default_rng(seed).choice(FILLER.split(), words))


def sausage(text):
    """A lattice from slots such as `garden|pardon`. The first word of a slot is the likeliest."""
    slots = [slot.split("|") for slot in text.split()]
    arcs = [
        (node, word, 1.0 if len(slot) == 1 else 0.3 if place else 0.7)
        for node, slot in enumerate(slots)
        for place, word in enumerate(slot)
    ]
    nodes, tokens, posteriors = zip(*arcs, strict=True)
    sources = np.array(nodes, np.int32)
    times = WORD_SECONDS * np.arange(len(slots) + 1)
    return Lattice(times, sources, sources + 1, list(tokens), 0 * sources, np.array(posteriors))


def segment(model, *documents, **texts):
    builder = SegmentBuilder(model)
    builder.add(*documents, *(Document(name, transcript(text)) for name, text in texts.items()))
    return builder.finish()


class KeywordSearcher(Searcher):
    def search(self, terms=None, **options):
        return super().search(terms, Options(**options))


def searcher_of(model, segments):
    return KeywordSearcher(Store(model, segments))


def open_archive(paths, **reading):
    return KeywordSearcher(open_store(paths, IntakeOptions(**reading)))


def archive(model, *documents, **texts):
    return searcher_of(model, [segment(model, *documents, **texts)])


def heard(hits):
    return [hit.heard for hit in hits]
