"""From the candidates of a glossary's terms to the changes that they call for.

Where several want the same words they compete: stated pairs first, then the sound-alikes by their
scores. What a pair or a term leaves alone may still get the capitals of the glossary.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pyhmmdist._runtime.arrays import Flags
from pyhmmdist.correction import safeguards
from pyhmmdist.correction.wording import Heard, Wording, pair_wording, term_wording
from pyhmmdist.formats.transcripts.edits import Edit, apply_edits, token_starts
from pyhmmdist.indexing.segments.concordance import SLOT_BITS, SLOT_MASK, IndexedText
from pyhmmdist.language.language import Language
from pyhmmdist.language.splitting import Word
from pyhmmdist.retrieval.spellings.rivals import ends_sentence
from pyhmmdist.retrieval.table import LIKELY_ODDS, NOT_STATED, Candidates, probabilities
from pyhmmdist.retrieval.term import Term

_CONTEXT = 3  # tokens on either side, which show a sentence's start and whether it is shouted
_LEAST_SHOUTED = 12  # characters


class Proposal(NamedTuple):
    """A change to the tokens of one track, from `first` up to `stop`."""

    term: str
    first: int
    stop: int
    edit: Edit  # of those tokens, with a space between each two
    score: float = 1.0
    distance: float = 0.0
    accepted: bool = True
    is_reviewed: bool = False  # A person chose it, so no guard may stop it.


class ChangeRules(NamedTuple):
    """What the changes go by."""

    terms: Sequence[Term]
    glossary_words: Collection[str]  # the keys of all the terms' words
    threshold: float
    least_score: float  # of a change that is offered for review
    exact: bool


class _Entrant(NamedTuple):
    """One candidate, placed in the text of its passage."""

    term: Term
    heard: Heard
    log_odds: float
    distance: float
    is_written: bool
    is_in_pieces: bool
    stated: int  # which of the term's wrong spellings it is
    is_a_rival: bool  # The text uses it beside the term, as a thing of its own.


def proposals_for(
    text: IndexedText, found: Candidates, rules: ChangeRules, language_of: Callable[[int], Language]
) -> Iterator[tuple[int, Proposal]]:
    """Each proposal with its document, from candidates that are in order of position."""
    first_rows, stop_rows = found.firsts >> SLOT_BITS, (found.lasts >> SLOT_BITS) + 1
    # A passage is a run of tokens that no candidate outside it touches.
    opens = np.append(True, first_rows[1:] >= np.maximum.accumulate(stop_rows)[:-1])
    passages = np.append(np.flatnonzero(opens), len(found))
    is_needed = np.logical_or.reduceat(_may_change(text, found, rules), passages[:-1])
    if not is_needed.any():
        return
    firsts, stops = passages[:-1][is_needed], passages[1:][is_needed]
    documents = text.documents_of(found.firsts[firsts])
    lowest = np.maximum(first_rows[firsts] - _CONTEXT, text.document_rows[documents])
    highest = np.maximum.reduceat(stop_rows, passages[:-1])[is_needed] + _CONTEXT
    highest = np.minimum(highest, text.document_rows[documents + 1] - 1)
    columns = [column.tolist() for column in (documents, firsts, stops, lowest)]
    for document, first, stop, row, tokens in zip(
        *columns, text.tokens(lowest, highest), strict=True
    ):
        passage = _Passage(tokens, row, language_of(document), rules)
        entrants = [passage.entrant(found, number) for number in range(first, stop)]
        for proposal in sorted(passage.proposals(entrants), key=lambda one: (one.first, one.edit)):
            shift = row - int(text.document_rows[document])
            yield (
                document,
                proposal._replace(first=proposal.first + shift, stop=proposal.stop + shift),
            )


def _may_change(text: IndexedText, found: Candidates, rules: ChangeRules) -> Flags:
    """Most written places have the term just as the glossary does."""
    may_change = np.ones(len(found), bool)
    rows = np.flatnonzero(found.written & (found.stated == NOT_STATED))
    runs = text.tokens(found.firsts[rows] >> SLOT_BITS, (found.lasts[rows] >> SLOT_BITS) + 1)
    may_change[rows] = [
        rules.terms[term].text not in " ".join(tokens)
        for term, tokens in zip(found.terms[rows].tolist(), runs, strict=True)
    ]
    return may_change


class _Passage:
    """Some tokens for which candidates compete, with a little context."""

    def __init__(
        self, tokens: list[str], first_row: int, language: Language, rules: ChangeRules
    ) -> None:
        self._tokens, self._first_row, self._language, self._rules = (
            tokens,
            first_row,
            language,
            rules,
        )
        self._text, self._starts = " ".join(tokens), token_starts(tokens)
        self._is_shouted = self._text.isupper() and len(self._text) >= _LEAST_SHOUTED
        self._words: dict[int, list[Word]] = {}
        self._claimed: set[Edit] = set()
        self._claimed_offsets: set[int] = set()

    def entrant(self, found: Candidates, row: int) -> _Entrant:
        first, last = int(found.firsts[row]), int(found.lasts[row])
        start, stop = self._word_at(first).start, self._word_at(last).stop
        token = (first >> SLOT_BITS) - self._first_row
        opens_token = first & SLOT_MASK == 0
        opens_sentence = opens_token and (token == 0 or ends_sentence(self._tokens[token - 1]))
        return _Entrant(
            self._rules.terms[found.terms[row]],
            Heard(self._text, start, stop, opens_sentence, self._is_shouted),
            float(found.log_odds[row]),
            float(found.distances[row]),
            bool(found.written[row]),
            bool(found.in_pieces[row]),
            int(found.stated[row]),
            bool(found.features["rival"][row]),
        )

    def proposals(self, entrants: Sequence[_Entrant]) -> Iterator[Proposal]:
        entrants = [entrant for entrant in entrants if not safeguards.is_in_address(entrant.heard)]
        entrants.sort(key=lambda entrant: entrant.heard.start - entrant.heard.stop)
        written = [one.heard for one in entrants if one.is_written and not one.is_in_pieces]
        yield from self._stated([one for one in entrants if one.stated != NOT_STATED], written)
        recased: list[tuple[_Entrant, Wording]] = []
        contenders: list[tuple[_Entrant, Wording]] = []
        for entrant in entrants:
            wording = term_wording(entrant.heard, entrant.term.text, self._language)
            if entrant.stated == NOT_STATED and wording and wording.edits:
                (contenders if wording.swaps else recased).append((entrant, wording))
        if not self._rules.exact:
            yield from self._respelt(contenders, written)
        for entrant, wording in recased:
            if not safeguards.is_ordinary_case(entrant.heard, wording, self._language):
                yield from self._claim(entrant, wording, 1.0, True)

    def _stated(self, entrants: Sequence[_Entrant], written: Sequence[Heard]) -> Iterator[Proposal]:
        """A pair always applies, but not to a part of a term that is written out."""
        for entrant in entrants:
            heard, term = entrant.heard, entrant.term
            size = heard.stop - heard.start
            if not any(
                other.start <= heard.start
                and heard.stop <= other.stop
                and other.stop - other.start > size
                for other in written
            ):
                wording = pair_wording(heard, term.wrong[entrant.stated], term.text, self._language)
                yield from self._claim(entrant, wording, 1.0, wording.is_sure)

    def _respelt(
        self, contenders: Sequence[tuple[_Entrant, Wording]], written: Sequence[Heard]
    ) -> Iterator[Proposal]:
        language, rules, scored = self._language, self._rules, []
        for entrant, wording in contenders:
            if _is_free(wording, written, entrant.heard) and not safeguards.is_harmful(
                entrant.heard, wording, language
            ):
                caution = safeguards.caution(entrant.heard, wording, entrant.distance, language)
                log_odds = np.array(entrant.log_odds + caution)
                scored.append((float(probabilities(log_odds)), entrant, wording))
        scored.sort(key=lambda one: (-one[0], one[1].distance, one[1].term.text))
        for score, entrant, wording in scored:
            # Caution may keep a change from being made, but not a likely hit from being shown.
            if score >= rules.least_score or entrant.log_odds > math.log(LIKELY_ODDS):
                is_sure = score >= rules.threshold and not entrant.is_a_rival
                is_sure = is_sure and not safeguards.may_be_right(
                    entrant.heard, wording, language, rules.glossary_words
                )
                yield from self._claim(entrant, wording, score, is_sure)

    def _claim(
        self, entrant: _Entrant, wording: Wording, score: float, is_sure: bool
    ) -> Iterator[Proposal]:
        """Take the words if they are free. Two terms that overlap may agree on a word."""
        if not (edits := [edit for edit in wording.edits if edit not in self._claimed]):
            return
        start, stop = edits[0].start, edits[-1].stop
        if not self._claimed_offsets.isdisjoint(range(start, stop)):
            return
        self._claimed.update(edits)
        for edit in edits:
            self._claimed_offsets.update(range(edit.start, edit.stop))
        new = apply_edits(self._text[start:stop], [edit.moved(-start) for edit in edits])
        if len(edits) == len(wording.edits):  # The change is shown with the whole term.
            shown = min(start, entrant.heard.start), max(stop, entrant.heard.stop)
        else:
            shown = start, stop
        first, end = (
            bisect_right(self._starts, shown[0]) - 1,
            bisect_right(self._starts, shown[1] - 1),
        )
        edit = Edit(start, stop, new).moved(-self._starts[first])
        yield Proposal(entrant.term.text, first, end, edit, score, entrant.distance, is_sure)

    def _word_at(self, position: int) -> Word:
        """The word at a position, with its span in the passage's text."""
        token = (position >> SLOT_BITS) - self._first_row
        if token not in self._words:
            self._words[token] = self._language.split(self._tokens[token])
        word, start = self._words[token][position & SLOT_MASK], self._starts[token]
        return word._replace(start=word.start + start, stop=word.stop + start)


def _is_free(wording: Wording, written: Sequence[Heard], heard: Heard) -> bool:
    """Whether the swapped words spell no term. One may join another, as in "ConocoPhillips"."""
    for swap in wording.swaps:
        start, stop = swap.heard[0].start, swap.heard[-1].stop
        for other in written:
            touches = other is not heard and other.start < stop and start < other.stop
            covers = other.start <= start and stop <= other.stop
            if touches and (covers or not swap.has_the_letters):
                return False
    return True
