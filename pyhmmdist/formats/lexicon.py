"""Pronunciation dictionaries."""

import os
import re
from pathlib import Path

from pyhmmdist.models.lexicon import Lexicon


def read_lexicon(path: str | os.PathLike[str]) -> Lexicon:
    """Read a dictionary with a word and its phones on each line."""
    text = re.sub(r"\(\d+\)", "", Path(path).read_text(encoding="utf-8"))
    rows = (line.split() for line in text.splitlines())
    return Lexicon((row[0], row[1:]) for row in rows if len(row) > 1)
