"""Terms in normal form, and what their sorts settle.

Most operators are free: a constructor, a constant, `NIL` and `CONS`. Two terms with different free
operators differ. `APPEND`, `PUT` and a `Polynomial` are computed, so two terms may be one value.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from grammars.terms.lists import List
from grammars.terms.trees import Compound, Constructor, Kind, Node, Value, subvalues
from lambda_machine.core import sorts, values
from lambda_machine.core.sorts import INT, Arrow, Built, ListOf, Shape, Sort, TableOf

_MAX_PRODUCTS = 2500  # of monomials in one multiplication, which cannot be interrupted
_MAX_BITS = 2**16  # of a coefficient, which repeated squaring would soon make huge


class Refused(Exception):
    """Something is not understood exactly, or a step of a proof is wrong. The text says what."""


class Symbol:
    """An operator of the logic itself."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __repr__(self) -> str:
        return self.name


class Var(NamedTuple):
    """Any value of a sort. The name is only for the reader."""

    number: int
    sort: Sort | None
    name: str


class App(NamedTuple):
    """An operator with its operands. In an atom, the operator is a predicate."""

    op: object
    args: tuple[Term, ...] = ()


class Polynomial(NamedTuple):
    """An operator: a sum of coefficients, each times some of the operands, which are variables."""

    monomials: tuple[tuple[tuple[int, ...], int], ...]


Term: TypeAlias = Var | App
Values: TypeAlias = Mapping[Var, Term]
Sum: TypeAlias = dict[tuple[Var, ...], int]  # the coefficient of each product of variables
Demand: TypeAlias = list[tuple[Term, Sort | None]]

CONS, APPEND, PUT = Symbol("::"), Symbol("++"), Symbol(":=")
NIL, EMPTY, TRUE, FALSE = (App(Symbol(name)) for name in ("[]", "{}", "true", "false"))
ANY_MAP, FUNCTION = sorts.map_of(None, None), sorts.arrow(None, None)
_CONSTANTS: dict[App, Value] = {
    TRUE: values.TRUE,
    FALSE: values.FALSE,
    NIL: List.of([]),
    EMPTY: values.Map.of({}),
}


def is_computed(term: Term) -> bool:
    return type(term) is App and (
        term.op is APPEND or term.op is PUT or type(term.op) is Polynomial
    )


def roots_clash(left: App, right: App) -> bool:
    """Whether their operators alone show that they are different values."""
    if left.op == right.op:
        return False
    for term, other in ((left, right), (right, left)):
        if term.op is APPEND:
            return other.op is not CONS and other != NIL
        if type(term.op) is Polynomial:
            return type(other.op) not in (int, Polynomial)
    return True


def variables(*terms: Term) -> dict[Var, None]:
    """In the order in which they stand."""
    return {part: None for part in subterms(*terms) if type(part) is Var}


def subterms(*terms: Term) -> Iterator[Term]:
    pending = list(reversed(terms))
    while pending:
        yield (term := pending.pop())
        if type(term) is App:
            pending += term.args[::-1]


def size(term: Term) -> int:
    return 1 if isinstance(term, Var) or not term.args else 1 + sum([size(a) for a in term.args])


def is_inside(part: Term, whole: Term) -> bool:
    """Whether it stands strictly below, under free operators alone, and so is smaller."""
    if isinstance(whole, Var) or is_computed(whole):
        return False
    return any([part == arg or is_inside(part, arg) for arg in whole.args])


def substitute(term: Term, given: Values) -> Term:
    """Replaces variables all at once."""
    if isinstance(term, Var):
        return given.get(term, term)
    args = term.args and instance(term, given).args
    return term if args is term.args else build(term.op, args)


def instance(atom: App, given: Values) -> App:
    args = tuple([given.get(a, a) if type(a) is Var else substitute(a, given) for a in atom.args])
    return atom if args == atom.args else App(atom.op, args)


def build(op: object, args: tuple[Term, ...]) -> Term:
    """A term in normal form, from operands that are."""
    if op is APPEND:
        return append(*args)
    if type(op) is Polynomial:
        total: Sum = {}
        for factors, coefficient in op.monomials:
            product: Sum = {(): coefficient}
            for index in factors:
                product = times(product, as_sum(args[index]))
            total = plus(total, product)
        return number(total)
    return App(op, args)


def append(left: Term, right: Term) -> Term:
    """Two lists joined. An `APPEND` has a variable on its left, so grouping does not matter."""
    if left == NIL or right == NIL:
        return right if left == NIL else left
    if isinstance(left, Var):
        return App(APPEND, (left, right))
    if left.op is not CONS and left.op is not APPEND:
        raise Refused("`++` may have no list on its left")
    return App(left.op, (left.args[0], append(left.args[1], right)))


def listed(items: Sequence[Term], rest: Term = NIL) -> Term:
    for item in reversed(items):
        rest = App(CONS, (item, rest))
    return rest


def as_sum(term: Term) -> Sum:
    if isinstance(term, Var):
        return {(term,): 1}
    if type(term.op) is Polynomial:
        names = list(variables(term))
        return {tuple([names[i] for i in factors]): c for factors, c in term.op.monomials}
    if type(term.op) is not int:
        raise Refused("an operand may not be a number")
    return {(): term.op} if term.op else {}


def plus(left: Sum, right: Sum, factor: int = 1) -> Sum:
    """`left + factor * right`."""
    total = {key: left.get(key, 0) + factor * right.get(key, 0) for key in left | right}
    return {key: coefficient for key, coefficient in total.items() if coefficient}


