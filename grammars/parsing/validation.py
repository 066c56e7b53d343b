"""Mistakes in a grammar that would make every parse fail, or never end."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

from grammars.parsing.grammar import Grammar, Production, Slot, Symbol
from grammars.support.graphs import strong_components
from grammars.support.patterns import compiled
from grammars.support.source import Diagnostic, Span, listing


def mistakes(grammar: Grammar) -> Iterator[Diagnostic]:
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
