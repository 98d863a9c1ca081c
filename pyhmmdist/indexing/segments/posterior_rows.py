"""A document's CTC posteriors as rows of a segment, and stretches of them read back.

`posteriors` has a row for each block of frames. Its `first` and `size` say which of the document's
rows of `alternatives` it has, and its `entry` is the model's whole vocabulary as one text.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyhmmdist._runtime.array_file import unpack_strings
from pyhmmdist._runtime.arrays import Bytes, Costs, Indices, Longs
from pyhmmdist.errors import InputError
from pyhmmdist.formats.transcripts.labels import PhoneNames, arpabet, parse_label
from pyhmmdist.graphs.arcs import Runs
from pyhmmdist.graphs.pruned_posteriors import PrunedPosteriors
from pyhmmdist.indexing.segments.segment import Segment
from pyhmmdist.indexing.segments.table_builder import Columns
from pyhmmdist.indexing.segments.vocabulary import Vocabulary
from pyhmmdist.models.acoustic import AcousticModel

_KNOWN_SHARE = 0.9  # of the phones that were heard
_EDGES = re.compile(r"( ?)(.*?)( ?)", re.DOTALL)


class FrameExcerpt(NamedTuple):
    """Blocks of frames by one model."""

    heading: str  # see `read_heading`
    symbols: Costs
    costs: Bytes
    frames: Indices  # offsets into those
    pieces: Indices  # offsets into the frames, of each unbroken stretch
    blocks: Longs  # offsets into the frames
    block_times: Runs

    def ticks(self, frames: Longs | Indices, stops: bool = False) -> Longs:
        """When the frames start, or when they stop."""
        blocks = self.blocks.searchsorted(frames, "right") - 1
        starts, ends = self.block_times.firsts[blocks], self.block_times.stops[blocks]
        places, counts = frames + stops - self.blocks[blocks], np.diff(self.blocks)[blocks]
        ticks: Longs = starts + (ends - starts) * places // counts
        return ticks


def in_phones_of(model: AcousticModel, posteriors: PrunedPosteriors) -> PrunedPosteriors:
    """Rename phones as the model does. Silence, and the few that it lacks, become blanks."""
    names = PhoneNames(model.phones)
    parts = [match.groups() for match in map(_EDGES.fullmatch, posteriors.vocabulary) if match]
    labels = [parse_label(label)[0] for _, label, _ in parts]
    labels = ["" if names[label] in model.fillers else label for label in labels]
    as_named = [names[label] for label in labels]
    as_ipa = [" ".join(names[phone] for phone in arpabet(label)).strip() for label in labels]
    phones = max(as_named, as_ipa, key=lambda naming: sum(map(bool, naming)))

    heard = np.bincount(posteriors.symbols[posteriors.costs == 0], minlength=len(labels))
    heard *= np.array(labels, bool)
    unknown = heard * ~np.array(phones, bool)
    if unknown.sum() > (1 - _KNOWN_SHARE) * heard.sum():
        raise InputError(
            f"its posteriors are of phones that the model {model.name} does not have, such as "
            f"{labels[unknown.argmax()]!r}"
        )
    renamed = [head + phone + tail for (head, _, tail), phone in zip(parts, phones, strict=True)]
    return replace(posteriors, vocabulary=renamed)


def block_rows(posteriors: PrunedPosteriors, vocabulary: Vocabulary) -> Columns:
    kind = "phones" if posteriors.phones else "letters"
    heading = "\n".join([kind, *(symbol.replace("\n", "") for symbol in posteriors.vocabulary)])
    return {
        "start": posteriors.starts,
        "end": posteriors.ends,
        "entry": np.full(len(posteriors.sizes), vocabulary.unspoken(heading), np.uint32),
        "first": np.cumsum(posteriors.sizes) - posteriors.sizes,
        "size": posteriors.sizes,
    }


def read_heading(heading: str) -> tuple[list[str], bool]:
    """The vocabulary, and whether it is of phones."""
    kind, *symbols = heading.split("\n")
    return symbols, kind == "phones"


def alternative_arrays(posteriors: Mapping[int, PrunedPosteriors], documents: int) -> Columns:
    """The table of `alternatives`, given the posteriors of some documents by number."""
    if not posteriors:
        return {}
    counts = np.zeros(documents + 1, np.uint32)
    counts[np.array(list(posteriors)) + 1] = [len(frames.costs) for frames in posteriors.values()]
    return {
        "alternatives.offsets": np.cumsum(counts, dtype=np.uint32),
        "alternatives.symbol": np.concatenate([frames.symbols for frames in posteriors.values()]),
        "alternatives.cost": np.concatenate([frames.costs for frames in posteriors.values()]),
    }


def read_excerpts(segment: Segment, rows: Longs, shift: int) -> Iterator[FrameExcerpt]:
    """Read some blocks, in order, moving their times by `shift`."""
    arrays = segment.arrays
    entries = arrays["posteriors.entry"][rows]
    for entry in np.unique(entries).tolist():
        chosen = rows[entries == entry]
        documents = arrays["posteriors.offsets"].searchsorted(chosen.astype(np.uint32), "right") - 1
        firsts = arrays["alternatives.offsets"][documents].astype(np.int64)
        firsts += arrays["posteriors.first"][chosen]
        sizes = arrays["posteriors.size"][chosen].astype(np.int64)
        at = Runs(firsts, firsts + sizes).indices()
        costs = arrays["alternatives.cost"].take(at)
        frames = np.append(np.flatnonzero(costs == 0), len(costs))
        blocks = frames.searchsorted(np.append(0, np.cumsum(sizes)))
        apart = np.flatnonzero((np.diff(chosen) > 1) | (np.diff(documents) > 0)) + 1
        starts = arrays["posteriors.start"][chosen].astype(np.int64) + shift
        yield FrameExcerpt(
            unpack_strings(arrays, "vocabulary.text", [entry])[0],
            arrays["alternatives.symbol"].take(at),
            costs,
            frames.astype(np.int32),
            blocks[[0, *apart.tolist(), -1]].astype(np.int32),
            blocks,
            Runs(starts, starts + arrays["posteriors.length"][chosen]),
        )
