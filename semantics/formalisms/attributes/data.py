"""An attribute grammar as it is written, and as it is once checked."""

from __future__ import annotations

from dataclasses import dataclass

from grammars.support.source import Span
from lambda_machine.core.terms import Name, Term
from lambda_machine.syntax.lexer import Token, Tokens
from semantics.notation.language import Attributed
from semantics.notation.parse import declarations as d


@dataclass(frozen=True)
class AttributeText(d.Declaration):
    """A `synthesized` or an `inherited` line: an attribute, and the sorts that have it."""

    name: Token
    inherited: bool
    sorts: Tokens


@dataclass(frozen=True)
class CaseText(d.Declaration):
    """A line `subject = pattern`, with the equations and conditions below it."""

    subject: Token
    pattern: Tokens
    lines: tuple[Tokens, ...]


@dataclass(frozen=True)
class Child:
    """An occurrence in a production, whose attributes are the variables `name.attribute`."""

    variable: Name
    sort: str


@dataclass(frozen=True)
class AttributeEquation:
    """The definition of one attribute of one occurrence in a production."""

    target: Name
    value: Term
    span: Span | None  # None where it is copied from the parent


@dataclass(frozen=True)
class Case:
    """The equations and conditions of one production, over its subject and its children."""

    subject: Child
    pattern: Term
    children: tuple[Child, ...]
    equations: tuple[AttributeEquation, ...]
    conditions: tuple[Term, ...]
    production: str  # as the user would write it
    span: Span | None

    @property
    def is_injection(self) -> bool:
        return isinstance(self.pattern, Name)


@dataclass(frozen=True)
class WithCases(Attributed):
    """A sort with attributes, and a case for each of its productions."""

    cases: tuple[Case, ...]
