import shlex
import textwrap

import pytest

import semantics

SWAPPED = "CA[[a2]] ++ CA[[a1]] ++ [Sub]", "CA[[a1]] ++ CA[[a2]] ++ [Sub]"


def test_a_wrong_compiler_is_refuted_by_a_smallest_program(cli, write, spec):
    finished = cli("check", write(spec("while", *SWAPPED)), "--json", "--time", 100)
    claim = finished.json["claims"][-1]
    assert (finished.status, finished.json["verdict"], claim["verdict"]) == (
        1,
        "refuted",
        "refuted",
    )
    assert claim["counterexample"]["S"].split()[1:] == [":=", "0", "-", "1"]
    assert claim["counterexample"]["s"] == {}
    (command,) = claim["replay"]
    again = cli(*shlex.split(command)[1:])
    assert again.status == 1
    assert "-1" in again.out


@pytest.mark.usefixtures("slow_clock")
def test_an_example_that_holds_is_proved_and_one_that_does_not_is_refuted(spec):
    def verdicts(text):
        return [claim.verdict for claim in semantics.loads(text).check("examples").claims]

    assert verdicts(spec("desk")) == ["proved"]
    assert verdicts(spec("desk", "gives 4", "gives 5")) == ["refuted"]


def test_a_result_against_an_endless_run_refutes_and_says_so(spec):
    text = spec(
        "arith", r"A[[a1 * a2]] = \s. A[[a1]] s * A[[a2]] s", r"A[[a1 * a2]] = \s. A[[a1 * a2]] s"
    )
    claim = semantics.loads(text).check(time=100).claims[-1]
    assert (claim.verdict, str(claim.counterexample["a"])) == ("refuted", "0 * 0")
    assert "denotational" in claim.message and "never ends" in claim.message


@pytest.mark.parametrize(
    ("old", "new", "refuted"),
    [
        ("G |- e1 : [[int]],  G |- e2 : [[int]]", "G |- e1 : [[int]],  G |- e2 : T", "Progress"),
        ("[[n1 + n2]] ~> n1 + n2", "[[n1 + n2]] ~> [[fn a : int => n1]]", "Preservation"),
    ],
)
def test_a_broken_type_system_is_refuted(spec, old, new, refuted):
    assert semantics.loads(spec("stlc", old, new)).check(refuted, time=100).verdict == "refuted"


def test_a_property_that_nothing_meets_is_inconclusive(cli, write, spec):
    path = write(spec("stlc") + "property Never\n  e --> e\n  ---\n  false\n")
    finished = cli("check", path, "--only", "Never", "--cases", 100, "--time", 100, "--json")
    assert (finished.status, finished.json["verdict"]) == (3, "inconclusive")


def test_with_no_premises_every_variable_is_for_all(spec):
    def law(operator):
        text = f"property Commutes\n  ---\n  n1 {operator} n2 = n2 {operator} n1\n"
        return (
            semantics.loads(spec("arith") + text).check("Commutes", cases=200, time=100).claims[0]
        )

    assert law("+").verdict == "proved"
    assert sorted(law("-").counterexample.values()) == [0, 1]


def test_two_variants_differ_on_a_smallest_text(cli):
    (claim,) = cli("check", "adaptive", "--against", 2, "--json", "--time", 100).json["claims"]
    text, adaptive = claim["counterexample"]["e"], semantics.load("adaptive")
    assert len(text.split()) == 5
    assert adaptive.outcome(text).results != adaptive.variant(2).outcome(text).results


@pytest.mark.usefixtures("slow_clock")
def test_each_variant_is_checked(cli):
    claims = cli("check", "adaptive", "--variant", "all", "--cases", 20, "--json").json["claims"]
    assert {claim["claim"].split(":")[0] for claim in claims} == {f"variant {n}" for n in range(4)}


def test_a_seed_replays_its_cases():
    language = semantics.load("threads")
    assert str(language.check(seed=3, cases=100, time=100)) == str(
        language.check(seed=3, cases=100, time=100)
    )


COUNTING = """
language Counting
domains
  Int n
syntax
  Exp e ::= n | "(" e ")" | e "+" e -> Plus
precedence
  left Plus
program e
semantics direct = value e
semantics other  = second e
function value
  value n           = n
  value [[e1 + e2]] = value e1 + value e2
function second
"""


def agreement(equations, **options):
    return semantics.loads(COUNTING + equations).check(time=100, **options).claims[-1]


def test_a_side_that_is_only_slow_is_not_refuted():
    equations = """
  second e = count (value e * value e * value e) (value e)
function count
  count n1 n2 = if n1 <= 0 then n2 else count (n1 - 1) n2
"""
    assert agreement(equations, cases=300).verdict in ("tested", "proved")


@pytest.mark.parametrize(
    ("condition", "smallest"),
    [("value e == 987654", "987654"), ("value e > 2147483647", "2147483648")],
)
def test_constants_and_boundaries_are_reached(condition, smallest):
    claim = agreement(f"  second e = if {condition} then 0 else value e\n")
    assert (claim.verdict, str(claim.counterexample["e"])) == ("refuted", smallest)


def test_a_given_is_generated_with_negative_numbers(spec):
    text = spec("arith", "s |- x => s[x]", "s |- x => (if s[x] < 0 then 0 else s[x])")
    found = semantics.loads(text).check(time=100).claims[-1].counterexample
    assert found["s"] == {found["a"]: -1}


