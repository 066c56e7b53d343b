"""Predicates, and the statements that define them or are proved of them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import TypeAlias

from lambda_machine.core.primitives import Primitive
from lambda_machine.core.sorts import BOOL, Sort
from semantics.logic.clauses import Relation
from semantics.verify.proof.kernel.terms import FALSE, TRUE, App, Term, Var, variables

Conjunction: TypeAlias = tuple[App, ...]


@dataclass(frozen=True, eq=False)
class Statement:
    """For all `variables`, the premises imply that some values make one alternative true.

    `measure` is what its induction makes smaller, in lexicographic order: the height of a premise's
    derivation, by the premise's index, or the size of a variable. If it `is_bounded`, the last atom
    of the alternative that holds has a derivation no higher than that of the last premise.
    """

    name: str
    variables: tuple[Var, ...]
    premises: Conjunction
    alternatives: tuple[Conjunction, ...]
    measure: tuple[int | Var, ...] = ()
    is_bounded: bool = False

    @cached_property
    def existentials(self) -> tuple[Var, ...]:
        found = variables(*[atom for atoms in self.alternatives for atom in atoms])
        return tuple([each for each in found if each not in self.variables])

    @cached_property
    def is_horn(self) -> bool:
        return [*map(len, self.alternatives)] == [1] and not self.existentials

    @property
    def head(self) -> App:
        return self.alternatives[0][-1]

    def says(self, other: Statement) -> bool:
        """Whether they are one claim, whatever the induction that proves it."""
        ours, theirs = ((s.variables, s.premises, s.alternatives) for s in (self, other))
        return ours == theirs


def rule(name: str, head: App, premises: Iterable[App] = ()) -> Statement:
    body = tuple(premises)
    return Statement(name, tuple(variables(head, *body)), body, ((head,),))


@dataclass(eq=False, repr=False)
class Predicate:
    """A relation on values. Its first `inputs` arguments are those that a run knows.

    An inductive one has `rules` and `cases`, which are mostly the same list. A universal one stands
    for a statement whose first variables are its arguments: it `gives` one, and `needs` one that is
    no weaker. `primitives.py` computes one that has a `primitive`.
    """

    name: str
    arity: int
    inputs: int
    rules: list[Statement] = field(default_factory=list)
    cases: list[Statement] | None = None
    gives: Statement | None = None
    needs: Statement | None = None
    primitive: Primitive | None = None
    is_functional: bool = False  # its inputs decide its other arguments
    sorts: Sequence[Sort | None] = ()  # that the arguments of a true atom have
    # If there are any: its cases hold of inputs with these sorts, and those always have a result.
    domain: Sequence[Sort | None] = ()
    sort: Sort | None = None  # of that result; or what `is` tests
    keeps: Sort | None = None  # of a `plug`: a sort that the whole has if the part does
    opposite: Predicate | None = None  # of a `not` that always ends: what holds if it does not
    relation: Relation | None = None  # that it stands for
    obstacle: str = ""  # why nothing is known of it
    is_defined: bool = False  # whether the search made it, so that its rules are its definition

    def __call__(self, *args: Term) -> App:
        return App(self, args)

    def __repr__(self) -> str:
        return self.name


def predicate_of(atom: App) -> Predicate:
    return atom.op  # type: ignore[return-value]  # a `cast` would be a call


SAME = Predicate("=", 2, 2)  # one value, with its bound names
EQUAL = Predicate("==", 3, 2, is_functional=True)  # the language's, which ignores them
NOT = Predicate("not", 2, 1, is_functional=True, sorts=(BOOL, BOOL))
NOT.cases = NOT.rules = [rule("", NOT(TRUE, FALSE)), rule("", NOT(FALSE, TRUE))]


@lru_cache(maxsize=4096)
def sort_test(sort: Sort) -> Predicate:
    return Predicate("is", 2, 1, is_functional=True, sort=sort)


def is_sort_test(predicate: Predicate) -> bool:
    return predicate.sort is not None and not predicate.domain


def is_plug(atom: App) -> bool:
    return predicate_of(atom).name == "plug" and predicate_of(atom).relation is None


def universal(name: str, count: int, meaning: Statement) -> Predicate:
    """A name for a statement about the first `count` of its variables."""
    return Predicate(name, count, count, gives=meaning, needs=meaning, is_defined=True)
