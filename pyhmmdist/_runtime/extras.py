"""Optional dependencies, with the extra that installs each."""

from importlib.util import find_spec

from pyhmmdist.errors import MissingExtraError


def require_extra(module: str, extra: str) -> None:
    if find_spec(module) is None:
        raise MissingExtraError(f"this needs {module}: install pyhmmdist with its [{extra}] extra")
