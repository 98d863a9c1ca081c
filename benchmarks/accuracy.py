"""MAP and ATWV on the read speech, by weights that did not see the speaker.

usage: python -m benchmarks.accuracy [PART...]

The parts are baselines, words, htk, lattices, divergence, audio and spotter.

Figures are for known / removed / unlisted / phrase terms. The audio takes about 10 core-minutes
once it is recognised, and so does the spotter. What the graph DP found is kept for the next run;
`python -m training calibration` renews that.
"""

import argparse
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np

from benchmarks.common import print_table
from benchmarks.spotter import spot, unrecognisable_terms
from pyhmmdist import Hit, InputWarning, load_model
from pyhmmdist.evaluation import Reference, evaluate
from pyhmmdist.graphs.dp.metric import Metric, Rules, state_weights
from pyhmmdist.indexing.storage.store import Store, open_store
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.retrieval.calibrating import JudgedEvidence, fit
from pyhmmdist.retrieval.calibration import built_in_calibration
from pyhmmdist.retrieval.collecting import choose, hits_of
from pyhmmdist.retrieval.methods.default import Divergence
from pyhmmdist.retrieval.options import Options
from pyhmmdist.retrieval.scoring import STAGES, Scorer
from pyhmmdist.retrieval.searcher import Searcher
from pyhmmdist.sources.arguments import IntakeOptions
from training.calibration import AUDIO, LATTICES, TOP, Gathered, absent_words, gathered, judged
from training.read_speech import SPEECH, answers, documents, speaker, speech_files, terms
from training.scorers import HALVES, half_of, held_out
from training.storage import SHARED

GROUPS = ("known", "removed", "unlisted", "phrase")
FOLDS = 4
OPTIONS = Options(top=TOP, decide="twv")


class UniformCosts(Divergence):
    """The default method, but its DP takes all states of different phones to be equally unlike."""

    def _make_metric(self) -> Metric:
        return _uniform_metric(self._model)


@cache
def _uniform_metric(model: AcousticModel) -> Metric:
    phones = np.empty(len(model.states), np.int32)
    for phone in range(len(model.phones)):
        states = model.units.states[model.units.table[:, phone]]
        phones[states[states >= 0]] = phone
    return Metric(
        Rules(model.units, model.pause),
        lambda states: (phones[states][:, None] != phones).astype(np.float32),
        state_weights(model),
    )


@cache
def _folds_by_speaker() -> dict[str, int]:
    speakers = sorted({speaker(path.name) for path in speech_files()})
    return {name: number % FOLDS for number, name in enumerate(speakers)}


def _folds(example: JudgedEvidence) -> np.ndarray:
    docs = [snippet["doc"] for snippet in example.evidence.snippets]
    return np.array([_folds_by_speaker()[speaker(doc)] for doc in docs], int)


def _cross_validated(found: Gathered) -> tuple[list[Hit], list[Hit]]:
    """The hits of terms.txt and of the absent words, each by weights from other speakers."""
    blank, scorers = replace(built_in_calibration(), weights={}), []
    for fold in range(FOLDS):
        seen = [
            example._replace(right=np.where(_folds(example) == fold, np.nan, example.right))
            for example in found.everything
        ]
        scorers.append(Scorer(fit(seen, "divergence", blank), "divergence", lambda *_: None))

    def hits(examples: Sequence[JudgedEvidence]) -> list[Hit]:
        names, tables = [], []
        for example in examples:
            evidence = example.evidence
            by_fold = [scorer.log_odds(evidence, STAGES) for scorer in scorers]
            table = evidence.table(np.choose(_folds(example), by_fold))
            names.append(evidence.text)
            tables.append(choose(found.archive, evidence.text, table, OPTIONS).rows)
        return [hit for some in hits_of(found.archive, names, tables) for hit in some]

    return hits(found.listed), hits(found.absent)


def _without(found: Gathered, change) -> Gathered:
    """The same searches, with something taken out of each one's evidence."""
    groups = [
        [example._replace(evidence=change(example.evidence)) for example in examples]
        for examples in found[1:]
    ]
    return Gathered(found.archive, *groups)


def _no_spellings(evidence):
    places = replace(evidence.places, transcript=np.zeros(len(evidence.places)))
    return replace(evidence, places=places)


def accuracy(
    hits: list,
    groups: Sequence[str] = GROUPS,
    decisions: str = "atwv",
    reference: Reference | None = None,
) -> list[str]:
    scores = evaluate(hits, reference or answers(), top=TOP).groups
    return [
        " / ".join(f"{getattr(scores[group], measure):.3f}" for group in groups)
        for measure in ("map", decisions)
    ]


