"""Bindings: unification with an occurs check and sorts, and a trail that any branch can return to.

Unknowns are bound in place. Every change is logged, and a `Version` names a point in the log.
Versions form a tree whose links lead towards the present, so switching to a branch undoes and
redoes only what differs, and what no branch can return to is garbage.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Generic, Protocol, TypeAlias, TypeVar

from grammars.terms import alpha
from grammars.terms.lists import CONS, List, is_partial_list
from grammars.terms.trees import (
    Compound,
    Node,
    Unknown,
    Unresolved,
    Value,
    equal,
    walk,
)
from lambda_machine.core.contexts import Zipper
from lambda_machine.core.sorts import ANY_LIST, ListOf, Sort, requirements
from semantics.logic.search.skeletons import Skeleton
from semantics.logic.spelling.doubts import SpellingDoubts

_SUSPENSIONS_BEFORE_PRUNING = 1000  # pruning walks the whole list, so it must be rare

T = TypeVar("T")
H = TypeVar("H")  # what runs a goal; the store only keeps it and hands it back


class Place(Protocol[T]):
    """What the trail can change: an unknown, a cell or a suspension."""

    ref: T


# Each place with another content for it. The type of the content differs from entry to entry.
Changes: TypeAlias = list[tuple[Place[Any], object]]
Waiting: TypeAlias = "tuple[Suspension[H], Waiting[H]] | None"  # a linked list


class Cell(Generic[T]):
    """A place whose content differs between branches."""

    __slots__ = ("ref",)

    def __init__(self, ref: T) -> None:
        self.ref = ref


class Version:
    """A state of all places. `changes` lead back to it from `toward`, the next towards the
    present.
    """

    __slots__ = ("changes", "toward")

    def __init__(self) -> None:
        self.changes: Changes = []
        self.toward: Version | None = None


class Suspension(Generic[H]):
    """A goal that waits for any of some unknowns, or with `all_of`, until those are all known."""

    __slots__ = ("all_of", "args", "handler", "ref")

    def __init__(self, handler: H, args: tuple[Value, ...], all_of: Sequence[Unknown] = ()) -> None:
        self.handler, self.args, self.all_of = handler, args, all_of
        self.ref: bool | None = None  # True once it has been woken


def swap(changes: Changes) -> None:
    """Undo the changes, and turn them into what redoes them."""
    redo = []
    for cell, value in reversed(changes):
        redo.append((cell, cell.ref))
        cell.ref = value
    changes[:] = redo


class Store(Generic[H]):
    """The bindings of the running branch, and the goals that wait on its unknowns."""

    doubts: SpellingDoubts | None = None  # is shown the binders that are unified

    def __init__(self) -> None:
        self._head = Version()
        self.trail = self._head.changes
        self.woken: list[tuple[H, tuple[Value, ...]]] = []  # goals to run before the next one
        self.waiting: Cell[Waiting[H]] = Cell(None)  # newest first; some have been woken since
        self._suspensions = 0  # since the stale ones were last dropped
        self.has_invented = False  # whether any branch has guessed at an unknown
        self.has_made_up_names = False  # whether any such guess may have been a name
        self.price = 0.0  # what the option that is being tried costs (`costs.py`)

    def set(self, cell: Place[T], value: T) -> None:
        self.trail.append((cell, cell.ref))
        cell.ref = value

    def undo(self, length: int) -> None:
        trail = self.trail
        while len(trail) > length:
            cell, old = trail.pop()
            cell.ref = old

    def mark(self) -> Version:
        if self.trail:
            newer = Version()
            self._head.toward, self._head = newer, newer
            self.trail = self._head.changes
        return self._head

    def restore(self, version: Version) -> None:
        """Go to a version, abandoning whatever was done since the last `mark`."""
        self.undo(0)
        path = []
        while version.toward is not None:
            path.append(version)
            version = version.toward
        for older in reversed(path):
            swap(older.changes)
            version.changes, version.toward = older.changes, older
            older.changes, older.toward = [], None
            version = older
        self._head, self.trail = version, version.changes

    def suspend(self, waiting: Suspension[H], watched: Sequence[Unknown]) -> None:
        self.set(self.waiting, (waiting, self.waiting.ref))
        self._suspensions += 1
        for unknown in watched:
            self.watch(unknown, waiting, 0)

    def live(self) -> list[Suspension[H]]:
        """The goals that still wait, oldest first."""
        found, link = [], self.waiting.ref
        while link is not None:
            if link[0].ref is None:
                found.append(link[0])
            link = link[1]
        return found[::-1]

    def _keep_only(self, live: Sequence[Suspension[H]]) -> None:
        link: Waiting[H] = None
        for waiting in live:
            link = waiting, link
        self.set(self.waiting, link)
        self._suspensions = -len(live)

    def prune_waiting(self) -> None:
        if self._suspensions > _SUSPENSIONS_BEFORE_PRUNING:
            self._keep_only(self.live())

    def prune_all(self) -> list[Suspension[H]]:
        """As `live`, and it drops the others."""
        if self.waiting.ref is None:
            return []
        self._keep_only(live := self.live())
        return live

    def watch(self, unknown: Unknown, waiting: Suspension[H], index: int) -> None:
        """Wake a goal when an unknown is bound. `index` is how far its `all_of` is known.

        The watchers are a linked list of `(goal, index, older, length)`.
        """
        if unknown.watchers is None:
            unknown.watchers = Cell(None)
        older = unknown.watchers.ref
        self.set(unknown.watchers, (waiting, index, older, older[3] + 1 if older else 1))

    def watchers(self, unknown: Unknown) -> list[tuple[Suspension[H], int]]:
        """Those that still wait, oldest first."""
        found, link = [], unknown.watchers and unknown.watchers.ref
        while link:
            waiting, index, link, _ = link
            if waiting.ref is None:
                found.append((waiting, index))
        return found[::-1]  # type: ignore[return-value]  # only `watch` puts any there

    def _wake(self, unknown: Unknown) -> None:
        for waiting, index in self.watchers(unknown):
            # One unknown at a time, so that a goal on a long list is not tried again for each.
            while index < len(waiting.all_of):
                if type(other := walk(waiting.all_of[index])) is Unknown:
                    self.watch(other, waiting, index)
                    break
                index += 1
            else:
                if waiting.ref is None:
                    self.set(waiting, True)
                    self.woken.append((waiting.handler, waiting.args))

    def resolve(self, value: Value, missing: list[Unknown] | None = None) -> Value:
        """The value with its bound unknowns replaced. The unbound ones are added to `missing`."""
        kind = type(value)
        if kind is int or kind is str or value.is_ground:  # type: ignore[union-attr]
            return value
        if type(value) is Unknown:
            if value.ref is None:
                if missing is not None:
                    missing.append(value)
                return value
            resolved = self.resolve(value.ref, missing)
            if resolved is not value.ref:  # so that nobody walks this way again
                self.set(value, resolved)
            return resolved
        if type(value) is Zipper:
            value = value.parts()[0]
        assert isinstance(value, Compound)
        parts = value.parts()
        new = [self.resolve(part, missing) for part in parts]
        for old, part in zip(parts, new, strict=True):
            if old is not part:
                return value.with_parts(new)
        return value if kind is Node else value.with_parts(new)

    def bind(self, unknown: Unknown, value: Value) -> bool:
        """Give an unknown a value, if the occurs check and its sort allow that.

        Both are as far as they can be walked, and `value` is no unknown.
        """
        kind = type(value)
        if unknown.inside and kind is not int and kind is not str and not value.is_ground:  # type: ignore[union-attr]
            missing: list[Unknown] = []
            value = self.resolve(value, missing)
            if any(other is unknown for other in missing):
                return False
        self.trail.append((unknown, None))
        unknown.ref = value
        if self.doubts is not None and self.doubts.has_unknown_term:
            self.doubts.note_bound(value)
        if unknown.watchers is not None:
            self._wake(unknown)
        sort = unknown.sort
        return sort is None or sort.test(value) is True or self.constrain(value, sort)

    def _join(self, left: Unknown, right: Unknown) -> bool:
        """Make two unknowns one, of the sort that they have in common."""
        if left.sort is not right.sort:
            if right.sort is None or (left.sort is not None and left.sort.within(right.sort)):
                left, right = right, left
            assert right.sort is not None
            if left.sort is not None and not right.sort.within(left.sort):
                if (sort := left.sort.meet(right.sort)) is None:
                    return False
                # `within` may not see that the meet is inside both sorts, so it is not asked.
                both = Unknown(sort)
                for unknown in (left, right):
                    self.set(unknown, both)
                    both.inside |= unknown.inside
                    if unknown.watchers is not None:
                        self._wake(unknown)
                return True
            is_free = left.sort is not None and left.sort.within(right.sort)
        else:
            is_free = True
        if is_free and _watcher_count(left) > _watcher_count(right):
            left, right = right, left
        self.trail.append((left, None))
        left.ref = right
        right.inside |= left.inside
        if left.watchers is not None:
            self._wake(left)
        return True

    def constrain(self, value: Value, sort: Sort) -> bool:
        """Make a value have a sort, narrowing its unknowns or waiting for them."""
        pending: list[tuple[Sort | None, Value]] = [(sort, value)]
        while pending:
            needed, value = pending.pop()
            if needed is None or (verdict := needed.test(value := walk(value))) is True:
                continue
            if verdict is False:
                return False
            if type(value) is Unknown:
                if not self._join(value, Unknown(needed)):
                    return False
            elif (parts := requirements(needed, value)) is not None:
                pending += parts
            else:
                self.delay_test(value, needed)
        return True

    def unify(self, left: Value, right: Value) -> bool:
        """Make two values equal, up to bound names. After False, the caller must undo the trail."""
        pending: list[tuple[Value, Value]] | None = None
        while True:
            while type(left) is Unknown and left.ref is not None:
                left = left.ref
            while type(right) is Unknown and right.ref is not None:
                right = right.ref
            if left is right:
                pass
            elif type(left) is Unknown:
                if not (
                    self._join(left, right) if type(right) is Unknown else self.bind(left, right)
                ):
                    return False
            elif type(right) is Unknown:
                if not self.bind(right, left):
                    return False
            elif not (isinstance(left, Compound) and isinstance(right, Compound)):
                if type(left) is not type(right) or left != right:
                    return False
            elif (
                type(left) is Node
                and type(right) is Node
                and left.con is right.con
                and left.con.align is None
                and not (left.args and left.is_ground and right.is_ground)
            ):
                if left.args:
                    pending = pending or []
                    pending += zip(reversed(left.args), reversed(right.args), strict=True)
            elif left.is_ground and right.is_ground:
                if not equal(left, right):
                    return False
                if self.doubts is not None and self.doubts.has_unknown_term:
                    self.doubts.note_equal(left, right)
            else:
                try:
                    pairs = right.pairs(left) if type(right) is Zipper else left.pairs(right)
                except Unresolved as unresolved:
                    pairs = alpha.unification_step(left, right, self.is_rigid)
                    if pairs == []:
                        self.delay_equality(left, right, unresolved.unknown)
                if type(left) is Node and left.con.binds and self.doubts is not None:
                    self.doubts.note_binders(left, right, pairs is not None)
                if pairs is None:
                    return False
                if pending is None:
                    pending = []
                pending += reversed(list(pairs))
            if not pending:
                return True
            left, right = pending.pop()

    def expand(self, unknown: Unknown, skeleton: Skeleton, price: float) -> Value | None:
        """An unknown's value. If it has none, it becomes a node with new unknowns, if it can."""
        if unknown.ref is not None:
            if type(value := walk(unknown)) is not Unknown:
                return value
            unknown = value
        node, sort = skeleton.make(), unknown.sort
        self.price, self.has_invented = price, True
        if sort is not None and skeleton.pattern.operator not in sort.whole:
            return node if self.bind(unknown, node) else None
        self.trail.append((unknown, None))
        unknown.ref = node
        if unknown.watchers is not None:
            self._wake(unknown)
        return node

    def uncons(self, value: Value, price: float) -> tuple[Value, ...] | None:
        """The head and tail of a list that may not be known yet, or None if it has none."""
        if type(value) is Unknown:
            if type(value := walk(value)) is Unknown:
                self.price, self.has_invented = price, True
                shape = value.sort and value.sort.only(ListOf)
                if not shape:
                    cell = Node(CONS, (Unknown(), Unknown(ANY_LIST)))
                    return cell.args if self.bind(value, cell) else None
                self.set(value, cell := Node(CONS, (Unknown(shape.element), Unknown(value.sort))))
                if value.watchers is not None:
                    self._wake(value)
                return cell.args
        if type(value) is List:
            return (value.front[0], value.tail()) if value.size else None
        return value.args if is_partial_list(value) else None

    def is_rigid(self, unknown: Unknown) -> bool:
        """Whether someone asks for its value, so that a binder may not just give it a name."""
        return False

    def delay_test(self, value: Value, sort: Sort) -> None:
        raise NotImplementedError

    def delay_equality(self, left: Value, right: Value, blocker: Unknown) -> None:
        raise NotImplementedError


def _watcher_count(unknown: Unknown) -> int:
    link = unknown.watchers and unknown.watchers.ref
    return int(link[3]) if link else 0
