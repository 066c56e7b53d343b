"""The state of one search, and what a goal may do to it: bind, wait, fork, or give up.

Handlers are written against `Machine`. The loop that runs them is in `engine.py`.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from heapq import heappush
from typing import Generic, NamedTuple, Protocol, TypeAlias, TypeVar

from grammars.terms.trees import Unknown, Value, walk
from lambda_machine.compiler.runtime import CallCounter
from lambda_machine.core.errors import Failure
from semantics.logic.clauses import Clause, MultiStep, Relation
from semantics.logic.renaming import Distinct, has_unknown, renamed
from semantics.logic.search import costs
from semantics.logic.search.store import Cell, Changes, Store, Suspension, Version, swap
from semantics.logic.session import Answer, Patience, Session, Undecidable
from semantics.logic.spelling.doubts import SpellingDoubts

# In goals. A turn doubles each time, so that a long run seldom pays for a change of branch.
FIRST_TURN, LONGEST_TURN = 256, 2**15
_COUNTLESS = 2**60  # more watchers than any unknown really has

T = TypeVar("T")
Args: TypeAlias = tuple[Value, ...]
Conjunction: TypeAlias = tuple["GoalHandler", Args, "Goals"]  # a goal, and those after it
Goals: TypeAlias = Conjunction | None
ClauseCode: TypeAlias = Callable[["Machine", Args, Goals], Goals]  # runs a clause as a handler does


class Urgency(IntEnum):
    """The order in which a query forces the goals that wait."""

    NEEDED = 0  # it has few ways on, and rules wait for its result
    GUIDED = 1  # it builds a term, and knows something of the result
    BLIND = 2  # it would list all terms
    AUXILIARY = 3  # it would list environments or the like, which other goals usually give
    PROMISED = 4  # another goal that waits will give it an input


class GoalHandler:
    """Runs one kind of goal."""

    @property
    def inner(self) -> GoalHandler:
        """The handler that does the work, if this one only watches it."""
        return self

    def is_worth_forcing(self, args: Args) -> bool:
        """Whether its result is one that rules wait for, so that it goes before any guess."""
        return False

    def results(self, args: Args) -> Args:
        """What it will give once it is forced, so that other goals had better wait for that."""
        return args[-1:] if self.is_worth_forcing(args) else ()

    def urgency(self, args: Args, givers: Mapping[Unknown, GoalHandler]) -> Urgency:
        """When a query forces it. `givers` has the goals that wait, by their `results`."""
        inputs = [value for value in map(walk, args[:-1]) if type(value) is Unknown]
        return Urgency.PROMISED if any(map(givers.get, inputs)) else Urgency.NEEDED

    def is_disequality(self, args: Args) -> bool:
        return False

    def run(self, m: Machine, args: Args, rest: Goals) -> Goals:
        """The goals that remain, or None if the branch has failed or has handed its goals on."""
        raise NotImplementedError

    def force(self, m: Machine, args: Args, rest: Goals) -> Goals:
        """Go on without what it was waiting for."""
        raise NotImplementedError

    def deferred(self, m: Machine, args: Args) -> Unknown:
        """Leave the goal for the search to run next, and return its result to come."""
        result = Unknown()
        m.woken.append((self, (*args, result)))
        return result


def conjunction(tasks: Sequence[tuple[GoalHandler, Args]], rest: Conjunction) -> Conjunction:
    for handler, args in reversed(tasks):
        rest = handler, args, rest
    return rest


@dataclass(eq=False)
class Caller:
    """A branch that has made a tabled call, and goes on once for each of its answers."""

    version: Version
    cost: float
    args: Args
    rest: Goals


@dataclass(eq=False)
class Table:
    """The answers found so far for one call. Later calls read them, and wait for more, so that
    left recursion ends.
    """

    distinct: Distinct
    answers: list[Answer] = field(default_factory=list)
    callers: list[Caller] = field(default_factory=list)


class WalkObserver(Protocol):
    """A tracer's part in one walk over the states of `ARROW*` or `ARROW!`."""

    def successors(self, m: Machine, state: Answer, limit: int) -> list[Answer]: ...

    def arrival(self, state: Answer) -> GoalHandler:
        """The handler that unifies the walk's outputs with this state."""

    def ended(self, m: Machine) -> None: ...


