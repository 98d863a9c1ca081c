"""Where each spoken word of some cues stands in their text, so that only it is rewritten."""

import contextlib
import re
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, pairwise

from pyhmmdist._runtime.lazy import lazy
from pyhmmdist.formats.transcripts.cues.cue import CLOCK, Cue, CuePiece, CueTrack, Showing
from pyhmmdist.formats.transcripts.cues.repeats import letters
from pyhmmdist.formats.transcripts.cues.words import spoken_cues, token_of, transcript
from pyhmmdist.formats.transcripts.edits import WORD, Edit, MisfitError, Span, TrackText
from pyhmmdist.formats.transcripts.markup import MarkedText
from pyhmmdist.formats.transcripts.parsed import Edits, ParsedTranscript
from pyhmmdist.graphs.document import RecordingStreams

# For a format whose cues may be single words: the edits that make one cue of each run of cues
CueMerger = Callable[[list[list[Cue]]], list[Edit]]

_CODE = re.compile(
    r"^ {0,3}(?P<fence>```|~~~)[^`\n]*\n.*?(?:^ {0,3}(?P=fence)|\Z)"
    r"|<(?P<tag>code|pre|script|style)\b[^<>]*(?<!/)>.*?(?:</(?P=tag)>|\Z)"
    r"|(?<![\w`])`{1,2}(?P<inline>[^`\n]{1,500})`{1,2}(?![\w`])"
    r"|</?[a-zA-Z][\w:-]*(?:\s[^<>=]{1,40}=[^<>]{1,2000})?\s?/?>|(?<=\])\([^()\s]{1,2000}\)",
    re.DOTALL | re.MULTILINE,
)
_INDENTED_CODE = re.compile(r"(?<=\n\n)(?:(?: {4}|\t).*\n?)+")
_OPENING_TAG = re.compile(r"<([biuc]|em|strong|font|mark)(?:[ .][^<>]*)?>\Z")
_TIME_TAG = re.compile(f"<{CLOCK}>")


