"""Speech grammars: which phrases will be confused, and what the garbage model should hold."""

from pyhmmdist.grammar.confusable_pairs import Confusion, check
from pyhmmdist.grammar.grammar import Grammar
from pyhmmdist.grammar.likeness import Similarity, similarity
from pyhmmdist.grammar.tuning import Move, Tuning, tune

__all__ = ["Confusion", "Grammar", "Move", "Similarity", "Tuning", "check", "similarity", "tune"]
