import pytest

import semantics
from semantics.notation import catalog

MEANT_TO_FAIL = {("calculator", "overlapping"), ("miniml", "unsound")}
MAY_FAIL = {("fullref", "lopsided")}  # is unsound, but so few cases do not always show it


@pytest.mark.parametrize("name", catalog.bundled())
def test_every_variant_passes_its_check(name):
    language = semantics.load(name)
    for variant in language.variants:
        report = language.variant(variant).check(cases=60, time=30)
        wanted = ["refuted"] if (name, variant) in MEANT_TO_FAIL else ["proved", "tested"]
        if (name, variant) in MAY_FAIL:
            wanted.append("refuted")
        assert report.verdict in wanted, f"{variant}: {report}"


def test_a_renamed_copy_runs_like_the_original(write, spec):
    copy = write(
        spec("while").replace("While", "Other").replace("Aexp", "Sum").replace("exec", "go")
    )
    assert semantics.load(copy).run("x := 2 * 3") == {"x": 6}


def test_while_finds_expressions_smallest_first():
    language = semantics.load("while")
    goal = '([[x := {}]], {{"y": 3}}) -> {{"x": 7, "y": 3}}'
    found = [str(answer["a"]) for answer in language.query(goal.format("?a"), limit=5)]
    assert [len(text.split()) for text in found] == [1, 3, 3, 3, 3]
    assert all(language.run(f"x := {text}", given={"s": {"y": 3}})["x"] == 7 for text in found)
    assert language.query(goal.format("y + ?n")) == [{"n": 4}]


def test_a_type_is_inferred_and_inhabited():
    stlc, wanted = semantics.load("stlc"), "(int -> int) -> int -> int"
    for answer in stlc.query(f"{{}} |- ?e : [[{wanted}]]", limit=5):
        assert str(stlc.run(str(answer["e"]), "type")) == wanted


def test_miniml_infers_principal_types_under_the_value_restriction():
    miniml = semantics.load("miniml")
    mapping = "letrec map f = fn l => case l of nil => nil | x :: r => f x :: map f r in map"
    assert str(miniml.run(mapping, "type")) == "(_1 -> _2) -> _1 list -> _2 list"
    unsafe = "let r = ref fn x => x in r := (fn x => x + 1); !r true"
    assert miniml.outcome(unsafe, "type").status == "stuck"
    assert str(miniml.variant("unsound").run(unsafe, "type")) == "bool"


def test_the_strategies_of_the_lambda_calculus_differ():
    language, text = semantics.load("lambda"), "(fn x => fn y => x) (1 + 2)"
    results = [str(language.variant(variant).run(text)) for variant in (0, "name", "full")]
    assert results == ["fn y => 3", "fn y => 1 + 2", "fn y => 3"]
    assert language.run(text, "cek") == language.run(text, "machine") == language.parse("fn z => 3")


def test_featherweight_subtyping_ends_despite_transitivity():
    language = semantics.load("featherweight")
    classes = " ".join(f"class C{n + 1} extends C{n} {{}}" for n in range(8))
    table = f"Program(?CT, _) = [[class C0 extends Object {{}} {classes} x]]"
    answers = language.query(f'{table}, ?CT |- "C8" <: ?C', limit=None)
    assert (len(answers), answers.complete) == (10, True)
    assert language.outcome("class A extends A {} new A()", "type", time=5).status == "stuck"


def test_a_race_has_every_outcome():
    outcome = semantics.load("threads").outcome(
        "x := 0; (t := x; x := t + 1 par u := x; x := u + 1)"
    )
    assert (sorted({state["x"] for state in outcome.results}), outcome.status) == ([1, 2], "ok")


def test_the_interpreter_finds_a_quine():
    lisp = semantics.load("lisp")
    (answer,) = lisp.query("[] |- ?e => ?e", limit=1)
    assert lisp.run(text := str(answer["e"])) == lisp.parse(text)


def test_variants_that_go_beyond_the_papers():
    language = semantics.load("reflective")
    rounds = [(entry.variant, entry.result) for entry in language.adapt("4+5+6", 3)]
    assert rounds == [(0, 15), ("multiplying", 120), (1, 15), ("multiplying", 120)]
    assert [entry.result for entry in language.adapt("2+3*5", 1)] == [17, 25]


FACTORIAL = """function f(n) { if (n == 0) { return 1; } return n * f(n - 1); }
function main() { print(f(5)); }"""


def test_a_trace_of_simple_names_the_rules_that_do_the_work(cli):
    text = cli("trace", "simple", "-e", FACTORIAL).out
    assert all(rule in text for rule in ("Call", "Times", "IfElse", "Leave", "Print"))
    assert 'out: + "120"' in text or 'out: ""  →  "120"' in text


def test_an_endless_loop_of_simple_has_no_result():
    outcome = semantics.load("simple").outcome("function main() { while (true) { } }", time=None)
    assert outcome.status == "stuck"


def test_fullref_prints_as_the_book_does():
    lines = semantics.load("fullref").run("lambda r:Ref {a:Nat}. <b=!r> as <b:Top, c:Float>;")
    assert [str(line) for line in lines] == [
        "lambda r:Ref {a:Nat}. <b=!r> as <b:Top, c:Float> : Ref {a:Nat} -> <b:Top, c:Float>"
    ]
