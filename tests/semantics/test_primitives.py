"""The table of primitives, and what each back end makes of it."""

import re
import runpy
from itertools import product
from random import Random

import pytest
import sympy

import lambda_machine
import semantics
from grammars.support.budget import Budget
from grammars.terms.lists import NIL, List
from lambda_machine.compiler import emit_primitives
from lambda_machine.core import primitives, sorts
from lambda_machine.core.errors import Failure
from lambda_machine.core.primitives import BUILT_IN, PRIMITIVES, Named, Pure
from lambda_machine.core.sorts import INT
from lambda_machine.core.values import FALSE, TRUE, Map, Set
from lambda_machine.specializer import primitives as specializer
from semantics.logic import guards, inverses, session
from semantics.logic.clauses import Relation
from semantics.render.latex import formulas
from semantics.render.prolog import library, relations
from semantics.runtime.model import LoadedLanguage
from semantics.verify.generate.enumeration import Enumeration
from semantics.verify.generate.random_values import Generator
from semantics.verify.symbolic import primitives as symbolic

BACK_ENDS = [emit_primitives, specializer, inverses, symbolic, relations, formulas]
EVERY = [
    *PRIMITIVES.values(),
    primitives.is_of(INT),
    primitives.plugging(INT),
    primitives.substitution(lambda _: "", frozenset()),
    *(make(Relation("r", 1, 1)) for make in (session.absent, guards.first, session.gather)),
]
SAMPLES = [0, -7, "", "12", TRUE, FALSE, NIL, List.of([1]), Map.of({0: 1}), Set.containing([0])]


@pytest.mark.parametrize("back_end", BACK_ENDS, ids=lambda module: module.__name__)
def test_a_back_end_says_what_it_does_with_each_primitive(back_end):
    for primitive in EVERY:
        places = sum(primitive.name in names for names in back_end.COVERAGE)
        assert places == 1 or (places == 0 and primitive.fixity == Named()), primitive
    declared = {*back_end.COVERAGE.generic, *back_end.COVERAGE.unsupported}
    assert declared <= {primitive.name for primitive in EVERY}


def test_prolog_has_a_predicate_for_each_primitive_on_its_generic_path():
    own, _, unsupported = relations.COVERAGE
    for primitive in EVERY:
        if primitive.name not in (*own, *unsupported):
            head = rf"(?m)^{primitive.identifier}\("
            needed = library.needed_by({primitive.identifier}, has_binders=True).values()
            assert any(re.search(head, paragraph) for paragraph in needed), primitive
    assert len({primitive.identifier for primitive in EVERY}) == len(EVERY)


@pytest.mark.parametrize("primitive", [p for p in PRIMITIVES.values() if p.parameters], ids=repr)
def test_an_entry_is_true_of_its_code(primitive):
    for args in product(SAMPLES, repeat=len(primitive.parameters)):
        fits = sorts.all_of(primitive.parameters, args)
        with Budget().active():
            try:
                result = primitive.apply(*args)
            except Failure:
                assert not (primitive.is_total and fits)
                continue
            assert fits and sorts.test(primitive.result, result)
            assert not primitive.is_commutative or primitive.apply(*args[::-1]) == result


LARGER = """
language Larger
domains
  Int n, m
syntax
  Exp e ::= n | "it" -> It | "(" e "," e ")" -> Both
function value : Exp -> Int -> Int
  value n m = n
  value [[it]] m = m
  value [[(e1, e2)]] m = larger (value e1 m) (value e2 m)
program e given n = 5
semantics direct = value e n
"""


@pytest.fixture
def larger(monkeypatch):
    """A primitive that no back end has heard of."""

    def apply(left, right):
        return max(primitives.known(left), primitives.known(right))

    monkeypatch.setitem(PRIMITIVES, "larger", Pure("larger", apply, (INT, INT), INT, Named()))
    monkeypatch.setitem(BUILT_IN, "larger", 2)


def test_a_named_primitive_needs_only_its_entry(larger, cli, write, tmp_path):
    assert lambda_machine.evaluate("(larger 2) 3") == 3
    language, path = semantics.loads(LARGER), write(LARGER)
    for engine in ("kanren", "search", "compiled", "specialized"):
        assert language.run("((1, 7), it)", engine=engine) == 7
    assert cli("query", path, "larger ?n 2 = 3, ?n >= 0, ?n < 9").out.split() == ["?n", "=", "3"]
    assert language.paths("(1, 7)", given={"n": sympy.Symbol("n")}).results[0][0] == 7
    assert "larger(" in cli("run", path, "-e", "(1, it)", "--given", "n=?n").out
    compiled = cli("compile", path, "-e", "((1, 7), it)", "-o", tmp_path / "module.py")
    assert (compiled.status, compiled.err) == (0, "")
    assert runpy.run_path(str(tmp_path / "module.py"))["run"](n=9) == 9
    assert r"\semname{larger}" in cli("export", path, "--format", "latex").out


def test_the_operands_of_a_named_primitive_are_checked_at_load(larger):
    with pytest.raises(semantics.InvalidInput, match="Int"):
        semantics.loads(LARGER.replace("(value e2 m)", '"two"'))


def test_prolog_says_that_it_lacks_the_code_of_a_primitive(larger, cli, write):
    exported = cli("export", write(LARGER), "--format", "prolog")
    assert "`larger` on line 10" in exported.out + exported.err


@pytest.mark.parametrize("sort", sorts.SCALARS.values(), ids=repr)
def test_each_scalar_sort_is_drawn_and_enumerated_as_itself(sort):
    generator, random = Generator(LoadedLanguage.named("arith").language), Random(0)
    assert all(sort.test(generator.random(sort, 1, random)) for _ in range(20))
    assert sort.test(*Enumeration(generator).case((sort,), 0))
