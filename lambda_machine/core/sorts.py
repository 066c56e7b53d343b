"""Sorts as sets of values: membership, inclusion and intersection.

A sort is a union of shapes. Where a sort is expected, None stands for any value.

Nodes are well formed, since their slots are tested when they are built. So a constructor alone
decides membership in a syntax sort, and only subsets and collections look deeper. Those keep
their verdict on the value, which makes a test inside a loop cost what is new and no more.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

from grammars.support.graphs import breadth_first, reach
from grammars.support.patterns import compiled
from grammars.terms.lists import CONS, List
from grammars.terms.trees import Constructor, Kind, Node, Unknown, Value, show, tuple_constructor
from lambda_machine.core.values import Bool, Map, Set

Verdict: TypeAlias = bool | None  # None: it depends on an unknown
HOLE = Node(Constructor("hole", 0))


def test(sort: Sort | None, value: Value) -> Verdict:
    return True if sort is None else sort.test(value)


def all_of(sorts: Iterable[Sort | None], values: Iterable[Value]) -> Verdict:
    verdict: Verdict = True
    for sort, value in zip(sorts, values, strict=True):
        if sort is not None and (found := sort.test(value)) is not True:
            if found is False:
                return False
            verdict = None
    return verdict


class Shape:
    def test(self, value: Value) -> Verdict:
        raise NotImplementedError

    def holds(self, value: Value) -> bool:
        return self.test(value) is True


@dataclass(frozen=True)
class Atom(Shape):
    """All integers, or both Booleans."""

    kind: type

    def test(self, value: Value) -> Verdict:
        return type(value) is self.kind


@dataclass(frozen=True)
class StringOf(Shape):
    """The strings that match all of some patterns, and none of some others."""

    matching: tuple[str, ...] = ()
    avoiding: tuple[str, ...] = ()

    def test(self, value: Value) -> Verdict:
        return (
            type(value) is str
            and all(compiled(pattern).fullmatch(value) for pattern in self.matching)
            and not any(compiled(pattern).fullmatch(value) for pattern in self.avoiding)
        )


@dataclass(frozen=True)
class Exactly(Shape):
    value: int | str

    def test(self, value: Value) -> Verdict:
        return type(value) is type(self.value) and bool(value == self.value)


@dataclass(frozen=True)
class Built(Shape):
    """The nodes of one constructor; with `children`, only those whose slots have these sorts."""

    con: Constructor
    children: tuple[Sort | None, ...] | None = None

    @property
    def slots(self) -> tuple[Sort | None, ...]:
        return self.con.slots if self.children is None else self.children

    def test(self, value: Value) -> Verdict:
        if type(value) is not Node or value.con is not self.con:
            return False
        return True if self.children is None else all_of(self.children, value.args)


@dataclass(frozen=True, eq=False)
class ListOf(Shape):
    element: Sort | None

    def admits(self, item: Value) -> bool:
        return self.element is None or self.element.test(item) is True

    def test(self, value: Value) -> Verdict:
        if type(value) is List:
            if self.element is None or self in value.tags:
                return True
            verdict = all_of([self.element] * value.size, value.parts())
            if verdict:
                value.tags = (self, *value.tags[:3])
            return verdict
        if type(value) is Node and value.con is CONS:
            if self.element is None:  # the tail of `::` is always a list, or an unknown one
                return True
            return False if self.element.test(value.args[0]) is False else None
        return False


@dataclass(frozen=True, eq=False)
class SequenceOf(Shape):
    """The lists that are these parts in turn: one item of a sort, or any number of them."""

    parts: tuple[tuple[Sort | None, bool], ...]  # (sort of the items, whether it is a run)

    def test(self, value: Value) -> Verdict:
        if type(value) is not List:
            return None if type(value) is Node and value.con is CONS else False
        if value.size in self.ends(self.parts, value.parts(), surely=True):
            return True
        return None if value.size in self.ends(self.parts, value.parts(), surely=False) else False

    @staticmethod
    def ends(
        parts: Sequence[tuple[Sort | None, bool]], items: Sequence[Value], surely: bool
    ) -> set[int]:
        """The lengths of the prefixes of `items` that match `parts`."""
        good = (True,) if surely else (True, None)
        ends = {0}
        for sort, is_run in parts:
            after = set(ends) if is_run else set()
            for start in sorted(ends):
                for index in range(start, len(items) if is_run else min(start + 1, len(items))):
                    if index + 1 in after or test(sort, items[index]) not in good:
                        break
                    after.add(index + 1)
            ends = after
        return ends


@dataclass(frozen=True, eq=False)
class TableOf(Shape):
    """Maps, or with `kind` Set and no `value`, sets."""

    kind: type[Map] | type[Set]
    key: Sort | None
    value: Sort | None = None

    @cached_property
    def alone(self) -> tuple[TableOf]:
        """The tags of a table that is known to have just this shape."""
        return (self,)

    def admits(self, key: Value, value: Value) -> bool:
        return (self.key is None or self.key.test(key) is True) and (
            self.value is None or self.value.test(value) is True
        )

    def test(self, value: Value) -> Verdict:
        if type(value) is not self.kind:
            return False
        if self in value.tags:
            return True
        size = len(value.entries)
        sorts = [self.key] * size + [self.value] * size
        verdict = all_of(sorts, [*value.entries, *value.entries.values()])
        if verdict:
            value.tags = (self, *value.tags[:3])
        return verdict


@dataclass(frozen=True, eq=False)
class Arrow(Shape):
    """Every function: the two sorts are checked at load only."""

    argument: Sort | None
    result: Sort | None

    def test(self, value: Value) -> Verdict:
        return type(value) is Node and value.con.kind is Kind.FUNCTION


@dataclass(frozen=True, eq=False)
class Intersection(Shape):
    """An intersection that has no simpler form."""

    first: Sort
    second: Sort

    def test(self, value: Value) -> Verdict:
        return all_of((self.first, self.second), (value, value))


class Sort:
    """Its `alternatives` may be filled in later, for recursion, but not after it is first used."""

    def __init__(self, name: str, alternatives: Iterable[Shape | Sort] = ()) -> None:
        self.name = name
        self.alternatives = list(alternatives)
        self.as_context: Any = None  # what `contexts` has made of it
        self._within: dict[Sort, bool] = {}
        self._meets: dict[Sort, Sort | None] = {}

    def __repr__(self) -> str:
        return self.name

    @cached_property
    def shapes(self) -> tuple[Shape, ...]:
        shapes: dict[Shape, None] = {}
        seen: set[Sort] = set()
        stack: list[Shape | Sort] = [self]
        while stack:
            item = stack.pop()
            if isinstance(item, Shape):
                shapes[item] = None
            elif item not in seen:
                seen.add(item)
                stack.extend(reversed(item.alternatives))
        return tuple(shapes)

    @cached_property
    def whole(self) -> frozenset[object]:
        """The constructors and Python types of which it has every value."""
        return frozenset(
            shape.con
            if isinstance(shape, Built)
            else shape.kind
            if isinstance(shape, Atom)
            else str
            for shape in self.shapes
            if isinstance(shape, Atom)
            or shape == StringOf()
            or (isinstance(shape, Built) and shape.children is None)
        )

    @cached_property
    def _partial(self) -> dict[object, list[Shape]]:
        """The other shapes, by the constructor that they need, or under None."""
        table: dict[object, list[Shape]] = {None: []}
        for shape in self.shapes:
            if isinstance(shape, Built):
                table.setdefault(shape.con, []).append(shape)
            elif not isinstance(shape, Atom) and shape != StringOf():
                table[None].append(shape)
        return table

    def test(self, value: Value) -> Verdict:
        """Reads no binding of an unknown, so that a verdict stays true on every branch."""
        kind = type(value)
        if kind is Node:
            if value.con in self.whole:
                return True
            shapes = self._partial.get(value.con)
            if shapes is not None:
                if value.memo is not None and self in value.memo:
                    known: Verdict = value.memo[self]
                    return known
                verdict = _any_shape(shapes + self._partial[None], value)
                if verdict is not None:
                    value.remember(self, verdict)
                return verdict
        elif kind in self.whole:
            return True
        elif kind is Unknown:
            if value.sort is None:
                return None
            return value.sort.within(self) or (None if value.sort.meet(self) else False)
        return _any_shape(self._partial[None], value)

    def only(self, kind: type) -> Shape | None:
        """Its shape, if it has just one and that is of this class."""
        return self.shapes[0] if len(self.shapes) == 1 and type(self.shapes[0]) is kind else None

    def within(self, other: Sort | None) -> bool:
        """True only if every value of this sort has the other."""
        if other is None or other is self:
            return True
        if other not in self._within:
            self._within[other] = _within(self, other, set())
        return self._within[other]

    def meet(self, other: Sort | None) -> Sort | None:
        """The values of both sorts, or None if there are clearly none."""
        if other is None or self.within(other):
            return self
        if other not in self._meets:
            if other.within(self):
                self._meets[other] = other
            else:
                both = self._meets[other] = Sort(f"{self} and {other}")
                found = [_meet(a, b) for a in self.shapes for b in other.shapes]
                both.alternatives = [shape for shape in found if shape is not None]
                self._meets[other] = both if both.alternatives else None
        return self._meets[other]

    @cached_property
    def nested(self) -> tuple[Sort | None, ...]:
        """This sort and those of all that its values can hold."""
        return tuple(breadth_first([self], _inner_sorts))

    @cached_property
    def may_hold_names(self) -> bool:
        return any(
            sort is None or any(isinstance(shape, StringOf | Arrow) for shape in sort.shapes)
            for sort in self.nested
        )

    @cached_property
    def is_context(self) -> bool:
        """Whether its values have a hole, other than inside a slot that is declared to hold one."""
        return any(Built(HOLE.con) in sort.shapes for sort in reach([self], _undeclared_sorts))


def _inner_sorts(sort: Sort | None) -> list[Sort | None]:
    return [inner for shape in sort.shapes for inner in children(shape)] if sort else []


def _undeclared_sorts(sort: Sort) -> Iterator[Sort]:
    """The sorts in its sequences, and in its nodes where they are not the slot's declared sort."""
    for shape in sort.shapes:
        if isinstance(shape, SequenceOf):
            yield from filter(None, children(shape))
        elif isinstance(shape, Built) and shape.children and shape.con.kind is not Kind.TUPLE:
            pairs = zip(shape.children, shape.con.slots, strict=True)
            yield from (child for child, slot in pairs if child and child is not slot)


