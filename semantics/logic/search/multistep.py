"""`ARROW*` and `ARROW!` from a known state: a walk over the graph of states, each visited once."""

from __future__ import annotations

from collections import deque
from contextlib import suppress
from functools import partial

from grammars.terms.trees import Node, Unknown, Unresolved, Value, is_ground, make_tuple
from lambda_machine.core.primitives import undecided_pairs
from semantics.logic.clauses import MultiStep
from semantics.logic.cycle_detection import Cycles
from semantics.logic.refocusing import refocusing
from semantics.logic.search.handlers import (
    EQUALITY,
    Clauses,
    accelerated,
    answered,
)
from semantics.logic.search.machine import Args, Conjunction, GoalHandler, Goals, Machine
from semantics.logic.search.visited import Visited
from semantics.logic.session import Answer, Lister, Patience, Undecidable

_MAX_SUCCESSORS = 5000  # a state may have endlessly many, which only the clauses list fairly
_STEPS_IN_A_HURRY = 1000  # for one goal: fewer than would have it paused
_VISITS_BEFORE_WIDENING = 1024  # most runs end sooner, and are walked depth first throughout
_VISITS_BEFORE_DIVING = 2048  # with no answer; a query spends about a second on so many


class Steps(GoalHandler):
    """Calls `ARROW*` or `ARROW!`: by a walk if the state is known, or else by its clauses."""

    def __init__(self, closure: MultiStep, clauses: Clauses) -> None:
        self.closure, self.clauses = closure, clauses

    def run(self, m: Machine, args: Args, rest: Goals) -> Goals:
        count, missing = self.closure.step.inputs, list[Unknown]()
        inputs = tuple([m.resolve(arg, missing) for arg in args[:count]])
        if missing:
            return self.clauses.run(m, args, rest)
        if m.accelerator is not None and self.closure.to_the_end:
            if (
                found := accelerated(m, m.accelerator, self.clauses.relation, inputs + args[count:])
            ) is not None:
                return answered(m, found, rest)
        fixed, start = inputs[: self.closure.fixed], inputs[self.closure.fixed :]
        if m.tracer is None and (shortcut := refocusing(self.closure)) is not None:
            start = shortcut.advance(m.session, fixed, start)
        if m.in_order:  # a walk would not keep the order of the rules
            return self.clauses.run(m, (*fixed, *start, *args[count:]), rest)
        return _Walk(self, fixed, start, m), (make_tuple(*args[count:]),), rest


class _Walk(GoalHandler):
    """Visits one state each time it runs. Its argument is the tuple of the call's outputs.

    Only one branch holds a walk, so its state needs no trail.
    """

    def __init__(self, steps: Steps, fixed: Args, start: Answer, m: Machine) -> None:
        self.steps, self.closure, self.fixed = steps, steps.closure, fixed
        self.pending = deque([start])
        self.cycles = Cycles(m.session)
        self.trace = None if m.tracer is None else m.tracer.walk(self.closure, fixed, start)
        # States are remembered only once there is a choice, so a plain run needs no memory.
        self.seen: Visited | None = None
        if self.trace:
            self._remembered(m).add(start)
        self.patience = Patience(wants_all=True)
        self.visits = 0  # in a query, those since the last answer that was found breadth first
        self.announced = False  # whether the next state has been given as an answer

    def run(self, m: Machine, args: Args, rest: Goals) -> Goals:
        """Take the next state, queue its successors, and fork off an answer if it is one."""
        if self.seen and m.accelerator and m.session.steps >= self.patience.resumes_at:
            hurry = partial(self._hurry, m, args[0])
            if m.accelerator.listing(m.session, self.closure.step, self.patience, hurry):
                return self, args, rest
        if not self.pending:
            if self.trace:
                self.trace.ended(m)
            return None
        is_deep = self._is_deep(m)
        state, again = self.pending[-1 if is_deep else 0], (self, args, rest)
        if not self.closure.to_the_end and not self.announced:
            self.announced = True
            return self._answer(m, state, args, again, is_deep)
        successors = self._successors(m, state)
        self.pending.pop() if is_deep else self.pending.popleft()
        self.visits, self.announced = self.visits + 1, False
        if successors is None:
            outputs = args[0]
            assert type(outputs) is Node
            m.branch([(self.steps.clauses, (*self.fixed, *state, *outputs.args), rest), again])
            return None
        self._add(m, successors[::-1] if is_deep else successors)
        return (
            self._answer(m, state, args, again, is_deep)
            if self.closure.to_the_end and not successors
            else again
        )

    def _hurry(self, m: Machine, outputs: Value, successors_of: Lister) -> bool:
        """Visit the next states by compiled code, up to one that may be an answer, if any does."""
        pending, fixed, add = self.pending, self.fixed, self._remembered(m).add
        to_the_end, is_deep = self.closure.to_the_end, self._is_deep(m)
        last_step = m.session.steps + _STEPS_IN_A_HURRY
        while pending:
            state = pending[-1 if is_deep else 0]
            if not (to_the_end or self.announced) and _may_match(outputs, state):
                break
            successors = successors_of(fixed + state)
            if to_the_end and not successors:
                break
            pending.pop() if is_deep else pending.popleft()
            for successor in reversed(successors) if is_deep else successors:
                if add(successor):
                    pending.append(successor)
            self.visits, self.announced = self.visits + 1, False
            if m.session.steps > last_step:
                m.spend_turn(_STEPS_IN_A_HURRY)
                return True
        return False

    def _is_deep(self, m: Machine) -> bool:
        """Whether the newest state is next, or else the oldest.

        A run goes deep, to reach an end soon. A query goes wide, so that short runs come first.
        After long, both take turns, so that neither an endless path nor a vast front hides an end.
        """
        if m.backwards:
            return (self.visits // _VISITS_BEFORE_DIVING).bit_length() % 2 == 1
        return (self.visits // _VISITS_BEFORE_WIDENING).bit_length() % 2 == 0

    def _successors(self, m: Machine, state: Answer) -> list[Answer] | None:
        """The states one step on. None if they are too many or not fully known."""
        try:
            if self.trace:
                found = self.trace.successors(m, state, _MAX_SUCCESSORS)
            else:
                found = m.session.solve(
                    self.closure.step, self.fixed + state, _MAX_SUCCESSORS
                ).answers
        except Undecidable:
            return None
        for successor in found:
            for value in successor:
                if not is_ground(value):
                    return None
        return found if len(found) < _MAX_SUCCESSORS else None

    def _add(self, m: Machine, successors: list[Answer]) -> None:
        if self.seen is None and len(successors) == 1:
            if not self.cycles.is_closed_by(successors[0]):
                self.pending.append(successors[0])
        else:
            self.pending += filter(self._remembered(m).add, successors)

    def _remembered(self, m: Machine) -> Visited:
        if self.seen is None:
            self.seen = Visited(m.session.sees_names)
        return self.seen

    def _answer(
        self, m: Machine, state: Answer, args: Args, again: Conjunction, is_deep: bool
    ) -> Goals:
        reached = make_tuple(*state)
        if self.trace:
            m.branch([(self.trace.arrival(state), (args[0], reached), again[2]), again])
            return None
        if not _may_match(args[0], state):
            return again
        if m.backwards and not is_deep:
            self.visits = 0
        arrival = EQUALITY, (args[0], reached), again[2]
        if not self.pending:
            return arrival
        m.branch([arrival, again])
        return None


def _may_match(outputs: Value, state: Answer) -> bool:
    with suppress(Unresolved):
        return undecided_pairs(outputs, make_tuple(*state)) is not None
    return True
