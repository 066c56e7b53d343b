"""Passes over a whole rule, once all its variables are known."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from grammars.support.source import did_you_mean, invalid
from lambda_machine.core.terms import (
    Const,
    Lambda,
    Let,
    Name,
    Scope,
    Term,
    free_names,
    is_prim,
    plain,
    prim,
    rewrite,
    subterms,
)
from semantics.notation.language import (
    All,
    Attributed,
    AttributeOf,
    Collect,
    Each,
    Either,
    Holds,
    Not,
    Test,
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
    terms = [_as_match(term) for term in terms]
    shared = {*outer, *visible(*terms)}

    def unsorted(term: Term) -> Term:
        """A place inside gives no sort to an unknown that stands outside too."""
        is_shared = isinstance(term, Name) and term.name[0] == "?" and term.name in shared
        return replace(term, sort=None) if isinstance(term, Name) and is_shared else term

    def visit(term: Term) -> Term:
        if not isinstance(term, Scope):
            return term.with_children([visit(child) for child in term.children])
        outside = _outside(term)
        inside = scoped(term.args[: len(term.args) - len(outside)], shared)
        local = frozenset(free_names(*inside)) - shared
        inside = tuple([rewrite(part, unsorted) for part in inside])
        return replace(term, args=(*inside, *map(visit, outside)), local=local)

    return tuple([visit(term) for term in terms])


def _as_match(term: Term) -> Term:
    """`T != [[_ -> _]]` asks whether `T` matches, and not whether some arrow differs from it."""
    if isinstance(term, Test) and _has_wildcard(test := term.args[0]):
        match = Unify(None, test.children, span=term.span)
        return match if is_prim(test, "==") else Not(None, (match,), span=term.span)
    if _has_wildcard(term):
        ways = Collect(None, (Const(0), Unify(None, term.children, span=term.span)), span=term.span)
        return term.with_children([prim("len", ways, span=term.span), Const(1)])
    return term.with_children([_as_match(child) for child in term.children])


def _has_wildcard(term: Term) -> bool:
    if not is_prim(term, "==", "!="):
        return False
    names = visible(term).keys() & free_names(term).keys()
    return any(plain(name) == "_" for name in names)


def require_bound(result: Term, binders: Sequence[Term], others: Iterable[str]) -> None:
    """The variables of a function's value come from its patterns and its guard."""
    bound = free_names(*binders)
    for name, variable in free_names(result).items():
        if name not in bound:
            known = [*map(plain, bound), *others]
            hint = did_you_mean(plain(name), known, "bind it in a pattern, a `let` or after `when`")
            raise invalid(variable.span, f"`{plain(name)}` has no value here", hint)


Rooted: TypeAlias = tuple[tuple[Term, ...], tuple[Term, ...]]


class _Root(NamedTuple):
    """A variable whose attributes all come from one evaluation of its tree."""

    subject: Name
    sort: str
    label: str  # its attributes are the variables `label.attribute`
    position: int  # among the goals, after its last supplier


def rooted(
    terms: Sequence[Term],
    goals: Sequence[Term],
    attributed: Mapping[str, Attributed],
    always: str | None = None,
) -> Rooted:
    """Make `e.a` and `e.b` attributes of one root, where a goal supplies an inherited one.

    The attributes of the variable `always` are those of one root in any case.
    """
    if not attributed:
        return tuple(terms), tuple(goals)
    terms, goals = _supplied(terms, goals, attributed, is_nested=False)
    for subject, use in _uses(*terms, *goals):
        if subject.name == always:
            root = _Root(subject, use.operator[0], subject.name, 0)
            return _shared(terms, goals, {subject.name: root}, attributed)
    return terms, goals


