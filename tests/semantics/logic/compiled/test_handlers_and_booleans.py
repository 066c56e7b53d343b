"""Specialized code keeps whole maps round a loop, and reads a Boolean wherever it stands."""

import runpy
from itertools import product

import pytest

import semantics

RESCUE = """
language Rescue

domains
  Int n
  Id x y
  State s = Map[Id, Int]

syntax
  Exp a ::= n | x
  Stm S ::= "(" S ")"
          | "skip"                 -> Skip
          | "reset"                -> Reset
          | x ":=" a               -> Assign
          | S ";" S                -> Seq
          | "count" x "do" S       -> Count
          | "try" S "catch" S      -> Try

precedence
  Count Try > right Seq

program S given s = {}

semantics natural = s' when (S, s) -> s'

judgment exec: (S, s) -> s'
  Skip:   ([[skip]], s) -> s
  Reset:  ([[reset]], s) -> {"j": 1}
  Number: ([[x := n]], s) -> s[x := n]
  Copy:   ([[x := y]], s) -> s[x := s[y]]
  Seq:    ([[S1; S2]], s) -> s2 when (S1, s) -> s1, (S2, s1) -> s2
  Done:   ([[count x do S]], s) -> s when s[x] <= 0
  Again:  ([[count x do S]], s) -> s2
    when s[x] > 0, (S, s) -> s1, ([[count x do S]], s1[x := s[x] - 1]) -> s2
  Try:    ([[try S1 catch S2]], s) -> s1 when (S1, s) -> s1
  Catch:  ([[try S1 catch S2]], s) -> s1 when not (S1, s) -> _, (S2, s) -> s1
"""


@pytest.mark.parametrize(
    "body",
    [
        "try u := 1 catch skip",
        "try u := missing catch v := i",
        "(try u := v catch v := 2; try w := u catch skip)",
        "try count k do try u := k catch reset catch skip",
    ],
)
@pytest.mark.parametrize("state", [{"i": 3}, {"i": 2, "k": 2, "kept": 7}, {"i": 0, "kept": 7}])
def test_a_handler_in_a_loop(body, state):
    language, text = semantics.loads(RESCUE), f"count i do {body}"
    wanted = language.run(text, given={"s": state}, engine="search")
    assert language.run(text, given={"s": state}, engine="specialized") == wanted


def test_a_handler_in_a_loop_that_is_long_enough_to_be_specialized():
    found = semantics.loads(RESCUE).run(
        "count i do try u := 1 catch skip", given={"s": {"i": 40_000}}
    )
    assert found == {"i": 0, "u": 1}


FLAGS = """
language Flags
domains
  Int n
  Id x
  Bool t
  Flag f = Bool
  Truths m = Map[Id, Bool]
  Flags g = Map[Id, Flag]
  Pair p = (Bool, Flag)
syntax
  Exp e ::= n
program e given t = false, f = false, m = {}, g = {}, p = (true, true)
view chosen = (if t then 1 else 2, if f then 1 else 2, if m["a"] then 1 else 2)
view returned = (t, not t, [f], {"k": t}, t == f)
view paired = let (t1, f1) = p in (f1, if t1 then t else not f1)
view joined = (if e < len (keys m) then f else not t, if t then g["a"] else m["a"])
view flipped = flip 3 m
view marked = mark 3 g t
view carried = carry 3 f
function flip
  flip 0 m = m
  flip n m = flip (n - 1) m["a" := not m["a"]]
function mark
  mark n g t = if t then g["a" := not g["a"]] else g["b" := n < 0]
function carry
  carry n f = if n <= 0 then f else carry (n - 1) (not f)
"""


@pytest.mark.parametrize(
    "view", ["chosen", "returned", "paired", "joined", "flipped", "marked", "carried"]
)
def test_a_compiled_module_reads_booleans_as_a_run_does(cli, write, view):
    path = write("", "module.py")
    assert cli("compile", write(FLAGS), "-e", "0", "-s", view, "-o", path).status == 0
    assert "def specialized" in path.read_text()
    language, run = semantics.loads(FLAGS), runpy.run_path(path)["run"]
    for t, f, a in product([True, False], repeat=3):
        given = {"t": t, "f": f, "m": {"a": a}, "g": {"a": a}, "p": (a, f)}
        assert repr(run(**given)) == repr(language.run("0", view, given, engine="search"))


def test_a_module_that_uses_the_engines_tells_true_from_one(cli, write):
    spec = write(FLAGS.partition("program")[0] + "program e given keyed\nview v = keyed[true]\n")
    text = cli("compile", spec, "-e", "0", "--given", "keyed={true: 5, 1: 6}").out
    module = write(text.replace("digest='", "digest='other"), "old.py")
    assert runpy.run_path(module)["run"]() == 5
