"""Compiled and specialized code gives exactly the answers and failures of search."""

import runpy
from random import Random

import pytest

import semantics
from semantics.logic.compiled.engine import compiled
from semantics.logic.compiled.modes import Unmoded, forwards
from semantics.verify.lint import uncompiled

FAST = ["compiled", "specialized", None]
# Not While: values of two kinds, division, judgments for expressions, loops with exits, calls.
OTHER = r"""
language Other
domains
  Int n
  Id x
  Bool t
  Value v = Int | Bool
  Store s = Map[Id, Value]
  Signal g = Go | Leave
syntax
  Exp e ::= n | x | "(" e ")" | e "+" e -> Plus | e "-" e -> Minus | e "*" e -> Times
          | e "/" e -> Over | e "<=" e -> AtMost | e "=" e -> Same | "fib" "(" e ")" -> Fib
  Stm S ::= "(" S ")" | "skip" -> Skip | x ":=" e -> Assign | S ";" S -> Seq | "leave" -> Break
          | "if" e "then" S "else" S -> If | "while" e "do" S -> Loop
precedence
  left Times Over > left Plus Minus > nonassoc AtMost Same
  If Loop > right Seq
program S given s = {}
semantics natural = (g, s') when (S, s) -> (g, s')
semantics continued = C[[S]] (\s. (Go, s)) (\s. (Leave, s)) s
function fib
  fib n = n when n < 2
  fib n = fib (n - 1) + fib (n - 2) when n < 8
function value
  value e s = v when s |- e => v
function C
  C[[skip]] next out s = next s
  C[[leave]] next out s = out s
  C[[x := e]] next out s = next s[x := value e s]
  C[[S1; S2]] next out s = C[[S1]] (C[[S2]] next out) out s
  C[[if e then S1 else S2]] next out s =
    if value e s then C[[S1]] next out s else C[[S2]] next out s
  C[[while e do S]] next out s =
    if value e s then C[[S]] (C[[while e do S]] next out) next s else next s
judgment evaluate: s |- e => v
  Number: s |- n => n
  Name: s |- x => s[x]
  Plus: s |- [[e1 + e2]] => n1 + n2 when s |- e1 => n1, s |- e2 => n2
  Minus: s |- [[e1 - e2]] => n1 - n2 when s |- e1 => n1, s |- e2 => n2
  Times: s |- [[e1 * e2]] => n1 * n2 % 1000 when s |- e1 => n1, s |- e2 => n2
  Over: s |- [[e1 / e2]] => n1 / n2 when s |- e1 => n1, s |- e2 => n2, n2 != 0
  Zero: s |- [[e1 / e2]] => error "by zero" when s |- e1 => n1, s |- e2 => 0
  AtMost: s |- [[e1 <= e2]] => (n1 <= n2) when s |- e1 => n1, s |- e2 => n2
  Same: s |- [[e1 = e2]] => v1 == v2 when s |- e1 => v1, s |- e2 => v2
  Fib: s |- [[fib(e)]] => fib n when s |- e => n
judgment exec: (S, s) -> (g, s')
  Skip: ([[skip]], s) -> (Go, s)
  Leave: ([[leave]], s) -> (Leave, s)
  Assign: ([[x := e]], s) -> (Go, s[x := v]) when s |- e => v
  Seq: ([[S1; S2]], s) -> (g, s2) when (S1, s) -> (Go, s1), (S2, s1) -> (g, s2)
  Cut: ([[S1; S2]], s) -> (Leave, s1) when (S1, s) -> (Leave, s1)
  Then: ([[if e then S1 else S2]], s) -> (g, s1) when s |- e => true, (S1, s) -> (g, s1)
  Else: ([[if e then S1 else S2]], s) -> (g, s1) when s |- e => false, (S2, s) -> (g, s1)
  Stop: ([[while e do S]], s) -> (Go, s) when s |- e => false
  Out: ([[while e do S]], s) -> (Go, s1) when s |- e => true, (S, s) -> (Leave, s1)
  Again: ([[while e do S]], s) -> (g, s2)
    when s |- e => true, (S, s) -> (Go, s1), ([[while e do S]], s1) -> (g, s2)
"""


def program(random, is_other, depth=3):
    """One that ends, with nested loops, and variables that only some paths assign."""

    def number(size=2):
        if size and random.random() < 0.6:
            operator = random.choice("++--*/" if is_other else "++-")
            return f"({number(size - 1)} {operator} {number(size - 1)})"
        return random.choice(
            [*"aabbbi0123", *["c"] * (random.random() < 0.2), *["fib(b)"] * is_other]
        )

    def test():
        simple = f"{number(1)} {random.choice(['<=', '='])} {number(1)}"
        return simple if is_other or random.random() < 0.6 else f"not {simple} and {test()}"

    choice, inner = random.random(), lambda: program(random, is_other, depth - 1)
    if not depth or choice < 0.15:
        if is_other and random.random() < 0.25:
            return random.choice(["leave", f"d := {test()}", "d := 1"])
        return f"{random.choice('abc')} := {number()}"
    if choice < 0.45:
        return f"({inner()}; {inner()})"
    if choice < 0.7:
        return f"(if {test()} then {inner()} else {inner()})"
    counter = "ijk"[depth - 1]
    body = f"({counter} := {counter} + 1; {inner()})"
    return f"({counter} := 0; while {counter} <= {random.randint(0, 3)} do {body})"


