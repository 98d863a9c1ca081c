"""Which words of garbage sound like words of the grammar (Mohanty and others, Section 4).

The paper ranks word loops by raw similarity, which favours short words. Distance per frame,
relative to each word's and each state's similarity to itself, puts homophones first.
"""

from collections.abc import Sequence

import numpy as np

from pyhmmdist._runtime.progress import progress
from pyhmmdist.grammar.expansion import Say, expand_in_turn
from pyhmmdist.grammar.likeness import relative_similarity
from pyhmmdist.grammar.product import Product
from pyhmmdist.models.acoustic import AcousticModel

_LEAST_FRAMES = 60  # long enough for a short word to repeat against a long one


def by_confusability(
    garbage: Sequence[str], core: Sequence[str], model: AcousticModel, say: Say
) -> list[str]:
    """Sort the words of garbage by their distance to the nearest word of the core.

    Each word is a loop, so that words of unequal length can be compared. The distance is per
    frame and relative to each word's similarity to itself; without that, short words always win.
    """
    loops = {word: expand_in_turn([say(word)], model, loop=True) for word in {*garbage, *core}}
    longest = max(len(say(word)[0].phones) for word in loops) * model.units.states.shape[1]
    frames = max(_LEAST_FRAMES, 2 * longest)
    table = relative_similarity(model)
    own = {word: Product(loop, loop, table, frames).by_length() for word, loop in loops.items()}

    def distance(first: str, second: str) -> float:
        between = Product(loops[first], loops[second], table, frames).by_length()
        shared = np.flatnonzero(np.isfinite(between))
        gaps = (own[first][shared] + own[second][shared]) / 2 - between[shared]
        return round(float(gaps.sum() / (shared + 1).sum()), 9) if shared.size else np.inf

    nearest = {}
    with progress("Comparing words", len(garbage), "word") as advance:
        for word in garbage:
            nearest[word] = min(distance(word, other) for other in core)
            advance(1)
    return sorted(garbage, key=nearest.__getitem__)
