"""Finding the names that an archive spells in several ways, with no glossary.

Each possible name is searched for as a term. That gives *links* from it to other spellings, and the
strongest links join spellings into groups. The spelling with the best claim to be right leads each.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import chain, product
from statistics import fmean
from typing import NamedTuple

import numpy as np

from pyhmmdist._runtime.threads import Workers
from pyhmmdist.language.splitting import bare, fold, key_of, sentence_ends
from pyhmmdist.language.word_lists import UNKNOWN_RARITY
from pyhmmdist.retrieval.methods import Collection, attempt, each_batch
from pyhmmdist.retrieval.names.listing import TERMS_A_BATCH, SpellingLister, spelling_rows
from pyhmmdist.retrieval.names.mentions import Mention, NameEvidence, possible_names
from pyhmmdist.retrieval.names.name import Name
from pyhmmdist.retrieval.options import Options
from pyhmmdist.retrieval.spellings.judge import Demand
from pyhmmdist.retrieval.spellings.nearest import Breadth
from pyhmmdist.retrieval.spellings.rivals import rivals
from pyhmmdist.retrieval.table import Candidates, log_odds_of, probabilities
from pyhmmdist.retrieval.term import Term

_FAINTEST_LINK = -2.0  # log odds
# Thousands of names are sought, and only their close spellings matter, so each search is short.
_DEMAND = Demand(Breadth(10, least_share=0.35, effort=0.1), _FAINTEST_LINK, may_widen=False)
_HOMOPHONE_DISTANCE = 0.03
_SIDE_BY_SIDE = 0.25  # the share of a spelling's places beside a name that tells of two names

# A search takes it for granted that its term is a name. Here that is in doubt too, so its log odds
# are only one feature of a link. The weights follow a logistic regression on real calls and talks.
_LINK_WEIGHTS = {
    "bias": -1.7,
    "search": 0.35,
    "reverse search": 0.1,  # The search for the spelling finds the name too.
    "phrase": 1.1,
    "ordinary": -0.3,  # What looked like a name may be an ordinary word.
    "both known": -0.35,
    "unknown homophones": 0.1,
    "same documents": 0.6,
    "places over the name's": 0.3,
    "name marked": 0.7,
    "spelling capitalised": 0.6,
    "once beside": -1.0,  # One sentence has both. If several do, they are two names.
    "vouched for": 0.6,  # The name is in the context, a speaker's label or the name of a file.
}
# What is added to the logarithm of a spelling's count, in the choice of a group's lead.
_LISTED_LEAD = 1.5  # Its words are in the language's list.
_ORDINARY_LEAD = -1.5
_PLAIN_LEAD = -10.0  # Nothing marked it as a name: it is ordinary words, or has a comma or a "the".
_CAPITAL_LEAD = 1.0


class _Link(NamedTuple):
    """A spelling that was found in the search for a possible name."""

    name: Mention
    spelling: str
    places: int
    log_odds: float
    distance: float
    side_by_side: int  # its places in a sentence with the name, if those are a fair share of all
    written: int  # places of the name, with or without its capitals
    same_documents: float  # the share of the spelling's places in documents that write the name


def find_groups(collection: Collection, options: Options, context: Sequence[str]) -> list[Name]:
    """The names with several spellings. Those that seem to be misspelt most often come first."""
    mentions = possible_names(collection.archive, options.language, context)
    finder = _LinkFinder(collection, options, mentions)
    links = each_batch(finder.links, list(mentions), options, TERMS_A_BATCH)
    groups = _Groups({key_of(mention.text): mention for mention in mentions.values()})
    groups.join(list(chain.from_iterable(links)))
    names = finder.lister.groups(groups.scores())
    # A lead may have lost all its places to longer spellings. Only people may vouch for it then.
    vouched_for = {mention.text for mention in mentions.values() if mention.evidence}
    return [name for name in names if name.count or name.text in vouched_for]


class _LinkFinder:
    """Searches for possible names, a batch at a time. Threads may share one."""

    def __init__(
        self, collection: Collection, options: Options, mentions: dict[str, Mention]
    ) -> None:
        self.lister, self._text = SpellingLister(collection, options), collection.archive.text
        self._mentions = mentions

    def links(self, texts: Sequence[str], workers: Workers) -> list[list[_Link]]:
        """The links from each of some names."""
        prepared = {text: attempt(self.lister.term, text) for text in texts}
        terms = {text: term for text, term in prepared.items() if isinstance(term, Term)}
        found = self.lister.candidates(list(terms.values()), _DEMAND)
        written = np.bincount(found.terms[found.written], minlength=len(terms)).tolist()
        names = []
        for text, places in zip(terms, written, strict=True):
            # A place without the name's capitals says less for it than one that has them.
            name = self._mentions[text]
            names.append(name._replace(places=math.isqrt(name.places * max(places, name.places))))
        links: dict[str, list[_Link]] = {text: [] for text in texts}
        for link in self._links_of(found, names, written):
            links[link.name.text].append(link)
        return list(links.values())

    def _links_of(
        self, found: Candidates, names: Sequence[Mention], written: Sequence[int]
    ) -> Iterator[_Link]:
        found = found.take(found.written | (found.log_odds > 2 * _FAINTEST_LINK))
        is_rival, chances = rivals(self._text, found, phrases=True), found.probabilities
        least = probabilities(np.array(_FAINTEST_LINK))
        spellings = [rows for rows in spelling_rows(found) if chances[rows].mean() > least]
        # Each pair of a term and a document gets one number.
        documents = self._text.documents_of(found.firsts) * len(names) + found.terms
        is_with_name = np.isin(documents, documents[found.written])
        for rows, text in zip(spellings, self.lister.texts_of(found, spellings), strict=True):
            name, beside = names[found.terms[rows[0]]], int(is_rival[rows].sum())
            yield _Link(
                name,
                text,
                len(rows),
                float(log_odds_of(chances[rows].mean())),
                float(found.distances[rows[0]]),
                min(beside, name.places) if beside >= _SIDE_BY_SIDE * len(rows) else 0,
                written[found.terms[rows[0]]],
                float(is_with_name[rows].mean()) if name.places else 1.0,
            )


class _Groups:
    """Spellings, joined by links. Those with the same letters, such as "Git Hub", share a key."""

    def __init__(self, mentions: dict[str, Mention]) -> None:
        self._mentions = mentions  # by key
        self._members: dict[str, list[str]] = {}  # for each key, those of its group
        self._spellings: dict[str, dict[str, float]] = {}  # of each key, with their log odds
        self._names: dict[str, Mention] = {}  # how each key would be written as a lead
        self._apart: set[frozenset[str]] = set()

    def join(self, links: Sequence[_Link]) -> None:
        found = {_keys(link): link.log_odds for link in links}
        self._apart = {frozenset(_keys(link)) for link in links if self._are_two_names(link)}
        # "DigitalOcean's" belongs with DigitalOcean, whatever else it resembles.
        bases = {form: key for key, name in self._mentions.items() for form in name.forms() - {key}}
        links = [
            link
            for link in links
            if bases.get(key_of(link.spelling)) in (None, key_of(link.name.text))
            and not (_is_a_matter_of_style(link) or sentence_ends(link.spelling))
        ]
        strengths = [_strength(link, found.get(_keys(link)[::-1])) for link in links]
        for number in np.argsort(strengths, kind="stable")[::-1].tolist():
            if strengths[number] > 0:
                self._join(links[number], strengths[number])

    def scores(self) -> dict[str, dict[str, float]]:
        """Each group's lead, with the scores of its other spellings. The largest comes first."""
        groups = {id(members): members for members in self._members.values()}.values()
        scores = {}
        for members in sorted(groups, key=self._misspelt_places, reverse=True):
            spellings = [one for key in members for one in self._spellings[key].items()]
            lead = max((self._names[key] for key in members), key=self._claim_to_lead)
            scores[lead.text] = {
                text: float(probabilities(np.array(log_odds)))
                for text, log_odds in spellings
                if not (_is_a_form(text, lead) or _means_something_else(text, lead))
            }
        return scores

    def _claim_to_lead(self, name: Mention) -> tuple[NameEvidence, float]:
        """What people wrote is right. Failing that, a known name beats any other word."""
        language, words = name.language, name.text.split()
        ordinary = fmean(map(language.is_ordinary, words))
        is_grammar = any(map(language.is_everyday, words)) or words != list(map(bare, words))
        is_plain = key_of(name.text) not in self._mentions and (ordinary == 1 or is_grammar)
        return name.evidence, (
            math.log(name.places + 1)
            + _LISTED_LEAD * fmean(language.rarity(word) < UNKNOWN_RARITY for word in words)
            + _ORDINARY_LEAD * ordinary
            + _CAPITAL_LEAD * (not name.text.islower())
            + _PLAIN_LEAD * is_plain
        )

    def _misspelt_places(self, members: Sequence[str]) -> int:
        places = [self._names[key].places for key in members]
        return sum(places) - max(places)

    def _are_two_names(self, link: _Link) -> bool:
        key = key_of(link.spelling)
        if key in link.name.forms():
            return False
        # Several ordinary words beside a name are rather a mishearing of it than another name.
        may_be_a_name = key in self._mentions or len(fold(link.spelling)) == 1
        is_rival = may_be_a_name and link.side_by_side > 1
        return is_rival or _means_something_else(link.spelling, link.name)

    def _join(self, link: _Link, strength: float) -> None:
        name, key = _keys(link)
        group, other = (self._members.get(one, [one]) for one in (name, key))
        if name != key and group is not other:
            # Ordinary words may resemble two names, but they must not make those one.
            if key in self._members and key not in self._mentions:
                return
            if any(map(self._stay_apart, product(group, other))):
                return
            group += other
        self._members.update(dict.fromkeys(group, group))
        self._names[name] = link.name
        heard = Mention(link.spelling, link.places, link.name.language)
        self._names.setdefault(key, self._mentions.get(key, heard))
        for text in link.name.text, link.spelling:
            known = self._spellings.setdefault(key_of(text), {})
            if all(fold(text) != fold(spelling) for spelling in known):
                known[text] = strength

    def _stay_apart(self, keys: tuple[str, str]) -> bool:
        """Two spellings are two names if people wrote them both, or if they stand side by side."""
        return frozenset(keys) in self._apart or all(
            key in self._mentions and self._mentions[key].evidence == NameEvidence.WRITTEN_BY_PEOPLE
            for key in keys
        )


