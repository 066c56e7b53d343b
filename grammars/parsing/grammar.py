"""Context-free grammars as a `syntax` block declares them, with their precedence."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import field
from enum import Enum, StrEnum
from functools import cached_property
from itertools import pairwise
from typing import Literal, TypeAlias

from grammars.parsing.conversions import Conversion
from grammars.support.frozen import frozen
from grammars.support.graphs import reach
from grammars.support.source import Span

INT, ID = "Int", "Id"


class Layout(StrEnum):
    """A token that the lines of a text give rise to.

    It stands in a production as a literal does. No literal is spelt like one, for none has a blank.
    """

    NEWLINE = "a new line"
    INDENT = "an indent"
    DEDENT = "a dedent"

    @property
    def word(self) -> str:
        """As it is written in a production."""
        return self.name.lower()


# How a quote on one line may spell them.
SHORT_SPELLINGS = {Layout.NEWLINE: "$;", Layout.INDENT: "${", Layout.DEDENT: "$}"}

Repetition: TypeAlias = Literal["", "*", "+", "?"]  # the sign after a slot


@frozen
class Slot:
    """A place for a phrase or token of `sort`, or with `repeat`, for a list of them."""

    sort: str
    repeat: Repetition = ""
    separator: str | None = None
    label: str = field(default="", compare=False)  # the metavariable, as written


Symbol = str | Slot  # a string is a literal, or a `Layout`


@frozen
class Spacing:
    """How one symbol is printed. A gap is some blanks, or line breaks and then an indentation."""

    before: str  # the gap
    margin: str  # the indentation of its line, which the lines inside it share
    between: tuple[str, str] | None = None  # for a list, the gaps before and after its separator


@frozen
class Template:
    """What a production's `layout` says: a spacing for each symbol, and the gap after the last."""

    spacings: tuple[Spacing, ...]
    after: str


@frozen(eq=False)
class Production:
    """Without a constructor it has one slot, whose phrase passes through."""

    sort: str
    symbols: tuple[Symbol, ...]
    constructor: str | None
    internal: bool = False
    span: Span | None = None
    touching: frozenset[int] = frozenset()  # the indices of the symbols that follow a `nospace`
    template: Template | None = None

    @cached_property
    def slots(self) -> tuple[Slot, ...]:
        return tuple(symbol for symbol in self.symbols if isinstance(symbol, Slot))

    @cached_property
    def literals(self) -> tuple[str, ...]:
        """Its literals and layout tokens, with those that separate the items of its lists."""
        texts = (s if isinstance(s, str) else s.separator for s in self.symbols)
        return tuple(text for text in texts if text)

    @property
    def is_only_layout(self) -> bool:
        return all(isinstance(symbol, Layout) for symbol in self.symbols)

    @property
    def is_injection(self) -> bool:
        return self.constructor is None and len(self.symbols) == 1


class Winner(Enum):
    """Which of two neighbouring operators takes the operand between them."""

    LEFT = "left"
    RIGHT = "right"


@frozen
class Level:
    """Constructors that bind equally tightly."""

    constructors: tuple[str, ...]
    associativity: str | None = None


@frozen
class Precedence:
    """Lines of levels, tightest first. Only a shared constructor relates two lines."""

    lines: tuple[tuple[Level, ...], ...] = ()

    @cached_property
    def looser(self) -> Mapping[str, frozenset[str]]:
        below: dict[str, set[str]] = {}
        for line in self.lines:
            levels = [level.constructors for level in line if level.constructors]
            for level, lower in pairwise([*levels, ()]):
                for name in level:
                    below.setdefault(name, set()).update(lower)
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


@frozen(eq=False)
class Grammar:
    """The concrete syntax of a language: productions, tokens and precedence."""

    productions: tuple[Production, ...]
    # The declared tokens whose value is their text, each sort with its regular expression.
    tokens: Mapping[str, str] = field(default_factory=dict)
    ignored: tuple[str, ...] = ()
    precedence: Precedence = Precedence()
    conversions: Mapping[str, Conversion] = field(default_factory=dict)  # the other declared tokens
    nested_comments: tuple[tuple[str, str], ...] = ()  # what opens each, and what closes it
    token_order: tuple[str, ...] = ()  # the sorts of both kinds of token, as they were declared

    @cached_property
    def patterns(self) -> Mapping[str, str]:
        """The regular expression of every declared token. Of two that tie, the first wins."""
        found = {**self.tokens, **{sort: c.pattern for sort, c in self.conversions.items()}}
        return {sort: found[sort] for sort in self.token_order or found}

    @cached_property
    def layout(self) -> frozenset[Layout]:
        """The layout tokens that it uses."""
        return frozenset(t for p in self.productions for t in p.literals if isinstance(t, Layout))

    @cached_property
    def has_nospace(self) -> bool:
        return any(production.touching for production in self.productions)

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

    def holders(self, sort: str) -> frozenset[str]:
        """The sorts whose phrases can contain one of `sort`, itself included."""
        return reach([sort], lambda name: self._users.get(name, ()))

    @cached_property
    def _users(self) -> Mapping[str, set[str]]:
        users: dict[str, set[str]] = {}
        for production in self.productions:
            for slot in production.slots:
                users.setdefault(slot.sort, set()).add(production.sort)
        return users

    def _follow(self, sort: str, slots: Callable[[Production], Iterable[Slot]]) -> frozenset[str]:
        return reach(
            [sort], lambda name: [s.sort for p in self.by_sort.get(name, ()) for s in slots(p)]
        )
