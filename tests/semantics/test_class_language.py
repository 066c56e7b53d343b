"""A small language with objects, in two files, as its author meets the tools."""

import pytest

import semantics
from semantics.cli.main import main
from tests.support import answers

STEPS = """\
domains
  State Q = (k: Exp, heap: List[Int] = [], input: List[Int] = [], out: Str = "",
             remark: Str = "a remark that makes each state much too long for one line of a message")
  Context E = hole | [[E + e]] | [[v + E]] | [[!E]] | [[E := e]] | [[v := E]] | [[print E]]
judgment step: Q --> Q'
  Step: (k: E[e]) --> (k: E[e']) when (k: e) ~> (k: e')
judgment reduce: Q ~> Q'
  Operate: (k: e) ~> (k: operate e)
  New:     Q ~> Q[k := Ref(len Q.heap)][heap := Q.heap ++ [n]] when [[new n]] = Q.k
  Load:    (k: [[!@n]], heap: ns) ~> (k: ns[n])
  Store:   (k: [[@n1 := n2]], heap: ns) ~> (k: n2, heap: ns[n1 := n2])
  Read:    (k: [[read]], input: n :: ns) ~> (k: n, input: ns)
  Print:   (k: [[print n]], out: s) ~> (k: n, out: s ++ str n)
  Nothing: (k: e) ~> (k: [[null]]) when e = [[super.x]] or e = [[print null]]
function operate
  operate [[n1 + n2]] = n1 + n2
"""
MAIN = """\
language Cells
import "steps.sem"
domains
  Int n
  Id x
  Ints ns = List[Int]
  Value v = Int | [[null]] | [[@n]]
syntax
  Exp e ::= n | "(" e ")" | "null" -> Null | "read" -> Read | "new" n -> New | "@" n -> Ref
          | "!" e -> Load | e "+" e -> Add | e ":=" e -> Store | "print" e -> Print
          | "super" "." x -> Super
precedence
  Load > left Add > right Store > Print
program e given Q0 = (k: 0)
semantics small = v when (k: e) -->! (k: v)
view final = Q when (k: e) -->! Q
view resumed = Q when Q0 -->! Q
variant counted
  domains
    State = (..., count: Int = 7)
variant marked
  domains
    State = (..., mark: Int = 9)
"""


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cells")
    (folder / "steps.sem").write_text(STEPS)
    (folder / "cells.sem").write_text(MAIN)
    return folder / "cells.sem"


@pytest.fixture(scope="module")
def cells(path):
    return semantics.load(path)


def test_a_configuration_enters_a_variant_that_adds_a_part(cells):
    state = cells.run("print 1", "final")
    resumed = cells.variant("counted").run("0", "resumed", {"Q0": state})
    assert resumed == state | {"count": 7}
    (answer,) = cells.query("?Q = (k: [[1 + 2]]), in variant counted: ?Q --> (k: ?e, count: ?n)")
    assert (answer["e"], answer["n"]) == (3, 7)


@pytest.mark.parametrize("variant", [0, "marked"])
def test_a_part_is_neither_dropped_nor_taken_for_another(cells, variant):
    state = cells.variant("counted").run("1", "final")
    with pytest.raises(semantics.InvalidInput, match='has no part "count"'):
        cells.variant(variant).run("0", "resumed", {"Q0": state})


def test_a_float_that_is_no_number_is_refused_as_such(cells):
    with pytest.raises(semantics.InvalidInput, match="nan has no counterpart"):
        cells.run("0", "resumed", {"Q0": float("nan")})


def test_a_keyword_selects_as_a_phrase_does(cells):
    assert str(cells.parse("super . init")) == "super.init"


def test_a_line_of_an_imported_file_is_named_with_its_file(cells):
    assert cells.outcome("!@3").message.endswith(" of steps.sem)")


def test_why_not_shows_the_parts_that_each_rule_names(path, capsys):
    assert main(["run", str(path), "-e", "!@3"]) == 1
    lines = "".join(capsys.readouterr()).splitlines()
    assert [line.split()[0] for line in lines if "a remark" in line] == ["state:"]
    assert any("(k: [[!@3]]) --> (k: _" in line for line in lines)


@pytest.mark.parametrize(
    ("program", "reason", "place"),
    [
        ("print (!@3 + 1)", "no index 3", "Load, line 10 of steps.sem"),
        ("@0 := (1 + read)", "[] does not match `n :: ns`", "Read, line 12 of steps.sem"),
        ("print (!null + 1)", "[[null]] does not match `[[@n]]`", "Load, line 10 of steps.sem"),
        ("@0 := (null + 1)", "no equation of `operate` applies", "Operate, line 8 of steps.sem"),
    ],
)
def test_a_rule_that_selects_its_phrase_in_a_premise_is_not_blamed_for_others(
    cells, program, reason, place
):
    message = cells.outcome(program).message
    assert reason in message
    assert message.endswith(f"(rule {place})")


SIDES = """
language Sides
domains
  Int n m
  Shape p = Square(Int) | Oblong(Int, Int)
judgment area: p => n
  Area: p => n when (p = Square(m), n = m * m) or (p = Oblong(m1, m2), n = m1 * m2)
"""


def test_an_or_whose_sides_have_variables_of_their_own_is_compiled():
    language = semantics.loads(SIDES)
    assert answers(language, "Square(3) => ?n, Oblong(2, 5) => ?m") == ["m = 10, n = 9"]
    assert not [finding for finding in language.lint() if "not compiled" in finding.message]
