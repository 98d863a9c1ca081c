"""The XML files of NIST's keyword search evaluations: kwlist, ECF and kwslist."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO
from xml.etree import ElementTree

from pyhmmdist._runtime.terminal import printable
from pyhmmdist.errors import FileError, InputError, warn
from pyhmmdist.formats.evaluation.detections import Detection, HitLike, channel_of, span_of
from pyhmmdist.formats.evaluation.term_lists import GlossaryRow, read_term_rows
from pyhmmdist.formats.text import StrPath, parse_number, read_head
from pyhmmdist.formats.xml import line_of, read_xml

_FOLDERS_AND_EXTENSION = re.compile(r"^.*[/\\]|(?<=.)\.(?!\d+$)[^.]+$", re.I)


@dataclass(frozen=True)
class Keyword:
    id: str
    text: str
    attributes: dict[str, str]


@dataclass(frozen=True)
class KeywordList:
    file_name: str
    language: str
    case_sensitive: bool
    keywords: list[Keyword]

    @property
    def terms(self) -> list[str]:
        """The distinct texts, in order."""
        return list(dict.fromkeys(keyword.text for keyword in self.keywords))


@dataclass(frozen=True)
class EcfExcerpt:
    """A stretch of a recording that is to be scored."""

    doc: str
    channel: str
    start: float
    end: float
    source_type: str


def is_xml(path: StrPath) -> bool:
    return bool(re.match(rb"\s*<(\?xml|!--|!DOCTYPE|(\w+:)?(kws?list|ecf)\b)", read_head(path)))


def is_kwlist(path: StrPath) -> bool:
    """Whether a list of terms is for `read_kwlist`. A pipe is not, since a look would drain it."""
    return Path(path).is_file() and is_xml(path)


def read_term_list(path: StrPath) -> tuple[Sequence[str | GlossaryRow], KeywordList | None]:
    """The terms of a file of any kind, and its `KeywordList` if it is NIST's."""
    if is_kwlist(path):
        kwlist = read_kwlist(path)
        return kwlist.terms, kwlist
    return read_term_rows(path), None


def read_kwlist(path: StrPath) -> KeywordList:
    root = _root(path, "kwlist")
    keywords: dict[str, Keyword] = {}
    for element in root.iter("kw"):
        kwid = _attribute(element, "kwid", path)
        text = " ".join(element.findtext("kwtext", "").split())
        if not text or kwid in keywords:
            cause = f"the keyword {kwid} " + ("is listed twice" if text else "has no <kwtext>")
            raise FileError(path, cause, line_of(element))
        attributes = {
            attribute.findtext("name", "").strip(): attribute.findtext("value", "").strip()
            for attribute in element.iter("attr")
        }
        keywords[kwid] = Keyword(kwid, text, attributes)
    if not keywords:
        raise FileError(path, "holds no terms")
    case_sensitive = root.get("compareNormalize") == ""
    language = root.get("language", "")
    return KeywordList(Path(path).name, language, case_sensitive, list(keywords.values()))


def read_ecf(path: StrPath) -> list[EcfExcerpt]:
    return [
        EcfExcerpt(
            _FOLDERS_AND_EXTENSION.sub("", _attribute(element, "audio_filename", path)),
            _attribute(element, "channel", path),
            *_span(element, path),
            element.get("source_type", ""),
        )
        for element in _root(path, "ecf").iter("excerpt")
    ]


def scored_seconds(excerpts: Iterable[EcfExcerpt]) -> float:
    """Add up the excerpts as NIST does: a call's two sides count once, in one file or in two."""
    seconds = 0.0
    counted_until: dict[str, float] = {}
    for excerpt in sorted(excerpts, key=lambda excerpt: excerpt.start):
        start = max(excerpt.start, counted_until.get(excerpt.doc, excerpt.start))
        counted_until[excerpt.doc] = end = max(start, excerpt.end)
        seconds += (end - start) * (0.5 if excerpt.source_type == "splitcts" else 1)
    return seconds


def read_kwslist(path: StrPath, kwlist: KeywordList | None = None) -> list[Detection]:
    """Read hits. A term is its keyword's text, or the keyword's id if there is no `kwlist`."""
    texts = {keyword.id: keyword.text for keyword in kwlist.keywords} if kwlist else {}
    first_ids: dict[str, str] = {}
    hits = []
    for group in _root(path, "kwslist").iter("detected_kwlist"):
        kwid = _attribute(group, "kwid", path)
        term = texts.get(kwid, kwid)
        if first_ids.setdefault(term, kwid) == kwid:
            hits += [_detection(term, element, path) for element in group.iter("kw")]
        else:
            warn(f"{first_ids[term]} and {kwid} are both {term!r}; only the first is scored")
    return hits


