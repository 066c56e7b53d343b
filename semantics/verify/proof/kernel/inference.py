"""The rules of inference: each gives the sequents that together imply one."""

from __future__ import annotations

from collections.abc import Container, Sequence
from dataclasses import replace

from grammars.terms.trees import Constructor
from lambda_machine.core.sorts import BOOL, Built, Exactly, ListOf, Shape, Sort
from semantics.verify.proof.kernel import terms
from semantics.verify.proof.kernel.primitives import (
    Question,
    is_builtin,
)
from semantics.verify.proof.kernel.sequents import Extension, Height, Hypothesis, Sequent
from semantics.verify.proof.kernel.statements import (
    Statement,
    predicate_of,
    sort_test,
)
from semantics.verify.proof.kernel.terms import (
    FALSE,
    TRUE,
    App,
    Refused,
    Term,
    Values,
    Var,
    has_sort,
    instance,
    is_computed,
)


def start(lemma: Statement, has_binders: bool) -> Sequent | None:
    new = Extension(Sequent((), (), (), (), None, has_binders, 0))
    given = new.renaming(lemma.variables)
    bound = len(lemma.premises) - 1 if lemma.is_bounded else None
    new.sequent = replace(new.sequent, origin=tuple(given.values()), bound=bound)
    return _aimed(new, lemma, given, has_heights=True)


def introduction(sequent: Sequent, atom: App, unused: Container[int]) -> Sequent | None:
    """What must be shown for a universal atom to hold, without some of the hypotheses."""
    if (needs := predicate_of(atom).needs) is None:
        raise Refused("this atom stands for no statement")
    kept = tuple([each for each in sequent.hypotheses if each.number not in unused])
    new = Extension(replace(sequent, hypotheses=kept, bound=None))
    given = dict(zip(needs.variables, atom.args, strict=False))
    if not all(has_sort(value, name.sort) for name, value in given.items()):
        raise Refused("an argument lacks its sort")
    given |= new.renaming(needs.variables[len(given) :])
    return _aimed(new, needs, given, has_heights=False)


def _aimed(new: Extension, goal: Statement, given: Values, has_heights: bool) -> Sequent | None:
    unknowns = {each: new.fresh(each.sort, each.name) for each in goal.existentials}
    values = {**given, **unknowns}
    alternatives = [tuple([instance(atom, values) for atom in each]) for each in goal.alternatives]
    new.sequent = replace(
        new.sequent, alternatives=tuple(alternatives), unknowns=tuple(unknowns.values())
    )
    for index, premise in enumerate(goal.premises):
        new.assume(instance(premise, given), Height(index, 0) if has_heights else None)
    return new.finished()


def cannot_match(pattern: Term, term: Term) -> bool:
    """True only if no values of their variables make them the same. It is a quick look."""
    if isinstance(pattern, Var):
        return has_sort(term, pattern.sort) is False
    if isinstance(term, Var):
        return has_sort(pattern, term.sort) is False
    if pattern.op != term.op:
        return terms.roots_clash(pattern, term)
    return not is_computed(term) and any(map(cannot_match, pattern.args, term.args))


def inversion(sequent: Sequent, hypothesis: Hypothesis) -> list[tuple[Statement, Sequent]]:
    """A sequent for each rule that may have derived a hypothesis."""
    _, atom, height = hypothesis
    predicate = predicate_of(atom)
    if predicate.cases is None or not all(map(has_sort, atom.args, predicate.domain)):
        raise Refused(predicate.obstacle or f"`{predicate.name}` has no cases")
    found = []
    for case in predicate.cases:
        if not cannot_match(case.head, atom):
            new = Extension(sequent)
            given = new.renaming(case.variables)
            for premise in case.premises:
                new.assume(instance(premise, given), height and Height(height[0], height[1] + 1))
            new.pending += zip(instance(case.head, given).args, atom.args, strict=True)
            if (made := new.finished()) is not None:
                found.append((case, made))
    return found


def consequences(
    sequent: Sequent, statement: Statement, given: Values, height: Height | None
) -> list[Sequent]:
    """A sequent for each alternative of a statement. `height` is that of its last premise."""
    found = []
    for atoms in statement.alternatives:
        new = Extension(sequent)
        values = {**given, **new.renaming(statement.existentials)}
        for atom in atoms:
            is_bounded = statement.is_bounded and atom is atoms[-1]
            new.assume(instance(atom, values), height if is_bounded else None)
        found.append(new.finished())
    return [each for each in found if each is not None]


def answers(sequent: Sequent, question: Question) -> list[Sequent]:
    """A sequent in which a call has a result, or one for each Boolean.

    A `not` whose search always ends is a question too: it holds, or else its opposite does.
    """
    predicate, inputs, sort = question
    is_negation = predicate.opposite is not None and len(inputs) == predicate.arity
    if not is_negation and not (
        is_builtin(predicate)
        and len(inputs) == predicate.inputs
        and sequent.facts.outcome(predicate, inputs) == question
    ):
        raise Refused("this call may have no result")
    found = []
    for truth in (TRUE, FALSE) if is_negation or sort is BOOL else (None,):
        new = Extension(sequent)
        if is_negation:
            new.assume(App(predicate if truth == TRUE else predicate.opposite, inputs))
        else:
            new.assume(predicate(*inputs, truth or new.fresh(sort, "r")))
        found.append(new.finished())
    return [each for each in found if each is not None]


def splitting(sequent: Sequent, term: Term, sort: Sort) -> list[Sequent]:
    """A sequent for each form that a term of this sort may have."""
    if not sequent.facts.holds(sort_test(sort)(term, TRUE)):
        raise Refused("the term may not have this sort")
    found = []
    for shape in sort.shapes:
        for index in range(2 if type(shape) is ListOf or shape in BOOL.shapes else 1):
            new = Extension(sequent)
            new.pending.append((term, _form(new, shape, index)))
            found.append(new.finished())
    return [each for each in found if each is not None]


def _form(new: Extension, shape: Shape, index: int) -> Term | Sort:
    if type(shape) is Built:
        return App(shape.con, tuple([new.fresh(s, "") for s in _slots(shape.con, shape.slots)]))
    if type(shape) is ListOf:
        parts = new.fresh(shape.element, ""), new.fresh(terms.alone(shape), "")
        return App(terms.CONS, parts) if index else terms.NIL
    if shape in BOOL.shapes:
        return FALSE if index else TRUE
    return App(shape.value) if type(shape) is Exactly else terms.alone(shape)


def _slots(con: Constructor, own: Sequence[Sort | None]) -> list[Sort | None]:
    return [a.meet(b) or a if a else b for a, b in zip(own, con.slots, strict=True)]
