"""Runs a relation backwards at random, so that what meets it is built and not filtered.

It is a depth-first solver that picks its rules by chance, shares a size among their premises, and
gives up soon. It may skip a goal that it cannot run: each case is checked forwards afterwards, so
a wrong one costs only time.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple, TypeAlias

from grammars.support.budget import OutOfBudget
from grammars.terms.lists import NIL, is_partial_list
from grammars.terms.trees import (
    Compound,
    Node,
    Unknown,
    Value,
    is_ground,
    substitute_unknowns,
    unknowns,
    walk,
)
from lambda_machine.core import sorts
from lambda_machine.core.errors import Failure
from lambda_machine.core.primitives import Plug
from lambda_machine.core.sorts import Sort, StringOf
from lambda_machine.core.terms import Build, Const, Name, Term, free_names
from semantics.logic import inverses
from semantics.logic.clauses import (
    Clause,
    Compute,
    Equal,
    First,
    Goal,
    Invoke,
    Relation,
    SubSearch,
    instantiate,
    per_relation,
)
from semantics.logic.search.store import Store
from semantics.logic.session import Session, Undecidable
from semantics.verify.generate import weights
from semantics.verify.generate.positions import Case
from semantics.verify.generate.random_values import RandomSource, grows

# A linked list: a goal, its clause's variables, its size, and the rest.
Goals: TypeAlias = "tuple[Goal, _Variables, int, Goals] | None"
# The calls that one derivation may make. It is cheaper to start again than to backtrack far.
_LEAST_FUEL, _FUEL_A_NODE = 15, 3
_MOST_ANSWERS = 4  # of a goal that runs forwards; most have one
_STEPS = 3000  # for the goals that can run forwards
_OVERDRAFT = 3  # how far below no size a rule that recurs is still tried
_NEEDS_KEY = ("update", "substitute", "lookup", "map")


class _Exhausted(Exception):
    """The derivation has run out of fuel, or needs a value that cannot be generated."""


class _Variables(dict[str, Value]):
    """The variables of one use of a clause. Each becomes an unknown when it is first read."""

    def __init__(self, clause: Clause) -> None:
        self.sorts = clause.sorts

    def __missing__(self, name: str) -> Value:
        unknown = self[name] = Unknown(self.sorts[name])
        return unknown


class Candidate(NamedTuple):
    """A case, or None if making it failed.

    `effort` is about proportional to the time that it took, but is the same on every run.
    """

    case: Case | None
    effort: int = 0


def derived(
    relation: Relation,
    sketch: Case,
    size: int,
    draw: RandomSource,
    session: Session,
    known: int = 0,
    reusable: Sequence[Value] = (),
) -> Candidate:
    """Fills the unknowns of `sketch`, the relation's first arguments, with about `size` nodes each.

    `known` is the size of the rest of the sketch. `reusable` values may become parts of the new.
    """
    own, fuel, case = session.within(_STEPS), _LEAST_FUEL + _FUEL_A_NODE * (size + known), None
    own.accelerator = None  # it asks a little of many relations, which would not repay compiling
    solver = _Solver(draw, own, fuel, reusable)
    args = (*sketch, *(Unknown() for _ in range(relation.arity - len(sketch))))
    with suppress(_Exhausted, OutOfBudget, Undecidable), own.active():
        if solver.invoke(relation, args, size, None):
            case = tuple([solver.filled(value, size) for value in sketch])
    return Candidate(case, fuel - solver.fuel + solver.computations)


@per_relation
def _with_recursions(relation: Relation) -> list[tuple[Clause, list[bool]]]:
    return [(clause, _recursions(clause)) for clause in relation.clauses]


def _recursions(clause: Clause) -> list[bool]:
    return [
        isinstance(goal, Invoke)
        and goal.relation.evaluate is None
        and any(
            relation in relation.reached for relation in (goal.relation, *goal.relation.callees)
        )
        for goal in clause.body
    ]


class _Solver(Store[None]):
    """A store with a randomized depth-first search on top. It drops the tests that would wait."""

    def __init__(
        self, draw: RandomSource, session: Session, fuel: int, reusable: Sequence[Value]
    ) -> None:
        super().__init__()
        self.draw, self.random, self.session, self.fuel = draw, draw.random, session, fuel
        # Values that may be used again, each with the name that is to stand for it, if any.
        self.reusable: list[tuple[Value, str | None]] = [(value, None) for value in reusable]
        self.computations = 0
        self.named: dict[Unknown, str] = {}

    def delay_test(self, value: Value, sort: Sort) -> None:
        pass

    def delay_equality(self, left: Value, right: Value, blocker: Unknown) -> None:
        if type(left) is Node and type(right) is Node and left.con is right.con:
            for pair in zip(left.args, right.args, strict=True):
                self.unify(*pair)

    def filled(self, value: Value, size: int = 1) -> Value:
        """A value with chance deciding what the rules left open."""
        if type(value) is Unknown:
            if value.ref is None:
                if not self.draw.generator.can_generate(value.sort):
                    raise _Exhausted
                value.ref = self.draw.value(value.sort, size)
            return self.named.get(value) or self.filled(value.ref)
        if not isinstance(value, Compound) or is_ground(value):
            return value
        if is_partial_list(value) and type(tail := walk(value.parts()[1])) is Unknown:
            tail.ref = NIL
        parts = value.parts()
        slots = value.con.slots if type(value) is Node else [None] * len(parts)
        for part, slot in zip(parts, slots, strict=True):
            if type(part := walk(part)) is Unknown and part.sort is None:
                part.sort = slot
        return value.with_parts([self.filled(part) for part in parts])

    def resolve(self, value: Value, missing: list[Unknown] | None = None) -> Value:
        """A value with its unknowns looked up. No chain is cut, so `filled` meets named ones."""

        def note(unknown: Unknown) -> Value:
            if missing is not None:
                missing.append(unknown)
            return unknown

        return substitute_unknowns(value, note)

    def solve(self, goals: Goals) -> bool:
        while goals is not None:
            goal, variables, size, goals = goals
            args = [instantiate(term, variables) for term in goal.args]
            if isinstance(goal, Invoke):
                return self.invoke(goal.relation, args, size, goals)
            if isinstance(goal, Compute) and isinstance(goal.primitive, First):  # a guard
                if type(outputs := walk(args[-1])) is Node:
                    return self.invoke(
                        goal.primitive.relation, [*args[:-1], *outputs.args], size, goals
                    )
            if isinstance(goal, Equal):
                if not self.unify(*args):
                    return False
            elif len(ways := self._ways(goal, args)) != 1:
                return self._any(ways, goals)
            elif not all([self.unify(*pair) for pair in ways[0]]):
                return False
        return True

    def _any(self, ways: list[inverses.Unifications], rest: Goals) -> bool:
        self.random.shuffle(ways)
        length = len(self.trail)
        for way in ways:
            if all(self.unify(*pair) for pair in way) and self.solve(rest):
                return True
            self.undo(length)
        return False

    def _ways(self, goal: Compute, args: Sequence[Value]) -> list[inverses.Unifications]:
        """The ways to meet a primitive's goal, after drawing the small inputs that it waits for.

        One way with nothing to unify, `[[]]`, skips the goal.
        """
        name = goal.primitive.name
        self.computations += 1
        while True:
            *inputs, result = values = [self.resolve(arg) for arg in args]
            if isinstance(goal.primitive, SubSearch | Plug) and not all(
                map(is_ground, values[:-1])
            ):
                return [[]]
            try:
                outcome = inverses.attempt(goal.primitive, inputs, result)
            except Failure:
                return []
            if not isinstance(outcome, inverses.Wait):
                return outcome
            blocker = outcome.blocker
            is_name = blocker.sort is not None and blocker.sort.only(StringOf) is not None
            if name == "substitute" and type(inputs[1]) is str and not is_name:
                if type(inputs[0]) is Node or grows(blocker.sort):
                    return self._substituted(goal, inputs, result)
            is_needed = name in _NEEDS_KEY or (blocker.sort and not grows(blocker.sort))
            if (
                not is_needed
                or not blocker.sort
                or not self.draw.generator.can_generate(blocker.sort)
            ):
                return [[]]
            if name == "substitute" and type(inputs[1]) is Unknown and inputs[1].sort:
                blocker = inputs[1]
            self.set(blocker, self.draw.value(blocker.sort, 3))

    def _substituted(
        self, goal: Compute, inputs: Sequence[Value], result: Value
    ) -> list[inverses.Unifications]:
        """`e[x := v]` where `e` has gaps: they stay, and whatever uses `v` in them will say `x`."""
        term, name, value = inputs
        assert type(name) is str
        gaps = {f"\0{index}": unknown for index, unknown in enumerate(unknowns(term, value))}
        marks = {unknown: mark for mark, unknown in gaps.items()}
        closed = [substitute_unknowns(part, marks.__getitem__) for part in (term, value)]
        try:
            whole = goal.primitive.apply(closed[0], name, closed[1])
        except Failure:
            return []

        def reopened(part: Value) -> Value:
            if isinstance(part, Compound):
                return part.with_parts([reopened(inner) for inner in part.parts()])
            return gaps.get(part, part) if type(part) is str else part

        self.reusable.append((value, name))
        return [[(result, reopened(whole))]]

    def invoke(self, relation: Relation, args: Sequence[Value], size: int, rest: Goals) -> bool:
        """Whether a call and then `rest` were solved, by the rules in a random order."""
        self.fuel -= 1
        if self.fuel < 0:
            raise _Exhausted
        if relation.closure is not None or not relation.clauses:
            return self.solve(rest)
        key = walk(args[relation.key]) if args else None
        if type(key) is not Unknown:
            inputs = [self.resolve(arg) for arg in args[: relation.inputs]]
            # A test has no output to compute, so its rules go on to generate its last slot.
            tested = relation.split(args)[0] if relation.known and not relation.tiers else ()
            if all(map(is_ground, [*inputs, *map(self.resolve, tested)])):
                return self._forwards(relation, inputs, args[relation.inputs :], rest)
        elif (self.reusable and grows(key.sort) and self._reuses(relation, args, size, rest)) or (
            size > 2 and self._follows_pattern(relation, args, size, rest)
        ):
            return True
        length, count = len(self.trail), len(self.reusable)
        for clause, recursions in self._clauses(relation, key, size):
            variables = _Variables(clause)
            if all(self._match(*pair, variables) for pair in zip(clause.head, args, strict=True)):
                goals, shares = rest, self._shares(recursions, size, type(key) is Unknown)
                for goal, share in zip(reversed(clause.body), shares, strict=True):
                    goals = goal, variables, share, goals
                if self.solve(goals):
                    return True
            self.undo(length)
            del self.reusable[count:]
        return False

    def _forwards(
        self, relation: Relation, inputs: Sequence[Value], outputs: Sequence[Value], rest: Goals
    ) -> bool:
        if relation.evaluate is not None:  # a function leaves no choice, so its call is free
            self.fuel += 1
        self.computations += 2
        answers = self.session.solve(relation, inputs, _MOST_ANSWERS).answers
        return self._any([list(zip(outputs, answer, strict=True)) for answer in answers], rest)

    def _follows_pattern(
        self, relation: Relation, args: Sequence[Value], size: int, rest: Goals
    ) -> bool:
        """Makes the key something that a rule of any relation looks for, such as a redex."""
        key, length = walk(args[relation.key]), len(self.trail)
        assert type(key) is Unknown
        if (pattern := self.draw.pattern(key.sort)) is None:
            return False
        variables = {name: Unknown(v.sort) for name, v in free_names(pattern).items()}
        share = size // max(1, len(variables)) - 1
        if self.unify(key, instantiate(pattern, variables)):
            if self.invoke(relation, args, share, rest):
                return True
        self.undo(length)
        return False

    def _reuses(self, relation: Relation, args: Sequence[Value], size: int, rest: Goals) -> bool:
        value, name = self.random.choice(self.reusable)
        chance = weights.REUSED_AS_A_LEAF if size <= 1 else weights.REUSED_EARLY
        if self.random.random() > chance or type(walk(value)) is Unknown:
            return False
        length, key = len(self.trail), walk(args[relation.key])
        assert type(key) is Unknown
        if self.unify(key, value):
            if name is not None and sorts.test(key.sort, name):
                self.named[key] = name
            if self.invoke(relation, args, 1, rest):
                return True
        self.named.pop(key, None)
        self.undo(length)
        return False

    def _clauses(
        self, relation: Relation, key: Value | None, size: int
    ) -> list[tuple[Clause, list[bool]]]:
        """The clauses that may apply, shuffled by weight, each with the premises that recur."""
        ranked: list[tuple[float, int, tuple[Clause, list[bool]]]] = []
        for entry in _with_recursions(relation):
            clause, count = entry[0], sum(entry[1])
            pattern = clause.head[relation.key] if clause.head else None
            if type(key) is Unknown:
                if count and size < -_OVERDRAFT:
                    continue
                if size > count:
                    weight = 1 if count else weights.BASE_RULE
                else:
                    weight = weights.PREMISE_WITHOUT_ROOM**count
                weight *= self.draw.swarm_weight(clause)
                if isinstance(pattern, Name) and pattern.sort and pattern.sort.only(StringOf):
                    weight *= weights.VARIABLE_RULE
            elif isinstance(pattern, Build) and not (
                type(key) is Node and key.con is pattern.operator
            ):
                continue
            else:
                weight = weights.PREMISE_IN_OVERDRAFT**count if size < 0 else 1
            ranked.append((self.random.expovariate(weight), len(ranked), entry))
        return [entry for _, _, entry in sorted(ranked)]

    def _shares(self, recursions: Sequence[bool], size: int, is_new: bool) -> list[int]:
        """The size of each goal, last goal first. Only inventing a node uses up size."""
        if not is_new:
            return [size] * len(recursions)
        least = weights.LEAST_SHARE
        shares = [self.random.random() + least if recurs else 0 for recurs in reversed(recursions)]
        total = sum(shares)
        if size <= 1:
            return [size - 1] * len(shares)
        return [round((size - 1) * share / total) if share else 2 for share in shares]

    def _match(self, pattern: Term, value: Value, variables: _Variables) -> bool:
        if isinstance(pattern, Const):
            return self.unify(value, pattern.value)
        if isinstance(pattern, Name) and pattern.name not in variables:
            variables[pattern.name], sort = value, variables.sorts[pattern.name]
            return sort is None or self.constrain(value, sort)
        if isinstance(pattern, Build) and type(node := walk(value)) is Node:
            return node.con is pattern.operator and all(
                [
                    self._match(*pair, variables)
                    for pair in zip(pattern.args, node.args, strict=True)
                ]
            )
        return self.unify(value, instantiate(pattern, variables))
