"""Text to trees, for any context-free grammar: deterministic where it can be, general elsewhere."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import cast

from grammars.parsing.chooser import Chooser
from grammars.parsing.conversions import Conversion
from grammars.parsing.glr import Done, Graph, Phrase, Reading, TooMuchWork, Tree
from grammars.parsing.grammar import Grammar, Production, Slot
from grammars.parsing.lalr import ACCEPT, Rule, Table
from grammars.parsing.lexer import Escape, Lexer, Token
from grammars.parsing.syntax_errors import SyntaxFailure as SyntaxFailure
from grammars.parsing.syntax_errors import syntax_failure
from grammars.support import budget
from grammars.support.frozen import frozen
from grammars.support.source import Diagnostic, InvalidInput, Span, invalid, listing
from grammars.terms.lists import List
from grammars.terms.trees import Constructor, Node, Value, equal, show

MAX_TOKENS = 5_000_000  # bounds the memory of a tree
_TOKENS_A_STEP = 512  # of the budget: parsing should notice the clock, but not use up the steps
# How many paths the general parser may follow. The allowance grows with the text, so that local
# ambiguity passes at any length, while readings that multiply are soon cut off.
_BASE_WORK, _WORK_PER_TOKEN = 300_000, 100
_DEPTH_SHOWN, _ITEMS_SHOWN = 6, 8  # of a tree in a message, so that it stays a line or two


@frozen
class Run:
    """A metavariable that stands for any number of items in a list."""

    value: object


class Builder:
    """Makes a tree of each phrase as it is read. A subclass makes something else.

    A child is a token's value, or what the builder made of a phrase; the parser never looks inside.
    So children are `object`s to the type checker, though those of this builder are all values.
    """

    def __init__(self, constructors: Mapping[str, Constructor]) -> None:
        self.constructors = constructors

    def node(self, production: Production, children: list[object]) -> object:
        assert production.constructor is not None
        return Node(self.constructors[production.constructor], tuple(children))  # type: ignore[arg-type]

    def passed(self, production: Production, child: object) -> object:
        return child

    def converted(self, conversion: Conversion, token: Span) -> object:
        return conversion.value(token)

    def items(self, items: list[object]) -> object:
        return List.of(item.value if type(item) is Run else item for item in items)  # type: ignore[misc]

    def same(self, left: object, right: object) -> bool:
        return equal(cast(Value, left), cast(Value, right))

    def describe(self, value: object) -> str:
        return _structure(cast(Value, value))

    def quiet(self) -> Builder:
        """A builder with no effects, for readings that may be thrown away."""
        return self


def _structure(value: Value, depth: int = _DEPTH_SHOWN) -> str:
    if type(value) is Node and value.args:
        inner = ", ".join([_structure(a, depth - 1) for a in value.args]) if depth else "..."
        return f"{value.con.name}({inner})"
    if type(value) is List:
        return f"[{', '.join([_structure(item, depth) for item in value.parts()[:_ITEMS_SHOWN]])}]"
    return value.con.name if type(value) is Node else value if type(value) is str else show(value)


class Ambiguity(InvalidInput):
    """A text has two readings with different trees."""


class Parser:
    """The parser of one grammar. It owns the tables and lexers, each made when first needed."""

    def __init__(self, grammar: Grammar, constructors: Mapping[str, Constructor]) -> None:
        self.grammar = grammar
        self.builder = Builder(constructors)
        self._lexers: dict[tuple[str, bool], Lexer] = {}
        self._lexers_by_sorts: dict[tuple[frozenset[str], bool], Lexer] = {}

    @cached_property
    def table(self) -> Table:
        return Table(self.grammar, internal=True)

    @cached_property
    def _program_table(self) -> Table:
        if any(production.internal for production in self.grammar.productions):
            return Table(self.grammar, internal=False)
        return self.table

    @cached_property
    def _lenient_table(self) -> Table:
        return Table(self.grammar, internal=True, is_lenient=True)

    def lexer(self, sort: str, quoted: bool) -> Lexer:
        if (sort, quoted) not in self._lexers:
            grammar = self.grammar
            sorts = grammar.reachable(sort, quoted)
            # A quote may be a part of anything that can hold its sort.
            for other in grammar.holders(sort) if quoted else ():
                if other not in sorts:
                    sorts |= grammar.reachable(other)
            if (sorts, quoted) not in self._lexers_by_sorts:
                self._lexers_by_sorts[sorts, quoted] = Lexer(grammar, sorts, quoted)
            self._lexers[sort, quoted] = self._lexers_by_sorts[sorts, quoted]
        return self._lexers[sort, quoted]

    def parse(self, span: Span, sort: str) -> Value:
        """The tree of a program, in which run-time syntax is not allowed."""
        try:
            return cast(
                Value, self._read(self._program_table, span, sort, False, None, self.builder)
            )
        except InvalidInput as failure:
            if self._program_table is not self.table and self._reads_as_quote(span, sort):
                message = "this is run-time syntax, which a program cannot use"
                hint = "its production is marked `internal`"
                raise invalid(failure.diagnostics[0].span, message, hint) from None
            raise

    def parse_quote(
        self, span: Span, sort: str, escape: Escape | None = None, builder: Builder | None = None
    ) -> object:
        """A quote may use run-time syntax, and if it has no reading else, omit layout tokens."""
        builder = builder or self.builder
        try:
            return self._read(self.table, span, sort, True, escape, builder)
        except SyntaxFailure:
            if not self.grammar.layout:
                raise
        return self._read(self._lenient_table, span, sort, True, escape, builder)

    def stepwise(self, span: Span, sort: str, builder: Builder) -> Parse:
        """A parse of a program that the caller advances token by token."""
        tokens = self.lexer(sort, False).tokens(span)
        return Parse(self._program_table, span, sort, builder, tokens)

    def parse_tokens(
        self, tokens: list[Token], span: Span, sort: str, builder: Builder | None = None
    ) -> Value:
        return cast(Value, _finish(self.table, span, sort, builder or self.builder, lambda: tokens))

    def _read(
        self,
        table: Table,
        span: Span,
        sort: str,
        quoted: bool,
        escape: Escape | None,
        builder: Builder,
    ) -> object:
        lexer = self.lexer(sort, quoted)
        return _finish(
            table, span, sort, builder, lambda: lexer.tokens(span, escape, builder.converted)
        )

    def _reads_as_quote(self, span: Span, sort: str) -> bool:
        try:
            tokens = self.lexer(sort, True).tokens(span)
            self.parse_tokens(list(tokens), span, sort)
        except InvalidInput:
            return False
        return True


def _finish(
    table: Table, span: Span, sort: str, builder: Builder, tokens: Callable[[], Iterable[Token]]
) -> object:
    parse = Parse(table, span, sort, builder, tokens())
    try:
        return parse.finish()
    except SyntaxFailure as failure:
        if not table.uses_precedence:
            raise
        # Precedence only chooses among readings, so it must not cost a text its only one.
        again = Parse(table, span, sort, builder, tokens(), use_precedence=False)
        try:
            return again.finish()
        except TooMuchWork:
            raise failure from None


class Parse:
    """One reading of one text. `value` is its tree once `steps` is exhausted."""

    def __init__(
        self,
        table: Table,
        span: Span,
        sort: str,
        builder: Builder,
        tokens: Iterable[Token],
        use_precedence: bool = True,
    ) -> None:
        self.table, self.span, self.builder = table, span, builder
        self.value: object = None
        self._tokens = tokens
        self._use_precedence = use_precedence
        self._states, self._starts = [table.starts[sort]], [span.start]
        self._values: list[object] = [None]
        self._chooser = Chooser(table)
        self._previous: Token | None = None
        self._work = _BASE_WORK
        self._spaced: set[int] = set()  # the starts of the tokens after a gap, if `nospace` asks

    def finish(self) -> object:
        for _ in self._read(yields=False):
            pass
        return self.value

    def steps(self) -> Iterator[Token]:
        """Yields each token once it is shifted, and so after the phrases that end before it."""
        return self._read(yields=True)

    def _read(self, yields: bool) -> Iterator[Token]:
        """Reduce and shift on the plain stack while there is one action, and else on a graph.

        The plain case is written out, as a call for each token would double its time.
        """
        table, states, values, starts = self.table.states, self._states, self._values, self._starts
        builder, has_nospace = self.builder, self.table.grammar.has_nospace
        graph: Graph | None = None
        is_plain, state = self._use_precedence, table[states[-1]]
        for count, token in enumerate(self._tokens):
            kind, value, start, _, is_optional = token
            if not count % _TOKENS_A_STEP or count > MAX_TOKENS:
                self._count(count, token)
            if has_nospace and self._previous and self._previous.end < start:
                self._spaced.add(start)
            action = state.sole[kind] if is_plain and not is_optional else None
            while type(action) is Rule:
                size = len(action.body)
                cut = len(states) - size
                if action.touching and any(
                    starts[cut + i] in self._spaced for i in action.touching
                ):
                    break
                if size == 1:
                    values[cut] = _reduce(action, values, cut, builder)
                    states[cut] = target = table[states[cut - 1]].goto[action.head]
                else:
                    values[cut:] = (_reduce(action, values, cut, builder),)
                    target = table[states[cut - 1]].goto[action.head]
                    states[cut:], starts[cut:] = (target,), (starts[cut] if size else start,)
                action = table[target].sole[kind]
            if type(action) is not int:
                graph = graph or Graph(
                    self.table, (states, values, starts), self._work, self._spaced
                )
                with budget.deep_recursion():
                    graph = self._advance_all(graph, token)
                is_plain, state = self._use_precedence and graph is None, table[states[-1]]
            elif action == ACCEPT:
                self.value = values[-1]
            else:
                state = table[action]
                states.append(action)
                values.append(value)
                starts.append(start)
            self._previous = token
            if yields:
                yield token

    def _count(self, count: int, token: Token) -> None:
        budget.current().spend()
        if count > MAX_TOKENS:
            message = f"the text has more than {MAX_TOKENS:,} tokens"
            raise invalid(self._place(token), message, "split it up")

    def _advance_all(self, graph: Graph, token: Token) -> Graph | None:
        """Read a token on every stack. None once one is left, which becomes the plain stack."""
        if self._use_precedence:
            graph.work_left += _WORK_PER_TOKEN
        last_end = self._previous.end if self._previous else token.start
        try:
            if not graph.read(token, last_end, self._use_precedence):
                raise syntax_failure(
                    self.span.source, graph, token, self._previous, self._use_precedence
                )
        except TooMuchWork:
            if not self._use_precedence:
                raise
            for phrase in graph.ambiguous_phrases():
                self._build(phrase, self.builder.quiet(), {})
            message = "the text up to here has too many partial readings to follow"
            hint = "add brackets, or declare a precedence for its operators"
            raise invalid(self._place(token), message, hint) from None
        self._work = graph.work_left
        if graph.accepted:
            self.value = self._build(graph.accepted[0], self.builder, {})
            return None
        if (stack := graph.only_stack()) is None:
            return graph
        depth, entries = stack
        built = [self._build(tree, self.builder, {}) for _, tree in entries]
        self._states[depth + 1 :] = [state for state, _ in entries]
        self._starts[depth + 1 :] = [tree.start for _, tree in entries]
        self._values[depth + 1 :] = built
        return None

    def _build(self, tree: Tree, builder: Builder, built: dict[Phrase, object]) -> object:
        if isinstance(tree, Token | Done):
            return tree.value
        if tree not in built:
            first, *others = self._chooser.best(tree)
            if others:
                quiet = builder.quiet()
                self._refuse_ambiguity(
                    tree, first, others, quiet, built if quiet is builder else {}
                )
            built[tree] = self._build_reading(first, builder, built)
        return built[tree]

    def _build_reading(
        self, reading: Reading, builder: Builder, built: dict[Phrase, object]
    ) -> object:
        children = [self._build(child, builder, built) for child in reading.children]
        return _reduce(reading.rule, children, 0, builder)

    def _refuse_ambiguity(
        self,
        phrase: Phrase,
        first: Reading,
        others: list[Reading],
        builder: Builder,
        built: dict[Phrase, object],
    ) -> None:
        """Raise Ambiguity unless all the readings build one tree, as different injections can."""
        ours = _closed(self._build_reading(first, builder, built), builder)
        for other in others:
            theirs = _closed(self._build_reading(other, builder, built), builder)
            if not builder.same(ours, theirs):
                place = Span(self.span.source, phrase.start, max(phrase.start, phrase.end))
                one, two = sorted([builder.describe(ours), builder.describe(theirs)])
                names = sorted({r.rule.constructor for r in (first, other) if r.rule.constructor})
                hint = "add brackets, or change the grammar"
                if self.table.is_lenient and not names:
                    hint = "add brackets, or mark lines and blocks with `$;`, `${` and `$}`"
                elif names and self.table.grammar.precedence.associativity(*names) == "nonassoc":
                    hint = f"add brackets: {listing(names, 'and')} is declared `nonassoc`"
                elif names:
                    hint = f"add brackets, or put {listing(names, 'and')} in one `precedence` line"
                    if len(names) == 1:
                        hint += " with `left` or `right`"
                message = f"ambiguous: this reads as {one} and as {two}"
                raise Ambiguity(Diagnostic(place, message, hint))

    def _place(self, token: Token) -> Span:
        return Span(self.span.source, token.start, token.end)


class _Items:
    """A list that is still being read, last item first. Readings may share its beginning."""

    __slots__ = ("before", "last")

    def __init__(self, before: _Items | None, last: object) -> None:
        self.before, self.last = before, last


_NO_ITEMS = _Items(None, None)


def _closed(value: object, builder: Builder) -> object:
    """The builder's list for one that was being read. Any other value stays as it is."""
    if type(value) is not _Items:
        return value
    items, rest = [], value
    while rest.before is not None:
        items.append(rest.last)
        rest = rest.before
    return builder.items(items[::-1])


def _reduce(rule: Rule, stack: list[object], cut: int, builder: Builder) -> object:
    """The value of a rule whose body has the values from `cut` on."""
    production = rule.production
    if production is not None:
        if (slots := rule.slots) is None:
            pairs = zip(production.symbols, stack[cut:], strict=True)
            children = [_closed(v, builder) if s.repeat else v for s, v in pairs if type(s) is Slot]
        else:
            children = []
            for index in slots:
                children.append(stack[cut + index])  # a comprehension is a call
        if production.constructor is None:
            return builder.passed(production, children[0])
        return builder.node(production, children)
    values = stack[cut:]
    if rule.step in (None, "same"):
        return values[0]
    if rule.step in ("empty", "omitted"):
        return _NO_ITEMS
    before = values[0] if len(values) > 1 else _NO_ITEMS
    assert isinstance(before, _Items)
    return _Items(before, Run(values[-1]) if rule.step == "run" else values[-1])
