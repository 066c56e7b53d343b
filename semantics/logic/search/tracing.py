"""A slower way to search that keeps derivations and steps.

Each premise runs as a goal of its own and knows the rule that it belongs to. The engine's usual
path pays nothing for this: a run that needs explaining is run again.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TypeAlias

from grammars.support.frozen import frozen
from grammars.support.source import Span
from grammars.terms.trees import Node, Unknown, Value, make_tuple, walk
from lambda_machine.core.terms import Build, Const
from lambda_machine.core.values import Bool, Spelt
from semantics.logic.beneath import Call, is_guard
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
from semantics.logic.exclusions import is_exclusion
from semantics.logic.renaming import renamed
from semantics.logic.search import solving
from semantics.logic.search.engine import Search, Start
from semantics.logic.search.handlers import EQUALITY, unifying
from semantics.logic.search.machine import (
    Args,
    Caller,
    ClauseCode,
    GoalHandler,
    Goals,
    Machine,
    Table,
)
from semantics.logic.search.store import Cell
from semantics.logic.session import Answer, Session


@frozen(eq=False)
class Derivation:
    """A proof of one goal. Only under a `DerivationTracer` may it have unnamed clauses."""

    relation: Relation
    clause: Clause
    args: tuple[Value, ...]
    premises: list[Evidence] = field(default_factory=list)


@frozen(eq=False)
class Condition:
    """A Boolean premise that held."""

    goal: Goal
    args: tuple[Value, ...]


@frozen(eq=False)
class Path:
    """The states through which an `ARROW*` or `ARROW!` went."""

    closure: MultiStep
    fixed: Args
    states: Sequence[Answer]
    goal: Goal | None


Evidence: TypeAlias = Derivation | Condition | Path  # that a premise holds


@dataclass(eq=False, slots=True)
class Frame:
    """One use of a clause, for a premise of another."""

    relation: Relation
    clause: Clause
    args: Args
    variables: dict[str, Value]
    caller: Premise
    depth: int


@frozen
class Step:
    """One step of a relation, from a state to the next, with its derivation."""

    relation: Relation
    fixed: Args
    source: Answer
    target: Answer
    derivation: Derivation


class Premise(GoalHandler):
    """A handler that knows which goal of which use of a clause it runs."""

    has_held = False  # in any branch

    def __init__(
        self, tracer: Tracer, handler: GoalHandler, frame: Frame | None, goal: Goal | None
    ) -> None:
        self.tracer, self.handler, self.frame, self.goal = tracer, handler, frame, goal

    @property
    def inner(self) -> GoalHandler:
        return self.handler

    @property
    def span(self) -> Span | None:
        return self.goal.span if self.goal else None

    def call(self, args: Args) -> Call | None:
        """The function or the guard that it applies, if it applies one."""
        if is_guard(self.goal) and (guard := searched(self.goal)) is not None:
            return Call(guard, args[:-1])
        relation = getattr(self.handler, "relation", None)
        if isinstance(relation, Relation) and relation.role is Role.FUNCTION:
            return Call(relation, args[:-1])
        return None

    def run(self, m: Machine, args: Args, rest: Goals) -> Goals:
        return self.tracer.watch(self, self.handler.run, m, args, rest)

    def force(self, m: Machine, args: Args, rest: Goals) -> Goals:
        return self.tracer.watch(self, self.handler.force, m, args, rest)


# What a branch has done: used a clause, tested a condition, or taken over finished evidence.
_Entry: TypeAlias = Frame | tuple[Condition | Sequence[Evidence], Premise]
_Log: TypeAlias = "tuple[_Entry, _Log] | None"  # newest first


class Tracer:
    """Records the derivations and steps of one search.

    With `unfolds`, functions run by their clauses, and so are traced too.
    """

    def __init__(
        self, on_step: Callable[[Step], None] | None = None, unfolds: bool = False
    ) -> None:
        self.on_step, self.unfolds = on_step, unfolds
        self.proofs: list[list[Evidence]] = []  # the derivations of each answer
        self.starts: list[tuple[Relation, Args, Answer]] = []  # of each walk over steps
        self.restart()

    def restart(self) -> None:
        self.premise = Premise(self, EQUALITY, None, None)
        self.log: Cell[_Log] = Cell(None)
        self._premises: dict[Caller, Premise] = {}
        self._tabled: dict[Table, list[list[Evidence]]] = {}  # for each answer of each table

    def search(
        self, session: Session, start: Start, backwards: bool = False, nested: bool = False
    ) -> Search:
        """A search that this traces. If it starts again, nothing traced so far counts."""

        def afresh(m: Machine) -> tuple[GoalHandler, Args, Args]:
            self.restart()
            return start(m)

        return Search(session, afresh, backwards, self, nested)

    def attributed(self, handler: GoalHandler) -> GoalHandler:
        return Premise(self, handler, self.premise.frame, self.premise.goal)

    def watch(
        self, premise: Premise, action: ClauseCode, m: Machine, args: Args, rest: Goals
    ) -> Goals:
        self.premise = premise
        return action(m, args, rest)

    def candidates(
        self, relation: Relation, handlers: Mapping[Clause, Sequence[GoalHandler]]
    ) -> list[ClauseCode]:
        return [
            partial(self._apply, relation, c, handlers[c], self.premise) for c in relation.clauses
        ]

    def _apply(
        self,
        relation: Relation,
        clause: Clause,
        handlers: Sequence[GoalHandler],
        caller: Premise,
        m: Machine,
        args: Args,
        rest: Goals,
    ) -> Goals:
        """Match a clause's head, and push its goals as premises of a new frame."""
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
        for goal, inner in zip(reversed(clause.body), reversed(handlers), strict=True):
            values = tuple([instantiate(term, variables) for term in goal.args])
            rest = Premise(self, inner, frame, goal), values, rest
        return rest

    def enter(self, m: Machine, frame: Frame, rest: Goals) -> Goals:
        """A clause's head has matched. Returns what is to follow its body."""
        m.set(self.log, (frame, self.log.ref))
        return rest

    def called(self, m: Machine, table: Table, caller: Caller) -> None:
        self._premises[caller], first = self.premise, table.callers[0]
        if caller is first:
            m.set(self.log, None)
        elif not table.answers:
            self.failed(m, self.premise, caller.args, repeats=self._premises[first])

    def recorded(self, m: Machine, table: Table) -> None:
        self._tabled.setdefault(table, []).append(self.derivations(m))

    def delivered(self, m: Machine, table: Table, caller: Caller, index: int) -> None:
        self.adopt(m, self._tabled[table][index], self._premises[caller])

    def adopt(self, m: Machine, derivations: Sequence[Evidence], premise: Premise) -> None:
        m.set(self.log, ((derivations, premise), self.log.ref))

    def is_shown(self, frame: Frame) -> bool:
        """Whether a frame is a node of its derivation. A helper's premises go to its rule."""
        return frame.clause.name is not None

    def derivations(self, m: Machine) -> list[Evidence]:
        """The trees of evidence that the running branch's log describes."""
        entries, link = [], self.log.ref
        while link is not None:
            entries.append(link[0])
            link = link[1]
        roots: list[Evidence] = []
        homes: dict[Frame | None, list[Evidence]] = {}
        renaming: dict[Unknown, Value] = {}

        def copies(args: Args) -> Args:
            m.session.spend()
            return renamed([m.resolve(arg) for arg in args], renaming)

        for entry in reversed(entries):
            if isinstance(entry, Frame):
                home = homes[entry] = homes.get(entry.caller.frame, roots)
                if self.is_shown(entry):
                    home.append(
                        node := Derivation(entry.relation, entry.clause, copies(entry.args))
                    )
                    homes[entry] = node.premises
            elif isinstance(entry[0], Condition):
                condition = Condition(entry[0].goal, copies(entry[0].args))
                homes.get(entry[1].frame, roots).append(condition)
            else:
                homes.get(entry[1].frame, roots).extend(entry[0])
        return roots

    def proved(self, m: Machine, answer: Answer) -> None:
        self.proofs.append(self.derivations(m))

    def walk(self, closure: MultiStep, fixed: Args, start: Answer) -> WalkTrace:
        self.starts.append((closure.step, fixed, start))
        return WalkTrace(self, closure, fixed, start)

    def steps(
        self, session: Session, step: Relation, fixed: Args, state: Answer, limit: int
    ) -> list[Step]:
        """The steps from one state, each with its derivation."""
        inner = type(self)(unfolds=self.unfolds)
        nested = inner.search(session, solving.with_inputs(step, fixed + state), nested=True)
        found = []
        for target, proof in zip(solving.drain(nested, limit).answers, inner.proofs, strict=True):
            assert isinstance(proof[0], Derivation)
            found.append(Step(step, fixed, state, target, proof[0]))
        return found

    def successors(self, m: Machine, walk: WalkTrace, state: Answer, limit: int) -> list[Answer]:
        steps = self.steps(m.session, walk.closure.step, walk.fixed, state, limit)
        for step in steps:
            walk.derivations.setdefault(_key(step.target), step.derivation)
            if self.on_step is not None:
                self.on_step(step)
        return [step.target for step in steps]

    def arrived(self, m: Machine, walk: WalkTrace, state: Answer) -> None:
        found = [walk.derivations[_key(each)] for each in walk.path(state)[1:]]
        self.adopt(m, found, walk.premise)

    def failed(
        self,
        m: Machine,
        premise: Premise,
        args: Args,
        *,
        walk: WalkTrace | None = None,
        state: Answer | None = None,
        repeats: Premise | None = None,
    ) -> None:
        """A walk or a tabled call has given a premise no answer."""


