"""Quotes in a grammar that has string literals, and run-time values from a domain."""

import semantics
from tests.support import results

SPEC = """language Boxes
syntax
  Text w ::= string
  Exp e  ::= n | x | w -> String | e "+" e -> Plus | o internal
precedence
  left Plus
domains
  Int n
  Id x
  Object o = Box(Int)
  Value v  = Int | Object
  Wide y   = Int | Bool
program e
"""


def test_a_domain_that_passes_through_to_a_sort_fits_its_places():
    language = semantics.loads(SPEC + "view f = x when v = Box(1),  [[x + v]] = Plus(e, Box(1))")
    assert results(language, "a", "f") == ["a"]


def test_a_name_beside_a_wider_metavariable_is_no_string():
    language = semantics.loads(SPEC + "view f = y when e = [[x + y]]")
    assert (results(language, "a + 1", "f"), results(language, '"a" + 1', "f")) == (["1"], [])


def test_a_computed_part_and_a_wildcard_are_whole_phrases():
    language = semantics.loads(SPEC + "view f = [[$(n + 1) + 0]] when e = [[_ + n]]")
    assert results(language, "a + 1", "f") == ["2 + 0"]
