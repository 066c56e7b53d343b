import io
import runpy

import pytest

ECHO = """\
language Echo
domains
  Int n
  Str s
  Code cs = List[Command]
syntax
  Command c ::= "say" -> Say | "stop" -> Stop | "count" -> Count
  Prog p ::= c* -> Program
program p given text = "", numbers = []
semantics machine = s when p = Program(cs),  (cs, text, "") -->! ([], s1, s)
view total = numbers
view any = n when 0 below n
judgment step: (cs, s1, s) --> (cs', s1', s')
  Say: ([[say]] :: cs, s1, s) --> (cs, s1, s ++ s1)
judgment below: n below n'
  Same: n below n
  Next: n below n' when n + 1 below n'
"""
TEXT = 'a "b"\\n\r\n\u00a0e\u0301 \U0001f600 ?x # y\n'


@pytest.fixture
def echo(cli, write):
    spec = write(ECHO)
    return lambda command, *arguments: cli(command, spec, *arguments)


@pytest.fixture
def feed(monkeypatch):
    return lambda text: monkeypatch.setattr(
        "sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode()))
    )


def test_a_text_goes_through_a_run_unchanged(echo, write):
    finished = echo("run", "-e", "say", "--raw", "--given-text", f"text={write(TEXT, 'in')}")
    assert (finished.status, finished.out) == (0, TEXT)


def test_raw_output_gains_no_newline_but_between_programs(echo):
    assert echo("run", "-e", "say", "--raw", "--given", 'text="a"').out == "a"
    both = echo("run", "-e", "say", "-e", "say say", "--raw", "--given", 'text="a"').out
    assert both.splitlines()[1::2] == ["a", "aa"]


def test_standard_input_serves_every_program(echo, feed):
    feed("[1,  # why?not\n 2]\n")
    finished = echo("run", "-e", "", "-e", "say", "-s", "total", "--given-file", "numbers=-")
    assert finished.out.count("[1, 2]") == 2


@pytest.mark.parametrize("command", ["run", "trace", "derive", "adapt"])
def test_every_command_takes_a_given_from_a_file(echo, write, command):
    finished = echo(command, "-e", "say say", "--given-text", f"text={write('ab', 'in')}")
    assert (finished.status, '"abab"' in finished.out) == (0, True)


def test_a_module_keeps_the_given_and_does_not_replace_its_file(echo, write, tmp_path):
    given, module = write(TEXT, "in"), tmp_path / "module.py"
    arguments = "compile", "-e", "say", "--given-text", f"text={given}", "-o"
    assert echo(*arguments, module).status == 0
    assert runpy.run_path(module)["run"]() == TEXT
    assert "is an input" in echo(*arguments, given).err


@pytest.mark.parametrize(
    ("text", "arguments", "words"),
    [
        ("[1,\n 2", ["-e", "", "--given-file", "numbers=-"], "<stdin>:1:1: error"),
        ("", ["-e", "", "--given-file", "numbers=-"], "holds no value"),
        ("1", ["-e", "", "--given-file", "number=-"], "did you mean `numbers`"),
        ("", ["-e", "", "--given-file", "numbers"], "`=` and a file"),
        ("", ["-e", "", "--given-text", "text=nowhere"], "cannot read nowhere"),
        ("say", ["-", "--given-text", "text=-"], "only once"),
        ("", ["-e", "", "--raw", "--all"], "`--raw` is for one run"),
    ],
)
def test_bad_input(echo, feed, text, arguments, words):
    feed(text)
    finished = echo("run", *arguments)
    assert (finished.status, words in finished.err) == (2, True), finished.err


@pytest.mark.parametrize("engine", ["kanren", "search", "compiled", "specialized"])
def test_a_bound_ends_an_endless_search(echo, engine):
    finished = echo("run", "-e", "", "-s", "any", "-n", 3, "--engine", engine, "--json")
    assert (finished.status, len(finished.json["results"])) == (0, 3)
    assert finished.json["complete"] is False


def test_a_bound_that_is_not_reached_leaves_the_run_complete(echo):
    assert echo("run", "-e", "say", "-n", 2, "--json").json["complete"] is True


def test_a_stuck_run_shows_all_that_it_had_printed(echo):
    text = "0123456789" * 100
    arguments = "run", "-e", "say say stop", "--given", f'text="{text}"'
    assert f'"{text * 2}")' in echo(*arguments).err
    assert echo(*arguments, "--json").json["state"] == [["stop"], text, text * 2]
