"""`ARROW*` and `ARROW!` from a known state: a walk over the graph of states, each visited once."""

from __future__ import annotations

from collections import deque
from collections.abc import Hashable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from grammars.terms.trees import Unknown, Unresolved, is_ground, make_tuple
from lambda_machine.core.primitives import undecided_pairs
from lambda_machine.core.values import Spelt
from semantics.logic.clauses import MultiStep
from semantics.logic.cycle_detection import Cycles
from semantics.logic.refocusing import refocusing
from semantics.logic.search.handlers import (
    EQUALITY,
    Args,
    Clauses,
    GoalHandler,
    Goals,
    accelerated,
    unifying,
)
from semantics.logic.session import Answer, Undecidable

if TYPE_CHECKING:
    from semantics.logic.search.engine import Search

_MAX_SUCCESSORS = 5000


class Steps(GoalHandler):
    def __init__(self, closure: MultiStep, clauses: Clauses) -> None:
        self.closure, self.clauses = closure, clauses

    def run(self, m: Search, args: Args, rest: Goals) -> Goals:
        count, missing = self.closure.step.inputs, list[Unknown]()
        inputs = tuple([m.resolve(arg, missing) for arg in args[:count]])
        if missing:
            return self.clauses.run(m, args, rest)
        if m.accelerator is not None and self.closure.to_the_end:
            if (found := accelerated(m, self.clauses.relation, inputs + args[count:])) is not None:
                return unifying(m, found[0], rest) if found else None
        fixed, start = inputs[: self.closure.fixed], inputs[self.closure.fixed :]
        if m.tracer is None and (shortcut := refocusing(self.closure)) is not None:
            start = shortcut.advance(m.session, fixed, start)
        if m.in_order:  # a walk would not keep the order of the rules
            return self.clauses.run(m, (*fixed, *start, *args[count:]), rest)
        return _Walk(self, fixed, start, m), (make_tuple(*args[count:]),), rest


class _Walk(GoalHandler):
    """Only one branch holds a walk, so its state needs no trail."""

    def __init__(self, steps: Steps, fixed: Args, start: Answer, m: Search) -> None:
        self.steps, self.closure, self.fixed = steps, steps.closure, fixed
        self.pending = deque([start])
        self.cycles = Cycles(m.session)
        self.trace: Any = m.tracer and m.tracer.walk(self.closure, fixed, start)
        # States are remembered only once there is a choice, so a plain run needs no memory.
        self.seen: set[Hashable] | None = None
        self.is_spelt = False
        if self.trace:
            self._remember(m, start)
        self.visits = 0
        self.announced = False  # whether the next state has been given as an answer

    def run(self, m: Search, args: Args, rest: Goals) -> Goals:
        if not self.pending:
            if self.trace:
                self.trace.ended(m)
            return None
        # Deep, to reach an end soon, but at times wide, so that an endless path hides no other.
        is_deep = self.visits < 1024 or self.visits.bit_length() % 2 == 0
        state, again = self.pending[-1 if is_deep else 0], (self, args, rest)
        if not self.closure.to_the_end and not self.announced:
            self.announced = True
            return self._answer(m, state, args, again)
        successors = self._successors(m, state)
        self.pending.pop() if is_deep else self.pending.popleft()
        self.visits, self.announced = self.visits + 1, False
        if successors is None:
            return m.branch(
                [(self.steps.clauses, (*self.fixed, *state, *args[0].args), rest), again]
            )
        self._add(m, successors)
        return (
            self._answer(m, state, args, again)
            if self.closure.to_the_end and not successors
            else again
        )

    def _successors(self, m: Search, state: Answer) -> list[Answer] | None:
        """None if they are too many or not fully known, and must be left to the clauses."""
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

    def _add(self, m: Search, successors: list[Answer]) -> None:
        if self.seen is None and len(successors) == 1:
            if not self.cycles.is_closed_by(successors[0]):
                self.pending.append(successors[0])
        else:
            self.pending += [state for state in reversed(successors) if self._remember(m, state)]

    def _remember(self, m: Search, state: Answer) -> bool:
        """Whether the state is new."""
        if self.seen is None:
            self.seen, self.is_spelt = set(), m.session.sees_names
        known, whole = len(self.seen), make_tuple(*state)
        self.seen.add(Spelt(whole) if self.is_spelt else whole)
        return len(self.seen) > known

    def _answer(self, m: Search, state: Answer, args: Args, again: Goals) -> Goals:
        reached = make_tuple(*state)
        if self.trace:
            return m.branch([(self.trace.arrival(state), (args[0], reached), again[2]), again])
        with suppress(Unresolved):
            if undecided_pairs(args[0], reached) is None:
                return again
        arrival = EQUALITY, (args[0], reached), again[2]
        return m.branch([arrival, again]) if self.pending else arrival
