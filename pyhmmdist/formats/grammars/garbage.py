"""Garbage with weights of its own, which no format has, written as an ordinary loop of words.

The loop stands where GARBAGE stood and not in a rule of its own, since a new reference would
change what semantic tags see as the latest rule. A rule that nothing uses lists the words of
garbage, so that the loops are known again when the file is read.
"""

from dataclasses import replace

from pyhmmdist.graphs.syntax import (
    Choice,
    Garbage,
    Node,
    Reference,
    Repeat,
    RuleSet,
    Token,
    series,
    walk,
)

_MARKER = "pyhmmdist_garbage_words"


def garbage_as_loops(grammar: RuleSet) -> RuleSet:
    words: dict[str, float] = {}

    def spell(node: Node) -> Node:
        if not isinstance(node, Garbage) or node.weights is None:
            return node
        words.update(node.weights)
        choice = Choice(tuple(map(Token, node.weights)), tuple(node.weights.values()))
        return Repeat(choice, 0, None)

    spelled = grammar.rewritten(spell)
    return spelled.with_rule(_MARKER, series(map(Token, words))) if words else spelled


def loops_as_garbage(grammar: RuleSet) -> RuleSet:
    marker = grammar.rules.get(_MARKER)
    if marker is None or _MARKER in grammar.roots or Reference(_MARKER) in grammar.nodes():
        return grammar
    words = {node for node in walk(marker.body) if isinstance(node, Token)}

    def fold(node: Node) -> Node:
        match node:
            case Repeat(Choice(items, weights), 0, None, None) if set(items) == words and any(
                weights
            ):
                pairs = zip(items, weights, strict=True)
                return Garbage.of({i.text: w for i, w in pairs if isinstance(i, Token)})
        return node

    rules = {name: rule for name, rule in grammar.rules.items() if name != _MARKER}
    return replace(grammar, rules=rules).rewritten(fold)
