"""Pronunciation dictionaries of CMU Sphinx, HTK, Kaldi and the Montreal Forced Aligner.

One grammar covers them all, so the format need not be named or guessed:

    word[(variant)] [[output symbol]] [probability [three silence terms]] phone ...
"""

import re
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from pyhmmdist import _core
from pyhmmdist._runtime.cache import digest, installed_state
from pyhmmdist.errors import FileError, InputError
from pyhmmdist.formats.text import StrPath, parse_number, read_text, without_htk_escapes
from pyhmmdist.pronunciation.lexicon import (
    Entry,
    Lexicon,
    cached_lexicon,
    headword,
    match_phone,
    plain_lexicon,
)

_CACHED_FROM = 100_000  # characters; a shorter file parses as fast as it loads
_VERSION = 2  # of the grammar and of a Lexicon's state, for the cache
_MOST_VARIANTS = 99
CHANGES = Path(__file__).parents[2] / "data" / "cmudict-changes.txt"

_COMMENT = re.compile(r";;|##|#(\s|$)")
_QUOTED = re.compile(r'"((?:[^"\\]|\\.)+)"\s')
_PHRASE = re.compile(r"([^\s#]+(?: [^\W\d]\S*)+)\t(?=[^\t# ]+ [^\t]+$)")  # before the only tab
_VARIANT = re.compile(r"(.+)\((\d{1,9})\)")
# Other whole numbers are phones in SAMPA.
_NUMBER = re.compile(r"-?(\d+[.,]\d*|\.\d+|\d(?=e)|[01]$)(e[-+]?\d+)?", re.IGNORECASE)
_PAUSES = frozenset({"sp", "sil", "SP", "SIL"})


class _DictionaryLine(NamedTuple):
    variant: int
    word: str
    output: str
    phones: list[str]
    probability: float


def read_lexicon(path: StrPath, phones: Collection[str] | None = None) -> Lexicon:
    """Read a pronunciation dictionary, and fit it to a model's `phones` if they are given."""
    text = read_text(path)
    key = digest(text) if len(text) >= _CACHED_FROM else None
    lexicon = _cached(key, lambda: _parse(text, path))
    if not lexicon:
        raise FileError(path, "holds no pronunciations")
    if all("," in word or ";" in word for word in lexicon):
        raise FileError(path, "separates its columns by commas or semicolons; use spaces or tabs")
    if phones is None or lexicon.phones.issubset(phones):
        return lexicon
    # A fit that leaves words out is done afresh, so that its warning is never lost.
    lossless = all(match_phone(phone, phones) for phone in lexicon.phones)
    key = digest(key, *sorted(phones)) if key and lossless else None
    try:
        return _cached(key, lambda: lexicon.fitted_to(phones))
    except InputError as error:
        raise FileError(path, str(error)) from None


def read_installed_lexicon(path: Path) -> Lexicon:
    """Read a package's own dictionary. It is known by its date, so a cached one is not read."""
    key = digest(*installed_state(path))
    return _cached(key, lambda: _parse(up_to_date(read_text(path)), path))


def up_to_date(dictionary: str) -> str:
    """Bring PocketSphinx 5.0.4's dictionary up to 5.1's, and leave any other as it is.

    Only the older release has wheels for Python 3.10 and 3.12, and all must give the same hits.
    """
    changes = CHANGES.read_text("ascii").splitlines()
    dropped, added = ([line[1:] for line in changes if line[0] == mark] for mark in "-+")
    if not all(f"\n{line}\n" in dictionary for line in dropped):
        return dictionary
    lines = set(dictionary.splitlines()).difference(dropped).union(added)
    return "".join(f"{line}\n" for line in sorted(lines, key=_word_and_variant))


def _word_and_variant(line: str) -> tuple[str, str]:
    word, _, variant = line.partition(" ")[0].partition("(")
    return word, variant


def _cached(key: str | None, make: Callable[[], Lexicon]) -> Lexicon:
    return cached_lexicon(f"lexicons/{key}-{_VERSION}.arrays", make) if key else make()


def _parse(text: str, path: StrPath) -> Lexicon:
    return _plain(text) or Lexicon(_entries(text, path))


def _plain(text: str) -> Lexicon | None:
    """Parse quickly a file as simple as CMU's, in which a word's variants follow it."""
    if (scanned := _core.scan_dictionary(text.rstrip("\n").encode(errors="replace"))) is None:
        return None
    lines, letters, phones, ascending = scanned
    if not ascending:
        ordered = sorted(lines.splitlines(keepends=True))
        if len({line.partition(b"\t")[0] for line in ordered}) < len(ordered):
            return None
        lines = b"".join(ordered)
    lexicon = plain_lexicon(lines, letters.decode(), map(bytes.decode, phones))
    return lexicon if _PAUSES.isdisjoint(lexicon.phones) else None


def _entries(text: str, path: StrPath) -> Iterator[Entry]:
    """Yield plain words, then numbered variants in order, then HTK's output symbols."""
    numbered, renamed = [], []
    counts: dict[str, int] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if row := _row(line.strip(), path, number):
            if row.variant:
                numbered.append(row)
            else:
                counts[row.word] = counts.get(row.word, 0) + 1
                yield row.word, row.phones, row.probability
            if row.output not in ("", row.word):
                renamed.append(row)
    for row in sorted(numbered):
        # A variant also fills any gap before it, so that word(N) is always number N - 1.
        count = counts.get(row.word, 0)
        copies = max(row.variant - count, 1) if row.variant <= _MOST_VARIANTS else 1
        counts[row.word] = count + copies
        yield from [(row.word, row.phones, row.probability)] * copies
    # A recogniser writes the output symbol, so that is what transcripts hold.
    yield from ((row.output, row.phones, row.probability) for row in renamed)


def _row(line: str, path: StrPath, number: int) -> _DictionaryLine | None:
    if not line or (line[0] in ";#" and _COMMENT.match(line)):
        return None
    word, *fields = _fields(line)
    variant = 0
    if word[-1] == ")" and (match := _VARIANT.fullmatch(word)):
        word, variant = match[1], int(match[2])
    output = None
    if fields and fields[0][0] == "[" and fields[0][-1] == "]" and len(fields) > 1:
        output = fields.pop(0)[1:-1]
    numbers = []
    while fields and fields[0][0] in "0123456789.-" and _NUMBER.fullmatch(fields[0]):
        numbers.append(parse_number(fields.pop(0), path, number))
    if fields == ["[]"] or (not fields and word[0] in "!<"):
        return None  # HTK's null words
    if not fields or not (word := _unescaped(word)):
        raise FileError(path, f"expected a word and its phones, found {line[:60]!r}", number)
    if numbers and not 0 <= numbers[0] <= 1:
        raise FileError(path, f"the probability {numbers[0]:g} is not from 0 to 1", number)
    while len(fields) > 1 and fields[-1] in _PAUSES:
        fields.pop()
    return _DictionaryLine(
        variant, word, _unescaped(output) if output else "", fields, numbers[0] if numbers else 1.0
    )


def _fields(line: str) -> list[str]:
    whole = (line[0] == '"' and _QUOTED.match(line)) or ("\t" in line and _PHRASE.match(line))
    fields = [whole[1], *line[whole.end() :].split()] if whole else line.split()
    return fields[: fields.index("#", 1)] if "#" in fields[1:] else fields


def _unescaped(word: str) -> str:
    return headword(without_htk_escapes(word.encode()) if "\\" in word else word)
