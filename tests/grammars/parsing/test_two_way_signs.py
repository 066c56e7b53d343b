"""Signs that can follow an operand or start one, in grammars with application."""

from random import Random

import pytest

import semantics
from grammars.parsing import glr, parser
from tests.grammars.parsing.test_parser import language, tree

PRODUCTIONS = (
    'x | "(" e ")" | e e -> Apply | "-" e -> Negate | e "-" e -> Minus | e "*" e -> Times'
    ' | e "[" e "]" -> Index | "[" sep(e, ",") "]" -> Array'
)
USUAL = "Index > Negate > left Apply > left Times > left Minus"


def climb(tokens, levels):
    """The tree by precedence climbing. `levels` are sides and constructors, loosest first."""
    rank = {name: number for number, (_, name) in enumerate(levels)}
    sides = {name: side for side, name in levels}
    rest = [None, *reversed(tokens)]

    def holds_one():
        depth = 0
        for count, token in enumerate(reversed(rest)):
            depth += {"[": 1, "]": -1}.get(token, 0)
            if depth == 0 or (depth, token) == (1, ","):
                return depth == 0 and count > 1
        return False

    def operator():
        if rest[-1] in (None, ")", "]", ","):
            return None
        if rest[-1] == "-" and rank["Minus"] < rank["Apply"]:
            return "Minus"
        if rest[-1] == "[" and holds_one():
            return "Index"
        return "Times" if rest[-1] == "*" else "Apply"

    def operand():
        token = rest.pop()
        if token == "-":
            return f"Negate({expression(rank['Negate'])})"
        if token not in "([":
            return token
        items = []
        while rest[-1] not in ")]":
            items.append(expression(0))
            if rest[-1] == ",":
                rest.pop()
        return items[0] if rest.pop() == ")" else f"Array([{', '.join(items)}])"

    def expression(least):
        left = operand()
        while (name := operator()) and rank[name] >= least:
            if name != "Apply":
                rest.pop()
            right = expression(0 if name == "Index" else rank[name] + (sides[name] == "left"))
            if name == "Index":
                rest.pop()
            left = f"{name}({left}, {right})"
        return left

    return expression(0)


def random_tokens(random, size):
    if size <= 1:
        return [random.choice("abc")]
    shape = random.choice(["ee", "ee", "e-e", "e-e", "-e", "e*e", "e[e]", "[e,e]", "(e)", "e[]"])
    cut = random.randrange(1, size)
    sizes = [cut, size - cut] if shape.count("e") == 2 else [size - 1]
    return [t for s in shape for t in (random_tokens(random, sizes.pop()) if s == "e" else [s])]


@pytest.mark.parametrize("seed", range(20))
def test_readings_agree_with_precedence_climbing(seed):
    random = Random(seed)
    names = random.sample(["Apply", "Negate", "Minus", "Times", "Index"], 5)
    levels = [(random.choice(["left", "right"]), name) for name in names]
    loaded = language(PRODUCTIONS, " > ".join(map(" ".join, reversed(levels))))
    for _ in range(40):
        tokens = random_tokens(random, random.randint(2, 12))
        text = " ".join(tokens)
        assert tree(loaded.parse(text)) == climb(tokens, levels), (levels, text)


@pytest.mark.parametrize(
    ("text", "reading"),
    [
        ("f - x y", "Minus(f, Apply(x, y))"),
        ("f x - g y - - z", "Minus(Minus(Apply(f, x), Apply(g, y)), Negate(z))"),
        ("f a[i] - b [i, j]", "Minus(Apply(f, Index(a, i)), Apply(b, Array([i, j])))"),
    ],
)
def test_readings_are_the_same_in_a_text_that_precedence_alone_cannot_read(text, reading):
    more = ' | e ";" e -> Seq | "{" e ";" "}" -> Block'
    loaded = language(PRODUCTIONS + more, f"{USUAL} > right Seq")
    assert tree(loaded.parse(text)) == reading
    assert tree(loaded.parse(f"{{a; {text};}}")) == f"Block(Seq(a, {reading}))"


@pytest.mark.parametrize(
    ("link", "count"),
    [(" - a", 5000), ("[a]", 5000)]
    + [(link, 300) for link in (" - - a b", " [a, b]", " a[a] * -b[a]", " [] [a] - a")],
)
def test_long_chains_take_a_fixed_work_for_each_token(monkeypatch, link, count):
    monkeypatch.setattr(parser, "_BASE_WORK", 0)
    assert language(PRODUCTIONS, USUAL).parse("f a" + link * count)


def test_subtractions_need_just_one_stack(monkeypatch):
    monkeypatch.delattr(glr.Graph, "read")
    assert language(PRODUCTIONS, USUAL).parse("f a - b * - c - d e")


def test_a_sign_may_have_a_sort_of_its_own(monkeypatch):
    monkeypatch.setattr(parser, "_BASE_WORK", 0)
    loaded = language(
        'x | e e -> Apply | e o e -> Binary | "-" e -> Negate',
        "Negate > left Apply > left Binary",
        '  Operator o ::= "-" -> Minus | "+" -> Plus',
    )
    assert tree(loaded.parse("f - x y + - z")) == (
        "Binary(Binary(f, Minus, Apply(x, y)), Plus, Negate(z))"
    )
    assert loaded.parse("a" + " - f b" * 300)


def test_a_sign_is_ambiguous_if_its_operator_and_application_are_not_related():
    with pytest.raises(semantics.InvalidInput, match="ambiguous"):
        language(PRODUCTIONS, "Negate > left Apply\n  Negate > left Minus").parse("f - x")


def test_an_error_names_each_sign_once():
    with pytest.raises(semantics.InvalidInput, match=r"a name, `\(`, `\)`, `\*`, `-` or `\[`"):
        language(PRODUCTIONS, USUAL).parse("(a - b")
