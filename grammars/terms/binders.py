"""Free names, capture-avoiding substitution and renaming of bound names.

A namespace is a syntax sort into which names are injected. A string is an occurrence only where
its slot gives it a namespace, so an assignment's target is none.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import TypeAlias

from grammars.support.budget import deep_recursion
from grammars.terms.lists import List
from grammars.terms.trees import (
    Compound,
    Node,
    Pairs,
    Unknown,
    Unresolved,
    Value,
    equal,
    is_ground,
    subvalues,
    unknowns,
    walk,
)

Occurrence: TypeAlias = tuple[str, str]  # namespace, name
Classifier: TypeAlias = Callable[[str], str | None]  # the namespace of a string in some slot
_NONE: frozenset[Occurrence] = frozenset()
_FREE = "free names"


class IllSorted(Exception):
    """A substitution would put `value` into a slot of `sort`, which it does not fit."""

    def __init__(self, value: Value, sort: object) -> None:
        self.value, self.sort = value, sort


@dataclass(frozen=True)
class Binder:
    """Slot `source` binds its names in the slots `scopes`. A `finder` finds them in a pattern."""

    source: int
    scopes: tuple[int, ...]
    namespaces: frozenset[str]
    is_name: Callable[[str], bool]
    finder: Callable[[Value], Sequence[str]] | None = None

    def names(self, args: Sequence[Value]) -> Sequence[str]:
        source = walk(args[self.source])
        if not is_ground(source):
            for unknown in unknowns(source):
                raise Unresolved(unknown)
        if self.finder is not None:
            return self.finder(source)
        return [name for name in subvalues(source) if type(name) is str]

    def bound(self, args: Sequence[Value]) -> set[Occurrence]:
        return {(space, name) for name in self.names(args) for space in self.namespaces}

    def respelt(self, source: Value, spelling: Mapping[str, str]) -> Value:
        """The binding slot with new names, but not where a pattern uses one for something else."""
        strings: list[str] = []
        _replace_strings(source, lambda text: strings.append(text))
        new = [spelling.get(text, text) for text in strings]
        if self.finder is not None:
            for index, text in enumerate(strings):
                trial = [*strings[:index], new[index], *strings[index + 1 :]]
                if new[index] != text and self.finder(_fill(source, trial)) == self.finder(source):
                    new[index] = text
        return _fill(source, new)


@dataclass(frozen=True)
class Scoping:
    """Where one constructor has names. Of two binders over one slot, the later is the inner."""

    classifiers: tuple[Classifier, ...]
    binders: tuple[Binder, ...] = ()

    def bound_in(self, index: int, args: Sequence[Value], first: int = 0) -> set[Occurrence]:
        bound: set[Occurrence] = set()
        for binder in self.binders[first:]:
            if index in binder.scopes:
                bound |= binder.bound(args)
        return bound

    def is_source(self, index: int) -> bool:
        return any(binder.source == index for binder in self.binders)

    def free_in(self, index: int, args: Sequence[Value]) -> frozenset[Occurrence]:
        if not self.binders:
            return free(args[index], self.classifiers[index])
        if self.is_source(index):
            return _NONE
        return free(args[index], self.classifiers[index]) - self.bound_in(index, args)

    def rename(self, args: list[Value], source: int, spelling: Mapping[str, str]) -> None:
        """Give new names, which must be unused, to what slot `source` binds."""
        for position, binder in enumerate(self.binders):
            if binder.source != source:
                continue
            for index in binder.scopes:
                shadowed = self.bound_in(index, args, position + 1)
                renaming = {
                    (space, old): new
                    for old, new in spelling.items()
                    for space in binder.namespaces
                    if (space, old) not in shadowed
                }
                args[index] = _Substitution(renaming).apply(args[index], self.classifiers[index])
            last = binder
        args[source] = last.respelt(args[source], spelling)

    def aligned_pairs(self, left: Node, right: Node) -> Pairs | None:
        """The slots of two nodes, once both call their bound names the same.

        Raises `Unresolved` if that depends on an unknown.
        """
        if self._same_names(left, right):
            return zip(left.args, right.args, strict=True)
        with deep_recursion():
            try:
                args = self._renamed_like(right, left)
            except Unresolved:
                left, right = right, left
                args = self._renamed_like(right, left)
        return None if args is None else zip(left.args, args, strict=True)

    def _same_names(self, left: Node, right: Node) -> bool:
        for binder in self.binders:
            ours, theirs = walk(left.args[binder.source]), walk(right.args[binder.source])
            # An unknown binder takes the other side's name.
            if not (unknowns(ours, theirs) or equal(ours, theirs)):
                return False
        return True

    def _renamed_like(self, node: Node, model: Node) -> list[Value] | None:
        args = list(node.args)
        binders = {binder.source: binder for binder in self.binders}
        # One binder's new name may be another's old one, so those go out of the way first.
        taken = strings_in(node, model) if len(binders) > 1 else set()
        for source, binder in binders.items() if len(binders) > 1 else ():
            self.rename(args, source, _fresh_spelling(binder.names(args), taken, binder))
        for source, binder in binders.items():
            ours, theirs = binder.names(args), binder.names(model.args)
            spelling = dict(zip(ours, theirs, strict=False))
            if [spelling.get(name) for name in ours] != list(theirs):
                return None
            if len(set(ours)) != len(set(theirs)) or self._captures(
                args, source, {*theirs} - {*ours}
            ):
                return None
            self.rename(args, source, spelling)
        return args

    def _captures(self, args: Sequence[Value], source: int, names: set[str]) -> bool:
        for binder in self.binders:
            for index in binder.scopes if binder.source == source else ():
                for space, name in free(args[index], self.classifiers[index]):
                    if name in names and space in binder.namespaces:
                        return True
        return False


def free(value: Value, classify: Classifier) -> frozenset[Occurrence]:
    value = walk(value)
    if type(value) is str:
        space = classify(value)
        return _NONE if space is None else frozenset([(space, value)])
    if type(value) is Unknown:
        if value.sort is None or value.sort.may_hold_names:
            raise Unresolved(value)
        return _NONE
    if not isinstance(value, Compound):
        return _NONE
    if type(value) is not Node or value.con.scoping is None:
        return _union([free(part, classify) for part in value.parts()])
    if value.memo is not None and _FREE in value.memo:
        known: frozenset[Occurrence] = value.memo[_FREE]
        return known
    scoping, args = value.con.scoping, value.args
    names = _union([scoping.free_in(index, args) for index in range(len(args))])
    if value.is_ground:
        value.remember(_FREE, names)
    return names


def _union(sets: list[frozenset[Occurrence]]) -> frozenset[Occurrence]:
    """Shares the largest set when it holds the others, as it mostly does."""
    largest = max(sets, key=len, default=_NONE)
    for other in sets:
        if other is not largest and not other <= largest:
            return largest.union(*sets)
    return largest


def substitute(value: Value, classify: Classifier, mapping: Mapping[Occurrence, Value]) -> Value:
    """Replace free occurrences all at once, renaming any binder that would capture."""
    return _Substitution(mapping, checked=True).apply(value, classify)


class _Substitution:
    def __init__(self, mapping: Mapping[Occurrence, Value], checked: bool = False) -> None:
        self.mapping = mapping
        self.checked = checked

    def apply(self, value: Value, classify: Classifier) -> Value:
        value = walk(value)
        if type(value) is str:
            space = classify(value)
            return value if space is None else self.mapping.get((space, value), value)
        if free(value, classify).isdisjoint(self.mapping):
            return value
        if type(value) is not Node or value.con.scoping is None:
            return value.with_parts([self.apply(part, classify) for part in value.parts()])
        scoping, args = value.con.scoping, list(value.args)
        if scoping.binders:
            self._avoid_capture(scoping, args)
        new = [self._in_slot(scoping, args, index) for index in range(len(args))]
        for old, arg, sort in zip(args, new, value.con.slots, strict=True):
            if self.checked and type(old) in (str, List) and sort.test(arg) is False:
                raise IllSorted(arg, sort)
        return Node(value.con, tuple(new))

    def _in_slot(self, scoping: Scoping, args: Sequence[Value], index: int) -> Value:
        if not scoping.binders:
            return self.apply(args[index], scoping.classifiers[index])
        if scoping.is_source(index):
            return args[index]
        bound = scoping.bound_in(index, args)
        inner = self
        if not bound.isdisjoint(self.mapping):
            visible = {key: value for key, value in self.mapping.items() if key not in bound}
            inner = _Substitution(visible, self.checked)
        return inner.apply(args[index], scoping.classifiers[index])

    def _avoid_capture(self, scoping: Scoping, args: list[Value]) -> None:
        for binder in scoping.binders:
            arriving: set[Occurrence] = set()
            for index in binder.scopes:
                for key in scoping.free_in(index, args) & self.mapping.keys():
                    arriving |= free(self.mapping[key], _always(key[0]))
            clashes = sorted({name for _, name in arriving & binder.bound(args)})
            if not clashes:
                continue
            taken = {name for _, name in (*arriving, *self.mapping)} | strings_in(*args)
            scoping.rename(args, binder.source, _fresh_spelling(clashes, taken, binder))


def _fresh_spelling(names: Sequence[str], taken: set[str], binder: Binder) -> dict[str, str]:
    spelling = {}
    for name in names:
        spelling[name] = fresh_name(name, taken, binder.is_name)
        taken.add(spelling[name])
    return spelling


def _always(namespace: str) -> Classifier:
    return lambda _: namespace


def strings_in(*values: Value) -> set[str]:
    return {value for value in subvalues(*values) if type(value) is str}


def fresh_name(name: str, taken: Container[str], is_name: Callable[[str], bool]) -> str:
    """A name like `name` that is not taken and, if at all possible, reads back as a name."""
    return next(
        candidate
        for attempt, candidate in enumerate(_names_like(name))
        if candidate not in taken and (is_name(candidate) or attempt > 10_000)
    )


def _names_like(name: str) -> Iterator[str]:
    stem = name.rstrip("0123456789") or name
    letters = "abcdefghijklmnopqrstuvwxyz"
    for number in count(1):
        yield f"{stem}{number}"
        if number > 9:  # for tokens that allow no digit, or only one letter
            letter = letters[number % 26]
            letter = letter.upper() if stem[-1:].isupper() else letter
            yield from (stem[:-1] + letter, stem + letter * (number // 26 + 1))


def _replace_strings(value: Value, replace: Callable[[str], Value]) -> Value:
    value = walk(value)
    if type(value) is str:
        return replace(value) or value
    if not isinstance(value, Compound):
        return value
    return value.with_parts([_replace_strings(part, replace) for part in value.parts()])


def _fill(value: Value, strings: Sequence[str]) -> Value:
    remaining = iter(strings)
    return _replace_strings(value, lambda _: next(remaining))
