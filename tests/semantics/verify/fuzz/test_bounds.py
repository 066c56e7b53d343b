"""No case may use up a check's time."""

import pytest

import semantics
from grammars.support.source import from_text
from semantics.runtime import engines
from semantics.runtime.model import LoadedLanguage
from semantics.verify.claims import selection
from semantics.verify.fuzz import batches
from tests.support import LANGUAGES


@pytest.mark.parametrize("name", ["big", "Same"])
@pytest.mark.parametrize(
    "program",
    [
        f"(fn d => {'d (' * 40}0{')' * 40}) (fn x => <x, x>)",
        f"(fn d => {'d (' * 40}0{')' * 40}) (fn x => fn y => <x, x>)",
        "(fn f => f f 0) (fn f => fn x => f f <x, x>)",
    ],
    ids=["walked", "compared", "endless"],
)
def test_a_term_that_doubles_is_stopped_by_its_size_and_not_by_the_clock(
    monkeypatch, name, program
):
    monkeypatch.setattr(batches, "_SECONDS_FOR_A_CASE", None)
    model = LoadedLanguage.named(str(LANGUAGES / "doubling.sem"))
    (claim,) = selection.claims(model, [name], None, 0)
    with engines.steady(engines.new_session(None, 30)).active() as session:
        case = (model.parse(from_text("<case>", program).whole),)
        found = batches.BatchRunner(claim, model, session).test(case, session, True)
    assert session.seconds_left > 0
    assert found.outcome in ("undecided", "suspect", "holds")


SLOW = """
language Slow
domains
  Int n
syntax
  Exp e ::= n | "(" e ")" | e "+" e -> Plus
function count
  count 0 = 0
  count n = count (n - 1)
function cost
  cost 1 = 8000
  cost e = 0
property Ends
  e is Exp
  ------------------
  count (cost e) = 0
"""


def test_a_case_that_is_only_slow_is_decided():
    (claim,) = semantics.loads(SLOW).check(cases=300, time=100).claims
    assert (claim.verdict, claim.cases) == ("tested", 300)
