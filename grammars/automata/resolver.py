"""What the names of an `automaton` block mean: states, tokens, sets and abbreviations."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TypeAlias, TypeVar

from grammars.automata import ast
from grammars.automata.ast import Abbreviation, Range, Word
from grammars.automata.parser import MAX_ERRORS
from grammars.automata.transitions import Symbol, is_local, is_text, quote, unquote
from grammars.support.source import Diagnostic, InvalidInput, Span, did_you_mean, invalid

T = TypeVar("T")
Scope: TypeAlias = Mapping[str, Symbol]  # quantified variables, and a function's own names

STATE, TOKEN, FUNCTION, CHARACTER = "state", "token", "function", "character"
INPUT = (TOKEN, CHARACTER)
ANY = (STATE, TOKEN, CHARACTER)

_MAX_EXPANSION = 300_000  # nested ranges and quantifiers multiply, and could fill the memory
_NUMBERED = re.compile(r"(.*\D|)(0|[1-9][0-9]{0,8})")


class Names:
    """Resolves names, noting each mistake and going on so that all are reported together."""

    def __init__(self) -> None:
        self.kinds: dict[Symbol, str] = {}  # states and tokens, in the order of declaration
        self.arities: dict[str, int] = {}
        self.sets = {"ASCII": frozenset(quote(chr(code)) for code in range(128))}
        # By place, so that a mistake in an abbreviation is reported once.
        self._errors: dict[Span, Diagnostic] = {}
        self._expanded = 0

    @property
    def tokens(self) -> frozenset[Symbol]:
        return frozenset(symbol for symbol, kind in self.kinds.items() if kind == TOKEN)

    def report(self, span: Span, message: str, hint: str = "") -> None:
        self._errors.setdefault(span, Diagnostic(span, message, hint))
        if len(self._errors) >= MAX_ERRORS:
            self.raise_mistakes()

    def raise_mistakes(self) -> None:
        if self._errors:
            places = sorted(self._errors, key=lambda span: span.start)
            raise InvalidInput(*(self._errors[span] for span in places))

    def declare(self, word: Word, kind: str, scope: Scope) -> Symbol:
        symbol = self.spelling(word, scope)
        if is_text(symbol):
            self.report(word.span, f"a {kind} needs a name", "characters need no declaration")
        elif symbol in self.kinds:
            self.report(word.span, f"`{symbol}` is already a {self.kinds[symbol]}")
        else:
            self.kinds[symbol] = kind
        return symbol

    def spelling(self, word: Word, scope: Scope) -> Symbol:
        if word.index is None:
            return scope.get(word.text, word.text)
        index = scope.get(word.index.text, word.index.text)
        if is_local(index):
            message = f"`{word.index.text}` cannot be an index, as it has no value until a call"
            self.report(word.span, message, "an index is a constant or the variable of a `for`")
        return f"{word.text}[{index}]"

    def resolve(self, word: Word, kinds: Sequence[str], scope: Scope) -> Symbol:
        symbol = self.spelling(word, scope)
        kind = CHARACTER if is_text(symbol) else self.kinds.get(symbol)
        is_function = FUNCTION in kinds and symbol in self.arities
        if kind in kinds or is_function or is_local(symbol) or word.span in self._errors:
            return symbol
        if kind is not None:
            wanted = "a state" if STATE in kinds else "a character or a token"
            self.report(word.span, f"`{symbol}` is a {kind}, but {wanted} belongs here")
            return symbol
        noun = "name" if len(kinds) > 2 else kinds[0]
        known = [name for name, other in self.kinds.items() if other in kinds]
        hint = f"declare it in a line of `{'tokens' if noun == TOKEN else 'states'}`"
        hint = did_you_mean(symbol, [*known, *scope], hint)
        if noun == TOKEN and len(symbol) == 1:
            hint = f'for the character write `"{symbol}"`'
        self.report(word.span, f"unknown {noun} `{symbol}`", hint)
        return symbol

    def bind(self, word: Word, value: Symbol, scope: Scope) -> Scope:
        if word.text in scope or word.text in self.kinds:
            kind = self.kinds.get(word.text, "name in this scope")
            self.report(word.span, f"`{word.text}` is already a {kind}", "choose another name")
        return {**scope, word.text: value}

    def words(self, items: Iterable[Word | Range]) -> Iterator[Word]:
        for item in items:
            if isinstance(item, Word):
                yield item
            else:
                span = item.first.span.to(item.last.span)
                yield from (Word(text, span) for text in self._range(item, span))

    def evaluate(self, expression: ast.SetExpression, scope: Scope) -> frozenset[Symbol]:
        if isinstance(expression, Word):
            return self._named_set(expression)
        if isinstance(expression, ast.Enumeration):
            return frozenset(self._element(word, scope) for word in self.words(expression.items))
        result: frozenset[Symbol] = frozenset()
        for sign, operand in expression.operands:
            value = self.evaluate(operand, scope)
            result = result | value if sign == "+" else result - value
        return result

    def expand(
        self, items: Iterable[T | Abbreviation[T]], scope: Scope
    ) -> Iterator[tuple[T, Scope]]:
        """Each item, once for every value of the quantifiers around it."""
        for item in items:
            if isinstance(item, Abbreviation):
                for inner in self.scopes(item.quantifiers, scope):
                    nested: Iterable[T | Abbreviation[T]] = item.items
                    yield from self.expand(nested, inner)
            else:
                yield item, scope

    def scopes(self, quantifiers: Sequence[ast.Quantifier], scope: Scope) -> list[Scope]:
        scopes = [scope]
        for quantifier in quantifiers:
            scopes = [
                self.bind(quantifier.variable, value, outer)
                for outer in scopes
                for value in self._values(quantifier, outer)
            ]
        return scopes

    def _values(self, quantifier: ast.Quantifier, scope: Scope) -> list[Symbol]:
        values = self.evaluate(quantifier.over, scope)
        if quantifier.negated:
            if any(map(is_text, values)):
                hint = "to leave characters out, write `in ASCII - {…}`"
                self.report(quantifier.span, "`not in` ranges over the tokens only", hint)
            values = self.tokens - values
        _, start, end = quantifier.span
        if not values and not any(start <= span.start < end for span in self._errors):
            self.report(quantifier.span, "this set is empty, so nothing is repeated")
        self._count(len(values), quantifier.span)
        return sorted(values)

    def _element(self, word: Word, scope: Scope) -> Symbol:
        symbol = self.resolve(word, ANY, scope)
        if is_local(symbol):
            message = f"`{word.text}` cannot be in a set, as it has no value until a call"
            self.report(word.span, message, "write an action of its own for it")
        return symbol

    def _named_set(self, word: Word) -> frozenset[Symbol]:
        if word.text not in self.sets and word.span not in self._errors:
            hint = f"define it, above any set that uses it: `set {word.text} = …`"
            hint = did_you_mean(word.text, self.sets, hint)
            if "-" in word.text and word.text.split("-")[0] in self.sets:
                hint = "put spaces round the `-` of a difference"
            self.report(word.span, f"unknown set `{word.text}`", hint)
        return self.sets.get(word.text, frozenset())

    def _range(self, item: Range, span: Span) -> list[str]:
        first, last = item.first.text, item.last.text
        low, high = _NUMBERED.fullmatch(first), _NUMBERED.fullmatch(last)
        prefix, numbers = None, range(0)
        if is_text(first) and is_text(last):
            numbers = range(ord(unquote(first)), ord(unquote(last)) + 1)
        elif low and high and low[1] == high[1] and not (item.first.index or item.last.index):
            prefix, numbers = low[1], range(int(low[2]), int(high[2]) + 1)
        if not numbers:
            hint = 'a range rises through characters or numbered names: `"a".."z"`, `q1..q9`'
            self.report(span, f"`{span.text}` is not a range", hint)
        self._count(len(numbers), span)
        return [quote(chr(n)) if prefix is None else f"{prefix}{n}" for n in numbers]

    def _count(self, instances: int, span: Span) -> None:
        self._expanded += instances
        if self._expanded > _MAX_EXPANSION:
            message = f"ranges and `for` expand to more than {_MAX_EXPANSION:,} items"
            raise invalid(span, message, "use smaller sets, or let a function add what is needed")
