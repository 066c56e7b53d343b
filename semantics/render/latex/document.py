"""A whole language as a document, in the order of a textbook, with a macro for each part."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, takewhile

from grammars.support.source import Span, did_you_mean, invalid, listing
from lambda_machine.core.terms import plain
from lambda_machine.syntax.lexer import Token, Tokens, find, span_of, split
from semantics.formalisms.attributes import Attributes
from semantics.formalisms.attributes.data import AttributeText, CaseText, ChainText, CircularText
from semantics.formalisms.registry import block_keywords
from semantics.notation.parse import declarations as d
from semantics.notation.parse import layout
from semantics.render.latex.characters import escape
from semantics.render.latex.common import document, heading, keyword, row, rows
from semantics.render.latex.formulas import Sources, Typesetter
from semantics.render.latex.grammar import GrammarSetter
from semantics.render.latex.medium import LATEX
from semantics.render.typeset.style import Style
from semantics.runtime.model import LoadedLanguage

_DIGITS = ["Zero", "One", "Two", "Three", "Four", "Five", "Six", "Seven", "Eight", "Nine"]
_PREMISES_WIDTH = 90  # characters of the source, on one line above a bar
_WHEN = r"\allowbreak\quad \semkeyword{when} \semgap"


GRAMMAR = "syntax"  # as a part to export


def export(model: LoadedLanguage, only: Sequence[str] = ()) -> str:
    """`only` names judgments, functions, properties or the grammar. With none, all is there."""
    book = _Book(model)
    if only:
        body = "\n".join([book.part(name) for name in dict.fromkeys(only)])
        return document(body, book.definitions())
    sections = {
        "Syntax": book.syntax(),
        "Domains": book.domains(),
        **_of_formalisms(book),
        "Properties": book.properties(),
        "Programs": book.programs(),
        "Variants": book.variants(),
        "Examples": book.examples(),
    }
    variant = model.language.variant
    title = escape(model.language.name + (f", variant {variant}" if variant != 0 else ""))
    lines = [rf"\begin{{center}}\LARGE {title}\end{{center}}"]
    for name, parts in sections.items():
        if content := "\n".join(filter(None, parts)):
            lines += ["", rf"\section*{{{name}}}", content]
    return document("\n".join(lines), book.definitions())


def _of_formalisms(book: _Book) -> dict[str, Iterable[str]]:
    """The sections that are typeset, and then the blocks of any other formalism as written."""
    sections: dict[str, Iterable[str]] = {
        "Functions": book.functions(),
        "Judgments": book.judgments(),
        "Attributes": book.attributes(),
    }
    for formalism in book.model.theory.formalisms:
        copied = map(_verbatim, formalism.block_names(book.merged))
        sections[formalism.title] = chain(sections.get(formalism.title, ()), copied)
    return sections


def _verbatim(name: Token) -> str:
    """The block that declares a name, as it was written."""
    source = name.span.source
    block = layout.blocks(
        Span(source, name.span.start - name.span.column + 1, len(source.text)), block_keywords()
    )[0]
    first, *rest = block.span.text.expandtabs().split("\n")
    inside = takewhile(lambda line: not line[: block.indent + 1].strip(), rest)
    lines = [first, *(line[block.indent :] for line in inside)]
    lines = "\n".join(lines).rstrip().split("\n")
    shown = [rf"\noindent\hangindent4em\strut${LATEX.code(line)} {{}}$\par" for line in lines]
    return "\n".join([r"\par\smallskip{\small\raggedright", *shown, r"}\smallskip"])


class _Book:
    """Typesets the sections of one language, and collects its macros."""

    def __init__(self, model: LoadedLanguage) -> None:
        self.model, self.language = model, model.language
        self.symbol_table = model.language.signature.vocabulary
        self.merged = self.symbol_table.merged
        self.style = Style.of(model.language, LATEX)
        self.sources = Sources(model.family.readings(model.language.variant))
        self.grammar = GrammarSetter(self.style, self._formula)
        self.macros: dict[str, str] = {}
        variant = model.language.variant
        self.owner = _letters(f"{model.language.name} {variant if variant != 0 else ''}")

    def definitions(self) -> str:
        """A paper may load two languages, which often share the name of a sort or a judgment."""
        names = " ".join(rf"\semdo{name}" for name in self.macros)
        opening = rf"\def\semmacros{{{names}}}\semrelease"
        return "\n".join([opening, *self.macros.values(), rf"\semown{{{self.owner}}}"])

    def _typesetter(self, layer: int | None) -> Typesetter:
        """Metavariables are those of the layer where a text was written."""
        symbol_table = self.symbol_table.layers[-1 if layer is None else layer]
        return Typesetter(self.style, self.sources, symbol_table)

    def _formula(self, tokens: Tokens, layer: int | None = None) -> str:
        return self._typesetter(layer).text(tokens)

    def _value(self, tokens: Tokens) -> str:
        return Typesetter(self.style, self.sources, self.symbol_table, is_value=True).text(tokens)

    def _guarded(self, body: Tokens, guard: Tokens, layer: int) -> str:
        shown = self._formula(body, layer)
        return f"{shown} {_WHEN} {self._formula(guard, layer)}" if guard else shown

    def _macro(self, kind: str, names: Sequence[str], body: str) -> str:
        """Defines one, and gives its use."""
        name = f"\\{kind}{''.join(map(_letters, names))}"
        while name in self.macros:
            name += "X"
        command = rf"\newcommand{{{name}}}" if kind == "rule" else rf"\def{name}"
        self.macros[name] = f"{command}{{{body}}}"
        return rf"\semfrom{{{self.owner}}}{{{name}}}"

    def part(self, name: str) -> str:
        merged = self.merged
        judgments = {n: j for n, j in merged.judgments.items() if type(j) is d.Judgment}
        if name in judgments:
            return self._judgment(name, judgments[name])
        if name in merged.functions:
            return self._function(merged.functions[name])
        if name in merged.properties:
            return self._properties([merged.properties[name]])
        if name == GRAMMAR:
            return self._grammar()
        known = [GRAMMAR, *judgments, *merged.functions, *merged.properties]
        hint = did_you_mean(name, known, f"choose from {listing(known, 'and')}")
        raise invalid(None, f"there is no judgment, function or property `{name}`", hint)

    def _grammar(self) -> str:
        sorts = [self._macro("sort", [name], text) for name, text in self.grammar.sorts()]
        return self._macro("grammar", [self.language.name], rows(sorts)) if sorts else ""

    def syntax(self) -> Iterator[str]:
        yield self._grammar()
        yield from self.grammar.concrete_syntax()

    def domains(self) -> Iterator[str]:
        yield rows(self.grammar.domains())

    def _declared_from(self, word: str, names: Iterable[Token], sorts: Tokens, rest: str) -> str:
        """The row of `word names : sorts from rest`."""
        left = ", ".join(LATEX.italic(name.text) for name in names)
        right = ", ".join(self.style.constant(sort.text) for sort in sorts)
        return row(f"{keyword(word)} {left}", ":", rf"{right} \semgap {keyword('from')} {rest}")

    def _givens(self, givens: tuple[tuple[Token, Tokens], ...]) -> str:
        shown = [
            self.style.variable(name.text) + (f" = {self._value(value)}" if value else "")
            for name, value in givens
        ]
        return rf" \allowbreak\quad {keyword('given')} {', '.join(shown)}" if shown else ""

    def programs(self) -> Iterator[str]:
        if (program := self.merged.program) is not None:
            shown = self.style.variable(program.name.text) + self._givens(program.givens)
            yield heading(f"{keyword('program')} {shown}")
        yield rows(
            row(
                keyword("view" if meaning.is_view else "semantics") + self.style.constant(name),
                "=",
                self._guarded(meaning.body, meaning.guard, meaning.layer),
            )
            for name, meaning in self.merged.meanings.items()
        )

    def functions(self) -> Iterator[str]:
        return map(self._function, self.merged.functions.values())

    def _function(self, function: d.Function) -> str:
        signature = f" : {self._formula(function.signature)}" if function.signature else ""
        title = heading(self.style.function(function.name.text) + signature)
        equations = rows(
            row(
                self._formula([e.name, *e.patterns], e.layer),
                "=",
                self._guarded(e.body, e.guard, e.layer),
            )
            for e in function.equations
        )
        return self._macro("function", [function.name.text], f"{title}\n{equations}")

    def judgments(self) -> Iterator[str]:
        for name, judgment in self.merged.judgments.items():
            if type(judgment) is d.Judgment:  # any other is not decided by rules
                yield self._judgment(name, judgment)

    def _judgment(self, name: str, text: d.Judgment) -> str:
        form = self.language.judgments[name].form
        shown = self.style.judgment(form, [self.style.variable(plain(s.name)) for s in form.slots])
        rules = [
            self._rule(name, rule, partial(self._typesetter(rule.layer).judgment, form))
            for rule in text.rules
        ]
        title = rf"\semjudgment{{{escape(name)}}}{{{shown}}}"
        return self._macro("judgment", [name], f"{title}\n  {_side_by_side(rules)}")

    def properties(self) -> Iterator[str]:
        yield self._properties(self.merged.properties.values())

    def _properties(self, properties: Iterable[d.PropertyText]) -> str:
        texts = [
            replace(p.rule, name=p.name.text, layer=p.layer, is_named=True) for p in properties
        ]
        return _side_by_side(
            [self._rule("property", text, self._typesetter(text.layer).text) for text in texts]
        )

    def _rule(self, owner: str, rule: d.RuleText, conclude: Callable[[Tokens], str]) -> str:
        conclusion, written = rule.conclusion, [*rule.premises]
        if len(conclusion) > 1 and conclusion[-1].is_("otherwise"):
            if self.language.judgments.get(owner) and conclusion[-1].span in self._otherwise(owner):
                conclusion, written = conclusion[:-1], [*written, conclusion[-1:]]
        lines = [
            r" \qquad\allowbreak ".join(self._formula(goal, rule.layer) for goal in goals)
            for line in written
            for goals in _shorter(split(line, ","))
        ]
        premises = " \\\\\n   ".join(rf"\semline{{{line}}}" for line in lines)
        label = rule.name if rule.is_named else ""
        tag = r"\allowbreak{}".join(map(escape, re.findall(".{1,16}", label)))
        body = f"\\seminference{{{tag}}}\n  {{{premises}}}\n  {{{conclude(conclusion)}}}"
        return self._macro("rule", [owner, rule.name], body)

    def _otherwise(self, judgment: str) -> list[Span | None]:
        return [rule.otherwise for rule in self.language.judgments[judgment].rules]

    def attributes(self) -> Iterator[str]:
        yield rows(
            row(
                f"{keyword('inherited' if a.inherited else 'synthesized')} "
                f"{LATEX.italic(a.name.text)}",
                ":",
                ", ".join(self.style.constant(sort.text) for sort in a.sorts),
            )
            for a in self.merged.of_class(AttributeText)
        )
        for text in self.merged.of_class(ChainText):
            names = text.inherited, text.synthesized
            side = "right" if text.is_from_right else "left"
            yield rows([self._declared_from("chained", names, text.sorts, keyword(side))])
        for line in self.merged.of_class(CircularText):
            start = self._formula(line.start, line.layer)
            yield rows([self._declared_from("circular", line.names, line.sorts, start)])
        shares = self.model.language.shares(Attributes)
        cases = [case for s in shares for owner in s.by_sort.values() for case in owner.cases]
        in_force = {equation.span for case in cases for equation in case.equations}
        for case in self.merged.of_class(CaseText):
            lines = [t for t in case.lines if t[0].is_("when") or span_of(t) in in_force]
            if case.lines and not lines:  # a variant has restated them all
                continue
            pattern = self._typesetter(case.layer).side(case.pattern)
            yield heading(f"{self.style.variable(case.subject.text)} = {pattern}", r"\smallskip")
            yield rows(self._attribute_line(line, case.layer) for line in lines)

    def _attribute_line(self, line: Tokens, layer: int) -> str:
        if line[0].is_("when") or (sign := find(line, "=")) is None:
            return row(keyword("when"), "", self._formula(line[1:], layer))
        return row(self._formula(line[:sign], layer), "=", self._formula(line[sign + 1 :], layer))

    def variants(self) -> Iterator[str]:
        if self.merged.metarules:
            yield heading(r"\textrm{The first metarule that holds picks the next variant.}")
        yield rows(
            row(
                f"{keyword('variant')} {self.style.constant(rule.variant.text)}",
                "",
                f"{keyword('when')} {self._formula(rule.guard, rule.layer)}" if rule.guard else "",
            )
            for rule in self.merged.metarules
        )
        others = [str(v) for v in self.model.family.variants if v != self.model.language.variant]
        if others:
            names = r",\allowbreak ".join(map(self.style.constant, others))
            yield heading(
                rf"\textrm{{Other variants, each a document of its own:}} \semgap {names}"
            )

    def examples(self) -> Iterator[str]:
        for example in self.merged.examples:
            *lines, last = _program(example.text.text) or [r"\varepsilon"]
            results = ", ".join(map(self._value, example.results)) or keyword("nothing")
            gives = rf"\allowbreak\quad {keyword('gives')} {results}"
            lines.append(f"{last}{self._givens(example.givens)} {gives}")
            yield rows(row("", "", line) for line in lines)


def _program(text: str) -> list[str]:
    """Its lines and their indentation, which a grammar or a comment may read."""
    lines = [line for line in text.expandtabs().split("\n") if line.strip()]
    return [
        LATEX.code(" " * (len(line) - len(line.lstrip())))
        + r" \semgap ".join(map(LATEX.code, line.split()))
        for line in lines
    ]


def _side_by_side(rules: Sequence[str]) -> str:
    names = " \\semand\n  ".join(rules)
    return f"\\semrules{{{names}}}" if names else ""


def _letters(name: str) -> str:
    """A name as part of a macro's, which has only letters."""
    found = re.findall("[A-Za-z]+|[0-9]", name)
    return "".join(_DIGITS[int(w)] if w.isdigit() else w[0].upper() + w[1:] for w in found)


def _shorter(goals: list[Tokens]) -> Iterator[list[Tokens]]:
    """The premises of one line, on as many lines as they need."""
    line: list[Tokens] = []
    for goal in goals:
        if line and goal[-1].span.end - line[0][0].span.start > _PREMISES_WIDTH:
            yield line
            line = []
        line.append(goal)
    yield line
