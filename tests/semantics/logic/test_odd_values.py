"""Values that compiled code must not take for ordinary ones."""

import semantics
from tests.support import answers

SPEC = """
language Odd
domains
  Int n
  Context E = hole | [[E + e]]
syntax
  Exp e ::= n | e "+" e -> Add
precedence
  left Add
program e
judgment pick: e => n
  Same: n => n
  Zero: n => 0
semantics picked = n when e => n
function app
  app f a = f a
function both
  both e = app picked e
"""


def test_a_semantics_is_a_function_value(write):
    assert len(answers(semantics.load(write(SPEC)), "both 1 = ?n")) == 2
