"""Each way to compute the outcome of a case. All are bounded by steps, and none by time."""

import math
import sys
import traceback
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from copy import copy
from dataclasses import dataclass, replace
from functools import cache, partial
from random import Random
from typing import TypeAlias
from unittest.mock import patch

from grammars.support import budget
from grammars.support.budget import OutOfBudget
from grammars.support.source import from_text
from grammars.terms.binders import ClosedSubstitution
from lambda_machine import specializer
from lambda_machine.core.conversion import from_python
from lambda_machine.specializer import Later, calls, evaluator, templates
from semantics import Stuck, modules
from semantics.logic import refocusing
from semantics.logic import session as sessions
from semantics.logic.compiled import accelerator, answer_sets, tables
from semantics.logic.compiled import engine as compiled_engine
from semantics.logic.search import direct_runs, multistep, sketches
from semantics.logic.search import engine as search_engine
from semantics.logic.session import Session
from semantics.runtime import engines, running
from semantics.runtime.model import LoadedLanguage
from semantics.verify import proof
from tests.differential import holes, prolog, syntax
from tests.differential.cases import Case, Outcome, Question, Run, Subject, plain

_BASELINE_STEPS = 600
_STEPS = 3000  # more than the baseline has, since each back end counts in its own way
_PROOF_STEPS = 20_000
_PATIENCE = 3  # undecided runs are the dearest, so after so many a semantics is given up
_MODULES = 12  # for each language
_SMALL = 4  # nodes, of a program for kanren
_EQUATIONAL = ("denoted", "equal", "changed", "attributed")  # these have no goals to permute
# The specializer soon falls back on a coarser attempt.
_ALWAYS = (
    (refocusing, "_STEPS_OF_A_SHORT_RUN", 40),
    (refocusing, "_STRIDE_OF_A_LONG_RUN", 2),
    (specializer, "_BASE_WORK", 500),
    (specializer, "_WORK_PER_NODE", 100),
)
# Every switch between two ways of running comes within a few steps.
_HASTY = (
    (budget, "_STEPS_BETWEEN_CHECKS", 4),
    (accelerator, "_STEPS_A_CALL", 0),
    (compiled_engine, "_STEPS_BEFORE_A_TRIAL", 20),
    (compiled_engine, "_STEPS_FOR_ONE_OF_A_TRIAL", 1),
    (compiled_engine, "_STEPS_FOR_A_PART", 1),
    (direct_runs, "_REPEATS_IN_A_RUN", 2),
    (direct_runs, "_CHECKS_IN_A_RUN", 1),
    (sessions, "_PATIENCE_FOR_ALL", 16),
    (sessions, "_PATIENCE_FOR_SOME", 4),
    (answer_sets, "_MAX_DEPTH", 4),
    (tables, "_FEW_ANSWERS", 1),
    (tables, "_MAX_REMEMBERED", 4),
    (search_engine, "_FIRST_DEPTH", 1),
    (multistep, "_STEPS_IN_A_HURRY", 8),
)

Outcomes: TypeAlias = Iterator[tuple[Case, Outcome]]
Expected: TypeAlias = dict[Case, list[syntax.Tree]]  # the baseline's decided outcomes


@dataclass(frozen=True)
class BackEnd:
    """It gets about `most` of a language's runs, so that a slow one leaves time for the rest."""

    outcomes: Callable[[Subject, Expected], Outcomes]
    most: int = sys.maxsize

    def share(self, expected: Expected) -> Expected:
        stride = len(expected) // self.most + 1
        chosen = [c for i, c in enumerate(expected) if i % stride == 0 or isinstance(c, Question)]
        return {case: expected[case] for case in chosen}


def _outcome(found: running.Run) -> Outcome:
    return None if found.status == "undecided" else [plain(each) for each in found.results]


def _solve(subject: Subject, case: Case, session: Session) -> Outcome:
    if isinstance(case, Run):
        inputs = [subject.value(tree) for tree in case.inputs]
        return _outcome(running.run(subject.model, case.semantics, inputs, session))
    query = copy(subject.query(case.goals))
    with session.active():
        answers = [each for each in query.answers(session) if each is not None]
    rows = [("tuple", *map(plain, answer.values())) for answer in answers]
    return None if query.obstacle else rows


