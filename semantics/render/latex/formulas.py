"""The rules and equations of a spec as formulas. They follow its tokens, so no sugar is lost."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise

from grammars.parsing.appearances import Subject
from grammars.support.source import InvalidInput, Span
from grammars.terms.lists import List
from grammars.terms.trees import Node, Sort, Value
from lambda_machine.core import sort_inference
from lambda_machine.core.primitives import RESERVED, UNNAMED, Coverage
from lambda_machine.core.sorts import TableOf
from lambda_machine.core.terms import Const, Name, Term
from lambda_machine.syntax.lexer import (
    Token,
    Tokens,
    find,
    is_bracketed,
    outermost,
    split,
    tokenize,
    words,
)
from semantics.notation.elaborate import library
from semantics.notation.elaborate.goals import instance_of
from semantics.notation.language import CheckedSpec, Form, Part
from semantics.notation.readings import Readings
from semantics.notation.symbols.quotes import Computed, Items, Phrase
from semantics.notation.symbols.symbol_table import SymbolTable
from semantics.render.latex.medium import LATEX
from semantics.render.typeset.style import Formula, Style, is_map
from semantics.render.typeset.values import Setter

_KEYWORDS = ("let", "in", "if", "then", "else", "each", "not", "and", "or", "when", "otherwise")
_OPERATORS = {  # those beside which a quote or a template needs brackets
    **{"+": "+", "-": "-", "*": r"\cdot", "/": r"\mathbin{/}", "%": r"\bmod"},
    **{"++": r"\mathbin{+\!\!+}", "::": r"\mathbin{::}"},
}
_RELATIONS = ("=", "==", "!=", "<", "<=", ">", ">=")
_SIGNS = _OPERATORS | {
    **{"==": "=", "=": "=", "!=": r"\neq", "<=": r"\leq", ">=": r"\geq", "<": "<", ">": ">"},
    **{"is": r"\in", ":=": r"\mapsto", "|": r"\mid", "->": r"\rightarrow", "\\": r"\lambda"},
    **{",": r",\penalty300\relax", ":": r"{:}\semgap", ";": ";", ".": ".", "...": r"\ldots"},
}
# It sets tokens, so on the generic path a primitive is the brackets or the goal that stand for it.
COVERAGE = Coverage(
    {*_SIGNS, *_KEYWORDS},
    generic=(
        *UNNAMED,
        *("negate", "list", "map", "lookup", "update", "substitute", "plug"),
        *("absent", "first", "gather"),
    ),
)
_BRACKETS = {"lookup": Subject.LOOKUP, "update": Subject.UPDATE, "substitute": Subject.SUBSTITUTION}


class Sources:
    """What the elaborator took each goal, quote and pair of square brackets for, by its place."""

    def __init__(self, readings: Readings) -> None:
        self.goals = {_start(span): (span.end, name) for span, name in readings.judgments.items()}
        self.quotes = {_start(span): term for span, (term, _) in readings.quotes.items()}
        self.brackets = {(s.source.name, s.end): found for s, found in readings.brackets.items()}


def _start(span: Span) -> tuple[str, int]:
    return span.source.name, span.start


def _items(tokens: Tokens) -> list[Tokens]:
    """Each token that is outside brackets, and each pair of brackets with what it holds."""
    starts = [index for index in outermost(tokens) if tokens[index].kind != "close"]
    return [tokens[start:end] for start, end in pairwise([*starts, len(tokens)])]


def _is_operand(item: Tokens) -> bool:
    return item[0].kind != "sign" and not item[0].is_("is", *_KEYWORDS)


def _is_local(items: list[Tokens], index: int) -> bool:
    """Whether an item is the keyword before a part of a configuration."""
    first, *rest = [item[0] for item in items[index : index + 3]]
    return first.is_("local") and len(rest) == 2 and rest[1].is_(":") and not rest[1].spaced


class Typesetter:
    """Sets the text of one layer of a spec. In a value, no name is a metavariable."""

    def __init__(
        self, style: Style, sources: Sources, symbol_table: SymbolTable, is_value: bool = False
    ) -> None:
        assert style.language is not None
        self.language: CheckedSpec = style.language
        self.style, self.sources, self.symbol_table = style, sources, symbol_table
        self.is_value, self.setter = is_value, Setter(style)

    def text(self, tokens: Tokens, sort: Sort | None = None) -> str:
        """`sort` is that of their place, which says how a map is shown."""
        return self.formula(tokens, sort).text

    def formula(self, tokens: Tokens, sort: Sort | None = None) -> Formula:
        items, row, index = _items(tokens), list[Formula](), 0
        while index < len(items):
            if goal := self._goal(items, index):
                shown, index = goal
            elif _is_local(items, index):
                shown, index = Formula(LATEX.join([LATEX.keyword("local"), LATEX.gap])), index + 1
            elif _is_operand(items[index]):
                before = items[index - 1][0] if index else None
                shown, index = self._application(items, index, sort)
                after = items[index][0] if index < len(items) else None
                is_operand = any(sign and sign.is_(*_OPERATORS) for sign in (before, after))
                if (is_operand and shown.inside is None) or (
                    shown.has_commas and find(tokens, ",")
                ):
                    shown = Formula(self.style.closed(shown))
                elif any(sign and sign.is_(*_RELATIONS) for sign in (before, after)):
                    shown = self.style.apart(shown, _RELATIONS)
            else:
                shown, index = Formula(self._sign(items, index)), index + 1
            row.append(shown)
        if len(row) == 1:
            return row[0]._replace(inside=row[0].inside or None)
        return Formula(LATEX.join(formula.text for formula in row), is_open=True)

    def side(self, tokens: Tokens) -> str:
        """What stands on one side of an `=`."""
        return self.style.apart(self.formula(tokens), _RELATIONS).text

    def _sign(self, items: list[Tokens], index: int) -> str:
        token, following = items[index][0], items[index + 1 : index + 2]
        if token.is_(*_KEYWORDS):
            gap = [LATEX.gap] if index and not items[index - 1][0].is_(*_KEYWORDS) else []
            return LATEX.join([*gap, LATEX.keyword(token.text), *[LATEX.gap] * len(following)])
        if token.is_(".") and following and following[0][0].is_("."):  # a range
            return f"{LATEX.gap} ."
        if token.is_(".") and following and following[0][0].spaced:  # it ends a lambda's pattern
            return f".{LATEX.gap}"
        if token.is_("-") and not (index and _is_operand(items[index - 1])):
            return "{-}"
        if token.is_(":") and token.spaced:
            return ":"
        return _SIGNS.get(token.text) or LATEX.code(token.text)

    def _goal(self, items: list[Tokens], index: int) -> tuple[Formula, int] | None:
        """The judgment that starts at an item, if one does, and the index after it."""
        end, name = self.sources.goals.get(_start(items[index][0].span), (0, ""))
        stop = next((i + 1 for i, item in enumerate(items) if item[-1].span.end == end), 0)
        if stop <= index or name not in self.language.judgments:
            return None
        tokens = [token for item in items[index:stop] for token in item]
        return Formula(self.judgment(self.language.judgments[name].form, tokens), True), stop

    def judgment(self, form: Form, tokens: Tokens) -> str:
        """A goal or a conclusion that has this form."""
        if tokens[0].is_(form.name) and is_bracketed(tokens[1:]):
            slots = enumerate(split(tokens[2:-1], ","))
            return self.style.judgment(form, [self._part(form, *slot, {}) for slot in slots])
        instance = instance_of(form, words(tokens))
        assert instance is not None, "the elaborator has read it so"
        args: dict[int, str] = {}
        texts: dict[Part, str] = {}
        for parts, segment in instance.segments:
            pieces = [segment] if len(parts) == 1 else words(segment)
            for part, piece in zip(parts, pieces, strict=False):
                texts[part] = self._part(form, part, piece, args)
        if len(args) == len(form.slots):
            return self.style.judgment(form, [args[i] for i in sorted(args)], instance.closure)
        # One expression stands for a tuple of slots, so a template cannot place them.
        return self.style.in_form(form, [texts.get(p, "") for p in form.parts], instance.closure)

    def _part(self, form: Form, part: Part, tokens: Tokens, args: dict[int, str]) -> str:
        """Sets a slot or a tuple of them, and notes in `args` the slots that it finds."""
        if isinstance(part, int):
            args[part] = self.style.in_slot(form, part, self.formula(tokens, form.slots[part].sort))
            return args[part]
        if is_bracketed(tokens) and len(inner := split(tokens[1:-1], ",")) == len(part):
            texts = [self._part(form, *pair, args) for pair in zip(part, inner, strict=True)]
            return self.style.enclosed("(", texts, ")")
        return self.text(tokens)

    def _application(
        self, items: list[Tokens], start: int, sort: Sort | None
    ) -> tuple[Formula, int]:
        """Operands side by side, and the index after them.

        A plain application has an empty `inside`, since it binds tighter than any operator.
        """
        style, head, index = self.style, items[start][0], start
        row: list[Formula] = []
        quotes: list[Token | None] = []
        while index < len(items) and _is_operand(items[index]):
            first, before = items[index][0], index
            shown, index = self._operand(items, index, sort)
            row.append(shown)
            quotes.append(first if first.kind == "quote" and index == before + 1 else None)
        is_name = head.kind == "name" and not self.symbol_table.root_of(head.text)
        if is_name and (template := style.template(Subject.FUNCTION, head.text, len(row) - 1)):
            arity = style.appearances[Subject.FUNCTION, head.text].arity
            args = [self._quote(q) if q else arg for q, arg in zip(quotes, row, strict=True)]
            row[: arity + 1] = [style.applied(template, args[1 : arity + 1])]
        elif quotes[1:] and quotes[1] and not quotes[1].spaced:  # as in `D[[S]] s`
            term = style.enclosed("⟦", [self._quote(quotes[1]).text], "⟧")
            row[:2] = [Formula(LATEX.join([row[0].text, term]))]
        if len(row) == 1:
            return row[0], index
        return Formula(style.spaced(*map(style.closed, row)), is_open=True, inside=""), index

    def _operand(self, items: list[Tokens], index: int, sort: Sort | None) -> tuple[Formula, int]:
        """An operand with the brackets and attributes that touch it, and the index after them."""
        style, first = self.style, items[index][0]
        shown = self._constructed(items[index : index + 2])
        index += 1 if shown is None else 2
        shown = shown or self._primary(items[index - 1], sort)
        is_term = first.kind == "quote"
        while index < len(items) and not (token := items[index][0]).spaced:
            following = items[index + 1][0] if index + 1 < len(items) else None
            if token.is_("["):
                kind, known = self._reading(items[index], is_term)
                is_term = kind is Subject.SUBSTITUTION
                shown, index = self._subscripted(shown, items[index][1:-1], kind, known), index + 1
            elif token.is_(".") and following and not following.spaced and first.kind != "number":
                if following.kind != "name":
                    break
                parts = [style.closed(shown), ".", LATEX.italic(following.text)]
                shown, index = Formula(LATEX.join(parts)), index + 2
            else:
                break
        return shown, index

    def _constructed(self, items: Sequence[Tokens]) -> Formula | None:
        """A constructor with its arguments."""
        name = items[0][0]
        if name.kind != "name" or not items[1:] or items[1][0].spaced or not items[1][0].is_("("):
            return None
        constructor = self.language.signature.constructors.get(name.text)
        parts = split(items[1][1:-1], ",")
        if constructor and len(parts) == constructor.arity and find(parts[0], ":") is None:
            args = [self.formula(*pair) for pair in zip(parts, constructor.slots, strict=True)]
            if template := self.style.template(Subject.CONSTRUCTOR, name.text):
                return self.style.applied(template, args)
        return Formula(LATEX.join([self._name(name), self._primary(items[1], None).text]))

    def _reading(self, brackets: Tokens, is_term: bool) -> tuple[Subject | None, Sort | None]:
        """What square brackets do, and the sort of what they follow, which perhaps `is_term`.

        Where that may be a map, only a run tells a substitution from an update.
        """
        close = brackets[-1].span
        name, sort = self.sources.brackets.get((close.source.name, close.end), ("", None))
        may_be_map = not (is_term or sort) or sort_inference.shapes(sort, TableOf)
        return None if name == "substitute" and may_be_map else _BRACKETS.get(name), sort

    def _subscripted(
        self, subject: Formula, inner: Tokens, kind: Subject | None, sort: Sort | None
    ) -> Formula:
        style = self.style
        cut = find(inner, ":=")
        keys = [inner] if cut is None else [inner[:cut], inner[cut + 1 :]]
        if kind is Subject.SUBSTITUTION:
            return style.applied(style.brackets(kind), [subject, *map(self.formula, keys)])
        if kind is Subject.UPDATE and style.lists_entries(sort):
            template = style.brackets(kind, sort)
            text = style.filled(template, [subject.text, *map(self.text, keys)])
            return Formula(text, template.is_open, has_commas=True)
        if kind and sort and (is_map(sort) or style.template(kind, sort.name)):
            return style.applied(style.brackets(kind, sort), [subject, *map(self.formula, keys)])
        return Formula(LATEX.join([style.closed(subject), "[", self.text(inner), "]"]))

    def _primary(self, item: Tokens, sort: Sort | None) -> Formula:
        token, inner, style = item[0], item[1:-1], self.style
        if token.is_("("):
            is_group = find(inner, ",", ":") is None
            text = self.text(inner, sort if is_group else None)
            return Formula(style.enclosed("(", [text], ")"), inside=text if is_group else None)
        if token.is_("{") and find(inner, "|") is None and (not inner or find(inner, ":")):
            entries = [(entry, find(entry, ":") or 0) for entry in split(inner, ",")]
            texts = [(self._key(e[:cut]), self.text(e[cut + 1 :])) for e, cut in entries]
            return style.table(texts, sort)
        if token.is_("{") and (cut := find(inner, ":", "|")) and inner[cut].is_(":"):
            entry = [self.text(inner[:cut]), _SIGNS[":="], self.text(inner[cut + 1 :])]
            return Formula(style.enclosed("{", [LATEX.join(entry)], "}"))
        if token.kind == "open":
            return Formula(style.enclosed(token.text, [self.text(inner) or r"\,"], item[-1].text))
        if token.kind == "quote":
            shown, template = self._quote(token), style.template(Subject.QUOTE)
            return Formula(style.filled(template, [shown.text])) if template else shown
        if token.kind == "number":
            return Formula(LATEX.number(token.text))
        return Formula(self._name(token) if token.kind == "name" else LATEX.code(token.span.text))

    def _key(self, tokens: Tokens) -> str:
        is_name = len(tokens) == 1 and tokens[0].kind == "string" and tokens[0].text.isidentifier()
        return LATEX.italic(tokens[0].text) if is_name and self.is_value else self.text(tokens)

    def _name(self, token: Token) -> str:
        name, table, style = token.text, self.symbol_table, self.style
        if name == "_":
            return r"\_"
        if table.declares(name):
            return style.function(name)
        if table.root_of(name):
            return style.variable(name)
        if name == "hole":
            return style.hole
        if template := style.template(Subject.CONSTRUCTOR, name):
            if all(isinstance(part, str) for part in template.parts):
                return style.filled(template, ())
        is_named = name in (*RESERVED, "true", "false", *table.merged.judgments)
        if name in library.names() and not is_named:
            is_named = not table.own_names.may_bind(name, token.span)
        return style.constant(name) if is_named or name[0].isupper() else style.variable(name)

    def _quote(self, token: Token) -> Formula:
        """A quote that no longer reads, since a variant took its syntax away, stays as it is."""
        with suppress(InvalidInput, KeyError):
            reader = self.language.signature.quotes(self.symbol_table)
            term = self.sources.quotes.get(_start(token.span))
            value = self._value(term or reader.read(token, is_query=self.is_value))
            return self.setter.leaf(value) if type(value) is str else self.setter.value(value)
        return Formula(LATEX.code(" ".join(token.text.split())), is_open=True)

    def _value(self, term: Term) -> Value:
        """The tree of a quote, with stand-ins for its metavariables and computed parts."""
        if isinstance(term, Const):
            return term.value
        if isinstance(term, Phrase):
            constructor = self.language.signature.constructors[term.operator]
            if constructor.arity != len(term.args):
                raise KeyError(term.operator)
            return Node(constructor, tuple([self._value(arg) for arg in term.args]))
        if isinstance(term, Items):
            return List.of([self._value(arg) for arg in term.args])
        assert isinstance(term, Name | Computed) and term.span is not None
        return self.setter.stand_in(Formula(LATEX.join(self._escaped(term.span))))

    def _escaped(self, span: Span) -> Iterator[str]:
        """A metavariable; or `$(…)`, in corners unless it needs no brackets."""
        if not span.text.startswith("$("):
            is_name = span.text[0].isalpha() or span.text == "_"
            yield self._name(tokenize(span)[0]) if is_name else LATEX.code(span.text)
            return
        inner = self.formula(tokenize(Span(span.source, span.start + 2, span.end - 1)))
        yield from (r"\ulcorner", inner.text, r"\urcorner") if inner.is_open else [inner.text]
