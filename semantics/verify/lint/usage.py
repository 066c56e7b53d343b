"""How a language uses its judgments and functions, which says what their author means by them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from grammars.support.graphs import descendants
from grammars.support.source import Diagnostic, Span
from lambda_machine.core.terms import Call, Term, free_names, subterms
from semantics.notation.language import (
    CheckedSpec,
    Holds,
    Judgment,
    Rule,
    Steps,
    attributes_relation,
)


def warning(span: Span | None, message: str, hint: str) -> Diagnostic:
    return Diagnostic(span, message, hint, "warning")


def called(term: Term) -> str | None:
    if isinstance(term, Steps):
        return term.operator[0]
    return term.operator if isinstance(term, Holds | Call) else None


@dataclass(frozen=True)
class Body:
    """A rule, an equation or the like. `given` are the terms whose variables come with values."""

    owner: str
    given: Sequence[Term]
    goals: Sequence[Term]
    results: Sequence[Term]
    span: Span | None

    @property
    def terms(self) -> tuple[Term, ...]:
        return *self.given, *self.goals, *self.results


def of_rule(owner: str, rule: Rule, inputs: int) -> Body:
    return Body(owner, rule.conclusion[:inputs], rule.premises, rule.conclusion[inputs:], rule.span)


class Usage:
    def __init__(self, language: CheckedSpec) -> None:
        self.language = language
        self.bodies = list(self._bodies())
        self.calls: dict[str, set[str]] = {}
        for body in self.bodies:
            names = filter(None, map(called, subterms(*body.terms)))
            self.calls.setdefault(body.owner, set()).update(names)

    def _bodies(self) -> Iterator[Body]:
        language = self.language
        for name, judgment in language.judgments.items():
            yield from (of_rule(name, rule, judgment.form.inputs) for rule in judgment.rules)
        for name, function in language.functions.items():
            yield from (
                Body(name, e.patterns, e.guard, [e.body], e.span) for e in function.equations
            )
        for name, traversal in language.traversals.items():
            equations = [traversal.start, *(w.equation for w in traversal.wrappers), traversal.end]
            yield from (Body(name, e.patterns, e.guard, [e.body], e.span) for e in equations)
        for name, owner in language.attributed.items():
            for case in owner.cases:
                values = [equation.value for equation in case.equations]
                yield Body(attributes_relation(name), [case.pattern], case.conditions, values, None)
        for name, meaning in language.meanings.items():
            yield of_rule(name, meaning.rule, -1)
        for claim in language.properties:
            yield Body("", (), (*claim.premises, *claim.conclusion), (), claim.span)
        for example in language.examples:
            yield from (
                of_rule("", rule, 0) for rule in (*example.givens.values(), *example.results)
            )
        yield from (of_rule("", metarule.rule, 0) for metarule in language.metarules)

    def reached(self, *names: str) -> set[str]:
        """What they call, in one step or more."""
        return set().union(*(descendants(n, lambda m: self.calls.get(m, ())) for n in names))

    @cached_property
    def in_semantics(self) -> set[str]:
        return self.reached(*self.language.semantics, *self._attributes)

    @cached_property
    def in_use(self) -> set[str]:
        return self.reached("", *self.language.meanings, *self._attributes)

    @property
    def _attributes(self) -> list[str]:
        return [attributes_relation(sort) for sort in self.language.attributed]

    def is_test(self, judgment: Judgment) -> bool:
        """Whether it only checks its last slot, as subtyping does, and does not compute it."""
        form = judgment.form
        uses = []
        for body in self.bodies:
            known = set(free_names(*body.given))
            for goal in subterms(*body.goals, *body.results):
                if isinstance(goal, Holds) and goal.operator == form.name != body.owner:
                    names = free_names(*goal.args[form.inputs :]).keys()
                    uses.append(bool(names) and names <= known)
                if isinstance(goal, Steps) and goal.operator[0] == form.name:
                    uses.append(False)
                if called(goal):
                    known |= free_names(goal).keys()
        return form.inputs == len(form.slots) or (bool(uses) and all(uses)) or _chains(judgment)


def _chains(judgment: Judgment) -> bool:
    """Whether a premise has the very inputs of its conclusion, as in transitivity."""
    inputs = judgment.form.inputs

    def names(terms: Sequence[Term]) -> list[str | None]:
        return [getattr(term, "name", None) for term in terms[:inputs]]

    return any(
        called(goal) == judgment.form.name
        and None not in names(rule.conclusion)
        and names(goal.children) == names(rule.conclusion)
        for rule in judgment.rules
        for goal in rule.premises
    )
