"""Class graphs of Python's own objects: dataclasses, and the nodes of `ast`."""

from __future__ import annotations

import _ast
import dataclasses
import re
import typing
from collections.abc import Iterable, Iterator, Mapping, Set
from functools import cache
from types import NoneType, UnionType
from typing import Any, NamedTuple, TypeVar, Union, get_args, get_origin

from grammars.support.graphs import breadth_first
from grammars.support.source import invalid
from grammars.traversal.class_graph import Class, ClassGraph, Field, Repeat

_NEVER_IN_A_GRAPH = {"builtins", "abc", "typing", "collections.abc", "enum"}  # modules


class AttributeReader:
    """Reads a class with `type` and a field with `getattr`, which generated code does inline.

    A `mixed` field may hold objects at any depth of containers, among data; it reads as a list.
    """

    def __init__(self, types: Mapping[str, type], mixed: Set[Field]) -> None:
        self.types, self.mixed = types, mixed
        self._names = {cls: name for name, cls in types.items()}
        self._bases = tuple(types.values())

    def class_of(self, this: object, field: Field | None, /) -> str:
        return self._names.get(type(this)) or _full_name(type(this))

    def read(self, this: object, field: Field, /) -> object:
        value = getattr(this, field.label)
        return list(self._objects_in(value)) if field in self.mixed else value

    def _objects_in(self, value: object) -> Iterator[object]:
        opened: dict[int, Iterator[object]] = {0: iter([value])}  # a stack, by container identity
        while opened:
            for item in next(reversed(opened.values())):
                if isinstance(item, self._bases):
                    yield item
                elif isinstance(item, Iterable) and _is_container(type(item)):
                    if id(item) in opened:
                        continue
                    opened[id(item)] = iter(item.items() if isinstance(item, Mapping) else item)
                    break
            else:
                opened.popitem()


def _full_name(cls: type) -> str:
    return cls.__name__ if cls.__module__ == "builtins" else f"{cls.__module__}.{cls.__qualname__}"


def _subclasses(cls: type) -> list[type]:
    return type.__subclasses__(cls)


def _is_container(cls: object) -> bool:
    return isinstance(cls, type) and issubclass(cls, Iterable) and not issubclass(cls, str | bytes)


class _Contents(NamedTuple):
    """The classes that an annotation mentions. With no `repeat`, it is too mixed to have one."""

    classes: tuple[type, ...]
    repeat: Repeat | None


def _graph(types: Mapping[str, type], held: Mapping[type, Mapping[str, _Contents]]) -> ClassGraph:
    """The graph of `types`, of which those in `held` are concrete."""
    classes, mixed = {}, set()
    members = set(types.values())
    for name, cls in types.items():
        fields = []
        for position, (label, (targets, repeat)) in enumerate(held.get(cls, {}).items()):
            names = tuple(dict.fromkeys(target.__name__ for target in targets))
            fields.append(Field(label, position, names, "*" if repeat is None else repeat))
            if repeat is None:
                mixed.add(fields[-1])
        below = tuple(sub.__name__ for sub in _subclasses(cls) if sub in members)
        classes[name] = Class(tuple(fields) if cls in held else None, below)
    return ClassGraph(classes, AttributeReader(types, mixed))


def from_dataclasses(*roots: type) -> ClassGraph:
    """The graph of `roots`, their subclasses, and every dataclass that their fields mention."""
    types: dict[str, type] = {}
    for root in roots:
        if not _is_landmark(root):
            name = getattr(root, "__name__", type(root).__name__)
            message = f"`{name}` is neither a dataclass nor a base class of one"
            raise invalid(None, message, "pass the classes themselves, not their instances")
    pending = [cls for root in roots for cls in _family(root) if _register(cls, types)]
    held: dict[type, dict[str, _Contents]] = {}
    for cls in pending:
        if dataclasses.is_dataclass(cls):
            hints = _annotations(cls, types)
            held[cls] = {f.name: _contents(hints[f.name], ()) for f in dataclasses.fields(cls)}
            mentioned = [other for contents in held[cls].values() for other in contents.classes]
            pending += [
                sub for other in mentioned for sub in _family(other) if _register(sub, types)
            ]
    for cls in pending:
        for base in cls.__mro__:
            if base.__module__ not in _NEVER_IN_A_GRAPH:
                types.setdefault(base.__name__, base)
    return _graph(types, held)


