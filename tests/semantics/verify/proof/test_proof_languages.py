"""Proofs about languages that are not bundled, and about small changes to them."""

from pathlib import Path

import pytest

from grammars.support.source import from_text
from semantics.runtime.model import LoadedLanguage
from semantics.verify.proof import prove

LET = """
language Let
domains
  Int n
  Id x
  Env r = Map[Id, Int]
syntax
  Exp e ::= n | x | "(" e ")"
          | "-" e -> Neg | e "/" e -> Over | e "%" e -> Rest | e "+" e -> Plus
          | "twice" e -> Twice
          | "max" "(" e "," e ")" -> Max
          | "ifz" e "then" e "else" e -> Ifz
          | "let" x "=" e1 "in" e2 -> Let binds x in e2
precedence
  Neg Twice > left Over Rest > left Plus > Ifz Let
program e given r = {}
semantics rules = n when r |- e => n
semantics equations = E[[e]] r
judgment value: r |- e => n
  Number: r |- n => n
  Name: r |- x => r[x]
  Neg: r |- [[-e]] => 0 - n when r |- e => n
  Over: r |- [[e1 / e2]] => n1 / n2 when r |- e2 => n2, n2 != 0, r |- e1 => n1
  Rest: r |- [[e1 % e2]] => n1 - n1 / n2 * n2 when r |- e1 => n1, r |- e2 => n2
  Plus: r |- [[e1 + e2]] => n2 + n1 when r |- e1 => n1, r |- e2 => n2
  Twice: r |- [[twice e]] => n when r |- [[e + e]] => n
  Left: r |- [[max(e1, e2)]] => n1 when r |- e1 => n1, r |- e2 => n2, n1 >= n2
  Right: r |- [[max(e1, e2)]] => n2 when r |- e1 => n1, r |- e2 => n2, n1 <= n2
  Zero: r |- [[ifz e then e1 else e2]] => n when r |- e => 0, r |- e1 => n
  Other: r |- [[ifz e then e1 else e2]] => n when r |- e => n0, n0 != 0, r |- e2 => n
  Let: r |- [[let x = e1 in e2]] => n when r |- e1 => n1, r[x := n1] |- e2 => n
function E
  E[[n]] r = n
  E[[x]] r = r[x]
  E[[-e]] r = -(E[[e]] r)
  E[[e1 / e2]] r = E[[e1]] r / E[[e2]] r
  E[[e1 % e2]] r = E[[e1]] r % E[[e2]] r
  E[[e + 0]] r = E[[e]] r
  E[[e1 + e2]] r = E[[e1]] r + E[[e2]] r
  E[[twice e]] r = 2 * E[[e]] r
  E[[max(e1, e2)]] r = if E[[e1]] r > E[[e2]] r then E[[e1]] r else E[[e2]] r
  E[[ifz e then e1 else e2]] r = if E[[e]] r == 0 then E[[e1]] r else E[[e2]] r
  E[[let x = e1 in e2]] r = let n = E[[e1]] r in E[[e2]] r[x := n]
"""

