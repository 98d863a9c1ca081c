"""Recordings through the recognisers that were asked for, or else the one that suits."""

import contextlib
from collections.abc import Generator, Sequence
from pathlib import Path
from typing import Any

from pyhmmdist.errors import Error, FileError, InputError
from pyhmmdist.formats.models.loading import load_model
from pyhmmdist.graphs.document import Document
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.sources.arguments import IntakeOptions
from pyhmmdist.speech.batch import recognise_files
from pyhmmdist.speech.recognisers.choice import SPHINX, default_names, full_names, load_neural
from pyhmmdist.speech.recognisers.protocol import Recogniser, whisper_language
from pyhmmdist.speech.recognisers.sphinx import Sphinx


class Recognition:
    """Recognises recordings as the options ask. Making one fetches whatever models it needs."""

    def __init__(self, model: AcousticModel, options: IntakeOptions) -> None:
        self._options = options
        self.names = full_names(options.recogniser or ()) or _suited(model, options)
        self._recognisers: list[Recogniser] = []
        self._refusal: InputError | None = None
        language = whisper_language(options.language) if options.language else None
        for name in self.names:
            if name != SPHINX:
                self._recognisers.append(load_neural(name, model, language, options.hotwords))
                continue
            try:
                sphinx = Sphinx(model, options.lattices, options.language_model, language)
                self._recognisers.append(sphinx)
            except InputError as error:  # A model that cannot recognise still serves transcripts.
                self.names, self._refusal = (), error
        streams = [stream for recogniser in self._recognisers for stream in recogniser.streams]
        if len(set(streams)) < len(streams):
            raise InputError(
                f"{' and '.join(self.names)} cannot be used together; give at most one CTC model, "
                "and at most one other recogniser"
            )
        takes_hotwords = any(recogniser.takes_hotwords for recogniser in self._recognisers)
        if options.hotwords and not takes_hotwords:
            raise InputError("only Whisper takes hotwords; give --recogniser whisper")

    def outcomes(self, paths: Sequence[Path]) -> Generator[Document | FileError, None, None]:
        """Yield each file's document, with the streams of all recognisers, or its fault."""
        if self._refusal:
            yield from (FileError(path, str(self._refusal)) for path in paths)
            return
        workers, executor = self._options.workers, self._options.executor
        with contextlib.ExitStack() as stack:
            runs = [
                recognise_files(paths, recogniser, workers=workers, executor=executor)
                for recogniser in self._recognisers
            ]
            for run in runs:
                stack.callback(run.close)
            for path, *results in zip(paths, *runs, strict=True):
                yield _merged(path, [outcome for _, outcome in results])


def _suited(model: AcousticModel, options: IntakeOptions) -> tuple[str, ...]:
    """Choose the default recogniser, unless Sphinx was given a model, lexicon or language model."""
    if model.sphinx_folder is not None:
        built_in = load_model()
        if (
            options.language_model is not None
            or options.lexicon is not None
            or not isinstance(options.model, AcousticModel | None)
            or model.sphinx_folder != built_in.sphinx_folder
            or model.lexicon.digest != built_in.lexicon.digest
        ):
            return (SPHINX,)
    return default_names()


def _merged(path: Path, outcomes: Sequence[Document | Error]) -> Document | FileError:
    streams: dict[str, Any] = {}
    for outcome in outcomes:
        if isinstance(outcome, Error):
            return outcome if isinstance(outcome, FileError) else FileError(path, str(outcome))
        streams |= {name: value for name, value in vars(outcome).items() if value is not None}
    return Document(**streams)
