"""Where a rule has its binders, and what it does with their names."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from grammars.terms.trees import Node, subvalues
from lambda_machine.core.binder_patterns import binder_names, binders_in, scope_names
from lambda_machine.core.primitives import Substitution
from lambda_machine.core.terms import (
    Build,
    Const,
    Name,
    Prim,
    Term,
    free_names,
    is_pattern,
    is_prim,
    is_structure,
    subterms,
)
from semantics.notation.language import All, Unify


def mentions_a_binder(term: Term) -> bool:
    if isinstance(term, Const):
        return any(type(value) is Node and value.con.binds for value in subvalues(term.value))
    return isinstance(term, Build) and term.operator.binds


def flat(goals: Iterable[Term]) -> Iterator[Term]:
    for goal in goals:
        yield from flat(goal.args) if isinstance(goal, All) else [goal]


def outermost_binders(terms: Sequence[Term]) -> Iterator[Build]:
    for term in terms:
        if isinstance(term, Build) and term.operator.binds:
            if is_pattern(term):
                yield term
        elif is_structure(term):
            yield from outermost_binders(term.children)
        elif is_prim(term, "plug"):
            yield from outermost_binders(term.children[1:])


def nested_binders(pattern: Build) -> Iterator[Build]:
    """A pattern, and the binders in it other than in a slot that binds."""
    yield pattern
    sources = {binder.source for binder in pattern.operator.binders}
    rest = [arg for index, arg in enumerate(pattern.args) if index not in sources]
    for inner in outermost_binders(rest):
        yield from nested_binders(inner)


def patterns_binding(name: Name, terms: Sequence[Term]) -> list[Build]:
    """The outermost binders in these terms that have a variable at a binder, at any depth."""
    return [
        pattern
        for pattern in outermost_binders(terms)
        if any(name.name in binder_names(binder) for binder in nested_binders(pattern))
    ]


def plain_names(term: Term) -> list[Term]:
    """The slots that bind, of a binder that has a single name in each."""
    if not (isinstance(term, Build) and term.operator.binds_plain_names):
        return []
    return [term.args[binder.source] for binder in term.operator.binders]


def shared_names(first: Build, own: set[str], *terms: Term) -> set[str]:
    """Those of a pattern's own names that these terms bind around something that it lacks."""
    binders = [binder for outer in outermost_binders(terms) for binder in nested_binders(outer)]
    variables = free_names(first).keys()
    return own & {n for b in binders if not scope_names(b) <= variables for n in binder_names(b)}


def equated(*goals: Term) -> Iterator[tuple[Term, Term]]:
    """The two sides of each `=` at any depth, both ways round. Tuples go part by part."""
    pending = [(goal.args[0], goal.args[1]) for goal in subterms(*goals) if isinstance(goal, Unify)]
    for left, right in pending:
        if isinstance(left, Build) and isinstance(right, Build) and not left.operator.binds:
            pending += zip(left.args, right.args, strict=False)
        else:
            yield from [(left, right), (right, left)]


def hiding_names(binders: Sequence[Build], terms: Sequence[Term]) -> dict[Term, list[Term]]:
    """For each of some nested binders, the inner names that must not be the same as its own.

    `[[fn x => fn y => e]]` reads `fn a => fn a => a` with one name twice. That does no harm unless
    the rule, which is `terms`, substitutes for `x` or moves its binder inside that of `y`.
    """
    found: dict[Term, list[Term]] = {}
    for outer in binders:
        names = plain_names(outer)
        below = [binder for binder in nested_binders(outer) if binder is not outer]
        inner = [name for binder in below for name in plain_names(binder)]
        variables = [name.name for name in names if isinstance(name, Name)]
        if len(set(variables)) < len(variables):  # `[[rec f f => e]]` asks for one name twice
            continue
        if len(names) > 1 and _is_reopened(names[0], names[1:], terms):
            found[outer] = [outer]
        elif inner and any(_is_reopened(name, inner, terms) for name in names):
            found[outer] = inner
    return found


def _is_reopened(name: Term, inner: Sequence[Term], terms: Sequence[Term]) -> bool:
    """Whether a name is substituted for or bound inside these, and is never looked at."""
    if not isinstance(name, Name):
        return False
    places = [t for t in subterms(*terms) if isinstance(t, Name) and t.name == name.name]
    keys = [
        key
        for term in subterms(*terms)
        if isinstance(term, Prim) and isinstance(term.operator, Substitution)
        for key in subterms(term.args[1])
    ]
    binders = list(binders_in(*terms))
    if not set(places) <= {*keys, *(n for binder in binders for n in plain_names(binder))}:
        return False
    around = [binder for binder in binders if binder_names(binder) & free_names(*inner).keys()]
    moved = {n for b in around for below in binders_in(*b.args) for n in binder_names(below)}
    return name.name in moved or not set(places).isdisjoint(keys)


def outside_binders(term: Term) -> set[str]:
    """The variables of a pattern, but for those at or under a binder of their own."""
    if isinstance(term, Name):
        return {term.name}
    names = {name for child in term.children for name in outside_binders(child)}
    return names - binder_names(term) if isinstance(term, Build) else names


def given_before(pattern: Build, inputs: Sequence[Term]) -> set[str]:
    """The inputs are matched from left to right, and before any premise."""
    names: set[str] = set()
    for term in subterms(*inputs):
        if term is pattern:
            break
        if isinstance(term, Name):
            names.add(term.name)
    return names
