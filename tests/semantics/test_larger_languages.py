"""What one meets in writing a language with statements, lists and values of many sorts."""

import pytest

import semantics
from tests.support import answers

HEAD = """
language Small
domains
  Int n
syntax
  Exp e ::= n | "[" sep(e, ",") "]" -> Row | "-" e -> Minus
program e
"""


def language(text):
    return semantics.loads(HEAD + text)


@pytest.mark.parametrize("item", ["e", "n", "b"])
def test_one_unknown_may_stand_in_two_lists_that_need_an_item(item):
    spec = f"""
syntax
  Block b ::= n | "a" e+ "." -> A | "b" {item}+ "." -> B
judgment both: b ~ b'
  Both: A(items) ~ B(items)
"""
    assert len(language(spec).query("?b1 ~ ?b2", 1)) == 1


@pytest.mark.parametrize("value", ["{1, 1.0, true}", '{1: "a", true: "b"}', "{(0, 1), (false, 1)}"])
def test_python_loses_no_key_that_it_takes_for_another(value):
    found = language(f"semantics s = {value}").run("0")
    assert str(found).count(",") == value.count(",")
    spec = HEAD.replace("program e", "program e given v = 0") + f"semantics s = v == {value}"
    assert semantics.loads(spec).run("0", given={"v": found}) is True


def test_lint_trusts_a_recursion_on_the_items_of_a_list():
    spec = "function size\n  size Row(es) = 1 + sum [size e | e in es]\n  size e = 1\n"
    spec += "function items\n  items Row(es) = es\n"
    spec += "function depth\n  depth e = fold max 0 [1 + depth e1 | e1 in items e]\n"
    assert not [f for f in language(spec).lint() if "depends on itself" in f.message]
    endless = language("function f\n  f e = [f e | n in [1]]\n")
    assert [f for f in endless.lint() if "depends on itself" in f.message]


def test_one_mistake_in_many_places_hides_no_other():
    equations = "".join(f"  f {n} H = 1\n" for n in range(40))
    with pytest.raises(semantics.InvalidInput) as raised:
        language(f"function f\n{equations}  f n n1 = Other\n")
    assert str(raised.value).count("`H` is not declared") == 3
    assert "`Other` is not declared" in str(raised.value)


def test_why_not_prefers_the_rule_for_the_phrase_to_one_for_any():
    spec = """
semantics natural = n when e => n
function sugar
  sugar Row([e]) = e
function negated
  negated n = 0 - n
judgment eval: e => n
  Sugar: e => n when n = sugar e
  Minus: Minus(e) => n when n = negated e
"""
    assert "`negated`" in language(spec).outcome("- [1]").message


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ("[1, 2][3 ..]", "has no slice from 3"),
        ('has "ab" 1', 'a string to look for in "ab"'),
        ('"ab"[0 := "c"]', "cannot be updated"),
    ],
)
def test_a_failure_speaks_of_what_was_written(expression, words):
    message = language(f"semantics s = {expression}").outcome("0").message.split("\n")[0]
    assert words in message
    assert " to 1" not in message


def test_a_slice_may_be_empty_at_either_end():
    assert answers(language(""), "?a = [1, 2][2 ..], ?b = [1, 2][.. -1]") == ["a = [], b = []"]


@pytest.mark.parametrize(
    "pattern", ["{n} ++ rest", "{n: _} ++ rest", '"a" ++ rest', "left ++ rest"]
)
@pytest.mark.parametrize("value", ["0", "true", "(1, 2)", "[[- 1]]"])
def test_a_join_as_a_pattern_passes_over_what_is_no_collection(pattern, value):
    spec = f"function f\n  f ({pattern}) = 1\n  f other = 2\n"
    assert answers(language(spec), f"?y = f {value}") == ["y = 2"]
