"""The XML form of the W3C Speech Recognition Grammar Specification 1.0."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element
from xml.sax.saxutils import escape, quoteattr

from pyhmmdist.formats.grammars.source import (
    SPECIAL_RULES,
    Source,
    counts_text,
    decimal,
    special_rule,
    uri_reference,
)
from pyhmmdist.formats.xml import line_of, read_xml
from pyhmmdist.graphs import syntax
from pyhmmdist.graphs.syntax import Choice, Node, Repetition, RuleRef, RuleSet, Terminal

_TOKENS = re.compile(r'"[^"]*"|[^\s"]+|"')
_NAMESPACE = "http://www.w3.org/2001/06/grammar"


class SrgsXmlReader:
    def __init__(self, path: str) -> None:
        self._source = Source(path)

    def read(self) -> Source:
        source = self._source
        top = read_xml(source.path)
        if top.tag != "grammar":
            raise source.error(f"is not an SRGS grammar: it starts with <{top.tag}>", top.line)
        if root := top.get("root"):
            source.root = RuleRef(root, line=top.line)
        self._allow(top, "rule", "meta", "metadata", "lexicon", "tag")
        source.declare(
            top.line,
            language=top.get("lang"),
            mode=top.get("mode", "voice"),
            tag_format=top.get("tag-format"),
            base=top.get("base"),
            lexicons=tuple((self._need(e, "uri"), e.get("type")) for e in top.findall("lexicon")),
            metas=tuple(map(self._meta, top.findall("meta"))),
            tags=tuple(tag.text or "" for tag in top.findall("tag")),
        )
        for element in top.findall("rule"):
            source.define(self._rule(element))
        return source

    def _meta(self, element: Element) -> tuple[str, str, str]:
        kind = "http-equiv" if "http-equiv" in element.attrib else "name"
        return kind, self._need(element, kind), element.get("content", "")

    def _rule(self, element: Element) -> syntax.Rule:
        name, scope = self._need(element, "id"), element.get("scope", "private")
        line = line_of(element)
        if scope not in ("public", "private"):
            raise self._source.error(f"the scope must be public or private, not {scope!r}", line)
        if not (items := list(self._content(element))):
            raise self._source.error(f"the rule {name!r} is empty", line)
        examples = tuple(" ".join((e.text or "").split()) for e in element.findall("example"))
        return syntax.Rule(name, syntax.series(items), scope == "public", examples, line=line)

    def _content(self, element: Element) -> Iterator[Node]:
        yield from self._tokens(element.text, element)
        for child in element:
            if (element.tag, child.tag) != ("rule", "example"):
                yield self._node(child)
            yield from self._tokens(child.tail, child)

    def _tokens(self, text: str | None, near: Element) -> Iterator[Terminal]:
        for token in _TOKENS.findall(text or ""):
            yield self._token(token.strip('"'), near)

    def _token(self, text: str, near: Element) -> Terminal:
        if not text.strip():
            raise self._source.error("a token is empty, or its quotation is open", line_of(near))
        return Terminal(" ".join(text.split()), line_of(near))

    def _node(self, element: Element) -> Node:
        node: Node
        line = line_of(element)
        match element.tag:
            case "item":
                node = syntax.series(self._content(element))
            case "one-of":
                self._allow(element, "item")
                if len(element) == 0:
                    raise self._source.error("<one-of> needs at least one <item>", line)
                weights = (self._source.weight(e.get("weight", "1"), line_of(e)) for e in element)
                node = Choice(tuple(map(self._node, element)), tuple(weights))
            case "ruleref":
                node = self._reference(element)
            case "token":
                node = self._token("".join(element.itertext()), element)
            case "tag":
                node = syntax.Tag("".join(element.itertext()))
            case other:
                raise self._source.error(f"<{other}> is not allowed in a rule", line)
        if language := element.get("lang"):
            node = syntax.InLanguage(node, language)
        if (counts := element.get("repeat")) is not None:
            node = self._source.repeat(node, counts, element.get("repeat-prob"), line)
        return node

    def _reference(self, element: Element) -> Node:
        uri, special, line = element.get("uri"), element.get("special"), line_of(element)
        self._allow(element)
        if uri and special is None:
            return uri_reference(uri, line)
        if uri is None and special in SPECIAL_RULES:
            return special_rule(special)
        raise self._source.error("<ruleref> needs a uri, or special=NULL, VOID or GARBAGE", line)

    def _need(self, element: Element, attribute: str) -> str:
        if not (value := element.get(attribute)):
            raise self._source.error(f"<{element.tag}> has no {attribute}", line_of(element))
        return value

    def _allow(self, parent: Element, *tags: str) -> None:
        """Refuse other elements and any text, which would be lost."""
        for child in parent:
            if child.tag not in tags:
                cause = f"<{child.tag}> is not allowed in <{parent.tag}>"
                raise self._source.error(cause, line_of(child))
        for text, near in (parent.text, parent), *((child.tail, child) for child in parent):
            if text and text.strip():
                cause = f"the text {text.strip()[:40]!r} is not allowed in <{parent.tag}>"
                raise self._source.error(cause, line_of(near))


def srgs_xml_text(grammar: RuleSet) -> str:
    header = grammar.header
    lines = []
    for uri, kind in header.lexicons:
        lines += _element("lexicon", {"uri": uri, "type": kind}, [])
    for kind, name, content in header.metas:
        lines += _element("meta", {kind: name, "content": content}, [])
    lines += [_leaf("tag", text) for text in header.tags]
    for name, rule in grammar.rules.items():
        body = [*(_leaf("example", text) for text in rule.examples), *_content(rule.body)]
        lines += _element("rule", {"id": name, "scope": "public" if rule.public else None}, body)
    attributes = {
        "xmlns": _NAMESPACE,
        "version": "1.0",
        "xml:lang": header.language,
        "mode": header.mode,
        "root": grammar.roots[0] if len(grammar.roots) == 1 else None,
        "tag-format": header.tag_format,
        "xml:base": header.base,
    }
    lines = _element("grammar", attributes, lines)
    return "\n".join(['<?xml version="1.0" encoding="UTF-8"?>', *lines, ""])


def _content(node: Node) -> list[str]:
    """Write the inside of a rule or item, with runs of words on one line."""
    lines: list[str] = []
    for item in node.items if isinstance(node, syntax.Series) and node.items else (node,):
        more = _lines(item)
        if lines and "<" not in lines[-1] + more[0]:
            lines[-1] += " " + more[0]
        else:
            lines += more
    return lines


def _lines(node: Node) -> list[str]:
    match node:
        case Terminal(text):
            return [_leaf("token", text) if re.search('[ "]', text) else escape(text)]
        case syntax.Tag(text):
            return [_leaf("tag", text)]
        case RuleRef(name):
            return _element("ruleref", {"uri": f"#{name}"}, [])
        case syntax.Garbage():
            return _element("ruleref", {"special": "GARBAGE"}, [])
        case syntax.Series(()):
            return _element("ruleref", {"special": "NULL"}, [])
        case Choice(()):
            return _element("ruleref", {"special": "VOID"}, [])
        case Choice(items, weights):
            weighted, lines = node.is_weighted, []
            for item, weight in zip(items, weights, strict=True):
                lines += _item(item, decimal(weight) if weighted else None)
            return _element("one-of", {}, lines)
    return _item(node, None)


def _item(node: Node, weight: str | None) -> list[str]:
    attributes = {"weight": weight}
    if isinstance(node, Repetition):
        attributes["repeat"] = counts_text(node)
        attributes["repeat-prob"] = None if node.probability is None else decimal(node.probability)
        node = node.item
    if isinstance(node, syntax.InLanguage):
        attributes["xml:lang"] = node.language
        node = node.item
    return _element("item", attributes, _content(node))


def _leaf(tag: str, text: str) -> str:
    return f"<{tag}>{escape(text)}</{tag}>"


def _element(tag: str, attributes: dict[str, str | None], lines: list[str]) -> list[str]:
    start = tag + "".join(f" {k}={quoteattr(v)}" for k, v in attributes.items() if v is not None)
    if not lines:
        return [f"<{start}/>"]
    if len(lines) == 1:
        return [f"<{start}>{lines[0]}</{tag}>"]
    return [f"<{start}>", *(f"  {line}" for line in lines), f"</{tag}>"]
