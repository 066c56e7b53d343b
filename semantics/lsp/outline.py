"""Declarations to symbols. A formalism adds those that only it knows, through `entries`."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from textwrap import dedent

from grammars.support.source import InvalidInput, Span
from lambda_machine.syntax.lexer import Token, Tokens, plain_name, span_of, spelling, words
from semantics.formalisms.registry import FORMALISMS
from semantics.lsp.files import Files, needed_by
from semantics.lsp.index import Key, Place, Space, Symbol, flattened
from semantics.lsp.mending import Written
from semantics.notation.parse import declarations as d
from semantics.notation.symbols.own_names import FLOAT
from semantics.notation.symbols.parts import parts_of
from semantics.notation.symbols.sort_parser import as_plugged
from semantics.notation.symbols.symbol_table import BUILT_IN_SORTS, GENERIC_SORTS

BUILT_IN_SORT_NAMES = (*BUILT_IN_SORTS, FLOAT, *GENERIC_SORTS)
_DATA = "data constructor"


class Outlines:
    """The symbols of some languages, file by file, in the order in which they are laid."""

    def __init__(self, files: Files, hosts: list[Path]) -> None:
        self._files = files
        self.variant_of: dict[Path, str | None] = {}  # the variant that alone imports a file
        self._laid: list[Symbol] = []
        for host in hosts:
            self._add(host, None)
        # An alternative of a domain declares a constructor only if its name is new.
        self._taken = {Key(Space.GLOBAL, name) for name in BUILT_IN_SORT_NAMES}
        self._taken |= {s.key for s in flattened(self._laid) if s.kind != _DATA}
        self.symbols = self._settled(tuple(self._laid))

    def _add(self, path: Path, variant: str | None) -> None:
        if path in self.variant_of:
            return
        self.variant_of[path] = variant
        written = self._files.mended(path).written
        for needed in filter(None, map(needed_by, written)):
            self._add(needed[1], variant)
        for each in written:
            if isinstance(each.declaration, d.Variant):
                for needed in filter(None, map(needed_by, each.inner)):
                    self._add(needed[1], each.declaration.name.text)
            self._laid += (_within(variant, symbol) for symbol in _symbols(each))

    def _settled(self, symbols: tuple[Symbol, ...]) -> tuple[Symbol, ...]:
        return tuple(
            replace(symbol, children=self._settled(symbol.children)) if symbol.children else symbol
            for symbol in symbols
            if symbol.kind != _DATA or symbol.key not in self._taken
        )


def unnamed(span: Span) -> Key:
    return Key(Space.UNNAMED, str(span.start), span.source.name)


def _within(variant: str | None, symbol: Symbol) -> Symbol:
    if variant is None:
        return symbol
    children = tuple(_within(variant, child) for child in symbol.children)
    return replace(symbol, variant=symbol.variant or variant, children=children)


def _one_line(tokens: Tokens) -> str:
    return " ".join(span_of(tokens).text.split()) if tokens else ""


def _as_written(whole: Span) -> str:
    """Its lines, after the comment that stands directly above them."""
    source, first = whole.source, whole.line
    if source.line(first)[: whole.column - 1].strip():
        return whole.text
    while first > 1 and source.line(first - 1).lstrip().startswith("#"):
        first -= 1
    comment = [source.line(number) + "\n" for number in range(first, whole.line)]
    return dedent("".join(comment) + source.text[whole.start - whole.column + 1 : whole.end])


def _symbol(key: Key, kind: str, name: Span, whole: Span, detail: str = "") -> Symbol:
    return Symbol(key, kind, Place.of(name), Place.of(whole), detail, _as_written(whole))


def _named(space: Space, kind: str, name: Token, whole: Span, detail: str = "") -> Symbol:
    return _symbol(Key(space, name.text), kind, name.span, whole, detail)


def _symbols(written: Written) -> Iterator[Symbol]:
    declaration, whole = written.declaration, written.whole
    kind, entries = declaration.keyword, tuple(_entries(written))
    match declaration:
        case d.Header(name):
            yield _named(Space.LANGUAGE, kind, name, whole)
        case d.Domain() | d.SyntaxSort():
            yield _sort(declaration, whole)
        case d.Function(name, signature) | d.Applicable(name, signature):
            symbol = _named(Space.GLOBAL, kind, name, whole, _one_line(signature))
            yield replace(symbol, children=entries)
        case d.Judgment(name, form, rules):
            yield replace(
                _named(Space.GLOBAL, kind, name, whole, _one_line(form)),
                words=tuple(map(spelling, words(form))),
                is_addition=type(declaration) is d.Judgment and not form,
                children=(*(_rule(name.text, r) for r in rules if r.is_named), *entries),
            )
        case d.ProgramText(name, givens):
            children = tuple(_named(Space.GIVEN, "given", given, whole) for given, _ in givens)
            yield replace(_named(Space.GIVEN, kind, name, whole), children=children)
        case d.MeaningText(name):
            yield _named(Space.GLOBAL, kind, name, whole)
        case d.ExampleText(text):
            yield _symbol(unnamed(whole), kind, text.span, whole)
        case d.PropertyText(name):
            yield _named(Space.PROPERTY, kind, name, whole)
        case d.Variant(name, extends):
            inner = tuple(_within(name.text, s) for each in written.inner for s in _symbols(each))
            symbol = _named(Space.VARIANT, kind, name, whole, extends.text if extends else "")
            yield replace(symbol, children=inner)
        case _:
            yield from entries


def _entries(written: Written) -> Iterator[Symbol]:
    if (formalism := FORMALISMS.get(written.declaration.keyword)) is None:
        return
    with suppress(InvalidInput):
        for kind, name, is_attribute, is_addition in formalism.entries(written.declaration):
            text = plain_name(name.text)
            if is_attribute:
                symbol = _symbol(Key(Space.FIELD, text), kind, name, written.whole)
                yield replace(symbol, is_addition=is_addition)
            else:
                symbol = _symbol(Key(Space.BLOCK, text, block_of(written)), kind, name, name)
                yield replace(symbol, text=name.source.line(name.line).strip())


def block_of(written: Written) -> str:
    return f"{written.whole.source.name}:{written.whole.start}"


def _rule(judgment: str, rule: d.RuleText) -> Symbol:
    name = rule.name_span  # for a rule with a bar, all of that line
    if found := re.search(rf"{re.escape(rule.name)}(?=[)\]]?\Z)", name.text):
        name = Span(name.source, name.start + found.start(), name.start + found.end())
    return _symbol(Key(Space.RULE, rule.name, judgment), "rule", name, rule.span)


def _sort(text: d.Domain | d.SyntaxSort, whole: Span) -> Symbol:
    sort = text.name.text
    children = [_named(Space.ROOT, "root", root, whole, sort) for root in text.roots]
    if isinstance(text, d.SyntaxSort):
        children += (_production(sort, production) for production in text.productions)
    else:
        children += _alternatives(text)
    is_addition = text.adds or (isinstance(text, d.Domain) and not text.alternatives)
    symbol = _named(Space.GLOBAL, "sort", text.name, whole)
    return replace(symbol, is_addition=is_addition, children=tuple(children))


def _production(sort: str, text: d.ProductionText) -> Symbol:
    symbol = _symbol(unnamed(text.span), "production", text.span, text.span, sort)
    if text.constructor:
        symbol = _named(Space.GLOBAL, "constructor", text.constructor, text.span, sort)
    tokens = [item.token for item in text.items]
    named = [item for item in text.items if item.token.kind == "name"]
    return replace(
        symbol,
        text=f"{sort} ::= {re.sub('  +', ' ', text.span.text)}",
        words=tuple(item.token.text for item in named),
        lists=tuple(index for index, item in enumerate(named) if item.repeat),
        literals=tuple(token.text for token in tokens if token.kind == "string"),
    )


def _alternatives(text: d.Domain) -> Iterator[Symbol]:
    sort = text.name.text
    with suppress(InvalidInput):
        for part in parts_of(text):
            whole = part.name.span.to((part.default or part.sort)[-1].span)
            symbol = _named(Space.FIELD, "part", part.name, whole, _one_line(part.sort))
            yield replace(symbol, text=f"{sort} = (..., {'local ' * part.is_local}{whole.text})")
    for tokens in (alternative.tokens for alternative in text.alternatives):
        name = tokens[0]
        if name.kind == "name" and name.text[0].isupper() and not as_plugged(tokens):
            symbol = _named(Space.GLOBAL, _DATA, name, span_of(tokens), sort)
            yield replace(symbol, text=f"{sort} = {_one_line(tokens)}")
