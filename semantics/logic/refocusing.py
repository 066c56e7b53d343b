"""Runs `E[r] --> E[r']` without splitting the whole term again at each step.

It only skips states that have exactly one successor. An end or a choice is left to the engine, so
it changes no answer.
"""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from grammars.terms.trees import Node, Value, is_ground, make_tuple
from lambda_machine.core import sorts, static_sorts
from lambda_machine.core.contexts import Zipper, grammar_of, plug
from lambda_machine.core.errors import Failure
from lambda_machine.core.patterns import deep_sort
from lambda_machine.core.primitives import (
    Plug,
    Primitive,
)
from lambda_machine.core.sorts import HOLE, Sort
from lambda_machine.core.terms import Name, Term, subterms
from semantics.logic.clauses import Clause, Compute, Invoke, MultiStep, Relation, per_relation
from semantics.logic.cycle_detection import Cycles
from semantics.logic.focusing import Focusing, outside
from semantics.logic.session import Answer, Session, Undecidable, current


class Refocusing(NamedTuple):
    """The plan for skipping ahead in the runs of one `ARROW!`."""

    closure: MultiStep
    slot: int  # of the term, in a state
    focusing: Focusing | None  # without it, the run is only watched for a cycle

    def advance(self, session: Session, fixed: Answer, state: Answer) -> Answer:
        """A later state of the same run."""
        slot, focusing, parts = self.slot, self.focusing, list(state)
        outer: Zipper | Node = HOLE
        depth, cycles = 0, Cycles(session)
        while True:
            while focusing and type(outer) is Zipper and focusing.is_inert(parts[slot]):
                (outer, parts[slot]), depth = outside(outer, parts[slot]), depth - 1
            while focusing and (inner := focusing.inside(parts[slot], outer)) is not None:
                (outer, parts[slot]), depth = inner, depth + 1
            if cycles.is_closed_by((depth, *parts), outer):
                raise Failure("the steps go round in a cycle, and never come to an end")
            if (after := self._only_step(session, (*fixed, *parts), outer)) is None:
                break
            parts = list(after)
        parts[slot] = plug(outer, parts[slot])
        return tuple(parts)

    def _only_step(self, session: Session, inputs: Answer, outer: Zipper | Node) -> Answer | None:
        session.spend()
        try:
            answers = session.solve(self.closure.step, inputs, 2).answers
        except Undecidable:
            return None
        if len(answers) != 1 or not all(map(is_ground, answers[0])):
            return None
        place = None
        if type(outer) is Zipper and type(outer.parent) is Node:
            place = outer.parent.con.slots[outer.index]
        return answers[0] if sorts.test(place, answers[0][self.slot]) else None

    @property
    def primitive(self) -> Primitive:
        fixed = self.closure.fixed

        def apply(*inputs: Value) -> Value:
            return make_tuple(*self.advance(current(), inputs[:fixed], inputs[fixed:]))

        return Primitive("advance", apply)


def refocusing(closure: MultiStep) -> Refocusing | None:
    """If the step splits terms. It refocuses if every rule keeps the context that it found."""
    plans = _plans(closure.step)
    if closure not in plans:
        plans[closure] = _planned(closure) if closure.to_the_end else None
    return plans[closure]


@per_relation
def _plans(step: Relation) -> dict[MultiStep, Refocusing | None]:
    return {}


def _planned(closure: MultiStep) -> Refocusing | None:
    step = closure.step
    for slot in range(step.inputs - closure.fixed):
        rules = [_local(c, closure.fixed + slot, step.inputs + slot) for c in step.clauses]
        local = [rule for rule in rules if rule is not None]
        if len(local) == len(rules) and len({context for context, _ in local}) == 1:
            context, redexes = local[0][0], Sort("redex", [redex for _, redex in local])
            if grammar_of(context).has_hole:
                return Refocusing(closure, slot, Focusing(context, redexes))
    # Compiled code looks for a cycle only now and then, and would seldom do so between splits.
    goals = [goal for r in (step, *step.reached) for clause in r.clauses for goal in clause.body]
    splits = any(isinstance(goal, Compute) and isinstance(goal.primitive, Plug) for goal in goals)
    return Refocusing(closure, 0, None) if splits else None


def _local(clause: Clause, source: int, target: int) -> tuple[Sort, Sort] | None:
    """Its contexts and its redexes, if nothing but the redex bears on what the rule does."""
    terms = [*clause.head, *(arg for goal in clause.body for arg in goal.args)]
    uses = Counter(term.name for term in subterms(*terms) if isinstance(term, Name))
    plugs = []
    for whole in (clause.head[source], clause.head[target]):
        if not isinstance(whole, Name) or uses[whole.name] != 2 or clause.sorts[whole.name]:
            return None
        plugs += [
            goal
            for goal in clause.body
            if isinstance(goal, Compute) and isinstance(goal.primitive, Plug)
            if isinstance(result := goal.args[-1], Name) and result.name == whole.name
        ]
    contexts = [goal.args[0].name for goal in plugs if isinstance(goal.args[0], Name)]
    if len(contexts) != 2 or contexts[0] != contexts[1] or uses[contexts[0]] != 2:
        return None
    split, redexes = plugs[0].primitive, _redexes(clause, plugs[0].args[1])
    assert isinstance(split, Plug)
    return None if redexes is None else (split.context, redexes)


def _redexes(clause: Clause, pattern: Term) -> Sort | None:
    """For a variable, what the conclusions of a premise about it can match."""
    for goal in clause.body if isinstance(pattern, Name) else ():
        for index, arg in enumerate(goal.args):
            if isinstance(goal, Invoke) and isinstance(arg, Name) and isinstance(pattern, Name):
                if arg.name == pattern.name and goal.relation.clauses:
                    heads = [c.with_sorts(c.head[index]) for c in goal.relation.clauses]
                    return static_sorts.either([deep_sort(head) for head in heads], "redex")
    return deep_sort(clause.with_sorts(pattern))
