"""Properties that fail at one huge number alone, each by a corner of what a spec means."""

from dataclasses import replace
from pathlib import Path

import pytest

from grammars.support.source import from_text
from semantics.runtime.model import LoadedLanguage
from semantics.verify.proof import Properties
from semantics.verify.proof.search import claims

PRELUDE = """
language Corners
domains
  Int n
  Id x y
  Context E = hole | [[fn x => E]] | [[E + e]]
syntax
  Exp e ::= n | x | "(" e ")" | e "+" e -> Add | "fn" x "=>" e -> Lambda binds x in e
precedence
  left Add > Lambda
program e
function rare
  rare n = n * 7 + 3 == 6913580250
function top
  top [[fn x => e]] = x
function with_a
  with_a n = [[fn a => n]]
function with_b
  with_b n = [[fn b => n]]
"""

# The rules, the premises and the conclusion.
FALSE = {
    "one context in two terms": (
        "judgment twins: e1 ~ e2 ok\n  T: e1 ~ e2 ok when e1 = E[1], e2 = E[987654321]",
        "[[fn x => 1]] ~ [[fn y => n]] ok",
        "x == y",
    ),
    "a premise that spells a term before an earlier one": (
        "judgment make: n ~> e\n  T: n ~> [[fn a => n]] when rare n",
        "n ~> e, e = with_b n",
        'top e == "a"',
    ),
    "a goal of a guard that waits for a number": (
        "function f\n  f n = top e when e = with_a n1, e = with_b n, n1 = n",
        "rare n, f n = x",
        'x == "a"',
    ),
    "an output that the caller spells": (
        'judgment make: n ~> e\n  T: n ~> e when e = with_a n, top e == "b"',
        "n ~> [[fn b => n]]",
        "not rare n",
    ),
    "a last slot that is an input": (
        "judgment same: e1 ~ e2\n  inputs e1, e2\n  T: e ~ e",
        "rare n, [[fn a => n]] ~ e",
        'top e == "a"',
    ),
    "a key that two joined maps spell differently": (
        "",
        "rare n, ks = keys ({[[fn a => 1]]: 1} ++ {[[fn b => 1]]: 2, 0: 0})",
        'top ks[1] == "a"',
    ),
    "a hole in a value": (
        "function f\n  f n = if rare n then [[hole + 1]] else n",
        "f n = [[e1 + e2]]",
        "n == 0",
    ),
    "a hole in a value, under a lemma about every term": (
        "function f\n  f n = if rare n then [[hole + 1]] else n\n"
        "function size\n  size n = 1\n  size x = 1\n  size [[fn x => e]] = 1\n"
        "  size [[e1 + e2]] = 2",
        "f n = e",
        "size e = n1",
    ),
    "a semantics with two results as a function value": (
        "judgment pick: e => n\n  One: n => n\n  Two: n => 0 when rare n\n"
        "semantics picked = n when e => n",
        "([picked][0]) e = n1, ([picked][0]) e = n2",
        "n1 == n2",
    ),
    "a variable of no sort that is a function with two results": (
        "function app\n  app f a = f a",
        "app g e = n1, app g e = n2",
        "n1 == n2",
    ),
    "a guard whose first solution is an unknown": (
        "judgment some: n ~> n1\n  Zero: n ~> 0 when not rare n\n  Any: n ~> n1 when rare n\n"
        "function f\n  f n = n1 when n ~> n1",
        "f n = n1, f n = n2",
        "n1 == n2",
    ),
    "a guard that computes nothing": (
        "function f\n  f n = n1 when rare n, n1 = n1\n  f n = 0",
        "f n = n1, f n = n2",
        "n1 == n2",
    ),
}


def prove(rules, premises, conclusion):
    text = f"{PRELUDE}{rules}\nproperty P\n  {premises}\n  ---\n  {conclusion}\n"
    return Properties(LoadedLanguage.from_source(from_text("own.sem", text), Path())).prove(
        "P", 600
    )


@pytest.mark.parametrize("name", FALSE)
def test_a_false_property_is_not_proved(name):
    assert not prove(*FALSE[name]).proved


def test_a_proof_of_another_statement_proves_nothing(monkeypatch):
    assert prove("", "e = with_a n", 'top e == "a"').proved
    search = claims.implication
    monkeypatch.setattr(
        claims,
        "implication",
        lambda book, claim, known: search(book, replace(claim, alternatives=((),)), known),
    )
    assert prove("", "e = with_a n", 'top e == "b"').open == (
        "P: what was proved is not the claim",
    )
