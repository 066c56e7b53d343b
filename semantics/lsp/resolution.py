"""Finds what each word of a file stands for.

The elaborator says which words are variables, which judgment a goal is of, and how a quote reads.
The other words are looked up among the declarations. Where a mistake has stopped the elaborator,
all are looked up so: that is a good guess, on which `renaming.py` never relies.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from grammars.parsing.parser import Parser
from grammars.support.graphs import reach
from grammars.support.source import Diagnostic, InvalidInput, Span
from lambda_machine.core.terms import Term
from lambda_machine.syntax.lexer import (
    NAME,
    Token,
    Tokens,
    in_string,
    plain_name,
    quote_content,
    span_of,
    spelling,
)
from semantics.formalisms.registry import FORMALISMS, block_keywords
from semantics.lsp import quotes
from semantics.lsp.files import Files, needed_by
from semantics.lsp.index import Index, Key, Names, Occurrence, Place, Role, Space, flattened
from semantics.lsp.mending import Written, tokens_in
from semantics.lsp.outline import BUILT_IN_SORT_NAMES, Outlines, block_of
from semantics.notation import readings
from semantics.notation.elaborate import library, typesetting
from semantics.notation.language import CheckedSpec
from semantics.notation.parse import declarations as d
from semantics.render.highlighting import INNER_KEYWORDS

T = TypeVar("T")
KEYWORDS = (*INNER_KEYWORDS, "true", "false")
_NO_VARIABLES = {*KEYWORDS, *block_keywords(), "_"}


@dataclass
class Elaboration:
    """What came of loading a language and all its variants."""

    notes: readings.Readings = field(default_factory=readings.Readings)
    errors: list[Diagnostic] = field(default_factory=list)
    variants: list[CheckedSpec] = field(default_factory=list)


def elaborated(files: Files, host: Path, mended: bool) -> Elaboration:
    with readings.noted() as notes:
        found = Elaboration(notes)
        try:
            family = files.load(host, mended)
        except InvalidInput as error:
            return Elaboration(notes, list(error.diagnostics))
        for name in family.variants:
            try:
                found.variants.append(family.build(name)[0])
            except InvalidInput as error:
                found.errors += error.diagnostics
    return found


def indexes(files: Files, path: Path) -> Iterator[Index]:
    """One from the declarations alone, which is quick whatever the grammar, and then the best."""
    yield index_of(files, path, [])
    yield index_of(files, path, [elaborated(files, host, True) for host in files.hosts(path)])


def index_of(files: Files, path: Path, elaborations: Sequence[Elaboration]) -> Index:
    hosts = files.hosts(path)
    outlines, notes = Outlines(files, hosts), _Notes(path, elaborations)
    symbols = tuple(sorted(flattened(outlines.symbols), key=lambda s: s.name.path == path))
    declared = {
        s.name.start: Occurrence(*s.name[1:], s.key, Role.NAMES if s.is_addition else Role.DECLARES)
        for s in symbols
        if s.name.path == path and s.key.space is not Space.UNNAMED
    }
    extensions = [(s.key.name, s.detail) for s in symbols if s.kind == "variant" and s.detail]

    def in_force(variant: str | None) -> frozenset[str]:
        start = filter(None, [outlines.variant_of.get(path), variant])
        return frozenset(reach(start, lambda name: [b for a, b in extensions if a == name]))

    variants = [(Place.of(files.source(path).whole), in_force(None))]
    outer, resolvers = Names(symbols, in_force(None)), list[_Resolver]()
    for written in files.mended(path).written:
        resolvers.append(_Resolver(written, outer, notes, declared))
        if isinstance(variant := written.declaration, d.Variant):
            variants.append((Place.of(variant.body), in_force(variant.name.text)))
            inner = Names(symbols, variants[-1][1])
            resolvers += (_Resolver(each, inner, notes, declared) for each in written.inner)
    found = [occurrence for resolver in resolvers for occurrence in resolver.occurrences()]
    return Index(
        path,
        frozenset(files.below(*hosts)),
        files.is_fragment(path),
        tuple(symbol for symbol in outlines.symbols if symbol.name.path == path),
        symbols,
        tuple(variants),
        tuple(Place.of(scope) for resolver in resolvers for scope in resolver.scopes),
        tuple(Place.of(t.span) for r in resolvers for t in r.written.tokens if t.kind == "quote"),
        tuple(sorted(found, key=lambda occurrence: (occurrence.start, -occurrence.end))),
    )


class _Notes:
    """The elaborator's notes on one file, by their starts. Each has its end first."""

    def __init__(self, path: Path, elaborations: Sequence[Elaboration]) -> None:
        name = str(path)
        self.variables: dict[int, tuple[int, str]] = {}
        self.judgments: dict[int, tuple[int, str]] = {}
        self.quotes: dict[int, tuple[Span, Term, Parser]] = {}
        self.errors: list[int] = []
        for each in reversed(elaborations):
            for span, sort in each.notes.variables.items():
                if span.source.name == name:
                    self.variables[span.start] = span.end, str(sort or "")
            for span, judgment in each.notes.judgments.items():
                if span.source.name == name:
                    self.judgments[span.start] = span.end, judgment
            for span, (tree, parser) in each.notes.quotes.items():
                if span.source.name == name:
                    self.quotes[span.start] = span, tree, parser
            self.errors += (
                e.span.start for e in each.errors if e.span and e.span.source.name == name
            )


