"""Documents that can be searched, wherever they are kept."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor

import numpy as np

from pyhmmdist.errors import InputError
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.models.pronouncer import display_text
from pyhmmdist.retrieval.describe import describe
from pyhmmdist.retrieval.evidence import gather_evidence, prepare_term
from pyhmmdist.retrieval.hit import Hit
from pyhmmdist.retrieval.matching.cascade import Crew
from pyhmmdist.retrieval.options import Options
from pyhmmdist.retrieval.segments.segment import Segment
from pyhmmdist.retrieval.segments.shelf import Shelf


class Archive:
    def __init__(self, model: AcousticModel, segments: Sequence[Segment]) -> None:
        self.model = model
        self._shelf = Shelf(segments)

    def search(
        self,
        terms: str | Iterable[str],
        *,
        top: int | None = None,
        method: str = "divergence",
        exhaustive: bool = False,
        workers: int | None = None,
        executor: Executor | None = None,
        on_error: Callable[[InputError], object] | None = None,
    ) -> list[Hit]:
        options, hits = Options(top, method, exhaustive=exhaustive), []
        for text in [terms] if isinstance(terms, str) else terms:
            term = prepare_term(self.model, text, options)
            found = gather_evidence(
                self._shelf, term, options, max(100, top or 0), Crew(workers, executor)
            ).candidates
            distances = np.min(list(found.distances.values()), axis=0)
            scores = 1 / (1 + np.exp(30 * (distances - 0.25)))
            order = np.argsort(-scores, kind="stable")[: top or (scores > 0.5).sum()]
            for i, place in zip(
                order, describe(self._shelf, found.starts[order], found.ends[order]), strict=True
            ):
                hits.append(
                    Hit(
                        display_text(text),
                        score=float(scores[i]),
                        distance=float(distances[i]),
                        detected=bool(scores[i] > 0.5),
                        **place,
                    )
                )
        return hits
