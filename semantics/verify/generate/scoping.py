"""The names that a binding slot declares, so that generated terms are well scoped."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

from grammars.terms.scopes import Site, sites
from grammars.terms.trees import Binder, Constructor, Node, Value
from lambda_machine.core.errors import Failure
from lambda_machine.core.sorts import Built, Sort
from semantics.logic.session import Undecidable


class InPattern(list[str]):
    """The names in scope inside a pattern that is being made, as on the right side of a `let`.

    A name that is drawn with this scope is a declaration, and not a use.
    """

    def __init__(self, outer: Sequence[str], binder: Binder) -> None:
        super().__init__(outer)
        self.is_recursive = binder.source in binder.scopes
        self._sees_its_own = self.is_recursive or binder.is_sequential

    def declare(self, name: str) -> str:
        if self._sees_its_own:
            self.append(name)
        return name


@lru_cache(4096)
def is_pattern_sort(sort: Sort | None) -> bool:
    """Whether a binding slot of this sort holds more than names and lists of them."""
    inside = sort.nested if sort else ()
    return any(isinstance(shape, Built) for inner in inside if inner for shape in inner.shapes)


def known_sites(node: Node) -> list[list[Site]]:
    """Its `sites`, or none where the function of a `binds (vars p)` has no result for a pattern."""
    try:
        return sites(node)
    except (Failure, Undecidable):
        return [[] for _ in node.con.binders]


def declared_by(binder: Binder, con: Constructor, args: Sequence[Value]) -> list[str]:
    """The names that one binder of a node declares. Labels and annotations are not among them."""
    if type(source := args[binder.source]) is str:
        return [source]
    return [site.name for site in known_sites(Node(con, tuple(args)))[con.binders.index(binder)]]