REPEAT = """
language Repeat
domains
  Int n
  Id x y
  Bool t
  Store m = Map[Id, Int]
  Output o = List[Int]
syntax
  Exp e ::= n | x | "(" e ")" | e "-" e -> Minus
  Test b ::= e "<" e -> Less | "!" b -> Not | b "||" b -> Or
  Cmd c ::= "{" c "}" | "pass" -> Pass | x "=" e -> Set | "swap" x y -> Swap | "say" e -> Say
          | c ";" c -> Then | "when" b c -> When
          | "repeat" c "until" b -> Repeat | "while" b "do" c -> While
precedence
  left Minus
  Not > left Or
  When While Repeat > right Then
program c given m = {}
semantics big = (m', o) when (c, m) ==> (m', o)
semantics den = C[[c]] m
judgment number: (e, m) -> n
  Number: (n, m) -> n
  Name: (x, m) -> n when m[x] = n
  Minus: ([[e1 - e2]], m) -> n1 - n2 when (e1, m) -> n1, (e2, m) -> n2
judgment truth: m |= b : t
  Yes: m |= [[e1 < e2]] : true when (e1, m) -> n1, (e2, m) -> n2, n1 < n2
  No: m |= [[e1 < e2]] : false when (e1, m) -> n1, (e2, m) -> n2, n2 <= n1
  Not: m |= [[!b]] : (not t) when m |= b : t
  First: m |= [[b1 || b2]] : true when m |= b1 : true
  Second: m |= [[b1 || b2]] : t when m |= b1 : false, m |= b2 : t
judgment run: (c, m) ==> (m', o)
  Pass: ([[pass]], m) ==> (m, [])
  Set: ([[x = e]], m) ==> (m[x := n], []) when (e, m) -> n
  Swap: ([[swap x y]], m) ==> (m[x := m[y]][y := m[x]], [])
  Say: ([[say e]], m) ==> (m, [n]) when (e, m) -> n
  Then: ([[c1; c2]], m) ==> (m2, o1 ++ o2) when (c1, m) ==> (m1, o1), (c2, m1) ==> (m2, o2)
  Do: ([[when b c]], m) ==> (m', o) when m |= b : true, (c, m) ==> (m', o)
  Skip: ([[when b c]], m) ==> (m, []) when not m |= b : true, m |= b : t
  Done: ([[repeat c until b]], m) ==> (m1, o) when (c, m) ==> (m1, o), m1 |= b : true
  Again: ([[repeat c until b]], m) ==> (m2, o1 ++ o2)
    when (c, m) ==> (m1, o1), m1 |= b : false, ([[repeat c until b]], m1) ==> (m2, o2)
  While: ([[while b do c]], m) ==> (m', o) when ([[when b {c; while b do c}]], m) ==> (m', o)
function N : Exp -> Store -> Int
  N[[n]] m = n
  N[[x]] m = m[x]
  N[[e1 - e2]] m = N[[e1]] m - N[[e2]] m
function T : Test -> Store -> Bool
  T[[e1 < e2]] m = N[[e2]] m - N[[e1]] m >= 1
  T[[!b]] m = if T[[b]] m then false else true
  T[[b1 || b2]] m = T[[b1]] m or T[[b2]] m
function after
  after f g = \\m. let (m1, o1) = f m in let (m2, o2) = g m1 in (m2, o1 ++ o2)
function choose
  choose b f g = \\m. if T[[b]] m then f m else g m
function stay
  stay m = (m, [])
function C
  C[[pass]] = stay
  C[[x = e]] = \\m. (m[x := N[[e]] m], [])
  C[[swap x y]] = \\m. (m[y := m[x]][x := m[y]], [])
  C[[say e]] = \\m. (m, [N[[e]] m])
  C[[c1; c2]] = after C[[c1]] C[[c2]]
  C[[when b c]] = choose b C[[c]] stay
  C[[repeat c until b]] = fix (\\loop. after C[[c]] (choose b stay loop))
  C[[while b do c]] = fix (\\loop. choose b (after C[[c]] loop) stay)
"""

