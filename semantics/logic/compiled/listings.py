"""Primitives run backwards in compiled code: from a result to the list of ways to get it."""

from __future__ import annotations

from collections.abc import Sequence

from grammars.support import budget
from grammars.terms.lists import NIL, List, ground_list
from grammars.terms.trees import (
    Unknown,
    Value,
    ground_node,
    is_ground,
    make_tuple,
    tuple_constructor,
)
from lambda_machine.compiler.ir import NeedsSearch
from lambda_machine.core import contexts
from lambda_machine.core.errors import Failure
from lambda_machine.core.primitives import (
    Plug,
    Primitive,
    Pure,
)
from lambda_machine.core.sorts import HOLE, Sort
from lambda_machine.core.terms import (
    Const,
    Term,
    is_prim,
)
from lambda_machine.core.values import Map, Set
from semantics.logic import inverses, table_inverses


def listed_items(pattern: Term) -> Sequence[Term] | None:
    """The items of a pattern for a list of a fixed length, however it is written."""
    if isinstance(pattern, Const):
        return [*map(Const, pattern.value)] if type(pattern.value) is List else None
    if is_prim(pattern, "::") and (rest := listed_items(pattern.children[1])) is not None:
        return [pattern.children[0], *rest]
    return pattern.children if is_prim(pattern, "list") else None


def _last(whole: Value) -> Value:
    if type(whole) is not List or not whole.size:
        raise Failure("{} has no last item", whole)
    return make_tuple(whole.split(whole.size - 1)[0], whole.at(whole.size - 1))


# From a list to all but its last item, and that item. Rules that match `k ++ [x]` share the step.
LAST = Pure("last", _last)


def _without(whole: Value, *keys: Value) -> Value:
    if type(whole) is not Map or any(key not in whole.entries for key in keys):
        raise Failure("{} lacks a key", whole)
    values, rest = [whole.entries[key] for key in keys], whole
    for key in keys:
        rest = rest.without(key)
    return make_tuple(Map.of(dict(zip(keys, values, strict=True))), rest, *values)


# From a map and some keys to their entries, the other entries, and the value of each key.
WITHOUT = Pure("without", _without)


def taking_apart(kind: type[Map] | type[Set], size: int) -> Primitive:
    """From a set or map to the ways to write it with so many keys, each as a literal's parts."""
    keys = [Unknown() for _ in range(size)]

    def apply(whole: Value) -> List:
        if not isinstance(whole, kind):
            return NIL
        found = table_inverses.coverings(whole, keys)
        # A value that a later entry hides could be any.
        if found is None or (found and kind is Map and len(whole.entries) < size):
            raise NeedsSearch
        if kind is Map:
            found = [tuple(part for k in row for part in (k, whole.entries[k])) for row in found]
        return List.of([row[0] if len(row) == 1 else make_tuple(*row) for row in found])

    return Pure("ways", apply)


def _items(whole: Value) -> List:
    if type(whole) is not List:
        raise NeedsSearch
    budget.current().spend(whole.size)
    return whole


# From a list to its items, for a lookup whose index nothing else uses, as in `p in list`.
ITEMS = Pure("ways", _items)


def _entries(whole: Value) -> List:
    if type(whole) is Map:
        pairs = [make_tuple(key, whole.entries[key]) for key in whole.sorted_keys()]
    elif type(whole) is List:
        pairs = [make_tuple(*pair) for pair in enumerate(whole)]
    else:
        raise NeedsSearch
    budget.current().spend(len(pairs))
    return List.of(pairs)


# From a list or a map to each index with its item.
ENTRIES = Pure("ways", _entries)


def listing(primitive: Primitive, places: Sequence[tuple[Sort | None] | None]) -> Primitive:
    """From a result and the known arguments to a list of the ways to choose the others."""

    def apply(result: Value, *known: Value) -> List:
        given = iter(known)
        args = [next(given) if place is None else Unknown(place[0]) for place in places]
        holes = [arg for arg in args if type(arg) is Unknown]
        ways = inverses.attempt(primitive, args, result)
        if isinstance(ways, inverses.Wait):
            raise NeedsSearch
        budget.current().spend(len(ways))
        rows = []
        for way in ways:
            found = {id(left): right for left, right in way}
            if all(type(left) is Unknown or left == right for left, right in way):
                row = [found[id(hole)] for hole in holes]
                if not all(map(is_ground, row)):
                    raise NeedsSearch
                rows.append(row[0] if len(row) == 1 else make_tuple(*row))
        return List.of(rows)

    if isinstance(primitive, Plug) and None not in places:
        return _splitting(primitive)
    return Pure("ways", apply)


def _splitting(plug: Plug) -> Primitive:
    """From a term to each context and subterm that it splits into."""

    pair = tuple_constructor(2)

    def as_zippers(whole: Value) -> List:
        ways = contexts.splits(plug.context, whole)
        return ground_list(tuple([ground_node(pair, way) for way in ways]))

    def as_terms(whole: Value) -> List:
        if not (ways := contexts.splits(plug.context, whole)):
            return NIL
        budget.current().spend(len(ways))
        terms = [ground_node(pair, (contexts.plug(outer, HOLE), part)) for outer, part in ways]
        return ground_list(tuple(terms))

    return Pure("ways", as_zippers if plug.lazily else as_terms)
