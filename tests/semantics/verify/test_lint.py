import pytest

import semantics


@pytest.mark.parametrize(
    ("name", "more", "kind"),
    [
        ("while", "", "nonreflexive"),
        ("arith", "metarules\n  variant 0 when natural a s > 0\n", "introspective"),
        ("adaptive", "", "adaptive"),
    ],
)
def test_how_far_a_language_reflects(spec, name, more, kind):
    messages = [finding.message for finding in semantics.loads(spec(name) + more).lint()]
    assert any(message.startswith(f"the language is {kind}:") for message in messages)


def test_a_variant_that_no_metarule_reaches(spec):
    language = semantics.loads(spec("adaptive", "  variant 2 when 10 <= interpreted e < 20\n", ""))
    warnings = [finding for finding in language.lint() if finding.severity == "warning"]
    assert [(finding.message, finding.line) for finding in warnings] == [
        ("no metarule reaches variant `2`", 28)
    ]
