"""The example automata, against recorded verdicts and against their languages' definitions."""

import json
import pickle
from itertools import product
from pathlib import Path

import pytest

from grammars.automata import Accepted, describe, recognize
from grammars.support.budget import Budget
from tests.grammars.automata.support import example

# Model-labelled verdicts for the language of the paper's section 6.
VERDICTS = Path(__file__).parents[2] / "expected" / "declarations.jsonl"
CASES = [json.loads(line) for line in VERDICTS.read_text().splitlines()]

ACCEPTED_WITNESSES = ["{:}", "{A:A=1}", "{A:A=1+1}", "{AB,A:}", "{A,:}", "{A:A=1;}", "{ :}"]
ACCEPTED_WITNESSES += ["{A:A=A}", "{AB:}"]
REJECTED_WITNESSES = ["{:{", "{:}A", "{:A=A}", "{AB:A=1}", "{:;}", "{A,A:}", "{A:A=-1}", "{:} "]
REJECTED_WITNESSES += ["{a:}", "{A:B=1}"]


def accepts(automaton, text):
    return recognize(automaton, text, Budget(steps=1_000_000)) == Accepted()


def words(alphabet, longest):
    return ["".join(word) for n in range(longest + 1) for word in product(alphabet, repeat=n)]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["why"])
def test_declarations(case):
    assert accepts(example("declarations"), case["input"]) == case["accept"]


@pytest.mark.parametrize("text", ACCEPTED_WITNESSES + REJECTED_WITNESSES)
def test_witnesses_of_the_repairs(text):
    assert accepts(example("declarations"), text) == (text in ACCEPTED_WITNESSES)


@pytest.mark.parametrize(
    ("repaired", "printed", "witness"),
    [
        ("(γ, e, α) → (γ e, L1, α)   ∀ e ∈ {S1..S5, S7}", "", "{:}"),
        ("(γ, S6, α) → (γ S6, A1, α)", "", "{A:A=1}"),
        ('(S4, D["}"])', '(S4, D["{"])', "{:}"),
        ('(S4, D["}"])', '(S4, D["{"])', "{:{"),
        ("∀ q ∉ OPERATOR", "∀ q ∈ ASCII", "{A:A=1+1}"),
    ],
)
def test_each_repair_is_needed(repaired, printed, witness):
    broken = example("declarations", repaired, printed)
    assert accepts(broken, witness) != accepts(example("declarations"), witness)


def test_the_printed_trap_is_harmless():
    trapped = example("declarations", "  final S8", "  (S8, ε) → S8\n  final S8")
    assert accepts(trapped, "{:}")
    assert not accepts(trapped, "{:}A")


@pytest.mark.parametrize(
    ("text", "position", "message"),
    [
        ("{:}A", 3, 'expected the end of the input; found "A"'),
        ("{A:B=1}", 4, 'expected D["}"], id-int or id-real; found id, pushed back'),
        ("{A,I:A=I}", 8, 'expected D["("], id-real or num; found id-int, pushed back'),
        ("{A:A=1 2}", 8, 'expected D["*"], D["+"], D["-"], D["/"], D[";"] or D["}"]; found num'),
    ],
)
def test_a_rejection_says_where_and_why(text, position, message):
    rejection = recognize(example("declarations"), text, Budget())
    assert rejection.position == position
    assert describe(rejection).startswith(message)


def test_deep_nesting():
    assert accepts(example("declarations"), "{A:A=" + "(" * 5000 + "A" + ")" * 5000 + "}")


def test_anbncn():
    sentences = [text for text in words("abc", 6) if accepts(example("anbncn"), text)]
    assert sentences == ["", "abc", "aabbcc"]


def test_ww():
    for text in words("ab", 8):
        assert accepts(example("ww"), text) == (text == text[: len(text) // 2] * 2), text


@pytest.mark.parametrize(
    ("name", "sentence"),
    [
        ("anbncn", lambda n: "a" * n + "b" * n + "c" * n),
        ("declarations", lambda n: "{" + "".join(f"A{i:04}," for i in range(n)) + ":}"),
    ],
)
def test_steps_grow_linearly(name, sentence):
    short, long = Budget(), Budget()
    assert recognize(example(name), sentence(100), short) == Accepted()
    assert recognize(example(name), sentence(1000), long) == Accepted()
    assert long.steps <= 10.5 * short.steps


def test_an_automaton_can_be_sent_to_another_process():
    assert accepts(pickle.loads(pickle.dumps(example("declarations"))), "{A:A=A}")
