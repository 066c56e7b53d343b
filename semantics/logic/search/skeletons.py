"""What an unknown becomes when it meets a clause's pattern: the whole pattern, in one step.

A skeleton has a new unknown for each variable, and for each part that might not fit its slot. So it
is well formed and shares nothing, and the match that follows does whatever is left.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property, partial

from grammars.terms.lists import CONS, List
from grammars.terms.trees import Node, Unknown, Value
from lambda_machine.core.sorts import ListOf, Sort
from lambda_machine.core.terms import Build, Const, Name, Term, is_prim


class Skeleton:
    """Makes the nodes of one pattern. Most patterns never meet an unknown, so it is lazy."""

    def __init__(self, pattern: Build, sorts: Mapping[str, Sort | None]) -> None:
        self.pattern, self.sorts = pattern, sorts

    @cached_property
    def make(self) -> Callable[[], Value]:
        return self._node(self.pattern)

    def _node(self, pattern: Build) -> Callable[[], Value]:
        con = pattern.operator
        parts = list(map(self._part, pattern.args, con.slots))
        return lambda: Node(con, tuple([part() for part in parts]))

    def _part(self, term: Term, slot: Sort | None) -> Callable[[], Value]:
        if isinstance(term, Const) and (slot is None or slot.test(term.value)):
            if not (type(term.value) is Node and term.value.args):  # it may have bound names
                return lambda: term.value
        if isinstance(term, Build) and not term.operator.binds:
            if slot is None or term.operator in slot.whole:
                return self._node(term)
        if is_prim(term, "list", "::") and slot and (shape := slot.only(ListOf)):
            if is_prim(term, "list"):
                items = [self._part(item, shape.element) for item in term.children]
                return lambda: List.of([item() for item in items])
            head, tail = map(self._part, term.children, (shape.element, slot))
            return lambda: CONS.build((head(), tail()))
        own = self.sorts[term.name] if isinstance(term, Name) else None
        return partial(Unknown, own if own and own.within(slot) else slot)
