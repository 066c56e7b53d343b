"""Primitives as Python expressions, with the common case written out."""

from __future__ import annotations

from collections.abc import Sequence

from lambda_machine.compiler.emitter import Module
from lambda_machine.compiler.operands import Operand, joined, prefixed, sort_test, tags_of
from lambda_machine.core import static_sorts
from lambda_machine.core.primitives import (
    UNNAMED,
    Coverage,
    Primitive,
    SortTest,
)
from lambda_machine.core.sorts import BOOL, INT, STR, Sort

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_ARITHMETIC = ("+", "-", "*", "/", "%", "negate")
_SMALL_BITS = 2048  # a shorter factor cannot make a product grow fast
_SMALL = 2**_SMALL_BITS
# On the generic path the code calls the primitive's `apply`.
COVERAGE = Coverage(
    (*_ARITHMETIC, *COMPARISONS, "not", "::", "lookup", "update", "has", "++", "len", "is"),
    generic=(
        *UNNAMED,
        "list",
        "map",
        "substitute",
        "plug",
        "absent",
        "first",
        "gather",
    ),
)


def _is(operand: Operand, sort: Sort) -> bool:
    return static_sorts.within(operand.sort, sort)


def _is_number(operand: Operand) -> bool:
    return _bare(operand).isdigit()


def _bare(operand: Operand) -> str:
    """Its code, without the brackets of a number that has no sign."""
    digits = operand.code.removeprefix("(").removesuffix(")")
    return digits if digits.isdigit() else operand.code


def general(module: Module, primitive: Primitive, args: Sequence[Operand]) -> str:
    function = module.constant(primitive.apply, primitive.identifier)
    call = f"{function}({', '.join(arg.code for arg in args)})"
    return call if primitive.is_pure or primitive.result is BOOL else f"grounded({call})"


def may_fail(primitive: Primitive, args: Sequence[Operand]) -> bool:
    name = primitive.name
    if name in ("==", "!=", "is") or (name in ("++", "len") and all(a.is_list for a in args)):
        return False
    if name in ("update", "has") and static_sorts.table(args[0].sort):
        return False
    if name in COMPARISONS:
        return not _are_atoms(args)
    divides = name in ("/", "%") and _is_number(args[1]) and _bare(args[1]) != "0"
    needs = zip(args, primitive.parameters, strict=False)
    is_total = primitive.is_total or (divides and primitive.is_arithmetic)
    return not (is_total and all(static_sorts.within(arg.sort, sort) for arg, sort in needs))


def _are_atoms(args: Sequence[Operand]) -> bool:
    return any(all(_is(arg, sort) for arg in args) for sort in (INT, STR))


def condition(module: Module, primitive: Primitive, args: Sequence[Operand]) -> str | None:
    """A test as a Python condition, where the sorts are sure to allow it."""
    if primitive.name in COMPARISONS and _are_atoms(args):
        return f"{_bare(args[0])} {primitive.name} {_bare(args[1])}"
    if primitive.name == "not" and _is(args[0], BOOL):
        return f"{args[0].code} is FALSE"
    if isinstance(primitive, SortTest):
        return " and ".join(sort_test(module, args[0], primitive.sort)) or "True"
    return None


def expression(module: Module, primitive: Primitive, args: Sequence[Operand]) -> str:
    name = primitive.name
    if test := condition(module, primitive, args):
        return f"TRUE if {test} else FALSE"
    fast, guards = _fast(module, name, args)
    if fast is not None and not guards:
        return fast
    slow = general(module, primitive, args)
    return slow if fast is None else f"{fast} if {' and '.join(guards)} else {slow}"


def _fast(module: Module, name: str, args: Sequence[Operand]) -> tuple[str | None, list[str]]:
    """Python's own expression for a primitive, if any, and the guards under which it is right."""
    codes = [_bare(arg) for arg in args]
    if name in (*_ARITHMETIC, *COMPARISONS):
        guards = [f"type({arg.code}) is int" for arg in args if not _is(arg, INT)]
        if name == "negate":
            return f"-{codes[0]}", guards
        if name in COMPARISONS:
            return f"(TRUE if {codes[0]} {name} {codes[1]} else FALSE)", guards
        if name == "*" and not any(map(_is_number, args)):
            guards.append(f"{codes[0]}.bit_length() < {_SMALL_BITS}")
        if name in "/%" and not (_is_number(args[1]) and codes[1] != "0"):
            guards.append(f"0 < {codes[1]} < {module.constant(_SMALL, 'small')}")
        return f"{codes[0]} {'//' if name == '/' else name} {codes[1]}", guards
    if name == "::" and args[1].is_list:
        return prefixed(module, args[:1], args[1]).code, []
    if name in ("++", "len", "lookup", "update") and args[0].is_list:
        return _on_list(module, name, args)
    if name in ("lookup", "update", "has") and (shape := static_sorts.table(args[0].sort)):
        table, key = codes[:2]
        if name == "has":
            return f"TRUE if {key} in {table}.entries else FALSE", []
        if name == "lookup":
            return f"{table}.entries[{key}]", [f"{key} in {table}.entries"]
        if static_sorts.within(args[1].sort, shape.key) and static_sorts.within(
            args[2].sort, shape.value
        ):
            return f"put({table}, {key}, {codes[2]}, {module.constant(shape.alone, 'tags')})", []
        return f"{table}.put({key}, {codes[2]})", []
    return None, []


def _on_list(module: Module, name: str, args: Sequence[Operand]) -> tuple[str | None, list[str]]:
    items = args[0].code
    if name == "len":
        return f"{items}.size", []
    other = args[1].code
    if name == "++":
        return (joined(module, *args).code if args[1].is_list else None), []
    guards = [] if _is(args[1], INT) else [f"type({other}) is int"]
    if name == "lookup":
        return f"{items}.at({other})", [*guards, f"0 <= {other} < {items}.size"]
    is_kept = static_sorts.within(args[2].sort, static_sorts.element(args[0].sort))
    tags = tags_of(module, args[0].sort if is_kept else None)
    code = f"replaced({items}, {other}, {args[2].code}, {tags})"
    return code, [*guards, f"0 <= {other} < {items}.size"]
