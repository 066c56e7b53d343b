import pytest

import lambda_machine
from lambda_machine import evaluate

STRATEGIES = ["value", "name", "need"]
FACTORIAL = r"fix (\f. \x. if x == 0 then 1 else x * f (x - 1))"


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize(
    ("term", "value"),
    [
        (r"(λx. x + 1) 6", 7),
        (r"(\x. \y. x + y) 5 1", 6),
        (f"{FACTORIAL} 3", 6),
        (r"let f = \x. x + 1 in f 1 + f 2", 5),
        (r"let x = 1 in let f = \y. x in let x = 2 in f 0", 1),
        (r"(\x. (\x. x) 2 + x) 1", 3),
        (r"fix (\fib n. if n < 2 then n else fib (n - 1) + fib (n - 2)) 10", 55),
        ("(7 / 2, -7 / 2, -7 % 2, 6 * 7, 1 == 1, 1 == true)", (3, -4, 1, 42, True, False)),
        ('let (a, b :: c) = (1, [2, 3]) in {a: c ++ [b]}["k" := has c 3]', {1: [3, 2], "k": True}),
        ("false and 1 / 0 == 1 or 1 < 2 <= 2", True),
    ],
)
def test_values(term, value, strategy):
    assert evaluate(term, strategy) == value


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("3 4", "not a function"),
        ("if 1 then 2 else 3", "true or false"),
        ("1 / 0", "division by zero"),
        ("true + 1", "two numbers"),
    ],
)
def test_a_term_with_no_value_is_an_error(term, message):
    with pytest.raises(lambda_machine.Failure, match=message):
        evaluate(term)


def test_a_free_variable_is_located():
    with pytest.raises(lambda_machine.InvalidInput, match="did you mean `count`") as raised:
        evaluate(r"\count. cuont")
    assert raised.value.column == 9


def test_strategies_differ_in_what_they_evaluate():
    def additions(strategy):
        steps = []
        assert evaluate(r"(\x. \y. x * x) (1 + 2) (3 + 4)", strategy, trace=steps.append) == 9
        return sum(step.rule == "primitive" and "+" in step.subject for step in steps)

    assert [additions(strategy) for strategy in STRATEGIES] == [2, 2, 1]
    endless = r"(\x. 1) ((\x. x x) (\x. x x))"
    assert evaluate(endless, "name") == evaluate(endless, "need") == 1
    with pytest.raises(lambda_machine.OutOfBudget):
        evaluate(endless, time=0.1)


def test_a_tail_call_takes_no_frame_and_other_calls_may_be_deep():
    steps = []
    evaluate(r"fix (\loop n. if n == 0 then 0 else loop (n - 1)) 300", trace=steps.append)
    assert max(step.depth for step in steps) <= 2
    assert evaluate(r"fix (\sum n. if n == 0 then 0 else n + sum (n - 1)) 20000") == 200_010_000


def test_a_function_prints_with_what_it_captured():
    assert str(evaluate(r"(\x y. x + y) 5")) == r"\y. 5 + y"


def test_the_command(cli):
    assert cli("lambda", f"{FACTORIAL} 5", "--json").json["results"] == [120]
    assert cli("lambda", r"(\x. x + x) (1 + 2)", "--by", "need", "--trace").out.split("\n")[
        1
    ].split() == ["2", "force", "x", "=", "1", "+", "2"]
    assert [
        cli("lambda", term, "--time", 0.1).status for term in ("3 4", "x", r"(\x. x x) (\x. x x)")
    ] == [1, 2, 3]
