"""Traversal specifications, kept in a normal form so that equal states are found equal."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias, assert_never


@dataclass(frozen=True)
class Target:
    """`B`: the paths that end in a subclass of B."""

    name: str


@dataclass(frozen=True)
class Via:
    """`{l} r`: the paths of r that pass through a field labelled l."""

    label: str
    body: Spec


@dataclass(frozen=True)
class Concatenation:
    """`r . s`: a path of each part in turn."""

    parts: tuple[Spec, ...]


@dataclass(frozen=True)
class Alternative:
    """`r + s`: the paths of any part."""

    parts: frozenset[Spec]


@dataclass(frozen=True)
class Intersection:
    """`r & s`: the paths of every part."""

    parts: frozenset[Spec]


@dataclass(frozen=True)
class Negation:
    """The paths that are not those of `body`."""

    body: Spec


Spec: TypeAlias = Target | Via | Concatenation | Alternative | Intersection | Negation


def concatenation(specs: Iterable[Spec]) -> Spec:
    parts = [p for s in specs for p in (s.parts if isinstance(s, Concatenation) else [s])]
    return parts[0] if len(parts) == 1 else Concatenation(tuple(parts))


def alternative(specs: Iterable[Spec]) -> Spec:
    """The union, as a flat set: with negation, only that keeps the derivatives finitely many."""
    parts = {p for s in specs for p in (s.parts if isinstance(s, Alternative) else [s])}
    return parts.pop() if len(parts) == 1 else Alternative(frozenset(parts))


def intersection(specs: Iterable[Spec]) -> Spec:
    parts = {p for s in specs for p in (s.parts if isinstance(s, Intersection) else [s])}
    return parts.pop() if len(parts) == 1 else Intersection(frozenset(parts))


def negation(spec: Spec) -> Spec:
    return spec.body if isinstance(spec, Negation) else Negation(spec)


def normalize(spec: Spec, names: Mapping[str, str], ordered: bool) -> Spec:
    """Rename, and drop what the unordered semantics cannot see.

    There `{l} {m} r` is `{m} {l} r`, `{l} {l} r` is `{l} r`, and `A . A` is `A`.
    """

    def each(parts: Iterable[Spec]) -> list[Spec]:
        return [normalize(part, names, ordered) for part in parts]

    match spec:
        case Target(name):
            return Target(names.get(name, name))
        case Via(label, body):
            labels, body = {names.get(label, label)}, normalize(body, names, ordered)
            while isinstance(body, Via) and not ordered:
                labels, body = labels | {body.label}, body.body
            for label in sorted(labels, reverse=True):
                body = Via(label, body)
            return body
        case Concatenation(parts):
            kept: list[Spec] = []
            for part in each(parts):
                if ordered or not isinstance(part, Target) or kept[-1:] != [part]:
                    kept.append(part)
            return concatenation(kept)
        case Alternative(parts):
            return alternative(each(parts))
        case Intersection(parts):
            return intersection(each(parts))
        case Negation(body):
            return negation(normalize(body, names, ordered))
        case _:
            assert_never(spec)


def is_monotone(spec: Spec) -> bool:
    """Whether a path of `spec` surely stays one when more is put in front of it."""
    match spec:
        case Target():
            return True
        case Via(_, body):
            return is_monotone(body)
        case Concatenation(parts) | Alternative(parts) | Intersection(parts):
            return all(is_monotone(part) for part in parts)
        case Negation():
            return False
        case _:
            assert_never(spec)


def show(spec: Spec, context: int = 0) -> str:
    """The text of `spec`, in brackets if it binds more loosely than `context`."""
    match spec:
        case Target(name):
            return name
        case Via(label, body):
            return f"{{{label}}} {show(body, 3)}"
        case Negation(body):
            return f"not {show(body, 3)}"
        case Concatenation(parts):
            level, text = 2, " . ".join(show(part, 2) for part in parts)
        case Intersection(parts):
            level, text = 1, " & ".join(sorted(show(part, 1) for part in parts))
        case Alternative(parts):
            level, text = 0, " + ".join(sorted(show(part) for part in parts))
        case _:
            assert_never(spec)
    return f"({text})" if level < context else text
