"""Lee's confidence measures (Eq. 12): how well each state tells its own frames from the rest.

Over the frames that are a state's own, each compares its likelihood with the best state's.
- ratio: the mean ratio of the two (Eq. 12). log-odds: the log odds of that mean.
- wrong-frames: the mean ratio over the frames in which another state is best.
- correct-rate: the share of frames in which no other state is better.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from pyhmmdist._runtime.arrays import Flags, Floats, Floats32, Longs
from pyhmmdist._runtime.cache import cached_array, digest, file_digest
from pyhmmdist._runtime.terminal import progress
from pyhmmdist.errors import FileError, InputError, warn
from pyhmmdist.graphs.hypotheses import Track
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.models.tied_states import Stream, TiedStates
from pyhmmdist.retrieval.methods.iwata import Inventory
from pyhmmdist.sources.merging import Texts
from pyhmmdist.sources.pairing import find_sources
from pyhmmdist.speech.audio import read_span
from pyhmmdist.speech.forced_alignment import LONGEST_UTTERANCE, Aligner
from pyhmmdist.speech.likelihoods import StateScorer

Batch = tuple[Floats32, Flags]  # (frames, features), and (frames, states): whose frame each is

_VERSION = "1"  # Raise it when a change of method makes cached tallies stale.
_SAMPLES = 20  # frames drawn from each state
_BATCH = 1000  # frames
_PRIOR_FRAMES = 3  # of average quality, added to each state's
_PIECE_SECONDS = 20
_MARGIN_SECONDS = 0.1


def state_confidences(
    model: AcousticModel, inventory: Inventory, kind: str, transcribed: Path | None
) -> Floats:
    """Estimate a measure for the inventory's states, from recordings or else from samples."""
    states = inventory.model.states
    if transcribed is None:
        name, batches = "samples", _sampled(states)
    else:
        groups = _transcripts(transcribed)
        name = digest(
            model.lexicon.digest, *(file_digest(f) for group in groups for f in group.files)
        )
        batches = _aligned(model, inventory, groups, transcribed)
    name = digest(_VERSION, states.digest, name)
    return measure(cached_array(f"confidence/{name}.arrays", lambda: tally(states, batches)), kind)


def tally(states: TiedStates, batches: Iterable[Batch]) -> Floats:
    """For each state: its frames, those in which it is the likeliest, and their sum of ratios."""
    scorers = [StateScorer(TiedStates((stream,))) for stream in states.streams]
    cuts = np.cumsum([stream.means.shape[2] for stream in states.streams])[:-1]
    everything, totals = np.arange(len(states), dtype=np.int32), np.zeros((3, len(states)))
    for features, owners in batches:
        pairs = zip(scorers, np.split(features, cuts, axis=1), strict=True)
        logs = np.sum(
            [scorer.log_likelihoods(stream, everything) for scorer, stream in pairs], axis=0
        )
        frames, labels = np.nonzero(owners)
        ratios = np.exp(logs[frames, labels] - logs.max(axis=1)[frames])
        for total, values in zip(totals, (None, ratios == 1, ratios), strict=True):
            total += np.bincount(labels, values, len(states))
    return totals


def measure(tallies: Floats, kind: str) -> Floats:
    frames, right, ratios = tallies
    sums, counts = {
        "wrong-frames": (ratios - right, frames - right),
        "correct-rate": (right, frames),
    }.get(kind, (ratios, frames))
    usual = sums.sum() / max(counts.sum(), 1)
    means: Floats = (sums + _PRIOR_FRAMES * usual) / (counts + _PRIOR_FRAMES)
    if kind == "log-odds":
        means = means.clip(1e-4, 1 - 1e-4)
        return np.log(means / (1 - means))
    return means


def _sampled(states: TiedStates) -> Iterator[Batch]:
    chance, everything = np.random.default_rng(0), np.arange(len(states))

    def draw(stream: Stream, labels: Longs) -> Floats:
        bounds = stream.weights[labels].cumsum(axis=1)
        picks = (bounds < chance.random((len(labels), 1)) * bounds[:, -1:]).sum(axis=1)
        gaussians = stream.codebooks[labels], picks
        means, variances = stream.means[gaussians], stream.variances[gaussians]
        return np.asarray(chance.normal(means, np.sqrt(variances)))

    frames = everything.repeat(_SAMPLES)
    with progress("Sampling the model for confidences", len(frames), "frame") as advance:
        for labels in np.array_split(frames, len(frames) // _BATCH + 1):
            features = np.hstack([draw(stream, labels) for stream in states.streams])
            yield features.astype(np.float32), labels[:, None] == everything
            advance(len(labels))


def _transcripts(folder: Path) -> list[Texts]:
    sources = find_sources([folder])
    for error in sources.errors:
        warn(str(error))
    return [group for group in sources.groups if isinstance(group, Texts)]


def _aligned(
    model: AcousticModel, inventory: Inventory, groups: Sequence[Texts], folder: Path
) -> Iterator[Batch]:
    """A frame belongs to its tied state, or to every state that was pooled from that."""
    aligner, aligned = Aligner(model), False
    members = np.zeros((len(model.states), len(inventory.model.states)), bool)
    for number, pool in enumerate(inventory.pools):
        members[pool.states, number] = True
    if not inventory.pools:
        np.fill_diagonal(members, True)
    documents = (
        document for group in groups for document in group.read(model, lambda e: warn(str(e)))
    )
    with progress("Aligning the transcribed audio", unit="utterance") as advance:
        for document in documents:
            if document.media is None or document.words is None:
                continue
            for start, end, text in _utterances(document.words):
                try:
                    labels, features = aligner.force_align(
                        read_span(document.media, start, end), text
                    )
                except InputError as error:
                    warn(f"{document.name} is left out from {start:.1f} s: {error}")
                    continue
                aligned = True
                yield features, members[labels]
                advance(1)
    if not aligned:
        raise FileError(folder, "holds no recording that could be aligned with a transcript")


def _utterances(words: Track) -> Iterator[tuple[float, float, str]]:
    if not words.timed:
        yield 0, LONGEST_UTTERANCE + 1, " ".join(words.tokens)  # The aligner refuses a longer one.
        return
    pieces = (words.starts - words.starts[:1]) // _PIECE_SECONDS
    for first, stop in pairwise([*np.flatnonzero(np.diff(pieces, prepend=-1)), len(pieces)]):
        start, end = words.starts[first] - _MARGIN_SECONDS, words.ends[stop - 1] + _MARGIN_SECONDS
        yield max(start, 0), end, " ".join(words.tokens[first:stop])
