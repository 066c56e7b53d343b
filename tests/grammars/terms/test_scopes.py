"""Patterns that bind, against a translation to numbered variables that shares no code with them."""

from functools import cache
from itertools import count

import pytest
from hypothesis import given
from hypothesis import strategies as st

import semantics
from tests.support import holds, load, results

SPEC = """
language Scopes
domains
  Id x l
syntax
  Pattern p ::= x | "<" p1 "," p2 ">" -> Pair | "{" l "=" p "}" -> Field PATTERN
  Binding b ::= x "=" e -> Is BINDING
  Chain c   ::= x "=" e -> Last BINDING | x "=" e ";" c -> More binds x in c CHAIN
  Term e    ::= x
              | "(" e e ")"                          -> Apply
              | "(" "fn" p e ")"                     -> Fn     binds PATTERN_NAMES in e
              | "(" "let" sep(b, ",") "in" e ")"     -> Let    binds LIST_NAMES in e
              | "(" "rec" sep(b, ",") "in" e ")"     -> Rec    binds LIST_NAMES in b, e
              | "(" "seq" sep(b, ",") "in" e ")"     -> Seq    binds LIST_NAMES in later b, e
              | "(" "chain" c "in" e ")"             -> Nested binds CHAIN_NAMES in e
program e
view names = free e
function vars
  vars x              = [x]
  vars (Pair(p1, p2)) = vars p1 ++ vars p2
  vars (Field(l, p))  = vars p
  vars []             = []
  vars (Is(x, e) :: u) = x :: vars u
  vars (Last(x, e))    = [x]
  vars (More(x, e, c)) = x :: vars c
function put : Term -> Id -> Term -> Term
  put e x e' = e[x := e']
"""
WAYS = ("exports", "inferred", "function")


@cache
def language(way):
    text = SPEC
    for mark, slot in (("PATTERN", "p"), ("LIST", "b"), ("CHAIN", "c")):
        text = text.replace(f"{mark}_NAMES", f"(vars {slot})" if way == "function" else slot)
    for mark, slots in (("PATTERN", "p"), ("BINDING", "x"), ("CHAIN", "x, c")):
        text = text.replace(mark, f"exports {slots}" if way == "exports" else "")
    return semantics.loads(text)


NAMES = st.sampled_from("abc")
PATTERNS = st.recursive(
    NAMES,
    lambda inner: (
        st.tuples(st.just("pair"), inner, inner) | st.tuples(st.just("field"), NAMES, inner)
    ),
    max_leaves=3,
)
TERMS = st.recursive(
    NAMES,
    lambda inner: st.one_of(
        st.tuples(st.just("apply"), inner, inner),
        st.tuples(st.just("fn"), PATTERNS, inner),
        st.tuples(
            st.sampled_from(["let", "rec", "seq", "chain"]),
            st.lists(st.tuples(NAMES, inner), min_size=1, max_size=3),
            inner,
        ),
    ),
    max_leaves=8,
)


def text(term):
    if isinstance(term, str):
        return term
    kind, first, second = term
    if kind in ("pair", "field", "apply", "fn"):
        shape = {"pair": "<{}, {}>", "field": "{{{} = {}}}", "apply": "({} {})", "fn": "(fn {} {})"}
        return shape[kind].format(text(first), text(second))
    bindings = (";" if kind == "chain" else ",").join(f" {x} = {text(e)}" for x, e in first)
    return f"({kind}{bindings} in {text(second)})"


def numbered(term, scope, numbers):
    """Each bound variable becomes a name of its own, in the order of their declarations."""
    if isinstance(term, str):
        return scope.get(term, term)
    kind, first, second = term
    if kind == "apply":
        return kind, numbered(first, scope, numbers), numbered(second, scope, numbers)
    own = {}

    def declare(name):
        if name not in own or kind in ("seq", "chain"):
            own[name] = f"v{next(numbers)}"
        return own[name]

    def pattern(part):
        if isinstance(part, str):
            return declare(part)
        return part[0], part[1] if part[0] == "field" else pattern(part[1]), pattern(part[2])

    if kind == "fn":
        return kind, pattern(first), numbered(second, scope | own, numbers)
    if kind == "rec":
        for name, _ in first:
            declare(name)
    bindings = []
    for name, value in first:
        value = numbered(value, scope if kind == "let" else scope | own, numbers)
        bindings.append((declare(name), value))
    return kind, bindings, numbered(second, scope | own, numbers)


def canonical(term, scope=None):
    return numbered(term, scope or {}, count())


def parsed(way, term):
    return language(way).parse(text(term))


@pytest.mark.parametrize("way", WAYS)
@given(TERMS)
def test_a_term_equals_itself_with_other_bound_names(way, term):
    original, renamed = parsed(way, term), parsed(way, canonical(term))
    assert original == renamed and renamed == original and hash(original) == hash(renamed)