MIXED = """
language Mixed
domains
  Int n
  Bool t
  Value v = Int | Bool
syntax
  Exp e ::= n | "(" e ")" | "yes" -> Yes | e "+" e -> Plus | e "==" e -> Same
          | "if" e "then" e "else" e -> If | "sum" "(" sep(e, ",") ")" -> Sum
domains
  Exps es = List[Exp]
precedence
  left Plus > nonassoc Same > If
program e
semantics rules = v when e => v
semantics equations = V[[e]]
judgment value: e => v
  Number: n => n
  Yes: [[yes]] => true
  Plus: [[e1 + e2]] => n1 + n2 when e1 => n1, e2 => n2
  Equal: [[e1 == e2]] => true when e1 => v, e2 => v
  Unequal: [[e1 == e2]] => false when e1 => v1, e2 => v2, v1 != v2
  Then: [[if e then e1 else e2]] => v when e => true, e1 => v
  Else: [[if e then e1 else e2]] => v when e => false, e2 => v
  Sum: [[sum(es)]] => n when es adds n
judgment total: es adds n
  None: [] adds 0
  Some: e :: es adds n1 + n2 when e => n1, es adds n2
function V
  V[[n]] = n
  V[[yes]] = true
  V[[e1 + e2]] = V[[e1]] + V[[e2]]
  V[[e1 == e2]] = V[[e1]] == V[[e2]]
  V[[if e then e1 else e2]] = if V[[e]] then V[[e1]] else V[[e2]]
  V[[sum(es)]] = all es
function all
  all [] = 0
  all (e :: es) = V[[e]] + all es
"""

BINARY = """
language Binary
domains
  Int n
syntax
  Bits bs ::= d -> Single | bs d -> Longer
  Bit d ::= "o" -> Zero | "i" -> One
program bs
semantics attributed = bs.value
semantics equations = number bs
attributes
  synthesized value : Bits Bit
  synthesized length : Bits
  bs = Single(d)
    bs.value = d.value
    bs.length = 1
  bs = Longer(bs1, d)
    bs.value = 2 * bs1.value + d.value
    bs.length = bs1.length + 1
  d = Zero
    d.value = 0
  d = One
    d.value = 1
function number
  number (Single(Zero)) = 0
  number (Single(One)) = 1
  number (Longer(bs, d)) = number bs + number bs + number (Single(d))
"""

LAYERED = """
language Layered
domains
  Int n
syntax
  Exp e ::= e "+" t -> Plus | t
  Term t ::= t "*" f -> Times | f
  Factor f ::= n | "(" e ")" | "pow" "(" e "," n ")" -> Power
program e
semantics attributed = e.value
semantics equations = V[[e]]
attributes
  synthesized value : Exp Term Factor
  e = [[e1 + t]]
    e.value = e1.value + t.value
  e = [[t]]
    e.value = t.value
  t = [[t1 * f]]
    t.value = t1.value * f.value
  t = [[f]]
    t.value = f.value
  f = [[n]]
    f.value = n
  f = [[(e)]]
    f.value = e.value
  f = [[pow(e, n)]]
    f.value = power e.value n
function V
  V[[n]] = n
  V[[e + t]] = V[[t]] + V[[e]]
  V[[t * f]] = V[[t]] * V[[f]]
  V[[pow(e, n)]] = power V[[e]] n
function power
  power n1 n2 = if n2 <= 0 then 1 else n1 * power n1 (n2 - 1)
"""

HELPER = """
function loop
  loop b S s = if B[[b]] s then loop b S (D[[S]] s) else s
"""
FIX = r"fix (\loop. \s. if B[[b]] s then loop (D[[S]] s) else s)"
LANGUAGES = {"let": LET, "repeat": REPEAT, "mixed": MIXED, "binary": BINARY, "layered": LAYERED}


def proofs(text, names=None):
    model = LoadedLanguage.from_source(from_text("own.sem", text), Path())
    return prove(model, names or model.language.semantics, 60)


