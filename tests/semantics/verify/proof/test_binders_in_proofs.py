"""Rules that go under a binder."""

from pathlib import Path

import semantics
from grammars.support.source import from_text
from semantics.runtime.model import LoadedLanguage
from semantics.verify.proof import prove

BUMP = """language Fold
domains
  Int n
  Id x
syntax
  Exp e ::= n | x | "fn" x "=>" e -> Lambda binds x in e | "(" e e ")" -> Apply
program e
semantics rules = e' when e ~> e'
semantics equations = bump e
judgment bumps: e ~> e'
  Number: n ~> n + 1
  Variable: x ~> x
  Under: [[fn x => e]] ~> [[fn x => e']] when e ~> e'
  Both: [[(e1 e2)]] ~> [[(e1' e2')]] when e1 ~> e1', e2 ~> e2'
function bump
  bump n = n + 1
  bump x = x
  bump [[fn x => e]] = Lambda(x, bump e)
  bump [[(e1 e2)]] = Apply(bump e1, bump e2)
"""


def verdict(text):
    (claim,) = semantics.loads(text).check(cases=1, time=100).claims
    return claim.verdict


def test_a_congruence_rule_under_a_binder_is_proved_equal_to_a_function():
    assert verdict(BUMP) == "proved"


def test_a_function_that_stops_at_the_binder_is_not_proved():
    assert verdict(BUMP.replace("Lambda(x, bump e)", "Lambda(x, e)")) != "proved"


def test_one_name_for_two_known_binders_leaves_the_case_open():
    old = "  Both: [[(e1 e2)]] ~> [[(e1' e2')]] when e1 ~> e1', e2 ~> e2'"
    text = BUMP.replace(old, "  Pair: [[(fn x => e1 fn x => e2)]] ~> 0")
    text = text.replace("[[(e1 e2)]] = Apply(bump e1, bump e2)", "[[(fn x => e1 fn x => e2)]] = 0")
    model = LoadedLanguage.from_source(from_text("own.sem", text), Path())
    (proof,) = prove(model, ["rules", "equations"], 60)
    assert not proof.proved and proof.open


def test_a_rule_for_variables_may_ask_first_whether_the_name_is_there(spec):
    text = spec("stlc", "G |- x : G[x]", "G |- x : T when has G x,  T = G[x]")
    assert semantics.loads(text).check("Preservation", cases=5, time=600).verdict == "proved"
