"""`traverse_file`. The cases of traversal.jsonl come from an independent program."""

import json
import random
from pathlib import Path

import pytest

from grammars.support.budget import Budget, OutOfBudget
from grammars.support.source import InvalidInput, Source
from grammars.traversal import Match, traverse_file
from grammars.traversal.adapters.json_parser import parse_json
from tests.grammars.traversal.support import every_staging, obj

LINES = (Path(__file__).parents[2] / "expected" / "traversal.jsonl").read_text().splitlines()


def write(folder, name, value):
    path = folder / name
    path.write_text(value if isinstance(value, str) else json.dumps(value), encoding="utf-8")
    return path


@every_staging
def test_expected_events(staging, tmp_path):
    for line in LINES:
        case = json.loads(line)
        files = (
            write(tmp_path, "o.json", case["object"]),
            write(tmp_path, "c.json", case["classes"]),
        )
        for key, flag in [("events", False), ("events_successful_only", True)]:
            report = traverse_file(case["traverse"], *files, staging=staging, successful_only=flag)
            assert list(report.events) == case[key], line


def test_one_file_may_hold_the_classes_and_the_object(tmp_path):
    case, path = json.loads(LINES[0]), write(tmp_path, "case.json", LINES[0])
    for classes in (None, path):
        assert list(traverse_file(case["traverse"], path, classes).events) == case["events"]


@every_staging
def test_matches_in_python_have_their_places(staging, tmp_path, recwarn):
    path = write(tmp_path, "m.py", "a = '\\d'\n@b\ndef f(x=c):\n    return 'é' + x + g(\n y)\n")
    report = traverse_file("FunctionDef . {body} (Name + Call)", path, staging=staging)
    assert report.matches == (
        Match("Name", 4, 18, "x"),
        Match("Call", 4, 22, "g("),
        Match("Name", 4, 22, "g"),
        Match("Name", 5, 2, "y"),
    )
    assert report.events[:2] == ("enter Module@1:1", "enter Assign@1:1")
    assert (report.source is None) == (staging == "interpreted")
    assert not recwarn


def test_a_node_without_a_place_takes_its_parents(tmp_path):
    path = write(tmp_path, "m.py", "\nx = 1 + 2")
    assert traverse_file("Add", path).matches == (Match("Add", 2, 5, "1 + 2"),)


def test_ordered(tmp_path):
    path = write(tmp_path, "m.py", "def f():\n    def g(): pass")
    assert [
        m.line for m in traverse_file("FunctionDef . FunctionDef", path, ordered=True).matches
    ] == [2]


def test_a_specification_that_nothing_satisfies_is_a_warning(tmp_path):
    report = traverse_file("Name . Import", write(tmp_path, "m.py", "import x"))
    assert report.events == ("enter Module@1:1", "leave Module@1:1")
    assert "warning: no path from `Module` satisfies `Name . Import`" in report.warnings[0].render()


LIST = {"A": {"fields": {"f": "A*"}}}


@every_staging
def test_references_make_cycles(staging, tmp_path):
    root = obj("A", "a", f=[obj("A", "b", f=[{"ref": "a"}])])
    path = write(tmp_path, "o.json", {"classes": LIST, "object": root})
    report = traverse_file("A", path, staging=staging)
    assert report.events == ("enter a", "enter b", "back a", "leave b", "leave a")


def test_exponential_sharing_ends_on_the_budget(tmp_path):
    root = obj("A", 0, f=[])
    for level in range(60):
        root = obj("A", level + 1, f=[root, {"ref": level}])
    path = write(tmp_path, "o.json", {"classes": LIST, "object": root})
    with pytest.raises(OutOfBudget):
        traverse_file("A", path, budget=Budget(steps=5000))


def test_json_deeper_than_the_recursion_limit(tmp_path):
    depth = 5000
    path = write(tmp_path, "o.json", '{"class": "A", "fields": {"f": [\n' * depth + "]}}" * depth)
    report = traverse_file("A", path, write(tmp_path, "c.json", LIST))
    assert report.matches[-1] == Match("A", depth, 1, f"A@{depth}:1")


def test_json_is_read_as_the_standard_library_reads_it():
    rng = random.Random(1)
    pieces = [*"{}[][],,: ", '"a"', '"b":', '"\\n\\u00e9"', '"\\x"', "1", "-2.5e3", "null", "true"]
    texts = ["".join(rng.choices(pieces, k=rng.randint(0, 6))) for _ in range(3000)]
    for text in [*texts, *LINES[:3]]:
        try:
            expected = json.loads(text)
        except ValueError:
            with pytest.raises(InvalidInput):
                parse_json(Source("t", text).whole, Budget())
        else:
            assert parse_json(Source("t", text).whole, Budget()) == expected
