"""Patterns with binders: which can be matched slot by slot, and which only up to renaming."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from grammars.terms.names import strings_in
from lambda_machine.core.terms import Build, Const, Name, Term, free_names, subterms


def binders_in(*terms: Term) -> Iterator[Build]:
    return (term for term in subterms(*terms) if isinstance(term, Build) and term.operator.binds)


def _sources(pattern: Build) -> list[Term]:
    return [pattern.args[binder.source] for binder in pattern.operator.binders]


def _scopes(pattern: Build) -> list[Term]:
    return [pattern.args[index] for binder in pattern.operator.binders for index in binder.scopes]


def binder_names(pattern: Build) -> set[str]:
    """The variables in its slots that bind."""
    return set(free_names(*_sources(pattern)))


def scope_names(pattern: Build) -> set[str]:
    """The other variables in its scopes."""
    return free_names(*_scopes(pattern)).keys() - binder_names(pattern)


def needs_renaming(pattern: Term, known: Collection[str], declared: Collection[str] = ()) -> bool:
    """Whether it is a binder that says something of the bound name, and so may need another.

    That is so if its name or that of a binder in its scope is known, or if its scope holds a name
    or a known term that the bound name may have to be. `declared` are the variables that stand at
    the rule's binders: elsewhere in a scope they do not count, since the rule demands that they
    differ from this one's.
    """
    if not (isinstance(pattern, Build) and pattern.operator.binds):
        return False
    for term in subterms(*_sources(pattern), *_scopes(pattern)):
        if isinstance(term, Const) and strings_in(term.value):
            return True
    inner = [pattern, *binders_in(*_scopes(pattern))]
    if any(name in known for binder in inner for name in binder_names(binder)):
        return True
    scopes = [term for term in subterms(*_scopes(pattern)) if isinstance(term, Name)]
    return any(
        name.name in known and name.name not in declared
        for name in scopes
        if name.sort is None or name.sort.may_hold_names
    )


def is_literal(pattern: Term, known: Collection[str], declared: Collection[str]) -> bool:
    """Whether a whole pattern can be matched slot by slot, from left to right."""
    seen = set(known)
    for term in subterms(pattern):
        if needs_renaming(term, seen, declared):
            return False
        if isinstance(term, Name):
            seen.add(term.name)
    return True


def declared_in(*terms: Term) -> set[str]:
    """The variables that stand for the name of a binder."""
    plain = [binder for binder in binders_in(*terms) if binder.operator.binds_plain_names]
    return {name for binder in plain for name in binder_names(binder)}
