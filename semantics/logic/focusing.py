"""Refocusing: which frames of a context can be set aside while the term in them is reduced.

Data. A `Position` is a place in a term, as the contexts that go on from there. A `Level` leads one
node or list further down. The frames that were set aside are a linked `Stack`, and the term in the
innermost is the focus. For each position and constructor, generated code finds the next frame.

Invariant. Every redex of the whole term is in the focus.

Why it holds. Call a term *inert* if a redex pattern, or a frame's test, could accept it in the
place of a frame's hole; values are the usual case. While the term in a hole is not inert, the frame
around it is no redex, opens no other way down, and is not inert either. So every redex of the whole
is in that term, provided that none was beside it when the frame was set aside.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TypeAlias

from grammars.terms.lists import List, replaced
from grammars.terms.trees import Constructor, Node, Shape, Value, ground_node
from lambda_machine.compiler.emitter import Module
from lambda_machine.compiler.operands import Operand, sort_test
from lambda_machine.core import sorts, static_sorts
from lambda_machine.core.contexts import Frame, grammar_of, splits
from lambda_machine.core.sorts import NOTHING, Built, Intersection, ListOf, SequenceOf, Sort

# The node or list around the focus, the index of the focus in it, that level, and the rest.
Stack: TypeAlias = tuple["Node | List", int, "Level", "Stack"] | None
# Gives a longer stack. Or else says whether it is sure that no redex is strictly inside the term.
Descent: TypeAlias = Callable[[Value, Stack], Stack | bool]


@dataclass(eq=False)
class Position:
    """A place that these contexts lead on from. A term that has no descent has no redex inside."""

    context: Sort
    has_hole: bool
    levels: dict[Constructor | type[List], list[Level]] = field(default_factory=dict)
    descents: dict[Constructor | type, Descent] = field(default_factory=dict)


@dataclass(eq=False)
class Level:
    """The frames that lead from one position into one slot of a node, or to an item of a list.

    In a list, the items before and after the hole must have the sorts `around`.
    """

    outer: Position
    inner: Position
    place: Sort | None  # of what stands in the hole
    frames: Sequence[Frame] = ()
    around: tuple[Sort | None, Sort | None] = (None, None)
    is_kept: bool = True  # whether it may be set aside

    @property
    def hole(self) -> int:
        return self.frames[0].hole


class Focusing:
    """The frames of one sort of context that can be set aside.

    `redexes` must hold every term that a rule can contract, and `roots` every whole term that a
    rule can match in any other way. Both may hold more.
    """

    def __init__(self, context: Sort, redexes: Sort, roots: Sort = NOTHING) -> None:
        self.redexes = redexes
        self._positions: dict[tuple[frozenset[Sort], Sort | None], Position] = {}
        self._levels: dict[Constructor | type[List], list[Level]] = {}
        self.top = self._position([context], None)
        self.inert = self._inert([redexes, roots])
        self.normal = Sort("normal", [s for s in self.inert.shapes if self._is_normal(s, set())])
        self.is_inert = self._generate()

    @property
    def keeps_frames(self) -> bool:
        return any(level.is_kept for levels in self.top.levels.values() for level in levels)

    def _position(self, contexts: Sequence[Sort], place: Sort | None) -> Position:
        element = static_sorts.element(place)
        if (key := (frozenset(contexts), element)) not in self._positions:
            context = contexts[0] if len(key[0]) == 1 else Sort("context", contexts)
            has_hole, frames, runs = grammar_of(context)
            position = self._positions[key] = Position(context, has_hole)
            for con, alike in frames.items():
                position.levels[con] = list(self._node_levels(position, con, alike))
            if runs:
                position.levels[List] = [self._list_level(position, runs, element)]
            for root, levels in position.levels.items():
                self._levels.setdefault(root, []).extend(levels)
        return self._positions[key]

    def _node_levels(
        self, outer: Position, con: Constructor, frames: Sequence[Frame]
    ) -> Iterator[Level]:
        for hole in sorted({frame.hole for frame in frames}):
            alike = [_tightened(con, frame) for frame in frames if frame.hole == hole]
            inner = self._position([frame.inner for frame in alike], con.slots[hole])
            # Otherwise the contexts that go on would depend on which tests have passed.
            is_kept = 1 in (len({f.inner for f in alike}), len({f.tests for f in alike}))
            yield Level(outer, inner, con.slots[hole], alike, is_kept=is_kept)

    def _list_level(self, outer: Position, runs: Sequence[SequenceOf], place: Sort | None) -> Level:
        contexts = [sort for run in runs for sort, _ in run.parts if sort and sort.is_context]
        around, *others = [_around(run) for run in runs]
        is_kept = around is not None and all(other == around for other in others)
        inner = self._position(contexts, place)
        return Level(outer, inner, place, around=around or (None, None), is_kept=is_kept)

    def _inert(self, patterns: Sequence[Sort]) -> Sort:
        """The sort of the inert terms. It gives up the levels in whose hole any term is inert."""
        found: dict[Sort, None] = {}
        pending = list(patterns)

        def accept(level: Level, sort: Sort | None) -> None:
            if sort is None or (level.place and level.place.within(sort)):
                level.is_kept = False
            elif level.is_kept and sort not in found:
                found[sort] = None
                pending.append(sort)

        for root, levels in self._levels.items():
            tests = [test for level in levels for frame in level.frames for test in frame.tests]
            for level in levels:
                asked = [s for i, s in tests if i == level.hole] if root is not List else []
                for sort in asked if root is not List else level.around[:1]:
                    accept(level, sort)
        while pending:
            for shape in pending.pop().shapes:
                for level, sort in self._below(shape):
                    accept(level, sort)
        return Sort("inert", found)

    def _below(self, shape: Shape) -> Iterator[tuple[Level, Sort | None]]:
        """The levels that go into values of a shape, with the sorts that they may find there."""
        if isinstance(shape, Built):
            yield from ((each, shape.slots[each.hole]) for each in self._levels.get(shape.con, ()))
        elif isinstance(shape, ListOf | SequenceOf | Intersection):
            items = [None] if isinstance(shape, Intersection) else sorts.children(shape)
            yield from ((each, item) for each in self._levels.get(List, ()) for item in items)

    def _is_normal(self, shape: Shape, assumed: set[Shape]) -> bool:
        """True only if no value of a shape has a redex, by induction on the value."""
        if shape in assumed:
            return True
        assumed.add(shape)
        if any(shape.meet(redex) is not None for redex in self.redexes.shapes):
            return False
        return all(
            sort is not None and all(self._is_normal(each, assumed) for each in sort.shapes)
            for _, sort in self._below(shape)
        )

    def has_redex(self, position: Position, term: Value) -> bool:
        return not self.normal.test(term) and holds_any(position.context, term, self.redexes)

    def _generate(self) -> Callable[[Value], bool]:
        """Give each position its descents, and return the test for an inert term."""
        module, written = Module(has_redex=self.has_redex), []
        with module.block("def is_inert(term)"):
            module.line(f"return {_test(module, 'term', self.inert)}")
        for position in self._positions.values():
            for root, levels in position.levels.items():
                if isinstance(root, Constructor):
                    written.append((position, root, name := module.name(f"into_{root.name}")))
                    with module.block(f"def {name}(term, outer)"):
                        self._write(module, root, levels)
                else:
                    position.descents[List] = partial(self._into_list, levels[0])
        namespace = module.execute()
        for position, root, name in written:
            position.descents[root] = namespace[name]
        is_inert: Callable[[Value], bool] = namespace["is_inert"]
        return is_inert

    def _write(self, module: Module, con: Constructor, levels: Sequence[Level]) -> None:
        """Write the descent into one constructor. What each test rules out saves later ones."""
        slots = [Operand(f"a{index}", sort) for index, sort in enumerate(con.slots)]
        module.line(f"{''.join(f'{slot.code}, ' for slot in slots)}= term.args")

        def is_open(level: Level) -> list[str]:
            ways = [
                [
                    test
                    for index, sort in frame.tests
                    for test in sort_test(module, slots[index], sort)
                ]
                for frame in level.frames
            ]
            return [f"({' or '.join(' and '.join(way) for way in ways)})"] if all(ways) else []

        def is_quiet(level: Level) -> list[str]:
            slot = slots[level.hole]
            if static_sorts.within(slot.sort, self.normal):
                return []
            return [f"not has_redex({module.constant(level.inner, 'position')}, {slot.code})"]

        for level in [level for level in levels if level.is_kept]:
            hole, tests = level.hole, is_open(level)
            # A frame that tests this hole is closed for as long as the term there is not inert.
            beside = [
                test
                for other in levels
                if other is not level and not all(hole in dict(f.tests) for f in other.frames)
                for test in is_quiet(other)
            ]
            conditions = [*tests, f"not {_test(module, slots[hole].code, self.inert)}", *beside]
            longer = f"term, {hole}, {module.constant(level, 'level')}, outer"
            module.line(f"if {' and '.join(conditions)}: return {longer}")
            if not (tests or beside):
                slots[hole] = slots[hole]._replace(sort=self.inert)
        for level in levels:
            if quiet := is_quiet(level):
                module.line(
                    f"if {' and '.join([*is_open(level), f'not {quiet[0]}'])}: return False"
                )
        module.line("return True")

    def _into_list(self, level: Level, term: Value, outer: Stack) -> Stack | bool:
        assert type(term) is List
        items, (before, after) = term.parts(), level.around
        for index, item in enumerate(items if level.is_kept else ()):
            if not self.is_inert(item):
                is_open = static_sorts.within(level.place, after) or all(
                    [sorts.test(after, later) for later in items[index + 1 :]]
                )
                return (term, index, level, outer) if is_open else False
            if self.has_redex(level.inner, item):
                return False
            if not sorts.test(before, item):
                break
        return level.is_kept


def _tightened(con: Constructor, frame: Frame) -> Frame:
    """A frame without the tests that every node passes, as that of `es` in `E.m(es)`."""
    tests = [(i, sort) for i, sort in frame.tests if not static_sorts.within(con.slots[i], sort)]
    return frame._replace(tests=tuple(tests))


def _around(run: SequenceOf) -> tuple[Sort | None, Sort | None] | None:
    """The sorts of the items before the hole and after it, if it is like `vs, E, es`."""
    hole = next(i for i, (sort, _) in enumerate(run.parts) if sort and sort.is_context)
    before, after = (
        side or [(NOTHING, True)] for side in (run.parts[:hole], run.parts[hole + 1 :])
    )
    is_plain = len(before) == len(after) == 1 and before[0][1] and after[0][1]
    return (before[0][0], after[0][0]) if is_plain else None


def _test(module: Module, code: str, sort: Sort) -> str:
    return f"({' and '.join(sort_test(module, Operand(code), sort))})"


def holds_any(context: Sort, term: Value, parts: Sort) -> bool:
    """Whether a term splits into such a context and one of these parts."""
    return any([parts.test(part) for _, part in splits(context, term)])


def plugged(frames: Iterable[tuple[Node | List, int]], term: Value) -> Value:
    """A term inside these frames, the innermost first."""
    for parent, index in frames:
        if type(parent) is List:
            term = replaced(parent, index, term, ())
        else:
            args = list(parent.args)
            args[index] = term
            term = ground_node(parent.con, tuple(args))
    return term


def frames_of(stack: Stack) -> Iterator[tuple[Node | List, int]]:
    while stack is not None:
        parent, index, _, stack = stack
        yield parent, index
