"""A renaming keeps a spec's meaning, or is refused."""

import pytest

import semantics
from semantics.lsp.files import Files
from semantics.lsp.renaming import Refusal, rename

CELLS = """\
language Cells
domains
  Int n
  State Q = (k: Exp, local out: Int = 0)
  Mark    = Seen(Int) | Unseen
syntax
  Exp e ::= n | "up" e -> Up
program e given start = 0
semantics run = n when (k: e, out: start) ==> (k: n)
view marked = Seen(start)
example "up 1" given start = 2 gives 4
judgment eval: Q ==> Q'
  inputs Q
  Number: Q ==> Q[k := Q.k + Q.out] when Q.k is Int
  Up: (k: [[up e]]) ==> (k: n + 1) when (k: e) ==> (k: n)
  Extra: (k: 99) ==> (k: 0)
property Same
  n == n
variant lean
  drop Same, marked
  judgment eval
    drop Extra
variant leaner extends lean
metarules
  variant lean when start > round
"""


@pytest.fixture
def renamed(tmp_path):
    def run(text, place, name, **others):
        path, start = tmp_path / "a.sem", text.index(place.replace("‸", "")) + place.index("‸")
        texts = {path: text} | {tmp_path / f"{name}.sem": text for name, text in others.items()}
        for (file, first, last), new in sorted(rename(Files(texts, []), path, start, name))[::-1]:
            assert file == path
            text = text[:first] + new + text[last:]
        return text

    return run


@pytest.mark.parametrize(
    ("old", "new", "count"),
    [
        *[("State", "Z", 1), ("Q", "Z", 9), ("out", "z", 3), ("k", "z", 12), ("Seen", "Z", 2)],
        *[("start", "z", 5), ("eval", "z", 2), ("Extra", "Z-1", 2), ("Same", "Z", 2)],
        *[("marked", "z", 2), ("lean", "z", 3), ("Exp", "Z", 2)],
    ],
)
def test_every_kind_of_name(renamed, old, new, count):
    text = CELLS.replace("(k: Exp", "( k: Exp")
    found = renamed(text, f" ‸{old}", new)
    assert found.count(new) == count and found.replace(new, old) == text


@pytest.mark.parametrize(
    ("language", "place", "new"),
    [
        ("liveness", "chained  out, ‸live", "needed"),
        ("freevars", "variables ‸bound", "inside"),
        ("freevars", "-> ‸Variable", "Use"),
        ("anbncn", "states ‸a", "first"),
        ("anbncn", "‸Lengthen() =", "Grow"),
        ("anbncn", "semantics ‸automaton", "machine"),
        ("stlc", "Context ‸E", "K"),
        ("stlc", "Id ‸x", "y"),
    ],
)
def test_every_formalism(renamed, spec, language, place, new):
    text = renamed(spec(language), place, new)
    assert new in text and text != spec(language)
    assert semantics.loads(text).check("examples").verdict == "proved"


def test_the_templates_of_a_typeset_block_follow(renamed, spec):
    lines = '  typing latex "G \\vdash e : \\mathbf{T}"\n  T as "T"\n'
    found = renamed(spec("stlc") + lines, "Type ‸T ::=", "U")
    assert '[[fn x : U => e]] as "λx:U. e"' in found
    assert found.endswith('\\vdash e : \\mathbf{U}"\n  U as "T"\n')


def test_a_name_of_the_same_sort_is_for_one_variable_of_one_rule(renamed, sums):
    assert renamed(sums, "[[e₁ + ‸e2]]", "e_right") == sums.replace("e2", "e_right")
    assert renamed(sums, "max ‸k", "far") == sums.replace(
        "k = max k (0 - k)", "far = max far (0 - far)"
    )


@pytest.mark.parametrize(
    ("place", "new", "reason"),
    [
        ("function ‸size", "eval", "already the judgment `eval`"),
        ("function ‸size", "max", "would c"),  # it would hide the library's
        ("Int ‸n", "k", "would change what `k` on line 35"),  # a variable would get a sort
        ("Id ‸x", "abs", "would cause a mistake"),  # a keyword of the language
        ("Id ‸x", "e1", "would c"),  # `e1` would be of another sort
        ("[[e₁ + ‸e2]]", "e1", "would change what `e1`"),  # two variables would be one
        ("-> ‸Plus", "plus", "starts with a capital"),
        ("--- ‸Plus", "Let", "already the rule `Let`"),
        ("function ‸size", "a b", "is not a name"),
        ("function ‸size", "when", "is a keyword"),
        ("‸Int n", "Whole", "no name here"),
        ("‸max k", "most", "no name here"),
    ],
)
def test_what_would_change_the_meaning_is_refused(renamed, sums, place, new, reason):
    with pytest.raises(Refusal, match=reason):
        renamed(sums, place, new)


def test_a_name_of_the_object_language_is_not_captured(renamed, sums):
    with pytest.raises(Refusal, match="would change what `y`"):
        renamed(sums + "view v = true when e = [[y + 1]]\n", "Id ‸x", "y")


def test_the_files_that_extend_it_count_too(renamed, sums):
    other = 'language B extends "a.sem"\nfunction twice\n  twice k = len [k]\n'
    for new, reason in (("twice", "already the function `twice`, in b.sem"), ("len", "of b.sem")):
        with pytest.raises(Refusal, match=reason):
            renamed(sums, "function ‸size", new, b=other)
    with pytest.raises(Refusal, match=r"needs a spec that loads.*line 3 of b\.sem"):
        renamed(sums, "function ‸size", "distance", b=other.replace("[k]", "[k"))


def test_a_bundled_language_is_left_alone(renamed):
    with pytest.raises(Refusal, match="belongs to the bundled language `arith`"):
        renamed("language A extends arith\nview v = n when n = 1\n", "= ‸n", "k")


def test_a_variant_keeps_its_name_if_a_metarule_can_see_it(renamed):
    with pytest.raises(Refusal, match="`current`"):
        renamed(CELLS.replace("start > round", 'current != "lean"'), "variant ‸lean", "thin")
