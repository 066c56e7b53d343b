"""Whether some rules can tell apart two terms that differ only in their bound names.

If they cannot, tables, cycle checks and the merging of results may take such terms for one. The
answer errs on the safe side: a "yes" only costs work.

Rules are blind to spelling if nothing that depends on a bound name leaves its binder. So each
variable is *tainted* by the binders under which it stands in any pattern of its clause. A goal
spreads the taint among its variables, and only substituting for the name removes it. If every
variable of the head then stands under all the binders that taint it, renaming the inputs renames
the outputs alike, provided that the goals treat all names alike.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from grammars.support.graphs import reach
from grammars.terms.names import strings_in
from lambda_machine.core.patterns import may_match
from lambda_machine.core.primitives import NameUse, Plug, Substitution
from lambda_machine.core.sorts import INT, STR, Built, Sort
from lambda_machine.core.terms import Build, Const, Name, Term, subterms
from semantics.logic.clauses import Clause, Compute, Goal, Relation, SubSearch, per_relation


class _Facts(NamedTuple):
    """What one clause does with bound names."""

    shows_names: bool  # it lets a bound name be seen, whatever it calls
    opens_scopes: bool  # it hands a goal a term whose bound name is now free
    tells_names: bool  # it treats some names unlike others


@per_relation
def sees_names(relation: Relation) -> bool:
    """Whether a search of it may depend on how a bound name is spelt."""
    relations = reach([relation], _may_call)
    facts = [fact for each in relations for fact in _facts_of(each)]
    return (
        any(each.foreign for each in relations)
        or any(fact.shows_names for fact in facts)
        or (any(f.opens_scopes for f in facts) and any(f.tells_names for f in facts))
    )


def may_hold_binders(sort: Sort | None) -> bool:
    return sort is None or None in sort.nested or _has_binders(sort)


def may_be_spelt(clause: Clause, names: Iterable[str]) -> list[str]:
    """Those of its variables whose sorts have terms with binders."""
    return [name for name in names if (sort := clause.sorts[name]) and _has_binders(sort)]


@lru_cache(maxsize=256)
def _has_binders(sort: Sort) -> bool:
    shapes = [shape for inner in sort.nested if inner for shape in inner.shapes]
    return any(isinstance(shape, Built) and shape.con.binds for shape in shapes)


@per_relation
def _facts_of(relation: Relation) -> list[_Facts]:
    return [_facts(clause) for clause in relation.clauses]


def _may_call(relation: Relation) -> list[Relation]:
    goals = [goal for clause in relation.clauses for goal in clause.body]
    primitives = [goal.primitive for goal in goals if isinstance(goal, Compute)]
    searched = [p.relation for p in primitives if isinstance(p, SubSearch)]
    functions = [each for each in (relation.applies or {}).values() if each.waits]
    return [*relation.callees, *searched, *functions]


def _facts(clause: Clause) -> _Facts:
    """Spread the taint of the binders through a clause, and see where it ends up."""
    uses = {_name_use(clause, goal) for goal in clause.body if isinstance(goal, Compute)}
    terms = [
        *clause.head,
        *(arg for goal in clause.body if not _is_error(goal) for arg in goal.args),
    ]
    has_text = any(isinstance(t, Const) and strings_in(t.value) for t in subterms(*terms))

    head = [pair for term in clause.head for pair in _occurrences(clause, term, frozenset())]
    goals = [(goal, list(_in_goal(clause, goal))) for goal in clause.body if not _is_error(goal)]
    taint: dict[str, frozenset[str]] = defaultdict(frozenset)
    for name, around in (*head, *(pair for _, pairs in goals for pair in pairs)):
        taint[name] |= around
    opens_scopes, before = False, None
    while before != taint:
        before = dict(taint)
        for _, pairs in goals:
            loose = frozenset[str]().union(*[taint[name] - around for name, around in pairs])
            opens_scopes |= bool(loose)
            for name, _ in pairs:
                taint[name] |= loose
    escapes = any(taint[name] - around for name, around in head)
    return _Facts(
        escapes or NameUse.SHOWS_NAMES in uses,
        opens_scopes,
        has_text or NameUse.READS_NAMES in uses,
    )


def _name_use(clause: Clause, goal: Compute) -> NameUse:
    """That of its entry, but for those that the taint follows, and for `x[0]` on a name."""
    if isinstance(goal.primitive, SubSearch | Plug | Substitution):
        return NameUse.EQUIVARIANT
    if goal.primitive.name == "lookup":
        table, key = map(clause.with_sorts, goal.args[:2])
        if may_match(table, STR) and may_match(key, INT):
            return NameUse.READS_NAMES
    return goal.primitive.names


def _is_error(goal: Goal) -> bool:
    return isinstance(goal, Compute) and goal.primitive.name == "error"


def _in_goal(clause: Clause, goal: Goal) -> Iterator[tuple[str, frozenset[str]]]:
    """Substituting for a name binds it, and so does a context whose hole may be under a binder."""
    primitive = goal.primitive if isinstance(goal, Compute) else None
    binder, inside = None, range(0)
    if isinstance(primitive, Substitution):
        binder, inside = goal.args[1], range(2)
    elif isinstance(primitive, Plug) and _reaches_under_binders(primitive.context):
        binder, inside = goal.args[0], range(2)
    for index, arg in enumerate(goal.args):
        around = [binder.name] if isinstance(binder, Name) and index in inside else []
        yield from _occurrences(clause, arg, frozenset(around))


def _reaches_under_binders(context: Sort) -> bool:
    shapes = [shape for sort in context.nested if sort for shape in sort.shapes]
    return any(
        (slot := shape.slots[index]) is not None and slot is not shape.con.slots[index]
        for shape in shapes
        if isinstance(shape, Built) and Sort("", [shape]).is_context
        for binder in shape.con.binders
        for index in binder.scopes
    )


def _occurrences(
    clause: Clause, term: Term, around: frozenset[str]
) -> Iterator[tuple[str, frozenset[str]]]:
    """Each variable that can hold a name, with the variables of the binders around it."""
    if isinstance(term, Name):
        if (sort := clause.sorts[term.name]) is None or sort.may_hold_names:
            yield term.name, around
        return
    for index, child in enumerate(term.children):
        yield from _occurrences(clause, child, around | _bound_in(term, index))


def _bound_in(term: Term, index: int) -> frozenset[str]:
    if not isinstance(term, Build):
        return frozenset()
    found: set[str] = set()
    for binder in term.operator.binders:
        if index == binder.source or index in binder.scopes:
            source = subterms(term.args[binder.source])
            found |= {part.name for part in source if isinstance(part, Name)}
    return frozenset(found)
