"""Splitting text into words, and folding those to the letters by which they are compared.

A *token* is what stands between spaces, as a transcript writes it. A *word* is a part of a token:
"Nestlé's," has the words "nestle" and "s". In a script without spaces, each character is a word.
An index stores the result, so a change here must raise `concordance.VERSION`.
"""

import re
import unicodedata
from enum import IntFlag
from functools import cache
from pathlib import Path
from typing import NamedTuple

SIMPLIFIED_FILE = Path(__file__).parents[1] / "data" / "simplified-chinese.txt"


class Marks(IntFlag):
    """How a word stands in its token."""

    CAPITAL = 1  # its first letter is one
    INNER_CAPITAL = 2  # a later letter is one
    DIGIT = 4
    CONTINUES = 8  # it is joined to the word before, in a script that could have put a space
    AFTER_APOSTROPHE = 16
    UNSPACED = 32  # it is one character of a script whose words have no certain edges
    BEFORE_COMMA = 64  # or a colon, a dash, a bracket and the like
    BEFORE_STOP = 128  # the end of a sentence


class Word(NamedTuple):
    """A word of a text: its folded letters, the span of its characters, and its `Marks`."""

    key: str
    start: int
    stop: int
    marks: int


# Plain numbers, since arithmetic on flags is slow.
CAPITAL, INNER_CAPITAL, DIGIT, CONTINUES, AFTER_APOSTROPHE, UNSPACED, BEFORE_COMMA, BEFORE_STOP = (
    mark.value for mark in Marks
)

APOSTROPHES = "'’‘ʼ´`′"
_STOPS = frozenset(".?!…。？！؟।॥۔")
_COMMAS = frozenset(",;:—–()[]{}，、；：（）،؛")
_HANGUL = range(0xAC00, 0xD7B0)  # Korean has spaces, but joins its particles to the word.
_HAN = (range(0x3400, 0xA000), range(0xF900, 0xFB00), range(0x20000, 0x40000))
_UNSPACED_SCRIPTS = (
    range(0x0E00, 0x10A0),  # Thai, Lao, Tibetan and Burmese
    range(0x1780, 0x1800),  # Khmer
    range(0x3040, 0x3100),  # kana
    range(0xFF66, 0xFFA0),  # narrow kana
    _HANGUL,
    *_HAN,
)
_SIGNS = {"&": "and", **{sign: sign for sign in "%$€£¥"}}  # Each is a word by itself.
_LETTERS = {"ø": "o", "ł": "l", "đ": "d", "æ": "ae", "œ": "oe", "ı": "i", "ى": "ي", "ـ": ""}
# Accents, and the vowel marks of Hebrew and Arabic, which most writers leave out.
_OPTIONAL_MARKS = re.compile("[\u0300-\u036f\u0591-\u05c7\u0610-\u061a\u064b-\u065f\u0670]")
_PLAIN_TOKEN = re.compile(r"([A-Za-z]+)([.,?!]?)")
_ABBREVIATION = re.compile(r"(?:\w|(?i:dr|mrs?|ms|mt|prof|st|vs))\.")

# Each character is given one of these classes, and a pattern over the classes finds the words:
#   w  a letter or digit      n, t  those two letters     '  an apostrophe      +  "+" or "#"
#   m  a combining mark       f  an invisible sign        u  unspaced           s  one of _SIGNS
# "n't" stays in its word, and "+" and "#" belong to a word only at its end, as in C++ and C#.
_WORD = re.compile(r"um*|s|[wnt](?:f*[wntm]|(?<=n)'t)*(?:\++(?![wnt+]))?")


def split_words(text: str) -> list[Word]:
    """Find the words of a text.

    >>> [word.key for word in split_words("Nestlé's pre-COVID R&D isn't C++ 部署")]
    ['nestle', 's', 'pre', 'covid', 'r', 'and', 'd', 'isnt', 'c++', '部', '署']
    """
    if plain := _PLAIN_TOKEN.fullmatch(text):  # the usual case, made quick
        letters, ending = plain.groups()
        return [Word(letters.lower(), 0, len(letters), _case(letters) | _pause(ending))]
    classes = text.translate(_CLASSES)
    spans = [match.span() for match in _WORD.finditer(classes)]
    words = []
    for number, (start, stop) in enumerate(spans):
        characters = text[start:stop]
        following = spans[number + 1][0] if number + 1 < len(spans) else len(text)
        marks = _case(characters) | _pause(text[stop:following], following == len(text))
        if classes[start] == "u":
            marks |= UNSPACED
        if number:
            marks |= _joint(text, classes, spans[number - 1], start)
        words.append(Word(_folded(characters), start, stop, marks))
    return words


