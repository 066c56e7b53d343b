from random import Random

import pytest

from grammars.support import numerals
from grammars.support.budget import Budget, OutOfBudget


def test_arithmetic_in_pieces_is_pythons(monkeypatch):
    monkeypatch.setattr(numerals, "_BITS_AT_ONCE", 64)
    random = Random(0)
    for _ in range(500):
        left, right = (
            random.choice([1, -1]) * (random.getrandbits(random.randrange(3000)) + 1) for _ in "ab"
        )
        assert numerals.multiply(left, right) == left * right
        assert numerals.divide(left, right) == divmod(left, right)
        assert numerals.divide(left * right, right) == (left, 0)
        assert numerals.read_integer(str(abs(left))) == abs(left)


@pytest.mark.parametrize("operation", [numerals.multiply, numerals.divide])
def test_one_operation_on_huge_numbers_meets_the_budget(operation):
    with pytest.raises(OutOfBudget), Budget(0.01).active():
        operation((1 << 2**26) // 3, (1 << 2**25) // 7)
