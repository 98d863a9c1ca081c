"""A concordance: the distinct words of a text, each with its letters, sounds and postings.

A text is rows of tokens (`words.entry`). Each distinct token has a *slot* for each of its words:

    token_offsets               where each token's slots begin
    slot_words, slot_marks      each slot's word, and how that stands in the token
    slot_sounds                 its span of the token's sounds
    hashes, sizes, letters      of each word's key, in order of the hashes
    first_slots                 the slot in which each word first occurs
    posting_offsets, postings   the rows at which each word stands, packed

All of it follows from the vocabulary and the rows, so it is made again for a segment that lacks it.
"""

from array import array
from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate, chain, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyhmmdist import _core
from pyhmmdist._runtime.array_file import Arrays, unpack_strings
from pyhmmdist._runtime.arrays import Floats, Longs
from pyhmmdist._runtime.ragged import Ragged
from pyhmmdist.graphs.hypotheses import Track
from pyhmmdist.indexing.segments.vocabulary import BREAK, Vocabulary
from pyhmmdist.language.choice import CODE_TYPE, TELLING_WORDS, Codes, tell_languages
from pyhmmdist.language.romanising import letters_of
from pyhmmdist.language.splitting import Word, split_words
from pyhmmdist.language.word_lists import key_hashes
from pyhmmdist.models.units import Position

VERSION = 1  # of the way in which tokens are split, folded and romanised
SLOT_BITS = 24  # A position is a row, above so many bits for the index of a word in its token.
SLOT_MASK = (1 << SLOT_BITS) - 1
LANGUAGES = "documents.language"

_PREFIX = "concordance."
_KERNEL_ARRAYS = (
    *("token_offsets", "slot_words", "slot_marks", "slot_sounds", "hashes", "sizes"),
    *("first_slots", "letters", "letter_offsets", "posting_offsets"),
)


def _concordance_arrays(
    arrays: Arrays, token_words: Sequence[Sequence[Word]] | None
) -> dict[str, NDArray[Any]]:
    """Make the concordance of a segment's words. Give `token_words` if its tokens are split."""
    entries = arrays["words.entry"]
    token_words = _used_tokens_words(arrays) if token_words is None else token_words
    slots = list(chain.from_iterable(token_words))
    slot_keys = [word.key for word in slots]
    keys = list(dict.fromkeys(slot_keys))
    hashes = key_hashes(keys)
    order = hashes.argsort()
    keys = [keys[number] for number in order.tolist()]
    numbers = {key: number for number, key in enumerate(keys)}

    token_offsets = np.fromiter(accumulate(map(len, token_words), initial=0), np.uint32)
    slot_words = np.array([numbers[key] for key in slot_keys], np.uint32)
    sizes = np.array([len(key) for key in keys], np.uint32)
    letters = letters_of(keys)
    rows, posting_offsets, first_slots = _core.list_postings(
        entries, token_offsets, slot_words, len(keys)
    )
    posting_blocks, posting_bits = _core.pack_values(rows)
    sounds = arrays["vocabulary.sounds_offsets"], arrays["vocabulary.sounds"]
    made: dict[str, NDArray[Any]] = {
        "version": np.array([VERSION], np.uint8),
        "token_offsets": token_offsets,
        "slot_words": slot_words,
        "slot_marks": np.array([word.marks for word in slots], np.uint8),
        "slot_sounds": _core.share_sounds(token_offsets, sizes[slot_words], *sounds, Position.LAST),
        "hashes": hashes[order],
        "sizes": sizes,
        "first_slots": first_slots,
        "letters": letters.values,
        "letter_offsets": letters.offsets.astype(np.uint32),
        "posting_offsets": posting_offsets,
        "posting_blocks": posting_blocks,
        "posting_bits": posting_bits,
    }
    return {_PREFIX + name: values for name, values in made.items()}


