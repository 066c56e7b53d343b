"""The second stage: the product of the class graph and the states, pruned to what can succeed."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, TypeAlias

from grammars.support.budget import Budget
from grammars.support.graphs import reach
from grammars.traversal.class_graph import ClassGraph, Field, superclasses
from grammars.traversal.derivatives import States
from grammars.traversal.spec import Spec


class Visit(NamedTuple):
    """A node of the paper's graph G: a concrete class, and the state after its derivative."""

    name: str
    state: int
    final: bool


class Edge(NamedTuple):
    """A field, and the state after the derivative by its label."""

    field: Field
    state: int


# Many fields share their classes and state, so G has one node between them and their visits.
_Arrival: TypeAlias = tuple[tuple[str, ...], int]


@dataclass(frozen=True)
class Plan:
    """A specification applied to a class graph: which edges to follow at each visit."""

    graph: ClassGraph
    roots: tuple[str, ...]
    states: tuple[Spec, ...]
    visits: Mapping[tuple[str, int], Visit]  # by class, and state on arrival
    to_visit: Mapping[Visit, tuple[Edge, ...]]
    satisfiable: bool


def make_plan(
    graph: ClassGraph, spec: Spec, roots: tuple[str, ...], ordered: bool, budget: Budget
) -> Plan:
    states = States(spec, ordered, budget)
    visits, edges = _product(graph, states, roots, budget)
    live = _live(graph, visits, edges, budget)
    to_visit = {
        visit: tuple(edge for edge in leaving if (edge.field.classes, edge.state) in live)
        for visit, leaving in edges.items()
    }
    at_root = [visits[name, 0] for name in graph.admitted(roots)]
    satisfiable = any(visit.final or to_visit[visit] for visit in at_root)
    return Plan(graph, roots, tuple(states.specs), visits, to_visit, satisfiable)


def _product(
    graph: ClassGraph, states: States, roots: tuple[str, ...], budget: Budget
) -> tuple[dict[tuple[str, int], Visit], dict[Visit, list[Edge]]]:
    """G over concrete classes only: an object is derived once, by its actual class."""
    above = superclasses(graph)
    ancestors = cache(lambda name: reach([name], above.__getitem__))
    visits: dict[tuple[str, int], Visit] = {}
    edges: dict[Visit, list[Edge]] = {}
    arrivals: list[_Arrival] = [(roots, 0)]
    seen = set(arrivals)
    for classes, state in arrivals:
        for name in graph.admitted(classes):
            budget.spend()
            if (name, state) in visits:
                continue
            visit = visits[name, state] = Visit(name, *states.enter(state, ancestors(name)))
            if visit in edges:
                continue
            edges[visit] = [Edge(f, states.follow(visit.state, f.label)) for f in graph.edges(name)]
            for field, after in edges[visit]:
                if (field.classes, after) not in seen:
                    seen.add((field.classes, after))
                    arrivals.append((field.classes, after))
    return visits, edges


def _live(
    graph: ClassGraph,
    visits: Mapping[tuple[str, int], Visit],
    edges: Mapping[Visit, Iterable[Edge]],
    budget: Budget,
) -> frozenset[_Arrival]:
    """The arrivals from which a final visit can be reached, found backwards from those."""
    sources: dict[_Arrival, list[Visit]] = defaultdict(list)
    for visit, leaving in edges.items():
        for field, state in leaving:
            sources[field.classes, state].append(visit)
    arrivals: dict[Visit, list[_Arrival]] = defaultdict(list)
    for classes, state in sources:
        for name in graph.admitted(classes):
            budget.spend()
            arrivals[visits[name, state]].append((classes, state))

    def arrivals_at(visits: Iterable[Visit]) -> list[_Arrival]:
        return [arrival for visit in visits for arrival in arrivals.pop(visit, ())]

    finals = arrivals_at(visit for visit in edges if visit.final)
    return reach(finals, lambda arrival: arrivals_at(sources[arrival]))
