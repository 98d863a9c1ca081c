"""Acoustic models that are slow to parse, kept in the disk cache as plain arrays."""

from collections.abc import Callable
from dataclasses import fields
from functools import partial
from typing import Any, NamedTuple

from pyhmmdist._runtime.array_file import Arrays, json_array, json_value
from pyhmmdist._runtime.cache import cached_arrays
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.models.tied_states import Stream, TiedStates
from pyhmmdist.models.units import Units
from pyhmmdist.pronunciation.lexicon import Lexicon


class Parsed(NamedTuple):
    """A model without a lexicon, and what its user must be told each time."""

    model: AcousticModel
    warnings: list[str]


def cached_model(key: str, parse: Callable[[], Parsed]) -> Parsed:
    def encode() -> Arrays:
        model, warnings = parse()
        streams = {
            f"{number}.{field.name}": getattr(stream, field.name)
            for number, stream in enumerate(model.states.streams)
            for field in fields(Stream)
        }
        return streams | _without_states(model, len(model.states.streams), warnings)

    arrays = cached_arrays(f"models/{key}.arrays", encode)
    count, warnings = json_value(arrays["notes"])
    streams = (
        Stream(*(arrays[f"{number}.{field.name}"] for field in fields(Stream)))
        for number in range(count)
    )
    return Parsed(_with_states(arrays, TiedStates(tuple(streams))), warnings)


def cached_outline(key: str, parse: Callable[[], AcousticModel]) -> AcousticModel:
    """Keep all but the Gaussians, which a search does not need once it has its table."""

    def encode() -> Arrays:
        model = parse()
        return _without_states(model, len(model.states), model.states.digest)

    arrays = cached_arrays(f"models/{key}.arrays", encode)
    states = TiedStates.deferred(partial(_states_of, parse), *json_value(arrays["notes"]))
    return _with_states(arrays, states)


def _states_of(parse: Callable[[], AcousticModel]) -> TiedStates:
    return parse().states


def _without_states(model: AcousticModel, *notes: object) -> dict[str, Any]:
    names = model.name, model.phones, model.silence, sorted(model.fillers)
    units = {field.name: getattr(model.units, field.name) for field in fields(Units)}
    texts = {"names": json_array(names), "notes": json_array(notes)}
    return units | texts | {"table": model.units.compact_table}


def _with_states(arrays: Arrays, states: TiedStates) -> AcousticModel:
    name, phones, silence, fillers = json_value(arrays["names"])
    units = Units(*(arrays[field.name] for field in fields(Units)))
    return AcousticModel(name, tuple(phones), silence, frozenset(fillers), states, units, Lexicon())
