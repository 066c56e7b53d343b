"""The primitives on values that hold symbols. Each gives its result, or None where it fails."""

from __future__ import annotations

from grammars.terms.trees import Unknown, Unresolved
from lambda_machine.core import sorts, static_sorts
from lambda_machine.core.errors import Failure
from lambda_machine.core.primitives import (
    PRIMITIVES,
    UNNAMED,
    Coverage,
    Primitive,
    SortTest,
    Substitution,
)
from lambda_machine.core.sorts import INT, STR
from lambda_machine.core.values import FALSE, TRUE
from semantics.logic.inverses import APART
from semantics.verify.symbolic import arithmetic, values
from semantics.verify.symbolic.path_condition import PathCondition
from semantics.verify.symbolic.values import (
    NIL,
    Row,
    Symbol,
    Symbolic,
    Table,
    Unsupported,
    is_known,
    is_list,
    is_map,
    is_number,
    is_text,
)

_ARITHMETIC = ("+", "-", "*", "/", "%", "negate")
# `a OP b` holds when the first argument, less the second and the margin, is at least 0.
_ORDER = {">=": (0, 1, 0), ">": (0, 1, 1), "<=": (1, 0, 0), "<": (1, 0, 1)}
_ON_MAPS = ("lookup", "update", "substitute", "has")
ON_TERMS = ("substitute", "free", "fresh")  # only the engine can do these, where no symbol matters
RENAMES_APART = "it renames a binder apart from another term"
# On the generic path the result is a symbol, of which only its sort is known. `absent` and `first`
# are the evaluator's, and `plug` is the executor's. `::` and `list` are data, and never computed.
COVERAGE = Coverage(
    {*_ARITHMETIC, *_ORDER, *_ON_MAPS, "==", "!=", "not", "is", "error", "++", "map", "len"}
    | {"absent", "first", "plug", "::", "list"},
    generic=UNNAMED,
    unsupported=("free", "fresh", "gather"),
)


def computed(path: PathCondition, primitive: Primitive, args: Row) -> Symbolic | None:
    """A primitive's result on this path, or None if it fails."""
    name = primitive.name
    if primitive is APART:
        raise Unsupported(RENAMES_APART)
    if primitive is not PRIMITIVES.get(name) and not isinstance(primitive, SortTest | Substitution):
        raise Unsupported(f"it uses `{name.rstrip('#')}`")
    if name == "error":
        return None
    if name in _ON_MAPS and is_map(path.shaped(args[0])):
        return _on_map(path, name, args)
    if isinstance(primitive, SortTest):
        return _truth(path.has_sort(args[0], primitive.sort))
    if name == "++" and all(is_list(arg) for arg in args):
        return appended(path, *args)
    if all(map(is_known, args)):
        return by_the_engine(primitive, args)
    if name in _ARITHMETIC and primitive.is_arithmetic:
        return _arithmetic(path, name, args) if all(path.has_sort(a, INT) for a in args) else None
    if name in _ORDER and any(path.has_sort(arg, INT) for arg in args):
        if not all(path.has_sort(arg, INT) for arg in args):
            return None
        larger, smaller, margin = _ORDER[name]
        difference = arithmetic.subtract(args[larger], args[smaller])
        return _truth(path.is_at_least_zero(arithmetic.subtract(difference, margin)))
    if name in ("==", "!="):
        return _truth(path.equal(*args) == (name == "=="))
    if name == "not":
        return _truth(path.equal(args[0], FALSE)) if path.has_sort(args[0], sorts.BOOL) else None
    if name == "map":
        result = values.table(None, ())
        for key, value in zip(args[::2], args[1::2], strict=True):
            result = _updated(path, result, key, value)
        return result
    return _on_collection(path, primitive, args)


def by_the_engine(primitive: Primitive, args: Row) -> Symbolic | None:
    """A primitive's result from the engines, with unknowns in place of the symbols.

    A primitive waits if its result depends on an unknown, so whatever it does say is true.
    """
    holes: dict[Symbolic, Unknown] = {}
    try:
        result = primitive.apply(*[values.lowered(arg, holes) for arg in args])
    except Failure:
        return None
    except Unresolved:
        raise Unsupported(f"`{primitive.name}` needs to know a symbol's value") from None
    return values.lifted(result, {hole: meaning for meaning, hole in holes.items()})


