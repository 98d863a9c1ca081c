from fuzz.targets._models import read  # noqa: F401
from toolkits import htk

_SETS = {
    "shared": {"macros": htk.MACROS, "hmmdefs": htk.HMMS},
    "tied": {"hmmdefs": htk.TIED_MIXTURES},
    "triphones": {
        "hmmdefs": htk.one_state_hmms({"sil": 0, "a-b+a": 1, "sil-a+b": 2, "b-a": 3}),
        "tiedlist": "sil\nb-b+a a-b+a\na+b b-a\n",
    },
}


def samples(folder):
    return [
        htk.write(folder / f"{name}-{form}", order, **files)
        for name, files in _SETS.items()
        for form, order in (("text", None), ("binary", ">"))
    ]
