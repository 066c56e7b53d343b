"""`fresh` gives a name that the language reads back, in every engine and in the Prolog export."""

import pytest

import semantics
from tests.support import results


@pytest.mark.parametrize(
    ("syntax", "text", "first", "second"),
    [
        ("Exp e ::= x | n", "x2", "x1", "x3"),
        ('Exp e ::= x | "x1" -> One | "x3" -> Three', "a", "x2", "x4"),
        ('Exp e ::= x\n  Other o ::= "x1" -> One internal', "a", "x2", "x3"),
        ('Name y ::= /[a-z]+/\n  Exp e ::= y | "k" -> Key', "a", "xk", "l"),
        ("Name y ::= /[A-Z][0-9]*/\n  Exp e ::= y", "X1", "X2", "X3"),
        ("Name y ::= /'[a-z]+/\n  Exp e ::= y", "'a", None, None),
        ("Sign y ::= /[-+]/\n  Exp e ::= n | y", "+", "x1", "x2"),
        ("Exp e ::= n", "1", "x1", "x2"),
    ],
)
def test_a_fresh_name_reads_back(prolog, write, syntax, text, first, second):
    path = write(
        f"language L\ndomains\n  Int n\n  Id x\nsyntax\n  {syntax}\nprogram e\n"
        "semantics one = fresh e\nsemantics two = fresh (e, fresh e)\n"
    )
    language = semantics.load(path)
    names = [results(language, text, using)[0] for using in ("one", "two")]
    if first is None:
        assert [language.parse(name) for name in names] == names
        assert len({text, *names}) == 3
    else:
        assert names == [first, second]
    goals = [f'run({using}, "{text}", [], R), writeln(R)' for using in ("one", "two")]
    assert prolog(path, *goals) == names


def test_a_fresh_name_is_of_the_token_that_its_place_needs():
    language = semantics.loads(
        "language L\ndomains\n  Id x\nsyntax\n  Variable X ::= /[A-Z]/\n"
        '  Exp e ::= x | "all" X "." e -> All binds X in e\nprogram e\n'
        "judgment wrap: e wraps e1\n  Wrap: e wraps [[all X. e]] when X = fresh e\n"
        "semantics wrapped = e1 when e wraps e1\nsemantics plain = fresh e\n"
    )
    assert results(language, "all K. a", "wrapped") == ["all L. all K. a"]
    assert results(language, "a", "plain") == ["x1"]
