"""Plain lists: of the phrases of a grammar, and of the words of a garbage model."""

import os
import re
from collections.abc import Iterator

from pyhmmdist.errors import FileError
from pyhmmdist.formats.grammars.source import Source
from pyhmmdist.formats.text import StrPath, read_lines
from pyhmmdist.graphs.syntax import Choice, Rule, phrase

_RULE = re.compile(r"((public|private)\s+)?(<\S+>|\$\S+)\s*=")


def read_phrase_list(path: str) -> Source:
    """Read one phrase a line."""
    phrases = []
    for number, line in _entries(path):
        if _RULE.match(line):
            cause = "has rules but no header; start it with '#JSGF V1.0;' or '#ABNF 1.0;'"
            raise FileError(path, cause, number)
        if line.startswith("FSG_BEGIN"):
            raise FileError(path, "is a Sphinx FSG, which is written but not read", number)
        phrases.append(phrase(line, number))
    if not phrases:
        raise FileError(path, "has no phrases")
    return Source(path, {"phrases": Rule("phrases", Choice.evenly(phrases), True, path=path)})


def read_unigram(path: StrPath) -> dict[str, float]:
    """Read one word a line, with its count or probability if the words are not equally likely."""
    source = Source(os.fspath(path))
    weights: dict[str, float] = {}
    for number, line in _entries(path):
        word, *rest = line.split()
        if len(rest) > 1:
            raise source.error("expected one word and at most one weight", number)
        weights[word] = weights.get(word, 0) + (source.weight(rest[0], number) if rest else 1)
    if not any(weights.values()):
        raise FileError(path, "has no words")
    return weights


def _entries(path: StrPath) -> Iterator[tuple[int, str]]:
    return ((number, line) for number, line in read_lines(path) if not line.startswith("#"))
