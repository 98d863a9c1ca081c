"""Fitting the weights of the graph DP's evidence, in data/calibration.json, to the read speech.

usage: python -m training.calibration [KIND...]

A kind is a mix of streams, or a published method. The two kinds with audio need the speech to be
recognised first, which takes about 40 core-minutes. The weights for plain transcripts are kept.
"""

import argparse
import random
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from pyhmmdist import InputWarning, load_model
from pyhmmdist.evaluation import Occurrence, Reference
from pyhmmdist.graphs.document import Document
from pyhmmdist.indexing.segments.archive import Archive
from pyhmmdist.retrieval.calibrating import JudgedEvidence, fit, judged_evidence
from pyhmmdist.retrieval.calibration import BUILT_IN, Calibration, built_in_calibration
from pyhmmdist.retrieval.methods import open_method
from pyhmmdist.retrieval.options import Options
from pyhmmdist.retrieval.searcher import Searcher
from training.read_speech import (
    SPEECH,
    answers,
    documents,
    read_documents,
    searcher_of,
    speaker,
    terms,
)
from training.scorers import held_out
from training.storage import kept

TOP = 60
LATTICES = "words+confidences+lattice+phones"
AUDIO = f"{LATTICES}+audio"
BASELINES = ("liu", "edit")
KINDS = (
    "words",
    "phones",
    "words+phones",
    "words+confidences",
    "words+confidences+phones",
    "words+confidences+lattice",
    LATTICES,
    "words+confidences+audio",
    AUDIO,
    *BASELINES,
)


class Gathered(NamedTuple):
    """What the graph DP finds in one kind of the speech, and which of it is right."""

    archive: Archive
    listed: list[JudgedEvidence]  # terms.txt, in the whole of the speech
    absent: list[JudgedEvidence]  # terms that are never spoken, there too
    further: list[JudgedEvidence]  # short words there, and any terms in small parts of it

    @property
    def everything(self) -> list[JudgedEvidence]:
        return [*self.listed, *self.absent, *self.further]


def renew(kinds: Sequence[str] = KINDS) -> None:
    warnings.simplefilter("ignore", InputWarning)  # A kind may have no weights yet.
    for kind in kinds:
        examples, shipped = gathered(kind).everything, Calibration.load(BUILT_IN)
        fitted = fit(examples, _method_of(kind), replace(shipped, weights={})).weights[kind]
        weights = dict(sorted((shipped.weights | {kind: fitted}).items()))
        replace(shipped, weights=weights).save(BUILT_IN)
        built_in_calibration.cache_clear()
        print(f"{kind}: {sum(map(len, fitted.values()))} weights", flush=True)


@kept("evidence")
def gathered(kind: str) -> Gathered:
    """Search for everything. The spellings' scorer has not seen this speech, as in real use."""
    whole, chooser = documents("words" if kind in BASELINES else kind), random.Random(0)
    # A third of the searches is plenty for the weights, but the reported figures need them all.
    step = 1 if kind in (LATTICES, AUDIO) else 3
    with held_out("speech"):
        searcher = searcher_of(whole)
        listed, absent, further = (
            judged(searcher, texts[::step], kind)
            for texts in (terms(), absent_words(), _short_words())
        )
        for part in list(_small_archives(whole, chooser))[::step]:
            further += judged(searcher_of(part), _terms_for(part, chooser), kind)
    return Gathered(searcher.archive, listed, absent, further)


def judged(
    searcher: Searcher, texts: Iterable[str], kind: str, make_method: Callable = open_method
) -> list[JudgedEvidence]:
    """What the graph DP finds for each term, and which of that is right."""
    # Under the first format of calibrations, the graph DP searches plain transcripts too.
    first_format = replace(built_in_calibration(), version=1)
    options = Options(top=TOP, method=_method_of(kind), calibration=first_format, decide="twv")
    reference = Reference({text: _occurrences()[text] for text in texts})
    method = make_method(searcher.collection, options)
    return judged_evidence(searcher.archive, method, reference, options)


def _method_of(kind: str) -> str:
    return kind if kind in BASELINES else "divergence"


def _small_archives(whole: list[Document], chooser: random.Random) -> Iterator[list[Document]]:
    """Each speaker's utterances, and some single ones."""
    by_speaker = defaultdict(list)
    for document in whole:
        by_speaker[speaker(document.name)].append(document)
    yield from by_speaker.values()
    yield from ([document] for document in chooser.sample(whole, 120))


def _terms_for(part: list[Document], chooser: random.Random) -> list[str]:
    """Some terms that are spoken in a small archive, and about as many that are not."""
    names = {document.name for document in part}
    spoken = [
        text
        for text, places in _occurrences().items()
        if any(place.doc in names for place in places)
    ]
    present = chooser.sample(spoken, min(len(spoken), 15))
    return present + chooser.sample(sorted(set(_occurrences()) - set(spoken)), len(present) + 1)


@cache
def _spoken() -> Counter[str]:
    return Counter(
        token for document in read_documents("reference.ctm") for token in document.words.tokens
    )


@cache
def _short_words() -> list[str]:
    lexicon, listed = load_model().lexicon, set(terms())
    short = [
        word
        for word, count in sorted(_spoken().items())
        if count <= 20 and word not in listed and word in lexicon and len(lexicon[word][0]) <= 4
    ]
    return random.Random(1).sample(short, 80)


@cache
def absent_words() -> list[str]:
    """Words of the dictionary, and names that it lacks, made from halves of two of its words."""
    chooser = random.Random(2)
    unspoken = [word for word in load_model().lexicon.sample(2000) if word.isalpha()]
    words = chooser.sample(unspoken, 200)
    pairs = zip(words[100:150], words[150:], strict=True)
    coined = [first[: len(first) // 2 + 1] + last[len(last) // 2 :] for first, last in pairs]
    return [word for word in words[:100] + coined if word not in _spoken()]


@cache
def _occurrences() -> dict[str, Sequence[Occurrence]]:
    further = Reference.read(SPEECH / "reference.ctm", _short_words() + absent_words())
    return {**further.occurrences, **answers().occurrences}


if __name__ == "__main__":
    from training import calibration  # What is kept must name this module, not `__main__`.

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", metavar="KIND", help=", ".join(KINDS))
    calibration.renew(parser.parse_args().kinds or KINDS)
