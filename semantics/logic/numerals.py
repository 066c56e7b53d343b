"""The numbers of an answer that stand in a term, whose grammar may have no way to write them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from grammars.terms.lists import List, is_partial_list
from grammars.terms.trees import Compound, Node, TermPrinter, Unknown, Value, magnitude, walk
from lambda_machine.core import static_sorts
from lambda_machine.core.sorts import Built, Sort
from lambda_machine.core.values import Float

_MOST_PARTS = 2000  # invented terms are small, so a part of a large answer will do


class Place(NamedTuple):
    """A place in a text: the grammar's printer, and the sort that is read there."""

    printer: TermPrinter
    sort: str

    def refuses(self, value: Value) -> bool:
        """Whether it is a negative number, for which there is no token here."""
        return magnitude(value) is not None and not self.printer.can_write(value, self.sort)


def _place_for(sort: Sort | None) -> Place | None:
    """The place of a value of a sort, or of the items of one, if the sort has terms."""
    sort = static_sorts.element(sort) or sort
    for shape in sort.shapes if sort else ():
        if sort and isinstance(shape, Built) and shape.con.printer:
            return Place(shape.con.printer, sort.name)
    return None


def _leaves(values: Sequence[Value], asked: Sequence[Value]) -> Iterator[tuple[Value, Place]]:
    """What has no parts and stands in a text. `asked` are the unknowns that the values answer."""
    sorts = [each.sort if type(each) is Unknown else None for each in asked]
    found = list(zip(values, map(_place_for, sorts), strict=True))
    for value, place in found:
        value = walk(value)
        if not isinstance(value, Compound) or type(value) is Float:
            if place is not None:
                yield value, place
        elif len(found) > _MOST_PARTS:
            continue
        elif type(value) is List or is_partial_list(value):
            found += [(part, place) for part in value.parts()]
        elif type(value) is not Node:
            found += [(part, None) for part in value.parts()]
        elif printer := value.con.printer:
            places = [Place(printer, sort) for sort in printer.slot_sorts(value.con)]
            found += zip(value.args, places, strict=True)
        else:
            found += zip(value.args, map(_place_for, value.con.slots), strict=True)


def places_of(unknown: Unknown, values: Sequence[Value], asked: Sequence[Value]) -> list[Place]:
    return [place for leaf, place in _leaves(values, asked) if leaf is unknown]


def _has_negative(values: Sequence[Value]) -> bool:
    """Whether `_leaves` may meet a negative number. It works out no places, and so is quicker."""
    found = list(values)
    for value in found:
        if type(value) is Unknown:
            value = walk(value)
        if type(value) is not Node and magnitude(value) is not None:
            return True
        if isinstance(value, Compound) and len(found) <= _MOST_PARTS:
            found += value.parts()
    return False


def has_unwritable(values: Sequence[Value], asked: Sequence[Value] | None = None) -> bool:
    """Whether a text holds a negative number where no token can be one, and so is no program."""
    if not _has_negative(values):
        return False
    leaves = _leaves(values, values if asked is None else asked)
    return any(place.refuses(leaf) for leaf, place in leaves)
