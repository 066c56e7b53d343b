"""Which slots of a pattern hold the names that it binds.

A production says so with `exports`. Without it, these are its sub-patterns and its name slots, less
labels. Terms and types inside a pattern never bind.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence

from grammars.parsing.grammar import ID, Grammar, Production, Slot
from grammars.support.frozen import frozen
from grammars.support.graphs import reach

_AFTER_A_LABEL = ("=", ":")


@frozen
class Patterns:
    """Infers which slots of a grammar's patterns export names.

    `sources` are the slots that bind, and `written` those that productions say they export.
    """

    grammar: Grammar
    root_of: Callable[[str], str | None]
    sources: Mapping[Production, Sequence[int]]
    written: Mapping[Production, Sequence[int]]

    def ordinary_sorts(self, scopes: Sequence[str]) -> frozenset[str]:
        """The sorts that these can contain, other than inside a slot that binds."""
        return frozenset(
            reach(
                scopes,
                lambda sort: [
                    slot.sort
                    for production in self.grammar.by_sort.get(sort, ())
                    for index, slot in enumerate(production.slots)
                    if index not in self.sources.get(production, ())
                ],
            )
        )

    def exports(self, source: str, scopes: Sequence[str]) -> dict[Production, list[int]]:
        """For every production of a pattern of sort `source`, the slots that it exports."""
        ordinary = self.ordinary_sorts(scopes)
        variables = {
            self.root_of(p.slots[0].label)
            for scope in scopes
            for p in self._injections()
            if p.sort in self.grammar.included(scope)
        }
        found: dict[Production, list[int]] = {}
        pending = [source]
        for sort in pending:
            for production in self.grammar.by_sort.get(sort, ()):
                slots = self.written.get(production)
                if slots is None:
                    slots = [
                        index
                        for index, slot in enumerate(production.slots)
                        if slot.sort in pending
                        or production.constructor is None
                        or self.is_name(slot)
                        or self._is_subpattern(slot.sort, ordinary, variables)
                    ]
                    slots = [i for i in slots if not self._is_label(production, i, slots, ordinary)]
                    if sort in ordinary and self.sources.get(production):
                        slots = []  # a term that stands as a pattern keeps its own variables
                found[production] = list(slots)
                inner = dict.fromkeys(production.slots[index].sort for index in slots)
                pending += [sort for sort in inner if sort not in pending]
        return found

    def is_name(self, slot: Slot) -> bool:
        """Whether it holds a token with text, or a sort that is nothing but such tokens."""
        sorts = self.grammar.reachable(slot.sort)
        productions = [p for sort in sorts for p in self.grammar.by_sort.get(sort, ())]
        has_names = not sorts.isdisjoint([ID, *self.grammar.tokens])
        return has_names and not any(p.constructor for p in productions)

    def is_variable_root(self, label: str) -> bool:
        """Whether some production has a slot of its root as an occurrence, or as a binder."""
        slots = [p.slots[0] for p in self._injections()]
        slots += [p.slots[index] for p, indices in self.sources.items() for index in indices]
        return self.root_of(label) in {self.root_of(slot.label) for slot in slots}

    def _injections(self) -> Iterator[Production]:
        for production in self.grammar.productions:
            if production.constructor is None and self.is_name(production.slots[0]):
                yield production

    def _is_subpattern(self, sort: str, ordinary: frozenset[str], roots: set[str | None]) -> bool:
        """A sort that stands only in patterns, unless its names are all of another kind."""
        if sort in ordinary or self.grammar.is_token(sort):
            return False
        inside = self.grammar.reachable(sort) - ordinary
        injected = [p.slots[0] for p in self._injections() if p.sort in inside]
        own = {self.root_of(slot.label) for slot in injected}
        bound_elsewhere = {
            self.root_of(p.slots[index].label)
            for p, indices in self.sources.items()
            for index in indices
        }
        is_foreign = any(label[:1].isupper() or label in bound_elsewhere for label in own if label)
        return not own.isdisjoint(roots) or not is_foreign

    def _is_label(
        self, production: Production, index: int, exported: Sequence[int], ordinary: frozenset[str]
    ) -> bool:
        """As `l` in `l "=" p`, or `c` in `c "(" p ")"` where terms are built with `c` too."""
        slot = production.slots[index]
        if not self.grammar.is_token(slot.sort) or self.is_variable_root(slot.label):
            return False
        if index >= max(exported):
            return False
        places = [i for i, symbol in enumerate(production.symbols) if isinstance(symbol, Slot)]
        is_in_terms = any(
            self.root_of(other.label) == self.root_of(slot.label)
            for sort in ordinary
            for p in self.grammar.by_sort.get(sort, ())
            for other in p.slots
        )
        has_subpattern = any(not self.is_name(production.slots[i]) for i in exported)
        is_field = production.symbols[places[index] + 1] in _AFTER_A_LABEL
        return is_field or (is_in_terms and has_subpattern)
