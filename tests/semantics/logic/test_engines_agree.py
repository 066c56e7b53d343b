"""Every engine gives the answers of the kanren reference."""

from random import Random

import pytest

import semantics
from grammars.support.source import from_text
from grammars.terms.trees import show
from semantics.notation import catalog
from semantics.runtime import engines, querying, running
from semantics.verify.generate.random_values import Generator

OTHERS = [engine for engine in engines.ENGINES if engine != "kanren"]
# All limits are in steps, so that the same cases are compared on any machine.
STEPS_OF_A_RUN, STEPS_OF_A_QUERY = 400, 3000  # for the reference, which is slow
STEPS_OF_LONGER_RUNS = {"simple": 5000}  # a machine with many small steps
AMPLE_STEPS = 2_000_000


@pytest.mark.parametrize("name", catalog.bundled())
def test_on_generated_programs_of_each_bundled_language(name):
    model, random, compared = semantics.load(name)._model, Random(name), 0
    generator, steps = Generator(model.language), STEPS_OF_LONGER_RUNS.get(name, STEPS_OF_A_RUN)
    examples = [(model.read_program(e.program), *model.givens({})) for e in model.language.examples]
    generated = [
        [generator.random(v.sort, 9, random) for v in model.program.inputs] for _ in range(25)
    ]
    for inputs in [*examples, *generated]:
        for meaning in model.language.meanings:
            reference = running.run(
                model, meaning, inputs, engines.new_session("kanren", None, steps)
            )
            if reference.status == "undecided":
                continue
            for engine in OTHERS:
                ours = running.run(
                    model, meaning, inputs, engines.new_session(engine, None, AMPLE_STEPS)
                )
                assert ours.status == reference.status, (engine, meaning, inputs)
                assert running.same_results(ours.results, reference.results) is not False
            compared += 1
    cases = (len(examples) + len(generated)) * len(model.language.meanings)
    assert compared >= 0.85 * cases  # the others are too long for the reference


def random_rules(random):
    """Three judgments over a small finite world, each using itself and the earlier ones."""

    def term(depth=2):
        choice = random.choice(["a", "b", "c", "a", "b", "Leaf", "Tip", *["Pair"] * depth])
        return f"Pair({term(0)}, {term(0)})" if choice == "Pair" else choice

    def goal(level):
        relation = f"j{random.randint(0, level)}"
        return random.choice(
            [
                f"{relation}({term(0)}, {term(0)})",
                f"{relation}({term(0)}, {term(0)})",
                f"{term()} = {term()}",
                f"{term(0)} != {term()}",
                f"{term(0)} = flip {term(0)}",
                f"({term(0)} = {term()} or {term(0)} = Leaf)",
                f"not j{level - 1}({term(0)}, {term(0)})" if level else f"{term(0)} is Atom",
            ]
        )

    lines = [
        "language Random\ndomains\n  Atom = Leaf | Tip\n  Thing a b c = Atom | Pair(Atom, Atom)",
        "function flip\n  flip (Pair(a, a)) = a",
        "  flip (Pair(a, b)) = Pair(b, a)\n  flip Leaf = Tip",
    ]
    for level in range(3):
        lines.append(f"judgment j{level}: a ~{level}> b")
        for number in range(3):
            premises = ", ".join(goal(level) for _ in range(random.randint(0, 2)))
            rule = f"  R{number}: j{level}({term()}, {term()})"
            lines.append(f"{rule} when {premises}" if premises else rule)
    return "\n".join(lines)


def ask(language, question, engine, steps):
    session = engines.new_session(engine, None, steps)
    return querying.query(language._model, from_text("<query>", question), None, session)


@pytest.mark.parametrize("seed", range(40))
def test_on_generated_rules_in_every_direction(seed):
    random = Random(seed)
    while True:
        try:
            language = semantics.loads(text := random_rules(random))
            break
        except semantics.InvalidInput:  # a clash of sorts
            continue
    world = "{Leaf, Tip, Pair(Leaf, Leaf), Pair(Leaf, Tip), Pair(Tip, Leaf), Pair(Tip, Tip)}"
    compared = 0  # as whole sets; where the reference stops short, its answers must be among ours
    for goal in ["j1(Leaf, ?b)", "j2(Pair(Leaf, Tip), ?b)", "j1(?b, Tip)", "j0(Pair(?b, Tip), _)"]:
        question = f"{goal}, has {world} ?b"
        reference = ask(language, question, "kanren", STEPS_OF_A_QUERY)
        compared += reference.complete
        for engine in OTHERS:
            ours = ask(language, question, engine, AMPLE_STEPS)
            assert ours.complete, (text, goal)
            found, wanted = ({show(a["b"]) for a in each.answers} for each in (ours, reference))
            assert found == wanted if reference.complete else found >= wanted, (text, goal)
    assert compared >= 1
