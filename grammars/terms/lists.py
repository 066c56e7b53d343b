"""Persistent lists on which `::`, `++`, indexing and update are all cheap.

A list is a short tuple in front of a balanced tree of short tuples. `::` and `tail` touch only
the front; the rest take logarithmic time. No library offers joining and hashing at that cost.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Protocol, TypeGuard, final, overload

from grammars.support.budget import OutOfBudget
from grammars.terms.trees import (
    Compound,
    Constructor,
    Kind,
    Node,
    Pairs,
    Value,
    Writer,
    allocate,
    digest,
    has_kind,
    hold,
    walk,
)

MAX_LENGTH = 2**26  # doubling a list takes one step, so steps alone do not bound memory
_MOST_TAGS = 4  # that a list hands on, as each is tested again at every change
_CHUNK = 32  # items in a leaf; copying so short a tuple costs less than one more branch
_MODULUS, _BASE = 2**61 - 1, 1_000_003  # two primes, for the polynomial hash
Items = tuple[Value, ...]


class ListTag(Protocol):
    """A list sort that a list is known to have."""

    def admits(self, item: Value) -> bool: ...

    def holds(self, value: Value) -> bool: ...


Tags = tuple[ListTag, ...]


class _Tree:
    """An AVL tree. A leaf has `items` and height 0; only a branch has `left` and `right`."""

    __slots__ = ("digest", "height", "is_ground", "items", "left", "right", "size")
    left: _Tree
    right: _Tree
    size: int
    height: int
    is_ground: bool

    def __init__(self, items: Items, left: _Tree | None = None, right: _Tree | None = None) -> None:
        self.items = items
        self.digest: tuple[int, int] | None = None
        if left is None or right is None:
            self.size, self.height, self.is_ground = len(items), 0, hold(items)
        else:
            self.left, self.right = left, right
            self.size = left.size + right.size
            self.height = max(left.height, right.height) + 1
            self.is_ground = left.is_ground and right.is_ground


def _branch(left: _Tree, right: _Tree) -> _Tree:
    return _Tree((), left, right)


def _balanced(left: _Tree, right: _Tree) -> _Tree:
    if left.height > right.height + 1:
        if left.left.height >= left.right.height:
            return _branch(left.left, _branch(left.right, right))
        middle = left.right
        return _branch(_branch(left.left, middle.left), _branch(middle.right, right))
    if right.height > left.height + 1:
        if right.right.height >= right.left.height:
            return _branch(_branch(left, right.left), right.right)
        middle = right.left
        return _branch(_branch(left, middle.left), _branch(middle.right, right.right))
    return _branch(left, right)


@overload
def _join(left: _Tree, right: _Tree | None) -> _Tree: ...
@overload
def _join(left: _Tree | None, right: _Tree | None) -> _Tree | None: ...
def _join(left: _Tree | None, right: _Tree | None) -> _Tree | None:
    if left is None or right is None:
        return left or right
    if left.size + right.size <= _CHUNK and left.height == right.height == 0:
        return _Tree(left.items + right.items)
    # A leaf goes all the way down, where it may fill up its neighbour.
    if left.height > right.height + 1 or (left.height and not right.height):
        return _balanced(left.left, _join(left.right, right))
    if right.height > left.height + 1 or (right.height and not left.height):
        return _balanced(_join(left, right.left), right.right)
    return _branch(left, right)


def _build(items: Items) -> _Tree | None:
    if len(items) <= _CHUNK:
        return _Tree(items) if items else None
    half = len(items) // 2
    return _join(_build(items[:half]), _build(items[half:]))


def _split(tree: _Tree | None, index: int) -> tuple[_Tree | None, _Tree | None]:
    if tree is None or index == 0:
        return None, tree
    if index == tree.size:
        return tree, None
    if not tree.height:
        return _Tree(tree.items[:index]), _Tree(tree.items[index:])
    if index <= tree.left.size:
        before, after = _split(tree.left, index)
        return before, _join(after, tree.right)
    before, after = _split(tree.right, index - tree.left.size)
    return _join(tree.left, before), after


def _update(tree: _Tree, index: int, item: Value) -> _Tree:
    if not tree.height:
        return _Tree((*tree.items[:index], item, *tree.items[index + 1 :]))
    if index < tree.left.size:
        return _branch(_update(tree.left, index, item), tree.right)
    return _branch(tree.left, _update(tree.right, index - tree.left.size, item))


def _polynomial(items: Items) -> tuple[int, int]:
    """A hash that does not depend on how a list is cut up, with the power that extends it."""
    total = 0
    for item in items:
        total = (total * _BASE + digest(item)) % _MODULUS
    return total, pow(_BASE, len(items), _MODULUS)


def _tree_digest(tree: _Tree) -> tuple[int, int]:
    if tree.digest is None:
        if not tree.height:
            tree.digest = _polynomial(tree.items)
        else:
            (high, scale), (low, shift) = _tree_digest(tree.left), _tree_digest(tree.right)
            tree.digest = (high * shift + low) % _MODULUS, scale * shift % _MODULUS
    return tree.digest


@final
class List(Compound):
    """A persistent list. Its `front` is empty only if the list is.

    `tags` are the list sorts that it is known to have. Operations hand them on, so that a list
    which is tested in every round of a loop is not read again each time.
    """

    __slots__ = ("front", "size", "tags", "tree")

    def __init__(self, front: Items, tree: _Tree | None, is_ground: bool, tags: Tags = ()) -> None:
        if tree is None:
            self.size = len(front)
        else:
            self.size = len(front) + tree.size
            if not front:
                leaf = tree
                while leaf.height:
                    leaf = leaf.left
                front, tree = leaf.items, _split(tree, leaf.size)[1]
        self.front, self.tree, self.is_ground, self.tags = front, tree, is_ground, tags
        self._digest = None

    @staticmethod
    def of(items: Iterable[Value]) -> List:
        items = tuple(items)
        return List(items[:_CHUNK], _build(items[_CHUNK:]), hold(items))

    def _portion(self, front: Items, tree: _Tree | None, tags: Tags) -> List:
        is_ground = self.is_ground or (hold(front) and (tree is None or tree.is_ground))
        return List(front, tree, is_ground, tags)

    def _tags_with(self, item: Value) -> Tags:
        tags = self.tags
        for tag in tags:
            if not tag.admits(item):
                return ()
        return tags

    def cons(self, item: Value) -> List:
        front, tree = (item, *self.front), self.tree
        if len(front) > _CHUNK:
            front, tree = front[: _CHUNK // 2], _join(_Tree(front[_CHUNK // 2 :]), tree)
        return List(front, tree, hold((item,)) and self.is_ground, self._tags_with(item))

    def tail(self) -> List:
        if not self.is_ground:
            return self._portion(self.front[1:], self.tree, self.tags)
        return List(self.front[1:], self.tree, True, self.tags)

    def concat(self, other: List) -> List:
        if not self.size or not other.size:
            return self if self.size else other
        small, large = (self, other) if self.size < other.size else (other, self)
        tags = tuple([tag for tag in large.tags if tag.holds(small)])
        is_ground = self.is_ground and other.is_ground
        if self.tree is None and self.size + len(other.front) <= _CHUNK:
            return List(self.front + other.front, other.tree, is_ground, tags)
        return List(
            self.front, _join(_join(self.tree, _Tree(other.front)), other.tree), is_ground, tags
        )

    def split(self, index: int) -> tuple[List, List]:
        if index <= len(self.front):
            before = self._portion(self.front[:index], None, self.tags)
            return before, self._portion(self.front[index:], self.tree, self.tags)
        left, right = _split(self.tree, index - len(self.front))
        return self._portion(self.front, left, self.tags), self._portion((), right, self.tags)

    def at(self, index: int) -> Value:
        if index < len(self.front):
            return self.front[index]
        index -= len(self.front)
        tree = self.tree
        assert tree is not None
        while tree.height:
            if index < tree.left.size:
                tree = tree.left
            else:
                index -= tree.left.size
                tree = tree.right
        return tree.items[index]

    def updated(self, index: int, item: Value) -> List:
        front, tree = self.front, self.tree
        if tree is not None and index >= len(front):
            tree = _update(tree, index - len(front), item)
        else:
            front = (*front[:index], item, *front[index + 1 :])
        is_ground = hold(front) and (tree is None or tree.is_ground)
        return List(front, tree, is_ground, self._tags_with(item))

    def parts(self) -> Sequence[Value]:
        if self.tree is None:
            return self.front
        items, pending = list(self.front), [self.tree]
        while pending:
            tree = pending.pop()
            if not tree.height:
                items.extend(tree.items)
            else:
                pending += tree.right, tree.left
        return items

    def __iter__(self) -> Iterator[Value]:
        return iter(self.parts())

    def with_parts(self, parts: Sequence[Value]) -> Value:
        return List.of(parts)

    def pairs(self, other: Value) -> Pairs | None:
        if type(other) is Node and other.con is CONS:
            return CONS.pairs_with(other, self)
        if type(other) is not List or other.size != self.size:
            return None
        if self.tree is other.tree:
            return zip(self.front, other.front, strict=True)
        return zip(self.parts(), other.parts(), strict=True)

    def compute_digest(self) -> int:
        if self.size <= _CHUNK:
            return hash(tuple([digest(item) for item in self.parts()]))
        assert self.tree is not None
        low, shift = _tree_digest(self.tree)
        return (_polynomial(self.front)[0] * shift + low) % _MODULUS

    def write(self, out: Writer) -> None:
        # `[[` would open a quote.
        first = walk(self.front[0]) if self.size else None
        nested = first is not None and (type(first) is List or has_kind(first, Kind.SYNTAX))
        out.sequence("[ " if nested else "[", self.parts(), " ]" if nested else "]")


# For compiled code. No value holds an unknown, and the result is known to have the sorts in `tags`.


def ground_list(items: Items) -> List:
    if len(items) > _CHUNK:
        return List.of(items)
    new = allocate(List)
    new.front = items
    new.size = len(items)
    new.tree = new._digest = None
    new.is_ground = True
    new.tags = ()
    return new


def spliced(items: Items, base: List, skip: int, tags: Tags) -> List:
    """The items, and then all but the first `skip` of `base`."""
    front, tree = items + base.front[skip:], base.tree
    size = len(front)
    if base.tags != tags and base.size > skip:
        tags = _with_admitted(tags, base.tags, items)
    if size > _CHUNK or (tree is not None and skip >= len(base.front)):
        return _respliced(items, base.split(skip)[1] if skip else base, tags)
    new = allocate(List)
    new.front = front
    new.tree = tree
    new.size = size if tree is None else size + tree.size
    new.is_ground = True
    new.tags = tags
    new._digest = None
    return new


def _respliced(items: Items, rest: List, tags: Tags) -> List:
    front, tree = items + rest.front, rest.tree
    if len(front) > _CHUNK:  # half is left, so that the next few changes stay in the front
        front, tree = front[: _CHUNK // 2], _join(_build(front[_CHUNK // 2 :]), tree)
    return List(front, tree, True, tags)


def _with_admitted(tags: Tags, others: Tags, items: Items) -> Tags:
    for tag in others[:_MOST_TAGS]:
        if tag not in tags:
            for item in items:
                if not tag.admits(item):
                    break
            else:
                tags = (tag, *tags)
    return tags


def concatenated(left: List, items: Items, base: List, skip: int, tags: Tags) -> List:
    """`left`, and then what `spliced` gives."""
    if left.tree is None and (base.size >= left.size or not left.tags):
        return spliced(left.front + items, base, skip, tags)
    right = spliced(items, base, skip, tags) if items or skip else base
    if left.size + right.size > MAX_LENGTH:
        raise too_long()
    return left.concat(right)


def replaced(items: List, index: int, item: Value, tags: Tags) -> List:
    if items.tags != tags:
        tags = _with_admitted(tags, items.tags, (item,))
    front, tree = items.front, items.tree
    if tree is not None and index >= len(front):
        return List(front, _update(tree, index - len(front), item), True, tags)
    return List((*front[:index], item, *front[index + 1 :]), tree, True, tags)


def too_long() -> OutOfBudget:
    return OutOfBudget(f"stopped at a list or string longer than {MAX_LENGTH:,}")


class _Cons(Constructor):
    """`head :: tail` while the tail is not yet a list."""

    def build(self, args: Items) -> Value:
        head, tail = args
        return tail.cons(head) if type(tail) is List else Node(self, args)

    def pairs_with(self, node: Node, other: Value) -> Pairs | None:
        if type(other) is not List or not other.size:
            return None
        return zip(node.args, (other.front[0], other.tail()), strict=True)

    def write(self, node: Node, out: Writer) -> None:
        heads: list[Value] = []
        tail: Value = node
        while is_partial_list(tail):
            heads.append(tail.args[0])
            tail = walk(tail.args[1])
        if type(tail) is List:
            List.of(heads).concat(tail).write(out)
            return
        for head in heads:
            out.value(head)
            out.add(" :: ")
        out.value(tail)


CONS = _Cons("::", 2)
NIL = List.of(())


def is_partial_list(value: Value) -> TypeGuard[Node]:
    return type(value) is Node and value.con is CONS
