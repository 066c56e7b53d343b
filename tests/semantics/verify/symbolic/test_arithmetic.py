"""The prover's polynomials and inequalities, against Python's integers."""

import operator
from itertools import product

import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from grammars.support.budget import Budget
from lambda_machine.core.sorts import INT
from semantics.verify.symbolic import arithmetic
from semantics.verify.symbolic.values import Polynomial, variable

X, Y = variable("x", INT), variable("y", INT)
POINTS = [{X: x, Y: y} for x, y in product(range(-3, 4), repeat=2)]
SYMBOLIC = {
    operator.add: arithmetic.add,
    operator.sub: arithmetic.subtract,
    operator.mul: arithmetic.multiply,
    operator.floordiv: arithmetic.quotient,
}

divisors = st.sampled_from([-3, -2, -1, 1, 2, 3, X, Y])
# A leaf, or an operator of Python's with its two operands.
expressions = st.recursive(
    st.sampled_from([X, Y]) | st.integers(-4, 4),
    lambda parts: (
        st.tuples(st.sampled_from([operator.add, operator.sub, operator.mul]), parts, parts)
        | st.tuples(st.just(operator.floordiv), parts, divisors)
    ),
    max_leaves=5,
)


def computed(expression, point):
    if type(expression) is not tuple:
        return point.get(expression, expression)
    operation, left, right = expression
    return operation(computed(left, point), computed(right, point))


def defined(*expressions):
    """Each point at which none of them divides by zero, with their values there."""
    for point in POINTS:
        try:
            yield point, [computed(expression, point) for expression in expressions]
        except ZeroDivisionError:
            continue


def symbolic(expression):
    if type(expression) is not tuple:
        return expression
    operation, left, right = expression
    with Budget(None).active():
        return SYMBOLIC[operation](symbolic(left), symbolic(right))


def value(number, point):
    def meaning(symbol):
        if symbol in point:
            return sympy.Integer(point[symbol])
        return sympy.Integer(value(symbol.args[0], point) // value(symbol.args[1], point))

    return number if type(number) is int else int(arithmetic.expression(number, meaning))


@given(expressions)
def test_a_normal_form_has_the_value_of_its_expression(expression):
    number = symbolic(expression)
    tight = arithmetic.tightened(number)
    for point, (wanted,) in defined(expression):
        assert value(number, point) == wanted
        assert (value(tight, point) >= 0) == (wanted >= 0)


@settings(max_examples=60)
@given(expressions, expressions)
def test_substitution_and_solving_keep_values(first, second):
    number = symbolic((operator.add, first, X))
    if type(number) is not Polynomial:
        return
    replacement = symbolic(second)
    with Budget(None).active():
        replaced = arithmetic.substituted(number, lambda symbol: replacement)
        solution = arithmetic.solved(number)
    for point, (total, new) in defined((operator.add, first, X), second):
        assert value(replaced, point) == value(number, dict.fromkeys(number.symbols.values(), new))
        if solution is not None:
            assert (value(solution[0], point) == value(solution[1], point)) == (total == 0)


@settings(max_examples=150)
@given(st.lists(expressions, min_size=1, max_size=3), st.sampled_from(POINTS))
def test_inequalities_that_hold_at_a_point_are_not_impossible(drawn, wanted):
    for point, results in defined(*drawn):
        if point is wanted:
            # Each is pinned to its value from both sides, which leaves no slack for an error.
            gaps = [(operator.sub, e, result) for e, result in zip(drawn, results, strict=True)]
            numbers = [symbolic(e) for gap in gaps for e in (gap, (operator.sub, 0, gap))]
            with Budget(None).active():
                assert not arithmetic.is_impossible(numbers)


@settings(max_examples=50)
@given(expressions)
def test_no_number_is_both_negative_and_not(expression):
    numbers = [symbolic(expression), symbolic((operator.sub, -1, expression))]
    with Budget(None).active():
        assert arithmetic.is_impossible(numbers)