def missing_text_arrays(
    arrays: Arrays, token_words: Sequence[Sequence[Word]] | None = None
) -> dict[str, NDArray[Any]]:
    """What a search of a segment's words needs and it lacks: a concordance, and all languages."""
    made: dict[str, NDArray[Any]] = {}
    if "words.entry" not in arrays:
        return made
    if lacks_concordance(arrays):
        made = _concordance_arrays(arrays, token_words)
    codes = arrays.get(LANGUAGES)
    codes = np.zeros(len(arrays["words.offsets"]) - 1, CODE_TYPE) if codes is None else codes
    if len(unknown := np.flatnonzero(codes == b"")):
        made[LANGUAGES] = codes.copy()
        made[LANGUAGES][unknown] = _told_languages({**arrays, **made}, unknown)
    return made


def lacks_concordance(arrays: Arrays) -> bool:
    """Whether a segment has words, but no concordance that was made as this release makes one."""
    version = arrays.get(f"{_PREFIX}version")
    return "words.entry" in arrays and (version is None or version.tolist() != [VERSION])


def _told_languages(arrays: Arrays, documents: Longs) -> Codes:
    """Tell the languages of some documents from the words with which they begin."""
    offsets, slots = arrays["words.offsets"], arrays[f"{_PREFIX}token_offsets"]
    firsts = offsets[documents].astype(np.int64)
    rows = Ragged.ranges(firsts, np.minimum(offsets[documents + 1], firsts + TELLING_WORDS))
    words = Ragged(arrays[f"{_PREFIX}slot_words"], slots).joined(
        Ragged(arrays["words.entry"][rows.values].astype(np.int64), rows.offsets)
    )
    return tell_languages(arrays[f"{_PREFIX}hashes"], words.shortened(TELLING_WORDS))


def _used_tokens_words(arrays: Arrays) -> list[list[Word]]:
    """Split the tokens of the best words. The vocabulary also has phones, and lattices' words."""
    is_used = np.zeros(len(arrays["vocabulary.spelling"]), bool)
    is_used[arrays["words.entry"]] = True
    used = np.flatnonzero(is_used)
    token_words: list[list[Word]] = [[]] * len(is_used)
    for entry, token in zip(used.tolist(), unpack_strings(arrays, "vocabulary.text", used)):  # noqa: B905
        token_words[entry] = split_words(token)[: 1 << SLOT_BITS]
    return token_words


class TextPart(NamedTuple):
    """Some documents' words, as the kernels read them."""

    concordance: _core.Concordance
    document_rows: NDArray[np.uint32]  # where each document begins, and the last one ends
    languages: Codes  # of the documents
    arrays: Arrays

    @classmethod
    def of(cls, arrays: Arrays, token_words: Sequence[Sequence[Word]] | None = None) -> "TextPart":
        """From the arrays of a segment, or any that have its words and its vocabulary."""
        arrays = {**arrays, **missing_text_arrays(arrays, token_words)}
        concordance = _core.Concordance(
            arrays["words.entry"],
            arrays["vocabulary.sounds"],
            *[arrays[_PREFIX + name] for name in _KERNEL_ARRAYS],
            _core.Packed(arrays[f"{_PREFIX}posting_blocks"], arrays[f"{_PREFIX}posting_bits"]),
        )
        return cls(concordance, arrays["words.offsets"], arrays[LANGUAGES], arrays)


