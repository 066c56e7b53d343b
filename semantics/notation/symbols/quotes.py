"""Reads quotes with the object grammar, into terms whose names are not yet resolved.

Where a metavariable may stand is decided by its sort's heads: the constructors and tokens that
its values start with. This needs names only, so it works before the domains, which have quotes of
their own, have become sorts.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cached_property

from grammars.parsing.conversions import Conversion
from grammars.parsing.grammar import ID, INT, Production
from grammars.parsing.lalr import phrase_kind, run_kind
from grammars.parsing.lexer import Token as ObjectToken
from grammars.parsing.parser import Ambiguity, Builder, Run, SyntaxFailure
from grammars.support.source import InvalidInput, Span, invalid, listing
from grammars.terms.trees import show
from lambda_machine.core.terms import Apply, Const, Name, Operation, Term
from lambda_machine.syntax import parser
from lambda_machine.syntax.lexer import (
    NAME,
    Token,
    computed_end,
    plain_name,
    quote_content,
    tokenize,
)
from semantics.notation import readings
from semantics.notation.symbols.own_names import FLOAT
from semantics.notation.symbols.sort_parser import SortText, as_plugged, parse_sort
from semantics.notation.symbols.symbol_table import SymbolTable

_WORD = re.compile(rf"\??{NAME}")
HOLE = "hole"


class Phrase(Operation):
    """A node in a quote, whose arguments are its slots."""

    operator: str  # a constructor's name


class Items(Operation):
    """A list in a quote. `operator` says of each part whether it is a run of items."""

    operator: tuple[bool, ...]


class Computed(Operation):
    """An expression `$(…)` in a quote."""


class _Terms(Builder):
    """The parser's builder for a quote, which makes terms and not values."""

    def __init__(self, span: Span) -> None:
        self.span = span

    def term(self, value: object) -> Term:
        if isinstance(value, Term):
            return value
        assert isinstance(value, int | str), "all else that the parser hands on is a token's value"
        return Const(value, span=self.span)

    def node(self, production: Production, children: list[object]) -> Term:
        return Phrase(production.constructor, tuple(map(self.term, children)), span=self.span)

    def passed(self, production: Production, child: object) -> Term:
        return self.term(child)

    def converted(self, conversion: Conversion, token: Span) -> Term:
        """No function of the spec can run yet, so one that reads a token is left as a call."""
        if conversion.function is None:
            return Const(conversion.value(token), span=self.span)
        function, text = Name(conversion.function, span=token), Const(token.text, span=token)
        return Computed(None, (Apply(function, text, span=token),), span=token)

    def items(self, items: list[object]) -> Term:
        parts = [self.term(item.value if type(item) is Run else item) for item in items]
        return Items(tuple(type(item) is Run for item in items), tuple(parts), span=self.span)

    def same(self, left: object, right: object) -> bool:
        return left is right or self.describe(left) == self.describe(right)

    def describe(self, value: object) -> str:
        term = self.term(value)
        if isinstance(term, Const):
            return show(term.value)
        if isinstance(term, Name | Computed):
            return term.span.text if term.span else ""
        inner = ", ".join([self.describe(child) for child in term.children])
        if isinstance(term, Phrase):
            return f"{term.operator}({inner})" if inner else term.operator
        return f"[{inner}]"


