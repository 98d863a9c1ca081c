import numpy as np
from numpy.typing import NDArray

from pyhmmdist._runtime.arrays import Bytes, Floats, Indices

class LetterAligner:
    def __init__(
        self,
        letters: Indices,
        letter_offsets: Indices,
        runs: Indices,
        phone_offsets: Indices,
        run_count: int,
    ) -> None: ...
    def count(self, start: int, stop: int, weights: Floats, counts: Floats) -> None: ...
    def align(self, start: int, stop: int, costs: Indices, chosen: Indices) -> None: ...

class NgramDecoder:
    def __init__(
        self, tokens: NDArray[np.uint16], costs: Bytes, backoffs: Bytes, offsets: Indices
    ) -> None: ...
    def decode(
        self, lows: Indices, highs: Indices, beam: int
    ) -> tuple[Indices, NDArray[np.int64]]: ...
