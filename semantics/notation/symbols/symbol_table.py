"""The names and the grammar in force at one layer: all that is needed to read its quotes."""

from __future__ import annotations

import re
from collections.abc import Container, Iterator
from dataclasses import replace
from functools import cached_property, partial

from grammars.parsing import validation
from grammars.parsing.conversions import Conversion
from grammars.parsing.grammar import (
    ID,
    INT,
    Grammar,
    Layout,
    Level,
    Precedence,
    Production,
    Slot,
    Symbol,
)
from grammars.parsing.parser import Parser
from grammars.parsing.templates import read_template
from grammars.support.source import InvalidInput, did_you_mean, guess, invalid
from grammars.terms.trees import Constructor
from lambda_machine.syntax.lexer import Token, in_string, span_of
from semantics.notation.diagnostics import Diagnostics
from semantics.notation.parse import declarations as d
from semantics.notation.parse.inheritance import Merged
from semantics.notation.parse.productions import LAYOUT_WORDS, NOSPACE, needs_constructor
from semantics.notation.symbols.own_names import FLOAT, OwnNames
from semantics.notation.symbols.token_values import READY_MADE, TokenFunctions

BUILT_IN_SORTS = ("Int", "Bool", "Id", "Str")
GENERIC_SORTS = {"List": 1, "Set": 1, "Map": 2}


def root_among(roots: Container[str], name: str) -> str | None:
    """A metavariable is a root with a suffix of digits, `_word` and primes."""
    for end in range(len(name), 0, -1):
        if name[:end] in roots and re.fullmatch(r"\d*(_\w+)?'*", name[end:]):
            return name[:end]
    return None


