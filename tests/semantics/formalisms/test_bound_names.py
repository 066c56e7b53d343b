"""Binders in patterns: the same answers for equal terms, and for any order of the goals."""

from itertools import permutations

import pytest

import semantics
from tests.support import ENGINES, LANGUAGES, answers, holds, load, results

SPEC = """
language Lambda
domains
  Int n
  Id x y
syntax
  Term e ::= n | x | "(" e ")" | e e -> Apply | "fn" x "=>" e -> Fn binds x in e
precedence
  left Apply > Fn
program e
view constant = constant_of e
view opened = let [[fn a => e1]] = e in e1
view twice = same_body e
view first = n when e selects n
view seen = x when e either e1, e1 = [[fn x => e2]]
view reached = x when e -->! [[fn x => e1]]
view either_way = e1 when e either e1
function constant_of
  constant_of [[fn x => a]] = x
  constant_of e = "no"
function same_body
  same_body [[(fn x => e1) (fn x => e2)]] = [[fn x => e1 e2]]
judgment selects: e selects n
  First: [[fn x => fn y => x]] selects 1
  Second: [[fn x => fn y => y]] selects 2
judgment itself: e => e'
  Itself: e => e
judgment parameter: e ~> x
  Parameter: e ~> x when e => [[fn x => e1]]
judgment joined: (e1, e2) ==> e
  Joined: (e1, e2) ==> [[fn x => e3 e4]] when e1 => [[fn x => e3]], e2 => [[fn x => e4]]
judgment choice: e either e'
  Left:  [[e1 e2]] either e1
  Right: [[e1 e2]] either e2
judgment step: e --> e'
  Left:  [[e1 e2]] --> e1
  Right: [[e1 e2]] --> e2
judgment constant_function: e flat
  Constant: [[fn x => n]] flat
judgment named: x named
  Zed: "z" named
judgment naming: n gives x
  Zed: n gives "z"
"""


@pytest.fixture(scope="module")
def language():
    return semantics.loads(SPEC)


@pytest.mark.parametrize(
    ("goals", "expected"),
    [
        (["[[all a. bot]] <: [[all b. a]]"], True),
        (["[[all a. a]] <: [[all b. a]]"], False),
        (["[[all a. a]] <: [[all b. b]]"], True),
        (["[[all a. all b. bot]] <: [[all b. all c. a]]"], True),
        (["[[all a. all a. a]] <: [[all b. all c. b]]"], False),
        (["[[all a. bot]] <: ?T", "?T = [[all b. a]]"], True),
    ],
)
def test_one_name_under_two_binders(goals, expected):
    for order in permutations(goals):
        assert holds(load("forall"), ", ".join(order)) is expected


def test_a_shared_name_captures_nothing(language):
    assert results(language, "(fn a => a) (fn b => a)", "twice") == ["fn a1 => a1 a"]
    assert answers(language, "([[fn a => a]], [[fn b => a]]) ==> ?e") == ["e = fn a1 => a1 a"]


@pytest.mark.parametrize(
    ("goals", "expected"),
    [
        (["[[fn ?x => a]] = [[fn b => b]]"], ["x = a"]),
        (["[[fn ?x => ?x]] = [[fn b => b]]", '?x = "z"'], ["x = z"]),
        (["[[fn ?x => ?e]] = [[fn b => b 1]]", "0 gives ?x"], ["e = z 1, x = z"]),
        (["[[fn ?x => ?e]] = [[fn b => b]]", "?e = [[q]]"], ["e = q, x = q"]),
        (["[[fn ?x => ?e]] = [[fn b => b]]"], ["e = b, x = b"]),
        (["[[fn ?x => ?e]] = [[fn b => b]]", "?x named"], []),
        (["[[fn ?x => ?x]] = [[fn b => b]]", 'has ["y", "z"] ?x'], ["x = y", "x = z"]),
        (["[[fn ?x => ?x]] = [[fn b => b]]", '?x in ["y", "z"]'], ["x = y", "x = z"]),
        (["[[fn ?x => ?x]] = [[fn b => b]]", '(?x = "y" or ?x = "z")'], ["x = y", "x = z"]),
        (["[[fn ?x => a]] != [[fn b => b]]", '?x = "a"'], []),
        (["[[fn ?x => a]] != [[fn b => b]]", '?x = "c"'], ["x = c"]),
        (["not [[fn ?x => a]] = [[fn b => b]]", "0 gives ?x"], ["x = z"]),
        (["not [[fn ?x => z]] = [[fn b => b]]", "0 gives ?x"], []),
        (["[[fn ?x => 1]] = [[fn b => b]]"], []),
        (["[[fn a => a]] ~> ?x", '?x = "z"'], []),
        (["[[fn a => a]] ~> ?x", '?x = "a"'], ["x = a"]),
    ],
)
def test_unknown_binders_in_any_order(language, goals, expected):
    for order in permutations(goals):
        assert answers(language, ", ".join(order)) == expected, order


