"""Values that hold symbols.

Numbers, strings, Booleans and sets that are known stand for themselves. The others are interned,
so two that are written alike are one object. Two objects may still stand for one value.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import count
from typing import Any, TypeAlias, TypeGuard, TypeVar, Union, cast, final
from weakref import WeakValueDictionary

from grammars.terms.lists import CONS, List
from grammars.terms.memo import Key
from grammars.terms.trees import (
    Compound,
    Constructor,
    Kind,
    Node,
    Unknown,
    Value,
    subvalues,
    tuple_constructor,
    walk,
)
from lambda_machine.core import sorts, static_sorts
from lambda_machine.core.sorts import INT, NOTHING, STR, Sort
from lambda_machine.core.values import Float, Map, Set

# A `Compound` here is a Boolean or a set. Nodes and lists are `Struct`s, and maps are `Table`s.
Symbolic: TypeAlias = Union[int, str, Compound, "Symbol", "Struct", "Table", "Polynomial"]
Row: TypeAlias = tuple[Symbolic, ...]
Arguments: TypeAlias = tuple[Symbolic | None, ...]  # None stands for one that is not known yet
Sympy: TypeAlias = Any  # an expression of that library, which has no types
T = TypeVar("T", bound="Interned")

FUNCTION, ANY_LIST = sorts.arrow(None, None), sorts.ANY_LIST
ANY_MAP = sorts.map_of(None, None)
_END = Constructor("[]", 0)
_INTERNED: WeakValueDictionary[Hashable, Interned] = WeakValueDictionary()
_SERIALS = count()
_LIFTED: Key[Struct] = Key()  # in a ground node's memo: its symbolic form


class Unsupported(Exception):
    """Something is not understood exactly; the text says what."""


class Interned:
    """A value that is made once for each way of writing it, and so is compared by identity."""

    is_known = False  # whether it holds no symbol
    serial: int  # its parts have lower ones


def interned(key: Hashable, make: Callable[[], T]) -> T:
    """The value with this key, which is made if there is none. Each class has its own keys."""
    found = _INTERNED.get(key)
    if found is None:
        found = _INTERNED[key] = make()
        found.serial = next(_SERIALS)
    return cast("T", found)


@final
class Symbol(Interned):
    """Some value of `sort`, which depends only on `label` and the values of `args`.

    `template` shows it, with a `{}` for each argument.
    """

    def __init__(self, label: Hashable, args: Row, sort: Sort | None, template: str) -> None:
        self.label, self.args, self.sort, self.template = label, args, sort, template
        self.polynomial: Sympy = None  # its name in sympy, once it has been in a sum


@final
class Struct(Interned):
    """A node, or a cell of a list."""

    def __init__(self, con: Constructor, args: Row) -> None:
        self.con, self.args = con, args
        self.node: Node | None = None  # the engines' own, if it came from one
        self.is_known = all([is_known(arg) for arg in args])


@final
class Table(Interned):
    """A map: `base`, or else the empty one, updated at keys that differ from each other."""

    def __init__(self, base: Symbol | None, entries: tuple[Row, ...]) -> None:
        self.base, self.entries = base, entries
        self.is_known = base is None and all([is_known(v) for entry in entries for v in entry])


@final
class Polynomial(Interned):
    """An expanded sympy expression that is no constant. `symbols` are what its own stand for."""

    def __init__(self, expression: Sympy, symbols: dict[Sympy, Symbol]) -> None:
        self.expression, self.symbols = expression, symbols


def symbol(label: Hashable, args: Row, sort: Sort | None, template: str) -> Symbol:
    """The sort must follow from the label and the arguments, on every path."""
    return interned(("symbol", label, args), lambda: Symbol(label, args, sort, template))


def variable(name: str, sort: Sort | None) -> Symbol:
    return symbol(object(), (), sort, name.replace("{", "{{").replace("}", "}}"))


def struct(con: Constructor, args: Iterable[Symbolic] = ()) -> Struct:
    row = tuple(args)
    return interned((con, row), lambda: Struct(con, row))


def table(base: Symbol | None, entries: Iterable[Row]) -> Symbolic:
    rows = tuple(sorted(entries, key=lambda entry: rank(entry[0])))
    if base is not None and not rows:
        return base
    return interned(("table", base, rows), lambda: Table(base, rows))


NIL = struct(_END)


def tupled(items: Sequence[Symbolic]) -> Struct:
    return struct(tuple_constructor(len(items)), items)


def listed(items: Sequence[Symbolic], rest: Symbolic = NIL) -> Symbolic:
    for item in reversed(items):
        rest = struct(CONS, (item, rest))
    return rest


def spine(value: Symbolic) -> tuple[list[Symbolic], Symbolic]:
    """The first items of a list, and what follows them."""
    items = []
    while type(value) is Struct and value.con is CONS:
        items.append(value.args[0])
        value = value.args[1]
    return items, value


def is_known(value: Symbolic) -> bool:
    return not isinstance(value, Interned) or value.is_known


def is_complete(args: Arguments) -> TypeGuard[Row]:
    """Whether each argument has a value, which may still hold symbols."""
    return all([arg is not None for arg in args])


def is_list(value: Symbolic) -> bool:
    if type(value) is Struct:
        return value.con is CONS or value.con is _END
    return is_symbol_of(value, ANY_LIST)


def is_symbol_of(value: Symbolic, sort: Sort) -> bool:
    return type(value) is Symbol and static_sorts.within(value.sort, sort)


def is_number(value: Symbolic) -> bool:
    return type(value) in (int, Polynomial) or is_symbol_of(value, INT)


def is_text(value: Symbolic) -> bool:
    return type(value) is str or is_symbol_of(value, STR)


def is_map(value: Symbolic) -> bool:
    return type(value) is Table or is_symbol_of(value, ANY_MAP)


def may_bind(value: Symbolic) -> bool:
    """Whether it may hold a binder, so that a value equal to it may still be told from it."""
    if type(value) is Struct:
        return value.con.binds or any([may_bind(arg) for arg in value.args])
    if (sort := sort_of(value)) is None:
        return True
    return any(inner is None or any(map(_may_bind_at_root, inner.shapes)) for inner in sort.nested)


def _may_bind_at_root(shape: sorts.Shape) -> bool:
    return shape.con.binds if isinstance(shape, sorts.Built) else isinstance(shape, sorts.Arrow)


def identical(left: Symbolic | None, right: Symbolic | None) -> bool:
    """Whether they are written alike. If not, they may still be equal."""
    if isinstance(left, Interned) or type(left) is not type(right):
        return left is right
    return bool(left == right)


def rank(value: Symbolic) -> tuple[int, int | str]:
    """An order in which what is known comes first, and the newest symbol last."""
    if isinstance(value, Interned):
        return 3, value.serial
    return (0, value) if type(value) is int else (1, value) if type(value) is str else (2, 0)


def sort_of(value: Symbolic) -> Sort | None:
    """A sort that a value has on every path."""
    if type(value) is Symbol:
        return value.sort
    if type(value) is Polynomial:
        return INT
    if type(value) is Table:
        base = (
            static_sorts.table(value.base.sort)
            if value.base
            else sorts.TableOf(Map, NOTHING, NOTHING)
        )
        if base is None:
            return ANY_MAP
        return sorts.map_of(
            static_sorts.either([base.key, *[sort_of(key) for key, _ in value.entries]]),
            static_sorts.either([base.value, *[sort_of(item) for _, item in value.entries]]),
        )
    if type(value) is not Struct:
        return static_sorts.of_value(value)
    if is_list(value):
        items, rest = spine(value)
        last = NOTHING if rest is NIL else static_sorts.element(sort_of(rest))
        return sorts.list_of(static_sorts.either([last, *[sort_of(item) for item in items]]))
    if value.con.kind is Kind.TUPLE:
        return sorts.tuple_of([sort_of(arg) for arg in value.args])
    return FUNCTION if value.con.kind is Kind.FUNCTION else static_sorts.of_node(value.con)


def lifted(value: Value, meanings: dict[Unknown, Symbolic] | None = None) -> Symbolic:
    """A value of the engines. `meanings` says what its unknowns stand for."""
    value = walk(value)
    if type(value) is Unknown:
        if meanings is None or value not in meanings:
            raise Unsupported("a value is not fully known")
        return meanings[value]
    if type(value) is List:
        return listed([lifted(item, meanings) for item in value.parts()])
    if type(value) is Map:
        return table(None, [(lifted(k), lifted(v, meanings)) for k, v in value.entries.items()])
    if type(value) is Node:
        if value.memo is not None and _LIFTED in value.memo:
            return value.memo[_LIFTED]
        made = struct(value.con, [lifted(arg, meanings) for arg in value.args])
        if value.is_ground:  # a long program crosses over at each of its statements
            made.node = value
            value.remember(_LIFTED, made)
        return made
    if type(value) is Float:
        raise Unsupported("it uses floats")
    if type(value) is Set and any(type(v) is Node and v.con.binds for v in subvalues(value)):
        raise Unsupported("a set holds terms with binders")
    if type(value) not in (int, str, Set) and static_sorts.of_value(value) is None:
        raise Unsupported("a value is an evaluation context")
    return value


def lowered(value: Symbolic, holes: dict[Symbolic, Unknown]) -> Value:
    """A value for the engines. What only a symbol can say becomes an unknown, noted in `holes`."""
    if type(value) is Struct:
        if value.node is not None:
            return value.node
        if not is_list(value):
            return Node(value.con, tuple([lowered(arg, holes) for arg in value.args]))
        items, rest = spine(value)
        if rest is NIL:
            return List.of([lowered(item, holes) for item in items])
    elif type(value) is Table and value.base is None:
        if all(is_known(key) for key, _ in value.entries):
            return Map.of({lowered(k, holes): lowered(v, holes) for k, v in value.entries})
    elif not isinstance(value, Interned):
        return value
    if value not in holes:
        holes[value] = Unknown(sort_of(value))
    return holes[value]
