from random import Random

import pytest

import semantics
from grammars.support.source import Source
from semantics.runtime import engines, running
from semantics.runtime.model import LoadedLanguage
from tests.support import ENGINES, answers, results

NUMBERS = """
language Numbers
domains
  Id x
syntax
  Doc d ::= t* "." t? -> Whole
  Tree t ::= x -> Leaf | "(" t* ")" -> Many | "<" t t ">" -> Pair | "!" t -> Apart
program d
semantics labels = d.labels
attributes
  synthesized labels : Doc Tree
  chained before, after : Tree
  d = Whole(main, extra)
    main.before = 0
    extra.before = main.after * 10
    d.labels = (main.labels, extra.after)
  t = Leaf(x)
    t.after = t.before + 1
    t.labels = t.before
  t = Many(items)
    t.labels = items.labels
  t = Pair(t1, t2)
    t.labels = [t1.labels, t2.labels]
  t = Apart(t1)
    t1.before = 100
    t.after = t.before
    t.labels = t1.labels
"""
COUNTER = """
language Counter
domains
  Int n
syntax
  Top t ::= a -> Whole
  Part a ::= "to" n -> To
program t
semantics value = t.value
attributes
  synthesized value : Top Part
  inherited seen : Part
  circular seen : Part from 0
  t = Whole(a)
    a.seen = a.value
    t.value = a.value
  a = To(n)
    a.value = if a.seen < n then a.seen + 1 else n
"""
# The cycle closes at the root, and its circular attribute lies further down.
NULLABLE = """
language Nullable
domains
  Id x
syntax
  Grammar g ::= r* -> Rules
  Rule r ::= x "=" y* ";" -> Rewrites
  Symbol y ::= x -> Named
program g
semantics nullable = g.nullable
attributes
  synthesized nullable : Grammar
  inherited known : Rule Symbol
  synthesized empty : Rule Symbol
  chained before, after : Rule
  circular empty : Rule from false
  g = Rules(rules)
    rules.before = set []
    rules.known = rules.after
    g.nullable = rules.after
  r = Rewrites(x, symbols)
    r.empty = not has symbols.empty false
    r.after = if r.empty then r.before ++ {x} else r.before
  y = Named(x)
    y.empty = has y.known x
"""
LOOP = "while a do { print x; x := y }; print z"


def changed(text, old, new):
    assert old in text
    return semantics.loads(text.replace(old, new))


def members(language, text, using=None):
    """The set that a program gives, on which all the engines must agree."""
    (found,) = {language.run(text, using, engine=engine) for engine in ENGINES}
    return found


def test_a_chain_runs_along_lists_and_through_children():
    language = semantics.loads(NUMBERS)
    assert results(language, "a (b () c) <d !e> f . g") == ["([0, [1, [], 2], [3, 100], 4], 51)"]
    assert results(language, "a .") == ["([0], 10)"]


def test_a_chain_runs_from_the_right():
    language = changed(NUMBERS, "after : Tree", "after : Tree from right")
    assert results(language, "a (b c) <d e> .") == ["([4, [3, 2], [1, 0]], 50)"]


def test_the_new_words_are_still_names():
    text = COUNTER.replace("Top t ::= a", "Top chained ::= circular").replace(
        "Part a", "Part circular"
    )
    text = text[: text.index("program")] + (
        "program chained\nsemantics value = chained.from\nattributes\n"
        "  synthesized from : Top Part\n"
        "  chained = Whole(circular)\n    chained.from = circular.from\n"
        "  circular = To(n)\n    circular.from = n\n"
    )
    assert results(semantics.loads(text), "to 3") == ["3"]


@pytest.mark.parametrize("circular", ["live", "out", "out, live"])
def test_any_attribute_on_the_cycle_may_be_the_circular_one(spec, circular):
    language = semantics.loads(spec("liveness", "circular live ", f"circular {circular} "))
    assert members(language, LOOP, "attributed") == set("axyz")
    assert members(language, "while a do {}", "attributed") == {"a"}
    assert language.check(cases=40, time=120).verdict == "tested"


def test_a_cycle_that_closes_above_its_circular_attribute():
    text = "a = b c; b = c c; c = ; d = d; e = a d;"
    assert members(semantics.loads(NULLABLE), text) == set("abc")
    greatest = changed(NULLABLE, "from false", "from true")
    assert members(greatest, text) == set("abcde")


def test_conditions_and_other_attributes_see_only_the_solution():
    more = "    when a.seen == n\n    a.share = 12 / a.seen\n  synthesized share : Part\n"
    assert results(semantics.loads(COUNTER + more), "to 3") == ["3"]
    assert results(semantics.loads(COUNTER + "    when a.seen < n\n"), "to 3") == []


