"""The shapes that sorts are made of, and the built-in sorts.

A `Sort` is a union of shapes. Where a sort is expected, None stands for any value.

Nodes are well formed, since their slots are tested when they are built. So a constructor alone
decides membership in a syntax sort, and only subsets and collections look deeper. Those keep
their verdict on the value, which makes a test inside a loop cost what is new and no more.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property

from grammars.support.frozen import frozen
from grammars.support.patterns import compiled
from grammars.terms.lists import CONS, List
from grammars.terms.trees import (
    Assumed,
    Compound,
    Constructor,
    Kind,
    Node,
    Value,
    is_subsort,
    show,
    tuple_constructor,
)
from grammars.terms.trees import Shape as Shape
from grammars.terms.trees import Sort as Sort
from grammars.terms.trees import Verdict as Verdict
from lambda_machine.core.values import Bool, Float, Map, Set

HOLE = Node(Constructor("hole", 0))
_OLDER_TAGS = 3  # kept beside a new one; few, as each is tested again at every update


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


class _Comparable(Shape):
    """A shape of this module. Inclusion and intersection go by cases on a pair of them."""

    def inner(self) -> Sequence[Sort | None]:
        return children(self)

    def within(self, other: Shape, assumed: Assumed) -> bool:
        return _shape_within(self, other, assumed)

    def meet(self, other: Shape) -> Shape | None:
        return _meet(self, other)


@frozen
class Atom(_Comparable):
    """All integers, all floats, or both Booleans."""

    kind: type

    def covers(self) -> type:
        return self.kind

    def test(self, value: Value) -> Verdict:
        return type(value) is self.kind


@frozen
class StringOf(_Comparable):
    """The strings that match all of some patterns, and none of some others."""

    matching: tuple[str, ...] = ()
    avoiding: tuple[str, ...] = ()

    may_be_name = True

    def covers(self) -> type | None:
        return None if self.matching or self.avoiding else str

    def test(self, value: Value) -> Verdict:
        return (
            type(value) is str
            and all(compiled(pattern).fullmatch(value) for pattern in self.matching)
            and not any(compiled(pattern).fullmatch(value) for pattern in self.avoiding)
        )


@frozen
class Exactly(_Comparable):
    """One integer or string."""

    value: int | str

    def test(self, value: Value) -> Verdict:
        return type(value) is type(self.value) and bool(value == self.value)


@frozen
class Built(_Comparable):
    """The nodes of one constructor; with `children`, only those whose slots have these sorts."""

    con: Constructor
    children: tuple[Sort | None, ...] | None = None

    @property
    def slots(self) -> tuple[Sort | None, ...]:
        return self.con.slots if self.children is None else self.children

    def root(self) -> Constructor:
        return self.con

    def covers(self) -> Constructor | None:
        return self.con if self.children is None else None

    def is_hole(self) -> bool:
        return self == Built(HOLE.con)

    def ways_to_hole(self) -> Sequence[Sort | None]:
        if not self.children or self.con.kind is Kind.TUPLE:
            return ()
        pairs = zip(self.children, self.con.slots, strict=True)
        return [child for child, slot in pairs if child is not slot]

    def test(self, value: Value) -> Verdict:
        if type(value) is not Node or value.con is not self.con:
            return False
        return True if self.children is None else all_of(self.children, value.args)


@frozen(eq=False)
class ListOf(_Comparable):
    """The lists whose items all have one sort. It is also their `ListTag`."""

    element: Sort | None

    @cached_property
    def sort(self) -> Sort:
        return Sort("list", [self])

    @cached_property
    def alone(self) -> tuple[ListOf]:
        """The tags of a list that is known to have just this shape."""
        return (self,)

    def admits(self, item: Value) -> bool:
        return self.element is None or self.element.test(item) is True

    def test(self, value: Value) -> Verdict:
        if type(value) is List:
            if self.element is None or self in value.tags:
                return True
            verdict = all_of([self.element] * value.size, value.parts())
            if verdict:
                value.tags = (self, *value.tags[:_OLDER_TAGS])
            return verdict
        if type(value) is Node and value.con is CONS:
            if self.element is None:  # the tail of `::` is always a list, or an unknown one
                return True
            return False if self.element.test(value.args[0]) is False else None
        return False


@frozen(eq=False)
class SequenceOf(_Comparable):
    """The lists that are these parts in turn: one item of a sort, or any number of them."""

    parts: tuple[tuple[Sort | None, bool], ...]  # (sort of the items, whether it is a run)

    def ways_to_hole(self) -> Sequence[Sort | None]:
        return children(self)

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


@frozen(eq=False)
class TableOf(_Comparable):
    """Maps, or with `kind` Set and no `value`, sets."""

    kind: type[Map] | type[Set]
    key: Sort | None
    value: Sort | None = None

    @cached_property
    def sort(self) -> Sort:
        return Sort("table", [self])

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
            value.tags = (self, *value.tags[:_OLDER_TAGS])
        return verdict


@frozen(eq=False)
class Arrow(_Comparable):
    """Every function: the two sorts are checked at load only."""

    argument: Sort | None
    result: Sort | None

    may_be_name = True  # a function may have captured one

    def test(self, value: Value) -> Verdict:
        return type(value) is Node and value.con.kind is Kind.FUNCTION


@frozen(eq=False)
class Intersection(_Comparable):
    """An intersection that has no simpler form."""

    first: Sort
    second: Sort

    def test(self, value: Value) -> Verdict:
        return all_of((self.first, self.second), (value, value))


def children(shape: Shape) -> Sequence[Sort | None]:
    """The sorts of the parts that a value of this shape holds."""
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


def _shape_within(small: Shape, large: Shape, assumed: Assumed) -> bool:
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
        case ListOf(element), SequenceOf([(run, True)]):
            return is_subsort(element, run, assumed)
        case SequenceOf(parts), SequenceOf(others):
            is_aligned = [is_run for _, is_run in parts] == [is_run for _, is_run in others]
            return is_aligned and _all_within(children(small), children(large), assumed)
        case _, Intersection(first, second):
            return all(
                any(small.within(shape, assumed) for shape in sort.shapes)
                for sort in (first, second)
            )
        case Intersection(first, second), _:
            return any(
                all(shape.within(large, assumed) for shape in sort.shapes)
                for sort in (first, second)
            )
        case TableOf(kind), TableOf(other_kind) if kind is other_kind:
            return _all_within(children(small), children(large), assumed)
        case Arrow(), Arrow():
            return True
        case Built(con), Arrow():
            return con.kind is Kind.FUNCTION
    return False


def _all_within(
    small: Sequence[Sort | None], large: Sequence[Sort | None], assumed: Assumed
) -> bool:
    return all(is_subsort(a, b, assumed) for a, b in zip(small, large, strict=True))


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
FLOAT = Sort("Float", [Atom(Float)])
BOOL = Sort("Bool", [Atom(Bool)])
ID = Sort("Id", [StringOf()])
STR = Sort("Str", [StringOf()])
# By the Python type of their values.
SCALARS: dict[type, Sort] = {int: INT, Float: FLOAT, Bool: BOOL, str: STR}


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
        case Built() as shape if type(value) is Node:
            return list(zip(shape.slots, value.args, strict=True))
        case ListOf(element) as shape if type(value) is Node:
            rest = sort if len(sort.shapes) == 1 else Sort(sort.name, [shape])
            return [(element, value.args[0]), (rest, value.args[1])]
        case ListOf(element) | TableOf(_, _, element) if isinstance(value, Compound):
            return [(element, part) for part in value.parts()]
        case Intersection(first, second):
            return [(first, value), (second, value)]
    return None
