"""Runs on symbols."""

from itertools import product

import pytest
import sympy

import semantics
from grammars.support.source import InvalidInput

pytestmark = pytest.mark.usefixtures("slow_clock")

GIVEN = ("--given", 's={"x": ?x, "y": ?y}')
BRANCHES = "if x <= y then z := x * (x + 1) else if x = 3 then z := w else z := x * y"
APPLY = """
language Applied extends Stlc
domains
  Bool t
program e given n = 0, t = true
semantics reduction = v when [[e n]] -->! v
semantics natural = if t then v else 100 / n when [[e n]] ==> v
"""


def test_a_result_is_an_expression(cli):
    finished = cli("run", "arith", "-e", "(x + 1) * (x - 1) - 3 * y", *GIVEN)
    assert (finished.status, finished.out) == (0, "x**2 - 3*y - 1\n")


@pytest.mark.parametrize("using", ["natural", "structural", "denotational", "machine"])
def test_each_path_has_its_condition(cli, using):
    assert cli("run", "while", "-s", using, "-e", BRANCHES, *GIVEN).out.splitlines() == [
        '{"x": x, "y": y, "z": x**2 + x}  when y >= x',
        "no result  when x == 3 and y <= 2",
        '{"x": x, "y": y, "z": x*y}  when x >= y + 1 and x != 3',
    ]


def test_a_loop_on_a_symbol_is_undecided_with_the_paths_found(cli):
    program = "while 1 <= x do (y := y + x; x := x - 1)"
    finished = cli("run", "while", "-e", program, *GIVEN, "--json")
    found = finished.json
    assert (finished.status, found["status"]) == (3, "undecided") and "paths" in found["message"]
    assert found["conditions"][:3] == ["x <= 0", "x == 1", "x == 2"]
    assert found["results"][2] == {"x": 0, "y": "y + 3"}


def test_a_loop_on_numbers_ends(cli):
    program = "i := 0; while i <= 299 do (y := y + x; i := i + 1)"
    found = cli("run", "while", "-e", program, *GIVEN, "--json").json
    assert (found["status"], found["results"][0]["y"]) == ("ok", "300*x + y")


def test_a_run_with_no_result_on_any_path_is_stuck(cli):
    finished = cli("run", "arith", "-e", "x + z", *GIVEN, "--json")
    assert (finished.status, finished.json["results"]) == (1, [])


def test_symbols_pass_through_contexts_and_substitution(cli, write):
    run = ("run", write(APPLY), "-e", "fn x : int => (fn y : int => y + x) (x + 1)", "--given")
    assert cli(*run, "n=?k", "-s", "reduction").out == "2*k + 1\n"
    assert cli(*run, "n=?k, t=?b", "-s", "natural").out.splitlines() == [
        "2*k + 1  when b",
        "no result  when not b and k == 0",
        "floor(100/k)  when not b and k != 0",
    ]


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["--given", "s=?s"], "a value of sort State is needed"),
        (["--given", "s={?k: 1}"], "a value of sort Id is needed"),
        (["--given", "r=?k"], "no given `r`"),
        (["--given", "?k"], "a given is a name"),
        ([*GIVEN, "--all"], "one semantics"),
    ],
)
def test_bad_input(cli, more, message):
    finished = cli("run", "arith", "-e", "x", *more)
    assert finished.status == 2 and message in finished.err


def test_a_question_mark_in_a_string_is_no_symbol(cli):
    found = cli("run", "arith", "-e", "1", "--given", 's={"?x": 1}', "--json").json
    assert found["results"] == [1] and "conditions" not in found


WHILE = semantics.load("while")


def run_python(text, state):
    return WHILE.paths(text, given={"s": state})


def test_the_paths_say_what_plain_runs_do():
    x, y = sympy.symbols("x y")
    text = (
        "if 2 * x <= y - 1 and not x * y = 2 then y := y * y else if y = x then x := 7 else x := w"
    )
    pairs = run_python(text, {"x": x + 1, "y": y}).results
    for a, b in product(range(-2, 4), repeat=2):
        point = {x: a, y: b}
        chosen = [result for result, condition in pairs if condition.subs(point)]
        states = [{k: sympy.sympify(v).subs(point) for k, v in state.items()} for state in chosen]
        assert states == WHILE.outcome(text, given={"s": {"x": a + 1, "y": b}}).results


def test_only_polynomials_go_in():
    with pytest.raises(InvalidInput, match="not a polynomial"):
        run_python("skip", {"x": sympy.Symbol("x") / 2})
