"""The formalisms by the keywords of their blocks. Each is imported when a file first uses it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from importlib import import_module

from semantics.formalisms.interface import Formalism
from semantics.notation.parse import layout

# Keyword -> module and class. They are elaborated and lowered in this order.
HOMES = {
    "function": ("semantics.formalisms.functions", "Functions"),
    "judgment": ("semantics.formalisms.judgments", "Judgments"),
    "automaton": ("semantics.formalisms.automata", "Automata"),
    "traversal": ("semantics.formalisms.traversals", "Traversals"),
    "attributes": ("semantics.formalisms.attributes", "Attributes"),
}


class _Registry(Mapping[str, type[Formalism]]):
    """The classes of `HOMES` by keyword. A look-up imports the module."""

    def __getitem__(self, keyword: str) -> type[Formalism]:
        module, name = HOMES[keyword]
        formalism: type[Formalism] = getattr(import_module(module), name)
        return formalism

    def __iter__(self) -> Iterator[str]:
        return iter(HOMES)

    def __len__(self) -> int:
        return len(HOMES)


FORMALISMS: Mapping[str, type[Formalism]] = _Registry()


def block_keywords() -> tuple[str, ...]:
    """Every word that starts a block."""
    return layout.all_keywords(HOMES)
