"""Runs `ARROW!` over terms without looking for the redex from the root at each step.

`local_rules.py` says which rules change one subterm, and `focusing.py` which frames can be set
aside. Each step is taken by the least that is sure to give all the successors: the contraction of
the focus, or the local rules anywhere in the focus, or all the rules on the whole term.

It only skips states that have exactly one successor. A choice is left to the engine, so it changes
no answer.
"""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum, auto
from functools import partial
from typing import NamedTuple

from grammars.terms.lists import CONS, List
from grammars.terms.trees import Node, Value, ground_node, is_ground, make_tuple
from lambda_machine.compiler.driver import Entry
from lambda_machine.compiler.ir import NeedsSearch
from lambda_machine.core import sorts
from lambda_machine.core.errors import Failure
from lambda_machine.core.primitives import Plug, Primitive
from lambda_machine.core.sorts import Sort
from semantics.logic.clauses import MultiStep, Relation, per_relation
from semantics.logic.cycle_detection import Cycles
from semantics.logic.focusing import Focusing, Stack, frames_of, holds_any, plugged
from semantics.logic.local_rules import NOT_LOCAL, LocalRules, is_deep, local_rules, primitives_of
from semantics.logic.session import Answer, Session, Undecidable, current

# A long run is shown to the watcher of cycles less often, since that hashes the state.
_STEPS_OF_A_SHORT_RUN, _STRIDE_OF_A_LONG_RUN = 256, 32


class _Stop(Enum):
    """Why a state has no one successor."""

    END = auto()
    UNSURE = auto()  # it may have several


class _Stepper:
    """Finds the one answer of a relation: by search at first, and later by its compiled code."""

    def __init__(self, session: Session, relation: Relation) -> None:
        self.session, self.relation = session, relation
        self.code: Entry | None = None

    def step(self, inputs: Answer) -> Answer | _Stop:
        session, relation = self.session, self.relation
        if self.code is not None:
            try:
                result = self.code(session, inputs)
            except Failure as failure:
                session.note(failure)
                return _Stop.END
            except (NeedsSearch, Undecidable):
                pass
            else:
                is_one = relation.arity - relation.inputs == 1
                return (result,) if is_one else result.args  # type: ignore[union-attr]  # a tuple
        try:
            answers = session.solve(relation, inputs, 2).answers
        except Undecidable:
            return _Stop.UNSURE
        if session.accelerator is not None:
            self.code = session.accelerator.function(session, relation)
        if len(answers) == 1 and all(map(is_ground, answers[0])):
            return answers[0]
        return _Stop.UNSURE if answers else _Stop.END


class Refocusing(NamedTuple):
    """The plan for skipping ahead in the runs of one `ARROW!`.

    Without local rules, the run is only watched for a cycle.
    """

    closure: MultiStep
    rules: LocalRules | None = None
    focusing: Focusing | None = None

    def advance(self, session: Session, fixed: Answer, state: Answer) -> Answer:
        """A later state of the same run."""
        return _Run(self, session, fixed).onwards(state)[0]

    @property
    def primitive(self) -> Primitive:
        """From the inputs of `ARROW!` to the tuple of its outputs, if the run makes no choice."""
        fixed = self.closure.fixed

        def apply(*inputs: Value) -> Value:
            state, stop = _Run(self, current(), inputs[:fixed]).onwards(inputs[fixed:])
            if stop is not _Stop.END:
                raise NeedsSearch
            return state[0] if len(state) == 1 else make_tuple(*state)

        return Primitive("advance", apply)


