"""Writing a grammar in the format that a recogniser takes."""

import re
from dataclasses import replace
from pathlib import Path

from pyhmmdist._runtime.cache import replacing
from pyhmmdist.errors import FileError, InputError, warn
from pyhmmdist.formats.grammars.abnf import abnf_text
from pyhmmdist.formats.grammars.fsg import fsg_text
from pyhmmdist.formats.grammars.garbage import garbage_as_loops
from pyhmmdist.formats.grammars.jsgf import jsgf_text
from pyhmmdist.formats.grammars.srgs_xml import srgs_xml_text
from pyhmmdist.graphs.syntax import RuleSet, Tag, free_name
from pyhmmdist.graphs.unfolding import unfold

FORMATS = ("xml", "abnf", "jsgf", "fsg")
SPHINX_FORMATS = ("jsgf", "fsg")
_SUFFIXES = {".grxml": "xml", ".srgs": "xml", ".gram": "jsgf"} | {f".{f}": f for f in FORMATS}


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


def write_whole(path: Path, text: str) -> None:
    try:
        with replacing(path) as file:
            file.write(text.encode())
    except OSError as error:
        raise FileError(path, f"cannot be written: {error.strerror}") from error


def _warn_of_renamed_rules(grammar: RuleSet) -> None:
    tags = [node.text for node in grammar.nodes() if isinstance(node, Tag)]
    named = set(re.findall(r"(?:rules\.|meta\.|\$)(\w+)", " ".join(tags)))
    for name, rule in grammar.rules.items():
        if name != rule.name and rule.name in named:
            warn(
                f"the rule {rule.name!r} of {rule.path} is written as {name!r}, since its name is "
                "taken; change the tags that refer to it"
            )
