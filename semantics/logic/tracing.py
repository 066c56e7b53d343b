"""A slower way to search that keeps derivations, steps, and the failures that explain no answer.

Each premise runs as a goal of its own and knows the rule that it belongs to. The engine's usual
path pays nothing for this: a run that needs explaining is run again.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from grammars.source import Span
from grammars.trees import Node, Unknown, Value, make_tuple
from lambda_machine.failures import Failure
from semantics.logic import search
from semantics.logic.clauses import (
    Clause,
    Closure,
    Goal,
    Relation,
    fresh_variables,
    instantiate,
)
from semantics.logic.copying import renamed
from semantics.logic.search import Search
from semantics.logic.session import Answer
from semantics.logic.sites import EQUALITY, Args, Clauses, Goals, Site, unifying
from semantics.logic.store import Cell

_MAX_MISSES = 200


@dataclass(frozen=True, eq=False)
class Derivation:
    relation: Relation
    clause: Clause
    args: tuple[Value, ...]
    premises: list[Derivation] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Frame:
    """One use of a clause, for a premise of another."""

    relation: Relation
    clause: Clause
    args: Args
    caller: Premise | None


@dataclass(frozen=True, eq=False)
class Miss:
    """A goal that failed. `progress` counts the goals that its branch had run before."""

    progress: int
    frame: Frame | None
    goal: Goal | None
    args: tuple[Value, ...]
    failure: Failure | None = None
    found: Value = None  # what a function gave instead
    stopped_at: tuple[Relation, tuple[Value, ...]] | None = None  # a state with no further step
    cause: Miss | None = None  # why that state has none
    conclusion: tuple[Value, ...] = ()  # the arguments of its rule


@dataclass(frozen=True)
class Step:
    relation: Relation
    fixed: Args
    source: Answer
    target: Answer
    derivation: Derivation


class Premise(Site):
    def __init__(self, site: Site, frame: Frame | None, goal: Goal | None) -> None:
        self.site, self.frame, self.goal = site, frame, goal

    @property
    def inner(self) -> Site:
        return self.site

    @property
    def span(self) -> Span | None:
        return self.goal.span if self.goal else None

    def run(self, m: Search, args: Args, rest: Goals) -> Goals:
        return self._watched(self.site.run, m, args, rest)

    def force(self, m: Search, args: Args, rest: Goals) -> Goals:
        return self._watched(self.site.force, m, args, rest)

    def _watched(self, action: Callable[..., Goals], m: Search, args: Args, rest: Goals) -> Goals:
        tracer: Tracer = m.tracer
        tracer.premise, m.last_result = self, None
        m.set(tracer.progress, tracer.progress.ref + 1)
        length, forks = len(m.trail), m.forks
        try:
            goals = action(m, args, rest)
        except Failure as failure:
            m.undo(length)
            tracer.miss(m, self, args, failure=failure.located(self.span))
            raise
        if goals is None and m.forks == forks:
            m.undo(length)
            tracer.miss(m, self, args, found=m.last_result)
        return goals


class Tracer:
    """Serves one search. With `unfolds`, functions run by their clauses, and so are traced too."""

    def __init__(
        self, on_step: Callable[[Step], None] | None = None, unfolds: bool = False
    ) -> None:
        self.on_step, self.unfolds = on_step, unfolds
        self.premise = Premise(EQUALITY, None, None)
        self.log = Cell()  # a linked list of frames, and of finished derivations with their premise
        self.progress = Cell(0)
        self.proofs: list[list[Derivation]] = []  # one for each answer
        self.misses: list[Miss] = []  # the nearest to an answer, nearest first
        self.starts: list[tuple[Relation, Args, Answer]] = []  # of each walk over steps

    def attributed(self, site: Site) -> Site:
        return Premise(site, self.premise.frame, self.premise.goal)

    def candidates(self, site: Clauses) -> list[Callable[..., Goals]]:
        return [
            partial(self._apply, site, clause, self.premise) for clause in site.relation.clauses
        ]

    def _apply(
        self, site: Clauses, clause: Clause, caller: Premise, m: Search, args: Args, rest: Goals
    ) -> Goals:
        variables, relation = fresh_variables(clause), site.relation
        head = [instantiate(term, variables) for term in clause.head]
        if unifying(m, zip(head, args, strict=True), rest) is None:
            return None
        frame = Frame(relation, clause, args, caller)
        m.set(self.log, (frame, self.log.ref))
        if clause not in relation.code:
            relation.code[clause] = [site.link(relation, clause, goal) for goal in clause.body]
        for goal, inner in zip(reversed(clause.body), reversed(relation.code[clause]), strict=True):
            values = tuple([instantiate(term, variables) for term in goal.args])
            rest = Premise(inner, frame, goal), values, rest
        return rest

    def miss(self, m: Search, premise: Premise, args: Args, **details: Any) -> None:
        progress, misses = self.progress.ref, self.misses
        if len(misses) < _MAX_MISSES or progress > misses[-1].progress:
            own = premise.frame.args if premise.frame else ()
            values = renamed([*args, *own])
            misses.append(
                Miss(
                    progress,
                    premise.frame,
                    premise.goal,
                    values[: len(args)],
                    conclusion=values[len(args) :],
                    **details,
                )
            )
            misses.sort(key=lambda miss: -miss.progress)
            del misses[_MAX_MISSES:]

    def start_afresh(self, m: Search) -> None:
        m.set(self.log, None)

    def adopt(self, m: Search, derivations: list[Derivation], premise: Premise) -> None:
        m.set(self.log, ((derivations, premise), self.log.ref))

    def derivations(self, m: Search) -> list[Derivation]:
        entries, link = [], self.log.ref
        while link is not None:
            entries.append(link[0])
            link = link[1]
        roots: list[Derivation] = []
        homes: dict[Frame | None, list[Derivation]] = {}
        renaming: dict[Unknown, Value] = {}
        for entry in reversed(entries):
            if not isinstance(entry, Frame):
                homes.get(entry[1].frame, roots).extend(entry[0])
                continue
            home = homes[entry] = homes.get(entry.caller.frame if entry.caller else None, roots)
            if entry.clause.name is not None:  # a helper's premises are those of its rule
                args = renamed([m.resolve(arg) for arg in entry.args], renaming)
                home.append(Derivation(entry.relation, entry.clause, args))
                homes[entry] = home[-1].premises
        return roots

    def proved(self, m: Search, answer: Answer) -> None:
        self.proofs.append(self.derivations(m))

    def walk(self, closure: Closure, fixed: Args, start: Answer) -> WalkTrace:
        self.starts.append((closure.step, fixed, start))
        return WalkTrace(self, closure, fixed, start)


class WalkTrace:
    """The steps of one `ARROW*` or `ARROW!`, and the way by which each state was first reached."""

    def __init__(self, tracer: Tracer, closure: Closure, fixed: Args, start: Answer) -> None:
        self.tracer, self.closure, self.fixed = tracer, closure, fixed
        self.premise = tracer.premise
        self.reached_by: dict[Node, Step | None] = {make_tuple(*start): None}
        self.why_stuck: Miss | None = None
        self.has_arrived = False

    def successors(self, m: Search, state: Answer, limit: int) -> list[Answer]:
        inner, step = Tracer(unfolds=self.tracer.unfolds), self.closure.step
        nested = Search(m.session, search.with_inputs(step, self.fixed + state), False, inner, True)
        targets = search.drain(nested, limit).answers
        self.why_stuck = inner.misses[0] if inner.misses and not targets else None
        for target, (derivation, *_) in zip(targets, inner.proofs, strict=True):
            taken = Step(step, self.fixed, state, target, derivation)
            self.reached_by.setdefault(make_tuple(*target), taken)
            if self.tracer.on_step is not None:
                self.tracer.on_step(taken)
        return targets

    def arrival(self, state: Answer) -> Site:
        self.has_arrived = True
        return _Arrival(self, state, self.why_stuck)

    def ended(self, m: Search) -> None:
        if not self.has_arrived:
            failure = Failure("the steps go round in a cycle, and never come to an end")
            self.tracer.miss(
                m,
                self.premise,
                (),
                failure=failure.located(self.premise.span),
            )

    def path(self, state: Answer) -> Sequence[Derivation]:
        derivations = []
        while (step := self.reached_by[make_tuple(*state)]) is not None:
            derivations.append(step.derivation)
            state = step.source
        return derivations[::-1]


class _Arrival(Site):
    def __init__(self, walk: WalkTrace, state: Answer, cause: Miss | None) -> None:
        self.walk, self.state, self.cause = walk, state, cause

    def run(self, m: Search, args: Args, rest: Goals) -> Goals:
        walk, length = self.walk, len(m.trail)
        if m.unify(*args):
            walk.tracer.adopt(m, list(walk.path(self.state)), walk.premise)
            return rest
        m.undo(length)
        if walk.closure.to_the_end:
            place = walk.closure.step, walk.fixed + self.state
            walk.tracer.miss(m, walk.premise, args[:1], stopped_at=place, cause=self.cause)
        return None
