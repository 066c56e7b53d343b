"""Calls that come back to themselves through `not`, `otherwise`, a guard or a comprehension.

Each of these needs a search to end before it can answer. If that search needs the very same one,
it never ends, and no table helps: the rules do not say what the answer is.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence

from grammars.support.graphs import breadth_first
from grammars.support.source import Span
from grammars.terms.trees import Value, brief
from semantics.logic.clauses import Invoke, Relation, Role, searched
from semantics.logic.renaming import is_nearly_known, variant_key


class OpenSearches:
    """The inputs of the searches of one relation that stand inside each other.

    Most have no such search inside them, so the outermost is not hashed until one does.
    """

    def __init__(self, outermost: Sequence[Value]) -> None:
        self._outermost = outermost
        self._keys: dict[Hashable, None] = {}  # the innermost is last

    def enter(self, inputs: Sequence[Value]) -> bool:
        """Note one more search, unless it is open already. Whether it is new."""
        if not self._keys:
            self._keys[_key(self._outermost)] = None
        if (key := _key(inputs)) in self._keys:
            return False
        self._keys[key] = None
        return True

    def leave(self) -> None:
        self._keys.popitem()


def _key(inputs: Sequence[Value]) -> Hashable:
    return variant_key(inputs, True) if is_nearly_known(inputs) else object()


def _needed(relation: Relation) -> Iterator[Relation]:
    yield from (relation.applies or {}).values()
    for goal in (goal for clause in relation.clauses for goal in clause.body):
        if inner := goal.relation if isinstance(goal, Invoke) else searched(goal):
            yield inner


def cycle_message(inner: Relation, inputs: Sequence[Value]) -> str:
    """Says that the search of `inner` needs its own answer, and in which rule it is written.

    That rule is on the cycle, so the search reaches it.
    """
    clauses = [(r, clause) for r in breadth_first([inner], _needed) for clause in r.clauses]
    goals = [goal for _, clause in clauses for goal in clause.body]
    # A function's compiled code has a copy of the search, which is in no clause.
    starts = [goal for goal in goals if searched(goal) is inner]
    span = next((goal.span for goal in (*starts, *goals) if goal.span), None)
    if span is None:
        return "a goal depends on its own answer"
    values = f" for {', '.join(map(brief, inputs))}" if inputs else ""
    place = span.where
    for relation, clause in clauses:
        if clause.name and _contains(clause.span, span):
            kind = "equation" if relation.role is Role.FUNCTION else "rule"
            place = f"{kind} {clause.name}, {span.where}"
    return f"`{' '.join(span.text.split())}` depends on its own answer{values} ({place})"


def _contains(outer: Span | None, inner: Span) -> bool:
    return (
        outer is not None
        and outer.source is inner.source
        and outer.start <= inner.start < outer.end
    )
