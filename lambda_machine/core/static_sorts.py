"""What is certain about the sort of a result, whatever a signature says. It saves tests."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from grammars.terms.lists import List
from grammars.terms.trees import Constructor, Node, Value
from lambda_machine.core import sorts
from lambda_machine.core.primitives import Primitive
from lambda_machine.core.sorts import BOOL, INT, NOTHING, STR, Built, ListOf, Sort, TableOf
from lambda_machine.core.terms import Build, Const, Name, Term
from lambda_machine.core.values import Bool, Map

_RESULTS = {
    **dict.fromkeys(["+", "-", "*", "/", "%", "negate", "len", "int"], INT),
    **dict.fromkeys(["<", "<=", ">", ">=", "==", "!=", "not", "has", "is"], BOOL),
    **{"str": STR, "fresh": STR, "error": NOTHING},
}
_EMPTY_LIST, _ANY_LIST = sorts.list_of(NOTHING), sorts.list_of(None)


def join(found: Iterable[Sort | None]) -> Sort | None:
    """A sort that includes them all. It is one of them, so that a fixed point is soon reached."""
    widest: Sort | None = NOTHING
    for sort in found:
        if widest is None or sort is None:
            return None
        if not sort.within(widest):
            widest = sort if widest.within(sort) else None
    return widest


def within(sort: Sort | None, other: Sort | None) -> bool:
    return other is None or (sort is not None and sort.within(other))


def of_node(constructor: Constructor) -> Sort:
    if constructor.own_sort is None:
        constructor.own_sort = Sort(constructor.name, [Built(constructor)])
    sort: Sort = constructor.own_sort
    return sort


def of_value(value: Value) -> Sort | None:
    if type(value) is Node:
        return of_node(value.con)
    if type(value) is List and not value.size:
        return _EMPTY_LIST
    return {int: INT, str: STR, Bool: BOOL}.get(type(value))


def covering(patterns: Sequence[Term]) -> Sort | None:
    """A sort of all that the patterns match. A caller can test it once, or know it already."""
    found = [
        p.sort if isinstance(p, Name) else of_node(p.operator) if isinstance(p, Build) else None
        for p in patterns
        if not isinstance(p, Const)
    ]
    found += [
        None if type(p.value) is List else of_value(p.value)
        for p in patterns
        if isinstance(p, Const)
    ]
    members = [sort for sort in found if sort is not None]
    return join(found) or (Sort("matching", members) if len(members) == len(found) else None)


def element(sort: Sort | None) -> Sort | None:
    shape = sort.only(ListOf) if sort else None
    return shape.element if isinstance(shape, ListOf) else None


def table(sort: Sort | None) -> TableOf | None:
    shape = sort.only(TableOf) if sort else None
    return shape if isinstance(shape, TableOf) and shape.kind is Map else None


def of_primitive(primitive: Primitive, args: Sequence[Sort | None]) -> Sort | None:
    name = primitive.name
    if name in _RESULTS:
        return _RESULTS[name]
    if name == "lookup":
        entries = table(args[0])
        return entries.value if entries else element(args[0])
    if name == "update" and (entries := table(args[0])):
        return args[0] if within(args[1], entries.key) and within(args[2], entries.value) else None
    if name in ("::", "update"):
        whole, item = (args[1], args[0]) if name == "::" else (args[0], args[2])
        if element(whole) and within(item, element(whole)):
            return whole
    if name == "++" and all(arg and arg.only(ListOf) for arg in args):
        return join(args) or _ANY_LIST
    return _ANY_LIST if name in ("list", "::", "keys", "free") else None
