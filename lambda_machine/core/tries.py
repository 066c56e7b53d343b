"""The persistent map behind large tables: that of `rpds`, or where that is missing, our own."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, TypeVar

K = TypeVar("K")
V = TypeVar("V")
_WIDTH = 31  # branches of a node; a prime, so that keys in steps of two or ten still spread


class PlainTrie(Mapping[K, V]):
    """A hash trie of two levels with dicts for leaves.

    An update copies one path: two short lists, and about a thousandth of the entries. No list or
    dict is changed once a trie holds it.
    """

    __slots__ = ("_root", "_size")

    def __init__(self, entries: Mapping[K, V]) -> None:
        empty: dict[K, V] = {}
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


def _path(key: object) -> tuple[int, int]:
    return divmod(hash(key) % (_WIDTH * _WIDTH), _WIDTH)


if TYPE_CHECKING:
    from rpds import HashTrieMap as HashTrieMap
else:
    try:
        from rpds import HashTrieMap
    except ImportError:  # it is compiled, so a browser lacks it
        HashTrieMap = PlainTrie