def _each(cases: Sequence[Case] | Expected, compute: Callable[[Case], Outcome]) -> Outcomes:
    undecided = Counter()
    for case in cases:
        if undecided[case.semantics, type(case)] < _PATIENCE:
            try:
                outcome = compute(case)
            except OutOfBudget:
                outcome = None
            except Exception:
                outcome = traceback.format_exc(limit=-6)
            undecided[case.semantics, type(case)] += outcome is None
            yield case, outcome


@contextmanager
def _tuned(*settings: tuple[object, str, object]) -> Iterator[None]:
    """With other values for some tuning constants, and those of `_ALWAYS`."""
    with ExitStack() as stack:
        for setting in (*_ALWAYS, *settings):
            stack.enter_context(patch.object(*setting))
        yield


def _on(
    name: str, subject: Subject, cases: Sequence[Case] | Expected, steps: int = _STEPS
) -> Outcomes:
    with _tuned():
        yield from _each(
            cases, lambda c: _solve(subject, c, engines.new_session(name, None, steps))
        )


def baseline(subject: Subject, cases: Sequence[Case]) -> Outcomes:
    return _on("search", subject, cases, _BASELINE_STEPS)


def _kanren(subject: Subject, cases: Expected) -> Outcomes:
    small = [c for c in cases if isinstance(c, Question) or syntax.size(c.program) <= _SMALL]
    return _on("kanren", subject, small, _BASELINE_STEPS)


def _switching(subject: Subject, cases: Expected) -> Outcomes:
    """The default engine, made to compile and to specialize a few steps into a run."""
    subject = Subject(subject.language)  # its code is written anew, with the `_HASTY` limits

    def solve(case: Case) -> Outcome:
        random, session = Random(repr(case)), engines.new_session(None, None, _STEPS)
        specializes_after = random.choice([2, 10, *[None] * 80])  # seldom, since it is dear
        session.accelerator = accelerator.CompiledEngine(random.randint(1, 12), specializes_after)
        return _solve(subject, case, session)

    with _tuned(*_HASTY):
        yield from _each(cases, solve)


def _residual(subject: Subject, cases: Expected) -> Outcomes:
    """Specialized to the program alone, and quick to make residual functions and to forget."""
    specialize, apply = specializer.specialize, calls.Unfolder._apply

    def unknown_function(self, function, *rest):
        return apply(self, self._built(function), *rest)

    def to_program(compiler, entries, name, args, charge):
        later = [Later("given", None) for _ in args[1:]]
        return specialize(compiler, entries, name, [*args[:1], *later], charge)

    def solve(case: Case) -> Outcome:
        random = Random(repr(case))
        with _tuned(
            (specializer, "specialize", random.choice([specialize, to_program, to_program])),
            (calls.Unfolder, "_apply", random.choice([apply, unknown_function])),
            (calls, "_MAX_COPIES", random.choice([0, 0, 1])),
            (evaluator, "_MAX_WEIGHT", random.choice([0, 2, 24])),
            (templates, "_MAX_DEPTH", random.choice([0, 2, 6])),
        ):
            return _solve(subject, case, engines.new_session("specialized", None, _STEPS))

    return _each([case for case in cases if isinstance(case, Run)], solve)


