"""Persistent maps and sets: those of `rpds`, or where that is missing, our own."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Generic, TypeVar

K = TypeVar("K")
V = TypeVar("V")
_WIDTH = 31  # branches of a node; a prime, so that keys in steps of two or ten still spread


class PlainTrie(Mapping[K, V]):
    """A hash trie of two levels with dicts for leaves.

    An update copies one path: two short lists, and about a thousandth of the entries. No list or
    dict is changed once a trie holds it.
    """

    __slots__ = ("_root", "_size")

    def __init__(self, entries: Mapping[K, V] | None = None) -> None:
        empty: dict[K, V] = {}
        entries = entries or empty
        self._root, self._size = [[empty] * _WIDTH for _ in range(_WIDTH)], len(entries)
        for key, value in entries.items():
            first, second = _path(key)
            if self._root[first][second] is empty:
                self._root[first][second] = {}
            self._root[first][second][key] = value

    def _leaf(self, key: K) -> dict[K, V]:
        first, second = _path(key)
        return self._root[first][second]

    def __getitem__(self, key: K) -> V:
        return self._leaf(key)[key]

    def __iter__(self) -> Iterator[K]:
        return (key for branch in self._root for leaf in branch for key in leaf)

    def __len__(self) -> int:
        return self._size

    def insert(self, key: K, value: V) -> PlainTrie[K, V]:
        return self._with_leaf(key, {**self._leaf(key), key: value})

    def remove(self, key: K) -> PlainTrie[K, V]:
        leaf = self._leaf(key).copy()
        del leaf[key]
        return self._with_leaf(key, leaf)

    def _with_leaf(self, key: K, leaf: dict[K, V]) -> PlainTrie[K, V]:
        first, second = _path(key)
        branch = self._root[first].copy()
        new: PlainTrie[K, V] = object.__new__(PlainTrie)
        new._root, new._size = self._root.copy(), self._size + len(leaf) - len(branch[second])
        new._root[first], branch[second] = branch, leaf
        return new


class PlainSet(Generic[K]):
    """The keys of a trie."""

    __slots__ = ("_trie",)

    def __init__(self, members: Iterable[K] = ()) -> None:
        self._trie = PlainTrie(dict.fromkeys(members))

    def __iter__(self) -> Iterator[K]:
        return iter(self._trie)

    def __len__(self) -> int:
        return len(self._trie)

    def insert(self, member: K) -> PlainSet[K]:
        return self._of(self._trie.insert(member, None))

    def discard(self, member: K) -> PlainSet[K]:
        return self._of(self._trie.remove(member)) if member in self._trie else self

    def _of(self, trie: PlainTrie[K, None]) -> PlainSet[K]:
        new: PlainSet[K] = object.__new__(PlainSet)
        new._trie = trie
        return new


def _path(key: object) -> tuple[int, int]:
    return divmod(hash(key) % (_WIDTH * _WIDTH), _WIDTH)


if TYPE_CHECKING:
    from rpds import HashTrieMap as HashTrieMap
    from rpds import HashTrieSet as HashTrieSet
else:
    try:
        from rpds import HashTrieMap, HashTrieSet
    except ImportError:  # it is compiled, so a browser lacks it
        HashTrieMap, HashTrieSet = PlainTrie, PlainSet
