import io
import json

import pytest

from grammars.traversal.program import STAGINGS

MODULE = "import os\n\ndef f(a=b):\n    return c + '\u2028'\n"


@pytest.mark.parametrize("staging", STAGINGS)
def test_the_recorded_events(staging, cli, write, expected):
    for case in expected("traversal"):
        objects = write(json.dumps(case["object"]), "objects.json")
        classes = write(json.dumps(case["classes"]), "classes.json")
        command = ("traverse", case["traverse"], objects, "--classes", classes, "--json")
        for key, flags in (("events", []), ("events_successful_only", ["--successful-only"])):
            done = cli(*command, "--staging", staging, *flags)
            assert done.json["events"] == case[key], case
            assert done.status == (0 if case["events_successful_only"] else 1)


def test_python_matches_have_their_lines(cli, write):
    done = cli("traverse", "FunctionDef . {body} Name", path := write(MODULE, "module.py"))
    assert done == (0, f"{path}:4:12: Name  c\n", "")


def test_standard_input(cli, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(MODULE.encode())))
    assert cli("traverse", "Import", "-", "--events").out.splitlines()[:2] == [
        "enter Module@1:1",
        "enter Import@1:1",
    ]


def test_no_match_and_no_path_are_told_apart(cli, write):
    path = write(MODULE, "module.py")
    assert cli("traverse", "While", path) == (1, "", "no object matches `While`\n")
    done = cli("traverse", "Name . Import", path, "--json")
    assert done.status == 1
    assert done.json["message"] == "no path from `Module` satisfies `Name . Import`"


def test_ordered(cli, write):
    command = ("traverse", "FunctionDef . FunctionDef", write(MODULE, "module.py"))
    assert (cli(*command).status, cli(*command, "--ordered").status) == (0, 1)


def test_the_code_has_a_state_only_when_dynamic(cli, write):
    command = ("traverse", "FunctionDef . Return", write(MODULE, "module.py"), "--code")
    assert "def visit_If(this, variables, state)" in cli(*command, "--staging", "dynamic").out
    assert "def visit_If_1(this, variables):" in cli(*command).out
    assert cli(*command, "--staging", "interpreted").status == 2


def test_the_classes_may_be_a_syntax(cli, write):
    program = write("f (fn x => y)", "program")
    done = cli("traverse", "ProcExp . {e} Id", program, "--language", "freevars", "--json")
    assert [(m["class"], m["text"]) for m in done.json["matches"]] == [("Id", '"y"')]
    assert done.json["events"][0] == "enter AppExp#1"


@pytest.mark.parametrize(
    ("spec", "text", "message"),
    [
        ("Nam", MODULE, "unknown class `Nam`"),
        ("{bdy} Name", MODULE, "unknown label `bdy`"),
        ("Name +", MODULE, "expected a class"),
        ("Name", "def f(:", "syntax error in Python"),
    ],
)
def test_bad_input(spec, text, message, cli, write):
    done = cli("traverse", spec, write(text, "module.py"), "--json")
    assert (done.status, done.json["status"], done.json["line"]) == (2, "invalid", 1)
    assert message in done.json["message"]
