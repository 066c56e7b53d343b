"""The notation's spellings, and the place and wording of its errors."""

import contextlib
import random

import pytest

from grammars.automata import Accepted, read_automaton, recognize
from grammars.support.budget import Budget, OutOfBudget
from grammars.support.source import InvalidInput, Source, Span
from tests.grammars.automata.support import block as bundled_block

HEAD = ["automaton test", "states first, last", "tokens num", "start first", "final last"]


def read(*lines):
    return read_automaton(Source("test", "\n  ".join([*HEAD, *lines])).whole)


def mistakes(*lines):
    with pytest.raises(InvalidInput) as raised:
        read(*lines)
    return raised.value.diagnostics


@pytest.mark.parametrize(
    "spellings",
    [
        ['(first, "a") -> last', '(γ, first, "a" α): → (γ, last, α)', '(first, "a"): {} -> last'],
        ["(first, ε) -> last", "(first, empty) -> last", "(_, first, _) -> (_ empty, last, _)"],
        ["(γp, first, numα) → (γ, p, α)", "(_ back, first, num _) -> (_, back, _)"],
        ["(first, num): F(), -> last, F()", "(first, num): {F()} -> last, {F()}"],
        ["(first, num) -> last", "(first, t) -> last ∀ t ∉ {}", "(first,\nnum)\n      -> last"],
        ['(first, "#") -> last # a comment', r'(first, "\u0023") -> last'],
        [
            '(first, s) -> last for s in "a".."c"',
            '{ (first, s) → last ∀ s ∈ ({"a", "b"} ∪ "c".."z") - "d".."z" }',
            '{ (first, "a") -> last  (first, s) -> last for s in {"b", "c"} }',
        ],
    ],
)
def test_spellings_of_one_machine(spellings):
    assert len({read(spelling, "F() = { : }").machine for spelling in spellings}) == 1


def test_a_block_inside_a_larger_file_with_tabs():
    block = (
        "automaton tabs # here\n\tstart q₀\n\n# note\n\tfinal q1\n\tstates q0..q1\n\t(q0,ε)->q1\n"
    )
    source = Source("file.sem", f"language L\n{block}semantics s = tabs")
    automaton = read_automaton(Span(source, 11, 11 + len(block)))
    assert (automaton.name, automaton.span.line) == ("tabs", 2)
    assert recognize(automaton, "", Budget()) == Accepted()


@pytest.mark.parametrize(
    ("line", "place", "message", "hint"),
    [
        ("(first, num) -> lats", "lats", "unknown state `lats`", "did you mean `last`?"),
        ("(first, nun) -> last", "nun", "unknown token `nun`", "did you mean `num`?"),
        ("(first, a) -> last", "a", "unknown token `a`", 'for the character write `"a"`'),
        ("(num, ε) -> last", "num", "`num` is a token, but a state belongs here", ""),
        ("(first, ε) -> last, Grwo(num)", "Grwo", "undeclared function `Grwo`", "`Grow`?"),
        ("(first, ε) -> last, Grow()", "Grow()", "`Grow` takes 1 argument, not 0", ""),
        ("(first, ε) -> last, Grow(zed)", "zed", "unknown name `zed`", "`states`"),
        ("(first, s) -> zed for s in ASCII", "zed", "unknown state `zed`", "`states`"),
        ("(first, s) -> last for s in ASCI", "ASCI", "unknown set `ASCI`", "`ASCII`?"),
        ("set S = ASCII-X", "ASCII-X", "unknown set `ASCII-X`", "spaces round the `-`"),
        ("(first, s) -> last for s in {}", "for s in {}", "this set is empty", ""),
        ('(first, s) -> last ∀ s ∉ {"a"}', '∀ s ∉ {"a"}', "tokens only", "ASCII -"),
        ('set S = "z".."a"', '"z".."a"', "is not a range", "rises"),
        ("states q0..q999999999", "q0..q999999999", "expand to more than", "smaller"),
        ("states num", "num", "`num` is already a token", ""),
        ("start last", "last", "one start state", "empty moves"),
        ("Grow(y) = {}", "Grow", "defined twice", ""),
        ("F(last) = {}", "last", "`last` is already a state", "another name"),
        ("F() = { x: +[(x, ε) -> last] }", "x", "nothing gives the variable `x` a value", "`x*`"),
        ("F() = { g*: Grow(g) +[(g, ε) -> g] }", "g", "`g` has no value yet", "initial call"),
        ("F(s) = { +[(last, D[s]) -> last] }", "D[s]", "cannot be an index", "`for`"),
        ("F(s) = { +[(s, ε) -> s] Grow(s) -[(s, ε) -> s] }", "Grow(s)", "between", "before"),
        ("submachine M", "M", "has no states", "entry"),
        ('(first, "ab") -> last', '"ab"', "expected one character, found 2", "one at a time"),
        (r'(first, "\q") -> last', r'"\q"', "unknown escape", "JSON"),
        ('(first, "a) -> last', '"', "never closed", "close it"),
        ("(first, “a”) -> last", "“", "curly quote", "straight"),
        ("(first, num) last", "last", "expected `->`, found `last`", '(p, "a") -> q'),
        ("state other", "state", "expected a statement", "did you mean `states`?"),
        ("set S = " + "(" * 5000, "(", "nest more than 40 deep", ""),
    ],
    ids=lambda value: value[:30],
)
def test_a_mistake_is_located(line, place, message, hint):
    (mistake,) = mistakes("Grow(x) = {}", line)
    assert (mistake.span.line, mistake.span.text) == (7, place)
    assert message in mistake.message
    assert hint in mistake.hint


def test_mistakes_are_reported_together_in_order():
    found = mistakes("F() = { G() }", "(x, ε) -> y")
    assert [mistake.span.text for mistake in found] == ["G", "x", "y"]


def test_an_open_bracket_does_not_hide_later_mistakes():
    found = mistakes("(first, num -> last", "(first, num) -> last", "final")
    assert [mistake.span.line for mistake in found] == [6, 8]


def test_start_and_final_are_required():
    with pytest.raises(InvalidInput, match="has no start or final state"):
        read_automaton(Source("test", "automaton test").whole)


@pytest.mark.parametrize("right", ["n1", "(_ m1, n2, _)"])
def test_another_submachine_is_entered_only_by_a_call(right):
    lines = "submachine M", "  states m1", "submachine N", "  states n1, n2"
    assert read(*lines, "(m1, ε) -> (_ m1, n1, _)").submachines == {"M": ("m1",), "N": ("n1", "n2")}
    (mistake,) = mistakes(*lines, f"(m1, ε) -> {right}")
    assert "is not a call" in mistake.message


def test_damaged_blocks_give_errors_and_never_crash():
    rng = random.Random(2)
    texts = [bundled_block(name) for name in ("anbncn", "declarations", "ww")]
    for text in rng.choices(texts, weights=[8, 1, 8], k=400):
        cut, donor = rng.randrange(len(text)), rng.randrange(len(text))
        text = text[:cut] + text[donor : donor + rng.randrange(4)] + text[cut + rng.randrange(4) :]
        try:
            automaton = read_automaton(Source("test", text).whole)
        except InvalidInput as error:
            assert error.line and str(error)
        else:
            with contextlib.suppress(OutOfBudget):
                recognize(automaton, "abab", Budget(steps=1000))
