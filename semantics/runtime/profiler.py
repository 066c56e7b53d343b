"""The calls and the time of each rule, from a copy of the language that says where it is."""

from __future__ import annotations

import time
from dataclasses import dataclass, replace

from grammars.support.source import Span
from grammars.terms.trees import Value
from lambda_machine.core.primitives import Primitive
from lambda_machine.core.terms import Apply, Call, If, Lambda, Let, Name, Prim, Term
from lambda_machine.core.values import TRUE
from semantics.notation.definitions import mapped
from semantics.notation.language import CheckedSpec, Definition, Style, Test


@dataclass(eq=False)
class Tally:
    """The calls and the time of one rule. `seconds` leaves out the rules that it calls."""

    name: str
    span: Span | None
    calls: int = 0
    seconds: float = 0.0


class Profiler:
    """Times rules by marks put into them. The time between two marks goes to the first's rule."""

    def __init__(self) -> None:
        self._tallies: list[Tally] = []
        self._current, self._since = Tally("", None), 0.0

    def tallies(self) -> list[Tally]:
        """Those of the rules that ran, slowest first."""
        self._switch(Tally("", None))
        return sorted((t for t in self._tallies if t.calls), key=lambda tally: -tally.seconds)

    def _switch(self, tally: Tally) -> None:
        now = time.perf_counter()
        self._current.seconds += now - self._since
        self._current, self._since = tally, now

    def _marks(self, name: str, span: Span | None) -> tuple[Primitive, Primitive]:
        """One for entering a rule, and one for coming back to it, which hands on a value."""
        self._tallies.append(tally := Tally(name, span))

        def enter() -> Value:
            tally.calls += 1
            return resume()

        def resume(value: Value = TRUE) -> Value:
            self._switch(tally)
            return value

        return Primitive("enter", enter), Primitive("resume", resume)

    def instrumented(self, language: CheckedSpec) -> CheckedSpec:
        return mapped(language, self._with_marks)

    def _with_marks(self, found: Definition) -> Definition:
        if found.label is None:
            return found
        enter, resume = self._marks(found.label, found.span)
        entering = Test(None, (Prim(enter, ()),))
        match found.style:
            case Style.RULE:
                goals: list[Term] = [entering, *found.goals[:1]]
                for goal in found.goals[1:]:
                    goals += [Test(None, (Prim(resume, ()),)), goal]
                return replace(found, goals=tuple(goals))
            case Style.EQUATION:
                (body,) = found.results
                return replace(found, results=(_after(enter, _marked(body, resume, True)),))
            case Style.CONSTRAINTS:
                return replace(found, goals=(*found.goals, entering))


def _after(mark: Primitive, term: Term) -> Term:
    return Let(Name(f"mark#p{id(term)}"), Prim(mark, ()), term)


def _marked(term: Term, resume: Primitive, is_last: bool) -> Term:
    """Mark each return from a call, but leave tail calls as they are."""
    if isinstance(term, Lambda):
        return replace(term, body=_after(resume, _marked(term.body, resume, True)))
    first_last = 1 if isinstance(term, If) else 2 if isinstance(term, Let) else len(term.children)
    parts = [
        _marked(child, resume, is_last and i >= first_last) for i, child in enumerate(term.children)
    ]
    term = term.with_children(parts)
    return Prim(resume, (term,)) if isinstance(term, Call | Apply) and not is_last else term
