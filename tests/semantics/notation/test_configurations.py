"""Configurations with named parts: what carries over, and what every tool makes of them."""

import json

import pytest

import semantics
from grammars.support.source import from_text
from semantics.logic.refocusing import refocusing
from semantics.runtime import engines, running
from semantics.verify.mutation.operators import mutations
from semantics.verify.proof import prove
from tests.support import ENGINES, LANGUAGES, answers, load, results

COUNTER = (
    "class A { def add(y) { set this.n to this.n + y } } "
    "do let a = new A in set a.n to 1; a.add(2); print a.add(4)"
)
CLASSES = LANGUAGES / "classes.sem"
HEAD = """
language Parts
domains
  Int n i
  Ints ns   = List[Int]
  Thread T  = (pc: Int, reg: Int = 0)
  Pool Ts   = List[Thread]
  State Q   = (k: Int, local depth: Int = 0, log: Ints = [])
  World W   = (main: Thread = (pc: 0), pool: Pool = [], log: Ints = [])
syntax
  Exp e ::= n | e "!" -> Bang
judgment note: Q ==> Q'
  Note: (k: n, depth: i, log: ns) ==> (k: n + 1, depth: 99, log: ns ++ [n + i])
"""


def spec(text):
    return semantics.loads(HEAD + text)


@pytest.fixture(scope="module")
def classes():
    return load("classes")


@pytest.mark.parametrize("variant", [0, "counting"])
@pytest.mark.parametrize("using", ["small", "big"])
def test_the_heap_and_the_output_are_threaded_and_scope_is_lexical(classes, variant, using):
    language = classes.variant(variant)
    assert results(language, COUNTER, using) == ["(7, [7])"]
    shadowing = "do let x = 1 in (let x = 2 in print x); print x"
    assert results(language, shadowing, using) == ["(1, [2, 1])"]
    assert results(language, "do (let x = 1 in x); x", using) == []


@pytest.mark.parametrize("arrow", ["-->!", "==>"])
def test_a_variant_adds_a_part_that_old_rules_carry(classes, arrow):
    goal = f"(k: [[print (1 + 2); 3 + 4]]) {arrow} (sums: ?n, out: ?ns)"
    assert answers(classes.variant("counting"), goal) == ["n = 2, ns = [3]"]


@pytest.mark.parametrize(
    ("rule", "wanted"),
    [
        ("(...) ~> (...)", "(k: 1, depth: 5, log: [])"),
        ("Q ~> (k: 7)", "(k: 7, depth: 5, log: [])"),
        ("Q ~> (...) when Q ==> _,  (...) ==> _", "(k: 3, depth: 5, log: [6, 7])"),
        ("Q ~> (k: 0) when (depth: 10) ==> Q1,  (...) ==> Q2", "(k: 0, depth: 5, log: [11, 7])"),
        ("Q ~> (depth: i) when Q ==> (depth: i)", "(k: 2, depth: 99, log: [6])"),
        ("Q ~> Q1 when Q1 = (k: 4)", "(k: 4, depth: 5, log: [])"),
        ("Q ~> (k: n + 1) when Q = (k: n)", "(k: 2, depth: 5, log: [])"),
        ("Q ~> (k: n + 1) when (k: n) = Q", "(k: 2, depth: 5, log: [])"),
        ("Q ~> (...) when not (k: 3) ==> (k: 0)", "(k: 1, depth: 5, log: [])"),
        ("Q ~> (k: len {n | (k: 3) ==> (k: n)})", "(k: 1, depth: 5, log: [])"),
        ("Q ~> (k: 0) when (k: 3) ==> (k: 0) or (k: 4) ==> (k: 5)", "(k: 0, depth: 5, log: [9])"),
        ("Q ~> (k: 0) when (k: 3) ==> (k: 0) or Q.k = 1", "(k: 0, depth: 5, log: [])"),
        ("Q ~> (k: 0) when each n in [1, 2]: (k: n) ==> _", "(k: 0, depth: 5, log: [6, 7])"),
        ("Q ~> (k: 0) when each n in []: (k: n) ==> _", "(k: 0, depth: 5, log: [])"),
        (
            "Q ~> (k: ns[1]) when each (n, i) in ([1, 2], ns): (k: n) ==> (k: i)",
            "(k: 3, depth: 5, log: [6, 7])",
        ),
        (
            "Q ~> (k: 0) when each n in [1, 2]: each i in [10, 20]: (k: n + i) ==> _",
            "(k: 0, depth: 5, log: [16, 26, 17, 27])",
        ),
        ("Q ~> Q[k := Q.depth][log := [Q.k]]", "(k: 5, depth: 5, log: [1])"),
    ],
)
def test_what_carries_to_the_conclusion(rule, wanted):
    language = spec(f"judgment test: Q ~> Q'\n  Rule: {rule}\n")
    (answer,) = answers(language, f"(k: 1, depth: 5) ~> ?Q,  ?Q = {wanted},  ?s = str ?Q")
    assert answer.endswith(f"s = {wanted}")


