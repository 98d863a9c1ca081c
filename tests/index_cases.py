"""Small sources and indexes, and what an index holds in a form that can be compared.

`python tests/index_cases.py` stores the sample index in the current format version.
"""

import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import ctc_cases
import numpy as np

from pyhmmdist._runtime.array_file import pack_strings, unpack_strings
from pyhmmdist.graphs.document import Document, Utterances
from pyhmmdist.graphs.hypotheses import Lattice, Track
from pyhmmdist.graphs.pruned_posteriors import prune
from pyhmmdist.indexing.segments.builder import SegmentBuilder
from pyhmmdist.indexing.segments.segment import VERSION
from pyhmmdist.indexing.storage.identity import chosen_model
from pyhmmdist.indexing.storage.ledger import origin_arrays
from pyhmmdist.indexing.storage.manifest import Manifest
from pyhmmdist.indexing.storage.snapshot import open_snapshot
from pyhmmdist.indexing.storage.writer import LOCK, writing
from pyhmmdist.sources.arguments import IntakeOptions
from pyhmmdist.sources.origin import Origin, Stamp

STORED = Path(__file__).parent / "indexing" / "indexes"

SLF = """VERSION=1.0
N=3 L=3
I=0 t=0
I=1 t=0.5
I=2 t=1.0
J=0 S=0 E=1 W=the a=-1
J=1 S=1 E=2 W=garden a=-1
J=2 S=1 E=2 W=pardon a=-1.5
"""


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, "utf-8")
    return path


def write_ctm(path, **recordings):
    """Each word takes half a second."""
    lines = (
        f"{name} 1 {place / 2:.2f} 0.50 {word} 0.9\n"
        for name, text in recordings.items()
        for place, word in enumerate(text.split())
    )
    return write(path, "".join(lines))


def write_srt(path, text):
    return write(path, f"1\n00:00:01,000 --> 00:00:03,000\n{text}\n")


def contents(folder):
    """The name and best words of every document, sorted."""
    found = []
    for segment in open_snapshot(folder).segments:
        arrays = segment.arrays
        for number, name in enumerate(segment.names(np.arange(len(segment)))):
            entries = arrays["words.entry"][slice(*arrays["words.offsets"][number : number + 2])]
            found.append((name, " ".join(unpack_strings(arrays, "vocabulary.text", entries[:-1]))))
    return sorted(found)


def transcript(text, step=0.5, timed=True):
    starts = np.arange(len(text.split())) * step + (not timed)
    confidences = np.full(len(starts), 0.75) if timed else None
    return Track(text.split(), starts, starts + step * timed, confidences, timed=timed)


def sample_documents():
    """Between them, they fill every table and column."""
    lattice = Lattice(
        np.array([0, 0.5, 1]),
        np.array([0, 1, 1], np.int32),
        np.array([1, 2, 2], np.int32),
        ["the", "garden", "pardon"],
        np.zeros(3, np.int32),
        np.array([1, 0.6, 0.4]),
    )
    phones = replace(lattice, tokens=["DH", "AH", "IY"])
    heard = Utterances(np.zeros(1), np.ones(1), np.ones((1, 13), np.float32))
    cue = Track(["seven", "blue", "kettles"], np.full(3, 0.125), np.full(3, 1.995))
    starts, ends = np.array([[1, 1, 2], [4, 4, 2.0]])
    overlap = Track(["silver", "thimble", "quartz"], starts, ends, speakers=["Ann", "Ann", "Bo"])
    return [
        Document("words", transcript("the emperor just onion ruled")),
        Document("lattice", lattice=lattice, phone_lattice=phones),
        Document("phones", phones=transcript("B AH N AE N AH", 0.1)),
        Document("lines", transcript("a winter morning", 1, timed=False)),
        Document("heard", transcript("good evening"), utterances=heard, media=Path(__file__)),
        Document("café", cue),
        Document("overlap", overlap),
        Document("posteriors", posteriors=prune(ctc_cases.heard("a [fv]iolet umbrella"))),
    ]


def segment_arrays(model, documents):
    builder = SegmentBuilder(model)
    builder.add(*documents)
    origins = [
        Origin(document.name, (Stamp(document.name, 1, 1, 1, ""),), None) for document in documents
    ]
    # Real paths would tie the index to one machine.
    media = pack_strings(
        "documents.media", ["gone.wav" * bool(document.media) for document in documents]
    )
    sizes = {"documents.media_size": np.zeros(len(documents), np.int64)}
    return {**builder.finish().arrays, **origin_arrays(origins), **media, **sizes}


def write_sample_index(folder):
    model, record = chosen_model(None, IntakeOptions(None))
    with writing(folder, Manifest(record)) as writer:
        writer.commit(segment_arrays(model, sample_documents()))
    (folder / LOCK).unlink(missing_ok=True)
    return folder


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        sample = write_sample_index(Path(temporary))
        print(shutil.make_archive(str(STORED / f"version-{VERSION}"), "zip", sample))
