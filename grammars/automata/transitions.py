"""Symbols, transitions, and families of transitions that differ only in the symbol read.

A symbol is its own spelling, so its kinds cannot be confused and all of them hash and sort fast:

    "a"   input text, in quotes        @3   made by a generator
    L1    a declared name              $x   a parameter, variable or generator, in a pattern
"""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple, TypeAlias

Symbol: TypeAlias = str

EMPTY = ""  # an omitted part of a transition
CALLER = "^"  # popped and entered by a return: whichever state is on top of the stack
EACH = "*"  # in the shape of a family: the symbol read

_NO_INPUT = frozenset([EMPTY])
_SYMBOLS_CACHED = 4096  # more than the alphabet of nearly any text; the cached functions are pure


@lru_cache(maxsize=_SYMBOLS_CACHED)
def quote(text: str) -> Symbol:
    """The symbol for a character of the input, or for a literal of a grammar."""
    return json.dumps(text, ensure_ascii=not text.isprintable())


def unquote(symbol: Symbol) -> str:
    return str(json.loads(symbol))


def is_text(symbol: Symbol) -> bool:
    return symbol.startswith('"')


def local(name: str) -> Symbol:
    return f"${name}"


def is_local(symbol: Symbol) -> bool:
    return symbol.startswith("$")


class Call(NamedTuple):
    """An adaptive action: a function and its arguments."""

    function: Symbol
    arguments: tuple[Symbol, ...] = ()

    def substitute(self, values: Mapping[Symbol, Symbol]) -> Call:
        arguments = tuple(map(values.get, self.arguments, self.arguments))
        return Call(values.get(self.function, self.function), arguments)


class Transition(NamedTuple):
    """The production `(γ pop, source, read α): before → (γ push, target, unread α), after`."""

    source: Symbol
    read: Symbol
    target: Symbol
    unread: Symbol = EMPTY
    pop: Symbol = EMPTY
    push: Symbol = EMPTY
    before: tuple[Call, ...] = ()
    after: tuple[Call, ...] = ()

    def substitute(self, values: Mapping[Symbol, Symbol]) -> Transition:
        source, read, target, unread, pop, push, before, after = self
        get = values.get
        return Transition(
            get(source, source),
            get(read, read),
            get(target, target),
            get(unread, unread),
            get(pop, pop),
            get(push, push),
            before and tuple([call.substitute(values) for call in before]),
            after and tuple([call.substitute(values) for call in after]),
        )

    def can_pop(self, top: Symbol) -> bool:
        """Whether it applies to a stack with this top, which is `EMPTY` if there is none."""
        return self.pop in (EMPTY, top) or (self.pop == CALLER and top != EMPTY)

    def parts(self) -> list[Symbol]:
        """Every symbol in it, in a fixed order."""
        parts = [self.source, self.read, self.target, self.unread, self.pop, self.push]
        for call in self.before + self.after:
            parts += (call.function, *call.arguments)
        return parts


class Family(NamedTuple):
    """The transitions that `shape` gives when `EACH` is replaced by each of `symbols`.

    A lexer adds a hundred transitions for every new state, all alike. As one family they cost
    what one transition does. A transition that reads nothing is a family over `EMPTY` alone.
    """

    shape: Transition
    symbols: frozenset[Symbol]

    def member(self, symbol: Symbol) -> Transition:
        return self.shape.substitute({EACH: symbol})

    def members(self) -> Iterator[Transition]:
        return map(self.member, sorted(self.symbols))


def family_of(transition: Transition) -> Family:
    """The canonical family of one transition: `EACH` stands wherever it may.

    Every transition has just one shape, so equal sets of transitions are stored alike.
    """
    source, read, target, unread, pop, push, before, after = transition
    if read == EMPTY:
        return Family(transition, _NO_INPUT)
    unread = EACH if unread == read else unread
    before, after = before and _abstract(before, read), after and _abstract(after, read)
    shape = Transition(source, EACH, target, unread, pop, push, before, after)
    return Family(shape, _singleton(read))


def group(transitions: Iterable[Transition]) -> list[Family]:
    shapes: dict[Transition, set[Symbol]] = {}
    for shape, symbols in map(family_of, transitions):
        shapes.setdefault(shape, set()).update(symbols)
    return [Family(shape, frozenset(symbols)) for shape, symbols in shapes.items()]


def instantiate(pattern: Family, values: Mapping[Symbol, Symbol]) -> list[Family]:
    """The canonical families that a pattern stands for, given the values of its locals."""
    shape, symbols = pattern.shape.substitute(values), pattern.symbols
    if len(symbols) == 1:
        (symbol,) = symbols
        return [family_of(shape.substitute({EACH: values.get(symbol, symbol)}))]
    family = Family(shape, symbols)
    # A value that is also one of the symbols read gives that member a shape of its own.
    special = symbols.intersection(shape.parts())
    if not special:
        return [family]
    apart = [family_of(family.member(symbol)) for symbol in sorted(special)]
    return [Family(shape, symbols - special), *apart]


def _abstract(calls: tuple[Call, ...], read: Symbol) -> tuple[Call, ...]:
    return tuple(
        Call(function, tuple([EACH if symbol == read else symbol for symbol in arguments]))
        for function, arguments in calls
    )


@lru_cache(maxsize=_SYMBOLS_CACHED)
def _singleton(symbol: Symbol) -> frozenset[Symbol]:
    return frozenset([symbol])
