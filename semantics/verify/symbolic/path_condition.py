"""A path is what has been assumed about the symbols. It answers questions about values.

Every answer holds for all values that meet the assumptions. A question that they do not settle
raises `Split`, with longer paths that between them cover this one, and the caller starts again.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple, NoReturn

from grammars.terms.lists import CONS
from grammars.terms.trees import Kind
from lambda_machine.core import sorts, static_sorts
from lambda_machine.core.sorts import (
    BOOL,
    Arrow,
    Atom,
    Built,
    Exactly,
    ListOf,
    SequenceOf,
    Shape,
    Sort,
)
from lambda_machine.core.values import FALSE, TRUE, Bool, Map, Set
from semantics.verify.symbolic import arithmetic, values
from semantics.verify.symbolic.values import (
    NIL,
    Interned,
    Polynomial,
    Row,
    Struct,
    Symbol,
    Symbolic,
    Table,
    Unsupported,
    identical,
    is_list,
    is_map,
    is_number,
    is_text,
    struct,
)

_MAX_FIELD_DEPTH = 6  # few patterns look deeper, so more splitting is likely to be a recursion


class _Field(NamedTuple):
    """The label of a symbol for one part of another, where that has this shape."""

    shape: Shape
    place: int


class Split(Exception):
    """A question is not settled. `paths` are longer ones that settle it, and cover this one."""

    def __init__(self, paths: Iterable[PathCondition | None]) -> None:
        self.paths = [path for path in paths if path is not None]


@dataclass(frozen=True, eq=False)
class PathCondition:
    """The assumptions of one path: values of symbols, and numbers that are at least 0 or not 0.

    `_verdicts` keeps what they entail, which cannot change, since a longer path is a new object.
    """

    bindings: Mapping[Symbol, Symbolic] = field(default_factory=dict)
    at_least_zero: Row = ()
    not_zero: Row = ()
    _verdicts: dict[Hashable, bool] = field(default_factory=dict, init=False)

    def resolved(self, value: Symbolic) -> Symbolic:
        if not self.bindings or not isinstance(value, Interned) or value.is_known:
            return value
        if type(value) is Struct:
            return struct(value.con, [self.resolved(arg) for arg in value.args])
        if type(value) is Polynomial:
            return arithmetic.substituted(value, self.resolved)
        if type(value) is Table:
            entries = [(self.resolved(key), self.resolved(item)) for key, item in value.entries]
            return values.table(value.base, entries)
        if value.label == arithmetic.QUOTIENT:
            dividend, divisor = [self.resolved(arg) for arg in value.args]
            return value if identical(divisor, 0) else arithmetic.quotient(dividend, divisor)
        return self.resolved(self.bindings[value]) if value in self.bindings else value

    def symbol(self, label: Hashable, args: Row, sort: Sort | None, template: str) -> Symbolic:
        return self.resolved(expanded(values.symbol(label, args, sort, template)))

    def bound(self, unknown: Symbol, value: Symbolic) -> PathCondition:
        return replace(self, bindings={**self.bindings, unknown: value})

    def whether(self, label: Hashable, args: Row, template: str) -> bool:
        """A fact about values of which nothing more is known."""
        return self.shaped(self.symbol(label, args, BOOL, template)) is TRUE

    # Numbers

    def _entails(self, number: Symbolic) -> bool:
        if type(number) is int:
            return number >= 0
        if number not in self._verdicts:
            denied = arithmetic.subtract(-1, number)
            self._verdicts[number] = arithmetic.is_impossible([*self.at_least_zero, denied])
        return self._verdicts[number]

    def is_at_least_zero(self, number: Symbolic) -> bool:
        opposite = arithmetic.subtract(-1, number)
        if self._entails(number) or self._entails(opposite):
            return self._entails(number)
        raise Split([self._assuming([number]), self._assuming([opposite])])

    def is_zero(self, number: Symbolic) -> bool:
        negated = arithmetic.subtract(0, number)
        if self._entails(number) and self._entails(negated):
            return True
        if type(number) is int or number in self.not_zero or negated in self.not_zero:
            return False
        zero, other = self._assuming([number, negated]), self._assuming([], [number])
        if zero is None:
            return False
        raise Split([zero, other])

    def _assuming(
        self, bounds: Sequence[Symbolic], apart: Sequence[Symbolic] = ()
    ) -> PathCondition | None:
        """The path with more numbers that are at least 0, and more that are not 0, if possible."""
        rows = [arithmetic.tightened(self.resolved(n)) for n in (*self.at_least_zero, *bounds)]
        unequal = list(dict.fromkeys(self.resolved(n) for n in (*self.not_zero, *apart)))
        if any(identical(number, 0) for number in unequal) or arithmetic.is_impossible(rows):
            return None
        strongest: dict[Symbolic, Symbolic] = {}
        for row in sorted(rows, key=lambda row: arithmetic.linear(row)[1]):
            if type(row) is not int:
                strongest.setdefault(arithmetic.subtract(row, arithmetic.linear(row)[1]), row)
        unequal = [number for number in unequal if type(number) is not int]
        path = PathCondition(self.bindings, tuple(strongest.values()), tuple(unequal))
        for number in unequal:
            for signed in (number, arithmetic.subtract(0, number)):
                if path._entails(signed):
                    rest = tuple(other for other in unequal if other is not number)
                    return replace(path, not_zero=rest)._assuming([arithmetic.subtract(signed, 1)])
        for row in path.at_least_zero:
            if path._entails(arithmetic.subtract(0, row)) and (solution := arithmetic.solved(row)):
                return path.bound(*solution)._assuming([])
        return path

    # Shapes and sorts

    def shaped(self, value: Symbolic) -> Symbolic:
        """The value, once it is known to be a number, a string, a map, a list or some node."""
        if type(value) is not Symbol or is_number(value) or is_text(value):
            return value
        shapes = value.sort.shapes if value.sort else ()
        if len(shapes) != 1 or not isinstance(shapes[0], sorts.TableOf | ListOf | Arrow):
            self.split(value)
        return value

    def split(self, unknown: Symbolic) -> NoReturn:
        assert type(unknown) is Symbol
        raise Split([self.bound(unknown, form) for form in forms(unknown)])

    def has_sort(self, value: Symbolic, sort: Sort | None) -> bool:
        if sort is None:
            return True
        if not isinstance(value, Interned):
            return sort.test(value) is True
        if (value, sort) not in self._verdicts:
            self._verdicts[value, sort] = self._has_sort(value, sort)
        return self._verdicts[value, sort]

    def _has_sort(self, value: Symbolic, sort: Sort) -> bool:
        if type(value) is Symbol:
            if static_sorts.within(value.sort, sort):
                return True
            common = sort if value.sort is None else value.sort.meet(sort)
            if common is None:
                return False
            if value.sort is not None:
                self.shaped(value)
            if not is_number(value):
                test = values.symbol(sort, (value,), BOOL, f"{{}} is {sort}")
                if test in self.bindings:
                    return self.bindings[test] is TRUE
                narrowed = expanded(values.symbol(("as", sort), (value,), common, "{}"))
                raise Split([self.bound(value, narrowed), self.bound(test, FALSE)])
        elif type(value) is Struct and value.con in sort.whole:
            return True
        for shape in sort.shapes:  # noqa: SIM110 (a generator would use the C stack)
            if self._has_shape(value, shape):
                return True
        return False

    def _has_shape(self, value: Symbolic, shape: Shape) -> bool:
        """Whether a value fits one alternative of a sort."""
        match shape:
            case Atom(kind):
                return kind is int and is_number(value)
            case Exactly(constant):
                return self.equal(value, values.lifted(constant))
            case sorts.Intersection(first, second):
                return self.has_sort(value, first) and self.has_sort(value, second)
            case Built(con) if type(value) is Struct and value.con is con:
                return self._have_sorts(value.args, shape.slots)
            case Arrow():
                return type(value) is Struct and value.con.kind is Kind.FUNCTION
            case ListOf(element) if is_list(value):
                assert isinstance(value, Struct | Symbol)
                return value is NIL or self._have_sorts(value.args, (element, _alone(shape)))
            case SequenceOf() if is_list(value):
                slots, rest = _prefix(shape)
                items, tail = values.spine(value)
                if len(items) < len(slots) and tail is not NIL:
                    self.split(tail)
                return len(items) >= len(slots) and self._have_sorts(
                    (*items[: len(slots)], values.listed(items[len(slots) :], tail)), (*slots, rest)
                )
            case sorts.TableOf(kind, key, item) if type(value) is Table and kind is Map:
                if value.base is not None and not static_sorts.within(
                    value.base.sort, _alone(shape)
                ):
                    raise Unsupported("a map may not be of its sort")
                return all([self._have_sorts(entry, (key, item)) for entry in value.entries])
        return False

    def _have_sorts(self, row: Row, wanted: Sequence[Sort | None]) -> bool:
        for value, sort in zip(row, wanted, strict=True):  # noqa: SIM110
            if not self.has_sort(value, sort):
                return False
        return True

    # Equality

    def equal(self, left: Symbolic, right: Symbolic) -> bool:
        """Whether two values are equal all along the path. It splits where that is not settled."""
        if identical(left, right):
            return True
        if type(left) in (int, str) and type(right) in (int, str):
            return False
        if is_number(left) and is_number(right):
            return self.is_zero(arithmetic.subtract(left, right))
        if values.is_known(left) and values.is_known(right):
            return bool(values.lowered(left, {}) == values.lowered(right, {}))
        left, right = sorted([left, right], key=values.rank)
        if is_text(left) and is_text(right):
            test = values.symbol("==", (left, right), BOOL, "{} == {}")
            if test in self.bindings:
                return self.bindings[test] is TRUE
            assert type(right) is Symbol  # it ranks last, and they are not both known
            raise Split([self.bound(right, left), self.bound(test, FALSE)])
        if type(left) is Struct and type(right) is Struct:
            if left.con is right.con and left.con.binds:
                raise Unsupported("it compares terms with binders")
            return is_same_constructor(left, right) and self._all_equal(left.args, right.args)
        if type(left) is Symbol and type(right) is Symbol and not _is_flat(left.sort):
            return self.whether("==", (left, right), "{} == {}")
        kinds = [self._kind(left), self._kind(right)]
        if kinds[0] != kinds[1]:
            return False
        if kinds[0] == "list" and Struct in (type(left), type(right)):
            self.split(left if type(left) is Symbol else right)
        return self.whether("==", (left, right), "{} == {}")

    def _all_equal(self, these: Row, those: Row) -> bool:
        for left, right in zip(these, those, strict=True):  # noqa: SIM110
            if not self.equal(left, right):
                return False
        return True

    def _kind(self, value: Symbolic) -> str:
        """Values of different kinds differ."""
        value = self.shaped(value)
        tests = {"number": is_number, "text": is_text, "map": is_map, "list": is_list}
        for kind, test in tests.items():
            if test(value):
                return kind
        if type(value) is Set or values.is_symbol_of(value, _ANY_SET):
            return "set"
        return "node" if isinstance(value, Interned) else "truth"


_ANY_SET = sorts.set_of(None)
_EMPTY = Sort("[]", [SequenceOf(())])


def is_same_constructor(left: Struct, right: Struct) -> bool:
    """As the engines compare them."""
    return (left.con.name, left.con.arity) == (right.con.name, right.con.arity)


def _is_flat(sort: Sort | None) -> bool:
    return sort is not None and not any(map(sorts.children, sort.shapes))


@lru_cache(maxsize=1024)
def _alone(shape: Shape) -> Sort:
    return Sort("its sort", [shape])


def _prefix(shape: SequenceOf) -> tuple[list[Sort | None], Sort]:
    """The sorts of the first items of a list, and of the rest."""
    runs = [index for index, (_, is_run) in enumerate(shape.parts) if is_run]
    if runs not in ([], [len(shape.parts) - 1]):
        raise Unsupported("a sort has a run in the middle of a list")
    slots = [sort for sort, is_run in shape.parts if not is_run]
    return slots, sorts.list_of(shape.parts[-1][0]) if runs else _EMPTY


def _fields(whole: Symbol, shape: Shape, slots: Sequence[Sort | None]) -> list[Symbolic]:
    return [
        expanded(values.symbol(_Field(shape, index), (whole,), slot, f"{{}}.{index + 1}"))
        for index, slot in enumerate(slots)
    ]


def expanded(unknown: Symbol) -> Symbolic:
    """A tuple is taken apart at once, so that it is always written in one way."""
    shape = unknown.sort.only(Built) if unknown.sort else None
    is_tuple = isinstance(shape, Built) and shape.con.kind is Kind.TUPLE
    return forms(unknown)[0] if is_tuple else unknown


def forms(unknown: Symbol) -> list[Symbolic]:
    """Values with more structure, of which the symbol is sure to be one."""
    if unknown.sort is None or not unknown.sort.shapes:
        raise Unsupported("it takes apart a value of no known sort")
    whole: Symbolic = unknown
    depth = 0
    while type(whole) is Symbol and type(whole.label) is _Field:
        whole, depth = whole.args[0], depth + 1
    if depth > _MAX_FIELD_DEPTH:
        raise Unsupported("it takes a term apart without end")
    found: list[Symbolic] = []
    for shape in unknown.sort.shapes:
        match shape:
            case Atom(kind) if kind is Bool:
                found += [TRUE, FALSE]
            case Atom(kind) if kind is not int:
                raise Unsupported(f"it takes apart a value of sort {unknown.sort}")
            case Exactly(constant):
                found.append(values.lifted(constant))
            case Built(con):
                found.append(struct(con, _fields(unknown, shape, shape.slots)))
            case SequenceOf():
                slots, rest = _prefix(shape)
                *items, tail = _fields(unknown, shape, (*slots, rest))
                found.append(values.listed(items, NIL if rest is _EMPTY else tail))
            case _ if len(unknown.sort.shapes) > 1:
                found.append(values.symbol(shape, (unknown,), _alone(shape), "{}"))
            case ListOf(element):
                found += [NIL, struct(CONS, _fields(unknown, shape, (element, unknown.sort)))]
            case _:
                raise Unsupported(f"it takes apart a value of sort {unknown.sort}")
    return found
