"""Shows that a run never ends: a call is made again, inside itself, with the very same arguments.

Tables already end a judgment that does so. Here a copy of the language notes each call of a
function, and each nested search, while it is under way. A branch that repeats one is given up, and
if all the other branches end, the run has no result beyond theirs.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

from grammars.support.budget import OutOfBudget
from grammars.terms.trees import Node, Value, is_ground, make_tuple
from lambda_machine.compiler.driver import Compiler, Entry
from lambda_machine.core.primitives import Primitive
from lambda_machine.core.terms import Prim, plain
from lambda_machine.core.values import identical
from semantics.logic import session as sessions
from semantics.logic.clauses import Relation
from semantics.logic.search import engine, solving
from semantics.logic.session import Answer, NeedsItself, Session, Solved, Solver, Undecidable
from semantics.runtime import engines
from semantics.runtime.model import LoadedLanguage

_COPIES_KEPT = 8  # a check compares few languages at a time, but mutants are many


class Ending(NamedTuple):
    """How a search ended. With a `loop`, which describes it, a real run has at most `answers`."""

    answers: list[Answer]
    loop: str


class _Watching(Session):
    """A session of the search engine alone, with the calls that are under way."""

    def __init__(self, outer: Session, steps: int | None) -> None:
        super().__init__(_nested, None, steps)
        self.end_with(outer)
        self.counts_sizes = True
        self.calls: dict[tuple[object, Node], list[Node]] = {}
        self.loops: list[str] = []
        self.obstacles: set[str] = set()  # all that made a search give up a branch

    def subsearch(
        self, solve: Solver, relation: Relation, inputs: Sequence[Value], limit: int | None
    ) -> Solved:
        try:
            return super().subsearch(solve, relation, inputs, limit)
        except NeedsItself as cycle:
            self.loops.append(str(cycle))
            raise

    def enter(self, callee: object, name: str, args: Sequence[Value]) -> tuple[object, Node]:
        call = make_tuple(*args)
        alike = self.calls.setdefault((callee, call), [])
        if any(identical(call, earlier) for earlier in alike):
            self.loops.append(f"`{plain(name)}` comes back to the same call")
            raise Undecidable(self.loops[-1])
        alike.append(call)
        return callee, call

    def leave(self, key: tuple[object, Node]) -> None:
        self.calls[key].pop()
        if not self.calls[key]:
            del self.calls[key]


class _Search(engine.Search):
    """A search that tells its session why it gave up each branch."""

    def give_up(self, obstacle: str) -> None:
        assert isinstance(self.session, _Watching)
        self.session.obstacles.add(obstacle)
        super().give_up(obstacle)


def _nested(
    session: Session, relation: Relation, inputs: Sequence[Value], limit: int | None
) -> Solved:
    assert isinstance(session, _Watching)
    search = _Search(session, solving.with_inputs(relation, inputs), is_nested=True)
    search.in_order = relation.is_guard
    if not all(map(is_ground, inputs)):
        return solving.drain(search, limit)
    key = session.enter((relation, limit), "a premise", inputs)
    try:
        return solving.drain(search, limit)
    finally:
        session.leave(key)


def watched(model: LoadedLanguage) -> LoadedLanguage:
    """The copy of a language in which `ending` sees the calls of functions."""
    copy = _instrumented(model)
    # A given may be a function that was defined since, in an example or on the command line.
    for name, relation in model.theory.relations.items():
        copy.theory.relations.setdefault(name, relation)
    return copy


@lru_cache(maxsize=_COPIES_KEPT)
def _instrumented(model: LoadedLanguage) -> LoadedLanguage:
    """Each function becomes a primitive, which notes the call and runs the function's body."""
    copy, entries = model.with_language(model.language), dict[str, Entry]()
    definitions, bodies = copy.theory.definitions, {}
    for name, definition in [*definitions.items()]:
        if definition.body is not None:
            body = bodies[f"{name}#body"] = replace(definition, name=f"{name}#body")
            call = Primitive("watched", _watcher(name, partial(entries.get, body.name)))
            definitions[name] = replace(definition, body=Prim(call, definition.parameters))
    loaded = Compiler(definitions | bodies, bodies).load()
    entries |= {name: entry for name, (entry, _) in loaded.items()}
    return copy


def _watcher(name: str, body: Callable[[], Entry | None]) -> Callable[..., Value]:
    def call(*args: Value) -> Value:
        session, entry = sessions.current(), body()
        assert isinstance(session, _Watching) and entry is not None
        session.spend()
        key = session.enter(name, name, args)
        try:
            return entry(session, args)
        finally:
            session.leave(key)

    return call


def ending(
    relation: Relation, inputs: Sequence[Value], session: Session, steps: int | None
) -> Ending | None:
    """How the search for a `watched` relation's outputs ends. None if that is not seen."""
    own = _Watching(session, steps)
    try:
        with own.active():
            answers = list(engines.answers(_Search(own, solving.with_inputs(relation, inputs))))
    except OutOfBudget:
        return None
    if not own.obstacles <= {*own.loops}:
        return None
    return Ending(answers, next(iter(own.loops), ""))
