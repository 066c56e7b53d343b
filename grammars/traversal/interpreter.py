"""The interpreter (Thiemann's figure 5) with the variations of section 5.

`codegen.py` is this function with its binding times made explicit; change the two together.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass, field
from typing import TypeAlias

from grammars.support.budget import current
from grammars.support.recursion import PORTION, Deeper
from grammars.traversal.class_graph import Field
from grammars.traversal.plan import Plan, Visit
from grammars.traversal.wrappers import Actions, Deferred, flush

Pair: TypeAlias = tuple[int, Visit]  # an object's identity, and how it is visited


@dataclass(frozen=True)
class Variation:
    """Whether wrappers run only on paths that succeed, and whether objects may form cycles."""

    successful_only: bool
    cyclic: bool
    # Whether the wrappers are a host's code, which must not get the raised recursion limit.
    is_hosted: bool = False

    @property
    def defers(self) -> bool:
        return self.successful_only and not self.cyclic

    @property
    def marks(self) -> bool:
        """Whether a first pass marks what succeeds. Deferring misses success through back arcs."""
        return self.successful_only and self.cyclic


@dataclass(frozen=True)
class Run:
    """What the variations remember during one traversal."""

    marked: Set[Pair]
    stack: set[Pair] = field(default_factory=set)
    deferred: Deferred = field(default_factory=list)


Traverse: TypeAlias = Callable[[object, object, Run], object]  # from the root and the variables


def interpret(
    plan: Plan,
    actions: Mapping[str, Actions],
    variation: Variation,
    root: object,
    variables: object,
    run: Run,
) -> object:
    """Walk the objects from `root` as the plan says, and give the variables' last value."""
    graph, budget = plan.graph, current()
    defers, marks, cyclic = variation.defers, variation.marks, variation.cyclic

    def enter(
        this: object, holder: Field | None, state: int, variables: object, room: int
    ) -> object:
        """Visit an object, which the field `holder` holds, and what the plan wants below it."""
        if not room:
            with Deeper():
                return enter(this, holder, state, variables, PORTION - 1)
        budget.spend()
        name = graph.reader.class_of(this, holder)
        if name not in graph.admitted(holder.classes if holder else plan.roots):
            raise KeyError(name)  # as generated code does; `object_graph.explore` finds the words
        visit = plan.visits[name, state]
        prefix, target, suffix, back_arc = actions[name]
        pair = id(this), visit
        if marks and pair not in run.marked:
            return variables
        if cyclic:
            if pair in run.stack:
                return back_arc(this, variables) if back_arc else variables
            run.stack.add(pair)

        if defers:
            run.deferred.append((prefix, this))
        elif prefix:
            variables = prefix(this, variables)
        if visit.final and defers:
            variables = flush(run.deferred, variables)
        if visit.final and target:
            variables = target(this, variables)

        for edge, after in plan.to_visit[visit]:
            value = graph.reader.read(this, edge)
            if edge.repeat == "*":
                for child in value:
                    variables = enter(child, edge, after, variables, room - 1)
            elif value is not None or not edge.repeat:
                variables = enter(value, edge, after, variables, room - 1)

        if run.deferred:  # a success at or below this object would have emptied it
            run.deferred.pop()
        elif suffix:
            variables = suffix(this, variables)
        if cyclic:
            run.stack.remove(pair)
        return variables

    return enter(root, None, 0, variables, 0)
