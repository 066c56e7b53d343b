import kanren
import pytest
from kanren.constraints import neq

import semantics

USES_PYTHON = """
language Mixed
domains
  Int n m
judgment pick: n picks m
  Pick: n picks double m1 when among(m1, [1, 2, 3]), m1 != n
function halved
  halved n = half n
  halved n = 0
"""


@pytest.fixture(scope="module")
def language():
    return semantics.load("while")


@pytest.mark.parametrize("engine", [None, "kanren"])
def test_a_judgment_is_a_goal(language, engine):
    q, execute = kanren.var(), language.relation("exec", engine=engine)
    assert kanren.run(0, q, execute(language.parse("x := 2"), {}, q)) == ({"x": 2},)


def test_it_mixes_with_kanrens_own(language):
    n, state, result = kanren.vars(3)
    square, execute = language.parse("y := x * x"), language.relation("exec")
    goals = kanren.membero(n, [1, 2, 3]), execute(square, {"x": n}, {"x": n, "y": result})
    assert sorted(kanren.run(0, result, *goals, neq(result, 4))) == [1, 9]
    either = kanren.conde([kanren.eq(state, {"x": 5})], [execute(square, {"x": 2}, state)])
    assert kanren.run(0, state, either) == ({"x": 5}, {"x": 2, "y": 4})


def test_a_function_runs_backwards(language):
    q, evaluate = kanren.var(), language.relation("A")
    assert kanren.run(1, q, evaluate(language.parse("x + 1", "Aexp"), {"x": q}, 5)) == (4,)
    for term in kanren.run(4, q, evaluate(q, {"y": 3}, 7)):
        assert language.run(f"x := {term}", given={"s": {"y": 3}})["x"] == 7


def test_true_is_not_one(language):
    q, test = kanren.var(), language.relation("B")
    assert kanren.run(0, q, test(language.parse("true", "Bexp"), {}, q)) == (True,)
    assert kanren.run(0, q, test(language.parse("true", "Bexp"), {}, 1)) == ()


def test_semantics_closures_and_attributes_are_goals(language):
    q, last = kanren.vars(2)
    program = language.parse("x := 1; y := x")
    assert kanren.run(0, q, language.relation("machine")(program, {}, q)) == ({"x": 1, "y": 1},)
    assert len(kanren.run(0, q, language.relation("step*")(program, {}, q, last))) == 4
    arith = semantics.load("arith")
    assert kanren.run(0, q, arith.relation("value")(arith.parse("x * 2"), {"x": 4}, q)) == (8,)


def test_an_open_answer_can_be_refined_by_a_later_goal():
    miniml, q = semantics.load("miniml"), kanren.var()
    identity = miniml.relation("typing")({}, miniml.parse("fn x => x"), q)
    for text, count in (("int -> int", 1), ("int -> bool", 0)):
        assert len(kanren.run(0, q, identity, kanren.eq(q, miniml.parse(text, "Type")))) == count


def test_an_open_answer_keeps_its_sort():
    q, stlc = kanren.var(), semantics.load("stlc")
    any_number = stlc.relation("typing")({}, q, stlc.parse("int", "Type"))
    assert kanren.run(1, q, any_number, kanren.membero(q, [(), 5])) == (5,)


@pytest.mark.parametrize("engine", [None, "kanren"])
def test_a_users_goal_and_function_are_premises(engine):
    functions = {"double": lambda n: 2 * n, "half": lambda n: None if n % 2 else n // 2}
    mixed = semantics.loads(USES_PYTHON, functions=functions, goals={"among": kanren.membero})
    answers = mixed.query("2 picks ?m", engine=engine)
    assert (sorted(answer["m"] for answer in answers), answers.complete) == ([2, 6], True)
    assert mixed.query("?n = halved 8", engine=engine) == [{"n": 4}]
    assert mixed.query("?n = halved 7", engine=engine) == []


def test_wrong_uses_are_named(language):
    with pytest.raises(semantics.InvalidInput, match="did you mean `exec`"):
        language.relation("exce")
    with pytest.raises(TypeError, match="takes 3 arguments"):
        language.relation("exec")(1)
    with pytest.raises(semantics.InvalidInput, match="float"):
        language.run("skip", given={"s": {"x": 1.5}})
