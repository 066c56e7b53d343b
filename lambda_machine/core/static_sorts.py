"""What is certain about the sort of a result, whatever a signature says. It saves tests."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from grammars.terms.lists import List
from grammars.terms.trees import Constructor, Node, Value
from lambda_machine.core import sorts
from lambda_machine.core.primitives import Primitive
from lambda_machine.core.sorts import NOTHING, Built, ListOf, Sort, TableOf
from lambda_machine.core.values import Map

_EMPTY_LIST = sorts.list_of(NOTHING)


def join(found: Iterable[Sort | None]) -> Sort | None:
    """A sort that includes them all. It is one of them, so that a fixed point is soon reached."""
    widest: Sort | None = NOTHING
    for sort in found:
        if widest is None or sort is None:
            return None
        if not sort.within(widest):
            widest = sort if widest.within(sort) else None
    return widest


def either(found: Sequence[Sort | None], name: str = "") -> Sort | None:
    """A sort of exactly the values that any of them has."""
    members = list(dict.fromkeys(sort for sort in found if sort is not None))
    if None in found:
        return None
    return join(members) or Sort(name or " | ".join(map(str, members)), members)


def within(sort: Sort | None, other: Sort | None) -> bool:
    return other is None or (sort is not None and sort.within(other))


def of_node(constructor: Constructor) -> Sort:
    if constructor.own_sort is None:
        constructor.own_sort = Sort(constructor.name, [Built(constructor)])
    return constructor.own_sort


def of_value(value: Value) -> Sort | None:
    if type(value) is Node:
        return of_node(value.con)
    if type(value) is List and not value.size:
        return _EMPTY_LIST
    return sorts.SCALARS.get(type(value))


def element(sort: Sort | None) -> Sort | None:
    shape = sort.only(ListOf) if sort else None
    return shape.element if shape else None


def table(sort: Sort | None) -> TableOf | None:
    shape = sort.only(TableOf) if sort else None
    return shape if shape and shape.kind is Map else None


def of_primitive(primitive: Primitive, args: Sequence[Sort | None]) -> Sort | None:
    """The sort in its entry, or a narrower one where a collection keeps that of an operand."""
    name = primitive.name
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
        return join(args) or sorts.ANY_LIST
    return primitive.result
