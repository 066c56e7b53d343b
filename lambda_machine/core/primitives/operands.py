"""What primitives ask of operands that may hold unknowns."""

from __future__ import annotations

from typing import NoReturn

from grammars.terms.lists import List, is_partial_list
from grammars.terms.trees import (
    Compound,
    Unknown,
    Unresolved,
    Value,
    equal,
    is_ground,
    substitute_unknowns,
    walk,
)
from lambda_machine.core.errors import Failure
from lambda_machine.core.values import TRUE, Bool


def wrong(template: str, *values: Value) -> NoReturn:
    """Fail for these operands, or wait if one of them is not known yet."""
    for value in values:
        while is_partial_list(value):
            value = walk(value.args[1])
        if type(value) is Unknown:
            raise Unresolved(value)
    raise Failure(template, *values)


def _unresolved(unknown: Unknown) -> NoReturn:
    raise Unresolved(unknown)


def known(value: Value) -> Value:
    return substitute_unknowns(value, _unresolved) if not is_ground(value) else value


def truth(value: Value) -> bool:
    if type(value) is not Bool:
        wrong("a condition must be true or false, not {}", value)
    return value is TRUE


def undecided_pairs(left: Value, right: Value) -> list[tuple[Unknown, Value]] | None:
    """The unknowns that stand between two values and their equality; None if they differ."""
    pending, pairs = [(left, right)], []
    while pending:
        left, right = map(walk, pending.pop())
        if type(right) is Unknown:
            left, right = right, left
        if left is right:
            continue
        if type(left) is Unknown:
            if left.sort is not None and left.sort.test(right) is False:
                return None
            pairs.append((left, right))
        elif is_ground(left) and is_ground(right):
            if not equal(left, right):
                return None
        elif isinstance(left, Compound) and (parts := left.pairs(right)) is not None:
            pending.extend(parts)
        else:
            return None
    return pairs


def same(left: Value, right: Value) -> bool:
    if is_ground(left) and is_ground(right):
        return equal(left, right)
    pairs = undecided_pairs(left, right)
    if pairs:
        raise Unresolved(pairs[-1][0])
    return pairs is not None


def spine(value: Value) -> Value:
    """A list whose tail has become known since it was built, as a `List`."""
    heads, rest = [], value
    while is_partial_list(rest):
        heads.append(rest.args[0])
        rest = walk(rest.args[1])
    return List.of(heads).concat(rest) if heads and type(rest) is List else value
