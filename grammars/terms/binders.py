"""Free names, and substitution that avoids capture.

A namespace is a syntax sort into which names are injected. A string is an occurrence only where
its slot gives it a namespace, so an assignment's target is none, and nor is a site (`scopes.py`).

Terms keep the names that their author wrote, and a variable is renamed only if it would capture.
One walk serves substitution and renaming alike. Going into a slot that binds, it carries the
`Variable` of each site below, so that a pattern and all its scopes take a new name together.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from operator import is_not
from typing import TypeAlias, cast

from grammars.support.budget import TICKS_BETWEEN_POLLS, poll, tick
from grammars.terms.lists import List, ground_list
from grammars.terms.memo import Key, Memo
from grammars.terms.names import fresh_name, strings_in
from grammars.terms.scopes import SITES, Region, Site, assembled, regions, sites
from grammars.terms.trees import (
    Classifier,
    Compound,
    Node,
    Path,
    Sort,
    Unknown,
    Unresolved,
    Value,
    allocate,
    is_ground,
    walk,
)

Occurrence: TypeAlias = tuple[str, str]  # namespace, name
Names: TypeAlias = frozenset[Occurrence]
_NONE: Names = frozenset()
_FREE: Key[Names] = Key()  # in a ground node's memo: its free names
_MOST_MEMOS = 256  # that one substitution keeps for sharing; most meet a few sets of names


class IllSorted(Exception):
    """A substitution would put `value` into a slot of `sort`, which it does not fit."""

    def __init__(self, value: Value, sort: Sort) -> None:
        self.value, self.sort = value, sort


@dataclass(eq=False, slots=True)
class Variable:
    """A bound variable, with the name that it is to have."""

    name: str


class Captured(Exception):
    """Under its new name, a variable would bind an occurrence that is not its own."""

    def __init__(self, variable: Variable) -> None:
        self.variable = variable


Declared: TypeAlias = Mapping[Path, Variable]  # the sites inside a value, by their way from it
_NO_SITES: Declared = {}


def free(value: Value, classify: Classifier, declared: Declared = _NO_SITES) -> Names:
    """The free names of a value. Raises `Unresolved` if they depend on an unknown."""
    value = walk(value)
    if type(value) is str:
        space = None if () in declared else classify(value)
        return _NONE if space is None else frozenset([(space, value)])
    if type(value) is Unknown:
        if value.sort is None or value.sort.may_hold_names:
            raise Unresolved(value)
        return _NONE
    if not isinstance(value, Compound):
        return _NONE
    if type(value) is not Node or not value.con.classifiers:
        tick()
        parts = enumerate(value.parts())
        return _union([free(part, classify, _below(declared, (i,))) for i, part in parts])
    if declared:
        return _free_in_regions(value, declared)
    if value.memo is not None and _FREE in value.memo:
        return value.memo[_FREE]
    if not value.is_ground:
        tick()
    con, args = value.con, value.args
    if con.binders and not con.binds_plain_names:
        names = _free_in_regions(value, declared)
    else:
        found = [free(arg, con.classifiers[index]) for index, arg in enumerate(args)]
        for binder in con.binders:
            name = walk(args[binder.source])
            for index in binder.scopes:
                found[index] = found[index].difference([(s, name) for s in binder.namespaces])
        names = _union(found)
    if value.is_ground:
        value.remember(_FREE, names)
    return names


def _free_in_regions(node: Node, outer: Declared) -> Names:
    own = sites(node)
    declared = {**_variables(own), **outer}
    return _union(
        [
            free(part.value, part.classify, _below(declared, part.path)).difference(
                [(space, site.name) for site in part.in_scope for space in site.namespaces]
            )
            for part in regions(node, own)
        ]
    )


def _union(sets: list[Names]) -> Names:
    """The union, which is the largest set itself when that holds the others, as it mostly does."""
    largest = max(sets, key=len, default=_NONE)
    for other in sets:
        if other is not largest and not other <= largest:
            return largest.union(*sets)
    return largest


def _below(declared: Declared, path: Path) -> Declared:
    if not declared:
        return declared
    depth = len(path)
    return {way[depth:]: variable for way, variable in declared.items() if way[:depth] == path}


def _variables(own: Sequence[list[Site]]) -> dict[Path, Variable]:
    shared: dict[object, Variable] = {}
    return {s.path: shared.setdefault(s.variable, Variable(s.name)) for each in own for s in each}


def substitute(value: Value, classify: Classifier, mapping: Mapping[Occurrence, Value]) -> Value:
    """Replace free occurrences all at once, renaming any variable that would capture.

    Raises `Captured` if that variable's scope reaches beyond the value, or its name is not written.
    """
    return _Substitution(mapping).apply(value, classify, _NO_SITES)


class ClosedSubstitution:
    """Substitution of values with no free names, which nothing can capture, in a ground term.

    It visits only the nodes in which a name to replace is free. A new node has the free names of
    the old one but for those, so it shares a memo with its like and is never walked to find them.
    """

    def __init__(self, names: Sequence[str], namespaces: frozenset[str]) -> None:
        self.names, self.namespaces = names, namespaces
        self.replaced = frozenset([(space, name) for name in names for space in namespaces])
        self._memos: dict[Names, Memo] = {}
        self._visits = 0
        self._classifiers = [lambda _, space=space: space for space in namespaces]

    def apply(self, term: Node, values: Sequence[Value]) -> Node | None:
        """None if a value has a free name, or the term needs the general walk."""
        for value in values:
            if type(value) is not int and (not is_ground(value) or self._is_open(value)):
                return None
        if not (term.is_ground and term.con.classifiers):
            return None
        names = term.memo.get(_FREE) if term.memo else None
        if names is None:
            names = free(term, _no_name)
        if self.replaced.isdisjoint(names):
            return term
        if len(self._memos) > _MOST_MEMOS:
            self._memos.clear()
        return self._in_node(term, names, dict(zip(self.names, values, strict=True)))

    def _is_open(self, value: Value) -> bool:
        if type(value) is Node and value.memo and (names := value.memo.get(_FREE)) is not None:
            return bool(names)
        return any([free(value, classify) for classify in self._classifiers])

    def _in_node(self, node: Node, names: Names, values: Mapping[str, Value]) -> Node:
        con, replaced = node.con, self.replaced
        for binder in con.binders:
            if not con.binds_plain_names or node.args[binder.source] in values:
                return self._in_general(node, _no_name, values)  # type: ignore[return-value]
        args = list(node.args)
        for index, arg in enumerate(args):
            if type(arg) is Node and arg.memo and (inner := arg.memo.get(_FREE)) is not None:
                if not replaced.isdisjoint(inner):
                    args[index] = self._in_node(arg, inner, values)
            elif type(arg) is str:
                if arg in values and con.classifiers[index](arg) in self.namespaces:
                    args[index] = new = values[arg]
                    if (sort := con.slots[index]) is not None and not sort.test(new):
                        raise IllSorted(new, sort)
            elif type(arg) is not int:
                args[index] = new = self._in_part(arg, con.classifiers[index], values)
                if type(new) is List and (sort := con.slots[index]) and not sort.test(new):
                    raise IllSorted(new, sort)
        self._visits += 1
        if not self._visits % TICKS_BETWEEN_POLLS:  # `tick` and `ground_node`, inlined
            poll()
        node = allocate(Node)
        node.con = con
        node.args = tuple(args)
        node._digest = None
        node.is_ground = True
        node.memo = self._memos.get(names) or self._memo(names)
        return node

    def _in_part(self, part: Value, classify: Classifier, values: Mapping[str, Value]) -> Value:
        if type(part) is str:
            return values[part] if part in values and classify(part) in self.namespaces else part
        if type(part) is List:
            old = part.parts()
            new = [self._in_part(item, classify, values) for item in old]
            return ground_list(tuple(new)) if any(map(is_not, old, new)) else part
        if self.replaced.isdisjoint(names := free(part, classify)):
            return part
        if type(part) is Node and part.con.classifiers:
            return self._in_node(part, names, values)
        return self._in_general(part, classify, values)

    def _in_general(self, part: Value, classify: Classifier, values: Mapping[str, Value]) -> Value:
        return substitute(part, classify, {key: values[key[1]] for key in self.replaced})

    def _memo(self, names: Names) -> Memo:
        memo = self._memos[names] = cast("Memo", {_FREE: names - self.replaced})
        return memo


def _no_name(text: str) -> None:
    """The classifier for a node, which has its own for each slot."""


def respelt(node: Node, spelling: Mapping[Path, str]) -> Node:
    """An equal node with these names at its sites. Raises `Captured` if there is none."""
    own = sites(node)
    variables = _variables(own)
    for path, name in spelling.items():
        variables[path].name = name
    return _Substitution({}).in_regions(node, own, variables)


class _Substitution:
    """One simultaneous substitution. It keeps the free names of each replacement."""

    def __init__(self, mapping: Mapping[Occurrence, Value]) -> None:
        self.mapping = mapping
        self._arriving: dict[Occurrence, Names] = {}

    def apply(self, value: Value, classify: Classifier, declared: Declared) -> Value:
        value = walk(value)
        if type(value) is str:
            if () in declared:
                return declared[()].name
            space = classify(value)
            return value if space is None else self.mapping.get((space, value), value)
        if not declared and (not self.mapping or free(value, classify).isdisjoint(self.mapping)):
            return value
        if not isinstance(value, Compound):
            return value
        if type(value) is not Node or not value.con.classifiers:
            parts = enumerate(value.parts())
            return value.with_parts(
                [self.apply(part, classify, _below(declared, (i,))) for i, part in parts]
            )
        tick()
        con = value.con
        if declared or (con.binders and not self._passes_by(value)):
            return self._under_binders(value, declared)
        args = enumerate(value.args)
        return _rebuilt(value, [self.apply(a, con.classifiers[i], declared) for i, a in args])

    def _passes_by(self, node: Node) -> bool:
        """Whether a node's binders neither hide a name that is replaced, nor could capture one."""
        if not node.con.binds_plain_names:
            return False
        for binder in node.con.binders:
            name = walk(node.args[binder.source])
            for key, replacement in self.mapping.items():
                if key[1] == name or not is_ground(replacement):
                    return False
                for _, arriving in self._image(key):
                    if arriving == name:
                        return False
        return True

    def _image(self, occurrence: Occurrence) -> Names:
        """The free names of what an occurrence becomes."""
        if occurrence not in self.mapping:
            return frozenset([occurrence])
        if occurrence not in self._arriving:
            self._arriving[occurrence] = free(self.mapping[occurrence], lambda _: occurrence[0])
        return self._arriving[occurrence]

    def _under_binders(self, node: Node, outer: Declared) -> Node:
        """Tries with the names as they are, and again with a new one after each capture."""
        own = sites(node)
        declared = {**_variables(own), **outer}
        renamable: dict[Variable, Callable[[str], bool]] = {
            declared[site.path]: binder.is_name
            for binder, each in zip(node.con.binders, own, strict=True)
            for site in each
            if site.path not in outer and site.path[-1] >= 0 and not binder.is_exported
        }
        while True:
            try:
                return self.in_regions(node, own, declared)
            except Captured as captured:
                if (variable := captured.variable) not in renamable:
                    raise
            taken = strings_in(node) | {other.name for other in declared.values()}
            taken |= self._names_in_play(node, declared)
            variable.name = fresh_name(variable.name, taken, renamable[variable])

    def _names_in_play(self, node: Node, declared: Declared) -> set[str]:
        """Those that are replaced, and those known to be free in what arrives in a node."""
        names = {name for _, name in self.mapping}
        for key in self.mapping.keys() & free(node, lambda _: None, declared):
            with suppress(Unresolved):
                names |= {name for _, name in self._image(key)}
        return names

    def in_regions(self, node: Node, own: Sequence[list[Site]], declared: Declared) -> Node:
        parts = regions(node, own)
        # All captures are looked for first, so that no work below is done twice.
        inner = [self._entering(part, declared) for part in parts]
        values = [
            substitution.apply(part.value, part.classify, _below(declared, part.path))
            for part, substitution in zip(parts, inner, strict=True)
        ]
        new = _rebuilt(node, assembled(node, parts, values))
        if node.memo is not None and SITES in node.memo and new.is_ground:
            moved = [[s._replace(name=declared[s.path].name) for s in each] for each in own]
            new.remember(SITES, moved)
        return new

    def _entering(self, part: Region, declared: Declared) -> _Substitution:
        """What is to be done inside a region. Raises `Captured`."""
        if not part.in_scope:
            return self
        before: dict[Occurrence, Variable] = {}
        after: dict[Occurrence, Variable] = {}
        for site in part.in_scope:
            variable = declared[site.path]
            for space in site.namespaces:
                before[space, site.name] = after[space, variable.name] = variable
        mapping = {key: value for key, value in self.mapping.items() if key not in before}
        mapping |= {key: v.name for key, v in before.items() if v.name != key[1]}
        if not mapping and before == after:
            return _Substitution(mapping)
        for key in sorted(free(part.value, part.classify, _below(declared, part.path))):
            meant = before.get(key)
            images: Iterable[Occurrence] = [(key[0], meant.name)] if meant else self._image(key)
            for image in sorted(images):
                if image in after and after[image] is not meant:
                    raise Captured(after[image])
        return _Substitution(mapping)


def _rebuilt(node: Node, args: list[Value]) -> Node:
    """The node with new slots. Only a name, alone or in a list, can have left its sort."""
    for old, arg, sort in zip(node.args, args, node.con.slots, strict=True):
        if old is not arg and type(old) in (str, List) and sort and sort.test(arg) is False:
            raise IllSorted(arg, sort)
    return Node(node.con, tuple(args))
