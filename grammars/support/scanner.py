"""What the recursive-descent parsers share: tokens from a pattern, and a cursor over tokens."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import ClassVar, Generic, NamedTuple, Protocol, TypeVar

from grammars.support.source import InvalidInput, Span, invalid

NAME, STRAY, END = "name", "stray", "end"  # kinds of token; a stray character starts no token


class Token(NamedTuple):
    """A token of one of the small notations."""

    kind: str
    text: str
    span: Span

    def is_(self, *kinds: str) -> bool:
        return self.kind in kinds


class TokenLike(Protocol):
    """What a `Cursor` needs of a token."""

    @property
    def kind(self) -> str: ...
    @property
    def span(self) -> Span: ...
    def is_(self, *spellings: str) -> bool: ...


T = TypeVar("T", bound=TokenLike)


def scan(span: Span, pattern: re.Pattern[str]) -> Iterator[Token]:
    """The matches of a pattern whose groups name the kinds, less those of the group `skip`."""
    for match in pattern.finditer(span.source.text, span.start, span.end):
        if match.lastgroup != "skip":
            yield Token(match.lastgroup or STRAY, match[0], Span(span.source, *match.span()))


def just_after(span: Span) -> Span:
    return Span(span.source, span.end, span.end)


class Cursor(Generic[T]):
    """A place in a list of tokens. `next` is the first unread one, or `end`, of the kind END."""

    max_nesting: ClassVar[int]
    too_deep: ClassVar[tuple[str, str]]  # the message and the hint

    def __init__(self, tokens: Iterable[T], end: T) -> None:
        self.tokens = [*tokens, end, end]  # twice, so that `second` needs no test
        self.next = self.tokens[0]
        self.index = self._depth = 0

    def unexpected(self, wanted: str, hint: str = "") -> InvalidInput:
        """The error for finding `next`, in the words of the notation."""
        raise NotImplementedError

    @property
    def second(self) -> T:
        return self.tokens[self.index + 1]

    def take(self) -> T:
        self.index += 1
        token, self.next = self.next, self.tokens[self.index]
        return token

    def accept(self, *spellings: str) -> bool:
        if found := self.next.is_(*spellings):
            self.take()
        return found

    def expect(self, spelling: str, hint: str = "") -> None:
        if not self.accept(spelling):
            raise self.unexpected(f"`{spelling}`", hint)

    def expect_kind(self, kind: str, wanted: str, hint: str = "") -> T:
        if self.next.kind != kind:
            raise self.unexpected(wanted, hint)
        return self.take()

    def since(self, start: Span) -> Span:
        """From `start` to the last token taken."""
        return start.to(self.tokens[self.index - 1].span)

    def enter(self, place: Span) -> None:
        """Go one level deeper, until `leave`. The error for too many levels points at `place`."""
        self._depth += 1
        if self._depth > self.max_nesting:
            raise invalid(place, *self.too_deep)

    def leave(self) -> None:
        self._depth -= 1