@pytest.mark.parametrize("way", WAYS)
@given(TERMS, st.randoms(use_true_random=False))
def test_terms_are_equal_only_if_their_variables_are_the_same(way, term, random):
    def changed(part):
        if isinstance(part, str):
            return random.choice("abc") if len(part) == 1 and random.random() < 0.3 else part
        return type(part)(map(changed, part))

    other = changed(term)
    assert (parsed(way, term) == parsed(way, other)) == (canonical(term) == canonical(other))


@pytest.mark.parametrize("way", WAYS)
@given(TERMS)
def test_free_names_are_those_that_nothing_binds(way, term):
    marked = text(canonical(term, {name: name.upper() for name in "abc"}))
    assert language(way).run(text(term), "names") == [n for n in "abc" if n.upper() in marked]


@pytest.mark.parametrize("way", WAYS)
@given(TERMS, NAMES, NAMES, NAMES)
def test_substitution_never_captures(way, term, name, left, right):
    value = ("apply", left, right)
    (answer,) = language(way).query(f'?e = put [[{text(term)}]] "{name}" [[{text(value)}]]')
    assert answer["e"] == parsed(way, canonical(term, {name: value}))
    assert language(way).parse(str(answer["e"])) == answer["e"]


def test_the_right_side_of_a_let_is_an_ordinary_term():
    lets = load("parallel-let")
    assert results(lets, "let a = 41 in let b = a + 1 in b") == ["42"]
    assert holds(lets, 'free [[let a = outer in a]] = ["outer"]')


@pytest.mark.parametrize(
    ("name", "left", "right", "same"),
    [
        ("telescope", "let* a = 1; b = a in a", "let* c = 1; d = c in c", True),
        ("telescope", "let* a = 1; b = a in a", "let* c = 1; d = a in c", False),
        ("letrec", "letrec f = g and g = f in f", "letrec p = q and q = p in p", True),
        ("record-pattern", "fn {a = y} => y", "fn {b = y} => y", False),
        ("record-pattern", "fn {a = y} => y", "fn {a = z} => z", True),
    ],
)
def test_equality_of_patterns(name, left, right, same):
    assert holds(load(name), f"[[{left}]] = [[{right}]]") is same


TYPED = """
language Typed
domains
  Id x X
syntax
  Text s    ::= /'[a-z]*'/
  Type T    ::= X | "all" X T -> All binds X in T
  Param p   ::= x ":" T -> Value | "type" X -> Generic | "is" s -> Literal
  Term e    ::= x | s | "(" e e ")" -> Apply | "[" e ":" T "]" -> Cast
              | "fn" "(" sep(p, ",") ")" e -> Fn binds p in e
"""


@pytest.mark.parametrize(
    ("left", "right", "same"),
    [
        ("fn (a : t) a", "fn (b : t) b", True),
        ("fn (a : t) a", "fn (a : u) a", False),
        ("fn (a : t) t", "fn (a : u) u", False),
        ("fn (type t, a : u) [a : t]", "fn (type v, b : u) [b : v]", True),
        ("fn (type t) t", "fn (type v) v", False),
        ("fn (is 'a', b : t) 'a'", "fn (is 'c', b : t) 'c'", False),
    ],
)
def test_annotations_and_literals_in_parameters_do_not_bind(left, right, same):
    assert holds(semantics.loads(TYPED), f"[[{left}]] = [[{right}]]") is same


def test_lint_says_how_an_unclear_slot_was_read():
    (finding,) = [f for f in load("record-pattern").lint() if "label" in f.message]
    assert "`l` of `Field`" in finding.message
    assert not [f for f in language("exports").lint() if "label" in f.message]


def test_the_new_words_give_way_to_metavariables():
    spec = """language Own
domains
  Id x
syntax
  Term later exports ::= x | "fn" x later exports -> Fn binds x in later, exports
"""
    assert holds(semantics.loads(spec), "[[fn a a a]] = [[fn b b b]]")


@pytest.mark.parametrize(
    ("production", "message"),
    [
        ('"let" x e -> Let binds x in later x, e', "`later` needs the list that binds"),
        ('"let" x e -> Let exports y', "this production has no `y`"),
        ('"let" x e -> Let exports', "the slots that it exports"),
        ('"let" x e -> Let binds x in x', "cannot bind here"),
    ],
)
def test_mistakes_in_binders(production, message):
    with pytest.raises(semantics.InvalidInput, match=message):
        semantics.loads(f"language L\ndomains\n  Id x\nsyntax\n  Term e ::= x | {production}\n")


def test_a_rule_takes_a_list_of_bindings_apart_under_a_context():
    spec = """language Star
domains
  Int n
  Id x
  Bindings bs = List[Binding]
  Context E = hole | [[- E]]
syntax
  Binding b ::= x "=" e -> Is exports x
  Term e ::= n | x | "-" e -> Minus | "let*" sep(b, ";") "in" e -> Star binds b in later b, e
program e
semantics steps = e' when e -->! e'
judgment step: e --> e'
  First: E[ [[let* x = n; bs in e]] ] --> E[ [[let* bs in e]][x := n] ]
  None:  E[ [[let* in e]] ] --> E[e]
"""
    assert results(semantics.loads(spec), "let* a = 1; b = a; a = 2 in b") == ["1"]
