import io
import os
import sys

import pexpect
import pytest

from tests.support import LANGUAGES

TINY = """language Tiny
domains
  Int n
syntax
  Exp e ::= n | "twice" e -> Twice | "half" e -> Half
program e
semantics value = n when e -->! n
judgment step: e --> e'
  Twice: [[twice n]] --> 2 * n
"""


@pytest.fixture
def talk(cli, monkeypatch):
    """Pipes some lines into the REPL."""

    def run(language, *lines):
        piped = io.TextIOWrapper(io.BytesIO("\n".join(lines).encode()))
        monkeypatch.setattr(sys, "stdin", piped)
        finished = cli("repl", *[language] * bool(language))
        assert finished.status == 0
        return finished

    return run


def test_programs_expressions_and_goals(talk):
    lines = "x := 1 + 2", "A[[1 + 2]] {}", "1 < 2", "(\n[[skip]], {}) -> ?s", "1 = 1", ":q", "2"
    assert talk("while", *lines).out.splitlines() == ['{"x": 3}', "3", "true", "?s = {}", "yes"]


def test_an_indented_program_goes_on_to_an_empty_line(talk):
    lines = "if 0:", "  print(1)", "else:", "  print(2)", "", "print(3)", "1 = 1"
    assert talk(str(LANGUAGES / "snake.sem"), *lines).out.splitlines() == ["[2]", "[3]", "yes"]


def test_further_answers_come_on_request(talk):
    goal = "[7, 8, 9][?i] = ?n"
    assert talk("while", goal).out == "?i = 0,  ?n = 7\n"
    finished = talk("while", goal, ";", ":more 5", ";")
    assert finished.out.splitlines()[1:] == ["?i = 1,  ?n = 8", "?i = 2,  ?n = 9"]
    assert "(no more answers)\nerror: no goals are waiting" in finished.err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("x :=", "the text ends too soon"),
        ("A[[1 +]] {}", "<input>:1:7"),
        (":chek", "did you mean `:check`"),
        (":next", "start with `:step"),
        (":more x", "not a whole number"),
        (":step", "write `:step PROGRAM`"),
        (":step --fast skip", "not the options of a run"),
        (":step -s natural skip", "takes no steps"),
        (":run --given 's= skip", "error"),
        (":variant 9", "no variant `9`"),
        (":load whil", "did you mean `while`"),
        (":rule nothing A: 1", "a rule needs its judgment"),
        (":rule exec Bad: 1 -> 2", "error"),
        (":why", "nothing has just failed"),
    ],
)
def test_a_mistake_ends_nothing(talk, line, words):
    finished = talk("while", line, "x := 1")
    assert words in finished.err
    assert finished.out == '{"x": 1}\n'


def test_stepping_forward_and_back_through_a_choice(talk):
    lines = ":step x := 1 par x := 2", ":next 2", ":back", ":next", ":continue", ":path", ":derive"
    text = talk("threads", *lines).out
    assert [line for line in text.splitlines() if line.startswith("state")] == [
        "state 0: ([[x := 1 par x := 2]], {})",
        'state 1: ([[x := 1 par skip]], {"x": 2})',
        "state 0: ([[x := 1 par x := 2]], {})",
        'state 1: ([[skip par x := 2]], {"x": 1})',
        'state 3: ([[skip]], {"x": 2})',
    ]
    assert "3  Join" in text
    assert "--- Join" in text


def test_a_stuck_state_goes_on_once_it_is_given_its_rule(talk, write):
    lines = ":step half 8", ":why", ":rule step Half: [[half n]] --> n / 2", ":next"
    text = talk(write(TINY), *lines).out
    assert "[[half 8]] does not match `[[twice n]]`" in text
    assert "state 1: 4" in text


def test_an_added_rule_replaces_its_namesake_until_it_is_undone(talk, write):
    rule = ":rule step Twice: [[twice n]] --> {} * n"
    lines = rule.format(3), rule.format(4), "twice 1", ":undo", "twice 1", ":undo", "twice 1"
    assert [line for line in talk(write(TINY), *lines).out.split() if line.isdigit()] == list("432")


def test_a_language_can_be_typed_from_nothing(talk):
    lines = "domains", "  Int n", "function double", "  double n = 2 * n", "", "double 4"
    assert talk("", *lines).out.splitlines() == ["added", "added", "8"]


def test_a_block_is_not_taken_for_an_application(talk):
    assert talk("stlc", "function f", "  f n = n + 1", "f 2").out == "added\n3\n"


def test_variants_apply_to_shared_commands_too(talk):
    lines = "10-3-1", ":variant 1", "10-3-1", ":run --json 10-3-1"
    first, variants, second, document = talk("adaptive", *lines).out.splitlines()
    assert (first, variants, second) == ("6", "variants: 0 [1] 2 3", "8")
    assert '"results": [8]' in document


def test_shared_commands_print_what_the_command_line_does(talk, cli):
    wanted = cli("derive", "while", "--given", 's={"y": 2}', "-e", "x := y").out
    assert talk("while", """:derive --given 's={"y": 2}' x := y""").out == wanted
    assert "IfFalse" in talk("while", "x := y", ":why").err


@pytest.fixture
def terminal(tmp_path):
    """Starts the REPL on a pseudo-terminal."""
    children = []

    def start(language):
        settings = {"TERM": "xterm", "XDG_STATE_HOME": str(tmp_path), "PROMPT_TOOLKIT_NO_CPR": "1"}
        environment = {k: v for k, v in os.environ.items() if k != "NO_COLOR"} | settings
        arguments = ["-m", "semantics", "repl", str(language), "--time", "600"]
        child = pexpect.spawn(sys.executable, arguments, env=environment, timeout=120)
        children.append(child)
        ready(child)
        return child

    yield start
    for child in children:
        child.close(force=True)


def ready(child):
    """The prompt turns bracketed paste on once it reads keys."""
    child.expect_exact("\x1b[?2004h")


def enter(child, keys, output):
    child.send(keys + "\r")
    child.expect_exact(output)
    ready(child)


def test_in_a_terminal_ctrl_c_ends_the_run_and_history_outlasts_the_repl(terminal):
    child = terminal("threads")
    child.send("x := 7; (skip or while true do x := x + 1)\r")
    child.expect_exact('{"x": 7}')
    child.sendintr()
    child.expect_exact("interrupted")
    ready(child)
    child.send("half a line\x03")
    ready(child)
    enter(child, "y := 20 + 22", '{"y": 42}')
    child.sendeof()
    child.expect(pexpect.EOF)
    assert child.wait() == 0

    child = terminal("threads")
    child.send("\x12y := 2")  # Ctrl-R searches the history
    child.expect_exact("22")
    enter(child, "\r", '{"y": 42}')


def test_in_a_terminal_names_complete_and_a_saved_file_is_read_again(terminal, write):
    path = write(TINY)
    child = terminal(path)
    child.send("twi\t")
    child.expect_exact("ce")
    child.send(" 21")
    child.expect(r"\x1b\[0;36m2")  # a number has its colour
    enter(child, "", "42")
    write(TINY.replace("2 * n", "2 *"), "new").replace(path)
    child.expect_exact("the language stays as it was")
    write(TINY.replace("2 * n", "3 * n"), "new").replace(path)
    child.expect_exact("reloaded")
    ready(child)
    enter(child, "twice 21", "63")
