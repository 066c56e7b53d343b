"""The search engine: an iterative solver whose branches all get their turn.

Data. A branch is a version of the store (`store.py`) and a linked list of goals, each a handler
with its arguments (`machine.py`). One branch runs, and the others wait on a stack or in a heap.
Going `backwards`, the cheapest runs next, and a branch pays for its choices and for the nodes that
it invents (`costs.py`), so small answers come first. Otherwise the newest runs next.

Invariants.
- The answers still to come are those of the running branch, of the branches that wait, and of the
  callers that wait on a table. A branch ends only if it fails, answers, hands its goals on, could
  only repeat an answer, or records an `obstacle` or a `blocker`. So a search that is done with
  neither has given them all.
- A branch that has run or chosen for long waits for the others and pays for it, even in the
  middle of a function. So no endless branch hides an answer. Only a guard's search is exempt.
- No branch gives an answer while one of its goals waits (`floundering.py`).
- A nested search never binds an unknown of the search around it.

Shortcuts, and why they change no answer.
- Clauses are indexed by one argument. Those left out have a head that cannot match it.
- A choice runs the first goals of each option at once, and does not fork if one option survives.
  The others have failed, as they would have done in branches of their own.
- Going backwards, a call that would have to build its term waits for the goals that need not, and
  then such calls take turns (`floundering.py`). The order of goals changes no answer.
- A call with no unknowns is proved once, and a branch whose answer is known already guesses no
  further. Answers are a set, and either could only repeat one.
- A function with known inputs runs on the lambda machine, and a relation as compiled code. Both
  give the one answer that the clauses have, or else decline, and then the clauses run.
- A goal that is paused is undone, and later run from its start with twice the allowance. The
  search starts again when it needs a table or compiled code. Goals act only through the trail,
  and `distinct` outlives a restart, so no answer is lost or given twice.
"""

from __future__ import annotations

from collections.abc import Callable
from heapq import heappop, heappush
from typing import TypeAlias

from grammars.terms.trees import Unknown, Value
from lambda_machine.core import primitives
from lambda_machine.core.errors import Failure
from lambda_machine.core.sorts import Sort
from lambda_machine.core.values import TRUE
from semantics.logic.inverses import ALIGNED
from semantics.logic.search.floundering import FINISH
from semantics.logic.search.handlers import Computation
from semantics.logic.search.machine import (
    FIRST_TURN,
    LONGEST_TURN,
    Args,
    GoalHandler,
    Goals,
    Machine,
    Observer,
    Paused,
    conjunction,
)
from semantics.logic.search.store import swap
from semantics.logic.search.tabling import Repeats
from semantics.logic.session import Answer, Session, Undecidable

_FIRST_ALLOWANCE = 2000  # steps for one goal before it is paused; it doubles with each turn
_FIRST_DEPTH = 64  # choices in a row, before the older branches go first; it doubles each time
_MAX_DOUBLINGS = 40  # no run lasts for so many steps, and the allowance stays a small number

# Makes the first goal and its arguments, and says what an answer is. It may be asked again.
Start: TypeAlias = Callable[[Machine], tuple[GoalHandler, Args, Args]]


class _Hot(Exception):
    """The work so far would have paid for compiling, so it starts again with compiled code."""


class Search(Machine):
    """One search, which gives its answers on demand.

    `complete` says, once it is `done`, whether every branch was followed to its end.
    """

    def __init__(
        self,
        session: Session,
        start: Start,
        backwards: bool = False,
        tracer: Observer | None = None,
        is_nested: bool = False,
    ) -> None:
        Machine.__init__(self, session, backwards, tracer, is_nested)
        self.start = start
        self._hot_after: int | None = None  # the step at which it starts again with compiled code
        if self.accelerator is not None and session.steps < self.accelerator.compiles_after:
            self._hot_after = self.accelerator.compiles_after
        self._begin()

    @property
    def complete(self) -> bool:
        return self.done and self.obstacle is None

    def _begin(self) -> None:
        """Start, or start again. The answers that were given stay known, and are not repeated."""
        self._clear()
        # The value of `_left` at the last check, and the step since which it has not changed.
        self._watched = self._since = self._left = FIRST_TURN
        self._deepest = _FIRST_DEPTH
        handler, args, self.template = self.start(self)
        self._goals: Goals = handler, args, (FINISH, self.template, None)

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
        """Give one branch one turn."""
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
                if (after := goals[0].run(self, goals[1], goals[2])) is None:
                    return
                goals = after
                if woken:
                    goals = conjunction(woken, goals)
                    woken.clear()
            self.prune_waiting()
            if self.in_order:
                self._goals, self._left = goals, LONGEST_TURN
                self.mark()
            else:
                self._give_way(goals, 1)
        except Failure as failure:
            self.note(failure)
        except Undecidable as obstacle:
            self.give_up(str(obstacle))
        except Paused:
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
            if self.doubts.reason is not None:
                self.give_up(self.doubts.reason)

    def _resume(self) -> Goals:
        if not (self._stack or self._heap):
            self.done = True
            if self.distinct.is_empty:
                self.obstacle = self.obstacle or self.doubts.note_no_answer()
            return None
        is_deep = bool(self._stack) and self._stack[-1].depth > self._deepest
        branch = self._stack.pop() if self._stack else heappop(self._heap)
        self.restore(branch.version)
        swap(branch.changes)
        self.trail += branch.changes
        self.cost, self.turns, self.depth = branch.cost, branch.turns, branch.depth
        self._left = min(FIRST_TURN << branch.turns, LONGEST_TURN)
        self._watched = -1
        # Each choice starts a new turn, so a branch that keeps choosing would never wait.
        if is_deep:
            self._left, self._deepest = 0, 2 * self._deepest
        return branch.goals

    def _give_way(self, goals: Goals, penalty: int) -> None:
        while self._stack:
            branch = self._stack.pop()
            heappush(self._heap, branch._replace(cost=branch.cost + 1, age=self._age()))
        self.turns += 1
        self.schedule(self.mark(), goals, self.cost + penalty)

    def _pause_if_hogging(self) -> None:
        """The budget calls this now and then, even from inside a function."""
        if self._hot_after is not None and self.session.steps > self._hot_after:
            self._hot_after = None
            if (self.distinct.is_empty or not self.backwards) and not self.session.is_accelerating:
                raise _Hot
        if self._watched != self._left:
            self._watched, self._since = self._left, self.session.steps
        elif self._is_choosing or self._stack or self._heap:
            allowance = _FIRST_ALLOWANCE << min(self.turns, _MAX_DOUBLINGS)
            if self.session.steps - self._since > allowance:
                raise Paused

    def delay_test(self, value: Value, sort: Sort) -> None:
        self.woken.append((self.attributed(Computation(primitives.is_of(sort))), (value, TRUE)))

    def delay_equality(self, left: Value, right: Value, blocker: Unknown) -> None:
        self.woken.append((self.attributed(Computation(ALIGNED)), (left, right, right)))
