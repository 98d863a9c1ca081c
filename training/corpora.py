"""Real transcripts by many recognisers, with their references and their terms."""

import csv
import gzip
import random
import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cache
from itertools import chain, groupby, pairwise
from pathlib import Path
from typing import NamedTuple

from rapidfuzz import process
from rapidfuzz.distance import OSA, Levenshtein

from pyhmmdist import load_model
from pyhmmdist.evaluation import Occurrence
from pyhmmdist.language.splitting import fold, key_of
from pyhmmdist.language.word_lists import WordList
from training.storage import SHARED, kept

RARE = 11  # nats
LANGUAGES = ("de", "es", "fr", "it", "pt", "ru", "ko", "ja", "zh")
# Languages are held out three at a time. Each fold mixes scripts and sizes of archive.
LANGUAGE_FOLDS = (("de", "fr", "zh"), ("it", "ja", "ru"), ("es", "ko", "pt"))
ENGLISH_CORPORA = {
    "calls": ("amazon", "google", "microsoft", "rev-kaldi", "speechmatics"),
    "clinic": ("whisper-large-v3", "parakeet-v3", "apple"),
    "speech": ("words",),
    "talks/python-1": ("heard",),
    "talks/python-2": ("heard",),
    "talks/bitcoin": ("heard",),
}
_RECURRING = 5  # places. Every name with so many is a term, since few mistakes recur.
_MOST_TYPOS = 3
_FILLERS = frozenset(["ah", "eh", "er", "hm", "hmm", "mm", "oh", "ohh", "ok", "okay", "uh", "um"])

Terms = dict[str, list[Occurrence]]  # where each is spoken


class TimedWord(NamedTuple):
    text: str
    start: float
    end: float
    confidence: float = float("nan")


Documents = dict[str, list[TimedWord]]


class Source(NamedTuple):
    """One recogniser's transcripts of one corpus."""

    corpus: str
    recogniser: str

    @property
    def path(self) -> Path:
        return next((SHARED / self.corpus).glob(f"{self.recogniser}.ctm*"))

    @property
    def language(self) -> str:
        return language_of(self.corpus)

    @property
    def show(self) -> str:
        """What is held out as a whole. The halves of the Python podcast share hosts and jargon."""
        for fold_codes in LANGUAGE_FOLDS:
            if self.language in fold_codes:
                return f"languages/{'+'.join(fold_codes)}"
        return re.sub(r"-\d$", "", self.corpus)


def language_of(corpus: str) -> str:
    return corpus.removeprefix("languages/") if corpus.startswith("languages/") else "en"


def sources_of(corpus: str) -> list[Source]:
    if corpus in ENGLISH_CORPORA:
        return [Source(corpus, name) for name in ENGLISH_CORPORA[corpus]]
    names = sorted(path.name.split(".ctm")[0] for path in (SHARED / corpus).glob("*.ctm*"))
    return [Source(corpus, name) for name in names if name != "reference"]


def english_sources() -> list[Source]:
    return [source for corpus in ENGLISH_CORPORA for source in sources_of(corpus)]


def other_sources() -> list[Source]:
    return [source for code in LANGUAGES for source in sources_of(f"languages/{code}")]


@cache
def words_of(source: Source) -> Documents:
    return read_words(source.path)


def read_words(path: Path) -> Documents:
    """Read a CTM file."""
    opener = gzip.open if path.suffix == ".gz" else open
    documents = defaultdict(list)
    with opener(path, "rt", encoding="utf-8") as file:
        for doc, _, start, length, text, *more in map(str.split, file):
            times = float(start), float(start) + float(length)
            documents[doc].append(TimedWord(text, *times, *map(float, more[:1])))
    return dict(documents)


def reference_words(corpus: str) -> Documents:
    return words_of(Source(corpus, "reference"))


