"""Quick fixes, positions, and texts that are broken anywhere."""

import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from semantics.lsp import cursor, findings, resolution
from semantics.lsp.files import Files
from semantics.lsp.text import Text


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("judgment eval", "judgmnt eval"),
        ("left Plus", "left Pls"),
        ("Map[Id, Int]", "Map[Id, n]"),
        ("  size k =", "  sise k ="),
        ('"let y = 1 in y"', '"lett y = 1 in y"'),  # the mistake shows only at the next word
        ("[[let x", "[[lett x"),
        ('"other.sem"', '"othr.sem"'),
    ],
)
def test_a_guess_is_a_fix_of_just_that_word(write, sums, right, wrong):
    text = sums + 'example "let y = 1 in y" gives 1\nimport "other.sem"\n'
    path, broken = write("", "other.sem").with_name("a.sem"), text.replace(right, wrong)
    report = next(findings.reports(Files({path: broken}, []), path, findings.Limits()))
    ((_, start, end), word), *_ = (each.fix for each in report.findings if each.fix)
    assert broken[:start] + word + broken[end:] == text


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('import "\\u0000"', "cannot be the name of a file"),
        ("attributes\n  synthesized a : Exp\n  e = e1.a", "cannot stand in a case's pattern"),
    ],
)
def test_a_half_typed_line_is_a_mistake_and_no_fault(write, sums, line, message):
    report = next(findings.reports(Files({}, []), write(sums + line), findings.Limits()))
    assert message in report.findings[0].message


def test_a_variant_has_its_own_mistakes_and_warnings(write, sums):
    variants = (
        "variant a\n  view v = sise 1\nvariant b\n  judgment eval\n    Number: G |- n => n2\n"
    )
    path = write(sums + variants)
    *_, report = findings.reports(Files({}, []), path, findings.Limits(600))
    shown = [(each.severity, (sums + variants)[slice(*each.place[1:])]) for each in report.findings]
    assert shown == [("error", "sise"), ("warning", "n2")]


@given(
    st.lists(
        st.sampled_from(["x", "\n", "\r\n", "\r", "\ufeff", "😀", "λ", "e\u0301", "\u2028", "\f"])
    )
)
def test_a_position_is_where_the_editor_has_it(pieces):
    before = "".join(pieces)
    text = Text(f"{before}@{before}", lambda part: len(part.encode()))
    *above, line = before.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    offset, position = text.tidy.index("@"), (len(above), len(line.encode()))
    assert text.position(offset) == position and text.offset(*position) == offset


@pytest.mark.parametrize("language", ["stlc", "liveness", "freevars", "anbncn"])
def test_a_text_that_is_broken_anywhere_keeps_most_of_its_names(tmp_path, spec, language):
    path, text, chance = tmp_path / "a.sem", spec(language), random.Random(0)

    def names(text):
        *_, index = resolution.indexes(Files({path: text}, []), path)
        for found in index.occurrences[::7]:
            cursor.hover(index, found)
            assert all(place.end <= len(text) for place in cursor.definitions(index, found))
        return {symbol.key.name for symbol in index.symbols if symbol.kind != "example"}

    whole = names(text)
    for junk in ("(", "[[", '"', "⟧", "::=", "\nx"):
        place = chance.randrange(len(text))
        assert len(whole & names(text[:place] + junk + text[place:])) > len(whole) / 2
