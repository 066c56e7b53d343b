"""How the premises of a rule are best solved when the rule runs backwards.

Forwards, `G |- e : S, S <: T` finds a type and then tests it. Backwards, the side condition should
come first, so that the term is built for a type that passes.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from lambda_machine.core.sorts import TableOf
from lambda_machine.core.terms import Name, free_names
from semantics.logic.clauses import (
    Absent,
    Clause,
    Compute,
    Equal,
    First,
    Goal,
    Invoke,
    Relation,
    Role,
    per_relation,
)
from semantics.verify.generate.random_values import grows


class Premise(NamedTuple):
    """A goal, with the variables that it reads and those that it gives values."""

    goal: Goal
    callee: Relation | None
    recurs: bool  # whether it can lead back to its own relation
    is_sized: bool  # whether it builds a part of the case, and so gets a share of the size
    reads: frozenset[str]
    gives: frozenset[str]


class Backward(NamedTuple):
    """A clause, with its premises in two orders."""

    clause: Clause
    as_written: tuple[Premise, ...]
    conditions_first: tuple[Premise, ...]
    parts: int  # how many premises are sized
    is_general: bool
    introduces: tuple[int, ...]  # the outputs that it builds from its premises', as `T1 -> T2`


@per_relation
def backwards(relation: Relation) -> list[Backward]:
    found = []
    for clause in relation.clauses:
        premises = _in_data_order(_premises(relation, clause))
        ordered, parts = _conditions_first(clause, premises), sum(p.is_sized for p in premises)
        built = tuple(
            index
            for index, term in enumerate(clause.head)
            if index >= relation.inputs and not isinstance(term, Name) and free_names(term)
        )
        is_general = _is_general(relation, clause)
        found.append(Backward(clause, premises, ordered, parts, is_general, built))
    return found


def callee(goal: Goal) -> Relation | None:
    """The relation that a call or a guard has to solve."""
    if isinstance(goal, Invoke):
        return goal.relation
    if isinstance(goal, Compute) and isinstance(goal.primitive, First):
        return goal.primitive.relation
    return None


def distances(relation: Relation, avoiding: Relation | None = None) -> Mapping[Relation, int]:
    """How many calls and guards lead from a relation to itself and to each that it reaches."""
    known = _distances(relation)
    if avoiding not in known:
        found = known[avoiding] = {} if relation is avoiding else {relation: 0}
        for caller in (pending := list(found)):
            for called in (callee(goal) for clause in caller.clauses for goal in clause.body):
                if called is not None and called is not avoiding and called not in found:
                    found[called] = found[caller] + 1
                    pending.append(called)
    return known[avoiding]


@per_relation
def _distances(relation: Relation) -> dict[Relation | None, dict[Relation, int]]:
    return {}


def _is_general(relation: Relation, clause: Clause) -> bool:
    """Whether a rule leaves its arguments open, as `T <: T` and `f x = x` do."""
    if not clause.head or not all(isinstance(term, Name) for term in clause.head):
        return False
    key = clause.head[relation.key]
    assert isinstance(key, Name)
    sort = clause.sorts[key.name]
    return (sort is None or grows(sort)) and not any(
        isinstance(goal, Invoke) and relation in distances(goal.relation) for goal in clause.body
    )


def _premises(relation: Relation, clause: Clause) -> list[Premise]:
    callees = [callee(goal) for goal in clause.body]
    recurring = [called is not None and relation in distances(called) for called in callees]
    is_root = relation.role in (Role.HELPER, Role.MEANING)
    found = []
    for goal, called, recurs in zip(clause.body, callees, recurring, strict=True):
        is_sized = recurs
        if not recurs and isinstance(goal, Invoke) and _builds(goal.relation):
            if goal.relation.evaluate is not None:
                is_sized = is_root and not any(recurring)
            else:
                is_test = any(_is_general(goal.relation, c) for c in goal.relation.clauses)
                is_sized = not (is_test and all(goal.relation.mode) and any(recurring))
        count = goal.relation.inputs if isinstance(goal, Invoke) else len(goal.args) - 1
        if isinstance(goal, Equal):
            count = 0
        reads, gives = (frozenset(free_names(*a)) for a in (goal.args[:count], goal.args[count:]))
        found.append(Premise(goal, called, recurs, is_sized, reads, gives))
    return found


def _builds(relation: Relation) -> bool:
    return any(each in each.reached for each in (relation, *relation.callees))


def _in_data_order(premises: Sequence[Premise]) -> tuple[Premise, ...]:
    """The premises, each after the functions and primitives whose results it reads."""
    ordered: dict[int, Premise] = {}
    seen: set[int] = set()

    def place(index: int) -> None:
        if index not in seen:
            seen.add(index)
            given = {name for earlier in ordered.values() for name in earlier.gives}
            for other, premise in enumerate(premises):
                if _computes(premise.goal) and (premise.gives - given) & premises[index].reads:
                    if not premise.gives & premise.reads and premise.reads.isdisjoint(
                        premises[index].gives
                    ):
                        place(other)
            ordered[index] = premises[index]

    for index in range(len(premises)):
        place(index)
    return tuple(ordered.values())


def _computes(goal: Goal) -> bool:
    if isinstance(goal, Invoke):
        return goal.relation.role is Role.FUNCTION
    return isinstance(goal, Compute) and goal.primitive.name != "plug"


def _conditions_first(clause: Clause, premises: Sequence[Premise]) -> tuple[Premise, ...]:
    """Side conditions go before the sized premises, unless they need what those compute.

    A call can invent the type that it tests. A primitive cannot, and a store is not worth guessing.
    """
    early, late = list[Premise](), list[Premise]()
    awaited: set[str] = set()  # by any premise
    computed: set[str] = set()  # by a sized premise, which a call may choose for it
    for premise in premises:
        needs = awaited if premise.callee else awaited | computed
        if premise.is_sized:
            late.append(premise)
            tables = {n for n in premise.gives if (s := clause.sorts[n]) and s.only(TableOf)}
            awaited |= tables
            computed |= premise.gives - {name for each in early for name in each.gives}
        elif premise.reads & needs:
            late.append(premise)
            awaited |= premise.gives
        else:
            early.append(premise)
            computed -= premise.gives | premise.reads
    return *early, *late


def advanced(premises: Sequence[Premise], chosen: Premise) -> list[Premise]:
    """The premises, with one ahead of the sized ones that it does not need, so that it is free."""
    rest = [premise for premise in premises if premise is not chosen]
    index = next(i for i, premise in enumerate(premises) if premise is chosen)
    while index and rest[index - 1].is_sized and not rest[index - 1].gives & chosen.reads:
        index -= 1
    return [*rest[:index], chosen, *rest[index:]]


def denies(goal: Goal) -> bool:
    """Whether a goal is a `not`, or says that an earlier equation does not apply."""
    return isinstance(goal, Compute) and isinstance(goal.primitive, Absent)


def with_late_denials(premises: Sequence[Premise], aimed: Premise | None) -> list[Premise]:
    """The premises, with denials after the guards and the aimed premise, which shape the values."""
    shaping = [
        index
        for index, premise in enumerate(premises)
        if premise is aimed or (premise.callee and isinstance(premise.goal, Compute))
    ]
    cut = max(shaping, default=-1) + 1
    return [*sorted(premises[:cut], key=lambda premise: denies(premise.goal)), *premises[cut:]]
