"""The numbers by which a spelling is judged, and then each of its places.

The shipped weights name these features, so after a change here run `python -m training`.
"""

import math
from typing import NamedTuple

import numpy as np

from pyhmmdist import _core
from pyhmmdist._runtime.arrays import Flags, Floats, Longs
from pyhmmdist._runtime.lazy import lazy
from pyhmmdist._runtime.ragged import Ragged, offsets_of
from pyhmmdist.formats.models.trigrams import built_in_trigrams
from pyhmmdist.indexing.segments.concordance import SLOT_BITS, IndexedText
from pyhmmdist.language import splitting, word_lists
from pyhmmdist.language.segmenting import REACH, run_rarities
from pyhmmdist.language.splitting import BEFORE_COMMA, BEFORE_STOP, CAPITAL, INNER_CAPITAL
from pyhmmdist.language.word_lists import UNKNOWN_RARITY, KnownWords
from pyhmmdist.retrieval.spellings.confusions import NAT, EditCosts
from pyhmmdist.retrieval.spellings.nearest import Matched, Spellings
from pyhmmdist.retrieval.spellings.query import Choices, Query
from pyhmmdist.retrieval.spellings.written import WrittenPlaces
from pyhmmdist.retrieval.table import Features

ABSENT = -100.0  # stands for what a text does not tell, or a spelling does not have

_WRITTEN_EXAMPLES = 24  # places of a term, whose surroundings stand for all
_FAINTEST = -6.0  # log odds. Fainter rivals say nothing, so scores hardly depend on their number.
_FARTHEST_WORDS = 5000
_MOST_CAPITALS = 0.7  # Text with a greater share of them is written in capitals throughout.
_LANGUAGE_WORDS = 5000  # The language's frequencies count for as much as so many of the text's.
_NO_CONFIDENCE = 2.0  # where the recogniser gave none
_ANY_NAME = "miller"  # stands in for a name that the language model lacks


class Places(NamedTuple):
    """Places of some spellings, in order of spelling."""

    spellings: Longs  # their rows
    firsts: Longs
    lasts: Longs

    def take(self, rows: Longs | Flags) -> "Places":
        return Places(self.spellings[rows], self.firsts[rows], self.lasts[rows])


