"""What the blocks of automata, traversals and attributes declare."""

from __future__ import annotations

from dataclasses import dataclass, field

from grammars.support.source import Span
from lambda_machine.syntax.lexer import Token, Tokens
from semantics.notation.parse.declarations import Declaration, Judgment


@dataclass(frozen=True)
class AutomatonText(Judgment):
    """A judgment on one text, which a machine decides instead of rules."""

    block: Span = field(kw_only=True)  # it has a lexer of its own
    sort: Token | None = field(kw_only=True)  # after `from`


@dataclass(frozen=True)
class WrapperText:
    moment: Token
    pattern: Tokens
    guard: Tokens
    assignments: tuple[tuple[Token, Tokens], ...]


@dataclass(frozen=True)
class TraversalText(Declaration):
    name: Token
    signature: Tokens
    specification: Tokens = ()
    ordered: bool = False
    successful_only: bool = False
    variables: tuple[tuple[Token, Tokens], ...] = ()  # one with no first value is an argument
    wrappers: tuple[WrapperText, ...] = ()
    result: Tokens = ()


@dataclass(frozen=True)
class AttributeText(Declaration):
    name: Token
    inherited: bool
    sorts: Tokens


@dataclass(frozen=True)
class CaseText(Declaration):
    subject: Token
    pattern: Tokens
    lines: tuple[Tokens, ...]