def test_equations_thread_what_a_function_gives():
    language = spec("""
function bump : State -> State
  bump (k: n, log: ns) = (k: n + 1, log: ns ++ [n])
function twice : State -> State
  twice (k: 0) = let (k: n) = bump (k: 5) in bump (k: n * 2)
  twice Q      = (k: 0) when Q1 = bump Q,  (k: n) = bump (...)
""")
    assert answers(language, "twice (k: 0) = (log: ?ns)") == ["ns = [5, 12]"]
    assert answers(language, "?ns = (twice (k: 1)).log") == ["ns = [1, 2]"]


def test_a_configuration_inside_another_carries_its_own_parts():
    language = spec("""
judgment turn: W --> W'
  Pool: (pool: Ts) --> (pool: Ts[i := (pc: n - 1)]) when Ts[i] = (pc: n),  n > 0
judgment fork: W |> W'
  Fork: (pool: [(pc: n)]) |> (pool: [(pc: 0), (pc: n)])
judgment jump: W ~> W'
  Jump: (log: [n]) ~> (main: (pc: n))
""")
    start = "(pool: [(pc: 1, reg: 7), (pc: 2, reg: 8)])"
    assert answers(language, f"{start} -->! (pool: [(pc: 0, reg: ?n), (pc: 0, reg: ?i)])") == [
        "i = 8, n = 7"
    ]
    assert answers(language, "(pool: [(pc: 1, reg: 7)]) |> (pool: [(reg: ?n), _])") == ["n = 7"]
    goal = "(main: (pc: 1, reg: 7), log: [4]) ~> (main: (pc: ?i, reg: ?n))"
    assert answers(language, goal) == ["i = 4, n = 7"]


def test_parts_are_read_and_changed_backwards():
    goal = "?Q[k := 1] = (k: 1, depth: 2, log: []),  ?Q.k = 4"
    assert answers(spec(""), goal) == ["Q = {'k': 4, 'depth': 2, 'log': []}"]


@pytest.mark.parametrize(
    ("text", "message", "place"),
    [
        ("function f : Int -> State\n  f n = (log: [n])", "part `k` of this `State`", "(log: [n])"),
        ("function f : Int -> State\n  f n = (k: 1, lag: [])", "no part `lag`", "lag"),
        ("function f : Int -> State\n  f n = (k: 1, k: 2)", "named twice", "k"),
        ("function f : Int -> State\n  f n = (k: true)", "Int is expected", "true"),
        ("function f : Int -> State\n  f n = (k: 1, 2)", "has no name", "2"),
        ("function f : Int -> State\n  f n = State(1, 2, [])", "go by name", "State(1, 2, [])"),
        ("function f\n  f n = (log: [n])", "could be `State` or `World`", "(log: [n])"),
        ("function f\n  f Q = Q.pc", "no part `pc`", "pc"),
        ("function f\n  f Q = Q[pc := 1]", "no part `pc`", "pc"),
        ("function f\n  f n = n.k", "Int has no part", "k"),
        ("function f\n  f Q1 Q2 = (k: 1)", "matches several", "(k: 1)"),
        ("function f\n  f [(pc: 1), (pc: 2)] = (pc: 3)", "matches several", "(pc: 3)"),
        ("domains\n  A = (a: Int, a: Int)", "already has a part", "a"),
        ("domains\n  A = (a: Int, Int)", "a name and a sort", "Int"),
        ("domains\n  A = (a: Int) | Halt", "whole of its domain", "Halt"),
        ("domains\n  A = (a: Int = true)", "Int is expected", "true"),
        ("domains\n  A = (a: List[A] = [(...)])", "needs itself", "a"),
        ("domains\n  A = (..., a: Int)", "no `A` to add to", "A"),
    ],
)
def test_a_mistake_is_reported_where_it_stands(text, message, place):
    with pytest.raises(semantics.InvalidInput) as caught:
        spec(text + "\n")
    (found,) = caught.value.diagnostics
    assert message in found.message
    assert found.span.text == place
    assert found.hint


