"""A slower way to search that keeps derivations and steps.

Each premise runs as a goal of its own and knows the rule that it belongs to. The engine's usual
path pays nothing for this: a run that needs explaining is run again.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from grammars.support.source import Span
from grammars.terms.trees import Unknown, Value, make_tuple, walk
from lambda_machine.core.primitives import SortTest
from lambda_machine.core.terms import Build, Const
from lambda_machine.core.values import Bool, Spelt
from semantics.logic.clauses import (
    Clause,
    Compute,
    Goal,
    Invoke,
    MultiStep,
    Relation,
    Role,
    fresh_variables,
    instantiate,
    searched,
)
from semantics.logic.renaming import renamed
from semantics.logic.search import engine
from semantics.logic.search.engine import Search
from semantics.logic.search.handlers import EQUALITY, Args, Clauses, GoalHandler, Goals, unifying
from semantics.logic.search.store import Cell
from semantics.logic.session import Answer, Session


@dataclass(frozen=True, eq=False)
class Derivation:
    """A proof of one goal. Only under a `DerivationTracer` may it have unnamed clauses."""

    relation: Relation
    clause: Clause
    args: tuple[Value, ...]
    premises: list[Any] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Condition:
    """A Boolean premise that held."""

    goal: Goal
    args: tuple[Value, ...]


@dataclass(frozen=True, eq=False)
class Path:
    """The states through which an `ARROW*` or `ARROW!` went."""

    closure: MultiStep
    fixed: Args
    states: Sequence[Answer]
    goal: Goal | None


@dataclass(eq=False, slots=True)
class Frame:
    """One use of a clause, for a premise of another."""

    relation: Relation
    clause: Clause
    args: Args
    variables: dict[str, Value]
    caller: Premise
    depth: int


@dataclass(frozen=True)
class Step:
    relation: Relation
    fixed: Args
    source: Answer
    target: Answer
    derivation: Derivation


class Premise(GoalHandler):
    has_held = False  # in any branch

    def __init__(self, site: GoalHandler, frame: Frame | None, goal: Goal | None) -> None:
        self.site, self.frame, self.goal = site, frame, goal

    @property
    def inner(self) -> GoalHandler:
        return self.site

    @property
    def span(self) -> Span | None:
        return self.goal.span if self.goal else None

    def run(self, m: Search, args: Args, rest: Goals) -> Goals:
        return m.tracer.watch(self, self.site.run, m, args, rest)

    def force(self, m: Search, args: Args, rest: Goals) -> Goals:
        return m.tracer.watch(self, self.site.force, m, args, rest)


class Tracer:
    """Serves one search. With `unfolds`, functions run by their clauses, and so are traced too."""

    def __init__(
        self, on_step: Callable[[Step], None] | None = None, unfolds: bool = False
    ) -> None:
        self.on_step, self.unfolds = on_step, unfolds
        self.proofs: list[list[Any]] = []  # the derivations of each answer
        self.starts: list[tuple[Relation, Args, Answer]] = []  # of each walk over steps
        self.restart()

    def restart(self) -> None:
        self.premise = Premise(EQUALITY, None, None)
        self.log = Cell()  # a linked list of frames, and of finished derivations with their premise

    def search(
        self, session: Session, start: engine.Start, backwards: bool = False, nested: bool = False
    ) -> Search:
        """A search starts again when it needs a table, and then nothing traced so far counts."""

        def afresh(m: Search) -> tuple[GoalHandler, Args, Args]:
            self.restart()
            return start(m)

        return Search(session, afresh, backwards, self, nested)

    def attributed(self, site: GoalHandler) -> GoalHandler:
        return Premise(site, self.premise.frame, self.premise.goal)

    def watch(
        self, premise: Premise, action: Callable[..., Goals], m: Search, args: Args, rest: Goals
    ) -> Goals:
        self.premise = premise
        return action(m, args, rest)

    def candidates(self, site: Clauses) -> list[Callable[..., Goals]]:
        return [
            partial(self._apply, site, clause, self.premise) for clause in site.relation.clauses
        ]

    def _apply(
        self, site: Clauses, clause: Clause, caller: Premise, m: Search, args: Args, rest: Goals
    ) -> Goals:
        relation = site.relation
        if args and isinstance(pattern := clause.head[relation.key], Build):
            key = args[relation.key]  # most clauses are ruled out here, before anything is built
            if type(key) is not Unknown and getattr(key, "con", None) is not pattern.operator:
                return None
        variables = fresh_variables(clause)
        head = [instantiate(term, variables) for term in clause.head]
        if unifying(m, zip(head, args, strict=True), rest) is None:
            return None
        depth = caller.frame.depth + 1 if caller.frame else 0
        frame = Frame(relation, clause, args, variables, caller, depth)
        rest = self.enter(m, frame, rest)
        for goal, inner in zip(reversed(clause.body), reversed(site.handlers[clause]), strict=True):
            values = tuple([instantiate(term, variables) for term in goal.args])
            rest = Premise(inner, frame, goal), values, rest
        return rest

    def enter(self, m: Search, frame: Frame, rest: Goals) -> Goals:
        """A clause's head has matched. Returns what is to follow its body."""
        m.set(self.log, (frame, self.log.ref))
        return rest

    def start_afresh(self, m: Search) -> None:
        m.set(self.log, None)

    def adopt(self, m: Search, derivations: list[Any], premise: Premise) -> None:
        m.set(self.log, ((derivations, premise), self.log.ref))

    def is_shown(self, frame: Frame) -> bool:
        """If not, it is a helper, whose premises are those of its rule."""
        return frame.clause.name is not None

    def derivations(self, m: Search) -> list[Any]:
        entries, link = [], self.log.ref
        while link is not None:
            entries.append(link[0])
            link = link[1]
        roots: list[Any] = []
        homes: dict[Frame | None, list[Any]] = {}
        renaming: dict[Unknown, Value] = {}

        def copies(args: Args) -> Args:
            m.session.spend()
            return renamed([m.resolve(arg) for arg in args], renaming)

        for entry in reversed(entries):
            if isinstance(entry, Frame):
                home = homes[entry] = homes.get(entry.caller.frame, roots)
                if self.is_shown(entry):
                    home.append(Derivation(entry.relation, entry.clause, copies(entry.args)))
                    homes[entry] = home[-1].premises
            elif isinstance(entry[0], Condition):
                condition = Condition(entry[0].goal, copies(entry[0].args))
                homes.get(entry[1].frame, roots).append(condition)
            else:
                homes.get(entry[1].frame, roots).extend(entry[0])
        return roots

    def proved(self, m: Search, answer: Answer) -> None:
        self.proofs.append(self.derivations(m))

    def walk(self, closure: MultiStep, fixed: Args, start: Answer) -> WalkTrace:
        self.starts.append((closure.step, fixed, start))
        return WalkTrace(self, closure, fixed, start)

    def steps(
        self, session: Session, step: Relation, fixed: Args, state: Answer, limit: int
    ) -> list[Step]:
        """The steps from one state, each with its derivation."""
        inner = type(self)(unfolds=self.unfolds)
        nested = inner.search(session, engine.with_inputs(step, fixed + state), nested=True)
        return [
            Step(step, fixed, state, target, proof[0])
            for target, proof in zip(engine.drain(nested, limit).answers, inner.proofs, strict=True)
        ]

    def successors(self, m: Search, walk: WalkTrace, state: Answer, limit: int) -> list[Answer]:
        steps = self.steps(m.session, walk.closure.step, walk.fixed, state, limit)
        for step in steps:
            walk.derivations.setdefault(_key(step.target), step.derivation)
            if self.on_step is not None:
                self.on_step(step)
        return [step.target for step in steps]

    def arrived(self, m: Search, walk: WalkTrace, state: Answer) -> None:
        found = [walk.derivations[_key(each)] for each in walk.path(state)[1:]]
        self.adopt(m, found, walk.premise)

    def miss(self, m: Search, premise: Premise, args: Args, **details: Any) -> None:
        pass