class Observer(Protocol):
    """What a search tells its tracer, and asks of it."""

    unfolds: bool  # whether functions run by their clauses

    def attributed(self, handler: GoalHandler) -> GoalHandler: ...

    def candidates(
        self, relation: Relation, handlers: Mapping[Clause, Sequence[GoalHandler]]
    ) -> list[ClauseCode]: ...

    def walk(self, closure: MultiStep, fixed: Args, start: Answer) -> WalkObserver: ...

    def called(self, m: Machine, table: Table, caller: Caller) -> None:
        """A caller has joined a table. If it is the first, the call's own search starts next."""

    def recorded(self, m: Machine, table: Table) -> None:
        """The running branch has added an answer to a table."""

    def delivered(self, m: Machine, table: Table, caller: Caller, index: int) -> None:
        """A caller goes on with the table's answer of this index."""

    def proved(self, m: Machine, answer: Answer) -> None: ...


class _Branch(NamedTuple):
    """A branch that waits for its turn. They compare by cost, and then by age."""

    cost: float
    age: int
    version: Version
    changes: Changes  # to be redone on top of the version
    goals: Goals
    turns: int  # how often it has had to give way
    depth: int  # how many choices it has come through


class Paused(Exception):
    """One goal has run for so long that the other branches go first."""


