"""The shapes that a language's rules look for, such as redexes, as moulds for new terms."""

from __future__ import annotations

from collections.abc import Container
from functools import partial

from lambda_machine.core.patterns import stays_within
from lambda_machine.core.terms import Build, Const, Name, Term, rewrite, subterms
from semantics.notation.definitions import definitions
from semantics.notation.language import CheckedSpec

# A program gets at run-time syntax, such as a location, through a variable. This starts the name
# of a pattern's variable that stands where such syntax did.
LEAF = "leaf#"


def patterns(language: CheckedSpec, internal: Container[str | None]) -> list[tuple[Build, int]]:
    """The terms that ask for more than one constructor, each with the number of its rule."""
    return [
        (term, number)
        for number, unit in enumerate(definitions(language))
        for term in subterms(*(rewrite(t, partial(_written, internal)) for t in unit.terms))
        if isinstance(term, Build) and is_mould(term) and _asks_more(term)
    ]


def _written(internal: Container[str | None], term: Term) -> Term:
    if not isinstance(term, Build):
        return term
    args = list(term.args)
    for index, arg in enumerate(args):
        if isinstance(arg, Build) and arg.operator.name in internal:
            args[index] = Name(f"{LEAF}{index}", term.operator.slots[index])
    return term.with_children(args)


def _asks_more(term: Build) -> bool:
    return any(
        not isinstance(arg, Name) or arg.sort is not slot or arg.name.startswith(LEAF)
        for arg, slot in zip(term.args, term.operator.slots, strict=True)
    )


def is_mould(term: Term) -> bool:
    """Whether any values of its variables' sorts make it a well-formed value."""
    if isinstance(term, Build):
        places = zip(term.args, term.operator.slots, strict=True)
        return all(is_mould(arg) and stays_within(arg, slot) for arg, slot in places)
    return isinstance(term, Const) or (isinstance(term, Name) and term.sort is not None)
