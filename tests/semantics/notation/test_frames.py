"""`F[E]` in a domain: one order of evaluation, shared by several contexts."""

import pytest

import semantics
from tests.support import answers, results

SPEC = """
language Frames
domains
  Int n
  Ints ns = List[Int]
  Exps es = List[Exp]
  Hole H = hole
  Frame F = [[hole + e]] | [[n + H]] | [[sum(ns, hole, es)]]
  Plain X = hole | F[X]
  Eval E  = hole | F[E] | [[try E else e]]
syntax
  Exp e ::= n | "(" e ")" | e "+" e -> Add | "sum" "(" sep(e, ",") ")" -> Sum
          | "try" e "else" e -> Try | "fail" -> Fail
precedence
  left Add > Try
judgment step: e --> e'
  Add:   E[ [[n1 + n2]] ] --> E[n1 + n2]
  Sum:   E[ [[sum(ns)]] ] --> E[sum ns]
  Done:  E[ [[try n else e]] ] --> E[n]
  Catch: E[Try(X[ [[fail]] ], e)] --> E[e]
program e
semantics small = e' when e -->! e'
variant negation
  syntax
    Exp ::= ... | "neg" "(" e ")" -> Neg
  domains
    Frame = ... | [[neg(hole)]]
  judgment step
    Neg: E[ [[neg(n)]] ] --> E[0 - n]
"""


@pytest.mark.parametrize(
    ("program", "wanted"),
    [
        ("1 + sum(2, 3 + 4, 5)", "15"),
        ("try 1 + (try sum(2, fail) else 10) else 100", "11"),
        ("1 + 2 + fail", "3 + fail"),
    ],
)
def test_two_contexts_share_their_frames(program, wanted):
    assert results(semantics.loads(SPEC), program) == [wanted]


def test_a_frame_that_a_variant_adds_is_in_both_contexts():
    language = semantics.loads(SPEC, variant="negation")
    assert results(language, "neg(try neg(fail) else 1 + 1)") == ["-2"]


def test_a_context_has_only_its_own_further_frames():
    language = semantics.loads(SPEC)
    assert answers(language, "[[1 + try fail else 2]] = ?E[ [[fail]] ]")
    assert not answers(language, "[[1 + try fail else 2]] = ?X[ [[fail]] ]")


@pytest.mark.parametrize(
    ("alternative", "message"),
    [
        ("X[E]", "`Plain` cannot be filled here: `hole` is no quote around one `hole`"),
        ("G[E]", "`G` is no domain of frames"),
        ("F[n]", "an alternative of the context `Eval` has no hole"),
        ("F[Nothing]", "there is no sort `Nothing`"),
    ],
)
def test_a_mistake_is_reported_at_its_line(alternative, message):
    with pytest.raises(semantics.InvalidInput, match=message) as caught:
        semantics.loads(SPEC.replace("F[E]", alternative))
    assert caught.value.line == 10


ALONE = """language Alone
domains
  Int n
  Id x
  Frame F = [[hole + e]] | [[n + hole]]
syntax
  Exp e ::= n | x | e "+" e -> Add
precedence
  left Add
"""


@pytest.mark.parametrize("syntax", ["n | x |", "n |"])
def test_frames_need_no_context_beside_them(syntax):
    rules = "judgment step: e --> e'\n  Add: [[n1 + n2]] --> n1 + n2\n"
    rules += "  In: F[e] --> F[e'] when e --> e'\n"
    language = semantics.loads(ALONE.replace("n | x |", syntax) + rules)
    assert language.query("[[1 + 2 + 3]] -->! ?e") == [{"e": 6}]


def test_hole_is_a_name_where_nothing_is_plugged():
    language = semantics.loads(ALONE + 'function f\n  f F = F["hole" := 1]\n')
    assert str(language.query('f Add("hole", 2) = ?e')[0]["e"]) == "1 + 2"