def _any_shape(shapes: Sequence[Shape], value: Value) -> Verdict:
    verdict: Verdict = False
    for shape in shapes:
        found = shape.test(value)
        if found:
            return True
        if found is None:
            verdict = None
    return verdict


def children(shape: Shape) -> Sequence[Sort | None]:
    match shape:
        case Built():
            return shape.slots
        case ListOf(element):
            return (element,)
        case SequenceOf(parts):
            return [sort for sort, _ in parts]
        case TableOf(kind, key, value):
            return (key, value) if kind is Map else (key,)
        case Intersection(first, second):
            return first, second
    return ()


def _within(small: Sort | None, large: Sort | None, assumed: set[tuple[Sort, Sort]]) -> bool:
    if large is None or small is large:
        return True
    if small is None:
        return False
    if (small, large) in assumed:
        return True
    assumed.add((small, large))
    found = all(any(_shape_within(a, b, assumed) for b in large.shapes) for a in small.shapes)
    assumed.remove((small, large))
    return found


def _shape_within(small: Shape, large: Shape, assumed: set[tuple[Sort, Sort]]) -> bool:
    match small, large:
        case _ if small == large:
            return True
        case Exactly(value), _:
            return large.holds(value)
        case StringOf(), StringOf():
            return {*large.matching} <= {*small.matching} and {*large.avoiding} <= {*small.avoiding}
        case Built(con), Built(other, inner) if con is other:
            return inner is None or _all_within(children(small), inner, assumed)
        case ((ListOf() | SequenceOf()), ListOf(element)):
            return _all_within(children(small), [element] * len(children(small)), assumed)
        case TableOf(kind), TableOf(other_kind) if kind is other_kind:
            return _all_within(children(small), children(large), assumed)
        case Arrow(), Arrow():
            return True
        case Built(con), Arrow():
            return con.kind is Kind.FUNCTION
    return False


