"""The primitives of floating-point numbers. One that would give an infinity or a NaN fails."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable
from dataclasses import replace

from grammars.terms.trees import Value
from lambda_machine.core.errors import Failure
from lambda_machine.core.primitives import scalars
from lambda_machine.core.primitives.entry import Named, NameUse, Primitive, Pure
from lambda_machine.core.primitives.operands import wrong
from lambda_machine.core.sorts import FLOAT, INT, STR, Sort
from lambda_machine.core.values import Float

NUMBER = Sort("Int or Float", [INT, FLOAT])
_NUMERAL = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_OPERATIONS: dict[str, Callable[..., float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "negate": operator.neg,
}


def finite(number: float) -> Float:
    if not math.isfinite(number):
        raise Failure("the result is too large for a float")
    return Float(number)


def _on_floats_too(on_integers: Primitive) -> Primitive:
    """An operator on integers, widened to take floats. It is not `is_arithmetic`."""
    operation = _OPERATIONS[on_integers.name]

    def apply(*operands: Value) -> Value:
        numbers = [operand.number for operand in operands if type(operand) is Float]
        if not numbers:
            return on_integers.apply(*operands)
        if len(numbers) < len(operands):
            message = f"`{on_integers.name}` needs two integers or two floats, not {{}} and {{}}"
            wrong(message, *operands)
        try:
            return finite(operation(*numbers))
        except ZeroDivisionError:
            raise Failure("division by zero") from None

    return replace(
        on_integers,
        apply=apply,
        parameters=(NUMBER,) * len(on_integers.parameters),
        result=NUMBER,
        word=f"number_{on_integers.word}",
        is_total=False,
    )


def _float(value: Value) -> Float:
    if type(value) is Float:
        return value
    if type(value) is not int and not (type(value) is str and _NUMERAL.fullmatch(value)):
        wrong("`float` needs a number or a numeral, not {}", value)
    try:
        return finite(float(value))
    except OverflowError:
        return finite(math.inf)


def _nearest(number: float) -> int:
    """A half goes away from zero."""
    fraction, whole = math.modf(number)
    return int(whole) + int(2 * fraction)


def _rounding(name: str, word: str, operation: Callable[[float], int]) -> Primitive:
    def apply(value: Value) -> int:
        if type(value) is Float:
            return operation(value.number)
        if type(value) is not int:
            wrong(f"`{name}` needs a number, not {{}}", value)
        return value

    return Pure(
        name, apply, (NUMBER,), INT, Named(), word=word, is_total=True, names=NameUse.EQUIVARIANT
    )


# By name: what an operator stands for where its operands may be floats.
OPERATORS = {e.name: _on_floats_too(e) for e in scalars.ENTRIES if e.name in _OPERATIONS}

ENTRIES = (
    Pure(
        "float",
        _float,
        (Sort("a number or Str", [NUMBER, STR]),),
        FLOAT,
        Named(),
        word="float_of",
        names=NameUse.READS_NAMES,
    ),
    _rounding("floor", "rounded_down", math.floor),
    _rounding("round", "rounded_off", _nearest),
)
