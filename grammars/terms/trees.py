"""Immutable trees that may hold logic variables, with equality and hashing at any depth.

A value is an `int`, a `str`, an `Unknown` or a `Compound`. Every compound exposes its parts in one
way, so that comparing, hashing, unifying and copying are each written once.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cache
from typing import Any, TypeAlias, Union

from grammars.support.budget import TICKS_BETWEEN_POLLS, deep_recursion, poll, tick
from grammars.support.numerals import write_integer

Value: TypeAlias = Union[int, str, "Unknown", "Compound"]
Pairs: TypeAlias = Iterable[tuple[Value, Value]]
Path: TypeAlias = tuple[int, ...]  # the way to a part of a value, by the indices of `parts`
Classifier: TypeAlias = Callable[[str], str | None]  # the namespace of a string in some slot


class Unknown:
    """A logic variable. `ref` is its value, or None while it has none."""

    __slots__ = ("inside", "ref", "sort", "watchers")
    is_ground = False

    def __init__(self, sort: Any = None) -> None:
        self.ref: Value = None
        self.sort = sort
        self.inside = False  # whether any compound may hold it; if not, no occurs check is needed
        self.watchers: Any = None  # belongs to the engine

    def __repr__(self) -> str:
        return show(self)


class Unresolved(Exception):
    """An operation cannot go on until this unknown has a value."""

    def __init__(self, unknown: Unknown) -> None:
        self.unknown = unknown


class Compound:
    """`is_ground` says that it held no unknown when it was built."""

    __slots__ = ("_digest", "is_ground")
    is_ground: bool
    _digest: int | None

    def parts(self) -> Sequence[Value]:
        raise NotImplementedError

    def with_parts(self, parts: Sequence[Value]) -> Value:
        raise NotImplementedError

    def pairs(self, other: Value) -> Pairs | None:
        """The parts that must be equal for the wholes to be, or None if they cannot be."""
        raise NotImplementedError

    def compute_digest(self) -> int:
        raise NotImplementedError

    def write(self, out: Writer) -> None:
        raise NotImplementedError

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Compound):
            return NotImplemented
        try:
            return equal(self, other)
        except Unresolved:  # they have different unknowns where their binders are compared
            return False

    def __hash__(self) -> int:
        if self._digest is None:
            with deep_recursion():
                return digest(self)
        return self._digest

    def __repr__(self) -> str:
        return show(self)


def hold(parts: Iterable[Value]) -> bool:
    """Note that a new compound holds these parts, and say whether they are all ground."""
    is_ground = True
    for part in parts:
        kind = type(part)
        if kind is Unknown:
            part.inside, is_ground = True, False
        elif kind is not int and kind is not str and not part.is_ground:
            is_ground = False
    return is_ground


def is_ground(value: Value) -> bool:
    return type(value) is int or type(value) is str or bool(value.is_ground)


class Kind(Enum):
    SYNTAX = "syntax"
    DATA = "data"
    TUPLE = "tuple"
    FUNCTION = "function"


@dataclass(frozen=True)
class Export:
    """A slot of a pattern whose names the pattern binds. A string there must be `accepts`ed."""

    slot: int
    namespaces: frozenset[str]
    accepts: Callable[[str], bool]


@dataclass(frozen=True)
class Binder:
    """One `binds` clause: the names that a slot exports are bound in the slots `scopes`."""

    export: Export
    source: int  # that slot
    scopes: tuple[int, ...]
    namespaces: frozenset[str]
    is_name: Callable[[str], bool]  # whether a new name would read back as one
    # In place of the exports: the places of the names that a function of the spec lists.
    finder: Callable[[Value], Sequence[tuple[Path, str]]] | None = None
    is_sequential: bool = False  # each item of the slot, a list, binds in the later items
    is_exported: bool = False  # the node is a pattern, and an outer binder binds these names too


class Constructor:
    """The label of a node. The sorts of its slots are filled in once all sorts are known."""

    def __init__(self, name: str, arity: int, kind: Kind = Kind.DATA) -> None:
        self.name = name
        self.arity = arity
        self.kind = kind
        self.slots: tuple[Any, ...] = (None,) * arity
        self.own_sort: Any = None  # that of its nodes alone, once someone has asked for it
        self.classifiers: tuple[Classifier, ...] = ()  # one a slot, if a language declares it
        self.binders: tuple[Binder, ...] = ()
        self.exports: tuple[Export, ...] = ()
        self.binds = False  # whether it has binders
        self.binds_plain_names = False  # whether each of them is one name, as most are
        self.align: Callable[[Node, Node], Pairs | None] | None = None  # `pairs`, if it binds
        self.hides_names = False  # whether its names may be bound, and so must not be hashed
        self.printer: Callable[[Node, Writer], str] | None = None

    def build(self, args: tuple[Value, ...]) -> Value:
        return Node(self, args)

    def pairs_with(self, node: Node, other: Value) -> Pairs | None:
        """As `Compound.pairs`, against a value that is no node."""
        return None

    def write(self, node: Node, out: Writer) -> None:
        if self.printer is not None:
            out.add(f"[[{self.printer(node, out)}]]")
        elif self.kind is Kind.TUPLE:
            out.sequence("(", node.args, ")")
        elif node.args:
            out.sequence(f"{self.name}(", node.args, ")")
        else:
            out.add(self.name)

    def __repr__(self) -> str:
        return self.name


class Node(Compound):
    """A constructor applied to values. Equal to another that differs only in bound names."""

    __slots__ = ("args", "con", "memo")

    def __init__(self, con: Constructor, args: tuple[Value, ...] = ()) -> None:
        self.con = con
        self.args = args
        self.memo: dict[Any, Any] | None = None  # facts that are costly to find again
        self._digest = None
        self.is_ground = True
        for arg in args:  # `hold`, inlined: this is the hottest code of all
            kind = type(arg)
            if kind is Unknown:
                arg.inside, self.is_ground = True, False
            elif kind is not int and kind is not str and not arg.is_ground:
                self.is_ground = False

    @property
    def open(self) -> bool:
        """Whether it holds an unknown. The public `Term` has had this name since format 1."""
        return not self.is_ground

    def remember(self, key: object, fact: Any) -> Any:
        if self.memo is None:
            self.memo = {}
        self.memo[key] = fact
        return fact

    def parts(self) -> Sequence[Value]:
        return self.args

    def with_parts(self, parts: Sequence[Value]) -> Value:
        return self.con.build(tuple(parts))

    def pairs(self, other: Value) -> Pairs | None:
        con = self.con
        if type(other) is not Node:
            return con.pairs_with(self, other)
        if con is not other.con and (con.name, con.arity) != (other.con.name, other.con.arity):
            return None
        if con.align is not None:
            return con.align(self, other)
        return zip(self.args, other.args, strict=True)

    def compute_digest(self) -> int:
        part = _nameless_digest if self.con.hides_names else digest
        return hash((self.con.name, *[part(arg) for arg in self.args]))

    def write(self, out: Writer) -> None:
        self.con.write(self, out)

    def __str__(self) -> str:
        return Writer().text(self)


@cache
def tuple_constructor(arity: int) -> Constructor:
    return Constructor(f"({arity})", arity, Kind.TUPLE)


def make_tuple(*items: Value) -> Node:
    return Node(tuple_constructor(len(items)), items)


def has_kind(value: Value, kind: Kind) -> bool:
    return type(value) is Node and value.con.kind is kind


def walk(value: Value) -> Value:
    while type(value) is Unknown and value.ref is not None:
        value = value.ref
    return value


def equal(left: Value, right: Value) -> bool:
    pending: list[tuple[Value, Value]] = [(left, right)]
    visits = 0
    while pending:
        left, right = pending.pop()
        if left is right:
            continue
        if not isinstance(left, Compound):
            if isinstance(right, Compound) or left != right:
                return False
            continue
        pairs = left.pairs(right)
        if pairs is None:
            return False
        if left._digest != right._digest and None not in (left._digest, right._digest):
            return False
        pending.extend(pairs)
        visits += 1
        if visits == TICKS_BETWEEN_POLLS:  # `tick`, inlined
            visits = 0
            poll()
    return True


def digest(value: Value) -> int:
    """A hash that is kept, so that hashing a tree costs only its new nodes."""
    if not isinstance(value, Compound):
        return hash(value)
    if value._digest is None:
        value._digest = value.compute_digest()
    return value._digest


def _nameless_digest(value: Value) -> int:
    if type(value) is str:
        return 0
    if type(value) is Node or not isinstance(value, Compound) or not value.parts():
        return digest(value)
    tick()
    return sum([_nameless_digest(part) for part in value.parts()])


def substitute_unknowns(value: Value, replace: Callable[[Unknown], Value]) -> Value:
    """A copy in which bound unknowns are their values, and the others are `replace`d."""
    value = walk(value)
    if type(value) is Unknown:
        return replace(value)
    if is_ground(value):
        return value
    tick()
    return value.with_parts([substitute_unknowns(part, replace) for part in value.parts()])


def unknowns(*values: Value) -> list[Unknown]:
    """The unbound unknowns, each once, from left to right."""
    found: dict[Unknown, None] = {}
    pending = list(reversed(values))
    while pending:
        value = walk(pending.pop())
        if type(value) is Unknown:
            found[value] = None
        elif not is_ground(value):
            tick()
            pending.extend(reversed(value.parts()))
    return list(found)


def subvalues(*values: Value, limit: int | None = None) -> list[Value]:
    """The values and all that they hold, outermost first, or the first `limit` of them."""
    found = [walk(value) for value in values]
    for value in found:
        if limit is not None and len(found) >= limit:
            return found[:limit]
        if isinstance(value, Compound):
            if limit is None:
                tick()
            found.extend([walk(part) for part in value.parts()])
    return found


class Writer:
    """Writes values in the notation, numbering unknowns in the order that it meets them."""

    def __init__(self) -> None:
        self._pieces: list[str] = []
        self._numbers: dict[Unknown, int] = {}

    def add(self, text: str) -> None:
        self._pieces.append(text)

    def name(self, unknown: Unknown) -> str:
        return f"_{self._numbers.setdefault(unknown, len(self._numbers) + 1)}"

    def value(self, value: Value) -> None:
        value = walk(value)
        if type(value) is int:
            self.add(write_integer(value))
        elif type(value) is str:
            self.add(json.dumps(value, ensure_ascii=False))
        elif type(value) is Unknown:
            self.add(self.name(value))
        else:
            tick()
            value.write(self)

    def sequence(self, opening: str, values: Iterable[Value], closing: str) -> None:
        self.add(opening)
        for index, value in enumerate(values):
            if index:
                self.add(", ")
            self.value(value)
        self.add(closing)

    def notation(self, value: Value) -> str:
        outer, self._pieces = self._pieces, []
        with deep_recursion():
            self.value(value)
        text, self._pieces = "".join(self._pieces), outer
        return text

    def text(self, value: Value) -> str:
        """As `notation`, but a term of a syntax sort stands without its quote."""
        value = walk(value)
        text = self.notation(value)
        return text[2:-2] if has_kind(value, Kind.SYNTAX) else text


def show(value: Value) -> str:
    return Writer().notation(value)


def brief(value: Value, width: int = 100, out: Writer | None = None) -> str:
    """A value for a message, which must stay short and quick whatever its size."""
    if len(subvalues(value, limit=2000)) == 2000:
        return "(a large value)"
    text = (out or Writer()).notation(value)
    return text if len(text) <= width else text[: width - 3] + "..."
