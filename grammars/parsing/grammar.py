"""Context-free grammars as a `syntax` block declares them, with their precedence."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from typing import Literal, TypeAlias

from grammars.support.graphs import reach
from grammars.support.source import Span

INT, ID = "Int", "Id"

Repetition: TypeAlias = Literal["", "*", "+", "?"]  # the sign after a slot


@dataclass(frozen=True)
class Slot:
    """A place for a phrase or token of `sort`, or with `repeat`, for a list of them."""

    sort: str
    repeat: Repetition = ""
    separator: str | None = None
    label: str = field(default="", compare=False)  # the metavariable, as written


Symbol = str | Slot  # a string is a literal


@dataclass(frozen=True, eq=False)
class Production:
    """Without a constructor it has one slot, whose phrase passes through."""

    sort: str
    symbols: tuple[Symbol, ...]
    constructor: str | None
    internal: bool = False
    span: Span | None = None

    @cached_property
    def slots(self) -> tuple[Slot, ...]:
        return tuple(symbol for symbol in self.symbols if isinstance(symbol, Slot))

    @property
    def is_injection(self) -> bool:
        return self.constructor is None and len(self.symbols) == 1


class Winner(Enum):
    """Which of two neighbouring operators takes the operand between them."""

    LEFT = "left"
    RIGHT = "right"


@dataclass(frozen=True)
class Level:
    """Constructors that bind equally tightly."""

    constructors: tuple[str, ...]
    associativity: str | None = None


@dataclass(frozen=True)
class Precedence:
    """Lines of levels, tightest first. Only a shared constructor relates two lines."""

    lines: tuple[tuple[Level, ...], ...] = ()

    @cached_property
    def looser(self) -> Mapping[str, frozenset[str]]:
        below: dict[str, set[str]] = {}
        for line in self.lines:
            for index, level in enumerate(line):
                rest = {name for lower in line[index + 1 :] for name in lower.constructors}
                for name in level.constructors:
                    below.setdefault(name, set()).update(rest)
        return {name: reach(names, below.__getitem__) for name, names in below.items()}

    def winner(self, left: str | None, right: str | None) -> Winner | None:
        if left is None or right is None or not {left, right} <= self.looser.keys():
            return None
        if right in self.looser[left]:
            return Winner.LEFT
        if left in self.looser[right]:
            return Winner.RIGHT
        side = self.associativity(left, right)
        return Winner(side) if side in ("left", "right") else None

    def associativity(self, *constructors: str) -> str | None:
        """Of a level that has them all."""
        levels = [level for line in self.lines for level in line if level.associativity]
        shared = [level for level in levels if {*constructors} <= {*level.constructors}]
        return shared[0].associativity if shared else None


@dataclass(frozen=True, eq=False)
class Grammar:
    """The concrete syntax of a language: productions, tokens and precedence."""

    productions: tuple[Production, ...]
    tokens: Mapping[str, str] = field(default_factory=dict)  # declared sort -> regular expression
    ignored: tuple[str, ...] = ()
    precedence: Precedence = Precedence()

    @cached_property
    def by_sort(self) -> Mapping[str, list[Production]]:
        table: dict[str, list[Production]] = {}
        for production in self.productions:
            table.setdefault(production.sort, []).append(production)
        return table

    @cached_property
    def by_constructor(self) -> Mapping[str, Production]:
        return {p.constructor: p for p in self.productions if p.constructor is not None}

    def is_token(self, sort: str) -> bool:
        """A sort with no productions. In run-time syntax, that may be one with no text at all."""
        return sort not in self.by_sort

    def reachable(self, sort: str, internal: bool = True) -> frozenset[str]:
        """The sorts that a phrase of `sort` can contain, itself included."""
        return self._follow(sort, lambda p: p.slots if internal or not p.internal else ())

    def included(self, sort: str) -> frozenset[str]:
        """The sorts that pass through to `sort`, itself included."""
        return self._follow(sort, lambda p: () if p.constructor or p.slots[0].repeat else p.slots)

    def injected(self, sort: str) -> frozenset[str]:
        """The sorts that pass through to `sort` with no token around them."""
        return self._follow(sort, lambda p: p.slots if p.is_injection else ())

    def at_edge(self, sort: str, edge: Literal[0, -1]) -> frozenset[str]:
        """The sorts that a phrase of `sort` can start (0) or end (-1) with."""
        return self._follow(
            sort, lambda p: [s for s in p.symbols[edge:][:1] if isinstance(s, Slot)]
        )

    def _follow(self, sort: str, slots: Callable[[Production], Iterable[Slot]]) -> frozenset[str]:
        return reach(
            [sort], lambda name: [s.sort for p in self.by_sort.get(name, ()) for s in slots(p)]
        )
