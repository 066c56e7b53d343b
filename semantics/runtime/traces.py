"""What a run did: its steps, its derivations, or its attributes as the text was read."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from grammars.parsing.lexer import Token
from grammars.support.budget import OutOfBudget
from grammars.support.source import Span, invalid, listing
from grammars.terms.trees import Unknown, Value, Writer, brief, make_tuple, walk
from lambda_machine.core.terms import plain
from semantics.formalisms.attributes_on_demand import Decorated, Decorator
from semantics.formalisms.attributes_one_pass import Feed, Occurrence, root_goal
from semantics.logic.clauses import Relation, Role
from semantics.logic.search import engine
from semantics.logic.search.tracing import Derivation, DerivationTracer, Path, Step, Tracer
from semantics.logic.session import Answer, Session, Undecidable
from semantics.notation.language import Rule
from semantics.runtime import engines, running
from semantics.runtime.model import LoadedLanguage
from semantics.runtime.running import Run

MAX_SUCCESSORS = 5000


@dataclass
class Trace:
    """`stopped` says why, if it ended before the run did."""

    starts: list[tuple[Relation, tuple[Value, ...], Answer]] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)
    derivations: list[list[Any]] = field(default_factory=list)  # for each result
    unfolds: bool = False
    results: list[Value] = field(default_factory=list)
    stopped: str = ""


@dataclass(frozen=True)
class Event:
    """`read` a token, `emit` an attribute, or `bind` an unknown that an attribute showed."""

    kind: str
    subject: str
    value: str = ""
    phrase: str = ""


def takes_steps(model: LoadedLanguage, name: str) -> bool:
    return any(other.closure is not None for other in model.theory.relations[name].reached)


def traceable(model: LoadedLanguage, name: str | None) -> str:
    """The semantics named, or else the first that has attributes or steps to show."""
    if name is None:
        names = model.language.semantics
        name = next(
            (n for n in names if running.one_pass_plan(model, n) or takes_steps(model, n)), None
        )
    return model.meaning(name).rule.name


def trace(
    model: LoadedLanguage,
    name: str,
    inputs: Sequence[Value],
    session: Session,
    max_steps: int,
) -> Trace:
    found, result = Trace(), Unknown()

    def record(step: Step) -> None:
        if len(found.steps) >= max_steps:
            raise OutOfBudget(f"stopped after {max_steps:,} steps")
        found.steps.append(step)

    tracer = Tracer(record)
    found.starts, found.derivations = tracer.starts, tracer.proofs
    start = engine.calling(model.theory.relations[name], (*inputs, result), (result,))
    try:
        with session.active():
            for (value,) in engines.answers(tracer.search(session, start)):
                found.results.append(value)
    except OutOfBudget as limit:
        found.stopped = str(limit)
    return found


def derive(
    relation: Relation,
    inputs: Sequence[Value],
    session: Session,
    unfolds: bool = False,
    limit: int | None = None,
) -> Trace:
    """Derivations for a picture, of a semantics or a query. A result is a tuple of its outputs.

    Equations count as rules if it `unfolds`, or if it has nothing else to show.
    """
    has_rules = any(other.role is Role.JUDGMENT for other in relation.reached)
    found = Trace(unfolds=unfolds or not has_rules)
    prover, outputs = DerivationTracer(unfolds=found.unfolds), relation.arity - len(inputs)
    found.starts, found.derivations = prover.starts, prover.proofs
    unknowns = [Unknown() for _ in range(outputs)]
    start = engine.calling(relation, (*inputs, *unknowns), unknowns)
    try:
        with session.active():
            run = prover.search(session, start, backwards=relation.role is not Role.MEANING)
            for answer in islice(engines.answers(run), limit):
                found.results.append(make_tuple(*answer))
            found.stopped = f"stopped because {run.obstacle}" if run.obstacle else ""
    except OutOfBudget as stop:
        found.stopped = str(stop)
    return found


def derive_program(
    model: LoadedLanguage,
    name: str,
    inputs: Sequence[Value],
    session: Session,
    unfolds: bool = False,
) -> tuple[Trace, Run]:
    if (meaning := model.meaning(name)).automaton:
        hint = "`semantics trace` shows its path"
        raise invalid(meaning.rule.span, f"`{name}` is an automaton, and has no proof tree", hint)
    started = time.perf_counter()
    found = derive(model.theory.relations[name], inputs, session, unfolds)
    if not found.results and not found.stopped:
        return found, running.explained(model, name, inputs, session.within())
    results, seconds = tuple(row.args[0] for row in found.results), time.perf_counter() - started
    return found, Run("undecided" if found.stopped else "ok", results, found.stopped, seconds)


def steps_from(
    session: Session, step: Relation, fixed: Answer, state: Answer, unfolds: bool = False
) -> list[Step]:
    """Raises `OutOfBudget` if they cannot be listed."""
    try:
        with session.active():
            return DerivationTracer(unfolds=unfolds).steps(
                session, step, fixed, state, MAX_SUCCESSORS
            )
    except Undecidable as obstacle:
        raise OutOfBudget(f"stopped because {obstacle}") from None


def step_of(path: Path, index: int, unfolds: bool) -> Derivation:
    """A run keeps only the states of its steps, so the few that are shown are derived again."""
    source, target = path.states[index], make_tuple(*path.states[index + 1])
    steps = steps_from(Session(engine.solve), path.closure.step, path.fixed, source, unfolds)
    return next(step.derivation for step in steps if make_tuple(*step.target) == target)


def first_state(
    relation: Relation, inputs: Sequence[Value], session: Session
) -> tuple[Relation, Answer, Answer] | None:
    """Where a semantics or a query first takes steps: the judgment, its fixed slots, the state."""
    prover = DerivationTracer()
    outputs = [Unknown() for _ in range(relation.arity - len(inputs))]
    with session.active():
        run = prover.search(session, engine.calling(relation, (*inputs, *outputs), ()))
        while not (prover.starts or run.done):
            run.next(1)
    return next(iter(prover.starts), None)


class _Events(Writer):
    """Looks, between the goals of a one-pass run, at what has become known."""

    def __init__(self, model: LoadedLanguage, text: Span, limit: int) -> None:
        super().__init__()
        self.attributed, self.source, self.limit = model.language.attributed, text.source, limit
        self.events: list[Event] = []
        self.unseen: list[tuple[str, str, Unknown]] = []
        self.shown: list[Unknown] = []
        self.bound: set[int] = set()

    def name(self, unknown: Unknown) -> str:
        if not any(walk(old) is unknown for old in self.shown):
            self.shown.append(unknown)
        return f"_{1 + next(i for i, old in enumerate(self.shown) if walk(old) is unknown)}"

    def observe(self, event: Occurrence | Token | None) -> None:
        if len(self.events) > self.limit:
            raise OutOfBudget(f"stopped after {self.limit:,} events")
        self.look()
        if isinstance(event, Occurrence):
            subject, phrase = event.case.subject, brief(event.value, 40)
            names = self.attributed[subject.sort].attributes
            for name, unknown in zip(names, event.attributes, strict=True):
                self.unseen.append((f"{plain(subject.variable.name)}.{name}", phrase, unknown))
        elif event is not None:
            self.events.append(Event("read", self.source.text[event.start : event.end]))

    def look(self) -> None:
        for index, unknown in enumerate(self.shown):
            if index not in self.bound and type(walk(unknown)) is not Unknown:
                self.bound.add(index)
                self.events.append(Event("bind", f"_{index + 1}", brief(unknown, 200, self)))
        known = [entry for entry in self.unseen if type(walk(entry[2])) is not Unknown]
        self.unseen = [entry for entry in self.unseen if type(walk(entry[2])) is Unknown]
        self.events += [
            Event("emit", name, brief(u, 200, self), phrase) for name, phrase, u in known
        ]


def attribute_events(
    model: LoadedLanguage,
    name: str,
    text: Span,
    givens: Sequence[Value],
    session: Session,
    limit: int,
) -> tuple[list[Event], Trace]:
    plan, found, events = running.one_pass_plan(model, name), Trace(), _Events(model, text, limit)
    assert plan is not None
    try:
        with session.active():
            run = engine.Search(session, Feed(plan, text, givens, events.observe).start)
            for (value,) in engines.answers(run):
                events.look()
                found.results.append(value)
    except OutOfBudget as stop:
        found.stopped = str(stop)
    return events.events, found


def decorated(
    model: LoadedLanguage, name: str, inputs: Sequence[Value], session: Session
) -> Decorated:
    """The program's tree with all its attributes. Raises `Failure` if one has no value."""
    rule = model.meaning(name).rule
    if (root := root_goal(rule)) is None:
        fitting = [n for n, meaning in model.language.meanings.items() if root_goal(meaning.rule)]
        hint = f"try `-s` with {listing(fitting)}" if fitting else "add an `attributes` block"
        raise invalid(rule.span, f"`{name}` does not use the program's attributes", hint)
    names = model.language.attributed[model.program_sort].inherited
    supplying = rule.premises[: rule.premises.index(root)]
    supplier = Rule(
        name, (*rule.conclusion[:-1], *root.args[1 : 1 + len(names)]), supplying, rule.span
    )
    with session.active():
        answers = session.solve(model.theory.relation_of(supplier, len(inputs)), inputs, 1).answers
        supplied = zip(names, answers[0] if answers else (), strict=False)
        inherited = {
            attribute: value for attribute, value in supplied if type(value) is not Unknown
        }
        return Decorator(model.theory, session).decorate(model.program_sort, inputs[0], inherited)
