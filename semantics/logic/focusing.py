"""Refocusing: which frames of a context can be set aside while the term in them is reduced.

Call a term *inert* if a redex pattern, or a frame's test, could accept it in the place of a frame's
hole; values are the usual case. While the term in a hole is not inert, the frame around it is no
redex, opens no other way down, and is not inert either. So every redex of the whole is in that
term, provided that none was beside it when the frame was set aside.
"""

from __future__ import annotations

from collections.abc import Sequence

from grammars.terms.lists import List
from grammars.terms.trees import Constructor, Node, Value
from lambda_machine.core import sorts
from lambda_machine.core.contexts import Frame, Zipper, grammar_of, in_list, splits
from lambda_machine.core.sorts import Built, ListOf, SequenceOf, Sort


class Focusing:
    """The frames of one sort of context that can be set aside.

    `redexes` must hold every term that a rule can contract, and may hold more.
    """

    def __init__(self, context: Sort, redexes: Sort) -> None:
        self.context, self.redexes, self.frames = context, redexes, grammar_of(context).frames
        self.runs = {
            frame: runs
            for frames in self.frames.values()
            for frame in frames
            if (runs := self._among_items(frame.inner))
        }
        # The frames whose hole takes the same contexts as the whole term does.
        self.regular = {
            con: [frame for frame in frames if self._is_regular(frame, frames)]
            for con, frames in self.frames.items()
        }
        self.inert = self._inert()

    def _among_items(self, inner: Sort) -> SequenceOf | None:
        """If it has the form `vs, E, es`."""
        if isinstance(shape := inner.only(SequenceOf), SequenceOf) and len(shape.parts) == 3:
            (_, is_before), middle, (_, is_after) = shape.parts
            return shape if is_before and is_after and middle == (self.context, False) else None
        return None

    def _is_regular(self, frame: Frame, frames: Sequence[Frame]) -> bool:
        alike = [other for other in frames if other.hole == frame.hole]
        is_plain = all(other.inner is self.context for other in alike)
        return len(alike) == 1 if frame in self.runs else is_plain

    def _inert(self) -> Sort:
        """The sort of the inert terms. It drops the frames in whose hole any term is inert."""
        found: dict[Sort, None] = {}
        pending = [self.redexes]

        def accept(con: Constructor, frame: Frame, sort: Sort | None) -> None:
            """Drops a frame in whose place any term would be inert, as in a rule for `try e`."""
            slot = con.slots[frame.hole]
            accepted, places = map(_items, (sort, slot)) if frame in self.runs else ([sort], [slot])
            for inner in accepted:
                if inner is None or any(place and place.within(inner) for place in places):
                    self.regular[con] = [other for other in self.regular[con] if other != frame]
                elif inner not in found:
                    found[inner] = None
                    pending.append(inner)

        for con, frames in self.frames.items():
            for frame in self.regular[con]:
                for index, sort in (test for other in frames for test in other.tests):
                    if index == frame.hole:
                        accept(con, frame, sort)
                if frame in self.runs:
                    accept(con, frame, sorts.list_of(self.runs[frame].parts[0][0]))
        while pending:
            for shape in (s for s in pending.pop().shapes if isinstance(s, Built)):
                for frame in self.regular.get(shape.con, ()):
                    accept(shape.con, frame, shape.slots[frame.hole])
        return Sort("inert", found)

    def is_inert(self, term: Value) -> bool:
        return self.inert.test(term) is not False

    def inside(self, term: Value, outer: Zipper | Node) -> tuple[Zipper, Value] | None:
        """One more frame, and the term in its hole, which holds every redex of the whole."""
        if type(term) is not Node:
            return None
        for frame in self.regular.get(term.con, ()):
            zipper, part = Zipper(term, frame.hole, outer), term.args[frame.hole]
            before: Sequence[Value] = ()
            if (runs := self.runs.get(frame)) is not None:
                if type(part) is not List or not (ways := in_list(runs, part, zipper)):
                    continue
                items, (_, part, zipper) = part.parts(), ways[-1]
                before = items[: zipper.index]
            if self.is_inert(part) or not all([s.test(term.args[i]) for i, s in frame.tests]):
                continue
            beside = [(self.context, item) for item in before]
            beside += [
                (other.inner, term.args[other.hole])
                for other in self.frames[term.con]
                if other.hole != frame.hole and all([i != frame.hole for i, _ in other.tests])
            ]
            if not any([self._has_redex(*pair) for pair in beside]):
                return zipper, part
        return None

    def _has_redex(self, context: Sort, term: Value) -> bool:
        return any([self.redexes.test(part) is not False for _, part in splits(context, term)])


def outside(zipper: Zipper, term: Value) -> tuple[Zipper | Node, Value]:
    """Puts back the frame that `inside` set aside last."""
    if type(parent := zipper.parent) is List:
        assert isinstance(zipper.outer, Zipper)
        zipper, term = zipper.outer, parent.updated(zipper.index, term)
    node = zipper.parent
    assert type(node) is Node
    args = list(node.args)
    args[zipper.index] = term
    return zipper.outer, Node(node.con, tuple(args))


def _items(sort: Sort | None) -> list[Sort | None]:
    """The sorts that the items of such a list can have. None is any."""
    if sort is None or not all(isinstance(shape, ListOf | SequenceOf) for shape in sort.shapes):
        return [None]
    return [item for shape in sort.shapes for item in sorts.children(shape)]
