"""All the small values of a sort in order, numbered so that any process can start anywhere."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from itertools import accumulate, combinations
from typing import Generic, NamedTuple, TypeVar

from grammars.terms.lists import List
from grammars.terms.trees import Node, Value
from lambda_machine.core.sorts import (
    Atom,
    Built,
    Exactly,
    ListOf,
    SequenceOf,
    Shape,
    Sort,
    StringOf,
    TableOf,
)
from lambda_machine.core.values import FALSE, TRUE, Bool, Float, Map, Set
from semantics.verify.generate.random_values import NUMBERS, Generator

Slots = tuple[Sort | None, ...]
_ATOMS: dict[type, Sequence[Value]] = {
    int: NUMBERS,
    Float: (Float(0.0), Float(1.0), Float(0.5)),
    Bool: (FALSE, TRUE),
}
_LARGEST = 40  # in nodes; only a sort with very few values of each size gets this far
_KEYS = 3  # that a map or a set may have, since each one more doubles their number
Row = tuple[Value, ...]
T = TypeVar("T")


class Space(NamedTuple, Generic[T]):
    """Values that are built only when their number is asked for."""

    length: int
    at: Callable[[int], T]

    def first(self, most: int) -> Iterator[T]:
        return map(self.at, range(min(most, self.length)))


def _listed(values: Sequence[T]) -> Space[T]:
    return Space(len(values), values.__getitem__)


def _joined(spaces: Sequence[Space[T]]) -> Space[T]:
    spaces = [space for space in spaces if space.length]
    starts = [0, *accumulate(space.length for space in spaces)]

    def at(number: int) -> T:
        index = bisect_right(starts, number) - 1
        return spaces[index].at(number - starts[index])

    return spaces[0] if len(spaces) == 1 else Space(starts[-1], at)


def _mapped(space: Space[Row], build: Callable[[Row], Value]) -> Space[Value]:
    return Space(space.length, lambda number: build(space.at(number)))


def _before(first: Space[Value], rest: Space[Row]) -> Space[Row]:
    count = first.length
    return Space(count * rest.length, lambda n: (first.at(n % count), *rest.at(n // count)))


def _table(keys: Sequence[Value], values: Sequence[Value]) -> Map:
    return Map.of(dict(zip(keys, values, strict=True)))


class Enumeration:
    """The values of each sort by size, which counts nodes.

    The numbers are 0, 1 and 2, and there are two names of each kind.
    """

    def __init__(self, generator: Generator) -> None:
        self.generator = generator
        self.of_size, self.rows = cache(self._of_size), cache(self._rows)

    def case(self, slots: Slots, number: int) -> tuple[Value, ...] | None:
        """The row with this number, smaller ones first. None after the last."""
        for size in range(_LARGEST):
            space = self.rows(slots, size)
            if number < space.length:
                return tuple(space.at(number))
            number -= space.length
        return None

    def complete_size(self, slots: Slots, count: int) -> int:
        """The size up to which the first `count` cases are all that there are."""
        largest = 0
        for size in range(_LARGEST):
            length = self.rows(slots, size).length
            if (count := count - length) < 0:
                break
            largest = size if length else largest
        return largest

    def _rows(self, slots: Slots, total: int) -> Space[Row]:
        if not slots:
            return _listed([()] if total == 0 else [])
        sizes = range(1, total - len(slots) + 2)
        rests = [(size, self.rows(slots[1:], total - size)) for size in sizes]
        return _joined([_before(self.of_size(slots[0], n), r) for n, r in rests if r.length])

    def _of_size(self, sort: Sort | None, size: int) -> Space[Value]:
        return _joined([self._of_shape(shape, size) for shape in self.generator.shapes(sort)])

    def _of_shape(self, shape: Shape, size: int) -> Space[Value]:
        match shape:
            case Atom(kind) if size == 1:
                return _listed(_ATOMS[kind])
            case StringOf() if size == 1:
                return _listed(self.generator.texts(shape)[:2])
            case Exactly(value) if size == 1:
                return _listed([value])
            case Built(con):
                return _mapped(self.rows(shape.slots, size - 1), partial(Node, con))
            case ListOf(element):
                return _mapped(self._runs(((element, True),), (), size - 1), List.of)
            case SequenceOf(parts):
                return _mapped(self._runs(parts, (), size - 1), List.of)
            case TableOf(kind, key, value):
                keys = [k for n in (1, 2, 3) for k in self.of_size(key, n).first(_KEYS)][:_KEYS]
                if kind is Set:
                    return _listed([Set.containing(ks) for ks in combinations(keys, size - 1)])
                chosen = [ks for count in range(_KEYS + 1) for ks in combinations(keys, count)]
                rows = [self.rows((value,) * len(ks), size - 1) for ks in chosen]
                pairs = zip(rows, chosen, strict=True)
                return _joined([_mapped(row, partial(_table, ks)) for row, ks in pairs])
        return _listed(())

    def _runs(
        self, parts: Sequence[tuple[Sort | None, bool]], slots: Slots, total: int
    ) -> Space[Row]:
        if not parts:
            return self.rows(slots, total)
        sort, is_run = parts[0]
        counts = range(total - len(slots) + 1) if is_run else [1]
        return _joined([self._runs(parts[1:], slots + (sort,) * n, total) for n in counts])
