"""Integers as polynomials, which sympy keeps in normal form, and what inequalities entail.

sympy sees only sums and products of symbols. A quotient is a symbol of its own, so nothing rests
on a simplification that holds for the reals alone.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from math import gcd
from typing import TypeAlias

from grammars.support import budget
from lambda_machine.core.sorts import INT
from semantics.verify.symbolic.values import (
    Polynomial,
    Symbol,
    Symbolic,
    Sympy,
    Unsupported,
    interned,
    symbol,
)

QUOTIENT = "/"
# One step of sympy cannot be interrupted, so each is kept short.
_MAX_PRODUCTS = 2500  # of terms, in one multiplication
_MAX_BITS = 2**16  # of a coefficient, which repeated squaring would soon make huge
_MAX_INEQUALITIES = 300  # from one elimination, which may square their number

# The coefficient of each product of symbols, and a constant. As a fact, their sum is at least 0.
Linear: TypeAlias = tuple[dict[Sympy, int], int]


def _parts(number: Symbolic) -> tuple[Sympy, dict[Sympy, Symbol]]:
    import sympy

    if type(number) is int:
        return sympy.Integer(number), {}
    if type(number) is Polynomial:
        return number.expression, number.symbols
    assert type(number) is Symbol
    if number.polynomial is None:
        number.polynomial = sympy.Dummy()
    return number.polynomial, {number.polynomial: number}


def _number(expression: Sympy, symbols: dict[Sympy, Symbol]) -> Symbolic:
    if expression.is_Integer:
        return int(expression)
    if expression.is_Symbol:
        return symbols[expression]
    used = expression.free_symbols
    kept = {dummy: meaning for dummy, meaning in symbols.items() if dummy in used}
    return interned(("polynomial", expression), lambda: Polynomial(expression, kept))


def add(left: Symbolic, right: Symbolic) -> Symbolic:
    if type(left) is int and type(right) is int:
        return left + right
    (a, these), (b, those) = _parts(left), _parts(right)
    return _number(a + b, these | those)


def multiply(left: Symbolic, right: Symbolic) -> Symbolic:
    budget.current().check_resources()
    forms = [linear(left), linear(right)]
    bits = sum(max(abs(c).bit_length() for c in (k, *terms.values())) for terms, k in forms)
    if bits > _MAX_BITS or len(forms[0][0]) * len(forms[1][0]) > _MAX_PRODUCTS:
        raise Unsupported("a product grows too large")
    if type(left) is int and type(right) is int:
        return left * right
    (a, these), (b, those) = _parts(left), _parts(right)
    return _number((a * b).expand(), these | those)


def subtract(left: Symbolic, right: Symbolic) -> Symbolic:
    if type(right) is int:
        return add(left, -right)
    (a, these), (b, those) = _parts(left), _parts(right)
    return _number(a - b, these | those)


def quotient(left: Symbolic, right: Symbolic) -> Symbolic:
    """Floored, for a divisor that is not 0."""
    if type(right) is int:
        terms, constant = linear(left)
        if all(coefficient % right == 0 for coefficient in terms.values()):
            return _like(left, ({m: c // right for m, c in terms.items()}, constant // right))
    elif left is right or (type(left) is int and left == 0):
        return int(left is right)
    return symbol(QUOTIENT, (left, right), INT, "{} / {}")


@lru_cache(maxsize=4096)
def linear(number: Symbolic) -> Linear:
    if type(number) is int:
        return {}, number
    terms = {m: int(c) for m, c in _parts(number)[0].as_coefficients_dict().items()}
    return {m: c for m, c in terms.items() if not m.is_Integer}, terms.get(1, 0)


def _like(number: Symbolic, form: Linear) -> Symbolic:
    """A linear form over the symbols of `number`."""
    terms, constant = form
    if not terms:
        return constant
    return _number(sum(c * m for m, c in terms.items()) + constant, _parts(number)[1])


def positive_part(number: Symbolic) -> Symbolic:
    """The sum of its terms that have symbols and a positive coefficient."""
    return _like(number, ({m: c for m, c in linear(number)[0].items() if c > 0}, 0))


def symbols_of(number: Symbolic) -> list[Symbol]:
    found = () if type(number) is int else _parts(number)[1].values()
    return sorted(found, key=lambda each: each.serial)


def expression(number: Symbolic, meaning: Callable[[Symbol], Sympy]) -> Sympy:
    """For sympy, with other expressions in place of its symbols."""
    whole, symbols = _parts(number)
    return whole.xreplace({dummy: meaning(each) for dummy, each in symbols.items()})


def substituted(number: Polynomial, replace: Callable[[Symbol], Symbolic]) -> Symbolic:
    new = {dummy: replace(each) for dummy, each in number.symbols.items()}
    if all(new[dummy] is each for dummy, each in number.symbols.items()):
        return number
    terms, constant = linear(number)
    total: Symbolic = constant
    for monomial, coefficient in terms.items():
        product: Symbolic = coefficient
        for dummy, power in monomial.as_powers_dict().items():
            for _ in range(int(power)):
                product = multiply(product, new[dummy])
        total = add(total, product)
    return total


def solved(zero: Symbolic) -> tuple[Symbol, Symbolic] | None:
    """The newest symbol of a number that is 0, and its value in terms of the others."""
    newest = symbols_of(zero)[-1]
    sign = linear(zero)[0].get(newest.polynomial)
    if sign not in (1, -1) or newest.label == QUOTIENT:
        return None
    value = subtract(newest, multiply(sign, zero))
    return None if newest in symbols_of(value) else (newest, value)


def tightened(number: Symbolic) -> Symbolic:
    """One with no common factor, that is at least 0 exactly when `number` is."""
    return _like(number, _tight(linear(number)))


def _tight(form: Linear) -> Linear:
    terms, constant = form
    factor = gcd(*terms.values()) or 1
    return {m: c // factor for m, c in terms.items()}, constant // factor


def _axioms(numbers: Iterable[Symbolic]) -> Iterable[Linear]:
    """A square is not negative, and a remainder by a constant lies between 0 and it."""
    pending, seen = list(numbers), set()
    for number in pending:
        for monomial in linear(number)[0]:
            if all(power % 2 == 0 for power in monomial.as_powers_dict().values()):
                yield {monomial: 1}, 0
        for each in symbols_of(number):
            if each.label == QUOTIENT and type(divisor := each.args[1]) is int and each not in seen:
                seen.add(each)
                dividend = each.args[0]
                remainder = subtract(dividend, multiply(divisor, each))
                size = remainder if divisor > 0 else subtract(0, remainder)
                yield from (linear(size), linear(subtract(abs(divisor) - 1, size)))
                pending.append(dividend)


def is_impossible(numbers: Sequence[Symbolic]) -> bool:
    """True only if they cannot all be at least 0.

    This is Fourier-Motzkin elimination, with each product of symbols as a variable of its own.
    """
    rows = [_tight(row) for row in (*map(linear, numbers), *_axioms(numbers))]
    while not any(constant < 0 for terms, constant in rows if not terms):
        rows = [row for row in rows if row[0]]
        if not rows:
            return False
        budget.current().spend(len(rows))
        pivot = next(iter(rows[-1][0]))
        above = [row for row in rows if row[0].get(pivot, 0) > 0]
        below = [row for row in rows if row[0].get(pivot, 0) < 0]
        if len(above) * len(below) > _MAX_INEQUALITIES:
            return False
        rows = [row for row in rows if pivot not in row[0]]
        rows += [_cancelled(pivot, first, second) for first in above for second in below]
    return True


def _cancelled(pivot: Sympy, first: Linear, second: Linear) -> Linear:
    a, b = -second[0][pivot], first[0][pivot]
    terms = {m: a * first[0].get(m, 0) + b * second[0].get(m, 0) for m in first[0] | second[0]}
    return _tight(({m: c for m, c in terms.items() if c}, a * first[1] + b * second[1]))
