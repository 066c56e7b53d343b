"""The values that are not trees or lists: Booleans, floats, maps and sets."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Protocol, Self, TypeAlias, final

from grammars.support.budget import tick
from grammars.terms.trees import (
    Compound,
    Kind,
    Node,
    Pairs,
    Value,
    Writer,
    digest,
    hold,
    is_ground,
    show,
)

if TYPE_CHECKING:
    from grammars.support.tries import HashTrieMap

Entries: TypeAlias = "dict[Value, Value] | HashTrieMap[Value, Value]"

SMALL = 32  # up to here, copying a dict beats a persistent trie
_MASK = 2**60 - 1  # keeps a sum of digests within what Python takes as a hash unchanged


@final
class Bool(Compound):
    """A Boolean of our own, since Python's `True` is equal to 1."""

    __slots__ = ("name",)

    def __init__(self, name: str) -> None:
        self.name, self.is_ground, self._digest = name, True, hash(("truth", name))

    def parts(self) -> Sequence[Value]:
        return ()

    def with_parts(self, parts: Sequence[Value]) -> Value:
        return self

    def pairs(self, other: Value) -> Pairs | None:
        return () if other is self else None

    def write(self, out: Writer) -> None:
        out.add(self.name)


TRUE, FALSE = Bool("true"), Bool("false")


@final
class Float(Compound):
    """A finite double with one zero. Our own, since Python's 1.0 is equal to 1."""

    __slots__ = ("number",)

    def __init__(self, number: float) -> None:
        self.number, self.is_ground, self._digest = number or 0.0, True, hash((number,))

    def parts(self) -> Sequence[Value]:
        return ()

    def with_parts(self, parts: Sequence[Value]) -> Value:
        return self

    def pairs(self, other: Value) -> Pairs | None:
        return () if type(other) is Float and other.number == self.number else None

    def magnitude(self) -> Value | None:
        return Float(-self.number) if self.number < 0 else None

    @property
    def numeral(self) -> str:
        """The shortest text that reads back as it. It always has a point."""
        digits, _, exponent = repr(self.number).partition("e")
        digits = digits if "." in digits else f"{digits}.0"
        return f"{digits}e{int(exponent)}" if exponent else digits

    def write(self, out: Writer) -> None:
        out.add(self.numeral)


class TableTag(Protocol):
    """A map or set sort that a table is known to have."""

    def admits(self, key: Value, value: Value) -> bool: ...


class _Table(Compound):
    """A persistent table. Keys hold no unknowns. `tags` are handed on, as for lists."""

    __slots__ = ("entries", "tags")

    def __init__(self, entries: Entries, is_ground: bool, tags: tuple[TableTag, ...] = ()) -> None:
        self.entries, self.is_ground, self.tags, self._digest = entries, is_ground, tags, None

    @classmethod
    def of(cls, entries: dict[Value, Value]) -> Self:
        return cls(_stored(entries), hold(entries.values()))

    def put(self, key: Value, value: Value) -> Self:
        old = self.entries
        entries: Entries
        if isinstance(old, dict):
            entries = {**old, key: value}
            if len(entries) > SMALL:
                entries = _stored(entries)
        else:
            entries = old.insert(key, value)
        tags = self.tags
        for tag in tags:
            if not tag.admits(key, value):
                tags = ()
        is_ground = (type(value) is int or hold((value,))) and self.is_ground
        new = type(self)(entries, is_ground, tags)
        if self._digest is not None and type(old) is not dict:
            gone = _entry_digest(key, old[key]) if key in old else 0
            new._digest = (self._digest - gone + _entry_digest(key, value)) & _MASK
        return new

    def without(self, key: Value) -> Self:
        old = self.entries
        if key not in old:
            return self
        if isinstance(old, dict) or len(old) <= SMALL + 1 or not self.is_ground:
            entries = dict(old.items())
            del entries[key]
            new = self.of(entries)
        else:
            new = type(self)(old.remove(key), True)
            if self._digest is not None:
                new._digest = (self._digest - _entry_digest(key, old[key])) & _MASK
        new.tags = self.tags
        return new

    def joined(self, other: Self) -> Self:
        """The entries of both, in time that grows with the smaller. `other` wins."""
        if len(other.entries) <= len(self.entries):
            for key, value in other.entries.items():
                self = self.put(key, value)
            return self
        for key, value in self.entries.items():
            if key not in other.entries:
                other = other.put(key, value)
        return other

    def sorted_keys(self) -> list[Value]:
        if len(self.entries) < 2:  # `order` prints a term, which is slow
            return list(self.entries)
        return sorted(self.entries, key=order)

    def pairs(self, other: Value) -> Pairs | None:
        if type(other) is not type(self) or len(other.entries) != len(self.entries):
            return None
        pairs = []
        for key, value in self.entries.items():
            if (theirs := other.entries.get(key)) is None:
                return None
            pairs.append((value, theirs))
        return pairs

    def compute_digest(self) -> int:
        return sum([_entry_digest(key, value) for key, value in self.entries.items()]) & _MASK


