"""Shen's Table 1 on ../shared/speech, and the default method beside it.

A trial is an utterance, with the score of its best hit. The examples are cut from the audio and
recognised alone, and their speakers are left out of the archive. Name some methods to run only
those: `python -m benchmarks.shen divergence`.
"""

import sys
from collections.abc import Iterator, Sequence

import numpy as np

from benchmarks.common import print_table
from benchmarks.recognition import _ctm_words, _edit_distance
from benchmarks.spoken_examples import (
    Trial,
    archive_without,
    cached,
    common_trials,
    model,
    speaker_of,
    spoken_words,
    unknown_trials,
)
from pyhmmdist._runtime.threads import Workers
from pyhmmdist.evaluation.metrics import equal_error_rate
from pyhmmdist.retrieval.examples import Example
from pyhmmdist.retrieval.methods import open_method
from pyhmmdist.retrieval.options import Options
from training.read_speech import decoded_speech, speech_files

_TOP = 400
_TYPED = 0  # as a number of examples: the dictionary's pronunciations
# Method, examples, how they combine, and the paper's P@10, P@N and EER.
_ROWS = [
    ("divergence", 1, "average", ""),
    ("divergence", 5, "average", ""),
    ("direct:plain", 1, "average", "0.71, 0.50, 20.6"),
    ("direct:idf", 1, "average", "0.74, 0.52, 19.7"),
    ("direct", 1, "average", "0.75, 0.52, 19.5"),
    ("direct", 5, "average", "0.79, 0.59, 14.8"),
    ("direct", 5, "maximum", "0.75, 0.55, 16.1"),
    ("direct:unigram", 1, "average", ""),
    ("viterbi:plain", 1, "average", "0.63, 0.45, 23.8"),
    ("viterbi:idf", 1, "average", "0.69, 0.48, 22.0"),
    ("viterbi:idf", 5, "average", "0.81, 0.58, 15.1"),
    ("viterbi:idf", 5, "maximum", "0.78, 0.55, 16.6"),
    ("viterbi", 1, "average", ""),
    ("discrete-hmm:plain", 1, "average", "0.75, 0.53, 20.8"),
    ("discrete-hmm:idf", 1, "average", ""),
    ("discrete-hmm", 1, "average", "0.77, 0.54, 20.5"),
    ("discrete-hmm", 5, "average", "0.81, 0.55, 18.0"),
    ("discrete-hmm", 5, "maximum", "0.82, 0.61, 14.0"),
    ("discrete-hmm:soft", 1, "average", ""),
    ("discrete-hmm", _TYPED, "average", "0.74, 0.48, 20.9"),
    ("continuous", 1, "average", ""),
]
_UNKNOWN_ROWS = [
    (name, 1, "average", "")
    for name in ("divergence", "discrete-hmm", "discrete-hmm:soft", "continuous")
]
_PHONE_ROWS = [("discrete-hmm", count, "average", "") for count in (1, 5, _TYPED)]


def measures(trial: Trial, options: Options, count: int, words: bool) -> tuple[float, float, float]:
    """P@10, P@N and EER. A clip that is refused counts as a search that finds nothing."""
    examples = [example for example in trial.examples[:count] if example]
    examples = (
        examples if words else [spoken for spoken in map(_as_phones, examples) if spoken.readings]
    )
    searcher, hits = archive_without(trial.speakers, words), []
    if examples or count == _TYPED:
        method = open_method(searcher.collection, options)
        text = None if examples else trial.term
        hits = searcher.hits([method.listing(text, Workers(1), examples)])
    docs = {path.stem for path in speech_files() if speaker_of(path.stem) not in trial.speakers}
    targets = docs & {place.doc for place in spoken_words()[trial.term]}
    best: dict[str, float] = {}
    for hit in hits:
        best.setdefault(hit.doc, hit.score)
    right = np.array([doc in targets for doc in best], bool)
    eer = equal_error_rate(np.array([*best.values()]), right, len(targets), len(docs - targets))
    return right[:10].sum() / 10, right[: len(targets)].sum() / len(targets), eer


def _as_phones(example: Example) -> Example:
    return Example(
        example.name, {reading: p for reading, p in example.readings.items() if not reading.text}
    )


def _phone_errors() -> list[list]:
    """Against the first pronunciation of each word of the reference."""

    def phones(words: Sequence[str]) -> list[str]:
        return [phone for word in words for way in model().pronouncer.token(word) for phone in way]

    reference, errors, total = _ctm_words("reference.ctm"), np.zeros(2), 0
    for document in decoded_speech()[::4]:
        spoken = phones(reference[document.name])
        heard = document.phones.tokens, phones(document.words.tokens)
        errors += [_edit_distance(spoken, output) for output in heard]
        total += len(spoken)
    return [*zip(("phones", "words"), (errors / total).tolist(), strict=True)]


def _rows(trials: Sequence[Trial], rows: Sequence[tuple], words: bool) -> Iterator[list]:
    only = sys.argv[1:]
    for method, count, combine, paper in rows:
        if not only or method.partition(":")[0] in only:
            options = Options(_TOP, method, combine=combine)
            figures = [measures(trial, options, count, words) for trial in trials]
            at_10, at_n, eer = np.mean(figures, axis=0)
            query = {_TYPED: "typed", 1: "one example"}.get(count, f"{count}, {combine}")
            yield [f"`{method}`", query, f"{at_10:.2f}", at_n, f"{100 * eer:.1f}", paper]


def main() -> None:
    header = ["method", "query", "P@10", "P@N", "EER, %", "paper"]
    for kind, trials, rows, words in (
        ("common words", common_trials(), _ROWS, True),
        ("unknown words", unknown_trials(), _UNKNOWN_ROWS, True),
        ("common words, with phone lattices alone", common_trials(), _PHONE_ROWS, False),
    ):
        print(f"{len(trials)} {kind}\n")
        print_table(header, _rows(trials, rows, words))
    print_table(["recognised as", "phone error"], cached("phone-errors", _phone_errors))


if __name__ == "__main__":
    main()
