"""Writing a grammar in the format that a recogniser takes."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from pyhmmdist._runtime.cache import write_whole
from pyhmmdist.errors import FileError, InputError, warn
from pyhmmdist.formats.grammars.abnf import abnf_text
from pyhmmdist.formats.grammars.jsgf import jsgf_text
from pyhmmdist.formats.grammars.source import GARBAGE_MARKER, decimal
from pyhmmdist.formats.grammars.srgs_xml import srgs_xml_text
from pyhmmdist.graphs import syntax
from pyhmmdist.graphs.syntax import Garbage, Node, RuleSet, free_name
from pyhmmdist.graphs.unfolding import unfold
from pyhmmdist.graphs.word_graph import START, WordGraph

FORMATS = ("xml", "abnf", "jsgf", "fsg")
SPHINX_FORMATS = ("jsgf", "fsg")
_SUFFIXES = {".grxml": "xml", ".srgs": "xml", ".gram": "jsgf"} | {f".{f}": f for f in FORMATS}
_LEAST_PROBABILITY = 1e-30  # Sphinx reads single precision, and refuses zero.


def output_format(path: Path, chosen: str | None, source_format: str = "") -> str:
    """Go by the extension. ABNF and JSGF share `.gram`, so ABNF stays ABNF."""
    suffix = path.suffix.lower()
    if chosen is None and suffix not in _SUFFIXES:
        raise FileError(path, f"names no format; end it in one of {', '.join(_SUFFIXES)}")
    if chosen is not None and chosen not in FORMATS:
        raise InputError(f"the format must be one of {', '.join(FORMATS)}, not {chosen!r}")
    return chosen or ("abnf" if (suffix, source_format) == (".gram", "abnf") else _SUFFIXES[suffix])


def write_grammar(grammar: RuleSet, path: Path, format: str) -> None:
    name = free_name(path.stem, ())
    if format == "fsg":
        text = fsg_text(unfold(grammar), name)
    elif format == "jsgf":
        text = jsgf_text(garbage_as_loops(grammar), name)
    else:
        _warn_of_renamed_rules(grammar)
        header = grammar.header
        if header.mode == "voice" and not header.language:  # SRGS demands one.
            grammar = replace(grammar, header=replace(header, language="en-US"))
        text = (abnf_text if format == "abnf" else srgs_xml_text)(garbage_as_loops(grammar))
    write_whole(path, text)


def garbage_as_loops(grammar: RuleSet) -> RuleSet:
    """Write garbage with weights of its own, which no format has, as an ordinary loop of words.

    The loop stands where GARBAGE stood, since a new reference would change what semantic tags see
    as the latest rule. A rule that nothing uses lists the words, so that `loops_as_garbage` knows
    the loops again.
    """
    words: dict[str, float] = {}

    def spell(node: Node) -> Node:
        if not isinstance(node, Garbage) or node.weights is None:
            return node
        words.update(node.weights)
        items = tuple(map(syntax.Terminal, node.weights))
        return syntax.Repetition(syntax.Choice(items, tuple(node.weights.values())), 0, None)

    spelled = grammar.rewritten(spell)
    if not words:
        return spelled
    return spelled.with_rule(GARBAGE_MARKER, syntax.series(map(syntax.Terminal, words)))


def fsg_text(graph: WordGraph, name: str) -> str:
    """Write a word graph as a finite-state grammar of CMU Sphinx."""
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


def _warn_of_renamed_rules(grammar: RuleSet) -> None:
    tags = [node.text for node in grammar.nodes() if isinstance(node, syntax.Tag)]
    named = set(re.findall(r"(?:rules\.|meta\.|\$)(\w+)", " ".join(tags)))
    for name, rule in grammar.rules.items():
        if name != rule.name and rule.name in named:
            warn(
                f"the rule {rule.name!r} of {rule.path} is written as {name!r}, since its name is "
                "taken; change the tags that refer to it"
            )
