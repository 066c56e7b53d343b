"""Cases that are built through side conditions, and aimed at rules and at pairs of rules."""

import re
from pathlib import Path

import pytest

import semantics

SPECS = Path(__file__).parent / "specs"
pytestmark = pytest.mark.usefixtures("slow_clock")


def test_a_bug_behind_a_function_and_subtyping_is_found_and_shrunk():
    (claim,) = semantics.load(SPECS / "abbreviations.sem").check(cases=600).claims
    assert str(claim.counterexample["e"]) == "succ if false then 0 else true"


@pytest.mark.parametrize("seed", range(2))
def test_a_forgotten_reduction_is_found_by_a_pair_of_typing_rules(seed):
    (claim,) = semantics.load(SPECS / "no-constants.sem").check(cases=400, seed=seed).claims
    assert re.fullmatch(r"left <(fn (\w) : o => \2), \1>", str(claim.counterexample["e"]))


def test_a_rule_with_a_context_and_a_shared_name_in_its_redex_is_fired(cli):
    (claim,) = cli("check", SPECS / "prompts.sem", "--cases", 300, "--json").json["claims"]
    assert claim["verdict"] == "tested"
    assert "contract.Abort" not in claim["unreached"]


def test_a_rule_for_one_name_twice_at_a_binder_keeps_miniml_sound(cli):
    case = "e = [[(rec x x => x) 0]]"
    assert cli("check", "miniml", "--only", "Soundness", "--case", case).status == 0


def test_a_term_that_grows_at_each_step_is_cut_off_by_its_size():
    language = semantics.loads("""
language Growing
domains
  Context E = hole | [[s E]]
syntax
  Term e ::= "z" -> Zero | "grow" -> Grow | "s" e -> Next
judgment step: e --> e'
  Grow: E[ [[grow]] ] --> E[ [[s grow]] ]
  Both: E[ [[s s z]] ] --> E[ [[z]] ]
property Ends
  e -->! e'
  ---------
  e' != [[grow]]
""")
    (claim,) = language.check(cases=12, time=5).claims
    assert claim.verdict == "tested"
    assert 4 < claim.cases < 12
