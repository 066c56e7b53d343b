"""Files and streams that fail, or that a command could harm."""

import os
import resource
import subprocess
import sys

import pytest

COMMAND = [sys.executable, "-B", "-m", "semantics"]
QUOTING = """\
language Quoting
syntax
  Text t ::= /'[^']*'/
  Exp e  ::= t -> Lit | "id" e -> Same
program e
semantics steps = e' when e -->! e'
judgment step: e --> e'
  Same: [[id e]] --> e
"""


def shell(line, **options):
    """Runs the command with the shell's redirections."""
    command = ["sh", "-c", f'exec "$@" {line}', "sh", *COMMAND]
    return subprocess.run(command, capture_output=True, text=True, **options)


@pytest.mark.parametrize("victim", ["parent.sem", "child.sem", "program"])
@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_no_input_is_overwritten_under_any_name(cli, write, tmp_path, victim, link):
    write(QUOTING, "parent.sem")
    child = write('language Child extends "parent.sem"\n', "child.sem")
    program, output = write("id 'a'", "program"), tmp_path / victim
    before = output.read_bytes()
    if link:
        link(tmp_path / victim, output := tmp_path / "link")
    finished = cli("compile", child, program, "-o", output)
    assert (finished.status, (tmp_path / victim).read_bytes()) == (2, before)
    assert "is an input" in finished.err


def test_a_file_on_standard_input_is_an_input_too(write):
    program = write("x := 1", "program")
    assert shell(f"compile while - -o {program} < {program}").returncode == 2
    assert program.read_text() == "x := 1"


def test_output_goes_through_a_link_and_keeps_its_permissions(cli, write, tmp_path):
    module, link = write("earlier = 1\n", "module.py"), tmp_path / "link.py"
    module.chmod(0o750)
    link.symlink_to(module)
    assert cli("compile", "while", "-e", "x := 1", "-o", link).status == 0
    assert link.is_symlink() and "def run" in module.read_text()
    assert module.stat().st_mode & 0o777 == 0o750


def test_output_may_be_a_pipe():
    assert "def run" in shell("compile while -e skip -o /dev/stdout").stdout


@pytest.mark.parametrize("line", ["compile while -e skip -o {}/module.py", "new {}/fresh"])
def test_a_write_that_fails_changes_nothing(write, tmp_path, line):
    module = write("earlier = 1\n", "module.py")
    finished = shell(
        line.format(tmp_path),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (512, 512)),
    )
    assert (finished.returncode, "cannot write" in finished.stderr) == (2, True)
    assert (list(tmp_path.iterdir()), module.read_text()) == ([module], "earlier = 1\n")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("export while --format latex > /dev/full", "No space left"),
        ("run while -e skip --json > /dev/full", "No space left"),
        ("run --help > /dev/full", "No space left"),
        ("--version >&-", "cannot write to standard output: it is closed"),
        ("run while - <&-", "cannot read standard input: it is closed"),
        ("repl while <&-", "cannot read standard input: it is closed"),
        ("query while - 0> /dev/null", "cannot read standard input"),
    ],
)
def test_a_stream_that_fails_is_one_line(line, message):
    finished = shell(line)
    assert finished.returncode == 2
    assert message in finished.stderr and finished.stderr.count("\n") == 1


@pytest.mark.parametrize("redirection", ["2>&-", "2> /dev/full"])
def test_the_status_holds_when_nothing_can_be_said(redirection):
    finished = shell(f"query while '1 = 2' {redirection}")
    assert (finished.returncode, finished.stdout) == (1, "")


@pytest.mark.parametrize("name", ["a" * 5000, "a" * 300 + "/b.sem", "a\0b.sem", "loop", "loop/a"])
def test_an_absurd_path_is_bad_input(cli, write, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    os.symlink("loop", "loop")
    spelt = name.replace("\0", "\\u0000")
    for arguments in [
        ["run", name, "-e", "skip"],
        ["run", "while", name],
        ["check", name],
        ["lint", write(f'language L extends "{spelt}"\n')],
        ["compile", "while", "-e", "skip", "-o", name],
        ["traverse", "from A to B", name],
        ["new", name + "/new"],
    ]:
        assert cli(*arguments).status == 2, arguments


def test_redirected_output_is_utf8_whatever_the_code_page():
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    page = shell("derive while -e 'größe := 1' --format html", env=environment, encoding="utf-8")
    graph = shell("trace anbncn -e abc --format dot", env=environment, encoding="utf-8")
    assert "größe" in page.stdout and "ε" in graph.stdout


@pytest.mark.parametrize(
    "command",
    [
        "run",
        "run --json",
        "parse",
        "parse --tokens",
        "compile",
        *(f"derive --format {form}" for form in ["text", "html", "latex"]),
        *(f"trace --format {form}" for form in ["text", "html", "dot", "svg"]),
    ],
)
def test_control_characters_are_escaped_in_every_format(cli, write, command):
    name, *options = command.split()
    finished = cli(name, write(QUOTING), "-e", "id 'a\x1b[2J\x9b\x07\u202e'", *options)
    assert finished.status == 0
    assert not {*"\x1b\x9b\x07\u202e"} & {*finished.out, *finished.err}
    assert "1b" in finished.out.lower()


def test_a_search_that_runs_out_of_time_is_not_freed_before_the_process_ends():
    script = """if True:
        import gc, sys
        from semantics.cli.main import main

        sys.argv[1:] = ["run", "while", "-e", "x := 0; while true do x := x + 1", "--time", "0.2"]
        print(main(), len(gc.get_objects()) < 100 < gc.get_freeze_count())
    """
    finished = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert finished.stdout == "3 True\n"
