"""The finite-state grammars of CMU Sphinx."""

from collections.abc import Iterator

from pyhmmdist.formats.grammars.source import decimal
from pyhmmdist.graphs.word_graph import START, WordGraph

_LEAST_PROBABILITY = 1e-30  # Sphinx reads single precision, and refuses zero.


def fsg_text(graph: WordGraph, name: str) -> str:
    end = 1 + max(arc.target for arc in graph.arcs)
    lines = [f"FSG_BEGIN {name}", f"NUM_STATES {end + 1}"]
    lines += [f"START_STATE {START}", f"FINAL_STATE {end}"]
    for source, target, probability, word in _transitions(graph, end):
        share = decimal(min(max(probability, _LEAST_PROBABILITY), 1))
        lines.append(f"TRANSITION {source} {target} {share} {word}".rstrip())
    return "\n".join([*lines, "FSG_END", ""])


def _transitions(graph: WordGraph, end: int) -> Iterator[tuple[int, int, float, str]]:
    for source, target, label, probability in graph.arcs:
        weights = {label: 1.0} if isinstance(label, str) else label.weights
        assert weights is not None, "the words of garbage are chosen before it is written"
        for word, weight in weights.items():
            yield source, target, probability * weight, word
    for node, probability in graph.finals.items():
        yield node, end, probability, ""
