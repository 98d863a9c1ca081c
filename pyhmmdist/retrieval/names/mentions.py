"""What looks like a name in a text, by its capitals or because the language hardly knows it."""

import json
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from enum import IntEnum
from functools import cache
from itertools import groupby, pairwise
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from pyhmmdist._runtime.array_file import unpack_strings
from pyhmmdist._runtime.terminal import progress
from pyhmmdist.formats.transcripts.edits import is_unspaced
from pyhmmdist.indexing.segments.archive import Archive, reading
from pyhmmdist.language.choice import language_for
from pyhmmdist.language.language import EVERYDAY_RARITY, Language
from pyhmmdist.language.splitting import BEFORE_COMMA, BEFORE_STOP, fold, key_of
from pyhmmdist.language.word_lists import NAME, UNKNOWN_RARITY

_SHORTEST, _LONGEST = 3, 40  # characters of a name in a script with spaces
_LONGEST_PHRASE = 4  # words
_LONGEST_UNSPACED = 8  # characters
_LONGEST_PARTICLE = 2  # syllables
_COMMON_RARITY = 10.5  # nats. A recogniser knows so common a word, even if it is a name.
_MOST_CAPITALS = 0.7  # With a greater share of them, capitals mark no names.
_PAUSES = BEFORE_COMMA | BEFORE_STOP
_COMPOUND_JOINT = re.compile("[-–—/]+")
_ADDRESS = re.compile(r"\S*(?:://|@|\bwww\.)\S*")
_IN_A_PHRASE = 0.8  # A word with this share of its places in one phrase is no name by itself.
# So many names are searched for. The others are still found as spellings of those.
_MOST_NAMES, _MOST_WITH_SINGLES = 30_000, 4000
_TOKENS_AT_ONCE = 100_000


class NameEvidence(IntEnum):
    """What shows that a spelling is right, beyond a recogniser's having written it."""

    NONE = 0
    FILE_NAME = 1
    WRITTEN_BY_PEOPLE = 2  # in the context, or as a speaker's label


class Mention(NamedTuple):
    """A word or phrase that may be a name."""

    text: str
    places: int  # in the archive
    language: Language
    evidence: NameEvidence = NameEvidence.NONE

    def forms(self) -> set[str]:
        """The keys that count as it: as it stands, as a plural, and with case endings."""
        words = fold(self.text)
        return set(map("".join, [words, *self.language.inflections(words)]))


def possible_names(
    archive: Archive, language: str | None, context: Sequence[str]
) -> dict[str, Mention]:
    """Those of the archive's words, of its labels and of some texts about it, by their text."""
    spoken = _spoken_names(archive, language)
    if not spoken:
        return {}
    mentions: dict[str, Mention] = {}
    for counter in spoken:
        for text, places in counter.names().items():
            mentions.setdefault(key_of(text), Mention(text, places, counter.language))
    usual = spoken[0].language
    files, speakers = _labels(archive)
    lines = [_ADDRESS.sub(".", line) for text in context for line in text.splitlines()]
    for evidence, texts in (
        (NameEvidence.FILE_NAME, files),
        (NameEvidence.WRITTEN_BY_PEOPLE, speakers + lines),
    ):
        counter = _NameCounter(usual)
        for text in texts:
            counter.add(text.split())
        for text in counter.counts:
            key = key_of(text)
            known = mentions.get(key, Mention(text.title() if text.islower() else text, 0, usual))
            # The name of a file says little of capitals.
            text = known.text if evidence == NameEvidence.FILE_NAME else text
            if known.evidence < evidence:
                mentions[key] = known._replace(text=text, evidence=evidence)
    return {mention.text: mention for mention in _worth_seeking(mentions.values())}


def _worth_seeking(mentions: Iterable[Mention]) -> Iterator[Mention]:
    """The commonest form of each name. Those that are said once are the first to be left out."""

    def worth(name: Mention) -> tuple[float, ...]:
        return name.evidence, name.places, name.language.rarity(name.text.split()[-1])

    taken: set[str] = set()
    covered: set[str] = set()  # the forms of those
    for name in sorted(mentions, key=worth, reverse=True):
        is_single = name.places < 2 and not name.evidence
        if len(taken) >= (_MOST_WITH_SINGLES if is_single else _MOST_NAMES):
            return
        key, forms = key_of(name.text), name.forms()
        if key not in covered and taken.isdisjoint(forms):
            taken.add(key)
            covered.update(forms)
            yield name