class _PlacedTrack:
    """A track's words as a search reads them, and their places on request."""

    def __init__(self, text: str, track: CueTrack, source: str, language: str | None) -> None:
        self._text, self._track, self._cues = text, track, spoken_cues(track, source)
        self.transcript = transcript(self._cues, track, language)
        self._spans: dict[Cue, list[Span]] = {}
        self._decoded: dict[Cue, tuple[str, MarkedText]] = {}

    @lazy
    def track_text(self) -> TrackText:
        return TrackText(self.transcript)

    @lazy
    def _first_tokens(self) -> list[int]:
        """The number of each cue's first token, and last the number of all tokens."""
        if len(self._cues) == 1:
            return [0, len(self.transcript.tokens)]
        words = {word for cue in self._cues for word in cue.plain.split()}
        is_token = {word: bool(token_of(word, self._track)) for word in words}
        sizes = (sum(map(is_token.__getitem__, cue.plain.split())) for cue in self._cues)
        return list(accumulate(sizes, initial=0))

    def _place(self, token: int) -> tuple[Cue, int, int]:
        """The cue in which a token is spoken, and its span in the cue's plain text."""
        number = bisect_right(self._first_tokens, token) - 1
        cue = self._cues[number]
        if cue not in self._spans:
            words = ((w.start(), token_of(w[0], self._track)) for w in WORD.finditer(cue.plain))
            self._spans[cue] = [(start, start + len(word)) for start, word in words if word]
        return cue, *self._spans[cue][token - self._first_tokens[number]]

    def _decode(self, cue: Cue) -> tuple[str, MarkedText]:
        """A cue's plain text before anything was blanked out, and where that is written."""
        if cue not in self._decoded:
            pieces = cue.pieces or [CuePiece(cue.text, cue.at)]
            stretches = ((piece.at, piece.at + len(piece.text)) for piece in pieces)
            marked = MarkedText(self._text, cue.markup, stretches)
            self._decoded[cue] = marked.plain(), marked
        return self._decoded[cue]

    def gap(self, token: int) -> str:
        """What stands between a token and the one before. Between cues, that is on their lines."""
        (earlier, _, stop), (cue, start, _) = self._place(token - 1), self._place(token)
        before, plain = self._decode(earlier)[0], self._decode(cue)[0]
        if earlier is cue:
            return plain[stop:start]
        label = plain[plain.rfind("\n", 0, start) + 1 : start]  # A speaker's may be repeated.
        return before[stop:].partition("\n")[0] + "\n" + label.rpartition(":")[2]

    def whole_cues(self, tokens: range) -> list[range]:
        """The tokens of each cue that has no others."""
        first = bisect_right(self._first_tokens, tokens.start - 1)
        limits = self._first_tokens[first : bisect_right(self._first_tokens, tokens.stop)]
        return [range(start, stop) for start, stop in pairwise(limits) if start < stop]

    def span(self, edit: Edit) -> Span:
        """Where the characters of an edit are written."""
        tokens, (before, after) = self.track_text.tokens_of(edit), self.track_text.margins(edit)
        (first, start, _), (last, _, stop) = self._place(tokens[0]), self._place(tokens[-1])
        start, stop = start + before, stop - after
        opening = self._decode(first)[1].span(start, start + 1)
        return opening[0], self._decode(last)[1].span(stop - 1, stop)[1]

    def text_edits(
        self, edit: Edit, merges: list[list[Cue]] | None, in_repeats: bool = True
    ) -> list[Edit]:
        """The edits of the text. Runs of cues that must become one are added to `merges`."""
        text = self.track_text
        old = text.text[edit.start : edit.stop]
        if " " in old:
            gaps = ["\n" if "\n" in self.gap(token) else " " for token in text.tokens_of(edit)[1:]]
            old = "".join(map(str.__add__, old.split(" "), [*gaps, ""]))
        edits = []
        for part in text.word_edits(edit, old):
            tokens = text.tokens_of(part)
            showings = [self._showings(token, in_repeats) for token in tokens]
            if all(gap.isspace() and "\n" not in gap for gap in map(self.gap, tokens[1:])):
                changes = self._on_one_line(part, showings)
            else:
                changes = self._across_lines(part, showings, merges)
            for cue, change in changes:
                edits += self._written(cue, change)
        return edits

    def _showings(self, token: int, in_repeats: bool) -> dict[Cue, Span]:
        """A token's own place, then its repeats in highlighted, rolling or looping cues."""
        found, pending = {}, [self._place(token)]
        while pending:
            cue, start, stop = pending.pop()
            found[cue] = start, stop
            for repeat in cue.repeats if in_repeats else ():
                plain, other = self._decode(cue)[0], self._decode(repeat.cue)[0]
                pending += _repeated(plain, other, start, stop, repeat)
        return found

    def _on_one_line(
        self, edit: Edit, showings: list[dict[Cue, Span]]
    ) -> Iterator[tuple[Cue, Edit]]:
        before, after = self.track_text.margins(edit)
        old = self.track_text.text[edit.start : edit.stop].split()
        for cue, (start, _) in showings[0].items():
            plain, stop = self._decode(cue)[0], showings[-1].get(cue, (0, 0))[1]
            first, limit = start + before, stop - after
            if plain[first:limit].split() == old:
                yield cue, Edit(first, limit, edit.text)
            else:  # A repeat may differ in case and punctuation.
                pattern = re.compile(r"\W+".join(map(re.escape, old)), re.IGNORECASE)
                if found := pattern.search(plain, start, stop):
                    yield cue, Edit(*found.span(), edit.text)

    def _across_lines(
        self, edit: Edit, showings: list[dict[Cue, Span]], merges: list[list[Cue]] | None
    ) -> Iterator[tuple[Cue, Edit]]:
        """Merge words of several lines: where the first was, or in a cue that would be empty."""
        tokens, (before, after) = self.track_text.tokens_of(edit), self.track_text.margins(edit)
        text, whole = self.track_text.text, self.whole_cues(tokens)
        opening = text[edit.start - before : edit.start]
        closing = text[edit.stop : edit.stop + after]
        host = whole[0].start if whole else tokens.start
        cues = [self._place(run.start)[0] for run in whole]
        if len(cues) > 1:
            if merges is None:
                raise MisfitError("a change would leave a cue empty")
            merges.append(cues)
        removed: dict[Cue, list[Span]] = {}
        for token, places in zip(tokens, showings, strict=True):
            for cue, (start, stop) in places.items():
                if token == host == tokens.start:
                    yield cue, Edit(start + before, stop, edit.text + closing)
                elif token == host:
                    yield cue, Edit(start, stop, opening + edit.text + closing)
                elif cue not in cues[1:]:
                    spans = removed.setdefault(cue, [])
                    if spans and self._decode(cue)[0][spans[-1][1] : start].isspace():
                        start = spans.pop()[0]
                    spans.append((start, stop))
        for cue, spans in removed.items():
            yield from ((cue, _removal(self._decode(cue)[0], *span)) for span in spans)

    def _written(self, cue: Cue, change: Edit) -> list[Edit]:
        """Carry an edit through the cue's markup, and drop the tags of the words that go."""
        text, edits = self._text, self._decode(cue)[1].carry(change)
        for number, (start, stop, new) in enumerate(edits):
            opening = None if new else _OPENING_TAG.search(text, max(start - 200, 0), start)
            if opening and text.startswith(closing := f"</{opening[1]}>", stop):
                edits[number] = Edit(opening.start(), stop + len(closing), "")
        for earlier, later in pairwise(edits.copy() if change.text else ()):
            tags = () if later.text else _TIME_TAG.finditer(text, earlier.stop, later.start)
            edits += [Edit(*tag.span(), "") for tag in tags]
        if any(mark in change.text for mark in cue.markup.needs_quotes):
            stop = cue.at + len(cue.text)
            inside = [cue.at + quote.start() for quote in re.finditer('"', cue.text)]
            edits += [Edit(offset, offset, '"') for offset in (cue.at, *inside, stop)]
        return edits


