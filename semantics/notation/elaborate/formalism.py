"""What the notation needs of a formalism. It is handed the formalisms, and imports none."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import Self

from semantics.notation.diagnostics import Diagnostics
from semantics.notation.elaborate.environment import Environment
from semantics.notation.language import Elaborated, Meaning
from semantics.notation.parse import declarations as d
from semantics.notation.parse.inheritance import Layer, Merged
from semantics.notation.parse.layout import Block


class Notation(Elaborated):
    """The way from a formalism's blocks to its share of a language, in the order of the hooks."""

    @classmethod
    @abstractmethod
    def read(cls, block: Block, diagnostics: Diagnostics) -> Sequence[d.Declaration]:
        """What one block declares. No name of the language is known yet.

        If it raises, the first line is read again alone, so that other blocks can use its name.
        """

    @classmethod
    def restate(cls, layer: Layer, new: d.Declaration) -> None:
        """Lay a declaration over those of the files and variants that it extends.

        By default an `Applicable` replaces the block of its name, and any other is added.
        """
        layer.add(new)

    @classmethod
    def declare(cls, environment: Environment, diagnostics: Diagnostics) -> None:
        """Enter the names that other blocks may use. An `Applicable` is entered without this."""

    @classmethod
    def recognizes(cls, merged: Merged, text: d.MeaningText) -> bool:
        """Whether a semantics or a view is one of its blocks, which reads a program as raw text."""
        return False

    @classmethod
    @abstractmethod
    def elaborate(cls, environment: Environment, diagnostics: Diagnostics) -> Self:
        """Check all its declarations, now that every name is known."""

    def recognizer(self, environment: Environment, text: d.MeaningText) -> Meaning:
        """The meaning of a semantics or a view that it `recognizes`."""
        raise NotImplementedError
