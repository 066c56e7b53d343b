"""Sets and maps as patterns: known values are taken apart in every way, and none is guessed."""

from itertools import combinations

import pytest

from grammars.terms.trees import Unknown
from lambda_machine.core.values import Set
from semantics.logic.compiled.accelerator import CompiledEngine
from semantics.runtime import engines
from semantics.runtime.model import LoadedLanguage
from tests.support import LANGUAGES, answers, load


@pytest.fixture(scope="module")
def bag():
    return load("bag")


@pytest.mark.parametrize(
    ("goals", "expected"),
    [
        ("{1, 2} --> ?B, keys ?B = [?n], ?B == {?n}", 2),
        ("{7, 8} only ?n", 0),
        ("{7000000} only ?n", 1),
        ('{"a": 1, "b": 2} ~> ?s', 2),
        ("{?n, ?m} = {5, 6}", 2),
        ("{?n, ?m} = {5}", 1),
        ("{?n} ++ {?m} ++ ?B = {5, 6}, not has ?B ?n, not has ?B ?m", 4),
        ("?B1 ++ ?B2 = {5, 6}", 9),
        ("?n onto ?B gives {500, 600}", 4),
        ("{?n} ++ ?B = ?B1, ?B1 = {500, 600}", 4),
        ('{?x: ?n, ?y: ?m} = {"a": 1, "b": 2}', 2),
        ('?s ++ {?x: ?n} = {"a": 1, "b": 2}, not has ?s ?x', 2),
        ("{(?n, 1)} ++ _ = {(4, 1), (5, 2), (6, 1)}", 2),
        ("each {n} ++ _ in [{1, 2}, {2, 3}]: n == 2", 1),
    ],
)
def test_the_number_of_ways(bag, goals, expected):
    assert len(answers(bag, goals)) == expected


def test_the_answers_are_those_of_running_the_union_forwards(bag):
    whole = (100, 200, 300)
    rests = [{*rest} for size in range(4) for rest in combinations(whole, size)]
    expected = {(n, frozenset(B)) for n in whole for B in rests if {n} | B == {*whole}}
    found = bag.query("{?n} ++ ?B = {100, 200, 300}", None)
    assert found.complete
    assert {(answer["n"], answer["B"]) for answer in found} == expected


def test_a_value_that_the_rest_hides_can_be_any(bag):
    assert answers(bag, '{"a": 9} ++ ?s = {"a": 1}') == ["s = {'a': 1}"]
    assert answers(bag, '{"a": 1} ++ ?s = {"a": 1}') == ["s = {'a': 1}", "s = {}"]


def test_an_equation_takes_the_least_key_and_a_rest_without_it(bag):
    assert answers(bag, "?n = total (set [1 .. 40])") == ["n = 820"]
    assert answers(bag, '?n = difference {"b": 1, "a": 10}') == ["n = 9"]
    assert answers(bag, "?n = member {123456}") == ["n = 123456"]


@pytest.mark.parametrize(("judgment", "expected"), [("take", Set.containing([])), ("single", 7)])
def test_compiled_code_takes_a_set_apart_without_search(judgment, expected):
    theory = LoadedLanguage.named(str(LANGUAGES / "bag.sem")).theory
    relation, session = theory.relations[judgment], engines.new_session("compiled", None)
    with session.active():
        found = CompiledEngine(0, None).answers(session, relation, [Set.containing([7]), Unknown()])
    assert found == [(expected,)]