class Describer:
    """Describes some spellings of a query's terms, in a text where those are also `written`."""

    def __init__(
        self, text: IndexedText, query: Query, written: WrittenPlaces, spellings: Spellings
    ) -> None:
        self._text, self._corpus, self._query = text, text.corpus, query
        self._written, self._spellings = written.take(~written.in_pieces), spellings
        self._written_bounds = self._written.terms.searchsorted(np.arange(len(query) + 1))
        self._piece_counts = np.bincount(written.terms[written.in_pieces], minlength=len(query))
        numbers, self._marks, offsets = self._corpus.words_of(spellings.firsts, spellings.lasts)
        self._words = Ragged(numbers, offsets)
        self._known = query.language.words.look_up(self._corpus.hashes[numbers])
        # No spelling has more places than its rarest word.
        self.most_places = np.minimum.reduceat(self._corpus.counts[numbers], offsets[:-1])

    def away_from_written(self, places: Places) -> Places:
        """Leave out the places that share a word with one where their term is written."""
        written, terms = self._written, self._spellings.terms[places.spellings]
        if not len(written.terms):
            return places
        previous = _core.count_before(written.terms, written.firsts, terms, places.lasts + 1) - 1
        touches = (previous >= self._written_bounds[terms]) & (
            written.lasts[previous] >= places.firsts
        )
        return places.take(~touches)

    def spelling_features(
        self, counts: Floats, sample: Places, sample_features: Features, words: int
    ) -> Features:
        """Describe each spelling from its count and a sample of its places.

        `words` is the size of the archive in which a term is to be expected about once.
        """
        spellings, terms = self._spellings, self._spellings.terms
        features = {name: values[terms] for name, values in self._query.features.items()}
        features |= self._first_features | self._count_features(counts)
        features["archive size"] = np.full(len(terms), math.log(max(words, 1)))
        features["text size"] = np.full(len(terms), math.log(max(self._corpus.size, 1)))
        features |= _means(len(spellings), sample.spellings, sample_features)
        documents = self._text.documents_of(sample.firsts)
        is_new = np.ones(len(documents), bool)
        is_new[1:] = (documents[1:] != documents[:-1]) | (np.diff(sample.spellings) > 0)
        features["documents"] = np.bincount(sample.spellings, is_new, len(terms))
        features["spread"] = features["documents"] / np.bincount(sample.spellings, None, len(terms))
        guesses = self.rough_log_odds
        rivals = _best_other(terms, guesses)
        features |= _repetition_features(features) | _standing_features(terms, features)
        return features | {"rough log odds": guesses, "rival": rivals, "lead": guesses - rivals}

    @lazy
    def rough_log_odds(self) -> Floats:
        """A guess at each spelling's log odds, from its match and its rarity alone."""
        features = self._first_features
        losses = features["letters mean loss"]
        losses = losses + 2.5 * features.get("phones mean loss", losses)
        guesses: Floats = features["strange local rarity most"].clip(4, 16) / 4 - losses - 2.5
        return guesses

    def place_features(self, places: Places) -> Features:
        """Describe how each place is written, and how it fits its surroundings."""
        corpus, terms = self._corpus, self._spellings.terms[places.spellings]
        beside, beside_marks = corpus.words_beside(places.firsts, places.lasts, 2)
        known = self._query.language.words.look_up(corpus.hashes[beside.ravel()])
        previous_match, following_match, topic, capital_share = _core.compare_surroundings(
            corpus, self._written_examples, np.array([terms, places.firsts, places.lasts]), CAPITAL
        )
        rarities = np.where(beside < 0, ABSENT, known.rarities.reshape(beside.shape))
        is_written = np.diff(self._written_bounds)[terms] > 0
        features = {
            **self._confidence_features(places),
            "previous rarity": rarities[1],
            "following rarity": rarities[2],
            "previous as the term's": previous_match,
            "following as the term's": following_match,
            "topic as the term's": np.where(is_written, topic, ABSENT),
            **self._mark_features(places, beside, beside_marks, capital_share),
            **self._nearness_features(places, terms),
        }
        if self._query.language.is_pronounced:
            features |= self._fit_features(places, terms, beside, beside_marks, known)
        else:
            features |= self._run_features(places)
        return features

    @lazy
    def _first_features(self) -> Features:
        """Those that need no look at a spelling's places."""
        return self._match_features() | self._word_features()

    def _match_features(self) -> Features:
        """How each spelling differs from its term, in letters, phones and HMM states."""
        query, spellings, comparison = self._query, self._spellings, self._query.comparison
        features = {"gain": spellings.gains, "in pieces": spellings.in_pieces}
        features |= _edit_features(
            "letters", query.letters, spellings.letters, comparison.letter_costs
        )
        if spellings.phones is not None:
            features |= _edit_features(
                "phones", query.phones, spellings.phones, comparison.phone_costs
            )
            wanted = query.phones.symbols.take(spellings.phones.choices)
            features["state distance"] = comparison.state_distances(wanted, spellings.phones.heard)
        return features

    def _word_features(self) -> Features:
        """How ordinary each spelling's words are. A *strange* word is none of the term's."""
        words, known, terms = self._words, self._known, self._spellings.terms
        starts, sizes, corpus = words.offsets[:-1], words.sizes, self._corpus
        is_strange = ~self._query.has_words(terms.repeat(sizes), corpus.hashes[words.values])
        counts = corpus.counts[words.values]
        expected = np.exp(-known.rarities)
        local_rarities = -np.log(
            (counts - 1 + _LANGUAGE_WORDS * expected) / (corpus.size + _LANGUAGE_WORDS)
        )
        values = np.array(
            [
                known.rarities,
                local_rarities,
                np.log(counts / (corpus.size * expected + 1)),
                known.kinds & word_lists.ORDINARY,
                known.kinds & word_lists.NAME,
                known.kinds & word_lists.PRONOUNCED,
                self._marks & splitting.DIGIT,
            ]
        )
        most = np.maximum.reduceat(np.where(is_strange, values, ABSENT), starts, axis=1)
        least = np.minimum.reduceat(np.where(is_strange, values, -ABSENT), starts, axis=1)
        strange_words = np.add.reduceat(is_strange, starts, dtype=np.int64)
        strange_rarity, strange_local_rarity = np.add.reduceat(values[:2] * is_strange, starts, 1)
        kept_rarity = np.add.reduceat(known.rarities * ~is_strange, starts)
        joined = self._query.language.words.look_up(self._spellings.joined_hashes)
        term_words = self._query.word_counts[terms]
        changed_rarity = self._query.features["term rarity sum"][terms] - kept_rarity
        return {
            "extra words": sizes - term_words,
            "strange words": strange_words,
            "changed words": term_words - (sizes - strange_words),
            "kept rarity": kept_rarity,
            "changed rarity": changed_rarity,
            "rarity gained": strange_rarity - changed_rarity,
            "strange rarity most": most[0],
            "strange rarity least": least[0],
            "strange rarity sum": strange_rarity,
            "strange local rarity most": most[1],
            "strange local rarity sum": strange_local_rarity,
            "strange excess": most[2],
            "strange ordinary": least[3],
            "strange known name": most[4],
            "strange pronounced": least[5],
            "strange digit": most[6],
            "joined rarity": joined.rarities,
        }

    def _count_features(self, counts: Floats) -> Features:
        """How often the text uses each spelling, beside the term and beside the language."""
        words, size = self._words, self._corpus.size
        terms, in_pieces = self._spellings.terms, self._spellings.in_pieces
        # A term in pieces is written too, but that is no evidence on the pieces themselves.
        written = np.diff(self._written_bounds)[terms] + self._piece_counts[terms] * ~in_pieces
        expected = size * np.exp(-words.sums(self._known.rarities))
        term_expected = size * np.exp(-self._query.features["term rarity sum"])
        return {
            "count": np.log(counts),
            "written count": np.log(written + 0.5),
            "count over written": np.log(counts / (written + 0.5)),
            "count over expected": np.log(counts / (expected + 0.5)),
            "count over rarest word": counts / self.most_places,
            "written over expected": np.log((written + 0.5) / (term_expected[terms] + 0.5)),
        }

    def _confidence_features(self, places: Places) -> Features:
        """A recogniser that mishears a word doubts all its parts, and often their neighbours."""
        first_rows, last_rows = places.firsts >> SLOT_BITS, places.lasts >> SLOT_BITS
        rows = Ragged.ranges(first_rows, last_rows + 1)
        documents, bounds = self._text.documents_of(places.firsts), self._text.document_rows
        previous = np.maximum(first_rows - 1, bounds[documents])
        following = np.minimum(last_rows + 1, bounds[documents + 1] - 2)  # One row closes it.
        confidences = self._text.confidences(np.concatenate([rows.values, previous, following]))
        confidences = np.fmin(confidences, _NO_CONFIDENCE)
        within, around = np.split(confidences, [len(rows.values)])
        return {
            "confidence": rows.reduced(np.minimum, within),
            "confidence most": rows.reduced(np.maximum, within),
            "confidence beside": around.reshape(2, -1).mean(axis=0),
        }

    def _mark_features(
        self, places: Places, beside: Longs, beside_marks: Longs, capital_share: Floats
    ) -> Features:
        """The capitals and the punctuation in and around each place."""
        _, marks, offsets = self._corpus.words_of(places.firsts, places.lasts)
        starts, first, last = offsets[:-1], marks[offsets[:-1]], marks[offsets[1:] - 1]
        earlier, previous, following, _ = beside_marks
        opens_sentence = (previous & BEFORE_STOP > 0) | (beside[1] < 0)
        capitals = (
            np.add.reduceat(marks & CAPITAL, starts) - 0.5 * (first & CAPITAL) * opens_sentence
        )
        any_marks = np.bitwise_or.reduceat(marks, starts)
        marks[offsets[1:] - 1] = 0
        pauses = BEFORE_COMMA | BEFORE_STOP
        case = np.array(
            [
                capitals / np.diff(offsets),
                any_marks & INNER_CAPITAL,
                (previous & CAPITAL) * (earlier & BEFORE_STOP == 0),
                (following & CAPITAL) * (last & BEFORE_STOP == 0),
            ]
        )
        is_cased = (capital_share > 0) | (any_marks & CAPITAL > 0)
        case[:, ~is_cased | (capital_share > _MOST_CAPITALS)] = ABSENT
        joints = splitting.CONTINUES | splitting.AFTER_APOSTROPHE
        return {
            "capitals": case[0],
            "inner capitals": case[1],
            "previous capital": case[2],
            "following capital": case[3],
            "previous pause": previous & pauses,
            "inner pause": np.bitwise_or.reduceat(marks, starts) & pauses,
            "last pause": last & pauses,
            "joined to previous": first & joints,
            "joined to following": following & joints,
        }

    def _nearness_features(self, places: Places, terms: Longs) -> Features:
        """How near each place is to those where its term is written."""
        written, text = self._written, self._text
        if not len(written.terms):
            distances = np.full(len(terms), math.log(_FARTHEST_WORDS))
            nothing = np.zeros(len(terms))
            return {"written here": nothing, "written excess": nothing, "written gap": distances}
        documents = text.documents_of(places.firsts)
        first_rows, stop_rows = text.document_rows[documents], text.document_rows[documents + 1]
        lowest, following, stop = (
            _core.count_before(written.terms, written.firsts, terms, positions)
            for positions in (first_rows << SLOT_BITS, places.firsts, stop_rows << SLOT_BITS)
        )
        rows, written_rows = places.firsts >> SLOT_BITS, written.firsts >> SLOT_BITS
        back = np.where(following > lowest, rows - written_rows[following - 1], _FARTHEST_WORDS)
        on = np.where(following < stop, written_rows.take(following, mode="clip") - rows, back)
        share = (stop_rows - first_rows) / text.document_rows[-1]
        expected = np.diff(self._written_bounds)[terms] * share
        return {
            "written here": np.log1p(stop - lowest),
            "written excess": np.log((stop - lowest + 0.3) / (expected + 0.3)),
            "written gap": np.log(np.minimum(back, on).clip(1, _FARTHEST_WORDS)),
        }

    def _fit_features(
        self, places: Places, terms: Longs, beside: Longs, beside_marks: Longs, known: KnownWords
    ) -> Features:
        """Words that were misheard fit their sentence badly, and the term may fit it better."""
        trigrams, query = built_in_trigrams(), self._query
        clitic, opening, name = trigrams.numbers(("is", "<s>", _ANY_NAME))
        around = known.trigram_numbers.reshape(beside.shape)
        around[beside_marks & splitting.AFTER_APOSTROPHE > 0] = clitic
        around[beside < 0] = -1
        around[1, beside[1] < 0] = opening
        heard = Ragged(self._known.trigram_numbers, self._words.offsets).take(places.spellings)
        term = Ragged(query.known_words.trigram_numbers, query.words.offsets).take(terms)
        any_name = Ragged(np.full(len(terms), name), np.arange(len(terms) + 1))
        heard_fits, term_fits, name_fits = (
            trigrams.fits(around, phrases) for phrases in (heard, term, any_name)
        )
        return {
            "heard left fit": heard_fits[0],
            "heard inner fit": heard_fits[1],
            "heard right fit": heard_fits[2],
            "term left fit": term_fits[0],
            "term right fit": term_fits[2],
            "name left fit": name_fits[0],
            "name right fit": name_fits[2],
            "likelihood gained": term_fits[3] - heard_fits[3],
            "likelihood as a name": name_fits[3] - heard_fits[3],
        }

    def _run_features(self, places: Places) -> Features:
        """How likely each place is as real words, and how much likelier if it is part of others."""
        corpus = self._corpus
        numbers, marks, offsets = corpus.words_of(places.firsts, places.lasts)
        beside, beside_marks = corpus.words_beside(places.firsts, places.lasts, REACH)
        # Each window has the words before its place, then those of the place, then those after it.
        seams = np.repeat(np.column_stack([offsets[:-1], offsets[1:]]), REACH)
        hashes = np.insert(corpus.hashes[numbers], seams, corpus.hashes[beside.T.ravel()])
        marks = np.insert(marks, seams, beside_marks.T.ravel())
        bounds = offsets + 2 * REACH * np.arange(len(offsets))
        words, windows = self._query.language.words, Ragged(hashes, bounds)
        found = run_rarities(words, windows, marks, bounds[:-1] + REACH, bounds[1:] - REACH)
        return {
            "run rarity": found.alone,
            "run rarity in context": found.in_context,
            "run within words": (found.alone - found.in_context).round(3),
            "unspaced": marks[bounds[:-1] + REACH] & splitting.UNSPACED,
        }

    @lazy
    def _written_examples(self) -> Longs:
        """Rows of the term and the positions, for a few evenly spread places of each term."""
        written, bounds = self._written, self._written_bounds
        numbers = np.arange(len(written.terms)) - bounds[written.terms]
        steps = np.diff(bounds)[written.terms] // _WRITTEN_EXAMPLES + 1
        rows = np.flatnonzero(numbers % steps == 0)
        return np.array([written.terms[rows], written.firsts[rows], written.lasts[rows]])


