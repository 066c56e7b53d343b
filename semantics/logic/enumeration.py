"""The closed terms of a sort, smallest first, for trying one after another in the holes of a query.

A term is built from the smaller terms, which are kept. One that behaves as an earlier one does is
used as a part only some sizes later (observational equivalence). So nothing is left out but what a
sort cannot list: maps, sets, floats, and names other than those given and one new one.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from copy import copy
from itertools import islice, tee
from typing import TypeAlias

from grammars.support.budget import tick
from grammars.terms.lists import NIL, List
from grammars.terms.trees import Node, Value
from lambda_machine.core.sorts import Atom, Built, Exactly, ListOf, Shape, Sort, StringOf
from lambda_machine.core.values import FALSE, TRUE, Bool
from semantics.logic import labeling

_DELAY_OF_A_REPEAT = 4  # two operators: by then the terms that behave anew are a hundred times more
_SIZE_OF_A_NEW_NAME = 2  # nothing gives it a value, so it is seldom of use
_LARGEST = 64  # no search gets so far, unless the sort has few terms or none

Scope: TypeAlias = tuple[str, ...]  # the names of the binders around a term, outermost first
Row: TypeAlias = tuple[Value, ...]
Behaviour: TypeAlias = Callable[[Sort, Node], Hashable | None]  # None: it cannot be told


class Terms:
    """The terms with some free names, and binders that have other names."""

    def __init__(self, names: Sequence[str], behaviour: Behaviour) -> None:
        self.names, self.behaviour = names, behaviour
        self._parts: dict[tuple[Sort, int, Scope], Iterator[Value]] = {}  # each is read by copies
        self._behaviours: set[tuple[Sort, Hashable]] = set()
        self._delayed: dict[tuple[Sort, int], list[Value]] = {}

    def rows(self, sorts: Sequence[Sort]) -> Iterator[Row]:
        """A term for each sort, in order of their total size."""
        for size in range(1, _LARGEST):
            if len(sorts) == 1:  # to try a term costs less than to see how it behaves
                yield from zip(self._all(sorts[0], size, ()))
            else:
                yield from self._rows([(sort, ()) for sort in sorts], size)

    def _rows(self, slots: Sequence[tuple[Sort | None, Scope]], size: int) -> Iterator[Row]:
        if not slots:
            yield from [()] * (size == 0)
            return
        (sort, scope), *others = slots
        if not others:
            yield from zip(self._of_size(sort, size, scope))
            return
        for own in range(size + 1):
            if next(self._rows(others, size - own), None) is not None:
                for first in self._of_size(sort, own, scope):
                    for rest in self._rows(others, size - own):
                        yield first, *rest

    def _of_size(self, sort: Sort | None, size: int, scope: Scope) -> Iterator[Value]:
        """The terms that count as parts of this size."""
        if sort is None:
            return iter(())
        key = sort, size, scope
        if key not in self._parts:
            found = self._all(*key) if scope else self._distinct(sort, size)
            self._parts[key] = tee(found, 1)[0]
        return copy(self._parts[key])

    def _distinct(self, sort: Sort, size: int) -> Iterator[Value]:
        if size:  # smaller terms are seen first, and those that they delay are then known
            for _ in self._of_size(sort, size - 1, ()):
                pass
        for term in self._all(sort, size, ()):
            tick()
            behaviour = self.behaviour(sort, term) if type(term) is Node else None
            if behaviour is None or (sort, behaviour) not in self._behaviours:
                self._behaviours.add((sort, behaviour))
                yield term
            else:
                self._delayed.setdefault((sort, size + _DELAY_OF_A_REPEAT), []).append(term)
        yield from self._delayed.pop((sort, size), ())

    def _all(self, sort: Sort, size: int, scope: Scope) -> Iterator[Value]:
        for shape in sort.shapes:
            yield from self._of_shape(shape, size, scope)

    def _of_shape(self, shape: Shape, size: int, scope: Scope) -> Iterator[Value]:
        if isinstance(shape, ListOf):
            yield from self._lists(shape.element, size, scope)
        elif not size:
            return
        elif isinstance(shape, Built):
            yield from self._nodes(shape, size, scope)
        elif isinstance(shape, StringOf) and size == 1:
            yield from filter(shape.holds, (*scope[::-1], *self.names))
        elif isinstance(shape, StringOf) and size == _SIZE_OF_A_NEW_NAME:
            yield from islice(self._new_names(shape, scope), 1)
        elif shape == Atom(int):  # 0 to 3, and then a size for each binary digit
            yield from range(2**size if size > 1 else 0, 2 ** (size + 1))
        elif shape == Atom(Bool) and size == 1:
            yield from (FALSE, TRUE)
        elif isinstance(shape, Exactly) and size == 1:
            yield shape.value

    def _lists(self, element: Sort | None, size: int, scope: Scope) -> Iterator[Value]:
        """An item has at least size 1, even if it is an empty list."""
        if not size:
            yield NIL
        for own in range(1, size + 1):
            for first in self._of_size(element, own, scope):
                for rest in self._lists(element, size - own, scope):
                    assert type(rest) is List
                    yield rest.cons(first)

    def _nodes(self, shape: Built, size: int, scope: Scope) -> Iterator[Value]:
        """A binder of one name gets a new one, since any other would only be a spelling."""
        con, bound = shape.con, dict[int, str]()
        scopes = [scope] * con.arity
        for binder in con.binders if con.binds_plain_names else ():
            slot = shape.slots[binder.source]
            if binder.source not in bound and slot and (text := slot.only(StringOf)):
                for name in islice(self._new_names(text, (*scope, *bound.values())), 1):
                    bound[binder.source] = name
            for index in binder.scopes if binder.source in bound else ():
                scopes[index] += (bound[binder.source],)
        slots = [(slot, scopes[i]) for i, slot in enumerate(shape.slots) if i not in bound]
        for row in self._rows(slots, size - 1):
            if bound:
                parts = iter(row)
                row = tuple([bound[i] if i in bound else next(parts) for i in range(con.arity)])
            yield con.build(row)

    def _new_names(self, shape: StringOf, scope: Scope) -> Iterator[str]:
        return (n for n in labeling.names(shape) if n not in scope and n not in self.names)
