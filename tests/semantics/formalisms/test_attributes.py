from random import Random

import pytest

import semantics
from semantics.formalisms.traces import TraceRequest
from semantics.runtime import engines
from semantics.verify.generate.random_values import Generator

KNUTH = """
language Knuth
syntax
  Top t ::= "top" a -> Whole
  Part a ::= "l" -> Left | "r" -> Right
program t
semantics value = t.value
attributes
  synthesized value : Top
  inherited i1 : Part
  inherited i2 : Part
  synthesized s1 : Part
  synthesized s2 : Part
  t = Whole(a)
    a.i1 = a.s2
    a.i2 = a.s1
    t.value = a.s1 + a.s2
  a = Left
    a.s1 = a.i1 + 1
    a.s2 = 10
  a = Right
    a.s1 = 20
    a.s2 = a.i2 + 2
"""
LAYERS = """
language Layers
domains
  Int n
syntax
  Sum e ::= e "+" f -> Plus | f
  Factor f ::= n | "(" e ")" | "max" "[" e* "]" -> Many
program e
semantics depths = e.depths when e.level = 0
attributes
  inherited level : Sum Factor
  synthesized depths : Sum Factor
  e = [[e1 + f]]
    e.depths = e1.depths ++ f.depths
  e = [[f]]
    e.depths = f.depths
  f = [[n]]
    f.depths = [f.level]
    when n != 13
  f = [[(e)]]
    e.level = f.level + 1
    f.depths = e.depths
  f = Many(items)
    items.level = 10
    f.depths = [items.depths]
"""


def test_a_load_is_emitted_before_its_constant_is_read_and_bound_after(cli):
    events = cli("trace", "desk", "-e", "print x + 2 where x = 1", "--json").json["events"]
    order = [(event["kind"], event["subject"], event["value"]) for event in events]
    emitted = order.index(("emit", "e.code", "[ [[LOAD _1]] ]"))
    read = [order.index(("read", token, "")) for token in ("2", "where", "1")]
    assert emitted < read[0] < read[1] < read[2] < order.index(("bind", "_1", "1"))


def test_equal_subtrees_inherit_different_values_through_brackets_and_lists():
    language = semantics.loads(LAYERS)
    text = "1 + (1 + 1 + (1 + 1)) + (1) + max [1 1 + 1]"
    wanted = [0, 1, 1, 2, 2, 0, [[10], [10, 10]]]
    assert language.run(text) == language.run(language.parse(text)) == wanted
    assert language.outcome("1 + 13").status == "stuck"


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("desk", "is absolutely noncircular; it is not L-attributed: `e.envi = c.envs`"),
        ("calculator", "is L-attributed; it is not S-attributed: `ss.last  = 0`"),
        ("repmin", "`t.global = t.local`"),
    ],
)
def test_lint_names_the_class_and_what_keeps_it_there(cli, name, words):
    assert words in cli("lint", name, "--json").json["findings"][0]["message"]


def test_the_simplest_and_the_widest_class():
    knuth = semantics.loads(KNUTH)
    assert "noncircular only by Knuth's exact test" in knuth.lint()[0].message
    assert (knuth.run("top l"), knuth.run("top r")) == (21, 42)
    simple = 'language S\nsyntax\n  T t ::= "a" -> A\n'
    simple += "attributes\n  synthesized v : T\n  t = A\n    t.v = 1\n"
    assert semantics.loads(simple).lint()[0].message == "the attribute grammar is S-attributed"


def test_the_tree_and_its_dependencies_are_printed_and_drawn(cli):
    def show(*more):
        return cli("trace", "desk", "-e", "print x where x = 1", "--show", *more).out

    assert '    Factor "x"\n      . envi = {"x": 1}\n      . value = 1\n' in show("tree")
    assert "Exp2.envi <- ConstPart4.envs" in " ".join(show("dependencies").split())
    assert show("tree", "--format", "dot").count("->") == 5
    assert show("dependencies", "--format", "dot").count("subgraph") == 6


def test_queries_run_the_compiler_backwards():
    desk = semantics.load("desk")
    programs = desk.query("?p.code = [Load(1), Add(2), Print(0), Halt(0)]", limit=5)
    assert str(programs[0]["p"]) == "print 1 + 2"
    for answer in programs:
        assert list(map(str, desk.run(answer["p"], "code"))) == [
            "LOAD 1",
            "ADD 2",
            "PRINT 0",
            "HALT 0",
        ]
    assert desk.query("compiled [[print x + 3 where x = ?n]] = 10") == [{"n": 7}]


