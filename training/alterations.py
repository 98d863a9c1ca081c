"""Copies of real transcripts that hold what real data has too little of.

In one kind, a term is nearly never written right, as happens to a name that a recogniser does not
know. In the other, a rare term lies close to a frequent one and is a thing of its own, as Pyston is
beside Python. Without the second kind, any frequent near spelling would pass for the term.
"""

import random
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from rapidfuzz import fuzz

from pyhmmdist.evaluation import Occurrence
from pyhmmdist.language.romanising import romanised
from training.confusions import model
from training.corpora import Documents, Terms, TimedWord, key, rarity

_REPLACED_SHARE = 0.97
# A recogniser repeats only a mistake that sounds much like the term; and if it writes a word that
# everyone knows, only one that sounds all but the same. These are percentages of the phones.
_LEAST_LIKENESS, _LEAST_LIKENESS_IF_KNOWN = 60, 85
_KNOWN_RARITY = 15.0
_LEAST_RARITY = 11.0  # of a term that a recogniser might not know
_FREQUENT = 6  # places, of a term that is given neighbours
_LEAST_NAME_RARITY = 9.0
_MOST_NEIGHBOURS = 700
_UNSPOKEN_SHARE = 0.25
_STRETCH = 3  # places in a row that are renamed together


def altered_copies(
    documents: Documents, terms: Terms, chooser: random.Random
) -> Iterator[tuple[Documents, Terms]]:
    """Copies in which nearly all of a term's right spellings are its commonest misspelling.

    Each comes with the terms that were altered in it. No two of those share a word.
    """
    misspellings = commonest_misspellings(documents, terms)
    waiting = chooser.sample(sorted(misspellings), len(misspellings))
    for _ in range(2):
        chosen, words = {}, set()
        for text in waiting:
            if words.isdisjoint(term_words := set(map(key, text.split()))):
                chosen[text] = misspellings[text]
                words |= term_words
        waiting = [text for text in waiting if text not in chosen]
        if chosen:
            yield with_misspellings(documents, chosen, chooser), {t: terms[t] for t in chosen}


def commonest_misspellings(documents: Documents, terms: Terms) -> dict[str, list[str]]:
    """For the terms that are also written right more than once.

    A term is left out if its misspelling is another term, or a compound that has its letters.
    """
    middles = {name: [(w.start + w.end) / 2 for w in words] for name, words in documents.items()}
    found, term_keys = {}, set(map(key, terms))
    for text, places in terms.items():
        right, wrong = 0, Counter[str]()
        for place in places:
            first, stop = (
                bisect_left(middles.get(place.doc, ()), t) for t in (place.start, place.end)
            )
            words = documents.get(place.doc, [])[first:stop]
            heard = " ".join(word.text.strip('.,?!"').removesuffix("'s") for word in words)
            if key(text) == key(heard):
                right += 1
            elif _may_recur(text, heard):
                wrong[heard] += 1
        if right > 1 and wrong and rarity(text) > _LEAST_RARITY:
            commonest = wrong.most_common(1)[0][0]
            if key(text) not in key(commonest) and key(commonest) not in term_keys:
                found[text] = commonest.split()
    return found


def with_misspellings(
    documents: Documents, misspellings: dict[str, list[str]], chooser: random.Random
) -> Documents:
    """Replace nearly all the places that write each term. Times and punctuation stay."""
    by_first_word = defaultdict(list)
    for text, misspelling in misspellings.items():
        keys = [key(word) for word in text.split()]
        by_first_word[keys[0]].append((keys, misspelling))
    altered = {}
    for name, words in documents.items():
        altered[name], place = [], 0
        keys = [key(word.text.rstrip(".,?!").removesuffix("'s")) for word in words]
        while place < len(words):
            new, size = [words[place]], 1
            for wanted, misspelling in by_first_word.get(keys[place], ()):
                if (
                    keys[place : place + len(wanted)] == wanted
                    and chooser.random() < _REPLACED_SHARE
                ):
                    size = len(wanted)
                    new = _in_place_of(words[place : place + size], misspelling)
            altered[name] += new
            place += size
    return altered


