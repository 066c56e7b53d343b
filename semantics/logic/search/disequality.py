"""Goals that say that two values differ. They wait beside their unknowns, and guess nothing.

Two values differ if any one pair of their parts does. So a disequality watches only one pair that
is still open: until that is made equal, it cannot fail. It may then go on waiting after it has
come to hold, which `floundering.py` finds out before it guesses.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from grammars.terms.lists import List, is_partial_list
from grammars.terms.trees import Node, Unknown, Unresolved, Value, is_ground, make_tuple, walk
from lambda_machine.core.binder_patterns import binders_in
from lambda_machine.core.primitives import PRIMITIVES, Primitive, undecided_pairs
from lambda_machine.core.sorts import Sort
from lambda_machine.core.terms import Build, Const, Name, Term, free_names, is_prim
from lambda_machine.core.values import FALSE, TRUE
from semantics.logic import labeling
from semantics.logic.clauses import Absent, Clause, Compute, Equal, Goal, instantiate
from semantics.logic.search.handlers import Computation, unifying
from semantics.logic.search.machine import Args, Goals, Machine
from semantics.logic.search.store import Suspension


class Comparison(Computation):
    """`==` or `!=`. `apart` is the result which says that the operands differ."""

    def __init__(self, primitive: Primitive) -> None:
        super().__init__(primitive)
        self.apart, self.alike = (TRUE, FALSE) if primitive.name == "!=" else (FALSE, TRUE)

    def is_disequality(self, args: Args) -> bool:
        return walk(args[2]) is self.apart

    def holds(self, m: Machine, args: Args) -> bool:
        left, right, result = args
        if result is self.alike and not (is_ground(left) and is_ground(right)):
            m.woken.append((self, args))
            return True
        if result is not self.apart:
            return super().holds(m, args)
        while type(left) is Unknown and left.ref is not None:
            left = left.ref
        while type(right) is Unknown and right.ref is not None:
            right = right.ref
        if type(right) is Unknown:
            left, right = right, left
        if type(left) is not Unknown:
            if type(left) is str or type(left) is int:
                return left != right
            try:
                if not (pairs := undecided_pairs(left, right)):
                    return pairs is None
            except Unresolved:
                return super().holds(m, args)
            left, right = pairs[-1]
        elif left is right:
            return False
        watched = (left, right) if type(right) is Unknown else (left,)
        m.suspend(Suspension(self, args), watched)
        return True

    def run(self, m: Machine, args: Args, rest: Goals) -> Goals:
        if m.tracer is not None:
            return super().run(m, args, rest)
        left, right, result = map(walk, args)
        if result is self.apart and (type(left) is not Node or not left.con.binds):
            count = len(m.woken)
            if not self.holds(m, (left, right, result)):
                return None
            if len(m.woken) == count:
                return rest
            m.woken.pop()  # it was put off, since it depends on a binder
        elif type(result) is Unknown and m.is_inventing and _are_open_names(left, right):
            # Nothing will give a name that is being made up, so both outcomes are tried at once.
            ways = [(result, self.alike), (left, right)], [(result, self.apart)]
            return m.choose([(unifying, pairs) for pairs in ways], (self, args, rest))
        return super().run(m, args, rest)


def _are_open_names(left: Value, right: Value) -> bool:
    unknowns = [value for value in (left, right) if type(value) is Unknown]
    return bool(unknowns) and left is not right and all(map(labeling.is_name, unknowns))


_UNEQUAL = Comparison(PRIMITIVES["!="])


class Mismatch(Computation):
    """A `not`, or an earlier equation, that asks only for patterns and equalities.

    It needs no search. Where the arguments have the shape of the patterns, it is a disequality.
    """

    def __init__(self, primitive: Absent) -> None:
        super().__init__(primitive)
        self.clause = primitive.relation.clauses[0]

    @staticmethod
    def suits(primitive: Absent) -> bool:
        clauses = primitive.relation.clauses
        if len(clauses) != 1 or primitive.relation.tiers or any(binders_in(*clauses[0].terms)):
            return False
        return all(_is_equality(clauses[0], goal) for goal in clauses[0].body)

    def holds(self, m: Machine, args: Args) -> bool:
        if args[-1] is not TRUE:
            return super().holds(m, args)
        match = _Match(self.clause.sorts)
        if not all(map(match.may_fit, self.clause.head, args)):
            return True
        if match.is_open:
            return super().holds(m, args)
        for goal in self.clause.body:
            left, right = [instantiate(term, match.values) for term in goal.args[:2]]
            match.pairs.append((left, right))
        if len(match.pairs) == 1:
            return _UNEQUAL.holds(m, (*match.pairs[0], TRUE))
        sides = [make_tuple(*side) for side in zip(*match.pairs, strict=True)]
        return bool(sides) and _UNEQUAL.holds(m, (*sides, TRUE))


def _is_equality(clause: Clause, goal: Goal) -> bool:
    """Whether a goal only compares terms of the head's variables."""
    is_test = (
        isinstance(goal, Compute)
        and goal.primitive.name == "=="
        and isinstance(result := goal.args[2], Const)
        and result.value is TRUE
    )
    is_closed = free_names(*goal.args).keys() <= free_names(*clause.head).keys()
    return is_closed and (is_test or isinstance(goal, Equal))


class _Match:
    """Matches values against patterns, and binds no unknown.

    Unless it `is_open`, they match just if each of `pairs` is equal.
    """

    __slots__ = ("is_open", "pairs", "sorts", "values")

    def __init__(self, sorts: Mapping[str, Sort | None]) -> None:
        self.sorts, self.is_open = sorts, False
        self.values: dict[str, Value] = {}
        self.pairs: list[tuple[Value, Value]] = []

    def may_fit(self, pattern: Term, value: Value) -> bool:
        if type(pattern) is Name:
            if pattern.name in self.values:
                self.pairs.append((self.values[pattern.name], value))
                return True
            self.values[pattern.name], sort = value, self.sorts[pattern.name]
            if sort is None or sort.test(value) or (verdict := sort.test(walk(value))):
                return True
            self.is_open = True
            return verdict is None
        if type(pattern) is Const:
            self.pairs.append((pattern.value, value))
            return True
        parts = _parts(pattern, walk(value))
        if parts is None:
            self.is_open = True
            return True
        return all(map(self.may_fit, pattern.children, parts))


def _parts(pattern: Term, value: Value) -> Sequence[Value] | None:
    """The parts of a value that has the shape of a pattern's root."""
    if isinstance(pattern, Build):
        return value.args if type(value) is Node and value.con is pattern.operator else None
    if not is_prim(pattern, "::"):
        return (
            value.parts() if type(value) is List and value.size == len(pattern.children) else None
        )
    if type(value) is List:
        return (value.front[0], value.tail()) if value.size else None
    return value.args if is_partial_list(value) else None
