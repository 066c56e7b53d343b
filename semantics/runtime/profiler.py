"""The calls and the time of each rule, from a copy of the language that says where it is."""

from __future__ import annotations

import re
import time
from dataclasses import dataclass, replace

from grammars.support.source import Span
from grammars.terms.trees import Value
from lambda_machine.core.primitives import Primitive
from lambda_machine.core.terms import Apply, Call, If, Lambda, Let, Name, Prim, Term
from lambda_machine.core.values import TRUE
from semantics.notation.language import Case, CheckedSpec, Equation, Rule, Test


@dataclass(eq=False)
class Tally:
    """`seconds` leaves out the rules that it calls."""

    name: str
    span: Span | None
    calls: int = 0
    seconds: float = 0.0


class Profiler:
    """The time between two marks goes to the rule that made the first."""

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
        return replace(
            language,
            functions={
                name: replace(f, equations=tuple(self._equation(name, e) for e in f.equations))
                for name, f in language.functions.items()
            },
            judgments={
                name: j
                if name in language.automata
                else replace(j, rules=tuple(self._rule(name, r) for r in j.rules))
                for name, j in language.judgments.items()
            },
            attributed={
                name: replace(owner, cases=tuple(self._case(name, case) for case in owner.cases))
                for name, owner in language.attributed.items()
            },
        )

    def _rule(self, judgment: str, rule: Rule) -> Rule:
        enter, resume = self._marks(f"{judgment} {rule.name}", rule.span)
        premises: list[Term] = [Test(None, (Prim(enter, ()),))]
        for index, premise in enumerate(rule.premises):
            premises += [*[Test(None, (Prim(resume, ()),))] * bool(index), premise]
        return replace(rule, premises=tuple(premises))

    def _equation(self, function: str, equation: Equation) -> Equation:
        # The left side ends at the first `=` that is in no quote.
        left = equation.span and re.match(r"(?:\[\[.*?\]\]|[^=])*", equation.span.text, re.DOTALL)
        text = left.group() if left else function
        enter, resume = self._marks(" ".join(text.split()), equation.span)
        return replace(equation, body=_after(enter, _marked(equation.body, resume, True)))

    def _case(self, sort: str, case: Case) -> Case:
        enter, _ = self._marks(f"{sort} {case.production}", case.span)
        return replace(case, conditions=(*case.conditions, Test(None, (Prim(enter, ()),))))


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
