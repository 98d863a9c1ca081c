"""Which instruction set the vector loops use."""

import os

from pyhmmdist import _core
from pyhmmdist.errors import InputError


def vector_level() -> str:
    """The widest level that this processor has, unless PYHMMDIST_SIMD names another."""
    levels = _core.vector_levels()
    wanted = os.environ.get("PYHMMDIST_SIMD", "").strip().lower() or levels[-1]
    if wanted not in levels:
        raise InputError(
            f"PYHMMDIST_SIMD is {wanted!r}, but this processor has {', '.join(levels)}"
        )
    return wanted