def _modules(subject: Subject, cases: Expected) -> Outcomes:
    """A few programs as compiled modules, each on all its givens. They share one new load."""
    runs = [case for case in cases if isinstance(case, Run)]
    programs = list(dict.fromkeys((run.semantics, run.program) for run in runs))
    chosen = programs[:: len(programs) // _MODULES + 1]
    model, new_session = Subject(subject.language).model, engines.new_session

    @cache
    def imported(name: str, program: syntax.Tree) -> Callable[..., object]:
        source, namespace = from_text("<program>", syntax.text(program)), {"__name__": "module"}
        with budget.Budget().active():
            exec(modules.module_text(subject.model, name, source, [])[0], namespace)
        return namespace["run"]

    def solve(run: Run) -> Outcome:
        """A module gives one result, which may be any of those that are expected."""
        givens = dict(run.state), run.flag, subject.value(run.other)
        try:
            first = plain(from_python(imported(run.semantics, run.program)(*givens), lambda t: t))
        except Stuck:
            return []
        return cases[run] if any(subject.agree(run, [first], [r]) for r in cases[run]) else [first]

    with _tuned(
        (engines, "new_session", lambda name, _: new_session(name, None, _STEPS)),
        (LoadedLanguage, "from_source", lambda *_: model),
    ):
        yield from _each([run for run in runs if (run.semantics, run.program) in chosen], solve)


def _one_pass(subject: Subject, cases: Expected) -> Outcomes:
    """Attributes that are evaluated while the program's text is parsed."""

    def solve(run: Run) -> Outcome:
        text = from_text("<program>", syntax.text(run.program)).whole
        givens = [subject.value(tree) for tree in run.inputs[1:]]
        session = engines.new_session("search", None, _STEPS)
        return _outcome(running.run_text(subject.model, run.semantics, text, givens, session))

    return _each([c for c in cases if isinstance(c, Run) and c.semantics == "attributed"], solve)


def _prolog(subject: Subject, cases: Expected) -> Outcomes:
    if runs := [case for case in cases if isinstance(case, Run)]:
        yield from zip(runs, prolog.outcomes(subject, runs), strict=True)


def _prover(subject: Subject, cases: Expected) -> Outcomes:
    """Where two semantics are proved equal, each run of one predicts that of the other."""
    for left, right in subject.language.rivals:
        runs = [case for case in cases if isinstance(case, Run) and case.semantics == right]
        if runs and left in subject.model.language.meanings:
            with _tuned((proof, "_MAX_STEPS", _PROOF_STEPS)):
                is_proved = proof.prove(subject.model, [left, right], math.inf)[0].proved
            for run in runs if is_proved else ():
                other = replace(run, semantics=left)
                yield run, cases[other] if other in cases else next(baseline(subject, [other]))[1]


def _permuted(subject: Subject, cases: Expected) -> Outcomes:
    """The same rules, with their goals in another order."""
    spec = subject.language.spec
    twin = Subject(replace(subject.language, spec=spec.permuted(Random(0))))
    with_goals = [case for case in cases if case.semantics not in _EQUATIONAL]
    return _on("search", twin, with_goals, _BASELINE_STEPS)


def _renamed(subject: Subject, cases: Expected) -> Outcomes:
    """The same programs with other bound names, if the workbench holds that no rule sees them."""

    def solve(run: Run) -> Outcome:
        twin = replace(run, program=subject.canonical(run.program))
        return _solve(subject, twin, engines.new_session("search", None, _STEPS))

    blind = [case for case in cases if isinstance(case, Run) and not subject.sees_names(case)]
    return _each([run for run in blind if subject.canonical(run.program) != run.program], solve)


def _unfocused(subject: Subject, cases: Expected) -> Outcomes:
    """Search, with every step of a reduction taken from the root by the rules as they stand."""
    twin = Subject(subject.language)
    with patch.object(refocusing, "local_rules", lambda closure: None):
        yield from _on("search", twin, [case for case in cases if case.semantics == "reduced"])


def _substitution(subject: Subject, cases: Expected) -> Outcomes:
    """Search, with every substitution made by the walk that looks out for capture."""
    if any(construct.binders for construct in subject.language.constructs):
        with patch.object(ClosedSubstitution, "apply", lambda *_: None):
            yield from _on("search", subject, cases)


def _holes(subject: Subject, cases: Expected) -> Outcomes:
    """A part of the program is cut out and searched for, with trials that start at once."""
    twin = holes.with_holes(subject)

    @cache
    def results(run: Run) -> Outcome:
        return _solve(subject, run, engines.new_session("search", None, _BASELINE_STEPS))

    def solve(run: Run) -> Outcome:
        fault = holes.fault(twin, run, results)
        return cases[run] if fault == "" else fault

    with _tuned((sketches, "_HEAD_START", 0), (sketches, "_TURN", 4), (sketches, "_SHARE", 1)):
        yield from _each([case for case in cases if isinstance(case, Run) and cases[case]], solve)


BACK_ENDS = {
    "kanren": BackEnd(_kanren, 48),
    "compiled": BackEnd(partial(_on, "compiled")),
    "specialized": BackEnd(partial(_on, "specialized"), 32),
    "residual": BackEnd(_residual, 32),
    "switching": BackEnd(_switching),
    "unfocused": BackEnd(_unfocused),
    "substitution": BackEnd(_substitution, 400),
    "one-pass": BackEnd(_one_pass),
    "module": BackEnd(_modules),
    "prolog": BackEnd(_prolog),
    "prover": BackEnd(_prover),
    "permuted": BackEnd(_permuted, 400),
    "renamed": BackEnd(_renamed),
    "holes": BackEnd(_holes, 8),
}
