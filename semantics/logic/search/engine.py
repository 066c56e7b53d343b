"""The search engine: an iterative solver whose branches all get their turn.

A branch is a version of the store and a list of goals. Going `backwards`, the cheapest branch runs
next, and a branch pays for each choice and for each node that it invents, so small answers come
first. Otherwise the newest runs next. Either way a branch that has run for long must wait for the
others, even in the middle of a function, so no endless one can hide an answer.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from heapq import heappop, heappush
from typing import Any, NamedTuple, TypeAlias

from grammars.terms.trees import Kind, Unknown, Value, has_kind, subvalues, unknowns, walk
from lambda_machine.compiler.runtime import CallCounter
from lambda_machine.core import primitives
from lambda_machine.core.errors import Failure
from lambda_machine.core.sorts import Sort
from lambda_machine.core.values import TRUE
from semantics.logic import labeling
from semantics.logic.clauses import Relation
from semantics.logic.guards import unordered
from semantics.logic.inverses import ALIGNED
from semantics.logic.renaming import Distinct, renamed
from semantics.logic.search import dispatch, floundering
from semantics.logic.search.handlers import (
    Alternatives,
    Args,
    Computation,
    GoalHandler,
    Goals,
    conjunction,
)
from semantics.logic.search.store import Cell, Changes, Store, Suspension, Version, swap
from semantics.logic.search.tabling import Repeats, Table
from semantics.logic.session import Answer, Session, Solved, Undecidable

_FIRST_TURN, _LONGEST_TURN = 256, 2**15  # in goals
_FIRST_ALLOWANCE = 2000  # in steps, for one goal
_STEPS_WHEN_BLOCKED = 50
_COST_OF_NEGATIVE_LITERAL = 8

# Makes the first goal and its arguments, and says what an answer is. It may be asked again.
Start: TypeAlias = Callable[["Search"], tuple[GoalHandler, Args, Args]]


class _Branch(NamedTuple):
    cost: int
    age: int
    version: Version
    changes: Changes  # to be redone on top of the version
    goals: Goals
    turns: int


class _Paused(Exception):
    """One goal has run for so long that the other branches go first."""


class _Hot(Exception):
    """The work so far would have paid for compiling, so it starts again with compiled code."""


class Search(Store):
    """`complete` says, once it is `done`, whether every branch was followed to its end."""

    def __init__(
        self,
        session: Session,
        start: Start,
        backwards: bool = False,
        tracer: Any = None,
        is_nested: bool = False,
    ) -> None:
        self.session, self.start, self.tracer = session, start, tracer
        self.backwards, self.is_nested = backwards, is_nested
        self.accelerator: Any = session.accelerator if tracer is None else None
        self._is_cold = (
            self.accelerator is not None and session.steps < self.accelerator.compiles_after
        )
        self.distinct = Distinct(self._is_spelt)
        self.is_repetitive = False  # whether tables would save it much, where it may not use them
        self.in_order = False  # rule by rule, however long one takes, as a guard needs
        self.done = False
        self.obstacle: str | None = None  # why a branch had to be given up
        self.blocker: Unknown | None = None
        self.last_result: Value = None
        self._begin()

    def _is_spelt(self) -> bool:
        """Where the names are made up, one spelling of an answer stands for all."""
        return not (self.backwards and self.has_invented) and self.session.sees_names

    @property
    def complete(self) -> bool:
        return self.done and self.obstacle is None

    def _begin(self) -> None:
        Store.__init__(self)
        self.tables: dict[tuple[Relation, Hashable], Table] = {}
        self.proving: dict[tuple[Relation, Hashable], Cell] = {}  # in order: true until a call ends
        self.calls: dict[Relation, CallCounter] = {}
        self.protected: dict[Unknown, Unknown] = {}  # a copy -> the outer search's unknown
        self._stack: list[_Branch] = []
        self._heap: list[_Branch] = []
        self.cost = self.forks = self._turns = 0
        self._is_choosing = False
        self._watched = self._since = self._left = _FIRST_TURN
        self._answer: Answer | None = None
        site, args, self.template = self.start(self)
        self._goals: Goals = site, args, (_FINISH, self.template, None)

    def next(self, steps: int | None = None) -> Answer | None:
        """The next new answer. None if the search is `done`, or has used up these steps."""
        session = self.session
        if not self.is_nested:
            session.on_check = self._pause_if_hogging
        until = None if steps is None else session.steps + steps
        try:
            while not self.done and (until is None or session.steps < until):
                self._run()
                if self._answer is not None:
                    answer, self._answer = self._answer, None
                    self.done = self.done or not (self._stack or self._heap)
                    return answer
            return None
        finally:
            if not self.is_nested:
                session.on_check = None

    def _run(self) -> None:
        """One turn of one branch."""
        session, goals, self._goals = self.session, self._goals, None
        if goals is None and (goals := self._resume()) is None:
            return
        woken, length = self.woken, 0
        try:
            while self._left:
                self._left -= 1
                length = len(self.trail)
                session.fuel -= 1
                if session.fuel < 0:
                    session.check()
                if (goals := goals[0].run(self, goals[1], goals[2])) is None:
                    return
                if woken:
                    goals = conjunction(woken, goals)
                    woken.clear()
            self.prune_waiting()
            if self.in_order:
                self._goals, self._left = goals, _LONGEST_TURN
                self.mark()
            else:
                self._give_way(goals, 1)
        except Failure as failure:
            self.note(failure)
        except Undecidable as obstacle:
            self.give_up(str(obstacle))
        except _Paused:
            if self.is_nested:
                raise
            self.undo(length)
            self._give_way(goals, 2)
        except _Hot:
            if self.is_nested:
                raise
            self._begin()
        except Repeats as repeats:
            session.tabled.add(repeats.relation)
            self._begin()
        finally:
            woken.clear()

    def _resume(self) -> Goals:
        if not (self._stack or self._heap):
            self.done = True
            return None
        branch = self._stack.pop() if self._stack else heappop(self._heap)
        self.restore(branch.version)
        swap(branch.changes)
        self.trail += branch.changes
        self.cost, self._turns = branch.cost, branch.turns
        self._left = min(_FIRST_TURN << branch.turns, _LONGEST_TURN)
        self._watched = -1
        return branch.goals

    def _give_way(self, goals: Goals, penalty: int) -> None:
        while self._stack:
            heappush(self._heap, self._stack.pop()._replace(age=self._age()))
        self._turns += 1
        self.schedule(self.mark(), goals, self.cost + penalty)

    def _pause_if_hogging(self) -> None:
        if self._is_cold and self.session.steps > self.accelerator.compiles_after:
            self._is_cold = False
            if self.distinct.is_empty and not self.session.is_accelerating:
                raise _Hot
        if self._watched != self._left:
            self._watched, self._since = self._left, self.session.steps
        elif self._is_choosing or self._stack or self._heap:
            if self.session.steps - self._since > _FIRST_ALLOWANCE << min(self._turns, 40):
                raise _Paused

    def _age(self) -> int:
        self.forks += 1
        return self.forks

    def note(self, failure: Failure) -> None:
        self.session.note(failure)
        self.session.last_failure = failure

    def give_up(self, obstacle: str) -> None:
        self.obstacle = self.obstacle or obstacle

    def schedule(self, version: Version, goals: Goals, cost: int) -> None:
        heappush(self._heap, _Branch(cost, self._age(), version, [], goals, self._turns))

    def postpone(self, branches: Sequence[Goals], extra_cost: int) -> None:
        for goals in branches:
            self.schedule(self.mark(), goals, self.cost + extra_cost)

    def fork(self) -> None:
        """End a branch that has handed its goals on, and so has not failed."""
        self.forks += 1

    def branch(self, branches: Sequence[Goals]) -> None:
        self._spawn([([], goals, -1) for goals in branches])

    def _spawn(self, survivors: list[tuple[Changes, Goals, int]]) -> None:
        version = self.mark()
        for changes, goals, grown in survivors if self.backwards else reversed(survivors):
            cost = self.cost + (1 + grown) * self.backwards
            branch = _Branch(cost, self._age(), version, changes, goals, self._turns)
            heappush(self._heap, branch) if self.backwards else self._stack.append(branch)

    def choose(self, options: Sequence[tuple[Callable[..., Goals], Any]], rest: Goals) -> Goals:
        """Take the first step of each option. If just one survives it, there is no fork."""
        trail, woken = self.trail, self.woken
        survivors: list[tuple[Changes, Goals, int]] = []
        base, last = len(trail), options[-1] if options else None
        self._is_choosing = True
        try:
            for option in options:
                self.grown = 0
                try:
                    goals = option[0](self, option[1], rest)
                except Failure as failure:
                    self.note(failure)
                    goals = None
                except Undecidable as obstacle:
                    self.give_up(str(obstacle))
                    goals = None
                if goals is None:
                    if len(trail) > base:
                        self.undo(base)
                elif option is last and not survivors:
                    return goals
                else:
                    changes = trail[base:]
                    del trail[base:]
                    swap(changes)
                    survivors.append(
                        (changes, conjunction(woken, goals) if woken else goals, self.grown)
                    )
                woken.clear()
        except _Paused:
            if self.is_nested:
                raise
            self.undo(base)
            self._turns += 1
            return self.branch([(_ATTEMPT, option, rest) for option in options])
        finally:
            self._is_choosing = False
        if len(survivors) != 1:
            return self._spawn(survivors) if survivors else None
        swap(survivors[0][0])
        trail += survivors[0][0]
        return survivors[0][1]

    def attributed(self, site: GoalHandler) -> GoalHandler:
        """The site, remembering for a tracer which premise it is running for."""
        return site if self.tracer is None else self.tracer.attributed(site)

    def delay_test(self, value: Value, sort: Sort) -> None:
        self.woken.append((self.attributed(Computation(primitives.is_of(sort))), (value, TRUE)))

    def delay_equality(self, left: Value, right: Value, blocker: Unknown) -> None:
        self.woken.append((self.attributed(Computation(ALIGNED)), (left, right, right)))

    def is_rigid(self, unknown: Unknown) -> bool:
        return unknown in self.protected or any([walk(v) is unknown for v in self.template])

    def is_answered(self) -> bool:
        """Whether this branch can only prove again an answer that is already known."""
        if self.tables or self.distinct.is_empty or unknowns(*self.template):
            return False
        return self.distinct.has(self.template)

    def protect(self, inputs: Sequence[Value]) -> Args:
        """Copies of an outer search's values. A branch that binds one of their unknowns ends."""
        renaming: dict[Unknown, Value] = {}
        copies = renamed(inputs, renaming)
        for original, copy in renaming.items():
            self.protected[copy] = original
            # Of two unknowns, the one with fewer watchers is bound: this must never be it.
            copy.watchers = Cell((Suspension(_TRESPASS, (original,)), 0, None, 2**60))
        return copies

    def finish(self, again: Goals) -> Goals:
        if self.waiting.ref is not None and self.has_waiting_goals():
            return floundering.force(self, again)
        if self.backwards and (token := labeling.unwritten(self.template, self.template)):
            return Alternatives(labeling.spellings(token), again), (), again
        if self.backwards and again[0] is _FINISH and has_negative_literal(self.template):
            return self.postpone([(_FINISH_LATE, *again[1:])], _COST_OF_NEGATIVE_LITERAL)
        answer = renamed(self.template, dict(self.protected))
        if self.distinct.add(answer):
            self._answer = answer
            if self.tracer is not None:
                self.tracer.proved(self, answer)
            if not self.template:  # there is only one answer to a question with no unknowns
                self.done, self.obstacle = True, None
        return None