@pytest.mark.usefixtures("slow_clock")
def test_a_given_that_is_a_function_comes_from_an_example(cli, write):
    text = COUNTING.replace("program e", "program e given f").replace(
        "Int n", "Int n\n  Fn f = Int -> Int"
    )
    text = text.replace("= second e", "= f (second e)") + "  second e = value e\n"
    claim = cli("check", write(text), "--json", "--cases", 50).json["claims"][-1]
    assert (claim["verdict"], "no value can be made for" in claim["message"]) == (
        "inconclusive",
        True,
    )
    text += 'example "0" given f = \\n. n * n gives 0\n'
    claim = cli("check", write(text), "--json", "--time", 100).json["claims"][-1]
    assert claim["counterexample"]["e"] == 2


@pytest.mark.usefixtures("unproved")
def test_tested_says_what_was_tried_and_what_was_never_reached(cli, write, spec):
    path = write(spec("stlc") + "judgment contract\n  Dead: n ~> n when n < n\n")
    arguments = "check", path, "--only", "Preservation", "--cases", 800, "--time", 100
    (claim,) = cli(*arguments, "--json").json["claims"]
    assert (claim["verdict"], claim["unreached"]) == ("tested", ["contract.Dead"])
    assert claim["cases"] > 100
    assert claim["exhaustive_size"] >= 3


def test_what_is_proved_of_some_semantics_is_a_claim_of_its_own(cli, write, spec):
    rare = "(if n1 == 98765432109876543210 then 0 else n1 * n2) :: k"
    path = write(spec("while", "n1 * n2 :: k", rare))
    claims = cli("check", path, "--cases", 60, "--time", 200, "--json").json["claims"]
    assert [(c["claim"], c["verdict"]) for c in claims[1:]] == [
        ("natural = structural = denotational", "proved"),
        ("natural = structural = denotational = machine", "tested"),
    ]
    assert claims[-1]["open"]


@pytest.mark.usefixtures("slow_clock")
def test_a_text_that_only_the_other_variant_reads_is_found(cli, write):
    text = (
        COUNTING
        + """  second e = value e
variant more
  syntax
    Exp e ::= ... | "zero" -> Zero
  function value
    value [[zero]] = 0
"""
    )
    (claim,) = cli("check", write(text), "--against", "more", "--cases", 100, "--json").json[
        "claims"
    ]
    assert claim["counterexample"] == {"e": "zero"}


@pytest.mark.parametrize(
    "flags",
    [
        ["--jobs", 0],
        ["--jobs", 2, "--scheduler", "tcp://127.0.0.1:1"],
        ["--mutants", "--against", 1],
        ["--against", 0],
        ["--only", "natrual"],
    ],
)
@pytest.mark.usefixtures("slow_clock")
def test_flags_that_make_no_sense_are_refused(cli, flags):
    finished = cli("check", "adaptive", *flags)
    assert (finished.status, "hint: " in finished.err) == (2, True)


def test_a_loop_rule_without_its_test_is_refuted(spec):
    language = semantics.loads(spec("while", "B[[b]] s,  (S, s) -> s1,", "(S, s) -> s1,"))
    claims = language.check(["natural", "structural"], time=100).claims
    assert claims[-1].verdict == "refuted"
    assert str(claims[-1].counterexample["S"]).startswith("while false do")


SUBTYPING = """
language Subtyping
syntax
  Type T S U ::= "(" T ")" | "Top" -> Top | "Nat" -> Nat | T "->" T -> Arrow
precedence
  right Arrow
judgment sub: S <: T
  Top: S <: [[Top]]
  Nat: [[Nat]] <: [[Nat]]
  Arrow: [[S1 -> S2]] <: [[T1 -> T2]] when T1 <: S1, S2 <: T2
property Transitive
  S <: U, U <: T
  ---
  S <: T
variant odd
  judgment sub
    Odd: [[Top -> Nat]] <: [[Nat]]
"""


def test_the_outputs_of_a_premise_with_endless_answers_are_generated():
    language = semantics.loads(SUBTYPING)
    (sound,) = language.check(cases=300, time=60).claims
    assert (sound.verdict, sound.cases > 50) == ("tested", True)
    (odd,) = language.variant("odd").check(time=60).claims
    assert (odd.verdict, str(odd.counterexample["T"])) == ("refuted", "Nat")


def test_the_argument_of_a_function_in_a_unification_is_generated():
    text = "language C extends stlc\nproperty P\n  free e = []\n  ---\n  e is Value"
    (claim,) = semantics.loads(text).check("P", time=60).claims
    assert claim.verdict == "refuted"
    assert "_" not in str(claim.counterexample["e"])


def test_two_variants_are_given_the_same_map(cli, write):
    path = write("language W extends while\nvariant same\n  view unused = 1\n")
    found = cli("check", path, "--against", "same", "--cases", 50, "--time", 60, "--json")
    assert found.json["verdict"] == "tested"


def test_an_optional_phrase_is_generated_once_at_most(request):
    text = """language Optional
domains
  Int n
  Exps es = List[Exp]
syntax
  Exp e ::= n | "<" e? ">" -> Maybe
program e
function count
  count n = 0
  count (Maybe(es)) = len es
property AtMostOne
  ---
  count e <= 1
"""
    assert semantics.loads(text).check(cases=500, time=60).verdict == "tested"
    request.getfixturevalue("step_clock")
    assert semantics.loads(text).query("count ?e = 2", 1, time=1) == []


def test_two_variants_of_an_automaton_are_compared_on_texts(cli, write):
    block = 'automaton m\n  states s\n  start s\n  final s\n  (s, "a") -> s\n'
    wider = textwrap.indent(block + '  (s, "b") -> s\n', "  ")
    path = write(f"language Texts\nsemantics a = m\n{block}variant wider\n{wider}")
    options = "--against", "wider", "--cases", 100, "--time", 60, "--json"
    (claim,) = cli("check", path, *options).json["claims"]
    assert list(claim["counterexample"].values()) == ["b"]
