"""A term, made ready for the filter and the DP."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from pyhmmdist._runtime.lazy import lazy
from pyhmmdist.errors import UnpronounceableError
from pyhmmdist.graphs.dp.metric import Metric
from pyhmmdist.graphs.dp.state_pattern import (
    StatePattern,
    make_pattern,
    pronounce_term,
    state_count,
)
from pyhmmdist.language.splitting import fold
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.pronunciation.pronouncer import Pronunciation, display_text, is_only_sound
from pyhmmdist.retrieval.candidates.filter_pattern import FilterPattern, patterns_for

if TYPE_CHECKING:
    from pyhmmdist.formats.evaluation.term_lists import GlossaryRow


@dataclass(frozen=True, eq=False)
class Term:
    model: AcousticModel
    metric: Metric
    text: str
    spelling: str  # its spoken words; none if it is only a sound
    pronunciations: Sequence[Pronunciation]
    whole_words: bool = False
    respelling: str = ""  # if it says how it sounds: how a recogniser might write that
    short_forms: Sequence[Sequence[str]] = ()  # with an archive's numerals and abbreviations
    pronouncing_fault: str = ""  # why it has no pronunciations
    wrong: Sequence[str] = ()  # spellings of which a glossary says that they are this term
    excluded: Sequence[str] = ()  # and that they are not

    @property
    def has_letters(self) -> bool:
        """False for a term that is only a sound."""
        return bool(self.spelling) or not self.pronunciations

    @property
    def is_guessed(self) -> bool:
        return not self.pronunciations or self.pronunciations[0].guessed

    @lazy
    def pattern(self) -> StatePattern:
        return make_pattern(self.model, self.metric, self.pronunciations, self.whole_words)

    @lazy
    def filter_patterns(self) -> list[FilterPattern]:
        rules = self.metric.whole_word_rules if self.whole_words else self.metric.rules
        first = self.pronunciations[0]
        inside = rules.inside * len(first.phones) / state_count(self.model, rules, first)
        return patterns_for(self.model, self.metric, self.pronunciations, inside)


def query_of(row: "GlossaryRow") -> str:
    """A glossary's term as it would be typed, with its sounds between slashes."""
    return " ".join([row.text, *(f"/{sound}/" for sound in row.sounds)])


def prepare_term(
    model: AcousticModel,
    metric: Metric,
    text: str,
    whole_words: bool = False,
    pronunciations: Sequence[Pronunciation] = (),
    strict: bool = True,
) -> Term:
    """Given its `pronunciations`, the text is only its name.

    Unless `strict`, a term that has letters but cannot be said gets no pronunciations.
    """
    only_sound = bool(pronunciations) or is_only_sound(text)
    spelling = "" if only_sound else model.pronouncer.spelling(text)
    try:
        pronunciations = pronunciations or pronounce_term(model, text)
    except UnpronounceableError as error:
        if strict or not fold(display_text(text)):
            raise
        return Term(model, metric, display_text(text), "", (), pronouncing_fault=str(error))
    respelling = model.pronouncer.respelling(text)
    return Term(
        model, metric, display_text(text), spelling, pronunciations, whole_words, respelling
    )