def random_grammar(random):
    productions = {
        '"leaf" n -> Leaf': ("Leaf(n)", []),
        '"one" t -> One': ("One(t1)", ["t1"]),
        '"two" t t -> Two': ("Two(t1, t2)", ["t1", "t2"]),
    }
    lines = [
        'language Random\ndomains\n  Int n\nsyntax\n  Root r ::= "root" t -> Top',
        f"  Tree t ::= {' | '.join(productions)}",
        "program r\nsemantics value = (r.s, r.z)\nattributes",
        *(f"  synthesized {a} : Root Tree" for a in "sz"),
        *(f"  inherited {a} : Tree" for a in "ij"),
    ]
    for subject, (pattern, children) in [
        ("r", ("Top(t1)", ["t1"])),
        *(("t", p) for p in productions.values()),
    ]:
        lines.append(f"  {subject} = {pattern}")
        sources = [
            "1",
            "2",
            *["t.i", "t.j"] * (subject == "t"),
            *(f"{c}.{a}" for c in children for a in "sz"),
        ]
        sources += ["n"] * (not children)
        for target in [
            *(f"{c}.{a}" for c in children for a in "ij"),
            f"{subject}.s",
            f"{subject}.z",
        ]:
            if subject == "r" or target[-1] in "sz" or random.random() < 0.6:
                a, b = random.choices(sources, k=2)
                value = random.choice([f"{a} + 3 * {b}", a, f"if {a} < 4 then {b} else 0"])
                lines.append(f"    {target} = {value}")
    return "\n".join(lines)


@pytest.mark.parametrize("seed", range(15))
def test_one_pass_agrees_with_following_the_dependencies(seed):
    random = Random(seed)
    while True:
        try:
            language = semantics.loads(random_grammar(random))
            break
        except semantics.InvalidInput as error:
            assert "circular" in str(error)
    model = language._model
    for _ in range(10):
        term = Generator(model.language).random(model.program.variable.sort, 12, random)
        request = TraceRequest(None, [term].copy, 0, wants_tree=True)
        root = model.theory.runner("value").trace(request, engines.new_session(None, 10))
        wanted = root.attributes["s"].value, root.attributes["z"].value
        assert language.run(str(term)) == language.run(term) == wanted


ONE, TWO = '?e.envi = {"x": 1}', '?e.envi = {"x": 2}'


@pytest.mark.parametrize(
    ("goals", "loads"),
    [
        (f"({ONE} or {TWO}), ?r = ?e.code", [1, 2]),
        (f"?r = ?e.code, ({ONE} or {TWO})", [1, 2]),
        (f"({ONE}, ?r = ?e.code) or ({TWO}, ?r = ?e.code) or ?r = [Load(3)]", [1, 2, 3]),
        (f"({ONE}, true), ?r = ?e.code", [1]),
        (f"{{?k | {ONE}, ?k = ?e.code}} = {{?r | {ONE}, ?r = [Load(1)]}}, ?r = [Load(1)]", [1]),
        (f"not ({ONE}, ?e.code = [Load(2)]), ?r = [Load(3)]", [3]),
        ('each a in [2]: (?e.envi = {"x": a}, ?e.code = [Load(a)]), ?r = [Load(3)]', [3]),
    ],
)
def test_an_inherited_attribute_is_supplied_inside_other_goals(goals, loads):
    answers = semantics.load("desk").query(f"?e = [[x]], {goals}, ?w = str ?r[0]", time=20)
    assert sorted(answer["w"] for answer in answers) == [f"LOAD {n}" for n in loads]
    assert answers.complete


@pytest.mark.parametrize(("loaded", "verdict"), [("n", "proved"), ("0", "refuted")])
def test_a_premise_supplies_an_attribute_to_the_conclusion(cli, write, spec, loaded, verdict):
    claim = f"property Loads\n  e = [[x]], e.envi = {{x: n}}\n  ---\n  e.code = [Load({loaded})]\n"
    finished = cli("check", write(spec("desk") + claim), "--only", "Loads", "--cases", 200)
    assert finished.out.lower().startswith(verdict)


def test_a_lambda_in_a_case_is_applied_while_the_text_is_parsed():
    language = semantics.loads(
        'language L\ndomains\n  Int n\nsyntax\n  E e ::= n | "s" e -> Next\nprogram e\n'
        "semantics counted = e.value\nattributes\n  synthesized value : E\n"
        "  e = [[n]]\n    e.value = n\n  e = [[s e1]]\n    e.value = (\\m. m + 1) e1.value\n"
    )
    assert language.run("s s 3") == 5