class SymbolTable:
    """The sort names, metavariable roots and grammar of one layer, and the layers below it."""

    def __init__(
        self, merged: Merged, earlier: list[SymbolTable], diagnostics: Diagnostics
    ) -> None:
        self.merged = merged
        # The layers since the last table are imports, which are read with this one.
        self.layers = [*earlier, *[self] * (merged.layer + 1 - len(earlier))]
        self.sorts = {*BUILT_IN_SORTS, *merged.domains, *merged.syntax}
        self.own_names = OwnNames(merged)
        if self.own_names.has_float_sort:
            self.sorts.add(FLOAT)
        for name in [s.name for s in merged.domains.values()] + [
            s.name for s in merged.syntax.values()
        ]:
            if name.text in (*BUILT_IN_SORTS, *GENERIC_SORTS):
                diagnostics.report(
                    name.span, f"`{name.text}` is a built-in sort", "choose another name"
                )
        diagnostics.each(merged.roots.values(), self.require_sort)
        self.texts: dict[Production, d.ProductionText] = {}
        self.token_functions = TokenFunctions(merged)
        before = len(diagnostics)
        self.grammar = self._grammar(diagnostics)
        if len(diagnostics) == before:
            for mistake in validation.mistakes(self.grammar):
                diagnostics.add(InvalidInput(mistake))
        self.constructors: dict[str, Constructor] = {}  # filled in by the signature

    @cached_property
    def parser(self) -> Parser:
        return Parser(self.grammar, self.constructors)

    def require_sort(self, token: Token) -> str:
        if token.text not in self.sorts:
            sort = self.sort_of(token.text)
            otherwise = "declare it in `domains` or `syntax`"
            hint = guess(token.text, sort) if sort else ""
            hint = hint or did_you_mean(token.text, [*self.sorts, *GENERIC_SORTS], otherwise)
            raise invalid(token.span, f"there is no sort `{token.text}`", hint)
        return token.text

    def root_of(self, name: str) -> str | None:
        return root_among(self.merged.roots, name.removeprefix("?"))

    def sort_of(self, name: str) -> str | None:
        root = self.root_of(name)
        return None if root is None else self.merged.roots[root].text

    def declares(self, name: str) -> bool:
        merged = self.merged
        return name in merged.functions or name in merged.applicables or name in merged.meanings

    def _grammar(self, diagnostics: Diagnostics) -> Grammar:
        """The grammar of the syntax in force. Notes in `texts` where each production came from."""
        merged = self.merged
        tokens: dict[str, str] = {}
        conversions: dict[str, Conversion] = {}
        for name, sort in merged.syntax.items():
            if ready_made := self._ready_made(sort):
                conversions[name] = ready_made
                continue
            if sort.reader:
                with diagnostics.caught():
                    conversions[name] = self.token_functions.conversion(sort)
            elif sort.pattern:
                tokens[name] = sort.pattern.text
            for text in sort.productions:
                with diagnostics.caught():
                    self.texts[self._production(name, text)] = text
        order = tuple(name for name in merged.syntax if name in tokens or name in conversions)
        ignored = tuple(each.pattern.text for each in merged.ignored if not each.closer)
        nested = tuple((e.pattern.text, e.closer.text) for e in merged.ignored if e.closer)
        precedence = Precedence(tuple(self._precedence(diagnostics)))
        for line in merged.precedence:
            for token in line.names:
                if token.text in precedence.looser.get(token.text, ()):
                    message = f"`{token.text}` is declared tighter than itself"
                    diagnostics.report(span_of(line.names), message, "rank each constructor once")
                    break
        return Grammar(tuple(self.texts), tokens, ignored, precedence, conversions, nested, order)

    def _own_word(self, item: d.Item, text: d.ProductionText) -> str | None:
        """The item's text if it is a name, but not of one of the file's metavariables or sorts."""
        word = item.token.text
        is_taken = self.layers[text.layer].sort_of(word) or word in self.sorts
        return word if item.token.kind == "name" and not is_taken else None

    def _ready_made(self, sort: d.SyntaxSort) -> Conversion | None:
        match sort.productions:
            case [d.ProductionText(items=[item], constructor=None) as text] if not item.repeat:
                return READY_MADE.get(self._own_word(item, text) or "")
        return None

    def _production(self, sort: str, text: d.ProductionText) -> Production:
        symbols: list[Symbol] = []
        touching: dict[int, Token] = {}
        for item in text.items:
            word = self._own_word(item, text)
            if item.repeat and (word == NOSPACE or word in LAYOUT_WORDS):
                hint = "blank lines do not count, and a text's last `newline` is supplied"
                raise invalid(item.token.span, f"`{word}` cannot be repeated or optional", hint)
            if word == NOSPACE:
                touching[len(symbols)] = item.token
            else:
                symbols.append(LAYOUT_WORDS.get(word or "") or self._symbol(item, text))
        for index, token in touching.items():
            sides = symbols[max(index - 1, 0) : index + 1]
            if index == 0 or len(sides) < 2 or any(isinstance(side, Layout) for side in sides):
                message = "`nospace` stands between two literals or metavariables"
                raise invalid(token.span, message, 'as in `e nospace "[" e "]"`')
        constructor = text.constructor.text if text.constructor else None
        template = None
        if text.template is not None:
            template = read_template(text.template.text, symbols, partial(in_string, text.template))
        production = Production(
            sort,
            tuple(symbols),
            constructor,
            text.internal,
            text.span,
            frozenset(touching),
            template,
        )
        if constructor is None and len(production.slots) != 1:
            raise needs_constructor(text.span)
        return production

    def _symbol(self, item: d.Item, text: d.ProductionText) -> Symbol:
        token = item.token
        if token.kind == "string":
            return token.text
        sort = self.layers[text.layer].sort_of(token.text) or token.text
        if sort not in self.sorts:
            otherwise = f'declare it as a root, or write a literal between quotes: "{token.text}"'
            hint = did_you_mean(token.text, [*self.merged.roots, *LAYOUT_WORDS, NOSPACE], otherwise)
            if token.text == "layout":
                hint = 'a template comes after the constructor: `-> Name layout "…"`'
            if token.text in READY_MADE:
                hint = f"give it a sort of its own, `Token t ::= {token.text}`, and write `t` here"
            raise invalid(token.span, f"`{token.text}` is not a metavariable", hint)
        readable, repeat = self._readable(sort), item.repeat
        if readable is None and not text.internal:
            hint = "declare it in `syntax`, or mark the production `internal`"
            raise invalid(token.span, f"`{sort}` has no concrete syntax", hint)
        return Slot(readable or sort, repeat, item.separator, token.text)

    def _readable(self, sort: str) -> str | None:
        """The syntax or token sort that a slot is read as; a domain may be another name for one."""
        name, seen = sort, set()
        while name in self.merged.domains and name not in seen:
            seen.add(name)
            alternatives = self.merged.domains[name].alternatives
            if len(alternatives) != 1 or len(alternatives[0].tokens) != 1:
                break
            name = alternatives[0].tokens[0].text
        return name if name in (INT, ID) or name in self.merged.syntax else None

    def _precedence(self, diagnostics: Diagnostics) -> Iterator[tuple[Level, ...]]:
        known = {
            text.constructor.text
            for sort in self.merged.syntax.values()
            for text in sort.productions
            if text.constructor
        }
        for line in self.merged.precedence:
            for token in line.names:
                if token.text not in known and self.layers[line.layer] is self:
                    hint = did_you_mean(token.text, known, "name what follows a production's `->`")
                    diagnostics.report(token.span, f"there is no constructor `{token.text}`", hint)
            yield tuple(
                replace(level, constructors=tuple(c for c in level.constructors if c in known))
                for level in line.levels
            )