def _spoken_names(archive: Archive, language: str | None) -> list["_NameCounter"]:
    """A counter for each language of the documents, the commonest first."""
    text, sizes = archive.text, Counter[str]()
    counters: dict[str, _NameCounter] = {}
    bounds = text.document_rows.tolist()
    bar = progress("Looking for names", bounds[-1], "word")
    with bar if bounds[-1] > _TOKENS_AT_ONCE else nullcontext(int) as advance:
        for told, (start, end) in zip(text.languages.tolist(), pairwise(bounds), strict=True):
            code = language or told.decode()
            for first in range(start, end - 1, _TOKENS_AT_ONCE):
                if code not in counters:
                    counters[code] = _NameCounter(language_for(code))
                stop = min(first + _TOKENS_AT_ONCE, end)
                counters[code].add(text.tokens(np.array([first]), np.array([stop]))[0])
                sizes[code] += stop - first
                advance(stop - first)
    return [counters[code] for code, _ in sizes.most_common()]


def _labels(archive: Archive) -> tuple[list[str], list[str]]:
    """The words of each document's name, and the speakers that are more than a number."""
    files, speakers = [], set()
    for segment in archive.segments:
        with reading(segment):
            documents = np.arange(len(segment))
            files += segment.names(documents)
            if "documents.speakers" in segment.arrays:
                for listed in unpack_strings(segment.arrays, "documents.speakers", documents):
                    speakers.update(json.loads(listed or "[]"))
    words = {re.sub(r"\S*\d\S*", ",", re.sub(r"[\W_]+", " ", name)) for name in files}
    names = [name for name in sorted(speakers) if not re.search(r"\d", name)]
    return sorted(words), [name.title() if name.isupper() else name for name in names]


class _Piece(NamedTuple):
    """A token, or a part of a compound, without its punctuation or a possessive."""

    text: str
    key: str = ""
    is_capitalised: bool = False
    is_ordinary: bool = True
    is_known: bool = True
    is_common: bool = True
    is_everyday: bool = True
    is_listed_name: bool = False  # A dictionary has it with a capital.
    script: str = ""  # if it is one character of a script without spaces
    pause: int = 0  # the mark of what follows it


class _NameCounter:
    """Counts the words and phrases of one language that may be names."""

    def __init__(self, language: Language) -> None:
        self.language, self.counts = language, Counter[str]()
        self._pieces_of = cache(lambda token: list(self._split(token)))
        self._word = cache(self._describe)

    def add(self, tokens: Iterable[str]) -> None:
        """Read a document, or a long stretch of one."""
        pieces = [piece for token in tokens for piece in self._pieces_of(token)]
        capitals = sum(map(attrgetter("is_capitalised"), pieces))
        has_case = capitals > 0 and (
            capitals <= _MOST_CAPITALS * len(pieces) or len(pieces) <= _LONGEST_PHRASE
        )
        self.counts.update(_spaced_names(pieces, has_case))
        for script, run in groupby(pieces, attrgetter("script")):
            for clause in _clauses(run) if script and script != "HIRAGANA" else ():
                if script != "KATAKANA":
                    self.counts.update(self._unspaced_names(clause))
                elif self.language.rarity(word := _text_of(clause)) >= _COMMON_RARITY:
                    # Japanese sets foreign names off in this script.
                    self.counts.update([word] if _SHORTEST <= len(word) <= _LONGEST else [])

    def names(self) -> dict[str, int]:
        """Each possible name as it is most often written, whatever its case and spacing."""
        forms: dict[str, Counter[str]] = defaultdict(Counter)
        for text, count in self.counts.items():
            forms[key_of(text)][text] = count
        names = {counts.most_common(1)[0][0]: counts.total() for counts in forms.values()}
        for phrase, count in list(names.items()):
            for word in phrase.split() if " " in phrase else ():
                if 1 < count >= _IN_A_PHRASE * names.get(word, 0):
                    names.pop(word, None)
        return names

    def _split(self, token: str) -> Iterator[_Piece]:
        for part in _COMPOUND_JOINT.split(token):
            words = [(word, part[word.start : word.stop]) for word in self.language.split(part)]
            for lacks_spaces, group in groupby(words, lambda one: is_unspaced(one[1][0])):
                run = list(group)
                if lacks_spaces:
                    for word, text in run:
                        yield _Piece(
                            text, word.key, script=_script(text), pause=word.marks & _PAUSES
                        )
                    continue
                piece = self._word(part[run[0][0].start : run[-1][0].stop])
                yield piece._replace(pause=run[-1][0].marks & _PAUSES or piece.pause)

    def _describe(self, word: str) -> _Piece:
        text = word[: self.language.stem_size(word, "")]
        is_plain = not any(map(str.isalpha, text[:2]))  # a number
        if _script(text) == "HANGUL" and not self.language.is_known(text):
            # Korean joins its particles to a name. What begins with a common word is rather a verb.
            cuts = range(max(len(text) - _LONGEST_PARTICLE, 2), len(text))
            text = next((text[:cut] for cut in cuts if self.language.is_everyday(text[cut:])), text)
            is_plain = self.language.rarity(text[:2]) < _COMMON_RARITY
        known = self.language.words.look_up_keys([key := key_of(text)])
        is_ordinary = is_plain or self.language.are_ordinary(known)[0]
        if not (is_ordinary or text.isalpha()):  # "isn't" and "well.So" go by their parts.
            is_ordinary = self.language.is_ordinary(text)
        return _Piece(
            text,
            key,
            is_capitalised=text != text.lower(),
            is_ordinary=is_ordinary,
            is_known=known.rarities[0] < self.language.known_rarity,
            is_common=known.rarities[0] < _COMMON_RARITY,
            is_everyday=known.rarities[0] < EVERYDAY_RARITY
            or (len(text) == 2 and is_ordinary and text.istitle()),
            is_listed_name=known.kinds[0] & NAME > 0,
            pause=0 if text == word else BEFORE_COMMA,  # A possessive ends a phrase.
        )

    def _unspaced_names(self, characters: Sequence[_Piece]) -> Iterator[str]:
        """Cut a clause into the longest words that the language knows.

        A name is a rare one of those, or else it is left over as a run of single characters.
        """
        keys, sizes = [piece.key for piece in characters], range(1, _LONGEST_UNSPACED + 1)
        spans = [
            "".join(keys[first : first + size]) for first in range(len(keys)) for size in sizes
        ]
        rarities = self.language.words.look_up_keys(spans).rarities.reshape(-1, len(sizes)).tolist()
        first, left_over = 0, list[str]()
        while first < len(characters):
            listed = (
                n for n in sizes[: len(keys) - first] if rarities[first][n - 1] < UNKNOWN_RARITY
            )
            size = max(listed, default=1)
            word, rarity = _text_of(characters[first : first + size]), rarities[first][size - 1]
            first += size
            is_left_over = size == 1 and rarity >= EVERYDAY_RARITY
            if is_left_over:
                left_over.append(word)
            elif size > 1 and rarity >= _COMMON_RARITY:
                yield word
            if not is_left_over or first == len(characters):
                if 1 < len(left_over) <= _LONGEST_UNSPACED:
                    yield "".join(left_over)
                left_over = []


