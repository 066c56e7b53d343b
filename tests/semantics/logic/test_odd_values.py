"""Values that compiled code must not take for ordinary ones."""

import pytest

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
function size
  size n = 1
  size [[e1 + e2]] = size e1 + size e2
function kind
  kind n = 0
  kind [[e1 + e2]] = 1
  kind a = 2
function frame
  frame n = if n > 0 then [[hole + n]] else [[n + n]]
judgment left: e ~> e1
  Left: [[e1 + e2]] ~> e1
"""


def test_a_semantics_is_a_function_value(write):
    assert len(answers(semantics.load(write(SPEC)), "both 1 = ?n")) == 2


@pytest.mark.parametrize(
    ("goals", "found"),
    [
        ("size (frame 0) = ?n", ["n = 2"]),
        ("size (frame 1) = ?n", []),
        ("kind (frame 1) = ?n", ["n = 2"]),
        ("frame 1 ~> ?e", []),
        ("frame 1 = [[?e1 + ?e2]]", []),
    ],
)
def test_a_metavariable_does_not_match_the_hole_of_a_frame(write, goals, found):
    assert answers(semantics.load(write(SPEC)), goals) == found


def test_nor_that_of_a_context_which_is_split_off(write):
    spec = SPEC.replace("[[hole + n]]", "outside [[n + n]]") + (
        "function outside\n  outside E[n] = same E\nfunction same\n  same a = a\n"
    )
    language = semantics.load(write(spec))
    assert answers(language, "size (frame 1) = ?n") == []
    assert answers(language, "kind (frame 1) = ?n") == ["n = 2"]
