from pathlib import Path

import pytest

RACE = "x := 1 par x := 2"


def test_steps_name_inner_rules_and_say_where_they_branch(cli):
    lines = [
        " ".join(line.split()) for line in cli("trace", "threads", "-e", RACE).out.splitlines()
    ]
    assert lines[1:3] == [
        '1 ParLeft / Assign ([[skip par x := 2]], {"x": 1})',
        '2 from 0: ParRight / Assign ([[x := 1 par skip]], {"x": 2})',
    ]


def test_a_term_that_steps_to_itself_is_one_node_with_a_loop(cli):
    omega = "(fn x => x x) (fn y => y y)"
    finished = cli("trace", "lambda", "-s", "reduction", "-e", omega, "--format", "dot")
    assert finished.status == 1
    assert "s0 -> s0" in finished.out
    assert "s1" not in finished.out


def test_a_semantics_without_steps_lists_its_rules(cli):
    assert cli("trace", "while", "-s", "natural", "-e", "skip; skip").out.splitlines() == [
        "Seq: (skip; skip, {}) -> {}",
        "  Skip: (skip, {}) -> {}",
        "  Skip: (skip, {}) -> {}",
        "result: {}",
    ]


def test_a_stuck_trace_is_explained(cli):
    finished = cli("trace", "while", "-e", "skip; x := y")
    assert (finished.status, "SeqDone" in finished.out) == (1, True)
    assert "in rule Assign" in finished.err


def test_a_huge_trace_is_cut_and_says_so(cli):
    finished = cli("trace", "while", "-e", "; ".join(["skip"] * 5000), "--steps", 20)
    assert (finished.status, finished.err) == (3, "undecided: stopped after 20 steps\n")
    assert "cut short" in finished.out
    assert len(finished.out) < 30_000


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["threads", "-e", RACE], "ParRight"),
        (["desk", "-e", "print x where x = 1"], "envi"),
        (["desk", "-e", "print x where x = 1", "--show", "tree"], "ConstPart"),
    ],
)
def test_a_page_holds_its_graph(cli, tool, arguments, words):
    tool("dot")
    page = cli("trace", *arguments, "--format", "html").out
    assert page.startswith("<!DOCTYPE html>")
    assert words in page[page.index("<svg") : page.index("</svg>")]


LANGUAGES = Path(__file__).parents[2] / "languages"
SCHEDULER = (LANGUAGES / "scheduler.sem").read_text()
LAYERS = """
view hidden = last cs when p = Program(cs)
function last
  last cs = s when ([cs], {}) ==>! (ts, s)
variant passed
  function through
    through f ts s = f ts s
  judgment schedule
    Turn: (ts, s) ==> (ts', s') when (ts', s') = through earliest ([] :: ts) s,  ts != []
variant batched
  judgment single: (cs, s) ~> (cs', s')
    One: (c :: cs, s) ~> (cs, s') when (c, s) --> s'
  judgment schedule
    Turn: ([c :: cs], s) ==> ([cs'], s') when (c :: cs, s) ~>! (cs', s')
"""


@pytest.mark.parametrize(
    ("arguments", "rules"),
    [
        ([], [["Assign"], ["Increment"]]),
        (["-s", "hidden"], [["Assign"], ["Increment"]]),
        (["--variant", "passed"], [["Assign"], ["Increment"]]),
        (["--variant", "batched"], [["One", "One"]]),
    ],
)
def test_a_step_is_named_by_the_rule_beneath_its_guard(cli, write, arguments, rules):
    arguments = "trace", write(SCHEDULER + LAYERS), "-e", "set a 1 bump a", *arguments
    steps = cli(*arguments, "--json").json["steps"]
    assert [step["by"] for step in steps] == rules
    assert {"Turn", "Increment"} <= set(steps[-1]["rules"])
    assert "Turn" not in cli(*arguments).out


def test_large_states_show_only_what_changed(cli, write):
    arguments = "trace", write(SCHEDULER), "-e", "set a 1 bump a " + "set b 2 " * 20
    lines = [line.strip() for line in cli(*arguments).out.splitlines()]
    assert lines[1:7] == [
        "1   Assign",
        "ts[0][0]: - [set a 1]",
        's: + {"a": 1}',
        "2   Increment",
        "ts[0][0]: - [bump a]",
        's["a"]: 1  →  2',
    ]
    assert cli(*arguments, "--whole").out.splitlines()[2].count("set b 2") == 20


def test_a_change_in_a_term_is_its_redex(cli):
    steps = cli("trace", "stlc", "-e", "1 + (2 + (3 + 4))", "--json").json["steps"]
    assert steps[0]["changes"] == [{"place": "", "before": "3 + 4", "after": 7}]


def test_a_change_in_a_configuration_has_the_name_of_its_part(cli):
    text = cli("trace", LANGUAGES / "classes.sem", "-e", "do print 1 + 2", "--changes").out
    assert "k: 1 + 2  →  3" in text
    assert "out[0]: + [3]" in text


def test_dots_in_a_value_are_not_taken_for_a_cut(cli):
    for command in ("trace", "derive"):
        assert "left out" not in cli(command, "while", "-e", "skip", "--given", 's={"...": 1}').out


def test_a_list_that_is_left_out_is_marked_once(cli):
    program = "function f(n) { if (n <= 1) { return 1; } return n * f(n - 1); } function main() {}"
    shown = cli("trace", "simple", "-e", program).out
    assert "return ...;" in shown
    assert "...." not in shown
