"""What is certain about the sort of a result, whatever a signature says. It saves tests."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from grammars.support.graphs import descendants
from grammars.terms.lists import List
from grammars.terms.trees import Constructor, Kind, Node, Value
from lambda_machine.core import sorts
from lambda_machine.core.primitives import Primitive
from lambda_machine.core.sorts import NOTHING, Built, ListOf, Sort, TableOf
from lambda_machine.core.values import Map

_EMPTY_LIST = sorts.list_of(NOTHING)
_LONGEST_READ = 8  # items of a constant list; a longer one is data, and is tested once and tagged


def join(found: Iterable[Sort | None]) -> Sort | None:
    """A sort that includes them all. It is one of them, so that a fixed point is soon reached."""
    widest: Sort | None = NOTHING
    for sort in found:
        if widest is None or sort is None:
            return None
        if not sort.within(widest):
            widest = sort if widest.within(sort) else None
    return widest


def merged(found: Iterable[Sort | None]) -> Sort | None:
    """As `join`, but it may be a new sort: a union with one shape for lists, and one for tuples."""
    members = [sort for sort in dict.fromkeys(found) if sort is not NOTHING]
    if (widest := join(members)) is not None or None in members:
        return widest
    if any(sort and sort.is_context for sort in members):
        return None  # a context goes into a slot untested, which other values must not
    shapes = list(dict.fromkeys(shape for sort in members if sort for shape in sort.shapes))
    lists = [shape for shape in shapes if isinstance(shape, ListOf)]
    tuples: dict[Constructor, list[Built]] = {}
    for shape in shapes:
        if isinstance(shape, Built) and shape.con.kind is Kind.TUPLE:
            tuples.setdefault(shape.con, []).append(shape)
    kept = [s for s in shapes if not isinstance(s, ListOf) and s.root() not in tuples]
    for con, alike in tuples.items():
        kept.append(Built(con, tuple(map(_inner, zip(*[s.slots for s in alike], strict=True)))))
    if lists:
        kept.append(ListOf(_inner([s.element for s in lists])) if lists[1:] else lists[0])
    return Sort("merged", kept)


def _inner(found: Sequence[Sort | None]) -> Sort | None:
    """`merged`, unless the sorts hold their own kind, where it might never end."""
    members = [sort for sort in found if sort is not None]
    if len(members) < len(found):
        return None
    return join(members) or (either(members) if any(map(_is_nested, members)) else merged(members))


def _is_nested(sort: Sort) -> bool:
    return sort in descendants(sort, _items_and_parts)


def _items_and_parts(sort: Sort) -> list[Sort]:
    shapes = [s for s in sort.shapes if (con := s.root()) is None or con.kind is Kind.TUPLE]
    return [inner for shape in shapes for inner in shape.inner() if inner is not None]


def with_items(items: Sort | None, more: Sequence[Sort | None]) -> Sort | None:
    """The sort of a list of the first sort, once it has more items of the others."""
    old = element(items)
    if old is None or all(within(sort, old) for sort in more):
        return items
    new = merged([old, *more])
    return sorts.ANY_LIST if new is None else sorts.list_of(new)


def slots(sort: Sort | None, con: Constructor) -> Sequence[Sort | None]:
    """The sorts of the slots of a node of this sort and constructor."""
    if sort is NOTHING:
        return [NOTHING] * con.arity
    shape = sort.only(Built) if sort else None
    return shape.slots if shape and shape.con is con else con.slots


def unless_hole(con: Constructor, sorts: Sequence[Sort | None]) -> list[Sort | None]:
    """What is certain of a node's parts. In a frame, a hole stands in for one of them."""
    pairs = enumerate(zip(sorts, con.slots, strict=True))
    return [None if i in con.holes and sort is slot else sort for i, (sort, slot) in pairs]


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
    if type(value) is List:
        items = [of_value(item) for item in value] if _is_short(value) else [None]
        return with_items(_EMPTY_LIST, items)
    return sorts.SCALARS.get(type(value))


def _is_short(items: List) -> bool:
    return items.size < _LONGEST_READ and not any(type(item) is List for item in items)


def element(sort: Sort | None) -> Sort | None:
    shape = sort.only(ListOf) if sort else None
    return shape.element if shape else NOTHING if sort is NOTHING else None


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
        return merged(args) or sorts.ANY_LIST
    if primitive.is_idempotent:
        return merged(args)
    return primitive.result
