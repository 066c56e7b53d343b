"""Proofs about the bundled languages, and about mutants of them."""

import re
import subprocess
import sys
from pathlib import Path
from random import Random

import pytest

from grammars.support.source import InvalidInput, from_text
from semantics.notation import catalog
from semantics.runtime import engines, running
from semantics.runtime.model import LoadedLanguage
from semantics.verify.generate.random_values import Generator
from semantics.verify.proof import prove


def load(text):
    return LoadedLanguage.from_source(from_text("own.sem", text), Path())


@pytest.mark.parametrize(
    ("name", "variant"), [("arith", 0), ("calculator", 0), ("calculator", "zero")]
)
def test_three_formalisms_are_proved_equal(name, variant):
    model = LoadedLanguage.named(name).variant(variant)
    (proof,) = prove(model, model.language.semantics, 60)
    assert proof.proved and list(proof.semantics) == model.language.semantics


def test_while_is_proved_as_far_as_it_follows_the_syntax():
    model = LoadedLanguage.named("while")
    proved, rest = prove(model, model.language.semantics, 60)
    assert proved.proved and proved.semantics == ("natural", "denotational")
    assert "lemma exec = (D _), with at most one result, by fixed-point induction" in proved.cases
    assert any(line.startswith("  while b do S") for line in proved.cases)
    assert not rest.proved
    assert [gap.partition(":")[0] for gap in rest.open] == ["structural", "machine"]


def test_a_renamed_copy_is_proved(spec):
    text = spec("while")
    for old, new in {"exec": "go", "D": "Den", "Stm": "Cmd", "while": "loop", "Loop": "L"}.items():
        text = re.sub(rf"\b{old}\b", new, text)
    assert prove(load(text), ["denotational", "natural"], 60)[0].proved


def test_an_open_case_is_named():
    model = LoadedLanguage.named("calculator").variant("overlapping")
    proved, rest = prove(model, model.language.semantics, 60)
    assert proved.semantics == ("denotational", "attributed")
    assert rest.open == (
        "expression = E, case `if(e1, e2, e3)`: `expression` may have several results",
    )


def test_a_difference_at_one_huge_input(spec):
    new = "n1 + n2 + (if n1 * n2 == 10000000000000000000000007 then 1 else 0)"
    proved, rest = prove(
        load(spec("arith", "n1 + n2", new)), ["attributed", "natural", "denotational"], 60
    )
    assert proved.semantics == ("attributed", "denotational")
    assert len(rest.open) == 1 and "case `a1 + a2`" in rest.open[0]


@pytest.mark.parametrize("name", catalog.bundled())
def test_any_language_gets_an_answer(name):
    model = LoadedLanguage.named(name)
    found = prove(model, model.language.semantics, 60)
    assert found and all(proof.proved != bool(proof.open) for proof in found)


def test_with_no_time_nothing_is_proved():
    (proof,) = prove(LoadedLanguage.named("arith"), ["natural", "denotational"], 0)
    assert not proof.proved and "ran out" in proof.open[0]


def test_giving_up_early_does_not_load_sympy():
    code = """if True:
        import sys
        from semantics.runtime.model import LoadedLanguage
        from semantics.verify.proof import prove
        assert not prove(LoadedLanguage.named("stlc"), ["reduction", "natural"], 60)[0].proved
        assert "sympy" not in sys.modules"""
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(__file__).parents[4])


SWAPS = [
    *[(r" \+ ", " - "), (r" - ", " + "), (r" \* ", " + "), (r" \* ", " / "), (r" <= ", " < ")],
    *[(r" > ", " >= "), (r" == ", " != "), (r"\bnot ", ""), (r" and ", " or "), (r"\b0\b", "1")],
    *[(r"(?<=[a-zA-Z])1\b", "2"), (r"(?<=[a-zA-Z])2\b", "1"), (r"(?<=[a-z])3\b", "2")],
    *[(r"(?<=[sV])['12]", ""), (r"= true", "= false"), (r"\bL\b", "0"), (r"\bV\b", "L")],
    *[(r"\bs\b", "{}"), (r"\bn\b", "(n + 1)"), (r"(?m)^  \S.*[=:].*\n", ""), (r"\bloop \(", "(")],
    *[(r"[^,\n]+,  ", "  "), (r",  [^,\n]+", ""), (r"\bn\b", "(n / 2 * 2)")],
]


def mutants(text, random):
    start = text.index("\nprogram ")
    end = max(text.find("# Structural"), text.find("\nvariant"), 0) or len(text)
    text = text[:end] if "# Structural" not in text else text
    places = [
        (m, new) for old, new in SWAPS for m in re.finditer(old, text) if start < m.start() < end
    ]
    random.shuffle(places)
    for match, new in places:
        try:
            yield load(text[: match.start()] + new + text[match.end() :])
        except InvalidInput:
            continue


def differ(model, names, random, cases):
    generator = Generator(model.language)
    for _ in range(cases):
        inputs = [generator.random(v.sort, 6, random, signed=True) for v in model.program.inputs]
        runs = [running.run(model, n, inputs, engines.new_session("search", 60, 60)) for n in names]
        if running.agreement(runs) is False:
            return True
    return False


@pytest.mark.parametrize(
    ("name", "count"), [("arith", 15), ("calculator", 12), ("desk", 6), ("while", 20)]
)
def test_no_mutant_that_testing_refutes_is_proved(spec, name, count):
    random, refuted = Random(name), 0
    for _, model in zip(range(count), mutants(spec(name), random), strict=False):
        names = [n for n in model.language.semantics if n not in ("structural", "machine")]
        for proof in prove(model, names, 60):
            is_refuted = differ(model, proof.semantics, random, 20)
            assert not (proof.proved and is_refuted), proof.cases
            refuted += is_refuted
    assert refuted >= count // 6
