from pyhmmdist._runtime.arrays import Floats32, Indices

def match_continuous(
    distances: Floats32, units: Indices, pieces: Indices
) -> tuple[Floats32, Indices]: ...
