"""Mistakes in a grammar that would make every parse fail, or never end."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import permutations

from grammars.parsing.grammar import Grammar, Layout, Production, Slot, Symbol
from grammars.support.graphs import strong_components
from grammars.support.patterns import compiled
from grammars.support.source import Diagnostic, Span, listing


def mistakes(grammar: Grammar) -> Iterator[Diagnostic]:
    found = list(_derivation_mistakes(grammar))
    return _layout_mistakes(grammar) if grammar.layout and not found else iter(found)


def _derivation_mistakes(grammar: Grammar) -> Iterator[Diagnostic]:
    """The sorts that derive themselves or nothing, and the lists of what can be empty."""
    productive = _least(grammar, lambda s, found: _can_end(grammar, s, found))
    nullable = _least(grammar, _can_vanish)
    cycles = _cycles(grammar, nullable)
    reported: set[str] = set()
    for sort, productions in grammar.by_sort.items():
        cycle = cycles.get(sort)
        if cycle and sort not in reported:
            reported |= cycle
            names = listing([f"`{name}`" for name in sorted(cycle)], "and")
            verb = "derives itself" if len(cycle) == 1 else "derive each other"
            hint = "every phrase would have endless readings: add a literal, or remove a production"
            yield Diagnostic(productions[0].span, f"{names} {verb} with no token", hint)
        elif sort not in productive and not cycle:
            message = f"the sort `{sort}` has no finite phrase"
            hint = "each of its productions needs another phrase: add one that does not"
            yield Diagnostic(productions[0].span, message, hint)
    for production in grammar.productions:
        for slot in production.slots:
            if slot.repeat in ("*", "+") and not slot.separator and slot.sort in nullable:
                message = f"`{slot.sort}` can be empty, so a list of it has endless readings"
                yield Diagnostic(production.span, message, "separate the items with `sep`")


def _without_layout(grammar: Grammar) -> Grammar:
    """The grammar as a quote may use it, with the layout tokens that can be omitted left out."""

    def bare(production: Production) -> Production:
        symbols = [
            replace(s, separator=None)
            if isinstance(s, Slot) and s.separator in grammar.layout
            else s
            for s in production.symbols
            if not isinstance(s, Layout)
        ]
        return production if not symbols else replace(production, symbols=tuple(symbols))

    return replace(grammar, productions=tuple(map(bare, grammar.productions)))


def _layout_mistakes(grammar: Grammar) -> Iterator[Diagnostic]:
    for token, partner in permutations([Layout.INDENT, Layout.DEDENT]):
        if token in grammar.layout and partner not in grammar.layout:
            span = next(p.span for p in grammar.productions if token in p.literals)
            message = f"the grammar has `{token.word}` but no `{partner.word}`"
            yield Diagnostic(span, message, "a block is written `newline indent s+ dedent`")
    for mistake in _derivation_mistakes(_without_layout(grammar)):
        yield replace(mistake, message=f"{mistake.message} in a quote, which may omit layout")


def pattern_mistake(pattern: str, span: Span) -> Diagnostic | None:
    try:
        if compiled(pattern).fullmatch(""):
            return Diagnostic(span, "this pattern matches the empty text", "use `+` for `*`")
    except (re.error, OverflowError) as error:
        return Diagnostic(span, f"this pattern is malformed: {error}", "use Python's `re` syntax")
    return None


def _can_end(grammar: Grammar, symbol: Symbol, found: set[str]) -> bool:
    return isinstance(symbol, str) or grammar.is_token(symbol.sort) or _can_vanish(symbol, found)


def _can_vanish(symbol: Symbol, found: set[str]) -> bool:
    return isinstance(symbol, Slot) and (symbol.repeat in ("*", "?") or symbol.sort in found)


def _least(grammar: Grammar, holds: Callable[[Symbol, set[str]], bool]) -> set[str]:
    """The least set of sorts that have a production of which every symbol `holds`."""
    found: set[str] = set()
    while True:
        sorts = {p.sort for p in grammar.productions if all(holds(s, found) for s in p.symbols)}
        if sorts == found:
            return found
        found = sorts


def _cycles(grammar: Grammar, nullable: set[str]) -> dict[str, frozenset[str]]:
    """For each sort that derives itself with no token, the sorts on the way."""

    def alone(production: Production) -> Iterator[str]:
        for index, symbol in enumerate(production.symbols):
            others = production.symbols[:index] + production.symbols[index + 1 :]
            if isinstance(symbol, Slot) and all(_can_vanish(s, nullable) for s in others):
                yield symbol.sort

    def derived(name: str) -> list[str]:
        return [inner for p in grammar.by_sort.get(name, ()) for inner in alone(p)]

    return strong_components(grammar.by_sort, derived)
