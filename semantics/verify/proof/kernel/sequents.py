"""Sequents, and what follows at once from a new hypothesis.

A hypothesis that is added is simplified at once: equations are solved, primitives are computed,
and two results of one call become one. If the hypotheses then clash, no sequent is left to prove.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from grammars.support import budget
from lambda_machine.core import static_sorts
from lambda_machine.core.sorts import ANY_LIST, BOOL, INT, Sort
from semantics.verify.proof.kernel import terms
from semantics.verify.proof.kernel.arithmetic import is_impossible
from semantics.verify.proof.kernel.primitives import (
    DIVIDE,
    HAS,
    LOOKUP,
    ORDER,
    Facts,
    Question,
    is_builtin,
)
from semantics.verify.proof.kernel.statements import (
    EQUAL,
    SAME,
    Conjunction,
    is_sort_test,
    predicate_of,
    sort_test,
)
from semantics.verify.proof.kernel.terms import (
    FALSE,
    TRUE,
    App,
    Term,
    Var,
    has_sort,
    instance,
    is_computed,
    substitute,
)

_NODES_A_STEP = 8


class Height(NamedTuple):
    """An atom has a derivation that is lower, by `drop` or more, than that of a lemma's premise."""

    premise: int
    drop: int


class Hypothesis(NamedTuple):
    """An atom that is assumed. It keeps its number while its variables get values."""

    number: int
    atom: App
    height: Height | None


@dataclass(frozen=True, eq=False)
class Sequent:
    """The hypotheses imply that some values of the `unknowns` make one alternative true.

    `origin` is what the variables of its lemma have become. If there is a `bound`, the last atom
    of the alternative may be no higher than that premise.
    """

    hypotheses: tuple[Hypothesis, ...]
    alternatives: tuple[Conjunction, ...]
    unknowns: tuple[Var, ...]
    origin: tuple[Term, ...]
    bound: int | None
    has_binders: bool
    count: int  # every number of a variable or a hypothesis is less

    @cached_property
    def facts(self) -> Facts:
        return Facts([each.atom for each in self.hypotheses], self.has_binders)

    @cached_property
    def weight(self) -> int:
        """The work of a pass over it, in steps of a budget."""
        return 3 + sum([terms.size(each.atom) for each in self.hypotheses]) // _NODES_A_STEP

    @cached_property
    def heights(self) -> dict[App, Height | None]:
        return {each.atom: each.height for each in self.hypotheses}

    @cached_property
    def variables(self) -> dict[Var, None]:
        goal = [atom for atoms in self.alternatives for atom in atoms]
        found = terms.variables(*self.origin, *self.heights, *goal)
        return {each: None for each in found if each not in self.unknowns}


class _Clash(Exception):
    """The hypotheses cannot all be true."""


