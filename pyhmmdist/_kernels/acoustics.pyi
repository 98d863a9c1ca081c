from pyhmmdist._runtime.arrays import Floats, Floats32, Indices

def noise_gains(energies: Floats) -> Floats: ...
def best_state_path(
    scores: Floats32,
    columns: Indices,
    offsets: Indices,
    sources: Indices,
    weights: Floats,
    initial: Floats,
    final: Floats,
) -> tuple[Indices, Floats] | None: ...
