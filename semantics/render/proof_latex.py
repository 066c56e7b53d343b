"""The verdicts of a check, with its proofs, as a LaTeX document."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from semantics.render.latex.characters import escape
from semantics.render.latex.common import document
from semantics.render.latex.medium import LATEX
from semantics.verify.checking import Checked
from semantics.verify.proof.report import Formula, Line

_TOKEN = re.compile(r"(?P<stem>[^\W\d]+)(?P<index>\d*)(?P<primes>'*)|\d+|\s+|[^\w\s()\[\]{},]+|.")
_SIGNS = {
    "|-": r"\vdash",
    "->": r"\to",
    "-->": r"\longrightarrow",
    "=>": r"\Rightarrow",
    "==>": r"\Longrightarrow",
    "~>": r"\rightsquigarrow",
    "|>": r"\triangleright",
    "!=": r"\neq",
    "<=": r"\leq",
    ">=": r"\geq",
}


def as_document(claims: Sequence[Checked]) -> str:
    return document("\n\n".join([part for claim in claims for part in _claim(claim)]))


def _claim(claim: Checked) -> Iterator[str]:
    yield rf"\section*{{{escape(claim.claim)}: {claim.verdict}}}\raggedright"
    yield from (rf"Not proved: \texttt{{{escape(goal)}}}" for goal in claim.open)
    yield from map(_line, claim.proof)


def _line(line: Line) -> str:
    text = "".join([_formula(p) if isinstance(p, Formula) else escape(p) for p in line.pieces])
    if line.depth:
        return rf"{{\leftskip=1.5em \emph{{{escape(line.heading)}}} {text}\par}}"
    return rf"\medskip\textbf{{{escape(line.heading)}}} {text}\nopagebreak"


def _formula(formula: Formula) -> str:
    return f"${' '.join([_token(found, formula.variables) for found in _TOKEN.finditer(formula)])}$"


def _token(found: re.Match[str], variables: frozenset[str]) -> str:
    text = found[0]
    if text in variables:
        return LATEX.scripted(LATEX.italic(found["stem"]), found["index"], found["primes"])
    if text.isspace():
        return r"\allowbreak\;"
    arrow = text.rstrip("*!")
    if arrow in _SIGNS:  # perhaps with the mark of many steps
        return f"{{{_SIGNS[arrow]}}}" + f"^{{{text[len(arrow) :]}}}" * (arrow != text)
    return LATEX.code(text) if text[0].isalnum() else f"{{{LATEX.sign(text)}}}"
