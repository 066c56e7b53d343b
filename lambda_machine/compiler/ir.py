"""First-order programs: what equations become once their lambdas are lifted.

A function value is a named function with some of its arguments. It is an ordinary node, so the
engines unify, copy and hash closures as they do any other data.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Self, TypeAlias

from grammars.support.frozen import frozen
from grammars.support.source import Span
from grammars.terms.trees import Constructor, Kind, Node, Value, Writer
from lambda_machine.core.terms import (
    Apply,
    Build,
    Call,
    Fix,
    Lambda,
    Let,
    Name,
    Term,
    free_names,
    plain,
)

FIX = "fix#"

# Enters a compiled function, given the run's context, the earlier arguments and the last one.
Enter: TypeAlias = Callable[..., "Value | TailCall"]
TailCall: TypeAlias = tuple[Enter, Sequence[Value] | Value, Value]  # one that is still to be run


class NeedsSearch(Exception):
    """Evaluation has met something that may have several values."""


class PartialApplication(Constructor):
    """The function `function`, of `total` parameters, applied to the first `arity` of them."""

    def __init__(self, function: str, arity: int, total: int) -> None:
        super().__init__(function, arity, Kind.FUNCTION)
        self.function = function
        self.next = PartialApplication(function, arity + 1, total) if arity + 1 < total else None
        self.enter: Enter | None = None  # set by the compiler

    def write(self, node: Node, out: Writer) -> None:
        out.add(f"<function {plain(self.function)}>")


@frozen
class Alternative:
    """One case: patterns, a guard and a body.

    Each step of the guard is a pattern and the term whose value must match it.
    """

    patterns: tuple[Term, ...]
    guard: tuple[tuple[Term, Term], ...]
    body: Term

    @property
    def terms(self) -> tuple[Term, ...]:
        return (*self.patterns, *(term for step in self.guard for term in step), self.body)


@frozen(eq=False)
class Cases(Term):
    """The first alternative that applies. A name that is already bound must match its value."""

    subjects: tuple[Term, ...]
    alternatives: tuple[Alternative, ...]
    complaint: str  # a template for the subjects, if none applies

    @cached_property
    def children(self) -> tuple[Term, ...]:
        return (*self.subjects, *(term for a in self.alternatives for term in a.terms))

    def with_children(self, children: list[Term]) -> Self:
        rest = iter(children)
        subjects = tuple(next(rest) for _ in self.subjects)
        alternatives = tuple(
            Alternative(
                tuple(next(rest) for _ in a.patterns),
                tuple((next(rest), next(rest)) for _ in a.guard),
                next(rest),
            )
            for a in self.alternatives
        )
        return replace(self, subjects=subjects, alternatives=alternatives)


@frozen(eq=False)
class UniqueChoice(Term):
    """The one value that `body` has for any of some items. If it has several, search is needed."""

    items: Term
    name: Name
    body: Term

    @property
    def children(self) -> tuple[Term, ...]:
        return self.items, self.body

    def with_children(self, children: list[Term]) -> Self:
        return replace(self, items=children[0], body=children[1])


@frozen(eq=False)
class Fallback(Term):
    """The value of `quick`, or if that needs search, of `sure`, which means the same.

    It is the whole body of a function.
    """

    quick: Term
    sure: Term

    @property
    def children(self) -> tuple[Term, ...]:
        return self.quick, self.sure

    def with_children(self, children: list[Term]) -> Self:
        return replace(self, quick=children[0], sure=children[1])


@frozen
class FunctionDef:
    """A first-order function. With no body, it needs search.

    A call fails unless each argument has its parameter's sort.
    """

    name: str
    parameters: tuple[Name, ...]
    body: Term | None
    span: Span | None = None
    is_relation: bool = False  # then a call that repeats itself must end, as it would in a table

    @property
    def complaint(self) -> str:
        return self.body.complaint if isinstance(self.body, Cases) else "no rule applies"


@frozen
class Lifted:
    """A function of one equation that stands for a lambda."""

    name: str
    patterns: tuple[Term, ...]
    body: Term
    span: Span | None


class Lifter:
    """Replaces lambdas, `fix` and unsaturated calls by partial applications."""

    def __init__(self, arities: Mapping[str, int]) -> None:
        function, argument = Name("function"), Name("argument")
        self.arities = {**arities, FIX: 2}
        self._partials: dict[str, PartialApplication] = {}
        unrolled = Apply(function, Build(self.partial(FIX, 1), (function,)))
        self.lifted = [Lifted(FIX, (function, argument), Apply(unrolled, argument), None)]

    def partial(self, function: str, count: int) -> PartialApplication:
        if function not in self._partials:
            self._partials[function] = PartialApplication(function, 0, self.arities[function])
        partial = self._partials[function]
        for _ in range(count):
            assert partial.next is not None
            partial = partial.next
        return partial

    def lift(self, term: Term, owner: str) -> Term:
        match term:
            case Fix(Lambda(Name() as itself, Lambda(pattern, body))):
                return self._closure(term, pattern, body, owner, itself)
            case Fix(function):
                return Build(self.partial(FIX, 1), (self.lift(function, owner),), span=term.span)
            case Lambda(pattern, body):
                return self._closure(term, pattern, body, owner, None)
        term = term.with_children([self.lift(child, owner) for child in term.children])
        if isinstance(term, Call) and len(term.args) < self.arities.get(term.operator, 0):
            return Build(self.partial(term.operator, len(term.args)), term.args, span=term.span)
        return term

    def _closure(
        self, whole: Term, pattern: Term, body: Term, owner: str, itself: Name | None
    ) -> Term:
        name = f"{plain(owner)}#{len(self.arities)}"
        captured: Sequence[Name] = list(free_names(whole).values())
        self.arities[name] = len(captured) + 1
        closure = Build(self.partial(name, len(captured)), tuple(captured), span=whole.span)
        body = self.lift(body, owner)
        if itself is not None:
            body = Let(Name(itself.name), closure, body, span=whole.span)
        self.lifted.append(Lifted(name, (*captured, self.lift(pattern, owner)), body, whole.span))
        return closure
