"""Evaluation contexts as an inductive predicate: `plug(whole, context, part)`.

A context is a chain of frames, each a constructor of the logic that holds the node's other slots.
No clause can see the difference, since one that does more than split, plug or compare a context
with `hole` is not understood.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import count

from grammars.terms.trees import Constructor, subvalues
from lambda_machine.core import contexts, sorts
from lambda_machine.core import terms as source
from lambda_machine.core.sorts import HOLE, Built, SequenceOf, Sort
from semantics.logic.clauses import Clause, context_of, kept_terms
from semantics.verify.proof.kernel.statements import Predicate, Statement, rule
from semantics.verify.proof.kernel.terms import CONS, NIL, App, Refused, Term, Var

_HERE, _LATER = Constructor("here", 2), Constructor("later", 2)


class Contexts:
    """The predicates of a language's context sorts."""

    def __init__(self, declare: Callable[[Predicate], Predicate]) -> None:
        self._declare, self._numbers = declare, count()
        self._made: dict[Sort, Predicate] = {}
        self._frames: dict[tuple[Constructor, int], Constructor] = {}

    def plug(self, sort: Sort) -> Predicate:
        if sort not in self._made:
            made = self._made[sort] = self._declare(Predicate("plug", 3, 1))
            try:
                made.cases = made.rules = list(self._rules(made, sort))
                _, frames, runs = contexts.grammar_of(sort)
                slots = [con.slots[frame.hole] for con, own in frames.items() for frame in own]
                wide = [slot for slot in slots if slot and frames.keys() <= slot.whole and not runs]
                made.keeps = next(iter(wide), None)
            except Refused as refusal:
                made.obstacle = str(refusal)
        return self._made[sort]

    def _var(self, sort: Sort | None, name: str = "") -> Var:
        return Var(next(self._numbers), sort, name)

    def _rules(self, own: Predicate, sort: Sort) -> Iterator[Statement]:
        has_hole, frames, runs = contexts.grammar_of(sort)
        context, part = self._var(None, "E"), self._var(None)
        if has_hole:
            yield rule("hole", own(part, App(HOLE.con), part))
        for con, found in reversed(frames.items()):
            for hole, inner, tests in reversed(found):
                slot = con.slots[hole]
                # The engines test only the innermost slot, which is enough where a root decides.
                if slot and any(type(s) is Built and s.children for s in slot.shapes):
                    raise Refused("a context's hole is in a slot of a subset")
                narrowed = {index: needed.meet(con.slots[index]) for index, needed in tests}
                if None in narrowed.values():
                    continue
                args = tuple([self._var(narrowed.get(i, s)) for i, s in enumerate(con.slots)])
                frame = self._frames.setdefault((con, hole), Constructor(con.name, con.arity))
                whole = App(frame, (*args[:hole], context, *args[hole + 1 :]))
                below = self.plug(inner)(args[hole], context, part)
                yield rule("", own(App(con, args), whole, part), [below])
        for shape in runs:
            if len(runs) > 1:
                raise Refused("a context has several kinds of lists")
            yield from self._in_list(own, shape, context, part)

    def _in_list(
        self, own: Predicate, shape: SequenceOf, context: Var, part: Var
    ) -> Iterator[Statement]:
        place, inner = next((i, s) for i, (s, _) in enumerate(shape.parts) if s and s.is_context)
        before, after = shape.parts[:place], shape.parts[place + 1 :]
        if any(len(side) > 1 or (side and not side[0][1]) for side in (before, after)):
            raise Refused("a context counts the items of a list")
        item = self._var(None)
        rest: Term = self._var(sorts.list_of(after[0][0])) if after else NIL
        head = own(App(CONS, (item, rest)), App(_HERE, (context, rest)), part)
        yield rule("", head, [self.plug(inner)(item, context, part)])
        for passed, _ in before:
            item, rest = self._var(passed), self._var(sorts.ANY_LIST)
            head = own(App(CONS, (item, rest)), App(_LATER, (item, context)), part)
            yield rule("", head, [own(rest, context, part)])


def item_sorts(context: Sort) -> Iterator[Sort | None]:
    """Of the lists that a hole may be in. The engines do not test what is plugged there."""
    for sort in filter(None, context.nested):
        for shape in sort.shapes:
            for own, slot in (
                zip(shape.slots, shape.con.slots, strict=True) if type(shape) is Built else ()
            ):
                if own and own is not slot and own.is_context and own.only(SequenceOf):
                    items = slot.only(sorts.ListOf) if slot else None
                    yield items.element if items else sorts.NOTHING


def is_kept_by(clause: Clause) -> bool:
    """Whether it does more with a context than to split it off, plug it or compare it."""
    return any(
        any(part is HOLE for part in subvalues(term.value))
        if isinstance(term, source.Const)
        else bool(context_of(clause, term))
        for term in kept_terms(clause)
    )