def rival_place_features(
    terms: Longs, spellings: Longs, documents: Longs, spelling_log_odds: Floats
) -> Features:
    """What a term's other candidates say of each place: a name that is said once is said again."""
    order = np.lexsort((spellings, documents, terms))
    terms, spellings, documents = terms[order], spellings[order], documents[order]
    opens_document, opens_spelling = np.ones((2, len(order)), bool)
    opens_document[1:] = (terms[1:] != terms[:-1]) | (documents[1:] != documents[:-1])
    opens_spelling[1:] = opens_document[1:] | (spellings[1:] != spellings[:-1])
    kinds = np.empty(len(order), np.int64)
    kinds[order] = opens_spelling.cumsum() - 1
    groups = (opens_document.cumsum() - 1)[opens_spelling]
    return {
        "repeats here": np.log(np.bincount(kinds)[kinds]),
        "best other here": _best_other(groups, spelling_log_odds[spellings[opens_spelling]])[kinds],
    }


def _edit_features(kind: str, choices: Choices, matched: Matched, costs: EditCosts) -> Features:
    heard = _core.Strings(*matched.heard, len(costs.vowels))
    chosen = matched.choices.astype(np.int32)
    (
        (size, heard_size, gain, loss, greatest_loss, same, deleted, before_flaws, after_flaws),
        ((worst_word_loss, worst_word_gain, flawed_words, vowels, heard_vowels, vowel_loss)),
    ) = np.split(
        _core.describe_edits(
            costs.table, choices.strings, choices.word_ends, chosen, heard, costs.vowels
        ),
        [9],
    )
    size = np.maximum(size, 1)
    features = {
        "size": size,
        "gain": gain / NAT,
        "loss": loss / NAT,
        "mean loss": loss / (NAT * size),
        "greatest loss": greatest_loss / NAT,
        "same": same / size,
        "deleted": deleted,
        "growth": heard_size / size,
        "before flaws": before_flaws,
        "after flaws": after_flaws,
        "from first flaw": size - before_flaws,
        "worst word loss": worst_word_loss / NAT,
        "worst word gain": worst_word_gain / NAT,
        "flawed words": flawed_words,
        "doubt": choices.doubts[chosen] / NAT,
        # Recognisers mistake vowels easily, but seldom how many there are.
        "vowels": vowels,
        "vowels gained": heard_vowels - vowels,
        "vowel loss": vowel_loss / (NAT * np.maximum(vowels, 1)),
        "consonant loss": (loss - vowel_loss) / (NAT * np.maximum(size - vowels, 1)),
    }
    return {f"{kind} {name}": values for name, values in features.items()}


