"""Cases that are built through side conditions, and aimed at rules and at pairs of rules."""

import re
from pathlib import Path

import pytest

import semantics
from semantics.runtime import engines
from semantics.runtime.model import LoadedLanguage
from semantics.verify.claims import selection
from semantics.verify.fuzz.batches import BatchRunner
from semantics.verify.fuzz.campaign import Campaign

SPECS = Path(__file__).parent / "specs"
pytestmark = pytest.mark.usefixtures("slow_clock")


def test_a_bug_behind_a_function_and_subtyping_is_found_and_shrunk():
    (claim,) = semantics.load(SPECS / "abbreviations.sem").check(cases=600).claims
    assert str(claim.counterexample["e"]) == "succ if false then 0 else true"


@pytest.mark.parametrize("seed", range(2))
def test_a_forgotten_reduction_is_found_by_a_pair_of_typing_rules(seed):
    (claim,) = semantics.load(SPECS / "no-constants.sem").check(cases=400, seed=seed).claims
    assert re.fullmatch(r"left <(fn (\w) : o => \2), \1>", str(claim.counterexample["e"]))


@pytest.mark.usefixtures("unproved")
def test_a_rule_with_a_context_and_a_shared_name_in_its_redex_is_fired(cli):
    (claim,) = cli("check", SPECS / "prompts.sem", "--cases", 300, "--json").json["claims"]
    assert claim["verdict"] == "tested"
    assert "contract.Abort" not in claim["unreached"]


def test_a_rule_for_one_name_twice_at_a_binder_keeps_miniml_sound(cli):
    case = "e = [[(rec x x => x) 0]]"
    assert cli("check", "miniml", "--only", "Soundness", "--case", case).status == 0


@pytest.mark.usefixtures("unproved")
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


def test_a_bug_that_needs_a_cell_to_be_made_written_and_read_is_found():
    path = Path(__file__).parents[4] / "benchmarks" / "models" / "let-poly.sem"
    model, session = LoadedLanguage.named(str(path)).variant(2), engines.new_session("compiled", 60)
    (claim,) = selection.claims(model, [], None, 0)
    with session.active():  # it is not shrunk, which would take longer than finding it
        found = Campaign(BatchRunner(claim, model, session), 0, 20_000).run(session, shrinks=False)
    assert found.observation.outcome == "fails"
    assert {"new", "set"} <= set(re.findall(r"\w+", str(found.case[0])))


@pytest.mark.parametrize("variant", ["first", "everywhere"])
def test_a_store_is_built_with_its_typing(variant):
    language = semantics.load(SPECS / "store-typings.sem").variant(variant)
    (claim,) = language.check(cases=5000).claims
    assert len(claim.counterexample["S"]) == len(claim.counterexample["h"]) == 2


def test_a_wrong_subtyping_rule_is_put_under_a_construct_that_relies_on_it():
    language = semantics.loads("""
language Lax extends fullref
judgment subtype
  RefSource: [[Ref S]] <: [[Source T]]
""")
    (claim,) = language.check("Soundness", cases=4000).claims
    assert "Source" in str(claim.counterexample["e"])


def test_a_class_table_is_built_without_an_example(cli, write):
    text = (Path(__file__).parents[4] / "examples" / "featherweight.sem").read_text("utf-8")
    text = re.sub(r"(?m)^(example|  gives) .*\n", "", text)
    found = cli("check", write(text), "--only", "Progress", "--cases", 400, "--json")
    (claim,) = found.json["claims"]
    assert (claim["verdict"], claim["cases"] > 80) == ("tested", True)
    assert not {"contract.Field", "contract.Invoke", "member.Method"} & set(claim["unreached"])
