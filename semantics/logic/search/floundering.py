"""The last goal of every branch: it forces the goals that wait, and makes an answer of the rest.

A query's answer is a program, so the names and numbers that are open in it are filled in. Names
stay open until here, beside their disequalities, and then each gets a new one. That answer stands
for all that differ from it only in those names, which wait until there is nothing else. Answers in
which two of the names are one may be other programs, and so come only a little later.
"""

from __future__ import annotations

from collections.abc import Sequence

from grammars.terms.names import strings_in
from grammars.terms.trees import Node, Unknown, Value, subvalues, unknowns, walk
from semantics.logic import labeling, numerals
from semantics.logic.inverses import Wait
from semantics.logic.labeling import BlockedGoal
from semantics.logic.search import costs
from semantics.logic.search.handlers import EQUALITY, Alternatives, Computation, unifying
from semantics.logic.search.machine import Args, GoalHandler, Goals, Machine
from semantics.logic.search.store import Suspension

_GOALS_A_STEP = 8  # to look through so many that wait takes as long as to run one


def _most_urgent(
    m: Machine, worthy: list[Suspension[GoalHandler]]
) -> Suspension[GoalHandler] | None:
    """The oldest, and in a query the oldest of the most urgent, so that each gets its turn."""
    if m.backwards and len(worthy) > 1:
        m.session.fuel -= len(worthy) // _GOALS_A_STEP
        givers = {
            result: waiting.handler.inner
            for waiting in worthy
            for result in map(walk, waiting.handler.inner.results(waiting.args))
            if type(result) is Unknown
        }
        return min(worthy, key=lambda waiting: waiting.handler.inner.urgency(waiting.args, givers))
    return worthy[0] if worthy else None


def force(m: Machine, live: list[Suspension[GoalHandler]], rest: Goals) -> Goals:
    """Go on when every goal waits: unfold a function on its unknowns, or else guess an unknown."""
    m.session.note_guess()
    if m.is_answered():
        return None
    worthy = _most_urgent(m, [w for w in live if w.handler.inner.is_worth_forcing(w.args)])
    computing = [w for w in live if isinstance(w.handler.inner, Computation)]
    if not computing or (worthy is not None and worthy not in computing):
        m.set(waiting := worthy or live[0], True)
        return waiting.handler.force(m, waiting.args, rest)
    blocked = []
    for waiting in computing:
        handler = waiting.handler.inner
        assert isinstance(handler, Computation)
        values, outcome = handler.attempt(m, waiting.args)
        if not isinstance(outcome, Wait):  # it became possible through an unwatched unknown
            m.set(waiting, True)
            return waiting.handler, waiting.args, rest
        blocked.append(BlockedGoal(handler.primitive, values[:-1], values[-1], outcome.blocker))
    index = labeling.chosen(blocked) if worthy is None else computing.index(worthy)
    goal = blocked[index]
    for unknown in unknowns(goal.blocker, *goal.args, goal.result) if m.protected else ():
        if unknown in m.protected:  # the outer search has to do the guessing
            m.blocker = m.blocker or m.protected[unknown]
            return None
    m.set(waiting := computing[index], True)
    m.has_invented = True
    is_value = not labeling.is_name(goal.blocker)
    m.is_unguided |= is_value
    m.has_made_up_names |= labeling.guesses_names(goal)
    found = labeling.labelings(goal, blocked, [m.resolve(value) for value in m.template])
    guesses = Alternatives(found, (waiting.handler, waiting.args, rest)), (), rest
    if not (m.backwards and is_value):
        return guesses
    m.postpone([guesses], costs.of_guessing(goal.blocker))
    return None


class _Finish(GoalHandler):
    """Its arguments are the answer. `respells` if it lists the other spellings of one."""

    def __init__(self, respells: bool) -> None:
        self.respells = respells

    def run(self, m: Machine, args: Args, rest: Goals) -> Goals:
        again, live = (self, args, rest), m.prune_all()
        if not all([waiting.handler.inner.is_disequality(waiting.args) for waiting in live]):
            return force(m, live, again)
        if not m.backwards:
            return force(m, live, again) if live else _ANSWER.run(m, args, rest)
        missing: list[Unknown] = []
        answer = [m.resolve(arg, missing) for arg in args]
        if not self.respells and (live or any(map(labeling.is_name, missing))):
            compared = [arg for waiting in live for arg in waiting.args[:2]]
            if names := labeling.new_names(args, answer, compared):
                return _named(m, names, answer, again)
        if live:
            return force(m, live, again)
        if missing and (token := labeling.unwritten(args, answer)):
            m.has_made_up_names |= token.sort is None or token.sort.may_hold_names
            guesses = Alternatives(labeling.spellings(token, args, answer), again), (), again
            if labeling.is_name(token):
                return guesses
            m.postpone([guesses], costs.of_guessing(token))
            return None
        if numerals.has_unwritable(answer, args):
            m.postpone([(_ANSWER, args, rest)], costs.NEGATIVE_LITERAL)
            return None
        return _ANSWER.run(m, args, rest)


def _named(
    m: Machine, names: Sequence[tuple[Unknown, str]], answer: Sequence[Value], again: Goals
) -> Goals:
    """Give the open names these new ones, and leave the other ways to name them for later."""
    m.has_invented = m.has_made_up_names = True
    m.postpone([(_RESPELL, m.template, None)], costs.RESPELLING)
    binds = any([type(part) is Node and part.con.binds for part in subvalues(*answer)])
    # A name can be bound by one that is known only where there are binders.
    others = (*(sorted(strings_in(*answer)) if binds else ()), *[unknown for unknown, _ in names])
    cost = costs.SHARED_BOUND_NAME if binds else costs.SHARED_NAME
    m.postpone([(_SHARE, others, again)], cost)
    return unifying(m, names, again)


class _Share(GoalHandler):
    """Makes one of its unknowns equal to an earlier argument, in each way."""

    def run(self, m: Machine, args: Args, rest: Goals) -> Goals:
        ways = [(a, b) for i, a in enumerate(args) if type(a) is Unknown for b in args[:i]]
        m.branch([(EQUALITY, way, rest) for way in ways])
        return None


class _Answer(GoalHandler):
    def run(self, m: Machine, args: Args, rest: Goals) -> Goals:
        m.give_answer()
        return None


FINISH, _RESPELL = _Finish(respells=False), _Finish(respells=True)
_SHARE, _ANSWER = _Share(), _Answer()
