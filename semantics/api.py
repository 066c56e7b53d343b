"""`load`, and the language that it returns."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any

from grammars.support.budget import Budget, Limit, OutOfBudget
from grammars.support.source import did_you_mean, from_text, invalid
from grammars.terms.trees import Unknown, Value, brief
from lambda_machine.core.conversion import to_python
from semantics.logic.clauses import Relation
from semantics.logic.session import Answer
from semantics.notation.language import Foreign
from semantics.results import Answers, Claim, Derivation, Finding, Outcome, Report, Round, Stuck
from semantics.runtime import engines, running
from semantics.runtime.engines import DEFAULT_SECONDS
from semantics.runtime.model import LoadedLanguage
from semantics.runtime.running import Run

Callables = Mapping[str, Callable[..., Any]]


def load(
    language: str | os.PathLike[str],
    *,
    variant: int | str = 0,
    functions: Callables | None = None,
    goals: Callables | None = None,
) -> Language:
    """A bundled language by its name, or any other by its path.

    The spec may use the names in `functions` as functions, and those in `goals`, which make kanren
    goals, as judgments: `name(a, b)`. Raises `InvalidInput` if it has mistakes.
    """
    with Budget(DEFAULT_SECONDS).active():
        model = LoadedLanguage.named(os.fspath(language), Foreign(functions or {}, goals or {}))
        return Language(model.variant(variant))


def loads(
    text: str,
    *,
    variant: int | str = 0,
    functions: Callables | None = None,
    goals: Callables | None = None,
) -> Language:
    """As `load`, from the text of a spec."""
    with Budget(DEFAULT_SECONDS).active():
        foreign = Foreign(functions or {}, goals or {})
        return Language(
            LoadedLanguage.from_source(from_text("<spec>", text), Path(), foreign).variant(variant)
        )


class Language:
    """One variant of a language. `time` is in seconds, and None is no limit."""

    def __init__(self, model: LoadedLanguage) -> None:
        self._model = model

    def __repr__(self) -> str:
        variant = self._model.language.variant
        suffix = "" if variant == 0 else f", variant {variant}"
        return f"<language {self.name}{suffix}>"

    @property
    def name(self) -> str:
        return self._model.language.name

    @property
    def semantics(self) -> list[str]:
        return self._model.language.semantics

    @property
    def views(self) -> list[str]:
        return [name for name, meaning in self._model.language.meanings.items() if meaning.is_view]

    @property
    def variants(self) -> list[int | str]:
        return self._model.family.variants

    def variant(self, name: int | str) -> Language:
        with Budget(DEFAULT_SECONDS).active():
            return Language(self._model.variant(name))

    def parse(self, text: str, sort: str | None = None, *, time: float | None = None) -> Any:
        """The term of a program, or of a phrase of another syntax sort."""
        with Budget(time).active():
            return to_python(self._model.parse(from_text("<program>", text).whole, sort))

    def run(
        self,
        program: Any,
        using: str | None = None,
        given: Mapping[str, Any] | None = None,
        *,
        engine: str | None = None,
        time: float | None = DEFAULT_SECONDS,
    ) -> Any:
        """The result of a program, which is a text or a term; of several, the first.

        Raises `Stuck` if it has none, and `Undecided` if a budget ends before one is found.
        """
        found, results = self._run(program, using, given, engine, time)
        if not results:
            raise _no_result(found)
        return results[0]

    def outcome(
        self,
        program: Any,
        using: str | None = None,
        given: Mapping[str, Any] | None = None,
        *,
        engine: str | None = None,
        time: float | None = DEFAULT_SECONDS,
    ) -> Outcome:
        """As `run`, but with every result, and a status where `run` would raise."""
        found, results = self._run(program, using, given, engine, time)
        return Outcome(found.status, results, found.message, found.seconds)

    def _run(
        self,
        program: Any,
        using: str | None,
        given: Mapping[str, Any] | None,
        engine: str | None,
        time: float | None,
    ) -> tuple[Run, list[Any]]:
        """A run, and its results as plain Python values."""
        model, session = self._model, engines.new_session(engine, time)
        name, started = model.meaning(using).rule.name, perf_counter()
        try:
            with Budget(time).active():
                givens = model.givens(model.import_givens(given) if given else {})
                if isinstance(program, str):
                    text = from_text("<program>", program).whole
                    found = running.run_text(model, name, text, givens, session)
                else:
                    found = running.explained(model, name, (self._term(program), *givens), session)
                if found.status == "ok" and session.has_time_for_results:
                    return found, [to_python(value) for value in found.results]
            with session.for_results().active(alone=True):
                return found, [to_python(value) for value in found.results]
        except OutOfBudget as stop:
            return Run("undecided", (), str(stop), perf_counter() - started, limit=stop.limit), []

    def _term(self, program: Any) -> Value:
        term, sort = self._model.imported(program), self._model.program.variable.sort
        if sort is not None and not sort.test(term):
            raise invalid(None, f"{brief(term)} is not of sort {sort}", "pass a program")
        return term

    def paths(
        self,
        program: Any,
        using: str | None = None,
        given: Mapping[str, Any] | None = None,
        *,
        time: float | None = DEFAULT_SECONDS,
    ) -> Outcome:
        """A run on givens that hold sympy symbols. Each result is a value and its condition."""
        from semantics.verify.symbolic import inputs

        name, session = self._model.meaning(using).rule.name, engines.new_session(None, time)
        started = perf_counter()
        try:
            with Budget(time).active():
                term = self._term(self.parse(program) if isinstance(program, str) else program)
                found = inputs.run_python(self._model, name, term, given or {}, session)
        except OutOfBudget as limit:
            return Outcome("undecided", [], str(limit), perf_counter() - started)
        return Outcome(found.status, list(found.results), found.message, found.seconds)

    def derive(
        self,
        program: Any,
        using: str | None = None,
        given: Mapping[str, Any] | None = None,
        *,
        time: float | None = DEFAULT_SECONDS,
    ) -> Derivation:
        """The proof trees of a run; of a large one, the part nearest the root. Raises as `run`."""
        from semantics.render import derivation_layout
        from semantics.runtime import traces

        model, session = self._model, engines.new_session(None, time)
        name = model.meaning(using).rule.name
        with Budget(time).active():
            givens = model.givens(model.import_givens(given or {}))
            term = self._term(self.parse(program) if isinstance(program, str) else program)
            trace, found = traces.derive_program(model, name, (term, *givens), session)
        if not found.results:
            raise _no_result(found)
        with session.for_results().active(alone=True):
            picture = derivation_layout.picture(
                model, name, trace, derivation_layout.results(trace)
            )
            return Derivation(picture, [to_python(value) for value in found.results])

    def query(
        self,
        goals: str,
        limit: int | None = 10,
        *,
        engine: str | None = None,
        time: float | None = DEFAULT_SECONDS,
    ) -> Answers:
        """Values for the unknowns `?a` of some goals. With no `limit`, all of them."""
        from semantics.runtime import querying

        session = engines.new_session(engine, time)
        try:
            with Budget(time).active():
                found = querying.query(self._model, from_text("<query>", goals), limit, session)
            with session.for_results().active(alone=True):
                return Answers(map(_plain, found.answers), found.complete, found.message)
        except OutOfBudget as stop:
            return Answers((), False, str(stop))

    def check(
        self,
        only: str | Sequence[str] = (),
        *,
        against: int | str | None = None,
        seed: int = 0,
        cases: int | None = None,
        engine: str | None = None,
        time: float = 10,
    ) -> Report:
        """Test the examples, the agreement of the semantics, and the properties.

        With `against`, compare this variant with another instead. `cases` bounds those of a claim.
        """
        from semantics.render import check_report
        from semantics.verify import checking

        names, session = (
            [only] if isinstance(only, str) else only,
            engines.new_session(engine, time),
        )
        try:
            with Budget(time).active():
                other = None if against is None else self.variant(against)._model
                found = checking.check(self._model, session, names, seed, cases, other)
            with session.for_results().active(alone=True):
                claims = [
                    Claim(
                        c.claim,
                        c.verdict,
                        c.cases,
                        c.counterexample and _plain(c.counterexample),
                        c.message,
                        c.suspect and _plain(c.suspect),
                    )
                    for c in found
                ]
                text = check_report.as_lines(found)
        except OutOfBudget as limit:
            return Report("inconclusive", [], f"undecided: {limit}")
        return Report(checking.worst([c.verdict for c in found]), claims, text)

    def adapt(
        self,
        program: str,
        rounds: int = 4,
        using: str | None = None,
        given: Mapping[str, Any] | None = None,
        *,
        engine: str | None = None,
        time: float | None = DEFAULT_SECONDS,
    ) -> list[Round]:
        """A first run and `rounds` more, each under the variant that the metarules pick."""
        from semantics.runtime import adapting

        text, session = from_text("<program>", program).whole, engines.new_session(engine, time)
        with Budget(time).active():
            found = adapting.adapt(
                self._model, using, text, lambda m: m.import_givens(given or {}), rounds, session
            )
        with session.for_results().active(alone=True):
            return [
                Round(
                    r.variant, to_python(r.run.results[0]) if r.run.results else None, r.run.message
                )
                for r in found.rounds
            ]

    def lint(self, *, time: float | None = DEFAULT_SECONDS) -> list[Finding]:
        from semantics.verify import lint

        with Budget(time).active():
            return [
                Finding(d.severity, d.message, d.span and d.span.line)
                for d in lint.lint(self._model)
            ]

    def relation(
        self, name: str, *, engine: str | None = None, time: float | None = DEFAULT_SECONDS
    ) -> Callable[..., Any]:
        """A judgment, function, semantics, view or attribute as a maker of kanren goals.

        A function's result is its last argument. `step*` and `step!` name the closures of a
        judgment, and `Sort.attribute` relates a term, its inherited attributes and that one.
        `time` bounds the search for each answer.
        """
        from semantics.formalisms import kanren_bridge

        relation = self._relation(name)
        engines.new_session(engine, time)  # so that a wrong name is reported at once

        def solve(args: list[Value], unknowns: list[Unknown]) -> Iterator[Answer]:
            session = engines.new_session(engine, time)
            found = engines.stream(session, relation, args, unknowns, backwards=True)
            while True:
                session.restart_clock()
                with session.active():
                    answer = found.next()
                if answer is None:
                    break
                yield answer
            if found.obstacle is not None:
                raise OutOfBudget(f"stopped because {found.obstacle}")

        def goal(*args: Any) -> Any:
            if len(args) != relation.arity:
                raise TypeError(f"`{name}` takes {relation.arity} arguments, not {len(args)}")
            return partial(_timed, kanren_bridge.as_goal(self._model.language, args, solve), time)

        return goal

    def _relation(self, name: str) -> Relation:
        model = self._model
        language, theory = model.language, model.theory
        if name in (*language.judgments, *theory.functions, *language.meanings):
            return theory.relations[name]
        stepping = [
            f"{n}{kind}" for n, j in language.judgments.items() if j.form.stepping for kind in "*!"
        ]
        if name in stepping:
            return theory.closure(name[:-1], name[-1])
        offered = {n: make for f in theory.formalisms for n, make in f.offered(theory).items()}
        if name in offered:
            return offered[name]()
        known = [*language.judgments, *theory.functions, *language.meanings, *stepping]
        hint = did_you_mean(name, [*known, *offered], f"there are {', '.join(known)}")
        raise invalid(None, f"{self.name} has no relation `{name}`", hint)


def _timed(goal: Callable[[Any], Iterator[Any]], time: float | None, state: Any) -> Iterator[Any]:
    """The states of a kanren goal. Carrying values to and from kanren takes time too."""
    states = goal(state)
    while True:
        with Budget(time).active():
            after = next(states, None)
        if after is None:
            return
        yield after


def _no_result(found: Run) -> Exception:
    if found.status == "stuck":
        return Stuck(found.message)
    return OutOfBudget(found.message, found.limit or Limit.OTHER)


def _plain(values: Mapping[str, Value]) -> dict[str, Any]:
    return {name: to_python(value) for name, value in values.items()}
