"""Words and their pronunciations."""

import re
import unicodedata
from collections.abc import Callable, Collection, ItemsView, Iterable, Iterator, Mapping, Sequence
from itertools import filterfalse

import numpy as np

from pyhmmdist._runtime.array_file import Arrays, json_array, json_value
from pyhmmdist._runtime.cache import cached_arrays, digest
from pyhmmdist._runtime.lazy import lazy
from pyhmmdist.errors import InputError, warn
from pyhmmdist.pronunciation.sorted_lines import SortedLines
from pyhmmdist.pronunciation.subwords import kind_of, to_subwords

Phones = tuple[str, ...]
Entry = tuple[str, Sequence[str]] | tuple[str, Sequence[str], float]

_LEAST_PROBABILITY = 1e-6
_MOST_MISFITS = 0.1  # of the words; any more and the lexicon is meant for another model
# What toolkits add to a phone's name: HTK's neighbours, Kaldi's place in the word, and stress.
_DECORATIONS = (r"^[^-+]+-(?=.)|(?<=.)\+[^-+]+$", r"_[BEIS]$", r"(?<=\D)[012]$|^[ˈˌ]")


class Lexicon(Mapping[str, tuple[Phones, ...]]):
    """Maps a lower-case word to its pronunciations.

    Entries are `(word, phones)` or `(word, phones, probability)`. A word's pronunciations keep
    their order, except that likelier ones come first.

    >>> Lexicon([("Read", ["R", "EH", "D"]), ("read", ["R", "IY", "D"])])["read"]
    (('R', 'EH', 'D'), ('R', 'IY', 'D'))
    """

    # Each word is one line of text, "word TAB phones TAB phones [VT probabilities]", found by
    # bisection. Building a dict of tuples would take longer than a whole search.

    def __init__(self, entries: Iterable[Entry] = ()) -> None:
        by_word: dict[str, list[tuple[float, str]]] = {}
        for entry in entries:
            word, sounds = headword(entry[0]), " ".join(entry[1])
            probability = entry[2] if len(entry) == 3 else 1.0
            well_formed = not isinstance(entry[1], str) and sounds.split() == list(entry[1])
            if not (word and sounds and well_formed):
                raise InputError(f"an entry needs a word and a list of phones, not {entry!r}")
            if not 0 <= probability <= 1:
                raise InputError(f"the probability of {word!r} must be from 0 to 1")
            by_word.setdefault(word, []).append((max(probability, _LEAST_PROBABILITY), sounds))
        lines = [_line(word, variants) for word, variants in by_word.items()]
        self._lines = SortedLines.of(sorted(lines))
        self.letters = frozenset("".join(by_word))
        self.phones = frozenset(
            " ".join([sounds for variants in by_word.values() for _, sounds in variants]).split()
        )

    def __getitem__(self, word: str) -> tuple[Phones, ...]:
        if not (line := self._find(word)):
            raise KeyError(word)
        return _parsed(line)[1]

    def __contains__(self, word: object) -> bool:
        return bool(self._find(word))

    def __iter__(self) -> Iterator[str]:
        return (line.partition("\t")[0] for line in self._lines)

    def __len__(self) -> int:
        return len(self._lines)

    def __repr__(self) -> str:
        return f"<Lexicon: {len(self)} words, {len(self.phones)} phones>"

    def __getstate__(self) -> bytes:
        head = "".join(sorted(self.letters)) + "\n" + " ".join(sorted(self.phones)) + "\n"
        return (head.encode(errors="surrogatepass") + self._lines.text.tobytes())[:-1]

    def __setstate__(self, state: bytes) -> None:
        letters, phones, *lines = state.decode(errors="surrogatepass").split("\n")
        self._lines = SortedLines.of(lines)
        self.letters, self.phones = frozenset(letters), frozenset(phones.split())

    def _to_arrays(self) -> Arrays:
        about = sorted(self.letters), sorted(self.phones), self.digest
        return {"text": self._lines.text, "size": np.array(len(self)), "about": json_array(about)}

    @classmethod
    def _from_arrays(cls, arrays: Arrays) -> "Lexicon":
        lexicon = cls.__new__(cls)
        letters, phones, lexicon.digest = json_value(arrays["about"])
        lexicon.letters, lexicon.phones = frozenset(letters), frozenset(phones)
        lexicon._lines = SortedLines(arrays["text"], int(arrays["size"]))
        return lexicon

    def items(self) -> ItemsView[str, tuple[Phones, ...]]:
        return _Items(self)

    def likeliest(self, word: str) -> Phones:
        """A word's first pronunciation, or no phones if it is not listed."""
        variants = self._find(word).partition("\t")[2]
        return tuple(variants.partition("\t")[0].split())

    def probabilities(self, word: str) -> tuple[float, ...]:
        """How likely each of a word's pronunciations is, relative to its first."""
        numbers = self._find(word).partition("\v")[2]
        return tuple(map(float, numbers.split())) or (1.0,) * len(self[word])

    def sample(self, count: int) -> list[str]:
        """Pick up to `count` words, evenly spread through the alphabet."""
        step = max(len(self) // count, 1)
        numbers = range(step // 2, len(self), step)[:count]
        return [self._lines[number].partition("\t")[0] for number in numbers]

    @lazy
    def digest(self) -> str:
        """Identify the content, whatever file or format it came from."""
        return digest(self.__getstate__())

    def fitted_to(self, phones: Collection[str]) -> "Lexicon":
        """Write the lexicon in a model's phones, without marks that the model does not tell apart.

        A few pronunciations that do not fit are left out with a warning; many are an error.
        """
        if self.phones.issubset(phones):
            return self
        if (kind := kind_of(phones)) and not kind_of(self.phones):
            return self._in_subwords(kind, phones)
        names = {phone: name for phone in self.phones if (name := match_phone(phone, phones))}
        entries: list[Entry] = []
        misfits: dict[str, None] = {}
        # Often only a few words need any change, and the rest can keep their lines.
        suspect = re.compile("|".join(map(re.escape, self.phones.difference(phones))))
        unchanged = list(filterfalse(suspect.search, self._lines))
        for word, variants in map(_parsed, filter(suspect.search, self._lines)):
            for variant, probability in zip(variants, self.probabilities(word), strict=True):
                try:
                    entries.append((word, [names[phone] for phone in variant], probability))
                except KeyError:
                    misfits[word] = None
        if misfits:
            cause = (
                f"{len(misfits)} of the lexicon's {len(self)} words, such as "
                f"{next(iter(misfits))!r}, use phones that the model lacks "
                f"({_some(self.phones - names.keys())})"
            )
            if not (entries or unchanged) or len(misfits) > max(_MOST_MISFITS * len(self), 1):
                raise InputError(f"{cause}; the model's phones are {_some(phones)}")
            warn(f"{cause}; those pronunciations are left out")
        fitted = Lexicon(entries)
        fitted._lines = SortedLines.of(sorted([*fitted._lines, *unchanged]))
        fitted.letters, fitted.phones = self.letters, frozenset(names.values())
        return fitted

    def _in_subwords(self, kind: str, units: Collection[str]) -> "Lexicon":
        """A set has only the units that its training met, so a word may lose a few."""
        names = {unit.lower(): unit for unit in units}
        entries: list[Entry] = []
        for word, variants in self.items():
            for variant, probability in zip(variants, self.probabilities(word), strict=True):
                wanted = to_subwords(kind, [phone.lower().rstrip("012") for phone in variant])
                known = [names[unit] for unit in wanted if unit in names]
                if 2 * len(known) > len(wanted):
                    entries.append((word, known, probability))
        if not entries:
            raise InputError(
                f"the lexicon's phones ({_some(self.phones)}) do not make the model's {kind} "
                f"units ({_some(units)})"
            )
        converted = Lexicon(entries)
        if lost := len(self) - len(converted):
            warn(f"{lost} of the lexicon's words are left out: the model lacks most of their units")
        return converted

    def _find(self, word: object) -> str:
        if not isinstance(word, str) or "\t" in word:
            return ""
        return self._lines.starting_with(word + "\t")


class _Items(ItemsView[str, tuple[Phones, ...]]):
    _mapping: Lexicon

    def __iter__(self) -> Iterator[tuple[str, tuple[Phones, ...]]]:
        return map(_parsed, self._mapping._lines)


def plain_lexicon(lines: bytes, letters: Iterable[str], phones: Iterable[str]) -> Lexicon:
    """From sorted lines as a lexicon keeps them, with no check."""
    lexicon = Lexicon()
    lexicon._lines = SortedLines(np.frombuffer(lines, np.uint8))
    lexicon.letters, lexicon.phones = frozenset(letters), frozenset(phones)
    return lexicon


def cached_lexicon(name: str, make: Callable[[], Lexicon]) -> Lexicon:
    return Lexicon._from_arrays(cached_arrays(name, lambda: make()._to_arrays()))


def headword(text: str) -> str:
    """The form under which a lexicon lists a word."""
    text = " ".join(text.lower().split())
    return text if text.isascii() else unicodedata.normalize("NFC", text).replace("’", "'")


def match_phone(phone: str, phones: Collection[str]) -> str | None:
    """Find a phone among a model's, ignoring case and marks if it is not there as written.

    >>> match_phone("ah0", ["AA", "AH"])
    'AH'
    """
    forms = [phone]
    for decoration in _DECORATIONS:
        forms.append(re.sub(decoration, "", forms[-1]))
    if forms[-1] != forms[-2]:  # The model may have the vowel only with another stress.
        forms += [forms[-1] + stress for stress in "021"]
    names = (name for form in forms for name in (form, form.upper(), form.lower()))
    return next((name for name in names if name in phones), None)


def _line(word: str, variants: list[tuple[float, str]]) -> str:
    if len(variants) == 1:
        return f"{word}\t{variants[0][1]}"
    variants.sort(key=lambda variant: -variant[0])
    line = "\t".join([word, *(sounds for _, sounds in variants)])
    if variants[0][0] == variants[-1][0]:
        return line
    shares = (f"{probability / variants[0][0]:.4g}" for probability, _ in variants)
    return line + "\v" + " ".join(shares)


def _parsed(line: str) -> tuple[str, tuple[Phones, ...]]:
    word, *variants = line.partition("\v")[0].split("\t")
    return word, tuple([tuple(variant.split()) for variant in variants])


def _some(phones: Collection[str]) -> str:
    shown = " ".join(phone[:20] for phone in sorted(phones)[:12])
    return f"{shown} ..." if len(phones) > 12 else shown
