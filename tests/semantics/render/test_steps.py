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
