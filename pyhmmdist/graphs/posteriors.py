"""What a CTC model made of each frame of a recording, as its user hands it over.

Models mark words in different ways, so their vocabularies are rewritten in one. A symbol is its
text, with a space on each side where it begins or ends a word. So " " is the word delimiter, and ""
is the blank or anything else that spells nothing.
"""

import math
import numbers
import os
import re
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyhmmdist._runtime.cache import replacing
from pyhmmdist.errors import FileError, InputError

MOST_SYMBOLS = 65_000

_FRAME_SECONDS = (0.01, 0.5)
_ENOUGH_TO_JUDGE = 100  # frames

_DELIMITERS = {"|", " ", "▁", "<space>", "<sp>"}
_SPECIAL = re.compile(r"<[^<>]+>|\[[^\[\]]+\]")
_WORD_START = re.compile("^[▁Ġ]")  # SentencePiece, and GPT-2's BPE
_WORD_END = re.compile("</w>$")
_ARPABET_VOWELS = {"AA", "AE", "AH", "AO", "AW", "AY", "EH", "ER", "EY", "IH", "IY", "OW", "UW"}
_IPA_LETTERS = set("ɪʊʃʒŋðæɑɹɡː")
_MOST_PHONES = 100  # of ARPAbet with stress; word pieces that hold its vowels come in hundreds


class Posteriors:
    """The output of a CTC model for one recording, as a source to search.

    `log_probabilities` has a row for each frame and a column for each symbol; logits will do.
    `vocabulary` lists the symbols, or maps each to its column. `blank` is the blank's column, which
    may be one past the vocabulary. The symbols are letters, word pieces or `phones`; by default,
    ARPAbet and the IPA are taken for phones.

    >>> scores = np.log([[0.1, 0.1, 0.8], [0.7, 0.2, 0.1]])
    >>> Posteriors(scores, ["<pad>", "|", "A"], blank=0, frame_seconds=0.02)
    <Posteriors of 2 frames and 3 symbols>
    """

    def __init__(
        self,
        log_probabilities: ArrayLike,
        vocabulary: Sequence[str] | Mapping[str, int],
        *,
        blank: int,
        frame_seconds: float,
        phones: bool | None = None,
    ) -> None:
        self.log_probabilities = _scores(log_probabilities)
        self.blank = _column(blank, self.log_probabilities.shape[1])
        self.vocabulary = _tokens(vocabulary, self.log_probabilities.shape, self.blank)
        self.frame_seconds = _frame_length(frame_seconds)
        self.phones = are_phones(self.vocabulary) if phones is None else bool(phones)
        self._check_blank(plain_symbols(self.vocabulary, self.blank, self.phones))

    def __repr__(self) -> str:
        frames, symbols = self.log_probabilities.shape
        return f"<Posteriors of {frames:,} frames and {symbols:,} symbols>"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write them whole, as a source for any command. The file's name must end in `.npz`."""
        if Path(path).suffix.lower() != ".npz":
            raise FileError(path, "the name of a file of posteriors must end in .npz")
        try:
            with replacing(Path(path)) as file:
                np.savez(file, **vars(self))
        except OSError as error:
            raise FileError(path, f"cannot be written ({error.strerror})") from None

    def _check_blank(self, symbols: Sequence[str]) -> None:
        """The wrong blank would make nonsense of every word, and nothing else would show it."""
        frames = len(self.log_probabilities)
        if frames < _ENOUGH_TO_JUDGE:
            return
        wins = np.bincount(self.log_probabilities.argmax(axis=1), minlength=len(symbols))
        usual = int(wins.argmax())
        if 2 * wins[usual] < frames or 10 * wins[self.blank] > frames or symbols[usual] == " ":
            return
        if letters_of(symbols[usual]) or self.vocabulary[self.blank].lstrip("▁#").isalnum():
            raise InputError(
                f"the blank is said to be column {self.blank}, but column {usual} "
                f"({self.vocabulary[usual]!r}) is the best in {wins[usual] / frames:.0%} of the "
                "frames, as a blank would be; check `blank` and the order of the vocabulary"
            )


def _scores(values: Any) -> NDArray[np.floating[Any]]:
    if hasattr(values, "detach"):  # a tensor of PyTorch, wherever it lies
        values = values.detach().cpu().float()
    try:
        scores = np.asarray(values)
    except (TypeError, ValueError) as error:
        raise InputError(f"the log probabilities must be an array: {error}") from None
    if scores.dtype.kind != "f":
        raise InputError(f"the log probabilities must be floating-point, not {scores.dtype}")
    if scores.ndim == 3 and len(scores) == 1:
        scores = scores[0]
    if scores.ndim != 2 or not 2 <= scores.shape[1] <= MOST_SYMBOLS:
        raise InputError(
            "the log probabilities must have a row for each frame of one recording, and from 2 to "
            f"{MOST_SYMBOLS:,} columns, but their shape is {scores.shape}"
        )
    if len(broken := np.flatnonzero(~np.isfinite(scores.max(axis=1)))):
        raise InputError(
            f"frame {broken[0]} of the log probabilities has NaN, +inf, or nothing but -inf"
        )
    if scores.size and scores.min() >= 0 and np.allclose(scores.sum(axis=1), 1, atol=0.02):
        raise InputError("these are probabilities; give their logarithms")
    return scores


