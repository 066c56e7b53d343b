"""The right answers of the papers' systems. `expected/` was computed by independent programs."""

import pytest

import semantics


def test_desk(expected):
    desk = semantics.load("desk")
    for case in expected("desk"):
        if "code" in case:
            assert list(map(str, desk.run(case["source"], "code"))) == case["code"]
            continue
        for name in ("code", "compiled", "denotational"):
            with pytest.raises((semantics.Stuck, semantics.InvalidInput), match=case["error"]):
                desk.run(case["source"], name)


def test_calculator(expected):
    calculator = semantics.load("calculator")
    for case in expected("calculator"):
        for name in calculator.semantics:
            assert calculator.outcome(case["source"], name).results == [case["result"]]


def test_the_calculator_as_it_was_printed():
    text = "on 10 total if(lastanswer, 10, 2) total off"
    assert semantics.load("calculator", variant="zero").run(text) == [10, 2]
    overlapping = semantics.load("calculator", variant="overlapping")
    assert overlapping.outcome(text).results == [[10, 10], [10, 2]]
    assert overlapping.check(cases=500).verdict == "refuted"


def test_the_adaptive_language(expected):
    adaptive = semantics.load("adaptive")
    for case in expected("adaptive"):
        text = case["source"]
        for number, (value, postfix) in enumerate(
            zip(case["values"], case["postfix"], strict=True)
        ):
            variant = adaptive.variant(number)
            assert list(map(str, variant.run(text, "postfix"))) == postfix
            for name in variant.semantics:
                assert variant.outcome(text, name).results == ([] if value is None else [value])
        assert adaptive.run(text, "memory") == case["machine_code"]
        rounds = [[entry.variant, entry.result] for entry in adaptive.adapt(text)]
        assert rounds == case["adapt_seq"] if case["adapt_seq"] else None in [r for _, r in rounds]


@pytest.mark.parametrize(
    ("text", "rounds"),
    [
        ("10-3-1", [(0, 6), (1, 8)]),
        ("14-3-1", [(0, 10), (2, 10)]),
        ("64/8/2", [(0, 16), (2, 4)]),
        ("64/16/8-2-2", [(0, 28), (3, 16), (2, -4), (1, 32), (3, 16)]),
        ("2+3*5", [(0, 17), *[(2, 17)] * 4]),
        ("2+3+8", [(0, 13), *[(2, 13)] * 4]),
    ],
)
def test_adaptation(cli, text, rounds):
    found = cli("adapt", "adaptive", "-e", text, "--rounds", len(rounds) - 1, "--json").json
    assert found["rounds"] == [{"variant": variant, "result": result} for variant, result in rounds]


def test_every_phase_can_be_seen(cli):
    def phase(view):
        return cli("run", "adaptive", "-e", "2+3*5", "-s", view, "--json").json["results"]

    tokens = cli("parse", "adaptive", "-e", "2+3*5", "--tokens", "--json").json["tokens"]
    assert [token["text"] for token in tokens] == list("2+3*5")
    assert phase("postfix") == [["Push 2", "Push 3", "Push 5", "Mul", "Add"]]
    assert phase("halted") == [[8, 1, 17, [5, 2, 5, 3, 5, 5, 3, 1, 0], [17]]]
    assert [state[0] for state in phase("configurations")] == [0, 2, 4, 6, 7, 8]
    assert cli("run", "adaptive", "-e", "(1-8)/2").out == "-4\n"


def test_all_variants_and_a_division_by_zero_in_some(cli):
    assert cli("run", "adaptive", "-e", "10-3-1", "--variant", "all", "--json").json["results"] == [
        6,
        8,
        6,
        6,
    ]
    finished = cli("run", "adaptive", "-e", "8/2/4", "--variant", "all")
    assert ["division by zero" in line for line in finished.out.splitlines()] == [
        True,
        True,
        False,
        True,
    ]
    assert finished.status == 1


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("2 3", 3),
        ("2(3)", 2),
        ("(2 3", 4),
        ("2+3)*4", 4),
        ("2+", 3),
        ("", 1),
        ("()", 2),
        ("-2", 1),
        ("2$", 2),
    ],
)
def test_what_the_papers_code_accepts_is_a_located_error(cli, text, column):
    finished = cli("run", "adaptive", "-e", text, "--json")
    assert (finished.status, finished.json["line"], finished.json["column"]) == (2, 1, column)


def test_arithmetic_denotes_a_lambda_term_that_the_machine_runs(cli):
    assert (
        cli("run", "arith", "-e", "7 + 9", "--denotation").out
        == "(\\s. (\\s. 7) s + (\\s. 9) s) {}\n"
    )
    program = "y := 1; while not x = 1 do (y := y * x; x := x - 1)"
    term = cli("run", "while", "-e", program, "--given", 's={"x": 5}', "--denotation").out
    assert cli("lambda", term, "--json").json["results"] == [{"x": 1, "y": 120}]