def _all_within(
    small: Sequence[Sort | None], large: Sequence[Sort | None], assumed: set[tuple[Sort, Sort]]
) -> bool:
    return all(_within(a, b, assumed) for a, b in zip(small, large, strict=True))


def _meet(left: Shape, right: Shape) -> Shape | None:
    for small, large in ((left, right), (right, left)):
        if _shape_within(small, large, set()):
            return small
    match left, right:
        case StringOf(), StringOf():
            matching, avoiding = left.matching + right.matching, left.avoiding + right.avoiding
            return None if {*matching} & {*avoiding} else StringOf(matching, avoiding)
        case Built(con), Built(other) if con is other:
            slots = _meet_all(left, right)
            return None if NOTHING in slots else Built(con, slots)
        case ListOf(), ListOf():
            return ListOf(*_meet_all(left, right))
        case TableOf(kind), TableOf(other_kind) if kind is other_kind:
            return TableOf(kind, *_meet_all(left, right))
        case (
            (ListOf() | SequenceOf() | Intersection()),
            (ListOf() | SequenceOf() | Intersection()),
        ):
            return Intersection(Sort("list", [left]), Sort("list", [right]))
    return None


def _meet_all(left: Shape, right: Shape) -> tuple[Sort | None, ...]:
    pairs = zip(children(left), children(right), strict=True)
    return tuple(b if a is None else a.meet(b) or NOTHING for a, b in pairs)


