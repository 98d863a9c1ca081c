"""A speech grammar, from any format and to any other."""

from collections.abc import Iterable
from pathlib import Path

from pyhmmdist._runtime.cache import write_whole
from pyhmmdist.errors import FileError, InputError, warn
from pyhmmdist.formats.grammars import reading, writing
from pyhmmdist.formats.models.loading import as_model
from pyhmmdist.formats.text import StrPath
from pyhmmdist.grammar.expansion import garbage_weights
from pyhmmdist.grammar.word_models import GrammarWords, with_garbage_words
from pyhmmdist.graphs.syntax import Choice, Garbage, Rule, RuleSet, Series, phrase
from pyhmmdist.graphs.unfolding import unfold
from pyhmmdist.models.acoustic import AcousticModel


class Grammar:
    """The sentences that a recogniser listens for. Get one from `read` or `from_phrases`."""

    def __init__(self, rules: RuleSet, source_format: str) -> None:
        self._rules, self._source_format = rules, source_format
        self._graph = unfold(rules)

    @classmethod
    def read(cls, path: StrPath, *, rule: str | None = None) -> "Grammar":
        """Read SRGS in XML or ABNF, JSGF, or a list with one phrase a line.

        Sentences start from `rule`, or else from the declared root, or else from any public rule.
        """
        return cls(reading.read_grammar(path, rule), reading.format_of(path))

    @classmethod
    def from_phrases(cls, phrases: Iterable[str]) -> "Grammar":
        """Make a grammar of equally likely phrases.

        >>> Grammar.from_phrases(["call home", "hang up"]).accepts("hang up")
        True
        """
        items = [] if isinstance(phrases, str) else [phrase(text) for text in phrases]
        if not items:
            raise InputError("phrases must be a list of one or more texts")
        rule = Rule("phrases", Choice.evenly(items), public=True, path="<phrases>")
        return cls(RuleSet(rule.path, {rule.name: rule}, (rule.name,)), "list")

    def __repr__(self) -> str:
        return f"<Grammar {self._rules.path}: {len(self._graph.words)} words>"

    def accepts(self, sentence: str) -> bool:
        """Match a sentence, whatever its case. Garbage matches any words, or none."""
        return self._graph.accepts(sentence.split())

    def with_garbage(self, *, fillers: bool = False) -> "Grammar":
        """Allow a sentence of garbage alone; with `fillers`, garbage around each sentence too."""
        rules = self._rules.with_one_root()
        root = rules.roots[0]
        body = rules.rules[root].body
        if fillers:
            body = Series((Garbage(), body, Garbage()))
        return self._with_rules(rules.with_rule(root, Choice.evenly([body, Garbage()])))

    def write(
        self,
        path: StrPath,
        *,
        format: str | None = None,
        model: AcousticModel | StrPath | None = None,
    ) -> None:
        """Write "xml", "abnf", "jsgf" or "fsg"; by default, what the extension says.

        JSGF and FSG are made ready for Sphinx: garbage becomes words, and words are spelled as in
        the lexicon of `model`. If it lacks some, a dictionary is written too, as PATH.dict.
        """
        path = Path(path)
        format = writing.output_format(path, format, self._source_format)
        if format not in writing.SPHINX_FORMATS:
            writing.write_grammar(self._rules, path, format)
            return
        self._require_speech()
        model = as_model(model)
        rules = with_garbage_words(self._rules, model)
        vocabulary = GrammarWords(rules, model)
        rules = rules.rewritten(vocabulary.respell)
        graph = unfold(rules)
        words = {*graph.words, *(word for place in graph.places for word in garbage_weights(place))}
        unknown = sorted(word for word in words if word not in model.lexicon)
        entries = _dictionary_lines(sorted(words), vocabulary) if unknown else []
        writing.write_grammar(rules, path, format)
        if unknown:
            dictionary = path.with_name(f"{path.name}.dict")
            write_whole(dictionary, "".join(entries))
            shown = ", ".join(unknown[:10]) + (", ..." if len(unknown) > 10 else "")
            warn(f"the lexicon lacks {shown}; give the recogniser the dictionary {dictionary}")

    def _with_rules(self, rules: RuleSet) -> "Grammar":
        return Grammar(rules, self._source_format)

    def _require_speech(self) -> None:
        if not self._graph.arcs:
            raise FileError(self._rules.path, "has no sentence that can be said")


def _dictionary_lines(words: Iterable[str], vocabulary: GrammarWords) -> list[str]:
    lines = []
    for word in words:
        for count, spoken in enumerate(vocabulary.say(word), 1):
            headword = word if count == 1 else f"{word}({count})"
            lines.append(f"{headword} {' '.join(spoken.phones)}\n")
    return lines


def as_grammar(grammar: Grammar | StrPath) -> Grammar:
    """Read a grammar if it is given by its path, and make sure that it says something."""
    grammar = grammar if isinstance(grammar, Grammar) else Grammar.read(grammar)
    grammar._require_speech()
    return grammar