def _repeated(
    plain: str, other: str, start: int, stop: int, repeat: Showing
) -> Iterator[tuple[Cue, int, int]]:
    """Find a word again in another cue, by its letters and by how often they came before it."""
    first, limit, _ = repeat.part.indices(len(plain))
    other_first, other_limit, _ = repeat.again.indices(len(other))
    if not first <= start < limit:
        return
    if plain[first:limit] == other[other_first:other_limit]:
        yield repeat.cue, start - first + other_first, stop - first + other_first
        return
    wanted = letters(plain[start:stop])
    before = sum(letters(word) == wanted for word in plain[first:start].split())
    same = [w for w in WORD.finditer(other, other_first, other_limit) if letters(w[0]) == wanted]
    if before < len(same):
        yield repeat.cue, *same[before].span()


def _removal(plain: str, start: int, stop: int) -> Edit:
    """Take words out with the spaces on one side, so that a line end stays and no blank line."""
    first, limit = start, stop
    while first and plain[first - 1].isspace():
        first -= 1
    while limit < len(plain) and plain[limit].isspace():
        limit += 1
    opens_line = "\n" in plain[first:start] and "\n" not in plain[stop:limit]
    if first == 0 or (opens_line and limit < len(plain)):
        return Edit(start, limit, "")
    return Edit(first, stop, "")


