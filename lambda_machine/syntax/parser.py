"""Tokens to terms. Names are not resolved here, and quotes are not opened."""

from __future__ import annotations

import math
import re

from grammars.support.frozen import frozen
from grammars.support.numerals import read_integer
from grammars.support.scanner import END, NAME, Cursor, just_after
from grammars.support.source import InvalidInput, Span, invalid
from grammars.terms.trees import tuple_constructor
from lambda_machine.core.primitives import PRIMITIVES
from lambda_machine.core.primitives.entry import (
    AND_LEVEL,
    COMPARISON,
    OR_LEVEL,
    Grouping,
    Infix,
    Prefix,
)
from lambda_machine.core.terms import (
    Apply,
    Build,
    Const,
    If,
    Lambda,
    Let,
    Name,
    Operation,
    Term,
    prim,
)
from lambda_machine.core.values import FALSE, TRUE, Float
from lambda_machine.syntax.lexer import DEPTH_CHANGE, Token, Tokens, find, span_of, spelling

MAX_NESTING = 20_000  # the parser, and every later pass over a term, recurses
_QUOTED_WIDTH = 40  # of a token in a message: a string or a quote can be pages long
_FLOAT = re.compile(r"[0-9]+\.[0-9]+(?:[eE][-+]?[0-9]+)?(?![\w'′])")
KEYWORDS = frozenset(
    {"let", "in", "if", "then", "else", "or", "and", "not", "is", "when", "true", "false"}
)
INFIXES = {
    "or": Infix(OR_LEVEL, Grouping.RIGHT),
    "and": Infix(AND_LEVEL, Grouping.RIGHT),
    "is": Infix(COMPARISON.level),
    **{name: p.fixity for name, p in PRIMITIVES.items() if isinstance(p.fixity, Infix)},
}
LEVELS = {name: fixity.level for name, fixity in INFIXES.items()}
COMPARISONS = tuple(name for name, fixity in INFIXES.items() if fixity == COMPARISON)
_PREFIXES = {
    p.fixity.sign: (name, p.fixity.level)
    for name, p in PRIMITIVES.items()
    if isinstance(p.fixity, Prefix)
}
NO_WHERE = "there is no `where`: write `when` and then goals, separated by commas, or use `let`"
_UPDATE = "an update or a substitution is written `s[x := v]`, with no space before the bracket"
_ENTRY = "a map is written `{k: v}`, and updated with `s[k := v]`"
_NOT_A_VALUE = "a judgment is a goal of its own; goals are separated by commas or lines"
_MAPS_TO = ("↦", "⟼", "←", "->", "=", ":=", ":")
_HINTS = {
    "↦": _ENTRY,
    "=": "compare with `==`; a single `=` is a goal, and cannot stand inside an expression",
    ";": "object syntax belongs inside a quote: [[ … ]]",
    ":=": "object syntax belongs inside a quote: [[ … ]]",
    "&": "write `and`",
    "|": "write `or`",
    "!": "write `not`",
    "'": 'a string stands between double quotes: "text"',
}


@frozen(eq=False)
class Quote(Term):
    """`[[ … ]]`, still unread: its grammar is not known here."""

    token: Token


@frozen(eq=False)
class Comprehension(Term):
    """`{member | goals}` or `[member | goals]`, with the goals still unread."""

    member: Term
    goals: Tokens
    is_list: bool = False


class Form(Operation):
    """`name(a, b)` with no space: a constructor, a judgment, or a function applied to a tuple."""

    operator: Name


@frozen(eq=False)
class Record(Operation):
    """`(k: e, env: r)`, `(...)` or `State(k: e)`: a configuration, by some of its parts."""

    operator: tuple[Token, ...]  # the names of the parts
    sort: Name | None = None


class Is(Operation):
    """`term is Sort`"""

    operator: Token  # the sort's name


class Attribute(Operation):
    """`term.attribute`"""

    operator: Token  # the attribute's name


