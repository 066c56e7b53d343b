"""Which calls go to the compiled engine. A short run makes none, and does not even import it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import TypeAlias, TypeVar
from weakref import ref

from grammars.support.frozen import frozen
from grammars.terms.trees import Value
from lambda_machine.compiler.driver import Entry
from semantics.logic.clauses import Relation, per_relation
from semantics.logic.session import STEPS_BEFORE_SPECIALIZING, Answer, Lister, Patience, Session

_STEPS_BEFORE_COMPILING = 1500  # what compiling a small language costs in steps of search
_STEPS_A_CALL = 10  # so that many short runs of one relation come to compile it too
_STEPS_A_RUN = 1000  # at most: one run that is long enough compiles all its relations together

T = TypeVar("T")
_Engine: TypeAlias = Callable[
    [Session, Relation, Sequence[Value], bool, Patience | None, int | None], list[Answer] | None
]


class _Effort:
    """Roughly, the steps that search has spent on one relation, in all runs."""

    steps = 0
    limit = 0  # to which the latest run may bring `steps`

    def __init__(self) -> None:
        self.run: Callable[[], Session | None] = lambda: None  # that run, weakly


@per_relation
def _effort(relation: Relation) -> _Effort:
    return _Effort()


@cache
def _engine() -> _Engine:
    from semantics.logic.compiled import engine

    return engine.answers


@frozen
class CompiledEngine:
    """A session's `Accelerator`. It compiles, and then specializes, after so many steps."""

    compiles_after: int = _STEPS_BEFORE_COMPILING
    specializes_after: int | None = STEPS_BEFORE_SPECIALIZING

    def answers(
        self,
        session: Session,
        relation: Relation,
        args: Sequence[Value],
        is_query: bool = False,
        patience: Patience | None = None,
    ) -> list[Answer] | None:
        """All the answers, for the arguments that are not inputs. None: search is needed.

        If no argument holds an unknown, they all count as inputs.
        """
        if relation in session.searched:
            return None
        for value in args[: relation.inputs]:
            if type(value) is not int and type(value) is not str and not value.is_ground:  # type: ignore[union-attr]
                return None
        if not self._is_hot(session, relation):
            return None
        return _engine()(session, relation, args, is_query, patience, self.specializes_after)

    def listing(
        self, session: Session, relation: Relation, patience: Patience, work: Callable[[Lister], T]
    ) -> T | None:
        if relation not in session.branching or relation in session.searched:
            return None
        from semantics.logic.compiled import engine, modes

        return engine.listing(session, modes.forwards(relation), patience, work)

    def function(self, session: Session, relation: Relation) -> Entry | None:
        if relation in session.branching or not self._is_hot(session, relation):
            return None
        from semantics.logic.compiled import engine

        return engine.function(session, relation)

    def _is_hot(self, session: Session, relation: Relation) -> bool:
        if (effort := _effort(relation)).steps >= self.compiles_after:
            return True
        if session.steps > self.compiles_after:
            session.check()  # the run may start again, and then compile this with its callers
            effort.steps = self.compiles_after
            return True
        if effort.run() is not session:
            effort.run, effort.limit = ref(session), effort.steps + _STEPS_A_RUN
        effort.steps = min(effort.steps + _STEPS_A_CALL, effort.limit)
        return False
