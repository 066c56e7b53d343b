"""Passes over an object graph that run no wrappers: checking it, marking it, finding its cycles.

A traversal checks nothing as it goes, so that it is fast. When one fails, `explore` retraces it
to say which object is at fault.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from grammars.support.budget import Budget
from grammars.support.graphs import reach
from grammars.support.source import InvalidInput, invalid, listing
from grammars.traversal.class_graph import ClassGraph, Field, quoted
from grammars.traversal.interpreter import Pair
from grammars.traversal.plan import Plan

_STEPS_SHOWN = 8  # of the path to an object, which can be as long as a list
_UNREADABLE = (LookupError, AttributeError, TypeError)


class Mismatch(Exception):
    """What is wrong with an object, in words that follow its name."""


@dataclass(frozen=True, eq=False, repr=False)
class Place:
    """An object, and the first way by which it was reached."""

    this: object  # keeps the object alive, so that no other gets its identity
    pair: Pair
    parent: Place | None
    step: str
    sources: list[Pair]

    def describe(self) -> str:
        steps: list[str] = []
        place = self
        while place.parent and len(steps) < _STEPS_SHOWN:
            steps.append(place.step)
            place = place.parent
        start = "root.." if place.parent else "root"
        return f"the `{self.pair[1].name}` at `{start}{''.join(reversed(steps))}`"


def class_in(graph: ClassGraph, this: object, field: Field | None, classes: tuple[str, ...]) -> str:
    """The class of an object that should be one of `classes`."""
    try:
        name = graph.reader.class_of(this, field)
    except _UNREADABLE:
        name = type(this).__name__
    else:
        if name in graph.admitted(classes):
            return name
    if this is None:
        raise Mismatch("nothing")
    if name not in graph.classes:
        raise Mismatch(f"a value of the unknown class `{name}`")
    if graph.classes[name].fields is None:
        raise Mismatch(f"an object of the abstract class `{name}`")
    raise Mismatch(f"an object of class `{name}`")


def children(graph: ClassGraph, this: object, field: Field) -> list[tuple[object, str]]:
    """The objects in a field, with their classes."""
    try:
        value = graph.reader.read(this, field)
    except _UNREADABLE:
        raise Mismatch(f"it lacks the field `{field.label}`") from None
    if field.repeat != "*":
        value = [] if value is None and field.repeat else [value]
    elif isinstance(value, str | Mapping) or not isinstance(value, Iterable):
        raise Mismatch(f"its field `{field.label}` must hold a list")
    try:
        return [(child, class_in(graph, child, field, field.classes)) for child in value]
    except Mismatch as found:
        wanted = listing(quoted(field.classes))
        raise Mismatch(f"its field `{field.label}` is for {wanted}, but holds {found}") from None


def explore(plan: Plan, root: object, budget: Budget) -> dict[Pair, Place]:
    """Every pair that the traversal can reach; InvalidInput if an object does not fit."""
    try:
        pair = id(root), plan.visits[class_in(plan.graph, root, None, plan.roots), 0]
    except Mismatch as found:
        anything = len(plan.roots) == len(plan.graph.classes)
        hint = "" if anything else f"the traversal starts at {listing(quoted(plan.roots))}"
        raise invalid(None, f"the root does not fit the class graph: it is {found}", hint) from None
    places = {pair: Place(root, pair, None, "", [])}
    pending = [places[pair]]
    for place in pending:
        for field, state in plan.to_visit[place.pair[1]]:
            try:
                held = children(plan.graph, place.this, field)
            except Mismatch as fault:
                message = f"{place.describe()} does not fit the class graph: {fault}"
                raise invalid(None, message) from None
            for index, (child, name) in enumerate(held):
                budget.spend()
                pair = id(child), plan.visits[name, state]
                if pair not in places:
                    step = f".{field.label}[{index}]" if field.repeat == "*" else f".{field.label}"
                    places[pair] = Place(child, pair, place, step, [])
                    pending.append(places[pair])
                places[pair].sources.append(place.pair)
    return places


def successful(places: Mapping[Pair, Place]) -> frozenset[Pair]:
    """The pairs from which a final one can be reached."""
    return reach([pair for pair in places if pair[1].final], lambda pair: places[pair].sources)


def cycle_error(places: Mapping[Pair, Place]) -> InvalidInput | None:
    """The error that names an object on a cycle, if there is one."""
    # Strip the leaves again and again. Each pair that is left leads to another that is left.
    leaving = Counter(source for place in places.values() for source in place.sources)
    leaves = [pair for pair in places if not leaving[pair]]
    for pair in leaves:
        for source in places[pair].sources:
            leaving[source] -= 1
            if not leaving[source]:
                leaves.append(source)
    onward = {source: pair for pair in places if leaving[pair] for source in places[pair].sources}
    if not onward:
        return None
    pair, seen = next(iter(places)), set()
    while pair not in seen:
        seen.add(pair)
        pair = onward[pair]
    message = f"the object graph has a cycle through {places[pair].describe()}"
    return invalid(None, message, "compile with `cyclic=True`, or add a `back_arc` wrapper")
