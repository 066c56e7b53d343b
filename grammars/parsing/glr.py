"""Generalised LR parsing, for the stretches of text where one action is not enough.

All the stacks share one graph, whose links carry a forest of readings. It grows on top of the
deterministic parser's stack, which takes over again as soon as one stack is left.
"""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from grammars.parsing.lalr import ACCEPT, Rule, Table
from grammars.parsing.lexer import Token


class Done(NamedTuple):
    """A phrase that the deterministic parser has already built."""

    value: object
    start: int
    state: int  # the one that it led to


@dataclass(eq=False)
class Phrase:
    """The readings of one stretch of text as one sort, begun in `state`."""

    state: int
    start: int
    end: int
    readings: list[Reading]


Tree = Token | Done | Phrase


class Reading(NamedTuple):
    """One way to read a stretch of text: a rule and the trees of its symbols."""

    rule: Rule
    children: tuple[Tree, ...]


@dataclass(eq=False)
class Vertex:
    """A state on some stacks, with the tree on the link to each vertex below it."""

    state: int
    links: dict[Vertex, Tree] = field(default_factory=dict)
    depth: int = -1  # its index in the deterministic stack, if it mirrors an entry of it
    single: bool | None = None  # whether just one path leads down from it


class TooMuchWork(Exception):
    """The text has more readings than can be followed."""


