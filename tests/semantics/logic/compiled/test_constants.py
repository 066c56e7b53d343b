"""A constant may stand wherever generated code expects a value, whatever its sort."""

import pytest

import semantics
from semantics.logic.compiled import engine

CONSTANTS = ["0", "-1", '"a"', "(1, 2)"]
USES = [
    "Box(n) = c",
    "(n, 2) = c",
    "n :: _ = c",
    "[] = c, n = 1",
    "true = c, n = 1",
    "Nil = c, n = 1",
    "n in c",
    "c is Pair, n = 1",
    "c is Numbers, n = 1",
    "c is Table, n = 1",
    "c is Data, n = 1",
    "n = len c",
    "n = c[0]",
    "n = len c[0 := 1]",
    "n = len (1 :: c)",
    "n = c * c - -c",
    "n = 9 / c + 9 % c",
    "n = (if c then 1 else 2)",
    "n = c 1",
    "Hold(c) = _, n = 1",
    "n = kind c",
    "n = (let Box(m) = c in m)",
    "n = (let m :: _ = c in m)",
    "n = (let true = c in 1)",
]
SPEC = """
language Constants
domains
  Int n
  Data = Nil | Box(Int) | Hold(Pair) | Both(Int, Int)
  Pair = (Int, Int)
  Numbers = List[Int]
  Table = Map[Int, Int]
syntax
  Exp e ::= n
program e
function same
  same c = c
function kind
  kind (Box(n)) = n
  kind (Hold(p)) = 2
  kind (Both(n, n1)) = 3
  kind true = 4
  kind c = 5
"""


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("use", USES)
def test_its_code_compiles_and_agrees_with_search(use, monkeypatch):
    monkeypatch.setattr(engine, "_TOO_DEEP", ())  # or search would take over from a syntax error
    for constant in CONSTANTS:
        try:
            language = semantics.loads(f"{SPEC}semantics it = n when c = {constant}, {use}")
        except semantics.InvalidInput:  # the sorts clash, which a call hides
            language = semantics.loads(f"{SPEC}semantics it = n when c = same ({constant}), {use}")
        found = [language.outcome("1", engine=e) for e in ("search", "compiled", "specialized")]
        assert len({(each.status, repr(each.results)) for each in found}) == 1, constant
