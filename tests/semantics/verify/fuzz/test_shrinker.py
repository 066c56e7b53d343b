"""Parts that depend on each other are shrunk together."""

import re

import pytest

from benchmarks.bugs import Bug
from grammars.support.source import from_text
from semantics.runtime import engines
from semantics.verify.claims import selection, written_cases
from semantics.verify.fuzz import shrinker
from semantics.verify.fuzz.batches import BatchRunner

START = '("l0", [("v0", [[nil]])])'


@pytest.fixture
def shrunk(monkeypatch):
    """Shrinks by moves alone, so that no small case is met by luck. Each short name is `_`."""
    monkeypatch.setattr(shrinker, "_BY_CHANCE", 0)
    monkeypatch.setattr(shrinker, "_IN_ORDER", 0)

    def shrink(bug, text):
        model = bug.base().variant(bug.number)
        (claim,) = selection.claims(model, bug.claims, None, 0)
        with engines.steady(engines.new_session(None, 200)).active() as session:
            values = written_cases.read(model, from_text("<case>", text), claim.variables)
            runner, case = BatchRunner(claim, model, session), tuple(values.values())
            found = runner.test(case, session, True)
            assert found.outcome == "fails"
            case, _ = shrinker.smallest(case, found, runner, session, True)
        written = written_cases.written(dict(zip(values, case, strict=True)))
        return re.sub(r"\b[a-z]\b(?! = )", "_", written)

    return shrink


@pytest.mark.parametrize(
    "case",
    [
        f"""P = [{START}, ("a", [("v0", [[nil]])]), ("b", [("v0", [[nil]])])], i = [[jump a]],
            p = [[a: {{ifnil v0 jump b; jump b}} b: {{x := cons v0 v0; y := head x; halt}} end]]""",
        f"""P = [{START}, ("a", [("v0", [[nil]]), ("x", [[nonempty nil]])])],
            i = [[x := cons v0 v0; jump a]], p = [[a: {{y := head x; halt}} end]]""",
    ],
    ids=["unused", "inlined"],
)
def test_a_block_goes_with_its_annotation_and_the_jumps_to_it(shrunk, case):
    code = "_ := cons v0 v0; _ := head _; halt"
    assert shrunk(Bug("list-machine", 3), case) == f"P = [{START}], i = [[{code}]], p = [[end]]"


def test_a_binder_goes_with_its_uses(shrunk):
    monitor = "monitor(keyc<bool>(flat(fn x : bool => x)), k, a / a / a)"
    case = f"S = [], e = [[(fn k : keyof<bool> => marks<bool>({monitor})) newkey<bool>]]"
    smallest = "marks<bool>(monitor(keyc<bool>(flat(fn_:bool=>_)),newkey<bool>,_/_/_))"
    assert shrunk(Bug("delim-cont", 1), case).replace(" ", "") == f"S=[],e=[[{smallest}]]"


@pytest.mark.parametrize(
    ("bug", "case", "smallest"),
    [
        (
            Bug("poly-stlc", 5),
            "tl[list int -> int] (cons[list int -> int] hd[int] nil[list int -> int])",
            "tl[int] (cons[int] 0 nil[int])",
        ),
        (
            Bug("stlc", 8),
            "(fn f : (int -> list) -> int -> int => f) (fn g : int -> list => plus 3)",
            "(fn _ : list => _) nil",
        ),
    ],
    ids=["instances", "parameter"],
)
def test_a_type_is_shrunk_with_its_terms(shrunk, bug, case, smallest):
    assert shrunk(bug, f"e = ⟦{case}⟧") == f"e = [[{smallest}]]"