def _keys(link: _Link) -> tuple[str, str]:
    return key_of(link.name.text), key_of(link.spelling)


def _differences(one: str, other: str) -> tuple[list[str], list[str]]:
    """The words of each text that the other lacks."""
    words, other_words = one.split(), other.split()
    keys, other_keys = set(map(key_of, words)), set(map(key_of, other_words))
    return (
        [word for word in words if key_of(word) not in other_keys],
        [word for word in other_words if key_of(word) not in keys],
    )


def _is_a_form(spelling: str, name: Mention) -> bool:
    """Whether one is the other, but for capitals, a plural or a case ending."""
    words, name_words, inflections = fold(spelling), fold(name.text), name.language.inflections
    return words in [name_words, *inflections(name_words)] or name_words in inflections(words)


def _means_something_else(spelling: str, name: Mention) -> bool:
    """Another number or drug, a part of a phrase, or a derived word such as "Tunisian"."""
    if key_of(spelling) in name.forms():
        return False
    language, (heard, wanted) = name.language, _differences(spelling, name.text)
    if not (heard and wanted):
        return True
    shorter, longer = sorted(("".join(map(key_of, words)) for words in (heard, wanted)), key=len)
    is_derived = longer.startswith(shorter) and all(map(language.is_known, heard + wanted))
    return is_derived or language.changes_the_meaning(" ".join(heard), " ".join(wanted))


