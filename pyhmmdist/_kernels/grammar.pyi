from pyhmmdist._runtime.arrays import Floats, Indices

class ProductFactor:
    def __init__(
        self, repeats: Floats, advances: Floats, offsets: Indices, targets: Indices, weights: Floats
    ) -> None: ...

def product_step(
    down: ProductFactor,
    across: ProductFactor,
    before: Floats,
    after: Floats,
    similarity: Floats,
    kinds: Indices,
    scale: float,
    fresh_down: Floats,
    fresh_across: Floats,
) -> float: ...
