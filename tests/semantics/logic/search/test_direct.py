"""Rules that unify unknowns, called directly, and the summaries of closed terms."""

import pytest

import semantics
from tests.semantics.logic.compiled.test_answer_sets import run, uncompiled
from tests.support import load, results

MINIML, PAIRS = semantics.load("miniml"), load("inferred_pairs")


@pytest.mark.parametrize(
    ("text", "types"),
    [
        ("(fn f (fn x (pair (f (fst x)) (less (f 1) 2))))", 1),
        ("(fn x (fn x (if x (fn y y) (fn y (add y 1)))))", 1),
        ("(fn x (x x))", 0),
        ("(fn x (if x x 1))", 0),
    ],
)
def test_inference_in_a_list_of_assumptions(text, types):
    assert len(results(PAIRS, text, "type")) == types
    assert not uncompiled(PAIRS)


def test_a_definition_is_typed_once_however_often_it_is_copied():
    lets = "".join(f"let f{i + 1} = fn x => f{i} (f{i} x) in " for i in range(40))
    found = run(
        MINIML, f"let f0 = fn x => x in {lets} if f40 true then f40 1 else 0", "type", 20_000
    )
    assert found.status == "ok" and list(map(str, found.results)) == ["int"]


@pytest.mark.parametrize(
    ("text", "types"),
    [
        ("fn y => let f = fn x => y in if f 0 then f true else false", ["bool -> bool"]),
        ("fn y => let f = fn x => y in if f 0 then f 1 + 1 else 0", []),
        ("let f = fn x => x :: nil in if true then f 1 else f true", []),
        ("let r = ref nil in let f = fn x => r := x :: !r in (f 1; f true)", []),
    ],
)
def test_a_summary_is_only_of_what_needs_no_environment(text, types):
    assert results(MINIML, text, "type") == types


LOOPS = """
language Loops
domains
  Int n
  Shape T = Leaf | Box(Shape)
syntax
  Term e ::= n | "up" e -> Up | "same" e -> Same | "either" e e -> Either
program e
view shape = T when (e, T1) ~> T
judgment shaping: (e, T) ~> T'
  Done:  (n, Leaf) ~> Leaf
  Up:    ([[up n]], T) ~> T'        when (Up(n + 1), T) ~> T'
  Same:  ([[same e]], T) ~> T'      when ([[same e]], T) ~> T'
  Left:  ([[either e1 e2]], T) ~> T' when (e1, T) ~> T'
  Right: ([[either e1 e2]], T) ~> T' when (e2, T) ~> T'
"""


def test_tables_turns_and_limits_still_hold():
    loops = semantics.loads(LOOPS)
    assert run(loops, "same 0", "shape", 5000, "compiled").status == "stuck"
    assert run(loops, "up 0", "shape", 5000, "compiled").status == "undecided"
    for text in ("either up 0 1", "either 1 up 0"):
        found = run(loops, text, "shape", 5000, "compiled")
        assert found.status == "undecided" and len(found.results) == 1
