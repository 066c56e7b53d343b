"""Refuses arithmetic that stands where a quote was meant: `e1 + e2 => n` for `[[e1 + e2]] => n`.

A syntax sort may include numbers, so sorts alone allow it. But a sum of two unknowns takes no
input apart, and recursing on one of them does not find it. Any other premise may.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from grammars.support.source import InvalidInput, invalid
from lambda_machine.core.primitives import PRIMITIVES
from lambda_machine.core.sorts import Sort
from lambda_machine.core.terms import Build, Term, free_names, is_prim
from semantics.notation.elaborate import hints
from semantics.notation.language import Form, Holds

ARITHMETIC = tuple(name for name, entry in PRIMITIVES.items() if entry.is_arithmetic)


def refuse(inputs: Sequence[Term], premises: Sequence[Term], form: Form | None) -> None:
    """`form` is that of the conclusion; an equation has none."""
    parts = list(_parts(inputs))
    if not (sums := [part for part in parts if is_prim(part, *ARITHMETIC)]):
        return
    binding = [term for premise in premises for term in _may_bind(premise, form)]
    for term in sums:
        known = free_names(*(part for part in parts if part is not term), *binding)
        unknown = [v for name, v in free_names(term).items() if name not in known]
        phrase = next((v for v in unknown if hints.is_syntactic(v.sort)), None)
        if phrase and len(unknown) > 1:
            raise mistake(term, phrase.sort)


def mistake(term: Term, sort: Sort | None) -> InvalidInput:
    return invalid(term.span, f"this is arithmetic on terms of sort {sort}", hints.quote_it(term))


def _parts(patterns: Sequence[Term]) -> Iterator[Term]:
    pending = list(reversed(patterns))
    while pending:
        term = pending.pop()
        if isinstance(term, Build) or is_prim(term, "list", "::"):
            pending += reversed(term.children)
        else:
            yield term


def _may_bind(premise: Term, form: Form | None) -> Sequence[Term]:
    if form and isinstance(premise, Holds) and premise.operator == form.name:
        return premise.args[form.inputs :]
    return [premise]
