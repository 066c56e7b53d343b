"""Evaluation contexts: splitting a term in every way, and plugging a hole."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, final

from grammars.support.budget import TICKS_BETWEEN_POLLS, charge, poll
from grammars.terms.lists import List
from grammars.terms.memo import Key
from grammars.terms.trees import (
    Compound,
    Constructor,
    Node,
    Pairs,
    Unknown,
    Unresolved,
    Value,
    Writer,
    digest,
    unknowns,
    walk,
)
from lambda_machine.core.errors import Failure
from lambda_machine.core.sorts import HOLE, Built, SequenceOf, Sort, test

_DEEP = 32  # splits of one term, beyond which finding them costs far more than a step
_HOLE_AT: Key[int | None] = Key()  # in a ground node's memo: the slot that has the hole
_GRAMMAR: Key[ContextGrammar] = Key()  # in a sort's memo


@final
class Zipper(Compound):
    """A context from the hole outwards, so that one more frame costs the same at any depth.

    The hole is part `index` of `parent`, which still holds the old subterm there.
    """

    __slots__ = ("index", "outer", "parent")

    def __init__(self, parent: Node | List, index: int, outer: Zipper | Node) -> None:
        self.parent, self.index, self.outer = parent, index, outer
        self.is_ground, self._digest = parent.is_ground and outer.is_ground, None

    def parts(self) -> Sequence[Value]:
        return (plug(self, HOLE),)

    def with_parts(self, parts: Sequence[Value]) -> Value:
        return parts[0]

    def pairs(self, other: Value) -> Pairs | None:
        return [(plug(self, HOLE), plug(other, HOLE) if type(other) is Zipper else other)]

    def compute_digest(self) -> int:
        return digest(plug(self, HOLE))

    def write(self, out: Writer) -> None:
        out.value(plug(self, HOLE))


def plug(context: Value, term: Value) -> Value:
    if type(context) is Node and term is not HOLE:  # most often it is a single frame
        args = context.args
        for index, arg in enumerate(args):
            if arg is HOLE and (slot := context.con.slots[index]) and not slot.is_context:
                if slot.test(term):
                    return Node(context.con, (*args[:index], term, *args[index + 1 :]))
    if type(context) is not Zipper:
        context = _zipper(context)
    if term is not HOLE and type(context) is Zipper and type(context.parent) is Node:
        if test(context.parent.con.slots[context.index], term) is False and not _is_hole(term):
            raise Failure("{} does not fit the hole of {}", term, context)
    while type(context) is Zipper:
        parent, index = context.parent, context.index
        if type(parent) is List:
            term = parent.updated(index, term)
        else:
            args = parent.args
            term = Node(parent.con, (*args[:index], term, *args[index + 1 :]))
        context = context.outer
    return term


def _zipper(context: Value) -> Zipper | Node:
    zipper: Zipper | Node = HOLE
    while not _is_hole(context := walk(context)):
        index = _hole_index(context)
        if index is None or (type(context) is not Node and type(context) is not List):
            for unknown in unknowns(context):
                raise Unresolved(unknown)
            raise Failure("{} is not a context: it has no hole", context)
        zipper = Zipper(context, index, zipper)
        context = context.parts()[index]
    return zipper


def _is_hole(value: Value) -> bool:
    return type(value) is Node and value.con is HOLE.con


def _hole_index(value: Value) -> int | None:
    if type(value) is not Node and type(value) is not List:
        return None
    if type(value) is Node and value.memo is not None and _HOLE_AT in value.memo:
        return value.memo[_HOLE_AT]
    found = None
    for index, part in enumerate(value.parts()):
        slot = value.con.slots[index] if type(value) is Node else None
        if slot is not None and slot.is_context:
            continue  # a captured continuation keeps its own hole
        if _is_hole(part := walk(part)) or _hole_index(part) is not None:
            found = index
            break
    if type(value) is Node and value.is_ground:
        value.remember(_HOLE_AT, found)
    return found


class Frame(NamedTuple):
    """One alternative of a context: where its hole is, and the other slots that it restricts."""

    hole: int
    inner: Sort
    tests: tuple[tuple[int, Sort], ...]


class ContextGrammar(NamedTuple):
    """The alternatives of a context sort, arranged for splitting a term."""

    has_hole: bool
    frames: dict[Constructor, list[Frame]]  # last first, as they go on the stack
    runs: list[SequenceOf]


def grammar_of(sort: Sort) -> ContextGrammar:
    frames: dict[Constructor, list[Frame]] = {}
    for shape in reversed(sort.shapes):
        if isinstance(shape, Built) and shape.con is not HOLE.con:
            slots = enumerate(zip(shape.slots, shape.con.slots, strict=True))
            own = [(index, child) for index, (child, slot) in slots if child and child is not slot]
            hole = next(pair for pair in own if pair[1].is_context)
            frames.setdefault(shape.con, []).append(
                Frame(*hole, tuple(p for p in own if p is not hole))
            )
    runs = [shape for shape in reversed(sort.shapes) if isinstance(shape, SequenceOf)]
    return ContextGrammar(Built(HOLE.con) in sort.shapes, frames, runs)


def splits(sort: Sort, term: Value) -> list[tuple[Zipper | Node, Value]]:
    """Every context of the sort, with the subterm in its hole, outermost and leftmost first."""
    found = []
    pending: list[tuple[Sort, Value, Zipper | Node]] = [(sort, term, HOLE)]
    while pending:
        sort, term, outer = pending.pop()
        try:
            has_hole, frames, runs = sort.memo[_GRAMMAR]
        except KeyError:
            has_hole, frames, runs = sort.memo[_GRAMMAR] = grammar_of(sort)
        if type(term) is Unknown and type(term := walk(term)) is Unknown:
            if runs or any(Sort("", [Built(con)]).meet(term.sort) for con in frames):
                raise Unresolved(term)
        if has_hole:
            found.append((outer, term))
            if not len(found) % TICKS_BETWEEN_POLLS:
                poll()
        if type(term) is Node:
            for hole, inner, tests in frames.get(term.con, ()):
                for index, needed in tests:
                    if (verdict := needed.test(walk(term.args[index]))) is not True:
                        if verdict is None:
                            _require_known(term.args[index])
                        break
                else:
                    pending.append((inner, term.args[hole], Zipper(term, hole, outer)))
        for shape in runs:
            if type(term) is List:
                pending += reversed(in_list(shape, term, outer))
            else:
                _require_known(term)
    if len(found) > _DEEP:
        charge(len(found))
    return found


def in_list(
    shape: SequenceOf, items: List, outer: Zipper | Node
) -> list[tuple[Sort, Value, Zipper]]:
    place, inner = next((i, s) for i, (s, _) in enumerate(shape.parts) if s and s.is_context)
    before, after = shape.parts[:place], shape.parts[:place:-1]
    parts = items.parts()
    starts, ends = SequenceOf.ends(before, parts, True), SequenceOf.ends(after, parts[::-1], True)
    if not items.is_ground and (starts, ends) != (
        SequenceOf.ends(before, parts, False),
        SequenceOf.ends(after, parts[::-1], False),
    ):
        _require_known(items)
    return [
        (inner, parts[index], Zipper(items, index, outer))
        for index in sorted(starts)
        if len(parts) - 1 - index in ends
    ]


def _require_known(value: Value) -> None:
    for unknown in unknowns(value):
        raise Unresolved(unknown)
