import contextlib

from index_cases import write_sample_index

import pyhmmdist as hd

TERMS = ["Justinian", "pardon", "banana", "winter"]


def samples(folder):
    path = write_sample_index(folder / "index")
    hd.Index.open(path).search(TERMS, top=3)  # What is loaded once must not count against a trial.
    return [path]


def read(path):
    index = hd.Index.open(path)
    with contextlib.suppress(hd.FileError):
        index.verify()
    index.info()
    index.search(TERMS, top=3, workers=1)
    index.search(TERMS[:2], top=3, exhaustive=True, workers=1)
