"""Which parts of a clause's patterns Prolog may unify, and which are compared up to bound names."""

from __future__ import annotations

from collections.abc import Collection
from itertools import count

from grammars.terms.trees import Node, subvalues
from lambda_machine.core.binder_patterns import declared_in, needs_renaming
from lambda_machine.core.sorts import Arrow, Built
from lambda_machine.core.terms import Build, Const, Name, Term, subterms
from semantics.logic.clauses import Clause

Comparisons = list[tuple[Name, Term]]  # a new variable, and the part that it stands in for


class Patterns:
    """The patterns of one clause."""

    def __init__(self, clause: Clause, has_binders: bool) -> None:
        self._sorts, self._has_binders = clause.sorts, has_binders
        self._clause, self._declared = clause, declared_in(*clause.terms)
        self._numbers = count()

    def new_variable(self) -> Name:
        return Name(f"other#{next(self._numbers)}")

    def may_hold_binder(self, term: Term) -> bool:
        return self._has_binders and any(map(self._is_or_holds_binder, subterms(term)))

    def _is_or_holds_binder(self, part: Term) -> bool:
        if isinstance(part, Const):
            return any(type(value) is Node and value.con.binds for value in subvalues(part.value))
        if not isinstance(part, Name):
            return isinstance(part, Build) and part.operator.binds
        sort = self._sorts.get(part.name)
        return sort is None or any(
            inner is None
            or any(
                isinstance(shape, Arrow) or (isinstance(shape, Built) and shape.con.binds)
                for shape in inner.shapes
            )
            for inner in sort.nested
        )

    def linear(
        self, pattern: Term, seen: set[str], comparisons: Comparisons, is_output: bool = False
    ) -> Term:
        """The pattern, less the parts that must be compared. Its variables are added to `seen`.

        A binder in an output is always compared, since the clause may yet compute its name.
        """
        if isinstance(pattern, Build) and pattern.operator.binds:
            with_sorts = self._clause.with_sorts(pattern)
            is_compared = is_output or needs_renaming(with_sorts, seen, self._declared)
        else:
            is_known = pattern.name in seen if isinstance(pattern, Name) else not pattern.children
            is_compared = is_known and self.may_hold_binder(pattern)
        if is_compared:
            comparisons.append((other := self.new_variable(), pattern))
            seen.update(part.name for part in subterms(pattern) if isinstance(part, Name))
            return other
        if isinstance(pattern, Name):
            seen.add(pattern.name)
        parts = [self.linear(part, seen, comparisons, is_output) for part in pattern.children]
        return pattern.with_children(parts)

    def needs_comparing(self, term: Term, seen: Collection[str]) -> bool:
        """Whether plain unification could fail on a term that is equal to this one."""
        comparisons: Comparisons = []
        self.linear(term, set(seen), comparisons)
        return bool(comparisons)
