"""The notation in math mode. It follows the author's tokens, so that no sugar is lost.

Pieces are joined by spaces, at which the lines of the LaTeX source may be broken.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from grammars.support.source import Span
from lambda_machine.core.primitives import RESERVED, UNNAMED, Coverage
from lambda_machine.syntax.lexer import (
    NAME,
    Token,
    Tokens,
    computed_end,
    plain_name,
    quote_content,
    spelling,
    tokenize,
    words,
)
from semantics.notation.elaborate import library
from semantics.notation.symbols.symbol_table import SymbolTable
from semantics.render.latex.characters import MATH, escape

_LONGEST_BOX = 24  # characters; a longer word may be broken
_GAP = r"\semgap"
_MAY_BREAK = r"\penalty700"  # after a sign, at the cost that TeX gives a break after an operator
_KEYWORDS = (
    "let",
    "in",
    "if",
    "then",
    "else",
    "each",
    "is",
    "not",
    "and",
    "or",
    "when",
    "otherwise",
)
_ARROWS = {
    **{"|-": r"\vdash", "|=": r"\vDash", "-|": r"\dashv", "|>": r"\triangleright"},
    **{"->": r"\rightarrow", "-->": r"\longrightarrow", "->>": r"\twoheadrightarrow"},
    **{"=>": r"\Rightarrow", "==>": r"\Longrightarrow", "~>": r"\rightsquigarrow"},
    **{"<-": r"\leftarrow", "|->": r"\mapsto", "<:": "{<}{:}", ":": ":", "~": r"\sim"},
    **{"<=": r"\leq", ">=": r"\geq", "<": "<", ">": ">", "=": "="},
}
_SIGNS = {sign: rf"\mathrel{{{shown}}}" for sign, shown in _ARROWS.items()} | {
    **{"==": r"\equiv", "!=": r"\neq", ":=": r"\mapsto", "|": r"\mid", "::": r"\mathbin{::}"},
    **{"+": "+", "-": "-", "*": r"\cdot", "/": r"\mathbin{/}", "%": r"\bmod"},
    **{"++": r"\mathbin{+\!\!+}", "\\": r"\lambda", ",": r",\allowbreak", ";": ";", ".": "."},
    **{"(": "(", ")": ")", "[": "[", "]": "]", "{": r"\{", "}": r"\}", "...": r"\ldots"},
}
# It sets tokens, so on the generic path a primitive is the brackets or the goal that stand for it.
COVERAGE = Coverage(
    {*_SIGNS, *_KEYWORDS},
    generic=(
        *UNNAMED,
        "negate",
        "list",
        "map",
        "lookup",
        "update",
        "substitute",
        "plug",
        "absent",
        "first",
        "gather",
    ),
)
_QUOTED = re.compile(rf"(?P<space>\s+)|(?P<computed>\$\()|(?P<name>{NAME})|\d+|.")


def _boxes(font: str, text: str) -> str:
    parts = [text[start : start + _LONGEST_BOX] for start in range(0, len(text), _LONGEST_BOX)]
    return r" \allowbreak ".join(f"\\{font}{{{escape(part)}}}" for part in parts)


def code(text: str) -> str:
    return _boxes("semcode", text)


def constant(text: str) -> str:
    return _boxes("semname", text)


def variable(name: str) -> str:
    """`e1'` and `e_body` have subscripts."""
    parts = re.fullmatch(r"(.+?)(\d*)(?:_(\w+))?('*)", name)
    assert parts is not None
    root, digits, word, primes = parts.groups()
    is_letter = len(root) == 1 and root.isascii() and root.isalpha()
    shown = root if is_letter else MATH.get(root) or _boxes("semvariable", root)
    index = ",".join(filter(None, [digits, word]))
    below = rf"_{{\textrm{{{escape(index)}}}}}" if index else ""
    return f"{{{shown}}}{primes}{below}" if len(root) <= _LONGEST_BOX else shown + primes + below


def symbol(text: str) -> str:
    """A symbol of a judgment. In `=>A` the letter is a subscript, and in `->*` the star is not."""
    parts = re.fullmatch(r"(\W+?)_?([^\W_]\w*)?([*!]?)", text)
    if parts is None or not (arrow := _ARROWS.get(parts[1]) or MATH.get(parts[1])):
        shown = constant(text) if text.isidentifier() else code(text)
    else:
        below = rf"_{{\textrm{{{escape(parts[2])}}}}}" if parts[2] else ""
        shown = f"{{{arrow}}}{below}" + (f"^{{{parts[3]}}}" if parts[3] else "")
    return rf"\mathrel{{{shown}}}"


@dataclass(frozen=True)
class Typesetter:
    """Sets the tokens of the notation as a formula.

    With no `symbol_table`, or in a value, the names in a quote are the object language's own.
    """

    symbol_table: SymbolTable | None = None
    symbols: Collection[str] = ()
    is_value: bool = False

    def formula(self, tokens: Tokens) -> str:
        pieces: list[str] = []
        ends_operand = False
        for word in words(tokens):
            text = spelling(word)
            if text in self.symbols or (text[-1] in "*!" and text[:-1] in self.symbols):
                pieces.append(";" if text == ";" else symbol(text))
                ends_operand = False
                continue
            if text == "..":
                pieces.append(r"\mathbin{..}")
                ends_operand = False
                continue
            if ends_operand and _starts_operand(word[0]):
                pieces.append(_GAP)
            pieces += self._word(word)
            ends_operand = _ends_operand(word[-1])
        return " ".join(pieces)

    def _word(self, word: Tokens) -> Iterator[str]:
        depth = start = 0
        for index, token in enumerate(word):
            depth -= token.kind == "close"
            if depth == 0 and token.kind == "close":
                yield self.formula(word[start:index])
            if depth == 0:
                yield self._token(token, is_attribute=index > 0 and word[index - 1].is_("."))
                start = index + 1
            depth += token.kind == "open"
        if word[-1].is_("."):  # it ends the pattern of a lambda
            yield _GAP

    def _token(self, token: Token, is_attribute: bool) -> str:
        text = token.text
        match token.kind:
            case "quote":
                return rf"\semopen {self.quoted(quote_content(token))} \semclose"
            case "string" | "pattern":
                return code(token.span.text)
            case "number":
                return r" \allowbreak ".join(re.findall(rf".{{1,{_LONGEST_BOX}}}", text))
            case "name":
                return _boxes("semvariable", text) if is_attribute else self._name(text, token.span)
        return _SIGNS.get(text) or code(text)

    def _name(self, name: str, place: Span) -> str:
        symbol_table = self.symbol_table
        if name in _KEYWORDS:
            return rf"\semkeyword{{{name}}}"
        if name == "_":
            return r"\_"
        if symbol_table is None:
            return variable(name) if name.startswith("_") else constant(name)
        if symbol_table.declares(name):
            is_letter = len(name) == 1 and "A" <= name <= "Z"
            return rf"\mathcal{{{name}}}" if is_letter else constant(name)
        if symbol_table.root_of(name):
            return variable(name)
        if name == "hole":
            return r"[\,]"
        is_named = name in (*RESERVED, "true", "false", *symbol_table.merged.judgments)
        if name in library.names() and not is_named:
            is_named = not symbol_table.own_names.may_bind(name, place)
        return constant(name) if is_named or name[0].isupper() else variable(name)

    def quoted(self, span: Span) -> str:
        """Object syntax, spaced as it was written."""
        pieces: list[str] = []
        text, position = span.source.text, span.start
        while match := _QUOTED.match(text, position, span.end):
            position = match.end()
            if match["space"]:
                if pieces and position < span.end:
                    pieces.append(_GAP)
            elif match["computed"] and self.symbol_table is not None:
                position = computed_end(span._replace(start=match.start()))
                inner = tokenize(Span(span.source, match.end(), position - 1))
                pieces.append(rf"\ulcorner {self.formula(inner)} \urcorner")
            elif match["name"] and self._is_metavariable(name := plain_name(match[0])):
                pieces.append(variable(name))
            else:
                pieces.append(code(match[0]) if match["name"] else code(match[0]) + _MAY_BREAK)
        return " ".join(pieces)

    def _is_metavariable(self, name: str) -> bool:
        if self.is_value or self.symbol_table is None or not self.symbol_table.root_of(name):
            return False
        return not any(name in p.symbols for p in self.symbol_table.grammar.productions)


def _starts_operand(token: Token) -> bool:
    return token.kind != "sign" or token.is_("\\")


def _ends_operand(token: Token) -> bool:
    return token.kind != "sign"