class _Run:
    """One run, up to its end or its first choice."""

    def __init__(self, plan: Refocusing, session: Session, fixed: Answer) -> None:
        self.plan, self.session, self.fixed = plan, session, fixed
        self.cycles, self.steps = Cycles(session), 0
        self.whole = _Stepper(session, plan.closure.step)
        if plan.rules is not None:
            self.contraction = _Stepper(session, plan.rules.contraction)
            self.anywhere = _Stepper(session, plan.rules.anywhere)

    def onwards(self, state: Answer) -> tuple[Answer, _Stop]:
        rules, focusing = self.plan.rules, self.plan.focusing
        while True:
            if rules and focusing and (found := _part(state, rules)) is not None:
                state, term, has_ended = self._locally(rules, focusing, state, found)
                state = _with_part(state, rules, term)
                if has_ended:
                    return state, _Stop.END
            self.session.spend()
            self.steps += 1
            if self.steps < _STEPS_OF_A_SHORT_RUN or not self.steps % _STRIDE_OF_A_LONG_RUN:
                self._watch(state, None, NOT_LOCAL)
            if isinstance(after := self.whole.step(self.fixed + state), _Stop):
                return state, after
            state = after

    def _watch(self, state: Answer, stack: Stack, term: Value) -> None:
        if self.cycles.is_closed_by((*state, term), partial(_whole, stack, term)):
            raise Failure("the steps go round in a cycle, and never come to an end")

    def _locally(
        self, rules: LocalRules, focusing: Focusing, state: Answer, term: Value
    ) -> tuple[Answer, Value, bool]:
        """Take local steps while no other can apply. Also gives the term, and if the run ended."""
        session, fixed, is_inert, position = (
            self.session,
            self.fixed,
            focusing.is_inert,
            focusing.top,
        )
        contract, triggers = self.contraction.step, _or_none(rules.triggers)
        roots, steps = _or_none(rules.roots), self.steps
        stack: Stack = None
        while True:
            while stack is not None and is_inert(term):
                parent, index, level, stack = stack
                position = level.outer
                if type(parent) is Node:  # `plugged`, inlined
                    args = list(parent.args)
                    args[index] = term
                    term = ground_node(parent.con, tuple(args))
                else:
                    term = plugged([(parent, index)], term)
            while True:
                descend = position.descents.get(term.con if type(term) is Node else type(term))
                found = descend is None or descend(term, stack)
                if type(found) is not tuple:
                    break
                parent, index, level, _ = stack = found
                position = level.inner
                term = parent.args[index] if type(parent) is Node else parent.at(index)

            step = contract
            if not (found and position.has_hole) or (triggers and triggers.test(term)):
                while stack is not None and position is not focusing.top:
                    parent, index, level, stack = stack
                    position, term = level.outer, plugged([(parent, index)], term)
                if triggers and holds_any(rules.context, term, triggers):
                    break
                step = self.anywhere.step
            if stack is None and (rules.needs_frame or (roots and roots.test(term))):
                break

            session.fuel -= 1
            if session.fuel < 0:
                session.check()
            steps += 1
            if steps < _STEPS_OF_A_SHORT_RUN or not steps % _STRIDE_OF_A_LONG_RUN:
                self._watch(state, stack, term)
            after = step((*fixed, *state, term))
            if type(after) is not tuple:
                if after is _Stop.END:
                    return state, _whole(stack, term), True
                break
            place = rules.sort if stack is None else stack[2].place
            if (new := after[-1]) is NOT_LOCAL or (place is not None and not place.test(new)):
                break
            state, term = after[:-1], new
        self.steps = steps
        return state, _whole(stack, term), False


def _or_none(sort: Sort) -> Sort | None:
    return sort if sort.shapes else None


def _whole(stack: Stack, term: Value) -> Value:
    return plugged(frames_of(stack), term)


def _around_part(state: Answer, rules: LocalRules) -> Sequence[tuple[Node | List, int]] | None:
    """The nodes and lists on the way to the term, innermost first, if the state has that form."""
    frames: list[tuple[Node | List, int]] = []
    value: Value = make_tuple(*state)
    for index, con in rules.way:
        if type(value) is List and con is CONS and value.size:
            frames.append((value, 0))
            value = value.front[0]
        elif type(value) is Node and value.con is con:
            frames.append((value, index))
            value = value.args[index]
        else:
            return None
    return frames[::-1]


def _part(state: Answer, rules: LocalRules) -> Value | None:
    if (frames := _around_part(state, rules)) is None:
        return None
    parent, index = frames[0]
    term = parent.front[0] if type(parent) is List else parent.args[index]
    return term if sorts.test(rules.sort, term) else None


def _with_part(state: Answer, rules: LocalRules, term: Value) -> Answer:
    whole = plugged(_around_part(state, rules) or (), term)
    assert type(whole) is Node
    return whole.args


def refocusing(closure: MultiStep) -> Refocusing | None:
    """If the step splits terms at any depth, or has congruence rules and substitutes."""
    plans = _plans(closure.step)
    if closure not in plans:
        plans[closure] = _planned(closure) if closure.to_the_end else None
    return plans[closure]


@per_relation
def _plans(step: Relation) -> dict[MultiStep, Refocusing | None]:
    return {}


def _planned(closure: MultiStep) -> Refocusing | None:
    if (rules := local_rules(closure)) is not None:
        redexes = Sort("redex", [rules.redexes, rules.triggers])
        if (focusing := Focusing(rules.context, redexes, rules.roots)).keeps_frames:
            return Refocusing(closure, rules, focusing)
    # Compiled code looks for a cycle only now and then, and would seldom do so between splits.
    primitives = primitives_of(closure.step)
    splits = any(isinstance(each, Plug) and is_deep(each.context) for each in primitives)
    return Refocusing(closure) if splits else None
