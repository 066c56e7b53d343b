"""Rules whose inputs are all known are compiled, whichever notation they use."""

import pytest

import semantics
from semantics.logic.compiled.engine import compiled
from semantics.logic.compiled.modes import forwards
from semantics.verify.lint.uncompiled import uncompiled
from tests.support import answers

SPEC = """language Known
domains
  Int n m
  Numbers ns = List[Int]
judgment large: ns large n
  Large: ns large n when n in ns,  n > 5
judgment below: n below m
  inputs n, m
  Zero: 0 below m
  More: n below m when n > 0,  m > 0,  n - 1 below m - 1
judgment head: ns starts n
  One: [1] starts abs 1
  Two: 2 :: ns starts size ns
function size
  size ns = len ns
"""


def test_membership_and_a_computed_last_input_are_compiled():
    assert not list(uncompiled(semantics.loads(SPEC)._model))


@pytest.mark.parametrize(
    ("goal", "wanted"),
    [
        ("[1, 7, 7] large ?n", ["n = 7"]),
        ("[6, 1, 7] large ?n", ["n = 6", "n = 7"]),
        ("[] large ?n", []),
        ("2 below 3", ["yes"]),
        ("3 below 2", []),
        ("[1] starts ?n", ["n = 1"]),
        ("[1, 1] starts ?n", []),
    ],
)
def test_the_engines_agree(goal, wanted):
    assert answers(semantics.loads(SPEC), goal) == wanted


def test_a_constant_list_excludes_a_rule_with_another_first_item():
    relation = semantics.loads(SPEC)._model.theory.relations["head"]
    assert not compiled(forwards(relation)).has_rivals
