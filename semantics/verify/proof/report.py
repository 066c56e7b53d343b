"""A proof as lines of text."""

from __future__ import annotations

from collections import Counter

from grammars.terms.trees import Kind
from lambda_machine.core.sorts import Sort
from semantics.notation.language import CheckedSpec
from semantics.verify.proof.cases import Case
from semantics.verify.proof.induction import Attempt, Lemma
from semantics.verify.symbolic.printer import Display, root_for
from semantics.verify.symbolic.values import Struct, Symbol, Symbolic

# A case should fit in a line or two of a terminal.
_MAX_RESULTS = 4
_WIDTH = 160


def lines(language: CheckedSpec, attempt: Attempt) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Every lemma with its cases, and then the open cases alone."""
    found, gaps = [], []
    for lemma in attempt.lemmas:
        is_goal = lemma is attempt.lemmas[0]
        title = lemma.title
        found.append(_statement(lemma, title, is_goal))
        inputs = [value for row in lemma.inputs.values() for value in row]
        taken = {value.template for value in inputs if type(value) is Symbol}
        for form, case in lemma.cases:
            display = Display(_names(language, form, taken))
            label = (
                "any program" if is_goal else "any input" if form is None else display.show(form)
            )
            found.append(f"  {label}: {'open: ' if case.reason else ''}{_outcome(display, case)}")
            if case.reason:
                gaps.append(f"{title}, case `{label}`: {_outcome(display, case)}")
    return tuple(found), tuple(gaps)


def _statement(lemma: Lemma, title: str, is_goal: bool) -> str:
    if is_goal:
        return f"{title}, " + ("by the lemmas below" if lemma.cases[0][1].calls else "by unfolding")
    count = "exactly one result" if lemma.is_total else "at most one result"
    method = "fixed-point induction" if lemma.loops else "structural induction"
    return f"lemma {title}{', with' if len(lemma.inputs) > 1 else ' has'} {count}, by {method}"


def _names(language: CheckedSpec, form: Symbolic | None, taken: set[str]) -> dict[Symbol, str]:
    """The parts of a case, named as in a rule."""
    inside = form.args if type(form) is Struct and form.con.kind is not Kind.TUPLE else [form]
    parts = [p for p in inside if type(p) is Symbol and p.args]
    roots = {part: root_for(language, _declared(language, part)) for part in parts}
    totals, seen = Counter(roots.values()), Counter[str]()
    names = {}
    for part, root in roots.items():
        seen[root] += 1
        names[part] = f"{root}{seen[root]}" if totals[root] > 1 or root in taken else root
    return names


def _declared(language: CheckedSpec, part: Symbol) -> Sort | None:
    sorts = language.signature.sorts.values()
    if part.sort is None or part.sort in sorts:
        return part.sort
    return next((s for s in sorts if s.within(part.sort) and part.sort.within(s)), None)


def _outcome(display: Display, case: Case) -> str:
    def brief(value: Symbolic | None) -> str:
        text = "no result" if value is None else display.show(value)
        return text if len(text) <= _WIDTH else f"{text[: _WIDTH - 3]}..."

    if case.differing:
        return " against ".join(map(brief, case.differing))
    if case.reason:
        return case.reason
    results = list(dict.fromkeys(case.results))
    shown = [*map(brief, results[:_MAX_RESULTS])]
    if len(results) > _MAX_RESULTS:
        shown.append("...")
    text = " or ".join(shown or ["no result"])
    return f"{text} ({case.paths} paths)" if case.paths > 1 else text
