"""`check --case`, the cases that a property carries, and how much a verdict says was tested."""

import shlex

import pytest

import semantics

SMALL = """
language Small
domains
  Int n m
syntax
  Exp e ::= n | "neg" e -> Negate
program e
function value
  value n         = n
  value [[neg e]] = 0 - value e
semantics exact = value e
semantics rough = if value e == 4321 then 0 else value e
property Rare
  n = value e,  n > 0
  -------------------
  n != 98765 + 1234
"""
pytestmark = pytest.mark.usefixtures("slow_clock")


@pytest.mark.parametrize(
    ("only", "case", "status", "says"),
    [
        ("Rare", "e = [[neg neg 99999]]", 1, "e =  neg neg 99999"),
        ("Rare", "e = [[7]]", 0, "1 case decided"),
        ("Rare", "e = [[neg 7]]", 0, "does not meet the premises"),
        ("rough", "e = [[4321]]", 1, "rough:  0"),
        ("rough", "e = 5", 0, "1 with a result"),
        ("Rare", "f = 1", 2, "the claim has no variable `f`"),
        ("Rare", "e", 2, "a variable, `=` and a value"),
        ("Rare", "e = 1, e = 2", 2, "two values"),
        ("Rare", "e = [1]", 2, "Exp"),
        ("Rare", "", 2, "empty"),
        ("examples", "e = 1", 2, "one claim"),
    ],
)
def test_a_claim_is_tried_on_one_case(cli, write, only, case, status, says):
    finished = cli("check", write(SMALL), "--only", only, "--case", case)
    assert finished.status == status
    assert says in finished.out + finished.err


def test_the_report_has_the_command_for_its_case(cli, write):
    path = write(SMALL.replace("98765 + 1234", "2"))
    (found,) = cli("check", path, "--only", "Rare", "--json").json["claims"]
    words = shlex.split(found["replay"][0])
    assert words[-2] == "--case"
    (again,) = cli(*words[1:], "--json").json["claims"]
    assert again["counterexample"] == found["counterexample"]


def test_a_case_in_a_property_is_tried_first():
    kept = "  case e = [[neg 1]]\n  case e = [[99999]]\n"
    assert semantics.loads(SMALL).check("Rare", cases=20).verdict == "tested"
    (claim,) = semantics.loads(SMALL + kept).check("Rare", cases=20).claims
    assert claim.counterexample == {"e": 99999, "n": 99999}


def test_a_fault_in_a_kept_case_is_shown_in_the_file(cli, write):
    finished = cli("lint", write(SMALL + "  case ee = 1\n"))
    assert finished.status == 2
    assert ":17:8: error: the claim has no variable `ee`" in finished.err


def test_case_stays_free_as_a_name():
    text = "language Own\ndomains\n  Int n\nfunction case\n  case n = n\n"
    text += "property Same\n  case n == n\n  case n = 3\n"
    assert semantics.loads(text).check(cases=5).verdict == "proved"


HIDDEN = """
language Hidden
domains
  Int n
function f
  f n = g n when n * n < 0
  f n = n
function g
  g 0 = 1
  g 1 = 2
  g 2 = 3
  g n = 4
function spin
  spin 0 = 0
  spin n = spin (n - 1)
property Same
  f n + spin 3000 == n
"""


def test_the_verdict_says_how_many_rules_were_used(cli, write):
    finished = cli("check", write(HIDDEN), "--cases", 20)
    assert finished.status == 0
    assert finished.out.startswith("tested        Same  (3 of 8 rules used)")


@pytest.mark.usefixtures("step_clock")
def test_time_that_ends_with_most_rules_unused_is_inconclusive(cli, write):
    finished = cli("check", write(HIDDEN), "--time", 0.1)
    assert finished.status == 3
    assert finished.out.startswith("inconclusive  Same  (3 of 8 rules used)")
    assert "raise `--time`" in finished.out
