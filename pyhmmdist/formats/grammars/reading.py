"""Reading a grammar in any format, with the local files that it refers to, and lists of words."""

import os
import re
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from urllib.parse import urljoin, urlsplit
from urllib.request import url2pathname

from pyhmmdist.errors import FileError
from pyhmmdist.formats.grammars.abnf import AbnfReader
from pyhmmdist.formats.grammars.jsgf import JsgfReader
from pyhmmdist.formats.grammars.source import GARBAGE_MARKER, Source
from pyhmmdist.formats.grammars.srgs_xml import SrgsXmlReader
from pyhmmdist.formats.text import StrPath, read_head, read_lines
from pyhmmdist.graphs import syntax
from pyhmmdist.graphs.syntax import Garbage, Node, Rule, RuleRef, RuleSet

_RULE = re.compile(r"((public|private)\s+)?(<\S+>|\$\S+)\s*=")


def format_of(path: StrPath) -> str:
    """Tell the format by the content, since ABNF and JSGF share an extension."""
    head = read_head(path)
    if header := re.search(rb"^\s*#(ABNF|JSGF)\s+V?\d", head, re.IGNORECASE | re.MULTILINE):
        return header[1].decode().lower()
    return "xml" if re.match(rb"\s*<(?![^\s<>]+>\s*=)", head) else "list"


def read_grammar(path: StrPath, rule: str | None = None) -> RuleSet:
    """Start from `rule`, else from the declared root, else from every public rule."""
    if Path(path).exists() and not Path(path).is_file():
        raise FileError(path, "is not a regular file")
    return loops_as_garbage(_Linker(os.fspath(path)).link(rule))


def loops_as_garbage(grammar: RuleSet) -> RuleSet:
    """Turn the loops of words that `garbage_as_loops` wrote back into weighted garbage."""
    marker = grammar.rules.get(GARBAGE_MARKER)
    if marker is None or GARBAGE_MARKER in grammar.roots:
        return grammar
    if RuleRef(GARBAGE_MARKER) in grammar.nodes():  # A rule that is in use is no marker.
        return grammar
    words = {node for node in syntax.walk(marker.body) if isinstance(node, syntax.Terminal)}

    def fold(node: Node) -> Node:
        match node:
            case syntax.Repetition(syntax.Choice(items, weights), 0, None, None) if (
                set(items) == words
            ):
                pairs = zip(items, weights, strict=True)
                given = {
                    item.text: weight for item, weight in pairs if isinstance(item, syntax.Terminal)
                }
                return Garbage.of(given) if any(weights) else node
        return node

    rules = {name: rule for name, rule in grammar.rules.items() if name != GARBAGE_MARKER}
    return replace(grammar, rules=rules).rewritten(fold)


def read_phrase_list(path: str) -> Source:
    """Read one phrase a line."""
    phrases = []
    for number, line in _entries(path):
        if _RULE.match(line):
            cause = "has rules but no header; start it with '#JSGF V1.0;' or '#ABNF 1.0;'"
            raise FileError(path, cause, number)
        if line.startswith("FSG_BEGIN"):
            raise FileError(path, "is a Sphinx FSG, which is written but not read", number)
        phrases.append(syntax.phrase(line, number))
    if not phrases:
        raise FileError(path, "has no phrases")
    rule = Rule("phrases", syntax.Choice.evenly(phrases), True, path=path)
    return Source(path, {rule.name: rule})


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


def _read_source(path: str) -> Source:
    kind = format_of(path)
    if kind == "xml":
        return SrgsXmlReader(path).read()
    if kind == "list":
        return read_phrase_list(path)
    return (AbnfReader if kind == "abnf" else JsgfReader)(path).read()