def _spaced_names(pieces: Sequence[_Piece], has_case: bool) -> Iterator[str]:
    """The words that may be names, and each run of those as a phrase."""
    phrase: list[_Piece] = []
    opens_sentence = True
    for piece in [*pieces, _Piece("")]:
        if piece.is_everyday and not phrase:  # the usual case, made quick
            opens_sentence = piece.pause & BEFORE_STOP > 0
            continue
        # Any word has a capital at the start of a sentence, so there only a known name counts.
        is_marked = (
            has_case and piece.is_capitalised and (piece.is_listed_name or not opens_sentence)
        )
        is_unmarked = has_case and not piece.is_capitalised  # Then a name must be a strange word.
        is_strange = not (piece.is_ordinary or (is_unmarked and piece.is_known))
        is_name = (is_marked and len(piece.text) > 1) or is_strange
        if is_name and not piece.is_common and _SHORTEST <= len(piece.text) <= _LONGEST:
            yield piece.text
        if has_case:
            is_in_phrase = is_name and piece.is_capitalised and not piece.is_everyday
        else:
            is_in_phrase = (is_name or piece.is_listed_name) and not piece.is_everyday
        if is_in_phrase:
            phrase.append(piece)
        if phrase and (piece.pause or not is_in_phrase):
            is_plain = all(word.is_ordinary for word in phrase) and not has_case
            is_stutter = len({word.key for word in phrase}) < len(phrase)
            if 1 < len(phrase) <= _LONGEST_PHRASE and not (is_plain or is_stutter):
                yield " ".join(word.text for word in phrase)
            phrase = []
        opens_sentence = piece.pause & BEFORE_STOP > 0


def _script(text: str) -> str:
    """The script of its first character, as Unicode's names have it: "CJK", "KATAKANA", "THAI"."""
    return re.split("[ -]", unicodedata.name(text[0], "UNKNOWN"))[0]


def _text_of(characters: Iterable[_Piece]) -> str:
    return "".join(piece.text for piece in characters)


def _clauses(pieces: Iterable[_Piece]) -> Iterator[list[_Piece]]:
    clause = []
    for piece in pieces:
        clause.append(piece)
        if piece.pause:
            yield clause
            clause = []
    yield clause
