"""Generalised LR parsing, for the stretches of text where one action is not enough.

All the stacks share one graph, whose links carry a forest of readings. It grows on top of the
deterministic parser's stack, which takes over again as soon as one stack is left.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from grammars.parsing.grammar import Winner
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
        self, table: Table, states: list[int], trees: Sequence[object], starts: list[int], work: int
    ) -> None:
        self.table = table
        self._stack = states, trees, starts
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
        """Reduce in every way and shift. If no stack can, return False and keep the tops."""
        kinds = token.kinds
        shifted: dict[int, Vertex] = {}
        level = {vertex.state: vertex for vertex in self.tops if vertex.depth < 0}
        vertices = list(self.tops)
        # A task is a vertex, and the link that its reductions must use if it was seen before.
        tasks: list[tuple[Vertex, Tree | None]] = [(vertex, None) for vertex in vertices]
        seen: set[tuple[object, ...]] = set()
        while tasks:
            vertex, through = tasks.pop()
            state = self.table.states[vertex.state]
            actions = state.kept if use_precedence else state.every
            for action in dict.fromkeys(a for kind in kinds for a in actions.get(kind, ())):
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
        if shifted:
            self.tops = list(shifted.values())
        return bool(shifted or self.accepted)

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


class Chooser:
    """Drops the readings that precedence rules out."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._best: dict[Phrase, list[Reading]] = {}

    def best(self, phrase: Phrase) -> list[Reading]:
        if len(phrase.readings) == 1:
            return phrase.readings
        if phrase not in self._best:
            readings = phrase.readings
            if self.table.grammar.precedence.lines:
                unbeaten: list[Reading] = []
                for reading in readings:
                    if not any([self._beats(other, reading, phrase) for other in unbeaten]):
                        unbeaten = [r for r in unbeaten if not self._beats(reading, r, phrase)]
                        unbeaten.append(reading)
                readings = unbeaten
            self._best[phrase] = sorted(readings, key=_shape)
        return self._best[phrase]

    def _beats(self, ours: Reading, theirs: Reading, phrase: Phrase) -> bool:
        verdict = self._as_an_lr_parser(ours, theirs, phrase)
        return self._by_roots(ours, theirs) if verdict is None else verdict

    def _as_an_lr_parser(self, ours: Reading, theirs: Reading, phrase: Phrase) -> bool | None:
        """Whether `ours` wins the first shift-reduce conflict of the two; None if unsettled."""
        stack = [phrase.state]
        left: list[Rule | Tree] = []
        right: list[Rule | Tree] = []
        leading: dict[int, set[bool]] = {}  # for each token: does it start its production?

        def open_up(side: list[Rule | Tree], reading: Reading) -> None:
            side += [reading.rule, *reversed(reading.children)]
            for index, child in enumerate(reading.children):
                leading.setdefault(id(child), set()).add(index == 0)

        open_up(left, ours)
        open_up(right, theirs)
        states = self.table.states
        while left and right:
            a, b = left[-1], right[-1]
            if a is not b and (isinstance(a, Phrase) or isinstance(b, Phrase)):
                # Open the longer phrase: its first part may be the other one.
                longer = not isinstance(b, Phrase) or (isinstance(a, Phrase) and a.end >= b.end)
                side = left if longer else right
                opened = side.pop()
                assert isinstance(opened, Phrase)
                open_up(side, self.best(opened)[0])
                continue
            if a is not b:
                rule, token = (a, b) if isinstance(a, Rule) else (b, a)
                if not isinstance(rule, Rule) or not isinstance(token, Token):
                    return None
                found = {states[stack[-1]].winners.get((kind, rule)) for kind in token.kinds}
                found.discard(None)
                return (found.pop() is Winner.LEFT) == (rule is a) if len(found) == 1 else None
            left.pop()
            right.pop()
            # One sign read as prefix and as infix is no choice between shift and reduce.
            if (isinstance(a, Token) and len(leading[id(a)]) > 1) or not self._replay(stack, a):
                return None
        return None

    def _replay(self, stack: list[int], step: Rule | Tree) -> bool:
        states = self.table.states
        if isinstance(step, Rule):
            del stack[len(stack) - len(step.body) :]
            target = states[stack[-1]].goto.get(step.head) if stack else None
        elif isinstance(step, Phrase):
            target = states[stack[-1]].goto.get(step.readings[0].rule.head)
        elif isinstance(step, Token):
            every = states[stack[-1]].every
            shifts = [a for k in step.kinds for a in every.get(k, ()) if isinstance(a, int)]
            target = shifts[0] if shifts else None
        else:
            target = step.state
        if target is not None:
            stack.append(target)
        return target is not None

    def _by_roots(self, ours: Reading, theirs: Reading) -> bool:
        """Whether `ours` has the looser root, which decides if no shift meets a reduce: `f - 1`."""
        ours, theirs = self._past_injections(ours), self._past_injections(theirs)
        precedence = self.table.grammar.precedence
        mine, other = ours.rule.constructor, theirs.rule.constructor
        if mine is None or other is None:
            return False
        if mine in precedence.looser.get(other, ()):
            return True
        if other in precedence.looser.get(mine, ()) or not (ours.children and theirs.children):
            return False
        later = ours.children[-1].start - theirs.children[-1].start
        winner = precedence.winner(mine, other)
        return (winner is Winner.LEFT and later > 0) or (winner is Winner.RIGHT and later < 0)

    def _past_injections(self, reading: Reading) -> Reading:
        while reading.rule.constructor is None and len(reading.children) == 1:
            if not isinstance(child := reading.children[0], Phrase):
                break
            reading = self.best(child)[0]
        return reading


def _shape(reading: Reading) -> tuple[list[int], str]:
    """An order of readings that does not depend on the order in which they were found."""
    return [-child.start for child in reading.children], reading.rule.constructor or ""
