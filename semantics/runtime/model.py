"""One variant of a language, ready to run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from pathlib import Path
from typing import Any

from grammars.support.budget import OutOfBudget
from grammars.support.source import Source, Span, did_you_mean, from_file, invalid, listing
from grammars.terms.configurations import Configuration
from grammars.terms.trees import Breaks, Unresolved, Value, Writer, brief, subvalues
from lambda_machine.core.conversion import to_python
from lambda_machine.core.errors import Failure
from lambda_machine.core.values import Float
from semantics.formalisms.python_bridge import imported, with_configurations
from semantics.formalisms.registry import FORMALISMS
from semantics.formalisms.theory import ClauseProgram
from semantics.logic.session import Undecidable
from semantics.notation import catalog
from semantics.notation.elaborate import driver
from semantics.notation.language import CheckedSpec, Foreign, Meaning, Program, Rule, VariantName
from semantics.notation.variants import Variants
from semantics.runtime import engines
from semantics.runtime.givens import GivenText


def verbatim(program: Span) -> Span:
    """A program as it was typed, which is how a language that reads text receives it."""
    source = program.source
    typed = source.verbatim if program == source.whole else None
    return Source(source.name, program.text if typed is None else typed).whole


class LoadedLanguage:
    """One variant of a language, with its parser and its clause program."""

    def __init__(
        self, family: Variants, variant: VariantName, siblings: dict[VariantName, LoadedLanguage]
    ) -> None:
        self.family, self._siblings = family, siblings
        self.language, self.environment = family.build(variant)
        arities = {name: head.arity for name, head in self.environment.heads.items()}
        self.theory = ClauseProgram(self.language, arities)
        # The constructors are shared with every copy, and find bound names as this one does.
        self.language.namespaces.call = self.theory.call
        self.environment.symbol_table.token_functions.call = self._result_of
        self.parser = self.language.signature.vocabulary.parser
        self._defaults: dict[str, Value] = {}  # of the givens, as they are needed
        siblings[variant] = self

    @staticmethod
    def from_source(source: Source, folder: Path, foreign: Foreign | None = None) -> LoadedLanguage:
        return LoadedLanguage(Variants(source, folder, foreign or Foreign(), FORMALISMS), 0, {})

    @staticmethod
    def named(name: str, foreign: Foreign | None = None) -> LoadedLanguage:
        """From a bundled name or a path."""
        path = catalog.locate(name)
        source = from_file(path)
        if path in catalog.bundled().values() and name != str(path):
            source = Source(path.name, source.text)
        return LoadedLanguage.from_source(source, path.parent, foreign)

    def variant(self, name: VariantName) -> LoadedLanguage:
        name = self.family.named(name)
        return self._siblings.get(name) or LoadedLanguage(self.family, name, self._siblings)

    def with_language(self, language: CheckedSpec) -> LoadedLanguage:
        """A model of the same names and grammar, with other rules and equations."""
        other = copy(self)
        other.language, other._defaults = language, {}
        other.theory = ClauseProgram(
            language, {n: head.arity for n, head in self.environment.heads.items()}
        )
        return other

    @property
    def program(self) -> Program:
        if self.language.program is None:
            hint = "add `program m` and `semantics name = …`, or use `semantics query`"
            raise invalid(None, f"{self.language.name} does not say what a program is", hint)
        return self.language.program

    @property
    def program_sort(self) -> str:
        return str(self.program.variable.sort)

    def meaning(self, name: str | None) -> Meaning:
        """A semantics or a view. With no name, the first semantics."""
        meanings = self.language.meanings
        name = next(iter(self.language.semantics or meanings), None) if name is None else name
        if name is None:
            hint = "add `program m` and `semantics name = …`, or use `semantics query`"
            raise invalid(None, f"{self.language.name} has no semantics", hint)
        if name not in meanings:
            hint = did_you_mean(name, meanings, f"it has {listing(meanings, 'and')}")
            raise invalid(None, f"{self.language.name} has no semantics or view `{name}`", hint)
        return meanings[name]

    def parse(self, text: Span, sort: str | None = None) -> Value:
        if sort is not None:
            self.require_sort(sort)
        elif self.program_sort not in self.parser.grammar.by_sort:
            return verbatim(text).text
        sort = sort or self.program_sort
        return self.language.signature.printer.placed(self.parser.parse(text, sort), sort)

    def _result_of(self, function: str, argument: Value) -> Value | None:
        """For the functions that read and spell tokens."""
        try:
            return self.theory.call(function, argument)
        except (Failure, Unresolved):
            return None

    def require_sort(self, sort: str) -> None:
        if sort not in (sorts := self.parser.grammar.by_sort):
            hint = did_you_mean(sort, sorts, f"its syntax has {listing(sorts, 'and')}")
            raise invalid(None, f"there is no syntax sort `{sort}`", hint)

    def program_text(self, program: Value) -> str:
        """A text that `parse` reads as this program."""
        if type(program) is str and self.program_sort not in self.parser.grammar.by_sort:
            return program
        printer = self.language.signature.printer
        return printer.phrase(program, self.program_sort, Writer(), Breaks.NEEDED)

    def read_program(self, text: Span) -> Value:
        """What `running.run` takes: the tree, or if the language reads text, the text."""
        return verbatim(text).text if self.language.reads_text else self.parse(text)

    def value_of(self, rule: Rule) -> Value:
        """The value of an expression with no variables."""
        with engines.new_session(None, engines.DEFAULT_SECONDS).active() as session:
            try:
                found = session.solve(self.theory.kept_relation_of(rule), (), 1).answers
            except Undecidable as obstacle:
                raise OutOfBudget(str(obstacle)) from None
        if not found:
            reason = session.first_error or session.last_failure or "check it"
            raise invalid(rule.span, "this expression has no value", str(reason))
        return found[0][0]

    def read_givens(self, texts: Sequence[GivenText]) -> dict[str, Value]:
        return {
            given.name: self.value_of(driver.constant(self.environment, tokens, given.sort, None))
            for text in texts
            for given, tokens in text.entries(self.program.givens)
        }

    def imported(self, value: object) -> Value:
        """A Python value, which may hold terms and configurations of another variant or load."""
        return imported(self.language, value, default=self._part_default)

    def carried(self, value: Value) -> Value:
        """A value of another variant or another load, as one of this language."""
        return self.imported(to_python(value))

    def import_givens(self, given: Mapping[str, Any]) -> dict[str, Value]:
        values = {name: self.imported(value) for name, value in given.items()}
        if self.language.signature.parts:
            for each in (each for each in self.program.givens if each.name in values):
                values[each.name] = with_configurations(
                    values[each.name], each.sort, self._part_default
                )
        return values

    def _part_default(self, configuration: Configuration, index: int) -> Value | None:
        rule = self.environment.part_defaults.get((configuration, index))
        return None if rule is None else self.value_of(rule)

    def givens(self, supplied: Mapping[str, Value]) -> tuple[Value, ...]:
        """All of them in order, with the defaults for those that are not supplied."""
        program, values = self.program, []
        for name in supplied:
            driver.given_named(program.givens, name, None)
        for given in program.givens:
            if given.name not in supplied and given.name not in program.defaults:
                hint = f"supply it, as in `--given '{given.name}=…'`"
                raise invalid(given.span, f"`{given.name}` has no default", hint)
            value = supplied[given.name] if given.name in supplied else self._default(given.name)
            if given.sort is not None and not given.sort.test(value):
                message = (
                    f"`{given.name}` must be of sort {given.sort}, which {brief(value)} is not"
                )
                hint = f"it is declared at {given.span!r}"
                if not self.environment.symbol_table.own_names.has_floats:
                    if any(type(part) is Float for part in subvalues(value)):
                        hint += f", and {self.language.name} has no floats"
                raise invalid(None, message, hint)
            values.append(value)
        return tuple(values)

    def _default(self, name: str) -> Value:
        if name not in self._defaults:
            self._defaults[name] = self.value_of(self.program.defaults[name])
        return self._defaults[name]
