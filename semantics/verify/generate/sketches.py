"""Cases with gaps, which are made from a good case for a derivation to fill."""

from __future__ import annotations

from collections.abc import Sequence

from grammars.support.graphs import reach
from grammars.terms.lists import List
from grammars.terms.trees import Node, Unknown, Value
from lambda_machine.core import sorts
from lambda_machine.core.sorts import Sort
from semantics.verify.generate import weights
from semantics.verify.generate.aims import Aims, Slot
from semantics.verify.generate.positions import Case, Place, item_sort, parts_at, places, replaced
from semantics.verify.generate.random_values import RandomSource


def divided(everywhere: Sequence[Place], aims: Aims) -> tuple[list[Place], list[Place]]:
    """The outermost terms of a case, and the places outside them, as in a class table."""
    terms, outside, inside = list[Place](), list[Place](), set[tuple[int, ...]]()
    for place in everywhere:
        if place.path[:-1] in inside:
            inside.add(place.path)
        elif aims.builds(place.sort):
            inside.add(place.path)
            terms.append(place)
        else:
            outside.append(place)
    return terms, outside


def has_declarations(slots: Sequence[Sort | None], aims: Aims) -> bool:
    """Whether cases of these sorts have lists of declarations, with terms inside those."""

    def below(sort: Sort | None) -> list[Sort | None]:
        shapes = sort.shapes if sort and not aims.builds(sort) else ()
        return [child for shape in shapes for child in sorts.children(shape)]

    lists: list[Sort | None] = [s for s in reach(slots, below) if s and s.only(sorts.ListOf)]
    return any(map(aims.builds, reach(lists, below)))


def without_main_terms(case: Case, terms: Sequence[Place]) -> Case:
    """The case with gaps for those of its outermost terms that are in no declaration."""
    for term in terms:
        if len(term.path) == len(terms[0].path):
            case = replaced(case, term.path, Unknown(term.sort))
    return case


def extended(
    case: Case, slots: Sequence[Sort | None], aims: Aims, draw: RandomSource
) -> Case | None:
    """A case with more declarations, and gaps for their terms and for some that may use them."""
    random, (terms, outside) = draw.random, divided(places(case, slots), aims)
    if not _lists(outside, draw):
        return None
    case = without_main_terms(case, terms)
    for term in terms:
        if random.random() < weights.REBUILT_TERM:
            case = replaced(case, term.path, Unknown(term.sort))
    few, many = weights.NEW_DECLARATIONS
    for _ in range(random.choice(many if len(outside) < weights.SMALL_TABLE else few)):
        case = _with_a_declaration(case, divided(places(case, slots), aims)[1], aims, draw)
    return case


def _lists(outside: Sequence[Place], draw: RandomSource) -> dict[Sort | None, list[Place]]:
    """The lists that can be extended, by the sort of their items."""
    found: dict[Sort | None, list[Place]] = {}
    for place in outside:
        if type(place.value) is List and draw.generator.can_generate(item_sort(place.sort, True)):
            found.setdefault(item_sort(place.sort, True), []).append(place)
    return found


def _with_a_declaration(
    case: Case, outside: Sequence[Place], aims: Aims, draw: RandomSource
) -> Case:
    # Each kind of declaration is as likely as any other, however many lists of it there are.
    random, lists = draw.random, _lists(outside, draw)
    sort = random.choice(list(lists))
    path = random.choice(lists[sort]).path
    others = [old for p in lists[sort] if p.path != path for old in parts_at(case, p.path)]
    is_copy = bool(others) and random.random() < weights.COPIED_DECLARATION
    size = random.choice(weights.DECLARATION_SIZES)
    item: Case = (random.choice(others) if is_copy else draw.value(sort, size),)
    terms, parts = divided(places(item, [sort]), aims)
    for term in terms:
        item = replaced(item, term.path, Unknown(term.sort))
    names = _names(parts)
    for place, slot in random.sample(names, min(1, len(names))) if is_copy else names:
        choices = _fitting_names(place, slot, _names(outside), aims, draw)
        if choices and random.random() < weights.FITTING_NAME:
            item = replaced(item, place.path, random.choice(choices))
    items = list(parts_at(case, path))
    items.insert(random.randint(0, len(items)), item[0])
    return replaced(case, path, List.of(items))


def _names(parts: Sequence[Place]) -> list[tuple[Place, Slot | None]]:
    nodes = {place.path: place.value.con for place in parts if type(place.value) is Node}
    return [
        (place, (nodes[place.path[:-1]], place.path[-1]) if place.path[:-1] in nodes else None)
        for place in parts
        if type(place.value) is str
    ]


def _fitting_names(
    place: Place,
    slot: Slot | None,
    others: Sequence[tuple[Place, Slot | None]],
    aims: Aims,
    draw: RandomSource,
) -> Sequence[Value]:
    """New names where one is declared, and declared ones where a token such as a type's is used."""
    if place.sort is None or (shape := place.sort.only(sorts.StringOf)) is None:
        return ()
    if shape.matching and slot not in aims.declaring:
        declared = [other.value for other, where in others if where in aims.declaring]
        return [*filter(shape.holds, declared), *draw.generator.mentioned(shape)]
    taken = [other.value for other, where in others if where == slot]
    taken += draw.generator.mentioned(shape)
    return [name for name in draw.generator.texts(shape) if name not in taken]
