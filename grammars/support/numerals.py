"""Decimal text of integers of any size. `int` and `str` refuse long ones, and are quadratic."""

from __future__ import annotations

from functools import cache

_SHORT_DIGITS = 600  # below the lowest limit that Python can be configured with
_SHORT_BITS = 1900


def read_integer(digits: str) -> int:
    if len(digits) <= _SHORT_DIGITS:
        return int(digits)
    half = len(digits) // 2
    scale: int = 10**half
    return read_integer(digits[:-half]) * scale + read_integer(digits[-half:])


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
        low = bits // 2
        high = exact.multiply(convert(part >> low, bits - low), power(low))
        return exact.add(high, convert(part & ((1 << low) - 1), low))

    return "-" * (number < 0) + str(convert(abs(number), number.bit_length()))
