"""Rules that exclude each other are compiled, however their patterns are written."""

import pytest

import semantics
from semantics.logic.compiled.engine import compiled, lister
from semantics.logic.compiled.modes import forwards
from tests.support import answers, results

HEAD = """
language Machine
domains
  Int n m
  Op        = Count | Halt | {ops}
  Item      = Do(Op, List[Int])
  Control k = List[Item]
  Memory W  = Cells(Int, Int)
syntax
  Prog p ::= n
program p
semantics machine = m when ({start}, Cells(0, 0)) -->! ([], Cells(m, n))
judgment step: (k, W) --> (k', W')
"""
# How the first item is put on a list, and how the last of all is written.
SPELLINGS = {
    "constant": ("{} :: {}", "[Do(Halt, [])]"),
    "long constant": ("{} :: {}", "[Do(Halt, [1, 2, 3, 4, 5, 6])]"),
    "cons": ("{} :: {}", "Do(Halt, []) :: []"),
    "prefix": ("[{}] ++ ({})", "[Do(Halt, [])]"),
    "suffix": ("({1}) ++ [{0}]", "[Do(Halt, [])]"),
}


def machine(spelling, count):
    """It adds up the numbers to its program, and has `count` more instructions."""
    template, last = SPELLINGS[spelling]
    push, ops = template.format, [f"Add{index}" for index in range(1, count + 1)]
    again = push("Do(Add1, [n])", push("Do(Count, [n - 1])", "k"))
    rules = [
        f"({push(f'Do({op}, [n])', 'k')}, Cells(m1, m2)) --> (k, Cells(m1 + {op[3:]} * n, m2))"
        for op in ops
    ]
    rules += [
        f"({push('Do(Count, [])', 'k')}, W) --> (k, W)",
        f"({last}, Cells(m1, m2)) --> ([], Cells(m1, 0))",
        f"({push('Do(Count, [n])', 'k')}, W) --> (k, W) when n == 0",
        f"({push('Do(Count, [n])', 'k')}, W) --> ({again}, W) when n != 0",
    ]
    head = HEAD.format(ops=" | ".join(ops), start=push("Do(Count, [p])", last))
    return semantics.loads(head + "".join(f"  R{i}: {rule}\n" for i, rule in enumerate(rules)))


def zero_at(place, width):
    return ", ".join("0" if index == place else f"n{index}" for index in range(width))


def is_compiled_without_rivals(language, name):
    code = compiled(forwards(language._model.theory.relations[name]))
    return getattr(code, "has_rivals", code) is False


@pytest.mark.parametrize("count", [2, 12, 60])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_however_a_list_pattern_is_written(spelling, count):
    language = machine(spelling, count)
    assert is_compiled_without_rivals(language, "step")
    assert results(language, "4") == ["10"]


def test_rules_that_differ_only_in_their_last_slot():
    """Each also tests a slot of its own, which would double a tree that is built from the left."""
    width = 12
    rules = [f"  R{i}: ({zero_at(i, width)}, {i}) => {10 * i}" for i in range(width)]
    slots = ", ".join(f"n{j}" for j in range(width))
    language = semantics.loads(
        "language Wide\ndomains\n  Int n m\nsyntax\n  Prog p ::= n\nprogram p\n"
        f"semantics picked = m when ({'0, ' * (width - 1)}1, p) => m\n"
        f"judgment pick: ({slots}, n) => m\n" + "\n".join(rules)
    )
    assert is_compiled_without_rivals(language, "pick")
    assert [results(language, text) for text in ("3", "11", "12")] == [["30"], [], []]


def test_both_ends_of_a_list_are_matched():
    language = semantics.loads(
        "language Ends\ndomains\n  Int n m\n  Row l = List[Int]\njudgment ends: l => m\n"
        "  Both: ([n1] ++ l ++ [n2, n3]) => 100 * n1 + 10 * n2 + n3 + 1000 * len l\n"
        "  Same: ([n] ++ [n]) => n\n"
    )
    found = [answers(language, f"{value} => ?m") for value in ([1, 2, 3], [1, 9, 2, 3], [7, 7])]
    assert found == [["m = 123"], ["m = 1123"], ["m = 7"]]
    assert [answers(language, f"{v} => ?m") for v in ([], [1], [1, 2])] == [[]] * 3


def test_rules_that_no_tree_tells_apart_are_compiled_to_list_their_answers():
    width = 12
    rules = [f"  R{i}: ({zero_at(i, width)}, n) => m + 1 when n ~> m" for i in range(width)]
    language = semantics.loads(
        "language Wide\ndomains\n  Int n m\njudgment same: n ~> m\n  Same: n ~> n\n"
        f"judgment pick: ({', '.join(f'n{j}' for j in range(width))}, n) => m\n" + "\n".join(rules)
    )
    assert not any("not compiled" in finding.message for finding in language.lint())
    assert lister(forwards(language._model.theory.relations["pick"])) is not None