def _column(blank: object, width: int) -> int:
    if not isinstance(blank, numbers.Integral) or not -width <= int(blank) < width:
        raise InputError(f"the blank must be one of the {width} columns, by number, not {blank!r}")
    return int(blank) % width


def _tokens(
    vocabulary: Sequence[str] | Mapping[str, int], shape: tuple[int, ...], blank: int
) -> tuple[str, ...]:
    frames, width = shape
    try:
        if isinstance(vocabulary, Mapping):  # A tokenizer may know more tokens than its model.
            named = {int(column): token for token, column in vocabulary.items()}
            size = min(max(named, default=-1) + 1, width)
            tokens = [named.get(column, "") for column in range(size)]
        else:
            tokens = list(vocabulary)
    except (TypeError, ValueError):
        raise InputError("the vocabulary must list the symbols, or map them to columns") from None
    if not all(isinstance(token, str) for token in tokens):
        raise InputError("the vocabulary's symbols must be strings")
    if len(tokens) == blank == width - 1:
        tokens.append("")
    if len(tokens) != width:
        hint = "; transpose them" if frames - len(tokens) in (0, 1) else ""
        raise InputError(
            f"the vocabulary has {len(tokens):,} symbols, but the log probabilities have "
            f"{width:,} columns{hint}"
        )
    return tuple(map(str, tokens))


def _frame_length(seconds: object) -> float:
    shortest, longest = _FRAME_SECONDS
    length = float(seconds) if isinstance(seconds, numbers.Real) else math.nan
    if not shortest <= length <= longest:
        raise InputError(f"frame_seconds must be from {shortest} to {longest}, not {seconds!r}")
    return length


def plain_symbols(vocabulary: Sequence[str], blank: int, phones: bool) -> list[str]:
    """Rewrite a model's tokens as symbols.

    >>> plain_symbols(["<pad>", "|", "A", "<unk>"], 0, False)
    ['', ' ', 'A', '']
    >>> plain_symbols(["▁the", "re", "<blk>"], 2, False)
    [' the', 're', '']
    >>> plain_symbols(["[PAD]", "the", "##re"], 0, False)
    ['', ' the', 're']
    """
    tokens = [_without_special(token) for token in vocabulary]
    tokens[blank] = ""
    if phones:
        return [_WORD_START.sub(" ", token) for token in tokens]
    if any(token.startswith("##") and token.strip("#") for token in tokens):
        return [_opening(token.removeprefix("##"), not token.startswith("##")) for token in tokens]
    if any(token.endswith("@@") and token.strip("@") for token in tokens):
        return [token[:-2] if token.endswith("@@") else token and f"{token} " for token in tokens]
    symbols = [_WORD_END.sub(" ", _WORD_START.sub(" ", token)) for token in tokens]
    if any(symbol != symbol.strip() for symbol in symbols):
        return symbols
    if any(unicodedata.east_asian_width(letter) == "W" for token in tokens for letter in token):
        return [symbol and f" {symbol} " for symbol in symbols]  # Such scripts have no spaces.
    raise InputError(
        "the vocabulary does not show where words begin: it needs a delimiter such as '|', or "
        "pieces marked with '▁' or '##'; if its symbols are phones, set `phones`"
    )


def are_phones(vocabulary: Sequence[str]) -> bool:
    """Tell ARPAbet and the IPA from letters and word pieces."""
    names = {token.upper().rstrip("012") for token in vocabulary}
    if len(vocabulary) <= _MOST_PHONES and len(names & _ARPABET_VOWELS) >= 10:
        return True
    has_pieces = any(_WORD_START.match(token) and token[1:] for token in vocabulary)
    return not has_pieces and len(_IPA_LETTERS & set("".join(vocabulary))) >= 7


def letters_of(text: str) -> str:
    """What is compared of a symbol or a term: its letters and digits, without case or accents.

    >>> letters_of(" O'Brién,")
    'obrien'
    """
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if _is_spelt(letter))


def _is_spelt(letter: str) -> bool:
    is_accent = "\u0300" <= letter <= "\u036f"  # The vowel signs of Indic scripts are marks too.
    return unicodedata.category(letter)[0] in "LMN" and not is_accent


def _without_special(token: str) -> str:
    if token.lower() in _DELIMITERS or token.isspace():
        return " "
    return "" if _SPECIAL.fullmatch(token) else token


def _opening(text: str, opens: bool) -> str:
    return f" {text}" if opens and letters_of(text) else text
