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
    """The characters from `first` to `last`."""

    first: Word
    last: Word


@dataclass(frozen=True)
class Enumeration:
    """A set that lists its members."""

    items: tuple[Word | Range, ...]


@dataclass(frozen=True)
class Combination:
    """Unions and differences, from left to right. The first sign is `+`."""

    operands: tuple[tuple[str, SetExpression], ...]


SetExpression: TypeAlias = Word | Enumeration | Combination


@dataclass(frozen=True)
class Quantifier:
    """A variable that ranges over a set, or if `negated`, over the tokens outside it."""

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
    """A call of an adaptive function."""

    function: Word
    arguments: tuple[Word, ...]
    span: Span


@dataclass(frozen=True)
class Situation:
    """One side of a production: the top of the stack, a state and an input symbol."""

    top: Word | None
    state: Word
    symbol: Word | None


@dataclass(frozen=True)
class Production:
    """A transition, with the adaptive calls that run before and after it."""

    left: Situation
    before: tuple[Application, ...]
    right: Situation
    after: tuple[Application, ...]


@dataclass(frozen=True)
class Elementary:
    """An action that inspects, removes or inserts transitions, as its `sign` says."""

    sign: str
    pattern: Production


@dataclass(frozen=True)
class Definition:
    """An adaptive function: its actions, between an initial and a final round of calls."""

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
    """A named set of symbols."""

    name: Word
    value: SetExpression


@dataclass(frozen=True)
class Submachine:
    """The heading of a submachine."""

    name: Word


Statement: TypeAlias = (
    Declaration | SetDefinition | Submachine | Definition | Production | Abbreviation[Production]
)


@dataclass(frozen=True)
class Block:
    """A whole automaton."""

    name: Word
    statements: tuple[Statement, ...]
