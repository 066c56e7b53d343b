"""Tokens of an object language: the longest wins, then literals, declared and built-in ones."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from grammars.parsing.grammar import ID, INT, Grammar
from grammars.support.numerals import read_integer
from grammars.support.patterns import Pattern, compiled
from grammars.support.source import Span, stray_character

END = "$END"
_SPACE = re.compile(r"\s+")
_DIGITS = re.compile(r"[0-9₀-₉]+")
SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")


class Token(NamedTuple):
    """`kind` is a terminal, or for a metavariable in a quote, all those that it can stand for."""

    kind: str | tuple[str, ...]
    value: object
    start: int
    end: int

    @property
    def kinds(self) -> tuple[str, ...]:
        return (self.kind,) if isinstance(self.kind, str) else self.kind


# Looks at an offset in a quote, and returns what the meta-language claims there, if anything.
Escape = Callable[[int], Token | None]


def literal_kind(text: str) -> str:
    return f"`{text}`"


def is_word_character(character: str) -> bool:
    return character.isalnum() or character == "_"


class Lexer:
    """Reads the tokens of some sorts, in which every keyword of these sorts is reserved."""

    def __init__(self, grammar: Grammar, sorts: Iterable[str], internal: bool) -> None:
        """Compile the literals and patterns of `sorts`; with `internal`, run-time ones too."""
        sorts = set(sorts)
        self.literals = {
            literal
            for production in grammar.productions
            if production.sort in sorts and (internal or not production.internal)
            for symbol in production.symbols
            if (literal := symbol if isinstance(symbol, str) else symbol.separator)
        }
        # A lone letter such as λ is a symbol to its user, so `λx` is two tokens.
        signs = "".join(text for text in self.literals if len(text) == 1 and not text.isascii())
        letter = f"[^\\W{re.escape(signs)}]"
        # With no numerals to mistake it for, `101` is three digits; likewise `aab`, with no names.
        lone = "".join(
            text
            for text in self.literals
            if len(text) == 1 and text.isalnum() and (INT if text.isdigit() else ID) not in sorts
        )
        spellings = [f"[{lone}](?=[{lone}])"] if lone else []
        spellings[:0] = [
            re.escape(text) + (f"(?!{letter})" if re.match(letter, text[-1]) else "")
            for text in sorted(self.literals, key=lambda text: (-len(text), text))
        ]
        self._literal = re.compile("|".join(spellings) or "(?!)")
        self._tokens = [
            (sort, compiled(pattern)) for sort, pattern in grammar.tokens.items() if sort in sorts
        ]
        built_in = [(INT, _DIGITS), (ID, re.compile(f"(?![\\d₀-₉]){letter}+"))]
        self._tokens += [pair for pair in built_in if pair[0] in sorts]
        # These only make a whole word of what an error quotes.
        self._unused = [pair for pair in built_in if pair[0] not in sorts]
        self._ignored: list[Pattern] = [_SPACE, *map(compiled, grammar.ignored)]

    def tokens(self, span: Span, escape: Escape | None = None) -> Iterator[Token]:
        """The tokens of a text, read on demand, and then `END`."""
        text, position, end = span.source.text, span.start, span.end
        last = position
        while position < end:
            token = self.longest(text, position, end)
            skipped = self._skip(text, position, end)
            claimed = escape(position) if escape else None
            if claimed and not (token and self._beats(token, claimed)):
                token = claimed
            elif skipped > (token.end if token else position):
                position = skipped
                continue
            if token is None:
                place = Span(span.source, position, position + 1)
                raise stray_character(place, "no token of the language starts with it")
            yield token
            position = last = token.end
        yield Token(END, None, last, last)

    def _beats(self, token: Token, claimed: Token) -> bool:
        """Whether a token wins over a metavariable: it is longer, or a literal spelt the same."""
        return token.end > claimed.end or (token.end == claimed.end and token.kind[0] == "`")

    def longest(self, text: str, start: int, end: int) -> Token | None:
        kind, stop = None, start
        if literal := self._literal.match(text, start, end):
            kind, stop = literal_kind(literal.group()), literal.end()
        for sort, pattern in self._tokens:
            if (match := pattern.match(text, start, end)) and match.end() > stop:
                kind, stop = sort, match.end()
        for sort, pattern in self._unused if kind is None else ():
            if match := pattern.match(text, start, end):
                kind, stop = sort, match.end()
        if kind is None:
            return None
        value: str | int = text[start:stop]
        if kind in (INT, ID) and not text[start:stop].isascii():
            value = text[start:stop].translate(SUBSCRIPTS)
        return Token(kind, read_integer(str(value)) if kind == INT else value, start, stop)

    def _skip(self, text: str, start: int, end: int) -> int:
        stop = start
        for pattern in self._ignored:
            if match := pattern.match(text, start, end):
                stop = max(stop, match.end())
        return stop

    def kind_of(self, text: str) -> str | tuple[str, ...] | None:
        """The kind of token that all of `text` is, if it is one."""
        token = self.longest(text, 0, len(text))
        return token.kind if token and token.end == len(text) else None
