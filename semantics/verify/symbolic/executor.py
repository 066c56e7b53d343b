"""A run on symbols: every path through a program, with its results and its condition."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from grammars.support import budget
from grammars.support.budget import OutOfBudget
from grammars.terms.trees import Unknown
from lambda_machine.core.primitives import (
    Plug,
    plugging,
)
from lambda_machine.core.sorts import Exactly
from lambda_machine.core.terms import Name
from semantics.formalisms.theory import ClauseProgram
from semantics.logic import session as sessions
from semantics.logic.clauses import (
    Absent,
    Clause,
    Compute,
    First,
    Relation,
    Role,
)
from semantics.logic.session import Session, Undecidable
from semantics.runtime.running import Status
from semantics.verify.symbolic import primitives, values
from semantics.verify.symbolic.evaluator import Evaluation
from semantics.verify.symbolic.path_condition import PathCondition, Split
from semantics.verify.symbolic.values import Arguments, Row, Struct, Symbolic, Unsupported

MAX_PATHS = 64  # about as many as anyone reads; a loop on a symbol has no end of them
_FIRST_STEPS = 20_000  # for a path while others wait, so that an endless one hides none
_MORE_STEPS = 4  # times as many at its next turn, which keeps the repeated work to a third


@dataclass(frozen=True)
class Exploration:
    """What a run on symbols found.

    `paths` are those that were followed to their end. One with no results is stuck.
    """

    status: Status
    paths: Sequence[tuple[PathCondition, Sequence[Symbolic]]]
    message: str
    seconds: float


class Running(Evaluation):
    """Follows every call. What holds no symbol is left to the engines."""

    def __init__(self, theory: ClauseProgram, path: PathCondition) -> None:
        super().__init__(theory, path)
        self._answers: dict[tuple[Relation, Arguments], list[Row] | None] = {}

    def call(self, relation: Relation, args: Arguments) -> list[Row]:
        if (relation, args) not in self._answers:
            self._answers[relation, args] = None
            inputs = args[: relation.inputs]
            computes = relation.role is not Role.HELPER and relation.inputs < len(args)
            if computes and values.is_complete(inputs) and all(map(values.is_known, inputs)):
                found = [(*inputs, *row) for row in _solved(relation, inputs)]
            else:
                found = self.unfold(relation, args)
            self._answers[relation, args] = found
        if (rows := self._answers[relation, args]) is None:
            raise Unsupported(f"`{relation.name}` comes back to the call that it started from")
        return rows

    def compute(self, goal: Compute, args: Row) -> Symbolic | None:
        name = goal.primitive.name
        if name == "plug":
            stand_ins = _StandIns()
            whole = primitives.by_the_engine(goal.primitive, tuple(map(stand_ins.hide, args)))
            return None if whole is None else stand_ins.restore(whole)
        is_known = all(map(values.is_known, args)) and not isinstance(
            goal.primitive, Absent | First
        )
        if (name in primitives.ON_TERMS and not values.is_map(args[0])) or is_known:
            return primitives.by_the_engine(goal.primitive, args)
        return super().compute(goal, args)

    def invert(self, goal: Compute, args: Arguments) -> list[Row] | None:
        primitive, known = goal.primitive, args[-1]
        if known is None or primitive.name not in ("plug", "++"):
            return None
        stand_ins = _StandIns()
        if isinstance(primitive, Plug):
            primitive = plugging(context := primitive.context)
            shapes = [shape for sort in context.nested if sort for shape in sort.shapes]
            if not any(isinstance(shape, Exactly) for shape in shapes):
                known = stand_ins.hide(known)
        first, second, whole = names = Name("first"), Name("second"), Name("whole")
        sorts = dict.fromkeys(name.name for name in names)
        clause = Clause((whole, first, second), (Compute(primitive, names),), sorts)
        rows = _solved(Relation(primitive.name, 3, 1, clauses=[clause]), (known,))
        return [tuple(map(stand_ins.restore, row)) for row in rows]


class _StandIns:
    """Numbers in place of those of a term, for a context, which needs a term with no unknown.

    Every number is replaced, so none can be taken for another.
    """

    def __init__(self) -> None:
        self._numbers: list[Symbolic] = []

    def hide(self, value: Symbolic) -> Symbolic:
        if not values.is_number(value):
            return _with_parts(value, self.hide)
        self._numbers.append(value)
        return len(self._numbers) - 1

    def restore(self, value: Symbolic) -> Symbolic:
        if not self._numbers:
            return value
        return self._numbers[value] if type(value) is int else _with_parts(value, self.restore)


def _with_parts(value: Symbolic, change: Callable[[Symbolic], Symbolic]) -> Symbolic:
    if type(value) is not Struct:
        return value
    return values.struct(value.con, [change(arg) for arg in value.args])


def _solved(relation: Relation, inputs: Row) -> list[Row]:
    holes: dict[Symbolic, Unknown] = {}
    try:
        found = sessions.current().solve(relation, [values.lowered(v, holes) for v in inputs])
    except Undecidable as obstacle:
        raise Unsupported(str(obstacle)) from None
    if found.blocker is not None:
        raise Unsupported(f"`{relation.name}` needs to know a symbol's value")
    meanings = {hole: value for value, hole in holes.items()}
    return [tuple([values.lifted(value, meanings) for value in row]) for row in found.answers]


def explore(theory: ClauseProgram, session: Session, run: Callable[[Running], Row]) -> Exploration:
    """Follows every path of a run, the shortest first.

    One that runs for long waits for the others, and then gets more steps.
    """
    started = time.perf_counter()
    pending = deque([(PathCondition(), _FIRST_STEPS)])
    ended: list[tuple[PathCondition, Sequence[Symbolic]]] = []
    obstacles: list[str] = []
    while pending and len(ended) + len(obstacles) < MAX_PATHS:
        path, steps = pending.popleft()
        part = session.within(steps if pending else None)
        try:
            with part.active():
                budget.current().check_resources()
                ended.append((path, run(Running(theory, path))))
        except Split as split:
            pending += [(longer, steps) for longer in split.paths]
        except Unsupported as obstacle:
            obstacles.append(f"stopped on a path because {obstacle}")
        except OutOfBudget as limit:
            if part.steps > part.max_steps:
                pending.append((path, _MORE_STEPS * steps))
                continue
            obstacles.append(str(limit))
            if session.seconds_left <= 0:
                pending.clear()
    if pending:
        obstacles.append(f"stopped after {MAX_PATHS} paths")
    seconds, has_results = time.perf_counter() - started, any(found for _, found in ended)
    if obstacles:
        message = obstacles[-1] + ("; there may be more results" if has_results else "")
        return Exploration("undecided", ended, message, seconds)
    if has_results:
        return Exploration("ok", ended, "", seconds)
    return Exploration("stuck", ended, "no value of the symbols gives a result", seconds)
