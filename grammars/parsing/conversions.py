"""Tokens whose value is not their text: how it is read, and how it is spelt again."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import field
from unicodedata import combining

from grammars.parsing.regex_samples import samples
from grammars.support.frozen import frozen
from grammars.support.numerals import read_integer, write_integer
from grammars.support.patterns import compiled
from grammars.support.source import Span, invalid
from grammars.terms.trees import Value, equal, show


class Unreadable(Exception):
    """A token's text stands for no value. The argument is a hint."""


@frozen(eq=False)
class Conversion:
    """A token's pattern, with the function from its text to its value and a partial inverse."""

    pattern: str
    sort: str  # of its values
    read: Callable[[str], Value]
    write: Callable[[Value], str | None]
    function: str | None = None  # the spec's function that `read` calls, if it calls one
    is_signed: bool = False  # whether it leaves a `-` after an operand to the grammar
    # If `write` spells every value of the sort: some that a generator would not think of.
    oddities: tuple[Value, ...] = ()
    # Where `write` fails: the first text that was read for a value, by how the value is shown.
    _texts: dict[str, str] = field(default_factory=dict)

    def value(self, token: Span) -> Value:
        try:
            return self._value(token.text)
        except Unreadable as error:
            raise invalid(token, "this token has no value", str(error)) from None

    def spelling(self, value: Value) -> str | None:
        """A text of this token that reads as the value, if one is known."""
        for text in self._candidates(value):
            if text is not None and compiled(self.pattern).fullmatch(text):
                with suppress(Unreadable):
                    if equal(self.read(text), value):
                        return text
        return None

    def samples(self) -> list[Value]:
        """Some of its values, all of which have a spelling."""
        if self.oddities:
            return list(self.oddities)
        found = []
        for text in samples(self.pattern):
            with suppress(Unreadable):
                found.append(self._value(text))
        return found

    def _value(self, text: str) -> Value:
        value = self.read(text)
        if self.write(value) is None:
            self._texts.setdefault(show(value), text)
        return value

    def _candidates(self, value: Value) -> Iterator[str | None]:
        yield self.write(value)
        yield value if type(value) is str else show(value)
        yield self._texts.get(show(value))
        yield from samples(self.pattern)


_ESCAPES = {"n": "\n", "t": "\t", "r": "\r", "b": "\b", "f": "\f", "0": "\0"}
_ESCAPES |= {character: character for character in "\\\"'/"}
_ESCAPE = re.compile(r"\\(x[0-9a-fA-F]{2}|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|.)")
_SPELT = {"\n": "\\n", "\t": "\\t", "\r": "\\r", '"': '\\"', "\\": "\\\\"}
_SURROGATES, _CODES = range(0xD800, 0xE000), range(0x110000)


def _read_string(text: str) -> str:
    def character(match: re.Match[str]) -> str:
        escape = match[1]
        if escape in _ESCAPES:
            return _ESCAPES[escape]
        if len(escape) > 1 and (code := int(escape[1:], 16)) in _CODES and code not in _SURROGATES:
            return chr(code)
        raise Unreadable(f"`{match[0]}` is no escape; a backslash is written `\\\\`")

    return _ESCAPE.sub(character, text[1:-1])


def _write_string(value: Value) -> str | None:
    def spelt(character: str) -> str:
        # A source text is normalized, which would join a combining mark to the letter before it.
        if character.isprintable() and not combining(character):
            return character
        code = ord(character)
        return f"\\u{code:04x}" if code < 0x10000 else f"\\U{code:08x}"

    if type(value) is not str:
        return None
    return '"' + "".join(_SPELT.get(c) or spelt(c) for c in value) + '"'


def _read_signed(text: str) -> int:
    return -read_integer(text[1:]) if text[0] == "-" else read_integer(text)


def _write_signed(value: Value) -> str | None:
    return write_integer(value) if type(value) is int else None


_STRING = r""""(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*""" + "'"
READY_MADE = {
    "string": Conversion(_STRING, "Str", _read_string, _write_string, oddities=('a "b"\n',)),
    "signed": Conversion(
        "-?[0-9]+", "Int", _read_signed, _write_signed, is_signed=True, oddities=(-1,)
    ),
}
