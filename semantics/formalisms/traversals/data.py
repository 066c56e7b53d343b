"""A traversal as it is written, and as it is once checked."""

from __future__ import annotations

from grammars.support.frozen import frozen
from grammars.support.source import Span
from grammars.traversal.plan import Plan
from lambda_machine.core.sorts import Sort
from lambda_machine.syntax.lexer import Token, Tokens
from semantics.notation.language import Equation
from semantics.notation.parse import declarations as d


@frozen
class WrapperText:
    """A `prefix`, `target` or `suffix` line, with the assignments below it."""

    moment: Token
    pattern: Tokens
    guard: Tokens
    assignments: tuple[tuple[Token, Tokens], ...]


@frozen
class TraversalText(d.Applicable):
    """A `traversal` block as it is written."""

    specification: Tokens = ()
    ordered: bool = False
    successful_only: bool = False
    variables: tuple[tuple[Token, Tokens], ...] = ()  # one with no first value is an argument
    wrappers: tuple[WrapperText, ...] = ()
    result: Tokens = ()

    @property
    def arity(self) -> int:
        return 1 + sum(not first_value for _, first_value in self.variables)


@frozen(eq=False)
class Wrapper:
    """An action at an object: an equation from the variables and the object to the variables."""

    moment: str  # "prefix", "target" or "suffix"
    classes: frozenset[str]  # the concrete ones at which it is tried
    equation: Equation


@frozen
class Traversal:
    """A checked traversal: the plan of its visits, and the equations that run along them."""

    name: str
    plan: Plan
    successful_only: bool
    start: Equation  # from the root and the other arguments to the threaded variables
    wrappers: tuple[Wrapper, ...]
    end: Equation  # from the threaded variables and the root to the result
    sort: Sort | None
    span: Span