def test_a_tested_binder_takes_any_name_that_passes(language):
    found = language.query('[[fn ?x => ?x]] = [[fn b => b]], ?x != "b"', 2)
    assert len(found) == 2 and not found.complete and "b" not in [a["x"] for a in found]


def test_a_pattern_with_a_name_matches_up_to_renaming(language):
    assert results(language, "fn b => b", "constant") == ["a"]
    assert results(language, "fn b => a", "constant") == ["b"]
    assert results(language, "fn b => c", "constant") == ["no"]
    assert results(language, "fn b => b c", "opened") == ["a c"]
    assert results(load("names"), "fn b => b", "by_equation") == ["a"]


def test_a_shadowed_variable_is_not_the_outer_one(language):
    assert results(language, "fn a => fn a => a", "first") == ["2"]
    assert results(language, "fn a => fn b => a", "first") == ["1"]


def test_a_later_goal_may_name_a_binder_in_a_property():
    assert load("names").check("Renames", cases=50).verdict == "tested"


def test_results_are_merged_only_where_no_rule_sees_the_names(language):
    assert results(language, "(fn a => a) (fn b => b)", "seen") == ["a", "b"]
    assert results(language, "(fn a => a) (fn b => b)", "reached") == ["a", "b"]
    for engine in ENGINES:
        found = language.outcome("(fn a => a) (fn b => b)", "either_way", engine=engine)
        assert len(found.results) == 1


@pytest.mark.parametrize("engine", ["search", "compiled"])
def test_a_table_keeps_apart_what_dynamic_scope_can_tell(engine):
    program = (LANGUAGES / "repeats.dynamic").read_text()
    assert load("dynamic").run(program, "natural", engine=engine) == 101


@pytest.mark.parametrize("number", ["?n = 1", "0 < ?n, ?n < 2"])
def test_a_query_that_makes_up_no_name_keeps_spellings_apart(language, number):
    goals = f'{number}, [[(fn a => a) (fn b => b)]] either ?e, seen [[0 (fn a => a)]] == "a"'
    assert answers(language, goals) == ["e = fn a => a, n = 1", "e = fn b => b, n = 1"]


@pytest.mark.parametrize("engine", ["search", "kanren"])
def test_names_that_are_made_up_late_are_not_listed_in_every_spelling(language, engine):
    goals = 'seen [[0 (fn a => a)]] == "a", ?e = 1 or ?e = 2 or ?e flat'
    found = [answer["e"] for answer in language.query(goals, 8, engine=engine)]
    assert len(set(found)) == len(found) == 8 and any("fn" in str(term) for term in found)


NESTED = """
language Nested
domains
  Int n
  Id x y
  Names xs = List[Id]
  Context E = hole | [[E e]]
syntax
  Term e ::= n | x | "(" e ")" | e e -> Apply
           | "fn" x "=>" e    -> Fn   binds x in e
           | "mu" x "." e     -> Mu   binds x in e
           | "rec" x y "." e  -> Rec  binds x in e  binds y in e
           | "lam" x+ "." e   -> Lams binds x in e
precedence
  left Apply > Fn Mu Rec Lams
program e
view holds = 1 when e = [[e1 e2]], e1 ~ e2
judgment below: e1 <: e2
  Least: 0 <: e
  Same:  x <: x
judgment itself: e => e'
  Itself: e => e
function id
  id e = e
judgment related: e1 ~ e2
  Rule: """


def nested(rule):
    return semantics.loads(f"{NESTED}{rule}\n")


SHARED = [
    "e1 = [[fn x => e3]], e2 = [[fn x => e4]]",
    "(e1, e2) = ([[fn x => e3]], [[fn x => e4]])",
    "e1 => [[fn x => e3]], e2 => [[fn x => e4]]",
    "id e1 = [[fn x => e3]], id e2 = [[fn x => e4]]",
    "(e1 = [[fn x => e3]] or e1 = [[mu x. e3]]), e2 = [[fn x => e4]]",
    "e1 = [[fn x => e3]], (e2 = [[fn x => e4]] or e2 = [[mu x. e4]])",
    "((e1 = [[fn x => e3]], e2 = [[fn x => e4]]) or (e3 = 1, e4 = 1))",
    "e1 = [[fn x => e3]], [[fn x => e4]] in [e2]",
    "e1 = [[fn x => e3]], e2 = [[fn x => e4]], x = fresh (e1, e2)",
]


