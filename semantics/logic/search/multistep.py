"""`ARROW*` and `ARROW!` from a known state: a walk over the graph of states, each visited once."""

from __future__ import annotations

from collections import deque
from collections.abc import Hashable
from contextlib import suppress

from grammars.terms.trees import Node, Unknown, Unresolved, is_ground, make_tuple
from lambda_machine.core.primitives import undecided_pairs
from lambda_machine.core.values import Spelt
from semantics.logic.clauses import MultiStep
from semantics.logic.cycle_detection import Cycles
from semantics.logic.refocusing import refocusing
from semantics.logic.search.handlers import (
    EQUALITY,
    Clauses,
    accelerated,
    unifying,
)
from semantics.logic.search.machine import Args, Conjunction, GoalHandler, Goals, Machine
from semantics.logic.session import Answer, Undecidable

_MAX_SUCCESSORS = 5000  # a state may have endlessly many, which only the clauses list fairly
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
                return unifying(m, found[0], rest) if found else None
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
        self.seen: set[Hashable] | None = None
        self.is_spelt = False
        if self.trace:
            self._remember(m, start)
        self.visits = 0  # in a query, those since the last answer that was found breadth first
        self.announced = False  # whether the next state has been given as an answer

    def run(self, m: Machine, args: Args, rest: Goals) -> Goals:
        """Take the next state, queue its successors, and fork off an answer if it is one."""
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
            self.pending += [state for state in successors if self._remember(m, state)]

    def _remember(self, m: Machine, state: Answer) -> bool:
        """Whether the state is new."""
        if self.seen is None:
            self.seen, self.is_spelt = set(), m.session.sees_names
        known, whole = len(self.seen), make_tuple(*state)
        self.seen.add(Spelt(whole) if self.is_spelt else whole)
        return len(self.seen) > known

    def _answer(
        self, m: Machine, state: Answer, args: Args, again: Conjunction, is_deep: bool
    ) -> Goals:
        reached = make_tuple(*state)
        if self.trace:
            m.branch([(self.trace.arrival(state), (args[0], reached), again[2]), again])
            return None
        with suppress(Unresolved):
            if undecided_pairs(args[0], reached) is None:
                return again
        if m.backwards and not is_deep:
            self.visits = 0
        arrival = EQUALITY, (args[0], reached), again[2]
        if not self.pending:
            return arrival
        m.branch([arrival, again])
        return None
