"""From text as it is written to the words that are spoken.

A token becomes a list of parts, each with one or more readings. A letter that is said by its name
is written with a full stop, as in the CMU dictionary: "b.".
"""

import re
import unicodedata
from collections.abc import Iterator

from pyhmmdist.errors import InputError
from pyhmmdist.pronunciation.lexicon import Lexicon, headword
from pyhmmdist.pronunciation.numerals import (
    NUMBER_WORDS,
    NUMERAL,
    Readings,
    Words,
    other_readings,
    read_numeral,
    roman_readings,
)

_ABBREVIATIONS = {
    "capt": ["captain"],
    "dept": ["department"],
    "dr": ["doctor", "drive"],
    "e.g": ["e. g.", "for example"],
    "etc": ["et cetera"],
    "i.e": ["i. e.", "that is"],
    "jr": ["junior"],
    "lt": ["lieutenant"],
    "ltd": ["limited"],
    "mr": ["mister"],
    "mrs": ["missus"],
    "mt": ["mount"],
    "prof": ["professor", "prof"],
    "sgt": ["sergeant"],
    "sr": ["senior"],
    "st": ["saint", "street"],
    "vs": ["versus"],
}
ABBREVIATED_WORDS = frozenset(
    readings[0] for readings in _ABBREVIATIONS.values() if " " not in readings[0]
)
_SYMBOLS = {"&": "and", "%": "percent", "+": "plus", "=": "equals", "@": "at", "°": "degrees"}
_SYMBOLS |= {"$": "dollars", "€": "euros", "£": "pounds", "¥": "yen", "×": "times"}
# Characters that Unicode's own folding leaves alone, or turns into letters.
_PLAIN_MARKS = str.maketrans(
    dict.fromkeys("’‘ʼ´`′", "'")
    | dict.fromkeys("‐‑−", "-")
    | dict.fromkeys("™®©\u00ad\u200b\u2060\ufeff", "")
    | {"½": " 1/2", "¼": " 1/4", "¾": " 3/4"}
)
_PLAIN_LETTERS = {"ß": "ss", "æ": "ae", "œ": "oe", "ø": "o", "ł": "l", "đ": "d", "ð": "th"}
_PLAIN_LETTERS |= {"þ": "th", "ı": "i", "ħ": "h", "ʻ": ""}

# These match a token's shape, in which every letter beyond ASCII is "a".
_CORE = re.compile(r"'?[^\W_](?:.*[^\W_])?'?")
_INITIALS = re.compile(
    r"""[a-z](?:\.[a-z])+(?:\.?'s|(?![a-z]))
    | a(?=[0-9.&]) | (?<=[0-9&])a(?![a-z])  # the letter, not the article: "A4", "Q&A"
    """,
    re.IGNORECASE | re.VERBOSE,
)
_ORDINARY = re.compile(r"([A-Za-z][a-z]+(?:'[a-z]+)?)[,.?!;:]?")
_DIGITS = re.compile("[0-9]+")
_WORD = re.compile(r"[a-z]+(?:'[a-z]+)*", re.IGNORECASE)

_NO_VOWEL = re.compile(r"[b-df-hj-np-tv-xz]{2,6}")
_HARD_TO_SAY = re.compile(r"^[^aeiouys][^aeiouy]{2}|[^aeiouylnr][^aeiouy][^aeiouysh]$")
_CAPITALS = re.compile(r"([A-Z]{2,})'?s")
_MIXED_CASE = re.compile(r"[a-z]+[A-Z]{2,}|[A-Z][a-z]+[A-Z]{2,}")
_CAMEL_CASE = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z']+")
_SHORTEST_COMPOUND, _COMPOUND_PROBABILITY = 6, 0.3
_LONGEST_NUMBER = 16  # words