def rooted_claim(
    premises: Sequence[Term], conclusion: Sequence[Term], attributed: Mapping[str, Attributed]
) -> Rooted:
    """An attribute that the premises root and the conclusion reads is a variable of the claim."""
    written = free_names(*conclusion)
    conclusion, premises = rooted(conclusion, premises, attributed)
    carried = (free_names(*conclusion).keys() - written.keys()) & visible(*premises).keys()

    def named(term: Term) -> Term:
        if isinstance(term, Name) and term.name in carried:
            return replace(term, name=plain(term.name))
        return term

    conclusion = rooted((), [rewrite(goal, named) for goal in conclusion], attributed)[1]
    return tuple([rewrite(goal, named) for goal in premises]), conclusion


def _uses(*terms: Term) -> Iterator[tuple[Name, AttributeOf]]:
    for term in subterms(*terms):
        if isinstance(term, AttributeOf) and isinstance(subject := term.args[0], Name):
            yield subject, term


def _suppliers(goal: Term, attributed: Mapping[str, Attributed]) -> Iterator[tuple[Name, str]]:
    """The subjects, with their sorts, of the inherited attributes that a goal can bind."""
    for part in goal.children:
        if isinstance(goal, All | Either):
            yield from _suppliers(part, attributed)
        elif isinstance(goal, Unify) and isinstance(part, AttributeOf):
            sort, attribute = part.operator
            if attribute in attributed[sort].inherited and isinstance(part.args[0], Name):
                yield part.args[0], sort


def _supplied(
    terms: Sequence[Term],
    goals: Sequence[Term],
    attributed: Mapping[str, Attributed],
    is_nested: bool = True,
) -> Rooted:
    """Each root goes in the innermost conjunction that has all its uses."""
    inner = {
        name
        for term in subterms(*terms, *goals)
        if isinstance(term, Lambda | Let)
        for name in free_names(term.pattern)
    }
    roots: dict[str, _Root] = {}
    for index, goal in enumerate(goals):
        for subject, sort in _suppliers(goal, attributed):
            others = _uses(*terms, *goals[:index], *goals[index + 1 :])
            is_here = isinstance(goal, Unify) or any(s.name == subject.name for s, _ in others)
            if is_here and subject.name not in inner:
                # A nested root is told from any other of the same subject by where it is written.
                place = f"#{subject.span.start}" if is_nested and subject.span else ""
                roots[subject.name] = _Root(subject, sort, subject.name + place, index + 1)
    terms, goals = _shared(terms, goals, roots, attributed)

    def conjunction(goal: Term, *members: Term) -> tuple[Term, ...]:
        parts = goal.args if isinstance(goal, All) else (goal,)
        members, new = _supplied(members, parts, attributed)
        is_single = len(new) == 1 and not isinstance(goal, All)
        return *members, new[0] if is_single else All(None, new, span=goal.span)

    def visit(term: Term) -> Term:
        match term:
            case All():
                return conjunction(term)[0]
            case Either() | Not():
                return term.with_children([conjunction(goal)[0] for goal in term.args])
            case Each():
                return term.with_children([*conjunction(term.args[0]), *map(visit, term.args[1:])])
            case Collect():
                return term.with_children([*conjunction(term.args[1], term.args[0])])
        return term.with_children([visit(child) for child in term.children])

    return tuple(map(visit, terms)), tuple(map(visit, goals))


def _shared(
    terms: Sequence[Term],
    goals: Sequence[Term],
    roots: Mapping[str, _Root],
    attributed: Mapping[str, Attributed],
) -> Rooted:
    def shared(term: Term) -> Term:
        if isinstance(term, AttributeOf) and isinstance(subject := term.args[0], Name):
            if (root := roots.get(subject.name)) and root.sort == term.operator[0]:
                return attribute_variable(root.label, term.operator[1], term.span)
        return term

    if not roots:
        return tuple(terms), tuple(goals)
    new = [rewrite(goal, shared) for goal in goals]
    for subject, sort, label, index in sorted(roots.values(), key=lambda root: -root.position):
        variables = [attribute_variable(label, a) for a in attributed[sort].attributes]
        new.insert(
            index, Holds(attributes_relation(sort), (subject, *variables), span=subject.span)
        )
    return tuple([rewrite(term, shared) for term in terms]), tuple(new)
