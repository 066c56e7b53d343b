"""Frozen dataclasses that are cheap to define.

`dataclass` compiles up to six methods for each class as its module is imported, which for the
classes that a run needs is a fifth of start-up. A `frozen` class shares three with all others,
and compiles each of the rest when it is first used.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import MISSING, Field, FrozenInstanceError, dataclass, field, fields, is_dataclass
from reprlib import recursive_repr
from types import FunctionType
from typing import TYPE_CHECKING, TypeAlias, TypeVar, cast, dataclass_transform, overload

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

T = TypeVar("T")
_Fields: TypeAlias = Sequence[Field[object]]


@overload
def frozen(cls: type[T], /) -> type[T]: ...
@overload
def frozen(*, eq: bool = True, kw_only: bool = False) -> Callable[[type[T]], type[T]]: ...


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def frozen(
    cls: type[T] | None = None, /, *, eq: bool = True, kw_only: bool = False
) -> type[T] | Callable[[type[T]], type[T]]:
    """As `dataclass(frozen=True)`, with `field`, `fields` and `replace`.

    A `__repr__` is inherited. There is no `__post_init__`, and every field is a parameter.
    """

    def define(cls: type[T]) -> type[T]:
        cls.__doc__ = cls.__doc__ or cls.__name__  # or `dataclass` would work out a signature
        # Freezing compiles two methods, so it is asked for only where a frozen base demands it.
        dataclass(cls, init=False, repr=False, eq=False, kw_only=kw_only, frozen=is_dataclass(cls))
        vars(cls)["__dataclass_params__"].frozen = True
        methods: dict[str, object] = {"__setattr__": _refuse, "__delattr__": _refuse}
        if cls.__repr__ is object.__repr__:
            methods["__repr__"] = _repr
        for name in _SOURCES if eq else ["__init__"]:
            methods[name] = _Pending(cls, name)
        for name, method in methods.items():
            if vars(cls).get(name) is None:
                setattr(cls, name, method)
        return cls

    return define if cls is None else define(cls)


def _refuse(self: object, name: str, value: object = None) -> None:
    raise FrozenInstanceError(f"cannot change field {name!r}")


@recursive_repr()
def _repr(self: DataclassInstance) -> str:
    shown = [f"{f.name}={getattr(self, f.name)!r}" for f in fields(self) if f.repr]
    return f"{type(self).__qualname__}({', '.join(shown)})"


class _Pending:
    """Stands for a method until it is first looked up, and then gives way to it."""

    def __init__(self, cls: type, name: str) -> None:
        self.cls, self.name = cls, name

    def __get__(self, instance: object, owner: type | None = None) -> object:
        own = fields(self.cls)
        scope: dict[str, object] = {"__name__": self.cls.__module__, "__set": object.__setattr__}
        scope |= {"__fields": {f.name: f for f in own}, "__missing": MISSING}
        exec(_SOURCES[self.name](own), scope)
        method = cast(FunctionType, scope[self.name])
        method.__qualname__ = f"{self.cls.__qualname__}.{self.name}"
        setattr(self.cls, self.name, method)
        return method.__get__(instance, owner)


def _init(own: _Fields) -> str:
    positional, keywords, body = ["__self"], list[str](), list[str]()
    for each in own:
        parameter = value = name = each.name
        if each.default is not MISSING:
            parameter += f"=__fields[{name!r}].default"
        elif each.default_factory is not MISSING:
            parameter += "=__missing"
            value = f"__fields[{name!r}].default_factory() if {name} is __missing else {name}"
        (keywords if each.kw_only else positional).append(parameter)
        body.append(f"__set(__self, {name!r}, {value})")
    parameters = [*positional, "*", *keywords] if keywords else positional
    return f"def __init__({', '.join(parameters)}): {'; '.join(body) or 'pass'}"


def _compared(own: _Fields, variable: str) -> str:
    return f"({''.join(f'{variable}.{each.name},' for each in own if each.compare)})"


def _eq(own: _Fields) -> str:
    same = f"{_compared(own, 'a')} == {_compared(own, 'b')}"
    return f"def __eq__(a, b): return {same} if a.__class__ is b.__class__ else NotImplemented"


def _hash(own: _Fields) -> str:
    return f"def __hash__(a): return hash({_compared(own, 'a')})"


_SOURCES = {"__init__": _init, "__eq__": _eq, "__hash__": _hash}
