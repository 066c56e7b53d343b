"""Adaptive automata (Neto, 1994): a first machine, and the functions that edit it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from grammars.automata.transition_table import Machine
from grammars.automata.transitions import Call, Family, Symbol
from grammars.support.source import Span


class Pattern(NamedTuple):
    """The transitions of an elementary action. One that may bind variables has a single member."""

    family: Family
    variables: frozenset[Symbol]


@dataclass(frozen=True)
class Function:
    """An adaptive function. From `initial` on, the fields are in the order in which they act."""

    parameters: tuple[Symbol, ...]
    initial: tuple[Call, ...]
    generators: tuple[Symbol, ...]
    inspections: tuple[Pattern, ...]
    eliminations: tuple[Pattern, ...]
    insertions: tuple[Pattern, ...]
    final: tuple[Call, ...]

    @cached_property
    def searches_backward(self) -> bool:
        """Whether it may look for transitions without knowing the state that they leave."""
        patterns = self.inspections + self.eliminations
        return any(family.shape.source in variables for family, variables in patterns)


@dataclass(frozen=True, eq=False)
class Automaton:
    """An adaptive automaton. With no functions, it is a structured pushdown automaton."""

    name: str
    start: Symbol
    finals: frozenset[Symbol]
    machine: Machine
    functions: Mapping[Symbol, Function] = field(default_factory=dict)
    submachines: Mapping[str, tuple[Symbol, ...]] = field(default_factory=dict)  # entry first
    sets: Mapping[str, frozenset[Symbol]] = field(default_factory=dict)  # to abbreviate output
    tokens: frozenset[Symbol] = frozenset()  # over which `not in` ranges
    span: Span | None = None  # of the name
