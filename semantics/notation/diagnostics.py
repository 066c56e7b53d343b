"""Collects the mistakes of a file, so that they are all reported at once."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from grammars.support.source import Diagnostic, InvalidInput, Span, invalid
from lambda_machine.syntax.lexer import Token, Tokens

_MAX_REPORTED = 30  # beyond this many, errors mostly follow from the first ones
_MAX_REPEATS = 3  # of one error among too many; enough to show that it recurs
MAX_QUOTED = 40  # characters of source in a message, so that it stays on one line
Item = TypeVar("Item")
Result = TypeVar("Result")


class Obsolete(Exception):
    """An inherited declaration uses a constructor that has since been taken away or changed."""


class Diagnostics:
    """The errors found so far in a file, each once."""

    def __init__(self) -> None:
        self._found: dict[Diagnostic, None] = {}

    def __len__(self) -> int:
        return len(self._found)

    def add(self, error: InvalidInput) -> None:
        self._found |= dict.fromkeys(error.diagnostics)

    def report(self, span: Span | None, message: str, hint: str = "") -> None:
        self.add(invalid(span, message, hint))

    @contextmanager
    def caught(self) -> Iterator[None]:
        try:
            yield
        except InvalidInput as error:
            self.add(error)
        except Obsolete:
            pass

    def each(self, items: Iterable[Item], read: Callable[[Item], Result]) -> list[Result]:
        """The results for those items that have no mistake."""
        results = []
        for item in items:
            with self.caught():
                results.append(read(item))
        return results

    def raise_any(self) -> None:
        if self._found:
            found = sorted(
                self._found, key=lambda d: (d.span.source.name, d.span.start) if d.span else ("", 0)
            )
            if len(found) > _MAX_REPORTED:
                found = list(_without_repeats(found))
            raise InvalidInput(*found[:_MAX_REPORTED])


def _without_repeats(errors: Iterable[Diagnostic]) -> Iterator[Diagnostic]:
    """The first few places of each error, so that one mistake does not crowd out the others."""
    seen = Counter[tuple[str, str]]()
    for error in errors:
        seen[error.message, error.hint] += 1
        if seen[error.message, error.hint] <= _MAX_REPEATS:
            yield error


def missing(before: Tokens, what: str) -> InvalidInput:
    end = before[-1].span
    return invalid(end._replace(start=end.end), "the line ends too soon", f"add {what}")


def expect_name(tokens: Tokens, index: int, what: str) -> Token:
    if index >= len(tokens):
        raise missing(tokens, what)
    if tokens[index].kind != "name":
        expect_end(tokens[index:], f"expected {what}")
    return tokens[index]


def expect_end(rest: Tokens, hint: str) -> None:
    if rest:
        raise invalid(rest[0].span, f"unexpected `{rest[0].span.text[:MAX_QUOTED]}`", hint)
