"""A persistent set of transitions: an edit makes a new machine that shares the other states."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache

from grammars.automata.transitions import Family, Symbol, Transition
from grammars.support.tries import HashTrieMap, HashTrieSet

_NONE: frozenset[Symbol] = frozenset()
_SETS_CACHED = 1024  # a few alphabets, each less any one of its symbols


@dataclass(frozen=True, slots=True)
class _Row:
    """The families that leave one state, and the choices among them that were asked for."""

    families: dict[Transition, frozenset[Symbol]]
    # By the next symbol, and by the top of the stack too if some transition here pops.
    choices: dict[Symbol | tuple[Symbol, Symbol], tuple[Transition, ...]] = field(
        default_factory=dict, compare=False
    )

    def choose(self, symbol: Symbol, top: Symbol) -> tuple[Transition, ...]:
        reading, empty, returning = [], [], []
        pops = False
        for shape, symbols in self.families.items():
            if shape.pop:
                pops = True
                if not shape.can_pop(top):
                    continue
            if shape.read:
                if symbol in symbols:
                    reading.append(Family(shape, symbols).member(symbol))
            elif shape.pop:
                returning.append(shape)
            else:
                empty.append(shape)
        tier = self.choices[(symbol, top) if pops else symbol] = tuple(
            reading or empty or returning
        )
        return tier


@dataclass(frozen=True, slots=True, eq=False)
class Machine:
    """A set of transitions, by source state. Two are equal if they hold the same ones."""

    _rows: HashTrieMap[Symbol, _Row] = field(default_factory=HashTrieMap)
    _digest: int = 0  # the exclusive or of the families' hashes, so an edit updates it at once
    _by_target: HashTrieMap[Symbol, HashTrieSet[Transition]] | None = None

    @staticmethod
    def of(families: Iterable[Family]) -> Machine:
        """The machine of canonical families with distinct shapes, as `group` gives them."""
        rows: dict[Symbol, _Row] = {}
        digest = 0
        for shape, symbols in families:
            rows.setdefault(shape.source, _Row({})).families[shape] = symbols
            digest ^= hash((shape, symbols))
        return Machine(HashTrieMap(rows), digest)

    def __hash__(self) -> int:
        return self._digest

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Machine) or self._digest != other._digest:
            return False
        return self._rows is other._rows or self._rows == other._rows

    def choices(self, state: Symbol, symbol: Symbol, top: Symbol) -> tuple[Transition, ...]:
        """The first tier that applies: reading, else empty moves and calls, else returns."""
        row = self._rows.get(state)
        if row is None:
            return ()
        return row.choices.get(symbol) or row.choices.get((symbol, top)) or row.choose(symbol, top)

    def symbols(self, shape: Transition) -> frozenset[Symbol]:
        row = self._rows.get(shape.source)
        return _NONE if row is None else row.families.get(shape, _NONE)

    def leaving(self, state: Symbol) -> list[Family]:
        row = self._rows.get(state)
        return [] if row is None else [Family(*item) for item in row.families.items()]

    def entering(self, state: Symbol) -> list[Family]:
        """In no fixed order. Unless the machine is `indexed`, this reads all of it."""
        if self._by_target is None:
            return [family for family in self.families() if family.shape.target == state]
        return [Family(shape, self.symbols(shape)) for shape in self._by_target.get(state) or ()]

    def families(self) -> Iterator[Family]:
        """All of them, in no fixed order."""
        for row in self._rows.values():
            yield from map(Family._make, row.families.items())

    def indexed(self) -> Machine:
        """The same machine with an index by target, which every later edit keeps up."""
        if self._by_target is not None:
            return self
        shapes: dict[Symbol, list[Transition]] = {}
        for shape, _ in self.families():
            shapes.setdefault(shape.target, []).append(shape)
        index = {target: HashTrieSet(entering) for target, entering in shapes.items()}
        return Machine(self._rows, self._digest, HashTrieMap(index))

    def add(self, family: Family) -> Machine:
        old = self.symbols(family.shape)
        if old is family.symbols or old >= family.symbols:
            return self
        return self._replace(family.shape, old, old | family.symbols if old else family.symbols)

    def remove(self, family: Family) -> Machine:
        old = self.symbols(family.shape)
        if not old or old.isdisjoint(family.symbols):
            return self
        return self._replace(family.shape, old, _difference(old, family.symbols))

    def _replace(
        self, shape: Transition, old: frozenset[Symbol], new: frozenset[Symbol]
    ) -> Machine:
        row = self._rows.get(shape.source)
        families = {} if row is None else row.families.copy()
        digest = self._digest ^ hash((shape, old)) if old else self._digest
        if new:
            families[shape] = new
            digest ^= hash((shape, new))
        else:
            del families[shape]
        if families:
            rows = self._rows.insert(shape.source, _Row(families))
        else:
            rows = self._rows.remove(shape.source)
        index = self._by_target
        if index is not None:
            entering = index.get(shape.target) or HashTrieSet()
            entering = entering.insert(shape) if new else entering.discard(shape)
            index = index.insert(shape.target, entering)
        return Machine(rows, digest, index)


@lru_cache(maxsize=_SETS_CACHED)
def _difference(symbols: frozenset[Symbol], removed: frozenset[Symbol]) -> frozenset[Symbol]:
    # Cached for space: thousands of states share a few sets such as "every letter but one".
    return symbols - removed