def write_kwslist(
    hits: Iterable[HitLike], stream: TextIO, kwlist: KeywordList | None = None
) -> None:
    """Write hits. Without a `kwlist` each term is its own id, and the default channel is 1."""
    keywords = [(keyword.id, keyword.text) for keyword in kwlist.keywords] if kwlist else []
    found: dict[str, list[HitLike]] = {text: [] for _, text in keywords}
    for hit in hits:
        if hit.term not in found:
            if kwlist:
                raise InputError(f"the term {hit.term!r} is not in {kwlist.file_name}")
            keywords.append((hit.term, hit.term))
        found.setdefault(hit.term, []).append(hit)

    score = _common_scale([hit for term_hits in found.values() for hit in term_hits])
    root = ElementTree.Element(
        "kwslist",
        kwlist_filename=_xml_text(kwlist.file_name) if kwlist else "",
        language=kwlist.language if kwlist else "",
        system_id="pyhmmdist",
    )
    for kwid, text in keywords:
        group = ElementTree.SubElement(
            root, "detected_kwlist", kwid=_xml_text(kwid), search_time="0", oov_count="NA"
        )
        group.extend([_element(hit, score(hit)) for hit in found[text]])
    ElementTree.indent(root)
    # Character references are right whatever the stream's encoding.
    stream.write(ElementTree.tostring(root, encoding="us-ascii").decode() + "\n")


def _common_scale(hits: list[HitLike]) -> Callable[[HitLike], str]:
    """KWSEval needs every YES to score above every NO, though each term has its own threshold.

    Where they do not, each YES moves above 0.5 and each NO below it, and both keep their order.
    """
    yes = [float(f"{hit.score:.6g}") for hit in hits if hit.detected]
    no = [float(f"{hit.score:.6g}") for hit in hits if not hit.detected]
    if not yes or not no or max(no) < min(yes):
        return lambda hit: f"{hit.score:.6g}"
    lowest, highest = min(0, *yes, *no), max(1, *yes, *no)

    def moved(hit: HitLike) -> str:
        share = max(hit.score - lowest, 0) / (highest - lowest)
        return f"{0.51 + 0.49 * share if hit.detected else 0.49 * share:.12g}"

    return moved


def _element(hit: HitLike, score: str) -> ElementTree.Element:
    start, end = span_of(hit)
    return ElementTree.Element(
        "kw",
        file=_xml_text(hit.doc),
        channel=channel_of(hit) or "1",
        tbeg=f"{start:.3f}",
        dur=f"{end - start:.3f}",
        score=score,
        decision="YES" if hit.detected else "NO",
    )


def _xml_text(text: str) -> str:
    """XML cannot hold control characters, even as references."""
    return re.sub("[\ufffe\uffff]", "\ufffd", printable(text))


def _detection(term: str, element: ElementTree.Element, path: StrPath) -> Detection:
    decision = _attribute(element, "decision", path).upper()
    if decision not in ("YES", "NO"):
        raise FileError(path, "the decision must be YES or NO", line_of(element))
    return Detection(
        term,
        _attribute(element, "file", path),
        *_span(element, path),
        _number(element, "score", path),
        decision == "YES",
        _attribute(element, "channel", path),
    )


def _root(path: StrPath, tag: str) -> ElementTree.Element:
    root = read_xml(path)
    if root.tag != tag:
        raise FileError(path, f"expected NIST's <{tag}>, not <{root.tag[:40]}>", line_of(root))
    return root


def _attribute(element: ElementTree.Element, name: str, path: StrPath) -> str:
    if name not in element.attrib:
        raise FileError(path, f"<{element.tag}> has no {name}", line_of(element))
    return element.attrib[name].strip()


def _number(element: ElementTree.Element, name: str, path: StrPath) -> float:
    return parse_number(_attribute(element, name, path), path, line_of(element), name)


def _span(element: ElementTree.Element, path: StrPath) -> tuple[float, float]:
    start, duration = _number(element, "tbeg", path), _number(element, "dur", path)
    if duration < 0:
        raise FileError(path, f"the duration {duration:g} is negative", line_of(element))
    return start, start + duration
