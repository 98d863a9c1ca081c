"""Text as a text search compares it: its parts, without case, accents or punctuation."""

import re
import unicodedata
from functools import lru_cache

SEPARATOR = "\0"  # survives folding, so that many texts can be folded as one

# Chinese, Japanese, Thai, Lao, Burmese, Khmer and Tibetan have no spaces, and Korean joins its
# particles to the word. Each of their characters is a part.
_UNSPACED = (
    "[\u0e00-\u0fff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af"
    "\uf900-\ufaff\uff66-\uff9f\U00020000-\U0003ffff]"
)
_SPECIAL = {SEPARATOR: f" {SEPARATOR} ", "&": " and ", "+": "+", "#": "#"}
_SPECIAL |= {sign: f" {sign} " for sign in "%$€£¥"} | dict.fromkeys("'’‘ʼ´`′", "'")
_SPECIAL |= {"ø": "o", "ł": "l", "đ": "d", "æ": "ae", "œ": "oe", "ı": "i", "™": " "}
# These belong to a word only at its end, as in C++ and C#.
_LOOSE_SIGNS = re.compile(r"[+#](?:(?<![\w+#][+#])[+#]*|[+#]*(?=\w))")


def is_unspaced(part: str) -> bool:
    return part >= _UNSPACED[1] and bool(re.match(_UNSPACED, part))  # It is slow to compile.


class _Folds(dict[int, str]):
    def __missing__(self, code: int) -> str:
        character = chr(code)
        if character.lower() in _SPECIAL:
            folded = _SPECIAL[character.lower()]
        elif (kind := unicodedata.category(character)) == "Cf":
            folded = ""
        elif kind[0] not in "LMN":
            folded = " "
        elif is_unspaced(character):
            folded = f" {unicodedata.normalize('NFKC', character)} "
        else:
            folded = unicodedata.normalize("NFKD", character).casefold()
            folded = re.sub("[\u0300-\u036f]", "", folded)
        return self.setdefault(code, folded)


_FOLDS = _Folds()
# Translating bytes is ten times as quick, but cannot lengthen them.
_LENGTHENED = {chr(code): _FOLDS[code] for code in range(128) if len(_FOLDS[code]) > 1}
_ASCII_FOLDS = bytes(
    code if code > 127 or chr(code) in _LENGTHENED else ord(_FOLDS[code]) for code in range(256)
)
_NOT_ASCII = re.compile("[^\0-\x7f]+")


def fold(text: str) -> str:
    """Spaces stand between the parts.

    >>> fold("Nestlé's pre-COVID R&D isn't C++ 部署").split()
    ['nestle', 's', 'pre', 'covid', 'r', 'and', 'd', 'isnt', 'c++', '部', '署']
    """
    if not text.isascii():
        text = unicodedata.normalize("NFC", text)
    text = (
        text.encode("utf-8", "surrogatepass")
        .translate(_ASCII_FOLDS)
        .decode("utf-8", "surrogatepass")
    )
    for sign, folded in _LENGTHENED.items():
        text = text.replace(sign, folded)
    if not text.isascii():
        text = _NOT_ASCII.sub(lambda match: match[0].translate(_FOLDS), text)
    text = text.replace("n't", "nt").replace("'", " ")
    return _LOOSE_SIGNS.sub(" ", text) if "+" in text or "#" in text else text


@lru_cache(1 << 16)
def key_of(text: str) -> str:
    """What is left of a text without case, accents, punctuation or spaces."""
    return "".join(fold(text).split())
