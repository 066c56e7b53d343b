"""The text of a specification to its tree. From loosest: `+`, `&`, `.`, then `{l}` and `not`."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from grammars.support.source import InvalidInput, Span, invalid, stray_character
from grammars.traversal.spec import (
    Spec,
    Target,
    Via,
    alternative,
    concatenation,
    intersection,
    negation,
)

# The passes over a specification recurse, and a state may be quadratic in its length.
MAX_NESTING = 40
MAX_TOKENS = 2000

_TOKEN = re.compile(
    r"""(?P<space>\s+|\#[^\n]*) | (?P<name>\w+'*|"[^"\n]+") | (?P<symbol>[{}().·+&])""", re.VERBOSE
)
_SPELLINGS = {"·": ".", "and": "&", "not": "not"}
_OPERATORS: tuple[tuple[str, Callable[[Iterable[Spec]], Spec]], ...] = (
    ("+", alternative),
    ("&", intersection),
    (".", concatenation),
)
_FORMS = "a specification is `Class`, `{label} r`, `r . s`, `r + s`, `r & s` or `not r`"


class Name(NamedTuple):
    text: str
    span: Span | None


@dataclass(frozen=True)
class Parsed:
    """A specification, and where it names things: only a class graph can check those."""

    spec: Spec
    span: Span
    classes: tuple[Name, ...]
    labels: tuple[Name, ...]


class _Token(NamedTuple):
    kind: str  # "name", "end" or the symbol itself
    span: Span


def parse(span: Span) -> Parsed:
    parser = _Parser(_tokens(span))
    first = parser.token.span
    spec = parser.operation(0, 0)
    if parser.token.kind != "end":
        raise parser.unexpected("`.`, `+` or `&`")
    whole = first.to(parser.tokens[-2].span)
    return Parsed(spec, whole, tuple(parser.classes), tuple(parser.labels))


def _tokens(span: Span) -> list[_Token]:
    source, position, end = span
    tokens: list[_Token] = []
    while position < end:
        match = _TOKEN.match(source.text, position, end)
        if match is None:
            raise stray_character(Span(source, position, position + 1), _FORMS)
        place, position = Span(source, *match.span()), match.end()
        if match.lastgroup != "space":
            kind = "name" if match.lastgroup == "name" else match[0]
            tokens.append(_Token(_SPELLINGS.get(match[0], kind), place))
        if len(tokens) > MAX_TOKENS:
            message = f"the specification is longer than {MAX_TOKENS:,} tokens"
            raise invalid(place, message, "name only the landmarks; the rest is derived")
    last = tokens[-1].span.end if tokens else span.start
    return [*tokens, _Token("end", Span(source, last, last))]


class _Parser:
    def __init__(self, tokens: list[_Token]) -> None:
        self.tokens = tokens
        self.position = 0
        self.classes: list[Name] = []
        self.labels: list[Name] = []

    @property
    def token(self) -> _Token:
        return self.tokens[self.position]

    def accept(self, kind: str) -> bool:
        found = self.token.kind == kind
        self.position += found
        return found

    def close(self, bracket: str) -> None:
        if not self.accept(bracket):
            raise self.unexpected(f"`{bracket}`")

    def unexpected(self, wanted: str) -> InvalidInput:
        kind, span = self.token
        found = "the end of the specification" if kind == "end" else f"`{span.text}`"
        return invalid(span, f"syntax error: expected {wanted}, found {found}", _FORMS)

    def name(self, wanted: str, seen: list[Name]) -> str:
        span = self.token.span
        if not self.accept("name"):
            raise self.unexpected(wanted)
        seen.append(Name(span.text.strip('"'), span))
        return seen[-1].text

    def operation(self, level: int, depth: int) -> Spec:
        if level == len(_OPERATORS):
            return self.operand(depth)
        symbol, combine = _OPERATORS[level]
        parts = [self.operation(level + 1, depth)]
        while self.accept(symbol):
            parts.append(self.operation(level + 1, depth))
        return combine(parts)

    def operand(self, depth: int) -> Spec:
        if depth > MAX_NESTING:
            message = f"the specification is nested more than {MAX_NESTING} deep"
            raise invalid(self.token.span, message, "`.`, `+` and `&` chain without brackets")
        if self.accept("not"):
            return negation(self.operand(depth + 1))
        if self.accept("{"):
            label = self.name("a label", self.labels)
            self.close("}")
            return Via(label, self.operand(depth + 1))
        if self.accept("("):
            spec = self.operation(0, depth + 1)
            self.close(")")
            return spec
        return Target(self.name("a class", self.classes))