class ParsedCues(ParsedTranscript):
    """A text that a format has cut into cues. `source` is what messages call it.

    `copies` are tiers that are not read, but may repeat the words, each by its name.
    """

    def __init__(
        self,
        text: str,
        source: str,
        tracks: Sequence[CueTrack],
        language: str | None = None,
        copies: Sequence[tuple[str, CueTrack]] = (),
        merge_cues: CueMerger | None = None,
    ) -> None:
        self._text, self._source, self._copies, self._merge_cues = text, source, copies, merge_cues
        spoken = [track for track in tracks if not track.phones]
        self._phones = [track for track in tracks if track.phones]
        self._placed = [_PlacedTrack(text, track, source, language) for track in spoken]
        names = [track.recording for track in spoken]
        super().__init__([placed.transcript for placed in self._placed], names)

    def recordings(self) -> Iterator[RecordingStreams]:
        phones = [transcript(spoken_cues(track, self._source), track) for track in self._phones]
        for recording in list(super().recordings()) or [RecordingStreams(None)]:
            yield recording._replace(phones=phones)

    def track_text(self, track: int) -> TrackText:
        return self._placed[track].track_text

    def may_merge(self, track: int, first: int, stop: int) -> bool:
        placed = self._placed[track]
        return stop - first < 2 or (
            super().may_merge(track, first, stop)
            and all(placed.gap(token).isspace() for token in range(first + 1, stop))
            and (self._merge_cues is not None or len(placed.whole_cues(range(first, stop))) < 2)
        )

    def allows(self, track: int, edit: Edit) -> bool:
        if self._code:
            start, stop = self._placed[track].span(self.track_text(track).anchored(edit))
            for offset in start, stop - 1:
                place = bisect_right(self._code, offset, key=re.Match.start) - 1
                code = self._code[place] if place >= 0 else None
                if code and offset < code.end() and not _is_all_of(code, start, stop):
                    return False
        return super().allows(track, edit)

    @lazy
    def _code(self) -> list[re.Match[str]]:
        """Code, tags and the targets of links. A fence around timed text only quotes a file."""
        found = list(_CODE.finditer(self._text))
        if any(track.timed for track in self.tracks):
            return [code for code in found if len(code[0]) < len(self._text) / 2]
        if self._source.lower().endswith((".md", ".markdown")):
            found = list(re.finditer(f"{_INDENTED_CODE.pattern}|(?ms:{_CODE.pattern})", self._text))
        return found

    def span(self, track: int, edit: Edit) -> Span:
        placed, edit = self._placed[track], self.track_text(track).anchored(edit)
        offsets = list(placed.span(edit))
        if len(placed.track_text.tokens_of(edit)) > 1:  # Punctuation or a line end may move.
            with contextlib.suppress(MisfitError):
                for start, stop, _ in placed.text_edits(edit, [], in_repeats=False):
                    offsets += [start, stop]
        return min(offsets), max(offsets)

    def text_edits(self, edits: Edits) -> list[Edit]:
        merges: list[list[Cue]] | None = [] if self._merge_cues else None
        written = {  # A chorus is written once, and sung many times.
            part
            for placed, track_edits in zip(self._placed, edits, strict=True)
            for edit in track_edits
            for part in placed.text_edits(edit, merges)
        }
        if self._copies:
            written.update(self._in_copies(edits, merges))
        return [*written, *(self._merge_cues(merges) if self._merge_cues and merges else ())]

    def _in_copies(self, edits: Edits, merges: list[list[Cue]] | None) -> Iterator[Edit]:
        from pyhmmdist.formats.transcripts.copies import CopyMender

        mender = CopyMender([placed.track_text.text for placed in self._placed], edits)
        self.notes = []
        for name, track in self._copies:
            tier = _PlacedTrack(self._text, track, self._source, None)
            tier_edits, left = mender.mend(tier.track_text.text)
            for edit in tier_edits:
                yield from tier.text_edits(edit, merges)
            if left:
                self.notes.append(f"the tier {name!r} still has {left!r}")


def _is_all_of(code: re.Match[str], start: int, stop: int) -> bool:
    """Whether a span is all that stands between backticks, which then quote a name and no code."""
    return code["inline"] is not None and code.span("inline") == (start, stop)
