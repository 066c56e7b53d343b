"""The class graph of a grammar: sorts are abstract, constructors concrete, and tokens leaves."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import count
from typing import Any

from grammars.parsing.grammar import ID, INT, Grammar, Slot
from grammars.support.patterns import compiled
from grammars.traversal.class_graph import Class, ClassGraph, Field

_SORTS = {"int": INT, "str": "Str", "float": "Float"}  # of the values of tokens, by Python type
_WHOLE = -1  # the position of a list's items: the list has no node, and is its own field


def from_grammar(grammar: Grammar) -> ClassGraph:
    """The class graph of a grammar's trees. A sort that passes a list through is concrete."""
    slots = [slot for production in grammar.productions for slot in production.slots]
    tokens = [*grammar.patterns, *(slot.sort for slot in slots if slot.sort not in grammar.by_sort)]
    classes = {token: Class(()) for token in tokens}
    for sort, productions in grammar.by_sort.items():
        passed = [p.slots[0] for p in productions if p.constructor is None]
        constructors = [p.constructor for p in productions if p.constructor is not None]
        below = (*constructors, *(slot.sort for slot in passed if not slot.repeat))
        lists = [slot for slot in passed if slot.repeat]
        items = tuple(slot.sort for slot in lists)
        own = (Field(_labels(lists[:1])[0], _WHOLE, items, "*"),) if lists else None
        classes[sort] = Class(own, below)
    for name, production in grammar.by_constructor.items():
        labelled = enumerate(zip(_labels(production.slots), production.slots, strict=True))
        fields = tuple(
            Field(label, position, (slot.sort,), "*" if slot.repeat else "")
            for position, (label, slot) in labelled
        )
        classes[name] = replace(classes.get(name, Class()), fields=fields)
    return ClassGraph(classes, _TreeReader(grammar, classes))


def _labels(slots: Sequence[Slot]) -> list[str]:
    """Each slot's metavariable, numbered if it is repeated: `e "+" e` has `e1` and `e2`."""
    written = [slot.label or slot.sort.lower() for slot in slots]
    uses, labels = Counter(written), []
    for label in written:
        numbered = (f"{label}{number}" for number in count(1))
        if uses[label] > 1:
            labels.append(next(n for n in numbered if n not in uses and n not in labels))
        else:
            labels.append(label)
    return labels


class _TreeReader:
    """Reads nodes that have `con.name` and `args`, with `int`, `str` and lists between them."""

    def __init__(self, grammar: Grammar, classes: dict[str, Class]) -> None:
        self._graph = ClassGraph(classes, self)
        self._everything = tuple(classes)
        self._patterns = {sort: compiled(pattern) for sort, pattern in grammar.tokens.items()}
        self._converted = grammar.conversions
        self._lists = {
            name: definition.fields[0]
            for name, definition in classes.items()
            if definition.fields and definition.fields[0].position == _WHOLE
        }

    def class_of(self, this: object, field: Field | None, /) -> str:
        if hasattr(this, "con"):
            name: str = this.con.name
            return name
        if type(this) is int and not self._converted:
            return INT
        # A token's value or a list does not know its sort, so its place must tell.
        admitted = self._graph.admitted(field.classes if field else self._everything)
        if type(this) is int and INT in admitted:
            return INT
        if field and (converted := [sort for sort in self._converted if sort in admitted]):
            kind = _SORTS.get(type(this).__name__)
            if found := [sort for sort in converted if self._converted[sort].sort == kind]:
                return found[0]
        if type(this) is int:
            return INT
        if isinstance(this, str):
            tokens = [sort for sort in self._patterns if sort in admitted]
            return next((sort for sort in tokens if self._patterns[sort].fullmatch(this)), ID)
        lists = [sort for sort in self._lists if sort in admitted]
        if not lists or not isinstance(this, Iterable):
            return type(this).__name__
        return next((sort for sort in lists[:-1] if self._fits(this, sort)), lists[-1])

    def _fits(self, items: Iterable[object], sort: str) -> bool:
        field = self._lists[sort]
        return all(self.class_of(i, field) in self._graph.admitted(field.classes) for i in items)

    def read(self, this: Any, field: Field, /) -> object:
        return this if field.position == _WHOLE else this.args[field.position]