@final
class Map(_Table):
    """A finite map. Its parts are its values."""

    __slots__ = ()

    def parts(self) -> Sequence[Value]:
        return list(self.entries.values())

    def with_parts(self, parts: Sequence[Value]) -> Value:
        return Map.of(dict(zip(self.entries, parts, strict=True)))

    def write(self, out: Writer) -> None:
        out.add("{")
        for index, key in enumerate(self.sorted_keys()):
            out.add(", " if index else "")
            out.value(key)
            out.add(": ")
            out.value(self.entries[key])
        out.add("}")


@final
class Set(_Table):
    """A finite set, as a table whose values are all 0."""

    __slots__ = ()

    @staticmethod
    def containing(members: Iterable[Value]) -> Set:
        return Set.of(dict.fromkeys(members, 0))

    def parts(self) -> Sequence[Value]:
        return self.sorted_keys()

    def with_parts(self, parts: Sequence[Value]) -> Value:
        assert all(map(is_ground, parts))
        return Set.containing(parts)

    def write(self, out: Writer) -> None:
        if self.entries:
            out.sequence("{", self.sorted_keys(), "}")
        else:
            out.add("set []")


def _stored(entries: dict[Value, Value]) -> Entries:
    if len(entries) <= SMALL:
        return entries
    from grammars.support.tries import HashTrieMap

    return HashTrieMap(entries)


def _entry_digest(key: Value, value: Value) -> int:
    # Python's hash of a pair is too nearly linear in a small number to be summed.
    mixed = hash((digest(key), digest(value)))
    return mixed * mixed >> 32


def identical(left: Value, right: Value) -> bool:
    """Whether two values are equal, and spell their bound names alike too."""
    pending: list[tuple[Value, Value]] = [(left, right)]
    while pending:
        left, right = pending.pop()
        if left is right:
            continue
        if not (isinstance(left, Compound) and isinstance(right, Compound)):
            if type(left) is not type(right) or left != right:
                return False
            continue
        tick()
        pairs: Pairs | None
        if type(left) is Node and type(right) is Node and left.con.binds:
            is_alike = left.con.name == right.con.name
            pairs = zip(left.args, right.args, strict=True) if is_alike else None
        else:
            pairs = left.pairs(right)
        if pairs is None:
            return False
        pending += pairs
        if isinstance(left, _Table) and isinstance(right, _Table):
            theirs: dict[Value, Value] = {k: k for k in right.entries if isinstance(k, Compound)}
            if theirs:
                pending += [(key, theirs[key]) for key in left.entries if key in theirs]
    return True


class Spelt:
    """A value as a key that is equal only to an `identical` one."""

    __slots__ = ("value",)

    def __init__(self, value: Value) -> None:
        self.value = value

    def __hash__(self) -> int:
        return digest(self.value)

    def __eq__(self, other: object) -> bool:
        return type(other) is Spelt and identical(self.value, other.value)


def order(value: Value) -> tuple[int, float, str]:
    """A total order that is the same in every process: integers, floats, strings, then the rest."""
    if type(value) is int:
        return 0, value, ""
    if type(value) is str:
        return 2, 0, value
    if type(value) is Float:
        return 1, value.number, ""
    text = show(value)
    return 3, len(text), text + _captured(value)


def _captured(value: Value) -> str:
    """Which functions a value has and what they hold, since its text does not tell them apart."""
    found: list[str] = []
    pending = [value]
    while pending:
        item = pending.pop()
        if type(item) is Map:
            pending += [part for key in item.sorted_keys() for part in (key, item.entries[key])]
        elif isinstance(item, Compound):
            if type(item) is Node and item.con.kind is Kind.FUNCTION:
                found += [item.con.name, *map(show, item.args)]
            pending += item.parts()
    return repr(found) if found else ""
