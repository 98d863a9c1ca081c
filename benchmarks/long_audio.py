"""Memory and timing on a long recording: the example talk at both ends, and room noise between."""

import os
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import av
import numpy as np

from benchmarks.common import best_time, print_table, work_folder
from pyhmmdist.formats.models import load_model
from pyhmmdist.speech.audio import RATE, read_span
from pyhmmdist.speech.batch import recognise_files
from pyhmmdist.speech.recogniser import Recogniser

TALK = Path(__file__).resolve().parents[1] / "examples" / "talk.opus"
SPOKEN = 10  # seconds of the talk
FILE_RATE = 22_050  # not a multiple of 16 kHz, so that a drift in resampling would show


def make_recording(minutes: int) -> Path:
    """An MP3 file whose last `SPOKEN` seconds repeat its first."""
    path = work_folder("long_audio") / f"{minutes}.mp3"
    if path.exists():
        return path
    speech = read_span(TALK, 0, SPOKEN)
    noise = np.random.default_rng(0).integers(-20, 20, len(speech), np.int16)
    partial = path.with_suffix(".partial")
    with av.open(str(partial), "w", format="mp3") as container:
        stream = container.add_stream("mp3", FILE_RATE, {"compression_level": "9"}, layout="mono")
        for samples in [speech, *[noise] * (minutes * 60 // SPOKEN - 2), speech]:
            frame = av.AudioFrame.from_ndarray(samples[None], "s16", "mono")
            frame.sample_rate = RATE
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return partial.replace(path)


def measure(path: Path, minutes: int) -> list[object]:
    recogniser, shift = Recogniser(load_model()), minutes * 60 - SPOKEN
    with tempfile.TemporaryDirectory() as os.environ["PYHMMDIST_CACHE"]:
        start = time.process_time()
        ((_, document),) = recognise_files([path], recogniser, workers=1)
        spent = time.process_time() - start
    words = list(zip(document.words.tokens, document.words.starts, strict=True))
    first, last = (
        {token: start for token, start in words if len(token) > 4 and (start > SPOKEN) == late}
        for late in (False, True)
    )
    errors = [abs(last[token] - shift - first[token]) for token in first.keys() & last.keys()]
    early, late = (read_span(path, at + 1, at + 3).astype(float) for at in (0, shift))
    slip = np.correlate(late, early[1600:-1600]).argmax() - 1600
    seek = best_time(lambda: read_span(path, shift, shift + 2), repeats=3)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = round(peak / (1e6 if sys.platform == "darwin" else 1e3))
    return [minutes, megabytes, round(spent), len(errors), round(1000 * max(errors)), slip, seek]


def main() -> None:
    rows = []
    for minutes in 3, 180:
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:  # for a peak of its own
            rows.append(fresh.submit(measure, make_recording(minutes), minutes).result())
    header = ["minutes", "peak MB", "core-seconds", "last words", "worst error, ms"]
    print_table([*header, "seek error, samples", "seek, s"], rows)


if __name__ == "__main__":
    main()
