"""The lemmas that are proved, that have failed, or whose proofs are under way."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from math import inf
from typing import TypeVar, cast

from grammars.support import budget
from grammars.support.graphs import reach
from semantics.verify.proof.kernel import inference
from semantics.verify.proof.kernel.checker import (
    Proof,
)
from semantics.verify.proof.kernel.sequents import Hypothesis, Sequent
from semantics.verify.proof.kernel.statements import (
    Predicate,
    Statement,
    predicate_of,
)
from semantics.verify.proof.kernel.terms import App, has_sort
from semantics.verify.proof.kernel.theory import Theory
from semantics.verify.proof.search.goals import Notes
from semantics.verify.proof.search.lemmas import Lemma
from semantics.verify.proof.search.shapes import Shapes

T = TypeVar("T")
_DEEPEST_LEMMA = 12  # proofs that wait for one another


class Stuck(Exception):
    """A case stays open. If it lacks a lemma, `cause` is where that one's proof stopped."""

    def __init__(self, branch: Branch, notes: Notes, cause: Stuck | None) -> None:
        self.branch, self.notes, self.cause = branch, notes, cause


@dataclass(frozen=True)
class Branch:
    """A sequent in the proof of a lemma. Hypotheses are named by their numbers."""

    lemma: Lemma
    sequent: Sequent
    inverted: frozenset[int] = frozenset()
    settled: frozenset[int] = frozenset()  # a lemma has been used on them, or has given them
    applied: frozenset[Hashable] = frozenset()
    case: Statement | None = None  # the rule of the first cases
    rules: frozenset[Statement] = frozenset()  # of all its cases
    length: int = 0
    guesses: int = 0
    last_step: float = inf  # of the budget, that the cases of its guesses may take
    is_routine: bool = False  # whether it is a side condition, for which nothing is conjectured
    first_open: Sequent | None = None  # as it was before the first guess, to show to the user

    @property
    def open(self) -> list[Hypothesis]:
        return [
            each
            for each in self.sequent.hypotheses
            if each.number not in self.inverted and _has_cases(each.atom)
        ]


def _has_cases(atom: App) -> bool:
    own = predicate_of(atom)
    return own.cases is not None and all(map(has_sort, atom.args, own.domain))


@dataclass
class Book:
    """The lemmas of one language."""

    theory: Theory
    shapes: Shapes
    prove: Callable[[Book, Branch], Proof]  # from the start of a lemma; it may raise `Stuck`
    general: list[Lemma] = field(default_factory=list)  # for any proof to use
    proofs: dict[Statement, Proof | None] = field(default_factory=dict)
    failures: dict[Statement, Stuck] = field(default_factory=dict)
    uses: dict[Statement, set[Statement]] = field(default_factory=dict)
    under_way: list[Statement] = field(default_factory=list)
    made: dict[Hashable, object] = field(
        default_factory=dict
    )  # so that nothing is conjectured twice
    routine: set[Predicate] = field(default_factory=set)  # universal atoms about environments
    wasted: Counter[Statement] = field(default_factory=Counter)  # steps, in each lemma's proof
    last_failure: Stuck | None = None
    last_step: float = inf  # of the budget, that the lemmas under way may take

    def is_new(self, *key: Hashable) -> bool:
        if key in self.made:
            return False
        self.made[key] = None
        return True

    def once(self, key: Hashable, make: Callable[[], T]) -> T:
        if key not in self.made:
            self.made[key] = make()
        return cast("T", self.made[key])

    def establish(self, lemma: Lemma) -> bool:
        """Whether a lemma is proved, given those that are under way."""
        statement = lemma.statement
        if statement in self.proofs or statement in self.under_way:
            return True
        if statement in self.failures or len(self.under_way) > _DEEPEST_LEMMA:
            self.last_failure = self.failures.get(statement, self.last_failure)
            return False
        self.under_way.append(statement)
        self.uses[statement], earlier, self.last_failure = set(), self.last_failure, None
        outer = self.last_step
        self.last_step = min(outer, budget.current().steps + (lemma.allowance or inf))
        try:
            sequent = inference.start(statement, self.theory.has_binders)
            self.proofs[statement] = self.prove(self, Branch(lemma, sequent)) if sequent else None
            self.last_failure = earlier
        except Stuck as stuck:
            self.failures[statement] = self.last_failure = stuck
        finally:
            self.under_way.pop()
            self.last_step = outer
            if budget.current().steps > outer:  # it has not had its chance
                self.failures.pop(statement, None)
            if statement not in self.proofs:
                for other in list(self.proofs):
                    if statement in reach([other], lambda each: self.uses.get(each, ())):
                        del self.proofs[other]
        return statement in self.proofs
