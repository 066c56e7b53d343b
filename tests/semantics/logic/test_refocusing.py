"""Keeping the context between steps changes no answer. The kanren engine never keeps it."""

from pathlib import Path
from random import Random

import pytest

import semantics
from grammars.support.source import from_text
from semantics.logic.refocusing import refocusing
from semantics.runtime import engines, running

# Both operands of `|` race for a counter, and `twice` looks two constructors deep.
SPEC = """
language Focus
domains
  Int n k
  Value v = Int | [[<v, v>]] | [[row(vs)]]
  Values vs = List[Value]
  Terms es = List[Term]
  Context E = hole | [[E + e]] | [[v + E]] | [[E | e]] | [[e | E]] | [[<E, e>]] | [[<v, E>]]
            | [[twice E]] | [[left E]] | [[row(vs, E, es)]] | [[any(es, E, es)]]
syntax
  Term e ::= n | "(" e ")" | "tick" -> Tick | "spin" -> Spin | e "+" e -> Plus | e "|" e -> Race
           | "<" e "," e ">" -> Pair | "twice" e -> Twice | "left" e -> Left
           | "row" "(" sep(e, ",") ")" -> Row | "any" "(" sep(e, ",") ")" -> Any
precedence
  Twice Left > left Plus > left Race
program e
semantics final = (e', k) when (e, 0) -->! (e', k)
judgment contract: (e, k) ~> (e', k')
  Add:   ([[n1 + n2]], k)           ~> (n1 + n2, k)
  Tick:  ([[tick]], k)              ~> (k, k + 1)
  Spin:  ([[spin]], k)              ~> ([[spin]], k) when k == 2
  Race:  ([[n1 | n2]], k)           ~> (n1 - n2, k)
  Twice: ([[twice (v + n)]], k)     ~> (n, k)
  Left:  ([[left <v1, v2>]], k)     ~> (v1, k)
  Count: ([[left row(vs)]], k)      ~> (len vs, k)
  Any:   ([[any(vs)]], k)           ~> (vs[0], k)
judgment step: (e, k) --> (e', k')
  Inside: (E[e], k) --> (E[e'], k') when (e, k) ~> (e', k')
variant abortive
  judgment step
    Abort: (E[ [[spin]] ], k) --> (0, k) when k != 2
variant eager
  judgment contract
    Twice: ([[twice e]], k) ~> ([[e + 1]], k) when k == 1
"""


def term(random, depth):
    if depth == 0 or random.random() < 0.15:
        return random.choice(["1", "2", "tick", "tick", "tick", "1", "spin"])
    forms = ["({} + {})"] * 4 + ["({} | {})", "<{}, {}>", "twice {}", "left <{}, {}>"]
    form = random.choice([*forms, "left row({}, {})", "row({}, {})", "any({}, {})"])
    return form.format(term(random, depth - 1), term(random, depth - 1))


@pytest.mark.parametrize("variant", [0, "eager", "abortive"])
def test_the_results_are_those_of_the_reference(variant):
    language, random = semantics.loads(SPEC).variant(variant), Random(0)
    plan = refocusing(language._model.theory.closure("step", "!").closure)
    assert plan.focusing is not None
    model, compared = language._model, 0
    for _ in range(40):
        text = term(random, 3)
        inputs = (model.parse(from_text("<program>", text).whole),)
        wanted = running.run(model, "final", inputs, engines.new_session("kanren", None, 20_000))
        if wanted.status == "undecided":
            continue
        for engine in ("search", "compiled"):
            found = running.run(model, "final", inputs, engines.new_session(engine, None, 10**6))
            assert found.status == wanted.status, text
            assert {*map(repr, found.results)} == {*map(repr, wanted.results)}, text
        compared += 1
    assert compared == 40


@pytest.mark.parametrize("engine", ["search", "compiled"])
@pytest.mark.parametrize("variant", [0, "abortive"])
def test_a_cycle_deep_in_a_term_has_no_result(engine, variant):
    language = semantics.loads(SPEC).variant(variant)
    outcome = language.outcome("tick + tick + spin" + " + 1" * 200, engine=engine)
    assert outcome.status == "stuck"


@pytest.mark.parametrize("engine", ["search", "compiled"])
def test_a_step_costs_the_same_at_any_depth(engine):
    model, steps = semantics.loads(SPEC)._model, []
    for count in (100, 1000):
        text = "1 + left row(1, " * count + "1" + ", 1 + 1)" * count
        program = model.parse(from_text("<program>", text).whole)
        steps.append(
            running.run(model, "final", (program,), engines.new_session(engine, None)).steps
        )
    assert steps[1] < 12 * steps[0]


@pytest.mark.parametrize("engine", ["search", "compiled"])
@pytest.mark.parametrize(
    ("using", "template", "more"),
    [
        ("contexts", "try {} else fn a => a", 1),
        ("contexts", "try (let b = {} in 1 + throw b) else fn a => a + 1", 2),
        ("contexts", "let b = {} in 1 + throw b", 1),
        ("queue", "{}", 1),
        ("congruence", "{}", 1),
    ],
)
def test_handlers_aborts_lists_and_congruence_rules_keep_the_context(using, template, more, engine):
    model, steps = semantics.load(Path(__file__).with_name("styles.sem"))._model, []
    for count in (30, 300):
        text = template.format("(fn a => a) 1 + (" * count + "1" + ")" * count)
        program = model.parse(from_text("<program>", text).whole)
        found = running.run(model, using, (program,), engines.new_session(engine, None))
        assert list(found.results) == [count + more]
        steps.append(found.steps)
    assert steps[1] < 12 * steps[0]