class Graph:
    """The graph-structured stack. `tops` are the live stacks; `work_left` counts down paths."""

    def __init__(
        self,
        table: Table,
        stack: tuple[list[int], Sequence[object], list[int]],
        work: int,
        spaced: Container[int],
    ) -> None:
        """`stack` has states, values and starts. `spaced` has the starts that follow a gap."""
        self.table, self._spaced = table, spaced
        states = stack[0]
        self.gap: int | None = None  # where a `nospace` failed, while the last token was read
        self._stack = stack
        self.tops = [Vertex(states[-1], depth=len(states) - 1, single=True)]
        self.work_left = work
        self.accepted: list[Tree] = []

    def links(self, vertex: Vertex) -> dict[Vertex, Tree]:
        if vertex.depth > 0 and not vertex.links:
            states, values, starts = self._stack
            below = Vertex(states[vertex.depth - 1], depth=vertex.depth - 1, single=True)
            vertex.links[below] = Done(values[vertex.depth], starts[vertex.depth], vertex.state)
        return vertex.links

    def read(self, token: Token, last_end: int, use_precedence: bool) -> bool:
        """Reduce in every way and shift. If no stack can, return False and keep the tops.

        The stacks that do without an optional token live on beside those that shift it.
        """
        self.gap = None
        shifted: dict[int, Vertex] = {}
        roles = self.table.roles.get(token.kind) if isinstance(token.kind, str) else None
        taken = self._taken_signs() if use_precedence and self.table.roles else {}
        for each in [token._replace(kind=role) for role in roles] if roles else [token]:
            self._read_as(each, last_end, use_precedence, taken, shifted)
        if token.is_optional:
            self.tops = [*self.tops, *shifted.values()]
        elif shifted:
            self.tops = list(shifted.values())
        return bool(shifted or self.accepted or token.is_optional)

    def _read_as(
        self,
        token: Token,
        last_end: int,
        use_precedence: bool,
        taken: dict[int, Rule],
        shifted: dict[int, Vertex],
    ) -> None:
        """Make the reductions that a token calls for in one role, and add to `shifted`."""
        kinds = token.kinds
        level = {vertex.state: vertex for vertex in self.tops if vertex.depth < 0}
        vertices = list(self.tops)
        # A task is a vertex, and the link that its reductions must use if it was seen before.
        tasks: list[tuple[Vertex, Tree | None]] = [(vertex, None) for vertex in vertices]
        seen: set[tuple[object, ...]] = set()
        while tasks:
            vertex, through = tasks.pop()
            state = self.table.states[vertex.state]
            actions = state.kept if use_precedence else state.every
            for action in dict.fromkeys(a for kind in kinds for a in actions[kind]):
                if isinstance(action, int):
                    if action != ACCEPT:
                        shifted.setdefault(action, Vertex(action)).links[vertex] = token
                    elif not self.accepted:
                        self.accepted.extend(self.links(vertex).values())
                    continue
                for base, children in self._paths(vertex, len(action.body), through):
                    key = (action, base, *map(id, children))
                    if key in seen:
                        continue
                    seen.add(key)
                    if action.touching and self._has_gap(action, children):
                        continue
                    if taken and children and self._has_lost_sign(action, base, children, taken):
                        continue
                    target = self.table.states[base.state].goto[action.head]
                    above, is_new = level.get(target), target not in level
                    if above is None:
                        above = level[target] = Vertex(target)
                        vertices.append(above)
                    phrase = above.links.get(base)
                    if not isinstance(phrase, Phrase):
                        start = children[0].start if children else token.start
                        phrase = above.links[base] = Phrase(base.state, start, last_end, [])
                        tasks += [(above, None)] if is_new else [(v, phrase) for v in vertices]
                    phrase.readings.append(Reading(action, children))

    def _taken_signs(self) -> dict[int, Rule]:
        """The operators like `e [ e ]` that the last token has closed, by where their sign is."""
        return {
            children[1].start: rule
            for top in self.tops
            for rule in self.table.states[top.state].closed_operators
            for _, children in self._paths(top, len(rule.body), None)
            if not any(children[index].start in self._spaced for index in rule.touching)
        }

    def _has_lost_sign(
        self, rule: Rule, base: Vertex, children: tuple[Tree, ...], taken: dict[int, Rule]
    ) -> bool:
        """Whether a phrase like `[1]` would only be an operand where `a[1]` is read better."""
        operator = taken.get(children[0].start)
        if operator is None or rule.body[0] not in self.table.roles or rule.touching:
            return False
        rivals = self.table.states[base.state].juxtapositions(rule.body[0])
        return bool(rivals) and all(
            not rival.touching and (operator.touching or self.table.takes_sign(operator, rival))
            for rival in rivals
        )

    def _has_gap(self, rule: Rule, children: tuple[Tree, ...]) -> bool:
        gaps = [children[i].start for i in rule.touching if children[i].start in self._spaced]
        if gaps:
            self.gap = min(gaps)
        return bool(gaps)

    def _paths(
        self, vertex: Vertex, length: int, through: Tree | None
    ) -> list[tuple[Vertex, tuple[Tree, ...]]]:
        paths: list[tuple[Vertex, tuple[Tree, ...]]] = [(vertex, ())]
        for _ in range(length):
            paths = [
                (below, (tree, *trees))
                for top, trees in paths
                for below, tree in self.links(top).items()
            ]
            self.work_left -= len(paths)
        if self.work_left < 0:
            raise TooMuchWork
        if through is None:
            return paths
        return [path for path in paths if any(tree is through for tree in path[1])]

    def only_stack(self) -> tuple[int, list[tuple[int, Tree]]] | None:
        """If one stack is left: the depth where it leaves the old one, and its entries above."""
        if len(self.tops) > 1:
            return None
        vertex, path = self.tops[0], []
        while vertex.single is None and len(vertex.links) == 1:
            path.append(vertex)
            vertex = next(iter(vertex.links))
        if not vertex.single:
            for upper in (vertex, *path):
                upper.single = False
            return None
        return vertex.depth, [(v.state, next(iter(v.links.values()))) for v in reversed(path)]

    def ambiguous_phrases(self) -> Iterator[Phrase]:
        """The phrases on any stack that have several readings, shortest first."""
        pending: list[Vertex | Tree] = list(self.tops)
        seen: dict[int, Vertex | Tree] = {}
        while pending:
            item = pending.pop()
            if id(item) not in seen:
                seen[id(item)] = item
                if isinstance(item, Vertex):
                    pending += [*item.links, *item.links.values()]
                elif isinstance(item, Phrase):
                    pending += [child for reading in item.readings for child in reading.children]
        phrases = [p for p in seen.values() if isinstance(p, Phrase) and len(p.readings) > 1]
        return iter(sorted(phrases, key=lambda phrase: (phrase.end - phrase.start, phrase.start)))
