"""Plain Python values in and out."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from collections.abc import Set as AbstractSet
from typing import Any

from grammars.support.budget import deep_recursion, tick
from grammars.terms.configurations import Configuration
from grammars.terms.lists import List
from grammars.terms.trees import Kind, Node, Value, has_kind, make_tuple, walk
from lambda_machine.core.values import FALSE, TRUE, Bool, Float, Map, Set


class _FrozenList(list[object]):
    """A list that can be a key, and is still equal to a plain one."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self))


class _FrozenDict(dict[object, object]):
    """A dict that can be a key, and is still equal to a plain one."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


class _Parts(_FrozenDict):
    """A configuration as a dict of its parts, which remembers what it is for the way back."""

    configuration: Configuration

    def __reduce__(self) -> tuple[type, tuple[dict[object, object]]]:
        return dict, (dict(self),)  # a copy or a pickle does not take the language along


def from_python(value: object, other: Callable[[Any], Value]) -> Value:
    """`other` converts whatever is not a finite number, Boolean, string or built-in collection."""

    def convert(value: object) -> Value:
        if isinstance(value, bool):
            return TRUE if value else FALSE
        if isinstance(value, int):
            return int(value)
        if isinstance(value, str):
            return str(value)
        if isinstance(value, float) and math.isfinite(value):
            return Float(float(value))
        tick()
        if isinstance(value, tuple):
            return make_tuple(*[convert(item) for item in value])
        if isinstance(value, list):
            return List.of([convert(item) for item in value])
        if isinstance(value, _Parts) and value.keys() == set(value.configuration.labels):
            con = value.configuration
            return other(Node(con, tuple([convert(value[label]) for label in con.labels])))
        if isinstance(value, Mapping):
            return Map.of({convert(key): convert(item) for key, item in value.items()})
        if isinstance(value, AbstractSet):
            return Set.containing([convert(item) for item in value])
        return other(value)

    with deep_recursion():
        return convert(value)


def to_python(value: Value, other: Callable[[Value], Any] = lambda value: value) -> Any:
    """A value as Python's data. `other` converts terms, functions and unknowns.

    It also gets a set or a map that would lose keys, as Python takes `1`, `1.0` and `True` for one.
    """

    def convert(value: Value, frozen: bool) -> Any:
        value = walk(value)
        if type(value) in (int, str):
            return value
        if type(value) is Bool:
            return value is TRUE
        if type(value) is Float:
            return value.number
        tick()
        if type(value) is List:
            return (_FrozenList if frozen else list)([convert(item, frozen) for item in value])
        if type(value) is Map:
            items = [
                (convert(k, True), convert(value.entries[k], frozen)) for k in value.sorted_keys()
            ]
            table = (_FrozenDict if frozen else dict)(items)
            return table if len(table) == len(items) else other(value)
        if type(value) is Set:
            members = frozenset([convert(item, True) for item in value.parts()])
            return members if len(members) == len(value.entries) else other(value)
        if has_kind(value, Kind.TUPLE):
            return tuple([convert(item, frozen) for item in value.args])
        if type(value) is Node and isinstance(con := value.con, Configuration):
            parts = _Parts(zip(con.labels, [convert(a, frozen) for a in value.args], strict=True))
            parts.configuration = con
            return parts
        return other(value)

    with deep_recursion():
        return convert(value, False)