def fold(text: str) -> list[str]:
    """The words of a text, without case, accents or punctuation."""
    return [word.key for word in split_words(text)]


def sentence_ends(text: str) -> int:
    """How many sentences end inside a text. An initial ends none, and nor does "Dr." or "St."."""
    return sum(
        bool(word.marks & BEFORE_STOP) and not _ABBREVIATION.match(text, word.start)
        for word in split_words(text)[:-1]
    )


def key_of(text: str) -> str:
    """What is left of a text without case, accents, punctuation or spaces."""
    return "".join(fold(text))


def bare(text: str) -> str:
    """A text without the punctuation around it.

    >>> bare('("O’Neil’s,")')
    'O’Neil’s'
    """
    words = split_words(text)
    return text[words[0].start : words[-1].stop] if words else text


def is_unspaced_word(text: str) -> bool:
    """Whether a text is nothing but characters of a script whose words have no certain edges."""
    return not text.isascii() and set(text.translate(_CLASSES)) <= {"u", "m"}


def shared_start(one: str, other: str) -> int:
    """The number of characters with which two texts begin alike."""
    size = min(len(one), len(other))
    return next((place for place in range(size) if one[place] != other[place]), size)


def _case(characters: str) -> int:
    marks = CAPITAL if characters[0].isupper() else 0
    if characters[1:] != characters[1:].lower():
        marks |= INNER_CAPITAL
    if not characters.isalpha() and any(map(str.isdigit, characters)):
        marks |= DIGIT
    return marks


def _pause(punctuation: str, is_last: bool = True) -> int:
    """What the punctuation after a word marks. The dot of "Node.js" ends no sentence."""
    if punctuation == "." and not is_last:
        return 0
    if not _STOPS.isdisjoint(punctuation):
        return BEFORE_STOP
    return 0 if _COMMAS.isdisjoint(punctuation) else BEFORE_COMMA


def _joint(text: str, classes: str, previous: tuple[int, int], start: int) -> int:
    """How a word is joined to the one before."""
    between = text[previous[1] : start]
    if any(map(str.isspace, between)):
        return 0
    for place in (previous[0], start):
        if classes[place] == "u" and not _is_hangul(text[place]):
            return 0
    return CONTINUES | (AFTER_APOSTROPHE if between and between in APOSTROPHES else 0)


def _is_hangul(character: str) -> bool:
    return ord(character) in _HANGUL or "\u1100" <= character <= "\u115f"


def _folded(characters: str) -> str:
    if not characters.isascii():
        characters = unicodedata.normalize("NFKC", characters)
    return characters.translate(_FOLDS)


class _CharacterClasses(dict[int, str]):
    """A table for `str.translate`, which fills itself."""

    def __missing__(self, code: int) -> str:
        character = chr(code)
        category = unicodedata.category(character)
        if character in APOSTROPHES:
            found = "'"
        elif character in "+#":
            found = "+"
        elif character in _SIGNS:
            found = "s"
        elif category[0] == "M" or code in (0xFF9E, 0xFF9F) or 0x1160 <= code < 0x1200:
            found = "m"  # Narrow kana and decomposed Hangul combine as marks do.
        elif category == "Cf":
            found = "f"
        elif category[0] not in "LN":
            found = " "
        elif _is_hangul(character) or any(code in script for script in _UNSPACED_SCRIPTS):
            found = "u"
        else:
            found = character.lower() if character in "nNtT" else "w"
        return self.setdefault(code, found)


class _CharacterFolds(dict[int, str]):
    """A table for `str.translate`, which fills itself."""

    def __missing__(self, code: int) -> str:
        character = chr(code)
        if character in _SIGNS:
            folded = _SIGNS[character]
        elif _CLASSES[code] in "'f":
            folded = ""
        elif any(code in script for script in _HAN):
            folded = _simplified().get(character, character)
        elif _CLASSES[code] == "u":
            folded = character
        else:
            bare = _OPTIONAL_MARKS.sub("", unicodedata.normalize("NFKD", character).casefold())
            folded = "".join(_LETTERS.get(letter, letter) for letter in bare)
        return self.setdefault(code, folded)


_CLASSES, _FOLDS = _CharacterClasses(), _CharacterFolds()


@cache
def _simplified() -> dict[str, str]:
    """The simplified form of each traditional Chinese character."""
    traditional, simplified = SIMPLIFIED_FILE.read_text(encoding="utf-8").split()
    return dict(zip(traditional, simplified, strict=True))
