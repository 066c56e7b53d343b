"""A case that is like one which reached something new."""

from __future__ import annotations

from collections.abc import Sequence

from grammars.lists import List
from grammars.trees import Node, Value, subvalues
from lambda_machine import sorts
from lambda_machine.sorts import Built, Sort
from lambda_machine.values import Map
from semantics.verify.generation import Draw
from semantics.verify.places import Case, Place, fits, item_sort, places, replaced


def varied(case: Case, donor: Case, slots: Sequence[Sort | None], draw: Draw) -> Case:
    """Changed in a place or two. `donor` may lend its parts."""
    random = draw.random
    for _ in range(random.choice((1, 1, 1, 2, 2, 3))):
        everywhere = places(case, slots)
        draw.used = [p.value for p in everywhere if type(p.value) in (int, str)]
        place = random.choice(everywhere)
        if not draw.generator.can_generate(place.sort):
            continue
        pool = subvalues(*(case if random.random() < 0.6 else donor))
        new = random.choice((_anew, _borrowed, _wrapped, _wrapped, _altered))(place, pool, draw)
        if new is not None and fits(place, new):
            case = replaced(case, place.path, new)
    return case


def _anew(place: Place, pool: Sequence[Value], draw: Draw) -> Value:
    size = draw.random.choice((1, 1, 1, 3, 3, 5, 9))
    return draw.value(place.sort, size, place.bound, not place.in_text)


def _borrowed(place: Place, pool: Sequence[Value], draw: Draw) -> Value:
    fitting = [value for value in pool if fits(place, value)]
    return draw.random.choice(fitting) if fitting else None


def _wrapped(place: Place, pool: Sequence[Value], draw: Draw) -> Value:
    """Inside a new node, whose other parts are new or borrowed."""
    random = draw.random
    shapes = [shape for shape, _, grows in draw.generator.options(place.sort) if grows]
    if not shapes or not isinstance(shape := random.choice(shapes), Built):
        return _altered(place, pool, draw)
    fresh = (draw.of_shape(shape, random.choice((1, 3, 5)), place.bound, False),)
    inside = places(fresh, [place.sort])[1:]
    homes = [inner for inner in inside if fits(inner, place.value)]
    if not homes:
        return None
    home = random.choice(homes)
    for other in inside:
        if len(other.path) == 2 and other.path != home.path[:2] and random.random() < 0.4:
            if (part := _borrowed(other, pool, draw)) is not None:
                fresh = replaced(fresh, other.path, part)
    return replaced(fresh, home.path, place.value)[0]


def _altered(place: Place, pool: Sequence[Value], draw: Draw) -> Value:
    """The least change that its kind of value allows."""
    random, value = draw.random, place.value
    if type(value) is int:
        return random.choice((value + 1, value - 1, -value, 2 * value))
    if type(value) is List:
        items, cut = list(value), random.randint(0, value.size)
        item = place._replace(sort=item_sort(place.sort, True))
        if random.random() < 0.3 or not draw.generator.can_generate(item.sort):
            return List.of(items[:cut] + items[cut + 1 :])
        new = random.choice((_anew, _borrowed))(item, pool, draw)
        return None if new is None else List.of([*items[:cut], new, *items[cut:]])
    if type(value) is Map and type(more := _anew(place, pool, draw)) is Map:
        return more.joined(value)
    if type(value) is Node and value.args:
        if random.random() < 0.4:
            return _borrowed(place, subvalues(value)[1:], draw)
        args = (
            tuple(random.sample(value.args, len(value.args)))
            if random.random() < 0.5
            else value.args
        )
        alike = [
            shape.con
            for shape in draw.generator.shapes(place.sort)
            if isinstance(shape, Built)
            and shape.con.arity == len(args)
            and sorts.all_of(shape.slots, args)
        ]
        return Node(random.choice(alike), args) if alike else None
    return _anew(place, pool, draw)