def _is_a_matter_of_style(link: _Link) -> bool:
    """Whether only spaces differ, and the name is no better than "a lot" run together."""
    name, words = link.name, fold(link.spelling)
    if "".join(words) not in name.forms() or name.evidence or len(max(words, key=len)) == 1:
        return False
    return name.places < link.places or name.language.is_ordinary(name.text) or name.text.islower()


def _strength(link: _Link, reverse_log_odds: float | None) -> float:
    """The log odds that a link's two spellings stand for one name."""
    name, language = link.name, link.name.language
    heard, wanted = _differences(link.spelling, name.text)
    is_mutual = reverse_log_odds is not None and key_of(name.text) != key_of(link.spelling)
    known = [language.is_known(word) for word in heard + wanted]
    features = {
        "bias": 1,
        "search": link.log_odds,
        "reverse search": (reverse_log_odds or 0) - _FAINTEST_LINK if is_mutual else 0,
        "phrase": " " in name.text,
        "ordinary": not name.evidence and all(map(language.is_ordinary, wanted)),
        "both known": all(known),
        "unknown homophones": not any(known) and link.distance <= _HOMOPHONE_DISTANCE,
        "same documents": link.same_documents,
        # A frequent name has stray matches. But a frequent word gains nothing on a rare name.
        "places over the name's": min(math.log(link.places / (link.written + 1)), 0),
        "name marked": min((name.places + 1) / (link.written + 1), 1),
        "spelling capitalised": not link.spelling.islower() or name.text.islower(),
        "once beside": link.side_by_side == 1,
        "vouched for": name.evidence > NameEvidence.NONE,
    }
    return sum(_LINK_WEIGHTS[feature] * value for feature, value in features.items())