def _in_place_of(words: Sequence[TimedWord], texts: list[str]) -> list[TimedWord]:
    last = words[-1].text
    ending = last[len(last.rstrip(".,?!").removesuffix("'s")) :]
    times = np.linspace(words[0].start, words[-1].end, len(texts) + 1).round(2).tolist()
    texts = [*texts[:-1], texts[-1] + ending]
    return [TimedWord(t, *times[n : n + 2], words[0].confidence) for n, t in enumerate(texts)]


def _may_recur(text: str, heard: str) -> bool:
    if key(heard).removesuffix("s") in key(text) or key(heard).startswith(key(text)):
        return False
    is_known = rarity(heard) < _KNOWN_RARITY
    return _likeness(text, heard) >= (_LEAST_LIKENESS_IF_KNOWN if is_known else _LEAST_LIKENESS)


def _likeness(one: str, other: str) -> float:
    """Of their phones, or of their letters if those are more alike."""
    said = [
        [
            phone
            for token in text.split()
            for word in model().pronouncer.token(token)
            for phone in word
        ]
        for text in (one, other)
    ]
    spelt = fuzz.ratio(romanised(key(one)), romanised(key(other)))
    return fuzz.ratio(*said) if all(said) else spelt


def copy_with_neighbours(
    documents: Documents, terms: Terms, chooser: random.Random
) -> tuple[Documents, Terms]:
    """A copy with made-up terms that lie close to frequent ones, and both kinds of term.

    Some of them are never spoken. Each of the others takes over the frequent term's places in a few
    stretches, so that the two share their topics and neighbours as kindred names do.
    """
    frequent = [
        text
        for text, places in terms.items()
        if len(places) >= _FREQUENT and " " not in text and rarity(text) > _LEAST_NAME_RARITY
    ]
    taken = {key(word.text) for words in documents.values() for word in words} | set(
        map(key, terms)
    )
    weights = [len(terms[text]) ** 0.4 for text in frequent]
    altered, found = {name: list(words) for name, words in documents.items()}, {}
    count = min(_MOST_NEIGHBOURS, 3 * len(frequent))
    for text in chooser.choices(frequent, weights, k=count) if frequent else ():
        made = _neighbour(text, chooser.choice(list(terms)), chooser)
        if key(made).removesuffix("s") in taken or _likeness(text, made) == 100:
            continue
        taken.add(key(made))
        found[made], places = [], found.setdefault(text, list(terms[text]))
        if chooser.random() < _UNSPOKEN_SHARE:
            continue
        share = 0.5 * 0.03 ** chooser.random()
        for first in range(0, len(places), _STRETCH):
            if chooser.random() < share:
                stretch = places[first : first + _STRETCH]
                found[made] += [
                    p for p in stretch if _rename(altered.get(p.doc, []), p, text, made)
                ]
        found[text] = [place for place in places if place not in set(found[made])]
    return altered, found


def _rename(words: list[TimedWord], place: Occurrence, old: str, new: str) -> bool:
    """Write another name at a place, if the old one is written there."""
    middle = (place.start + place.end) / 2
    row = bisect_left(words, middle, key=lambda word: word.end)
    if row == len(words) or key(words[row].text) != key(old):
        return False
    words[row : row + 1] = _in_place_of(words[row : row + 1], [new])
    return True


def _neighbour(text: str, other: str, chooser: random.Random) -> str:
    """Coin a name from another, as people do: with a new start, a new end, or a change inside."""
    words, letters = text.split(), key(other) or "x"
    place = chooser.randrange(len(words))
    word, size = words[place], chooser.choice((1, 1, 2, 2, 3))
    first = chooser.randrange(len(letters))
    piece = letters[first : first + size]
    piece = piece.upper() if word.isupper() else piece
    cut = chooser.randrange(1, max(len(word), 2))
    words[place] = chooser.choice(
        (
            piece + word,
            word + piece,
            piece + word[len(piece) :],
            word[: -len(piece)] + piece,
            word[:cut] + piece[:2] + word[cut + chooser.choice((1, 2)) :],
            word[:cut] + piece[:2] + word[cut + 1 :],
        )
    )
    if word.istitle():
        words[place] = words[place].capitalize()
    return " ".join(words)
