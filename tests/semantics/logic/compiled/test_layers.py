"""Rules for any phrase, beside so many others that one tree of decisions would be too large."""

import semantics
from tests.support import results

COUNT = 30
SPEC = f"""
language Wide
domains
  Int n
  State Q = (k: Exp, a: Int = 0, b: Int = 0, log: Str = "")
syntax
  Exp e ::= n | "twice" e -> Twice | "same" e -> Same | "either" -> Either | "stop" -> Stop
          | "?" e -> Test | {" | ".join(f'"op{i}" e -> Op{i}' for i in range(COUNT))}
program e
semantics natural = n when (k: e) ==> (k: n)
function inner
  inner Same(e) = e
  inner Either = 1
function pair
  pair Twice(e) = (e, e)
  pair Either = (1, 1)
judgment eval: Q ==> Q'
  Number: (k: n) ==> (k: n)
  Inner: (k: e) ==> (k: n) when (k: inner e) ==> (k: n)
  Pair: (k: e) ==> (k: n1 + n2) when pair e = (e1, e2), (k: e1) ==> (k: n1), (k: e2) ==> (k: n2)
  Zero: (k: Test(e)) ==> (k: 1) when (k: e) ==> (k: n), n == 0
  More: (k: Test(e)) ==> (k: 0) when (k: e) ==> (k: n), n != 0
""" + "".join(
    f"  Op{i}: (k: Op{i}(e)) ==> (k: n + {i}) when (k: e) ==> (k: n)\n" for i in range(COUNT)
)
WIDE = semantics.loads(SPEC)


def test_the_rules_are_compiled():
    assert not [finding for finding in WIDE.lint() if "not compiled" in finding.message]


def test_the_layers_give_every_result_and_no_other():
    assert results(WIDE, "op3 twice same op29 1") == ["63"]
    assert results(WIDE, "op1 either") == ["2", "3"]
    assert results(WIDE, "op1 stop") == []


def test_rules_with_the_same_premise_prove_it_once():
    assert WIDE.run("? " * 60 + "0", engine="compiled") == 0