@cache
def listed_terms(corpus: str) -> Terms:
    """The corpus's own terms. One with no occurrence is never spoken."""
    texts = (SHARED / corpus / "terms.txt").read_text(encoding="utf-8").splitlines()
    terms: Terms = {text: [] for text in texts}
    with (SHARED / corpus / "occurrences.tsv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE):
            terms[row["term"]].append(
                Occurrence(row["doc"], float(row["start"]), float(row["end"]))
            )
    return terms


key = cache(key_of)


@cache
def rarity(text: str, language: str = "en") -> float:
    """That of the text's rarest word, in nats."""
    return float(WordList(language).look_up_keys(fold(text) or ["the"]).rarities.max())


def spoken_places(corpus: str, texts: Iterable[str]) -> Terms:
    """Where the reference has each text, or its plural or possessive."""
    runs, terms = _runs(corpus), {}
    for text in texts:
        places = [place for form in (key(text), f"{key(text)}s") for place in runs.get(form, ())]
        terms[text] = list({(place.doc, place.start): place for place in places}.values())
    return terms


@cache
@kept("further-terms")
def further_terms(corpus: str) -> Terms:
    """Names, words and pairs of words out of an English reference, and terms that it lacks."""
    chooser = random.Random(0)
    names, rare, plain, pairs = _mined(corpus)
    others = [
        text
        for other in ENGLISH_CORPORA
        if Source(other, "").show != Source(corpus, "").show
        for text in listed_terms(other)
    ]
    omitted = SHARED / corpus / "omitted.txt"
    groups = [
        (omitted.read_text(encoding="utf-8").splitlines() if omitted.exists() else [], 1000),
        (
            [text for text in names + rare if len(_runs(corpus).get(key(text), ())) >= _RECURRING],
            1000,
        ),
        (names, 800),
        (rare, 400),
        (plain, 800 if corpus == "speech" else 80),
        (pairs, 400 if corpus == "speech" else 80),
        ([text for text in others if key(text) not in _runs(corpus)], 400),
        (_swapped(names, chooser), 150),
        (_swapped(pairs, chooser), 80),
        (_near_misses(chooser.sample(pairs, 300), chooser), 200),
        (_near_misses(chooser.sample(plain, 150), chooser), 60),
    ]
    terms, listed = {}, set(map(key, listed_terms(corpus)))
    for group, count in groups:
        fitting = [text for text in group if key(text) not in listed and _is_fair(text, corpus)]
        count = min(len(fitting), count // 2 if corpus == "clinic" else count)
        terms |= {key(text): text for text in chooser.sample(fitting, count)}
    return spoken_places(corpus, terms.values())


@cache
def _runs(corpus: str) -> dict[str, list[Occurrence]]:
    """The places of each run of up to four words, by its letters."""
    places = defaultdict(list)
    for doc, words in reference_words(corpus).items():
        for first in range(len(words)):
            joined = ""
            for word in words[first : first + 4]:
                joined += key(word.text)
                places[joined].append(Occurrence(doc, words[first].start, word.end))
    return dict(places)


def _is_fair(text: str, corpus: str) -> bool:
    """Whether the reference can tell where a term is spoken. "As I" does not say ASI."""
    words = fold(text)
    whole, joined = _word_counts(corpus)[key(text)], len(_runs(corpus).get(key(text), ()))
    is_grammar = len(key(text)) <= 5 and len(words) == 1 and joined > 2 * whole
    is_junk = is_grammar or min(map(len, words)) < 2 or _FILLERS.intersection(words)
    return not (is_junk or any(_is_a_typo(word, corpus) for word in words))


@cache
def _is_a_typo(word: str, corpus: str) -> bool:
    """Whether the reference itself may have misspelt a word, as with "kebernetes".

    Whoever searched for that would want the right word's places, which would count as wrong.
    """
    count = _word_counts(corpus)[word]
    if not 0 < count <= _MOST_TYPOS or rarity(word) <= RARE + 1:
        return False
    commoner = [other for other, times in _word_counts(corpus).items() if times > 2 * count]
    edits = len(word) // 5
    return bool(process.extractOne(word, commoner, scorer=OSA.distance, score_cutoff=edits))


@cache
def _word_counts(corpus: str) -> Counter[str]:
    return Counter(key(word.text) for words in reference_words(corpus).values() for word in words)


@cache
def _mined(corpus: str) -> list[list[str]]:
    """Names, rare words, plain words, and pairs of words."""
    documents = [
        [_letters(word.text.strip(".,?!").removesuffix("'s")) for word in words]
        for words in reference_words(corpus).values()
    ]
    counts = Counter(chain(*documents))

    def is_name(text: str) -> bool:
        return text[:1].isupper() and rarity(text) > (11 if counts[text.lower()] > 1 else 8.5)

    runs = (list(run) for texts in documents for named, run in groupby(texts, is_name) if named)
    names = dict.fromkeys(" ".join(run) for run in runs if len(run) <= 4)
    single = dict.fromkeys(text.lower() for text in counts if len(text) > 3)
    pairs = dict.fromkeys(
        " ".join(pair) for texts in documents for pair in pairwise(texts) if all(pair)
    )
    return [
        [name for name in names if " " in name or rarity(name) > RARE],
        [word for word in single if rarity(word) > RARE + 2],
        [word for word in single if 8 < rarity(word) <= RARE + 2],
        [pair for pair in pairs if rarity(pair) > 8],
    ]


def _letters(text: str) -> str:
    return text if text.replace("&", "").isalpha() else ""


def _swapped(phrases: list[str], chooser: random.Random) -> list[str]:
    """Phrases that are spoken but for their first or last word."""
    split, swapped = [phrase.split() for phrase in phrases if " " in phrase], []
    for _ in range(300 if split else 0):
        words, donor = chooser.choices(split, k=2)
        first_swapped = chooser.random() < 0.3
        swapped.append([donor[0], *words[1:]] if first_swapped else [*words[:-1], donor[-1]])
    return list(map(" ".join, swapped))


def _near_misses(texts: list[str], chooser: random.Random) -> list[str]:
    """Texts that are spoken but for a letter or two of one word."""
    missed, listed = [], [word for word in load_model().lexicon.sample(40_000) if word.isalpha()]
    for words in map(str.split, texts):
        place = chooser.randrange(len(words))
        near = process.extract(words[place].lower(), listed, scorer=Levenshtein.distance, limit=6)
        words[place] = chooser.choice([word for word, edits, _ in near if edits])
        missed.append(" ".join(words))
    return missed
