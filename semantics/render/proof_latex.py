"""The verdicts of a check, with its proofs, as a LaTeX document."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from grammars.parsing.appearances import Subject
from grammars.terms.trees import Sort, Value
from semantics.render.latex.characters import escape
from semantics.render.latex.common import document
from semantics.render.latex.medium import LATEX
from semantics.render.typeset import style
from semantics.render.typeset.values import Setter
from semantics.verify.checking import Checked
from semantics.verify.proof.kernel import terms
from semantics.verify.proof.kernel.statements import Predicate, is_sort_test
from semantics.verify.proof.kernel.terms import App, Term, Var
from semantics.verify.proof.printing import Notation
from semantics.verify.proof.report import Formula, Line

_SUBJECTS = {"substitute": Subject.SUBSTITUTION, "rename": Subject.SUBSTITUTION}
_SUBJECTS |= {"lookup": Subject.LOOKUP, "update": Subject.UPDATE}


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
    typeset = _Typeset(formula.notation)
    return f"${typeset.setter.text(formula.write(typeset).replace(' in free ', ' ∈ free '))}$"


class _Typeset(Notation):
    """Follows the language's typesetting. Its texts hold stand-ins for what is already set."""

    def __init__(self, plain: Notation) -> None:
        super().__init__(plain.shapes)
        self.names, self.style = plain.names, style.Style.of(plain.shapes.theory.language, LATEX)
        self.setter = Setter(self.style)

    def _marked(self, text: str) -> str:
        return self.setter.stand_in(style.Formula(text)).text

    def variable(self, name: Var) -> str:
        return self._marked(self.style.variable(super().variable(name)))

    def term(self, term: Term) -> str:
        return self._marked(self.setter.value(self._value(term)).text)

    def _item(self, term: Term) -> str:
        return self._marked(self.style.item(self.setter.value(self._value(term))))

    def _operand(self, term: Term) -> str:
        return self._marked(self.style.closed(self.setter.value(self._value(term))))

    def _value(self, term: Term) -> Value:
        if not (isinstance(term, App) and term.op is terms.PUT):
            return super()._value(term)
        table = term.args[0]
        while isinstance(table, App) and table.op is terms.PUT:
            table = table.args[0]
        sort = self._roots.get(self._root(table.sort)) if isinstance(table, Var) else None
        template = self.style.brackets(Subject.UPDATE, sort)
        text = self.style.filled(template, [self.setter.text(self.term(arg)) for arg in term.args])
        return self.setter.stand_in(style.Formula(text, template.is_open, has_commas=True))

    def _hole(self, text: str, sort: Sort | None) -> Value:
        is_open = " " in text and not text.startswith("<")
        return self.setter.stand_in(style.Formula(self.setter.text(text), is_open))

    def _call(self, own: Predicate, texts: list[str], is_false: bool) -> str:
        if is_sort_test(own):
            return f"{texts[0]} ∈ {self._marked(self.style.constant(str(own.sort)))}"
        if own.name not in _SUBJECTS:
            return super()._call(own, texts, is_false)
        template = self.style.brackets(_SUBJECTS[own.name])
        return self._marked(self.style.filled(template, [self.setter.text(t) for t in texts]))

    def _template(self, own: Predicate, args: tuple[Term, ...], suffix: str = "") -> str:
        assert own.relation is not None
        relation = replace(own.relation, name=own.relation.name + suffix)
        return self._marked(self.setter.goal(relation, [self._value(arg) for arg in args]))
