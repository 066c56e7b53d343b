"""Programs from what they do. Every search is bounded by steps, about twice those that it needs."""

import json
import re
from functools import cache

import pytest

import semantics
from grammars.support.source import from_text
from grammars.terms.trees import Writer, show
from semantics.runtime import engines, querying
from tests.support import answers, holds

load = cache(semantics.load)

PAIRS = r"""
language Pairs
domains
  Int n
  Id x y
  Value v = Term | Proc(Id, Term, Env)
  Env r = List[(Id, Value)]
syntax
  Term t ::= x | "[" t "]" -> Quote | "\\" x "." t -> Lam | "(" t t ")" -> App
           | "app" t t -> MakeApp | "quo" t -> MakeQuote
judgment run: (t, r) ==> v
  Var:       (x, r) ==> find r x
  Quote:     (Quote(t), r) ==> t
  Lam:       (Lam(x, t), r) ==> Proc(x, t, r)
  MakeApp:   (MakeApp(t1, t2), r) ==> App(t3, t4) when (t1, r) ==> t3, (t2, r) ==> t4
  MakeQuote: (MakeQuote(t), r) ==> Quote(t1) when (t, r) ==> t1
  App: (App(t1, t2), r) ==> v
    when (t2, r) ==> v2, (t1, r) ==> Proc(x, t, r'), (t, (x, v2) :: r') ==> v
function find
"""
LOOKUPS = [
    "  find ((x, v) :: r) x = v\n  find (_ :: r) x = find r x\n",
    "  find ((y, v) :: r) x = v when x == y\n  find (_ :: r) x = find r x\n",
    "  find ((y, v) :: r) x = if x == y then v else find r x\n",
]
TREES = """
language Trees
domains
  Id x
syntax
  Term e ::= x | "(" e e ")" -> Apply | "fn" x "=>" e -> Fn binds x in e
judgment whole: e whole
  Name:  x whole
  Apply: [[(e1 e2)]] whole when e1 whole, e2 whole
  Fn:    [[fn x => e]] whole when e whole
"""


def ask(language, goals, limit, steps, engine=None):
    session = engines.new_session(engine, None, steps)
    return querying.query(language._model, from_text("<query>", goals), limit, session)


def checked(language, goals, limit, steps, engine=None):
    """The answers as texts. Each is put in the goals as it is printed, and must then hold."""
    found = ask(language, goals, limit, steps, engine).answers
    assert len(found) == limit
    for answer in found:
        ground = re.sub(r"\?(\w+)", lambda name, a=answer: _placed(goals, name, a[name[1]]), goals)
        assert language.query(re.sub(r"\b_\d+", "any", ground), 1) == [{}], ground
    return [{name: Writer().text(value) for name, value in a.items()} for a in found]


def _placed(goals, name, value):
    is_quoted = goals.count("[[", 0, name.start()) > goals.count("]]", 0, name.start())
    text = Writer().text(value)
    return (text if text.startswith("(list") else f"({text})") if is_quoted else show(value)


def unspelt(text):
    numbers = {"quote": "quote", "list": "list", "lambda": "lambda"}
    return re.sub(r"[a-z]\w*", lambda name: numbers.setdefault(name[0], f"v{len(numbers)}"), text)


def test_ten_quines_are_ten_programs():
    found = checked(load("lisp"), "[] |- ?e => ?e", 10, 20_000)
    assert len({unspelt(answer["e"]) for answer in found}) == 10


def test_a_twine():
    checked(load("lisp"), "?e1 != ?e2, [] |- ?e1 => ?e2, [] |- ?e2 => ?e1", 1, 35_000)


@pytest.mark.parametrize("lookup", LOOKUPS)
def test_a_quine_however_names_are_looked_up(lookup):
    (found,) = checked(semantics.loads(PAIRS + lookup), "(?t, []) ==> ?t", 1, 3000)
    assert found["t"] == r"(\x. app x quo x [\x. app x quo x])"


