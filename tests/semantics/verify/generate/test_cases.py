from pathlib import Path
from random import Random

import pytest

import semantics
from grammars.terms.trees import subvalues
from semantics.runtime.model import LoadedLanguage
from semantics.verify.generate.enumeration import Enumeration
from semantics.verify.generate.random_values import Generator
from semantics.verify.generate.serialization import Packer

MODELS = Path(__file__).parents[4] / "benchmarks" / "models"


def test_the_enumeration_has_each_small_program_once():
    model = LoadedLanguage.named("arith")
    slots, enumeration = (model.program.variable.sort,), Enumeration(Generator(model.language))
    cases = [enumeration.case(slots, number) for number in range(5 + 3 * 5 * 5 + 1)]
    assert len(set(cases)) == len(cases)
    assert [len(subvalues(*case)) for case in cases] == [1] * 5 + [3] * 75 + [5]
    assert [enumeration.complete_size(slots, count) for count in (4, 79, 80)] == [0, 1, 3]


@pytest.mark.parametrize("name", ["while", "featherweight", "lisp"])
def test_a_case_survives_packing(name):
    model, random = LoadedLanguage.named(name), Random(0)
    generator, packer = Generator(model.language), Packer(model.language, [])
    for _ in range(50):
        case = tuple(generator.random(v.sort, 20, random, True) for v in model.program.inputs)
        assert packer.unpack(packer.pack(case)) == case


def test_most_cases_of_a_property_are_built_to_meet_its_premises():
    (claim,) = semantics.load("miniml").check("Soundness", cases=600, time=100).claims
    assert (claim.verdict, claim.cases > 200) == ("tested", True)


@pytest.mark.parametrize(
    ("model", "bug", "words"),
    [("stlc", 5, 4), ("stlc-sub", 7, 12), ("let-poly", 7, 7)],
)
def test_a_bug_of_the_benchmark_is_found_and_shrunk(model, bug, words):
    language = semantics.load(MODELS / f"{model}.sem").variant(bug)
    (claim,) = language.check("Soundness", time=200).claims
    assert claim.verdict == "refuted"
    assert len(str(claim.counterexample["e"]).split()) <= words


def test_a_function_is_called_with_its_own_number_of_arguments():
    language = semantics.loads("""
language Calls
domains
  Int n
  Id f x
  Names xs = List[Id]
  Exps es = List[Exp]
syntax
  Prog p ::= "def" f "(" sep(x, ",") ")" "=" e1 "in" e2 -> Define
  Exp e  ::= n | x | f "(" sep(e, ",") ")" -> Call
program p
semantics first = run p (\\k. k)
semantics last  = run p (\\k. if k == 2 then 0 else k)
function run
  run [[def f(xs) = x in f(es)]] pick = es[pick k] when len xs == len es,  xs[k] = x
""")
    claim = language.check(time=100).claims[-1]
    assert claim.verdict == "refuted"
    assert str(claim.counterexample["p"]).count(",") == 4


def test_two_variants_are_not_told_apart_by_a_program_that_cannot_be_written():
    language = semantics.loads("""
language Quoting
domains
  Id x
  Object o = Nothing
syntax
  Text w ::= string
  Term e ::= x | "say" w -> Say | "twice" e -> Twice | o internal
function run : Term -> Int
  run [[say w]]   = len w when w != "a b"
  run [[twice e]] = 2 * run e
  run Nothing     = 1
  run x           = len x
program e
semantics direct = run e
variant other
  domains
    Object o = Nothing | Something
""")
    assert language.check(against="other", cases=400, time=60).verdict == "tested"