def _within(span: Span, by_start: Mapping[int, T]) -> list[tuple[int, T]]:
    """The cost is that of the span, and not of the whole file."""
    return [(start, by_start[start]) for start in range(span.start, span.end) if start in by_start]


def _scopes(written: Written) -> list[Span]:
    """Where a variable is one thing: in a rule, an equation or a production, or else in it all."""
    whole = written.whole
    match written.declaration:
        case d.SyntaxSort(productions=productions):
            return [whole, *(production.span for production in productions)]
        case d.Judgment(rules=rules):
            return [whole, *(_to_line_end(rule.span) for rule in rules)]
        case d.Function(equations=equations):
            return [whole, *(_to_line_end(equation.span) for equation in equations)]
        case d.Metarules(metarules):
            return [whole, *(_to_line_end(metarule.span) for metarule in metarules)]
    return [whole]


def _to_line_end(span: Span) -> Span:
    """The rest of its last line may have been blanked out."""
    end = span.source.text.find("\n", span.end)
    return span._replace(end=len(span.source.text) if end < 0 else end)


def _mentions(written: Written) -> Iterator[tuple[Span, Key]]:
    """The words that only their place in a declaration explains."""
    if needed := needed_by(written):
        yield needed[0].span, Key(Space.FILE, str(needed[1]))
    match written.declaration:
        case d.Judgment(name, drops=drops):
            yield from ((span_of(r), Key(Space.RULE, spelling(r), name.text)) for r in drops)
        case d.Variant(extends=Token() as parent):
            yield parent.span, Key(Space.VARIANT, parent.text)
        case d.Metarules(rules):
            yield from ((r.variant.span, Key(Space.VARIANT, r.variant.text)) for r in rules)
        case d.ExampleText(givens=givens):
            yield from ((name.span, Key(Space.GIVEN, name.text)) for name, _ in givens)


def _in_template(production: d.ProductionText) -> Iterator[Token]:
    """The metavariables that a `layout` spells, each at its place in that string."""
    if (template := production.template) is None:
        return
    position = 0
    for token in (item.token for item in production.items):
        if (start := template.text.find(token.text, position)) >= 0:
            position = start + len(token.text)
            if token.kind == "name":
                yield token._replace(span=in_string(template, start, position))


