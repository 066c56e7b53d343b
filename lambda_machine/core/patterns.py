"""Patterns as sets of values: which sort holds them, and whether two of them can meet.

A pattern is a term that only builds data. A variable stands for every value of its sort, and one
that is repeated counts as two, which can only make a pattern seem to match more.
"""

from __future__ import annotations

from collections.abc import Sequence

from grammars.terms.lists import CONS, NIL, List
from grammars.terms.trees import Constructor, Node
from lambda_machine.core import static_sorts
from lambda_machine.core.sorts import ANY_LIST, NOTHING, Built, Sort, list_of
from lambda_machine.core.terms import Build, Const, Name, Term, is_prim


def opened(pattern: Term) -> tuple[Constructor | None, Sequence[Term]]:
    """The constructor at the root of a pattern that is no variable, and the patterns under it.

    A list with items has `CONS`, however it is written. Any other constant has none.
    """
    if isinstance(pattern, Build):
        return pattern.operator, pattern.args
    if isinstance(pattern, Const):
        value = pattern.value
        if type(value) is Node:
            return value.con, [Const(arg) for arg in value.args]
        if type(value) is List and value.size:
            return CONS, [Const(value.front[0]), Const(value.tail())]
    elif is_prim(pattern, "::"):
        return CONS, pattern.children
    elif pattern.children:
        return CONS, [pattern.children[0], pattern.with_children(list(pattern.children[1:]))]
    return None, ()


def root_sort(pattern: Term) -> Sort | None:
    """A sort of all that a pattern matches, from its root alone. A list has none."""
    if isinstance(pattern, Name):
        return pattern.sort
    if isinstance(pattern, Build):
        return static_sorts.of_node(pattern.operator)
    if isinstance(pattern, Const) and type(pattern.value) is not List:
        return static_sorts.of_value(pattern.value)
    return None


def deep_sort(pattern: Term) -> Sort | None:
    """As `root_sort`, but with the sorts of a node's slots and of a list's items too."""
    con, parts = opened(pattern)
    inner = [deep_sort(part) for part in parts]
    if con is CONS:
        return list_of(static_sorts.either([inner[0], static_sorts.element(inner[1])]))
    if con is not None:
        slots = [sort or slot for sort, slot in zip(inner, con.slots, strict=True)]
        return Sort("pattern", [Built(con, tuple(slots))])
    if isinstance(pattern, Const):
        return static_sorts.of_value(pattern.value)
    return list_of(NOTHING) if is_prim(pattern, "list") else root_sort(pattern)


def covering(patterns: Sequence[Term]) -> Sort | None:
    """A sort of all that the patterns match. A caller can test it once, or know it already."""
    constants_last = sorted(patterns, key=lambda pattern: isinstance(pattern, Const))
    return static_sorts.either([root_sort(pattern) for pattern in constants_last], "matching")


def may_match(pattern: Term, sort: Sort | None) -> bool:
    """False only if no value of the sort matches the pattern."""
    if sort is None:
        return True
    if isinstance(pattern, Const):
        return sort.test(pattern.value) is not False
    return sort.meet(ANY_LIST if is_prim(pattern, "::", "list") else root_sort(pattern)) is not None


def disjoint(left: Term, right: Term) -> bool:
    """True only if no value matches both patterns."""
    left, right = _folded(left), _folded(right)
    if isinstance(left, Name):
        return not may_match(right, left.sort)
    if isinstance(right, Name):
        return not may_match(left, right.sort)
    if isinstance(left, Const) and isinstance(right, Const):
        return bool(left.value != right.value)
    (con, parts), (other, other_parts) = opened(left), opened(right)
    if con is None or con is not other:
        return True
    # Binders match up to renaming, so parts that differ say nothing.
    return not con.binds and any(map(disjoint, parts, other_parts))


def _folded(pattern: Term) -> Term:
    return Const(NIL) if is_prim(pattern, "list") and not pattern.children else pattern


def stays_within(pattern: Term, sort: Sort | None) -> bool:
    """Whether all that a pattern matches has a sort.

    A list, or a variable with no sort, is taken to have the sort of its place.
    """
    if sort is None:
        return True
    if isinstance(pattern, Const):
        return sort.test(pattern.value) is True
    if isinstance(pattern, Build):
        shapes = [s for s in sort.shapes if isinstance(s, Built) and s.con is pattern.operator]
        return any(all(map(stays_within, pattern.args, shape.slots)) for shape in shapes)
    return not isinstance(pattern, Name) or pattern.sort is None or pattern.sort.within(sort)