NOTHING = Sort("nothing")
INT = Sort("Int", [Atom(int)])
BOOL = Sort("Bool", [Atom(Bool)])
ID = Sort("Id", [StringOf()])
STR = Sort("Str", [StringOf()])
SCALARS: dict[type, Sort] = {int: INT, Bool: BOOL, str: STR}  # by the Python type of their values


def _name(sort: Sort | None) -> str:
    return "_" if sort is None else sort.name


def list_of(element: Sort | None) -> Sort:
    return Sort(f"List[{_name(element)}]", [ListOf(element)])


ANY_LIST = list_of(None)


def set_of(element: Sort | None) -> Sort:
    return Sort(f"Set[{_name(element)}]", [TableOf(Set, element)])


def map_of(key: Sort | None, value: Sort | None) -> Sort:
    return Sort(f"Map[{_name(key)}, {_name(value)}]", [TableOf(Map, key, value)])


def tuple_of(items: Sequence[Sort | None]) -> Sort:
    name = f"({', '.join(map(_name, items))})"
    return Sort(name, [Built(tuple_constructor(len(items)), tuple(items))])


def arrow(argument: Sort | None, result: Sort | None) -> Sort:
    return Sort(f"{_name(argument)} -> {_name(result)}", [Arrow(argument, result)])


def exactly(value: int | str) -> Sort:
    return Sort(show(value), [Exactly(value)])


def requirements(sort: Sort, value: Value) -> list[tuple[Sort | None, Value]] | None:
    """What the parts of an open value must meet for it to have a sort.

    None if several shapes are still possible, so that there is nothing to do but wait.
    """
    possible = [shape for shape in sort.shapes if shape.test(value) is not False]
    if len(possible) != 1:
        return None
    match possible[0]:
        case Built() as shape:
            return list(zip(shape.slots, value.args, strict=True))
        case ListOf(element) as shape if type(value) is Node:
            rest = sort if len(sort.shapes) == 1 else Sort(sort.name, [shape])
            return [(element, value.args[0]), (rest, value.args[1])]
        case ListOf(element) | TableOf(_, _, element):
            return [(element, part) for part in value.parts()]
        case Intersection(first, second):
            return [(first, value), (second, value)]
    return None
