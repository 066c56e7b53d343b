"""What the functions of direct calls (`direct.py`) need while they run."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from grammars.terms.trees import Unknown, Value, is_ground
from semantics.logic.clauses import Clause, instantiate
from semantics.logic.search.handlers import Once
from semantics.logic.search.machine import Args, GoalHandler, Goals, Machine

Outcome: TypeAlias = bool | None  # all goals have run; it has stopped; or a goal has failed
Rule: TypeAlias = Callable[[Machine, "Run", Args], Outcome]
Probe: TypeAlias = Callable[[Machine, Args], object]  # None if a rule fails at its first tests

_REPEATS_IN_A_RUN = 32  # few, so that a circle is soon noticed; each run costs about ten calls
_CHECKS_IN_A_RUN = 16  # of the budget; whoever steps the search gets it back after so many


class Site(NamedTuple):
    """Where a rule may stop: before the `goal` of this index, when it has these variables."""

    clause: Clause
    handlers: Sequence[GoalHandler]
    goal: int
    variables: tuple[str, ...]


class Run(GoalHandler):
    """The direct calls beneath one goal of the search.

    As a handler it stands for the goals that will be left, which are not known until it stops.
    So a goal that forks can hand them to its branches, and nothing is built if none does.
    """

    def __init__(self, m: Machine) -> None:
        self.m, self.waiting = m, m.waiting.ref
        self.repeats = 0 if m.in_order or m.session.tabled else _REPEATS_IN_A_RUN
        self.checks = _CHECKS_IN_A_RUN
        self.rest: Goals = self, (), None
        self.after: Goals = self.rest  # what the branch goes on with, once it has stopped
        self.left: list[tuple[GoalHandler, Args]] = []  # innermost first
        self.goals: Goals = None  # those, and then the caller's

    def run(self, m: Machine, args: Args, rest: Goals) -> Goals:
        return self.goals

    def must_stop(self) -> bool:
        """Asked when the fuel is spent, or a goal has been woken."""
        m, self.checks = self.m, self.checks - 1
        if m.woken or m.has_other_branches or self.checks < 0:
            return True
        m.session.check()
        return False

    def goal(self, handler: GoalHandler, args: Args) -> Outcome:
        """Run a goal as search does."""
        m = self.m
        forks = m.forks
        after = handler.run(m, args, self.rest)
        if after is self.rest and m.forks == forks and m.waiting.ref is self.waiting:
            return True
        self.after = after
        return False

    def sole(self, probes: Sequence[Probe], args: Args) -> int | None:
        """The only rule that passes its first tests, or the last if no other does."""
        found = None
        for index, probe in enumerate(probes):
            if (found is None and probe is probes[-1]) or self.m.may_hold(probe, args):
                if found is not None:
                    return None
                found = index
        return found

    def leave(self, site: Site, values: Args, call: Args = ()) -> bool:
        """Add a rule's remaining goals. `call` has the arguments of the one that has stopped."""
        clause, handlers, index, names = site
        left = self.left
        if call and all(map(is_ground, call)) and not (left and type(left[-1][0]) is Once):
            left.append((Once(self.waiting), ()))
        if index < len(handlers):
            variables = {name: Unknown(sort) for name, sort in clause.sorts.items()}
            known: dict[str, Value] = {**variables, **dict(zip(names, values, strict=True))}
            for goal, handler in zip(clause.body[index:], handlers[index:], strict=True):
                left.append((handler, tuple([instantiate(arg, known) for arg in goal.args])))
        return False
