"""Rules with `otherwise`."""

import pytest

import semantics
from grammars.support.source import from_text
from semantics.runtime import engines, running
from tests.support import answers, holds, results

SPEC = """
language Calc

domains
  Int n m
  Str s
  Val v = Int | Str

syntax
  Exp e ::= n -> Num | "(" e ")" | e "+" e -> Add | e "/" e -> Div | e "|" e -> Or

precedence
  left Div > left Add > left Or

program e

semantics value = v when e => v

judgment eval: e => v
  Zero: [[e1 / e2]] => "zero" when otherwise,  e2 => 0
  Num:  [[n]] => n
  Add:  [[e1 + e2]] => n1 + n2 when e1 => n1,  e2 => n2
  Div:  [[e1 / e2]] => n1 / n2 when e1 => n1,  e2 => n2,  n2 != 0
  Left:  [[e1 | e2]] => v when e1 => v
  Right: [[e1 | e2]] => v when e2 => v

  otherwise
  ------------ Error
  e => "error"

judgment sign: n has s
  Positive: n has "+" when n > 0
  Rest:     n has "-" otherwise

variant total
  judgment eval
    ByZero: [[e1 / 0]] => 0
"""
CALC = semantics.loads(SPEC)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2", ["3"]),
        ("1 / 0", ["zero"]),
        ("1 / 0 + 2", ["error"]),
        ("1 | 2", ["1", "2"]),
        ("(1 | 1 / 0) + 1", ["2"]),
        ("4 / (0 | 2)", ["2"]),
    ],
)
def test_the_first_tier_with_an_answer_gives_all_the_answers(text, expected):
    assert results(CALC, text) == expected


def test_a_known_output_does_not_make_it_apply():
    assert not holds(CALC, '[[1 + 2]] => "error"')
    assert not holds(CALC, '[[1 / 0]] => "error"')
    assert holds(CALC, '[[1 / 0]] => "zero"')


def test_an_unknown_input_waits_or_is_enumerated():
    assert answers(CALC, "?n has ?s, ?n = 0 - 2") == ["n = -2, s = -"]
    assert all(answer["n"] <= 0 for answer in CALC.query('?n has "-"', 3))


def test_a_rule_that_a_variant_adds_comes_first():
    assert results(CALC.variant("total"), "1 / 0") == ["0"]


@pytest.mark.parametrize("engine", ["search", "compiled"])
@pytest.mark.parametrize(("innermost", "expected"), [("1", 2001), ("1 / 0", "error")])
def test_a_deep_term_takes_linear_time(engine, innermost, expected):
    model, session = CALC._model, engines.new_session(engine, None, 200_000)
    text = from_text("<program>", innermost + " + 1" * 2000).whole
    assert list(running.run_text(model, "value", text, (), session).results) == [expected]


@pytest.mark.parametrize("engine", ["search", "compiled"])
def test_a_rule_with_it_may_ask_again_what_the_others_asked(engine):
    rule = "  Pass: [[e1 + e2]] => s when otherwise,  e1 => s\n  Num: "
    model = semantics.loads(SPEC.replace("  Num: ", rule))._model
    text = from_text("<program>", "1 / 0" + " + 1" * 2000).whole
    session = engines.new_session(engine, None, 1_000_000)
    assert list(running.run_text(model, "value", text, (), session).results) == ["zero"]


def test_an_endless_rule_hides_no_answer_of_an_earlier_one():
    language = semantics.loads("""
language Endless
domains
  Int n m
judgment up: n above m
  Up: n above m when n + 1 above m
judgment j: n yields m
  One:  n yields 1
  Loop: n yields m when n above m
  Else: n yields 0 otherwise
""")
    assert [a["m"] for a in language.query("5 yields ?m", 1, engine="search")] == [1]


def test_left_recursion_ends_if_the_other_rules_have_an_answer():
    language = semantics.loads("""
language Paths
domains
  Int n m k
judgment edge: n to m
  A: 1 to 2
  B: 2 to 3
judgment path: n reaches m
  More: n reaches m when n reaches k,  k to m
  One:  n reaches m when n to m
  None: n reaches 0 otherwise
""")
    assert answers(language, "1 reaches ?m") == ["m = 2", "m = 3"]


@pytest.mark.parametrize(
    "rules",
    [
        "  B: n has 2 when otherwise\nfunction otherwise\n  otherwise = true",
        "  B: n has 2 when otherwise = true, otherwise",
    ],
)
def test_a_file_keeps_its_own_use_of_the_word(rules):
    spec = f"language Own\ndomains\n  Int n m\njudgment j: n has m\n  A: n has 1\n{rules}"
    assert answers(semantics.loads(spec), "0 has ?m") == ["m = 1", "m = 2"]


def test_lint_sees_no_overlap_with_it():
    overlaps = [found.message for found in CALC.lint() if "overlap" in found.message]
    assert len(overlaps) == 1
    assert "`Left` and `Right`" in overlaps[0]


def test_why_not_names_the_rule_that_applies_and_a_derivation_shows_the_word():
    assert "since rule Positive applies" in CALC.query('3 has "-"').message
    assert "otherwise" in str(CALC.derive("1 / 0 + 2"))
