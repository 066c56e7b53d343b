"""Floats: their literals and arithmetic, and that integers and older files are left alone."""

import json

import pytest

import semantics
from tests.support import answers, holds, results

REALS = """
language Reals
domains
  Int n
  Float d
  Value v = Int | Float
syntax
  Exp e ::= n | "~" n -> Tenths | "(" e "+" e ")" -> Plus | "(" e "/" e ")" -> Over
function value
  value n = n
  value [[~n]] = float n / 10.0
  value [[(e1 + e2)]] = value e1 + value e2
  value [[(e1 / e2)]] = value e1 / value e2
function next
  next n = n + 1
program e
semantics direct = value e
"""


@pytest.fixture(scope="module")
def reals():
    return semantics.loads(REALS)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("0.1 + 0.2", "0.30000000000000004"),
        ("-1.5 * 2.0 - -(0.5 + 0.5)", "-2.0"),
        ("1.0e20 / 1.0e-3", "1.0e23"),
        ("-0.0", "0.0"),
        ("(floor (-1.5), round 2.5, round (-2.5), round 0.49999999999999994)", "(-2, 3, -3, 0)"),
        ('(float 3, float "-2.5e1", str 1.5)', "(3.0, -25.0, '1.5')"),
        ("(1.5 < 2.0 <= 2.0, 1.0 is Int, len {1.0, 1, 1.00})", "(True, False, 2)"),
        (r"(\1.5) 1", "5"),
    ],
)
def test_values(reals, expression, expected):
    expected = expected.replace("1.0e23", "1e+23")
    assert answers(reals, f"?r = {expression}") == [f"r = {expected}"]


@pytest.mark.parametrize("failing", ["1.0 / 0.0", "1.0e308 * 10.0", 'float "nan"', 'float "1e999"'])
def test_there_is_no_infinity_and_no_nan(reals, failing):
    assert not holds(reals, f"?r = {failing}")


def test_an_operator_of_unknown_sorts_takes_either_kind_but_does_not_mix_them(reals):
    assert results(reals, "(7 / 2)") == ["3"]
    assert results(reals, "(~70 / ~20)") == ["3.5"]
    assert results(reals, "(1 + ~10)") == []
    with pytest.raises(semantics.InvalidInput, match="Int, but Float"):
        reals.query("?r = 1.5 + 1")
    with pytest.raises(semantics.InvalidInput, match="too large"):
        reals.query("?r = 1.0e999")


def test_only_integers_are_solved_for(reals):
    assert answers(reals, "next ?n = 5") == ["n = 4"]
    assert answers(reals, "?v + 1 = 5") == ["v = 4"]
    assert not reals.query("?d + 1.0e30 = 1.0e30", None).complete


def test_floats_cross_to_python_and_json(reals, cli, write):
    assert reals.run("~15") == 1.5
    assert "1.5" in json.dumps(json.loads(cli("run", write(REALS), "-e", "~15", "--json").out))


def test_a_law_of_integers_is_refuted_of_floats(cli, write):
    law = "property Groups\n  ---\n  (d1 + d2) + d3 == d1 + (d2 + d3)\n"
    checked = cli("check", write(REALS + law), "--only", "Groups")
    assert checked.status == 1
    assert "refuted" in checked.out


@pytest.mark.parametrize(
    "declaration", ["domains\n  Type = Whole | Float", 'syntax\n  Type ::= "float" -> Float']
)
def test_a_file_keeps_its_own_float(declaration):
    assert holds(semantics.loads(f"language Own\n{declaration}\n"), "Float is Type")


def test_an_inherited_sort_test_outlives_a_constructor_of_its_name():
    spec = 'function f\n  f a = a is Float\nvariant v\n  syntax\n    T ::= "f" -> Float\n'
    assert holds(semantics.loads(f"language Own\n{spec}").variant("v"), "f 1.5, not f Float")
