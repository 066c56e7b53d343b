"""Integers of any size: their decimal text, and arithmetic that meets the budget.

`int` and `str` refuse long ones. Python's own product or quotient is one step that nothing but a
signal can interrupt, so long ones are made in pieces.
"""

from __future__ import annotations

from functools import cache

from grammars.support.budget import poll

_SHORT_DIGITS = 600  # below the lowest limit that Python can be configured with
_SHORT_BITS = 1900  # a number of this many bits has fewer digits than that
_BITS_AT_ONCE = (
    2**17
)  # Python multiplies or divides numbers this long in a few hundredths of a second


def read_integer(digits: str) -> int:
    if len(digits) <= _SHORT_DIGITS:
        return int(digits)
    half = len(digits) // 2
    return multiply(read_integer(digits[:-half]), _power(10, half)) + read_integer(digits[-half:])


def _power(base: int, exponent: int) -> int:
    if exponent <= _SHORT_DIGITS:
        return int(base**exponent)
    root = _power(base, exponent // 2)
    return multiply(root, root) * _power(base, exponent % 2)


def multiply(left: int, right: int) -> int:
    """Karatsuba's method, down to the size that Python takes at once."""
    short, long = sorted([left.bit_length(), right.bit_length()])
    if short * long <= _BITS_AT_ONCE**2:
        return left * right
    poll()
    half = long // 2
    (a, b), (c, d) = _split(left, half), _split(right, half)
    if short <= half:
        if left.bit_length() == long:
            return (multiply(a, right) << half) + multiply(b, right)
        return (multiply(left, c) << half) + multiply(left, d)
    high, low = multiply(a, c), multiply(b, d)
    return (high << 2 * half) + (multiply(a + b, c + d) - high - low << half) + low


def divide(dividend: int, divisor: int) -> tuple[int, int]:
    """`divmod`, by long division: first the high half of the quotient, then the low."""
    bits = dividend.bit_length() - divisor.bit_length()
    if bits <= 64 or bits * divisor.bit_length() <= _BITS_AT_ONCE**2:
        return divmod(dividend, divisor)
    if divisor < 0:
        quotient, remainder = divide(-dividend, -divisor)
        return quotient, -remainder
    poll()
    half = bits // 2
    high, low = _split(dividend, half)
    upper, remainder = divide(high, divisor)
    lower, remainder = divide(remainder << half | low, divisor)
    return (upper << half) + lower, remainder


def _split(number: int, bits: int) -> tuple[int, int]:
    return number >> bits, number & ((1 << bits) - 1)


def write_integer(number: int) -> str:
    if number.bit_length() <= _SHORT_BITS:
        return str(number)
    import decimal

    exact = decimal.Context(prec=decimal.MAX_PREC, Emax=decimal.MAX_EMAX)

    @cache
    def power(bits: int) -> decimal.Decimal:
        return exact.power(2, bits)

    def convert(part: int, bits: int) -> decimal.Decimal:
        if bits <= _SHORT_BITS:
            return decimal.Decimal(part)
        poll()
        low = bits // 2
        high = exact.multiply(convert(part >> low, bits - low), power(low))
        return exact.add(high, convert(part & ((1 << low) - 1), low))

    digits = str(convert(abs(number), number.bit_length()))
    return f"-{digits}" if number < 0 else digits
