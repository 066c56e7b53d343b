"""A JSON parser that keeps the place of each object and nests to any depth; `json` does neither.

It reads matches as they come: the `Token` and `Span` that a `scanner.Cursor` needs for each would
cost more than all the parsing.
"""

from __future__ import annotations

import json
import re

from grammars.support.budget import Budget
from grammars.support.source import InvalidInput, Span, invalid, stray_character

_TOKEN = re.compile(
    r"""\s*+ ( "(?:[^"\\\n]|\\.)*+" | [][{}:,] | true | false | null
             | -?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)? | \Z | (?P<stray>.) )""",
    re.VERBOSE,
)
_QUOTED_WIDTH = 40  # of a token in a message: a string can be pages long


class Record(dict[str, object]):
    """A JSON object; `span` is its opening brace."""

    __slots__ = ("span",)
    span: Span


def span_of(value: object, otherwise: Span | None = None) -> Span | None:
    return value.span if isinstance(value, Record) else otherwise


def parse_json(span: Span, budget: Budget) -> object:
    """The value of a text, as `json.loads` gives it, but with a `Record` for each object."""
    tokens = _Tokens(span)
    whole: list[object] = []
    stack: list[list[object] | Record] = [whole]
    while True:
        budget.spend()
        parent = stack[-1]
        if isinstance(parent, Record):
            key = tokens.key(parent)
            value = parent[key] = tokens.value()
        else:
            value = tokens.value()
            parent.append(value)
        if isinstance(value, list | Record):
            stack.append(value)
            if tokens.text != _closer(value):
                continue
        while len(stack) > 1 and tokens.text == _closer(stack[-1]):
            stack.pop()
            tokens.advance()
        if len(stack) == 1:
            tokens.expect("", "the end of the text")
            return whole[0]
        tokens.expect(",", f"`,` or `{_closer(stack[-1])}`")


def _closer(container: list[object] | Record) -> str:
    return "]" if isinstance(container, list) else "}"


class _Tokens:
    """The current token is `text`, which is empty at the end."""

    def __init__(self, span: Span) -> None:
        self._source = span.source
        self._matches = _TOKEN.finditer(span.source.text, span.start, span.end)
        self.advance()

    def advance(self) -> None:
        self._match = next(self._matches)
        self.text = self._match[1]
        if self._match["stray"]:
            raise stray_character(self.span, "in JSON, names and strings stand in double quotes")

    @property
    def span(self) -> Span:
        return Span(self._source, *self._match.span(1))

    def unexpected(self, wanted: str) -> InvalidInput:
        found = f"`{self.text[:_QUOTED_WIDTH]}`" if self.text else "the end of the text"
        return invalid(self.span, f"syntax error in JSON: expected {wanted}, found {found}")

    def expect(self, text: str, wanted: str) -> None:
        if self.text != text:
            raise self.unexpected(wanted)
        if text:
            self.advance()

    def key(self, record: Record) -> str:
        if not self.text.startswith('"'):
            raise self.unexpected("a name in quotes")
        key = str(self._scalar())
        if key in record:
            raise invalid(self.span, f"the name `{key}` stands twice in one JSON object")
        self.advance()
        self.expect(":", "`:`")
        return key

    def value(self) -> object:
        """A scalar, or an empty container for the caller to fill."""
        value: object
        if self.text == "{":
            value = record = Record()
            record.span = self.span
        elif self.text in ("", "}", "]", ":", ","):
            raise self.unexpected("a value")
        else:
            value = [] if self.text == "[" else self._scalar()
        self.advance()
        return value

    def _scalar(self) -> object:
        if self.text[0] == '"' and "\\" not in self.text:
            return self.text[1:-1]
        try:
            value = json.loads(self.text, strict=False)
        except ValueError:
            raise self.unexpected("a well-formed string or number") from None
        # An escape can spell a lone surrogate, which cannot be printed.
        return value.encode("utf-8", "replace").decode() if isinstance(value, str) else value
