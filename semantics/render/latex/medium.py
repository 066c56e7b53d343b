"""LaTeX's math mode as a medium. Pieces are joined by spaces, at which its source may be folded."""

from __future__ import annotations

from collections.abc import Iterable

from grammars.parsing.appearances import Appearance, Parts
from semantics.render.latex.characters import MATH, escape
from semantics.render.typeset.media import Medium

_LONGEST_BOX = 24  # characters; a longer word may be broken
_MAY_BREAK = r"\penalty700"  # after a sign, at the cost that TeX gives a break after an operator
# Braces take away the space that TeX would put around a sign; formulas have their own gaps.
_SIGNS = {sign: f"{{{sign}}}" for sign in "()[],;:.+-=<>|/!*'"} | {"{": r"\{", "}": r"\}"}
_SIGNS |= {sign: f"{{{name}}}" for sign, name in MATH.items()}
_SIGNS |= {"⟦": r"\semopen", "⟧": r"\semclose", "∅": r"{\varnothing}"}


def _boxes(font: str, text: str) -> str:
    return r" \allowbreak ".join(f"\\{font}{{{escape(part)}}}" for part in _pieces(text))


def _pieces(text: str) -> list[str]:
    return [text[start : start + _LONGEST_BOX] for start in range(0, len(text), _LONGEST_BOX)]


class Latex(Medium):
    """The macros are those of `macros.tex`."""

    gap = r"\semgap"

    def join(self, pieces: Iterable[str]) -> str:
        return " ".join(pieces)

    def parts(self, appearance: Appearance) -> Parts | None:
        return appearance.latex

    def within_own(self, before: str, text: str, after: str) -> str:
        """A script and its base are one group each. Other groups would forbid line breaks."""
        is_grouped = before.rstrip().endswith(("^", "_")) or after.lstrip().startswith((*"^_'",))
        return f"{{{text}}}" if is_grouped else text

    def code(self, text: str) -> str:
        return _boxes("semcode", text) + ("" if text[-1:].isalnum() else _MAY_BREAK + r"\relax")

    def constant(self, text: str) -> str:
        return _boxes("semname", text)

    def italic(self, text: str) -> str:
        if len(text) == 1 and text.isalpha() and (text.isascii() or text in MATH):
            return MATH.get(text, text)
        return _boxes("semvariable", text)

    def script(self, letter: str) -> str:
        return rf"\mathcal{{{letter}}}"

    def keyword(self, text: str) -> str:
        return _boxes("semkeyword", text)

    def number(self, text: str) -> str:
        return r" \allowbreak ".join(_pieces(text)).replace("-", "{-}")

    def sign(self, text: str) -> str:
        if not all(sign in _SIGNS for sign in text):
            return self.code(text)
        return " ".join(_SIGNS[sign] for sign in text)

    def scripted(self, base: str, below: str = "", above: str = "") -> str:
        if not (below or above):
            return base
        index = below if below.isdigit() else rf"\textrm{{{escape(below)}}}"
        raised = rf"^{{{above}}}" if above.strip("'") else above
        # A long name keeps the places at which it may be broken.
        start, space, end = base.rpartition(r" \allowbreak ")
        return f"{start}{space}{{{end}}}{raised}" + (f"_{{{index}}}" if below else "")

    def subscripted(self, base: str, below: str) -> str:
        return self.scripted(base, below)


LATEX = Latex()
