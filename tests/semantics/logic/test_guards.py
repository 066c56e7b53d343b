"""A guard's first solution, and calls that only some engines could run for ever."""

import pytest

import semantics
from tests.support import answers, holds, load, results

SPEC = """
language Order
domains
  Int n m k
syntax
  Exp e ::= n
program e
view deep = deepest e
view filtered = above e
view missing = nowhere e
view stepped = stop e
view guessed = root e
view far = last e
view shared = memo e
judgment down: n => m
  Deeper: n => m when n < 4, n + 1 => m
  Here:   n => n
judgment path: n ~> m
  Far:  n ~> m when n ~> k, k --> m
  Here: n ~> n
judgment step: n --> m
  Double: n --> 2 * n when n > 0, n < 40
  Next:   n --> n + 1 when n < 40
judgment fibonacci: n ==> m
  Small: n ==> n when n < 2
  Large: n ==> m + k when n >= 2, n - 1 ==> m, n - 2 ==> k
function deepest
  deepest n = m when n => m
function above
  above n = m when n ~> m, m > 6
function nowhere
  nowhere n = m when n ~> m, m < 0
  nowhere n = 0 - 1
function stop
  stop n = m when n -->! m
function root
  root n = m when 0 <= m, m * m >= n
function last
  last n = m when n ~> m, m == 39
function memo
  memo n = m when n ==> m
"""


@pytest.mark.parametrize(
    ("view", "program", "result"),
    [
        ("deep", 0, 4),
        ("filtered", 1, 8),
        ("missing", 38, -1),
        ("stepped", 3, 48),
        ("guessed", 10, 4),
        ("far", 37, 39),
    ],
)
def test_every_engine_takes_the_same_first_solution(view, program, result):
    assert results(semantics.loads(SPEC), str(program), view) == [str(result)]


@pytest.mark.parametrize(
    ("view", "result"), [("leftwards", "2"), ("rightwards", "1"), ("tested", "no")]
)
def test_a_search_that_goes_round_takes_the_lowest_derivation(view, result):
    assert results(load("guards"), "1", view) == [result]


def test_a_guard_with_one_solution_still_gains_from_tables():
    assert semantics.loads(SPEC).run("60", "shared", engine="search") == 1548008755920


@pytest.mark.parametrize("engine", [None, "compiled", "specialized"])
def test_an_output_that_no_rule_concludes_is_not_computed_for_ever(engine):
    assert load("known_output").run("0", "rules", engine=engine) == 300


def test_the_tail_of_a_list_is_a_list():
    assert results(load("names"), "1", "improper") == ["0"]
    assert answers(load("names"), "?u = 1 :: ?w, ?w = same [2]") == ["u = [1, 2], w = [2]"]


def test_an_unknown_is_not_shown_where_less_than_its_place_would_do():
    names = load("names")
    for answer in names.query("?c ok", 3):
        assert str(answer["c"]) != "Done(_1)"
    assert not holds(names, "Done([[1 + 1]]) ok")


def test_a_wildcard_in_a_comparison_matches_anything():
    printable = load("printable")
    assert results(printable, "show succ") == [] and results(printable, "show 1") == ["string"]
    assert answers(printable, "?t = ([[int -> int]] == [[_ -> _]] and [1] != [_, _])") == [
        "t = True"
    ]
