"""The shapes that a language's rules look for, such as redexes, as moulds for new terms."""

from __future__ import annotations

from collections.abc import Container
from functools import partial

from grammars.terms.trees import Constructor, Kind
from lambda_machine.core.patterns import stays_within
from lambda_machine.core.terms import Build, Const, Name, Term, is_prim, rewrite, subterms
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


def recursions(language: CheckedSpec) -> set[Constructor]:
    """The constructs that a rule substitutes into themselves, such as `fix`, and their sugar.

    They have any type that is asked for, so derivations favour them, and then the run never ends.
    """
    found: set[Constructor] = set()
    units = definitions(language)
    for unit in units:
        copied = [t.children[-1] for t in subterms(*unit.results) if is_prim(t, "substitute")]
        found |= _heads(*copied) & _heads(*subterms(*unit.given))
    sugar = [unit.given for unit in units if found & _heads(*subterms(*unit.results))]
    redexes = [_heads(*subterms(*given)) for given in sugar]
    return found.union(*(redex for redex in redexes if len(redex) == 1))


def _heads(*terms: Term) -> set[Constructor]:
    return {t.operator for t in terms if isinstance(t, Build) and t.operator.kind is Kind.SYNTAX}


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
