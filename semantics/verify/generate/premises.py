"""How the premises of a rule are best solved when the rule runs backwards.

Forwards, `G |- e : S, S <: T` finds a type and then tests it. Backwards, the side condition should
come first, so that the term is built for a type that passes.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from grammars.support.graphs import reach
from lambda_machine.core.sorts import ListOf, Sort, TableOf
from lambda_machine.core.terms import Build, Name, Term, free_names, is_prim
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

_BOUNDS = ("<", "<=", ">", ">=")


class Premise(NamedTuple):
    """A goal, with the variables that it reads and those that it gives values."""

    goal: Goal
    callee: Relation | None
    recurs: bool  # whether it can lead back to its own relation
    is_sized: bool  # whether it builds a part of the case, and so gets a share of the size
    reads: frozenset[str]
    gives: frozenset[str]

    @property
    def looks_up(self) -> bool:
        return isinstance(self.goal, Compute) and self.goal.primitive.name == "lookup"


class Backward(NamedTuple):
    """A clause, with its premises in two orders."""

    clause: Clause
    as_written: tuple[Premise, ...]
    conditions_first: tuple[Premise, ...]
    parts: int  # how many premises are sized, or how many subterms those build if that is more
    is_general: bool
    introduces: tuple[int, ...]  # the outputs that it builds from its premises', as `T1 -> T2`
    scope: Premise | None  # the premise that has more in scope and gives its result, as in a `let`
    coerces: bool  # whether it only checks its operand against another type, as `e as T` does
    may_end: bool  # whether its parts are in a list, which may be empty


@per_relation
def backwards(relation: Relation) -> list[Backward]:
    found = []
    for clause in relation.clauses:
        premises = _with_late_bounds(_in_data_order(_premises(relation, clause)))
        ordered, parts = _conditions_first(clause, premises), sum(p.is_sized for p in premises)
        parts = parts and max(parts, _subterms_of_key(relation, clause))
        built = tuple(
            index
            for index, term in enumerate(clause.head)
            if index >= relation.inputs and not isinstance(term, Name) and free_names(term)
        )
        is_general, scope = _is_general(relation, clause), _scope(relation, clause, premises)
        coerces = parts == 1 and _coerces(relation, clause, premises)
        shape = is_general, built, scope, coerces, _has_only_lists(relation, clause)
        found.append(Backward(clause, premises, ordered, parts, *shape))
    return found


def _coerces(relation: Relation, clause: Clause, premises: Sequence[Premise]) -> bool:
    (called,) = [premise.callee for premise in premises if premise.is_sized]
    is_open = [type(term) for term in relation.split(clause.head)[1]] == [Name]
    return is_open and called is not None and called is not relation and all(called.mode)


def _scope(relation: Relation, clause: Clause, premises: Sequence[Premise]) -> Premise | None:
    longer: set[str] = set()
    for premise in premises:
        goal = premise.goal
        if (isinstance(goal, Compute) and goal.primitive.name in ("update", "++")) or (
            isinstance(goal, Equal) and any(is_prim(arg, "::") for arg in goal.args)
        ):
            longer |= _aliases(premise.gives, premises)
        elif premise.callee is relation:
            inputs, outputs = relation.split(goal.args)
            context = [arg for arg in inputs if arg is not goal.args[relation.key]]
            if longer & free_names(*context).keys() or any(is_prim(arg, "::") for arg in context):
                if _variables(outputs) == _variables(relation.split(clause.head)[1]):
                    return premise
        elif isinstance(goal, Invoke) and goal.relation.evaluate and premise.reads & longer:
            longer |= premise.gives
    return None


def _variables(terms: Sequence[Term]) -> list[object]:
    return [term.name if isinstance(term, Name) else term for term in terms]


def _has_only_lists(relation: Relation, clause: Clause) -> bool:
    key = clause.head[relation.key] if clause.head else None
    if not isinstance(key, Build) or not all(isinstance(arg, Name) for arg in key.args):
        return False
    return all(slot and slot.only(ListOf) for slot in key.operator.slots if grows(slot))


def _subterms_of_key(relation: Relation, clause: Clause) -> int:
    key = clause.head[relation.key] if clause.head else None
    if not isinstance(key, Build):
        return 0
    return sum(slot is not None and key.operator in slot.whole for slot in key.operator.slots)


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
    others = [term.operator for term in relation.key_patterns if isinstance(term, Build)]
    is_open = sort is None or (grows(sort) and all(con in sort.whole for con in others))
    return is_open and not any(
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
                is_test = (is_test and all(goal.relation.mode)) or _relates_names(clause, goal)
                is_sized = not (is_test and any(recurring))
        count = goal.relation.inputs if isinstance(goal, Invoke) else len(goal.args) - 1
        if isinstance(goal, Equal):
            count = 0
        reads, gives = (frozenset(free_names(*a)) for a in (goal.args[:count], goal.args[count:]))
        found.append(Premise(goal, called, recurs, is_sized, reads, gives))
    return found


def _relates_names(clause: Clause, goal: Invoke) -> bool:
    """Whether a call is on names alone, besides the tables that its rule was given."""
    given = {term.name for term in clause.head if isinstance(term, Name)}
    return not any(grows(clause.sorts[n]) for n in free_names(*goal.args) if n not in given)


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


def _with_late_bounds(premises: Sequence[Premise]) -> tuple[Premise, ...]:
    """A comparison goes after a lookup at its operand, which has few indices to choose from."""
    ordered = list(premises)
    for bound in premises:
        if isinstance(bound.goal, Compute) and bound.goal.primitive.name in _BOUNDS:
            for later in ordered[ordered.index(bound) :]:
                if later.looks_up and not bound.gives and _index(later) in bound.reads:
                    ordered.remove(bound)
                    ordered.insert(ordered.index(later) + 1, bound)
                    break
    return tuple(ordered)


def _index(lookup: Premise) -> str | None:
    return key.name if isinstance(key := lookup.goal.args[1], Name) else None


def _computes(goal: Goal) -> bool:
    if isinstance(goal, Invoke):
        return goal.relation.role is Role.FUNCTION
    return isinstance(goal, Compute) and goal.primitive.name != "plug"


def _conditions_first(clause: Clause, premises: Sequence[Premise]) -> tuple[Premise, ...]:
    """Side conditions go before the sized premises, unless they need what those compute.

    A call can invent the type that it tests. A primitive cannot, and a store is not worth guessing.
    Nor is a term that a test reads, if a premise builds it. A plain fact about a table goes first.
    """
    early, late = list[Premise](), list[Premise]()
    awaited: set[str] = set()  # by any premise
    computed: set[str] = set()  # by a sized premise, which a call may choose for it
    sized = [premise for premise in premises if premise.is_sized]
    built = {key for premise in sized if (key := _key(premise))}
    for premise in premises:
        needs = awaited if premise.callee else awaited | computed
        if premise.callee and not premise.gives:
            needs = needs | built
        if (
            premise.is_sized
            and len(sized) > 1
            and _is_fact(premise)
            and not premise.reads & awaited
        ):
            early.append(premise)
        elif premise.is_sized:
            late.append(premise)
            awaited |= _aliases(_states(clause, premise), premises)
            computed |= premise.gives - {name for each in early for name in each.gives}
        elif premise.reads & needs:
            late.append(premise)
            awaited |= _aliases(premise.gives, premises)
        else:
            early.append(premise)
            computed -= premise.gives | premise.reads
    return *early, *late


def _key(premise: Premise) -> str | None:
    """The variable that a call takes apart."""
    if isinstance(goal := premise.goal, Invoke) and goal.args:
        if isinstance(key := goal.args[goal.relation.key], Name):
            return key.name
    return None


def _is_fact(premise: Premise) -> bool:
    """Whether a call has one variable and otherwise constants, as `P gives "main" : int` has."""
    others = len(premise.goal.args) - 1
    return not premise.recurs and 1 < others == sum(not free_names(a) for a in premise.goal.args)


def _states(clause: Clause, premise: Premise) -> set[str]:
    """The outputs of a call that are tables, or are a new version of one of its inputs."""
    called, threaded = premise.callee, list[Sort | None]()
    if called is not None and called.role is Role.JUDGMENT and not all(called.mode):
        heads = [(c, t) for c in called.clauses for t in c.head[: called.inputs]]
        threaded = [
            c.sorts[t.name] for c, t in heads if isinstance(t, Name) and t is not c.head[called.key]
        ]
    outputs = [(name, clause.sorts[name]) for name in premise.gives]
    return {n for n, s in outputs if s and (s.only(TableOf) or (grows(s) and s in threaded))}


def _aliases(names: Iterable[str], premises: Sequence[Premise]) -> frozenset[str]:
    """These variables, and those that equations tie to them, such as a configuration's parts."""
    ties = [premise.gives for premise in premises if isinstance(premise.goal, Equal)]
    return reach(names, lambda name: [other for tie in ties if name in tie for other in tie])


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
