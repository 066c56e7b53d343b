"""The steps of a primitive's goal: forwards, by an inverse, or by listing the ways back."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

from lambda_machine.core.patterns import disjoint
from lambda_machine.core.primitives import (
    PRIMITIVES,
    Plug,
)
from lambda_machine.core.terms import (
    Const,
    Name,
    Prim,
    Term,
    is_prim,
    prim,
    subterms,
)
from lambda_machine.core.values import FALSE, TRUE, Map, Set
from lambda_machine.syntax.parser import tuple_term
from semantics.logic import inverses
from semantics.logic.clauses import Compute, Equal, Goal
from semantics.logic.compiled.listings import (
    ENTRIES,
    ITEMS,
    LAST,
    WITHOUT,
    listed_items,
    listing,
    taking_apart,
)
from semantics.logic.compiled.steps import (
    StepWriter,
    key_of,
)

# Which goals with a known result can list the values of their arguments, and which they need.
_LISTABLE = {"plug": (), "++": (), "lookup": (0,), "has": (0,)}
_NEGATIONS = {"!=": ("==", False), ">=": ("<", False), "<=": ("<", True)}  # and whether swapped


class PrimitiveSteps(StepWriter):
    """Each method that gives a Boolean says whether it has added a goal's steps."""

    def _compute(self, goal: Compute) -> bool:
        """Add the steps of a primitive's goal, forwards or by an inverse, if enough is known."""
        *args, result = goal.args
        primitive = goal.primitive
        if primitive is inverses.APART:
            args = [args[0], *filter(self._is_known, args[1:])]
            if len(args) == 1:
                return self._equal(Equal((result, args[0]), goal.span))
        if self._is_known(*args):
            values = [self._value(arg) for arg in args]
            # `a != b` is `a == b` the other way round, so that the two are tested once.
            if (
                isinstance(result, Const)
                and result.value in (TRUE, FALSE)
                and primitive.name in (*_NEGATIONS, ">")
            ):
                name, is_swapped = _NEGATIONS.get(primitive.name, ("<", True))
                if primitive.name != ">":
                    result = Const(FALSE if result.value is TRUE else TRUE)
                primitive, values = PRIMITIVES[name], values[::-1] if is_swapped else values
            return self._bind(result, Prim(primitive, tuple(values)), goal)
        if not self._is_known(result):
            return primitive.name == "lookup" and self._any_item(goal)
        whole, unknown = self._value(result), [arg for arg in args if not self._is_known(arg)]
        # Subtraction undoes addition only where nothing is rounded.
        if primitive.name in ("+", "-") and primitive.is_arithmetic and len(unknown) == 1:
            other = self._value(args[unknown[0] is args[0]])
            if primitive.name == "+":
                return self._bind(unknown[0], prim("-", whole, other), goal)
            return self._bind(
                unknown[0],
                prim("+", whole, other) if unknown[0] is args[0] else prim("-", other, whole),
                goal,
            )
        if primitive.name == "++" and (self._cut(whole, goal) or self._cut_map(whole, goal)):
            return True
        if primitive.name == "++" and any(map(self._hides_entries, self.pending)):
            return False
        cut = None
        if primitive.name == "map":
            cut = taking_apart(Map, len(args) // 2)
        elif primitive.name == "set" and is_prim(args[0], "list"):
            args = list(args[0].children)
            cut = taking_apart(Set, len(args))
        if cut is not None:
            ways = Prim(cut, (whole,), span=goal.span)
            return self._each(tuple_term(args), ways, key_of(ways))
        needed = _LISTABLE.get(primitive.name)
        if needed is None or not self._is_known(*(args[index] for index in needed)):
            return False
        if primitive.name == "has" and not (isinstance(result, Const) and result.value is TRUE):
            return False
        sorts = [self.sorts[a.name] if isinstance(a, Name) else None for a in args]
        places = [
            None if self._is_known(a) else (sort,) for a, sort in zip(args, sorts, strict=True)
        ]
        known = [self._value(arg) for arg in args if self._is_known(arg)]
        ways = Prim(listing(primitive, places), (whole, *known), span=goal.span)
        kind = (primitive.context, primitive.lazily) if isinstance(primitive, Plug) else primitive
        return self._each(tuple_term(unknown), ways, (kind, *places, *map(key_of, ways.args)))

    def _any_item(self, lookup: Compute) -> bool:
        """Add the steps that match each item of a known list, if its index is used nowhere else."""
        whole, index, item = lookup.args
        if not (self._is_known(whole) and self._is_ignored(index)):
            return False
        ways = Prim(ITEMS, (self._value(whole),), span=lookup.span)
        return self._each(item, ways, key_of(ways))

    def _any_entry(self, goal: Goal) -> bool:
        """Add the steps that match each index and item of a known collection."""
        if not (isinstance(goal, Compute) and goal.primitive.name == "lookup"):
            return False
        if not self._is_known(whole := goal.args[0]):
            return False
        ways = Prim(ENTRIES, (self._value(whole),), span=goal.span)
        return self._each(tuple_term(goal.args[1:]), ways, key_of(ways))

    def _cut(self, whole: Term, concatenation: Compute) -> bool:
        """Add the steps that match a list against `++`, if one side has a fixed length."""
        left, right, _ = concatenation.args
        if front := listed_items(left):
            for item in reversed(front):
                right = prim("::", item, right)
            return self._bind(right, whole, concatenation)
        if not (back := listed_items(right)):
            return False
        for item in reversed(back):
            rest = Name(self._unused())
            self._bind(tuple_term([rest, item]), Prim(LAST, (whole,)), concatenation)
            whole = self._value(rest)
        return self._bind(left, whole, concatenation)

    def _cut_map(self, whole: Term, union: Compute) -> bool:
        """Add the steps that match a map against `{x: n} ++ s`, or its mirror, for known keys.

        The clause must say that `s` has none of the keys, and that they differ. Or else one entry
        could hide another, whose value might then be anything. An `s` on the left may also be `_`.
        """
        for side, rest in (union.args[:2], union.args[1::-1]):
            for goal in self.pending:
                if isinstance(goal, Compute) and goal.primitive.name == "map":
                    *parts, literal = goal.args
                    keys, values = parts[::2], parts[1::2]
                    if key_of(literal) != key_of(side) or self._is_known(side):
                        continue
                    lacks = all(self._demands("has", rest, key, Const(FALSE)) for key in keys)
                    lacks |= side is union.args[1] and self._is_ignored(rest)
                    if lacks and self._is_known(*keys) and self._are_apart(keys):
                        known = map(self._value, keys)
                        cut = Prim(WITHOUT, (whole, *known))
                        return self._bind(tuple_term([side, rest, *values]), cut, union)
        return False

    def _hides_entries(self, goal: Goal) -> bool:
        """Whether it is a map pattern beside `++` that `_cut_map` has refused."""
        unions = [g for g in self.pending if isinstance(g, Compute) and g.primitive.name == "++"]
        sides = [key_of(side) for g in unions if self._is_known(g.args[2]) for side in g.args[:2]]
        is_map = isinstance(goal, Compute) and goal.primitive.name == "map"
        return is_map and key_of(goal.args[-1]) in sides and not self._is_known(goal.args[-1])

    def _is_ignored(self, term: Term) -> bool:
        """Whether it is a variable of no sort that the clause has only once."""
        names = [t.name for t in subterms(*self.clause.terms) if isinstance(t, Name)]
        return isinstance(term, Name) and names.count(term.name) == 1 and not self.sorts[term.name]

    def _are_apart(self, keys: Sequence[Term]) -> bool:
        return all(
            disjoint(a, b)
            or any(self._demands("!=", *pair, Const(TRUE)) for pair in ((a, b), (b, a)))
            for a, b in combinations(keys, 2)
        )

    def _demands(self, primitive: str, *args: Term) -> bool:
        goals = [goal for goal in self.clause.body if isinstance(goal, Compute)]
        keys = [*map(key_of, args)]
        return any(g.primitive.name == primitive and [*map(key_of, g.args)] == keys for g in goals)
