"""What the search engine does about goals that wait."""

from __future__ import annotations

from grammars.terms.trees import Unknown, unknowns, walk
from semantics.logic import labeling
from semantics.logic.inverses import Wait
from semantics.logic.labeling import BlockedGoal
from semantics.logic.search import costs
from semantics.logic.search.handlers import Alternatives, Computation
from semantics.logic.search.machine import GoalHandler, Goals, Machine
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