def test_a_cycle_is_solved_before_another_that_needs_it():
    more = """    a.flags = a.old ++ {a.value}
  inherited old : Part
  synthesized flags : Part
  circular flags : Part from set []
  t = Whole(a)
    a.old = a.flags
"""
    language = changed(COUNTER + more, "t.value = a.value", "t.value = a.flags")
    assert members(language, "to 3") == {3}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("equation", ["n - a.seen", "a.seen + 1"])
def test_rounds_that_never_settle_are_undecided(engine, equation, write):
    # 1 solves the first, but the rounds alternate between 0 and 2.
    text = COUNTER.replace("if a.seen < n then a.seen + 1 else n", equation)
    found = run(LoadedLanguage.named(str(write(text))), "value", "to 2", engine, 3000)[0]
    assert (found.status, list(found.results), found.loops) == ("undecided", [], False)


def run(model, name, text, engine, steps):
    session = engines.new_session(engine, 600).within(steps=steps)
    return running.run_text(model, name, Source("", text).whole, (), session), session.steps


def cost(text, model=None):
    found, steps = run(
        model or LoadedLanguage.named("liveness"), "attributed", text, "search", 10**7
    )
    assert found.status == "ok"
    return steps


def test_no_equation_runs_backwards_from_a_solved_cell():
    assert cost("while a do skip; while b do while c do while d do while e do print f") < 1000


def test_nested_loops_advance_together():
    def nest(depth):
        loops = "".join(f"while c do {{ x{i} := x{i + 1}; " for i in range(depth))
        return loops + "print y" + " }" * depth

    assert cost(nest(25)) < 10 * cost(nest(10))


@pytest.mark.parametrize("circular", ["live", "out"])
def test_a_value_passes_any_number_of_loops_in_one_round(spec, write, circular):
    path = write(spec("liveness", "circular live ", f"circular {circular} "))
    model = LoadedLanguage.named(str(path))
    short, long = (cost("while a do print b; " * n + "print z", model) for n in (20, 200))
    assert long < 11 * short


JUMPS = """
syntax
  Stm S ::= ... | "label" x -> Label | "goto" x -> Goto
attributes
  inherited labels : Stm
  chained later, found : Stm from right
  p = Program(statements)
    statements.later = set []
    statements.labels = statements.found
  S = Label(x)
    S.found = S.later ++ {(x, x1) | has S.live x1}
  S = Goto(x)
    S.live = {x1 | has S.labels (x, x1)}
"""


def test_a_jump_back_takes_no_more_rounds_for_being_long(write):
    path = write("language Jumps extends liveness\n" + JUMPS)
    text = "label l; print y; y := z; while a do goto l"
    assert members(semantics.load(path), f"y := 1; {text}", "attributed") == {"a", "z"}
    model = LoadedLanguage.named(str(path))
    short, long = (cost("label l; " + "print a; " * n + "goto l", model) for n in (20, 200))
    assert long < 11 * short


def test_queries_supply_a_root_and_run_backwards():
    language = semantics.load("liveness")
    goals = '?S = [[while a do x := y]], ?S.out = {"q"}, ?n = len ?S.live'
    assert answers(language, goals) == ["S = while a do x := y, n = 3"]
    found = semantics.loads(COUNTER).query("?t.value = 2", limit=1)
    assert [str(answer["t"]) for answer in found] == ["to 2"]


def test_traces_show_the_solution_and_no_round(cli):
    def shown(command, *more):
        return cli(command, "liveness", "-e", "while a do x := y", "-s", "attributed", *more).out

    assert 'Stm [[x := y]]\n        . out = {"a", "y"}\n' in shown("trace", "--show", "tree")
    dependencies = " ".join(shown("trace", "--show", "dependencies").split())
    assert "Stm3.live <- Stm3.out, Stm4.live" in dependencies
    assert "Stm4.out <- Stm3.live" in dependencies
    emitted = [line for line in shown("trace").splitlines() if line.endswith("for [[x := y]]")]
    assert [line.split()[1] for line in emitted] == ["S.out", "S.live"]
    assert shown("derive").count("[[while e do S1]]") == 1


def test_lint_and_latex(cli, spec):
    text = spec("liveness", "Stm from set []", "Stm from none")
    findings = semantics.loads(text + "\nfunction none\n  none = set []\n").lint()
    assert "circular; it is solved by iteration" in findings[0].message
    assert {finding.severity for finding in findings} == {"info"}
    document = cli("export", "liveness", "--format", "latex").out
    assert all(rf"\semkeyword{{{word}}}" in document for word in ("chained", "circular", "right"))


def test_a_variant_restates_a_starting_value():
    text = NULLABLE + "variant greatest\n  attributes\n    circular empty : Rule from true\n"
    assert members(semantics.loads(text).variant("greatest"), "d = d;") == {"d"}