def times(left: Sum, right: Sum) -> Sum:
    bits = sum(max(map(int.bit_length, side.values()), default=0) for side in (left, right))
    if len(left) * len(right) > _MAX_PRODUCTS or bits > _MAX_BITS:
        raise Refused("a product grows too large")
    total: Counter[tuple[Var, ...]] = Counter()
    for these, a in left.items():
        for those, b in right.items():
            total[tuple(sorted(these + those, key=lambda each: each.number))] += a * b
    return plus(total, {})


def number(total: Sum) -> Term:
    names = sorted({name: None for key in total for name in key}, key=lambda each: each.number)
    if not names:
        return App(total.get((), 0))
    if total == {(names[0],): 1}:
        return names[0]
    monomials = sorted((tuple(map(names.index, key)), c) for key, c in total.items())
    return App(Polynomial(tuple(monomials)), tuple(names))


def from_value(value: Value) -> Term:
    if type(value) is Node:
        return App(value.con, tuple([from_value(arg) for arg in value.args]))
    if type(value) is List:
        return listed([from_value(item) for item in value.parts()])
    if type(value) is values.Map:
        table = EMPTY
        for key, item in value.entries.items():
            table = App(PUT, (table, from_value(key), from_value(item)))
        return table
    if type(value) is values.Bool:
        return TRUE if value is values.TRUE else FALSE
    if type(value) not in (int, str, values.Float, values.Set):
        raise Refused("a value is not fully known")
    if any(type(part) is Node and part.con.binds for part in subvalues(value)):
        raise Refused("a set holds terms with binders")
    return App(value)


def to_value(term: Term) -> Value:
    """Of a term with no variable."""
    assert isinstance(term, App)
    args = [to_value(arg) for arg in term.args]
    if isinstance(term.op, Constructor):
        return Node(term.op, tuple(args))
    if term.op is CONS and type(args[1]) is List:
        return List.of(args[:1]).concat(args[1])
    if term.op is PUT and type(args[0]) is values.Map:
        return args[0].put(args[1], args[2])
    return term.op if isinstance(term.op, int | str | Compound) else _CONSTANTS[term]


@lru_cache(maxsize=4096)
def alone(shape: Shape) -> Sort:
    return Sort(str(shape.root() or "value"), [shape])


@lru_cache(maxsize=4096)
def _shapes_for(sort: Sort, op: object) -> list[Shape]:
    """The shapes that a term with this operator might have."""
    if isinstance(op, Constructor):
        is_function = op.kind is Kind.FUNCTION
        return [s for s in sort.shapes if s.root() is op or (is_function and type(s) is Arrow)]
    kind = ANY_MAP if op is PUT else sorts.ANY_LIST if op is CONS or op is APPEND else INT
    return [shape for shape in sort.shapes if alone(shape).meet(kind)]


def demands(term: App, sort: Sort) -> list[Demand | None]:
    """For each shape that a term might have, the sorts that this asks of its parts.

    They are enough, and but for an update they are needed. None is a shape that cannot be told so.
    """
    op, args = term
    if not args and not isinstance(op, Constructor):
        return [[]] if sort.test(to_value(term)) else []
    found: list[Demand | None] = []
    for shape in _shapes_for(sort, op):
        if type(shape) is Built:
            parts = zip(args, shape.slots, shape.con.slots, strict=True)
            found.append([(arg, own) for arg, own, slot in parts if own is not slot])
        elif type(shape) is ListOf:
            rest = sort if len(sort.shapes) == 1 else alone(shape)
            found.append([(args[0], shape.element if op is CONS else rest), (args[1], rest)])
        elif type(shape) is TableOf:
            found.append(list(zip(args, (alone(shape), shape.key, shape.value), strict=True)))
        else:
            found.append([] if type(shape) is Arrow or shape.covers() is int else None)
    return found


def has_sort(term: Term, sort: Sort | None) -> bool | None:
    """True or False if all its values agree, as far as can be seen."""
    if sort is None:
        return True
    if isinstance(term, Var):
        if term.sort is None:
            return None
        return term.sort.within(sort) or (None if term.sort.meet(sort) else False)
    if type(term.op) is not Polynomial and term.op in sort.whole:
        return True
    verdict: bool | None = False
    for demand in demands(term, sort):
        found = [None] if demand is None else [has_sort(*each) for each in demand]
        if all(found):
            return True
        if False not in found or term.op is PUT:
            verdict = None
    return verdict


def is_well_formed(terms: Iterable[Term]) -> bool:
    """Whether every operand is sure to have the sort that its place needs."""
    for term in subterms(*terms):
        if isinstance(term, Var):
            continue
        op, args = term
        needed: Sequence[Sort | None]
        if isinstance(op, Constructor):
            needed = op.slots
        elif op is CONS or op is APPEND:
            needed = [None if op is CONS else sorts.ANY_LIST, sorts.ANY_LIST]
        elif op is PUT:
            needed = [ANY_MAP, None, None]
        elif type(op) is Polynomial:
            needed = [INT] * len(args)
        elif term in _CONSTANTS or type(op) in (int, str, values.Float, values.Set):
            needed = []
        else:
            return False
        if len(needed) != len(args) or not all(map(has_sort, args, needed)):
            return False
        if build(op, args) != term:
            return False
    return True


def may_bind(term: Term) -> bool:
    """Whether it may hold a binder, so that `==` may take a different term for it."""
    return any(
        sort_may_bind(part.sort)
        if isinstance(part, Var)
        else isinstance(part.op, Constructor) and part.op.binds
        for part in subterms(term)
    )


@lru_cache(maxsize=1024)
def sort_may_bind(sort: Sort | None) -> bool:
    if sort is None or None in sort.nested:
        return True
    shapes = [shape for inner in sort.nested if inner for shape in inner.shapes]
    return any(s.con.binds if type(s) is Built else type(s) is Arrow for s in shapes)
