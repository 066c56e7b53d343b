"""An attribute grammar as it is written, and as it is once checked."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeAlias

from grammars.support.frozen import frozen
from grammars.support.source import Span
from lambda_machine.core.terms import Name, Term
from lambda_machine.syntax.lexer import Token, Tokens
from semantics.notation.language import Attributed, attribute_variable
from semantics.notation.parse import declarations as d

Attribute: TypeAlias = tuple[str, str]  # a sort, and the name of one of its attributes


@frozen
class AttributeText(d.Declaration):
    """A `synthesized` or an `inherited` line: an attribute, and the sorts that have it."""

    name: Token
    inherited: bool
    sorts: Tokens


@frozen
class Chain:
    """An inherited and a synthesized attribute, by which a value passes from child to child."""

    inherited: str
    synthesized: str
    is_from_right: bool


@frozen
class ChainText(d.Declaration):
    """A `chained` line: the two attributes of a chain, and the sorts that have them."""

    inherited: Token
    synthesized: Token
    sorts: Tokens
    is_from_right: bool

    @property
    def chain(self) -> Chain:
        return Chain(self.inherited.text, self.synthesized.text, self.is_from_right)


@frozen
class CircularText(d.Declaration):
    """A `circular` line: attributes of some sorts, and the value that their iteration starts at."""

    names: Tokens
    sorts: Tokens
    start: Tokens


@frozen
class CaseText(d.Declaration):
    """A line `subject = pattern`, with the equations and conditions below it."""

    subject: Token
    pattern: Tokens
    lines: tuple[Tokens, ...]


@frozen
class Child:
    """An occurrence in a production, whose attributes are the variables `name.attribute`."""

    variable: Name
    sort: str

    def attribute(self, name: str) -> Name:
        return attribute_variable(self.variable.name, name)


@frozen
class AttributeEquation:
    """The definition of one attribute of one occurrence in a production."""

    target: Name
    value: Term
    span: Span | None  # None where it is not written, but a default


@frozen
class Start:
    """The starting value of some circular attributes."""

    attributes: tuple[Attribute, ...]
    value: Term
    span: Span
    conditions: tuple[Term, ...] = ()  # none is written, but coverage adds its own


@frozen
class Cut:
    """A place on a cycle where a circular attribute has the value of the round before.

    It is where the equation for `target` reads `variable`. With `is_whole`, `variable` is the
    target itself, and everything that reads it gets the older value.
    """

    target: str
    variable: Name
    is_whole: bool
    attribute: Attribute  # that of `variable`
    start: Start


@frozen
class Case:
    """The equations and conditions of one production, over its subject and its children."""

    subject: Child
    pattern: Term
    children: tuple[Child, ...]
    equations: tuple[AttributeEquation, ...]
    conditions: tuple[Term, ...]
    production: str  # as the user would write it
    span: Span | None
    is_from_right: bool = False  # whether its children are best visited in that order
    cuts: tuple[Cut, ...] = ()
    unpacking: tuple[Term, ...] = ()  # goals that take inherited values apart, before all else

    @property
    def is_injection(self) -> bool:
        return isinstance(self.pattern, Name)


@frozen
class WithCases(Attributed):
    """A sort with attributes, and a case for each of its productions."""

    cases: tuple[Case, ...]


Grammar: TypeAlias = Mapping[str, WithCases]  # by the name of the sort


def attributes_in(case: Case, owners: Mapping[str, Attributed]) -> dict[str, Attribute]:
    """The attribute that each of a case's variables `name.attribute` stands for."""
    return {
        child.attribute(name).name: (child.sort, name)
        for child in (case.subject, *case.children)
        for name in owners[child.sort].attributes
    }