class IndexedText:
    """Several parts read as one text. Rows and documents are numbered through them all."""

    def __init__(self, parts: Sequence[TextPart]) -> None:
        self.corpus = _core.Corpus([part.concordance for part in parts])
        self._parts = parts
        sizes = [int(part.document_rows[-1]) for part in parts]
        self.part_rows = np.array([0, *accumulate(sizes)], np.int64)
        starts = [
            part.document_rows[:-1] + self.part_rows[number : number + 1]
            for number, part in enumerate(parts)
        ]
        self.document_rows: Longs = np.concatenate([*starts, self.part_rows[-1:]])
        self.part_documents = np.array([0, *accumulate(map(len, starts))], np.int64)
        self.languages: Codes = np.concatenate(
            [np.empty(0, CODE_TYPE), *(part.languages for part in parts)]
        )
        has_words = self.document_rows[1:] > self.document_rows[:-1]
        self.distinct_languages = sorted(map(bytes.decode, set(self.languages[has_words].tolist())))

    def documents_of(self, positions: Longs) -> Longs:
        return self.document_rows.searchsorted(positions >> SLOT_BITS, "right") - 1

    def positions_of(self, documents: range) -> Longs:
        """Where some consecutive documents begin, and where they end."""
        return self.document_rows[[documents.start, documents.stop]] << SLOT_BITS

    def tokens(self, first_rows: Longs, stop_rows: Longs) -> list[list[str]]:
        """The tokens of some runs of rows. The row that closes a document has an empty one."""
        rows = Ragged.ranges(first_rows, stop_rows)
        parts, local_rows = self.parts_of(rows.values)
        tokens = np.empty(len(parts), object)
        for number in np.flatnonzero(np.bincount(parts)).tolist():
            arrays, is_here = self._parts[number].arrays, parts == number
            entries = arrays["words.entry"][local_rows[is_here]].tolist()
            distinct = list(set(entries))
            texts = unpack_strings(arrays, "vocabulary.text", distinct)
            tokens[is_here] = list(map(dict(zip(distinct, texts, strict=True)).get, entries))
        flat = tokens.tolist()
        return [flat[first:stop] for first, stop in pairwise(rows.offsets.tolist())]

    def parts_of(self, rows: Longs) -> tuple[Longs, Longs]:
        """The part that holds each row, and the row's number within it."""
        parts = self.part_rows.searchsorted(rows, "right") - 1
        return parts, rows - self.part_rows[parts]

    def confidences(self, rows: Longs) -> Floats:
        """The recogniser's confidence in each of some tokens, or NaN."""
        confidences = np.full(len(rows), np.nan)
        if any("words.posterior" in part.arrays for part in self._parts):
            parts, local_rows = self.parts_of(rows)
            for number in np.flatnonzero(np.bincount(parts)).tolist():
                if (column := self._parts[number].arrays.get("words.posterior")) is not None:
                    confidences[parts == number] = column[local_rows[parts == number]]
        return confidences

    def least_confidences(self, firsts: Longs, lasts: Longs) -> Floats:
        """That of the least sure token of each run."""
        rows = Ragged.ranges(firsts >> SLOT_BITS, (lasts >> SLOT_BITS) + 1)
        return rows.reduced(np.fmin, self.confidences(rows.values), np.nan)


def span_in(
    tokens: Sequence[str], first: int, last: int, split: Callable[[str], list[Word]] = split_words
) -> tuple[int, int]:
    """The characters of a run of words, in its tokens with a space between each two."""
    last_start = sum(map(len, tokens[:-1])) + len(tokens) - 1
    start = split(tokens[0])[first & SLOT_MASK].start
    return start, last_start + split(tokens[-1])[last & SLOT_MASK].stop


class TextPartBuilder:
    """Indexes transcripts in memory, without their times. Each is a document.

    It keeps only the numbers of a transcript's tokens. `language` overrules the transcripts'.
    """

    def __init__(
        self,
        vocabulary: Vocabulary,
        split: Callable[[str], Sequence[Word]] = split_words,
        language: str | None = None,
    ) -> None:
        self._vocabulary, self._split, self._language = vocabulary, split, language
        self._entries, self._offsets = array("I"), [0]
        self._languages: list[str] = []
        self._confidences: dict[int, NDArray[np.float16]] = {}  # by a document's first row

    def __len__(self) -> int:
        return len(self._entries)

    def add(self, tracks: Iterable[Track]) -> "TextPartBuilder":
        for track in tracks:
            if track.confidences is not None:
                self._confidences[len(self)] = track.confidences.clip(0, 1).astype(np.float16)
            self._entries.extend(self._vocabulary.words(track.tokens, None))
            self._entries.append(BREAK)
            self._offsets.append(len(self))
            self._languages.append(self._language or track.language or "")
        return self

    def build(self) -> TextPart:
        arrays = self._vocabulary.arrays()
        arrays["words.entry"] = np.array(self._entries, np.uint32)
        arrays["words.offsets"] = np.array(self._offsets, np.uint32)
        arrays[LANGUAGES] = np.array(self._languages, CODE_TYPE)
        if self._confidences:
            column = arrays["words.posterior"] = np.full(len(self), np.nan, np.float16)
            for first, confidences in self._confidences.items():
                column[first : first + len(confidences)] = confidences
        token_words = [self._split(str(token)) for token in self._vocabulary]
        return TextPart.of(arrays, [[], *token_words])  # The closing entry has no words.