class Extension:
    """A sequent while more is assumed."""

    def __init__(self, sequent: Sequent) -> None:
        budget.current().spend(sequent.weight)
        self.sequent, self.count = sequent, sequent.count
        self.hypotheses = list(sequent.hypotheses)
        self.pending: list[tuple[Term, Term | Sort | None]] = []  # to be equal, or to have a sort
        self.solved: dict[Var, Term] = {}

    def fresh(self, sort: Sort | None, name: str) -> Var:
        self.count += 1
        return Var(self.count - 1, sort, name)

    def renaming(self, names: Iterable[Var]) -> dict[Var, Term]:
        return {each: self.fresh(each.sort, each.name) for each in names}

    def assume(self, atom: App, height: Height | None = None) -> None:
        self.count += 1
        self.hypotheses.append(Hypothesis(self.count - 1, atom, height))
        self.pending += zip(atom.args, predicate_of(atom).sorts, strict=False)

    def finished(self) -> Sequent | None:
        """None if the hypotheses clash."""
        old = self.sequent
        goal, origin = old.alternatives, old.origin
        try:
            while True:
                while self.pending:
                    term, other = self.pending.pop()
                    if isinstance(other, Sort):
                        self._constrain(self._resolved(term), other)
                    elif other is not None:
                        self._equate(self._resolved(term), self._resolved(other))
                if solved := {name: self._resolved(name) for name in self.solved}:
                    self.hypotheses = [
                        Hypothesis(n, instance(atom, solved), h) for n, atom, h in self.hypotheses
                    ]
                    goal = tuple([tuple([instance(a, solved) for a in each]) for each in goal])
                    origin, self.solved = tuple([substitute(t, solved) for t in origin]), {}
                if not self._simplify():
                    break
        except _Clash:
            return None
        hypotheses = tuple(self.hypotheses)
        return Sequent(
            hypotheses, goal, old.unknowns, origin, old.bound, old.has_binders, self.count
        )

    def _resolved(self, term: Term) -> Term:
        if isinstance(term, Var):
            return self._resolved(self.solved[term]) if term in self.solved else term
        if not (self.solved and term.args):
            return term
        args = tuple([self._resolved(arg) for arg in term.args])
        return term if args == term.args else terms.build(term.op, args)

    def _constrain(self, term: Term, sort: Sort) -> None:
        if (verdict := has_sort(term, sort)) is not None:
            if not verdict:
                raise _Clash
        elif isinstance(term, Var):
            self.solved[term] = self.fresh(sort.meet(term.sort), term.name)
        elif (demand := _sole_demand(term, sort)) is None:
            self.assume(sort_test(sort)(term, TRUE))
        else:
            for part, own in demand:
                if own is not None:
                    self._constrain(self._resolved(part), own)

    def _equate(self, left: Term, right: Term) -> None:
        if left == right:
            return
        if isinstance(right, Var) and (isinstance(left, App) or left.number < right.number):
            left, right = right, left  # the newer variable goes
        if (solution := _solution(left, right)) is not None:
            name, value = solution
            if isinstance(value, Var) and name.sort and not has_sort(value, name.sort):
                if has_sort(name, value.sort):
                    name, value = value, name
            if name.sort is not None:
                self._constrain(value, name.sort)
            if name in self.solved:
                self.pending.append((name, value))
            else:
                self.solved[name] = value
        elif terms.is_inside(left, right):
            raise _Clash
        elif isinstance(left, Var) or isinstance(right, Var):
            self.assume(SAME(left, right))
        elif terms.roots_clash(left, right):
            raise _Clash
        elif is_computed(left) or is_computed(right):
            self.assume(SAME(left, right))
        else:
            self.pending += zip(left.args, right.args, strict=True)

    def _simplify(self) -> bool:
        """Goes over the hypotheses once, and says whether that has changed anything."""
        unique: dict[App, Hypothesis] = {}
        results: dict[tuple[object, ...], Term] = {}
        for each in self.hypotheses:
            atom, earlier = each.atom, unique.get(each.atom)
            if earlier is None:
                unique[atom] = each
            elif each.height and (earlier.height is None or each.height.drop > earlier.height.drop):
                unique[atom] = earlier._replace(height=each.height)
            if (kept := predicate_of(atom).keeps) and has_sort(atom.args[2], kept):
                if isinstance(atom.args[0], Var) and not has_sort(atom.args[0], kept):
                    self.pending.append((atom.args[0], kept))
            if predicate_of(atom).is_functional:
                result = results.setdefault((atom.op, *atom.args[:-1]), atom.args[-1])
                if result != atom.args[-1] and not _is_stuck(result, atom.args[-1]):
                    self.pending.append((result, atom.args[-1]))
        self.hypotheses = list(unique.values())
        if self.pending:
            return True
        # One at a time, so that no two are dropped for each other's sake.
        facts = None
        for index, each in enumerate(self.hypotheses):
            if each.atom.op is SAME or is_builtin(predicate_of(each.atom)):
                budget.current().spend()
                facts = facts or Facts(unique, self.sequent.has_binders)
                if self._is_used_up(each.atom, facts.without(each.atom)):
                    del self.hypotheses[index]
                    return True
                if self.pending:
                    return True
        return False

    def _is_used_up(self, atom: App, others: Facts) -> bool:
        """Draws what follows from a builtin atom, and says whether it is no longer needed."""
        predicate, inputs, result = predicate_of(atom), atom.args[:-1], atom.args[-1]
        if predicate is SAME:
            if others.same(*atom.args) is False:
                raise _Clash
            if is_free := inputs[0] == result or not _is_stuck(*atom.args):
                self.pending.append((inputs[0], result))
            return is_free
        if predicate is EQUAL and result == TRUE:
            left, right = inputs
            if others.is_exact(left, right):
                self.pending.append((left, right))
                return True
            if isinstance(left, App) and isinstance(right, App) and left.op is right.op:
                if not is_computed(left) and not getattr(left.op, "binds", False):
                    for pair in zip(left.args, right.args, strict=True):
                        self.assume(EQUAL(*pair, TRUE))
                    return True
        if is_sort_test(predicate) and result == TRUE and predicate.sort:
            if isinstance(inputs[0], Var) or _sole_demand(inputs[0], predicate.sort) is not None:
                self.pending.append((inputs[0], predicate.sort))
                return True
        found = others.outcome(predicate, inputs)
        if found is False:
            raise _Clash
        if isinstance(found, Var | App):
            self.pending.append((found, result))
            return True
        if predicate in (LOOKUP, HAS) and has_sort(inputs[0], terms.ANY_MAP):
            if (table := others.beneath(*inputs)) != inputs[0]:
                self.assume(predicate(table, inputs[1], result))
                return True
        if predicate is LOOKUP and isinstance(items := inputs[0], App) and items.op is terms.CONS:
            if has_sort(inputs[1], INT) and others.same(App(0), inputs[1]) is False:
                index = terms.number(terms.plus(terms.as_sum(inputs[1]), {(): -1}))
                self.assume(LOOKUP(items.args[1], index, result))
                return True
        if predicate.name == "%" and predicate.primitive and predicate.primitive.is_arithmetic:
            self.assume(DIVIDE(*inputs, self.fresh(INT, "q")))
        if predicate.name in ORDER and result in (TRUE, FALSE) and is_impossible(others.bounds):
            raise _Clash
        self.pending += [
            (term, sort)
            for term, sort in _implied_sorts(atom, found)
            if isinstance(term, Var) and not has_sort(term, sort)
        ]
        return False


