"""Lambda terms, which are the expressions of the notation. A pattern is a term too."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import field, replace
from typing import Self

from grammars.support.frozen import frozen
from grammars.support.source import Span
from grammars.terms.configurations import Configuration
from grammars.terms.trees import Constructor, Value
from lambda_machine.core.primitives import PRIMITIVES, Primitive
from lambda_machine.core.sorts import Sort


@frozen(eq=False)
class Term:
    """An expression or a pattern. Terms are compared by identity."""

    span: Span | None = field(default=None, kw_only=True, repr=False)

    @property
    def children(self) -> tuple[Term, ...]:
        return ()

    def with_children(self, children: list[Term]) -> Self:
        return self


@frozen(eq=False)
class Name(Term):
    """A variable. With a `sort` it is a metavariable. What follows a `#` only makes it unique."""

    name: str
    sort: Sort | None = None


@frozen(eq=False)
class Const(Term):
    """A value that is known already."""

    value: Value


@frozen(eq=False)
class Operation(Term):
    """A term whose parts are `args`, none of which binds a name in another."""

    operator: object  # each subclass says what it is
    args: tuple[Term, ...]

    @property
    def children(self) -> tuple[Term, ...]:
        return self.args

    def with_children(self, children: list[Term]) -> Self:
        return replace(self, args=tuple(children))


class Build(Operation):
    """A constructor applied to its slots."""

    operator: Constructor


class Prim(Operation):
    """A primitive applied to its operands."""

    operator: Primitive


class Call(Operation):
    """A function of the program, by name, with all its arguments."""

    operator: str


@frozen(eq=False)
class Apply(Term):
    """A function value applied to one argument."""

    function: Term
    argument: Term

    @property
    def children(self) -> tuple[Term, ...]:
        return self.function, self.argument

    def with_children(self, children: list[Term]) -> Self:
        return type(self)(*children, span=self.span)


@frozen(eq=False)
class Lambda(Term):
    """A function of one argument, which must match `pattern`."""

    pattern: Term
    body: Term

    @property
    def children(self) -> tuple[Term, ...]:
        return self.pattern, self.body

    def with_children(self, children: list[Term]) -> Self:
        return type(self)(*children, span=self.span)


@frozen(eq=False)
class Let(Term):
    """`let pattern = value in body`. It is not recursive."""

    pattern: Term
    value: Term
    body: Term

    @property
    def children(self) -> tuple[Term, ...]:
        return self.pattern, self.value, self.body

    def with_children(self, children: list[Term]) -> Self:
        return type(self)(*children, span=self.span)


@frozen(eq=False)
class If(Term):
    """A conditional, which evaluates only the branch that it takes."""

    condition: Term
    then: Term
    otherwise: Term

    @property
    def children(self) -> tuple[Term, ...]:
        return self.condition, self.then, self.otherwise

    def with_children(self, children: list[Term]) -> Self:
        return type(self)(*children, span=self.span)


@frozen(eq=False)
class Fix(Term):
    """The fixed point of a function."""

    function: Term

    @property
    def children(self) -> tuple[Term, ...]:
        return (self.function,)

    def with_children(self, children: list[Term]) -> Self:
        return type(self)(*children, span=self.span)


@frozen(eq=False)
class Scope(Operation):
    """An operation with variables of its own, which are `local` to its arguments."""

    local: frozenset[str] = frozenset()


def prim(name: str, *args: Term, span: Span | None = None) -> Prim:
    return Prim(PRIMITIVES[name], args, span=span)


def unapplied(term: Term) -> tuple[Term, list[Term]]:
    """`f a b` as `f` and its arguments."""
    arguments = []
    while isinstance(term, Apply):
        arguments.append(term.argument)
        term = term.function
    return term, arguments[::-1]


def is_prim(term: Term, *names: str) -> bool:
    return isinstance(term, Prim) and term.operator.name in names


def is_implicit(whole: Term, part: Term) -> bool:
    """Whether it is a part of a configuration that was carried over or assumed, and not written."""
    is_configuration = isinstance(whole, Build) and isinstance(whole.operator, Configuration)
    return is_configuration and part.span is None


def plain(name: str) -> str:
    """A variable's name as its author wrote it."""
    return name.partition("#")[0]


def subterms(*terms: Term) -> Iterator[Term]:
    pending = list(reversed(terms))
    while pending:
        yield (term := pending.pop())
        pending.extend(reversed(term.children))


def rewrite(term: Term, step: Callable[[Term], Term]) -> Term:
    """Apply `step` to every subterm, innermost first."""
    return step(term.with_children([rewrite(child, step) for child in term.children]))


def free_names(*terms: Term) -> dict[str, Name]:
    """The variables that nothing inside binds, in order of appearance."""
    found: dict[str, Name] = {}
    pending: list[tuple[Term, frozenset[str]]] = [(term, frozenset()) for term in reversed(terms)]
    while pending:
        term, bound = pending.pop()
        if isinstance(term, Name):
            if term.name not in bound:
                found.setdefault(term.name, term)
        elif isinstance(term, Lambda | Let):
            pending.append((term.body, bound.union(free_names(term.pattern))))
            if isinstance(term, Let):
                pending.append((term.value, bound))
        else:
            bound = bound | term.local if isinstance(term, Scope) else bound
            pending += [(child, bound) for child in reversed(term.children)]
    return found


def is_structure(term: Term) -> bool:
    """Whether its root only builds data, so that as a pattern it takes that data apart."""
    return isinstance(term, Name | Const | Build) or is_prim(term, "::", "list")


def is_pattern(term: Term) -> bool:
    return all(map(is_structure, subterms(term)))