def summary(outcome):
    return outcome.status, repr(outcome.results), outcome.message


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("is_other", [False, True])
def test_programs_with_loops(cli, write, is_other, seed):
    random = Random(seed)
    name = write(OTHER) if is_other else "while"
    language, text = (
        semantics.load(name),
        f"{program(random, is_other)}; {program(random, is_other)}",
    )
    for using in language.semantics:
        path = write("", "module.py")
        assert cli("compile", name, "-e", text, "-s", using, "-o", path).status == 0
        run = runpy.run_path(path)["run"] if seed % 3 == 0 else None
        for state in ({"a": 2, "b": -1, "i": 5}, {"a": 0, "b": 3, "c": 1, "i": 0}):
            wanted = language.outcome(text, using, {"s": state}, engine="search")
            for engine in FAST:
                found = language.outcome(text, using, {"s": state}, engine=engine)
                assert summary(found) == summary(wanted), (text, using, engine)
            if run and wanted.results:
                assert repr([run(state)]) == repr(wanted.results), (text, using)


@pytest.mark.parametrize("using", ["natural", "structural", "denotational", "machine"])
def test_a_compiled_module_is_a_plain_loop(cli, write, using):
    text = "s := 0; while 1 <= n do (s := s + n; n := n - 1)"
    cli(
        "compile",
        "while",
        "-e",
        text,
        "-s",
        using,
        "--given",
        's={"n": 4}',
        "-o",
        path := write("", "sum.py"),
    )
    code = path.read_text().partition("def run")[0]
    assert code.count("while True") == 1
    assert "Node" not in code
    assert ".con" not in code
    run = runpy.run_path(path)["run"]
    assert (run(), run(s={"n": 10**5, "z": 1})) == (
        {"n": 0, "s": 10},
        {"n": 0, "s": 5000050000, "z": 1},
    )
    with pytest.raises(semantics.Stuck, match='no key "n"'):
        run({})


def test_a_module_from_another_release_still_runs(cli, write):
    text = cli("compile", "while", "-e", "x := 6 * 7").out.replace("digest='", "digest='other")
    assert runpy.run_path(write(text.replace("42", "0"), "old.py"))["run"]() == {"x": 42}


def test_specializing_ends_on_a_program_that_does_not(cli):
    for language, text in [("lambda", "(fix f x => f (x + 1)) 0"), ("while", "while true do skip")]:
        for using in semantics.load(language).semantics:
            assert cli("compile", language, "-e", text, "-s", using).status == 0


@pytest.mark.parametrize("engine", ["search", *FAST])
def test_a_loop_that_comes_round_again_has_no_result(engine):
    for using in ("natural", "structural"):
        outcome = semantics.load("while").outcome(
            "x := 1; while true do x := 0 - x", using, engine=engine
        )
        assert outcome.status == "stuck"


def test_rules_that_exclude_each_other_are_tested_once():
    code = compiled(forwards(semantics.load("while")._model.theory.relations["exec"]))
    assert not code.has_rivals
    assert not isinstance(
        compiled(forwards(semantics.load("stlc")._model.theory.relations["step"])), Unmoded
    )


def test_what_cannot_be_compiled_is_named_with_the_reason():
    (finding,) = uncompiled.uncompiled(semantics.load("repmin")._model)
    assert "rule [[n]] (line 29) needs `t.global` before any goal computes it" in finding.message
    for name in ("while", "miniml", "featherweight"):
        assert not list(uncompiled.uncompiled(semantics.load(name)._model))


def test_the_profile_counts_each_rule(cli):
    text = "n := 5; while 1 <= n do n := n - 1"
    profile = cli("run", "while", "-e", text, "--profile", "--json").json["profile"]
    calls = {entry["rule"]: entry["calls"] for entry in profile}
    assert (calls["exec Assign"], calls["A[[a1 - a2]] s"]) == (6, 5)
    compared = cli("run", "while", "-e", "if 1 = 1 then skip else skip", "--profile", "--json")
    assert "B[[a1 = a2]] s" in [entry["rule"] for entry in compared.json["profile"]]


CORNERS = r"""
language Corners extends stlc
judgment next: n leads n'
  Next: n leads (\y. y + 1) n
view applied = (\a. a + 1) e
view ruled = n when e leads n
view summed = backwards (upto e)
function upto
  upto n = if n == 0 then [] else upto (n - 1) ++ [n]
function backwards
  backwards [] = 0
  backwards (items ++ [n]) = n + backwards items
view bodies = bodies_of e
function bodies_of
  bodies_of [[(fn x : T => e1) (fn x : T => e2)]] = e1 == e2
"""


@pytest.mark.parametrize("engine", ["search", *FAST])
@pytest.mark.parametrize(
    ("view", "text", "result"),
    [
        ("applied", "1", 2),
        ("ruled", "1", 2),
        ("summed", "3000", 4501500),
        ("bodies", "(fn a : int => a) (fn b : int => b)", True),
        ("bodies", "(fn a : int => a) (fn b : int => 1)", False),
    ],
)
def test_lambdas_in_rules_and_patterns_that_need_search(engine, view, text, result):
    assert semantics.loads(CORNERS).run(text, view, engine=engine) == result


def test_a_compiled_module_that_is_stuck_says_why(cli, write):
    cli("compile", "while", "-e", "x := y", "-o", path := write("", "module.py"))
    with pytest.raises(SystemExit, match=r'stuck: .*no key "y"'):
        runpy.run_path(path, run_name="__main__")


BRANCHES = r"""
language Branches extends stlc
judgment finds: n finds n'
  Five: n finds 5 when has {1} n1
  Two: n finds 2 when has {0, 2} n1, (n1 == 7, n2 = 1) or n2 = (\y. y) 1
view found = {n | e finds n}
"""


@pytest.mark.parametrize("engine", ["search", *FAST])
def test_a_lambda_in_a_branch_of_a_rule_that_is_left_to_search(engine):
    assert semantics.loads(BRANCHES).run("1", "found", engine=engine) == {2, 5}