def test_names_that_are_made_up_may_be_one():
    found = [a["e"] for a in checked(semantics.loads(TREES), "?e whole", 12, 3000)]
    assert {'"x"', "fn x => y", "fn x => x", "(x y)"} <= set(found)
    assert not {'"y"', "fn x => z", "(y x)"} & set(found)


@pytest.mark.parametrize("engine", ["search", "kanren"])
def test_other_spellings_follow_once_there_is_nothing_else(engine):
    goals = '?e = [[(?x ?x1)]], ?x != ?x1, ?x != "x"'
    found = ask(semantics.loads(TREES), goals, 6, 10_000, engine)
    pairs = {(answer["x"], answer["x1"]) for answer in found.answers}
    assert len(pairs) == 6 and not found.complete
    assert all(left not in (right, "x") for left, right in pairs)


@pytest.mark.parametrize(
    ("goals", "expected"),
    [
        ("(?n, ?n1) != (1, 2), has [1, 2] ?n, ?n1 = 2", ["n = 2, n1 = 2"]),
        ("(?n, ?n) != (?n1, 2), ?n = 2, has [1, 2] ?n1", ["n = 2, n1 = 1"]),
        ("?n != ?n1, ?n = ?n2, ?n2 = ?n1", []),
        ("not (?n, 1) = (2, ?n1), has [1, 2] ?n, ?n1 = 1", ["n = 1, n1 = 1"]),
    ],
)
def test_a_disequality_holds_whenever_its_sides_become_known(goals, expected):
    assert answers(load("while"), goals) == expected


def examples(program, *pairs):
    states = [[json.dumps(dict(zip("xy", s, strict=True))) for s in pair] for pair in pairs]
    return ", ".join(f"([[{program}]], {before}) -> {after}" for before, after in states)


@pytest.mark.parametrize("engine", [None, "search"])
def test_a_hole_in_a_loop(engine):
    pairs = [((x, 0), (0, x * (x + 1) // 2)) for x in (2, 3, 5)]
    goals = examples("while 1 <= x do (y := ?a; x := x - 1)", *pairs)
    assert checked(load("while"), goals, 1, 4000, engine)[0]["a"] in ("y + x", "x + y")


def test_a_hole_of_three_operators():
    goals = examples("y := ?a", *[((x, 0), (x, x * x + 2 * x + 3)) for x in (2, 3, 5)])
    checked(load("while"), goals, 1, 15_000)


def test_two_holes_where_most_fillings_never_end():
    pairs = [((x, 0), (0, y)) for x, y in ((2, 2), (3, 6), (5, 120))]
    checked(
        load("while"), examples("y := ?a; while ?b do (y := y * x; x := x - 1)", *pairs), 1, 15_000
    )


def test_a_filling_that_runs_for_long_is_tried_again():
    pairs = [((x, 0), (0, 2 * x)) for x in (60, 61)]
    checked(load("while"), examples("while 1 <= x do (y := ?a; x := x - 1)", *pairs), 1, 30_000)


def test_a_hole_under_a_binder_uses_its_name():
    goals = ", ".join(f"[[(fn k : int => ?e) {n}]] ==> {2 * n + 1}" for n in (3, 10, 21))
    assert "k" in checked(load("stlc"), goals, 1, 6000)[0]["e"]


def test_a_search_that_ends_lists_no_instance_that_was_tried(monkeypatch):
    """A trial finds terms before narrowing is done."""
    monkeypatch.setattr("semantics.logic.search.sketches._HEAD_START", 0)
    monkeypatch.setattr("semantics.logic.search.sketches._SHARE", 100)
    rules = """
judgment down: n falls
  Done: 0 falls
  More: n falls when n > 0, n - 1 falls
judgment last: e last
  Last: [[(e1 e2)]] last when 100 falls
"""
    language = semantics.loads(TREES.replace("Id x", "Id x\n  Int n") + rules)
    assert holds(language, "[[(a b)]] last")
    found = ask(language, "?e last", None, 100_000, "search")
    assert ([show(answer["e"]) for answer in found.answers], found.complete) == (
        ["[[(_1 _2)]]"],
        True,
    )
