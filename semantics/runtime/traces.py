"""What a run did: its steps, its derivations, or what its formalism has to show."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import islice

from grammars.support.budget import OutOfBudget
from grammars.support.source import Span, invalid
from grammars.terms.trees import Node, Unknown, Value, make_tuple
from semantics.formalisms.traces import TraceData, TraceRequest
from semantics.logic import beneath
from semantics.logic.clauses import Relation, Role
from semantics.logic.search import solving
from semantics.logic.search.tracing import (
    Derivation,
    DerivationTracer,
    Evidence,
    Path,
    Step,
)
from semantics.logic.session import Answer, Session, Undecidable
from semantics.runtime import engines, running
from semantics.runtime.changes import Change, Part, changes
from semantics.runtime.model import LoadedLanguage, verbatim
from semantics.runtime.running import Run
from semantics.runtime.work import WorkTracer

MAX_SUCCESSORS = 5000  # of one state; with more, there are probably infinitely many


@dataclass
class Trace:
    """The steps or the derivations of a run. `stopped` says why, if it ended before the run."""

    starts: list[tuple[Relation, tuple[Value, ...], Answer]] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)
    derivations: list[list[Evidence]] = field(default_factory=list)  # for each result
    unfolds: bool = False
    results: list[Value] = field(default_factory=list)
    stopped: str = ""

    @property
    def outputs(self) -> list[tuple[Value, ...]]:
        """The outputs in each result of `derive`."""
        return [row.args for row in self.results if type(row) is Node]


def takes_steps(model: LoadedLanguage, name: str) -> bool:
    return beneath.takes_steps(model.theory.relations[name])


def traceable(model: LoadedLanguage, name: str | None) -> str:
    """The semantics named, or else the first that has a trace of its own or steps to show.

    A recognizer says least about a program, so it is chosen only if it is the very first.
    """
    if name is None and not model.meaning(None).is_verdict:
        names = [n for n in model.language.semantics if not model.meaning(n).is_verdict]
        name = next((n for n in names if model.theory.runner(n) or takes_steps(model, n)), None)
    return model.meaning(name).rule.name


def own_trace(
    model: LoadedLanguage,
    name: str,
    text: Span,
    inputs: Callable[[], Sequence[Value]],
    session: Session,
    limit: int,
    wants_tree: bool = False,
) -> TraceData:
    """The trace of a semantics that has a runner. Raises `Failure` if there is nothing to show."""
    runner = model.theory.runner(name)
    assert runner is not None
    read = verbatim(text) if model.meaning(name).is_verdict else text
    request = TraceRequest(read, inputs, limit, wants_tree)
    return runner.trace(request, session)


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

    tracer = WorkTracer(record)
    found.starts, found.derivations = tracer.starts, tracer.proofs
    start = solving.calling(model.theory.relations[name], (*inputs, result), (result,))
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
    start = solving.calling(relation, (*inputs, *unknowns), unknowns)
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
    if (meaning := model.meaning(name)).is_verdict:
        hint = "`semantics trace` shows its path"
        raise invalid(
            meaning.rule.span, f"`{name}` is {meaning.recognizer}, and has no proof tree", hint
        )
    started = time.perf_counter()
    found = derive(model.theory.relations[name], inputs, session, unfolds)
    if not found.results and not found.stopped:
        return found, running.explained(model, name, inputs, session.within())
    results, seconds = tuple(row[0] for row in found.outputs), time.perf_counter() - started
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


def with_all_rules(step: Step) -> Step:
    """One of `steps_from`, with the rules that it used in functions and guards."""
    with Session(solving.solve).active() as session:
        found = WorkTracer().steps(session, step.relation, step.fixed, step.source, MAX_SUCCESSORS)
    target = make_tuple(*step.target)
    return next((other for other in found if make_tuple(*other.target) == target), step)


def changes_of(model: LoadedLanguage, step: Step) -> list[Change]:
    """What a step changed. Several slots go by the names that the judgment's form gives them."""
    form = model.language.judgments[step.relation.name].form
    slots = form.slots[len(step.fixed) : form.inputs]
    parts = [Part(slot.name if len(slots) > 1 else "", slot.sort) for slot in slots]
    return changes(parts, step.source, step.target)


def step_of(path: Path, index: int, unfolds: bool) -> Derivation:
    """A run keeps only the states of its steps, so the few that are shown are derived again."""
    source, target = path.states[index], make_tuple(*path.states[index + 1])
    steps = steps_from(Session(solving.solve), path.closure.step, path.fixed, source, unfolds)
    return next(step.derivation for step in steps if make_tuple(*step.target) == target)


def first_state(
    relation: Relation, inputs: Sequence[Value], session: Session
) -> tuple[Relation, Answer, Answer] | None:
    """Where a semantics or a query first takes steps: the judgment, its fixed slots, the state."""
    prover = DerivationTracer()
    outputs = [Unknown() for _ in range(relation.arity - len(inputs))]
    with session.active():
        run = prover.search(session, solving.calling(relation, (*inputs, *outputs), ()))
        while not (prover.starts or run.done):
            run.next(1)
    return next(iter(prover.starts), None)
