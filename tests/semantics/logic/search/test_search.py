import pytest

import semantics

SPEC = r"""
language Search
domains
  Int n m
  Id x y z
syntax
  Type T ::= "(" T ")" | "int" -> Integer | T "->" T -> Arrow
  Term e ::= n | x | "(" e ")" | e e -> Apply | e "+" e -> Plus | "fn" x "=>" e -> Fn binds x in e
precedence
  right Arrow
  left Apply > left Plus > Fn
domains
  Env G = Map[Id, Type]
judgment typing: G |- e : T
  Variable: G |- x : G[x]
  Fn:       G |- [[fn x => e]] : [[T1 -> T2]] when G[x := T1] |- e : T2
  Apply:    G |- [[e1 e2]] : T when G |- e1 : [[T1 -> T]], G |- e2 : T1
judgment size: e sized n
  Leaf: m sized 1
  Plus: [[e1 + e2]] sized n when e1 sized n1, e2 sized n2, n = n1 + n2 + 1
judgment sum: e --> e'
  Add:   [[n1 + n2]] --> n1 + n2
  Left:  [[e1 + e2]] --> [[e1' + e2]] when e1 --> e1'
  Right: [[e1 + e2]] --> [[e1 + e2']] when e2 --> e2'
function edges
  edges = {("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")}
judgment left: x <~ y
  More: x <~ z when x <~ y, has edges (y, z)
  Edge: x <~ y when has edges (x, y)
judgment right: x ~> y
  More: x ~> z when has edges (x, y), y ~> z
  Edge: x ~> y when has edges (x, y)
judgment both: x <~> y
  Symmetric:  x <~> y when y <~> x
  Transitive: x <~> z when x <~> y, y <~> z
  Edge:       x <~> y when has edges (x, y)
function spin
  spin n = spin (n + 1)
judgment endless: n up
  Up: n up when n + 1 up
judgment fair: n gives m
  Function: n gives m when m = spin n
  Rules:    n gives 0 when n up
  Answer:   n gives 7
judgment down: n falls m
  Done: 0 falls 0
  More: n falls m when n > 0, n - 1 falls m
judgment race: n wins m
  Slow: n wins 1 when n falls m
  Fast: n wins 2
function winner
  winner n = m when n wins m
judgment deep: n even
  Zero: 0 even
  More: n even when n > 0, not n - 1 even
"""


@pytest.fixture(scope="module")
def language():
    return semantics.loads(SPEC)


@pytest.mark.parametrize("engine", ["search", "kanren"])
def test_the_occurs_check_refuses_self_application(language, engine):
    answers = language.query("{} |- [[fn x => x x]] : ?T", engine=engine)
    assert (answers, answers.complete) == ([], True)
    (answer,) = language.query("{} |- [[fn f => fn x => f (f x)]] : ?T", engine=engine)
    assert str(answer["T"]) == "(_1 -> _1) -> _1 -> _1"


def test_an_endless_search_gives_answers_and_does_not_call_itself_complete(language):
    answers = language.query("?e sized 3", limit=3)
    assert [answer["e"].con.name for answer in answers] == ["Plus"] * 3
    assert not answers.complete
    nothing = language.query("?e sized 2", time=0.2)  # no time would be enough
    assert (nothing, nothing.complete) == ([], False)


@pytest.mark.parametrize("engine", ["search", "kanren"])
@pytest.mark.parametrize(
    ("goal", "reached"),
    [('"a" <~ ?y', "abcd"), ('"a" ~> ?y', "abcd"), ('"d" <~> ?y', "abcd"), ('"d" ~> ?y', "")],
)
def test_a_judgment_that_calls_itself_ends(language, engine, goal, reached):
    answers = language.query(goal, limit=None, engine=engine)
    assert sorted(answer["y"] for answer in answers) == list(reached)
    assert answers.complete


def test_a_judgment_that_calls_itself_ends_backwards_too(language):
    answers = language.query('?x <~ "d"', limit=None)
    assert (sorted(answer["x"] for answer in answers), answers.complete) == (list("abc"), True)


def test_no_endless_rule_hides_an_answer(language):
    assert language.query("0 gives ?m", limit=1) == [{"m": 7}]


@pytest.mark.parametrize("engine", ["search", None])
def test_a_guards_first_solution_is_the_first_rules_however_slow(language, engine):
    assert language.query("?m = winner 3000", engine=engine) == [{"m": 1}]


def balanced(depth):
    return f"({balanced(depth - 1)} + {balanced(depth - 1)})" if depth else "1"


def test_the_first_of_very_many_paths_comes_at_once(language):
    answers = language.query(f"[[{balanced(7)}]] -->! ?e", limit=1)
    assert (answers, answers.complete) == ([{"e": 128}], False)


def test_paths_share_their_states(language):
    answers = language.query(f"[[{balanced(4)}]] -->* ?e", limit=None)
    assert (len(answers), answers.complete) == (677, True)


def test_negation_may_nest_deeply(language):
    assert language.query("20000 even") == [{}]


def test_a_loop_in_the_reduction_graph_has_no_normal_form(cli):
    omega = "(fn x => x x) (fn y => y y)"
    document = cli("run", "lambda", "-e", omega, "--json").json
    assert (document["status"], document["results"]) == ("stuck", [])
    graph = cli("trace", "lambda", "-e", omega, "--format", "dot").out
    assert "s0 -> s0" in graph
    assert "s1" not in graph


def test_bounds_make_a_search_over_numbers_finite(language):
    answers = language.query("1 <= ?n < 40, ?n * ?n = 49")
    assert (answers, answers.complete) == ([{"n": 7}], True)


def test_an_unknown_state_is_solved_for():
    answers = semantics.load("while").query('([[x := y + 1]], ?s) -> {"x": 4, "y": 3}', limit=1)
    assert answers[0]["s"]["y"] == 3


@pytest.mark.parametrize("engine", ["search", "kanren"])
@pytest.mark.parametrize("goal", ["free ?e = []", "?e is Value", "?e = [[1 + ?e1]], ?e1 is Value"])
def test_an_open_part_of_an_answer_is_no_narrower_than_its_place(cli, engine, goal):
    lines = cli("query", "stlc", goal, "-n", 3, "--engine", engine).out.splitlines()
    assert len(lines) == 3
    assert not [line for line in lines if "= _" in line or "+ _" in line]
