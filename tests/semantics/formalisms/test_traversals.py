"""The `traversal` block."""

from random import Random

import kanren
import pytest

import semantics
from grammars.traversal import Traversal, from_grammar
from lambda_machine.core.conversion import to_python
from lambda_machine.core.primitives import PRIMITIVES
from semantics.runtime.engines import ENGINES
from semantics.verify.generate.random_values import Generator

text_of = PRIMITIVES["str"].apply

CALLS = """language Calls
domains
  Id x
  Int n
syntax
  Block b ::= "{" s* "}"
  Stm s   ::= x ":=" e ";" -> Assign | "if" e b -> If | "return" e? ";" -> Return
  Exp e   ::= x | n | y | x "(" sep(e, ",") ")" -> Call
  Label y ::= /@[a-c]/
program b
"""
USES = """traversal uses : Block -> Id -> Int
  traverse Id
  variables x, count = 0
  target x
    count := count + 1
  gives count
"""


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("fn x => 1", ""),
        ("fn x => x y", "y"),
        ("(fn x => x y) x", "yx"),
        ("f (x x)", "fxx"),
        ("set x := y", "xy"),
    ],
)
def test_figure_4(text, names, engine):
    assert semantics.load("freevars").run(text, engine=engine) == list(names)


def test_check_compares_it_with_the_equations(spec):
    assert semantics.load("freevars").check(cases=200, time=60).verdict in ("proved", "tested")
    leaking = semantics.loads(spec("freevars", "bound := tail bound", "bound := bound"))
    claims = {claim.claim: claim.verdict for claim in leaking.check(cases=1000, time=60).claims}
    assert claims["adaptive = equations"] == "refuted"


def test_it_is_a_function_like_any_other():
    language = semantics.loads(
        CALLS
        + USES
        + """function both
  both f = (f "a", f "b")
judgment unused: b lacks x
  Unused: b lacks x when uses b x = 0
semantics counts = both (uses b)
"""
    )
    assert language.run("{ a := f(a, 1); if b { return a; } }") == (3, 1)
    assert language.query('(?x = "a" or ?x = "b"), [[{ a := 1; }]] lacks ?x') == [{"x": "b"}]


def test_it_runs_backwards_and_in_kanren():
    language, q = semantics.load("freevars"), kanren.var()
    for answer in language.query('free_variables ?e = ["y", "z"]', 3):
        assert language.run(answer["e"], "equations") == ["y", "z"]
    goal = language.relation("free_variables")(language.parse("fn x => x y"), q)
    assert kanren.run(0, q, goal) == (["y"],)


def test_variants_extend_the_syntax_restate_it_or_add_equations(spec):
    language = semantics.loads(
        spec("freevars")
        + """variant pairs
  syntax
    Exp e ::= ... | "<" e "," e ">" -> Pair
variant assigned
  traversal free_variables
    traverse AssignExp . {v} Variable
    variables found = []
    target Variable(x)
      found := x :: found
variant special
  function free_variables
    free_variables (LitExp(n)) = ["number"]
"""
    )
    assert language.variant("pairs").run("fn x => <x, y>") == ["y"]
    assert language.variant("assigned").run("f (set x := y)") == ["x"]
    assert [language.variant("special").run(text) for text in ("1", "y 1")] == [["number"], ["y"]]


def test_deep_and_long_terms():
    language = semantics.load("freevars")
    assert language.run("fn x => " * 5000 + "x y") == ["y"]
    assert len(language.run("x " * 20_000)) == 20_000


def test_a_wrapper_off_every_successful_path_does_not_run():
    block = """traversal numbers
  traverse Int
  variables total = 0
  prefix Return([])
    total := error "entered"
  target n
    total := total + n
"""
    program, meaning = "{ a := 2; return; }", "semantics sum = numbers b"
    assert semantics.loads(CALLS + block + meaning).outcome(program).message == "entered"
    assert semantics.loads(f"{CALLS}{block}  successful only\n{meaning}").run(program) == 2


def random_specification(random, depth=2):
    def part():
        return random_specification(random, depth - 1)

    if not depth or random.random() < 0.2:
        return random.choice(
            ["Block", "Stm", "Exp", "Assign", "If", "Return", "Call", "Id", "Int", "Label"]
        )
    via = f"{{{random.choice('sebx')}}} {part()}"
    return f"({random.choice([via, f'not {part()}', *(f'{part()} {o} {part()}' for o in '..+&')])})"


@pytest.mark.parametrize("seed", range(40))
def test_it_does_what_the_library_does(seed):
    random, model = Random(seed), semantics.loads(CALLS)._model
    ordered, successful = seed % 2 == 1, seed % 4 > 1
    while True:
        library = Traversal(text := random_specification(random), ordered=ordered)
        for moment in ("prefix", "target", "suffix"):
            getattr(library, moment)()(lambda this, log, m=moment: [*log, m + text_of(this)])
        graph = from_grammar(model.parser.grammar)
        run = library.compile(graph, root="Block", successful_only=successful, allow_empty=True)
        if not run.warnings:
            break
    lines = [f"traverse {text}", "variables log = []"]
    lines += ["ordered"] * ordered + ["successful only"] * successful
    lines += [
        f'{m} _\n    log := log ++ ["{m}" ++ str this]' for m in ("prefix", "target", "suffix")
    ]
    block = "".join(f"  {line}\n" for line in lines)
    language = semantics.loads(
        f"{CALLS}semantics events = walk b\ntraversal walk : Block -> List[Str]\n{block}"
    )
    generator = Generator(model.language)
    for _ in range(8):
        tree = generator.random(model.program.variable.sort, 14, random)
        assert language.run(to_python(tree)) == run(tree, []), (text, tree)


@pytest.mark.parametrize(
    ("old", "new", "place", "message"),
    [
        ("traverse Id", "traverse Cal . Id", (12, 12), "unknown class `Cal`"),
        ("traverse Id", "traverse {body} Id", (12, 13), "unknown label `body`"),
        ("traverse Id", "traverse Call . If", (12, 12), "from `Block` satisfies `Call . If`"),
        ("traverse Id", "traverse Id .", (12, 16), "expected a class"),
        ("traverse Id", "ordered", (11, 11), "does not say what it traverses"),
        ("traverse Id", "travers Id", (12, 3), "did you mean `traverse`"),
        ("x, count = 0", "x, count = 0, x = 1", (13, 27), "already a variable"),
        ("x, count = 0", "x, a, c, count = 0", (11, 18), "no place for all its arguments"),
        ("count = 0", "count = zero", (13, 24), "`zero` has no value"),
        ("target x", "target Asign", (14, 10), "did you mean `Assign`"),
        ("target x", "target (x, n)", (14, 10), "no object of the class graph"),
        ("count :=", "cont :=", (15, 5), "did you mean `count`"),
        ("count :=", "count =", (15, 5), "not an assignment"),
        ("count + 1", "count + n", (15, 22), "`n` has no value"),
        ("gives count", 'gives "many"', (16, 9), "but Int is expected"),
        ("gives count", "gives count\nfunction uses\n  uses b x = 1", (11, 11), "of a function"),
    ],
)
def test_mistakes_are_located(old, new, place, message):
    with pytest.raises(semantics.InvalidInput, match=message) as caught:
        semantics.loads(CALLS + USES.replace(old, new, 1) + 'semantics as = uses b "a"')
    assert (caught.value.line, caught.value.column) == place
