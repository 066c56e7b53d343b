"""Copies of values that share no unknown with the original, and keys that ignore their names."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence

from grammars.support.budget import tick
from grammars.terms.trees import (
    Compound,
    Constructor,
    Node,
    Unknown,
    Value,
    digest,
    make_tuple,
    substitute_unknowns,
    subvalues,
    walk,
)
from lambda_machine.core.values import Spelt

_PLACEHOLDER = Constructor("unknown", 2)
_MAX_OPEN_PARTS = 40  # a key copies each part that holds an unknown, at every call


def renamed(
    values: Iterable[Value], renaming: dict[Unknown, Value] | None = None
) -> tuple[Value, ...]:
    """Copies with new unknowns. `renaming` is used, and is extended with them."""
    known = {} if renaming is None else renaming

    def replace(unknown: Unknown) -> Value:
        if unknown not in known:
            known[unknown] = Unknown(unknown.sort)
        return known[unknown]

    return tuple([substitute_unknowns(value, replace) for value in values])


def variant_key(values: Sequence[Value], is_spelt: bool = False) -> Hashable:
    """Equal for two rows of values that differ only in the names of their unknowns.

    Unless it `is_spelt`, they may differ in their bound names too.
    """
    numbers: dict[Unknown, Node] = {}

    def replace(unknown: Unknown) -> Value:
        if unknown not in numbers:
            shapes = hash(frozenset(unknown.sort.shapes)) if unknown.sort else 0
            numbers[unknown] = Node(_PLACEHOLDER, (len(numbers), shapes))
        return numbers[unknown]

    row = make_tuple(*[substitute_unknowns(value, replace) for value in values])
    # A function of the spec that finds a pattern's names cannot be asked about a placeholder.
    if is_spelt or (numbers and any(map(_has_finder, subvalues(row)))):
        return Spelt(row)
    return row


def ground_key(values: tuple[Value, ...], is_spelt: bool) -> Hashable:
    """As `variant_key`, but quicker, for values that hold no unknowns."""
    if is_spelt:
        return Spelt(make_tuple(*values))
    for value in values:
        digest(value)  # here it may recurse deeply, as it may not under `hash`
    return values


def _has_finder(value: Value) -> bool:
    return type(value) is Node and any([binder.finder for binder in value.con.binders])


def has_unknown(values: Sequence[Value]) -> bool:
    pending = list(values)
    while pending:
        if type(value := walk(pending.pop())) is Unknown:
            return True
        if isinstance(value, Compound) and not value.is_ground:
            tick()
            pending += value.parts()
    return False


def is_nearly_known(values: Sequence[Value]) -> bool:
    """Whether a key would be cheap to make."""
    pending, left = list(values), _MAX_OPEN_PARTS
    while pending and left:
        if isinstance(value := walk(pending.pop()), Compound) and not value.is_ground:
            pending += value.parts()
            left -= 1
    return bool(left)


class Distinct:
    """Tells new answers from old. The first is not hashed until there is a second.

    Then `is_spelt` is asked whether the spelling of a bound name makes an answer new. Its yes
    may later turn to no, once a search makes names up.
    """

    def __init__(self, is_spelt: Callable[[], bool]) -> None:
        self._asks_spelling, self._is_spelt = is_spelt, False
        self._first: Sequence[Value] | None = None
        self._keys: set[Hashable] = set()
        self._spelt: list[Sequence[Value]] = []  # the answers after the first, while that counts

    @property
    def is_empty(self) -> bool:
        return self._first is None

    def has(self, answer: Sequence[Value]) -> bool:
        return self._first is not None and self._key(answer) in self._keys

    def _key(self, answer: Sequence[Value]) -> Hashable:
        """Its key. Those of the answers so far are made alike first."""
        assert self._first is not None
        if not self._keys:
            self._is_spelt = self._asks_spelling()
            self._keys.add(variant_key(self._first, self._is_spelt))
        elif self._is_spelt and not self._asks_spelling():
            self._keys = {variant_key(old) for old in (self._first, *self._spelt)}
            self._is_spelt, self._spelt = False, []
        return variant_key(answer, self._is_spelt)

    def add(self, answer: Sequence[Value]) -> bool:
        """Whether the answer is new. It must share no unknown with a running search."""
        if self._first is None:
            self._first = answer
            return True
        key = self._key(answer)
        count = len(self._keys)
        self._keys.add(key)
        if (is_new := len(self._keys) > count) and self._is_spelt:
            self._spelt.append(answer)
        return is_new
