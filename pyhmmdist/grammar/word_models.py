"""The words of a grammar and of its garbage, as an acoustic model knows them.

Phones have their contexts across words too, and there are no silence states. Garbage stands for any
word, so its neighbours are unknown, which also keeps its graph near the size of Mohanty's. Their
garbage is the commonest words of the Fisher corpus; ours are the built-in language model's.
"""

import contextlib
import string
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from pyhmmdist._runtime.array_file import Arrays
from pyhmmdist._runtime.arrays import finite_array
from pyhmmdist._runtime.cache import cached_arrays, digest
from pyhmmdist._runtime.narrow_paths import narrow_path
from pyhmmdist.errors import FileError, InputError, warn
from pyhmmdist.formats.models.loading import built_in_folder, load_model
from pyhmmdist.graphs.syntax import Garbage, Node, RuleSet, Terminal, phrase, walk
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.pronunciation.pronouncer import Pronunciation

GARBAGE_WORDS = 100
_LEAST_LIKELY = 0.1  # of the pronunciations that are kept, relative to the likeliest


class GrammarWords:
    """Pronounces a grammar's words, and says where one that cannot be said stands."""

    def __init__(self, rules: RuleSet, model: AcousticModel) -> None:
        if rules.header.mode == "dtmf":
            raise FileError(rules.path, "is a DTMF grammar: its tokens are keys, not speech")
        self._rules, self._model = rules, model
        self.say = cache(self._pronounce)

    def _pronounce(self, word: str) -> Sequence[Pronunciation]:
        try:
            pronunciations = self._model.pronounce(word)
        except InputError as error:
            for rule in self._rules.rules.values():
                for node in walk(rule.body):
                    if isinstance(node, Terminal) and word.lower() in node.text.lower().split():
                        raise FileError(rule.path, str(error), node.line) from None
            raise
        return [spoken for spoken in pronunciations if spoken.probability >= _LEAST_LIKELY]

    def respell(self, node: Node) -> Node:
        """Spell a token as the lexicon does, since Sphinx knows "boston" but not "Boston"."""
        if isinstance(node, Garbage) and node.weights:
            weights: dict[str, float] = {}
            for word, weight in node.weights.items():
                spelling = self._spelling(word).replace(" ", "_")
                weights[spelling] = weights.get(spelling, 0) + weight
            return Garbage(weights)
        if isinstance(node, Terminal):
            return phrase(" ".join(map(self._spelling, node.text.split())), node.line)
        return node

    def _spelling(self, word: str) -> str:
        for spelling in word.lower(), word.lower().strip(string.punctuation):
            if spelling in self._model.lexicon:
                return spelling
        return self._model.pronouncer.spelling(word) or word


def with_garbage_words(
    rules: RuleSet, model: AcousticModel, words: Mapping[str, float] | None = None
) -> RuleSet:
    """Give `words` to every place of garbage, or else the default to those that have none."""
    if words is not None:
        weights = finite_array(list(words.values()), "the weights of garbage")
        if (weights < 0).any() or not weights.any():
            raise InputError("the weights of garbage must not be negative, nor all zero")
    chosen = cache(lambda: words or _default_words(model))

    def fill(node: Node) -> Node:
        wanted = isinstance(node, Garbage) and (words is not None or node.weights is None)
        return Garbage.of(chosen()) if wanted else node

    return rules.rewritten(fill)


def _default_words(model: AcousticModel) -> dict[str, float]:
    path = built_in_folder() / "en-us.lm.bin"
    name = digest(str(GARBAGE_WORDS), str(path.stat().st_size))
    common = cached_arrays(
        f"common-words/{name}.arrays", lambda: _commonest_words(narrow_path(path))
    )
    words = {}
    probabilities = common["probabilities"].tolist()
    for word, probability in zip(common["words"].tolist(), probabilities, strict=True):
        with contextlib.suppress(InputError):
            model.pronounce(word)
            words[word] = probability
    advice = "give words of your own with garbage= or --garbage"
    if not words:
        raise InputError(f"this model can say none of the default words of garbage; {advice}")
    if len(words) < GARBAGE_WORDS:
        warn(f"this model can say only {len(words)} of the default words of garbage; {advice}")
    return words


def _commonest_words(language_model: str) -> Arrays:
    import pocketsphinx

    logarithms = pocketsphinx.LogMath()
    unigrams = pocketsphinx.NGramModel(pocketsphinx.Config(), logarithms, language_model)
    scores = {word: unigrams.prob([word]) for word in load_model().lexicon}
    common = sorted(scores, key=lambda word: -scores[word])[:GARBAGE_WORDS]
    probabilities = [logarithms.exp(scores[word]) for word in common]
    return {"words": np.array(common), "probabilities": np.array(probabilities)}
