"""How a language uses its judgments and functions, which says what their author means by them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

from grammars.support.graphs import descendants
from grammars.support.source import Diagnostic, Span, listing
from lambda_machine.core.terms import Call, Name, Term, free_names, subterms
from semantics.notation.definitions import definitions, of_rule
from semantics.notation.language import (
    CheckedSpec,
    Definition,
    Holds,
    Judgment,
    Property,
    Rule,
    Steps,
)
from semantics.notation.modes import Modes, Use, modes, uses
from semantics.verify.generate.random_values import Generator

_LISTED = 5  # items in one message, which then stays a line or two


def warning(span: Span | None, message: str, hint: str) -> Diagnostic:
    return Diagnostic(span, message, hint, "warning")


def some(items: Sequence[str]) -> str:
    """A list for a message, of which a long one is mostly counted."""
    if len(items) > _LISTED + 1:
        items = [*items[:_LISTED], f"{len(items) - _LISTED} more"]
    return listing(items, "and")


def called(term: Term) -> str | None:
    if isinstance(term, Steps):
        return term.operator[0]
    return term.operator if isinstance(term, Holds | Call) else None


def of_claim(claim: Property) -> Definition:
    return of_rule("", Rule(claim.name, (), (*claim.premises, *claim.conclusion), claim.span), 0)


class Usage:
    """A language's call graph. `calls` has the names that each judgment or function calls."""

    def __init__(self, language: CheckedSpec) -> None:
        self.language = language
        self.bodies = list(self._bodies())
        self.calls: dict[str, set[str]] = {}
        for body in self.bodies:
            names = filter(None, map(called, subterms(*body.terms)))
            self.calls.setdefault(body.owner, set()).update(names)

    def _bodies(self) -> Iterator[Definition]:
        """The definitions, and all else that has goals. What no one can call has no owner."""
        language = self.language
        yield from definitions(language)
        for name, meaning in language.meanings.items():
            yield of_rule(name, meaning.rule, -1)
        for claim in language.properties:
            yield of_claim(claim)
        for example in language.examples:
            yield from (
                of_rule("", rule, 0) for rule in (*example.givens.values(), *example.results)
            )
        yield from (of_rule("", metarule.rule, 0) for metarule in language.metarules)

    def reached(self, *names: str) -> set[str]:
        """What these names call, in one step or more."""
        return set().union(*(descendants(n, lambda m: self.calls.get(m, ())) for n in names))

    @cached_property
    def in_semantics(self) -> set[str]:
        return self.reached(*self.language.semantics, *self._roots)

    @cached_property
    def in_use(self) -> set[str]:
        return self.reached("", *self.language.meanings, *self._roots)

    @property
    def _roots(self) -> list[str]:
        sorts = self.language.signature.vocabulary.merged.syntax.values()
        for_tokens = [name.text for sort in sorts for name in (sort.reader, sort.inverse) if name]
        return [name for share in self.language.formalisms for name in share.roots()] + for_tokens

    @cached_property
    def generator(self) -> Generator:
        """Makes the inputs on which rules and equations are tried."""
        return Generator(self.language, internal=True)

    @cached_property
    def modes(self) -> Modes:
        return modes(self.language)

    @cached_property
    def uses(self) -> list[Use]:
        return uses(self.language, self.modes)

    def is_test(self, judgment: Judgment) -> bool:
        """Whether it only checks its last slot, as subtyping does, and does not compute it.

        Where no mode is declared, its own rules may guess that slot, as transitivity does.
        """
        form = judgment.form
        if form.declared or all(self.modes[form.name]):
            return all(self.modes[form.name])
        checks = [
            isinstance(use.goal, Holds) and bool(names) and names <= use.known
            for use in self.uses
            if use.judgment == form.name != use.owner
            for names in [free_names(*use.goal.args[form.inputs :]).keys()]
        ]
        return (bool(checks) and all(checks)) or _chains(judgment)


def _chains(judgment: Judgment) -> bool:
    """Whether a premise has the very inputs of its conclusion, as in transitivity."""
    inputs = judgment.form.inputs

    def names(terms: Sequence[Term]) -> list[str | None]:
        return [term.name if isinstance(term, Name) else None for term in terms[:inputs]]

    return any(
        called(goal) == judgment.form.name
        and None not in names(rule.conclusion)
        and names(goal.children) == names(rule.conclusion)
        for rule in judgment.rules
        for goal in rule.premises
    )
