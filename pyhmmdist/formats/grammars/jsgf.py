"""The JSpeech Grammar Format 1.0.

The writer keeps to what PocketSphinx takes: one public rule, no quoted tokens and no <VOID>.
"""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import quote

import lark

from pyhmmdist.formats.grammars import bnf
from pyhmmdist.formats.grammars.source import special_rule
from pyhmmdist.graphs import syntax
from pyhmmdist.graphs.syntax import NULL, VOID, Choice, Node, Repetition, RuleRef, RuleSet, Series
from pyhmmdist.graphs.unfolding import repeat_probability

_WORD = r"""[^\s;=|*+<>()\[\]{}\/"]+"""


class JsgfReader(bnf.BnfReader):
    notation = rf"""
        start: header name (import_rule | rule)*
        header: HEADER
        name: "grammar" WORD ";"
        import_rule: "import" RULE ";"
        rule: [PUBLIC] RULE "=" choice ";"
        ?item: atom | item REPEAT -> repeat | TAG -> tag
        ?atom: WORD -> word | QUOTED -> quoted | RULE -> reference | optional | "(" choice ")"

        HEADER: /#JSGF[^;\n]*;/i
        PUBLIC: "public"
        REPEAT: "*" | "+"
        RULE: /<[^<>\s]+>/
        QUOTED: /"(\\.|[^"\\])*"/s
        TAG: /\{{(\\.|[^}}\\])*\}}/s
        WORD: /{_WORD}/
    """
    _name = ""

    def header(self, parts: list[lark.Token]) -> None:
        self.source.special_rules = ("NULL", "VOID")
        if locale := parts[0][:-1].split()[3:]:
            self.source.declare(parts[0].line, language=locale[0].replace("_", "-"))

    def name(self, parts: list[lark.Token]) -> None:
        self._name = str(parts[0])

    def import_rule(self, parts: list[lark.Token]) -> None:
        if "." not in parts[0]:
            cause = f"the import {parts[0]} must name a grammar and a rule, as in <grammar.rule>"
            raise self.source.error(cause, parts[0].line)
        if (imported := self._qualified(parts[0])).uri:
            self.source.imports.append(imported)

    def rule(self, parts: list[Any]) -> None:
        public, name, body = parts
        self._define(name[1:-1], body, public is not None, name.line)

    def repeat(self, parts: list[Any]) -> Node:
        item, sign = parts
        return Repetition(item, int(sign == "+"), None, line=sign.line)

    def quoted(self, parts: list[lark.Token]) -> Node:
        words = _unescaped(parts[0]).split()
        return syntax.Terminal(" ".join(words), parts[0].line) if words else NULL

    def tag(self, parts: list[lark.Token]) -> Node:
        return syntax.Tag(_unescaped(parts[0]))

    def reference(self, parts: list[lark.Token]) -> Node:
        name = parts[0][1:-1]
        if name in self.source.special_rules:
            return special_rule(name)
        return self._qualified(parts[0])

    def _qualified(self, token: lark.Token) -> RuleRef:
        """Turn the grammar's part of <package.grammar.rule> into the address of its file."""
        grammar, _, name = token[1:-1].rpartition(".")
        if grammar in ("", self._name, self._name.rpartition(".")[2]):
            return RuleRef(name, line=token.line)
        for imported in self.source.imports:
            if Path(imported.uri).stem == quote(grammar):
                return RuleRef(name, imported.uri, token.line)
        # Packages are folders, counted from this file or from the top of its own package.
        nested, top = grammar.replace(".", "/"), "../" * self._name.count(".")
        stems = nested, top + nested, grammar.rpartition(".")[2], grammar
        files = [stem + suffix for stem in stems for suffix in (".gram", ".jsgf")]
        folder = Path(self.source.path).parent
        found = (file for file in files if os.access(folder / file, os.F_OK))
        return RuleRef(name, quote(next(found, files[0])), token.line)


def _unescaped(delimited: str) -> str:
    return re.sub(r'\\([\\"{}])', r"\1", delimited[1:-1])


