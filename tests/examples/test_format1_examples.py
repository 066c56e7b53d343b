"""Bundled languages as they were written in format 1. Their examples must go on holding."""

from pathlib import Path
from random import Random

import pytest

import semantics
from tests.examples import programs

FORMAT_1 = Path(__file__).parent.parent / "format1"


@pytest.mark.parametrize("path", sorted(FORMAT_1.glob("*.sem")), ids=lambda path: path.stem)
def test_its_examples_hold(path):
    assert semantics.load(path).check("examples").verdict in ("proved", "tested")


def test_miniml_reads_and_runs_its_older_programs_as_before():
    old, new = semantics.load(FORMAT_1 / "miniml.sem"), semantics.load("miniml")
    for text in ("(fn f => f 1 + 2 :: nil) (fn x => x)", "let r = ref 1 in r := !r + 1; !r = 2"):
        assert repr(new.parse(text)) == repr(old.parse(text))
        assert str(new.run(text)) == str(old.run(text))


def both(name, variant):
    return [semantics.load(spec, variant=variant) for spec in (FORMAT_1 / f"{name}.sem", name)]


def agreed(languages, text, given=None, shown=str):
    """The results of a program, which must be the same in the old language and the new one."""
    old, new = (language.outcome(text, given=given, time=None) for language in languages)
    assert old.status == new.status != "undecided", text
    assert sorted(map(shown, old.results)) == sorted(map(shown, new.results)), text
    return new.results


@pytest.mark.parametrize(
    ("variant", "size", "seeds"), [(0, 4, range(20)), ("search", 1, range(4, 11))]
)
def test_simple_prints_what_it_did(variant, size, seeds):
    languages, counts = both("simple", variant), set()
    for seed in seeds:
        text, numbers = programs.Simple(Random(seed)).program(size)
        counts.add(min(len(agreed(languages, text, {"input": numbers})), 2))
    assert counts == ({0, 1, 2} if variant else {0, 1})


@pytest.mark.parametrize("variant", [0, "lopsided"])
def test_fullref_gives_the_lines_that_it_did(variant):
    def without_blanks(lines):
        return ["".join(str(line).split()) for line in lines]

    languages = both("fullref", variant)
    texts = [programs.Fullref(Random(seed)).program(3) for seed in range(40)]
    assert 20 < sum(len(agreed(languages, text, shown=without_blanks)) for text in texts) < 40
