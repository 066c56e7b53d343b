"""Which names of the library a language takes for its own, as its tokens show.

Nothing here is read until a spec has such a name, or arithmetic whose sorts are not known.
"""

from __future__ import annotations

import re
from dataclasses import is_dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from grammars.support.source import Span
from lambda_machine.syntax.lexer import Token, Tokens, find, outermost, span_of
from lambda_machine.syntax.parser import is_operand
from semantics.notation.parse.inheritance import Merged

FLOAT = "Float"
_FRACTION = re.compile(r"\.[0-9]")


class _Line(NamedTuple):
    """A row of tokens, and the rule, equation or other record that holds it."""

    tokens: Tokens
    owner: int  # the record's `id`
    is_body: bool  # it is the value of an equation or a semantics, which binds nothing


def _add_lines(found: list[_Line], data: object, owner: int = 0, is_body: bool = False) -> None:
    if isinstance(data, Token):
        found.append(_Line([data], owner, is_body))
    elif isinstance(data, dict):
        _add_lines(found, list(data.values()), owner)
    elif isinstance(data, list | tuple) and not isinstance(data, Span):
        if data and all([isinstance(item, Token) for item in data]):
            found.append(_Line(data, owner, is_body))
        else:
            for item in data:
                _add_lines(found, item, owner, is_body)
    elif is_dataclass(data):
        for name in data.__dataclass_fields__:
            if (part := getattr(data, name)) and not isinstance(part, int | str):
                _add_lines(found, part, id(data), name == "body")


def _stands_alone(tokens: Tokens, index: int) -> bool:
    """Whether a name is neither applied nor an argument, as a variable is where it is bound."""
    before, after = tokens[index - 1 : index], tokens[index + 1 : index + 2]
    is_argument = any(t.kind == "close" or (t.kind != "open" and is_operand(t)) for t in before)
    return not is_argument and not any(is_operand(t) or t.is_("\\") for t in after)


class OwnNames:
    """What the declarations of one layer do with `Float` and the library's names."""

    def __init__(self, merged: Merged) -> None:
        self._merged = merged
        self._alone: dict[str, list[Span]] = {}  # by name, the lines in which it is a variable

    @cached_property
    def _all_lines(self) -> list[_Line]:
        found: list[_Line] = []
        _add_lines(found, self._merged)
        return found

    @cached_property
    def plugged(self) -> set[str]:
        """The names that stand before square brackets with no `:=` in them, as `F` in `F[e]`."""
        found = set()
        for tokens in (line.tokens for line in self._all_lines):
            for index, (name, bracket) in enumerate(pairwise(tokens), 1):
                if name.kind == "name" and bracket.is_("[") and not bracket.spaced:
                    _, close, *_ = outermost(tokens[index:])
                    if find(tokens[index + 1 : index + close], ":=") is None:
                        found.add(name.text)
        return found

    def may_bind(self, name: str, place: Span) -> bool:
        """Whether the rule or equation around a use of a name can give it a value as a variable."""
        if name not in self._alone:
            owners = {
                line.owner
                for line in self._all_lines
                for index, token in enumerate(line.tokens)
                if token.text == name and token.kind == "name" and not line.is_body
                if _stands_alone(line.tokens, index)
            }
            self._alone[name] = [span_of(n.tokens) for n in self._all_lines if n.owner in owners]
        return any(
            source is place.source and start <= place.start < end
            for source, start, end in self._alone[name]
        )

    @cached_property
    def _makes_floats(self) -> bool:
        """Whether it has a literal such as `1.5`, or the library's `float`."""
        merged = self._merged
        kinds = (merged.functions, merged.applicables, merged.judgments, merged.meanings)
        is_ours = not any("float" in names for names in (*kinds, merged.roots))
        return any(
            _FRACTION.match(token.span.source.text, token.span.end)
            if token.kind == "number"
            else is_ours and token.is_("float")
            for line in self._all_lines
            for token in line.tokens
            if token.kind == "number" or token.text == "float"
        )

    @cached_property
    def has_float_sort(self) -> bool:
        """Whether `Float` is the built-in sort.

        Alone as an alternative it declares a constructor, unless the spec shows that it has floats.
        """
        merged = self._merged
        productions = [text for sort in merged.syntax.values() for text in sort.productions]
        names = (merged.domains, merged.syntax, merged.functions, merged.judgments, merged.meanings)
        if any(FLOAT in each for each in names) or any(
            text.constructor and text.constructor.is_(FLOAT) for text in productions
        ):
            return False
        alternatives = [a.tokens for domain in merged.domains.values() for a in domain.alternatives]
        starting = [tokens for tokens in alternatives if tokens and tokens[0].is_(FLOAT)]
        if any(len(tokens) > 1 and tokens[1].is_("(") for tokens in starting):
            return False
        if all(len(tokens) > 1 for tokens in starting):
            return True
        signatures = [text.signature for text in merged.functions.values()]
        as_sorts = [*merged.roots.values(), *(t for tokens in signatures for t in tokens)]
        as_sorts += [token for tokens in alternatives if len(tokens) > 1 for token in tokens]
        return any(token.is_(FLOAT) for token in as_sorts) or self._makes_floats

    @cached_property
    def has_floats(self) -> bool:
        """Whether it names the sort or makes a float. If not, its arithmetic is on integers."""
        return self._makes_floats or (
            self.has_float_sort
            and any(t.text == FLOAT and t.is_(FLOAT) for n in self._all_lines for t in n.tokens)
        )
