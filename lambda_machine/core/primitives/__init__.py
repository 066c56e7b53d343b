"""The primitive operations, run forwards. Each is one entry, beside its code.

A new one that is `Named` needs that entry, and a paragraph under its `word` in the Prolog library.
Every other back end applies it as it stands.
"""

from lambda_machine.core.primitives import containers, floats, library, scalars, syntactic
from lambda_machine.core.primitives.entry import Coverage, Named, NameUse, Primitive, Pure
from lambda_machine.core.primitives.library import UNNAMED
from lambda_machine.core.primitives.operands import known, spine, truth, undecided_pairs
from lambda_machine.core.primitives.syntactic import (
    FreeNames,
    Fresh,
    Plug,
    SortTest,
    Substitution,
    free_in,
    fresh_among,
    is_of,
    plugging,
    substitution,
)

__all__ = [
    "BUILT_IN",
    "PRIMITIVES",
    "RESERVED",
    "UNNAMED",
    "Coverage",
    "FreeNames",
    "Fresh",
    "NameUse",
    "Named",
    "Plug",
    "Primitive",
    "Pure",
    "SortTest",
    "Substitution",
    "free_in",
    "fresh_among",
    "is_of",
    "known",
    "plugging",
    "spine",
    "substitution",
    "truth",
    "undecided_pairs",
]

PRIMITIVES: dict[str, Primitive] = {
    entry.name: entry
    for entry in (
        *scalars.ENTRIES,
        *floats.ENTRIES,
        *containers.ENTRIES,
        *library.ENTRIES,
        *syntactic.ENTRIES,
    )
}

# The names of format 1. Only a declaration, a pattern or a slot takes one of these for a spec.
RESERVED = ("fix", "error", "has", "len", "str", "int", "set", "keys", "free", "fresh")
# The names that are written as functions, with their arities. `fix` is a term of its own.
BUILT_IN = {"fix": 1} | {
    name: len(entry.parameters) for name, entry in PRIMITIVES.items() if entry.fixity == Named()
}
