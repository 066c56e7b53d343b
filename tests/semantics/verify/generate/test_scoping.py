"""Generated terms use the names that their patterns declare, and no others."""

from pathlib import Path
from random import Random

import pytest

from grammars.support.source import from_text
from semantics.runtime.model import LoadedLanguage
from semantics.verify.generate.positions import places
from semantics.verify.generate.random_values import Generator

LETS = """language Lets
domains
  Int n
  Id x l
syntax
  Binding b ::= x "@" l "=" e -> Is exports x
  Exp e ::= n | x | "(" e e ")" -> Apply | "let" sep(b, ",") "in" e -> Let binds {}
program e
function none
  none (Is(x, l, e)) = []
semantics zero = 0
"""


def language(clause):
    model = LoadedLanguage.from_source(from_text("own.sem", LETS.format(clause)), Path())
    return model, model.program.variable.sort


def variables(term, sort):
    return [p for p in places((term,), [sort]) if type(p.value) is str and p.sort is sort]


@pytest.mark.parametrize(
    ("clause", "scopes"),
    [
        ("b in e", {"p": "", "q": "", "r": "ac"}),
        ("b in later b, e", {"p": "", "q": "a", "r": "ac"}),
        ("b in b, e", {"p": "ac", "q": "ac", "r": "ac"}),
    ],
)
def test_only_the_sites_of_a_pattern_are_in_scope(clause, scopes):
    model, sort = language(clause)
    term = model.parse(from_text("<program>", "let a @ k = p, c @ m = q in r").whole)
    assert {p.value: "".join(p.bound) for p in variables(term, sort)} == scopes


@pytest.mark.parametrize("clause", ["b in e", "b in later b, e", "b in b, e"])
def test_generated_lets_are_well_scoped(clause):
    model, sort = language(clause)
    generator, random = Generator(model.language), Random(0)
    used = [p for _ in range(200) for p in variables(generator.random(sort, 20, random), sort)]
    scoped = [p for p in used if p.bound]
    assert sum(p.value in p.bound for p in scoped) > 0.9 * len(scoped) > 100
    if clause != "b in e":  # the right side of an outermost binding sees names of its own list
        assert any(p.value in p.bound for p in used if p.path[1:2] == (0,) and len(p.path) == 4)


def test_a_pattern_whose_names_cannot_be_found_declares_none():
    model, sort = language("(none b) in e")  # it has no equation for a list
    generator, random = Generator(model.language), Random(0)
    used = [p for _ in range(50) for p in variables(generator.random(sort, 20, random), sort)]
    assert used and not any(p.bound for p in used)