def _register(cls: type, types: dict[str, type]) -> bool:
    """Add `cls` under its name, and say whether it is new."""
    if cls.__name__ not in types:
        types[cls.__name__] = cls
        return True
    if (other := types[cls.__name__]) is not cls:
        both = f"`{_full_name(other)}` and `{_full_name(cls)}`"
        raise invalid(None, f"two classes are named `{cls.__name__}`: {both}", "rename one")
    return False


def _family(cls: type) -> list[type]:
    def latest(member: type) -> Iterable[type]:
        # `slots=True` replaces a class, and the first lingers until it is collected.
        return {(sub.__module__, sub.__qualname__): sub for sub in _subclasses(member)}.values()

    return breadth_first([cls], latest)


def _is_landmark(cls: object) -> bool:
    if not isinstance(cls, type) or cls.__module__ in _NEVER_IN_A_GRAPH:
        return False
    return any(map(dataclasses.is_dataclass, _family(cls)))


def _annotations(cls: type, known: Mapping[str, type]) -> dict[str, object]:
    try:
        try:
            return typing.get_type_hints(cls)
        except NameError:  # classes defined in a function are not in their module
            bases = {base.__name__: base for base in cls.__mro__}
            return typing.get_type_hints(cls, localns={**bases, **known})
    except (NameError, AttributeError, TypeError, SyntaxError) as error:
        message = f"cannot resolve the annotations of `{cls.__name__}`: {error}"
        raise invalid(None, message, "pass the class it means to `from_dataclasses` too") from None


def _contents(annotation: Any, aliases: tuple[object, ...]) -> _Contents:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if _is_landmark(origin or annotation):
        return _Contents((origin or annotation,), "")
    if isinstance(annotation, typing.NewType):
        return _contents(annotation.__supertype__, aliases)
    if isinstance(annotation, TypeVar):
        return _contents(annotation.__bound__, aliases)
    if type(annotation).__name__ == "TypeAliasType" and annotation not in aliases:
        return _contents(annotation.__value__, (*aliases, annotation))
    if origin is typing.Final:
        return _contents(arguments[0], aliases)
    is_union = origin in (Union, UnionType)
    if not is_union and not _is_container(origin):
        return _Contents((), None)
    ignored = NoneType if is_union else Ellipsis
    parts = [_contents(argument, aliases) for argument in arguments if argument is not ignored]
    classes = tuple(cls for part in parts for cls in part.classes)
    if any(part.repeat != "" for part in parts) or (not is_union and issubclass(origin, Mapping)):
        return _Contents(classes, None)
    return _Contents(classes, "*" if not is_union else "?" if NoneType in arguments else "")


# The signatures of these lists do not say that they have gaps, as in `{**rest}`.
_LISTS_WITH_NONE = {("Dict", "keys"), ("arguments", "kw_defaults")}


@cache
def from_ast() -> ClassGraph:
    """The graph of the running Python's syntax trees, from the ASDL in each class's docstring."""
    types = {
        name: cls
        for name, cls in vars(_ast).items()
        if isinstance(cls, type) and issubclass(cls, _ast.AST)
    }
    held: dict[type, dict[str, _Contents]] = {}
    for name, cls in types.items():
        signature = re.fullmatch(rf"{name}(?:\((.*)\))?", cls.__doc__ or "")
        if signature is None:
            continue
        held[cls] = {}
        for sort, marks, label in re.findall(r"(\w+)([?*]*) (\w+)", signature[1] or ""):
            gaps = len(marks) > 1 or (name, label) in _LISTS_WITH_NONE
            targets = (types[sort],) if sort in types else ()
            held[cls][label] = _Contents(targets, None if gaps else marks)
    return _graph(types, held)
