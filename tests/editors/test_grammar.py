"""The TextMate grammar, run by VS Code's own library. `npm install` in `editors/` gets that."""

import json
import os
import subprocess
from pathlib import Path

import pytest

from grammars.support.source import from_text
from lambda_machine.syntax.lexer import scan
from semantics.notation import catalog

HERE = Path(__file__).parent
SCOPES = {
    "quote": "string.quoted.other.sem",
    "string": "string.quoted.double.sem",
    "pattern": "string.regexp.sem",
}
SAMPLE = """\
language Sample extends while
syntax
  Word w ::= /[#"]+/
  Exp  e ::= ... | "#" e -> Hash
judgment step: e --> e'
  Skip: [[a[i] # $(f (1 + 2)) if]] --> "😀#" when λx. true  # why
  Mark: [['[' e]] --> ⟦ ] ⟧ when λlen. [ [1], [2] ]
  ------ my rule
variant v
  property P
"""


@pytest.fixture
def highlighted(tool):
    node = tool("node")
    if not (HERE.parents[1] / "editors" / "node_modules" / "vscode-textmate").exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("vscode-textmate is not installed")

    def run(*texts):
        command = [node, HERE / "scopes.js"]
        done = subprocess.run(
            command, input=json.dumps(texts).encode(), stdout=subprocess.PIPE, check=True
        )
        return json.loads(done.stdout)

    return run


def test_it_finds_the_quotes_strings_and_comments_that_the_lexer_does(highlighted, spec):
    texts = [SAMPLE, *map(spec, catalog.bundled())]
    for text, pieces in zip(texts, highlighted(*texts), strict=True):
        kinds = ["comment.line.number-sign.sem"] * len(text)  # as all is that is in no token
        for token in scan(from_text("", text).whole):
            kinds[token.span.start : token.span.end] = [SCOPES.get(token.kind)] * len(
                token.span.text
            )
        outermost = [scopes[0] if scopes else "" for piece, scopes in pieces for _ in piece]
        for offset, character in enumerate(text):
            found = (
                outermost[offset] if outermost[offset].startswith(("string", "comment")) else None
            )
            assert character.isspace() or found == kinds[offset], text[offset - 30 : offset + 1]


def test_words_have_their_scopes(highlighted):
    (pieces,) = highlighted(SAMPLE)

    def of(prefix):
        return [text.strip() for text, scopes in pieces if scopes and scopes[-1].startswith(prefix)]

    assert of("keyword.control") == ["language", "syntax", "judgment", "variant", "property"]
    assert of("keyword.other") == ["extends", "when", "when"]
    assert of("entity.name.function") == ["Sample", "step", "v", "P"]
    assert of("entity.name.tag") == ["Skip", "Mark", "my rule"]
    assert of("support.function") == ["len"]
    assert of("punctuation.section.embedded") == ["$(", ")"]
