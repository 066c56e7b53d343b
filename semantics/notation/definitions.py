"""The rules, equations and attribute cases of a language, seen alike."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from grammars.support.graphs import reach
from grammars.support.source import Span
from lambda_machine.core.terms import Call, Term, subterms
from semantics.notation.language import (
    AttributeOf,
    Case,
    CheckedSpec,
    Equation,
    Holds,
    Rule,
    Steps,
    attributes_relation,
)

Definition: TypeAlias = Rule | Equation | Case


@dataclass(frozen=True)
class Unit:
    """`owner` names its relation, and `index` is its place there."""

    owner: str
    index: int
    definition: Definition

    @property
    def span(self) -> Span | None:
        return self.definition.span

    @property
    def name(self) -> str:
        match self.definition:
            case Rule(name):
                return f"{self.owner}.{name}"
            case Case(production=production):
                return f"{self.owner} for {production}"
        return f"{self.owner} (equation {self.index + 1})"

    @property
    def goals(self) -> tuple[Term, ...]:
        found = self.definition
        if isinstance(found, Case):
            return found.conditions
        return found.premises if isinstance(found, Rule) else found.guard

    def with_goals(self, goals: Sequence[Term]) -> Definition:
        found = self.definition
        if isinstance(found, Case):
            return replace(found, conditions=tuple(goals))
        if isinstance(found, Rule):
            return replace(found, premises=tuple(goals))
        return replace(found, guard=tuple(goals))

    @property
    def terms(self) -> tuple[Term, ...]:
        found = self.definition
        if isinstance(found, Case):
            return found.pattern, *(equation.value for equation in found.equations), *self.goals
        if isinstance(found, Rule):
            return *found.conclusion, *self.goals
        return *found.patterns, found.body, *self.goals


def units(language: CheckedSpec) -> list[Unit]:
    groups: list[tuple[str, Sequence[Definition]]] = [
        *((name, judgment.rules) for name, judgment in language.judgments.items()),
        *((name, function.equations) for name, function in language.functions.items()),
        *((attributes_relation(name), owner.cases) for name, owner in language.attributed.items()),
    ]
    return [Unit(owner, *entry) for owner, group in groups for entry in enumerate(group)]


def changed(
    language: CheckedSpec, changes: Mapping[tuple[str, int], Definition | None]
) -> CheckedSpec:
    """With other definitions at some places, by owner and index. None takes one out."""

    def new(owner: str, group: Sequence[Definition]) -> tuple[Any, ...]:
        found = [changes.get((owner, index), old) for index, old in enumerate(group)]
        return tuple(definition for definition in found if definition is not None)

    return replace(
        language,
        judgments={n: replace(j, rules=new(n, j.rules)) for n, j in language.judgments.items()},
        functions={
            n: replace(f, equations=new(n, f.equations)) for n, f in language.functions.items()
        },
        attributed={
            n: replace(a, cases=new(attributes_relation(n), a.cases))
            for n, a in language.attributed.items()
        },
    )


def called(*terms: Term) -> Iterator[str]:
    for term in subterms(*terms):
        if isinstance(term, Holds | Call):
            yield term.operator
        elif isinstance(term, Steps):
            yield term.operator[0]
        elif isinstance(term, AttributeOf):
            yield attributes_relation(term.operator[0])


def used_by(language: CheckedSpec, roots: Iterable[str]) -> set[str]:
    """These judgments, functions or semantics, and all that they may call."""
    below = {
        n: set(called(*m.rule.conclusion, *m.rule.premises)) for n, m in language.meanings.items()
    }
    for unit in units(language):
        callees = below.setdefault(unit.owner, set())
        callees.update(called(*unit.terms))
        if isinstance(unit.definition, Case):
            callees.update(attributes_relation(child.sort) for child in unit.definition.children)
    return set(reach(roots, lambda name: below.get(name, ())))
