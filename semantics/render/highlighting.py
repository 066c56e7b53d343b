"""A Pygments lexer for `.sem` files, and for the goals and expressions of the REPL."""

from __future__ import annotations

from typing import Any, ClassVar

from pygments.lexer import RegexLexer, bygroups, include, words
from pygments.token import (
    Comment,
    Keyword,
    Name,
    Number,
    Operator,
    Punctuation,
    String,
    Text,
    Whitespace,
)

from lambda_machine.syntax.lexer import NAME
from semantics.formalisms.registry import block_keywords
from semantics.notation.elaborate import library
from semantics.notation.symbols.symbol_table import BUILT_IN_SORTS, GENERIC_SORTS

INNER_KEYWORDS = (
    *(
        "extends",
        "given",
        "gives",
        "nothing",
        "when",
        "binds",
        "exports",
        "later",
        "internal",
        "layout",
        "ignore",
        "empty",
    ),
    *("sep", "hole", "left", "right", "nonassoc", "inherited", "synthesized", "synthesised"),
    *("chained", "circular", "from"),
    *("newline", "indent", "dedent", "nospace", "nested"),
    *("otherwise", "inputs", "case", "latex"),
    *("let", "in", "if", "then", "else", "each", "is", "not", "and", "or"),
)
_END = r"(?![\w'′])"
_PATTERN = r"/(?:\[(?:[^\]\\\n]|\\.)+\]|[^/\\\n]|\\.)*/"
_STRING_IN_QUOTE = r'"(?:(?!\]\]|\$\()[^"\\\n]|\\.)*"'  # whose brackets do not count
_NAMING = "language|function|judgment|semantics|view|property|variant"


class SemLexer(RegexLexer):  # type: ignore[misc]
    """Highlights specs. Its states follow quotes and the `$(…)` inside them."""

    name = "Semantics"
    aliases: ClassVar = ["sem"]
    filenames: ClassVar = ["*.sem"]

    tokens: ClassVar[dict[str, list[Any]]] = {
        "root": [
            (
                r"^([ \t]*)([-─—–]{3,})(?![-─>|=*!])([^#\n]*)",
                bygroups(Whitespace, Operator, Name.Label),
            ),
            (
                rf"^([ \t]*)({_NAMING})([ \t]+)(\w+)",
                bygroups(Whitespace, Keyword.Declaration, Whitespace, Name.Function),
            ),
            (
                rf"^([ \t]*)({'|'.join(block_keywords())}){_END}(?![ \t]*[=:])",
                bygroups(Whitespace, Keyword.Declaration),
            ),
            (r"^([ \t]+)(\w[\w'-]*)(:)(?=\s)", bygroups(Whitespace, Name.Label, Punctuation)),
            (rf"(::=)(\s*)({_PATTERN})", bygroups(Operator, Whitespace, String.Regex)),
            (rf"(ignore)([ \t]+)({_PATTERN})", bygroups(Keyword, Whitespace, String.Regex)),
            include("expression"),
        ],
        "expression": [
            (r"\n|[^\S\n]+", Whitespace),
            (r"#.*", Comment.Single),
            (r'"(?:[^"\\\n]|\\.)*"?', String.Double),
            (r"\[\[(?!\[)", String.Delimiter, "quote"),
            (r"⟦", String.Delimiter, "unicode quote"),
            (r"[0-9₀-₉]+", Number.Integer),
            (rf"\?{NAME}", Name.Variable),
            (words(INNER_KEYWORDS, suffix=_END), Keyword),
            (words(("true", "false"), suffix=_END), Keyword.Constant),
            (words((*BUILT_IN_SORTS, "Float", *GENERIC_SORTS), suffix=_END), Keyword.Type),
            (words(tuple(library.names()), suffix=_END), Name.Builtin),
            (r"[A-Z][A-Za-z]\w*", Name.Class),
            (NAME, Name),
            (r"[()\[\]{}⟨⟩,;]", Punctuation),
            (r"[^\w\s]|λ", Operator),
            (r".", Text),
        ],
        "quote": [(r"\]\]", String.Delimiter, "#pop"), include("bracketed text")],
        "brackets": [(r"\]", String.Other, "#pop"), include("bracketed text")],
        "bracketed text": [
            (_STRING_IN_QUOTE, String.Other),
            (r"\[", String.Other, "brackets"),
            include("text"),
        ],
        "unicode quote": [(r"⟧", String.Delimiter, "#pop"), include("text")],
        "text": [
            (r"\$\(", String.Interpol, "computed"),
            (rf"\?{NAME}", Name.Variable),
            (r'[^\[\]⟧$?"]+|.', String.Other),
        ],
        "computed": [(r"\)", String.Interpol, "#pop"), include("nested")],
        "parentheses": [(r"\)", Punctuation, "#pop"), include("nested")],
        "nested": [(r"\(", Punctuation, "parentheses"), include("expression")],
    }
