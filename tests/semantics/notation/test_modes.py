"""Declared and inferred modes."""

import pytest

import semantics
from tests.support import answers, results

TYPES = """
language Bottom
syntax
  Type S T U ::= "(" T ")" | "top" -> Top | "bot" -> Bot | "nat" -> Nat | T "->" T -> Arrow
  Prog p     ::= S "<:" T -> Ask
precedence
  right Arrow
program p
{semantics}
judgment subtype: S <: T
  {inputs}
  ---------------- Nat
  [[nat]] <: [[nat]]

  Top:   S <: [[top]]
  Bot:   [[bot]] <: T
  Arrow: [[S1 -> S2]] <: [[T1 -> T2]] when T1 <: S1,  S2 <: T2
"""
ASK = "semantics holds = true when p = Ask(S, T),  S <: T"


def types(inputs="", semantics_=ASK):
    return semantics.loads(TYPES.format(inputs=inputs, semantics=semantics_))


def flaws(language):
    found = language.lint()
    return [d.message for d in found if d.severity == "warning" or "not compiled" in d.message]


@pytest.mark.parametrize(("inputs", "use"), [("inputs S, T", ASK), ("", ASK), ("", "")])
def test_subtyping_has_no_output(inputs, use):
    assert not flaws(types(inputs, use))


@pytest.mark.parametrize("inputs", ["", "inputs S, T", "inputs T", "inputs S"])
def test_modes_change_no_answer(inputs):
    language = types(inputs)
    assert answers(language, "[[nat]] <: ?T") == ["T = nat", "T = top"]
    assert results(language, "top -> bot <: nat -> nat") == ["True"]
    assert results(language, "nat <: bot") == []


def test_a_use_that_breaks_a_declared_mode_is_a_warning():
    found = flaws(types("inputs S, T", "semantics above = U when p = Ask(S, _),  S <: U"))
    assert "`T` is an input of `subtype`, but nothing gives `U` a value here" in found


def test_an_output_may_come_first_and_otherwise_goes_by_the_declared_inputs():
    language = semantics.loads("""
language Halves
domains
  Int n m
judgment half: n halves m
  inputs m
  Even: n halves m when m % 2 == 0,  n = m / 2
  Odd:  0 halves m otherwise
""")
    assert answers(language, "?n halves 6") == ["n = 3"]
    assert answers(language, "?n halves 7") == ["n = 0"]
    assert answers(language, "0 halves 6") == []
    assert not flaws(language)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("inputs S, U", "the form has no slot `U`"),
        ("inputs", "the line ends too soon"),
        ("inputs S T", "unexpected `T`"),
    ],
)
def test_a_bad_line_is_an_error(line, message):
    with pytest.raises(semantics.InvalidInput, match=message):
        types(line)


def test_a_file_keeps_its_own_use_of_the_word():
    language = semantics.loads("""
language Own
domains
  Int n
judgment ok: n ok
  inputs n
  -------- Ok
  n ok
function inputs
  inputs n = n > 0
""")
    assert (answers(language, "1 ok"), answers(language, "0 ok")) == (["yes"], [])
