"""Binders in patterns: the same answers for equal terms, and for any order of the goals."""

from itertools import permutations

import pytest

import semantics
from tests.support import ENGINES, LANGUAGES, answers, holds, load, results

SPEC = """
language Lambda
domains
  Int n
  Id x y
syntax
  Term e ::= n | x | "(" e ")" | e e -> Apply | "fn" x "=>" e -> Fn binds x in e
precedence
  left Apply > Fn
program e
view constant = constant_of e
view opened = let [[fn a => e1]] = e in e1
view twice = same_body e
view first = n when e selects n
view seen = x when e either e1, e1 = [[fn x => e2]]
view reached = x when e -->! [[fn x => e1]]
view either_way = e1 when e either e1
function constant_of
  constant_of [[fn x => a]] = x
  constant_of e = "no"
function same_body
  same_body [[(fn x => e1) (fn x => e2)]] = [[fn x => e1 e2]]
judgment selects: e selects n
  First: [[fn x => fn y => x]] selects 1
  Second: [[fn x => fn y => y]] selects 2
judgment itself: e => e'
  Itself: e => e
judgment parameter: e ~> x
  Parameter: e ~> x when e => [[fn x => e1]]
judgment joined: (e1, e2) ==> e
  Joined: (e1, e2) ==> [[fn x => e3 e4]] when e1 => [[fn x => e3]], e2 => [[fn x => e4]]
judgment choice: e either e'
  Left:  [[e1 e2]] either e1
  Right: [[e1 e2]] either e2
judgment step: e --> e'
  Left:  [[e1 e2]] --> e1
  Right: [[e1 e2]] --> e2
judgment constant_function: e flat
  Constant: [[fn x => n]] flat
judgment named: x named
  Zed: "z" named
judgment naming: n gives x
  Zed: n gives "z"
"""


@pytest.fixture(scope="module")
def language():
    return semantics.loads(SPEC)


@pytest.mark.parametrize(
    ("goals", "expected"),
    [
        (["[[all a. bot]] <: [[all b. a]]"], True),
        (["[[all a. a]] <: [[all b. a]]"], False),
        (["[[all a. a]] <: [[all b. b]]"], True),
        (["[[all a. all b. bot]] <: [[all b. all c. a]]"], True),
        (["[[all a. all a. a]] <: [[all b. all c. b]]"], False),
        (["[[all a. bot]] <: ?T", "?T = [[all b. a]]"], True),
    ],
)
def test_one_name_under_two_binders(goals, expected):
    for order in permutations(goals):
        assert holds(load("forall"), ", ".join(order)) is expected


def test_a_shared_name_captures_nothing(language):
    assert results(language, "(fn a => a) (fn b => a)", "twice") == ["fn a1 => a1 a"]
    assert answers(language, "([[fn a => a]], [[fn b => a]]) ==> ?e") == ["e = fn a1 => a1 a"]


@pytest.mark.parametrize(
    ("goals", "expected"),
    [
        (["[[fn ?x => a]] = [[fn b => b]]"], ["x = a"]),
        (["[[fn ?x => ?x]] = [[fn b => b]]", '?x = "z"'], ["x = z"]),
        (["[[fn ?x => ?e]] = [[fn b => b 1]]", "0 gives ?x"], ["e = z 1, x = z"]),
        (["[[fn ?x => ?e]] = [[fn b => b]]", "?e = [[q]]"], ["e = q, x = q"]),
        (["[[fn ?x => ?e]] = [[fn b => b]]"], ["e = b, x = b"]),
        (["[[fn ?x => ?e]] = [[fn b => b]]", "?x named"], []),
        (["[[fn ?x => ?x]] = [[fn b => b]]", 'has ["y", "z"] ?x'], ["x = y", "x = z"]),
        (["[[fn ?x => a]] != [[fn b => b]]", '?x = "a"'], []),
        (["[[fn ?x => a]] != [[fn b => b]]", '?x = "c"'], ["x = c"]),
        (["not [[fn ?x => a]] = [[fn b => b]]", "0 gives ?x"], ["x = z"]),
        (["not [[fn ?x => z]] = [[fn b => b]]", "0 gives ?x"], []),
        (["[[fn ?x => 1]] = [[fn b => b]]"], []),
        (["[[fn a => a]] ~> ?x", '?x = "z"'], []),
        (["[[fn a => a]] ~> ?x", '?x = "a"'], ["x = a"]),
    ],
)
def test_unknown_binders_in_any_order(language, goals, expected):
    for order in permutations(goals):
        assert answers(language, ", ".join(order)) == expected, order


def test_a_tested_binder_takes_any_name_that_passes(language):
    found = language.query('[[fn ?x => ?x]] = [[fn b => b]], ?x != "b"', 2)
    assert len(found) == 2 and not found.complete and "b" not in [a["x"] for a in found]


def test_a_pattern_with_a_name_matches_up_to_renaming(language):
    assert results(language, "fn b => b", "constant") == ["a"]
    assert results(language, "fn b => a", "constant") == ["b"]
    assert results(language, "fn b => c", "constant") == ["no"]
    assert results(language, "fn b => b c", "opened") == ["a c"]
    assert results(load("names"), "fn b => b", "by_equation") == ["a"]


def test_a_shadowed_variable_is_not_the_outer_one(language):
    assert results(language, "fn a => fn a => a", "first") == ["2"]
    assert results(language, "fn a => fn b => a", "first") == ["1"]


def test_a_later_goal_may_name_a_binder_in_a_property():
    assert load("names").check("Renames", cases=50).verdict == "tested"


def test_results_are_merged_only_where_no_rule_sees_the_names(language):
    assert results(language, "(fn a => a) (fn b => b)", "seen") == ["a", "b"]
    assert results(language, "(fn a => a) (fn b => b)", "reached") == ["a", "b"]
    for engine in ENGINES:
        found = language.outcome("(fn a => a) (fn b => b)", "either_way", engine=engine)
        assert len(found.results) == 1


@pytest.mark.parametrize("engine", ["search", "compiled"])
def test_a_table_keeps_apart_what_dynamic_scope_can_tell(engine):
    program = (LANGUAGES / "repeats.dynamic").read_text()
    assert load("dynamic").run(program, "natural", engine=engine) == 101


@pytest.mark.parametrize("number", ["?n = 1", "0 < ?n, ?n < 2"])
def test_a_query_that_makes_up_no_name_keeps_spellings_apart(language, number):
    goals = f'{number}, [[(fn a => a) (fn b => b)]] either ?e, seen [[0 (fn a => a)]] == "a"'
    assert answers(language, goals) == ["e = fn a => a, n = 1", "e = fn b => b, n = 1"]


@pytest.mark.parametrize("engine", ["search", "kanren"])
def test_names_that_are_made_up_late_are_not_listed_in_every_spelling(language, engine):
    goals = 'seen [[0 (fn a => a)]] == "a", ?e = 1 or ?e = 2 or ?e flat'
    found = [answer["e"] for answer in language.query(goals, 8, engine=engine)]
    assert len(set(found)) == len(found) == 8 and any("fn" in str(term) for term in found)
