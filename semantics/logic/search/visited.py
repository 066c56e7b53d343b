"""The states that a walk has come to, told apart by hash consing.

Each value gets a number, the same for equal values. A node's is looked up by its constructor and
the numbers of its slots, and that of a value in a known state by its address. So a successor costs
only the nodes that its step has built, and two states are never compared.
"""

from __future__ import annotations

from collections.abc import Hashable

from grammars.terms.lists import List
from grammars.terms.trees import Node, Value
from lambda_machine.core.values import SMALL, Map, Set
from semantics.logic.renaming import ground_key
from semantics.logic.session import Answer

_ATOMS = frozenset([int, str])


class Visited:
    """Unless it `is_spelt`, states that differ only in their bound names are one."""

    def __init__(self, is_spelt: bool) -> None:
        self._is_spelt = is_spelt
        self._states: dict[Hashable, Answer] = {}  # it keeps them, so no address is used again
        self._numbers: dict[Hashable, int] = {}
        self._by_address: dict[int, int] = {}

    def add(self, state: Answer) -> bool:
        """Whether the state is new. It must hold no unknown."""
        addresses, is_new = self._by_address, False
        known = len(addresses)
        try:
            if (key := self._key(None, state)) not in self._states:
                self._states[key], is_new = state, True
        finally:
            while not is_new and len(addresses) > known:
                addresses.popitem()
        return is_new

    def _key(self, label: Hashable, parts: tuple[Value, ...]) -> tuple[Hashable, ...]:
        key, addresses = [label], self._by_address
        for part in parts:
            kind = type(part)
            if kind is str:
                key.append(part)
            elif kind is int:
                key.append((part,))
            elif (number := addresses.get(id(part))) is not None:
                key.append(number)
            else:
                if type(part) is Node and (self._is_spelt or not part.con.binds):
                    inner: Hashable = self._key(part.con, part.args)
                else:
                    inner = self._other_key(part)
                key.append(number := self._numbers.setdefault(inner, len(self._numbers)))
                addresses[id(part)] = number
        return tuple(key)

    def _other_key(self, value: Value) -> Hashable:
        """A large collection is hashed whole, since it hands its hash on through updates."""
        if type(value) is List and value.size <= SMALL:
            return self._key(List, tuple(value.parts()))
        if (type(value) is Map or type(value) is Set) and len(entries := value.entries) <= SMALL:
            if _ATOMS.issuperset(map(type, entries)):
                values, is_map = tuple(entries.values()), type(value) is Map
                if not _ATOMS.issuperset(map(type, values)):
                    return "nested", frozenset(
                        zip(entries, self._key(None, values)[1:], strict=True)
                    )
                return is_map, frozenset(entries.items())
        return "whole", ground_key((value,), self._is_spelt)
