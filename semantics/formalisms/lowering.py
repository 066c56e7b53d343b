"""What a formalism sees of the clause program that it is lowered into."""

from __future__ import annotations

from typing import Protocol

from lambda_machine.compiler.ir import FunctionDef
from lambda_machine.core.terms import Term
from semantics.logic.clauses import Relation
from semantics.notation.language import CheckedSpec, Rule


class Lowering(Protocol):
    """The clause program while it is built, as a formalism uses it."""

    language: CheckedSpec
    relations: dict[str, Relation]  # all are declared before any has a clause
    definitions: dict[str, FunctionDef]  # the functions, for the lambda machine
    apply: Relation  # applies a function value

    def unique(self, name: str) -> str:
        """A variable's name that is used nowhere else."""

    def lift(self, term: Term, owner: str) -> Term:
        """The term with its lambdas made into functions of the program."""

    def define_lambdas(self) -> None:
        """Give clauses to the lambdas that were lifted after the program was built."""

    def is_single(self, term: Term) -> bool:
        """Whether a term has one value at most, so that the lambda machine can evaluate it."""

    def closure(self, judgment: str, kind: str) -> Relation:
        """The relation of many steps of a judgment. `kind` is `*` or `!`."""

    def relation_of(self, rule: Rule, inputs: int = 0) -> Relation:
        """A new relation for a rule that stands alone."""
