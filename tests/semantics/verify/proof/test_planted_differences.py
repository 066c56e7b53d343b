"""Two semantics that differ at one huge input alone. Testing cannot see that, and a proof must."""

from pathlib import Path

import pytest

from grammars.support.source import from_text
from semantics.runtime.model import LoadedLanguage
from semantics.verify.proof import prove

PRELUDE = """
language Planted
domains
  Int n m
  Id x y
  Bool t
  Value v = Int | Bool
  Out o = Done | More(Int) | Both(Int, Int)
syntax
  Exp e ::= n | "(" e ")" | "neg" e -> Neg
  Term u ::= x | "fn" x "=>" u -> Lambda binds x in u
program e
function spin
  spin n = spin n
function rare
  rare n = n * n == 1524157875019052100
function slow
  slow n = if rare n then spin n else n
function mixed
  mixed n = if rare n then true else n
function leaf
  leaf n = n
  leaf [[neg e]] = leaf e
semantics planted = f (leaf e)
semantics plain = 2
"""
OTHERWISE = "\n  f n = 2"

# Each `f` gives 2, but for the number whose square is rare.
DIFFERENT = {
    "a list that cannot match": "f n = 1 when [] = (if rare n then [spin n] else [n])" + OTHERWISE,
    "a node that cannot match": "f n = 1 when Both(n, 1) = "
    "(if rare n then Both(spin n, 0) else Both(n, 0))" + OTHERWISE,
    "a let that cannot match": "f n = 1 when (let [] = (if rare n then [spin n] else [n]) in true)"
    + OTHERWISE,
    "a condition": "f n = 1 when (if slow n == n then false else true)" + OTHERWISE,
    "an unused argument": "f n = two (slow n)\nfunction two\n  two n = 2",
    "an unused let": "f n = let m = slow n in 2",
    "a list item": "f n = len [n, slow n]",
    "a map's value": 'f n = {"a": 2, "b": slow n}["a"]',
    "a failure after a loop": "f n = 1 when slow n + 1 / 0 == 0" + OTHERWISE,
    "a slot that is tested late": "f n = 1 when len [Both(mixed n, slow n)] == 0" + OTHERWISE,
    "a variable that fills a slot": "f n = g (mixed n) n\nfunction g\n"
    "  g v n = 1 when slow n == n, len [More(v)] == 0\n  g v n = 2",
    "a known output": "f n = 2 when not n ~> Done\njudgment next: n ~> o\n  N: n ~> More(slow n)",
    "a known output in a guard": f"f n = 1 when n ~> Done{OTHERWISE}\n"
    "judgment next: n ~> o\n  N: n ~> More(m) when m = slow n",
    "a lemma that seems to end": f"f n = 1 when depth [[neg n]] == 0{OTHERWISE}\nfunction depth\n"
    "  depth n = let [] = (if rare n then [spin n] else [n]) in 0\n  depth [[neg e]] = depth e",
    "a first solution": "f n = m when n ~> m\njudgment pick: n ~> m\n"
    "  A: n ~> 3 when rare n\n  B: n ~> 2",
    "a loop before the first solution": "f n = m when n ~> m\njudgment pick: n ~> m\n"
    "  A: n ~> 2 when [] = (if rare n then [spin n] else [n])\n  B: n ~> 2",
    "a known result": "f n = 2 when g n = 2\nfunction g\n  g n = 3 when rare n\n  g n = 2",
    "true for 1": "f n = if (if rare n then true else 1) == 1 then 2 else 3",
    "a sort test": "f n = let m = mixed n in 2",
    "a slot": "f n = len [More(mixed n), 0]",
    "a tail that is no list": "f n = let v1 = len [1 :: tail n] in 2\n"
    "function tail\n  tail n = 2 when rare n\n  tail n = []",
    "a loop through a function value": f"f n = 1 when g [[neg n]] n == 0{OTHERWISE}\nfunction g\n"
    "  g e = \\n. if rare n then g e n else 1",
    "a bound name": "f n = name (if rare n then [[fn b => b]] else [[fn a => a]])\n"
    'function name\n  name [[fn x => u]] = if x == "a" then 2 else 3',
    "a key's bound name": "f n = name (keys {(if rare n then [[fn b => b]] else [[fn a => a]]): 1}"
    "[[[fn a => a]] := 2])[0]\n"
    'function name\n  name [[fn x => u]] = if x == "a" then 2 else 3',
}
SAME = {
    "a guard that fails first": "f n = 1 when n < n, spin n == 0" + OTHERWISE,
    "a branch that is not taken": "f n = if n == n then 2 else spin n",
    "a failure in a guard": "f n = 1 when n / 0 == 1" + OTHERWISE,
    "a list that cannot match": "f n = 1 when [] = (if rare n then [0] else [n])" + OTHERWISE,
    "a function that is not applied": r"f n = len [n, \m. spin m]",
}


def proof_of(equations):
    text = f"{PRELUDE}function f\n  {equations}\n"
    model = LoadedLanguage.from_source(from_text("own.sem", text), Path())
    (proof,) = prove(model, ["planted", "plain"], 60)
    return proof


@pytest.mark.parametrize("name", DIFFERENT)
def test_a_planted_difference_is_not_proved(name):
    proof = proof_of(DIFFERENT[name])
    assert not proof.proved and proof.open


@pytest.mark.parametrize("name", SAME)
def test_what_is_never_evaluated_does_not_stop_a_proof(name):
    assert proof_of(SAME[name]).open == ()


def test_an_attribute_that_is_not_asked_for_must_end_too():
    text = f"""{PRELUDE}function f
  f n = 2
semantics attributed = e.two
attributes
  synthesized two : Exp
  synthesized other : Exp
  e = [[n]]
    e.two = 2
    e.other = slow n
  e = [[neg e1]]
    e.two = e1.two
    e.other = 0
"""
    model = LoadedLanguage.from_source(from_text("own.sem", text), Path())
    assert not prove(model, ["attributed", "plain"], 60)[0].proved
