"""Tokens of an object language: the longest wins, then literals, declared and built-in ones."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from grammars.parsing.conversions import READY_MADE, Conversion
from grammars.parsing.grammar import (
    ID,
    INT,
    SHORT_SPELLINGS,
    Grammar,
    Layout,
    Production,
    Slot,
    Symbol,
)
from grammars.parsing.offside import Brackets, Lines, Mark
from grammars.parsing.regex_samples import first_characters
from grammars.support.graphs import breadth_first
from grammars.support.numerals import read_integer
from grammars.support.patterns import Pattern, combined, compiled, embeddable
from grammars.support.source import InvalidInput, Span, invalid, stray_character

END = "$END"
_SPACE = re.compile(r"\s+")
_DIGITS = re.compile(r"[0-9₀-₉]+")
_LONG_TEXT = 1000  # characters; a shorter one would not repay compiling the pattern of plain tokens
SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")


class Token(NamedTuple):
    """`kind` is a terminal, or for a metavariable in a quote, all those that it can stand for."""

    kind: str | tuple[str, ...]
    value: object
    start: int
    end: int
    is_optional: bool = False  # whether a reading may do without it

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
        productions = [
            p for p in grammar.productions if p.sort in sorts and (internal or not p.internal)
        ]
        written = {literal for production in productions for literal in production.literals}
        self.literals = {text for text in written if not isinstance(text, Layout)}
        self._layout = frozenset(text for text in written if isinstance(text, Layout))
        self._brackets = Brackets(productions if self._layout else ())
        self._quoted = internal
        self._short = {SHORT_SPELLINGS[token]: token for token in self._layout}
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
        declared = {sort: pattern for sort, pattern in grammar.patterns.items() if sort in sorts}
        self._tokens = [(sort, compiled(pattern)) for sort, pattern in declared.items()]
        # The tokens that can start with white space, and whether they always do.
        self._spacing = [
            (compiled(pattern), all(map(str.isspace, firsts)))
            for pattern in declared.values()
            if any(map(str.isspace, firsts := first_characters(pattern)))
        ]
        # Whether it is certain that no token does.
        self._skips_blanks = not declared and not any(t[0].isspace() for t in self.literals)
        self._conversions = {s: c for s, c in grammar.conversions.items() if s in sorts}
        self._signed = {s for s, conversion in self._conversions.items() if conversion.is_signed}
        self._before_minus = _before_minus(productions) if self._signed else set()
        built_in = [(INT, _DIGITS), (ID, re.compile(f"(?![\\d₀-₉]){letter}+"))]
        self._tokens += [pair for pair in built_in if pair[0] in sorts]
        self._plain_forms = [*spellings, *(form.pattern for s, form in built_in if s in sorts)]
        # These only make a whole word of what an error quotes.
        self._unused = [pair for pair in built_in if pair[0] not in sorts]
        self._ignored: list[Pattern] = list(map(compiled, grammar.ignored))
        self._nested = grammar.nested_comments
        self.has_patterns = bool(declared or self._ignored)  # which may read far ahead
        self._rivals = [*declared.values(), *grammar.ignored]
        self._rivals += [re.escape(opener) for opener, _ in self._nested]

    @cached_property
    def _plain(self) -> re.Pattern[str] | None:
        """Blanks, and then as its last group a literal, a numeral or a name.

        It does not match if a declared token or a comment does, at a blank or after them. A literal
        cannot end inside a word, so where one matches, no numeral or name is longer.
        """
        if self._layout or any(text[0].isspace() for text in self.literals):
            return None
        if {INT, ID} & self._conversions.keys() or not all(map(embeddable, self._rivals)):
            return None
        alone = "".join(f"(?!{rival})" for rival in self._rivals)
        return combined(rf"(?:{alone}\s)*+{alone}({'|'.join(self._plain_forms) or '(?!)'})")

    def tokens(
        self,
        span: Span,
        escape: Escape | None = None,
        convert: Callable[[Conversion, Span], object] = Conversion.value,
    ) -> Iterator[Token]:
        """The tokens of a text, read on demand, and then `END`."""
        text, position, end = span.source.text, span.start, span.end
        last, previous = position, None
        lines = Lines(span, self._layout, self._brackets, self._quoted) if self._layout else None
        line: int | None = None  # where the last line starts, if that is after the last token
        plain = self._plain if escape is None and end - position > _LONG_TEXT else None
        group, new = plain.groups if plain else 0, tuple.__new__  # `Token(…)` takes twice as long
        words: dict[str, Token | None] = {}  # the first of each spelling
        while position < end:
            while plain is not None and (match := plain.match(text, position, end)):
                start, position = match.span(group)
                if (first := words.get(word := text[start:position])) is None:
                    first = words[word] = self.longest(text, start, end)
                    assert first is not None
                last, previous = position, first
                yield new(Token, (first[0], first[1], start, position, False))
            if position == end:
                break
            is_blank = text[position].isspace()
            token = None if is_blank and self._skips_blanks else self.longest(text, position, end)
            if self._signed and token and token.kind in self._signed and text[position] == "-":
                starts_line = lines is not None and line is not None and lines.count
                if previous and not starts_line and self._ends_operand(previous):
                    token = self.longest(text, position, position + 1)
            reach = token.end if token else position
            space = self._space(text, position, end) if is_blank else position
            skipped = self._comment(span, position, reach) if self._ignored or self._nested else 0
            claimed = escape(position) if escape else None
            if self._short and (short := self._short.get(text[position : min(position + 2, end)])):
                if self._quoted or (token is None and skipped <= position):
                    claimed = Token(literal_kind(short), short, position, position + 2)
            if claimed and not (token and self._beats(token, claimed)):
                token = claimed
            elif space > reach or skipped > reach:
                if lines and space >= skipped and (found := text.rfind("\n", position, space)) >= 0:
                    line = found + 1
                position = max(space, skipped)
                continue
            if token is None:
                raise self._stray(Span(span.source, position, position + 1))
            if self._conversions and token.kind in self._conversions:
                place = Span(span.source, position, token.end)
                token = token._replace(value=convert(self._conversions[token.kinds[0]], place))
            if lines:
                literal = text[position : token.end] if token.kind[:1] == "`" else None
                yield from map(
                    _marked, lines.before(position, literal, line, last, token is claimed)
                )
            yield token
            position = last = token.end
            previous, line = token, None
        if lines:
            yield from map(_marked, lines.at_end(last))
        yield Token(END, None, last, last)

    def _ends_operand(self, token: Token) -> bool:
        is_metavariable = not isinstance(token.kind, str)
        return bool(self._before_minus) if is_metavariable else token.kind in self._before_minus

    def _stray(self, place: Span) -> InvalidInput:
        if place.text in "\"'" and READY_MADE["string"] in self._conversions.values():
            hint = f"end it with `{place.text}` on the same line"
            return invalid(place, "syntax error: this string is never closed", hint)
        return stray_character(place, "no token of the language starts with it")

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

    def _space(self, text: str, start: int, end: int) -> int:
        """Where the white space at `start` ends, or a declared token starts inside it.

        A token of free text, which merely may start with a blank, counts only for a line end.
        """
        if not (space := _SPACE.match(text, start, end)):
            return start
        for position in range(start, space.end()) if self._spacing else ():
            for pattern, is_spacing in self._spacing:
                match = pattern.match(text, position, end)
                if match and match.end() > position:
                    if is_spacing or "\n" in text[position : min(match.end(), space.end())]:
                        return position
        return space.end()

    def _comment(self, span: Span, start: int, reach: int) -> int:
        """Where the ignored text at `start` ends. A token there would end at `reach`."""
        text, stop = span.source.text, start
        for pattern in self._ignored:
            if match := pattern.match(text, start, span.end):
                stop = max(stop, match.end())
        for opener, closer in self._nested:
            if text.startswith(opener, start, span.end) and start + len(opener) >= reach:
                stop = max(stop, _nested_end(span._replace(start=start), opener, closer))
        return stop

    def reach(self, text: str, start: int, end: int) -> int:
        """Where the token or comment at `start` ends. A nested comment may run to the `end`."""
        token = self.longest(text, start, end)
        stop = token.end if token else start
        for opener, _ in self._nested:
            if text.startswith(opener, start, end) and start + len(opener) >= stop:
                return end
        for pattern in self._ignored:
            if match := pattern.match(text, start, end):
                stop = max(stop, match.end())
        return stop

    def splits_sign(self, previous: str, kind: str) -> bool:
        """Whether a token of this kind, after one of the `previous`, gives up its minus sign."""
        return kind in self._signed and previous in self._before_minus

    def kind_of(self, text: str) -> str | tuple[str, ...] | None:
        """The kind of token that all of `text` is, if it is one."""
        token = self.longest(text, 0, len(text))
        return token.kind if token and token.end == len(text) else None


def _marked(mark: Mark) -> Token:
    return Token(literal_kind(mark.token), mark.token, mark.place, mark.place, mark.is_optional)


def _nested_end(rest: Span, opener: str, closer: str) -> int:
    """Where the comment at the start of `rest` ends, with all those inside it."""
    depth, start = 1, rest.start + len(opener)
    signs = re.compile(f"{re.escape(closer)}|{re.escape(opener)}")
    for sign in signs.finditer(rest.source.text, start, rest.end):
        depth += -1 if sign[0] == closer else 1
        if depth == 0:
            return sign.end()
    hint = f"end it with `{closer}`; each `{opener}` inside it needs one too"
    raise invalid(rest._replace(end=start), "syntax error: this comment is never closed", hint)


def _before_minus(productions: Sequence[Production]) -> set[str]:
    """The kinds of token that can end what a production has before a `-`."""

    def ends(symbols: Sequence[Symbol]) -> Iterator[str]:
        for symbol in reversed(symbols):
            yield literal_kind(symbol) if isinstance(symbol, str) else symbol.sort
            if isinstance(symbol, str) or symbol.repeat in ("", "+"):
                return

    signs = {production.sort for production in productions if production.symbols == ("-",)}
    last: dict[str, set[str]] = {}
    operands: set[str] = set()
    for production in productions:
        last.setdefault(production.sort, set()).update(ends(production.symbols))
        for index, symbol in enumerate(production.symbols):
            if symbol == "-":
                operands.update(ends(production.symbols[:index]))
            elif isinstance(symbol, Slot) and symbol.separator == "-":
                operands.add(symbol.sort)
            elif isinstance(symbol, Slot) and not symbol.repeat:
                # An operator may have a sort of its own, as in `e op e`.
                if symbol.sort in signs:
                    operands.update(ends(production.symbols[:index]))
    return set(breadth_first(operands, lambda name: last.get(name, ())))
