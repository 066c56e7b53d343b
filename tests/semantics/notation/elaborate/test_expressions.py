import pytest

import semantics

SPEC = r"""
language Sample
domains
  Int n
  Id x
  Ints ns = List[Int]
  Terms es = List[Term]
  Values vs = List[Value]
  Value v = Int
  Context E = hole | [[f(vs, E, es)]] | [[E + e]] | [[v + E]]
  Shape = Dot | Box(Int, Int)
syntax
  Text w ::= /'[a-z]*'/
  Term e ::= n | x | w | "(" e ")" | e "+" e -> Plus | "f" "(" sep(e, ",") ")" -> Call
           | "cont" E -> Cont internal
precedence
  left Plus
program e
semantics value = e' when e -->! e'
view either = n when n = 1 or n = 2

function sign
  sign 0 = "zero"
  sign n = "minus" when n < 0
  sign _ = "plus"
function last : Ints -> Int
  last (ns ++ [n]) = n
function same
  same a a = true
  same _ _ = false
function safe
  safe m = m["k"] when m["k"] > 0
  safe m = 0
function firstly
  firstly ns = n when ns has_item n
function map
  map g [] = []
  map g (a :: rest) = g a :: map g rest
function add
  add 0 = \b. b
  add a b = a + b
function twice_either
  twice_either e = 2 * either e
function kind : Term -> Str
  kind [[x]] = "name"
  kind [[w]] = "text"
function doubled : Term -> Term
  doubled [[f(es)]] = [[f(es, $(len es), es)]]
function captured : Term -> Term
  captured E[ [[here]] ] = [[cont E]]
function resumed : Term -> Term
  resumed [[cont E]] = E[7]
function origin
  origin = Box(0, 0)
function shout
  shout n = error ("bad " ++ str n)

judgment item: ns has_item n
  Here:  n :: ns has_item n
  Later: n1 :: ns has_item n when ns has_item n

judgment step: e ⇒ e'
  Add: [[n₁ + n₂]] ⇒ n₁ + n₂
  Sum: ⟦f(n1, n2)⟧ ⇒ n1 + n2

judgment reduce: e --> e'
        e ⇒ e'
  ────────────────── In-Context
     E[e] --> E[e']

judgment small: ⊢ n ok
  Small: ⊢ n ok when 0 ≤ n < 3
judgment named: ⊢ x ok
  Named: ⊢ x ok when x ≠ "bad"
"""


@pytest.fixture(scope="module")
def language():
    return semantics.loads(SPEC)


@pytest.mark.parametrize("engine", ["search", "kanren"])
@pytest.mark.parametrize(
    ("goals", "values"),
    [
        ("?r = map sign [0, -1, 1]", [["zero", "minus", "plus"]]),
        ("?r = last [1, 2, 3]", [3]),
        ("?r = (same 1 1, same 1 true, same [1] [1])", [(True, False, True)]),
        ('?r = (safe {}, safe {"k": 2})', [(0, 2)]),
        ("?r = firstly [4, 5]", [4]),
        ("?r = map (add 2) [1, 2] ++ map len [ [1], [] ]", [[3, 4, 1, 0]]),
        ("?r = twice_either 0", [2, 4]),
        ("?r = (kind [[a]], kind [['a']])", [("name", "text")]),
        ("?r = str (doubled [[f(a, b)]])", ["f(a, b, 2, a, b)"]),
        ("?r = str (resumed (captured [[1 + f(2, here, y)]]))", ["1 + f(2, 7, y)"]),
        ("?r = value [[f(1 + 2, f(3, 4)) + 1]]", [11]),
        ("Box(?r, _) = origin", [0]),
        ("?r = {n * n | [1, -1, 2] has_item n}", [{1, 4}]),
        (
            '?r = ({1: 2} ++ {1: 3}, {1} ++ set [2], keys {"b": 1, "a": 2}, "a" ++ "b")',
            [({1: 3}, {1, 2}, ["a", "b"], "ab")],
        ),
        ("?r = [5, 6][1 := 7], ?r[0] = 5", [[5, 7]]),
        ("?r = [5, 6][-1]", []),
        ("?r = 1 / 0 or ?r = 2", [2]),
        ("not 1 / 0 == 1, ?r = 1", []),
        ("not 1 / 0 = 1, ?r = 1", [1]),
        ("?r = 1, not [2] has_item ?r", [1]),
        ("each (a, b) in ([1, 2], ?r): b = a + 1", [[2, 3]]),
        ("|- ?n ok, ?r = ?n", [0, 1, 2]),
        ('|- "fine" ok, ?r = 1', [1]),
        ("item([7], ?r)", [7]),
        ("[[1 + 2 + 3]] -->* ?r, ?r is Value", [6]),
        ("?r + 1 = 5", [4]),
        ('{"a": 1, "b": 2}[?r] = 2', ["b"]),
        ("?r ++ [3] = [1, 3]", [[1]]),
        ('sign ?r = "zero"', [0]),
        ("?r != 1, [1, 2] has_item ?r", [2]),
        ("?r = 1 :: ?r", []),
        (r"?r = (let g = \(a, b). a - b in g (5, 3))", [2]),
        (r"(\a. a + 1) ?r = 3", [2]),
    ],
)
def test_goals(language, goals, values, engine):
    answers = language.query(goals, engine=engine, time=5)
    assert sorted((answer["r"] for answer in answers), key=str) == values
    assert answers.complete


def test_an_error_is_what_a_goal_with_no_answer_says(language):
    assert language.query("?r = shout 3 or 1 / 0 = 1").message == "bad 3"


@pytest.mark.parametrize(
    ("goals", "words"),
    [
        ("sign n = ?r", r"`\?n`"),
        ("sing 1 = ?r", "did you mean `sign`"),
        ("?n = [1]", "takes its sort|of sort"),
        ("", "empty"),
    ],
)
def test_mistakes_in_a_query(language, goals, words):
    with pytest.raises(semantics.InvalidInput, match=words):
        language.query(goals)


def test_boolean_goals_in_brackets_are_a_conjunction():
    language = semantics.loads(SPEC)
    assert language.query("(1 < 2, 2 < 3)") == [{}]
    assert language.query("not (1 < 2, 3 < 2)") == [{}]
    assert language.query("?n = 5, (0 < ?n, ?n < 3) or false") == []
