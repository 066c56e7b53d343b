"""One program through one semantics."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Literal

from grammars.support.budget import Limit, OutOfBudget
from grammars.support.frozen import frozen
from grammars.support.source import InvalidInput, Source, Span
from grammars.terms.trees import Unknown, Value
from semantics.logic.search import engine
from semantics.logic.session import Session
from semantics.runtime import engines, result_sets
from semantics.runtime.explain.reasons import Explanation, Reason
from semantics.runtime.model import LoadedLanguage, verbatim

Status = Literal["ok", "stuck", "undecided"]


class Enough(Exception):
    """Raised by whoever is given the results of a run, to end its search."""


@frozen
class Run:
    """What one run came to. If undecided, its results are those found before it was stopped."""

    status: Status
    results: tuple[Value, ...]
    message: str = ""
    seconds: float = 0.0
    steps: int = 0
    explanation: Explanation | None = None
    is_verdict: bool = False  # a recognizer's, which says only whether there is a result
    limit: Limit | None = None  # the one that left it undecided
    loops: bool = False  # whether it is undecided because it was shown never to end
    is_bounded: bool = False  # whether its search was ended because it had enough results

    @property
    def is_complete(self) -> bool:
        """Whether it is certain to have no other results."""
        return (self.status != "undecided" or self.loops) and not self.is_bounded

    @property
    def state(self) -> Value | None:
        """The state at which the steps of a stuck run stopped."""
        return self.explanation.state if self.explanation else None


def run_text(
    model: LoadedLanguage,
    name: str,
    text: Span,
    givens: Sequence[Value],
    session: Session,
    on_result: Callable[[Value], None] | None = None,
    parsed: Value | None = None,
) -> Run:
    """Parse and run. A formalism may do both at once."""
    if model.language.reads_text or model.meaning(name).is_verdict:
        return _on_text(model, name, verbatim(text), givens, session, on_result, explains=True)
    runner = None if engines.is_reference(session) else model.theory.runner(name)
    if runner and (feed := runner.reading(text, givens)):
        try:
            found = _collect(session, lambda: engine.Search(session, feed.start), on_result)
        except InvalidInput:
            pass  # the parser below has more ways to read a text, and better messages
        else:
            if found.status != "stuck":
                return replace(found, seconds=found.seconds - feed.seconds_parsing)
    if parsed is None:
        try:
            with session.active():
                parsed = model.parse(text)
        except OutOfBudget as limit:
            return Run("undecided", (), f"{limit}, while parsing", limit=limit.limit)
    return explained(model, name, (parsed, *givens), session, on_result)


def run(
    model: LoadedLanguage,
    name: str,
    inputs: Sequence[Value],
    session: Session,
    on_result: Callable[[Value], None] | None = None,
) -> Run:
    """All the results for a program and its givens. A stuck run says only what is at hand."""
    if text := _text_of(model, inputs):
        return _on_text(model, name, text, inputs[1:], session, on_result, explains=False)
    return _solved(model, name, inputs, session, on_result)


def _text_of(model: LoadedLanguage, inputs: Sequence[Value]) -> Span | None:
    if type(program := inputs[0]) is str and model.language.reads_text:
        return Source("<program>", program).whole
    return None


def _on_text(
    model: LoadedLanguage,
    name: str,
    text: Span,
    givens: Sequence[Value],
    session: Session,
    on_result: Callable[[Value], None] | None,
    explains: bool,
) -> Run:
    """Every text is a program here, so one that does not parse leaves a tree's semantics stuck."""
    if model.language.meanings[name].is_verdict:
        found = _solved(model, name, (text.text, *givens), session, on_result)
        place = session.first_error.span if session.first_error else None
        return _placed(found, text, place)
    try:
        with session.active():
            inputs = (model.parse(text), *givens)
    except InvalidInput as error:
        first = error.diagnostics[0]
        where = f" (line {error.line}, column {error.column})" if first.span else ""
        found = Run("stuck", (), first.message + where)
        return _placed(found, text, first.span)
    except OutOfBudget as limit:
        return Run("undecided", (), f"{limit}, while parsing", limit=limit.limit)
    found = _solved(model, name, inputs, session, on_result)
    return _with_reason(model, name, inputs, session, found) if explains else found


