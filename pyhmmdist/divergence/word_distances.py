"""Distances between the words, phones and states of an acoustic model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyhmmdist._runtime.arrays import Floats, Indices, Reals
from pyhmmdist._runtime.cache import cached_array, digest
from pyhmmdist._runtime.terminal import progress
from pyhmmdist.divergence.blocks import Runner
from pyhmmdist.divergence.chains import (
    LEAST_LOOP,
    Alignment,
    Chains,
    Directions,
    align,
    chain_distances,
    obstacle,
)
from pyhmmdist.divergence.names import Distance, parse_distance
from pyhmmdist.divergence.tables import directed_kl_rows, distance_table, is_simplified, state_table
from pyhmmdist.errors import InputError, warn
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.models.hmm import HMM
from pyhmmdist.models.units import Position
from pyhmmdist.pronunciation.lexicon import Phones

_STRAIGHTENED = "the model has skips or loops between states; each state is aligned once, in turn"

Labelled = tuple[Sequence[str], Reals]


class Neighbour(NamedTuple):
    word: str
    phones: Phones
    distance: float


def align_words(model: AcousticModel, first: str, second: str, distance: str = "kl") -> Alignment:
    """Align the likeliest pronunciations of two words or phrases."""
    hmms = [model.hmm(first), model.hmm(second)]
    if any(map(obstacle, hmms)):
        warn(_STRAIGHTENED)
    f, g = (
        HMM.left_to_right(
            hmm.emissions, np.maximum(hmm.transitions.diagonal(), LEAST_LOOP), labels=hmm.labels
        )
        for hmm in hmms
    )
    return align(f, g, distance)


def similar_words(
    model: AcousticModel, text: str, top: int, distance: str = "kl", *, workers: int | None = None
) -> list[Neighbour]:
    """Find the other words of the lexicon that sound most like a text, nearest first."""
    query = _word_chains(model, [text])
    if not model.lexicon:
        raise InputError("this model has no lexicon: pass one with lexicon= or --lexicon")
    entries, word_numbers = _lexicon_chains(model)
    if parse_distance(distance) == parse_distance("kl"):
        directions = Directions(*directed_kl_rows(model, query.states, workers))
        query = replace(query, states=np.arange(len(query.states), dtype=np.int32))
    else:
        directions = table_directions(model, distance, workers)
    (distances,) = chain_distances(query, entries, directions, Runner())
    words, spelling = list(model.lexicon), model.pronouncer.spelling(text)
    found: dict[str, Neighbour] = {}
    for entry in np.argsort(distances, kind="stable"):
        if len(found) == top:
            break
        word = words[word_numbers[entry]]
        if word not in found and model.pronouncer.spelling(word) != spelling:
            phones = model.lexicon[word][entry - np.searchsorted(word_numbers, word_numbers[entry])]
            found[word] = Neighbour(word, phones, float(distances[entry]))
    return list(found.values())


def word_distances(
    model: AcousticModel, words: Sequence[str], distance: str = "kl", *, workers: int | None = None
) -> Labelled:
    """Align the likeliest pronunciation of every word with that of every other."""
    return words, _between_all(model, _word_chains(model, words), distance, workers)


def phone_distances(
    model: AcousticModel, phones: Sequence[str], distance: str = "kl", *, workers: int | None = None
) -> Labelled:
    """Align the context-independent HMMs of some phones, or of all if none is given."""
    phones, unknown = phones or model.phones, model.units.unknown
    units = model.units.table[Position.INSIDE, list(map(model.phone_id, phones)), unknown, unknown]
    chains = _chains(model, units, np.arange(len(phones) + 1))
    return phones, _between_all(model, chains, distance, workers)


def state_distances(
    model: AcousticModel, phones: Sequence[str], distance: str = "kl", *, workers: int | None = None
) -> Labelled:
    """Measure the tied states of some phones, or all. "AA.2:317" is state 317, second in AA."""
    names: dict[int, str] = {}
    for phone in phones or model.phones:
        units = np.unique(model.units.compact_table[:, model.phone_id(phone)])
        for place, states in enumerate(model.units.states[units].T, 1):
            for state in np.unique(states[states >= 0]).tolist():
                names.setdefault(state, f"{phone}.{place}:{state}")
    chosen = sorted(names) if phones else list(range(len(model.states)))
    _warn_if_simplified(model, parse_distance(distance))
    table = state_table(model, distance, workers=workers)
    labels = [names.get(state, str(state)) for state in chosen]
    return labels, table[np.ix_(chosen, chosen)] if phones else table


def _between_all(
    model: AcousticModel, chains: Chains, distance: str, workers: int | None
) -> Floats:
    directions = table_directions(model, distance, workers)
    upper = np.triu(chain_distances(chains, chains, directions, Runner(workers)), 1)
    return upper + upper.T


def table_directions(model: AcousticModel, text: str, workers: int | None) -> Directions:
    """Open the table of a named distance, as the two directions that an alignment weighs."""
    distance = parse_distance(text)
    _warn_if_simplified(model, distance)
    if distance.symmetrise == "sum":
        table = distance_table(model, replace(distance, symmetrise=None), workers)
        return Directions(table, table.T)
    table = distance_table(model, distance, workers)
    return Directions(table, table, share=0.5)


def _warn_if_simplified(model: AcousticModel, distance: Distance) -> None:
    if is_simplified(model, distance):
        warn(
            "the model's mixtures are too large for a table of exact Wasserstein distances; each "
            "state counts as one Gaussian, which gives a lower bound"
        )


def _word_chains(model: AcousticModel, texts: Sequence[str]) -> Chains:
    spoken = (model.pronounce(text)[0].words for text in texts)
    units = [model.units_of(words, model.pause, model.pause) for words in spoken]
    return _chains(model, np.concatenate(units), np.cumsum([0, *map(len, units)]))


def _lexicon_chains(model: AcousticModel) -> tuple[Chains, Indices]:
    """Return a chain for every pronunciation, and the number of the word that each belongs to."""

    def encode() -> Indices:
        """List each phone's id, its word's number, and whether it ends the word."""
        with progress("Reading the lexicon"):
            names: list[str] = []
            lengths, counts = [], []
            for _, pronunciations in model.lexicon.items():
                counts.append(len(pronunciations))
                for phones in pronunciations:
                    names += phones
                    lengths.append(len(phones))
        ids = {phone: model.phone_id(phone) for phone in set(names)}
        rows = np.zeros((3, len(names)), np.int32)
        rows[0] = np.fromiter(map(ids.__getitem__, names), np.int32)
        rows[1] = np.arange(len(counts)).repeat(counts).repeat(lengths)
        rows[2, np.cumsum(lengths) - 1] = True
        return rows

    name = digest(model.lexicon.digest, " ".join(model.phones))
    phones, word_numbers, last = cached_array(f"lexicon-phones/{name}.arrays", encode)
    first = np.roll(last, 1)
    left = np.where(first, model.pause, np.roll(phones, 1))
    right = np.where(last, model.pause, np.roll(phones, -1))
    units = model.units.table[first * Position.FIRST + last * Position.LAST, phones, left, right]
    starts = np.flatnonzero(first)
    return _chains(model, units, np.append(starts, len(units))), word_numbers[starts]


def _chains(model: AcousticModel, units: Indices, offsets: NDArray[np.intp]) -> Chains:
    """Spell out strings of units, cut at `offsets`, as strings of states."""
    used = np.bincount(units, minlength=len(model.units.states)) > 0
    matrices = model.units.transitions[np.unique(model.units.topologies[used])]
    onward = np.count_nonzero(matrices * (1 - np.eye(matrices.shape[1], k=-1)), axis=2)
    if (onward > 1).any():
        warn(_STRAIGHTENED)
    states, loops = model.units.states[used], np.maximum(model.units.self_loops[used], LEAST_LOOP)
    present = states >= 0
    if (loops[present] >= 1).any():
        raise InputError("cannot align a phone that never ends")
    # One complex number holds a state and its loop, so that equal pairs become one symbol.
    pairs, numbers = np.unique(states[present] + 1j * loops[present], return_inverse=True)
    spellings = np.full(model.units.states.shape, -1, np.int32)
    spellings[used[:, None] & (model.units.states >= 0)] = numbers
    symbols = spellings.take(units, axis=0).ravel()
    ends = np.cumsum((spellings >= 0).sum(axis=1)[units])
    return Chains(
        pairs.real.astype(np.int32),
        pairs.imag.copy(),
        symbols[symbols >= 0],
        np.append(0, ends)[offsets].astype(np.int32),
    )
