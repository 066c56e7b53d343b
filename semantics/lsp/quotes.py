"""What the pieces of a quote stand for: productions, metavariables and computed parts."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from grammars.parsing.grammar import Layout, Production, Slot
from grammars.parsing.lexer import END, Token, literal_kind
from grammars.parsing.parser import Parser
from grammars.support.source import InvalidInput, Span
from lambda_machine.core.terms import Name, Term, subterms
from lambda_machine.syntax.lexer import NAME, computed_end
from semantics.lsp.index import Key, Names, Occurrence, Role, Space
from semantics.lsp.outline import unnamed
from semantics.notation.symbols.quotes import Computed, Items, Phrase

_NOT_WRITTEN = {END, *map(literal_kind, Layout)}


@dataclass
class Pieces:
    """The pieces of one quote."""

    phrases: list[Occurrence] = field(default_factory=list)
    variables: list[Span] = field(default_factory=list)
    computed: list[Span] = field(default_factory=list)  # the insides of its `$(…)`


def as_read(quote: Span, content: Span, tree: Term, parser: Parser) -> Pieces:
    """From the tree that the elaborator made of it."""
    pieces, leaves = Pieces(), dict[int, Token]()
    for term in _outside_computed(tree):
        if isinstance(term, Name | Computed) and (span := term.span):
            if span == quote:  # a list's metavariable alone
                start = content.start + len(content.text) - len(content.text.lstrip())
                span = Span(span.source, start, start + len(content.text.strip()))
            leaves[span.start] = Token((), None, span.start, span.end)
            if isinstance(term, Name):
                pieces.variables.append(span)
            elif span.text.startswith("$("):
                pieces.computed.append(Span(span.source, span.start + 2, span.end - 1))
    nodes = (term.operator for term in subterms(tree) if isinstance(term, Phrase))
    if outermost := next(nodes, None):
        lexer = parser.lexer(parser.grammar.by_constructor[outermost].sort, True)
        with suppress(InvalidInput):
            tokens = lexer.tokens(content, leaves.get, lambda *_: None)
            written = [token for token in tokens if token.kind not in _NOT_WRITTEN]
            pieces.phrases = _Alignment(parser, written).phrases(tree, quote)
    return pieces


def _outside_computed(term: Term) -> Iterator[Term]:
    yield term
    for child in () if isinstance(term, Computed) else term.children:
        yield from _outside_computed(child)


def _key(production: Production) -> Key:
    if production.constructor:
        return Key(Space.GLOBAL, production.constructor)
    assert production.span is not None
    return unnamed(production.span)


class _Alignment:
    """Lays a tree along its tokens. Those left over are of productions that only pass through."""

    def __init__(self, parser: Parser, tokens: list[Token]) -> None:
        self._grammar, self._tokens, self._next = parser.grammar, tokens, 0
        self._literals = {
            literal_kind(text) for each in self._grammar.productions for text in each.literals
        }
        self._taken: list[Token] = []
        self._found: list[Occurrence] = []

    def phrases(self, tree: Term, quote: Span) -> list[Occurrence]:
        self._walk(tree, None, "")
        if isinstance(tree, Phrase) and self._found:
            self._found[-1] = self._found[-1]._replace(start=quote.start, end=quote.end)
        self._skip_to(len(self._tokens), "")
        return self._found

    def _walk(self, term: Term, separator: str | None, sort: str) -> None:
        if isinstance(term, Items):
            for index, item in enumerate(term.args):
                if index and separator:
                    self._take(separator, sort)
                self._walk(item, None, sort)
        elif isinstance(term, Phrase):
            production, first = self._grammar.by_constructor[term.operator], len(self._taken)
            children = iter(term.args)
            for symbol in production.symbols:
                if isinstance(symbol, Slot):
                    sort = symbol.sort
                    self._walk(next(children), symbol.separator, sort)
                else:
                    self._take(symbol, sort)
            if taken := self._taken[first:]:
                start, end = taken[0].start, taken[-1].end
                self._found.append(Occurrence(start, end, _key(production), Role.SHOWS))
        else:
            self._take(None, sort)

    def _take(self, literal: str | None, sort: str) -> None:
        """The next token that is this literal, or with None, that is no literal."""
        for index in range(self._next, len(self._tokens)):
            kind = self._tokens[index].kind
            if kind == literal_kind(literal) if literal else kind not in self._literals:
                self._skip_to(index, sort)
                self._taken.append(self._tokens[index])
                self._next = index + 1
                return

    def _skip_to(self, index: int, sort: str) -> None:
        passing = [each for each in self._grammar.productions if not each.constructor]
        for token in self._tokens[self._next : index]:
            having = [p for p in passing if token.kind in [*map(literal_kind, p.literals)]]
            if having:
                production = next((p for p in having if p.sort == sort), having[0])
                self._found.append(Occurrence(token.start, token.end, _key(production), Role.SHOWS))


def as_guessed(content: Span, names: Names) -> Pieces:
    """From its words alone, where a mistake has kept the elaborator from reading it."""
    productions = names.productions
    literals = {literal for each in productions for literal in each.literals}
    signs = sorted((text for text in literals if not re.fullmatch(NAME, text)), key=len)[::-1]
    pattern = re.compile("|".join([r"\$\(", *map(re.escape, signs), NAME, r'"[^"\n]*"']))
    pieces, source, position, seen = Pieces(), content.source, content.start, list[Span]()
    while match := pattern.search(source.text, position, content.end):
        span, position = Span(source, *match.span()), match.end()
        if match[0] == "$(":
            with suppress(InvalidInput):
                position = computed_end(content._replace(start=span.start))
                pieces.computed.append(Span(source, span.end, position - 1))
        else:
            (seen if match[0] in literals else pieces.variables).append(span)
    present = {span.text for span in seen}
    for span in seen:
        best = min(
            (each for each in productions if span.text in each.literals),
            key=lambda each: (len({*each.literals} - present), -len(each.literals)),
        )
        pieces.phrases.append(Occurrence(span.start, span.end, best.key, Role.SHOWS))
    return pieces
