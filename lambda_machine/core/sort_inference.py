"""What can be said about sorts at load. None means that nothing is known."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from grammars.terms.trees import Constructor
from lambda_machine.core.sorts import (
    Arrow,
    Built,
    ListOf,
    SequenceOf,
    Shape,
    Sort,
    TableOf,
    children,
)
from lambda_machine.core.values import Map


class Guessed(Sort):
    """The sort of a collection that nobody declared, read off its items. An update widens it."""


def guessed(sort: Sort, *sources: Sort | None) -> Sort:
    """The sort of a new collection, which is a guess unless it extends a declared one."""
    is_declared = any(source and not isinstance(source, Guessed) for source in sources)
    return sort if is_declared else Guessed(sort.name, [sort])


def union(sorts: Iterable[Sort | None]) -> Sort | None:
    distinct = list(dict.fromkeys(sorts))
    members = [sort for sort in distinct if sort is not None]
    if not members or None in distinct:
        return None
    declared_first = sorted(members, key=lambda sort: isinstance(sort, Guessed))
    widest = next((a for a in declared_first if all(b.within(a) for b in members)), None)
    kind = Guessed if isinstance(declared_first[-1], Guessed) else Sort
    return widest or kind(" or ".join(dict.fromkeys(s.name for s in members)), members)


def clash(left: Sort | None, right: Sort | None, depth: int = 3) -> bool:
    """Whether no value has both sorts, but for empty collections, which would hide every error."""
    if left is None or right is None or left is right or not depth:
        return False
    if not left.whole.isdisjoint(right.whole):
        return False
    return all(_shapes_clash(a, b, depth) for a in left.shapes for b in right.shapes)


def _shapes_clash(left: Shape, right: Shape, depth: int) -> bool:
    if isinstance(left, ListOf | SequenceOf) and isinstance(right, ListOf | SequenceOf):
        return clash(union(children(left)), union(children(right)), depth - 1)
    if isinstance(left, TableOf) and isinstance(right, TableOf):
        pairs = zip(children(left), children(right), strict=False)
        return left.kind is not right.kind or any(clash(a, b, depth - 1) for a, b in pairs)
    if isinstance(left, Built) and isinstance(right, Built):
        pairs = zip(left.slots, right.slots, strict=False)
        return left.con is not right.con or any(clash(a, b, depth - 1) for a, b in pairs)
    if isinstance(left, Built) or isinstance(right, Built):
        return True
    return Sort("", [left]).meet(Sort("", [right])) is None


def shapes(sort: Sort | None, *kinds: type) -> list[Shape]:
    return [shape for shape in sort.shapes if isinstance(shape, kinds)] if sort else []


def is_only(sort: Sort | None, *kinds: type) -> bool:
    return sort is not None and len(shapes(sort, *kinds)) == len(sort.shapes)


def element(sort: Sort | None) -> Sort | None:
    """The sort of a list's items, or a set's."""
    lists = shapes(sort, ListOf, SequenceOf)
    sets = [s for s in shapes(sort, TableOf) if isinstance(s, TableOf) and s.kind is not Map]
    return union(child for shape in (*lists, *sets) for child in children(shape))


def entry(sort: Sort | None) -> tuple[Sort | None, Sort | None]:
    """The sorts of a map's keys and values."""
    maps = [s for s in shapes(sort, TableOf) if isinstance(s, TableOf) and s.kind is Map]
    return union(shape.key for shape in maps), union(shape.value for shape in maps)


def slots(sort: Sort | None, constructor: Constructor) -> Sequence[Sort | None]:
    built = [s for s in shapes(sort, Built) if isinstance(s, Built) and s.con is constructor]
    return [union(shape.slots[index] for shape in built) for index in range(constructor.arity)]


def sides(sort: Sort | None) -> tuple[Sort | None, Sort | None]:
    """The sorts of a function's argument and result."""
    arrows = [shape for shape in shapes(sort, Arrow) if isinstance(shape, Arrow)]
    return union(a.argument for a in arrows), union(a.result for a in arrows)
