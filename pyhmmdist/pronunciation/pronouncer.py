"""From written text to phones."""

import contextlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from pyhmmdist._runtime.lazy import lazy
from pyhmmdist.errors import InputError, UnpronounceableError
from pyhmmdist.pronunciation.letter_to_sound import LetterToSound, model_for, suits_english_model
from pyhmmdist.pronunciation.lexicon import Lexicon, Phones, headword, match_phone
from pyhmmdist.pronunciation.normalisation import Normaliser, is_plain_word, ordinary_word
from pyhmmdist.pronunciation.numerals import Readings

MOST_PRONUNCIATIONS = 8
LONGEST_TEXT = 500  # characters

_LEAST_GUESS = 0.01  # relative to the best
# Costs a lexicon's later variants their place in a full list, so that each reading keeps one.
_VARIANT_PRIORITY = 0.3

_GIVEN = re.compile(r"(?<!\S)(?:/[^/\s][^/]*/\s*)+(?<=[/\s])(?:(?<=\s)|$)")
# Spelt letters close up, so that "F.B.I." equals "FBI", and outer apostrophes go.
_UNSPELT = re.compile(r"\. (?=\w\.)|\.'?|^'|'$")
# The usual letters for those of CMU's phones whose names are not.
_LETTERS = {"AA": "o", "AE": "a", "AH": "a", "AO": "o", "AW": "ow", "AY": "i", "DH": "th"}
_LETTERS |= {"EH": "e", "EY": "a", "HH": "h", "IH": "i", "IY": "ee", "JH": "j", "OW": "o"}
_LETTERS |= {"UH": "oo", "UW": "oo", "ZH": "s"}
_ENGLISH_WORDS = ("three", "five", "seven", "eight", "nine", "which", "would", "their", "because")
# A plural for each last sound after which the ending is not that of "dogs".
_PLURALS = (
    *("cat+s", "cup+s", "book+s", "chief+s", "month+s"),
    *("horse+s", "size+s", "dish+es", "church+es", "judge+s", "garage+s"),
)


@dataclass(frozen=True)
class Pronunciation:
    """One way to say a text: the phones of each spoken word."""

    words: tuple[Phones, ...]
    probability: float = 1.0  # relative to the likeliest way, which has 1
    guessed: bool = False  # some word of it is not in the lexicon

    @property
    def phones(self) -> Phones:
        return tuple(phone for word in self.words for phone in word)


class _Draft(NamedTuple):
    """A pronunciation in the making, with its claim to a place among the few that are kept."""

    words: tuple[Phones, ...] = ()
    probability: float = 1.0
    guessed: bool = False
    priority: float = 1.0


def display_text(term: str) -> str:
    """Take out the pronunciations that a term holds between slashes, unless they are all of it.

    >>> display_text("Siobhan /SH AH V AO N/ Kowalczyk")
    'Siobhan Kowalczyk'
    """
    return " ".join(_GIVEN.sub(" ", term).split() or term.split())


def is_only_sound(term: str) -> bool:
    return bool(term.strip()) and not _GIVEN.sub("", term).strip()