class _Finish(GoalHandler):
    def run(self, m: Search, args: Args, rest: Goals) -> Goals:
        return m.finish((self, args, rest))


class _Attempt(GoalHandler):
    def run(self, m: Search, args: Args, rest: Goals) -> Goals:
        return args[0](m, args[1], rest)


class _Trespass(GoalHandler):
    def run(self, m: Search, args: Args, rest: Goals) -> Goals:
        m.blocker = m.blocker or args[0]


_FINISH, _FINISH_LATE, _ATTEMPT, _TRESPASS = _Finish(), _Finish(), _Attempt(), _Trespass()


def has_negative_literal(values: Sequence[Value]) -> bool:
    """No program text has one, so an answer without is more useful than one of the same size."""
    return any(
        has_kind(node, Kind.SYNTAX)
        and any(type(a := walk(arg)) is int and a < 0 for arg in node.args)
        for node in subvalues(*values, limit=200)
    )


def calling(relation: Relation, args: Sequence[Value], template: Sequence[Value]) -> Start:
    """Starts from one call. The search works on copies of the unknowns."""

    def start(m: Search) -> tuple[GoalHandler, Args, Args]:
        values = renamed([*args, *template])
        m.session.start_from(relation)
        return m.attributed(dispatch.entry(relation)), values[: len(args)], values[len(args) :]

    return start


