"""Bundled languages as they were written in format 1. Their examples must go on holding."""

from pathlib import Path

import pytest

import semantics

FORMAT_1 = Path(__file__).parent.parent / "format1"


@pytest.mark.parametrize("path", sorted(FORMAT_1.glob("*.sem")), ids=lambda path: path.stem)
def test_its_examples_hold(path):
    assert semantics.load(path).check("examples").verdict in ("proved", "tested")


def test_miniml_reads_and_runs_its_older_programs_as_before():
    old, new = semantics.load(FORMAT_1 / "miniml.sem"), semantics.load("miniml")
    for text in ("(fn f => f 1 + 2 :: nil) (fn x => x)", "let r = ref 1 in r := !r + 1; !r = 2"):
        assert repr(new.parse(text)) == repr(old.parse(text))
        assert str(new.run(text)) == str(old.run(text))
