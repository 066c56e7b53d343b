"""Class graphs, and the interface through which objects of their classes are read."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol, TypeAlias

from grammars.support.graphs import reach

Repeat: TypeAlias = Literal["", "?", "*"]


@dataclass(frozen=True, eq=False)
class Field:
    """A construction edge: one object of any of `classes`, one or None (`?`), or many (`*`).

    `position` counts the fields of its class from 0. A field without classes holds data.
    """

    label: str
    position: int
    classes: tuple[str, ...] = ()
    repeat: Repeat = ""


@dataclass(frozen=True)
class Class:
    """Abstract if `fields` is None. Python also lets a concrete class have subclasses."""

    fields: tuple[Field, ...] | None = None
    subclasses: tuple[str, ...] = ()


class Reader(Protocol):
    """How a traversal looks at objects. They are a user's, so a reader may give them any type."""

    def class_of(self, this: Any, field: Field | None, /) -> str:
        """The name of an object's concrete class; `field` holds it, and is None for the root."""

    def read(self, this: Any, field: Field, /) -> Any:
        """The value of one of an object's fields."""


@dataclass(frozen=True, eq=False, repr=False)
class ClassGraph:
    """Classes with their subclasses and fields. The `from_` functions make one."""

    classes: Mapping[str, Class]
    reader: Reader
    _admitted: dict[tuple[str, ...], Mapping[str, None]] = field(default_factory=dict, init=False)

    def admitted(self, names: tuple[str, ...]) -> Mapping[str, None]:
        """The concrete classes at or below `names`, as a set with a fixed order."""
        if names not in self._admitted:
            below = reach(names, lambda name: self.classes[name].subclasses)
            concrete = (name for name in below if self.classes[name].fields is not None)
            self._admitted[names] = dict.fromkeys(sorted(concrete))
        return self._admitted[names]

    def fields(self, name: str) -> tuple[Field, ...]:
        return self.classes[name].fields or ()

    def edges(self, name: str) -> list[Field]:
        return [field for field in self.fields(name) if field.classes]

    def __repr__(self) -> str:
        return f"<ClassGraph of {len(self.classes)} classes>"


def superclasses(graph: ClassGraph) -> Mapping[str, list[str]]:
    above: dict[str, list[str]] = {name: [] for name in graph.classes}
    for name, definition in graph.classes.items():
        for subclass in definition.subclasses:
            above[subclass].append(name)
    return above


def quoted(names: Iterable[str]) -> list[str]:
    return [f"`{name}`" for name in names]
