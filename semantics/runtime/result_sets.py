"""Results as the sets of values that they stand for. An unknown stands for all of its sort.

Inclusion is decided as the exhaustiveness of patterns is: where a match depends on an unknown, the
unknown is split by the shapes of its sort. None means that neither answer is certain.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Sequence
from itertools import count

from grammars.terms.lists import CONS, NIL
from grammars.terms.trees import (
    Compound,
    Constructor,
    Kind,
    Node,
    Unknown,
    Unresolved,
    Value,
    has_kind,
    is_ground,
    substitute_unknowns,
    subvalues,
    unknowns,
)
from lambda_machine.core import sorts
from lambda_machine.core.sorts import Atom, Built, Exactly, ListOf, Shape, Sort, StringOf, TableOf
from lambda_machine.core.values import FALSE, TRUE, Float, Map, Set
from semantics.logic.renaming import renamed

_MAX_SPLITS = 500  # a recursive sort can be split without end
_SOME_STRINGS = ("x", "y", "z", "X", "0", "")
_ANY_LIST = sorts.list_of(None)

Match = bool | Unknown | None  # an unknown: it depends on that one


def includes(whole: Sequence[Value], part: Sequence[Value]) -> bool | None:
    """Whether every value that `part` stands for is one that `whole` stands for."""
    known = {value for value in whole if is_ground(value)}
    rest = [value for value in part if not (is_ground(value) and value in known)]
    if not rest:
        return True
    inclusion, verdict = _Inclusion(whole, rest), True
    for value in renamed(rest):
        if (found := inclusion.covers(value)) is False:
            return False
        verdict = verdict and found is True
    return verdict or None


class _Inclusion:
    """Decides whether some patterns cover every value that a result stands for."""

    def __init__(self, patterns: Sequence[Value], values: Sequence[Value]) -> None:
        self.patterns = patterns
        every = [*patterns, *values]
        open_parts = subvalues(*[value for value in every if not is_ground(value)])
        shapes = [
            shape
            for unknown in unknowns(*every)
            for sort in (unknown.sort.nested if unknown.sort else ())
            for shape in (sort.shapes if sort else ())
        ]
        # Two variants have their own constructors, and a sort of one knows none of the other's.
        parts = subvalues(*every) if open_parts else []
        used = {part.con for part in parts if type(part) is Node}
        used |= {shape.con for shape in shapes if isinstance(shape, Built)}
        self.is_mixed = len({(con.name, con.arity) for con in used}) < len(used)
        taken = [*parts, *(shape.value for shape in shapes if isinstance(shape, Exactly))]
        self.numbers = count(1 + max((n for n in taken if type(n) is int), default=0))

    def covers(self, value: Value) -> bool | None:
        pending, is_certain = deque([_with_list_tails(value)]), True
        for _ in range(_MAX_SPLITS):
            if not pending:
                return is_certain or None
            value = pending.popleft()
            matches = [self._match(pattern, value) for pattern in self.patterns]
            if any(match is True for match in matches):
                continue
            blocker = next((match for match in matches if type(match) is Unknown), None)
            if blocker is not None:
                forms, is_exhaustive = self._forms(blocker.sort)
                is_certain &= is_exhaustive
                pending += [_replaced(value, blocker, form) for form in forms]
            elif None not in matches and all(_has_values(u.sort) for u in unknowns(value)):
                return False
            else:
                is_certain = False
        return None

    def _match(self, pattern: Value, value: Value) -> Match:
        """Whether every value that `value` stands for is an instance of `pattern`."""
        bindings: dict[Unknown, Value] = {}
        pending, doubts = [(pattern, value, True)], list[Unknown | None]()
        while pending:
            # Once an unknown of the pattern is met again, both sides are parts of the value.
            left, right, is_pattern = pending.pop()
            found: Match = True
            if is_pattern and type(left) is Unknown:
                if left in bindings:
                    pending.append((bindings[left], right, False))
                else:
                    bindings[left], found = right, self._has_sort(right, left.sort)
            elif left is right:
                continue
            elif type(left) is Unknown:
                found = self._is_always(left, right)
            elif type(right) is Unknown:
                found = self._is_always(right, left)
            elif isinstance(pairs := _paired(left, right), list):
                pending += [(*pair, is_pattern) for pair in pairs]
            else:
                found = pairs
            if found is False:
                return False
            if found is not True:
                doubts.append(found)
        return next((doubt for doubt in doubts if doubt is not None), None) if doubts else True

    def _has_sort(self, value: Value, sort: Sort | None) -> Match:
        if (verdict := sorts.test(sort, value)) is True:
            return True
        if self.is_mixed:
            return (type(value) is Unknown and str(value.sort) == str(sort)) or None
        if verdict is None:
            return unknowns(value)[0]
        return None if _holds_function(value) else False

    def _is_always(self, unknown: Unknown, other: Value) -> Match:
        if self.is_mixed:
            return None
        return False if sorts.test(unknown.sort, other) is False else unknown

    def _forms(self, sort: Sort | None) -> tuple[list[Value], bool]:
        """Values of a sort, and whether all are covered if these are.

        A number that is written nowhere is matched only by what matches every number, and a node
        of a new constructor only by what matches every value.
        """
        if sort is None:
            return [Node(Constructor(f"other {next(self.numbers)}", 0))], True
        forms: list[Value] = []
        is_exhaustive = True
        for shape in sort.shapes:
            match shape:
                case Atom(kind) if kind is Float:
                    is_exhaustive = False
                case Atom(kind):
                    forms += [next(self.numbers)] if kind is int else [TRUE, FALSE]
                case Exactly(constant):
                    forms.append(constant)
                case Built(con):
                    forms.append(Node(con, tuple([Unknown(slot) for slot in shape.slots])))
                case ListOf(element):
                    forms += [NIL, CONS.build((Unknown(element), Unknown(sorts.list_of(element))))]
                case _:
                    forms += _samples(shape)
                    is_exhaustive = False
        return forms, is_exhaustive


def _paired(left: Value, right: Value) -> list[tuple[Value, Value]] | bool | None:
    """The parts that must be equal, or else whether the two values are."""
    # A function may be another that is written differently, or what a term or a map stands for.
    if has_kind(left, Kind.FUNCTION) or has_kind(right, Kind.FUNCTION):
        return left == right or None
    if not (isinstance(left, Compound) and isinstance(right, Compound)):
        return type(left) is type(right) and bool(left == right)
    try:
        pairs = left.pairs(right)
    except Unresolved:
        return None
    if pairs is not None:
        return list(pairs)
    if isinstance(left, Map | Set) and isinstance(right, type(left)):
        return None if _holds_function(*left.entries, *right.entries) else False
    return False


def _holds_function(*values: Value) -> bool:
    return any(has_kind(part, Kind.FUNCTION) for part in subvalues(*values))


def _samples(shape: Shape) -> list[Value]:
    """Some values of a shape whose values cannot be listed."""
    tried: Iterable[Value] = _SOME_STRINGS if isinstance(shape, StringOf) else [NIL]
    if isinstance(shape, TableOf):
        tried = [shape.kind.of({})]
    return [value for value in tried if shape.holds(value)]


def _has_values(sort: Sort | None, around: frozenset[Sort] = frozenset()) -> bool:
    """True only if some value has the sort."""
    if sort is None:
        return True
    leaves = [shape for shape in sort.shapes if not (isinstance(shape, Built) and shape.slots)]
    if any(isinstance(s, Atom | Exactly | Built | sorts.Arrow) or _samples(s) for s in leaves):
        return True
    return sort not in around and any(
        all(_has_values(slot, around | {sort}) for slot in shape.slots)
        for shape in sort.shapes
        if isinstance(shape, Built)
    )


def _replaced(value: Value, unknown: Unknown, form: Value) -> Value:
    return substitute_unknowns(value, lambda other: form if other is unknown else other)


def _with_list_tails(value: Value) -> Value:
    """The unknown tail of a list stands only for lists."""
    for part in [] if is_ground(value) else subvalues(value):
        if type(part) is Node and part.con is CONS and type(tail := part.args[1]) is Unknown:
            value = _replaced(value, tail, Unknown(_ANY_LIST.meet(tail.sort) or sorts.NOTHING))
    return value
