"""The text of an `automaton` block to its syntax tree. Each statement fails on its own."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from grammars.automata import ast
from grammars.automata.ast import Abbreviation, Application, Range, Situation, Word
from grammars.automata.lexer import TEXT, statements
from grammars.automata.transitions import quote
from grammars.support.scanner import END, NAME, STRAY, Cursor, Token, just_after
from grammars.support.source import (
    Diagnostic,
    InvalidInput,
    Span,
    did_you_mean,
    invalid,
    stray_character,
)

T = TypeVar("T")

MAX_ERRORS = 50  # a block with more is hardly an automaton, and nobody reads so many errors
_MAX_NESTING = 40  # the passes over abbreviations and sets recurse
_LINE_END = "the end of the line"
_DECLARATIONS = ("states", "tokens", "start", "final")
_HEADER = "the block starts `automaton name`"
_STATEMENTS = (
    "a line holds a production, a function, "
    "or `states`, `tokens`, `set`, `start`, `final` or `submachine`"
)
_PRODUCTION = 'write `(p, "a") -> q`, or in full `(_ top, p, "a" _) -> (_ top, q, "b" _)`'
_FUNCTION = 'write `F(x) = { y, new* : ?[(x, "a") -> y] +[(y, "b") -> new] }`'
_SET = 'a set is a name, `{"a", "b"}` or `"a".."z"`, joined by `+` and `-`'


def parse_block(block: Span) -> ast.Block:
    """The block's tree, or InvalidInput with the first mistake of each faulty statement."""
    lines = statements(block)
    header = next(lines, None)
    if header is None:
        raise invalid(block, "syntax error: expected `automaton`", _HEADER)
    name = _Parser(header.tokens).header()
    parsed: list[ast.Statement] = []
    errors: list[Diagnostic] = []
    submachine, margin = None, 0
    for indent, tokens in lines:
        if indent <= margin:
            submachine = None
        try:
            statement = _Parser(tokens).statement(submachine)
        except InvalidInput as error:
            errors += error.diagnostics
            if len(errors) >= MAX_ERRORS:
                break
            continue
        if isinstance(statement, ast.Submachine):
            submachine, margin = statement.name.text, indent
        parsed.append(statement)
    if errors:
        raise InvalidInput(*errors)
    return ast.Block(name, tuple(parsed))


