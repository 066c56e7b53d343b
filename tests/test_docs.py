"""Runs the commands, specs and Python sessions that the manual shows."""

import doctest
import re
import shlex
from pathlib import Path

import pytest

import semantics

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIALS = [ROOT / "docs" / "tutorial.md", ROOT / "docs" / "soundness.md"]


def fences(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def check_transcript(cli, transcript):
    for command, shown in re.findall(r"^\$ semantics (.*)\n((?:(?!\$ ).*\n)*)", transcript, re.M):
        # A proof or a counterexample ends a check, so more time only makes up for a busy machine.
        is_settled = command.startswith("check") and re.search("^(proved|refuted)", shown, re.M)
        patience = ["--time", "90"] if is_settled and "--time" not in command else []
        finished = cli(*shlex.split(command), *patience)
        pattern = ".*".join(re.escape(part.strip()) for part in shown.split("..."))
        printed = "\n".join(line.rstrip() for line in (finished.out + finished.err).splitlines())
        assert re.fullmatch(pattern, printed.strip(), re.S), f"{command}\n{printed}"


@pytest.mark.parametrize("page", [p for p in PAGES if p not in TUTORIALS], ids=lambda p: p.name)
def test_a_page(cli, monkeypatch, page):
    monkeypatch.chdir(ROOT)
    monkeypatch.setenv("COLUMNS", "100")
    for kind, text in fences(page):
        if kind == "console":
            check_transcript(cli, text)
        elif kind == "sem" and text.startswith("language"):
            semantics.loads(text)
    assert doctest.testfile(str(page), module_relative=False, encoding="utf-8").failed == 0
    for link in re.findall(
        r"\]\(([^)#:]+)[)#]", re.sub(r"(?s)```.*?```|`.*?`", "", page.read_text("utf-8"))
    ):
        assert (page.parent / link).exists(), link


@pytest.mark.parametrize("page", TUTORIALS, ids=lambda p: p.name)
def test_a_tutorial_from_an_empty_file(cli, monkeypatch, tmp_path, page):
    monkeypatch.chdir(tmp_path)
    spec = ""
    for kind, text in fences(page):
        if kind == "console":
            Path("tiny.sem").write_text(spec)
            check_transcript(cli, text)
        elif kind == "diff":
            old, new = (line[1:] for line in text.splitlines())
            spec = spec.replace(old, new)
        else:
            spec += text + "\n"


def test_the_commands_that_show_the_papers(cli, monkeypatch):
    monkeypatch.chdir(ROOT)
    commands = re.findall(r"`semantics (.*?)`", (ROOT / "docs" / "papers.md").read_text("utf-8"))
    assert len(commands) > 20
    for command in commands:
        arguments = shlex.split(command)
        assert cli(*arguments, *["--cases", "30"] * (arguments[0] == "check")).status == 0, command