class _Linker:
    """Gathers a file's rules, and those that it uses from other files, under distinct names."""

    def __init__(self, path: str) -> None:
        self._sources: dict[Path, Source] = {}
        self._names: dict[tuple[str, str], str] = {}
        self._taken = {"GARBAGE"}  # JSGF may define it, but SRGS could not write that.
        self._pending: deque[tuple[Source, Rule]] = deque()
        self._main = self._load(path)

    def link(self, root: str | None) -> RuleSet:
        main = self._main
        for name in main.rules:
            self._name(main, name)
        roots = tuple(self._name(main, name) for name in _roots(main, root))
        rules = {}
        while self._pending:
            source, rule = self._pending.popleft()
            body = syntax.rewrite(rule.body, partial(self._resolve, source))
            public = rule.public and source is main
            rules[self._name(source, rule.name)] = replace(rule, body=body, public=public)
        headers = [source.header for source in self._sources.values()]
        header = replace(
            main.header,
            tag_format=next((h.tag_format for h in headers if h.tag_format), None),
            lexicons=tuple(dict.fromkeys(entry for h in headers for entry in h.lexicons)),
            tags=tuple(tag for h in headers for tag in h.tags),
        )
        return RuleSet(main.path, rules, roots, header)

    def _load(self, path: str) -> Source:
        key = Path(os.path.realpath(path))
        if key not in self._sources:
            source = self._sources[key] = _read_source(path)
            if source.root and source.root.name not in source.rules:
                cause = f"the root rule {source.root.name!r} is not defined"
                raise source.error(cause, source.root.line)
        return self._sources[key]

    def _name(self, source: Source, name: str) -> str:
        if (source.path, name) not in self._names:
            self._taken.add(free := syntax.free_name(name, self._taken))
            self._names[source.path, name] = free
            self._pending.append((source, source.rules[name]))
        return self._names[source.path, name]

    def _resolve(self, source: Source, node: Node) -> Node:
        if not isinstance(node, RuleRef):
            return node
        if node.name == "GARBAGE" and not node.uri and not self._homes(source, node):
            return Garbage()  # as in SRGS
        home = self._open(source, node) if node.uri else self._home(source, node)
        if node.name:
            name = node.name
            if name not in home.rules:
                raise source.error(f"{home.path} has no rule {name!r}", node.line)
            if home is not source and not home.rules[name].public:
                raise source.error(f"the rule {name!r} of {home.path} is private", node.line)
        elif len(roots := _roots(home, None)) == 1:
            name = roots[0]
        else:
            raise source.error(f"{home.path} has no root rule; name one after '#'", node.line)
        return RuleRef(self._name(home, name), line=node.line)

    def _home(self, source: Source, node: RuleRef) -> Source:
        """Find the file of a rule that is named without one."""
        homes = self._homes(source, node)
        if len(homes) != 1:
            state = f"in both {' and '.join(homes)}" if homes else "not defined"
            raise source.error(f"the rule {node.name!r} is {state}", node.line)
        return homes.popitem()[1]

    def _homes(self, source: Source, node: RuleRef) -> dict[str, Source]:
        if node.name in source.rules:
            return {source.path: source}
        homes = {}
        for imported in source.imports:
            if imported.name in (node.name, "*"):
                other = self._open(source, imported)
                rule = other.rules.get(node.name)
                if imported.name != "*" or (rule and rule.public):
                    homes[other.path] = other
        return homes

    def _open(self, source: Source, node: RuleRef) -> Source:
        path = _local_path(source, node)
        if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a name too long)
            raise source.error(f"refers to {path}, but there is no such file", node.line)
        other = self._load(path)
        if other.header.mode != source.header.mode:
            raise source.error(f"refers to {path}, whose mode is {other.header.mode}", node.line)
        return other


def _roots(source: Source, chosen: str | None) -> list[str]:
    if chosen is not None:
        if chosen not in source.rules:
            raise source.error(f"has no rule {chosen!r}; it has {', '.join(source.rules)}", None)
        return [chosen]
    if source.root:
        return [source.root.name]
    if public := [name for name, rule in source.rules.items() if rule.public]:
        return public
    raise source.error("has no root rule and no public rule", None)


def _local_path(source: Source, node: RuleRef) -> str:
    header = source.header
    metas = (content for _, name, content in header.metas if name == "base")
    base, uri = header.base or next(metas, ""), node.uri.replace("\\", "/")
    try:
        if not urlsplit(uri).scheme and not uri.startswith("/"):
            uri = base[: base.rfind("/") + 1] + uri
        elif urlsplit(base).netloc:
            uri = urljoin(base, uri)
        address = urlsplit(uri)
    except ValueError:
        raise source.error(f"{node.uri!r} is not a valid address", node.line) from None
    path = url2pathname(address.path)
    is_shared_folder = re.match(r"[/\\]{2}", path)
    is_local = address.scheme in ("", "file") and address.netloc in ("", "localhost")
    if is_shared_folder or not is_local:
        cause = f"the remote reference {uri} is never fetched; refer to a local copy by its path"
        raise source.error(cause, node.line)
    return os.fspath(Path(source.path).parent / path)
