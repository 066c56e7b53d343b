"""Calls that come back to themselves through `not`, a guard or a comprehension."""

import pytest

import semantics
from grammars.support.budget import OutOfBudget
from semantics.runtime import engines
from tests.support import ENGINES, holds

GAME = """
language Game
domains
  Int n m
judgment move: n to m
  There: 1 to 2
  Back:  2 to 1
  Loop:  3 to 3
  Out:   3 to 4
judgment win: n wins
  Win: n wins when n to m,  {}
function beaten
  beaten n = false when n wins
  beaten n = true
"""


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("premise", "owner"),
    [
        ("not m wins", "rule Win"),
        ("{0 | m wins} == {}", "rule Win"),
        ("beaten m", "equation beaten"),
    ],
)
def test_a_cycle_is_undecided_and_names_its_rule(engine, premise, owner):
    found = semantics.loads(GAME.replace("{}", premise)).query("1 wins", None, engine=engine)
    assert not found and not found.complete
    assert "depends on its own answer" in found.message and owner in found.message


def test_a_cycle_hides_no_answer_of_another_branch():
    assert holds(semantics.loads(GAME.replace("{}", "not m wins")), "3 wins")


def warnings(spec):
    return [d.message for d in semantics.loads(spec).lint() if "depends on itself" in d.message]


def test_lint_warns_unless_the_call_makes_progress():
    assert "in rule `Win`, `win` depends on itself through `not`" in warnings(
        GAME.replace("{}", "not m wins")
    )
    even = "language Even\ndomains\n  Int n\njudgment even: n even\n  Zero: 0 even\n"
    assert not warnings(f"{even}  Next: n even when n > 0, not n - 1 even")
    assert not warnings(GAME.replace("{}", "n > 0, beaten (n - 1)"))


@pytest.mark.parametrize("engine", ["search", "compiled"])
def test_nested_searches_count_steps(engine):
    language = semantics.loads(
        "language Up\ndomains\n  Int n\njudgment ok: n ok\n  Up: n ok when not n + 1 ok"
    )
    relation = language._model.theory.relations["ok"]
    session = engines.new_session(engine, None, 500)
    with pytest.raises(OutOfBudget, match="500 steps"), session.active():
        session.solve(relation, [2])
