from fuzz.targets._models import read  # noqa: F401
from toolkits import sphinx

_FORMS = [
    ("tied", "binary", "sendump", "<"),
    ("semi-continuous", "binary", "clustered", ">"),
    ("continuous", "text", "mixture_weights", "<"),
]


def samples(folder):
    for form in _FORMS:
        sphinx.write(folder / form[0], *form)
    for path in (folder / "continuous").iterdir():
        # Without checksums, damage to the numbers reaches the code behind them.
        path.write_bytes(path.read_bytes().replace(b"chksum0 yes\n", b""))
    return [folder / form[0] for form in _FORMS]
