"""Primitives as relations: forwards where possible, else backwards in finitely many ways.

These functions bind nothing themselves. They say what to unify, so both engines can use them.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from grammars.terms import alpha
from grammars.terms.lists import List, is_partial_list
from grammars.terms.trees import Compound, Unknown, Unresolved, Value, is_ground, unknowns, walk
from lambda_machine.core import contexts, sorts, static_sorts
from lambda_machine.core.primitives import (
    PRIMITIVES,
    UNNAMED,
    Coverage,
    NameUse,
    Plug,
    Primitive,
    Pure,
    SortTest,
    known,
    spine,
    undecided_pairs,
)
from lambda_machine.core.sorts import HOLE, INT, Sort
from lambda_machine.core.values import FALSE, TRUE, Bool, Map, Set
from semantics.logic import table_inverses

Unifications: TypeAlias = Sequence[tuple[Value, Value]]  # pairs to unify
_MAX_INVENTED_ITEMS = 1_000_000  # `len ?xs = n` makes n unknowns in a single step


class Wait(NamedTuple):
    """A goal cannot run yet. Any of `watched` is worth a new try; `blocker` is what to guess."""

    blocker: Unknown
    watched: list[Unknown]


def attempt(
    primitive: Primitive, args: Sequence[Value], result: Value
) -> list[Unifications] | Wait:
    """The ways in which a primitive gives a result, or what it has to wait for.

    The arguments are not themselves bound unknowns. Raises `Failure` if it fails forwards.
    """
    if primitive.name in ("==", "!=") and not all(map(is_ground, args)):
        if (ways := _equality(primitive, result, *args)) is not None:
            return ways  # only unification tells whether a bound name stands in the way
    try:
        return [[(result, primitive.apply(*args))]]
    except Unresolved as unresolved:
        blocker = unresolved.unknown
    watched = [blocker, *(value for value in (*args, result) if type(value) is Unknown)]
    if inverse := _INVERSES.get(primitive.name):
        try:
            if (ways := inverse(primitive, result, *args)) is not None:
                return ways
        except Unresolved as unresolved:
            blocker = unresolved.unknown
            watched.append(blocker)
    if primitive.watches_all:
        watched += unknowns(*args)
    elif primitive.name == "++":
        watched += [tail for tail in map(open_tail, (*args, result)) if tail is not None]
    return Wait(blocker, list(dict.fromkeys(watched)))


def _aligned(left: Value, right: Value) -> Value:
    try:
        if isinstance(left, Compound):
            left.pairs(right)
    except Unresolved:
        if alpha.unification_step(left, right, lambda _: True) == []:
            raise
    return left


# The unification of two binders, put off until it can go a step further.
ALIGNED = Primitive("aligned", _aligned)
# Its first operand, renamed so that the others can be given the same bound names. It never waits.
APART = Pure("apart", alpha.apart, names=NameUse.EQUIVARIANT)


def open_tail(value: Value) -> Unknown | None:
    while is_partial_list(value):
        value = walk(value.args[1])
    return value if type(value) is Unknown else None


def _numeric(
    solve: Callable[..., list[Unifications] | None],
) -> Callable[..., list[Unifications] | None]:
    def inverse(primitive: Primitive, *values: Value) -> list[Unifications] | None:
        if not primitive.is_arithmetic:
            return None
        if any(INT.test(value) is False for value in values):
            return []
        return solve(*values)

    return inverse


def _sum(total: Value, left: Value, right: Value) -> list[Unifications] | None:
    if type(total) is not int:
        return None
    if left is right:
        return [] if total % 2 else [[(left, total // 2)]]
    if type(left) is int:
        return [[(right, total - left)]]
    return [[(left, total - right)]] if type(right) is int else None


def _difference(result: Value, left: Value, right: Value) -> list[Unifications] | None:
    if type(result) is int and type(right) is int:
        return [[(left, result + right)]]
    if left is right:
        return [[(result, 0), (left, Unknown(INT))]]
    return _sum(left, result, right) if result is not right or type(left) is int else None


def _product(result: Value, left: Value, right: Value) -> list[Unifications] | None:
    factor, other = (left, right) if type(left) is int else (right, left)
    if type(factor) is not int:
        return None
    if factor == 0:
        return [[(result, 0), (other, Unknown(INT))]]
    if type(result) is not int:
        return None
    return [] if result % factor else [[(other, result // factor)]]


def _negation(result: Value, operand: Value) -> list[Unifications] | None:
    return [[(operand, -result)]] if type(result) is int else None


def _not(_: Primitive, result: Value, operand: Value) -> list[Unifications] | None:
    if type(result) is Unknown:
        return None
    return [[(operand, FALSE if result is TRUE else TRUE)]] if type(result) is Bool else []


def _equality(
    primitive: Primitive, result: Value, left: Value, right: Value
) -> list[Unifications] | None:
    return [[(left, right)]] if result is (TRUE if primitive.name == "==" else FALSE) else None


def _is(primitive: SortTest, result: Value, value: Value) -> list[Unifications] | None:
    if result is not TRUE:
        return None
    if type(value) is Unknown:
        return [[(value, Unknown(primitive.sort))]]
    needed = sorts.requirements(primitive.sort, value)
    return None if needed is None else [[(part, Unknown(sort)) for sort, part in needed]]


def _append(_: Primitive, whole: Value, left: Value, right: Value) -> list[Unifications] | None:
    whole, left, right = spine(whole), spine(left), spine(right)
    if type(whole) is str:
        if type(left) is str:
            cuts = [len(left)]
        elif type(right) is str:
            cuts = [max(0, len(whole) - len(right))]
        else:
            cuts = list(range(len(whole) + 1))
        return [[(left, whole[:cut]), (right, whole[cut:])] for cut in cuts]
    if type(whole) is Map or type(whole) is Set:
        return table_inverses.union(whole, left, right)
    if type(whole) is not List:
        return None if type(whole) is Unknown or is_partial_list(whole) else []
    if type(left) is List:
        cuts = [left.size]
    elif type(right) is List:
        cuts = [whole.size - right.size]
    else:
        cuts = list(range(_longest_prefix(whole, left) + 1))
    return [
        list(zip((left, right), whole.split(cut), strict=True))
        for cut in cuts
        if 0 <= cut <= whole.size
    ]


def _longest_prefix(whole: List, unknown: Value) -> int:
    element = static_sorts.element(unknown.sort) if type(unknown) is Unknown else None
    outside = (i for i, item in enumerate(whole) if sorts.test(element, item) is False)
    return next(outside, whole.size)


def _entries(table: Value) -> list[tuple[Value, Value]] | None:
    if type(table) is Map or type(table) is Set:
        return [(key, table.entries[key]) for key in table.sorted_keys()]
    return list(enumerate(table)) if type(table := spine(table)) is List else None


def _lookup(_: Primitive, result: Value, table: Value, key: Value) -> list[Unifications] | None:
    entries = list(enumerate(table)) if type(table) is str else _entries(table)
    return None if entries is None else [[(key, k), (result, value)] for k, value in entries]


def _has(_: Primitive, result: Value, table: Value, key: Value) -> list[Unifications] | None:
    if result is not TRUE or (entries := _entries(table)) is None:
        return None
    return [[(key, k if type(table) in (Map, Set) else item)] for k, item in entries]


def _update(
    _: Primitive, result: Value, table: Value, key: Value, value: Value
) -> list[Unifications] | None:
    if type(result) is not Map or type(table) not in (Map, Unknown):
        return None
    ways: list[Unifications] = []
    for candidate in result.sorted_keys() if not is_ground(key) and unknowns(key) else [known(key)]:
        if candidate not in result.entries or undecided_pairs(candidate, key) is None:
            continue
        same = [(key, candidate), (value, result.entries[candidate])]
        for before in (result.without(candidate), result.put(candidate, Unknown())):
            ways.append([*same, (table, before)])
    return ways


def _length(_: Primitive, size: Value, value: Value) -> list[Unifications] | None:
    sort: Sort | None = value.sort if type(value) is Unknown else None
    is_list = is_partial_list(value) or (sort is not None and sort.within(sorts.list_of(None)))
    if type(size) is not int or not is_list or size > _MAX_INVENTED_ITEMS:
        return None
    return [[(value, List.of([Unknown() for _ in range(size)]))]] if size >= 0 else []


def _undone_by(name: str) -> Callable[..., list[Unifications] | None]:
    def inverse(_: Primitive, result: Value, operand: Value) -> list[Unifications] | None:
        return None if type(result) is Unknown else [[(operand, PRIMITIVES[name].apply(result))]]

    return inverse


def _plug(primitive: Plug, whole: Value, context: Value, part: Value) -> list[Unifications] | None:
    if type(whole) is Unknown:
        return None
    return [
        [(part, inner), (context, outer if primitive.lazily else contexts.plug(outer, HOLE))]
        for outer, inner in contexts.splits(primitive.context, whole)
    ]


_INVERSES: dict[str, Callable[..., list[Unifications] | None]] = {
    "+": _numeric(_sum),
    "-": _numeric(_difference),
    "*": _numeric(_product),
    "negate": _numeric(_negation),
    "not": _not,
    "==": _equality,
    "!=": _equality,
    "is": _is,
    "++": _append,
    "lookup": _lookup,
    "has": _has,
    "update": _update,
    "substitute": _update,
    "len": _length,
    "plug": _plug,
    "set": table_inverses.set_literal,
    "map": table_inverses.map_literal,
    "ord": _undone_by("chr"),
    "chr": _undone_by("ord"),
    "reverse": _undone_by("reverse"),
}
# On the generic path a primitive runs forwards only, and waits until its operands allow that.
COVERAGE = Coverage(
    _INVERSES,
    generic=(*UNNAMED, "/", "%", "<", "<=", ">", ">=", "::", "list", "absent", "first", "gather"),
)
