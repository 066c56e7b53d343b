import pytest

import semantics

SWAPPED = "CA[[a2]] ++ CA[[a1]] ++ [Sub]", "CA[[a1]] ++ CA[[a2]] ++ [Sub]"


def test_a_wrong_compiler_is_refuted_by_a_smallest_program(cli, write, spec):
    finished = cli("check", write(spec("while", *SWAPPED)), "--json")
    claim = finished.json["claims"][-1]
    assert (finished.status, finished.json["verdict"], claim["verdict"]) == (
        1,
        "refuted",
        "refuted",
    )
    assert claim["counterexample"]["S"].split()[1::2] == [":=", "-"]


def test_an_example_that_holds_is_proved_and_one_that_does_not_is_refuted(spec):
    def verdicts(text):
        return [claim.verdict for claim in semantics.loads(text).check("examples").claims]

    assert verdicts(spec("desk")) == ["proved"]
    assert verdicts(spec("desk", "gives 4", "gives 5")) == ["refuted"]


def test_a_result_against_an_endless_run_refutes_and_says_so(spec):
    text = spec(
        "arith", r"A[[a1 * a2]] = \s. A[[a1]] s * A[[a2]] s", r"A[[a1 * a2]] = \s. A[[a1 * a2]] s"
    )
    claim = semantics.loads(text).check().claims[-1]
    assert (claim.verdict, str(claim.counterexample["a"])) == ("refuted", "0 * 0")
    assert "1,000 times the work" in claim.message


@pytest.mark.parametrize(
    ("old", "new", "refuted"),
    [
        ("G |- e1 : [[int]],  G |- e2 : [[int]]", "G |- e1 : [[int]],  G |- e2 : T", "Progress"),
        ("[[n1 + n2]] ~> n1 + n2", "[[n1 + n2]] ~> [[fn a : int => n1]]", "Preservation"),
    ],
)
def test_a_broken_type_system_is_refuted(spec, old, new, refuted):
    assert semantics.loads(spec("stlc", old, new)).check(refuted).verdict == "refuted"


def test_a_property_that_nothing_meets_is_inconclusive(cli, write, spec):
    path = write(spec("stlc") + "property Never\n  e --> e\n  ---\n  false\n")
    finished = cli("check", path, "--only", "Never", "--time", 0.5, "--json")
    assert (finished.status, finished.json["verdict"]) == (3, "inconclusive")


def test_with_no_premises_every_variable_is_for_all(spec):
    state = '{{"x": 1, "y": 2, "z": 3}}'
    laws = f"property Commutes\n  ---\n  A[[a1 {{0}} a2]] {state} = A[[a2 {{0}} a1]] {state}\n"
    verdicts = [
        semantics.loads(spec("arith") + laws.format(op)).check("Commutes", cases=200).verdict
        for op in "+-"
    ]
    assert verdicts[0] in ("tested", "proved")
    assert verdicts[1] == "refuted"


def test_two_variants_differ_on_a_smallest_text(cli):
    claim = cli("check", "adaptive", "--variant", 0, "--against", 2, "--json").json["claims"][0]
    text, adaptive = claim["counterexample"]["e"], semantics.load("adaptive")
    assert len(text.split()) == 5
    assert adaptive.outcome(text).results != adaptive.variant(2).outcome(text).results


def test_each_variant_is_checked(cli):
    claims = cli("check", "adaptive", "--variant", "all", "--cases", 20, "--json").json["claims"]
    assert {claim["claim"].split(":")[0] for claim in claims} == {f"variant {n}" for n in range(4)}


def test_a_seed_replays_its_cases():
    language = semantics.load("while")
    assert str(language.check(seed=3, cases=100)) == str(language.check(seed=3, cases=100))
