"""An `automaton` block as it is written, before its names are resolved."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Generic, TypeAlias, TypeVar

from grammars.support.source import Span

T_co = TypeVar("T_co", covariant=True)


@dataclass(frozen=True)
class Word:
    """A name, a name with an index (`D[s]`), or a character in its canonical quotes."""

    text: str
    span: Span
    index: Word | None = None


@dataclass(frozen=True)
class Range:
    first: Word
    last: Word


@dataclass(frozen=True)
class Enumeration:
    items: tuple[Word | Range, ...]


@dataclass(frozen=True)
class Combination:
    """Unions and differences, from left to right. The first sign is `+`."""

    operands: tuple[tuple[str, SetExpression], ...]


SetExpression: TypeAlias = Word | Enumeration | Combination


@dataclass(frozen=True)
class Quantifier:
    variable: Word
    negated: bool
    over: SetExpression
    span: Span


@dataclass(frozen=True)
class Abbreviation(Generic[T_co]):
    """Items repeated for every value of the quantifiers' variables."""

    items: tuple[T_co | Abbreviation[T_co], ...]
    quantifiers: tuple[Quantifier, ...]


@dataclass(frozen=True)
class Application:
    function: Word
    arguments: tuple[Word, ...]
    span: Span


@dataclass(frozen=True)
class Situation:
    top: Word | None
    state: Word
    symbol: Word | None


@dataclass(frozen=True)
class Production:
    left: Situation
    before: tuple[Application, ...]
    right: Situation
    after: tuple[Application, ...]


@dataclass(frozen=True)
class Elementary:
    sign: str
    pattern: Production


@dataclass(frozen=True)
class Definition:
    name: Word
    parameters: tuple[Word, ...]
    variables: tuple[Word, ...]
    generators: tuple[Word, ...]
    initial: tuple[Application, ...]
    actions: tuple[Elementary | Abbreviation[Elementary], ...]
    final: tuple[Application, ...]


@dataclass(frozen=True)
class Declaration:
    """A line of `states`, `tokens`, `start` or `final`."""

    keyword: Word
    items: tuple[Word | Range, ...]
    quantifiers: tuple[Quantifier, ...]
    submachine: str | None


@dataclass(frozen=True)
class SetDefinition:
    name: Word
    value: SetExpression


@dataclass(frozen=True)
class Submachine:
    name: Word


Statement: TypeAlias = (
    Declaration | SetDefinition | Submachine | Definition | Production | Abbreviation[Production]
)


@dataclass(frozen=True)
class Block:
    name: Word
    statements: tuple[Statement, ...]
