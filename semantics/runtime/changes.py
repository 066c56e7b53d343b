"""What differs between two states: the parts, the items, the entries and the redex."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from grammars.support.budget import deep_recursion
from grammars.terms.configurations import Configuration
from grammars.terms.lists import List
from grammars.terms.trees import Kind, Node, Sort, Value, brief, has_kind, subvalues
from lambda_machine.core import sort_inference
from lambda_machine.core.values import Map, Set, identical

_SMALL = 12  # parts: data this small is clearer whole than by the one part of it that changed
_WIDEST_KEY = 30  # characters, in the name of a place


class Change(NamedTuple):
    """One difference. `before` is None for what was added, and `after` for what was removed.

    Of a list, a map, a set or a string, only the items that came or went are kept.
    """

    place: str  # such as `store[3]`; empty for the state itself
    before: Value | None
    after: Value | None


class Part(NamedTuple):
    """Where a value stands in a state, and its sort there, if that is known."""

    place: str
    sort: Sort | None


def changes(parts: Sequence[Part], old: Sequence[Value], new: Sequence[Value]) -> list[Change]:
    """The differences between the slots of two states, from left to right."""
    with deep_recursion():
        return [found for slot in zip(parts, old, new, strict=True) for found in _compare(*slot)]


def _compare(part: Part, old: Value, new: Value) -> Iterator[Change]:
    if _is_same(old, new):
        return
    if type(old) is Node and type(new) is Node and old.con is new.con:
        yield from _nodes(part, old, new)
    elif type(old) is List and type(new) is List:
        yield from _lists(part, list(old), list(new))
    elif isinstance(old, Map | Set) and isinstance(new, type(old)):
        yield from _tables(part, old, new)
    elif type(old) is str and type(new) is str and new.startswith(old):
        yield Change(part.place, None, new[len(old) :])
    else:
        yield Change(part.place, old, new)


def _is_same(old: Value, new: Value) -> bool:
    """Hashes are kept, so that comparing at each level of a deep term takes linear time."""
    return old is new or (hash(old) == hash(new) and identical(old, new))


def _is_record(value: Value) -> bool:
    return type(value) is Node and (
        value.con.kind is Kind.TUPLE or isinstance(value.con, Configuration)
    )


def _nodes(part: Part, old: Node, new: Node) -> Iterator[Change]:
    """Records, and data that is a whole state or is large, differ part by part."""
    is_large = len(subvalues(old, limit=_SMALL + 1)) > _SMALL
    if old.con.kind is Kind.SYNTAX:
        yield Change(part.place, *_redex(old, new))
    elif _is_record(old) or (old.con.kind is Kind.DATA and (is_large or not part.place)):
        for slot in zip(_parts(part, old), old.args, new.args, strict=True):
            yield from _compare(*slot)
    else:
        yield Change(part.place, old, new)


def _parts(whole: Part, node: Node) -> list[Part]:
    """Parts go by their names, or else by sorts that tell them apart, or else by number."""
    con = node.con
    declared = sort_inference.slots(whole.sort, con)
    sorts = [given or own for given, own in zip(declared, con.slots, strict=True)]
    names = [sort.name if sort else "" for sort in sorts]
    labels = [
        name if name.isidentifier() and names.count(name) == 1 else str(number)
        for number, name in enumerate(names, 1)
    ]
    prefix = f"{whole.place}." if whole.place else ""
    if isinstance(con, Configuration):
        labels = list(con.labels)
    elif con.kind is Kind.DATA:
        prefix += f"{con.name}."
    return [Part(prefix + label, sort) for label, sort in zip(labels, sorts, strict=True)]


def _redex(old: Value, new: Value) -> tuple[Value, Value]:
    """The smallest phrases outside which two terms are the same."""
    found = old, new
    while True:
        if type(old) is Node and type(new) is Node and old.con is new.con:
            pairs = list(zip(old.args, new.args, strict=True))
        elif type(old) is List and type(new) is List and old.size == new.size:
            pairs = list(zip(old, new, strict=True))
        else:
            return found
        differing = [pair for pair in pairs if not _is_same(*pair)]
        if any(part is new for part, _ in pairs):  # a phrase gave way to one of its own parts
            return found
        if len(differing) != 1:
            return found
        old, new = differing[0]
        if has_kind(old, Kind.SYNTAX) or has_kind(new, Kind.SYNTAX):
            found = old, new


def _lists(part: Part, old: list[Value], new: list[Value]) -> Iterator[Change]:
    """Between what two lists share at their ends, items change in place or are spliced."""
    start, sort = 0, sort_inference.element(part.sort)
    while start < min(len(old), len(new)) and _is_same(old[start], new[start]):
        start += 1
    while start < min(len(old), len(new)) and _is_same(old[-1], new[-1]):
        del old[-1], new[-1]
    while start < min(len(old), len(new)):
        is_container = _is_record(old[start]) and _is_record(new[start])
        if len(old) != len(new) and not is_container:
            break
        yield from _compare(Part(f"{part.place}[{start}]", sort), old[start], new[start])
        start += 1
    if start < max(len(old), len(new)):
        gone, come = [List.of(items[start:]) if items[start:] else None for items in (old, new)]
        yield Change(f"{part.place}[{start}]", gone, come)


def _tables(part: Part, old: Map | Set, new: Map | Set) -> Iterator[Change]:
    gone = {key: value for key, value in old.entries.items() if key not in new.entries}
    come = {key: value for key, value in new.entries.items() if key not in old.entries}
    if gone or come:
        kind = type(old)
        yield Change(part.place, kind.of(gone) if gone else None, kind.of(come) if come else None)
    for key, value in old.entries.items() if isinstance(old, Map) else ():
        if key not in gone and value is not new.entries[key]:
            entry = Part(f"{part.place}[{brief(key, _WIDEST_KEY)}]", None)
            yield from _compare(entry, value, new.entries[key])
