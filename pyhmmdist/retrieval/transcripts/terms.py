"""A batch of terms, as strings of letters and of phones."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pyhmmdist import _core
from pyhmmdist._runtime.ragged import Ragged, offsets_of
from pyhmmdist.graphs.arcs import sounds_of
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.pronunciation.lexicon import Phones
from pyhmmdist.retrieval.candidates.spellings import LETTERS, code_points, letter_kinds
from pyhmmdist.retrieval.candidates.term import Term
from pyhmmdist.retrieval.transcripts.traits import Traits, traits_of, word_key


class TermBatch:
    """Each term has one or more ways to say it, which are numbered through the batch."""

    def __init__(self, model: AcousticModel, terms: Sequence[Term]) -> None:
        self._model, self.terms = model, terms
        ways = [way for term in terms for way in term.pronunciations]
        self.ways = _numbered([len(term.pronunciations) for term in terms])
        self.doubts = np.array([-math.log(way.probability) for way in ways])
        self.guessed = np.array([way.guessed for way in ways])
        # The ways to say a phrase share most of their words.
        words: dict[Phones, int] = {}
        said = Ragged.of([[words.setdefault(own, len(words)) for own in way.words] for way in ways])
        sounds = Ragged.of([sounds_of(model, [word]) for word in words], np.uint16)
        self.sounds = sounds.joined(said)
        self.phones = Ragged(self.sounds.values >> 2, self.sounds.offsets)
        self.phone_strings = _core.Strings(*self.phones, len(model.phones))
        self.phones_a_word = Ragged(sounds.sizes[said.values], said.offsets)

        tokens = [_tokens(term) for term in terms]
        self.words = _numbered(list(map(len, tokens)))
        self.tokens = [token for own in tokens for token in own]
        self.keys = list(map(word_key, self.tokens))
        self.letters_a_word = Ragged(np.array(list(map(len, self.keys)), int), self.words.offsets)
        self.letters = Ragged(
            letter_kinds(code_points("".join(self.keys))),
            offsets_of(self.letters_a_word.values)[self.words.offsets],
        )
        self.letter_strings = _core.Strings(*self.letters, LETTERS)

    @cached_property
    def traits(self) -> Traits:
        return traits_of(self._model, self.tokens)


def _tokens(term: Term) -> list[str]:
    return [token for token in term.text.split() if word_key(token)]


def _numbered(sizes: Sequence[int]) -> Ragged:
    offsets = offsets_of(np.array(sizes, np.int64))
    return Ragged(np.arange(offsets[-1]), offsets)
