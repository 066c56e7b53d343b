"""Where a node declares names, and which of them are in scope in each of its parts.

A slot that binds may be a name, a list or a whole pattern. Only its *sites* declare names. All else
in it, such as a label, an annotation or the right side of a `let`, is ordinary syntax.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from grammars.terms.lists import List
from grammars.terms.memo import Key
from grammars.terms.trees import (
    Binder,
    Classifier,
    Compound,
    Export,
    Node,
    Path,
    Unknown,
    Unresolved,
    Value,
    unknowns,
    walk,
)


class Site(NamedTuple):
    """One place that declares a name.

    Sites of one slot with the same name and `level` are one variable, as in a pattern that repeats
    a name. A site in the scope of another has a higher level, and hides it, as in `let*`.
    """

    path: Path  # from the node; it ends in a negative number if the name is not written there
    name: str
    namespaces: frozenset[str]
    level: int = 0

    @property
    def variable(self) -> tuple[int, str, int]:
        return self.path[0], self.name, self.level


SITES: Key[list[list[Site]]] = Key()  # in a node's memo: its `sites`


class Region(NamedTuple):
    """A slot, or one item of a list whose names reach the later items."""

    path: Path
    value: Value
    classify: Classifier
    in_scope: list[Site]  # outermost first


def sites(node: Node) -> list[list[Site]]:
    """The sites of each of a node's binders. Raises `Unresolved` if they depend on an unknown."""
    if node.memo is not None and SITES in node.memo:
        return node.memo[SITES]
    found = [_declared(binder, walk(node.args[binder.source])) for binder in node.con.binders]
    if node.is_ground and any([binder.finder for binder in node.con.binders]):
        node.remember(SITES, found)
    return found


def _declared(binder: Binder, source: Value) -> list[Site]:
    if binder.finder is not None:
        for unknown in unknowns(source):
            raise Unresolved(unknown)
        places = [(path, name, binder.namespaces) for path, name in binder.finder(source)]
    elif type(source) is str:
        if not binder.export.accepts(source):
            return []
        return [Site((binder.source,), source, binder.namespaces)]
    else:
        places = list(_exported(source, binder.export))
    found = [
        Site(
            (binder.source, *path),
            name,
            spaces & binder.namespaces or binder.namespaces,
            _level(source, path, binder.is_sequential),
        )
        for path, name, spaces in places
    ]
    return sorted(found, key=lambda site: site.level)


def _exported(source: Value, export: Export) -> Iterator[tuple[Path, str, frozenset[str]]]:
    pending: list[tuple[Path, Value, Export]] = [((), source, export)]
    while pending:
        path, value, export = pending.pop()
        if type(value := walk(value)) is str:
            if export.accepts(value):
                yield path, value, export.namespaces
        elif type(value) is Unknown:
            raise Unresolved(value)
        elif type(value) is Node and value.con.classifiers:
            pending += [((*path, e.slot), value.args[e.slot], e) for e in value.con.exports[::-1]]
        elif isinstance(value, Compound):
            pending += [((*path, i), part, export) for i, part in enumerate(value.parts())][::-1]


def _level(value: Value, path: Path, is_sequential: bool) -> int:
    """How many scopes a path enters on its way down a pattern."""
    level = path[0] if is_sequential and path else 0
    for index in path:
        if index < 0 or not isinstance(value := walk(value), Compound):
            break
        if type(value) is Node:
            level += any([index in b.scopes and index != b.source for b in value.con.binders])
        value = value.parts()[index]
    return level


def regions(node: Node, declared: Sequence[list[Site]]) -> list[Region]:
    """The parts of a node, given its `sites`. Of two binders over one, the later is the inner."""
    con, found = node.con, []
    for index, arg in enumerate(node.args):
        in_scope: list[Site] = []
        in_sequence = None
        for binder, own in zip(con.binders, declared, strict=True):
            if index in binder.scopes:
                in_scope += own
            elif binder.is_sequential and binder.source == index:
                in_sequence = own
        classify = con.classifiers[index]
        if in_sequence is None or type(items := walk(arg)) is not List or not items.size:
            found.append(Region((index,), arg, classify, in_scope))
            continue
        for position, item in enumerate(items):
            earlier = [site for site in in_sequence if site.path[1] < position]
            found.append(Region((index, position), item, classify, in_scope + earlier))
    return found


def assembled(node: Node, parts: Sequence[Region], values: Sequence[Value]) -> list[Value]:
    """The slots of a node whose regions have these new values."""
    if len(parts) == len(node.args) and all([len(part.path) == 1 for part in parts]):
        return list(values)
    args = list(node.args)
    items: dict[int, list[Value]] = {}
    for part, value in zip(parts, values, strict=True):
        if len(part.path) == 1:
            args[part.path[0]] = value
        else:
            items.setdefault(part.path[0], []).append(value)
    for index, listed in items.items():
        args[index] = List.of(listed)
    return args