@pytest.mark.parametrize(
    "rule",
    [
        *(f"e1 ~ e2 when {goals}, e3 <: e4" for goals in SHARED),
        "[[fn x => e3]] ~ [[fn x => e4]] when x = fresh (e3, e4), e3 <: e4",
        "e1 ~ e2 when each ([[fn x => e3]], [[fn x => e4]]) in ([e1], [e2]): e3 <: e4",
        "E[ [[fn x => e3]] ] ~ [[fn x => e4]] when e3 <: e4",
    ],
)
def test_a_name_is_shared_wherever_its_patterns_stand(rule):
    language = nested(rule)
    assert holds(language, "[[fn a => 0]] ~ [[fn b => a]]")
    assert holds(language, "[[fn a => a]] ~ [[fn b => b]]")
    assert not holds(language, "[[fn a => a]] ~ [[fn b => a]]")
    assert not holds(language, "[[fn a => b]] ~ [[fn b => b]]")


TWO_BINDERS = {
    "[[fn x => fn y => e1]] ~ [[fn x => fn y => e2]] when e1 <: e2": {
        ("fn a => fn b => 0", "fn c => fn d => b"): True,
        ("fn a => fn a => 0", "fn c => fn d => c"): True,
        ("fn a => fn a => a", "fn c => fn d => c"): False,
    },
    "[[rec x y. e1]] ~ [[rec x y. e2]] when e1 <: e2": {
        ("rec a a. 0", "rec c d. c"): True,
        ("rec a a. a", "rec c d. c"): False,
    },
    "[[mu y. fn x => e1]] ~ [[fn x => e2]] when e1[y := 0] <: e2": {
        ("mu q. fn a => 0", "fn b => a"): True,
        ("mu q. fn q => q", "fn b => 1"): False,
    },
    "[[fn x => e1]] ~ [[mu y. fn x => e2]] when e1 <: e2[y := 0]": {
        ("fn a => 0", "mu q. fn b => a"): True,
        ("fn a => a", "mu a. fn b => b"): True,
    },
    "[[rec x y. e1]] ~ e1[x := 1][y := 2]": {("rec a a. a", "2"): True, ("rec a b. a", "1"): True},
    "[[mu x. mu y. e1]] ~ [[mu y. mu x. e1]]": {("mu a. mu a. a", "mu b. mu c. b"): True},
    "[[fn x => fn y => e1]] ~ 1 when x == y": {("fn a => fn a => a", "1"): True},
    "[[lam x. a]] ~ 1": {("lam b. b", "1"): True, ("lam b. c", "1"): False},
}


@pytest.mark.parametrize("rule", TWO_BINDERS)
def test_nested_binders_are_two_names(rule):
    language = nested(rule)
    for (left, right), expected in TWO_BINDERS[rule].items():
        assert holds(language, f"[[{left}]] ~ [[{right}]]") is expected, (left, right)


@pytest.mark.parametrize(
    ("goals", "expected"),
    [
        ("[[lam ?xs. k j]] = [[lam a b. b a]]", ["xs = ['j', 'k']"]),
        ("[[lam ?x ?y. k]] = [[lam a b. b]]", ["x = a, y = k"]),
        ("[[lam ?x. a]] = [[lam a. b]]", []),
        ("[[fn ?x => lam b. k]] = [[fn a => lam c. a]]", ["x = k"]),
        ("[[fn ?x => fn a => ?e]] = [[fn a => fn b => a]]", ["e = a1, x = a1"]),
        ('[[fn ?x => ?x]] = [[fn a => a]], not ?x = "a", has ["a", "b"] ?x', ["x = b"]),
    ],
)
def test_the_scope_names_an_unknown_binder(goals, expected):
    assert answers(nested("e ~ e"), goals) == expected


FOUND_BY_A_FUNCTION = """
language Found
domains
  Id x l
syntax
  Pattern p ::= x | "<" p "," p ">" -> Both | "(" p "|" p ")" -> Or | "{" l "=" p "}" -> Field
  Binding b ::= p "=" e -> Is
  Term e    ::= x | "(" e "," e ")" -> Pair | "rec" b "in" e -> Rec binds (names b) in b, e
program e
view same = 1 when e = [[(e1, e2)]], e1 == e2
view opened = e1 when e = [[rec k = e1 in e2]]
function names
  names Is(p, e) = vars p
function vars
  vars x            = [x]
  vars Both(p1, p2) = vars p1 ++ vars p2
  vars Or(p1, p2)   = vars p1
  vars Field(l, p)  = vars p
"""
ALTERNATIVES = {
    "(rec (<a, b> | <b, a>) = z in a, rec (<c, d> | <d, c>) = z in c)": ["1"],
    "(rec (<a, b> | <b, a>) = z in a, rec (<c, d> | <b, a>) = z in c)": [],
    "(rec (a | (a | {a = a})) = z in a, rec (c | (c | {a = c})) = z in c)": ["1"],
    "(rec (a | {a = a}) = z in a, rec (c | {c = c}) = z in c)": [],
}