class _Resolver:
    """The words of one declaration."""

    def __init__(
        self, written: Written, names: Names, notes: _Notes, declared: dict[int, Occurrence]
    ) -> None:
        self.written, self.scopes = written, _scopes(written)
        self._names, self._notes, self._declared = names, notes, declared
        self._sees_givens = isinstance(written.declaration, d.MeaningText | d.Metarules)

    def occurrences(self) -> Iterator[Occurrence]:
        written, declaration = self.written, self.written.declaration
        whole, tokens = written.whole, written.tokens
        end = written.inner[0].whole.start if written.inner else whole.end
        told = [each for _, each in _within(whole._replace(end=end), self._declared)]
        told += (Occurrence(span.start, span.end, key) for span, key in _mentions(written))
        formalism = FORMALISMS.get(declaration.keyword)
        if formalism and (own := formalism.own_words(declaration)) is not None:
            tokens = [token for token in tokens if token.span.line == whole.line]
            for span in own:
                key = Key(Space.BLOCK, plain_name(span.text), block_of(written))
                if key in self._names and span.start not in self._declared:
                    told.append(Occurrence(span.start, span.end, key))
        told += self._symbols_of_forms(tokens)
        taken = {offset for each in told for offset in range(each.start, each.end)}
        for each in told:
            yield self._with_root(each) if each.key.space is Space.GIVEN else each
        yield from self._words(tokens, taken | written.keywords)
        if isinstance(declaration, d.SyntaxSort):
            for production in declaration.productions:
                yield from self._words(list(_in_template(production)), set())
        if isinstance(declaration, d.TypesetText):
            yield from self._in_typeset(declaration)

    def _in_typeset(self, line: d.TypesetText) -> Iterator[Occurrence]:
        """The pattern's variables. The name of a judgment or a production brings its own."""
        written = set(re.findall(NAME, plain_name(span_of(line.pattern).text)))
        first, *rest = line.pattern
        if not rest and (first.kind == "string" or self._names.root_of(first.text)):
            return
        has_own = not rest and first.kind == "name"
        for word in typesetting.names_in(line):
            if self._names.root_of(word.text) if has_own else word.text in written:
                yield from filter(None, [self._variable(word.span)])

    def _words(self, tokens: Tokens, taken: set[int]) -> Iterator[Occurrence]:
        for index, token in enumerate(tokens):
            if token.kind == "quote":
                yield from self._quote(token)
            elif token.kind == "name" and token.span.start not in taken:
                before, after = tokens[max(0, index - 1) : index], tokens[index + 1 : index + 2]
                if found := self._word(token, next(iter(before), None), next(iter(after), None)):
                    yield found

    def _word(self, token: Token, before: Token | None, after: Token | None) -> Occurrence | None:
        name, span, names = token.text, token.span, self._names
        if self._notes.variables.get(span.start, (0, ""))[0] == span.end:
            return self._variable(span)
        opens, follows = (spelling([t]) if t else "" for t in (before, after))
        is_field = (opens == "." and not token.spaced) or (opens, follows) == ("[", ":=")
        is_field |= opens in ("(", ",", "local") and follows == ":"
        keys = [Key(Space.GLOBAL, name)]
        if is_field:
            keys.insert(0, Key(Space.FIELD, name))
        if isinstance(self.written.declaration, d.Drop):
            keys.append(Key(Space.PROPERTY, name))
        known = next((key for key in keys if key in names), None)
        if names.root_of(name) and not (known and known.space is Space.FIELD):
            if not known or follows == "." or self._is_among_symbols(span):
                return self._variable(span)
        if name in BUILT_IN_SORT_NAMES or (not known and name in library.names()):
            known = known or Key(Space.BUILT_IN, name)
            if self._is_variable(name, span):
                return self._variable(span)
        if known:
            return Occurrence(span.start, span.end, known)
        could_be = name not in _NO_VARIABLES and not name[0].isupper() and not self._is_read(span)
        could_be &= not isinstance(self.written.declaration, d.Domain | d.SyntaxSort)
        return self._variable(span) if could_be or self._is_variable(name, span) else None

    def _is_among_symbols(self, span: Span) -> bool:
        """Whether it is in a production, a form or the like, where a root comes before a sort."""
        match self.written.declaration:
            case d.SyntaxSort():
                return True
            case d.Judgment(form=form, inputs=inputs):
                return any(token.span.start == span.start for token in (*form, *inputs))
        return False

    def _scope(self, span: Span) -> Span:
        return next((s for s in self.scopes[::-1] if s.start <= span.start < s.end), self.scopes[0])

    def _is_read(self, span: Span) -> bool:
        """Whether the elaborator went through the rule or the like that is around a place."""
        scope, notes = self._scope(span), self._notes
        is_noted = bool(_within(scope, notes.variables) or _within(scope, notes.judgments))
        return is_noted and not any(scope.start <= start <= scope.end for start in notes.errors)

    @cached_property
    def _sorts(self) -> dict[tuple[int, str], str]:
        """By the start of its scope and its name, the sort that each variable came to have."""
        whole, found = self.written.whole, dict[tuple[int, str], str]()
        for start, (end, sort) in _within(whole, self._notes.variables):
            span = Span(whole.source, start, end)
            key = self._scope(span).start, plain_name(span.text)
            found[key] = sort or found.get(key, "")
        return found

    def _is_variable(self, name: str, span: Span) -> bool:
        return (self._scope(span).start, name) in self._sorts

    def _variable(self, span: Span) -> Occurrence | None:
        name, scope = plain_name(span.text), self._scope(span).start
        key = Key(Space.GIVEN, name)
        if not (self._sees_givens and key in self._names):
            key = Key(Space.VARIABLE, name, str(scope))
        sort = self._sorts.get((scope, name), "")
        found = Occurrence(span.start, span.end, key, sort=sort)
        if name == "_":
            return None
        # In an example, no name is a metavariable.
        is_example = isinstance(self.written.declaration, d.ExampleText)
        return found if is_example else self._with_root(found)

    def _with_root(self, found: Occurrence) -> Occurrence:
        root = self._names.root_of(found.key.name)
        return found._replace(root=root, sort=self._names.roots[root]) if root else found

    def _quote(self, token: Token) -> Iterator[Occurrence]:
        if noted := self._notes.quotes.get(token.span.start):
            span, tree, parser = noted
            pieces = quotes.as_read(span, quote_content(token._replace(span=span)), tree, parser)
        else:
            pieces = quotes.as_guessed(quote_content(token), self._names)
        yield from pieces.phrases
        for span in pieces.variables:
            if (found := self._variable(span)) and found.root:
                yield found
        for inside in pieces.computed:
            yield from self._words(list(tokens_in(inside)), set())

    def _symbols_of_forms(self, tokens: Tokens) -> Iterator[Occurrence]:
        """Each symbol of a judgment's form, such as `|-`, where it is one."""
        forms = self._names.forms
        for span, word in _spaced_words(tokens):
            sign = word if word in forms or word[-1] not in "*!" else word[:-1]
            if sign in forms and (name := self._judgment_at(span, forms[sign])):
                role = Role.SHOWS if forms[sign][name][0] == sign else Role.CONTINUES
                yield Occurrence(span.start, span.end, Key(Space.GLOBAL, name), role)

    def _judgment_at(self, span: Span, having: dict[str, list[str]]) -> str | None:
        declaration, scope = self.written.declaration, self._scope(span)
        if isinstance(declaration, d.Judgment) and declaration.name.text in having:
            heads = [declaration.form, *(rule.conclusion for rule in declaration.rules)]
            if any(head and Place.of(span_of(head)).holds(span.start) for head in heads):
                return declaration.name.text
        for start, (end, name) in reversed(_within(scope, self._notes.judgments)):
            if start <= span.start < end and name in having:
                return name
        has_goals = isinstance(declaration, d.Judgment | d.MeaningText | d.PropertyText)
        if has_goals and not self._is_read(span):
            words = scope.text.split()
            return min(having, key=lambda name: sum(w not in words for w in having[name]))
        return None


def _spaced_words(tokens: Tokens) -> Iterator[tuple[Span, str]]:
    """The runs of names and signs that stand between spaces, or end a goal."""
    run: list[Token] = []
    for token in (*tokens, None):
        is_part = token is not None and token.kind in ("name", "sign") and not token.is_(",")
        if run and (
            token is None or not is_part or token.spaced or ";" in (token.text, run[0].text)
        ):
            yield span_of(run), spelling(run)
            run = []
        if token and is_part and (run or token.spaced or token.text == ";"):
            run.append(token)
