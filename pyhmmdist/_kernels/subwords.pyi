from pyhmmdist._runtime.arrays import Floats32, Indices

def match_continuous(
    distances: Indices, units: Indices, pieces: Indices
) -> tuple[Floats32, Indices]: ...
