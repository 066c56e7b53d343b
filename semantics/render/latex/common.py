"""What every LaTeX output needs: rows, headings, and a document with the macros."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable
from importlib.resources import files

_OPENING = r"""% pdflatex compiles this file. In a paper's preamble, \input gives its macros.
\expandafter\ifx\csname @classoptionslist\endcsname\relax
\documentclass{article}
\usepackage[a4paper,margin=22mm]{geometry}
\let\semstop\relax
\else\let\semstop\endinput\fi
"""


def row(left: str, sign: str, right: str) -> str:
    return rf"  \semrow{{{left}}}{{{sign}}}{{{right}}}"


def rows(texts: Iterable[str]) -> str:
    text = "\n".join(texts)
    return f"\\semrows{{\n{text}}}" if text else ""


def heading(formula: str, space: str = r"\bigskip") -> str:
    return rf"\par{space}\noindent{{\raggedright${formula}$\par}}\nopagebreak\smallskip"


def keyword(word: str) -> str:
    return rf"\semkeyword{{{word}}} \semgap"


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