def _placed(found: Run, text: Span, place: Span | None) -> Run:
    if found.status != "stuck" or place is None:
        return found
    reason = Reason(found.message, place._replace(source=text.source))
    return replace(found, explanation=Explanation(None, (reason,)))


def _solved(
    model: LoadedLanguage,
    name: str,
    inputs: Sequence[Value],
    session: Session,
    on_result: Callable[[Value], None] | None,
) -> Run:
    relation, result = model.theory.relations[name], Unknown()
    found = _collect(
        session, lambda: engines.stream(session, relation, (*inputs, result), (result,)), on_result
    )
    return replace(found, is_verdict=True) if model.language.meanings[name].is_verdict else found


def explained(
    model: LoadedLanguage,
    name: str,
    inputs: Sequence[Value],
    session: Session,
    on_result: Callable[[Value], None] | None = None,
) -> Run:
    """As `run`, but a stuck run is run again to find the rule that came nearest."""
    if text := _text_of(model, inputs):
        return _on_text(model, name, text, inputs[1:], session, on_result, explains=True)
    found = _solved(model, name, inputs, session, on_result)
    return _with_reason(model, name, inputs, session, found)


def _with_reason(
    model: LoadedLanguage, name: str, inputs: Sequence[Value], session: Session, found: Run
) -> Run:
    if found.status != "stuck" or found.is_verdict:
        return found
    from semantics.runtime.explain import why_not

    why = why_not.explain(
        session, model.theory.relations[name], (*inputs, Unknown()), found.seconds
    )
    return Run("stuck", (), why.message if why else found.message, found.seconds, found.steps, why)


def _collect(
    session: Session, start: Callable[[], engines.Stream], on_result: Callable[[Value], None] | None
) -> Run:
    results, started = [], time.perf_counter()
    try:
        with session.active():
            for (value,) in engines.answers(found := start()):
                results.append(value)
                if on_result is not None:
                    on_result(value)
            stop = found.obstacle and f"stopped because {found.obstacle}"
            limit = Limit.OTHER
    except OutOfBudget as error:
        stop, limit = str(error), error.limit
    except Enough:
        is_bounded = not found.done or found.obstacle is not None
        message = "there may be more results" if is_bounded else ""
        seconds = time.perf_counter() - started
        return Run("ok", tuple(results), message, seconds, session.steps, is_bounded=is_bounded)
    seconds = time.perf_counter() - started
    if stop:
        message = f"{stop}; there may be more results" if results else stop
        return Run("undecided", tuple(results), message, seconds, session.steps, limit=limit)
    if results:
        return Run("ok", tuple(results), "", seconds, session.steps)
    reason = session.first_error or session.last_failure or "no rule applies"
    return Run("stuck", (), str(reason), seconds, session.steps)


def same_results(left: Sequence[Value], right: Sequence[Value]) -> bool | None:
    """Whether two sets of results stand for the same values. None if that is not certain."""
    verdicts = result_sets.includes(left, right), result_sets.includes(right, left)
    return False if False in verdicts else None if None in verdicts else True


def agreement(runs: Sequence[Run]) -> bool | None:
    """Whether some runs agree. None if they do as far as is known."""
    complete = [found for found in runs if found.is_complete]
    if any(found.results for found in runs) and not all(found.results for found in complete):
        return False
    valued = [found for found in complete if not found.is_verdict]
    verdicts = [same_results(valued[0].results, other.results) for other in valued[1:]]
    # A run that was cut short may already have a result which a complete one lacks.
    verdicts += [
        result_sets.includes(valued[0].results, part.results)
        for part in runs
        if valued and not (part.is_complete or part.is_verdict)
    ]
    if False in verdicts:
        return False
    return None if None in verdicts or len(complete) < len(runs) else True