class _Parser(Cursor[Token]):
    """Recursive descent over the tokens of one statement."""

    max_nesting = _MAX_NESTING
    too_deep = f"brackets nest more than {_MAX_NESTING} deep", ""

    def __init__(self, tokens: list[Token]) -> None:
        super().__init__(tokens, Token(END, "", just_after(tokens[-1].span)))

    def header(self) -> Word:
        if self.next.text != "automaton":
            raise self.unexpected("`automaton`", _HEADER)
        self.take()
        name = self.name("the automaton's name", _HEADER)
        self.expect_kind(END, _LINE_END, _HEADER)
        return name

    def statement(self, submachine: str | None) -> ast.Statement:
        """A whole statement, whose first two tokens tell its form."""
        statement: ast.Statement
        first = self.next
        if first.kind in ("(", "{"):
            statement, hint = self.quantified(self.production), _PRODUCTION
        elif first.kind == NAME and self.second.kind == "(":
            statement, hint = self.definition(), _FUNCTION
        elif first.text in _DECLARATIONS:
            keyword, items = self.name("a keyword"), self.commas(self.item)
            statement = ast.Declaration(keyword, items, self.quantifiers(), submachine)
            hint = "separate the names with commas"
        elif first.text == "set":
            self.take()
            name = self.name("the set's name", 'write `set DIGIT = "0".."9"`')
            self.expect("=", 'write `set DIGIT = "0".."9"`')
            statement, hint = ast.SetDefinition(name, self.set_expression()), _SET
        elif first.text == "submachine":
            self.take()
            hint = "write `submachine Name`, and indent its `states` and productions below"
            statement = ast.Submachine(self.name("the submachine's name", hint))
        else:
            keywords = (*_DECLARATIONS, "set", "submachine")
            raise self.unexpected("a statement", did_you_mean(first.text, keywords, _STATEMENTS))
        if self.next.span.line > first.span.line:
            hint = "a line that is indented deeper continues the one above"
        self.expect_kind(END, _LINE_END, hint)
        return statement

    def production(self) -> ast.Production:
        left = self.situation(short=True)
        before: tuple[Application, ...] = ()
        if self.accept(":") and self.next.kind != "->":
            before = self.applications()
            self.accept(",")
        self.expect("->", _PRODUCTION)
        if self.next.kind == "(":
            right = self.situation(short=False)
        else:
            right = Situation(None, self.word("a state", _PRODUCTION), None)
        after = self.applications() if self.accept(",") else ()
        return ast.Production(left, before, right, after)

    def situation(self, short: bool) -> Situation:
        self.expect("(", _PRODUCTION)
        top = None
        if self.accept("γ", "_"):
            top = self.optional_word()
            self.expect(",", _PRODUCTION)
            state = self.word("a state", _PRODUCTION)
            self.expect(",", _PRODUCTION)
            symbol = self.optional_word()
            if not self.accept("α", "_"):
                raise self.unexpected("`α` or `_`, the rest of the input", _PRODUCTION)
        elif short:
            state = self.word("a state", _PRODUCTION)
            self.expect(",", "a move that reads nothing is `(p, empty) -> q`")
            symbol = None if self.accept("empty") else self.word("a symbol or `empty`", _PRODUCTION)
        else:
            raise self.unexpected("`γ` or `_`, the rest of the stack", _PRODUCTION)
        self.expect(")", _PRODUCTION)
        return Situation(top, state, symbol)

    def applications(self) -> tuple[Application, ...]:
        if self.accept("{"):
            return self.until("}", self.application)
        return (self.application(),)

    def application(self) -> Application:
        hint = "an action is a call, `F(x)`, or a list of calls, `{F(x), G()}`"
        function = self.name("a function", hint)
        self.expect("(", hint)
        arguments = self.until(")", lambda: self.word("an argument"))
        return Application(function, arguments, self.since(function.span))

    def definition(self) -> ast.Definition:
        """An adaptive function: `F(parameters) = { names : calls, elementary actions, calls }`."""
        name = self.name("a function")
        self.take()
        parameters = self.until(")", lambda: self.name("a parameter", _FUNCTION))
        self.expect("=", _FUNCTION)
        self.expect("{", _FUNCTION)
        names: tuple[tuple[Word, bool], ...] = ()
        if self.next.kind == ":" or (self.next.kind == NAME and self.second.kind != "("):
            names = self.until(":", lambda: (self.name("a name", _FUNCTION), self.accept("*")))
        initial, actions = self.calls(), []
        while self.next.kind in ("?", "-", "+", "{"):
            actions.append(self.quantified(self.elementary))
        final = self.calls()
        if final and self.next.kind in ("?", "-", "+", "{"):
            message = "a call cannot stand between elementary actions"
            raise invalid(final[0].span, message, "move it before all of them, or after")
        if not self.accept("}"):
            raise self.unexpected("`?`, `-`, `+`, a call or `}`", _FUNCTION)
        if not actions:  # with nothing between them, the calls may as well see the generators
            initial, final = (), initial
        variables = tuple(word for word, starred in names if not starred)
        generators = tuple(word for word, starred in names if starred)
        return ast.Definition(
            name, parameters, variables, generators, initial, tuple(actions), final
        )

    def calls(self) -> tuple[Application, ...]:
        calls = []
        while self.next.kind == NAME:
            calls.append(self.application())
        return tuple(calls)

    def elementary(self) -> ast.Elementary:
        sign = self.next.kind
        if not self.accept("?", "-", "+"):
            raise self.unexpected("`?`, `-` or `+`", _FUNCTION)
        self.expect("[", _FUNCTION)
        pattern = self.production()
        self.expect("]", "a pattern is one production; `for` goes after its `]`")
        return ast.Elementary(sign, pattern)

    def quantified(self, item: Callable[[], T]) -> T | Abbreviation[T]:
        inner = self.braced(item)
        quantifiers = self.quantifiers()
        return Abbreviation((inner,), quantifiers) if quantifiers else inner

    def braced(self, item: Callable[[], T]) -> T | Abbreviation[T]:
        if self.next.kind != "{":
            return item()
        self.enter(self.take().span)
        items = [self.braced(item)]
        while self.next.kind not in ("for", "}", END):
            items.append(self.braced(item))
        quantifiers = self.quantifiers()
        self.expect("}", "write `{ … for s in SET }`, with the `for` last")
        self.leave()
        return Abbreviation(tuple(items), quantifiers)

    def quantifiers(self) -> tuple[ast.Quantifier, ...]:
        quantifiers = []
        hint = "write `for s in SET` or `for s not in SET`"
        while self.next.kind == "for":
            start = self.take().span
            variable = self.name("a variable", hint)
            negated = self.next.kind in ("∉", "not")
            if not self.accept("∉"):
                self.accept("not")
                self.expect("in", hint)
            over = self.set_expression()
            quantifiers.append(ast.Quantifier(variable, negated, over, self.since(start)))
        return tuple(quantifiers)

    def set_expression(self) -> ast.SetExpression:
        operands = [("+", self.set_operand())]
        # A sign before `[` starts the next elementary action.
        while self.next.kind in ("+", "-") and self.second.kind != "[":
            operands.append((self.take().kind, self.set_operand()))
        return ast.Combination(tuple(operands))

    def set_operand(self) -> ast.SetExpression:
        if self.next.kind == "(":
            self.enter(self.take().span)
            inner = self.set_expression()
            self.expect(")", _SET)
            self.leave()
            return inner
        if self.accept("{"):
            return ast.Enumeration(self.until("}", self.item))
        if self.next.kind == TEXT or self.second.kind == "..":
            return ast.Enumeration((self.item(),))
        return self.name("a set", _SET)

    def item(self) -> Word | Range:
        first = self.word("a name or a character")
        return Range(first, self.word("the end of the range")) if self.accept("..") else first

    def optional_word(self) -> Word | None:
        if self.next.kind in (NAME, TEXT):
            return self.word("a symbol")
        self.accept("empty")
        return None

    def word(self, wanted: str, hint: str = "") -> Word:
        if self.next.kind == TEXT:
            return self.character()
        name = self.name(wanted, hint)
        if not self.accept("["):
            return name
        index = self.character() if self.next.kind == TEXT else self.name("an index")
        self.expect("]", "an index is one name or character")
        return replace(name, index=index, span=self.since(name.span))

    def character(self) -> Word:
        token = self.take()
        try:
            text = json.loads(token.text, strict=False)
        except ValueError:
            hint = r"the escapes are JSON's, such as `\n`, `\t`, `\"`, `\\` and `\u00e9`"
            raise invalid(token.span, "unknown escape in this character", hint) from None
        if len(text) != 1:
            hint = "a production reads one at a time" if text else "to read nothing, write `empty`"
            raise invalid(token.span, f"expected one character, found {len(text)}", hint)
        return Word(quote(text), token.span)

    def name(self, wanted: str, hint: str = "") -> Word:
        token = self.expect_kind(NAME, wanted, hint)
        return Word(token.text, token.span)

    def commas(self, item: Callable[[], T]) -> tuple[T, ...]:
        items = [item()]
        while self.accept(","):
            items.append(item())
        return tuple(items)

    def until(self, closer: str, item: Callable[[], T]) -> tuple[T, ...]:
        items = () if self.next.kind == closer else self.commas(item)
        if not self.accept(closer):
            raise self.unexpected(f"`,` or `{closer}`")
        return items

    def unexpected(self, wanted: str, hint: str = "") -> InvalidInput:
        token = self.next
        if token.text == '"':
            hint = r'close it with `"`; the quote itself is `"\""`, and a backslash is `"\\"`'
            return invalid(token.span, "this quote is never closed", hint)
        if token.kind == STRAY:
            return stray_character(token.span, "a character of the input goes in double quotes")
        found = _LINE_END if token.kind == END else f"`{token.text}`"
        return invalid(token.span, f"syntax error: expected {wanted}, found {found}", hint)