class QuoteReader:
    """Parses the quotes of one layer, in which metavariables stand for phrases."""

    def __init__(
        self, symbol_table: SymbolTable, earlier: Callable[[SymbolTable], QuoteReader]
    ) -> None:
        """`earlier` gives the reader of a layer that this one extends."""
        self.symbol_table, self.grammar, self._earlier = symbol_table, symbol_table.grammar, earlier
        self.heads: dict[str, frozenset[str]] = {"Str": frozenset([ID])}
        self.elements: dict[str, str] = {}  # list sort -> the sort of its items
        self._slots = sorted({s.sort for p in self.grammar.productions for s in p.slots})
        # A converted string has a head of its own, so that `[[x]]` is a name and not a literal.
        for sort, conversion in self.grammar.conversions.items():
            is_float = conversion.sort == FLOAT and symbol_table.own_names.has_float_sort
            if is_float or conversion.sort in (INT, "Bool"):
                self.heads[sort] = frozenset([conversion.sort])
        for sort in self.grammar.by_sort:
            inside = self.grammar.included(sort)
            constructors = [p.constructor for p in self.grammar.productions if p.sort in inside]
            tokens = [
                h for name in inside if self.grammar.is_token(name) for h in self._heads(name)
            ]
            self.heads[sort] = frozenset(filter(None, [*constructors, *tokens]))
        self._find_domain_heads()

    def _heads(self, sort: str) -> frozenset[str]:
        return self.heads.get(sort, frozenset([sort]))

    def _find_domain_heads(self) -> None:
        """A least fixed point. Mistakes are left for the signature to report."""
        pending = [
            (name, alternative)
            for name, domain in self.symbol_table.merged.domains.items()
            for alternative in domain.alternatives
        ]
        domains = {name for name, _ in pending}
        self.heads |= dict.fromkeys(domains, frozenset())
        # Run-time syntax may pass a domain through to a sort, which then has the domain's heads.
        injections = [
            (sort, domain)
            for sort in self.grammar.by_sort
            for domain in self.grammar.included(sort) & domains
        ]
        while True:
            before = dict(self.heads), dict(self.elements)
            for sort, domain in injections:
                self.heads[sort] |= self.heads[domain]
            for name, alternative in list(pending):
                with suppress(InvalidInput):
                    if plugged := as_plugged(alternative.tokens):
                        frames = plugged[0].text
                        of_root = self.symbol_table.layers[alternative.layer].sort_of(frames)
                        self.heads[name] |= self._heads(of_root or frames)
                        continue
                    text = parse_sort(alternative.tokens)
                    if text.head.kind != "quote":
                        self.heads[name] |= self._heads_of(name, text)
                        continue
                    layer = self.symbol_table.layers[alternative.layer]
                    term = (self if layer is self.symbol_table else self._earlier(layer)).read(
                        text.head
                    )
                    if isinstance(term, Name):
                        self.heads[name] |= self._heads(layer.sort_of(term.name) or HOLE)
                    else:
                        self.heads[name] |= {self._head_of(term)}
                        pending.remove((name, alternative))
            if before == (self.heads, self.elements):
                return

    def _head_of(self, term: Term) -> str:
        if isinstance(term, Const):
            return "Int" if type(term.value) is int else ID
        return term.operator if isinstance(term, Phrase) else "List"

    def _heads_of(self, domain: str, text: SortText) -> frozenset[str]:
        name = text.head.text
        if name == "List":
            self.elements[domain] = text.args[0].head.text
        elif name in self.elements:
            self.elements[domain] = self.elements[name]
        return frozenset([name]) if text.args else self._heads(name)

    def _fits(self, sort: str, place: str, loosely: bool) -> bool:
        ours, theirs = self._heads(sort) - {HOLE}, self._heads(place)
        if not ours:  # a bare hole, or a domain of which nothing is known yet
            return not self.grammar.is_token(place) or sort == place
        if loosely and sort not in self.grammar.by_sort:
            if place in self.grammar.conversions:
                theirs |= self._heads(self.grammar.conversions[place].sort)
            is_text = sort in self.grammar.tokens and ID in theirs
            return is_text or not ours.isdisjoint(theirs)
        return ours <= theirs

    def _kinds(self, sort: str | None, loosely: bool) -> tuple[str, ...]:
        """The terminals that a metavariable can be. With no sort, it can be any single item."""
        kinds = [
            place if self.grammar.is_token(place) else phrase_kind(place)
            for place in dict.fromkeys([*self.grammar.by_sort, *self._slots])
            if sort is None or self._fits(sort, place, loosely)
        ]
        if sort in self.elements:
            element = self.elements[sort]
            kinds += [run_kind(p) for p in self._slots if self._fits(element, p, loosely)]
        return tuple(kinds)

    def read(self, quote: Token, sorts: Iterable[str] = (), is_query: bool = False) -> Term:
        """The one tree of a quote at the first of `sorts`, or else at any sort."""
        span, expected = quote_content(quote), [s for s in sorts if s in self.grammar.by_sort]
        lone = _WORD.fullmatch(span.text.strip())
        if lone and (self.symbol_table.sort_of(lone[0]) in self.elements) and not is_query:
            return Name(plain_name(lone[0]), span=quote.span)
        if not self.grammar.by_sort:
            raise invalid(quote.span, "a quote needs a `syntax` block", _NESTED_LIST)
        errors: list[InvalidInput] = []
        for loosely in (False, True):
            if trees := self._trees(
                quote, expected or self.grammar.by_sort, is_query, loosely, errors
            ):
                if len(trees) > 1:
                    hint = "give the function a signature, or write the constructor itself"
                    both = listing(sorted(trees), "and as")
                    raise invalid(quote.span, f"ambiguous: this quote reads as {both}", hint)
                (tree,) = trees.values()
                if notes := readings.current():
                    notes.quotes[quote.span] = tree, self.symbol_table.parser
                return tree
        raise self._explained(quote, expected, is_query, errors)

    def _trees(
        self,
        quote: Token,
        sorts: Iterable[str],
        is_query: bool,
        loosely: bool,
        errors: list[InvalidInput],
    ) -> dict[str, Term]:
        """The readings of a quote at some sorts, by description. Adds each failure to `errors`."""
        span, builder = quote_content(quote), _Terms(quote.span)
        claimed: dict[int, ObjectToken | None] = {}

        def escape(position: int) -> ObjectToken | None:
            if position not in claimed:
                claimed[position] = self._claim(span._replace(start=position), is_query, loosely)
            return claimed[position]

        def parse(sort: str) -> object:
            while True:
                try:
                    return self.symbol_table.parser.parse_quote(span, sort, escape, builder)
                except Ambiguity as error:
                    place = error.diagnostics[0].span
                    token = claimed.get(place.start) if place else None
                    if not (place and token and token.end == place.end):
                        raise
                    claimed[token.start] = self._as_phrase(token)
                    if claimed[token.start] == token:
                        raise

        trees = []
        for sort in sorts:
            try:
                trees.append(builder.term(parse(sort)))
            except Ambiguity:
                raise
            except InvalidInput as error:
                errors.append(error)
        if len(trees) == 1:
            return {"": trees[0]}
        # A reading that only wraps another, as a program wraps its one term, is not meant.
        found = {builder.describe(tree): tree for tree in trees}
        return {
            text: tree
            for text, tree in found.items()
            if not any(builder.describe(part) in found for part in _wrapped(tree))
        }

    @cached_property
    def _has_frames(self) -> bool:
        """Whether `hole` is the hole in a domain of frames, though no context has it alone.

        It could be a name of the object language, unless there are none, or the domain is plugged.
        """
        table = self.symbol_table
        if any(HOLE in production.literals for production in self.grammar.productions):
            return False
        plugged = {table.sort_of(name) for name in table.own_names.plugged}
        return any(
            (name in plugged or ID not in self._slots)
            and all(HOLE in _WORD.findall(each.tokens[0].text) for each in domain.alternatives)
            for name, domain in table.merged.domains.items()
        )

    def _as_phrase(self, token: ObjectToken) -> ObjectToken:
        """A metavariable that is not to be read as a token, if it can be a whole phrase.

        So `$(…)` in the place of an expression is that expression, and not a literal's text.
        """
        kinds = tuple(kind for kind in token.kind if kind not in self._slots)
        return token._replace(kind=kinds) if kinds else token

    def _claim(self, rest: Span, is_query: bool, loosely: bool) -> ObjectToken | None:
        text, start = rest.source.text, rest.start
        if text.startswith("$(", start):
            span = rest._replace(end=computed_end(rest))
            inner = parser.parse(tokenize(Span(span.source, start + 2, span.end - 1)), span)
            term = Computed(None, (inner,), span=span)
            return ObjectToken(self._kinds(None, loosely), term, start, span.end)
        if not (word := _WORD.match(text, start, rest.end)):
            return None
        name = plain_name(word[0])
        is_unknown = name.startswith("?")
        sort = self.symbol_table.sort_of(name)
        is_hole = name == HOLE and (
            any(HOLE in heads for heads in self.heads.values()) or self._has_frames
        )
        if not (name == "_" or is_hole or (is_unknown if is_query else sort and not is_unknown)):
            return None
        variable = Name(name, span=rest._replace(end=word.end()))
        return ObjectToken(self._kinds(sort, loosely), variable, start, word.end())

    def _explained(
        self, quote: Token, expected: list[str], is_query: bool, errors: list[InvalidInput]
    ) -> InvalidInput:
        furthest = max(errors, key=lambda error: (error.line or 0, error.column or 0))
        span, message = furthest.diagnostics[0].span, furthest.diagnostics[0].message
        for other in self.grammar.by_sort if expected else ():
            with suppress(InvalidInput):
                if self._trees(quote, [other], is_query, False, []):
                    message = f"this quote is of sort {other}, but {listing(expected)} is expected"
                    return invalid(quote.span, message, "check the signature or the form")
        name = plain_name(span.text) if span and _WORD.fullmatch(span.text) else ""
        sort = self.symbol_table.sort_of(name) if name.startswith("?") == is_query else None
        if sort and any(name in p.literals for p in self.grammar.productions):
            message = f"`{name}` is a keyword of the language, so here it is no metavariable"
            return invalid(span, message, f"write `{name}1`, or give {sort} another root")
        if sort and isinstance(furthest, SyntaxFailure):
            message = f"`{name}` is of sort {sort}, which cannot stand here"
            return invalid(span, message, furthest.diagnostics[0].hint)
        if re.search(r"\]\s*,\s*\[", quote.text) or not quote.text.strip():
            return invalid(span, message, _NESTED_LIST)
        return furthest


def _wrapped(tree: Term) -> Iterator[Term]:
    """The parts of a term, and the item of each part that is a list of one."""
    for part in tree.children:
        yield part
        if isinstance(part, Items) and len(part.args) == 1:
            yield part.args[0]


_NESTED_LIST = "`[[` opens a quote; a nested list is written `[ [1], [2] ]`"
