"""The rules that did the work of a step, wherever they are: also in a function or a guard."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeGuard

from grammars.terms.trees import Node, Value, is_ground, make_tuple
from semantics.logic import beneath
from semantics.logic.clauses import Invoke, Relation, Role
from semantics.logic.search import solving
from semantics.logic.search.machine import Args, ClauseCode, Goals, Machine
from semantics.logic.search.tracing import Condition, Derivation, Evidence, Premise, Step, Tracer
from semantics.logic.session import Answer, Session

_STEPS_FOR_A_CALL = 200_000  # it only adds names to a step, so it must not take long


class WorkTracer(Tracer):
    """Notes each function or guard that uses rules, and puts those rules into its steps."""

    def watch(
        self, premise: Premise, action: ClauseCode, m: Machine, args: Args, rest: Goals
    ) -> Goals:
        call = premise.call(args)
        if call and _is_opaque(call.relation) and beneath.uses_rules(call.relation):
            m.set(self.log, ((Condition(Invoke(call.relation, ()), args), premise), self.log.ref))
            if self.on_step is not None and beneath.takes_steps(call.relation):
                self._follow(m.session, call._replace(inputs=tuple(map(m.resolve, call.inputs))))
        return super().watch(premise, action, m, args, rest)

    def _follow(self, session: Session, call: beneath.Call) -> None:
        """Report the steps that a function or a guard takes, on the way to its first answer."""
        if all(map(is_ground, call.inputs)):
            inner = WorkTracer(self.on_step)
            inner.starts = self.starts
            start = solving.with_inputs(beneath.by_clauses(call.relation), call.inputs)
            inner.search(session, start, nested=True).next()

    def steps(
        self, session: Session, step: Relation, fixed: Args, state: Answer, limit: int
    ) -> list[Step]:
        found = super().steps(session, step, fixed, state, limit)
        for each in found:
            _open_calls(session, each.derivation)
        return found


def _is_opaque(relation: Relation) -> bool:
    """Whether a function or a guard runs where no tracer sees its clauses."""
    return relation.role is not Role.FUNCTION or relation.evaluate is not None


def _open_calls(session: Session, root: Derivation) -> None:
    """Replace each noted call in a derivation by the rules that it used."""
    derivations = [root]
    while derivations:
        premises = derivations.pop().premises
        pending, premises[:] = premises[::-1], []
        # A call that had to wait is noted twice, and one that needed search is there already.
        seen = {(p.relation, make_tuple(*p.args)) for p in pending if _is_equation(p)}
        while pending:
            item = pending.pop()
            if isinstance(item, Derivation):
                premises.append(item)
                derivations.append(item)
            elif isinstance(item, Condition) and isinstance(item.goal, Invoke):
                if (key := (item.goal.relation, make_tuple(*item.args))) not in seen:
                    seen.add(key)
                    pending += reversed(_evidence(session, item.goal.relation, item.args))


def _is_equation(item: Evidence) -> TypeGuard[Derivation]:
    return isinstance(item, Derivation) and item.relation.role is Role.FUNCTION


def _evidence(session: Session, relation: Relation, args: Sequence[Value]) -> list[Evidence]:
    """What shows that a function or a guard has this result, less the function's own equation."""
    if relation.role is not Role.FUNCTION and type(outputs := args[-1]) is Node:
        args = *args[:-1], *outputs.args
    tracer, start = WorkTracer(), solving.calling(beneath.by_clauses(relation), args, ())
    tracer.search(session, start, nested=True).next(_STEPS_FOR_A_CALL)
    found: list[Evidence] = []
    for item in next(iter(tracer.proofs), []):
        found += item.premises if _is_equation(item) else [item]
    return found


class Work(NamedTuple):
    """The rules of a step: those `around`, outermost first, and within them those that act."""

    around: list[Derivation]
    acting: list[Derivation]


def work_of(step: Step) -> Work:
    """The only rule of a judgment is left out if others lie within it, as every step has it."""
    around, rules = list[Derivation](), [step.derivation]
    while len(rules) == 1 and (inner := _rules_in(rules[0])):
        if len(rules[0].relation.clauses) > 1 or around:
            around.append(rules[0])
        rules = inner
    return Work(around, [_innermost(rule) for rule in rules])


def _rules_in(derivation: Derivation) -> list[Derivation]:
    """The uses of rules right above one, through any equations."""
    found, pending = [], derivation.premises[::-1]
    while pending:
        if isinstance(item := pending.pop(), Derivation):
            if item.relation.role is Role.FUNCTION or item.clause.name is None:
                pending += reversed(item.premises)
            else:
                found.append(item)
    return found


def _innermost(rule: Derivation) -> Derivation:
    """Past congruences: rules whose one premise gives as many outputs as they do."""

    def outputs(use: Derivation) -> int:
        return use.relation.arity - use.relation.inputs

    while len(inner := _rules_in(rule)) == 1 and outputs(inner[0]) == outputs(rule):
        rule = inner[0]
    return rule
