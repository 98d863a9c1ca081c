"""How a term is written in place of the words that were heard, and nothing else is touched."""

import re
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from typing import NamedTuple

from pyhmmdist.formats.transcripts.edits import Edit, apply_edits, token_starts
from pyhmmdist.language.language import Language
from pyhmmdist.language.splitting import UNSPACED, Word, key_of, sentence_ends, split_words


class Heard(NamedTuple):
    """A run of words within the text of some tokens."""

    text: str
    start: int
    stop: int
    opens_sentence: bool
    is_shouted: bool  # The text around it is all in capitals.


class Piece(NamedTuple):
    """What stands between two spaces, without the punctuation around it."""

    text: str
    start: int
    stop: int
    key: str


class Swap(NamedTuple):
    """Heard pieces, and those of the term that take their place."""

    heard: Sequence[Piece]
    wanted: Sequence[Piece]

    @property
    def heard_text(self) -> str:
        return " ".join(piece.text for piece in self.heard)

    @property
    def wanted_text(self) -> str:
        return " ".join(piece.text for piece in self.wanted)

    @property
    def has_the_letters(self) -> bool:
        """Whether only spaces and punctuation differ."""
        return _joined_key(self.heard) == _joined_key(self.wanted)


class Wording(NamedTuple):
    edits: list[Edit]  # in order
    swaps: Sequence[Swap] = ()  # none if only case, accents or punctuation change
    kept: Sequence[Piece] = ()  # the words of the term that were there already
    is_sure: bool = True  # It surely gives the term the right ending, and joins no sentences.


def term_wording(heard: Heard, term: str, language: Language) -> Wording | None:
    """Write a term for the heard words, which keep their plural, possessive or case ending.

    None if that would add a word that nothing stands for, or drop one from the middle.
    """
    text, wanted = heard.text, pieces_of(term)
    stop = heard.start + language.stem_size(text[heard.start : heard.stop], term)
    pieces = pieces_of(text, heard.start, stop)
    forms, is_form_sure = language.in_form_of(
        [piece.text for piece in pieces], [piece.text for piece in wanted]
    )
    inflected = [Edit(p.start, p.stop, form) for p, form in zip(wanted, forms, strict=True)]
    if inflected := [edit for edit in inflected if edit.text != term[edit.start : edit.stop]]:
        term = apply_edits(term, inflected)
        wanted = pieces_of(term)

    edits, swaps, kept = [], [], []
    keys, wanted_keys = [piece.key for piece in pieces], [piece.key for piece in wanted]
    opcodes = SequenceMatcher(None, keys, wanted_keys, autojunk=False).get_opcodes()
    for number, (kind, first, stop, wanted_first, wanted_stop) in enumerate(opcodes):
        old, new = pieces[first:stop], wanted[wanted_first:wanted_stop]
        if kind == "insert" or (kind == "delete" and 0 < number < len(opcodes) - 1):
            return None
        if kind == "equal":
            kept += new
            edits += [e for pair in zip(old, new, strict=True) for e in _restyled(*pair, language)]
        elif kind == "replace":
            swaps.append(Swap(old, new))
            start = 0 if wanted_first == 0 else new[0].start
            end = len(term) if wanted_stop == len(wanted) else new[-1].stop
            edit = _swap_edit(heard, old[0].start, old[-1].stop, term[start:end])
            edits += _word_by_word(text, edit)
    joins_sentences = sentence_ends(text[heard.start : heard.stop]) > sentence_ends(term)
    return Wording(edits, swaps, kept, is_form_sure and not joins_sentences)