def test_a_name_says_which_configuration_and_local_is_no_keyword():
    language = spec("domains\n  Flag = (local: Int = 1, local here: Int = 2)\n")
    assert answers(language, "?n = World(log: [3]).log[0] + (here: 4).local") == ["n = 4"]


@pytest.mark.parametrize("engine", ENGINES)
def test_python_gives_and_gets_dicts(engine):
    language = spec("program e given W = (...)\nsemantics same = W\n")
    given = {"W": {"pool": [{"pc": 3}]}}
    world = language.run("1", given=given, engine=engine)
    assert world == {"main": {"pc": 0, "reg": 0}, "pool": [{"pc": 3, "reg": 0}], "log": []}
    assert language.run("1", given={"W": world}, engine=engine) == world
    world["log"] = "text"
    for wrong in (world, {"pool": [{}]}, {"poll": []}):
        with pytest.raises(semantics.InvalidInput, match="part"):
            language.run("1", given={"W": wrong}, engine=engine)


def test_json_has_an_object(cli):
    found = json.loads(cli("query", CLASSES, '?o = (class: "A")', "--json").out)
    assert found["answers"] == [{"o": {"class": "A", "fields": {}}}]


def test_a_derivation_shows_the_parts_that_its_rule_wrote(cli):
    shown = cli("derive", CLASSES, "-e", "do print 1", "-s", "big").out
    assert "(k: [[print 1]]) ==> (out: [1])" in shown
    assert "heap" not in shown


def test_lint_and_mutants_see_only_what_was_written(classes, cli):
    linted = cli("lint", CLASSES)
    assert (linted.status, "warning" in linted.out + linted.err) == (0, False)
    changes = [m for m in mutations(classes._model.language) if m.unit.name == "eval.Let"]
    assert any("`v1` becomes `v2`" in each.change for each in changes)
    for each in changes:
        assert "_" not in each.change
        if " becomes " in each.change:
            assert each.change.split("`")[1] == each.span.text


@pytest.mark.parametrize("engine", ["search", "compiled"])
def test_a_step_inside_a_part_costs_the_same_at_any_depth(classes, engine):
    model = classes._model
    plan = refocusing(model.theory.closure("step", "!").closure)
    assert plan.focusing is not None
    steps = []
    for count in (100, 1000):
        text = "do " + "1 + (" * count + "print 1" + ")" * count
        program = model.parse(from_text("<program>", text).whole)
        found = running.run(model, "small", (program,), engines.new_session(engine, None))
        assert str(found.results[0]) == f"({count + 1}, [1])"
        steps.append(found.steps)
    assert steps[1] < 12 * steps[0]