def jsgf_text(grammar: RuleSet, name: str) -> str:
    grammar = _without_counts(_without_void(grammar.with_one_root()))
    lines = ["#JSGF V1.0 UTF-8;", f"grammar {name};"]
    for key, rule in grammar.rules.items():
        head = f"public <{key}>" if key in grammar.roots else f"<{key}>"
        lines += ["", bnf.rule_text(head, _alternatives(rule.body))]
    return "\n".join(lines) + "\n"


def _without_void(grammar: RuleSet) -> RuleSet:
    """Drop what cannot be said. PocketSphinx would drop the whole rule around a <VOID>."""
    void: set[str] = set()

    def prune(node: Node) -> Node:
        match node:
            case RuleRef(name) if name in void:
                return VOID
            case Series(items) if VOID in items:
                return VOID
            case Repetition(item, least, most) if item == VOID or most == 0:
                return VOID if least else NULL
            case syntax.InLanguage(item):
                return item
            case Choice(items, weights):
                kept = [(i, w) for i, w in zip(items, weights, strict=True) if i != VOID and w]
                return Choice(tuple(i for i, _ in kept), tuple(w for _, w in kept))
        return node

    while True:
        grammar = grammar.rewritten(prune)
        found = {name for name, rule in grammar.rules.items() if rule.body == VOID}
        if found == void:
            return replace(grammar, rules={n: r for n, r in grammar.rules.items() if n not in void})
        void |= found


def _without_counts(grammar: RuleSet) -> RuleSet:
    """Say repeat counts and probabilities, which JSGF lacks, with rules and weights."""
    helpers: dict[str, syntax.Rule] = {}

    def new_reference() -> RuleRef:
        return RuleRef(syntax.free_name(f"repeat_{len(helpers) + 1}", grammar.rules))

    def define(body: Node) -> RuleRef:
        reference = new_reference()
        helpers[reference.name] = syntax.Rule(reference.name, body)
        return reference

    def spell(node: Node) -> Node:
        if not isinstance(node, Repetition):
            return node
        item, least, most, go_on = node.item, node.least, node.most, repeat_probability(node)
        if go_on == syntax.EVEN_CHANCE and (least, most) in ((0, 1), (0, None), (1, None)):
            return node
        if not isinstance(item, syntax.Terminal | RuleRef):
            item = define(item)

        def maybe(rest: list[Node]) -> list[Node]:
            return [define(Choice((syntax.series([item, *rest]), NULL), (go_on, 1 - go_on)))]

        if most is None:
            return syntax.series([item] * least + maybe([new_reference()]))
        rest: list[Node] = []
        for _ in range(most - least):
            rest = maybe(rest)
        return syntax.series([item] * least + rest)

    spelled = grammar.rewritten(spell)
    return replace(spelled, rules={**spelled.rules, **helpers})


def _series(node: Node) -> str:
    items = node.items if isinstance(node, Series) and node.items else (node,)
    text = " ".join(map(_item, items))
    return f"<NULL> {text}" if isinstance(items[0], syntax.Tag) else text  # A tag cannot be first.


def _alternatives(node: Node) -> list[str]:
    return bnf.alternatives(node, _series)


def _item(node: Node) -> str:
    match node:
        case syntax.Terminal(text):
            return " ".join(map(_word, text.split()))
        case syntax.Tag(text):
            escaped = re.sub(r"([\\}])", r"\\\1", text)
            return "{" + escaped + (" }" if text.endswith("\\") else "}")
        case RuleRef(name):
            return f"<{name}>"
        case Series(()):
            return "<NULL>"
        case Repetition(Choice() as item, 0, 1):
            # PocketSphinx would count the empty path as one more alternative.
            return f"[{_item(item)}]"
        case Repetition(item, 0, 1):
            return f"[{_series(item)}]"
        case Repetition(item, least):
            return f"({' | '.join(_alternatives(item))}){'+' if least else '*'}"
    return f"({' | '.join(_alternatives(node))})"


def _word(text: str) -> str:
    return text if re.fullmatch(_WORD, text) else '"' + re.sub(r'([\\"])', r"\\\1", text) + '"'
