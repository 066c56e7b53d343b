"""The library: what it computes, that a spec's own names win, and that its insides stay hidden."""

import pytest

import semantics
from tests.support import answers, holds, results

SPEC = """
language Uses
domains
  Int n m
  Float d
  Exps es = List[Exp]
syntax
  Exp e ::= n | "(" e* ")" -> Group
judgment edge: n --> m
  Far:  1 --> 9
  Near: 1 --> 2
  Back: 2 --> 1
function depth
  depth n = 0
  depth [[(es)]] = 1 + fold max 0 (map depth es)
function leaves
  leaves n = [n]
  leaves [[(es)]] = [n | e in es, n in leaves e]
program e
semantics direct = (depth e, leaves e)
view broken = map (\\n. 1 / n) (leaves e)
view odd = 0 ::
  map abs (depth e)
"""

VALUES = [
    ("(min 2 1, max 1.5 2.5, max(1, 2), abs (-3), abs (-0.5))", "(1, 2.5, 2, 3, 0.5)"),
    ("[(quot a b, rem a b) | a in [7, -7], b in [2, -2]]", "[(3, 1), (-3, 1), (-3, -1), (3, -1)]"),
    ("(sum [], sum [1 .. 4], sum [0.5, 1.0])", "(0, 10, 1.5)"),
    ('(remove {1, 2} 1, remove {"a": 1} "a", remove {2} 3)', "({2}, {}, {2})"),
    ('values {"b": 1, "a": 2}', "[2, 1]"),
    (r"map (\n. n * n) (filter (\n. n % 2 == 1) [1..5])", "[1, 9, 25]"),
    (r"(fold (\a n. a * 10 + n) 0 [1, 2, 3], map (max 2) [1, 3])", "(123, [2, 3])"),
    (
        r"(all (\n. 1 / n > 1) [1, 0], any (\n. n > 1) [1, 2], all (\n. false) [])",
        "(false, true, true)",
    ),
    ('(reverse [1, 2], reverse "ab", concat [ [1], [], [2, 3] ])', '([2, 1], "ba", [1, 2, 3])'),
    ('zip [1, 2, 3] (chars "ab")', '[(1, "a"), (2, "b")]'),
    ("([3 .. 2], [1 .. 5][1 .. 2], [1, 2][2 ..], [1, 2][.. 0])", "([], [2, 3], [], [1])"),
    ('("hello"[1], "hello"[1 .. 3], "hello"[3..])', '("e", "ell", "lo")'),
    ('(ord "a", chr 98, join ", " ["a", "b"], join "-" [])', '(97, "b", "a, b", "")'),
    ("[n % 2 | n in [3, 1, 1, 2]]", "[1, 1, 1, 0]"),
    ("[(a, b) | a in [2, 1], b in {20, 10}, a * b != 40]", "[(2, 10), (1, 10), (1, 20)]"),
    ('[c | c in "aba"] ++ [k | k in {"z": 1, "y": 2}]', '["a", "b", "a", "y", "z"]'),
    ("[a | (a, 1) in [(5, 1), (6, 2), (5, 1)]]", "[5, 5]"),
    ("[6 / n | n in [0 .. 3], not n in [2]]", "[6, 2]"),
    ("[n + 1 | n = 1]", "[2]"),
    ("[m | 1 --> m]", "[9, 2]"),
    ("{n % 2: n | n in [1 .. 4]}", "{0: 4, 1: 3}"),
    ("{n | n in [2, 1, 2]}", "{1, 2}"),
    ('(floor (-1.5), round 2.5, float "-.5e1" / float 2, 0.5 < 1.0)', "(-2, 3, -2.5, true)"),
]


@pytest.fixture(scope="module")
def uses():
    return semantics.loads(SPEC)


@pytest.mark.parametrize(("expression", "expected"), VALUES)
def test_values(uses, expression, expected):
    assert answers(uses, f"?r = {expression}") == answers(uses, f"?r = {expected}") != []


@pytest.mark.parametrize(
    "failing", ["[1, 2][1 .. 2]", '"ab"[2]', '"ab"[-1]', 'ord "ab"', "chr 55296", "quot 1 0"]
)
def test_failures(uses, failing):
    assert not holds(uses, f"?r = {failing}")


def test_a_comprehension_over_a_cycle_lists_the_nearest_first(uses):
    assert answers(uses, "?r = [m | 1 -->* m]") == ["r = [1, 9, 2]"]


def test_it_runs_backwards(uses):
    assert answers(uses, r"map (\n. n + 1) ?ns = [5, 6]") == ["ns = [4, 5]"]
    assert answers(uses, "reverse ?r = [1, 2], ord ?c = 97") == ["c = a, r = [2, 1]"]
    assert answers(uses, '"abca"[?n] = "a"') == ["n = 0", "n = 3"]


def test_it_runs_in_equations(uses):
    assert results(uses, "(1 (2 1) ())") == ["(2, [1, 2, 1])"]


def test_a_long_list_is_safe(uses):
    assert uses.query(r"?n = sum (map (\n. 1) [1 .. 100000])")[0]["n"] == 100_000


@pytest.mark.parametrize(
    ("declarations", "goals"),
    [
        ("function max\n  max (a, b) = 0", "max(1, 2) == 0, fold min 5 [7] == 5"),
        ("function fold\n  fold a = a", r"fold 1 == 1, map (\a. a) [1] == [1]"),
        ("function f\n  f values = values + 1", "f 1 == 2, values {1: 2} == [2]"),
        ("function g\n  g a = a\njudgment j: n => m\n  R: n => g max when max = n", "1 => 1"),
        ("judgment j: n => m\n  R: n => map n when map = \\a. a + 1", "1 => 2"),
        ("judgment min: n below m\n  R: n below m when n < m", "min(1, 2)"),
        ("judgment j: n in m\n  R: n in m when n < m", "1 in 2"),
        ("domains\n  Int sum\nfunction f\n  f n = sum when sum1 = n, sum = sum1", "f 1 == 1"),
        ("function f\n  f a = a * 2 + b when float = a, b = float", "f 1 == 3"),
    ],
)
def test_a_spec_keeps_its_own_names(declarations, goals):
    assert holds(semantics.loads(f"language Own\ndomains\n  Int n m\n{declarations}\n"), goals)


def test_a_python_function_keeps_its_name():
    assert holds(semantics.loads("language Own\n", functions={"abs": lambda n: 7}), "abs 1 == 7")


@pytest.mark.parametrize(("view", "line"), [("broken", "1 / n"), ("odd", "map abs")])
def test_a_failure_points_into_the_spec(cli, write, view, line):
    ran = cli("run", write(SPEC), "-e", "(0)", "-s", view)
    assert ran.status == 1
    assert line in ran.out + ran.err
    assert "prelude" not in ran.out + ran.err


@pytest.mark.parametrize(
    "command", [("lint",), ("derive", "-e", "(1 (2))"), ("export", "--format", "latex")]
)
def test_tools_show_nothing_of_the_prelude(cli, write, command):
    ran = cli(command[0], write(SPEC), *command[1:])
    assert ran.status == 0
    assert not any(word in ran.out + ran.err for word in ("prelude", "item ::", "start"))


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("map abs 3", "is of sort Int"),
        ("[1 ... 3]", r"\[a \.\. b\]"),
        ("[n | ]", "goals are missing"),
        ("1 in [1]", "has c key"),
    ],
)
def test_mistakes(uses, expression, message):
    with pytest.raises(semantics.InvalidInput, match=message):
        uses.query(f"?r = {expression}")
