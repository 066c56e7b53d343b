"""The engines by name, behind one interface."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Protocol

from grammars.support.source import did_you_mean, invalid, listing
from grammars.terms.trees import Value
from semantics.logic.clauses import Relation
from semantics.logic.compiled.accelerator import CompiledEngine
from semantics.logic.renaming import renamed
from semantics.logic.search import solving
from semantics.logic.search.engine import Search
from semantics.logic.session import Answer, Session

if TYPE_CHECKING:
    from semantics.logic.search.sketches import Race

ENGINES = ("kanren", "search", "compiled", "specialized")
_ACCELERATORS = {
    None: CompiledEngine(),
    "search": None,
    "compiled": CompiledEngine(compiles_after=0, specializes_after=None),
    "specialized": CompiledEngine(compiles_after=0, specializes_after=0),
}
DEFAULT_SECONDS = 60.0  # long enough for real work, and an endless run still comes back


class Stream(Protocol):
    """Answers on demand. Once `done`, it is `complete` unless there was an `obstacle`."""

    has_invented: bool
    has_made_up_names: bool

    @property
    def done(self) -> bool: ...

    @property
    def obstacle(self) -> str | None: ...

    def next(self, steps: int | None = None) -> Answer | None: ...


def new_session(engine: str | None, seconds: float | None, steps: int | None = None) -> Session:
    if engine is not None and engine not in ENGINES:
        hint = did_you_mean(engine, ENGINES, f"use {listing(ENGINES)}")
        raise invalid(None, f"there is no engine `{engine}`", hint)
    if engine == "kanren":
        from semantics.logic import reference

        return Session(reference.solve, seconds, steps)
    session = Session(solving.solve, seconds, steps)
    session.accelerator = _ACCELERATORS[engine]
    return session


def steady(session: Session) -> Session:
    """The default engine chooses by what has run before. With this, equal runs take equal steps."""
    if session.accelerator is _ACCELERATORS[None]:
        session.accelerator = _ACCELERATORS["compiled"]
    return session


def name_of(session: Session) -> str:
    """Its engine. The default one counts as `compiled`, which is what it comes to."""
    if is_reference(session):
        return "kanren"
    names = (name for name, own in _ACCELERATORS.items() if own is session.accelerator)
    return next(names, None) or "compiled"


def is_reference(session: Session) -> bool:
    return session.solver is not solving.solve


def stream(
    session: Session,
    relation: Relation,
    args: Sequence[Value],
    template: Sequence[Value],
    backwards: bool = False,
) -> Stream:
    """The values of `template` for which a relation holds of `args`."""
    if not is_reference(session):
        return Search(session, solving.calling(relation, args, template), backwards)
    return _KanrenStream(session, relation, renamed([*args, *template]), len(args), backwards)


def racing(session: Session, query: Relation, args: Sequence[Value]) -> Race | None:
    """A backward search that also tries whole terms, if a query is a program with holes."""
    if is_reference(session) or len(query.clauses) != 1:
        return None
    from semantics.logic.search import sketches

    places = sketches.holes(query.clauses[0])
    return sketches.Race(session, query, tuple(args), places) if places else None


def answers(found: Stream) -> Iterator[Answer]:
    while (answer := found.next()) is not None:
        yield answer


class _KanrenStream:
    """The reference engine's answers, as a `Stream`."""

    def __init__(
        self, session: Session, relation: Relation, values: Answer, count: int, backwards: bool
    ) -> None:
        from semantics.logic.reference import Reference

        self._engine = Reference(session, concrete=backwards)
        self._answers = self._engine.answers(relation, values[:count], values[count:])
        self.done, self.has_invented = False, backwards
        self.has_made_up_names = False
        self.obstacle: str | None = None

    def next(self, steps: int | None = None) -> Answer | None:
        answer = next(self._answers, None)
        self.done, self.obstacle = answer is None, self._engine.obstacle
        self.has_made_up_names = self._engine.has_made_up_names
        return answer
