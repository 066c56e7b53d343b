"""Proof trees as a LaTeX document that needs no package for proofs."""

from __future__ import annotations

import textwrap

from semantics.render import derivation_text
from semantics.render.derivation_layout import DerivationView, Picture, Remark, as_typeset
from semantics.render.latex.characters import escape
from semantics.render.latex.common import document
from semantics.render.latex.medium import LATEX
from semantics.render.typeset.values import Setter

_WIDTH, _LONGEST_LINE = 100, 130  # in characters: what a page holds, and holds when scaled

_MACROS = r"""% \semproof{name}{premises}{conclusion}, in math mode
\newcommand{\semproof}[3]{\begin{array}[b]{@{}c@{}}#2\\\hline\rule{0pt}{2.4ex}#3\end{array}%
  \raisebox{1.9ex}{\,\scriptsize\scshape #1}}
\newsavebox{\semtreebox}
\newcommand{\semtree}[1]{\sbox{\semtreebox}{\small$#1$}\begin{center}%
  \ifdim\wd\semtreebox>\linewidth\resizebox{\linewidth}{!}{\usebox{\semtreebox}}%
  \else\usebox{\semtreebox}\fi\end{center}}"""


def draw(shown: Picture) -> str:
    parts, setter = [rf"\section*{{{escape(shown.title)}}}"], shown.setter(LATEX)
    for piece, numbers in derivation_text.pieces(as_typeset(shown), _WIDTH):
        if isinstance(piece, Remark):
            formula = piece.typeset(setter)
            parts.append(rf"{{\raggedright\noindent {escape(piece.words)} ${formula} {{}}$\par}}")
        elif isinstance(piece, str):
            parts.append(rf"\noindent {escape(piece)}\nopagebreak")
        else:
            name = rf"\mathcal{{D}}_{{{numbers[piece]}}} = " if piece in numbers else ""
            parts.append(rf"\semtree{{{name}{_proof(piece, numbers, setter)}}}")
    return document("\n\n".join(parts), _MACROS)


def _lines(text: str) -> str:
    rows = [rf"\texttt{{{escape(line)}}}" for line in textwrap.wrap(text, _WIDTH)]
    return r"\begin{array}[b]{@{}c@{}}" + r"\\".join(rows) + r"\end{array}"


def _proof(proof: DerivationView, numbers: dict[DerivationView, int], setter: Setter) -> str:
    is_short = len(proof.conclusion) <= _LONGEST_LINE
    below = proof.typeset(setter) if proof.typeset and is_short else _lines(proof.conclusion)
    if not proof.rule:
        return below
    premises = [
        rf"\mathcal{{D}}_{{{numbers[p]}}}" if p in numbers else _proof(p, numbers, setter)
        for p in proof.premises
    ]
    if proof.omitted:
        premises.append(_lines(proof.omitted))
    above = "\\qquad\n".join(premises)
    return f"\\semproof{{{escape(proof.rule)}}}{{{above}}}{{{below}}}"