class Normaliser:
    """Reads tokens with the help of a lexicon. Only English has numerals, symbols and acronyms."""

    def __init__(self, lexicon: Lexicon, english: bool) -> None:
        self._lexicon = lexicon
        self._english = english

    def parts(self, text: str) -> list[Readings]:
        """Read each token of a text on its own, as a transcript's tokens are read."""
        if not text.isascii():
            if self._english:
                text = re.sub("(?<=[0-9])(?=[½¼¾])", " and ", text)
            text = unicodedata.normalize("NFKC", text.translate(_PLAIN_MARKS))
        return [part for token in text.split() for part in self._token(token)]

    def term_parts(self, text: str) -> list[Readings]:
        """Read a term, whose spelt-out numbers a transcript may hold as numerals."""
        parts = self.parts(text)
        if self._english:  # After a word, even one letter may be a numeral: "Henry V".
            for place, token in enumerate(tokens := text.split()):
                if place and token in ("I", "V", "X") and len(parts) == len(tokens):
                    parts[place] = parts[place] | roman_readings(token)
        return list(_with_numerals(parts)) if self._english else parts

    def plain(self, word: str) -> str:
        """Drop the accents that the language does not use."""
        if word.isascii():
            return word
        alphabet = () if self._english else self._lexicon.letters
        letters = (letter if letter in alphabet else _unaccented(letter) for letter in word)
        return unicodedata.normalize("NFC", "".join(letters))

    def _token(self, token: str) -> list[Readings]:
        if is_plain_word(token):
            return [self._word(token)]
        shape = token if token.isascii() else "".join(map(_shape, token))
        core = _CORE.search(shape)
        whole = headword(token[core.start() : core.end()]) if core else ""
        if self._english and (readings := self._abbreviation(whole.strip("'"))):
            return [readings]
        if whole[:1] == whole[-1:] == "'" and whole.strip("'") in self._lexicon:
            whole = whole.strip("'")  # They are quotation marks.
        if whole.isalpha() or whole not in self._lexicon:
            return self._pieces(token, shape)
        if not self._english or _WORD.fullmatch(whole.strip("'")):
            return [{(whole,): 1.0}]
        # A listed compound is read in pieces if it can be, so that "x-ray" is "x ray".
        parts = self._pieces(token, shape)
        words = tuple(word for part in parts for word in next(iter(part)))
        if NUMBER_WORDS.issuperset(words) or re.search("[0-9]", whole):
            return parts
        listed = all(word.rstrip(".") in self._lexicon for word in words)
        return [dict.fromkeys([words, (whole,)] if listed else [(whole,), words], 1.0)]

    def _pieces(self, token: str, shape: str) -> list[Readings]:
        place, parts = 0, []
        while place < len(token):
            place, readings = self._piece(token, shape, place)
            if readings:
                parts.append(readings)
        return parts

    def _abbreviation(self, word: str) -> Readings:
        readings = [tuple(reading.split()) for reading in _ABBREVIATIONS.get(word, ())]
        # A recogniser that writes "mrs" means whatever its lexicon says.
        listed = [(word,)] if readings and word in self._lexicon else []
        return dict.fromkeys(readings + listed, 1.0)

    def _piece(self, token: str, shape: str, place: int) -> tuple[int, Readings]:
        """Read what starts at a place in a token, and return where it ends."""
        if self._english and (piece := _english_piece(token, shape, place)):
            return piece
        if match := _WORD.match(shape, place):
            return match.end(), self._word(token[place : match.end()])
        if match := _DIGITS.match(shape, place):
            if match[0] not in self._lexicon:
                raise InputError("numerals are read only in English, so write the number in words")
            return match.end(), {(match[0],): 1.0}
        return place + 1, {}

    def _word(self, written: str) -> Readings:
        word = headword(written)
        if not word.isascii() and word not in self._lexicon:
            word = self.plain(word)
        if not (self._english and word and word.isascii()):
            return {(word,): 1.0} if word else {}
        if numeral := self._roman(written):
            return numeral
        stem, ending = (word[:-2], "'s") if word.endswith("'s") else (word, "")
        if plural := _CAPITALS.fullmatch(written):
            stem, ending = plural[1].lower(), "'s"
        capitals = written[: len(stem)].isupper()
        if (listed := word in self._lexicon) or (ending and stem in self._lexicon):
            # "WHO" and "IT" may be acronyms, though the lexicon has them as words.
            readings: Readings = {(word if listed else stem + ending,): 1.0}
            if capitals and 2 <= len(stem) <= 3 and stem.isalpha():
                readings[_spelt(stem, ending)] = 0.2
            if _MIXED_CASE.fullmatch(written):
                return self._by_humps(written) | readings
            return readings
        readings = _said_or_spelt(stem, ending, capitals)
        if plural:
            return readings
        return readings | (self._by_humps(written) or self._as_compound(word)) | readings

    def _as_compound(self, word: str) -> Readings:
        """Read "pytest" as two listed words, of which one is as long as it can be."""
        if len(word) < _SHORTEST_COMPOUND or not word.isalpha():
            return {}
        pairs = [(word[:cut], word[cut:]) for cut in range(2, len(word) - 2)]
        pairs.sort(key=lambda pair: -max(map(len, pair)))
        for pair in pairs:
            if all(part in self._lexicon for part in pair):
                return {pair: _COMPOUND_PROBABILITY}
        return {}

    def _by_humps(self, written: str) -> Readings:
        """Read "OpenAI" where its case changes. A short hump of capitals is spelt, or else said."""
        humps = _humps(written)
        said = [next(iter(self._word(hump))) for hump in humps]
        spelt = [
            _spelt(hump.lower())
            if hump.isalpha() and len(hump) <= (3 if hump.isupper() else 1)
            else as_word
            for hump, as_word in zip(humps, said, strict=True)
        ]
        if not humps:
            return {}
        # Two capitals inside a name are nearly always spelt.
        has_initials = any(len(hump) == 2 and hump.isupper() for hump in humps)
        readings = {sum(spelt, ()): 1.0}
        readings.setdefault(sum(said, ()), 0.2 if has_initials else 1.0)
        return readings

    def _roman(self, written: str) -> Readings:
        """Some numerals are more often letters or words, as "IV" and "Xi" are."""
        upper = written.upper()
        certain = len(written) > 1 and upper not in ("IV", "VI", "XI", "XX", "XXX")
        if not (readings := roman_readings(upper)) or not (
            written == upper or (certain and written.islower())
        ):
            return {}
        letters = {_spelt(written.lower()): 1.0 if not certain else 0.2}
        return {} if len(written) == 1 else readings | letters if certain else letters | readings


