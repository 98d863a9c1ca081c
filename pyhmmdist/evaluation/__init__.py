"""How good a list of hits is, judged against where the terms are really spoken."""

from pyhmmdist.evaluation.metrics import Scores
from pyhmmdist.evaluation.reference import Occurrence, Reference, read_hits
from pyhmmdist.evaluation.report import Evaluation, evaluate

__all__ = ["Evaluation", "Occurrence", "Reference", "Scores", "evaluate", "read_hits"]
