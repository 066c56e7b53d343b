import pytest

import semantics

STRINGS = r"""
language Store
domains
  Int n
  Id x
  Value v = Int
  Env r = Map[Id, Value]
syntax
  Exp e ::= n | x | "(" e ")" | e "+" e -> Plus | e "*" e -> Times
          | "let" x "=" e "in" e -> Let
precedence
  left Times > left Plus > Let
program e
semantics natural = v when {} |- e => v
view shape = fixed
function fixed
  fixed = [[1 + 2 * 3]]
function store : Env -> Id -> Value -> Env
  store r x v = r[x := v]
judgment evaluate: r |- e => v
  Number: r |- n => n
  Variable: r |- x => r[x]
  Plus: r |- [[e1 + e2]] => n1 + n2 when r |- e1 => n1, r |- e2 => n2
  Times: r |- [[e1 * e2]] => n1 * n2 when r |- e1 => n1, r |- e2 => n2
  Let: r |- [[let x = e1 in e2]] => v when r |- e1 => v1, store r x v1 |- e2 => v

variant strings
  domains
    Value v = ... | Str
  syntax
    Text w ::= /'[a-z]*'/
    Exp e ::= ... | w -> Literal
  judgment evaluate
    Literal: r |- Literal(w) => w

variant loud extends strings
  judgment evaluate
    Literal: r |- Literal(w) => w ++ "!"

variant swapped
  precedence
    left Plus > left Times > Let

variant additive
  syntax
    Exp e ::= n | e "+" e -> Plus

variant dropped
  judgment evaluate
    drop Times

variant forgetful
  precedence
    right Plus
"""


@pytest.fixture(scope="module")
def language():
    return semantics.loads(STRINGS)


def test_a_variant_stores_a_new_value_through_an_inherited_helper(language):
    assert language.variant("strings").run("let a = 'hi' in a") == "'hi'"
    assert language.variant("loud").run("let a = 'hi' in a") == "'hi'!"
    with pytest.raises(semantics.InvalidInput):
        language.run("let a = 'hi' in a")
    assert not language.query('?r = store {} "a" ?v, ?v = ?any, ?any is Str', time=1)


def test_inherited_quotes_keep_the_grammar_that_they_were_written_in(language):
    swapped = language.variant("swapped")
    assert (language.run("1 + 2 * 3"), swapped.run("1 + 2 * 3")) == (7, 9)
    assert str(swapped.run("0", "shape")) == "1 + (2 * 3)"


def test_a_restated_sort_leaves_out_the_rules_of_what_it_lost(language):
    assert language.variant("additive").run("1 + 2 + 3") == 6


def test_a_dropped_rule_no_longer_applies(language):
    assert language.variant("dropped").outcome("2 * 3").status == "stuck"


def test_a_mistake_in_a_variant_shows_when_it_is_needed_and_in_lint(language):
    with pytest.raises(semantics.InvalidInput, match="leaves Let and Times without a precedence"):
        language.variant("forgetful")
    assert [finding.severity for finding in language.lint()].count("error") == 1


def test_a_term_of_one_variant_runs_in_another(language):
    assert language.variant("swapped").run(language.parse("1 + 2 * 3")) == 7


def test_a_query_can_range_over_variants():
    adaptive = semantics.load("adaptive")
    answers = adaptive.query("in variant ?v: interpreted [[64/8/2]] = 4")
    assert (answers, answers.complete) == ([{"v": 2}], True)
    both = "in variant 0: ?a = interpreted [[10-3-1]], in variant ?v: interpreted [[10-3-1]] != ?a"
    assert adaptive.query("?m = {1: 2}, in variant 1: ?r = ?m[1]") == [{"m": {1: 2}, "r": 2}]
    assert adaptive.query(both) == [{"a": 6, "v": 1}]


def test_a_variants_production_must_define_its_attributes(spec):
    text = spec("desk") + 'variant times\n  syntax\n    Exp e ::= ... | e "*" f -> Product\n'
    with pytest.raises(
        semantics.InvalidInput, match=r"\[\[e \* f\]\] \(Product\) of Exp .* `e.code`"
    ):
        semantics.loads(text, variant="times")


def test_a_variant_replaces_one_attribute_equation(spec):
    text = (
        spec("arith")
        + "variant odd\n  attributes\n    a2 = [[a + a1]]\n      a2.value = a.value * a1.value\n"
    )
    assert semantics.loads(text, variant="odd").run("3 + 4 - 1") == 11


def test_a_language_extends_a_file_beside_it(write, spec):
    write(spec("arith"), "base.sem")
    child = write('language Child extends "base.sem"\nfunction A\n  A[[0]] = \\s. 1\n')
    assert semantics.load(child).run("0 + 0", "denotational") == 2
    with pytest.raises(semantics.InvalidInput, match="extends itself"):
        semantics.load(write('language Loop extends "loop.sem"\n', "loop.sem"))