class StepTracer(Tracer):
    """Takes steps at the engine's usual speed. The few that matter are traced afterwards."""

    def successors(self, m: Search, walk: WalkTrace, state: Answer, limit: int) -> list[Answer]:
        return m.session.solve(walk.closure.step, walk.fixed + state, limit).answers


class DerivationTracer(StepTracer):
    """Keeps what a picture shows: conditions and applied lambdas too, and a `Path` for steps."""

    def attributed(self, site: GoalHandler) -> GoalHandler:
        return Premise(site, self.premise.frame, None)  # its condition is in the log already

    def watch(
        self, premise: Premise, action: Callable[..., Goals], m: Search, args: Args, rest: Goals
    ) -> Goals:
        self.premise, goal = premise, premise.goal
        is_computed = isinstance(goal, Compute) or (
            isinstance(goal, Invoke) and goal.relation.role is Role.FUNCTION and not self.unfolds
        )
        if goal and is_computed and isinstance(last := goal.args[-1], Const):
            if type(last.value) is Bool and not is_exclusion(goal):
                m.set(self.log, ((Condition(goal, args), premise), self.log.ref))
        return action(m, args, rest)

    def is_shown(self, frame: Frame) -> bool:
        return frame.clause.name is not None or frame.relation.role is Role.FUNCTION

    def arrived(self, m: Search, walk: WalkTrace, state: Answer) -> None:
        path = Path(walk.closure, walk.fixed, walk.path(state), walk.premise.goal)
        self.adopt(m, [path], walk.premise)