def _implied_sorts(atom: App, found: object) -> Iterator[tuple[Term, Sort | None]]:
    """What a builtin's operands and result must be, since it has a result."""
    predicate, (*inputs, result) = predicate_of(atom), atom.args
    if predicate.primitive is None:
        yield result, BOOL
    elif isinstance(found, Question) and found[:2] == (predicate, tuple(inputs)):
        yield result, found.sort
    elif predicate is LOOKUP and isinstance(inputs[0], Var):
        shape = static_sorts.table(inputs[0].sort)
        yield result, shape.value if shape else static_sorts.element(inputs[0].sort)
    elif predicate.name == "++" or predicate.name in ORDER:  # both operands are of one kind
        kind = ANY_LIST if predicate.name == "++" else INT
        if any(has_sort(each, kind) for each in inputs):
            yield from ((each, kind) for each in inputs)


def _sole_demand(term: App, sort: Sort) -> terms.Demand | None:
    """What the parts of a term must be for it to have a sort, if there is just one way."""
    ways = [
        demand
        for demand in terms.demands(term, sort)
        if demand is None or False not in [has_sort(*each) for each in demand]
    ]
    return ways[0] if len(ways) == 1 and term.op is not terms.PUT else None


def _solution(left: Term, right: Term) -> tuple[Var, Term] | None:
    """A variable with the value that an equation gives it."""
    for name, value in ((left, right), (right, left)):
        if isinstance(name, Var) and (value == name or name not in terms.variables(value)):
            return name, value
    if has_sort(left, INT) and has_sort(right, INT):
        total = terms.plus(terms.as_sum(left), terms.as_sum(right), -1)
        for name in sorted(terms.variables(left, right), key=lambda each: -each.number):
            if [key for key in total if name in key] == [(name,)] and abs(total[name,]) == 1:
                return name, terms.number(terms.plus({(name,): 1}, total, -total[name,]))
    return None


def _is_stuck(left: Term, right: Term) -> bool:
    """Whether an equation can only be kept as it is."""
    if _solution(left, right) is not None:
        return False
    if isinstance(left, Var) or isinstance(right, Var):
        return True
    if is_computed(left) or is_computed(right):
        return not terms.roots_clash(left, right)
    pairs = zip(left.args, right.args, strict=False)
    return left.op == right.op and all([a == b or _is_stuck(a, b) for a, b in pairs])
