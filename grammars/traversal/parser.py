"""The text of a specification to its tree. From loosest: `+`, `&`, `.`, then `{l}` and `not`."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from grammars.support.scanner import END, NAME, STRAY, Cursor, Token, just_after, scan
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
    r"""(?P<skip>\s+|\#[^\n]*) | (?P<name>\w+'*|"[^"\n]+")
      | (?P<symbol>[{}().·+&]) | (?P<stray>.)""",
    re.VERBOSE,
)
_SPELLINGS = {"·": ".", "and": "&", "not": "not"}
_OPERATORS: tuple[tuple[str, Callable[[Iterable[Spec]], Spec]], ...] = (
    ("+", alternative),
    ("&", intersection),
    (".", concatenation),
)
_FORMS = "a specification is `Class`, `{label} r`, `r . s`, `r + s`, `r & s` or `not r`"


class Name(NamedTuple):
    """The name of a class or field, with its place if it comes from a text."""

    text: str
    span: Span | None


@dataclass(frozen=True)
class Parsed:
    """A specification, and where it names things: only a class graph can check those."""

    spec: Spec
    span: Span
    classes: tuple[Name, ...]
    labels: tuple[Name, ...]


def parse(span: Span) -> Parsed:
    parser = _Parser(span)
    first = parser.next.span
    spec = parser.operation(0)
    whole = parser.since(first)
    parser.expect_kind(END, "`.`, `+` or `&`")
    return Parsed(spec, whole, tuple(parser.classes), tuple(parser.labels))


def _tokens(span: Span) -> Iterator[Token]:
    """The kind of an operator or a bracket is its plain spelling."""
    for index, (kind, text, place) in enumerate(scan(span, _TOKEN)):
        if kind == STRAY:
            raise stray_character(place, _FORMS)
        if index == MAX_TOKENS:
            message = f"the specification is longer than {MAX_TOKENS:,} tokens"
            raise invalid(place, message, "name only the landmarks; the rest is derived")
        yield Token(_SPELLINGS.get(text, kind if kind == NAME else text), text, place)


class _Parser(Cursor[Token]):
    """Recursive descent over the tokens of a specification."""

    max_nesting = MAX_NESTING
    too_deep = (
        f"the specification is nested more than {MAX_NESTING} deep",
        "`.`, `+` and `&` chain without brackets",
    )

    def __init__(self, span: Span) -> None:
        tokens = list(_tokens(span))
        end = just_after(tokens[-1].span) if tokens else span._replace(end=span.start)
        super().__init__(tokens, Token(END, "", end))
        self.classes: list[Name] = []
        self.labels: list[Name] = []

    def unexpected(self, wanted: str, hint: str = "") -> InvalidInput:
        kind, text, span = self.next
        found = "the end of the specification" if kind == END else f"`{text}`"
        return invalid(span, f"syntax error: expected {wanted}, found {found}", _FORMS)

    def name(self, wanted: str, seen: list[Name]) -> str:
        _, text, span = self.expect_kind(NAME, wanted)
        seen.append(Name(text.strip('"'), span))
        return seen[-1].text

    def operation(self, level: int) -> Spec:
        if level == len(_OPERATORS):
            return self.operand()
        symbol, combine = _OPERATORS[level]
        parts = [self.operation(level + 1)]
        while self.accept(symbol):
            parts.append(self.operation(level + 1))
        return combine(parts)

    def operand(self) -> Spec:
        if self.accept("not"):
            return negation(self.nested(len(_OPERATORS)))
        if self.accept("{"):
            label = self.name("a label", self.labels)
            self.expect("}")
            return Via(label, self.nested(len(_OPERATORS)))
        if self.accept("("):
            spec = self.nested(0)
            self.expect(")")
            return spec
        return Target(self.name("a class", self.classes))

    def nested(self, level: int) -> Spec:
        self.enter(self.next.span)
        spec = self.operation(level)
        self.leave()
        return spec