def _means(count: int, groups: Longs, features: Features) -> Features:
    """Each feature's mean in each of some consecutive groups, over the rows that have it."""
    values = np.array(list(features.values()))
    starts = offsets_of(np.bincount(groups, minlength=count))[:-1]
    is_present = values != ABSENT
    sizes = np.add.reduceat(is_present, starts, axis=1, dtype=np.float64)
    sums = np.add.reduceat(values * is_present, starts, axis=1)
    means = np.where(sizes > 0, sums / np.maximum(sizes, 1), ABSENT)
    return {f"mean {name}": row for name, row in zip(features, means, strict=True)}


def _repetition_features(features: Features) -> Features:
    """What speaks against a spelling the more, the more often it stands.

    A recogniser repeats only a mistake that sounds just like the term, and mostly within a few
    recordings. So a frequent spelling that sounds different, or is known, is a thing of its own.
    """
    count, loss = features["count"], features.get("phones loss", features["letters loss"])
    familiarity = UNKNOWN_RARITY - features["strange rarity most"].clip(5, UNKNOWN_RARITY)
    repeated = {
        "repeated loss": count * loss.clip(0),
        "repeated familiarity": count * familiarity,
        "repeated spread": count * features["spread"],
        "repeated beside the term": np.minimum(count, features["written count"] + math.log(2)),
    }
    if "state distance" in features:
        repeated["repeated distance"] = count * features["state distance"]
    return repeated


def _standing_features(terms: Longs, features: Features) -> Features:
    """How each spelling's match compares with those of its term's other spellings."""
    gains = features["gain"]
    standing = {"gain lead": gains - _best_other(terms, gains)}
    if "state distance" in features:
        # A long term is less easily matched by chance.
        closeness = -features["state distance"].clip(max=1) * np.sqrt(features["phones size"])
        standing["closeness"] = closeness
        standing["closeness lead"] = closeness - _best_other(terms, closeness)
    return standing


def _best_other(groups: Longs, values: Floats) -> Floats:
    """The greatest value among the rest of each one's group. Groups are in order."""
    values = np.maximum(values, _FAINTEST)
    order = np.lexsort((-values, groups))
    firsts = groups.searchsorted(groups)
    is_best = order[firsts] == np.arange(len(order))
    others = np.minimum(firsts + is_best, len(order) - 1)
    exists = (groups[others] == groups) & (order[others] != np.arange(len(order)))
    return np.where(exists, values[order[others]], _FAINTEST)