def test_a_context_may_lead_to_another_sort_than_the_parts_own():
    language = semantics.loads("""
language Sorted
domains
  Int n
  Context E = hole | [[E + e]] | [[n + E]] | [[say E]]
  Core      = (k: Stmt, said: Int = 0)
  State Q   = (core: Core, steps: Int = 0)
syntax
  Exp e  ::= n | e "+" e -> Plus
  Stmt S ::= "say" e -> Say | "done" -> Done
precedence
  left Plus
program S
semantics final = (n, n1) when (core: (k: S)) -->! (core: (said: n), steps: n1)
judgment step: Q --> Q'
  Plus: (core: (k: E[ [[n1 + n2]] ]), steps: n) --> (core: (k: E[n1 + n2]), steps: n + 1)
  Say:  (core: (k: E[ [[say n]] ])) --> (core: (k: E[ [[done]] ], said: n))
""")
    assert refocusing(language._model.theory.closure("step", "!").closure).focusing is not None
    assert results(language, "say 1 + 2 + 3") == ["(6, 2)"]


def test_an_item_of_the_wrong_sort_does_not_enter_a_part():
    language = spec("function put\n  put item Q = State(log: item :: Q.log)\n")
    assert answers(language, "put 1 (k: 0) = State(log: ?ns)") == ["ns = [1]"]
    assert answers(language, "?Q = put true (k: 0)") == []


TICKS = """
language Ticks
domains
  Int n i
  State Q = (k: Exp, count: Int = 0)
syntax
  Exp e ::= n | e "+" e -> Plus | "tick" -> Tick
precedence
  left Plus
program e given i = 0
semantics big = (n, i') when (k: e, count: i) ==> (k: n, count: i')
semantics den = ev e i
function ev : Exp -> Int -> (Int, Int)
  ev [[n]] i = (n, i)
  ev [[tick]] i = (i, i + 1)
  ev [[e1 + e2]] i = (n1 + n2, i2) when (n1, i1) = ev e1 i, (n2, i2) = ev e2 i1
judgment eval: Q ==> Q'
  N: (k: n) ==> (...)
  T: (k: [[tick]], count: i) ==> (k: i, count: i + 1)
  P: (k: [[e1 + e2]]) ==> (k: n1 + n2) when (k: e1) ==> (k: n1), (k: e2) ==> (k: n2)
"""


@pytest.mark.parametrize(
    ("old", "new", "is_equal"),
    [
        ("", "", True),
        ("when (k: e1) ==> (k: n1),", "when (k: e1) ==> Q1, Q1.k = n1,", True),
        ("N: (k: n) ==> (...)", "N: Q ==> Q when Q.k is Int", True),
        ("count: i + 1", "count: i + 2", False),
        (
            "(k: e1) ==> (k: n1), (k: e2) ==> (k: n2)",
            "(k: e2) ==> (k: n2), (k: e1) ==> (k: n1), n1 > n2",
            False,
        ),
        ("(k: e2) ==> (k: n2)", "(k: e2, count: 0) ==> (k: n2)", False),
    ],
)
def test_the_prover_follows_the_term_in_a_part(old, new, is_equal):
    model = semantics.loads(TICKS.replace(old, new))._model
    (proof,) = prove(model, ["big", "den"], 60)
    assert proof.proved is is_equal


def test_a_rule_for_otherwise_sees_the_whole_part():
    language = semantics.loads("""
language Fallback
domains
  Int n
  Context E = hole | [[E + e]] | [[n + E]]
  State Q   = (k: Exp, zeros: Int = 0)
syntax
  Exp e ::= n | "(" e ")" | e "+" e -> Plus | "z" -> Zero
precedence
  left Plus
program e
semantics final = (n, n1) when (k: e) -->! (k: n, zeros: n1)
judgment step: Q --> Q'
  Plus: (k: E[ [[n1 + n2]] ]) --> (k: E[n1 + n2])
  Zero: (k: E[ [[z]] ], zeros: n) --> (k: E[0], zeros: n + 1) when otherwise
""")
    assert results(language, "1 + (z + 2) + z") == ["(3, 2)"]


def test_a_member_of_a_collection_is_a_pattern():
    threads = "(pc: 1, reg: 7), (pc: 2, reg: 8)"
    assert answers(spec(""), f"(pc: ?i) in [{threads}]") == ["i = 1", "i = 2"]
    assert answers(spec(""), f"(pc: ?i) in {{{threads}}}") == ["i = 1", "i = 2"]
