"""The ABNF form of the W3C Speech Recognition Grammar Specification 1.0."""

import re
from collections.abc import Iterator
from typing import Any

import lark

from pyhmmdist.errors import InputError
from pyhmmdist.formats.grammars import bnf
from pyhmmdist.formats.grammars.source import (
    SPECIAL_RULES,
    counts_text,
    decimal,
    special_rule,
    uri_reference,
)
from pyhmmdist.graphs import syntax
from pyhmmdist.graphs.syntax import Choice, Declarations, Node, Repetition, RuleRef, RuleSet, Series

_WORD = r"""[^\s;=|*+?<>()\[\]{}\/$!"]+"""


class AbnfReader(bnf.BnfReader):
    notation = rf"""
        start: HEADER (_declaration ";")* (rule ";")*
        _declaration: language | mode | root | tag_format | base | lexicon | meta | header_tag
        language: "language" NAME
        mode: "mode" NAME
        root: "root" RULE
        tag_format: "tag-format" URI
        base: "base" URI
        lexicon: "lexicon" URI ["~" URI]
        !meta: ("meta" | "http-equiv") STRING "is" STRING
        header_tag: tag

        rule: [SCOPE] RULE "=" choice
        ?item: atom | item REPEAT -> repeat | item LANGUAGE -> in_language
        ?atom: WORD -> word | QUOTED -> quoted | RULE -> reference | EXTERNAL -> external
            | tag | optional | "(" choice ")" | "(" ")" -> empty
        tag: TAG

        HEADER: /#ABNF[^;\n]*;/i
        SCOPE: "public" | "private"
        NAME: /[\w-]+/
        RULE: /\$[\w.:-]+/
        URI: /<[^<>\n]*>/
        EXTERNAL: /\$<[^<>\n]*>(~<[^<>\n]*>)?/
        REPEAT: /<[^<>\n]*>/
        LANGUAGE: /![\w-]+/
        STRING: /"[^"]*"|'[^']*'/
        QUOTED: /"[^"]*"/
        TAG: /\{{!\{{.*?\}}!\}}|\{{[^}}]*\}}/s
        WORD: /{_WORD}/
    """

    def language(self, parts: list[lark.Token]) -> None:
        self.source.declare(parts[0].line, language=str(parts[0]))

    def mode(self, parts: list[lark.Token]) -> None:
        self.source.declare(parts[0].line, mode=str(parts[0]))

    def root(self, parts: list[lark.Token]) -> None:
        if self.source.root:
            raise self.source.error("the root is declared twice", parts[0].line)
        self.source.root = RuleRef(parts[0][1:], line=parts[0].line)

    def tag_format(self, parts: list[lark.Token]) -> None:
        self.source.declare(parts[0].line, tag_format=parts[0][1:-1])

    def base(self, parts: list[lark.Token]) -> None:
        self.source.declare(parts[0].line, base=parts[0][1:-1])

    def lexicon(self, parts: list[Any]) -> None:
        uri, kind = parts
        lexicon = uri[1:-1], kind and kind[1:-1]
        self.source.declare(uri.line, lexicons=(*self.source.header.lexicons, lexicon))

    def meta(self, parts: list[lark.Token]) -> None:
        kind, name, _, content = parts
        meta = "name" if kind == "meta" else str(kind), name[1:-1], content[1:-1]
        self.source.declare(kind.line, metas=(*self.source.header.metas, meta))

    def header_tag(self, parts: list[syntax.Tag]) -> None:
        self.source.declare(None, tags=(*self.source.header.tags, parts[0].text))

    def rule(self, parts: list[Any]) -> None:
        scope, name, body = parts
        self._define(name[1:], body, scope == "public", name.line)

    def repeat(self, parts: list[Any]) -> Node:
        item, repeat = parts
        counts, slash, rest = repeat[1:-1].partition("/")
        probability = rest.strip().removesuffix("/") if slash else None
        return self.source.repeat(item, counts, probability, repeat.line)

    def in_language(self, parts: list[Any]) -> Node:
        return syntax.InLanguage(parts[0], parts[1][1:])

    def quoted(self, parts: list[lark.Token]) -> Node:
        if not (words := parts[0][1:-1].split()):
            raise self.source.error("a quoted token is empty", parts[0].line)
        return syntax.Terminal(" ".join(words), parts[0].line)

    def reference(self, parts: list[lark.Token]) -> Node:
        name = parts[0][1:]
        return special_rule(name) if name in SPECIAL_RULES else RuleRef(name, line=parts[0].line)

    def external(self, parts: list[lark.Token]) -> Node:
        return uri_reference(parts[0][2:].partition(">")[0], parts[0].line)

    def tag(self, parts: list[lark.Token]) -> Node:
        text = parts[0]
        return syntax.Tag(text[3:-3] if text[:3] + text[-3:] == "{!{}!}" else text[1:-1])

    def empty(self, _: list[Any]) -> Node:
        return syntax.NULL


