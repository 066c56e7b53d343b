"""What the blocks of a file declare. Expressions and goals are still tokens here, since reading
them needs the whole language's names, judgment forms and grammar.
"""

from __future__ import annotations

from dataclasses import dataclass, field

from grammars.parsing.grammar import Level
from grammars.support.source import Span
from lambda_machine.syntax.lexer import Token, Tokens


@dataclass(frozen=True)
class Declaration:
    # Which file or variant of an `extends` chain it was written in, from 0. Set by merging.
    layer: int = field(default=0, kw_only=True)
    keyword: str = field(default="", kw_only=True)  # that of its block. Set by reading.


@dataclass(frozen=True)
class Applicable(Declaration):
    """A block that is called as a function is, and that a variant restates whole."""

    name: Token
    signature: Tokens

    @property
    def arity(self) -> int:
        return 1


@dataclass(frozen=True)
class Header(Declaration):
    name: Token
    extends: Token | None


@dataclass(frozen=True)
class Domain(Declaration):
    name: Token
    roots: Tokens
    alternatives: tuple[Alternative, ...] = ()
    adds: bool = False


@dataclass(frozen=True)
class Alternative(Declaration):
    tokens: Tokens


@dataclass(frozen=True)
class Item:
    """A literal (a string token) or a metavariable in a production."""

    token: Token
    repeat: str = ""
    separator: str | None = None


@dataclass(frozen=True)
class Binding:
    source: Token
    finder: Token | None
    scopes: Tokens
    later: Token | None = None  # the list after `later`, whose items bind in those that follow


@dataclass(frozen=True)
class ProductionText(Declaration):
    items: tuple[Item, ...]
    constructor: Token | None
    bindings: tuple[Binding, ...]
    internal: bool
    span: Span
    exports: Tokens | None = None  # None if it does not say


@dataclass(frozen=True)
class SyntaxSort(Declaration):
    name: Token
    roots: Tokens
    productions: tuple[ProductionText, ...] = ()
    adds: bool = False
    pattern: Token | None = None


@dataclass(frozen=True)
class Ignore(Declaration):
    pattern: Token


@dataclass(frozen=True)
class PrecedenceLine(Declaration):
    levels: tuple[Level, ...]
    names: Tokens


@dataclass(frozen=True)
class EquationText(Declaration):
    name: Token
    patterns: Tokens
    body: Tokens
    guard: Tokens
    span: Span


@dataclass(frozen=True)
class Function(Declaration):
    name: Token
    signature: Tokens
    equations: tuple[EquationText, ...]


@dataclass(frozen=True)
class RuleText(Declaration):
    name: str
    premises: tuple[Tokens, ...]
    conclusion: Tokens
    name_span: Span
    span: Span


@dataclass(frozen=True)
class Judgment(Declaration):
    name: Token
    form: Tokens
    rules: tuple[RuleText, ...]
    drops: tuple[Tokens, ...] = ()


@dataclass(frozen=True)
class ProgramText(Declaration):
    name: Token
    givens: tuple[tuple[Token, Tokens], ...]


@dataclass(frozen=True)
class MeaningText(Declaration):
    """A semantics, or a view."""

    name: Token
    is_view: bool
    body: Tokens
    guard: Tokens


@dataclass(frozen=True)
class ExampleText(Declaration):
    text: Token
    givens: tuple[tuple[Token, Tokens], ...]
    results: tuple[Tokens, ...]
    span: Span


@dataclass(frozen=True)
class PropertyText(Declaration):
    name: Token
    rule: RuleText


@dataclass(frozen=True)
class MetaruleText(Declaration):
    variant: Token
    guard: Tokens
    span: Span


@dataclass(frozen=True)
class Metarules(Declaration):
    rules: tuple[MetaruleText, ...]


@dataclass(frozen=True)
class Drop(Declaration):
    """Takes away inherited semantics, views or properties."""

    names: Tokens


@dataclass(frozen=True)
class Variant(Declaration):
    name: Token
    extends: Token | None
    body: Span  # read only when the variant is needed