def with_inputs(relation: Relation, inputs: Sequence[Value]) -> Start:
    """Starts from one call, whose answers are its outputs."""

    def start(m: Search) -> tuple[GoalHandler, Args, Args]:
        outputs = tuple([Unknown() for _ in range(relation.arity - len(inputs))])
        if not m.is_nested:
            m.session.start_from(relation)
        return m.attributed(dispatch.entry(relation)), m.protect(inputs) + outputs, outputs

    return start


def drain(search: Search, limit: int | None) -> Solved:
    answers: list[Answer] = []
    # What depends on an outer unknown is put off, and not looked for at length.
    steps = _STEPS_WHEN_BLOCKED if search.protected else None
    while len(answers) != limit and not search.done:
        if (answer := search.next(steps)) is not None:
            answers.append(answer)
        elif search.blocker is not None:
            break
    if len(answers) != limit and search.obstacle is not None:
        raise Undecidable(search.obstacle)
    return Solved(answers, search.blocker)


def solve(
    session: Session, relation: Relation, inputs: Sequence[Value], limit: int | None
) -> Solved:
    search = Search(session, with_inputs(relation, inputs), is_nested=True)
    return _first_in_order(search, relation, inputs) if relation.is_guard else drain(search, limit)


def _first_in_order(search: Search, guard: Relation, inputs: Sequence[Value]) -> Solved:
    """Tables would change the order. If they would save work, a search with them runs alongside,
    and settles the matter if it shows that there is no second solution.
    """
    search.in_order = True
    steps = _STEPS_WHEN_BLOCKED if search.protected else _LONGEST_TURN
    answer, tabled, found = None, None, list[Answer]()
    while answer is None and not search.done and search.blocker is None:
        answer = search.next(steps)
        if answer is None and search.is_repetitive and len(found) < 2:
            start = with_inputs(unordered(guard), inputs)
            tabled = tabled or Search(search.session, start, is_nested=True)
            if (other := tabled.next(_LONGEST_TURN)) is not None:
                found.append(other)
            if tabled.complete and len(found) < 2:
                return Solved(found, tabled.blocker)
    if search.obstacle is not None:  # a branch that was given up may have had an earlier solution
        raise Undecidable(search.obstacle)
    return Solved([] if answer is None else [answer], search.blocker)
