"""What some hypotheses settle about the primitives.

Arithmetic, comparisons, `==`, sort tests, `++`, and lookups and updates are understood. Any other
primitive is only a function of its operands, which the engines compute where those are known.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache
from typing import NamedTuple, TypeAlias

from lambda_machine.core import static_sorts
from lambda_machine.core.errors import Failure
from lambda_machine.core.primitives import PRIMITIVES, Primitive
from lambda_machine.core.sorts import ANY_LIST, BOOL, INT, STR, Sort
from semantics.verify.proof.kernel import terms
from semantics.verify.proof.kernel.arithmetic import is_impossible
from semantics.verify.proof.kernel.statements import (
    EQUAL,
    SAME,
    Predicate,
    is_sort_test,
    predicate_of,
    sort_test,
)
from semantics.verify.proof.kernel.terms import (
    ANY_MAP,
    CONS,
    EMPTY,
    FALSE,
    NIL,
    PUT,
    TRUE,
    App,
    Sum,
    Term,
    Var,
    as_sum,
    has_sort,
    is_computed,
    number,
    plus,
)

Row: TypeAlias = tuple[Term, ...]
ONE: Sum = {(): 1}
# `a OP b` holds when the first operand, less the second and the margin, is at least 0.
ORDER = {">=": (0, 1, 0), ">": (0, 1, 1), "<=": (1, 0, 0), "<": (1, 0, 1)}


class Question(NamedTuple):
    """A call that is sure to have a result, of some sort. Knowing it may settle what was asked."""

    predicate: Predicate
    inputs: Row
    sort: Sort | None


# A result; a question; False if there is no result; or None if nothing is known.
Outcome: TypeAlias = Term | Question | bool | None


@lru_cache(maxsize=4096)
def _computing(primitive: Primitive, inputs: int) -> Predicate:
    sorts = [*[None] * inputs, primitive.result]
    if primitive.is_arithmetic:
        sorts = [INT] * (inputs + 1)
    return Predicate(
        primitive.name, inputs + 1, inputs, primitive=primitive, is_functional=True, sorts=sorts
    )


LOOKUP, HAS, DIVIDE = (_computing(PRIMITIVES[name], 2) for name in ("lookup", "has", "/"))


def computing(primitive: Primitive, inputs: int) -> Predicate:
    named = [each for each in (LOOKUP, HAS, DIVIDE) if each.primitive is primitive]
    return named[0] if named else _computing(primitive, inputs)


def is_builtin(predicate: Predicate) -> bool:
    return predicate.primitive is not None or predicate is EQUAL or is_sort_test(predicate)


def _truth(holds: bool) -> App:
    return TRUE if holds else FALSE


class Facts:
    """Some true atoms. Unless the language `has_binders`, its `==` is identity."""

    def __init__(self, atoms: Iterable[App], has_binders: bool) -> None:
        self.atoms, self.has_binders = dict.fromkeys(atoms), has_binders
        self.results = {
            (atom.op, atom.args[:-1]): atom.args[-1]
            for atom in self.atoms
            if predicate_of(atom).is_functional
        }

    def without(self, atom: App) -> Facts:
        rest = Facts((), self.has_binders)
        rest.atoms, rest.results = self.atoms.copy(), self.results.copy()
        del rest.atoms[atom]
        rest.results.pop((atom.op, atom.args[:-1]), None)
        return rest

    @cached_property
    def bounds(self) -> list[Sum]:
        """Numbers that are at least 0."""
        return [bound for atom in self.atoms for bound in _bounds(atom)]

    def is_exact(self, left: Term, right: Term) -> bool:
        """Whether these are the same if they are `==`."""
        return not (self.has_binders and terms.may_bind(left) and terms.may_bind(right))

    def holds(self, atom: App) -> bool:
        if atom in self.atoms:
            return True
        predicate, (*inputs, last) = predicate_of(atom), atom.args or (NIL,)
        if predicate is SAME:
            return self.same(inputs[0], last) is True
        found = self.outcome(predicate, tuple(inputs)) if is_builtin(predicate) else None
        if isinstance(found, Var | App) and self.same(found, last) is True:
            return True
        return any(self.is_same_atom(atom, other) for other in self.atoms)

    def is_same_atom(self, left: App, right: App) -> bool:
        pairs = zip(left.args, right.args, strict=True)
        return left.op is right.op and all(self.same(*pair) is True for pair in pairs)

    def same(self, left: Term, right: Term) -> Question | bool | None:
        """True if they are one value, and False if they are not even `==`."""
        if left == right or SAME(left, right) in self.atoms or SAME(right, left) in self.atoms:
            return True
        if has_sort(left, INT) and has_sort(right, INT):
            return self._is_zero(plus(as_sum(left), as_sum(right), -1))
        if FALSE in (self.results.get((EQUAL, pair)) for pair in ((left, right), (right, left))):
            return False
        if isinstance(left, Var) or isinstance(right, Var):
            name, other = (left, right) if isinstance(left, Var) else (right, left)
            assert isinstance(name, Var)
            if has_sort(other, name.sort) is False or terms.is_inside(name, other):
                return False
        elif terms.roots_clash(left, right):
            return False
        if has_sort(left, ANY_MAP) and has_sort(right, ANY_MAP):
            return self._same_maps(left, right)
        if isinstance(left, Var) or isinstance(right, Var) or left.op != right.op:
            return Question(EQUAL, (left, right), BOOL)
        parts = [self.same(a, b) for a, b in zip(left.args, right.args, strict=True)]
        if False in parts:
            is_telling = not is_computed(left) and not getattr(left.op, "binds", False)
            return False if is_telling else None
        return next((part for part in parts if part is not True), True)

    def _same_maps(self, left: Term, right: Term) -> Question | bool | None:
        (base, these), (other, those) = _updates(left), _updates(right)
        if base != other or not all(self.is_exact(key, key) for key in these + those):
            return None
        for key in these + those:
            a, b = self._entry(left, key), self._entry(right, key)
            if not (isinstance(a, Var | App) and isinstance(b, Var | App)):
                return next((each for each in (a, b) if isinstance(each, Question)), None)
            if (found := self.same(a, b)) is not True:
                return found
        return True

    def _is_zero(self, total: Sum) -> Question | bool:
        if not any(total):
            return not total
        for (op, args), result in self.results.items():
            if op is EQUAL and result == FALSE and all(has_sort(arg, INT) for arg in args):
                other = plus(as_sum(args[0]), as_sum(args[1]), -1)
                if total in (other, plus({}, other, -1)):
                    return False
        negated = plus({}, total, -1)
        if is_impossible([*self.bounds, total, negated]):
            return False
        if all(is_impossible([*self.bounds, plus(side, ONE, -1)]) for side in (total, negated)):
            return True
        sides = [number({k: c for k, c in s.items() if c > 0}) for s in (total, negated)]
        return Question(EQUAL, tuple(sides), BOOL)

    def equal(self, left: Term, right: Term) -> Outcome:
        found = self.same(left, right)
        if isinstance(found, bool):
            return _truth(found)
        return self._asked(EQUAL, (left, right), BOOL)

    def _asked(self, predicate: Predicate, inputs: Row, sort: Sort | None) -> Outcome:
        return self.results.get((predicate, inputs), Question(predicate, inputs, sort))

    def outcome(self, predicate: Predicate, inputs: Row) -> Outcome:
        """What a builtin gives, as far as these facts say."""
        if predicate is EQUAL:
            return self.equal(*inputs)
        if predicate.primitive is None:
            found = has_sort(inputs[0], predicate.sort)
            return self._asked(predicate, inputs, BOOL) if found is None else _truth(found)
        if predicate.domain and all(map(has_sort, inputs, predicate.domain)):
            return self._asked(predicate, inputs, predicate.sort)
        result = self._computed(predicate, predicate.primitive, inputs)
        return self.results.get((predicate, inputs)) if result is None else result

    def _computed(self, predicate: Predicate, primitive: Primitive, inputs: Row) -> Outcome:
        name = primitive.name
        if name == "error":
            return False
        if primitive.is_arithmetic or name in ORDER:
            if all(has_sort(each, INT) for each in inputs):
                return self._on_numbers(predicate, inputs)
            if primitive.is_arithmetic:
                unsure = next(each for each in inputs if not has_sort(each, INT))
                found = self.outcome(sort_test(INT), (unsure,))
                return found if isinstance(found, Question) else False if found == FALSE else None
        if name == "map":
            table = EMPTY
            for key, value in zip(inputs[::2], inputs[1::2], strict=True):
                table = App(PUT, (table, key, value))
            return table
        if has_sort(inputs[0], ANY_MAP):
            if name in ("update", "substitute"):
                return App(PUT, inputs)
            if name in ("lookup", "has"):
                return self._entry(*inputs) if name == "lookup" else self._has(*inputs)
            base, keys = _updates(inputs[-1])
            # Which spelling of a shared key is kept depends on the sizes of the maps.
            if name == "++" and base == EMPTY and all(self.is_exact(key, key) for key in keys):
                return _overlaid(*inputs)
        if name == "++" and all(has_sort(each, ANY_LIST) for each in inputs):
            return terms.append(*inputs)
        if primitive.is_pure and not terms.variables(*inputs):
            try:
                return terms.from_value(primitive.apply(*map(terms.to_value, inputs)))
            except Failure:
                return False
        if name == "str" or (name == "++" and all(has_sort(each, STR) for each in inputs)):
            return self._asked(predicate, inputs, STR)
        if name in ("len", "has", "lookup") and has_sort(inputs[0], ANY_LIST):
            return self._on_list(predicate, *inputs)
        return None

    def _on_numbers(self, predicate: Predicate, inputs: Row) -> Outcome:
        name, (left, right) = predicate.name, (as_sum(inputs[0]), as_sum(inputs[-1]))
        if name in ORDER:
            (holding,), (failing,) = (_bounds(predicate(*inputs, t)) for t in (TRUE, FALSE))
            for bound, other in ((holding, FALSE), (failing, TRUE)):
                if is_impossible([*self.bounds, bound]):
                    return other
            return self._asked(predicate, inputs, BOOL)
        if name == "negate":
            return number(plus({}, left, -1))
        if name in ("+", "-", "*"):
            sign = 1 if name == "+" else -1
            return number(terms.times(left, right) if name == "*" else plus(left, right, sign))
        quotient: Outcome = self.results.get((DIVIDE, inputs))
        if right.keys() == {()} and all(c % right[()] == 0 for key, c in left.items() if key):
            quotient = number(plus({key: c // right[()] for key, c in left.items()}, {}))
        elif (is_zero := self._is_zero(right)) is True:
            return False
        elif is_zero is False and left in ({}, right):
            quotient = App(int(left == right))
        elif quotient is None:
            quotient = is_zero or Question(DIVIDE, inputs, INT)
        if name == "/" or not isinstance(quotient, Var | App):
            return quotient
        return number(plus(left, terms.times(right, as_sum(quotient)), -1))

    def beneath(self, table: Term, key: Term) -> Term:
        """A map less its latest updates, as long as those are at other keys."""
        while isinstance(table, App) and table.op is PUT:
            if self.equal(table.args[1], key) != FALSE:
                break
            table = table.args[0]
        return table

    def _has(self, table: Term, key: Term) -> Outcome:
        table = self.beneath(table, key)
        if isinstance(table, App):
            if table == EMPTY:
                return FALSE
            is_latest = self.equal(table.args[1], key)
            return is_latest if is_latest == TRUE or isinstance(is_latest, Question) else None
        if self.results.get((HAS, (table, key))) is None and (LOOKUP, (table, key)) in self.results:
            return TRUE
        return self._asked(HAS, (table, key), BOOL)

    def _entry(self, table: Term, key: Term) -> Outcome:
        table = self.beneath(table, key)
        if (has := self._has(table, key)) != TRUE:
            return False if has == FALSE else has if isinstance(has, Question) else None
        if isinstance(table, App):
            return table.args[2]
        shape = static_sorts.table(table.sort)
        return self._asked(LOOKUP, (table, key), shape.value if shape else None)

    def _on_list(self, predicate: Predicate, items: Term, *keys: Term) -> Outcome:
        name = predicate.name
        if isinstance(items, Var) or items.op is not CONS:
            if items == NIL:
                return App(0) if name == "len" else FALSE if name == "has" else False
            if name == "lookup":
                return self.results.get((predicate, (items, *keys)))
            return self._asked(predicate, (items, *keys), INT if name == "len" else BOOL)
        first, rest = items.args
        if name == "len":
            more = self._on_list(predicate, rest)
            return number(plus(as_sum(more), ONE)) if isinstance(more, Var | App) else more
        if name == "lookup" and not has_sort(keys[0], INT):
            return None
        is_here = self.equal(first if name == "has" else App(0), keys[0])
        if is_here != FALSE:
            found = TRUE if name == "has" else first
            return found if is_here == TRUE else is_here if isinstance(is_here, Question) else None
        key = keys[0] if name == "has" else number(plus(as_sum(keys[0]), ONE, -1))
        return self._on_list(predicate, rest, key)


def _updates(table: Term) -> tuple[Term, list[Term]]:
    """What a map was made from, and the keys at which it was updated."""
    keys = []
    while isinstance(table, App) and table.op is PUT:
        keys.append(table.args[1])
        table = table.args[0]
    return table, keys


def _overlaid(table: Term, later: Term) -> Term:
    assert isinstance(later, App)
    return App(PUT, (_overlaid(table, later.args[0]), *later.args[1:])) if later.args else table


def _bounds(atom: App) -> Iterator[Sum]:
    """The numbers that an atom says are at least 0."""
    predicate, args = predicate_of(atom), atom.args
    is_order = predicate.primitive is not None and predicate.name in ORDER
    if not (is_order or predicate in (SAME, DIVIDE)):
        return
    if not all(has_sort(arg, INT) for arg in (args[:2] if is_order else args)):
        return
    left, right = as_sum(args[0]), as_sum(args[1])
    if predicate is SAME:
        yield from (plus(left, right, -1), plus(right, left, -1))
    elif is_order and args[2] in (TRUE, FALSE):
        larger, smaller, margin = ORDER[predicate.name]
        total = plus(plus(as_sum(args[larger]), as_sum(args[smaller]), -1), ONE, -margin)
        yield total if args[2] == TRUE else plus({(): -1}, total, -1)
    elif not is_order and right.keys() == {()}:  # a remainder lies between 0 and the divisor
        size = plus({}, plus(left, as_sum(args[2]), -right[()]), 1 if right[()] > 0 else -1)
        yield from (size, plus({(): abs(right[()]) - 1}, size, -1))
