from random import Random

import pytest

import semantics
from semantics.notation import catalog


@pytest.mark.parametrize(
    ("name", "old", "new", "marked", "words"),
    [
        ("while", "function B :", "fuction B :", "fuction", "did you mean `function`"),
        ("while", "Aexp -> State -> Int", "Aexp -> Stat -> Int", "Stat", "did you mean `State`"),
        (
            "while",
            "= CA[[a]] ++ [Store(x)]",
            "= CA[[a]] ++ [Stor(x)]",
            "Stor",
            "did you mean `Store`",
        ),
        ("while", "[Fetch(x)]", "[Fetch(x, x)]", "Fetch(x, x)", "has 1 slots, not 2"),
        (
            "while",
            "= not B[[b]] s",
            "= not A[[b]] s",
            "[[b]]",
            "of sort Bexp, but Aexp is expected",
        ),
        ("while", "A[[n]] s       = n", "A[[n]] s       = m", "m", "`m` has no value here"),
        (
            "while",
            "A[[n]] s       = n",
            "A[[n]] s       = s",
            "s",
            "of sort State, but Int is expected",
        ),
        ("while", "(S1, s) -> s1,", "(S1, s) --> s1,", "-->", "did you mean `->`"),
        (
            "while",
            "([[skip]], s) -> s",
            "([[skip]], s) => s",
            "([[skip]], s) => s",
            "form of `exec`",
        ),
        ("while", "([[S1; S2]], s) -> s2", "([[S1; b]], s) -> s2", "b", "`b` is of sort Bexp"),
        ("while", "([[S1; S2]], s) -> s2", "([[S1; S2]], s -> s2", "(", "never closed"),
        ("while", "left Plus Minus", "left Plus Minsu", "Minsu", "did you mean `Minus`"),
        ("while", '"skip"                     -> Skip', '"skip"', '"skip"', "needs a constructor"),
        ("while", '"not" b', "not b", "not", "between quotes"),
        ("while", "-> No\n", "-> Yes\n", "Yes", "already declared"),
        ("while", "-- IfFalse", "-- IfTrue", "-", "already has a rule `IfTrue`"),
        ("while", "function CB", "function CS", "CB", "must start with its name"),
        ("while", "y := 1; while not", "y := ; while not", ";", "syntax error"),
        ("while", 'given s = {"x": 5}', 'given z = {"x": 5}', "z", "no given `z`"),
        ("desk", "lookup f.envi x", "lokup f.envi x", "lokup", "did you mean `lookup`"),
        ("desk", "e1.code ++", "e1.cod ++", "cod", "did you mean `code`"),
        ("desk", "    e.envi = c.envs\n", "", "p = [[print e c]]", "no equation for `e.envi`"),
        (
            "desk",
            "    d.value = n\n",
            "",
            "d = [[x = n]]",
            "[[x = n]] of Def has no equation for `d.value`",
        ),
        (
            "desk",
            "    d.name  = x\n",
            "    d.name  = x\n    d.name = x\n",
            "d.name",
            "second equation",
        ),
        ("desk", "  c = NoConstants\n    c.envs = {}\n", "", "NoConstants", "`c.envs`"),
        (
            "desk",
            "e.envi = c.envs",
            "e.envi = e.code",
            "e.envi = e.code",
            "e.envi needs e.code, which needs e.envi",
        ),
        ("desk", "e.envi = c.envs", "c.envs = e.envi", "c.envs", "cannot be defined here"),
        ("stlc", "[[v + E]]", "[[v + e]]", "[[v + e]]", "has no hole"),
        ("stlc", "[[v + E]]", "[[E + E]]", "[[E + E]]", "has 2 holes"),
        ("stlc", "= hole |", "=", "Context", "a context needs `hole`"),
        ("stlc", "binds x in e", "binds y in e", "y", "has no `y`"),
        ("adaptive", "variant 3 when", "variant 4 when", "4", "no variant `4`"),
    ],
)
def test_a_mistake_is_located_and_explained(spec, name, old, new, marked, words):
    with pytest.raises(semantics.InvalidInput) as raised:
        semantics.loads(spec(name, old, new))
    found = [d for d in raised.value.diagnostics if words in d.render()]
    assert found, str(raised.value)
    assert found[0].span.text.startswith(marked)


@pytest.mark.parametrize(
    ("sorts", "words"),
    [
        ('Loop l ::= "(" l ")"', "`Loop` has no finite phrase"),
        ("Loop l ::= l", "`Loop` derives itself"),
        ('One p ::= q | "a" -> A\n  Two q ::= p', "`One` and `Two` derive each other"),
        ("Name y ::= /a*/", "matches the empty text"),
        ("Name y ::= /(/", "malformed"),
    ],
)
def test_a_grammar_that_cannot_work_is_refused(sorts, words):
    with pytest.raises(semantics.InvalidInput, match=words):
        semantics.loads(f"language L\nsyntax\n  {sorts}\n")


def test_all_mistakes_come_at_once_with_file_line_caret_and_hint(cli, write, spec):
    text = (
        spec("while", "[Fetch(x)]", "[Fech(x)]")
        .replace("= s[x]", "= s[x")
        .replace("-- Seq", "-- Skip")
    )
    finished = cli("run", path := write(text), "-e", "skip")
    assert finished.status == 2
    assert finished.err.count(f"{path}:") == finished.err.count("hint: ") == 3
    assert (
        "  CA[[x]]       = [Fech(x)]\n                   ^^^^\nhint: did you mean `Fetch`?"
        in finished.err
    )
    document = cli("run", path, "-e", "skip", "--json").json
    assert (document["status"], document["line"], document["column"]) == ("invalid", 49, 21)


@pytest.mark.parametrize("name", catalog.bundled())
def test_a_damaged_spec_is_never_a_traceback(spec, name):
    random, text, refused = Random(name), spec(name), 0
    pieces = [*text.split(), *'()[]{}"|,:=\n', "\n  ", "[[", "]]", ""]
    for _ in range(12):
        start = random.randrange(len(text))
        try:
            semantics.loads(
                text[:start] + random.choice(pieces) + text[start + random.randrange(8) :]
            )
        except semantics.InvalidInput as error:
            refused += 1
            assert error.line
    assert refused
