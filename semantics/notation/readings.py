"""What the elaborator took each piece of text for. It is noted only for an editor or an export.

A checked language cannot say this: constants are folded, variables are renamed, and one mistake
leaves no language at all.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from grammars.parsing.parser import Parser
from grammars.support.source import Span
from lambda_machine.core.sorts import Sort
from lambda_machine.core.terms import Term


@dataclass
class Readings:
    """By their places. A text that is read twice, as when forms are tried, keeps the last."""

    variables: dict[Span, Sort | None] = field(default_factory=dict)
    judgments: dict[Span, str] = field(default_factory=dict)  # of each goal
    # Of each `s[x]` and `s[x := v]`: its primitive, and the sort of `s`.
    brackets: dict[Span, tuple[str, Sort | None]] = field(default_factory=dict)
    quotes: dict[Span, tuple[Term, Parser]] = field(default_factory=dict)


_CURRENT: ContextVar[Readings | None] = ContextVar("readings", default=None)


def current() -> Readings | None:
    return _CURRENT.get()


@contextmanager
def noted() -> Iterator[Readings]:
    token = _CURRENT.set(readings := Readings())
    try:
        yield readings
    finally:
        _CURRENT.reset(token)
