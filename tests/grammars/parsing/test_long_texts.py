"""A long text has its plain tokens read by one pattern, which must change none of them."""

from pathlib import Path
from random import Random

import pytest

from grammars.parsing import lexer
from grammars.support.source import InvalidInput, from_text
from semantics.runtime.model import LoadedLanguage

PIECES = [
    r"if",
    r"iff",
    r"in",
    r"1",
    r"12",
    r"x₁",
    r"x",
    r"λ",
    r"é",
    r"A",
    r"Ab",
    r"-",
    r"-1",
    r"--",
    r"<=",
    r"<",
    r"=",
    r"(",
    r"(*",
    r"*)",
    r")",
    r"{-",
    r"-}",
    r'"a"',
    r'"',
    r"#",
]
PIECES += [" ", " ", " ", "\n", "\t"]
GRAMMARS = {
    "plain": "",
    "comments": r"  ignore /\(\*[\s\S]*?\*\)/" + "\n  ignore /(#|--)[^\\n]*/",
    "declared": '  Name N ::= /[A-Z]\\w*/\n  Text t ::= /"[^"]*"/',
    "blank": "  Name N ::= /\\n[ \\t]*/\n  Text t ::= /(?:- )+/",
    "flags": "  Name N ::= /(?i)a+/\n  Text t ::= /(.)\\1/",
}


def tokens(reader, text):
    found = []
    try:
        found.extend(reader.tokens(from_text("<text>", text).whole))
    except InvalidInput as error:
        found.append(str(error))
    return found


@pytest.mark.parametrize("name", GRAMMARS)
def test_the_tokens_are_those_of_a_short_text(name, monkeypatch):
    signs = ["if", "in", "λ", "-", "<=", "<", "=", "(", ")", "*"]
    forms = [f'"{sign}" e -> Form{index}' for index, sign in enumerate(signs)]
    forms += ["N -> Named", "t -> Quoted"] if "Name" in GRAMMARS[name] else []
    spec = "language Words\ndomains\n  Int n\n  Id x\nsyntax\n"
    spec += f"  Term e ::= n | x | {' | '.join(forms)}\n{GRAMMARS[name]}\nprogram e\n"
    model = LoadedLanguage.from_source(from_text("<spec>", spec), Path())
    reader, random = model.parser.lexer("Term", False), Random(0)
    texts = ["".join(random.choices(PIECES, k=8)) for _ in range(400)]
    expected = [tokens(reader, text) for text in texts]
    monkeypatch.setattr(lexer, "_LONG_TEXT", 0)
    assert [tokens(reader, text) for text in texts] == expected
    assert (reader._plain is None) == (name == "flags")
