"""Alignments and lists of similar words, for a terminal."""

from collections.abc import Sequence
from typing import TextIO

from pyhmmdist.divergence.alignment import Alignment
from pyhmmdist.divergence.words import Neighbour
from pyhmmdist.models.pronouncer import Pronunciation
from pyhmmdist.reports.table import display_width, writable


def write_alignment(
    alignment: Alignment, words: Sequence[str], spoken: Sequence[Pronunciation], stream: TextIO
) -> None:
    """Write the distance, the phones, and a row for each step. A bar is a duplicated state."""
    stream.write(f"distance {alignment.distance:.2f}\n")
    for word, way in zip(words, spoken, strict=True):
        note = " (guessed)" if way.guessed else ""
        stream.write(writable(f"{word}: {' '.join(way.phones)}{note}", stream) + "\n")
    rows, before = [("cost", *words)], (-1, -1)
    for step in alignment.steps:
        sides = zip(alignment.labels, step[:2], before, strict=True)
        names = ("|" if state == last else labels[state] for labels, state, last in sides)
        rows.append((f"{step.cost:.2f}", *names))
        before = step[:2]
    stream.write("\n")
    _write_rows(rows, stream)


def write_neighbours(neighbours: Sequence[Neighbour], stream: TextIO) -> None:
    rows = [(f"{found.distance:.2f}", found.word, " ".join(found.phones)) for found in neighbours]
    _write_rows([("distance", "word", "phones"), *rows], stream)


def _write_rows(rows: Sequence[Sequence[str]], stream: TextIO) -> None:
    """Align a figure and two texts in columns."""
    cells = [[writable(cell, stream) for cell in row] for row in rows]
    figures, texts, _ = (max(map(display_width, column)) for column in zip(*cells, strict=True))
    for figure, text, last in cells:
        stream.write(f"{figure:>{figures}}  {text}{' ' * (texts - display_width(text))}  {last}\n")