def ordinary_word(token: str) -> str:
    """The word, if no rule could read the token otherwise than a lexicon does, or else "".

    >>> [ordinary_word(token) for token in ("Isn't,", "WHO", "viii", "Dr.")]
    ["isn't", '', '', '']
    """
    word = match[1].lower() if (match := _ORDINARY.fullmatch(token)) else ""
    return word if word.strip("ivx") and word not in _ABBREVIATIONS else ""


def is_plain_word(token: str) -> bool:
    return token.isascii() and token.isalpha() and token.lower() not in _ABBREVIATIONS


def _english_piece(token: str, shape: str, place: int) -> tuple[int, Readings] | None:
    if match := NUMERAL.match(shape, place):
        return match.end(), read_numeral(match)
    if (match := _INITIALS.match(shape, place)) and token[place : match.end()].isascii():
        letters, mark, _ = match[0].lower().replace(".", "").partition("'")
        return match.end(), {_spelt(letters, "'s" if mark else ""): 1.0}
    name = _symbol(shape, place)
    return (place + 1, {(name,): 1.0}) if name else None


def _said_or_spelt(stem: str, ending: str, capitals: bool) -> Readings:
    """Read an unlisted word. Either reading that a transcript may get is always among these."""
    said = (stem + ending,)
    if not stem.isalpha() or len(stem) > 6:
        return {said: 1.0}
    spelt = _spelt(stem, ending)
    if len(stem) == 1 or _NO_VOWEL.fullmatch(stem):
        return {spelt: 1.0}
    if len(stem) <= 3 or (len(stem) <= 5 and _HARD_TO_SAY.search(stem)):
        return {spelt: 1.0, said: 1.0} if capitals else {said: 1.0, spelt: 0.5}
    return {said: 1.0, spelt: 0.5} if capitals else {said: 1.0}


def _spelt(letters: str, ending: str = "") -> Words:
    return (*(f"{letter}." for letter in letters[:-1]), f"{letters[-1]}.{ending}")


def _humps(written: str) -> list[str]:
    """Split "OpenAI" where its case changes."""
    humps = _CAMEL_CASE.findall(written)
    whole = "".join(humps) == written and "'" not in written[:-2]
    return humps if whole and len(humps) > 1 and "'s" not in humps else []


def _symbol(shape: str, place: int) -> str | None:
    before, after = shape[:place][-1:], shape[place + 1 : place + 2]
    if shape[place] == "#":
        return "number" if after.isdigit() else "sharp" if place == 1 and before.isalpha() else None
    if shape[place] == "." and re.match(r"(?i)(com|org|net|edu|gov|io)\b", shape[place + 1 :]):
        return "dot" if before.isalnum() else None
    return _SYMBOLS.get(shape[place])


def _with_numerals(parts: list[Readings]) -> Iterator[Readings]:
    """Join each run of number words into one part, with the readings of its numeral."""
    usual = [next(iter(part)) for part in parts]
    words = [reading[0] if len(reading) == 1 else "" for reading in usual]
    start = 0
    while start < len(parts):
        stop = start
        while stop < min(len(parts), start + _LONGEST_NUMBER) and words[stop] in NUMBER_WORDS:
            stop += 1
        while stop > start + 1 and not other_readings(words[start:stop]):
            stop -= 1
        if stop > start + 1:
            yield {tuple(words[start:stop]): 1.0} | {
                reading: probability
                for reading, probability in other_readings(words[start:stop]).items()
                if reading != tuple(words[start:stop])
            }
        else:
            yield parts[start]
        start = max(stop, start + 1)


def _shape(character: str) -> str:
    if character.isascii():
        return character
    if character.isdecimal():
        return str(int(character))
    # Regular expressions do not count the vowel signs of Indic scripts as letters.
    is_letter = unicodedata.category(character)[0] in "LM" and not "\ufe00" <= character <= "\ufe0f"
    return "a" if is_letter or character in "\u200c\u200d" else character


def _unaccented(letter: str) -> str:
    parts = unicodedata.normalize("NFD", letter)
    return "".join(
        _PLAIN_LETTERS.get(part, part)
        for part in parts
        if not unicodedata.combining(part) and unicodedata.category(part) != "Cf"
    )
