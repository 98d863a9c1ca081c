"""Word error and cost of recognising the reference speech.

The first run takes about 40 core-minutes; later ones read the cache. Whatever is cached, the
cost is measured afresh on every 40th file.
"""

import os
import time
from collections import defaultdict
from collections.abc import Sequence

from threadpoolctl import threadpool_limits

from benchmarks.common import print_table
from pyhmmdist._runtime.terminal import show_progress
from pyhmmdist.formats.models.loading import load_model
from pyhmmdist.graphs.document import Document
from pyhmmdist.speech.audio import read_span
from pyhmmdist.speech.listening import Listener
from pyhmmdist.speech.recognisers.sphinx import Sphinx
from training.read_speech import SPEECH, decoded_speech, reduced_lexicon


def word_error(heard: dict[str, list[str]]) -> float:
    spoken = _ctm_words("reference.ctm")
    errors = sum(_edit_distance(spoken[name], words) for name, words in heard.items())
    return errors / sum(len(spoken[name]) for name in heard)


def _ctm_words(name: str) -> dict[str, list[str]]:
    words = defaultdict(list)
    for line in (SPEECH / name).read_text(encoding="utf-8").splitlines():
        fields = line.split()
        words[fields[0]].append(fields[4])
    return words


def _edit_distance(first: Sequence[str], second: Sequence[str]) -> int:
    row = list(range(len(second) + 1))
    for word in first:
        above, row = row, [row[0] + 1]
        for j, other in enumerate(second):
            row.append(min(above[j] + (word != other), above[j + 1] + 1, row[j] + 1))
    return row[-1]


def _cost(documents: Sequence[Document]) -> float:
    """Core-seconds per second of audio, once the models are loaded."""
    recogniser = Sphinx(load_model(lexicon=reduced_lexicon()))
    recogniser.decode([read_span(documents[0].media, 0, 1)])
    start = time.process_time()
    for document in documents:
        recogniser.decode([read_span(document.media, 0, document.duration)])
    return (time.process_time() - start) / sum(document.duration for document in documents)


def _listening_cost(documents: Sequence[Document]) -> float:
    """Core-seconds to check a term against 1.3 s in the middle of a file, from opening the file."""
    model = load_model()
    listener, term = Listener(model), model.pronounce("Justinian")
    start = time.process_time()
    with threadpool_limits(1):
        for document in documents:
            middle = document.duration / 2
            listener.listen(document.media, document.utterances, middle - 0.65, middle + 0.65, term)
    return (time.process_time() - start) / len(documents)


def main() -> None:
    before = sum(os.times()[:4])
    with show_progress():
        documents = decoded_speech()
    spent, seconds = sum(os.times()[:4]) - before, sum(d.duration for d in documents)
    print(f"This run spent {spent:.0f} core-seconds on {seconds:.0f} s of audio.\n", flush=True)
    print_table(
        ["recogniser", "word error", "core-seconds per second"],
        [
            ["words.ctm", word_error(_ctm_words("words.ctm")), ""],
            [
                "pyhmmdist, words and phones",
                word_error({d.name: d.words.tokens for d in documents}),
                _cost(documents[::40]),
            ],
        ],
    )
    print(f"Listening again takes {1000 * _listening_cost(documents[::4]):.0f} ms a candidate.")


if __name__ == "__main__":
    main()