def test_a_function_need_read_only_one_side_of_an_or_pattern():
    language = semantics.loads(FOUND_BY_A_FUNCTION)
    assert {text: results(language, text, "same") for text in ALTERNATIVES} == ALTERNATIVES


def test_a_name_that_a_function_finds_is_renamed_in_an_unknown_part():
    assert results(semantics.loads(FOUND_BY_A_FUNCTION), "rec a = a in a", "opened") == ["k"]


def test_a_property_may_ask_for_another_name():
    claim = "property Other\n  e = [[fn x => e1]]\n  ---\n  e = [[fn y => e2]], y != x\n"
    assert semantics.loads(SPEC + claim).check("Other", cases=30).verdict == "tested"


A, B = "[[fn a => a]]", "[[fn b => b]]"


def outcomes(language, goals):
    """What any engine gives in any order: all the answers, or None if it is undecided."""
    found = [
        language.query(", ".join(order), 5, engine=engine)
        for order in permutations(goals)
        for engine in ENGINES
    ]
    return {tuple(sorted(a.get("x", "yes") for a in f)) if f.complete else None for f in found}


@pytest.mark.parametrize(
    ("goals", "expected"),
    [
        ([f"?e = {A}", f"?e = {B}", "?e ~> ?x"], ("a",)),
        ([f"{A} => ?e", f"{B} => ?e", "?e ~> ?x"], ("a",)),
        ([f"{A} => ?e", f"?e = {B}", "?e ~> ?x"], ("b",)),
        ([f"?e => {A}", f"{B} => ?e", "?e ~> ?x"], ("b",)),
        ([f"?e = {A}", f"?e1 = {B}", "?e = ?e1", "?e1 ~> ?x"], ("b",)),
        (["?e = [[fn a => ?n]]", "?e = [[fn b => ?n]]", "has [1] ?n, ?e ~> ?x"], ("a",)),
        ([f"?e => {A}", f"?e => {B}", "?e ~> ?x"], None),
        ([f"?e => {A}", '?e ~> "b"'], None),
        (["[[?e 1]] => [[(fn a => a) 1]]", "[[1 ?e]] => [[1 fn b => b]]", "?e ~> ?x"], None),
        ([f"(?e => {A}, ?e => {B}) or 1 = 2", "?e ~> ?x"], None),
    ],
)
def test_an_unknown_that_meets_several_equal_terms_has_one_spelling(language, goals, expected):
    assert outcomes(language, goals) == {expected}


@pytest.mark.parametrize("shape", ["{}", "(({}) or e1 = 0)"])
def test_a_variable_of_a_rule_is_spelt_as_the_first_input_gives_it(shape):
    for order in permutations(["e1 => e3", "e2 => e3"]):
        goals = shape.format(", ".join(order))
        language = nested(f"[[e1 e2]] ~ x when {goals}, e3 = [[fn x => e4]]")
        assert answers(language, "[[(fn b => b) (fn a => a)]] ~ ?e") == ["e = b"]


CARRYING = """
judgment copy: S ~> T
  Copy: S ~> S
judgment late: S to T
  Late: S to T when S <: T
function same
  same T = T
"""


@pytest.mark.parametrize(
    ("goals", "expected"),
    [
        (["[[all a. bot]] <: ?T", "[[all b. a]] ~> ?T"], ("yes",)),
        (["[[all a. bot]] <: ?T", "?T = same ?S", "?S = [[all b. a]]"], ("yes",)),
        (["[[all a. bot]] <: ?T", "?T ~> [[all b. a]]"], None),
        (["[[all a. bot]] to ?T", "?T == [[all b. a]]"], None),
        (["[[all a. bot]] <: ?T", "?T ~> [[all b. c]]"], ("yes",)),
        (["[[all a. a]] <: ?T", "?T ~> [[all b. a]]"], ()),
    ],
)
def test_a_name_that_is_carried_to_an_open_output_refutes_nothing(goals, expected):
    language = semantics.loads((LANGUAGES / "forall.sem").read_text() + CARRYING)
    assert outcomes(language, goals) == {expected}


def test_an_or_with_a_side_that_lacks_an_input_is_not_moved_to_the_front():
    language = semantics.loads(
        "language L extends stlc\nview kept = e' when keys {q | e --> q} = [e'],\n"
        "    e' = 1 or {} |- e' : [[int -> int]]\n"
    )
    assert language.outcome("1 + 2", "kept").status == "stuck"
