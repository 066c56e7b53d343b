"""The Pygments lexer, and the TextMate grammar that must keep up with it."""

import json
import re
from pathlib import Path

import pytest
from pygments.token import Comment, Error, Keyword, Name, String

from lambda_machine.core.primitives import BUILT_IN
from semantics.formalisms.registry import block_keywords
from semantics.notation import catalog
from semantics.render.highlighting import INNER_KEYWORDS, SemLexer

GRAMMAR = Path(__file__).parents[3] / "editors" / "syntaxes" / "sem.tmLanguage.json"
SAMPLE = """\
syntax
  Word w ::= /[#"]+/
judgment step: e --> e'
  Skip: [[a[i] # $(f (1 + 2)) if]] --> "#" when ?x  # why
  ------ my rule
"""


@pytest.mark.parametrize("name", catalog.bundled())
def test_a_bundled_language_is_lexed_whole(spec, name):
    tokens = list(SemLexer().get_tokens(spec(name)))
    assert "".join(text for _, text in tokens) == spec(name)
    assert all(kind is not Error for kind, _ in tokens)
    assert tokens[-1][0] is not String.Other  # no quote is left open


def test_quotes_strings_and_patterns_hide_comments_and_keywords():
    tokens = list(SemLexer().get_tokens(SAMPLE))

    def of(kind):
        return [text.strip() for found, text in tokens if found in kind]

    assert of(Comment) == ["# why"]
    assert of(Keyword) == ["syntax", "judgment", "when"]
    assert of(Name.Label) == ["Skip", "my rule"]
    assert of(String.Regex) == ['/[#"]+/']
    assert of(String.Interpol) == ["$(", ")"]


def _rules(node):
    if isinstance(node, dict):
        yield node
    for child in node.values() if isinstance(node, dict) else node:
        yield from _rules(child) if isinstance(child, dict | list) else ()


def test_the_textmate_grammar_knows_every_word():
    grammar = json.loads(GRAMMAR.read_text(encoding="utf-8"))
    rules = list(_rules(grammar))
    patterns = [re.compile(r[key]) for r in rules for key in ("match", "begin", "end") if key in r]
    assert {r["include"][1:] for r in rules if "include" in r} == set(grammar["repository"])
    for word in (*block_keywords(), *INNER_KEYWORDS, *BUILT_IN):
        assert any(pattern.fullmatch(word) for pattern in patterns), word
        assert not any(pattern.fullmatch(word + "y") for pattern in patterns), word
