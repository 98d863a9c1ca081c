"""Edits to formats with a line for each word, CTM and MLF. Lines merge and split with the words."""

import re
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from pyhmmdist._runtime.lazy import lazy
from pyhmmdist.formats.transcripts.edits import Edit, Span, apply_edits, shared_span, token_edits
from pyhmmdist.formats.transcripts.markup import MarkedText, Markup
from pyhmmdist.formats.transcripts.parsed import Edits, ParsedTranscript
from pyhmmdist.graphs.hypotheses import Track


class WordRow(NamedTuple):
    """The fields of a word's line, as spans of that line."""

    label: Span
    times: Sequence[Span]  # its start, then its end or duration, as far as it has them
    is_shared: bool = False  # The line is a phone's, and the word only begins there.


class ParsedRows(ParsedTranscript):
    """A text in which each token has a line. A format says how such a line is laid out."""

    markup: Markup
    has_durations = False  # in place of ends

    def __init__(
        self,
        text: str,
        tracks: list[Track],
        names: list[str | None],
        lines: Sequence[Sequence[int]],
    ) -> None:
        """`lines` has the number of each token's line, for each track."""
        super().__init__(tracks, names)
        self._text, self._lines = text, lines

    def row(self, line: str) -> WordRow:
        raise NotImplementedError

    @lazy
    def _line_starts(self) -> list[int]:
        return list(accumulate((len(line) + 1 for line in self._text.split("\n")), initial=0))

    def _line(self, track: int, token: int) -> tuple[int, str]:
        """A token's line, after its offset."""
        number = self._lines[track][token]
        start, following = self._line_starts[number - 1 : number + 1]
        return start, self._text[start : following - 1]

    def _label(self, track: int, token: int) -> MarkedText:
        at, line = self._line(track, token)
        start, stop = self.row(line).label
        return MarkedText(self._text, self.markup, [(at + start, at + stop)])

    def span(self, track: int, edit: Edit) -> Span:
        text = self.track_text(track)
        start, stop, _ = edit = text.anchored(edit)
        first, last = text.tokens_of(edit)[0], text.tokens_of(edit)[-1]
        start, stop = start - text.starts[first], stop - text.starts[last]
        opening = self._label(track, first).span(start, start + 1)
        closing = self._label(track, last).span(stop - 1, stop)
        return min(opening[0], closing[0]), max(opening[1], closing[1])

    def text_edits(self, edits: Edits) -> list[Edit]:
        written: list[Edit] = []
        for track, track_edits in enumerate(edits):
            runs = token_edits(self.track_text(track), track_edits) if track_edits else []
            for tokens, words in runs:
                if len(tokens) == len(words) == 1:
                    size = len(self.tracks[track].tokens[tokens.start])
                    written += self._label(track, tokens.start).carry(Edit(0, size, words[0]))
                else:
                    written += self._new_rows([self._line(track, n) for n in tokens], words)
        return written

    def _new_rows(self, lines: list[tuple[int, str]], words: list[str]) -> Iterator[Edit]:
        """The first line is written again for each word, and the others go."""
        (at, line), row = lines[0], self.row(lines[0][1])
        if row.is_shared:
            yield Edit(*row.label, self.markup.escape(" ".join(words))).moved(at)
            for at, line in lines[1:]:
                start = len(line[: self.row(line).label[0]].rstrip(' \t"'))
                yield Edit(start, len(line), "").moved(at)
            return
        times = [[text[slice(*span)] for span in self.row(text).times] for _, text in lines]
        rows = []
        for word, new_times in zip(words, self._shared_times(times, words), strict=True):
            fields = [Edit(*span, time) for span, time in zip(row.times, new_times, strict=False)]
            rows.append(apply_edits(line, [*fields, Edit(*row.label, self.markup.escape(word))]))
        yield Edit(at, at + len(line), "\n".join(rows))
        for at, line in lines[1:]:
            yield Edit(at - 1, at + len(line), "") if at else Edit(0, len(line) + 1, "")

    def _shared_times(self, times: list[list[str]], words: list[str]) -> list[list[str]]:
        """The times of each new word, written as those of the old lines are."""
        if not all(times):
            return [[] for _ in words]
        numbers = [[float(time.replace(",", ".")) for time in row] for row in times]
        end = max(sum(row) if self.has_durations else row[-1] for row in numbers)
        fractions = re.findall(r"([.,])(\d*)", " ".join(map(" ".join, times)))
        decimals = max([2 if self.has_durations else 0, *(len(digits) for _, digits in fractions)])
        point = fractions[0][0] if fractions else "."
        shared = []
        for span in shared_span(numbers[0][0], end, words):
            start, stop = (round(time, decimals) for time in span)
            pair = start, stop - start if self.has_durations else stop
            shared.append([f"{time:.{decimals}f}".replace(".", point) for time in pair])
        return shared
