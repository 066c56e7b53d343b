"""Primitives as Python expressions, with the common case written out."""

from __future__ import annotations

from collections.abc import Sequence

from lambda_machine.compiler.emit_patterns import Operand
from lambda_machine.compiler.emitter import Module
from lambda_machine.core import static_sorts
from lambda_machine.core.primitives import (
    UNNAMED,
    Coverage,
    Primitive,
)
from lambda_machine.core.sorts import BOOL, INT, STR, ListOf, Sort

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_ARITHMETIC = ("+", "-", "*", "/", "%", "negate")
_SMALL_BITS = 2048  # a shorter factor cannot make a product grow fast
_SMALL = 2**_SMALL_BITS
# On the generic path the code calls the primitive's `apply`.
COVERAGE = Coverage(
    (*_ARITHMETIC, *COMPARISONS, "not", "::", "lookup", "update", "has"),
    generic=(
        *UNNAMED,
        "++",
        "list",
        "map",
        "is",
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
    return operand.code.isdigit()


def general(module: Module, primitive: Primitive, args: Sequence[Operand]) -> str:
    function = module.constant(primitive.apply, primitive.identifier)
    return f"{function}({', '.join(arg.code for arg in args)})"


def condition(primitive: Primitive, args: Sequence[Operand]) -> str | None:
    """A comparison as a Python condition, where the sorts are sure to allow it."""
    if primitive.name in COMPARISONS and any(all(_is(a, s) for a in args) for s in (INT, STR)):
        return f"{args[0].code} {primitive.name} {args[1].code}"
    if primitive.name == "not" and _is(args[0], BOOL):
        return f"{args[0].code} is FALSE"
    return None


def expression(module: Module, primitive: Primitive, args: Sequence[Operand]) -> str:
    name = primitive.name
    if test := condition(primitive, args):
        return f"TRUE if {test} else FALSE"
    fast, guards = _fast(module, name, args)
    if fast is not None and not guards:
        return fast
    slow = general(module, primitive, args)
    return slow if fast is None else f"{fast} if {' and '.join(guards)} else {slow}"


def _fast(module: Module, name: str, args: Sequence[Operand]) -> tuple[str | None, list[str]]:
    """Python's own expression for a primitive, if any, and the guards under which it is right."""
    codes = [arg.code for arg in args]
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
    if name == "::" and args[1].sort and args[1].sort.only(ListOf):
        return f"{codes[1]}.cons({codes[0]})", []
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
