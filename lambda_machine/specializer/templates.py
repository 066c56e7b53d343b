"""What a residual function knows of its arguments. The rest of them are its parameters.

A template is a partial value in which each `Dynamic` stands for a parameter of its own. Any
template is sound for the calls that it covers; the choice decides only how much is gained.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace

from grammars.terms.lists import CONS
from grammars.terms.trees import Kind, Node
from lambda_machine.core import static_sorts
from lambda_machine.core.values import Map, identical
from lambda_machine.specializer.flow_graph import control
from lambda_machine.specializer.partial_values import (
    Dynamic,
    Known,
    PartialNode,
    PartialValue,
    Table,
    opened,
    sort_of,
)

_MAX_DEPTH = 6  # deeper parts are parameters, so that a growing value has few templates


def _parameter(*values: PartialValue) -> Dynamic:
    is_optional = any(isinstance(value, Dynamic) and value.may_be_absent for value in values)
    return Dynamic("", static_sorts.join([sort_of(value) for value in values]), is_optional)


def _mapped(
    value: PartialNode | Table, change: Callable[[PartialValue], PartialValue]
) -> PartialValue:
    if isinstance(value, PartialNode):
        return PartialNode(value.con, tuple([change(part) for part in value.parts]))
    entries = {key: change(entry) for key, entry in value.entries.items()}
    base = value.base and change(value.base)
    assert base is None or isinstance(base, Dynamic)
    return Table(entries, base, value.sort)


def outline(value: PartialValue, depth: int = 0) -> PartialValue:
    """A first template. Numbers are expected to change from call to call, and closures not to."""
    if isinstance(value, Known):
        known = value.value
        if type(known) is Map or (type(known) is Node and known.con.kind is Kind.TUPLE):
            value = opened(value)
        elif type(known) is int:
            return _parameter(value)
        if isinstance(value, Known):
            return value
    if isinstance(value, Dynamic) or depth > _MAX_DEPTH:
        return _parameter(value)
    return _mapped(value, lambda part: outline(part, depth + 1))


def around(value: PartialValue, subject: Dynamic) -> PartialValue:
    """A value that is known only on the way to one variable, and where it is known whole.

    So all the calls that choose by that variable can share their versions.
    """
    if isinstance(value, PartialNode):
        parts = [around(part, subject) for part in value.parts]
        is_on_the_way = any(isinstance(part, PartialNode) or part is subject for part in parts)
        if is_on_the_way or value.con.kind is Kind.TUPLE:
            return PartialNode(value.con, tuple(parts))
    elif isinstance(value, Dynamic) and value.code == subject.code:
        return subject
    elif isinstance(value, Known) and type(value.value) is not Map:
        return value
    return _parameter(value)


def skeleton(value: PartialValue) -> Hashable:
    """The constructors of a value's nodes that are not known whole."""
    return (value.con, *map(skeleton, value.parts)) if isinstance(value, PartialNode) else None


def common(old: PartialValue, new: PartialValue, depth: int = 0) -> PartialValue:
    """A template that covers a template and a value. It is `old` itself if that does."""
    if isinstance(old, Dynamic):
        wider = _parameter(old, new)
        is_covered = static_sorts.within(wider.sort, old.sort)
        return old if is_covered and wider.may_be_absent == old.may_be_absent else wider
    if isinstance(old, Known) and isinstance(new, Known) and identical(old.value, new.value):
        return old
    ours, theirs = opened(old), opened(new)
    if depth > _MAX_DEPTH or not _are_alike(ours, theirs):
        return _parameter(old, new)
    assert isinstance(ours, PartialNode | Table) and isinstance(theirs, PartialNode | Table)
    pairs = list(_paired(ours, theirs))
    parts = [common(mine, other, depth + 1) for mine, other in pairs]
    sort = ours.sort if isinstance(ours, Table) else None
    is_sorted = static_sorts.within(sort_of(theirs), sort)
    if is_sorted and all([part is mine for part, (mine, _) in zip(parts, pairs, strict=True)]):
        return old
    rest = iter(parts)
    wider_whole = _mapped(ours, lambda _: next(rest))
    return (
        replace(wider_whole, sort=None)
        if not is_sorted and isinstance(wider_whole, Table)
        else wider_whole
    )


def _are_alike(ours: PartialValue, theirs: PartialValue) -> bool:
    if isinstance(ours, Table) and isinstance(theirs, Table):
        has_base = (ours.base is None) == (theirs.base is None)
        return has_base and ours.entries.keys() == theirs.entries.keys()
    if not (isinstance(ours, PartialNode) and isinstance(theirs, PartialNode)):
        return False
    if ours.con is CONS is theirs.con:  # two stacks are alike as far down as their frames are
        return control(ours.parts[0], False) == control(theirs.parts[0], False)
    return ours.con is theirs.con and ours.con.kind is not Kind.SYNTAX


def _paired(
    template: PartialNode | Table, value: PartialValue
) -> Iterator[tuple[PartialValue, PartialValue]]:
    whole = opened(value)
    if isinstance(template, PartialNode):
        assert isinstance(whole, PartialNode)
        yield from zip(template.parts, whole.parts, strict=True)
    else:
        assert isinstance(whole, Table)
        yield from ((entry, whole.entries[key]) for key, entry in template.entries.items())
        if template.base is not None and whole.base is not None:
            yield template.base, whole.base


def arguments(template: PartialValue, value: PartialValue) -> list[tuple[Dynamic, PartialValue]]:
    """Each parameter of a template, with the part of a covered value that it stands for."""
    if isinstance(template, Known):
        return []
    if isinstance(template, Dynamic):
        return [(template, value)]
    return [pair for parts in _paired(template, value) for pair in arguments(*parts)]


def filled(value: PartialValue, fill: Callable[[Dynamic], PartialValue]) -> PartialValue:
    """A value with something else for each variable, in the order of `arguments`."""
    if isinstance(value, Known):
        return value
    if isinstance(value, Dynamic):
        return fill(value)
    return _mapped(value, lambda part: filled(part, fill))
