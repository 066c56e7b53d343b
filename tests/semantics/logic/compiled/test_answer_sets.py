"""Relations with several answers are compiled too."""

from itertools import permutations
from pathlib import Path

import pytest

import semantics
from grammars.support.source import from_text
from lambda_machine.core.values import Map
from semantics.logic.compiled import engine
from semantics.logic.compiled.modes import Unmoded, forwards
from semantics.runtime import engines, running
from semantics.runtime.model import LoadedLanguage
from tests.support import answers, load, results

CHOICES, HANDSHAKES = load("choices"), load("handshakes")
HEADER = "language L\ndomains\n  Int n m\n  Id x\n  State s = Map[Id, Int]\n"


def run(language, text, using, steps, engine=None):
    model = language._model
    inputs = [model.parse(from_text("<program>", text).whole)]
    inputs += [Map.of({}) for _ in model.program.givens]
    return running.run(model, using, inputs, engines.new_session(engine, None, steps))


def uncompiled(language):
    return [finding.message for finding in language.lint() if "not compiled" in finding.message]


def test_choices_that_meet_again_are_followed_once():
    found = run(CHOICES, "x := 0" + "; (x := x + 1 or x := x + 2)" * 40, "natural", 50_000)
    assert found.status == "ok" and len(found.results) == 41


def test_a_loop_of_choices_that_comes_round_again_ends():
    text = "x := 0; while x <= 1 do (skip or x := x + 1 or x := 5)"
    assert results(CHOICES, text) == ["{'x': 2}", "{'x': 5}"]
    assert results(CHOICES, "while true do (x := 1 or x := 2)") == []


@pytest.mark.parametrize("name", ["search", "compiled"])
def test_a_branch_that_chooses_for_ever_hides_no_answer_and_a_limit_stops_it(name):
    text = "x := 0; y := 0; while y = 0 do (x := x + 1 or y := 1)"
    found = run(CHOICES, text, "natural", 5000, name)
    assert found.status == "undecided" and len(found.results) > 10


def test_a_call_inside_itself_gets_a_table():
    code = engine.lister(forwards(CHOICES._model.theory.relations["path"]))
    session = engines.new_session("compiled", None)
    with session.active():
        assert {*engine.Tables(session).call(code, (3,))} == {(n,) for n in range(8)}
    assert len(answers(CHOICES, "3 to ?n")) == 8


@pytest.mark.parametrize(
    "goal",
    ["({1, 2, 3}, 0) ~>! (_, ?n)", '({"a": 1, "b": 2, "c": 3}, 0) ~~>! (_, ?n)'],
)
def test_sets_and_maps_are_taken_apart(goal):
    ends = {f"n = {(4 * a + 2 * b + c) % 7}" for a, b, c in permutations([1, 2, 3])}
    assert answers(CHOICES, goal) == sorted(ends)
    assert not uncompiled(CHOICES)


def test_the_rest_of_a_map_may_be_ignored():
    language = semantics.loads(HEADER + "judgment some: s ~> n\n  Any: _ ++ {x: n} ~> n\n")
    assert answers(language, '{"a": 1, "b": 2} ~> ?n') == ["n = 1", "n = 2"]
    assert not uncompiled(language)


def test_two_premises_that_make_one_call_have_their_own_answers():
    language = semantics.loads(
        HEADER + "judgment toss: n ~> m\n  Low: n ~> n\n  High: n ~> n + 1\n"
        "judgment twice: n => m\n  Both: n => 10 * m1 + m2 when n ~> m1,  n ~> m2\n"
    )
    assert answers(language, "1 => ?m") == ["m = 11", "m = 12", "m = 21", "m = 22"]


def test_processes_agree_as_terms_and_in_a_pool():
    text = "a!b!0 | a?b?0 + b?0 | a?0 | b!0"
    assert (
        len(results(HANDSHAKES, text, "labelled")) == len(results(HANDSHAKES, text, "pooled")) > 1
    )
    assert not uncompiled(HANDSHAKES)


def test_interleavings_are_the_same_by_congruences_and_in_a_context():
    threads = semantics.load("threads")
    text = "x := 0; (" + " par ".join(f"({v} := x; x := {v} + 1)" for v in "abc") + ")"
    expected = {*run(threads, text, "structural", None, "search").results}
    for using in ("structural", "scheduled"):
        assert {*run(threads, text, using, None, "compiled").results} == expected


def test_a_rule_too_deep_for_one_function_is_compiled_as_several():
    premises = ",  ".join(f"has [n{i} + 1] n{i + 1}" for i in range(60))
    spec = f"{HEADER}judgment deep: n ~> m\n  Deep: n0 ~> n60 when {premises}\n"
    mode = forwards(
        LoadedLanguage.from_source(from_text("<spec>", spec), Path()).theory.relations["deep"]
    )
    assert isinstance(engine.compiled(mode), Unmoded) and engine.lister(mode) is not None
    assert [*semantics.loads(spec).query("0 ~> ?m", None, engine="compiled")] == [{"m": 60}]


@pytest.mark.parametrize(
    ("rules", "reason"),
    [
        ("Root: (s, n) ~> m when m * m = n", "in `r`, rule Root (line 7) waits for `m`"),
        (
            "Any: (s, n) ~> m\n  Same: (s, n) ~> n",
            "rule Any (line 7) leaves `m` unknown, and search chooses between rule Any "
            "(line 7) and rule Same (line 8)",
        ),
        ("Hide: ({x: m} ++ s, n) ~> m", "rule Hide (line 7) takes a map apart and lets one entry"),
    ],
)
def test_lint_names_the_rule_and_the_reason(rules, reason):
    (message,) = uncompiled(semantics.loads(f"{HEADER}judgment r: (s, n) ~> m\n  {rules}\n"))
    assert reason in message
