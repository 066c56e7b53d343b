import json

import pytest

from semantics.notation import catalog

GCD = catalog.bundled()["while"].with_name("gcd.while")


def test_four_semantics_agree_on_euclids_algorithm(cli):
    finished = cli("run", "while", GCD, "--all")
    assert finished.out.count('{"a": 21, "b": 21}') == 4
    assert (finished.status, finished.out.splitlines()[-1]) == (0, "the 4 semantics agree")


def test_semantics_that_disagree_say_so(cli, write, spec):
    path = write(spec("while", "A[[a1]] s - A[[a2]] s", "0"))
    finished = cli("run", path, "-e", "x := 2 - 1", "--all", "--json")
    assert (finished.status, finished.json["agree"]) == (1, False)


def test_several_programs_give_a_line_each_and_the_highest_status(cli):
    finished = cli("run", "while", "-e", "x := 1", "-e", "x :=", "-e", "x := y", "--json")
    statuses = [json.loads(line)["status"] for line in finished.out.splitlines()]
    assert (statuses, finished.status) == (["ok", "invalid", "stuck"], 2)


def test_a_stuck_run_names_the_nearest_rule_and_the_premise(cli):
    finished = cli("run", "stlc", "-s", "type", "-e", "fn f : int -> int => f + 1")
    assert finished.status == 1
    assert "in rule Variable" in finished.err
    assert "reached by:    Lambda > Plus > Variable" in finished.err


def test_json_values(cli):
    goal = '?all = (1, true, "a", [ [] ], {1: [[x + 1]]}, Push(2), {3}, [[7]])'
    (answer,) = cli("query", "while", goal, "--json").json["answers"]
    assert answer == {"all": [1, True, "a", [[]], {"1": "x + 1"}, "Push(2)", "{3}", 7]}


@pytest.mark.parametrize(
    ("goal", "status"),
    [("1 = 1", 0), ("1 = 2", 1), ("1 =", 2), ("?n * ?n = 2 + ?n * 0 * ?n + ?n * 2", 3)],
)
def test_the_statuses_of_a_query(cli, goal, status):
    assert cli("query", "while", goal, "--time", 0.3).status == status


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["rnu"], "did you mean `run`"),
        (["run", "whil", "-e", "skip"], "did you mean `while`"),
        (["run", "while"], "a program is missing"),
        (["run", "while", "-e", "skip", "-s", "natral"], "did you mean `natural`"),
        (["run", "while", "-e", "skip", "--engine", "serch"], "did you mean `search`"),
        (["run", "while", "-e", "skip", "--jsno"], "did you mean `--json`"),
        (["run", "while", "-e", "skip", "--time", "-1"], "above 0"),
        (["run", "while", "-e", "skip", "--given", "s=1"], "State is expected"),
        (["run", "while", "-e", "skip", "--given", "{}"], "a name, `=` and a value"),
        (["run", "adaptive", "-e", "1", "--variant", "9"], "no variant `9`"),
        (["check", "while", "--only", "machin"], "did you mean `machine`"),
    ],
)
def test_bad_arguments(cli, arguments, words):
    finished = cli(*arguments)
    assert finished.status == 2
    assert words in finished.err


def test_adapt_names_the_metarule_and_the_cycle_and_carries_on(cli):
    text = cli("adapt", "adaptive", "-e", "64/16/8-2-2").out
    assert "variant 3 when interpreted e >= 20" in text
    assert "cycle: 3 -> 2 -> 1 -> 3" in text
    lines = cli(
        "adapt", "adaptive", "-e", "1", "-e", "10-3-1", "--rounds", 0, "--carry", "--json"
    ).out
    assert json.loads(lines.splitlines()[1])["rounds"] == [{"variant": 1, "result": 8}]


def test_a_round_with_no_result_is_null(cli):
    finished = cli("adapt", "adaptive", "-e", "1/0", "--rounds", 1, "--json")
    assert (finished.status, finished.json["rounds"][0]) == (1, {"variant": 0, "result": None})


def test_list_names_every_bundled_language(cli):
    assert [line.split()[0] for line in cli("list").out.splitlines()] == list(catalog.bundled())
