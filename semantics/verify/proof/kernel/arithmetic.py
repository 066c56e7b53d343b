"""What inequalities on the integers entail, by Fourier-Motzkin elimination.

Each product of variables counts as a variable of its own, so only linear reasoning is complete.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import gcd

from grammars.support import budget
from semantics.verify.proof.kernel.terms import Sum, plus

_MAX_INEQUALITIES = 300  # from one elimination, which may square their number


def _tight(total: Sum) -> Sum:
    """One with no common factor, that is at least 0 for the same integers."""
    factor = gcd(*[c for key, c in total.items() if key]) or 1
    return plus({key: c // factor for key, c in total.items()}, {})


def is_impossible(totals: Sequence[Sum]) -> bool:
    """True only if they cannot all be at least 0."""
    products = {key: None for total in totals for key in total if key}
    squares = [{key: 1} for key in products if key[::2] == key[1::2]]
    rows = [_tight(row) for row in (*totals, *squares)]
    while not any(row.keys() == {()} and row[()] < 0 for row in rows):
        rows = [row for row in rows if any(row)]
        if not rows:
            return False
        budget.current().spend(len(rows))
        pivot = next(filter(None, rows[-1]))
        above = [row for row in rows if row.get(pivot, 0) > 0]
        below = [row for row in rows if row.get(pivot, 0) < 0]
        if len(above) * len(below) > _MAX_INEQUALITIES:
            return False
        rows = [row for row in rows if pivot not in row]
        rows += [_tight(plus(plus({}, a, -b[pivot]), b, a[pivot])) for a in above for b in below]
    return True
