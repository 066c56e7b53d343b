"""Recursion and closures in every style of `styles.sem`: right, bounded, and soon specialized."""

from pathlib import Path
from random import Random

import pytest

import semantics
from grammars.support.source import from_text
from lambda_machine import specializer
from lambda_machine.specializer import calls, evaluator, templates
from semantics.runtime import engines, running

PATH = Path(__file__).with_name("styles.sem")
WITH_ENVIRONMENTS = ["rules", "equations", "direct", "passing", "cek", "cesk"]
STYLES = [*WITH_ENVIRONMENTS, "contexts", "congruence", "substituting"]
SUM = "(fix f n => if n then n + f (n - 1) else 0) {}"


@pytest.fixture(scope="module")
def model():
    return semantics.load(PATH)._model


def run(model, using, text, engine, steps=None):
    program = model.parse(from_text("<program>", text).whole)
    return running.run(model, using, (program,), engines.new_session(engine, None, steps))


def expression(random, order, names, size):
    """The text of a term that ends, and its value as a function of an environment.

    Order 0 is a number, and order n a function from order n - 1 to that same order.
    """
    known = [name for name, its in names.items() if its == order]
    new = random.choice("abcd")
    if size <= 0 and known and random.random() < 0.8:
        name = random.choice(known)
        return name, lambda env: env[name]
    if size <= 0 and not order:
        number = random.randint(0, 3)
        return str(number), lambda env: number

    def part(its, **more):
        return expression(random, its, names | more, size - random.randint(1, 2))

    forms = ["let", "if", "apply", "apply", *(["fn", "fn", "fix"] if order else "+-")]
    form = "fn" if size <= 0 else random.choice(forms)
    if form in "+-":
        (left, first), (right, second), sign = part(0), part(0), int(f"{form}1")
        return f"({left} {form} {right})", lambda env: first(env) + sign * second(env)
    if form == "let":
        (bound, value), (text, body) = part(its := random.randint(0, 2)), part(order, **{new: its})
        return f"(let {new} = {bound} in {text})", lambda env: body(env | {new: value(env)})
    if form == "if":
        (test, holds), (then, yes), (other, no) = part(0), part(order), part(order)
        text = f"(if {test} then {then} else {other})"
        return text, lambda env: (yes if holds(env) > 0 else no)(env)
    if form == "apply" and order < 2:
        (function, first), (argument, second) = part(order + 1), part(order)
        return f"({function} {argument})", lambda env: first(env)(second(env))
    if form == "fix" and order == 1:  # it counts down from at most 4
        (end, base), (each, step) = part(0, n=0), part(1, n=0)
        again = f"if n - 4 then f 4 else {each} (f (n - 1))"

        def recur(env, n):
            if n > 4:
                return recur(env, 4)
            return step(env | {"n": n})(recur(env, n - 1)) if n > 0 else base(env | {"n": n})

        return f"(fix f n => if n then ({again}) else {end})", lambda env: lambda n: recur(env, n)
    text, body = part(order - 1, **{new: order - 1})
    return f"(fn {new} => {text})", lambda env: lambda value: body(env | {new: value})


def program(seed):
    text, value = expression(Random(seed), 1, {}, 4)
    loop = "(fix f n => if n then g n + f (n - 1) else 0) 4"
    return f"let g = {text} in {loop}", sum(value({})(n) for n in range(1, 5))


@pytest.mark.parametrize("using", STYLES)
def test_specialized_code_gives_what_python_does(model, using, monkeypatch, seeds=range(5)):
    for seed in seeds:
        random = Random(f"{using}{seed}")
        monkeypatch.setattr(calls, "_MAX_COPIES", random.choice([0, 1, 2]))
        monkeypatch.setattr(evaluator, "_MAX_WEIGHT", random.choice([0, 4, 24]))
        monkeypatch.setattr(templates, "_MAX_DEPTH", random.choice([0, 2, 6]))
        text, expected = program(f"{using}{seed}")
        assert list(run(model, using, text, "specialized").results) == [expected], text


@pytest.mark.parametrize("using", WITH_ENVIRONMENTS)
def test_a_call_costs_a_few_steps_at_any_depth(model, using):
    found = run(model, using, SUM.format(5000), "specialized")
    assert list(found.results) == [5000 * 5001 // 2]
    assert found.steps < 5 * 5000


@pytest.mark.parametrize("using", STYLES)
@pytest.mark.parametrize("body", ["f (n + 1)", "1 + f (n + 1)", "(fn a => a (n + 1)) f"])
def test_a_limit_on_steps_stops_a_run_that_does_not_end(model, using, body):
    found = run(model, using, f"(fix f n => {body}) 0", "specialized", 3000)
    assert found.status == "undecided"


@pytest.mark.parametrize("using", ["rules", "cek", "queue", "congruence"])
def test_rules_that_go_round_in_a_cycle_have_no_result(model, using):
    text = "let w = fn x => x x in 1 + w w"
    assert run(model, using, text, "specialized", 10**6).status == "stuck"


@pytest.mark.parametrize(("depth", "rounds", "pays"), [(200, 60, False), (2, 9000, True)])
def test_the_default_engine_specializes_no_more_than_a_run_repays(
    model, monkeypatch, depth, rounds, pays
):
    work, specialize = [], specializer.specialize

    def counted(*args):
        return specialize(*args[:-1], lambda more: (work.append(more), args[-1](more)))

    monkeypatch.setattr(specializer, "specialize", counted)
    text = f"(fix f n => if n then {'(1 + ' * depth}n{')' * depth} + f (n - 1) else 0) {rounds}"
    plain, found = (run(model, "cesk", text, engine) for engine in ("compiled", None))
    assert list(found.results) == list(plain.results)
    assert 0 < sum(work) < 8500 + plain.steps // 10
    assert (found.steps < plain.steps) == pays
