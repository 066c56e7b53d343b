"""The answer for a closed term, found once however many copies a substitution makes of it.

`let` is often typed by substituting the definition for each use. Then a chain of definitions takes
quadratic or exponential time. With summaries, each use instantiates the principal type instead.

A relation qualifies if its inputs are a term and environments: maps that its rules only update,
look up, and hand on to itself. The term is tried in empty environments, with unknown outputs.

Why a summary is the one answer in any environment. The trial made no choice and left no goal, and
no primitive failed in it. So each lookup found an entry that the trial itself had made, and a call
in other environments would take the same steps. Outputs that are known only restrict the answer.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress

from grammars.terms.trees import Node, Unknown, Value, subvalues
from lambda_machine.core import static_sorts
from lambda_machine.core.errors import Failure
from lambda_machine.core.primitives import Substitution
from lambda_machine.core.sorts import Sort
from lambda_machine.core.terms import Name, free_names
from lambda_machine.core.values import Map
from semantics.logic.clauses import Clause, Compute, Goal, Invoke, Relation
from semantics.logic.renaming import renamed
from semantics.logic.search.direct_runs import Outcome, Rule, Run
from semantics.logic.search.handlers import EQUALITY, Computation, Function
from semantics.logic.search.machine import Args, GoalHandler, Machine
from semantics.logic.session import Undecidable

_MAX_PARTS = 200  # of a summary; each use copies it, and would undo the sharing in a larger one
_REPEATS_IN_A_TRIAL = 1000  # the calls that may repeat: more than a definition has inner ones


class Summaries:
    """Those of one relation. The search keeps them by the address of their term."""

    def __init__(self, relation: Relation, environments: Mapping[int, Sort | None]) -> None:
        self.relation, self.environments = relation, environments

    def note(self, m: Machine, rule: Callable[[Node], Rule], term: Value) -> None:
        """Try to summarize a term that is about to be copied."""
        relation = self.relation
        known = m.summaries.setdefault(relation, {})
        if type(term) is not Node or not term.is_ground or id(term) in m.summarized or m.woken:
            return
        m.summarized[id(term)] = term
        outputs = tuple([Unknown() for _ in range(relation.arity - relation.inputs)])
        inputs = [Map.of({}) if i in self.environments else term for i in range(relation.inputs)]
        base, failure = len(m.trail), m.session.last_failure
        with suppress(Failure, Undecidable):
            is_done = rule(term)(m, _Trial(m), (*inputs, *outputs)) and not m.woken
            if is_done and m.session.last_failure is failure and _is_plain(outputs):
                known[id(term)] = renamed(outputs)
        m.undo(base)
        m.woken.clear()

    def use(self, m: Machine, summary: Args, args: Args) -> Outcome:
        """False if the environments may not be such as the rules ask for."""
        for index, sort in self.environments.items():
            if type(args[index]) is not Map or (sort is not None and not sort.test(args[index])):
                return False
        return all(map(m.unify, args[self.relation.inputs :], renamed(summary))) or None


class _Trial(Run):
    """A run that stops before any goal that could fork or wait, so that it can be undone."""

    def __init__(self, m: Machine) -> None:
        super().__init__(m)
        self.repeats = self.repeats and _REPEATS_IN_A_TRIAL

    def goal(self, handler: GoalHandler, args: Args) -> Outcome:
        if handler is EQUALITY:
            return self.m.unify(*args) or None
        if type(handler) is Computation or (
            type(handler) is Function and handler.relation.evaluate
        ):
            return self.m.unify(args[-1], handler.value(self.m, args[:-1])) or None
        return False


def _is_plain(outputs: Args) -> bool:
    """Whether they are small and have no binder, whose name a known output might have chosen."""
    parts = subvalues(*outputs, limit=_MAX_PARTS)
    return len(parts) < _MAX_PARTS and not any(type(p) is Node and p.con.binds for p in parts)


def summaries(relation: Relation) -> Summaries | None:
    """If the relation qualifies, and some rule of it substitutes."""
    places = [index for index in range(relation.inputs) if index != relation.key]
    goals = [goal for clause in relation.clauses for goal in clause.body]
    if relation.key >= relation.inputs or not any(map(substitutes, goals)):
        return None
    environments = {}
    for index in places:
        heads = [(clause, clause.head[index]) for clause in relation.clauses]
        if not all(_is_environment(relation, clause, index) for clause, _ in heads):
            return None
        sorts = {clause.sorts[head.name] for clause, head in heads if isinstance(head, Name)}
        if len(sorts) > 1 or not all(s is None or static_sorts.table(s) for s in sorts):
            return None
        environments[index] = sorts.pop()
    return Summaries(relation, environments)


def substitutes(goal: Goal) -> bool:
    return isinstance(goal, Compute) and isinstance(goal.primitive, Substitution)


def _is_environment(relation: Relation, clause: Clause, index: int) -> bool:
    """Whether a clause only updates an input, looks it up, and hands it on in the same place."""
    if not isinstance(head := clause.head[index], Name):
        return False
    names, others = {head.name}, [*clause.head[:index], *clause.head[index + 1 :]]
    for goal in clause.body:
        args = list(goal.args)
        if isinstance(goal, Invoke) and goal.relation is relation:
            place = index
        elif isinstance(goal, Compute) and goal.primitive.name in ("lookup", "update"):
            place = 0
        else:
            others += args
            continue
        if isinstance(table := args[place], Name) and table.name in names:
            del args[place]
            if isinstance(goal, Compute) and goal.primitive.name == "update":
                result = args.pop()
                if not isinstance(result, Name) or result.name in names:
                    return False
                if clause.sorts[result.name] not in (None, clause.sorts[head.name]):
                    return False
                names.add(result.name)
        others += args
    return names.isdisjoint(free_names(*others))
