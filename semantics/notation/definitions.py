"""One view of a language's definitions, for lint, mutants, coverage, the profile and generation."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from grammars.support.graphs import reach
from lambda_machine.core.terms import Call, Term, subterms
from semantics.notation.language import (
    AttributeOf,
    Change,
    CheckedSpec,
    Definition,
    Equation,
    Function,
    Holds,
    Judgment,
    Rule,
    Steps,
    Style,
    attributes_relation,
)

# An equation's left side ends at the first `=` that is in no quote.
_LEFT_SIDE = re.compile(r"(?:\[\[.*?\]\]|[^=])*", re.DOTALL)


def definitions(language: CheckedSpec) -> list[Definition]:
    """All of them, rules first."""
    found: list[Definition] = []

    def note(definition: Definition) -> Definition:
        found.append(definition)
        return definition

    mapped(language, note)
    return sorted(found, key=lambda definition: definition.style)


def mapped(language: CheckedSpec, change: Change) -> CheckedSpec:
    """The language with each of its definitions changed."""
    shares = tuple(share.map_definitions(change) for share in language.formalisms)
    return replace(language, formalisms=shares)


def of_rule(owner: str, rule: Rule, inputs: int, index: int = 0) -> Definition:
    given, results = rule.conclusion[:inputs], rule.conclusion[inputs:]
    name, label = f"{owner}.{rule.name}", f"{owner} {rule.name}"
    return Definition(
        owner, index, name, Style.RULE, given, rule.premises, results, rule.span, label
    )


def of_equation(owner: str, equation: Equation, index: int, name: str, label: str) -> Definition:
    given, guard, results = equation.patterns, equation.guard, (equation.body,)
    return Definition(
        owner, index, name, Style.EQUATION, given, guard, results, equation.span, label
    )


def as_equation(definition: Definition) -> Equation:
    (body,) = definition.results
    return Equation(definition.given, definition.goals, body, definition.span)


def map_rules(judgment: Judgment, change: Change) -> Judgment:
    form, rules = judgment.form, []
    for index, rule in enumerate(judgment.rules):
        if new := change(of_rule(form.name, rule, form.inputs, index)):
            rules.append(replace(rule, conclusion=(*new.given, *new.results), premises=new.goals))
    return Judgment(form, tuple(rules))


def map_equations(function: Function, change: Change) -> Function:
    owner, equations = function.name, []
    for index, equation in enumerate(function.equations):
        left = equation.span and _LEFT_SIDE.match(equation.span.text)
        label = " ".join(left.group().split()) if left else owner
        name = f"{owner} (equation {index + 1})"
        if new := change(of_equation(owner, equation, index, name, label)):
            equations.append(as_equation(new))
    return replace(function, equations=tuple(equations))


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
    for found in definitions(language):
        below.setdefault(found.owner, set()).update(called(*found.terms), found.also_calls)
    return set(reach(roots, lambda name: below.get(name, ())))
