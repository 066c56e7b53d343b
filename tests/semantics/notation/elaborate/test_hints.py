"""What a newcomer brings from textbooks and other languages."""

import pytest

import semantics

BASE = """language Sums
domains
  Int n
  Id x
  Env r = Map[Id, Int]
  Context E = hole | [[E + e]] | [[n + E]]
syntax
  Exp e ::= n | x | "(" e ")" | e "+" e -> Plus | e e -> App
  Word w ::= "w" -> W | w "*" w -> Times
precedence
  left App > left Plus > left Times
program e
semantics value = n when e => n
judgment evaluate: e => n
  Number: n => n
"""
SUM = "  P: [[e1 + e2]] => n when "
BAR = "\n  --- P\n  [[e1 + e2]] => n1 + n2"
STEP = "judgment step: e --> e'\n  Add: "
CURRIED = "function V : Exp -> Env -> Int\n  "


@pytest.mark.parametrize(
    ("more", "marked", "hint"),
    [
        ("  e1 => n1    e2 => n2" + BAR, "e2", "separated by commas"),
        ("  e1 => n1 e2 => n2" + BAR, "e2", "separated by commas"),
        ("  e1 ⇒ n1   n1 > 0   e2 ⇒ n2" + BAR, "n1", "separated by commas"),
        ("  e1 => n1\n    e2 => n2" + BAR, "e2", "indented alike"),
        (SUM + "e1 => n1 and e2 => n2 and n = n1 + n2", "and", "separated by commas"),
        (SUM + "e1 => n and n > 0", "and", "separated by commas"),
        (SUM + "e1 => n ∧ e2 => n", "∧", "separated by commas"),
        (SUM + "e1 => n; e2 => n", ";", "separated by commas"),
        (SUM + "e1 => n1, e2 => n2 where n = n1 + n2", "where", "separated by commas"),
        ("view all = {n | e => n and n > 0}", "and", "separated by commas"),
        (SUM + "e1 => n1 + n2 = n", "=", "compare with `==`"),
        ("  P: [[e1 + e2]] => n where n = 1", "where", "write `when`"),
        ("  P: [[e1 + e2]] => n where n > 1", "where", "write `when`"),
        ("  P: [[n1 + n2]] => n1 if n2 == 0", "if", "follows `when`"),
        ("function f\n  f n = m where m = n", "where", "write `when`"),
        ("view v = (e => 1)", "=>", "a goal of its own"),
        ("  P: e1 + e2 => n1 + n2 when e1 => n1, e2 => n2", "e1 + e2", "`[[e1 + e2]]`"),
        ("  P: e1 e2 => 0", "e2", "`[[e1 e2]]`"),
        ("  P: e1 == e2 => 0", "e1 == e2", "`[[e1 == e2]]`"),
        (CURRIED + "V (e1 + e2) r = V e1 r + V e2 r", "e1 + e2", "`[[e1 + e2]]`"),
        ("function f : Word -> Int\n  f (w1 * w2) = 0", "w1 * w2", "`[[w1 * w2]]`"),
        (STEP + "E[[n1 + n2]] --> E[n1 + n2]", "[[n1 + n2]]", "`E[ [[n1 + n2]] ]`"),
        (STEP + "E(x) --> E[0]", "x", "`E[x]`"),
        (CURRIED + "V x r = r(x)", "x", "`r[x]`"),
        (CURRIED + "V x r = r [x]", "[x]", "no space before the bracket: `r[x]`"),
        (CURRIED + "V x r = r[[x]]", "[[x]]", "`r[x]`"),
        (CURRIED + "V x r = V x (r [x := 1])", ":=", "no space before the bracket"),
        (CURRIED + "V x r = V x r[x ↦ 1]", "↦", "`s[x := v]`"),
        (CURRIED + "V x r = V x r[x |-> 1]", "|->", "`s[x := v]`"),
        (CURRIED + "V x r = V x r[x -> 1]", "->", "`s[x := v]`"),
        (CURRIED + "V x r = V x {x ↦ 1}", "↦", "`{k: v}`"),
        (CURRIED + "V(n, r) = n", "(n, r)", "`V n r`"),
        (CURRIED + "V n r = V(n - 1, {})", "V(n - 1, {})", "`V (n - 1) {}`"),
        ("domains\n  Frame F = [] | [[F + e]]", "[]", "`hole`"),
        ("domains\n  Frame F = [[F + e]] | □", "□", "`hole`"),
    ],
)
def test_a_habit_is_answered_with_what_to_write(more, marked, hint):
    with pytest.raises(semantics.InvalidInput) as raised:
        semantics.loads(BASE + more + "\n")
    (found,) = raised.value.diagnostics
    assert found.span.text == marked and hint in found.hint, found.render()


@pytest.mark.parametrize(
    "more",
    [
        "  P: [[e1 + e2]] => e1 + e2",
        "  P: e + 1 => 0 when e > 5",
        "  P: e1 + e2 => 0 when e1 = 1, e2 = 2",
        "  P: e1 + e2 => 0 when e1 small, e2 small\njudgment is_small: e small\n  One: 1 small",
        "function f\n  f (e1, e2, e1 + e2) = true",
        "function f\n  f where = where + 1",
        "function f : (Exp, Env) -> Int\n  f(n, r) = n",
    ],
)
def test_what_only_looks_like_a_habit_loads(more):
    assert semantics.loads(BASE + more + "\n").variants


def test_a_program_in_the_place_of_a_file_suggests_the_flag(cli, tmp_path):
    finished = cli("run", "while", "x := 1")
    assert finished.status == 2 and "`-e 'x := 1'`" in finished.err
    assert "`-e" not in cli("run", "while", tmp_path).err
