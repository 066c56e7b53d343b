"""Proofs about the bundled languages, and about mutants of them."""

import re
import shutil
import subprocess
from pathlib import Path
from random import Random

import pytest

from benchmarks import calculi
from grammars.support.source import InvalidInput, from_text
from semantics.notation import catalog
from semantics.runtime import engines, running
from semantics.runtime.model import LoadedLanguage
from semantics.verify.generate.random_values import Generator
from semantics.verify.proof import Properties, prove

LANGUAGES = Path(__file__).parent / "languages"


def load(text):
    return LoadedLanguage.from_source(from_text("own.sem", text), Path())


def verdicts(model):
    """Whether each claim is proved, with what is open."""
    names, properties = model.language.semantics, Properties(model)
    found = prove(model, names, 600) if len(names) > 1 else []
    found += [properties.prove(each.name, 600) for each in model.language.properties]
    return [(" = ".join(each.semantics), each.open) for each in found]


@pytest.mark.parametrize("name", ["arith", "calculator", "desk", "exceptions", "stlc", "while"])
def test_every_claim_of_a_textbook_language_is_proved(name):
    model = LoadedLanguage.named(name)
    claims = [" = ".join(model.language.semantics), *(p.name for p in model.language.properties)]
    assert verdicts(model) == [(claim, ()) for claim in claims]


def test_a_variant_is_proved():
    assert verdicts(LoadedLanguage.named("calculator").variant("zero"))[0][1] == ()


@pytest.mark.parametrize("path", sorted(LANGUAGES.glob("*.sem")), ids=lambda path: path.stem)
def test_other_conventions_are_proved(path):
    found = verdicts(load(path.read_text()))
    assert found and [gaps for _, gaps in found if gaps] == []


@pytest.mark.parametrize("index", [0, 2, 5, 7, 10, 12, 18, 21, 29, 31])
def test_a_calculus_of_the_benchmark_is_sound(index):
    found = verdicts(load(list(calculi.family(index + 1))[index][1]))
    assert found and [gaps for _, gaps in found if gaps] == []


@pytest.mark.parametrize(
    ("name", "premises", "conclusion"),
    [
        ("while", "(S, s) -> s1,  (S, s) -> s2", "s1 = s2"),
        ("while", "(S, s) => (S1, s1),  (S, s) => (S2, s2)", "S1 = S2,  s1 = s2"),
        ("while", "S is Stm", "CS[[S]] = c"),
        ("while", "(S, s) -> s'", "(CS[[S]], [], s) |>* ([], [], s')"),
        ("calculator", "L |- e =>A V1,  L |- e =>A V2", "V1 = V2"),
        ("calculator", "p is Prog", "p =>P Vs"),
    ],
)
def test_determinism_and_totality(spec, name, premises, conclusion):
    model = load(f"{spec(name)}\nproperty Own\n  {premises}\n  ---\n  {conclusion}\n")
    assert Properties(model).prove("Own", 600).open == ()


@pytest.mark.parametrize(
    ("premises", "conclusion"),
    [
        ("S is Stm,  s is State", "(S, s) -> s'"),
        ("a is Aexp,  s is State", "A[[a]] s = n"),
        ("(S, s) =>* (S1, s1),  (S, s) =>* (S2, s2)", "s1 = s2"),
        ("(S, s) -> s',  has s' x", "has s x"),
        ("t = (x == x1),  not t,  has s x", "not has s[x1 := 0] x"),
    ],
)
def test_a_false_property_is_not_proved(spec, premises, conclusion):
    model = load(f"{spec('while')}\nproperty Own\n  {premises}\n  ---\n  {conclusion}\n")
    assert not Properties(model).prove("Own", 600).proved


MIRROR = """
language Mirror
domains
  Int n
  Ints ns = List[Int]
function turn
  turn [] ns = ns
  turn (n :: ns1) ns = turn ns1 (n :: ns)
property Length
  turn ns [] = ns1
  ---
  len ns1 == len ns
"""
GENERAL = "property General\n  turn ns ns2 = ns1\n  ---\n  len ns1 == len ns + len ns2\n"


def test_an_open_goal_is_shown_and_a_later_property_closes_it():
    ((_, (goal,)),) = verdicts(load(MIRROR))
    assert goal.startswith("Length, case turn2: if ") and "turn ns1 [n] = ns2" in goal
    assert verdicts(load(MIRROR + GENERAL)) == [("Length", ()), ("General", ())]


def test_two_false_properties_do_not_prove_each_other():
    text = MIRROR.replace("== len ns", "== 7")
    again = text[text.index("property") :].replace("Length", "Again")
    assert all(gaps for _, gaps in verdicts(load(text + again)))


def test_a_proof_reads_as_a_textbook_has_it(cli):
    text = cli(
        "check", "stlc", "--only", "Preservation", "--proof", "--cases", "5", "--time", "600"
    ).out
    assert text.startswith("proved        Preservation\n")
    assert "(weakening): if G |- e : T and within(G, G1), then G1 |- e : T." in text
    assert "Proof. By induction on the derivation of G |- e : T." in text
    assert "Case Apply, G |- e1 e2 : T: by the induction hypothesis and rule Apply." in text


def test_a_proof_as_latex(cli, tmp_path):
    text = cli("check", "stlc", "--latex", "--cases", "5", "--time", "600").out
    assert r"\textbf{Theorem\ (Progress):}" in text and r"\vdash" in text
    assert r"\Gamma" in text and r"\lambda" in text and r"\semcode{fn}" not in text
    if shutil.which("pdflatex"):
        (tmp_path / "proof.tex").write_text(text)
        command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "proof.tex"]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)


def test_a_renamed_copy_is_proved(spec):
    text = spec("while")
    for old, new in {"exec": "go", "D": "Den", "Stm": "Cmd", "while": "loop", "Loop": "L"}.items():
        text = re.sub(rf"\b{old}\b", new, text)
    assert prove(load(text), ["denotational", "natural"], 60)[0].proved


def test_an_open_case_is_named():
    model = LoadedLanguage.named("calculator").variant("overlapping")
    proved, rest = prove(model, model.language.semantics, 60)
    assert proved.semantics == ("denotational", "attributed")
    assert len(rest.open) == 1 and "case Else: if " in rest.open[0]


def test_a_difference_at_one_huge_input(spec):
    new = "n1 + n2 + (if n1 * n2 == 10000000000000000000000007 then 1 else 0)"
    proved, rest = prove(
        load(spec("arith", "n1 + n2", new)), ["attributed", "natural", "denotational"], 60
    )
    assert proved.semantics == ("attributed", "denotational")
    assert len(rest.open) == 1 and "10000000000000000000000007" in rest.open[0]


@pytest.mark.parametrize("name", catalog.bundled())
def test_any_language_gets_an_answer(name):
    model = LoadedLanguage.named(name)
    found = prove(model, model.language.semantics, 60)
    assert found and all(proof.proved != bool(proof.open) for proof in found)


def test_with_no_time_nothing_is_proved():
    assert "raise `--time`" in Properties(LoadedLanguage.named("stlc")).prove("Progress", 0).open[0]
    (proof,) = prove(LoadedLanguage.named("arith"), ["natural", "denotational"], 0)
    assert not proof.proved and "raise `--time`" in proof.open[0]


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
