"""Values that are partly known, and the Python expressions that build them at run time."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

from grammars.terms.lists import CONS, List
from grammars.terms.trees import Constructor, Node, Value
from lambda_machine.compiler.emitter import Module
from lambda_machine.compiler.operands import Operand, tags_of
from lambda_machine.compiler.runtime import extended
from lambda_machine.core import sorts, static_sorts
from lambda_machine.core.sorts import BOOL, ListOf, Sort, TableOf
from lambda_machine.core.values import FALSE, TRUE, Map, identical

MAX_KEYS = 200  # of a map whose entries are kept apart, as locals
VARIABLE = re.compile("ǂ[0-9]+ǂ")  # a mark that no string can hold, since strings are ASCII
_ANY_LIST, _ANY_MAP = sorts.list_of(None), sorts.map_of(None, None)


@dataclass(frozen=True, eq=False)
class Known:
    """A value that is wholly known now."""

    value: Value


@dataclass(frozen=True)
class Dynamic:
    """A variable of the residual program. One of sort Bool holds a Python `bool`.

    In a table it `may_be_absent`, and then holds None.
    """

    code: str
    sort: Sort | None = None
    may_be_absent: bool = False

    @property
    def is_bool(self) -> bool:
        return self.sort is BOOL


@dataclass(frozen=True, eq=False)
class PartialNode:
    """A node, or with `CONS` a list, of which some part is not known."""

    con: Constructor
    parts: tuple[PartialValue, ...]

    @cached_property
    def size(self) -> int:
        return 1 + sum(map(size_of, self.parts))

    @cached_property
    def sort(self) -> Sort | None:
        if self.con is not CONS:
            return static_sorts.of_node(self.con)
        rest = sort_of(self.parts[1])
        element = static_sorts.element(rest)
        return rest if element and is_sure_of(self.parts[0], element) else _ANY_LIST


@dataclass(frozen=True, eq=False)
class Table:
    """A map with these entries, over those of `base` if it has one. It is sure to have `sort`."""

    entries: Mapping[Value, PartialValue]
    base: Dynamic | None = None
    sort: Sort | None = None

    @cached_property
    def size(self) -> int:
        return 1 + sum(map(size_of, self.entries.values()))


PartialValue: TypeAlias = Known | Dynamic | PartialNode | Table


def size_of(value: PartialValue) -> int:
    """The parts of the expression that would build it, where what is shared is written again."""
    return value.size if isinstance(value, PartialNode | Table) else 1


def _present(entries: dict[Value, Value | None]) -> dict[Value, Value]:
    return {key: value for key, value in entries.items() if value is not None}


def sort_of(value: PartialValue) -> Sort | None:
    if isinstance(value, Known):
        return _sort_of_known(value.value)
    if isinstance(value, Dynamic):
        return value.sort
    if isinstance(value, Table):
        return value.sort or _ANY_MAP
    return value.sort


def _sort_of_known(value: Value) -> Sort | None:
    """A collection has the sort that it was last tested for."""
    if (type(value) is List and value.size) or type(value) is Map:
        tag = value.tags[0] if value.tags else None
        if isinstance(tag, ListOf | TableOf):
            return tag.sort
        return _ANY_LIST if type(value) is List else _ANY_MAP
    return static_sorts.of_value(value)


def is_sure_of(value: PartialValue, sort: Sort | None) -> bool:
    if isinstance(value, Known):
        return sorts.test(sort, value.value) is True
    return static_sorts.within(sort_of(value), sort)


def with_sort(value: PartialValue, sort: Sort | None) -> PartialValue:
    """A value that has passed a sort test. A map that is not built remembers that."""
    if isinstance(value, Table) and value.sort is None and static_sorts.table(sort):
        return replace(value, sort=sort)
    return value


def shell(con: Constructor, parts: tuple[PartialValue, ...]) -> PartialValue:
    values = [part.value for part in parts if isinstance(part, Known)]
    return Known(con.build(tuple(values))) if len(values) == len(parts) else PartialNode(con, parts)


def opened(value: PartialValue) -> PartialValue:
    """A known node, list or map with its outermost layer laid open."""
    if isinstance(value, Known):
        known = value.value
        if type(known) is Node:
            return PartialNode(known.con, tuple(map(Known, known.args)))
        if type(known) is List and known.size:
            return PartialNode(CONS, (Known(known.front[0]), Known(known.tail())))
        if type(known) is Map and len(known.entries) <= MAX_KEYS:
            entries = {key: Known(known.entries[key]) for key in known.sorted_keys()}
            return Table(entries, None, _sort_of_known(known) if known.tags else None)
    if isinstance(value, Dynamic) and static_sorts.table(value.sort) and not value.may_be_absent:
        return Table({}, value, value.sort)
    return value


def _base_sort(table: Table) -> Sort | None:
    shape = static_sorts.table(table.base.sort) if table.base else None
    return shape.value if shape else None


class Residual:
    """The variables and constants of the program that is being written."""

    def __init__(self, note: Callable[[Value], None]) -> None:
        """`note` is told of each known value that the program will hold."""
        self.module, self.note = (
            Module(extended=extended, present=_present, id=id, rounds=0, at=0),
            note,
        )
        self.hints: dict[str, str] = {}

    def variable(self, hint: str, sort: Sort | None = None, may_be_absent: bool = False) -> Dynamic:
        code = f"ǂ{len(self.hints)}ǂ"
        self.hints[code] = hint
        return Dynamic(code, sort, may_be_absent)

    def boxed(self, value: PartialValue) -> str:
        """An expression for the value, as the rest of the machine expects it."""
        if isinstance(value, Known):
            self.note(value.value)
            return self.module.constant(value.value)
        if isinstance(value, Dynamic):
            if not value.is_bool:
                return value.code
            absent = f"None if {value.code} is None else " if value.may_be_absent else ""
            return f"({absent}TRUE if {value.code} else FALSE)"
        if isinstance(value, Table):
            return self._boxed_table(value)
        if value.con is not CONS:
            parts = "".join(f"{self.boxed(part)}, " for part in value.parts)
            return f"ground_node({self.module.constant(value.con, value.con.name)}, ({parts}))"
        items, tags = "", tags_of(self.module, sort_of(value))
        while isinstance(value, PartialNode) and value.con is CONS:
            items, value = f"{items}{self.boxed(value.parts[0])}, ", value.parts[1]
        return f"spliced(({items}), {self.boxed(value)}, 0, {tags})"

    def _boxed_table(self, table: Table) -> str:
        entries, shape = dict(table.entries), static_sorts.table(table.sort)
        if table.base is not None:
            base = table.base.code
        else:
            known = {k: v.value for k, v in entries.items() if isinstance(v, Known)}
            entries = {key: entry for key, entry in entries.items() if key not in known}
            base = self.boxed(Known(Map.of(known)))
        items = ", ".join(f"{self.module.constant(k)}: {self.boxed(v)}" for k, v in entries.items())
        items = f"{{{items}}}"
        if any(isinstance(entry, Dynamic) and entry.may_be_absent for entry in entries.values()):
            items = f"present({items})"
        tags = self.module.constant(shape.alone, "tags") if shape else "()"
        return f"extended({base}, {items}, {tags})" if entries else base

    def operand(self, value: PartialValue) -> Operand:
        return Operand(self.boxed(value), sort_of(value))

    def stored(self, value: PartialValue, variable: Dynamic) -> str:
        """An expression for the value, as this variable holds it."""
        if not variable.is_bool:
            return self.boxed(value)
        if not isinstance(value, Dynamic):
            return str(self.boxed(value) == "TRUE")
        if value.is_bool or value == ABSENT:
            return value.code
        # A Boolean of another sort, such as an alias of Bool, is boxed.
        truth = f"{value.code} is TRUE"
        return f"(None if {value.code} is None else {truth})" if value.may_be_absent else truth

    def from_base(self, table: Table, key: Value) -> Dynamic:
        """What a table has for a key that is not among its own entries."""
        if table.base is None:
            return ABSENT
        sort = _base_sort(table)
        found = f"{table.base.code}.entries.get({self.module.constant(key)})"
        return Dynamic(found, None if sort is BOOL else sort, True)

    def widened(
        self, old: PartialValue, new: PartialValue, parameter: Callable[..., Dynamic], hint: str
    ) -> PartialValue:
        """The most that is known of both. It is `old` itself if that already covers `new`.

        `parameter(old, hint, sort, may_be_absent)` gives a variable that can hold either.
        """
        if old is new or old == new or _are_equal(old, new):
            return old
        ours, theirs = (
            old if isinstance(old, Dynamic) and not isinstance(new, Table) else opened(old),
            opened(new),
        )
        if (
            isinstance(ours, PartialNode)
            and isinstance(theirs, PartialNode)
            and ours.con is theirs.con
            and ours.con.printer is None
        ):
            pairs = zip(ours.parts, theirs.parts, strict=True)
            parts = tuple([self.widened(a, b, parameter, hint) for a, b in pairs])
            return old if all(map(_is, parts, ours.parts)) else PartialNode(ours.con, parts)
        if (
            isinstance(ours, Table)
            and isinstance(theirs, Table)
            and (ours.base is None) == (theirs.base is None)
        ):
            if len(keys := [*dict.fromkeys([*ours.entries, *theirs.entries])]) <= MAX_KEYS:
                return self._widened_table(old, ours, theirs, keys, parameter)
        sort = static_sorts.join([sort_of(old), sort_of(new)])
        is_optional = any(isinstance(v, Dynamic) and v.may_be_absent for v in (old, new))
        return parameter(old, hint, sort, is_optional)

    def _widened_table(
        self,
        old: PartialValue,
        ours: Table,
        theirs: Table,
        keys: list[Value],
        parameter: Callable[..., Dynamic],
    ) -> PartialValue:
        entries = {}
        for key in keys:
            mine, other = (t.entries.get(key) or self.from_base(t, key) for t in (ours, theirs))
            entries[key] = self.widened(
                mine, other, parameter, key if type(key) is str else "entry"
            )
        base = ours.base
        if base is not None and theirs.base is not None and base != theirs.base:
            base = parameter(
                base, "table", static_sorts.join([base.sort, theirs.base.sort]) or _ANY_MAP, False
            )
        sort = ours.sort if static_sorts.within(theirs.sort, ours.sort) else None
        is_same = base is ours.base and all(entries[k] is ours.entries.get(k) for k in keys)
        return old if is_same and sort is ours.sort else Table(entries, base, sort)

    def moves(
        self, place: PartialValue, value: PartialValue, parameters: set[str]
    ) -> Iterator[tuple[str, str]]:
        """The assignments that put a value into a place that was widened to cover it."""
        if isinstance(place, Dynamic):
            if place.code in parameters:
                yield place.code, self.stored(value, place)
        elif isinstance(place, PartialNode):
            value = opened(value)
            assert isinstance(value, PartialNode)
            for inner, part in zip(place.parts, value.parts, strict=True):
                yield from self.moves(inner, part, parameters)
        elif isinstance(place, Table):
            value = self._as_table(value, place)
            for key, inner in place.entries.items():
                yield from self.moves(
                    inner, value.entries.get(key) or self.from_base(value, key), parameters
                )
            if place.base is not None and value.base is not None:
                yield from self.moves(place.base, value.base, parameters)

    def _as_table(self, value: PartialValue, place: Table) -> Table:
        """A map with a base if the place has one, and with no entry that the place has not.

        A parameter that held whole maps may have been opened since this jump was written.
        """
        table = opened(value)
        if isinstance(table, Table) and (table.base is None) == (place.base is None):
            if table.entries.keys() <= place.entries.keys():
                return table
        assert place.base is not None
        return Table({}, Dynamic(self.boxed(value), place.base.sort))


def _is(left: object, right: object) -> bool:
    return left is right


def _are_equal(left: PartialValue, right: PartialValue) -> bool:
    return (
        isinstance(left, Known) and isinstance(right, Known) and identical(left.value, right.value)
    )


ABSENT = Dynamic("None", sorts.NOTHING, True)  # the entry for a key that a table is sure to lack
YES, NO = Known(TRUE), Known(FALSE)
