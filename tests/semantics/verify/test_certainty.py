"""`refuted` needs certainty: a side that ended or was shown to loop, and a second engine."""

import shlex

import pytest

import semantics
from semantics.logic.compiled.accelerator import CompiledEngine

HEAD = """
language Sides
domains
  Int n m
syntax
  Exp e ::= n
program e
function spin
  spin n = spin n
function climb
  climb n = climb (n + 1)
"""
TWO = HEAD + "semantics plain = e\nsemantics other = f e\nfunction f\n"
LOOPS = {
    "a function": "  f n = if n == 2 then spin n else n",
    "two functions": "  f n = if n == 2 then 1 + g n else n\nfunction g\n  g n = f n",
    "a long cycle": "  f n = if n == 2 then g 0 else n\nfunction g\n  g n = g ((n + 1) % 5000)",
    "fix": r"  f n = fix (\again. \m. if m == 2 then again m else m) n",
    "a guard": "  f n = 0 when n == 2, spin n == 0\n  f n = n",
    "a not": "  f n = n when not n bad\njudgment bad: n bad\n  Bad: 2 bad when spin 0 == 0",
    "a not of itself": "  f n = n when n ok\njudgment ok: n ok\n"
    "  Two: 2 ok when not 2 ok\n  Rest: n ok when n != 2",
}
CLIMBS = "  f n = if n == 2 then climb n else n\n"


@pytest.mark.parametrize("name", LOOPS)
def test_a_side_that_is_shown_to_loop_is_refuted(name):
    (claim,) = semantics.loads(TWO + LOOPS[name]).check(cases=8, time=100).claims
    assert (claim.verdict, claim.counterexample) == ("refuted", {"e": 2})


@pytest.mark.usefixtures("step_clock")
def test_a_side_that_has_not_ended_is_a_suspect(cli, write):
    finished = cli("check", write(TWO + CLIMBS), "--cases", 8, "--time", 6, "--json")
    (claim,) = finished.json["claims"]
    assert (finished.status, claim["verdict"]) == (3, "inconclusive")
    assert (claim["suspect"], claim["counterexample"], claim["fault"]) == ({"e": 2}, None, False)
    assert claim["sides"]["other"]["status"] == "undecided"


def test_a_suspect_hides_no_counterexample():
    text = TWO + "  f n = if n == 0 then climb n else if n == 987 then 0 else n"
    (claim,) = semantics.loads(text).check(time=100).claims
    assert (claim.verdict, claim.counterexample) == ("refuted", {"e": 987})


def test_a_slow_side_that_ends_with_another_result_is_refuted():
    text = TWO + "  f n = if n == 2 then g 300000 else n\nfunction g\n  g 0 = 0\n  g n = g (n - 1)"
    (claim,) = semantics.loads(text).check(cases=8, time=100).claims
    assert (claim.verdict, claim.counterexample) == ("refuted", {"e": 2})


@pytest.mark.usefixtures("step_clock")
def test_a_loop_in_one_rule_hides_no_result_of_another():
    rules = """semantics plain = e
semantics other = m when e => m
judgment value: n => m
  Spin: n => spin n
  Slow: n => m when (2000, n) -->! (0, m)
judgment tick: (n, m) --> (n', m')
  Tick: (n, m) --> (n - 1, m) when n > 0
"""
    assert semantics.loads(HEAD + rules).check(cases=2, time=4).verdict != "refuted"


def test_calls_that_differ_in_a_bound_name_are_no_loop():
    text = HEAD.replace("  Int n m", "  Int n m\n  Id x").replace(
        "program e", '  Term u ::= x | "fn" x "=>" u -> Lambda binds x in u\nprogram e'
    )
    text += """semantics plain = 0
semantics other = f [[fn a => a]]
function f
  f [[fn x => u]] = if x == "a" then f [[fn b => b]] else g 30000
function g
  g n = if n == 0 then 0 else g (n - 1)
example "0" gives 0
"""
    assert semantics.loads(text).check("examples", time=100).verdict == "proved"


@pytest.mark.parametrize(
    ("call", "verdict", "seconds"), [("spin", "refuted", 100), ("climb", "inconclusive", 3)]
)
@pytest.mark.usefixtures("step_clock")
def test_examples_and_properties_are_judged_alike(call, verdict, seconds):
    text = f"""{HEAD}semantics only = f e
function f
  f n = if n == 2 then {call} n else n
example "2" gives 2
property Same
  ---
  f n = n
"""
    language = semantics.loads(text)
    for only in ("examples", "Same"):
        (claim,) = language.check(only, cases=8, time=seconds).claims
        assert claim.verdict == verdict
        assert list((claim.counterexample or claim.suspect).values()) == [2]


def test_a_variant_that_loops_differs(cli, write):
    path = write(TWO + "  f n = n\nvariant odd\n  function f\n    f 2 = spin 2\n")
    options = "--against", "odd", "--only", "other", "--cases", 8, "--time", 100, "--json"
    assert cli("check", path, *options).json["claims"][0]["counterexample"] == {"e": 2}


