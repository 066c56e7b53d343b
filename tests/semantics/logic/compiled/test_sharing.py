"""A value that shares its parts does not hold the specializer up, in a branch that no run takes."""

import pytest

import semantics

SPEC = """
language Twice
domains
  Int n
  Tree = Int | Fork(Tree, Tree)
syntax
  Exp e ::= n | "it" -> It | "(" e ")" | "twice" e -> Twice | "show" e -> Show | e "=" e -> Same
          | "loop" n "do" e -> Loop | "never" e -> Never | "keep" e -> Keep
precedence
  Twice Show Never Keep > left Same > Loop
program e
semantics go = E[[e]] 0
function E
  E[[n]] v = n
  E[[it]] v = v
  E[[twice e]] v = let w = E[[e]] v in PAIR
  E[[show e]] v = str (E[[e]] v)
  E[[e1 = e2]] v = E[[e1]] v == E[[e2]] v
  E[[never e]] v = if v < 0 then E[[e]] v else v
  E[[keep e]] v = if v < 0 then reverse [E[[e]] v, v] else v
  E[[loop n do e]] v = loop n e v
function loop
  loop n e v = if n == 0 then v else loop (n - 1) e (E[[e]] v + 1)
"""
HUGE = "twice " * 40


@pytest.mark.parametrize("pair", ["(w, w)", "[w, w]", "{1: w, 2: w}", "Fork(w, w)"])
@pytest.mark.parametrize(
    "body", [f"never show {HUGE}1", f"never ({HUGE}1 = {HUGE}1)", f"keep {HUGE}it"], ids=range(3)
)
def test_a_value_that_doubles_is_not_walked_or_written_out(pair, body):
    language = semantics.loads(SPEC.replace("PAIR", pair))
    assert language.run(f"loop 900 do {body}", engine="specialized") == 900