class Machine(Store[GoalHandler]):
    """A store, the branches that wait to use it, and the tables and answers that they share."""

    _left: int  # the goals that remain of the running branch's turn
    template: Args  # the values that make up an answer

    def __init__(
        self, session: Session, backwards: bool, tracer: Observer | None, is_nested: bool
    ) -> None:
        """The subclass calls `_clear` before each start."""
        self.session, self.tracer = session, tracer
        self.backwards, self.is_nested = backwards, is_nested
        self.accelerator = session.accelerator if tracer is None else None
        self.patience = Patience(wants_all=not (backwards or is_nested))
        self.distinct = Distinct(self._is_spelt)
        self.is_repetitive = False  # whether tables would save it much, where it may not use them
        self.doubts: SpellingDoubts = SpellingDoubts(lambda: session.sees_names, backwards)
        self.in_order = False  # rule by rule, however long one takes, as a guard needs
        self.on_call: Callable[[Relation, Args], None] | None = None  # is told of each call
        self.is_unguided = False  # whether arithmetic has waited, or more than names were guessed
        self.done = False
        self.obstacle: str | None = None  # why a branch had to be given up
        self.blocker: Unknown | None = None  # an outer unknown on which further answers depend
        self.last_result: Value | None = None  # of a function, for a tracer to report

    def _clear(self) -> None:
        Store.__init__(self)
        self.tables: dict[tuple[Relation, Hashable], Table] = {}
        # In order: whether each call is still being proved.
        self.proving: dict[tuple[Relation, Hashable], Cell[bool]] = {}
        self.calls: dict[Relation, CallCounter] = {}
        # The calls in a row that had unknowns in their inputs, and no answer from compiled code.
        self.unanswered: dict[Relation, int] = {}
        # By address: the terms that `summaries.py` has tried, and the answers that it has found.
        self.summarized: dict[int, Value] = {}
        self.summaries: dict[Relation, dict[int, Answer]] = {}
        self.protected: dict[Unknown, Unknown] = {}  # a copy -> the outer search's unknown
        self._stack: list[_Branch] = []
        self._heap: list[_Branch] = []
        self.cost, self.forks, self.turns = 0.0, 0, 0
        self.depth = 0
        self._is_choosing = False
        self._answer: Answer | None = None

    @property
    def is_inventing(self) -> bool:
        """Whether it is a query that builds terms for its unknowns."""
        return self.backwards and self.has_invented

    def _is_spelt(self) -> bool:
        """Where the names are made up, one spelling of an answer stands for all."""
        return not (self.backwards and self.has_made_up_names) and self.session.sees_names

    def _age(self) -> int:
        self.forks += 1
        return self.forks

    def note(self, failure: Failure) -> None:
        self.session.note(failure)
        self.session.last_failure = failure

    def give_up(self, obstacle: str) -> None:
        self.obstacle = self.obstacle or obstacle

    def schedule(self, version: Version, goals: Goals, cost: float) -> None:
        heappush(self._heap, _Branch(cost, self._age(), version, [], goals, self.turns, self.depth))

    def postpone(self, branches: Sequence[Goals], extra_cost: float) -> None:
        for goals in branches:
            self.schedule(self.mark(), goals, self.cost + extra_cost)

    @property
    def has_other_branches(self) -> bool:
        return bool(self._stack or self._heap)

    def spend_turn(self, goals: int) -> None:
        """The running goal has done the work of so many."""
        self._left = max(0, self._left - goals)

    def may_hold(self, first_step: Callable[[Machine, Args], object], args: Args) -> bool:
        """False only if a step fails. It is undone, and one that takes long is not waited for."""
        base, self._is_choosing = len(self.trail), True
        try:
            return first_step(self, args) is not None
        except Failure as failure:
            self.note(failure)
            return False
        except (Undecidable, Paused) as stop:
            if self.is_nested and isinstance(stop, Paused):
                raise
            return True
        finally:
            self.undo(base)
            self.woken.clear()
            self._is_choosing = False

    def fork(self) -> None:
        """End a branch that has handed its goals on, and so has not failed."""
        self.forks += 1

    def branch(self, branches: Sequence[Goals]) -> None:
        self._spawn([([], goals, 0) for goals in branches])

    def _spawn(self, survivors: list[tuple[Changes, Goals, float]]) -> None:
        version = self.mark()
        for changes, goals, price in survivors if self.backwards else reversed(survivors):
            cost = self.cost + price if self.backwards else self.cost
            branch = _Branch(cost, self._age(), version, changes, goals, self.turns, self.depth + 1)
            if self.backwards:
                heappush(self._heap, branch)
            else:
                self._stack.append(branch)

    def choose(
        self, options: Sequence[tuple[Callable[[Machine, T, Goals], Goals], T]], rest: Goals
    ) -> Goals:
        """Take the first step of each option. If just one survives it, there is no fork."""
        trail, woken = self.trail, self.woken
        survivors: list[tuple[Changes, Goals, float]] = []
        base, last = len(trail), options[-1] if options else None
        self._is_choosing = True
        try:
            for option in options:
                self.price = costs.CHOICE if self.has_invented else costs.STEP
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
                elif (
                    option is last
                    and not survivors
                    and not (self.price > costs.STEP and self.backwards)
                ):
                    return goals
                else:
                    changes = trail[base:]
                    del trail[base:]
                    swap(changes)
                    survivors.append(
                        (changes, conjunction(woken, goals) if woken else goals, self.price)
                    )
                woken.clear()
        except Paused:
            if self.is_nested:
                raise
            self.undo(base)
            self.turns += 1
            self.branch([(_Attempt(*option), (), rest) for option in options])
            return None
        finally:
            self._is_choosing = False
        if len(survivors) != 1 or (survivors[0][2] > costs.STEP and self.backwards):
            if survivors:
                self._spawn(survivors)
            return None
        swap(survivors[0][0])
        trail += survivors[0][0]
        return survivors[0][1]

    def attributed(self, handler: GoalHandler) -> GoalHandler:
        """The handler, remembering for a tracer which premise it is running for."""
        return handler if self.tracer is None else self.tracer.attributed(handler)

    def is_rigid(self, unknown: Unknown) -> bool:
        return unknown in self.protected or any([walk(v) is unknown for v in self.template])

    def is_answered(self) -> bool:
        """Whether this branch can only prove again an answer that is already known."""
        if self.tables or self.distinct.is_empty or has_unknown(self.template):
            return False
        return self.distinct.has(self.template)

    def protect(self, inputs: Sequence[Value]) -> Args:
        """Copies of an outer search's values. A branch that binds one of their unknowns ends."""
        renaming: dict[Unknown, Value] = {}
        copies = renamed(inputs, renaming)
        for original, copy in renaming.items():
            assert type(copy) is Unknown
            self.protected[copy] = original
            # Of two unknowns, the one with fewer watchers is bound: this must never be it.
            copy.watchers = Cell((Suspension(_Trespass(original), ()), 0, None, _COUNTLESS))
        return copies

    def give_answer(self) -> None:
        """The running branch has no goals left. Its answer is the next, if it is new."""
        answer = renamed(self.template, dict(self.protected))
        if self.distinct.add(answer):
            self._answer = answer
            if self.tracer is not None:
                self.tracer.proved(self, answer)
            if not self.template:  # there is only one answer to a question with no unknowns
                self.done, self.obstacle, self.doubts.reason = True, None, None


class _Attempt(GoalHandler, Generic[T]):
    """One option of a choice that was paused, as a goal of its own."""

    def __init__(self, action: Callable[[Machine, T, Goals], Goals], operand: T) -> None:
        self.action, self.operand = action, operand

    def run(self, m: Machine, args: Args, rest: Goals) -> Goals:
        return self.action(m, self.operand, rest)


class _Trespass(GoalHandler):
    """Wakes when a branch binds the copy of an outer search's unknown, and ends that branch."""

    def __init__(self, original: Unknown) -> None:
        self.original = original

    def run(self, m: Machine, args: Args, rest: Goals) -> Goals:
        m.blocker = m.blocker or self.original
        return None
