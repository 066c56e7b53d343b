"""A whole language as a document, in the order of a textbook, with a macro for each rule."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, groupby, takewhile

from grammars.parsing.grammar import Layout
from grammars.support.source import Span
from lambda_machine.syntax.lexer import Token, Tokens, find, span_of, split
from semantics.formalisms.attributes import Attributes
from semantics.formalisms.attributes.data import AttributeText, CaseText, ChainText, CircularText
from semantics.formalisms.registry import block_keywords
from semantics.notation.parse import declarations as d
from semantics.notation.parse import layout
from semantics.notation.parse.productions import LAYOUT_WORDS, NOSPACE
from semantics.notation.symbols.token_values import READY_MADE
from semantics.render.latex.characters import escape
from semantics.render.latex.common import document
from semantics.render.latex.formulas import Typesetter, code, constant, variable
from semantics.runtime.model import LoadedLanguage

_DIGITS = ["Zero", "One", "Two", "Three", "Four", "Five", "Six", "Seven", "Eight", "Nine"]
_PREMISES_WIDTH = 90  # characters of the source, on one line above a bar
_WHEN = r"\allowbreak\quad \semkeyword{when} \semgap"


def export(model: LoadedLanguage) -> str:
    book = _Book(model)
    sections = {
        "Syntax": book.syntax(),
        "Domains": book.domains(),
        "Programs": book.programs(),
        **_of_formalisms(book),
        "Properties": book.properties(),
        "Variants": book.variants(),
        "Examples": book.examples(),
    }
    variant = model.language.variant
    title = escape(model.language.name + (f", variant {variant}" if variant != 0 else ""))
    body = [rf"\begin{{center}}\LARGE {title}\end{{center}}"]
    for heading, parts in sections.items():
        if content := "\n".join(filter(None, parts)):
            body += ["", rf"\section*{{{heading}}}", content]
    return document("\n".join(body), "\n".join(book.macros.values()))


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


def _row(left: str, sign: str, right: str) -> str:
    return rf"  \semrow{{{left}}}{{{sign}}}{{{right}}}"


def _rows(rows: Iterable[str]) -> str:
    text = "\n".join(rows)
    return f"\\semrows{{\n{text}}}" if text else ""


def _heading(formula: str, space: str = r"\bigskip") -> str:
    return rf"\par{space}\noindent{{\raggedright${formula}$\par}}\nopagebreak\smallskip"


def _keyword(word: str) -> str:
    return rf"\semkeyword{{{word}}} \semgap"


def _declared_from(keyword: str, names: Iterable[Token], sorts: Tokens, rest: str) -> str:
    """The row of `keyword names : sorts from rest`."""
    left = ", ".join(variable(name.text) for name in names)
    right = ", ".join(constant(sort.text) for sort in sorts)
    return _row(f"{_keyword(keyword)} {left}", ":", rf"{right} \semgap {_keyword('from')} {rest}")


def _sort(name: Token, roots: Iterable[str]) -> str:
    names = ", ".join(map(variable, roots))
    return rf"{names} \in {constant(name.text)}" if names else constant(name.text)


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
    shown = [rf"\noindent\hangindent4em\strut${code(line)} {{}}$\par" for line in lines]
    return "\n".join([r"\par\smallskip{\small\raggedright", *shown, r"}\smallskip"])


class _Book:
    """Typesets the sections of one language, and collects a macro for each rule."""

    def __init__(self, model: LoadedLanguage) -> None:
        self.model = model
        self.symbol_table = model.language.signature.vocabulary
        self.merged = self.symbol_table.merged
        self.configurations = model.language.signature.parts
        forms = [judgment.form for judgment in model.language.judgments.values()]
        self.symbols = {part for form in forms for part in form.parts if isinstance(part, str)}
        self.macros: dict[str, str] = {}

    def _formula(self, tokens: Tokens, layer: int | None = None) -> str:
        """Metavariables are those of the layer where it was written."""
        symbol_table = self.symbol_table.layers[-1 if layer is None else layer]
        return Typesetter(symbol_table, self.symbols).formula(tokens)

    def _value(self, tokens: Tokens) -> str:
        return Typesetter(self.symbol_table, is_value=True).formula(tokens)

    def _guarded(self, body: Tokens, guard: Tokens, layer: int) -> str:
        shown = self._formula(body, layer)
        return f"{shown} {_WHEN} {self._formula(guard, layer)}" if guard else shown

    def _roots(self, sort: str) -> list[str]:
        return [root for root, name in self.merged.roots.items() if name.text == sort]

    def syntax(self) -> Iterator[str]:
        yield _rows(self._productions())
        if self.merged.precedence:
            yield _heading(r"\textrm{Precedence, tightest first}")
            yield _rows(_row("", "", _precedence(line)) for line in self.merged.precedence)

    def _productions(self) -> Iterator[str]:
        for name, sort in self.merged.syntax.items():
            left, sign = _sort(sort.name, self._roots(name)), "::="
            if sort.pattern:
                yield _row(left, sign, _token(sort.pattern, sort.reader, sort.inverse))
            # Those that only pass a phrase through are short, and share a line.
            for is_plain, group in groupby(sort.productions, lambda p: not p.constructor):
                texts = [_production(production) for production in group]
                for text in [r" \mid ".join(texts)] if is_plain else texts:
                    yield _row(left, sign, text)
                    left, sign = "", r"\mid"
        for ignored in self.merged.ignored:
            shown = code(ignored.pattern.span.text)
            if ignored.closer:
                signs = code(ignored.pattern.text), code(ignored.closer.text)
                shown = r" \semgap ".join([_keyword("nested"), *signs])
            yield _row(_keyword("ignore"), "", shown)

    def domains(self) -> Iterator[str]:
        declared = {*self.merged.domains, *self.merged.syntax}
        built_in = {n.text: n for n in self.merged.roots.values() if n.text not in declared}
        rows = [_row(_sort(token, self._roots(name)), "", "") for name, token in built_in.items()]
        for name, domain in self.merged.domains.items():
            # A configuration's later lines add parts, and are no choice.
            sign = _keyword("and") if name in self.configurations else r"\mid"
            right = rf" {sign}\allowbreak ".join(
                self._formula(a.tokens, a.layer) for a in domain.alternatives
            )
            rows.append(_row(_sort(domain.name, self._roots(name)), "=", right))
        yield _rows(rows)

    def _givens(self, givens: tuple[tuple[Token, Tokens], ...]) -> str:
        shown = [
            variable(name.text) + (f" = {self._value(value)}" if value else "")
            for name, value in givens
        ]
        return rf" \allowbreak\quad {_keyword('given')} {', '.join(shown)}" if shown else ""

    def programs(self) -> Iterator[str]:
        if (program := self.merged.program) is not None:
            shown = variable(program.name.text) + self._givens(program.givens)
            yield _heading(f"{_keyword('program')} {shown}")
        yield _rows(
            _row(
                f"{_keyword('view' if meaning.is_view else 'semantics')} {constant(name)}",
                "=",
                self._guarded(meaning.body, meaning.guard, meaning.layer),
            )
            for name, meaning in self.merged.meanings.items()
        )

    def functions(self) -> Iterator[str]:
        for function in self.merged.functions.values():
            signature = f" : {self._formula(function.signature)}" if function.signature else ""
            yield _heading(self._formula([function.name]) + signature)
            yield _rows(
                _row(
                    self._formula([e.name, *e.patterns], e.layer),
                    "=",
                    self._guarded(e.body, e.guard, e.layer),
                )
                for e in function.equations
            )

    def judgments(self) -> Iterator[str]:
        for name, judgment in self.merged.judgments.items():
            if type(judgment) is not d.Judgment:  # it is not decided by rules
                continue
            form = self._formula(judgment.form, judgment.layer)
            box = rf"\setlength{{\semwidth}}{{.7\linewidth}}\fbox{{\semline{{{form}}}}}"
            yield _heading(rf"{box} \quad {constant(name)}")
            yield self._rules(name, judgment.rules)

    def properties(self) -> Iterator[str]:
        properties = self.merged.properties.values()
        rules = [
            replace(p.rule, name=p.name.text, layer=p.layer, is_named=True) for p in properties
        ]
        yield self._rules("property", rules)

    def _rules(self, owner: str, rules: Iterable[d.RuleText]) -> str:
        names = " \\semand\n  ".join(self._define(owner, rule) for rule in rules)
        return f"\\semrules{{{names}}}" if names else ""

    def _define(self, owner: str, rule: d.RuleText) -> str:
        name = f"\\rule{_letters(owner)}{_letters(rule.name)}"
        while name in self.macros:
            name += "X"
        label = rule.name if rule.is_named else ""
        lines = [
            r" \qquad\allowbreak ".join(self._formula(goal, rule.layer) for goal in goals)
            for line in rule.premises
            for goals in _shorter(split(line, ","))
        ]
        premises = " \\\\\n   ".join(rf"\semline{{{line}}}" for line in lines)
        tag = r"\allowbreak{}".join(map(escape, re.findall(".{1,16}", label)))
        self.macros[name] = (
            f"\\newcommand{{{name}}}{{\\seminference{{{tag}}}\n  {{{premises}}}\n"
            f"  {{{self._formula(rule.conclusion, rule.layer)}}}}}"
        )
        return name

    def attributes(self) -> Iterator[str]:
        yield _rows(
            _row(
                f"{_keyword('inherited' if a.inherited else 'synthesized')} "
                f"{variable(a.name.text)}",
                ":",
                ", ".join(constant(sort.text) for sort in a.sorts),
            )
            for a in self.merged.of_class(AttributeText)
        )
        for text in self.merged.of_class(ChainText):
            names = text.inherited, text.synthesized
            side = "right" if text.is_from_right else "left"
            yield _rows([_declared_from("chained", names, text.sorts, _keyword(side))])
        for line in self.merged.of_class(CircularText):
            start = self._formula(line.start, line.layer)
            yield _rows([_declared_from("circular", line.names, line.sorts, start)])
        shares = self.model.language.shares(Attributes)
        cases = [case for s in shares for owner in s.by_sort.values() for case in owner.cases]
        in_force = {equation.span for case in cases for equation in case.equations}
        for case in self.merged.of_class(CaseText):
            lines = [t for t in case.lines if t[0].is_("when") or span_of(t) in in_force]
            if case.lines and not lines:  # a variant has restated them all
                continue
            pattern = self._formula(case.pattern, case.layer)
            yield _heading(f"{variable(case.subject.text)} = {pattern}", r"\smallskip")
            yield _rows(self._attribute_line(line, case.layer) for line in lines)

    def _attribute_line(self, line: Tokens, layer: int) -> str:
        if line[0].is_("when") or (sign := find(line, "=")) is None:
            return _row(_keyword("when"), "", self._formula(line[1:], layer))
        return _row(self._formula(line[:sign], layer), "=", self._formula(line[sign + 1 :], layer))

    def variants(self) -> Iterator[str]:
        if self.merged.metarules:
            yield _heading(r"\textrm{The first metarule that holds picks the next variant.}")
        yield _rows(
            _row(
                f"{_keyword('variant')} {constant(rule.variant.text)}",
                "",
                f"{_keyword('when')} {self._formula(rule.guard, rule.layer)}" if rule.guard else "",
            )
            for rule in self.merged.metarules
        )
        others = [str(v) for v in self.model.family.variants if v != self.model.language.variant]
        if others:
            names = r",\allowbreak ".join(map(constant, others))
            yield _heading(
                rf"\textrm{{Other variants, each a document of its own:}} \semgap {names}"
            )

    def examples(self) -> Iterator[str]:
        for example in self.merged.examples:
            text = r" \semgap ".join(map(code, example.text.text.split())) or r"\varepsilon"
            results = ", ".join(map(self._value, example.results)) or _keyword("nothing")
            gives = rf"\allowbreak\quad {_keyword('gives')} {results}"
            yield _rows([_row("", "", f"{text}{self._givens(example.givens)} {gives}")])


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


def _token(pattern: Token, reader: Token | None, inverse: Token | None) -> str:
    parts = [code(pattern.span.text)]
    for word, function in (("as", reader), ("inverse", inverse)):
        if function:
            parts += [_keyword(word), constant(function.text)]
    return r" \semgap ".join(parts)


def _item(item: d.Item) -> str:
    if item.token.kind == "string":
        return code(item.token.text)
    text = item.token.text
    shown = constant(text) if text[0].isupper() and len(text) > 2 else variable(text)
    if item.token.is_(NOSPACE, *LAYOUT_WORDS, *READY_MADE):
        shown = rf"\semkeyword{{{text}}}"
    if between := item.separator:
        separator = _keyword(between.word) if isinstance(between, Layout) else code(between)
        shown = rf"\{{{shown} \semgap {separator}\}}"
    return f"{{{shown}}}^{{{item.repeat}}}" if item.repeat else shown


def _production(production: d.ProductionText) -> str:
    shown = r" \semgap ".join(map(_item, production.items)) or r"\varepsilon"
    notes = [_binding(binding) for binding in production.bindings]
    if production.exports is not None:
        names = ", ".join(variable(name.text) for name in production.exports)
        notes.append(f"{_keyword('exports')} {names or _keyword('nothing')}")
    if production.internal:
        notes.append(r"\semkeyword{internal}")
    if production.constructor is None:
        return r" \quad ".join([shown, *notes])
    note = r" \quad\allowbreak ".join([constant(production.constructor.text), *notes])
    return rf"\semproduction{{{shown}}}{{{note}}}"


def _binding(binding: d.Binding) -> str:
    source = variable(binding.source.text)
    if binding.finder:
        source = rf"({constant(binding.finder.text)} \semgap {source})"
    names = [variable(scope.text) for scope in binding.scopes]
    if binding.later:
        names.insert(0, rf"{_keyword('later')} {variable(binding.later.text)}")
    scopes = ", ".join(names)
    return rf"{_keyword('binds')} {source} \semgap {_keyword('in')} {scopes}"


def _precedence(line: d.PrecedenceLine) -> str:
    return r" \;>\; ".join(
        (f"{_keyword(level.associativity)} " if level.associativity else "")
        + r" \semgap ".join(map(constant, level.constructors))
        for level in line.levels
    )
