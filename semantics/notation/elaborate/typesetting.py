"""The lines of `typeset` blocks, each checked into the appearance of one thing."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from grammars.parsing.appearances import Appearance, Appearances, Parts, Subject
from grammars.support.source import Span, did_you_mean, invalid
from grammars.terms.trees import Kind, Node
from lambda_machine.core.primitives import RESERVED
from lambda_machine.core.terms import Build, Const, Name, Prim, Term, plain
from lambda_machine.syntax.lexer import (
    NAME,
    Token,
    Tokens,
    in_string,
    plain_name,
    span_of,
    split,
    words,
)
from semantics.notation.diagnostics import Diagnostics
from semantics.notation.elaborate import library
from semantics.notation.elaborate.environment import Environment
from semantics.notation.elaborate.goals import GoalElaborator, instance_of
from semantics.notation.language import Holds
from semantics.notation.parse import declarations as d

_CHOICES = (
    'write a name, a "terminal", a production as a quote, a judgment, a call, '
    "`e[x := v]` or `m[k]`, with a variable for each part"
)
_BRACKETS = {"lookup": Subject.LOOKUP, "update": Subject.UPDATE}
# A word of a template. Greek letters are none, so that `λx` has the part `x`.
_WORD = r"(?<![A-Za-z0-9\\])(?:{})(?![A-Za-z0-9₀-₉'′])"
_ASCII_NAME = r"[A-Za-z][A-Za-z0-9₀-₉]*(?:_[A-Za-z0-9]+)?['′]*"


class _Pattern(NamedTuple):
    """The left side of a line: what it is about, and a variable for each of its parts."""

    subject: Subject
    name: str
    variables: Sequence[str] = ()


def appearances(environment: Environment, diagnostics: Diagnostics) -> Appearances:
    """A later line replaces an earlier one. An inherited line that no longer fits is left out."""
    found: dict[tuple[Subject, str], Appearance] = {}
    for line in environment.merged.of_class(d.TypesetText):
        is_own = environment.symbol_table.layers[line.layer] is environment.symbol_table
        with (diagnostics if is_own else Diagnostics()).caught():
            subject, name, variables = _pattern(environment, line)
            if len({*variables}) < len(variables):
                hint = "write the whole of it, with a different variable for each part, as `e1 e2`"
                raise invalid(span_of(line.pattern), "two parts have the same name", hint)
            for string in filter(None, (line.text, line.latex)):
                if subject is Subject.NAME and not string.text.strip():
                    hint = 'write what it looks like, as in `T as "τ"`'
                    raise invalid(string.span, "a name cannot be set as nothing", hint)
            text = line.text and _parts(environment, line.text, line.text.text, variables)
            latex = line.latex and _parts(environment, line.latex, _latex(line.latex), variables)
            found[subject, name] = Appearance(text, latex, len(variables))
    return found


def _pattern(environment: Environment, line: d.TypesetText) -> _Pattern:
    tokens, reader = line.pattern, GoalElaborator(environment, line.layer)
    first, span = tokens[0], span_of(tokens)
    if len(tokens) == 1 and first.kind == "string":
        return _terminal(environment, first)
    if len(tokens) == 1 and first.kind == "name":
        return _named(reader, first)
    if len(tokens) == 1 and (name := _variable(first)) and reader.symbol_table.root_of(name):
        if reader.symbol_table.sort_of(name) not in reader.symbol_table.grammar.by_sort:
            hint = "for every quote, use the root of a syntax sort; for one form, its production"
            raise invalid(span, f"`{name}` stands for no production", hint)
        return _Pattern(Subject.QUOTE, "", [name])
    is_call = first.text in reader.forms and tokens[1:] and not tokens[1].spaced
    if is_call or any(instance_of(form, words(tokens)) for form in reader.forms.values()):
        match reader.goals(tokens):
            case [Holds() as goal]:
                return _Pattern(Subject.JUDGMENT, goal.operator, _names(goal.args, span))
    elif first.kind == "name" and _is_function(reader, first.text):
        if all(variables := [_variable(token) for token in tokens[1:]]):
            _require_fitting(environment, first.text, tokens[1:])
            return _Pattern(Subject.FUNCTION, first.text, variables)
    else:
        match reader.expression(tokens):
            case Const(Node(args=()) as node):
                return _Pattern(Subject.CONSTRUCTOR, node.con.name)
            case Build() as term if term.operator.kind in (Kind.SYNTAX, Kind.DATA):
                return _Pattern(Subject.CONSTRUCTOR, term.operator.name, _names(term.args, span))
            case Prim() as term if term.operator.name == "substitute":
                return _Pattern(Subject.SUBSTITUTION, "", _names(term.args, span))
            case Prim() as term if term.operator.name in _BRACKETS:
                if sort := reader.symbol_table.sort_of(first.text):
                    return _Pattern(_BRACKETS[term.operator.name], sort, _names(term.args, span))
    raise invalid(span, "this cannot be typeset on its own", _CHOICES)


def _variable(token: Token) -> str:
    """The name that a token is, perhaps in a quote; or the empty string."""
    name = plain_name(token.text.strip())
    return name if token.kind in ("name", "quote") and re.fullmatch(NAME, name) else ""


def _names(terms: Sequence[Term], span: Span) -> list[str]:
    for term in terms:
        if not isinstance(term, Name):
            hint = "a line is about every use of one production, judgment or function"
            raise invalid(term.span or span, "each part here must be a variable", hint)
    return [plain(term.name) for term in terms if isinstance(term, Name)]


def _is_function(reader: GoalElaborator, name: str) -> bool:
    is_provided = name in RESERVED or name in library.names()
    return name in reader.environment.heads or (
        is_provided and not reader.symbol_table.root_of(name)
    )


def _require_fitting(environment: Environment, name: str, args: Tokens) -> None:
    """No call has more arguments than the signature, unless the result may be a function."""
    merged = environment.merged
    if (function := merged.functions.get(name)) and function.signature:
        *inputs, result = split(function.signature, "->")
        may_go_on = result[0].is_("(") or result[0].text in merged.domains
        if args[len(inputs) :] and not may_go_on:
            hint = f"its signature is `{span_of(function.signature).text}`"
            raise invalid(span_of(args[len(inputs) :]), f"`{name}` takes no more arguments", hint)


def _terminal(environment: Environment, string: Token) -> _Pattern:
    terminals = {text for p in environment.signature.grammar.productions for text in p.literals}
    symbols = {p for form in environment.forms.values() for p in form.parts if isinstance(p, str)}
    if string.text in terminals:
        return _Pattern(Subject.TERMINAL, string.text)
    if string.text in symbols:
        return _Pattern(Subject.SYMBOL, string.text)
    hint = did_you_mean(string.text, terminals | symbols, "a name is written without quotes")
    raise invalid(string.span, f"no production or judgment has `{string.text}`", hint)


def _named(reader: GoalElaborator, token: Token) -> _Pattern:
    """The name of a judgment or a production stands for its form, as that was declared."""
    name, table = token.text, reader.symbol_table
    constructors = reader.environment.signature.constructors
    if name in reader.forms:
        return _Pattern(Subject.JUDGMENT, name, [plain(s.name) for s in reader.forms[name].slots])
    if production := table.grammar.by_constructor.get(name):
        return _Pattern(Subject.CONSTRUCTOR, name, [slot.label for slot in production.slots])
    is_known = name in constructors or name in table.sorts or name == "hole"
    if is_known or name in table.merged.roots or _is_function(reader, name):
        return _Pattern(Subject.NAME, name)
    judgments = [each for each in table.merged.judgments.values() if type(each) is d.Judgment]
    if name in (*table.merged.properties, *(r.name for each in judgments for r in each.rules)):
        hint = "rename it, as to `T-App`; in LaTeX, `\\semlabel` gives it its font"
        raise invalid(token.span, "a rule's name is shown as it is spelt", hint)
    if table.root_of(name):
        return _Pattern(Subject.NAME, name)
    known = [*table.merged.roots, *table.sorts, *constructors, *reader.environment.heads]
    is_terminal = any(name in production.literals for production in table.grammar.productions)
    hint = f'a terminal stands in quotes: "{name}"'
    hint = hint if is_terminal else did_you_mean(name, [*known, *reader.forms], _CHOICES)
    raise invalid(token.span, f"the language has no name `{name}`", hint)


def _parts(environment: Environment, string: Token, text: str, variables: Sequence[str]) -> Parts:
    """A template, cut at the variables of its pattern."""
    if not variables:
        return (text,)
    longest_first = sorted(map(re.escape, variables), key=len, reverse=True)
    pieces = re.split(f"({_WORD.format('|'.join(longest_first))})", _plain_variables(text))
    if unused := [name for name in variables if name not in pieces[1::2]]:
        for word in re.findall(_WORD.format(_ASCII_NAME), " ".join(pieces[::2])):
            if environment.symbol_table.root_of(word):
                message = f"`{word}` is no part of the left side"
                raise invalid(string.span, message, f"did you mean `{unused[0]}`?")
    parts = [variables.index(piece) if index % 2 else piece for index, piece in enumerate(pieces)]
    return tuple(part for part in parts if part != "")


def names_in(line: d.TypesetText) -> Iterator[Token]:
    """The words of a line's templates that may be variables, each at its place."""
    for string in filter(None, (line.text, line.latex)):
        is_raw = string is line.latex
        text, start = string.span.text[1:-1] if is_raw else string.text, string.span.start + 1
        for word in re.finditer(_WORD.format(_ASCII_NAME), text):
            raw = string.span._replace(start=start + word.start(), end=start + word.end())
            span = raw if is_raw else in_string(string, *word.span())
            yield string._replace(kind="name", text=plain_name(word[0]), span=span)


def _plain_variables(text: str) -> str:
    return re.sub(_WORD.format(_ASCII_NAME), lambda word: plain_name(word[0]), text)


def _latex(string: Token) -> str:
    """The text between the quotes as it stands, if it can be a part of a formula."""
    text, depth = string.span.text[1:-1], 0
    for match in re.finditer(r"\\.|[{}%#$&]", text):
        depth += {"{": 1, "}": -1}.get(match[0], 0)
        is_inside = (match[0] in "$&" and depth > 0) or (match[0] == "&" and r"\begin" in text)
        if depth < 0 or (match[0] in "%#$&" and not is_inside):
            start = string.span.start + 1 + match.start()
            place = string.span._replace(start=start, end=start + 1)
            hint = f"it is set in math mode; for the sign itself, write `\\{match[0]}`"
            raise invalid(place, f"this `{match[0]}` would break the LaTeX around it", hint)
    if depth:
        raise invalid(string.span, "a `{` in this LaTeX is never closed", "add the `}`")
    return text
