"""Equality and unification up to the names of bound variables.

Two nodes that bind are equal if their slots are, once one has been given the other's names. With
unknowns that may not be decidable yet. As in nominal unification, the equation then waits, and
meanwhile gives only what holds under every choice of names.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from grammars.support.budget import deep_recursion
from grammars.terms.binders import Captured, free, respelt
from grammars.terms.names import fresh_name, strings_in
from grammars.terms.scopes import Site, sites
from grammars.terms.trees import (
    Binder,
    Classifier,
    Compound,
    Node,
    Pairs,
    Unknown,
    Unresolved,
    Value,
    is_ground,
    substitute_unknowns,
    unknowns,
    walk,
)

Pair: TypeAlias = tuple[Value, Value]


def aligned_pairs(left: Node, right: Node) -> Pairs | None:
    """The slots of two nodes of one constructor, once both call their variables the same.

    None if they cannot. Raises `Unresolved` if that depends on an unknown.
    """
    for binder in left.con.binders:
        name, other = walk(left.args[binder.source]), walk(right.args[binder.source])
        if name is not other and not (type(name) is str and name == other):
            break
    else:
        return zip(left.args, right.args, strict=True)
    with deep_recursion():
        left, right = _with_sources_resolved(left), _with_sources_resolved(right)
        ours, theirs = _own_sites(left), _own_sites(right)
        if ours == theirs:
            return zip(left.args, right.args, strict=True)
        if _shape(ours) != _shape(theirs):
            return None
        try:
            try:
                right = respelt(right, {site.path: site.name for site in ours})
            except Unresolved:
                left = respelt(left, {site.path: site.name for site in theirs})
        except Captured:
            return None
    return zip(left.args, right.args, strict=True)


def _with_sources_resolved(node: Node) -> Node:
    """A list that was built by `::` on an unknown must be a list before its sites have paths."""
    if node.is_ground or node.con.binds_plain_names:
        return node
    args = list(node.args)
    for binder in node.con.binders:
        args[binder.source] = substitute_unknowns(args[binder.source], lambda unknown: unknown)
    return Node(node.con, tuple(args))


def _own_sites(node: Node) -> list[Site]:
    """The sites that may be renamed. An exported name is in scope outside, so it may not be."""
    pairs = zip(node.con.binders, sites(node), strict=True)
    return [site for binder, each in pairs if not binder.is_exported for site in each]


def _shape(own: Sequence[Site]) -> list[object]:
    """What no renaming changes: where the sites are, and which of them are one variable."""
    numbers: dict[object, int] = {}
    return [
        (s.path, s.name if s.path[-1] < 0 else numbers.setdefault(s.variable, len(numbers)))
        for s in own
    ]


def unification_step(
    left: Value, right: Value, is_rigid: Callable[[Unknown], bool]
) -> Sequence[Pair] | None:
    """What to unify next, for two nodes whose `aligned_pairs` depend on an unknown.

    None if they cannot be equal, and no pairs if the equation has to wait. Otherwise the pairs
    bind an unknown, and the last is the equation again.

    An unknown binder that is not *rigid* belongs to a pattern that takes a term apart. It takes the
    name that stands on the other side, unless the scope calls for another.
    """
    assert type(left) is Node and type(right) is Node
    with deep_recursion():
        try:
            found = list(_implied(left, right, lambda _: None, ()))
            found = found or _names_as_they_stand(left, right, is_rigid)
        except _Clash:
            return None
    return [*found, (left, right)] if found else []


class _Clash(Exception):
    """Two terms differ in something other than names."""


class _Bound(NamedTuple):
    """A binder that both sides have entered. Its names are None if they are in a pattern."""

    names: Pair | None
    namespaces: frozenset[str]


def _implied(
    left: Value, right: Value, classify: Classifier, around: Sequence[_Bound]
) -> list[Pair]:
    """Bindings of unknowns that every solution has. `around` is innermost first."""
    left, right = walk(left), walk(right)
    if left is right and not around:
        return []
    if isinstance(left, Compound) and isinstance(right, Compound):
        return _implied_by_parts(left, right, classify, around)
    for side, (one, other) in enumerate([(left, right), (right, left)]):
        if (wanted := _counterpart(one, side, classify, around)) is None:
            continue
        if wanted is other or (type(wanted) in (str, int) and wanted == other):
            continue
        if type(wanted) is Unknown or type(other) is Unknown:
            return [(wanted, other)]
        raise _Clash
    return []


def _implied_by_parts(
    left: Compound, right: Compound, classify: Classifier, around: Sequence[_Bound]
) -> list[Pair]:
    """As `_implied`, for two compounds. Each slot is entered with the binders that reach it."""
    if not (type(left) is Node and type(right) is Node and left.con.classifiers):
        if type(left) is not type(right):
            return []
        if (pairs := left.pairs(right)) is None:
            raise _Clash
        return [pair for ours, theirs in pairs for pair in _implied(ours, theirs, classify, around)]
    if left.con.name != right.con.name:
        raise _Clash
    con, found = left.con, []
    for index, (ours, theirs) in enumerate(zip(left.args, right.args, strict=True)):
        if any([binder.source == index for binder in con.binders]):
            continue
        entered = [
            _Bound(
                (left.args[b.source], right.args[b.source]) if con.binds_plain_names else None,
                b.namespaces,
            )
            for b in con.binders[::-1]
            if index in b.scopes
        ]
        found += _implied(ours, theirs, con.classifiers[index], [*entered, *around])
    return found


def _counterpart(
    value: Value, side: int, classify: Classifier, around: Sequence[_Bound]
) -> Value | None:
    """What must stand on the other side, if that can be told yet."""
    if not around or type(value) is int:
        return value
    try:
        if isinstance(value, Compound):
            names = free(value, classify)
            spaces = {space for bound in around for space in bound.namespaces}
            return None if any([space in spaces for space, _ in names]) else value
    except Unresolved:
        return None
    space = classify(value if type(value) is str else "x")
    for names_bound, namespaces in around:
        if space not in namespaces:
            if type(value) is Unknown:
                return None
            continue
        if names_bound is None:
            return None
        own = walk(names_bound[side])
        if own is value or (type(own) is str and own == value):
            return walk(names_bound[1 - side])
        if type(own) is Unknown or type(value) is Unknown:
            return None
    return value


def _names_as_they_stand(
    left: Node, right: Node, is_rigid: Callable[[Unknown], bool]
) -> list[Pair]:
    """Each unknown in the slots that bind, with what stands in its place on the other side."""
    if not unknowns(right):
        right = _as_demanded(left, right)
    elif not unknowns(left):
        left = _as_demanded(right, left)
    sources = {binder.source: binder for binder in left.con.binders}
    facing = [
        (binder, *pair)
        for index, binder in sources.items()
        for pair in _facing(left.args[index], right.args[index])
    ]
    is_renamed = any([type(a) is str and type(b) is str for _, a, b in facing])
    found: list[Pair] = []
    for binder, ours, theirs in facing:
        for unknown, other, node in ((ours, theirs, left), (theirs, ours, right)):
            if type(unknown) is not Unknown or is_rigid(unknown):
                continue
            if is_renamed and type(other) is not Unknown:
                if type(other) is not str and not is_ground(other):
                    continue
                # Beside a variable that has another name on each side, a name may be taken.
                if strings_in(other) & strings_in(*[node.args[index] for index in sources]):
                    if type(other) is not str:
                        continue
                    other = fresh_name(other, strings_in(left, right), binder.is_name)
            found.append((unknown, other))
            break
    return found


def _as_demanded(pattern: Node, term: Node) -> Node:
    """A known term, with the names for its variables that a pattern has in their places.

    The other variables keep their names, unless the pattern needs those for something else.
    """
    if not strings_in(pattern):
        return term
    taken, marks = strings_in(pattern, term), {}
    written = [(b, s) for b, s in _renamable(term) if not b.is_exported]
    for binder, site in written:
        if site.variable not in marks:
            marks[site.variable] = fresh_name(site.name, taken, binder.is_name)
            taken.add(marks[site.variable])
    marked = respelt(term, {site.path: marks[site.variable] for _, site in written})
    try:
        pairs = [(a, b) for a, b in _facing(pattern, marked) if type(a) is str and type(b) is str]
    except (_Clash, Unresolved):
        return term
    demanded, spelling = {mark: name for name, mark in pairs}, {}
    for _, site in written:
        mark = marks[site.variable]
        is_needed = any([name == site.name for name, _ in pairs])
        spelling[site.path] = demanded.get(mark, mark if is_needed else site.name)
    try:
        return respelt(term, spelling)
    except Captured:
        raise _Clash from None


def _renamable(node: Node) -> list[tuple[Binder, Site]]:
    """The sites whose names are written in a node, each with its binder."""
    pairs = zip(node.con.binders, sites(node), strict=True)
    return [(binder, site) for binder, each in pairs for site in each if site.path[-1] >= 0]


def _facing(left: Value, right: Value) -> Iterator[Pair]:
    """The outermost parts in which two values differ, with no renaming."""
    pending = [(left, right)]
    while pending:
        left, right = map(walk, pending.pop())
        if type(left) is Node and type(right) is Node and left.con is right.con:
            pending += zip(left.args, right.args, strict=True)
        elif isinstance(left, Compound) and isinstance(right, Compound):
            if (pairs := left.pairs(right)) is None:
                raise _Clash
            pending += pairs
        elif left is not right and (type(left) is Unknown or left != right):
            yield left, right


def apart(node: Value, *others: Value) -> Value:
    """An equal node that binds no name that is free in the others, as far as they are known.

    One name can then stand for its variable and for theirs. If any other is known, nor does one of
    its variables hide another.
    """
    known = [other for other in map(walk, others) if type(other) is not Unknown]
    if not known or type(node) is not Node or unknowns(node):
        return node
    needed = {other for other in known if type(other) is str}
    for other in known:
        try:
            needed |= {name for _, name in free(other, lambda _: None)}
        except Unresolved:
            needed |= strings_in(other)
    written = _renamable(node)
    # A type and a term may have one name, since neither hides the other.
    innermost = {(site.name, site.namespaces): site.variable for _, site in written}
    clashes = [
        (binder, site)
        for binder, site in written
        if site.name in needed or innermost[site.name, site.namespaces] != site.variable
    ]
    if not clashes:
        return node
    taken, spelling = strings_in(node, *known), {}
    for binder, site in clashes:
        spelling[site.path] = fresh_name(site.name, taken, binder.is_name)
        taken.add(spelling[site.path])
    return respelt(node, spelling)