def is_exclusion(goal: Goal | None) -> bool:
    """Whether a goal is none of the user's, and says that no earlier equation or case applies."""
    if isinstance(goal, Compute) and isinstance(goal.primitive, SortTest):
        return goal.primitive.sort.name == "an earlier case"
    return (inner := searched(goal)) is not None and inner.name == "earlier"


def _key(state: Answer) -> Spelt:
    return Spelt(make_tuple(*state))


class WalkTrace:
    """The states of one `ARROW*` or `ARROW!`, and the way by which each was first reached."""

    def __init__(self, tracer: Tracer, closure: MultiStep, fixed: Args, start: Answer) -> None:
        self.tracer, self.closure, self.fixed = tracer, closure, fixed
        self.premise = tracer.premise
        self.reached_from: dict[Spelt, Answer | None] = {_key(start): None}
        self.derivations: dict[Spelt, Derivation] = {}
        self.has_arrived = False

    def successors(self, m: Search, state: Answer, limit: int) -> list[Answer]:
        self.tracer.premise = self.premise
        targets = self.tracer.successors(m, self, state, limit)
        for target in targets:
            self.reached_from.setdefault(_key(target), state)
        return targets

    def arrival(self, state: Answer) -> GoalHandler:
        self.has_arrived = True
        return _Arrival(self, state)

    def ended(self, m: Search) -> None:
        if not (self.has_arrived and self.closure.to_the_end):
            self.tracer.miss(m, self.premise, (), walk=self)

    def path(self, state: Answer) -> list[Answer]:
        states = [state]
        while (before := self.reached_from[_key(states[-1])]) is not None:
            states.append(before)
        return states[::-1]


class _Arrival(GoalHandler):
    def __init__(self, walk: WalkTrace, state: Answer) -> None:
        self.walk, self.state = walk, state

    def run(self, m: Search, args: Args, rest: Goals) -> Goals:
        trace, length = self.walk, len(m.trail)
        if m.unify(*args):
            trace.tracer.arrived(m, trace, self.state)
            return rest
        m.undo(length)
        if trace.closure.to_the_end:
            trace.tracer.miss(m, trace.premise, walk(args[0]).args, walk=trace, state=self.state)
        return None
