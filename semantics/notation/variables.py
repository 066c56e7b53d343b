"""Passes over a whole rule, once all its variables are known."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from grammars.source import did_you_mean, invalid
from lambda_machine.terms import (
    Lambda,
    Let,
    Name,
    Scope,
    Term,
    free_names,
    plain,
    rewrite,
    subterms,
)
from semantics.notation.language import (
    Attributed,
    AttributeOf,
    Each,
    Holds,
    Unify,
    attribute_variable,
    attributes_relation,
)


def visible(*terms: Term) -> dict[str, Name]:
    """The variables that stand outside every `not`, `each` and comprehension."""
    found: dict[str, Name] = {}
    pending = list(reversed(terms))
    while pending:
        term = pending.pop()
        if isinstance(term, Name):
            found.setdefault(term.name, term)
        pending += reversed(_outside(term))
    return found


def _outside(term: Term) -> Sequence[Term]:
    if isinstance(term, Each):
        return term.args[1 + term.operator :]
    return () if isinstance(term, Scope) else term.children


def scoped(terms: Sequence[Term], outer: Iterable[str] = ()) -> tuple[Term, ...]:
    """Give each `not`, `each` and comprehension the variables that stand nowhere around it."""
    shared = {*outer, *visible(*terms)}

    def visit(term: Term) -> Term:
        if not isinstance(term, Scope):
            return term.with_children([visit(child) for child in term.children])
        outside = _outside(term)
        inside = scoped(term.args[: len(term.args) - len(outside)], shared)
        local = frozenset(free_names(*inside)) - shared
        return replace(term, args=(*inside, *map(visit, outside)), local=local)

    return tuple([visit(term) for term in terms])


def require_bound(result: Term, binders: Sequence[Term], others: Iterable[str]) -> None:
    """The variables of a function's value come from its patterns and its guard."""
    bound = free_names(*binders)
    for name, variable in free_names(result).items():
        if name not in bound:
            known = [*map(plain, bound), *others]
            hint = did_you_mean(plain(name), known, "bind it in a pattern, a `let` or after `when`")
            raise invalid(variable.span, f"`{plain(name)}` has no value here", hint)


def rooted(
    terms: Sequence[Term],
    goals: Sequence[Term],
    attributed: Mapping[str, Attributed],
    always: str | None = None,
) -> tuple[tuple[Term, ...], tuple[Term, ...]]:
    """Make `e.a` and `e.b` attributes of one root, where a goal supplies an inherited one.

    The attributes of the variable `always` are those of one root in any case.
    """
    inner = {
        name
        for term in subterms(*terms, *goals)
        if isinstance(term, Lambda | Let)
        for name in free_names(term.pattern)
    }
    roots: dict[str, tuple[Name, str, int]] = {}  # subject -> it, its sort, its last supplier
    for index, goal in enumerate(goals):
        for side in goal.args if isinstance(goal, Unify) else ():
            if isinstance(side, AttributeOf) and isinstance(subject := side.args[0], Name):
                sort, attribute = side.operator
                if attribute in attributed[sort].inherited and subject.name not in inner:
                    roots[subject.name] = subject, sort, index + 1
    for term in subterms(*terms, *goals):
        if isinstance(term, AttributeOf) and isinstance(subject := term.args[0], Name):
            if subject.name == always:
                roots.setdefault(subject.name, (subject, term.operator[0], 0))

    def shared(term: Term) -> Term:
        if isinstance(term, AttributeOf) and isinstance(subject := term.args[0], Name):
            if subject.name in roots and roots[subject.name][1] == term.operator[0]:
                return attribute_variable(subject.name, term.operator[1], term.span)
        return term

    if not roots:
        return tuple(terms), tuple(goals)
    new = [rewrite(goal, shared) for goal in goals]
    for subject, sort, index in sorted(roots.values(), key=lambda root: -root[2]):
        variables = [attribute_variable(subject.name, a) for a in attributed[sort].attributes]
        new.insert(
            index, Holds(attributes_relation(sort), (subject, *variables), span=subject.span)
        )
    return tuple([rewrite(term, shared) for term in terms]), tuple(new)
