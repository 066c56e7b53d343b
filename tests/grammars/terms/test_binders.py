import pytest

import semantics

SYSTEM = r"""
language Binders
domains
  Id x X
  Int n
  Ids xs = List[Id]
syntax
  Type T ::= X | "(" T ")" | T "->" T -> Arrow | "all" X "." T -> All binds X in T
  Pat p  ::= x -> Bind | "<" p "," p ">" -> Both | "{" x "=" p "}" -> Field
  Term e ::= n | x | "(" e ")" | e e -> Apply
           | "fn" x+ "=>" e          -> Fn binds x in e
           | "gen" X "=>" e          -> Gen binds X in e
           | "[" e ":" T "]"         -> Typed
           | x ":=" e                -> Set
           | "match" p "=>" e        -> Match binds (vars p) in e
precedence
  right Arrow > All
  left Apply > Fn Gen Match Set
function vars : Pat -> Ids
  vars (Bind(x))     = [x]
  vars (Both(p1, p2)) = vars p1 ++ vars p2
  vars (Field(x, p)) = vars p
function put : Term -> Id -> Term -> Term
  put e x e' = e[x := e']
function instance : Term -> Id -> Type -> Term
  instance e X T = e[X := T]
"""


@pytest.fixture(scope="module")
def value():
    language = semantics.loads(SYSTEM)

    def evaluate(expression):
        (answer,) = language.query(f"?result = ({expression})")
        assert language.query(f"?result = ({expression})", engine="kanren") == [answer]
        return answer["result"]

    return evaluate


@pytest.mark.parametrize(
    ("expression", "text"),
    [
        ('put [[fn y => x y]] "x" [[y]]', "fn y1 => y y1"),
        ('put [[fn y => x y y1]] "x" [[y y2]]', "fn y3 => y y2 y3 y1"),
        ('put [[fn x => x]] "x" 1', "fn x => x"),
        ('put [[fn a b => x a b]] "x" [[b]]', "fn a b1 => b a b1"),
        ('put [[x := x]] "x" 1', "x := 1"),
        ('put [[ [a : a] ]] "a" [[b]]', "[b : a]"),
        ('instance [[ [a : a] ]] "a" [[b]]', "[a : b]"),
        ('instance [[gen b => [b : a -> b] ]] "a" [[b]]', "gen b1 => [b : b -> b1]"),
        ('put [[match <a, {a = b}> => x a]] "x" [[a]]', "match <a1, { a = b }> => a a1"),
        ('[[x y]][ ["x", "y"] := ["y", "x"] ]', "y x"),
        ("free [[fn a => b a [c : all t . t -> u] ]]", "['b', 'c', 'u']"),
        ("fresh [[x1 (fn x2 => 0)]]", "x3"),
    ],
)
def test_substitution_avoids_capture(value, expression, text):
    assert str(value(expression)) == text


@pytest.mark.parametrize(
    ("left", "right", "same"),
    [
        ("fn a b => a b", "fn b a => b a", True),
        ("fn a b => a", "fn b a => a", False),
        ("fn a a => a", "fn a b => b", False),
        ("fn a => c", "fn c => c", False),
        ("match <a, b> => b", "match <b, a> => a", True),
        ("match {f = a} => a", "match {g = a} => a", False),
        ("gen a => [a : a]", "gen b => [a : b]", True),
    ],
)
def test_terms_are_equal_up_to_renaming(value, left, right, same):
    assert value(f"[[{left}]] == [[{right}]]") is same
    assert value(f"len {{[[{left}]], [[{right}]]}}") == 2 - same


def test_names_of_a_declared_token_are_renamed_into_such_names():
    syntax = (
        'syntax\n  Name X ::= /[A-Z]/\n  Type T ::= X | T T -> On | "all" X T -> All binds X in T'
    )
    language = semantics.loads(f"language L\n{syntax}\nprecedence\n  left On > All\nprogram T")
    assert language.parse("all A all B A B") == language.parse("all B all A B A")
    (answer,) = language.query('?T = [[all A B A]]["B" := "A"]')
    assert language.parse(str(answer["T"])) == language.parse("all C A C")


def test_unification_renames_too():
    language = semantics.load("stlc")
    assert language.query("[[fn a : ?T => a + ?n]] = [[fn b : int => b + 2]]") == [
        {"T": language.parse("int", "Type"), "n": 2}
    ]
    assert language.query("[[(fn f : int => fn y : int => f) 1]] --> [[fn z : int => 1]]") == [{}]