@pytest.mark.parametrize("name", LANGUAGES)
def test_a_language_of_ones_own_is_proved(name):
    (proof,) = proofs(LANGUAGES[name])
    assert proof.open == () and proof.proved


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("let", "E[[e1]] r / E[[e2]] r", "-(-(E[[e1]] r) / E[[e2]] r)"),  # rounds up
        ("let", "2 * E[[e]] r", "E[[e]] r / 2 * 4"),
        ("let", "2 * E[[e]] r", "2 * E[[e]] r * (E[[e]] r / E[[e]] r)"),  # none at 0
        ("let", "E[[e + 0]] r = E[[e]] r", "E[[e + 1]] r = E[[e]] r"),
        ("let", "E[[e + 0]] r = E[[e]] r", "E[[(x + 1) + (y + 2)]] r = 0".replace("y", "x1")),
        ("let", "n1 <= n2", "n1 <= n2 + 1"),  # two results
        ("let", "n1 <= n2", "n1 + 1 < n2"),  # none
        ("let", "if E[[e]] r == 0", "let n = E[[e1]] r in if E[[e]] r == 0"),  # too strict
        ("let", "r[x := n]", "(if has r x then r else r[x := n])"),
        ("let", "E[[n]] r = n", "E[[n]] r = if n == 98765432109876543210 then 0 else n"),
        ("let", "E[[x]] r = r[x]", 'E[[x]] r = if x == "rare" then 0 else r[x]'),
        ("let", "E[[x]] r = r[x]", "E[[x]] r = r[x] when len r < 1000"),
        ("let", "E[[x]] r = r[x]", "E[[x]] r = if r[x] == 777777 then E[[x]] r else r[x]"),
        ("repeat", "m[y := m[x]][x := m[y]]", "let m1 = m[y := m[x]] in m1[x := m1[y]]"),
        ("repeat", "m[y := m[x]][x := m[y]]", "m[y := m[x]][x := m[y] + m[x] - m[y := 0][x]]"),
        ("repeat", "(m2, o1 ++ o2)\nfunction", "(m2, o2 ++ o1)\nfunction"),
        ("repeat", "T[[b1]] m or T[[b2]] m", "T[[b2]] m or T[[b1]] m"),
        ("repeat", "choose b stay loop", "choose b stay C[[c]]"),
        ("repeat", "(after C[[c]] loop) stay)", "loop stay)"),
        ("repeat", "not m |= b : true, m |= b : t", "not m |= b : true"),
        ("repeat", "[[when b {c; while b do c}]]", "[[while b do c]]"),
        ("mixed", "V[[yes]] = true", "V[[yes]] = 1"),
        ("mixed", "if V[[e]] then", "if V[[e]] == true then"),
        ("mixed", "e1 => v1, e2 => v2, v1 != v2", "e1 => n1, e2 => n2, n1 != n2"),
        ("mixed", "all [] = 0", "all [] = 0\n  all [e] = V[[e]]"),
        ("binary", "bs1.length + 1", "bs1.length + 1 + 0 / (bs1.length - 5000)"),  # all are strict
        ("layered", "power V[[e]] n", "power V[[e]] (n + 1)"),
    ],
)
def test_a_subtle_difference_is_not_proved(name, old, new):
    assert old in LANGUAGES[name]
    (proof,) = proofs(LANGUAGES[name].replace(old, new, 1))
    assert not proof.proved and proof.open


@pytest.mark.parametrize(
    ("new", "more"),
    [
        (r"\s. if B[[b]] s then D[[while b do S]] (D[[S]] s) else s", ""),
        (r"\s. D[[if b then (S; while b do S) else skip]] s", ""),
        (r"\s. loop b S s", HELPER),
        (r"fix (\loop. \s. if not B[[b]] s then s else let s1 = D[[S]] s in loop s1)", ""),
    ],
)
def test_other_ways_to_write_a_loop(spec, new, more):
    (proof,) = proofs(spec("while", FIX, new) + more, ["natural", "denotational"])
    assert proof.open == () and proof.proved


def test_a_negated_loop_is_left_open(spec):
    """Where the loop does not end, neither does the `not`, and one side has no result."""
    more = """
function ends
  ends S s = 1 when (S, s) -> s'
  ends S s = 1
semantics careful = ends S s
semantics careless = 1
"""
    (proof,) = proofs(spec("while") + more, ["careful", "careless"])
    assert not proof.proved and "it needs to know that" in proof.open[0]
