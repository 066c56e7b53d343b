"""The primitives of numbers, Booleans and text, and the comparisons."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable
from typing import Any, NoReturn

from grammars.support import budget
from grammars.support.numerals import divide, multiply, read_integer
from grammars.terms.trees import (
    Value,
    Writer,
)
from lambda_machine.core.errors import Failure, UserError
from lambda_machine.core.primitives.entry import (
    COMPARISON,
    MINUS_LEVEL,
    NOT_LEVEL,
    PRODUCT_LEVEL,
    SUM_LEVEL,
    Infix,
    Named,
    NameUse,
    Prefix,
    Primitive,
    Pure,
)
from lambda_machine.core.primitives.operands import known, same, truth, wrong
from lambda_machine.core.sorts import BOOL, FLOAT, INT, NOTHING, STR, Sort
from lambda_machine.core.values import FALSE, TRUE, Bool, Float

MAX_BITS = 2**24  # squaring doubles a length in one step, so steps alone do not bound memory
# Arithmetic on long numbers takes time, so it is charged in steps.
_LONG_BITS, _BITS_A_STEP = 50_000, 8
ORDERED = Sort("Int, Float or Str", [INT, FLOAT, STR])
_IN_PIECES: dict[str, Callable[[int, int], int]] = {
    "*": multiply,
    "/": lambda left, right: divide(left, right)[0],
    "%": lambda left, right: divide(left, right)[1],
}


def _refuse_mixing(name: str, left: Value, right: Value) -> None:
    if {type(left), type(right)} == {int, Float}:
        raise Failure(f"`{name}` cannot mix an integer and a float, as {{}} and {{}}", left, right)


def _arithmetic(
    name: str, word: str, level: int, operation: Callable[[int, int], int]
) -> Primitive:
    """An operator on two integers. On long ones it spends steps, and can be interrupted."""
    on_long = _IN_PIECES.get(name, operation)

    def apply(left: Value, right: Value) -> int:
        if type(left) is not int or type(right) is not int:
            _refuse_mixing(name, left, right)
            if type(left) is Float and type(right) is Float:
                raise Failure(
                    f"this `{name}` is on integers, and not on {{}} and {{}}", left, right
                )
            wrong(f"`{name}` needs two numbers, not {{}} and {{}}", left, right)
        if right == 0 and name in "/%":
            raise Failure("division by zero")
        if (bits := left.bit_length() + right.bit_length()) > _LONG_BITS:
            if name == "*" and bits > MAX_BITS:
                raise budget.OutOfBudget(f"stopped at a number of more than {MAX_BITS:,} bits")
            budget.current().spend(bits // _BITS_A_STEP)
            return on_long(left, right)
        return operation(left, right)

    return Pure(
        name,
        apply,
        (INT, INT),
        INT,
        Infix(level),
        word=word,
        is_total=name not in "/%",
        is_commutative=name in "+*",
        names=NameUse.EQUIVARIANT,
    )


def _comparison(name: str, word: str, operation: Callable[[Any, Any], bool]) -> Primitive:
    def apply(left: Value, right: Value) -> Bool:
        if type(left) is not type(right) or type(left) not in (int, str):
            if type(left) is Float and type(right) is Float:
                return TRUE if operation(left.number, right.number) else FALSE
            _refuse_mixing(name, left, right)
            wrong(f"`{name}` needs two numbers or two strings, not {{}} and {{}}", left, right)
        return TRUE if operation(left, right) else FALSE

    return Pure(
        name, apply, (ORDERED, ORDERED), BOOL, COMPARISON, word=word, names=NameUse.READS_NAMES
    )


def _equality(name: str, word: str, apply: Callable[[Value, Value], Bool]) -> Primitive:
    return Pure(
        name,
        apply,
        (None, None),
        BOOL,
        COMPARISON,
        word=word,
        is_commutative=True,
        watches_all=True,
        names=NameUse.EQUIVARIANT,
    )


def _not(value: Value) -> Bool:
    return FALSE if truth(value) else TRUE


def _negate(value: Value) -> int:
    if type(value) is not int:
        wrong("`-` needs a number, not {}", value)
    return -value


def _text(value: Value) -> str:
    return value if type(value) is str else Writer().text(known(value))


def _integer(text: Value) -> int:
    if type(text) is not str or not re.fullmatch("-?[0-9]+", text):
        wrong("`int` needs a string of digits, not {}", text)
    return -read_integer(text[1:]) if text[0] == "-" else read_integer(text)


def _error(text: Value) -> NoReturn:
    raise UserError(_text(text))


ENTRIES = (
    _arithmetic("+", "sum", SUM_LEVEL, operator.add),
    _arithmetic("-", "difference", SUM_LEVEL, operator.sub),
    _arithmetic("*", "product", PRODUCT_LEVEL, operator.mul),
    _arithmetic("/", "quotient", PRODUCT_LEVEL, operator.floordiv),
    _arithmetic("%", "remainder", PRODUCT_LEVEL, operator.mod),
    _comparison("<", "less", operator.lt),
    _comparison("<=", "at_most", operator.le),
    _comparison(">", "greater", operator.gt),
    _comparison(">=", "at_least", operator.ge),
    _equality("==", "equal", lambda left, right: TRUE if same(left, right) else FALSE),
    _equality("!=", "unequal", lambda left, right: FALSE if same(left, right) else TRUE),
    Pure(
        "not",
        _not,
        (BOOL,),
        BOOL,
        Prefix(NOT_LEVEL, "not"),
        word="opposite",
        is_total=True,
        names=NameUse.EQUIVARIANT,
    ),
    Pure(
        "negate",
        _negate,
        (INT,),
        INT,
        Prefix(MINUS_LEVEL, "-"),
        word="negated",
        is_total=True,
        names=NameUse.EQUIVARIANT,
    ),
    Pure("str", _text, (None,), STR, Named(), word="text_of"),
    Pure("int", _integer, (STR,), INT, Named(), word="integer_of", names=NameUse.READS_NAMES),
    Pure("error", _error, (None,), NOTHING, Named(), word="refused", names=NameUse.EQUIVARIANT),
)
