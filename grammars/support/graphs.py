"""Searches of directed graphs. A graph is a function from a node to its successors."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

N = TypeVar("N", bound=Hashable)


def breadth_first(starts: Iterable[N], successors: Callable[[N], Iterable[N]]) -> list[N]:
    """The nodes that are zero or more steps from `starts`, each once, nearest first."""
    found = list(dict.fromkeys(starts))
    seen = set(found)
    for node in found:
        for successor in successors(node):
            if successor not in seen:
                seen.add(successor)
                found.append(successor)
    return found


def reach(starts: Iterable[N], successors: Callable[[N], Iterable[N]]) -> frozenset[N]:
    """The nodes that are zero or more steps from `starts`."""
    return frozenset(breadth_first(starts, successors))


def descendants(node: N, successors: Callable[[N], Iterable[N]]) -> frozenset[N]:
    """The nodes that are one or more steps from `node`: itself only if it is on a cycle."""
    return reach(successors(node), successors)


def strong_components(
    nodes: Iterable[N], successors: Callable[[N], Iterable[N]]
) -> dict[N, frozenset[N]]:
    """For each node on a cycle, those that it reaches and that reach it. `nodes` is all of them."""
    below = {node: descendants(node, successors) for node in nodes}
    return {
        node: frozenset(other for other in reached if node in below.get(other, ()))
        for node, reached in below.items()
        if node in reached
    }
