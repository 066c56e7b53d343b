"""What a variable's sort is, after code that may or may not run."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from lambda_machine.core.sort_inference import union
from lambda_machine.core.sorts import Sort
from lambda_machine.core.terms import Name, Scope, Term
from semantics.notation.language import Either


class VariableSorts:
    """The variables of one rule. A sort that a branch infers holds in that branch alone."""

    def __init__(self) -> None:
        self.variables: dict[str, Sort | None] = {}  # with what is known of their sorts
        self.declared: set[str] = set()  # those whose sort comes from their root
        self._suggested: dict[str, Sort | None] = {}  # by branches that have ended

    def likely_sort(self, name: str) -> Sort | None:
        """Where values must be made up for a variable, those that some branch has a use for."""
        return self.variables.get(name) or self._suggested.get(name)

    def settled(self, term: Term) -> Term:
        """Give an unknown one sort throughout a clause, of which `a and b` may become a part."""
        if isinstance(term, Name) and term.name[0] == "?" and term.sort is not None:
            return replace(term, sort=self.likely_sort(term.name))
        if isinstance(term, Either | Scope):
            return term
        return term.with_children([self.settled(child) for child in term.children])

    @contextmanager
    def branch(self, ends: list[dict[str, Sort]] | None = None) -> Iterator[None]:
        """Forget the sorts that are inferred inside, and add them to `ends` for `join`."""
        known = {name for name, sort in self.variables.items() if sort is not None}
        yield
        inferred = {
            name: sort
            for name, sort in self.variables.items()
            if sort is not None and name not in known and name not in self.declared
        }
        for name, sort in inferred.items():
            self.variables[name] = None
            self._suggested[name] = union([self._suggested.get(name, sort), sort])
        if ends is not None:
            ends.append(inferred)

    def join(self, ends: list[dict[str, Sort]]) -> None:
        """One of these branches has run, so what each of them infers is known as a union."""
        for name in ends[0]:
            self.variables[name] = union(end.get(name) for end in ends)
