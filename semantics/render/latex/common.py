"""What every LaTeX output needs: safe text, goals with their values, and a document around them."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from importlib.resources import files

from grammars.support.source import InvalidInput, Source
from grammars.terms.trees import Value, Writer, brief
from lambda_machine.syntax.lexer import spelling, tokenize
from semantics.logic.clauses import Relation
from semantics.render.latex.characters import escape
from semantics.render.latex.formulas import Typesetter, code, constant, symbol

__all__ = ["document", "escape", "goal"]

_OPENING = r"""% pdflatex compiles this file. In a paper's preamble, \input gives its macros.
\expandafter\ifx\csname @classoptionslist\endcsname\relax
\documentclass{article}
\usepackage[a4paper,margin=22mm]{geometry}
\let\semstop\relax
\else\let\semstop\endinput\fi
"""


def goal(relation: Relation, args: Sequence[Value], width: int = 100) -> str:
    """A goal with its values in place, for math mode. A value is cut at `width` characters."""
    out = Writer()
    values = [_value(brief(arg, width, out)) for arg in args]
    if not relation.template:
        return f"{constant(relation.name)}({', '.join(values)})"
    pieces: list[str] = []
    for part in relation.template:
        pieces.append(values[part] if isinstance(part, int) else _between(part))
    return " ".join(pieces)


def _between(text: str) -> str:
    """A template has a symbol between spaces, a bare name, or punctuation."""
    word = text.strip()
    if word in ("", "(", ")", ",", ";"):
        return word or r"\semgap"
    if text.startswith(", "):
        return f", {constant(word[2:].removesuffix(' ='))} ="
    return symbol(word) if text.startswith(" ") else constant(word)


def _value(text: str) -> str:
    try:
        tokens = tokenize(Source("", text).whole)
    except InvalidInput:  # it was cut short
        return code(text)
    is_whole = "".join(spelling(tokens).split()) == "".join(text.split())
    return Typesetter().formula(tokens) if is_whole else code(text)


def document(body: str, definitions: str = "") -> str:
    """It loads `amsmath`, `amssymb` and `graphicx`, and the macros that formulas use."""
    macros = files(__package__).joinpath("macros.tex").read_text(encoding="ascii")
    parts = [_OPENING, macros, _folded(definitions), r"\semstop", r"\begin{document}"]
    return "\n".join([*parts, _folded(body), r"\end{document}"])


def _folded(text: str) -> str:
    """TeX cannot read a line of any length. A space after a backslash is no place to fold one."""
    wrapper = textwrap.TextWrapper(
        100, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False
    )
    lines = [
        line if "%" in line else wrapper.fill(line.replace("\\ ", "\\\0")).replace("\0", " ")
        for line in text.split("\n")
    ]
    return "\n".join(lines)
