"""Tokens that say how their text becomes a value: `/…/ as f`, and the ready-made ones."""

from __future__ import annotations

import math
from collections.abc import Callable

from grammars.parsing import conversions
from grammars.parsing.conversions import Conversion, Unreadable
from grammars.support.source import did_you_mean, invalid
from grammars.terms.trees import Value
from lambda_machine.core.errors import Failure
from lambda_machine.core.primitives import BUILT_IN, PRIMITIVES
from lambda_machine.core.sorts import FLOAT
from lambda_machine.core.values import Float
from lambda_machine.syntax.lexer import Token
from semantics.notation.parse import declarations as d
from semantics.notation.parse.inheritance import Merged


def _read_float(text: str) -> Float:
    if math.isinf(number := float(text)):
        raise Unreadable("a float is at most 1.79e308")
    return Float(number)


def _write_float(value: Value) -> str | None:
    return value.numeral if type(value) is Float else None


# Digits stand on both sides of the point, so that `1..2` and `1.abs` keep their integer.
_FLOAT = r"-?[0-9]+(?:\.[0-9]+(?:[eE][-+]?[0-9]+)?|[eE][-+]?[0-9]+)"
READY_MADE = conversions.READY_MADE | {
    "float": Conversion(_FLOAT, FLOAT.name, _read_float, _write_float, is_signed=True)
}


class TokenFunctions:
    """The conversions of one layer, which may call its functions once these can run."""

    def __init__(self, merged: Merged) -> None:
        self._merged = merged
        # Until it is set, a text is only checked for its syntax, and a token stays as it is spelt.
        self.call: Callable[[str, Value], Value | None] | None = None

    def conversion(self, sort: d.SyntaxSort) -> Conversion:
        assert sort.pattern is not None and sort.reader is not None
        name, result = sort.reader.text, self._result(sort.reader)
        forwards = self._function(sort.reader)
        backwards = self._function(sort.inverse) if sort.inverse else None

        def read(text: str) -> Value:
            if (value := forwards(text)) is None:
                raise Unreadable(f"`{name}` has no result for it")
            return value

        def write(value: Value) -> str | None:
            text = backwards(value) if backwards else None
            return text if type(text) is str else None

        function = name if name in self._merged.functions else None
        return Conversion(sort.pattern.text, result, read, write, function)

    def _function(self, token: Token) -> Callable[[Value], Value | None]:
        """A function of one argument, which gives None where it has no result."""
        name, functions = token.text, self._merged.functions
        if name in functions and all(e.patterns for e in functions[name].equations):
            return lambda value: self.call(name, value) if self.call else value
        if name in functions or BUILT_IN.get(name, 1) != 1:
            hint = f"give it equations such as `{name} text = …`"
            raise invalid(token.span, f"`{name}` must take one argument", hint)
        if name not in BUILT_IN or name not in PRIMITIVES:
            hint = did_you_mean(name, [*functions, *BUILT_IN], "declare it with `function`")
            raise invalid(token.span, f"there is no function `{name}`", hint)

        def applied(value: Value) -> Value | None:
            try:
                return PRIMITIVES[name].apply(value)
            except Failure:
                return None

        return applied

    def _result(self, token: Token) -> str:
        """The name of the sort that a function gives, which quotes need before anything runs."""
        self._function(token)
        if function := self._merged.functions.get(token.text):
            words = function.signature
            if len(words) == 3 and words[1].is_("->") and words[2].kind == "name":
                return words[2].text
        elif (sort := PRIMITIVES[token.text].result) and sort.name.isalpha():
            return sort.name
        hint = f"name a sort in its signature: `function {token.text} : Str -> Int`"
        raise invalid(token.span, f"the sort of what `{token.text}` gives is not known", hint)
