"""The tokens of an HTK macro file. Each keyword shows whether its numbers are text or binary."""

import re
from pathlib import Path

import numpy as np

from pyhmmdist._runtime.arrays import Floats32
from pyhmmdist.errors import FileError
from pyhmmdist.formats.models.scanner import NEURAL, Scanner
from pyhmmdist.formats.text import htk_name

END = ""
# A binary keyword is a colon and a byte: its place in HTK's list of symbols.
_SYMBOLS = """
    BEGINHMM USE ENDHMM NUMMIXES NUMSTATES STREAMINFO VECSIZE NULLD POISSOND GAMMAD RELD GEND DIAGC
    FULLC XFORMC STATE TMIX MIXTURE STREAM SWEIGHTS MEAN VARIANCE INVCOVAR XFORM GCONST DURATION
    INVDIAGC TRANSP DPROB LLTC LLTCOVAR PROJSIZE HMMFEATURESOURCE
"""
_LATER_SYMBOLS = {91: "PARENTXFORM", 109: "INPUTXFORM", 110: "RCLASS", 119: "HMMSETID"}
_KEYWORDS = dict(enumerate(_SYMBOLS.split())) | _LATER_SYMBOLS

_NOT_DIAGONAL = "only acoustic models with diagonal covariances can be read"
_REFUSALS = {
    **dict.fromkeys(["~F", "~L", "~M", "~N", "~V", "<HMMFEATURESOURCE>"], NEURAL),
    **dict.fromkeys(["~c", "~i", "~x", "<INVCOVAR>", "<LLTCOVAR>", "<XFORM>"], _NOT_DIAGONAL),
    "<INVDIAGC>": "inverted variances cannot be read",
    "<PARENTXFORM>": f"the covariances are semi-tied, and {_NOT_DIAGONAL}",
    "<DPROB>": "this is a discrete model, which has no Gaussians to compare",
    "<MSDINFO>": "the multi-space distributions of HTS cannot be read",
}

_TOKEN = re.compile(rb"\s*(<\w{1,40}>|~[A-Za-z]|:.|\x1a?\Z)", re.DOTALL)
_NAME = re.compile(rb"""\s*("(?:[^"\\\n]|\\.){1,255}"|'(?:[^'\\\n]|\\.){1,255}'|[^\s"']\S*)""")
_NUMBERS = re.compile(rb"([^<~:]*)")
_NEXT_DEFINITION = re.compile(  # strict, since any bytes may occur among binary numbers
    rb'~[hsmuvtwd](?: ?"[^"\0-\x1f]{1,255}"|\s+[!-~]{1,255}\s+<)|~o\s*[<:]|<PARENTXFORM>'
)


class HtkTokens(Scanner):
    """Reads keywords such as "<MEAN>", macro types such as "~s", and what follows them."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._binary_numbers = False
        self._order_known = False
        self._ahead = (-1, END, 0)  # where a token starts, the token, and where it ends

    def next(self) -> str:
        """Look at the next token without passing it."""
        if self._ahead[0] != self.offset:
            start = self.offset
            word = self.match(_TOKEN, "a keyword or macro")
            token = word.decode("latin-1").strip("\x1a")
            if word.startswith(b":"):
                self.binary, token = True, f"<{_KEYWORDS.get(word[1], word[1])}>"
            elif word.startswith(b"<"):
                token = token.upper()
            if token in _REFUSALS:
                raise self.error(_REFUSALS[token])
            self._ahead, self.offset = (start, token, self.offset), start
        return self._ahead[1]

    def accept(self, token: str) -> bool:
        if self.next() != token:
            return False
        self.offset = self._ahead[2]
        self._binary_numbers = self.data[self.offset - 2] == ord(":")
        return True

    def expect(self, token: str) -> None:
        if not self.accept(token):
            raise self.unexpected(token)

    def name(self) -> str:
        return htk_name(self.match(_NAME, "a name"))

    def skip_definition(self) -> None:
        """Pass over something that does not change the HMMs, up to the next macro that does."""
        found = _NEXT_DEFINITION.search(self.data, self.offset)
        self.offset = found.start() if found else len(self.data)

    def short(self, what: str, least: int = 1, most: int = 0x7FFF) -> int:
        if self._binary_numbers and not self._order_known:
            # Big-endian unless NATURALWRITEORDER was set. A file's first number is a small count.
            self.order = "<" if self.peek(2).endswith(b"\0") else ">"
            self._order_known = True
        value = self.integer(what, 2) if self._binary_numbers else self.text_integer(what)
        if not least <= value <= most:
            raise self.error(f"{what} must be from {least} to {most}, not {value}")
        return value

    def numbers(self, count: int, what: str) -> Floats32:
        if self._binary_numbers:
            return self.floats((count,), what)
        values = self.parse_floats(self._words(), what)
        if len(values) != count:
            raise self._miscount(len(values), count, what)
        return values

    def vector(self, keyword: str) -> Floats32:
        self.expect(keyword)
        return self.numbers(self.short(f"the size of {keyword}"), keyword)

    def repeated_weights(self, count: int) -> Floats32:
        """Read tied-mixture weights, in which a run is `w*n`, or in binary w − 2 and a byte n."""
        what = "the tied weights"
        if self._binary_numbers:
            weights, runs, total = [], [], 0
            while total < count:
                weight = float(self.floats((1,), what)[0])
                runs.append(self.take(1, what)[0] if weight < 0 else 1)
                weights.append(weight + 2 if weight < 0 else weight)
                total += runs[-1]
            values = np.array(weights, np.float32)
        else:
            parts = [word.partition(b"*") for word in self._words()]
            if not all(run.isdigit() and len(run) < 6 for _, star, run in parts if star):
                raise self.error(f"a repeat count in {what} is not a small whole number")
            values = self.parse_floats([weight for weight, _, _ in parts], what)
            runs = [int(run or 1) for _, _, run in parts]
        if sum(runs) != count:
            raise self._miscount(sum(runs), count, what)
        return np.repeat(values, runs)

    def _words(self) -> list[bytes]:
        text = self.match(_NUMBERS, "numbers")
        self.offset -= len(text) - len(text.rstrip())  # so that errors name the numbers' line
        return text.split()

    def _miscount(self, found: int, wanted: int, what: str) -> FileError:
        return self.error(f"expected {wanted} numbers in {what}, found {found}")