def pair_wording(heard: Heard, wrong: str, right: str, language: Language) -> Wording:
    """The heard words are the `wrong` spelling, which always stands for the `right` one."""
    start, stop, text = heard.start, heard.stop, heard.text
    words = split_words(wrong)
    crossed = sentence_ends(text[start:stop])
    if crossed and crossed > sentence_ends(wrong) + sentence_ends(right):
        return Wording([])
    # The punctuation of ".net" or "Yahoo!" is part of what is replaced.
    leading, trailing = wrong[: words[0].start], wrong[words[-1].stop :]
    is_form_sure = True
    if key_of(text[start:stop]) == key_of(wrong):
        if language.stem_size(wrong, "") == len(wrong):  # The pair says nothing of a possessive.
            stop = start + language.stem_size(text[start:stop], right)
    else:
        right, is_form_sure = language.in_form_of_pair(text[start:stop], wrong, right)
    start -= len(leading) if text.endswith(leading, 0, start) else 0
    stop += len(trailing) if trailing != "." and text.startswith(trailing, stop) else 0
    edit = _swap_edit(heard, start, stop, right)
    edits = [] if edit.text == text[edit.start : edit.stop] else [edit]
    return Wording(edits, is_sure=is_form_sure)


def pieces_of(text: str, start: int = 0, stop: int | None = None) -> list[Piece]:
    """Cut a stretch of text at its spaces. A dash between them belongs to no piece."""
    pieces = []
    for match in re.finditer(r"\S+", text[start:stop]):
        if words := split_words(match[0]):
            first, end = (start + match.start() + at for at in (words[0].start, words[-1].stop))
            pieces.append(Piece(text[first:end], first, end, "".join(word.key for word in words)))
    if len(pieces) > 1 and all(map(_is_unspaced, pieces)):  # Some files space out each character.
        first, end = pieces[0].start, pieces[-1].stop
        if all(len(piece.text) == 1 for piece in pieces):
            return [Piece(text[first:end], first, end, _joined_key(pieces))]
    return pieces


def _swap_edit(heard: Heard, start: int, stop: int, new: str) -> Edit:
    """Give new text the case of its place, and leave out the punctuation that is there already."""
    text = heard.text
    if heard.is_shouted:
        new = new.upper()
    elif heard.opens_sentence and start == heard.start and text[start].isupper() and new.islower():
        new = new[0].upper() + new[1:]
    if not new[0].isalnum() and text.endswith(new[0], 0, start):
        new = new[1:]
    if new[-1] in ".!?)'\"" and text.startswith(new[-1], stop):
        new = new[:-1]  # "Corp." at the end of a sentence has one stop.
    return Edit(start, stop, new)


def _word_by_word(text: str, edit: Edit) -> list[Edit]:
    """Split an edit that keeps the number of words, so that two terms may agree on one of them."""
    old, new = text[edit.start : edit.stop].split(" "), edit.text.split(" ")
    if len(old) != len(new):
        return [edit]
    starts = [edit.start + start for start in token_starts(old)]
    return [Edit(at, at + len(was), word) for at, was, word in zip(starts, old, new, strict=False)]


def _restyled(heard: Piece, wanted: Piece, language: Language) -> Iterator[Edit]:
    """Give a piece the capitals, accents and inner punctuation of the term, if it lacks them.

    Capitals are never taken away, since they may open a sentence or a title.
    """
    if heard.text == wanted.text or (heard.text.isupper() and len(heard.text) > 1):
        return
    heard_words, wanted_words = split_words(heard.text), split_words(wanted.text)
    if [word.key for word in heard_words] == [word.key for word in wanted_words]:
        for old, new in zip(heard_words, wanted_words, strict=True):
            if _adds_marks(_text(heard, old), _text(wanted, new)):
                yield Edit(heard.start + old.start, heard.start + old.stop, _text(wanted, new))
    elif len(heard_words) == 1 and not language.is_ordinary(heard.text):
        yield Edit(heard.start, heard.stop, wanted.text)


def _adds_marks(old: str, new: str) -> bool:
    """Whether the new form of a word has a capital or an accent that the old one lacks."""
    return len(old) == len(new) and any(
        (was.islower() and becomes.isupper()) or (was.isascii() and not becomes.isascii())
        for was, becomes in zip(old, new, strict=True)
    )


def _text(piece: Piece, word: Word) -> str:
    return piece.text[word.start : word.stop]


def _is_unspaced(piece: Piece) -> bool:
    return not piece.text.isascii() and bool(split_words(piece.text)[0].marks & UNSPACED)


def _joined_key(pieces: Sequence[Piece]) -> str:
    return "".join(piece.key for piece in pieces)