@pytest.mark.parametrize(("equation", "agree"), [(LOOPS["a function"], False), (CLIMBS, None)])
@pytest.mark.usefixtures("step_clock")
def test_run_all_tells_a_loop_from_a_long_run(cli, write, equation, agree):
    finished = cli("run", write(TWO + equation), "-e", 2, "--all", "--time", 4, "--json")
    assert finished.json["agree"] is agree


@pytest.mark.usefixtures("slow_clock")
def test_engines_that_disagree_are_a_fault_of_the_workbench(cli, write, monkeypatch):
    right = CompiledEngine.answers

    def wrong(self, session, relation, *more):
        found = right(self, session, relation, *more)
        return [(7,)] if found == [(2,)] and relation.name == "other" else found

    monkeypatch.setattr(CompiledEngine, "answers", wrong)
    path = write(TWO + '  f n = n\nexample "2" gives 2\n')
    finished = cli("check", path, "--cases", 8, "--time", 100, "--json")
    assert finished.status == 3
    for claim in finished.json["claims"]:
        assert (claim["verdict"], claim["fault"]) == ("inconclusive", True)
        assert "fault of the workbench" in claim["message"]
    first, second = (cli(*shlex.split(command)[1:]) for command in claim["replay"])
    assert (first.status, "fault of the workbench" in first.out) == (3, True)
    assert second.status == 0


def test_an_endless_mutant_is_only_suspect(cli, write):
    text = HEAD.partition("function")[0] + (
        "semantics plain = 0\nsemantics other = f (e % 3)\n"
        "function f\n  f 0 = 0\n  f n = f (n - 1)\n"
    )
    mutants = cli("check", write(text), "--mutants", "--cases", 10, "--time", 200, "--json")
    fates = {m["change"].split(" in ")[0]: m["fate"] for m in mutants.json["mutants"]}
    assert fates["`n - 1` becomes `n + 1`"] == "suspect"
    assert "refuted" in fates.values()


CLOCK = """
language Clock

domains
  Int n m

syntax
  Wait w ::= n "seconds" -> Seconds
           | n "weeks"   -> Weeks

program w

semantics direct  = length w
semantics ticking = m when (length w, 0) -->! (0, m)

function length
  length [[n seconds]] = n
  length [[n weeks]]   = n * 604800

judgment tick: (n, m) --> (n', m')
  Tick: (n, m) --> (n - 1, m + 1) when n > 0
"""

KNOWN_OUTPUT = """
# `m ~> Done` matches no conclusion, so `spin` is never needed.
language KnownOutput

domains
  Int n m
  Out o = Done | More(Int)

syntax
  Exp e ::= n

program e

semantics rules = m when e + 300 => m, not m ~> Done
semantics plain = e + 300

function spin
  spin n = spin (n + 1)

judgment next: n ~> o
  More: n ~> More(spin n)

judgment count: n => m
  Zero: 0 => 0
  Next: n => m + 1 when n > 0, n - 1 => m
"""

ANY_TYPE = """
language AnyType

domains
  Int n
  Type T   = Num | ListOf(Type)
  Result R = Type

syntax
  Term e ::= n | "abort" -> Abort

program e

semantics first  = T when e : T
semantics second = R when e => R

judgment typing: e : T
  Number: n : Num
  Abort:  [[abort]] : T

judgment inference: e => R
  Number: n => Num
  Abort:  [[abort]] => R
"""


def test_a_side_that_takes_a_week_of_steps_is_not_blamed():
    assert semantics.loads(CLOCK).check(cases=10, time=200).verdict == "tested"


@pytest.mark.usefixtures("step_clock")
def test_a_known_output_refutes_nothing():
    assert semantics.loads(KNOWN_OUTPUT).check(cases=3, time=5).verdict != "refuted"


@pytest.mark.parametrize(
    ("rules", "verdict"),
    [
        ("Abort: [[abort]] => R", "tested"),
        ("A: [[abort]] => Num\n  B: [[abort]] => ListOf(R)", "tested"),
        ("A: [[abort]] => Num\n  B: [[abort]] => R", "tested"),
        ("A: [[abort]] => ListOf(R)", "refuted"),
        ("A: [[abort]] => Num\n  B: [[abort]] => ListOf(ListOf(R))", "refuted"),
    ],
)
@pytest.mark.usefixtures("unproved")
def test_open_results_are_compared_as_sets(rules, verdict):
    text = ANY_TYPE.replace("Abort:  [[abort]] => R", rules)
    assert semantics.loads(text).check(cases=10, time=100).verdict == verdict


@pytest.mark.parametrize(
    ("left", "right", "agree"),
    [
        (r"(1, \n. n)", r"(2, \n. n)", False),
        (r"(1, \n. n)", r"(1, \n. n + 0)", None),
        (r"[\n. n]", "[1]", None),
        (r"[\n. n]", "[]", False),
        ("(n, n) when n any", "(n, m) when n any, m any", False),
        ("(n, m) when n any, m any", "(m, n) when n any, m any", True),
        ("n when n any", "0", False),
    ],
)
@pytest.mark.usefixtures("slow_clock")
def test_a_difference_counts_only_where_it_is_certain(cli, write, left, right, agree):
    text = f"{HEAD}semantics a = {left}\nsemantics b = {right}\njudgment any: n any\n  Any: n any\n"
    assert cli("run", write(text), "-e", 0, "--all", "--json").json["agree"] is agree
