"""Makes a rule say exactly what the engines do with bound names, or refuses it.

The logic's equations and patterns take terms as they are spelt. So do the engines, where a pattern
has only new variables at and under a binder. Where they compare two known terms they ignore bound
names, and the rule is given an `==` there. Where a rule could see which of two spellings a variable
has, and the order of the goals does not settle that, it is refused.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from grammars.terms.trees import Constructor
from lambda_machine.core.sorts import Sort
from lambda_machine.core.terms import Name, free_names
from semantics.logic.clauses import Clause, Compute, Equal, Goal
from semantics.logic.inverses import APART
from semantics.logic.spelling import sees_names
from semantics.verify.proof.kernel.statements import EQUAL, SAME, is_plug, predicate_of
from semantics.verify.proof.kernel.terms import (
    TRUE,
    App,
    Refused,
    Term,
    Var,
    may_bind,
    subterms,
    variables,
)


def _binder(term: Term) -> Constructor | None:
    op = term.op if isinstance(term, App) else None
    return op if isinstance(op, Constructor) and op.binds else None


def without_idle_renaming(clause: Clause, inputs: int) -> Clause:
    """A binder is renamed apart from an output only if the caller knows it, and none does."""
    met, body = set(free_names(*clause.head[:inputs])), list[Goal]()
    for goal in clause.body:
        if isinstance(goal, Compute) and goal.primitive is APART:
            node, *others, result = goal.args
            if all(isinstance(other, Name) and other.name not in met for other in others):
                goal = Equal((result, node), goal.span)
        met |= free_names(*goal.args).keys()
        body.append(goal)
    return replace(clause, body=tuple(body))


def exact(
    head: App,
    body: Sequence[App],
    inputs: int | None,
    fresh: Callable[[Sort | None, str], Var],
    any_order: bool = False,
) -> tuple[App, list[App]]:
    """With no count of `inputs`, they are the variables that the body needs and has not given.

    With `any_order`, the engines may run the goals in another order, and a rule may see the result.
    """
    binders = [(term, con) for term in subterms(head, *body) if (con := _binder(term))]
    names = variables(*[t.args[b.source] for t, con in binders for b in con.binders])  # type: ignore[union-attr]
    # A value with no binder is the same whether it is found by a search or is given.
    plain = {each for each in variables(head, *body) if not may_bind(each) and each not in names}
    met: dict[Var, None] = {}
    goals: list[App] = []

    def matched(pattern: Term, tests: list[App]) -> Term:
        own = list(variables(pattern))
        if all(each in met for each in own) and may_bind(pattern):
            tests.append(EQUAL(other := fresh(None, "t"), pattern, TRUE))
            return other
        if isinstance(pattern, App) and not _binder(pattern):
            return App(pattern.op, tuple([matched(arg, tests) for arg in pattern.args]))
        for node in subterms(pattern):
            if (con := _binder(node)) and isinstance(node, App):
                slots = {slot for b in con.binders for slot in (b.source, *b.scopes)}
                inside = list(subterms(*[node.args[slot] for slot in slots]))
                found = [each for each in subterms(node) if isinstance(each, Var)]
                if any(
                    (each in met or found.count(each) > 1) and _may_hold_names(each)
                    if isinstance(each, Var)
                    else type(each.op) is str
                    for each in inside
                ):
                    raise Refused("it matches inside a binder")
                if any((each in met or found.count(each) > 1) and may_bind(each) for each in found):
                    raise Refused("it matches inside a binder")
        met.update(dict.fromkeys(own))
        return pattern

    def is_known(term: Term) -> bool:
        return all(each in met or each in plain for each in variables(term))

    def patterns_of(goal: App) -> Sequence[int] | None:
        """The arguments that a goal matches, if it has the others."""
        own, known = predicate_of(goal), list(map(is_known, goal.args))
        if own is SAME:
            sides = sorted((0, 1), key=lambda i: not variables(goal.args[i]).keys() <= met.keys())
            return next(([1 - side] for side in sides if known[side]), None)
        if is_plug(goal) and not known[0] and all(known[1:]):
            return [0]
        if is_plug(goal) and known[0] and known[1]:  # the terms are compared, and not the contexts
            if not variables(goal.args[2]).keys() <= met.keys():
                raise Refused("a context is split from two terms")
            return [0]
        return range(own.inputs, own.arity) if all(known[: own.inputs]) else None

    count = inputs or 0
    head = App(head.op, (*[matched(arg, goals) for arg in head.args[:count]], *head.args[count:]))
    waiting = list(body)
    passed: set[App] = set()  # the goals that lacked an input when their turn came
    unsettled: dict[Var, bool] = {}  # for what a goal gives, whether that goal's turn is in doubt
    while waiting:
        ready = waiting[:1] if inputs is None else waiting
        goal = next((each for each in ready if patterns_of(each) is not None), None)
        if goal is None:
            if inputs is not None:
                raise Refused("a term with binders is needed before it is known")
            first = waiting[0]
            met |= variables(*first.args[: predicate_of(first).inputs])
            continue
        passed.update(waiting[: waiting.index(goal)])
        waiting.remove(goal)
        outputs, tests = patterns_of(goal) or (), list[App]()
        needed = variables(*[arg for index, arg in enumerate(goal.args) if index not in outputs])
        in_doubt = (
            any_order or goal in passed or (inputs is not None and not needed.keys() <= met.keys())
        )
        met |= needed
        relation = predicate_of(goal).relation
        if any_order and relation:  # a case has a value for each input of the mode
            met |= variables(*relation.split(goal.args)[0])
        unsettled |= {each: in_doubt for each in variables(goal) if each not in met}
        args = [matched(arg, tests) if i in outputs else arg for i, arg in enumerate(goal.args)]
        compared = [v for v in variables(*tests) if v in unsettled and may_bind(v)]
        if any(in_doubt or unsettled[each] for each in compared):
            raise Refused("two goals may spell one term differently")
        # Only a function is sure not to look at a result that its caller knows.
        if tests and relation and not (relation.waits or relation.applies) and sees_names(relation):
            raise Refused("a judgment may see the bound names of an output that it is given")
        goals += [App(goal.op, tuple(args)), *tests]
    if inputs is not None and not is_known(head):
        raise Refused("it leaves a term with binders unknown")
    return head, goals


def _may_hold_names(name: Var) -> bool:
    return name.sort is None or name.sort.may_hold_names
