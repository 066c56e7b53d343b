"""`check` on languages that read text."""

import re

import pytest

import semantics


def comparison(text, cases=3000):
    claims = semantics.loads(text).check(cases=cases, time=120).claims
    return next(claim for claim in claims if " = " in claim.claim and "example" not in claim.claim)


@pytest.mark.parametrize(
    ("repaired", "broken"),
    [
        ("(γ, e, α) → (γ e, L1, α)   ∀ e ∈ {S1..S5, S7}", ""),
        ("(γ, e, α) → (γ e, L1, α)   ∀ e ∈ {A1, A2, A4}", ""),
        ("(γ, S6, α) → (γ S6, A1, α)", ""),
        ("(γ, A3, α) → (γ A3, A1, α)", ""),
        ('(S4, D["}"])', '(S4, D["{"])'),
        ("∀ q ∉ OPERATOR", "∀ q ∈ ASCII"),
        ("final S8", "final S7"),
        # These accept too much, which no sentence shows.
        ("- [(A1, id-int) → A2]", ""),
        ("(S2, id)      → S3", "(S2, s) → S3  ∀ s ∈ {id, id-int}"),
        ('(S7, D[";"])  → S4', '(S7, s) → S4  ∀ s ∈ {D[";"], D[","]}'),
        ("final S8", 'final S8\n  (S8, " ") → S8'),
    ],
)
def test_a_broken_automaton_is_refuted_by_a_short_text(repaired, broken, spec):
    text = spec("declarations", repaired, broken)
    claim = comparison(text)
    assert claim.verdict == "refuted"
    language, witness = semantics.loads(text), claim.counterexample["p"]
    assert len({language.outcome(witness, name).status for name in language.semantics}) == 2
    assert len(witness) <= 16


def test_it_needs_no_example_to_start_from(spec):
    text = re.sub(
        "^example .*", "", spec("ww", "+ [(last, s) -> new]", '+ [(last, "a") -> new]'), flags=re.M
    )
    assert comparison(text).counterexample["text"] in ("ba", "bb")


def test_the_two_agree_as_they_stand(spec):
    claim = comparison(spec("declarations"), cases=400)
    assert (claim.verdict, claim.cases >= 300) == ("tested", True)