def _row(label: str, listed: list[Hit], absent: list[Hit]) -> list[object]:
    pairs = zip(listed, answers().judge(listed), strict=True)
    verdicts = [right for hit, right in pairs if 0.7 <= hit.score <= 0.9]
    with_a_hit = {hit.term for hit in absent if hit.detected}
    return [
        label,
        *accuracy(listed),
        f"{np.mean(verdicts):.0%} of {len(verdicts)}",
        f"{len(with_a_hit)} of {len(absent_words())}",
    ]


def _baseline(label: str, hits: list) -> list[object]:
    return [label, *accuracy(hits), "", ""]


def _text_search(kind: str) -> list[SimpleNamespace]:
    wanted, hits = set(terms()), []
    for document in documents(kind):
        words = document.words
        for size in (1, 2):
            for first in range(len(words.tokens) - size + 1):
                if (term := " ".join(words.tokens[first : first + size])) in wanted:
                    span = {"start": words.starts[first], "end": words.ends[first + size - 1]}
                    score = words.confidences[first : first + size].prod()
                    hits.append(
                        SimpleNamespace(
                            term=term, doc=document.name, score=score, detected=True, **span
                        )
                    )
    return hits


def baselines():
    yield _baseline("words.ctm, exact text", _text_search("words+confidences"))
    searcher = Searcher(open_store(SPEECH / "words.ctm", IntakeOptions()))
    for method in ("edit", "liu"):
        hits = searcher.search(terms(), replace(OPTIONS, method=method))
        yield _baseline(f"words.ctm, `{method}`", hits)


def words():
    """Each half of the terms is scored by weights that saw only the other half's."""
    listed, absent = [], []
    for half in HALVES["speech"]:
        with held_out(half):
            searcher = Searcher(open_store(SPEECH / "words.ctm", IntakeOptions()))
            for hits, texts in (listed, terms()), (absent, absent_words()):
                hits += searcher.search([t for t in texts if half_of("speech", t) == half], OPTIONS)
    yield _row("words.ctm", listed, absent)


def htk():
    model = SHARED / "formats/htk-mmf/prosodylab-mono"
    searcher = Searcher(open_store(SPEECH / "words.ctm", IntakeOptions(model)))
    for method in ("edit", "divergence"):
        hits = searcher.search(terms(), replace(OPTIONS, method=method))
        yield _baseline(f"words.ctm, Prosodylab HTK model, `{method}`", hits)


def lattices():
    yield _row("words.ctm, lattices, phones.ctm", *_cross_validated(gathered(LATTICES)))


def divergence():
    """What the divergence adds in lattices, for every second term, with weights fitted to those.

    The spellings' scorer uses the divergence too, so its score is left out of the last two rows.
    """
    usual, texts = gathered(LATTICES), terms()[::2]
    searcher = Searcher(Store(load_model(), usual.archive.segments))
    with held_out("speech"):
        uniform = judged(searcher, texts, LATTICES, UniformCosts)
    occurrences = {text: answers().occurrences[text] for text in texts}
    reference = replace(answers(), occurrences=occurrences)
    searches = {
        "the divergence": Gathered(usual.archive, usual.listed[::2], [], []),
        "uniform costs": Gathered(usual.archive, uniform, [], []),
    }
    searches |= {
        f"{label}, without the spellings' score": _without(found, _no_spellings)
        for label, found in searches.items()
    }
    for label, found in searches.items():
        hits, _ = _cross_validated(found)
        yield [f"half the terms, {label}", *accuracy(hits, reference=reference), "", ""]


def audio():
    yield _baseline("audio, exact text", _text_search(AUDIO))
    found = gathered(AUDIO)
    unheard = _without(found, lambda evidence: replace(evidence, verdicts={}))
    yield _row("audio, `--no-listen`", *_cross_validated(unheard))
    yield _row("audio", *_cross_validated(found))


def spotter():
    hits = [SimpleNamespace(**hit) for hit in spot(unrecognisable_terms())[0]]
    figures = accuracy(hits, groups=("removed", "unlisted"), decisions="mtwv")
    yield ["audio, keyword spotter (MTWV)", *(f"– / {cell} / –" for cell in figures), "", ""]


def main() -> None:
    every = (baselines, words, htk, lattices, divergence, audio, spotter)
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    warnings.simplefilter("ignore", InputWarning)
    print_table(
        ["input", "MAP", "ATWV", "right, of 0.7–0.9", "absent terms with a hit"],
        (row for name in parser.parse_args().parts for row in parts[name]()),
    )


if __name__ == "__main__":
    main()
