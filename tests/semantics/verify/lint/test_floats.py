"""Lint of equations on floats, for which the symbolic evaluator has no values."""

import semantics

SPEC = """language Halves
domains
  Float d
function half : Float -> Float
  half 1.0 = 0.5
  half d   = d / 2.0 when d > 0.0
  half d   = d
"""


def test_no_equation_is_called_unreachable():
    assert not [each for each in semantics.loads(SPEC).lint() if "unreachable" in each.message]
