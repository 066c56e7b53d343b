"""Primitives on values that are partly known: done now if possible, and else left as code."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from grammars.terms.lists import CONS, NIL, List
from grammars.terms.trees import Node
from lambda_machine.compiler import emit_primitives
from lambda_machine.core import static_sorts
from lambda_machine.core.errors import Failure
from lambda_machine.core.primitives import (
    PRIMITIVES,
    UNNAMED,
    Coverage,
    Primitive,
)
from lambda_machine.core.sorts import BOOL, ListOf, Sort
from lambda_machine.specializer.partial_values import (
    ABSENT,
    MAX_KEYS,
    NO,
    YES,
    Dynamic,
    Known,
    PartialNode,
    PartialValue,
    Residual,
    Table,
    is_sure_of,
    opened,
    shell,
    sort_of,
)

# On the generic path a pure primitive of known operands is applied now, and any other is compiled.
COVERAGE = Coverage(
    ("lookup", "update", "has", "not", "list", "::", "++", "len", "map"),
    generic=(
        *UNNAMED,
        *"+-*/%<>",
        "<=",
        ">=",
        "==",
        "!=",
        "negate",
        "is",
        "substitute",
        "plug",
        "absent",
        "first",
        "gather",
    ),
)
# Larger operands are left for run time: the work might be long, in a branch that no run takes.
_MAX_FOLDED_BITS, _MAX_FOLDED_ITEMS = 4096, 10_000


class Code(NamedTuple):
    """An expression that is left for run time. With `is_raw` it gives a Python `bool`."""

    text: str
    sort: Sort | None
    is_pure: bool = False
    is_raw: bool = False
    is_pending: bool = False


class Checked(NamedTuple):
    """A value that is None at run time if the operation fails."""

    value: Dynamic
    failure: Failure


def operate(
    residual: Residual, primitive: Primitive, args: Sequence[PartialValue]
) -> PartialValue | Code | Checked:
    """A primitive's result, or code for it. Raises what it raises, if that is already certain."""
    name, values = primitive.name, [arg.value for arg in args if isinstance(arg, Known)]
    if name == "substitute" and isinstance(opened(args[0]), Table):
        name, primitive = "update", PRIMITIVES["update"]
    # A substitution is left for run time, as there would be no end to the terms that it makes.
    is_folded = primitive.is_pure and not (
        name == "substitute" and type(next(iter(values), 0)) is Node
    )
    if len(values) == len(args) and is_folded and all(map(_is_small, values)):
        return Known(primitive.apply(*values))
    if name in ("lookup", "update", "has") and isinstance(table := opened(args[0]), Table):
        if isinstance(args[1], Known) and len(table.entries) < MAX_KEYS:
            return _on_table(residual, name, table, args[1], args[2:])
    if (built := _on_lists(name, args)) is not None:
        return built
    if primitive.is_idempotent and len({*args}) == 1:
        return args[0]
    if name == "not" and isinstance(args[0], Dynamic) and args[0].is_bool:
        return Code(f"not {args[0].code}", BOOL, True, True)
    operands = [residual.operand(arg) for arg in args]
    if test := emit_primitives.condition(residual.module, primitive, operands):
        return Code(test, BOOL, True, True)
    sort = static_sorts.of_primitive(primitive, [operand.sort for operand in operands])
    is_put = name == "update" and static_sorts.table(operands[0].sort)  # which does so too
    if not (is_put or all(isinstance(arg, Known | Dynamic) for arg in args)):  # write each once
        return Code(emit_primitives.general(residual.module, primitive, operands), sort)
    text = emit_primitives.expression(residual.module, primitive, operands)
    return Code(text, sort, not emit_primitives.may_fail(primitive, operands))


def _is_small(value: object) -> bool:
    if type(value) is int:
        return value.bit_length() < _MAX_FOLDED_BITS
    return (
        value.size if type(value) is List else len(value) if type(value) is str else 0
    ) < _MAX_FOLDED_ITEMS


def _on_table(
    residual: Residual, name: str, table: Table, key: Known, rest: Sequence[PartialValue]
) -> PartialValue | Code | Checked:
    if name == "update":
        shape = static_sorts.table(table.sort)
        fits = shape and is_sure_of(key, shape.key) and is_sure_of(rest[0], shape.value)
        return Table(
            {**table.entries, key.value: rest[0]}, table.base, table.sort if fits else None
        )
    entry = table.entries.get(key.value) or residual.from_base(table, key.value)
    if not (isinstance(entry, Dynamic) and entry.may_be_absent):
        return YES if name == "has" else entry
    if name == "has":
        return NO if entry == ABSENT else Code(f"{entry.code} is not None", BOOL, True, True)
    failure = Failure("there is no key {}", key.value)
    if entry == ABSENT:
        raise failure
    return Checked(replace(entry, may_be_absent=False), failure)


def _items(value: PartialValue) -> list[PartialValue] | None:
    """The items of a list whose length is known, and small."""
    items: list[PartialValue] = []
    while (
        isinstance(value := opened(value), PartialNode)
        and value.con is CONS
        and len(items) < MAX_KEYS
    ):
        items.append(value.parts[0])
        value = value.parts[1]
    return items if isinstance(value, Known) and value.value == NIL else None


def _is_list(value: PartialValue) -> bool:
    if isinstance(value, Known):
        return type(value.value) is List
    sort = sort_of(value)
    return sort is not None and sort.only(ListOf) is not None


def _on_lists(name: str, args: Sequence[PartialValue]) -> PartialValue | None:
    """A list or map primitive done now, if enough of its operands' structure is known."""
    front: Sequence[PartialValue] | None = None
    rest: PartialValue
    if name == "list":
        front, rest = args, Known(NIL)
    elif name in ("::", "++") and _is_list(args[1]):
        front, rest = args[:1] if name == "::" else _items(args[0]), args[1]
    elif name in ("len", "lookup") and (items := _items(args[0])) is not None:
        if name == "len":
            return Known(len(items))
        if (
            isinstance(index := args[1], Known)
            and type(index.value) is int
            and 0 <= index.value < len(items)
        ):
            return items[index.value]
    elif name == "map" and all(isinstance(key, Known) for key in args[::2]):
        return Table(
            {k.value: v for k, v in zip(args[::2], args[1::2], strict=True) if isinstance(k, Known)}
        )
    if front is None:
        return None
    whole: PartialValue = rest
    for item in reversed(front):
        whole = shell(CONS, (item, whole))
    return whole