def test_a_wrong_starting_value_is_refuted(spec):
    wrong = semantics.loads(spec("liveness", "Stm from set []", 'Stm from {"x"}'))
    assert wrong.check(cases=60, time=120).verdict == "refuted"


def test_the_prover_does_not_stop_at_an_early_round():
    text = COUNTER.replace("< n then a.seen + 1 else n", "< 9 then a.seen + 1 else a.seen")
    text = text.replace("a.seen + 1", "(if n == 7777 then 20 else a.seen + 1)")
    assert semantics.loads(text + "semantics nine = 9\n").check(cases=20).verdict != "proved"


@pytest.mark.parametrize(
    ("old", "new", "caret", "words"),
    [
        ("circular live      : Stm from set []", "", "S.live", "`circular live : Stm from …`"),
        ("out, live :", "live :", "live", "a chain has two attributes"),
        ("Stm from right", "Stm from top", "top", "`from left` or `from right`"),
        ("Stm from set []", "Stm", "", "`from` and a starting value"),
        ("Stm from set []", "Stm from V", "V", "`V` has no value here"),
        ("circular live ", "circular lives ", "lives", "did you mean `live`?"),
        ("Stm from set []", "Exp from 0", "live", "Exp has no attribute `live`"),
        ("    statements.out = set []\n", "", "p = ", "no equation for `statements.out`"),
        ("live : Prog", "live : Prog circular from set []", "circular", "on a line of its own"),
        ("live : Prog", "live : Prog\n  chained out, live : Exp", "out", "in another chain"),
        ("out, live :", "out, out :", "Stm", "both inherited and synthesized"),
    ],
)
def test_errors(spec, old, new, caret, words):
    with pytest.raises(semantics.InvalidInput) as caught:
        semantics.loads(spec("liveness", old, new))
    assert words in str(caught.value)
    assert caught.value.diagnostics[0].span.text.startswith(caret)


NAMES = ["i", "j", "s", "u"]  # two inherited, then two synthesized
CASES = {"Top(t1)": ["t1"], "Leaf": [], "One(t1)": ["t1"], "Two(t1, t2)": ["t1", "t2"]}


def random_equations(random):
    """For each case, the variables that each target is the union of."""
    equations = {}
    for case, children in CASES.items():
        own = [] if case.startswith("Top") else ["t"]
        targets = [(c, a) for c in children for a in NAMES[:2]] + [
            (t, a) for t in own for a in NAMES[2:]
        ]
        sources = [(c, a) for c in own + children for a in NAMES]
        equations[case] = {
            target: random.sample(sources, random.randint(0, 2)) for target in targets
        }
    return equations


def as_spec(equations, circular):
    lines = [
        'language Random\nsyntax\n  Root r ::= "root" t -> Top',
        '  Tree t ::= "leaf" -> Leaf | "one" t -> One | "two" t t -> Two',
        "program r\nsemantics all = r.all\nattributes\n  synthesized all : Root",
        "  inherited i : Tree\n  inherited j : Tree",
        "  synthesized s : Tree\n  synthesized u : Tree",
        f"  circular {', '.join(circular)} : Tree from set []",
        "  r = Top(t1)\n    r.all = [t1.i, t1.j, t1.s, t1.u]",
    ]
    for case, own in equations.items():
        lines.append(f"  {'r' if case.startswith('Top') else 't'} = {case}")
        for (child, name), sources in own.items():
            parts = [f'{{"{case[:3]}{child}{name}"}}', *map(".".join, sources)]
            lines.append(f"    {child}.{name} = {' ++ '.join(parts)}")
    return "\n".join(lines) + "\n"


def least_solution(equations, text):
    """The root's attributes, by iteration over all the instances at once."""
    words, system = enumerate(text.split()), {}

    def read():
        place, word = next(words)
        case = list(CASES)[["root", "leaf", "one", "two"].index(word)]
        at = {"t": place, **{child: read() for child in CASES[case]}}
        for (child, name), sources in equations[case].items():
            system[at[child], name] = f"{case[:3]}{child}{name}", [(at[c], a) for c, a in sources]
        return place

    read()
    values = {instance: {label} for instance, (label, _) in system.items()}
    for _ in system:
        for instance, (_, sources) in system.items():
            values[instance].update(*(values[source] for source in sources))
    return [values[1, name] for name in NAMES]


@pytest.mark.parametrize("seed", range(20))
def test_random_grammars_have_their_least_solution(seed):
    random = Random(seed)
    equations = random_equations(random)
    try:
        language = semantics.loads(as_spec(equations, random.sample(NAMES, 3)))
    except semantics.InvalidInput as error:
        assert "the attributes are circular" in str(error)
        language = semantics.loads(as_spec(equations, NAMES))
    for text in ("root leaf", "root two one leaf two leaf one leaf"):
        for engine in ENGINES:
            assert language.run(text, engine=engine) == least_solution(equations, text)
