"""Damage valid files at random, and watch what reading them does."""

import faulthandler
import importlib
import random
import re
import shutil
import struct
import sys
import time
import traceback
import tracemalloc
import warnings
from dataclasses import dataclass
from pathlib import Path

from pyhmmdist.errors import InputError

TARGETS = sorted(path.stem for path in Path(__file__).with_name("targets").glob("[!_]*.py"))

_MOST_SECONDS = 5
_HUNG_SECONDS = 120
_MOST_BYTES = 64 << 20
_INTEGERS = [0, 1, 2, -1, -2, 127, 255, 256, 32767, 65535, 1 << 20, 1 << 30, 2**31 - 1, -(2**31)]
_FLOATS = [0.0, -1.0, 1e-45, 1e-30, 3e38, float("inf"), float("nan")]
_WORDS = [str(number).encode() for number in [*_INTEGERS, *_FLOATS, "1e999", "9" * 5000, "", "²"]]


@dataclass
class Finding:
    sample: Path
    kind: str
    details: str = ""

    def keep(self, path):
        """Copy the input, before the next trial repairs it."""
        return (shutil.copytree if self.sample.is_dir() else shutil.copy)(self.sample, path)


def trials(name, folder, seed=0):
    """Yield a finding or None for each damaged input, without end."""
    target = importlib.import_module(f"fuzz.targets.{name}")
    samples, chance = target.samples(folder), random.Random(seed)
    for sample in samples:
        target.read(sample)  # A sample that is refused intact would test nothing.
    while True:
        sample = chance.choice(samples)
        files = [path for path in [sample, *sorted(sample.rglob("*"))] if path.is_file()]
        file = chance.choice(files)
        data = original = file.read_bytes()
        for _ in range(chance.choice([1, 1, 1, 2, 4])):
            data = _mutated(data, chance)
        file.write_bytes(data)
        yield _examine(target.read, sample)
        file.write_bytes(original)


def _mutated(data, chance):
    start, order = chance.randrange(len(data) + 1), chance.choice("<>")
    other, size = chance.randrange(len(data) + 1), chance.choice([1, 2, 4, 5, 16, 64])
    numbers = list(re.finditer(rb"-?\d[\d.]*", data))
    if numbers and chance.random() < 0.2:
        number = chance.choice(numbers)
        return data[: number.start()] + chance.choice(_WORDS) + data[number.end() :]
    new, replaced = chance.choice(
        [
            (bytes([chance.randrange(256)]), 1),
            (bytes([chance.randrange(16)]), 1),
            (struct.pack(order + "i", chance.choice(_INTEGERS)), 4),
            (struct.pack(order + "H", chance.choice(_INTEGERS) % 65536), 2),
            (struct.pack(order + "f", chance.choice(_FLOATS)), 4),
            (data[other : other + size], size),
            (data[other : other + size], 0),
            (b"", size),
            (b"", len(data)),
        ]
    )
    return data[:start] + new + data[start + replaced :]


def _examine(read, sample):
    faulthandler.dump_traceback_later(_HUNG_SECONDS, exit=True, file=sys.__stderr__)
    tracemalloc.start()
    start = time.process_time()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.simplefilter("error", RuntimeWarning)
            read(sample)
    except InputError:
        pass
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        kind = f"{type(error).__name__} at {Path(place.filename).name}:{place.lineno}"
        return Finding(sample, kind, traceback.format_exc())
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        faulthandler.cancel_dump_traceback_later()
    if peak > _MOST_BYTES:
        return Finding(sample, "a large allocation", f"{peak:,} bytes")
    if time.process_time() - start > _MOST_SECONDS:
        return Finding(sample, "a slow read")
    return None
