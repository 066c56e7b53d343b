"""The ways into the search engine: how a search starts from a call, and is run to its end."""

from __future__ import annotations

from collections.abc import Sequence

from grammars.terms.trees import Unknown, Value
from semantics.logic.clauses import Relation
from semantics.logic.guards import unordered
from semantics.logic.renaming import renamed
from semantics.logic.search import dispatch
from semantics.logic.search.engine import Search, Start
from semantics.logic.search.machine import LONGEST_TURN, Args, GoalHandler, Machine
from semantics.logic.session import Answer, Session, Solved, Undecidable, Unfinished

_STEPS_WHEN_BLOCKED = 50  # few, since the search is made again once the outer unknown is known
_STEPS_FOR_A_SECOND_ANSWER = 200  # at least; enough for the rules that are left to fail


def calling(relation: Relation, args: Sequence[Value], template: Sequence[Value]) -> Start:
    """Starts from one call. The search works on copies of the unknowns."""

    def start(m: Machine) -> tuple[GoalHandler, Args, Args]:
        values = renamed([*args, *template])
        m.session.start_from(relation)
        m.doubts.note_inputs(values[: relation.inputs])
        return m.attributed(dispatch.entry(relation)), values[: len(args)], values[len(args) :]

    return start


def with_inputs(relation: Relation, inputs: Sequence[Value]) -> Start:
    """Starts from one call, whose answers are its outputs."""

    def start(m: Machine) -> tuple[GoalHandler, Args, Args]:
        outputs = tuple([Unknown() for _ in range(relation.arity - len(inputs))])
        if not m.is_nested:
            m.session.start_from(relation)
        return m.attributed(dispatch.entry(relation)), m.protect(inputs) + outputs, outputs

    return start


def drain(search: Search, limit: int | None) -> Solved:
    """The answers of a search, up to a limit. Raises `Undecidable` if some may be missing."""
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
    """The search engine as a session's `Solver`."""
    search = Search(session, with_inputs(relation, inputs), is_nested=True)
    if relation.wants_sole_answer:
        return _sole(search)
    search.in_order = relation.is_guard
    if relation.is_guard and limit == 1:
        return _first_in_order(search, relation, inputs)
    return drain(search, limit)


def _sole(search: Search) -> Solved:
    """The first answer. The look for a second is short, so that an endless branch hides nothing."""
    start = search.session.steps
    found = drain(search, 1)
    patience = max(_STEPS_FOR_A_SECOND_ANSWER, search.session.steps - start)
    is_sole = search.next(patience) is None and search.complete
    return found if is_sole else Unfinished(*found)


def _first_in_order(search: Search, guard: Relation, inputs: Sequence[Value]) -> Solved:
    """A guard's first solution, by a depth-first search in the order of the rules.

    Tables would change that order. If they would save work, a search with them runs alongside,
    and settles the matter if it shows that there is no second solution.
    """
    steps = _STEPS_WHEN_BLOCKED if search.protected else LONGEST_TURN
    answer, tabled, found = None, None, list[Answer]()
    while answer is None and not search.done and search.blocker is None:
        answer = search.next(steps)
        if answer is None and search.is_repetitive and len(found) < 2:
            start = with_inputs(unordered(guard), inputs)
            tabled = tabled or Search(search.session, start, is_nested=True)
            if (other := tabled.next(LONGEST_TURN)) is not None:
                found.append(other)
            if tabled.complete and len(found) < 2:
                return Solved(found, tabled.blocker)
    if search.obstacle is not None:  # a branch that was given up may have had an earlier solution
        raise Undecidable(search.obstacle)
    return Solved([] if answer is None else [answer], search.blocker)
