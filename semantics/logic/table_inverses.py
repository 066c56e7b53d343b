"""The ways to take a known set or map apart, as a literal or as the two sides of `++`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations, product
from math import prod

from grammars.support.budget import tick
from grammars.terms.lists import List
from grammars.terms.trees import Unknown, Value
from lambda_machine.core.primitives import Primitive, spine, undecided_pairs
from lambda_machine.core.values import Map, Set

Way = Sequence[tuple[Value, Value]]  # pairs to unify
_MAX_WAYS = 50_000  # they are listed at once; beyond this a goal waits, and they are guessed lazily


def subsets(keys: Sequence[Value]) -> Iterator[tuple[Value, ...]]:
    """The smaller first."""
    for size in range(len(keys) + 1):
        yield from combinations(keys, size)


def coverings(table: Map | Set, keys: Sequence[Value]) -> list[tuple[Value, ...]] | None:
    """The ways to choose a key of the table for each of `keys`, so that none is left out."""
    if len(table.entries) > len(keys):
        return []
    present = table.sorted_keys()
    choices = [[k for k in present if undecided_pairs(key, k) is not None] for key in keys]
    if prod(map(len, choices)) > _MAX_WAYS:
        return None
    return [chosen for chosen in product(*choices) if len({*chosen}) == len(present)]


def set_literal(_: Primitive, whole: Value, items: Value) -> list[Way] | None:
    if type(whole) is not Set:
        return None if type(whole) is Unknown else []
    if (
        type(items := spine(items)) is not List
        or (found := coverings(whole, items.parts())) is None
    ):
        return None
    return [list(zip(items, chosen, strict=True)) for chosen in found]


def map_literal(_: Primitive, whole: Value, *items: Value) -> list[Way] | None:
    if type(whole) is not Map:
        return None if type(whole) is Unknown else []
    keys, values = items[::2], items[1::2]
    if (found := coverings(whole, keys)) is None:
        return None
    return [
        [
            *zip(keys, chosen, strict=True),
            # Of two entries with one key, the later gives the value.
            *((v, whole.entries[k]) for k, v in dict(zip(chosen, values, strict=True)).items()),
        ]
        for chosen in found
    ]


def union(whole: Map | Set, left: Value, right: Value) -> list[Way] | None:
    """The other side of `++`, if one is known. It may hold any of that side's keys as well."""
    if any(type(side) not in (Unknown, type(whole)) for side in (left, right)):
        return []
    part, rest = (right, left) if type(left) is Unknown else (left, right)
    if not isinstance(part, Map | Set):
        return None
    if any(key not in whole.entries for key in part.entries):
        return []
    if 2 ** len(part.entries) > _MAX_WAYS:
        return None
    keys, others = part.sorted_keys(), whole
    for key in keys:
        others = others.without(key)
    ways: list[Way] = []
    for shared in subsets(keys):
        tick()
        table, hides = others, type(whole) is Map and part is right
        for key in shared:
            table = table.put(key, Unknown() if hides else whole.entries[key])
        shown = [key for key in keys if hides or key not in shared]
        ways.append([(rest, table), *((part.entries[key], whole.entries[key]) for key in shown)])
    return ways


def sides(whole: Map | Set) -> Iterator[Value]:
    """All that may stand on one side of `++`. A map's values are left unknown."""
    for keys in subsets(whole.sorted_keys()):
        yield Set.containing(keys) if type(whole) is Set else Map.of({k: Unknown() for k in keys})
