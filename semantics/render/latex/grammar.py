"""A language's sorts as rows of LaTeX: productions, subsets of them, and other domains."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import groupby

from grammars.parsing.appearances import Subject
from grammars.parsing.grammar import Layout, Production, Slot
from grammars.terms.lists import List
from grammars.terms.trees import Node, Value
from lambda_machine.syntax.lexer import Token, Tokens
from semantics.notation.parse import declarations as d
from semantics.render.latex.common import heading, keyword, row, rows
from semantics.render.latex.medium import LATEX
from semantics.render.typeset.style import Formula, Style
from semantics.render.typeset.values import Setter

_BAR, _NOTHING = r" \mid\allowbreak ", r"\varepsilon"


class GrammarSetter:
    """`formula` sets the tokens of a layer."""

    def __init__(self, style: Style, formula: Callable[[Tokens, int], str]) -> None:
        assert style.language is not None
        self.style, self.formula, self.setter = style, formula, Setter(style)
        self.signature = style.language.signature
        self.symbol_table = self.signature.vocabulary
        self.merged = self.symbol_table.merged

    def sorts(self) -> Iterator[tuple[str, str]]:
        """The rows of each syntax sort, and of each domain of terms, such as values or contexts."""
        for name, sort in self.merged.syntax.items():
            yield name, "\n".join(self._syntax(name, sort))
        for name, domain in self.merged.domains.items():
            if _is_syntactic(domain):
                yield name, self._domain(name, domain, "::=")

    def domains(self) -> Iterator[str]:
        """The rows of the domains that `sorts` leaves out."""
        declared = {*self.merged.domains, *self.merged.syntax}
        for name in dict.fromkeys(token.text for token in self.merged.roots.values()):
            if name not in declared:
                yield row(self._head(name), "", "")
        for name, domain in self.merged.domains.items():
            if not _is_syntactic(domain):
                yield self._domain(name, domain, "=")

    def concrete_syntax(self) -> Iterator[str]:
        """Precedence and comments."""
        if self.merged.precedence:
            yield heading(r"\textrm{Precedence, tightest first}", r"\medskip")
            yield rows(row("", "", self._precedence(line)) for line in self.merged.precedence)
        yield rows(row(keyword("ignore"), "", _ignored(each)) for each in self.merged.ignored)

    def _roots(self, sort: str) -> list[str]:
        return [root for root, name in self.merged.roots.items() if name.text == sort]

    def _head(self, sort: str) -> str:
        names = ", ".join(map(self.style.variable, self._roots(sort)))
        shown = self.style.constant(sort)
        return rf"{names} \in {shown}" if names else shown

    def _domain(self, name: str, domain: d.Domain, sign: str) -> str:
        # A configuration's later lines add parts, and are no choice.
        between = rf" {keyword('and')}\allowbreak " if name in self.signature.parts else _BAR
        texts = [self._alternative(each, sign) for each in domain.alternatives]
        return row(self._head(name), sign, between.join(texts))

    def _alternative(self, alternative: d.Alternative, sign: str) -> str:
        """In a grammar, a sort is shown by its metavariable."""
        first, *rest = alternative.tokens
        if (
            sign == "::="
            and not rest
            and first.kind == "name"
            and (roots := self._roots(first.text))
        ):
            return self.style.variable(roots[0])
        return self.formula(alternative.tokens, alternative.layer)

    def _syntax(self, name: str, sort: d.SyntaxSort) -> Iterator[str]:
        left, sign = self._head(name), "::="
        productions = self.signature.grammar.by_sort.get(name, [])
        if sort.pattern:
            yield row(left, sign, _token(sort.pattern, sort.reader, sort.inverse))
        elif not productions:  # a token that is ready made
            yield row(left, sign, keyword(sort.productions[0].items[0].token.text))
        # Those that only pass a phrase through are short, and share a line.
        shown = [p for p in productions if not _only_groups(p)] or productions
        for is_plain, group in groupby(shown, lambda production: not production.constructor):
            texts = [self._production(production) for production in group]
            for text in [_BAR.join(texts)] if is_plain else texts:
                yield row(left, sign, text)
                left, sign = "", r"\mid"

    def _production(self, production: Production) -> str:
        text = self.symbol_table.texts[production]
        notes = [self._binding(binding) for binding in text.bindings]
        if text.exports is not None:
            names = ", ".join(self.style.variable(name.text) for name in text.exports)
            notes.append(f"{keyword('exports')} {names or keyword('nothing')}")
        if text.internal:
            notes.append(keyword("internal"))
        if production.constructor is None:
            symbols = self.style.spaced(*map(self._symbol, production.symbols))
            return r" \quad ".join([symbols, *notes])
        constructor = self.signature.constructors[production.constructor]
        shown = self.setter.value(Node(constructor, tuple(map(self._slot, production.slots)))).text
        is_as_written = not self.style.template(Subject.CONSTRUCTOR, production.constructor)
        if is_as_written and production.symbols[-1:] == (Layout.NEWLINE,):  # a term omits it
            shown = self.style.spaced(shown, self._symbol(Layout.NEWLINE))
        note = r" \quad\allowbreak ".join([LATEX.constant(production.constructor), *notes])
        return rf"\semproduction{{{shown or _NOTHING}}}{{{note}}}"

    def _symbol(self, symbol: str | Slot) -> str:
        """A symbol of a production that builds no term, and that the printer so cannot set."""
        if isinstance(symbol, Layout):
            return self.style.layout(symbol, symbol)
        if isinstance(symbol, str):
            return self.style.terminal(symbol)
        value = self._slot(symbol)
        items = [
            self.setter.value(item).text for item in (value if type(value) is List else [value])
        ]
        return f" {self._symbol(symbol.separator or ' ')} {LATEX.gap} ".join(items)

    def _slot(self, slot: Slot) -> Value:
        """A list with separators is `e, …`, or if it cannot be empty, `e, …, e`."""
        is_sort = not self.symbol_table.root_of(slot.label)
        shown = self.style.constant(slot.label) if is_sort else self.style.variable(slot.label)
        if not slot.repeat:
            return self.setter.stand_in(Formula(shown))
        texts = [shown, r"\ldots", *[shown] * (slot.repeat == "+")]
        texts = texts if slot.separator else [f"{{{shown}}}^{{{slot.repeat}}}"]
        return List.of([self.setter.stand_in(Formula(text)) for text in texts])

    def _binding(self, binding: d.Binding) -> str:
        variable = self.style.variable
        source = variable(binding.source.text)
        if binding.finder:
            source = rf"({self.style.function(binding.finder.text)} \semgap {source})"
        names = [variable(scope.text) for scope in binding.scopes]
        if binding.later:
            names.insert(0, f"{keyword('later')} {variable(binding.later.text)}")
        return rf"{keyword('binds')} {source} \semgap {keyword('in')} {', '.join(names)}"

    def _precedence(self, line: d.PrecedenceLine) -> str:
        return r" \;>\; ".join(
            (f"{keyword(level.associativity)} " if level.associativity else "")
            + self.style.spaced(*map(LATEX.constant, level.constructors))
            for level in line.levels
        )


def _is_syntactic(domain: d.Domain) -> bool:
    firsts = [alternative.tokens[0] for alternative in domain.alternatives]
    return any(token.kind == "quote" or token.is_("hole") for token in firsts)


def _only_groups(production: Production) -> bool:
    """Whether it is `"(" e ")"` of its own sort, which a book takes for granted."""
    return not production.constructor and production.symbols == ("(", Slot(production.sort), ")")


def _token(pattern: Token, reader: Token | None, inverse: Token | None) -> str:
    parts = [LATEX.code(pattern.span.text)]
    for word, function in (("as", reader), ("inverse", inverse)):
        if function:
            parts += [keyword(word), LATEX.constant(function.text)]
    return r" \semgap ".join(parts)


def _ignored(ignored: d.Ignore) -> str:
    if not ignored.closer:
        return LATEX.code(ignored.pattern.span.text)
    signs = LATEX.code(ignored.pattern.text), LATEX.code(ignored.closer.text)
    return r" \semgap ".join([keyword("nested"), *signs])