def _truth(holds: bool) -> Symbolic:
    return TRUE if holds else FALSE


def _arithmetic(path: PathCondition, name: str, args: Row) -> Symbolic | None:
    if not all(map(is_number, args)):
        raise Unsupported("an operand may not be a number")
    if name == "negate":
        return arithmetic.subtract(0, args[0])
    left, right = args
    if name in "+-*":
        return {"+": arithmetic.add, "-": arithmetic.subtract, "*": arithmetic.multiply}[name](
            left, right
        )
    if path.is_zero(right):
        return None
    floor = arithmetic.quotient(left, right)
    return floor if name == "/" else arithmetic.subtract(left, arithmetic.multiply(right, floor))


def _opened(table: Symbolic) -> tuple[Symbol | None, tuple[Row, ...]]:
    if type(table) is Table:
        return table.base, table.entries
    assert type(table) is Symbol
    return table, ()


def looked_up(path: PathCondition, table: Symbolic, key: Symbolic) -> Symbolic | None:
    base, entries = _opened(table)
    for other, value in entries:
        if values.identical(key, other):
            return value
    for other, value in entries:
        if path.equal(key, other):
            return value
    if base is None or not path.whether("has", (base, key), "has {} {}"):
        return None
    shape = static_sorts.table(base.sort)
    return path.symbol("entry", (base, key), shape.value if shape else None, "{}[{}]")


def _updated(path: PathCondition, table: Symbolic, key: Symbolic, value: Symbolic) -> Symbolic:
    base, entries = _opened(table)
    others = [entry for entry in entries if not path.equal(key, entry[0])]
    kept = [other for other, _ in entries if not values.identical(other, key)]
    if len(others) < len(kept) and values.may_bind(key):
        raise Unsupported("a map's key may be spelled in two ways")
    return values.table(base, [*others, (key, value)])


def _on_map(path: PathCondition, name: str, args: Row) -> Symbolic | None:
    if name in ("update", "substitute"):
        return _updated(path, *args)
    found = looked_up(path, *args)
    return found if name == "lookup" else _truth(found is not None)


def appended(path: PathCondition, left: Symbolic, right: Symbolic) -> Symbolic:
    """Two lists joined, and nested to the right, so that the grouping does not matter."""
    items, rest = values.spine(left)
    if rest is NIL or right is NIL:
        return values.listed(items, right if rest is NIL else rest)
    assert type(rest) is Symbol
    if rest.label == "append":
        return values.listed(
            items, appended(path, rest.args[0], appended(path, rest.args[1], right))
        )
    sort = sorts.list_of(
        static_sorts.either([static_sorts.element(values.sort_of(v)) for v in (rest, right)])
    )
    return values.listed(items, path.symbol("append", (rest, right), sort, "{} ++ {}"))


def _on_collection(path: PathCondition, primitive: Primitive, args: Row) -> Symbolic | None:
    """The result of a primitive on a list or a string, or else a symbol that stands for it."""
    name, (items, rest) = primitive.name, values.spine(args[0])
    if name == "len" and is_list(args[0]):
        more = 0 if rest is NIL else path.symbol("length", (rest,), INT, "len {}")
        return arithmetic.add(len(items), more)
    if name == "has" and rest is NIL:
        return _truth(any(path.equal(item, args[1]) for item in items))
    if name in ("lookup", "update") and rest is NIL and is_number(args[1]):
        for index, item in enumerate(items):
            if path.equal(index, args[1]):
                new = [*items[:index], *args[2:], *items[index + 1 :]]
                return item if name == "lookup" else values.listed(new)
        return None
    if name == "++" and all(map(is_text, args)):
        return path.symbol("joined", args, STR, "{} ++ {}")
    if name == "++" and is_map(args[0]) and type(args[1]) is Table and args[1].base is None:
        result = args[0]
        for key, value in args[1].entries:
            result = _updated(path, result, key, value)
        return result
    if name in ON_TERMS:
        raise Unsupported(f"it uses `{name}` on a term")
    # Nothing is assumed of the others, but that they depend on their arguments alone.
    template = f"{name}({', '.join(['{}'] * len(args))})"
    if name != "str" and not path.whether(("defined", primitive), args, f"{template} is defined"):
        return None
    sort = static_sorts.of_primitive(primitive, [None] * len(args))
    return path.symbol(primitive, args, sort, template)