class Pronouncer:
    """Pronounces terms and the tokens of transcripts by the same rules."""

    def __init__(self, lexicon: Lexicon, phones: Sequence[str]) -> None:
        self._lexicon = lexicon
        self._phones = frozenset(phones)
        self._model: LetterToSound | InputError | None = None
        self._token_parts = lru_cache(64)(self._read_token)  # A token is spelt, and then said.
        self._best_guess = lru_cache(1 << 15)(self._guess_once)  # Guessing is slow.
        self._ways = lru_cache(4096)(self._say)  # One list of names is sought in many transcripts.

    def __reduce__(self) -> tuple[Any, ...]:
        return Pronouncer, (self._lexicon, sorted(self._phones))

    def term(self, text: str) -> list[Pronunciation]:
        """List the ways to say a term, likeliest first.

        What stands between slashes says how the text before it sounds, in phones or in other
        words: "Siobhan /SH AH V AO N/", "nginx /engine x/".
        """
        return list(self._ways(text))

    def token(self, text: str, variant: int = 0) -> tuple[Phones, ...]:
        """Say one token of a transcript in its likeliest way, or the way a recogniser chose.

        A token may be several spoken words ("747"), or none if it cannot be said.
        """
        listed = self._lexicon.get(headword(text), ())
        if 0 < variant < len(listed):
            return (listed[variant],)
        if (
            listed and is_plain_word(text) and (text[1:].islower() or len(text) == 1)
        ):  # the usual case, made quick
            return listed[:1]
        if len(text) > LONGEST_TEXT:
            return ()
        try:
            parts = map(self._surest_reading, self._token_parts(text))
            return tuple(self._usual_phones(word) for words in parts for word in words)
        except InputError:
            return ()

    def spelt_token(self, text: str, variant: int = 0) -> tuple[str, tuple[Phones, ...]]:
        """Its `spelling` and `token` together, which for most words takes one look-up."""
        if not variant and (phones := self._lexicon.likeliest(word := ordinary_word(text))):
            return word, (phones,)
        return self.spelling(text), self.token(text, variant)

    def spelling(self, text: str) -> str:
        """Reduce a text to the form in which two spellings of the same words are equal.

        The spelling of a phrase is that of its tokens, joined by spaces.
        """
        spellings = []
        for token in display_text(text).split():
            if (word := ordinary_word(token)) in self._lexicon:
                spellings.append(word)
                continue
            try:
                words = self._usual_words(token) if len(token) <= LONGEST_TEXT else [token]
            except InputError:
                words = re.findall(r"\w+", headword(token))
            spelling = _UNSPELT.sub("", " ".join(words))
            spellings.append(self._normaliser.plain(re.sub("[-_]", " ", spelling)))
        return " ".join(filter(None, spellings))

    def respelling(self, text: str) -> str:
        """A term with each sound that it gives in place of the text before it, if it gives any."""
        if "/" not in text:
            return ""
        given = [match[0].strip().strip("/").split("/")[0] for match in _GIVEN.finditer(text)]
        words = [sound if self._is_respelling(sound) else _in_letters(sound) for sound in given]
        return " ".join([*words, *_GIVEN.split(text)[-1].split()]) if given else ""

    def _say(self, text: str) -> list[Pronunciation]:
        kind = InputError
        try:
            if len(text) > LONGEST_TEXT:
                raise InputError(f"it is longer than {LONGEST_TEXT} characters")
            parts = [self._given(match[0]) for match in _GIVEN.finditer(text)]
            kind = UnpronounceableError
            parts += self._parts(_GIVEN.split(text)[-1])
            if not parts:
                raise InputError("it has no letters or digits" if text.strip() else "it is empty")
        except InputError as error:
            shown = text if len(text) <= 60 else text[:57] + "..."
            raise kind(f"cannot pronounce {shown!r}: {error}") from None
        drafts = sorted(_in_sequence(parts), key=lambda draft: -draft.probability)
        return [Pronunciation(draft.words, draft.probability, draft.guessed) for draft in drafts]

    def _usual_phones(self, word: str) -> Phones:
        return self._lexicon.likeliest(word) or self._best_guess(word)

    def _guess_once(self, word: str) -> Phones:
        return self._word(word, 1)[0].words[0]

    def _read_token(self, text: str) -> list[Readings]:
        return self._normaliser.parts(text)

    def _usual_words(self, text: str) -> list[str]:
        return [word for part in self._token_parts(text) for word in next(iter(part))]

    def _surest_reading(self, readings: Readings) -> tuple[str, ...]:
        """The usual one, unless that must be guessed and its case shows how: "PageJoin"."""
        usual, *others = readings
        if len(usual) > 1 or usual[0] in self._lexicon:
            return usual
        return next((words for words in others if readings[words] == 1), usual)

    def _parts(self, text: str) -> list[list[_Draft]]:
        parts = self._normaliser.term_parts(text)
        return [self._part({self._surest_reading(part): 1.0} | part) for part in parts]

    def _given(self, text: str) -> list[_Draft]:
        drafts = []
        for written in re.findall(r"/([^/]+)/", text):
            names = {phone: match_phone(phone, self._phones) for phone in written.split()}
            if all(names.values()):
                drafts.append(_Draft((tuple(str(names[phone]) for phone in written.split()),)))
                continue
            with contextlib.suppress(InputError):
                if self._is_respelling(written) and (parts := self._parts(written)):
                    drafts += _in_sequence(parts)
                    continue
            phone = next(phone for phone, name in names.items() if not name)
            known = " ".join(sorted(self._phones))
            raise InputError(f"the model has no phone {phone!r}; its phones are {known}")
        return drafts

    def _is_respelling(self, written: str) -> bool:
        """A slip in a string of phones must not pass for a word."""
        tokens = written.split()
        others = [token for token in tokens if not match_phone(token, self._phones)]
        if not others or re.search("[\u0250-\u02ff]", written):  # IPA
            return False
        if all(len(token) == 1 for token in tokens):
            return 2 * len(others) > len(tokens)
        is_long = any(len(token) > 3 for token in others)
        return is_long or (2 * len(others) >= len(tokens) and not written.isupper())

    def _part(self, readings: Readings) -> list[_Draft]:
        drafts = []
        for words, probability in readings.items():
            start = [_Draft(probability=probability, priority=probability)]
            try:
                drafts += _in_sequence([start] * (probability != 1) + list(map(self._word, words)))
            except InputError:
                if not drafts:  # Only the usual reading is a must.
                    raise
        return _best(drafts)

    def _word(self, word: str, count: int = MOST_PRONUNCIATIONS) -> list[_Draft]:
        if listed := self._lexicon.get(word):
            if len(listed) == 1:
                return [_Draft(listed)]
            variants = zip(listed[:count], self._lexicon.probabilities(word), strict=False)
            return [
                _Draft((phones,), probability, False, probability * (_VARIANT_PRIORITY if n else 1))
                for n, (phones, probability) in enumerate(variants)
            ]
        if self.is_english and word.endswith("'s"):
            stems = self._word(word[:-2], count)
            return [draft._replace(words=(self._with_s(draft.words[0]),)) for draft in stems]
        if word == "a." and "a" in self._lexicon:  # Its first "a" is the article.
            return [_Draft((self._word("a")[-1].words[0],))]
        if word.endswith("."):
            return self._word(word[:-1], count)
        guesses = self._guess(word, count)
        ratios = [(phones, probability / guesses[0][1]) for phones, probability in guesses]
        return [_Draft((phones,), p, True, p) for phones, p in ratios if p >= _LEAST_GUESS]

    def _with_s(self, stem: Phones) -> Phones:
        return stem + self._endings.get(stem[-1], self._endings[""])

    @lazy
    def _endings(self) -> dict[str, Phones]:
        """Find how the lexicon's phones write "'s" after each sound."""
        endings = {}
        for example in ("dog+s", *_PLURALS):
            stem = self._word(example.partition("+")[0], 1)[0].words[0]
            plural = self._word(example.replace("+", ""), 1)[0].words[0]
            endings["" if example == "dog+s" else stem[-1]] = plural[len(stem) :]
        return endings

    @lazy
    def is_english(self) -> bool:
        found = sum(word in self._lexicon for word in _ENGLISH_WORDS)
        # Any large lexicon has borrowed a few English words; a small English one lacks most.
        if found >= min(len(_ENGLISH_WORDS), 2 + len(self._lexicon) // 500):
            return True
        return suits_english_model(self._lexicon, self._phones)

    @lazy
    def _normaliser(self) -> Normaliser:
        return Normaliser(self._lexicon, self.is_english)

    def _guess(self, word: str, count: int) -> list[tuple[Phones, float]]:
        if not self._lexicon:
            raise InputError("this model has no lexicon: pass one with lexicon= or --lexicon")
        if self._model is None:  # Not under a lock, which a fork could leave held for ever.
            try:
                self._model = model_for(self._lexicon, self._phones)
            except InputError as error:
                self._model = error
        if isinstance(self._model, InputError):
            raise InputError(
                f"{word!r} is not in the lexicon, and {self._model}; "
                "give the word's phones after it, between slashes"
            )
        return self._model.guess(word, count)


def _in_letters(phones: str) -> str:
    names = re.findall(r"[^\W\d_]+", phones.upper())
    return "".join(_LETTERS.get(name, name).lower() for name in names)


def _in_sequence(parts: list[list[_Draft]]) -> list[_Draft]:
    """Find the best few ways to say parts one after another, without listing them all."""
    first, *others = parts or [[_Draft()]]
    drafts = _best(first)
    for part in others:
        drafts = _best(
            [
                _Draft(
                    head.words + tail.words,
                    head.probability * tail.probability,
                    head.guessed or tail.guessed,
                    head.priority * tail.priority,
                )
                for head in drafts
                for tail in part
            ]
        )
    return drafts


def _best(drafts: list[_Draft]) -> list[_Draft]:
    if len(drafts) == 1:
        return drafts
    distinct: dict[Phones, _Draft] = {}
    for draft in sorted(drafts, key=lambda draft: -draft.priority):
        distinct.setdefault(sum(draft.words, ()), draft)
    return list(distinct.values())[:MOST_PRONUNCIATIONS]