def parse(tokens: Tokens, place: Span) -> Term:
    """One expression. `place` is where to point if there are no tokens."""
    if not tokens:
        raise invalid(place, "an expression is missing here", "write one")
    parser = _Parser(tokens)
    term = parser.expression()
    parser.expect_kind(END, "an operator, or the end of the expression")
    return term


def parse_arguments(tokens: Tokens) -> list[Term]:
    """Expressions side by side, as after the name of a function."""
    if not tokens:
        return []
    parser, terms = _Parser(tokens), []
    while parser.next.kind != END:
        terms.append(parser.postfix())
    return terms


def is_operand(token: Token) -> bool:
    """Whether an operand can start with it."""
    if token.kind in ("sign", "close", "bar", "pattern", END):
        return False
    return token.kind != "name" or token.text not in KEYWORDS or token.is_("true", "false")


def tuple_term(items: list[Term] | tuple[Term, ...], span: Span | None = None) -> Term:
    if len(items) == 1:
        return items[0]
    return Build(tuple_constructor(len(items)), tuple(items), span=span)


class _Parser(Cursor[Token]):
    """Precedence climbing over `LEVELS`. A `start` is the span of a phrase's first token."""

    max_nesting = MAX_NESTING
    too_deep = f"the expression is nested more than {MAX_NESTING:,} deep", "split it up"

    def __init__(self, tokens: Tokens) -> None:
        super().__init__(tokens, Token(END, "", just_after(tokens[-1].span), True, False))

    def unexpected(self, wanted: str, hint: str = "") -> InvalidInput:
        token, after = self.next, self.second
        if token.kind == END:
            return invalid(token.span, "the expression ends too soon", f"add {wanted}")
        hint = (token.kind == "sign" and _HINTS.get(token.text)) or f"expected {wanted}"
        if token.is_("=") and after.is_(">") and not after.spaced:
            token, hint = token._replace(span=token.span.to(after.span)), _NOT_A_VALUE
        elif token.is_("=>"):
            hint = _NOT_A_VALUE
        elif token.is_("=") and (where := find(self.tokens[1 : self.index], "where")) is not None:
            token, hint = self.tokens[where + 1], NO_WHERE
        elif token.is_("in") and find(self.tokens, "let") is None:
            hint = "`p in collection` is a goal of its own; in an expression, write `has c key`"
        elif token.is_("if"):
            hint = "a condition follows `when`; as an argument, `if … then … else …` needs brackets"
        return invalid(token.span, f"unexpected `{token.span.text[:_QUOTED_WIDTH]}`", hint)

    def refuse_maps_to(self, hint: str) -> None:
        """Raise an error at a sign that other notations put between a key and its value."""
        ahead = [self.next, self.second]
        if ahead[0].is_(*_MAPS_TO) or spelling(ahead) == "|->":
            place = span_of(ahead if ahead[0].is_("|") else ahead[:1])
            raise invalid(place, f"unexpected `{place.text}`", hint)

    def expression(self, level: int = 0) -> Term:
        self.enter(self.tokens[self.index - 1].span)
        start, left = self.next.span, self._prefix()
        while self.next.is_(*LEVELS) and LEVELS[self.next.text] >= level:
            left = self._infix(left, start)
        self.leave()
        return left

    def _infix(self, left: Term, start: Span) -> Term:
        name = self.take().text
        if name == "is":
            return Is(self.expect_kind(NAME, "the name of a sort"), (left,), span=self.since(start))
        to_the_right = INFIXES[name].grouping is Grouping.RIGHT
        right = self.expression(LEVELS[name] if to_the_right else LEVELS[name] + 1)
        span = self.since(start)
        if name == "and":
            return If(left, right, Const(FALSE), span=span)
        if name == "or":
            return If(left, Const(TRUE), right, span=span)
        if name in COMPARISONS and self.next.is_(*COMPARISONS):
            # `a < b < c` is `a < b and b < c`, with `b` evaluated once.
            is_simple = isinstance(right, Name | Const)
            middle = right if is_simple else Name(f"middle#{span.start}", span=right.span)
            rest = self._infix(middle, start)
            both = If(prim(name, left, middle, span=span), rest, Const(FALSE), span=rest.span)
            return both if is_simple else Let(middle, right, both, span=rest.span)
        return prim(name, left, right, span=span)

    def _prefix(self) -> Term:
        """An operand: a form that opens with a keyword or sign, or else an application."""
        start = self.next.span
        if self.accept("\\"):
            patterns = [self._atom(is_parameter=True)]
            while not self.accept("."):
                if not self._at_atom():
                    raise self.unexpected("`.` after the parameters")
                patterns.append(self._atom(is_parameter=True))
            body = self.expression()
            for pattern in reversed(patterns):
                body = Lambda(pattern, body, span=self.since(start))
            return body
        if self.accept("let"):
            pattern = self.expression(LEVELS["::"])
            self.expect("=")
            value = self.expression()
            self.expect("in")
            return Let(pattern, value, self.expression(), span=self.since(start))
        if self.accept("if"):
            condition = self.expression()
            self.expect("then")
            then = self.expression()
            self.expect("else")
            return If(condition, then, self.expression(), span=self.since(start))
        sign = self.next.text
        if self.accept(*_PREFIXES):
            name, level = _PREFIXES[sign]
            operand = self.expression(level)
            if name == "negate" and isinstance(operand, Const) and type(operand.value) is int:
                return Const(-operand.value, span=self.since(start))
            if name == "negate" and isinstance(operand, Const) and type(operand.value) is Float:
                return Const(Float(-operand.value.number), span=self.since(start))
            return prim(name, operand, span=self.since(start))
        term = self.postfix()
        while self._at_atom() or self.next.is_("\\"):
            argument = self.postfix() if self._at_atom() else self._prefix()
            term = Apply(term, argument, span=self.since(start))
        return term

    def _at_atom(self) -> bool:
        return is_operand(self.next)

    def postfix(self) -> Term:
        start, term = self.next.span, self._atom()
        while not (token := self.next).spaced:
            if token.kind == "quote":
                term = Apply(term, self._atom(), span=self.since(start))
            elif isinstance(term, Name) and self.accept("("):
                term = self._record(start, term) or Form(
                    term, tuple(self._items(")")), span=self.since(start)
                )
            elif self.accept("["):
                key = Const(0, span=self.next.span) if self._at_dots() else self.expression()
                if self._accept_dots():
                    last = [] if self.next.is_("]") else [self.expression()]
                    self.expect("]")
                    term = prim(
                        "slice" if last else "suffix", term, key, *last, span=self.since(start)
                    )
                    continue
                rest = [self.expression()] if self.accept(":=") else []
                self.refuse_maps_to(_UPDATE)
                self.expect("]")
                name = "update" if rest else "lookup"
                term = prim(name, term, key, *rest, span=self.since(start))
            elif not self._at_dots() and self.accept("."):
                term = Attribute(
                    self.expect_kind(NAME, "an attribute's name"), (term,), span=self.since(start)
                )
            else:
                break
        return term

    def _atom(self, is_parameter: bool = False) -> Term:
        """After a lambda's parameter a point starts the body, so `\\1.5` has no float."""
        if not self._at_atom():
            raise self.unexpected("an expression")
        start, token = self.next.span, self.take()
        if token.kind == "number":
            if not is_parameter and self.next.is_(".") and (literal := self._float(start)):
                return literal
            return Const(read_integer(token.text), span=token.span)
        if token.kind == "string":
            return Const(token.text, span=token.span)
        if token.kind == "quote":
            return Quote(token, span=token.span)
        if token.is_("true", "false"):
            return Const(TRUE if token.text == "true" else FALSE, span=token.span)
        if token.is_("("):
            return self._record(start) or tuple_term(self._items(")"), self.since(start))
        if token.is_("["):
            return self._brackets(start)
        if token.is_("{"):
            return self._braces(start)
        return Name(token.text, span=token.span)

    def _float(self, digits: Span) -> Const | None:
        """The literal that these digits start, which the lexer gives in several tokens."""
        if not (match := _FLOAT.match(digits.source.text, digits.start)):
            return None
        while self.next.kind != END and self.next.span.start < match.end():
            self.take()
        if math.isinf(number := float(match[0])):
            raise invalid(self.since(digits), "this is too large for a float", "at most 1.79e308")
        return Const(Float(number), span=self.since(digits))

    def _record(self, start: Span, sort: Name | None = None) -> Record | None:
        """A configuration after its `(`, if that is what stands there."""
        labels: list[Token] = []
        parts: list[Term] = []
        if self.next.is_("...") and self.second.is_(")"):
            self.take()
        elif self.next.kind != NAME or not self.second.is_(":"):
            return None
        while not self.accept(")"):
            if self.next.kind != NAME or not self.second.is_(":"):
                hint = "write each part as `name: value`, and leave out those that carry over"
                raise invalid(self.next.span, "this part has no name", hint)
            labels.append(self.take())
            self.take()
            parts.append(self.expression())
            if not self.accept(",") and not self.next.is_(")"):
                raise self.unexpected("`,` or `)`")
        return Record(tuple(labels), tuple(parts), sort, span=self.since(start))

    def _at_dots(self) -> bool:
        return self.next.is_(".") and self.second.is_(".") and not self.second.spaced

    def _accept_dots(self) -> bool:
        return self._at_dots() and bool(self.take() and self.take())

    def _brackets(self, start: Span) -> Term:
        """A list, a range or a comprehension, after its `[`."""
        if self.accept("]"):
            return prim("list", span=self.since(start))
        first = self.expression()
        if self.next.is_("..."):
            raise invalid(self.next.span, "unexpected `...`", "a range is written `[a .. b]`")
        if self._accept_dots():
            last = self.expression()
            self.expect("]")
            return prim("range", first, last, span=self.since(start))
        if self._at_goals():
            return Comprehension(first, self._goals(), True, span=self.since(start))
        return prim("list", *self._items("]", first), span=self.since(start))

    def _at_goals(self) -> bool:
        return self.next.is_("|") and spelling([self.next, self.second]) != "|->"

    def _goals(self) -> Tokens:
        """The tokens between a comprehension's `|` and its closing bracket."""
        bar, first, depth = self.take(), self.index, 1
        while depth:
            depth += DEPTH_CHANGE.get(self.take().kind, 0)
        if first == self.index - 1:
            raise invalid(bar.span, "goals are missing after `|`", "as in `n in ns, n > 0`")
        return self.tokens[first : self.index - 1]

    def _items(self, closing: str, first: Term | None = None) -> list[Term]:
        """The expressions up to a closing bracket, of which the `first` may have been read."""
        items = []
        while first or not self.accept(closing):
            items.append(first or self.expression())
            first = None
            if not self.accept(",") and not self.next.is_(closing):
                if closing == "]" and not self.next.is_(":", "="):
                    self.refuse_maps_to(_UPDATE)
                raise self.unexpected(f"`,` or `{closing}`")
        return items

    def _braces(self, start: Span) -> Term:
        """A map, a set or a comprehension, after its `{`."""
        if self.accept("}"):
            return prim("map", span=self.since(start))
        items = [self.expression()]
        if not self.next.is_(":"):
            self.refuse_maps_to(_ENTRY)
        if self._at_goals():
            return Comprehension(items[0], self._goals(), span=self.since(start))
        if not self.accept(":"):
            if not self.accept(",") and not self.next.is_("}"):
                raise self.unexpected("`:`, `,`, `|` or `}`")
            items += self._items("}")
            return prim("set", prim("list", *items, span=self.since(start)), span=self.since(start))
        items.append(self.expression())
        if self._at_goals():
            pair = tuple_term(items, self.since(start))
            pairs = Comprehension(pair, self._goals(), True, span=self.since(start))
            return prim("pairs", pairs, span=pairs.span)
        while self.accept(",") and not self.next.is_("}"):
            items.append(self.expression())
            self.expect(":")
            items.append(self.expression())
        self.expect("}")
        return prim("map", *items, span=self.since(start))
