"""The parts of a case, each with the sort that its place wants and the names bound there."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from grammars.terms.lists import List
from grammars.terms.trees import Constructor, Kind, Node, Value
from lambda_machine.core import sort_inference, sorts
from lambda_machine.core.sorts import Sort
from lambda_machine.core.values import Map
from semantics.verify.generate.random_values import is_text, names_in

Case = tuple[Value, ...]


class Place(NamedTuple):
    value: Value
    sort: Sort | None
    path: tuple[int, ...]
    bound: tuple[str, ...]
    in_text: bool  # whether it is part of a term, where no number is negative


def places(case: Case, slots: Sequence[Sort | None], most: int = 2000) -> list[Place]:
    """Outermost first."""
    found = [Place(v, s, (i,), (), False) for i, (v, s) in enumerate(zip(case, slots, strict=True))]
    for value, sort, path, bound, in_text in found:
        if len(found) > most:
            break
        if type(value) is Node and value.con.kind is not Kind.FUNCTION:
            con = value.con
            binders, in_text = con.binders, bool(con.printer)
            for index, (arg, slot) in enumerate(zip(value.args, _slots(sort, con), strict=True)):
                inner = bound
                for binder in binders:
                    if index in binder.scopes:
                        inner += tuple(names_in(value.args[binder.source]))
                found.append(Place(arg, slot, (*path, index), inner, in_text))
        elif type(value) is List or type(value) is Map:
            slot = item_sort(sort, type(value) is List)
            found += [
                Place(v, slot, (*path, i), bound, in_text) for i, v in enumerate(value.parts())
            ]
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


def replaced(case: Case, path: Sequence[int], new: Value) -> Case:
    spine = [case[path[0]]]
    for index in path[1:-1]:
        spine.append(spine[-1].parts()[index])
    for parent, index in zip(reversed(spine), reversed(path[1:]), strict=False):
        parts = parent.parts()
        new = parent.with_parts([*parts[:index], new, *parts[index + 1 :]])
    return *case[: path[0]], new, *case[path[0] + 1 :]


def fits(place: Place, value: Value) -> bool:
    is_unwritable = type(value) is int and value < 0 and (place.in_text or is_text(place.sort))
    return not is_unwritable and sorts.test(place.sort, value) is True
