"""Derivatives of specifications: Thiemann's figure 3, its ordered variant, and the state table.

A traversal's state is the specification that the rest of the path must satisfy. It changes by the
class of each object entered and by the label of each field followed. A class is given here by its
ancestors, itself included.
"""

from __future__ import annotations

from collections.abc import Callable, Set
from typing import assert_never

from grammars.support.budget import Budget
from grammars.traversal.spec import (
    Alternative,
    Concatenation,
    Intersection,
    Negation,
    Spec,
    Target,
    Via,
    alternative,
    concatenation,
    intersection,
    is_monotone,
    negation,
)


def is_final(spec: Spec, ancestors: Set[str], ordered: bool) -> bool:
    """Whether a path may end at an object of this class, asked before the class derivative."""
    match spec:
        case Target(name):
            return name in ancestors
        case Via():
            return False
        case Concatenation(parts):
            return not ordered and all(is_final(part, ancestors, ordered) for part in parts)
        case Alternative(parts):
            return any(is_final(part, ancestors, ordered) for part in parts)
        case Intersection(parts):
            return all(is_final(part, ancestors, ordered) for part in parts)
        case Negation(body):
            return not is_final(body, ancestors, ordered)
        case _:
            assert_never(spec)


def by_class(spec: Spec, ancestors: Set[str], ordered: bool) -> Spec:
    def derive(part: Spec) -> Spec:
        return by_class(part, ancestors, ordered)

    match spec:
        case Target():
            return spec
        case Via(label, body):
            return spec if ordered else Via(label, derive(body))
        case Concatenation(parts):
            return _concatenation_by_class(parts, ancestors, ordered)
        case _:
            return _pointwise(spec, derive)


def _concatenation_by_class(parts: tuple[Spec, ...], ancestors: Set[str], ordered: bool) -> Spec:
    """Move past each part that ends at this object; when ordered, past one at most.

    A later end of that part adds nothing if the rest is monotone: the rest can as well start
    here. Otherwise both choices are kept.
    """
    last_negated = max((i for i, part in enumerate(parts) if not is_monotone(part)), default=0)
    choices = []
    for index, part in enumerate(parts):
        ends = index + 1 < len(parts) and is_final(part, ancestors, ordered)
        if not ends or index < last_negated:
            derived = by_class(part, ancestors, ordered)
            choices.append(concatenation([derived, *parts[index + 1 :]]))
        if ends and ordered:
            choices.append(concatenation(parts[1:]))
        if not ends or ordered:
            break
    return alternative(choices)


def by_label(spec: Spec, label: str, ordered: bool) -> Spec:
    def derive(part: Spec) -> Spec:
        return by_label(part, label, ordered)

    match spec:
        case Target():
            return spec
        case Via(wanted, body) if ordered:
            if wanted != label:
                return spec
            return body if is_monotone(body) else alternative([body, spec])
        case Via(wanted, body):
            return derive(body) if wanted == label else Via(wanted, derive(body))
        case Concatenation(parts):
            return concatenation([derive(parts[0]), *parts[1:]])
        case _:
            return _pointwise(spec, derive)


def _pointwise(spec: Alternative | Intersection | Negation, derive: Callable[[Spec], Spec]) -> Spec:
    match spec:
        case Alternative(parts):
            return alternative([derive(part) for part in parts])
        case Intersection(parts):
            return intersection([derive(part) for part in parts])
        case Negation(body):
            return negation(derive(body))
        case _:
            assert_never(spec)


class States:
    """The iterated derivatives of a specification, numbered as they are met; it is state 0."""

    def __init__(self, spec: Spec, ordered: bool, budget: Budget) -> None:
        self.specs = [spec]
        self._numbers = {spec: 0}
        self._by_label: dict[tuple[int, str], int] = {}
        self._ordered = ordered
        self._budget = budget

    def enter(self, state: int, ancestors: Set[str]) -> tuple[int, bool]:
        """The state at an object of this class, and whether a path ends there."""
        spec = self.specs[state]
        final = is_final(spec, ancestors, self._ordered)
        return self._number(by_class(spec, ancestors, self._ordered)), final

    def follow(self, state: int, label: str) -> int:
        if (state, label) not in self._by_label:
            derived = by_label(self.specs[state], label, self._ordered)
            self._by_label[state, label] = self._number(derived)
        return self._by_label[state, label]

    def _number(self, spec: Spec) -> int:
        self._budget.spend()
        self._budget.check_resources()  # one derivative of a long specification is slow
        number = self._numbers.setdefault(spec, len(self.specs))
        if number == len(self.specs):
            self.specs.append(spec)
        return number