class StepTracer(Tracer):
    """Takes steps at the engine's usual speed. The few that matter are traced afterwards."""

    def successors(self, m: Machine, walk: WalkTrace, state: Answer, limit: int) -> list[Answer]:
        return m.session.solve(walk.closure.step, walk.fixed + state, limit).answers


class DerivationTracer(StepTracer):
    """Keeps what a picture shows: conditions and applied lambdas too, and a `Path` for steps."""

    def attributed(self, handler: GoalHandler) -> GoalHandler:
        return Premise(
            self, handler, self.premise.frame, None
        )  # its condition is in the log already

    def watch(
        self, premise: Premise, action: ClauseCode, m: Machine, args: Args, rest: Goals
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

    def arrived(self, m: Machine, walk: WalkTrace, state: Answer) -> None:
        path = Path(walk.closure, walk.fixed, walk.path(state), walk.premise.goal)
        self.adopt(m, [path], walk.premise)


def state_value(state: Sequence[Value]) -> Value:
    """The slots of a state as one value."""
    return state[0] if len(state) == 1 else make_tuple(*state)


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
        self.ends: dict[Spelt, Answer] = {}  # the states that have no step

    def successors(self, m: Machine, state: Answer, limit: int) -> list[Answer]:
        self.tracer.premise = self.premise
        targets = self.tracer.successors(m, self, state, limit)
        if not targets:
            self.ends[_key(state)] = state
        for target in targets:
            self.reached_from.setdefault(_key(target), state)
        return targets

    def is_end(self, state: Answer) -> bool:
        return _key(state) in self.ends

    def arrival(self, state: Answer) -> GoalHandler:
        self.has_arrived = True
        return _Arrival(self, state)

    def ended(self, m: Machine) -> None:
        if not (self.has_arrived and self.closure.to_the_end):
            self.tracer.failed(m, self.premise, (), walk=self)

    def path(self, state: Answer) -> list[Answer]:
        states = [state]
        while (before := self.reached_from[_key(states[-1])]) is not None:
            states.append(before)
        return states[::-1]


class _Arrival(GoalHandler):
    """Unifies a walk's outputs with a state, and tells the tracer how that went."""

    def __init__(self, walk: WalkTrace, state: Answer) -> None:
        self.walk, self.state = walk, state

    def run(self, m: Machine, args: Args, rest: Goals) -> Goals:
        trace, length = self.walk, len(m.trail)
        if m.unify(*args):
            trace.tracer.arrived(m, trace, self.state)
            return rest
        m.undo(length)
        if trace.closure.to_the_end:
            outputs = walk(args[0])
            assert type(outputs) is Node
            trace.tracer.failed(m, trace.premise, outputs.args, walk=trace, state=self.state)
        return None
