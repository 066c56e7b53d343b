"""What is known of the names in one file, as plain data that a job hands to the server."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from grammars.support.source import Span
from semantics.notation.symbols.symbol_table import root_among


class Place(NamedTuple):
    """Some characters of a file's tidied text."""

    path: Path
    start: int
    end: int

    @staticmethod
    def of(span: Span) -> Place:
        return Place(Path(span.source.name), span.start, span.end)

    def holds(self, offset: int) -> bool:
        return self.start <= offset <= self.end


class Space(Enum):
    """The namespaces of the notation."""

    GLOBAL = auto()  # sorts, constructors, functions, judgments, semantics and views
    ROOT = auto()
    FIELD = auto()  # attributes, and the parts of configurations
    GIVEN = auto()  # the program, and its other inputs
    PROPERTY = auto()
    VARIANT = auto()
    LANGUAGE = auto()
    RULE = auto()  # of one judgment
    VARIABLE = auto()  # of one rule, equation or the like
    BLOCK = auto()  # of one block, such as the states of an automaton
    UNNAMED = auto()  # examples, and productions with no constructor
    FILE = auto()
    BUILT_IN = auto()


class Key(NamedTuple):
    """What a word stands for. All that restate one name in a language share its key."""

    space: Space
    name: str
    owner: str = ""  # which judgment, rule or block has it

    @property
    def is_local(self) -> bool:
        return self.space in (Space.VARIABLE, Space.BLOCK)


@dataclass(frozen=True)
class Symbol:
    """One declaration."""

    key: Key
    kind: str  # in the notation's word, such as "sort" or "judgment"
    name: Place
    whole: Place
    detail: str = ""  # a signature or a form; for a root or a constructor, its sort
    text: str = ""  # as it is written, with the comment above it
    words: tuple[str, ...] = ()  # the words of a form, or the metavariables of a production
    literals: tuple[str, ...] = ()  # of a production
    lists: tuple[int, ...] = ()  # the indexes of its `words` that repeat
    is_addition: bool = False  # it only adds to what is declared elsewhere
    variant: str | None = None  # that has it, or imports it
    children: tuple[Symbol, ...] = ()


def flattened(symbols: Iterable[Symbol]) -> Iterator[Symbol]:
    for symbol in symbols:
        yield symbol
        yield from flattened(symbol.children)


class Role(Enum):
    """How a piece of text stands for its key."""

    DECLARES = auto()
    NAMES = auto()
    SHOWS = auto()  # as a quote shows a production, or an arrow its judgment
    CONTINUES = auto()  # a later symbol of a use that is counted already


class Occurrence(NamedTuple):
    """A piece of text that stands for something. A metavariable also stands for its `root`."""

    start: int
    end: int
    key: Key
    role: Role = Role.NAMES
    root: str = ""
    sort: str = ""  # of a variable, if it is known

    @property
    def is_spelt(self) -> bool:
        return self.role in (Role.DECLARES, Role.NAMES)

    def mentions(self, key: Key) -> bool:
        return self.key == key or (key.space is Space.ROOT and self.root == key.name)


class Names:
    """The declarations that are in sight at one place, each key's in the order of their layers."""

    def __init__(self, symbols: Iterable[Symbol], variants: frozenset[str]) -> None:
        self.by_key: dict[Key, list[Symbol]] = {}
        for symbol in symbols:
            if symbol.variant is None or symbol.variant in variants:
                self.by_key.setdefault(symbol.key, []).append(symbol)
        self.roots = {s.key.name: s.detail for s in self.of_kind("root")}

    def __contains__(self, key: Key) -> bool:
        return key in self.by_key

    def of_kind(self, *kinds: str) -> list[Symbol]:
        return [s for symbols in self.by_key.values() for s in symbols if s.kind in kinds]

    def declarations(self, key: Key) -> list[Symbol]:
        """The latest first."""
        found = self.by_key.get(key, [])[::-1]
        return [symbol for symbol in found if not symbol.is_addition] or found

    @cached_property
    def forms(self) -> dict[str, dict[str, list[str]]]:
        """By a symbol such as `|-`, the judgments that have it, each with all its symbols."""
        found: dict[str, dict[str, list[str]]] = {}
        for judgment in self.of_kind("judgment"):
            signs = [word for word in judgment.words if word[0] != "(" and not self.root_of(word)]
            for sign in signs:
                found.setdefault(sign, {})[judgment.key.name] = signs
        return found

    @cached_property
    def productions(self) -> list[Symbol]:
        return self.of_kind("constructor", "production")

    def root_of(self, name: str) -> str:
        return root_among(self.roots, name) or ""

    def sort_of(self, name: str) -> str:
        return self.roots.get(self.root_of(name), "")


@dataclass(frozen=True)
class Index:
    """One file, seen in its language. Occurrences are in the order of their starts."""

    path: Path
    files: frozenset[Path]  # all that it was made from
    is_fragment: bool  # it has no `language` line, so any file may come to import it
    outline: tuple[Symbol, ...]
    symbols: tuple[Symbol, ...]  # of all the files
    variants: tuple[tuple[Place, frozenset[str]], ...]  # those in force in a place, outermost first
    scopes: tuple[Place, ...]  # of variables, outermost first; the start of each is their owner
    quotes: tuple[Place, ...]
    occurrences: tuple[Occurrence, ...]

    def names_at(self, offset: int) -> Names:
        around = [names for place, names in self.variants if place.holds(offset)]
        return Names(self.symbols, around[-1] if around else frozenset())

    def at(self, offset: int, spelt_only: bool = False) -> Occurrence | None:
        """The innermost under the cursor, or else one that ends just before it."""
        found = [
            each
            for each in self.occurrences
            if each.start <= offset <= each.end and (each.is_spelt or not spelt_only)
        ]
        return min(found, key=lambda o: (o.end == offset, o.end - o.start), default=None)

    def claims(self) -> list[Symbol]:
        """What can be checked from its line. One semantics alone agrees with nothing."""
        return [
            symbol
            for symbol in flattened(self.outline)
            if symbol.kind in ("example", "property")
            or (symbol.kind == "semantics" and self._has_rival(symbol))
        ]

    def _has_rival(self, symbol: Symbol) -> bool:
        others = self.names_at(symbol.name.start).of_kind("semantics")
        return any(other.key != symbol.key for other in others)