def abnf_text(grammar: RuleSet) -> str:
    lines = ["#ABNF 1.0 UTF-8;", *(f"{line};" for line in _declarations(grammar.header))]
    if len(grammar.roots) == 1:
        lines.append(f"root ${grammar.roots[0]};")
    for name, rule in grammar.rules.items():
        lines.append("")
        if rule.examples:
            examples = (f" * @example {text.replace('*/', '* /')}" for text in rule.examples)
            lines += ["/**", *examples, " */"]
        head = f"public ${name}" if rule.public else f"${name}"
        lines.append(bnf.rule_text(head, _alternatives(rule.body)))
    return "\n".join(lines) + "\n"


def _declarations(header: Declarations) -> Iterator[str]:
    if header.language:
        yield f"language {header.language}"
    yield f"mode {header.mode}"
    if header.tag_format:
        yield f"tag-format <{header.tag_format}>"
    if header.base:
        yield f"base <{header.base}>"
    for uri, kind in header.lexicons:
        yield f"lexicon <{uri}>" + (f"~<{kind}>" if kind else "")
    for kind, name, content in header.metas:
        yield f"{'meta' if kind == 'name' else kind} {_string(name)} is {_string(content)}"
    yield from map(_tag, header.tags)


def _alternatives(node: Node) -> list[str]:
    return bnf.alternatives(node, _series)


def _series(node: Node) -> str:
    items = node.items if isinstance(node, Series) and node.items else (node,)
    return " ".join(map(_item, items))


def _item(node: Node) -> str:
    match node:
        case Repetition(item, 0, 1, None):
            return f"[{' | '.join(_alternatives(item))}]"
        case Repetition(item, probability=probability):
            suffix = "" if probability is None else f" /{decimal(probability)}/"
            return f"{_atom(item)} <{counts_text(node)}{suffix}>"
        case syntax.InLanguage(item, language):
            return f"({' | '.join(_alternatives(item))})!{language}"
    return _atom(node)


def _atom(node: Node) -> str:
    match node:
        case syntax.Terminal(text):
            if '"' in text:
                raise InputError(f"ABNF cannot hold the token {text!r}; write the XML form")
            return text if re.fullmatch(r"[\w.:-]+", text) else f'"{text}"'
        case syntax.Tag(text):
            return _tag(text)
        case RuleRef(name):
            return f"${name}"
        case syntax.Garbage():
            return "$GARBAGE"
        case Series(()):
            return "$NULL"
        case Choice(()):
            return "$VOID"
    return f"({' | '.join(_alternatives(node))})"


def _tag(text: str) -> str:
    if "}!}" in text + "}":
        raise InputError(f"ABNF cannot hold the tag {text!r}; write the XML form")
    return f"{{!{{{text}}}!}}" if "}" in text or text.startswith("!{") else f"{{{text}}}"


def _string(text: str) -> str:
    # ABNF has no escapes, so a text with both kinds of quotation mark loses one kind.
    return f'"{text}"' if '"' not in text else "'" + text.replace("'", '"') + "'"
