"""The parts of a case, each with the sort that its place wants and the names bound there."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from grammars.terms.lists import List
from grammars.terms.scopes import regions
from grammars.terms.trees import Compound, Constructor, Kind, Node, Value, is_ground
from lambda_machine.core import sort_inference, sorts
from lambda_machine.core.sorts import Sort
from lambda_machine.core.values import Map
from semantics.verify.generate.random_values import is_text
from semantics.verify.generate.scoping import known_sites

Case = tuple[Value, ...]


class Place(NamedTuple):
    """A part of a case. `path` leads to it, and `bound` are the names in scope there."""

    value: Value
    sort: Sort | None
    path: tuple[int, ...]
    bound: tuple[str, ...]
    in_text: bool  # whether it is part of a term, where no number is negative


def places(case: Case, slots: Sequence[Sort | None], most: int = 2000) -> list[Place]:
    """The parts of a case, outermost first. A large case is cut off after about `most`."""
    found = [Place(v, s, (i,), (), False) for i, (v, s) in enumerate(zip(case, slots, strict=True))]
    declared: dict[tuple[int, ...], tuple[str, ...]] = {}  # the names whose scope starts at a path
    make = tuple.__new__  # a third of the time of `Place(…)`, and most new cases come through here
    for value, sort, path, bound, in_text in found:
        if len(found) > most:
            break
        if type(value) is Node and value.con.kind is not Kind.FUNCTION:
            con = value.con
            if con.binds and all(is_ground(value.args[b.source]) for b in con.binders):
                for region in regions(value, known_sites(value)):
                    declared[(*path, *region.path)] = tuple(site.name for site in region.in_scope)
            parts, wanted, in_text = value.args, _slots(sort, con), bool(con.printer)
        elif type(value) is List or type(value) is Map:
            parts = tuple(value.parts())
            wanted = [item_sort(sort, type(value) is List)] * len(parts)
        else:
            continue
        for index, part in enumerate(parts):
            inner = (*path, index)
            names = bound + declared.get(inner, ()) if declared else bound
            found.append(make(Place, (part, wanted[index], inner, names, in_text)))
    return found


@lru_cache(4096)
def _slots(sort: Sort | None, con: Constructor) -> list[Sort | None]:
    return [
        narrow or own
        for narrow, own in zip(sort_inference.slots(sort, con), con.slots, strict=True)
    ]


@lru_cache(4096)
def item_sort(sort: Sort | None, is_list: bool) -> Sort | None:
    return sort_inference.element(sort) if is_list else sort_inference.entry(sort)[1]


def parts_at(case: Case, path: Sequence[int]) -> Sequence[Value]:
    parts: Sequence[Value] = case
    for index in path:
        value = parts[index]
        assert isinstance(value, Compound)
        parts = value.parts()
    return parts


def replaced(case: Case, path: Sequence[int], new: Value) -> Case:
    spine, value = list[tuple[Compound, int]](), case[path[0]]
    for index in path[1:]:
        assert isinstance(value, Compound)
        spine.append((value, index))
        value = value.parts()[index]
    for parent, index in reversed(spine):
        parts = parent.parts()
        new = parent.with_parts([*parts[:index], new, *parts[index + 1 :]])
    return *case[: path[0]], new, *case[path[0] + 1 :]


def fits(place: Place, value: Value) -> bool:
    is_unwritable = type(value) is int and value < 0 and (place.in_text or is_text(place.sort))
    return not is_unwritable and sorts.test(place.sort, value) is True
