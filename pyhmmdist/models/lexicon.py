"""Words and their pronunciations."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

Phones = tuple[str, ...]


class Lexicon(Mapping[str, tuple[Phones, ...]]):
    """Maps a lower-case word to its pronunciations, in the order of their file."""

    def __init__(self, entries: Iterable[tuple[str, Sequence[str]]] = ()) -> None:
        self._entries: dict[str, tuple[Phones, ...]] = {}
        for word, phones in entries:
            self._entries[word.lower()] = (*self._entries.get(word.lower(), ()), tuple(phones))

    def __getitem__(self, word: str) -> tuple[Phones, ...]:
        return self._entries[word]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)
