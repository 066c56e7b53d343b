"""Refocusing: which frames of a context can be set aside while the term in them is reduced.

Call a term *inert* if a redex pattern, or a frame's test, could accept it in the place of a frame's
hole; values are the usual case. While the term in a hole is not inert, the frame around it is no
redex, opens no other way down, and is not inert either. So every redex of the whole is in that
term, provided that none was beside it when the frame was set aside.
"""

from __future__ import annotations

from grammars.trees import Node, Value
from lambda_machine.contexts import Frame, Zipper, grammar_of, splits
from lambda_machine.sorts import Built, Sort


class Focusing:
    """`redexes` must hold every term that a rule can contract, and may hold more."""

    def __init__(self, context: Sort, redexes: Sort) -> None:
        self.redexes, self.frames = redexes, grammar_of(context).frames
        # The frames whose hole takes the same contexts as the whole term does.
        self.regular = {
            con: [
                frame
                for frame in frames
                if all(other.inner is context for other in frames if other.hole == frame.hole)
            ]
            for con, frames in self.frames.items()
        }
        self.inert = self._inert()

    def _inert(self) -> Sort:
        """Drops the frames in whose place any term would be inert, as in a rule for `try e`."""
        tested = [sort for frames in self.frames.values() for f in frames for _, sort in f.tests]
        found, pending = dict.fromkeys(tested), [self.redexes, *tested]
        while pending:
            for shape in (s for s in pending.pop().shapes if isinstance(s, Built)):
                for frame in list(self.regular.get(shape.con, ())):
                    sort = shape.slots[frame.hole]
                    if sort is None or sort is shape.con.slots[frame.hole]:
                        self.regular[shape.con].remove(frame)
                    elif sort not in found:
                        found[sort] = None
                        pending.append(sort)
        return Sort("inert", found)

    def is_inert(self, term: Value) -> bool:
        return self.inert.test(term) is not False

    def inside(self, term: Value, outer: Zipper | Node) -> Zipper | None:
        """One more frame, whose hole holds every redex of the term."""
        for frame in self.regular.get(term.con, ()) if type(term) is Node else ():
            if self.is_inert(term.args[frame.hole]):
                continue
            if all([sort.test(term.args[index]) for index, sort in frame.tests]):
                if not any([self._is_rival(term, frame, other) for other in self.frames[term.con]]):
                    return Zipper(term, frame.hole, outer)
        return None

    def _is_rival(self, term: Node, frame: Frame, other: Frame) -> bool:
        if other.hole == frame.hole or any([index == frame.hole for index, _ in other.tests]):
            return False
        beside = splits(other.inner, term.args[other.hole])
        return any([self.redexes.test(part) is not False for _, part in beside])
