"""Values of a sort: all the small ones in order, and larger ones at random."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations
from random import Random

from grammars import budget
from grammars.lists import List
from grammars.samples import samples
from grammars.trees import Node, Value, subvalues
from lambda_machine import sorts
from lambda_machine.sorts import Atom, Built, Exactly, ListOf, Runs, Shape, Sort, TableOf, Text
from lambda_machine.terms import Const, subterms
from lambda_machine.values import FALSE, TRUE, Map, Set
from semantics.notation.language import Language

NUMBERS = (0, 1, 2)
_NAMES = ("x", "y", "z", "u", "v", "w")
_IMPOSSIBLE = 10**6


def size(*values: Value) -> int:
    return len(subvalues(*values))


class Generator:
    """Generates only what a program could hold, unless `internal` allows run-time syntax."""

    def __init__(self, language: Language, internal: bool = False) -> None:
        grammar = language.signature.grammar
        self._hidden = {p.constructor for p in grammar.productions if p.internal and not internal}
        keywords = {s for p in grammar.productions for s in p.symbols if isinstance(s, str)}
        self._patterns = tuple(grammar.tokens.values())
        self._keywords = keywords
        is_name = Text(avoiding=self._patterns).holds
        self.names = [n for n in _NAMES if n not in keywords and is_name(n)] or ["x_", "y_"]
        constants = _constants(language)
        self.constants = sorted(c for c in constants if type(c) is int and c not in NUMBERS)
        self._mentioned = sorted(c for c in constants if type(c) is str)
        self.of_size = cache(self._of_size)
        self._least: dict[Shape, int] = {}

    def shapes(self, sort: Sort | None) -> list[Shape]:
        found = (sort or sorts.INT).shapes
        return [s for s in found if not (isinstance(s, Built) and s.con.name in self._hidden)]

    def texts(self, shape: Text) -> list[str]:
        found = [*self._mentioned, *samples(shape.matching[0])] if shape.matching else self.names
        return [text for text in found if shape.holds(text) and text not in self._keywords]

    def _of_size(self, sort: Sort | None, size: int) -> list[Value]:
        """Every value with this many nodes, over three numbers and two names."""
        found = [v for shape in self.shapes(sort) for v in self._shape_of_size(shape, size)]
        return list(dict.fromkeys(found)) if len(self.shapes(sort)) > 1 else found

    def _shape_of_size(self, shape: Shape, size: int) -> Sequence[Value]:
        match shape:
            case Atom(kind) if size == 1:
                return NUMBERS if kind is int else (FALSE, TRUE)
            case Text() if size == 1:
                return self.texts(shape)[:2]
            case Exactly(value) if size == 1:
                return [value]
            case Built(con):
                return [Node(con, row) for row in self.rows(shape.slots, size - 1)]
            case ListOf() | Runs():
                element = _element(shape)
                rows = [row for n in range(size) for row in self.rows([element] * n, size - 1)]
                return [items for items in map(List.of, rows) if shape.holds(items)]
            case TableOf(kind, key, value):
                keys = [k for k_size in (1, 2, 3) for k in self.of_size(key, k_size)][:3]
                chosen = [ks for count in range(size) for ks in combinations(keys, count)]
                if kind is Set:
                    return [Set.containing(ks) for ks in chosen if len(ks) == size - 1]
                return [
                    Map.of(dict(zip(ks, row, strict=True)))
                    for ks in chosen
                    for row in self.rows([value] * len(ks), size - 1)
                ]
        return ()

    def rows(self, slots: Sequence[Sort | None], total: int) -> Iterator[tuple[Value, ...]]:
        """Every row of values of these sorts whose sizes add up to `total`."""
        if not slots:
            yield from [()] * (total == 0)
            return
        for first in range(total if len(slots) == 1 else 1, total - len(slots) + 2):
            for rest in self.rows(slots[1:], total - first):
                for value in self.of_size(slots[0], first) if first else ():
                    budget.current().spend()
                    yield value, *rest

    def least(self, shape: Shape) -> int:
        """The size of its smallest value."""
        if shape not in self._least:
            inside = {s: None for sort in Sort("", [shape]).nested for s in self.shapes(sort)}
            known = dict.fromkeys([shape, *inside], _IMPOSSIBLE)
            for _ in known:
                for other in known:
                    parts = _required(other)
                    sizes = [
                        min((known[s] for s in self.shapes(p)), default=_IMPOSSIBLE) for p in parts
                    ]
                    is_listable = not isinstance(other, sorts.Arrow | sorts.Both)
                    known[other] = min(_IMPOSSIBLE, 1 + sum(sizes)) if is_listable else _IMPOSSIBLE
            self._least |= known
        return self._least[shape]

    def can_generate(self, sort: Sort | None) -> bool:
        return any(self.least(shape) < _IMPOSSIBLE for shape in self.shapes(sort))

    def random(self, sort: Sort | None, size: int, random: Random, signed: bool = False) -> Value:
        """A value of about this size. With `signed`, numbers outside terms may be negative."""
        shapes = [shape for shape in self.shapes(sort) if self.least(shape) < _IMPOSSIBLE]
        smallest = min(map(self.least, shapes))
        shapes = [shape for shape in shapes if self.least(shape) <= max(size, smallest)]
        weights = [1 + 3 * bool(sorts.children(shape)) * (size > 2) for shape in shapes]
        match shape := random.choices(shapes, weights)[0]:
            case Atom(kind):
                return self._number(random, signed) if kind is int else random.choice((FALSE, TRUE))
            case Text():
                return random.choice(self.texts(shape)[:3] or [""])
            case Exactly(value):
                return value
            case Built(con):
                return Node(
                    con, self._row(shape.slots, size - 1, random, signed and not con.printer)
                )
            case TableOf(kind, key, value):
                keys = [
                    self.random(key, 1, random, signed) for _ in range(random.choice((0, 2, 8, 8)))
                ]
                if kind is Set or not self.can_generate(value):
                    return Set.containing(keys) if kind is Set else Map.of({})
                return Map.of({k: self.random(value, 2, random, signed) for k in keys})
        parts = shape.parts if isinstance(shape, Runs) else [(_element(shape), True)]
        slots = [
            s
            for s, is_run in parts
            for _ in range(random.randint(0, min(3, size - 1)) if is_run else 1)
            if self.can_generate(s)
        ]
        return List.of(self._row(slots, size - 1, random, signed))

    def _row(
        self, slots: Sequence[Sort | None], size: int, random: Random, signed: bool
    ) -> tuple[Value, ...]:
        shares = [random.random() if slot and len(slot.nested) > 1 else 0 for slot in slots]
        total = sum(shares) or 1
        return tuple(
            [
                self.random(s, max(1, round(size * share / total)), random, signed)
                for s, share in zip(slots, shares, strict=True)
            ]
        )

    def _number(self, random: Random, signed: bool) -> int:
        number = random.choice((0, 1, 1, 2, 2, 3, 4, 5, 7, random.randrange(100)))
        if self.constants and random.random() < 0.2:
            number = abs(random.choice(self.constants) + random.choice((0, 0, -1, 1)))
        return -number if signed and random.random() < 0.25 else number


def _element(shape: Shape) -> Sort | None:
    inside = [sort for sort in sorts.children(shape) if sort is not None]
    return inside[0] if len(set(inside)) == 1 else Sort("item", inside) if inside else None


def _required(shape: Shape) -> Sequence[Sort | None]:
    if isinstance(shape, Runs):
        return [sort for sort, is_run in shape.parts if not is_run]
    return shape.slots if isinstance(shape, Built) else ()


def _constants(language: Language) -> set[Value]:
    """The numbers and names that the spec mentions, where its behaviour may change."""
    terms = [
        t
        for j in language.judgments.values()
        for r in j.rules
        for t in (*r.conclusion, *r.premises)
    ]
    terms += [
        t
        for f in language.functions.values()
        for e in f.equations
        for t in (*e.patterns, *e.guard, e.body)
    ]
    terms += [
        e.value for owner in language.attributed.values() for c in owner.cases for e in c.equations
    ]
    values = subvalues(*(term.value for term in subterms(*terms) if isinstance(term, Const)))
    return {value for value in values if type(value) in (int, str)}
