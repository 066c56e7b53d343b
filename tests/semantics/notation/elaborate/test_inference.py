import pytest

import semantics

FRAME = """
language Frame
domains
  Int n
  Table t = Map[Str, Int]
  Ints ns = List[Int]
syntax
  E e ::= n | e "+" e -> Plus
precedence
  left Plus
program e
function same
  same a = a
"""


def shown(goals, more="", engine=None):
    answers = semantics.loads(FRAME + more).query(goals, engine=engine, time=20)
    assert answers.complete
    return sorted(answer["r"] for answer in answers)


@pytest.mark.parametrize("engine", [None, "search"])
@pytest.mark.parametrize(
    ("body", "values"),
    [
        ("y when y = 1 or y = [[1 + 2]]", ["1", "1 + 2"]),
        ("y when y = 1 or y = true", ["1", "true"]),
        ("y when (y = 1 or y = true), y = true", ["true"]),
        ('y when (y = 1 or z = 2), y = "a"', ["a"]),
        ("({y | y = 1}, {y | y = true})", ["({1}, {true})"]),
        ("y when not y = 1, y = true", ["true"]),
        ("1 when not (y = 1, y > 1), not (y = true, not y)", ["1"]),
        ("1 when (each a in [1]: y = a), (each a in [true]: y = a)", ["1"]),
        (r"(\y. if y is Int then y + 1 else not y) true", ["false"]),
        (r"(\y. (y is Int and y > 0) or not y) false", ["true"]),
        (r"(\y. y == 1 or not y) false", ["true"]),
        (r"(\y. has [1] y or not y) false", ["true"]),
        (r"(\y. let g = \a. y + a in not y) false", ["true"]),
        ('{"a": 1}["b" := [[1+2]]]["b"]', ["1 + 2"]),
        ('let m = {"a": 1} in not m["b" := true]["b"]', ["false"]),
        ('{"a": 1}[2 := 3][2]', ["3"]),
        ('{"a": {"b": 1}}["a"]["b" := true]["b"]', ["true"]),
        ("[1][0 := true]", ["[true]"]),
        ("(1 :: [2] ++ [3])[0 := true]", ["[true, 2, 3]"]),
        ("let a :: rest = [1, 2] in rest[0 := true]", ["[true]"]),
        ('(if true then [1] else ["a"])[0 := true]', ["[true]"]),
    ],
)
def test_a_plain_variable_or_a_literal_is_of_any_sort(body, values, engine):
    assert shown("?r = str (s [[0]])", f"view s = {body}\n", engine) == values


@pytest.mark.parametrize("engine", [None, "search"])
@pytest.mark.parametrize(
    ("goals", "values"),
    [
        ("(?y = 1 or ?y = true), ?r = str ?y", ["1", "true"]),
        ("(?y = 1 or ?y = same true), ?r = str ?y", ["1", "true"]),
        ("not ?y = 1, ?y = true, ?r = str ?y", ["true"]),
        ('not ?y = 1, not ?y = true, ?y = same "a", ?r = ?y', ["a"]),
        ("?y is Int and ?y > 0, ?y = true, ?r = 1", []),
        ("?r = (if ?y is Int then ?y + 1 else 0), ?y = true", [0]),
        ("?r = str ({?y | ?y = 1}, {?y | ?y = true})", ["({1}, {true})"]),
    ],
)
def test_an_unknown_takes_its_sort_from_each_branch(goals, values, engine):
    assert shown(goals, engine=engine) == values


@pytest.mark.parametrize(
    "line",
    [
        "view s = y when y = 1, y = true",
        'view s = y when (y = 1 or y = true), y = "a"',
        "view s = y when y = 1, (y = true or y = 2)",
        "view s = n when n = 1 or n = true",
        r"view s = \y. if y then y + 1 else 0",
        'view s = let t = {"a": 1} in t["b" := true]',
        'view s = let t = {"a": 1} in let m = t in m[1 := 1]',
        "view s = let ns = [1] in (0 :: ns)[0 := true]",
        'view s = not {"a": 1}["b" := 2]["b"]',
        'function f : Int -> Table\n  f n = {"a": 1}["b" := true]',
        "function f : List[Int] -> Int\n  f items = len items[0 := true]",
    ],
)
def test_what_is_declared_or_certain_is_still_checked(line):
    with pytest.raises(semantics.InvalidInput, match=r"is of sort .* is expected"):
        semantics.loads(f"{FRAME}{line}\n")
