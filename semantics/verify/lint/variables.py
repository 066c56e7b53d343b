"""Outputs that nothing binds, and variables whose one use looks like a typo.

A pattern has to name the parts that it ignores, so one use alone is no ground for a warning.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import permutations

from grammars.support.source import Diagnostic, did_you_mean, guess
from lambda_machine.core import static_sorts
from lambda_machine.core.terms import Build, Let, Name, Term, free_names, is_prim, plain, subterms
from lambda_machine.syntax.parser import COMPARISONS
from semantics.notation.language import Definition, Holds, Property, Test, Unify
from semantics.verify.lint.usage import Usage, of_claim, warning


def suspects(usage: Usage) -> Iterator[Diagnostic]:
    language = usage.language
    tests = {name for name, judgment in language.judgments.items() if usage.is_test(judgment)}
    for body in usage.bodies:
        if body.owner in language.judgments or body.owner in language.functions:
            yield from _Variables(usage, body, body.owner in tests).findings()
    for claim in language.properties:
        yield from _unconstrained(usage, claim)


def _unconstrained(usage: Usage, claim: Property) -> Iterator[Diagnostic]:
    """Warnings for variables that a property uses once, and in its conclusion.

    Such a variable means "there is one", so a typo there makes the property trivial.
    """
    variables = _Variables(usage, of_claim(claim), is_test=False)
    chosen = free_names(*claim.conclusion).keys() - {each.name for each in claim.variables}
    once = [v for v in variables.once if v.name in chosen and not v.name.startswith("_")]
    for term in subterms(*claim.conclusion):
        if not (isinstance(term, Unify) or is_prim(term, *COMPARISONS)):
            continue
        for side, other in permutations(term.children):
            for variable in (v for v in _operands(side) if v in once):
                siblings = variables.siblings(variable, _names(*claim.premises))
                spare = [plain(v.name) for v in siblings if v in variables.once]
                if isinstance(term, Unify):  # `e = v` and `e = [[n]]` say what `e` is like
                    is_typo = side is variable and _is_as_wide(variable, other)
                else:  # `n == 2 * k` says that `n` is even
                    is_typo = side is variable or bool(spare)
                if is_typo:
                    name = plain(variable.name)
                    message = (
                        f"the variable `{name}` is used only once, "
                        "so any value that makes the conclusion hold will do"
                    )
                    hint = guess(name, spare[0]) if spare else "bind it in a premise"
                    yield warning(variable.span or claim.span, message, hint)


def _is_as_wide(variable: Name, other: Term) -> bool:
    return isinstance(other, Name) and static_sorts.within(other.sort, variable.sort)


def _names(*terms: Term) -> list[Name]:
    return [term for term in subterms(*terms) if isinstance(term, Name)]


class _Variables:
    """The variables of one rule or equation. `once` are those that it mentions only once."""

    def __init__(self, usage: Usage, body: Definition, is_test: bool) -> None:
        self.language, self.body = usage.language, body
        self.given = (*body.given, *body.results) if is_test else body.given
        self.results = () if is_test else body.results
        if (judgment := self.language.judgments.get(body.owner)) and judgment.form.declared:
            self.given, self.results = judgment.form.split((*body.given, *body.results))
        # Rules that only a view or a property uses, as those of types, infer and check.
        self.computes = body.owner in usage.in_semantics or body.owner in self.language.functions
        names = _names(*body.given, *body.goals, *body.results)
        self.counts = Counter(name.name for name in names)
        self.once = [name for name in names if self.counts[name.name] == 1]

    def findings(self) -> Iterator[Diagnostic]:
        bound = free_names(*self.given, *self.body.goals)
        unbound = [v for v in free_names(*self.results).values() if v.name not in bound]
        for variable in filter(self._is_needed, unbound):
            name = plain(variable.name)
            spare = [plain(other.name) for other in self.siblings(variable, self.once)]
            hint = "bind it in a premise, or make it an input"
            hint = guess(name, spare[0]) if spare else did_you_mean(name, bound, hint)
            yield warning(
                variable.span or self.body.span, f"nothing binds the output `{name}`", hint
            )
        # A misspelt name leaves two variables alone, and the one with no value is the typo.
        blamed = list(filter(self._is_needed, unbound))
        for variable in sorted(self.once, key=lambda variable: variable not in self._needed):
            name = plain(variable.name)
            if name.startswith("_") or "." in name or variable in unbound:
                continue
            if variable in self._needed:
                reason: str | None = "and nothing gives it a value"
                blamed.append(variable)
            else:
                reason = None if self.siblings(variable, blamed) else self._suspicion(variable)
            if reason:
                hint = "check its spelling; write `_` for a value that does not matter"
                message = f"the variable `{name}` is used only once, {reason}"
                yield warning(variable.span or self.body.span, message, hint)

    @cached_property
    def _needed(self) -> list[Term]:
        """The variables that are inputs of a test or a judgment."""
        judgments, inputs = self.language.judgments, list[Term]()
        for term in subterms(*self.body.goals, *self.results):
            if isinstance(term, Test):
                inputs.append(term.args[0])
            elif isinstance(term, Holds) and term.operator in judgments:
                inputs += judgments[term.operator].form.split(term.args)[0]
        return [variable for term in inputs for variable in _operands(term)]

    def siblings(self, variable: Name, among: Sequence[Name]) -> list[Name]:
        """The other variables of its root."""
        root_of = self.language.signature.vocabulary.root_of

        def root(name: Name) -> str:
            return root_of(plain(name.name)) or plain(name.name).rstrip("0123456789'")

        return [v for v in among if v.name != variable.name and root(v) == root(variable)]

    def _is_needed(self, output: Name) -> bool:
        """A rule of inference may leave a part of its output open, as the type of `nil` does."""
        is_part = any(output in t.children for t in subterms(*self.results) if isinstance(t, Build))
        return self.computes or not is_part or bool(self.siblings(output, self.once))

    def _suspicion(self, variable: Name) -> str | None:
        """Why the single use of a variable looks like a typo, or None if it does not."""
        judgments = self.language.judgments
        for term in subterms(*self.body.goals, *self.results):
            if isinstance(term, Let) and term.pattern is variable:
                return "and its value is never used"
            if isinstance(term, Holds) and term.operator in judgments:
                form = judgments[term.operator].form
                outputs = form.split(term.args)[1]
                for output, slot in zip(outputs, form.split(form.slots)[1], strict=True):
                    is_check = variable.sort and not static_sorts.within(slot.sort, variable.sort)
                    is_lost = self.computes and self.results and not is_check
                    if output is variable and (
                        is_lost or self._repeated(variable, _names(*self.body.terms))
                    ):
                        return "and its value is never used"
        for pattern in self.given:
            for term in subterms(pattern):
                if variable in term.children and isinstance(term, Build):
                    parts = [part for part in term.args if isinstance(part, Name)]
                    if twice := self._repeated(variable, parts):
                        return f"while `{plain(twice.name)}` is used again and again"
        return None

    def _repeated(self, variable: Name, among: Sequence[Name]) -> Name | None:
        """One of its root that may stand in its place."""
        if not self.computes:
            return None
        return next((v for v in self.siblings(variable, among) if self.counts[v.name] > 2), None)


def _operands(term: Term) -> list[Term]:
    """The variables that it needs. A key is none, since a lookup can find it."""
    if is_prim(term, "lookup"):
        return _operands(term.children[0])
    return [term] if isinstance(term, Name) else [v for t in term.children for v in _operands(t)]
