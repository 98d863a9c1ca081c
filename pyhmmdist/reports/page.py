"""Self-contained web pages: the page of hits, and the style, sound and safety that all share."""

import base64
import hashlib
import html
from collections.abc import Callable, Sequence
from importlib.resources import files
from pathlib import Path
from string import Template

from pyhmmdist._runtime.cache import write_whole
from pyhmmdist._runtime.terminal import printable
from pyhmmdist.errors import warn
from pyhmmdist.formats.text import StrPath
from pyhmmdist.reports.clips import cut_clips, has_sound
from pyhmmdist.reports.table import place_of
from pyhmmdist.retrieval.hit import Hit, PhonePair
from pyhmmdist.speech.audio import CLIP_MIME_TYPE, encode_clip

MAX_CLIPS = 2000  # about 30 MB


def write_page(
    hits: Sequence[Hit],
    path: StrPath,
    explain: Callable[[Hit], Sequence[PhonePair]],
    terms: Sequence[str],
) -> None:
    """Write the hits by term. `explain` aligns the phones of a hit with those of its term."""
    clips = clips_of(sorted(hits, key=lambda hit: -hit.score), "the best {} hits")
    items: dict[str, list[str]] = {term: [] for term in terms}
    for hit in hits:
        items.setdefault(hit.term, []).append(_item(hit, clips.get(hit), explain(hit)))
    save_page(
        "page",
        path,
        title=escaped(next(iter(items))) if len(items) == 1 else f"{len(items)} terms",
        sections="\n".join(_section(term, found) for term, found in items.items() if found),
        absent=_absent([term for term, found in items.items() if not found]),
    )


def _section(term: str, items: list[str]) -> str:
    heading = f'<h2><bdi>{escaped(term)}</bdi> <span class="count">{len(items)}</span></h2>'
    return "\n".join([f"<section>{heading}<ol>", *items, "</ol></section>"])


def _absent(terms: list[str]) -> str:
    listed = ", ".join(f"<bdi>{escaped(term)}</bdi>" for term in terms)
    return f'<p class="absent">Not found: {listed}</p>' if terms else ""


def _item(hit: Hit, clip: bytes | None, pairs: Sequence[PhonePair]) -> str:
    place = place_line(hit, hit.doc, "as written" if hit.written else "sounds alike")
    return (
        f'<li class="{"hit" if hit.detected else "hit doubtful"}" data-score="{hit.score:.2f}">'
        f'{play_button(clip)}<div><p class="context" dir="auto">{escaped(hit.before)} '
        f"<mark>{escaped(hit.heard)}</mark> {escaped(hit.after)}</p>"
        f"{place}{_alignment(pairs)}</div>{score_bar(hit)}</li>"
    )


def _alignment(pairs: Sequence[PhonePair]) -> str:
    def row(title: str, phones: list[str]) -> str:
        cells = (
            f'<td class="{_kind(pair)}" title="distance {pair.distance:.2f}">'
            f"{escaped(phone) or '–'}</td>"
            for pair, phone in zip(pairs, phones, strict=True)
        )
        return f'<tr><th scope="row">{title}</th>{"".join(cells)}</tr>'

    wanted, heard = [pair.wanted for pair in pairs], [pair.heard for pair in pairs]
    table = f"<table>{row('term', wanted)}{row('heard', heard)}</table>"
    return f'<div class="phones">{table}</div>' if pairs else ""


def _kind(pair: PhonePair) -> str:
    if pair.wanted == pair.heard:
        return "same"
    return "changed" if pair.wanted and pair.heard else "unpaired"


def save_page(name: str, path: StrPath, scripts: Sequence[str] = (), **parts: str) -> None:
    """Fill in the template of this name, with its own script and style and the common ones."""
    style = "".join(map(_asset, dict.fromkeys(["page.css", f"{name}.css"])))
    script = "".join(map(_asset, ["player.js", *scripts, f"{name}.js"]))
    page = Template(_asset(f"{name}.html")).substitute(
        parts, style=style, style_hash=_hash(style), script=script, script_hash=_hash(script)
    )
    write_whole(Path(path), page)


def clips_of(hits: Sequence[Hit], which: str) -> dict[Hit, bytes]:
    """Encode the sound of the first `MAX_CLIPS` hits. `which` describes those for a warning."""
    audible = list(filter(has_sound, hits))
    if len(audible) > MAX_CLIPS:
        warn(f"the page has the sound of {which.format(MAX_CLIPS)} only, to keep it small")
    return dict(cut_clips(audible[:MAX_CLIPS], lambda _, *span: encode_clip(*span)))


def play_button(clip: bytes | None) -> str:
    if clip is None:
        return '<button class="play" disabled aria-label="Play" title="No sound here"></button>'
    state = f'aria-pressed="false" data-clip="{clip_address(clip)}"'
    return f'<button class="play" aria-label="Play" {state}></button>'


def clip_address(clip: bytes) -> str:
    return f"data:{CLIP_MIME_TYPE};base64,{base64.b64encode(clip).decode()}"


def place_line(hit: Hit, where: str, remark: str) -> str:
    parts = escaped(where), place_of(hit), escaped(hit.speaker or ""), remark
    return f'<p class="place">{" · ".join(f"<bdi>{part}</bdi>" for part in parts if part)}</p>'


def score_bar(hit: Hit) -> str:
    bar = f'<progress aria-label="Confidence" value="{hit.score:.2f}"></progress>'
    return f'<div class="score">{hit.score:.0%}{bar}</div>'


def escaped(text: str) -> str:
    return html.escape(printable(text))


def _asset(name: str) -> str:
    return files("pyhmmdist.reports").joinpath(name).read_text(encoding="utf-8")


def _hash(source: str) -> str:
    """The hash by which the page's security policy lets a style or script run."""
    return "sha256-" + base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()
