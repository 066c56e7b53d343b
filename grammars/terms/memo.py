"""Facts that are costly to find again, kept on the thing that they are about.

The module that owns a kind of fact makes a `Key` for it, and the key gives the fact its type.
"""

from __future__ import annotations

from typing import Generic, Protocol, TypeVar

Fact = TypeVar("Fact")


class Key(Generic[Fact]):
    """One kind of fact. Keys are compared by identity, so two owners never collide."""


class Memo(Protocol):
    """A plain `dict` in which each value has the type that its key gives."""

    def __contains__(self, key: object, /) -> bool: ...

    def __getitem__(self, key: Key[Fact], /) -> Fact: ...

    def get(self, key: Key[Fact], /) -> Fact | None: ...

    def __setitem__(self, key: Key[Fact], fact: Fact, /) -> None: ...
