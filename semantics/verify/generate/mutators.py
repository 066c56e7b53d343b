"""A case that is like one which reached something new."""

from __future__ import annotations

from collections.abc import Sequence

from grammars.terms.lists import List
from grammars.terms.trees import Node, Value, subvalues
from lambda_machine.core import sorts
from lambda_machine.core.sorts import Built, Sort
from lambda_machine.core.terms import free_names
from lambda_machine.core.values import Map
from semantics.verify.generate import weights
from semantics.verify.generate.positions import Case, Place, fits, item_sort, places, replaced
from semantics.verify.generate.random_values import RandomSource


def varied(case: Case, donor: Case, slots: Sequence[Sort | None], draw: RandomSource) -> Case:
    """A case that differs from this one in a place or two. `donor` may lend its parts."""
    random = draw.random
    for _ in range(random.choice(weights.CHANGES_IN_A_CASE)):
        everywhere = places(case, slots)
        draw.join([place.value for place in everywhere])
        place = random.choice(everywhere)
        if not draw.generator.can_generate(place.sort):
            continue
        pool = subvalues(*(case if random.random() < weights.OWN_PARTS else donor))
        new = random.choice(_CHANGES)(place, pool, draw)
        if new is not None and fits(place, new):
            case = replaced(case, place.path, new)
    return case


def _anew(place: Place, pool: Sequence[Value], draw: RandomSource) -> Value:
    size = draw.random.choice(weights.NEW_PART_SIZES)
    return draw.value(place.sort, size, place.bound, not place.in_text)


def _borrowed(place: Place, pool: Sequence[Value], draw: RandomSource) -> Value | None:
    fitting = [value for value in pool if fits(place, value)]
    return draw.random.choice(fitting) if fitting else None


def _moulded(place: Place, pool: Sequence[Value], draw: RandomSource) -> Value:
    """A rule's pattern, filled mostly with parts that are known to make sense."""
    if (pattern := draw.pattern(place.sort, 1)) is None:
        return _anew(place, pool, draw)
    values = {}
    for name, variable in free_names(pattern).items():
        if draw.random.random() < weights.BORROWED_VARIABLE:
            values[name] = _borrowed(place._replace(sort=variable.sort, in_text=True), pool, draw)
    return draw.instance(
        pattern, 3, place.bound, {n: v for n, v in values.items() if v is not None}
    )


def _shell(place: Place, draw: RandomSource) -> tuple[Case, list[Place]]:
    """A small new node for a place, and its parts. Their scopes are those inside the node."""
    random, size = draw.random, draw.random.choice(weights.SHELL_SIZES)
    shapes = [shape for shape, _, grows in draw.generator.options(place.sort) if grows]
    if pattern := draw.pattern(place.sort):
        fresh: Case = (draw.instance(pattern, size, place.bound, {}),)
    elif shapes and isinstance(shape := random.choice(shapes), Built):
        fresh = (draw.of_shape(shape, size, place.bound, False),)
    else:
        return (), []
    return fresh, places(fresh, [place.sort])[1:]


def _apart(first: Place, second: Place) -> bool:
    shared = min(len(first.path), len(second.path))
    return first.path[:shared] != second.path[:shared]


def _wrapped(place: Place, pool: Sequence[Value], draw: RandomSource) -> Value | None:
    """The part inside a new node, whose other parts are new, borrowed, or names in scope."""
    random, (fresh, inside) = draw.random, _shell(place, draw)
    if not (homes := [inner for inner in inside if fits(inner, place.value)]):
        return _altered(place, pool, draw)
    home = random.choice(homes)
    for other in reversed(inside):
        if _apart(other, home) and random.random() < weights.BORROWED_SIBLING:
            is_name = place.bound and random.random() < weights.SIBLING_IN_SCOPE
            parts = place.bound if is_name else pool
            if (part := _borrowed(other, parts, draw)) is not None:
                fresh = replaced(fresh, other.path, part)
    return replaced(fresh, home.path, place.value)[0]


def _named(place: Place, pool: Sequence[Value], draw: RandomSource) -> Value | None:
    """The part under a new binder, with a piece of it moved out to be what the name means."""
    random, body = draw.random, (place.value,)
    parts = places(body, [place.sort])
    for _ in range(weights.TRIES_TO_NAME if draw.generator.has_binders else 0):
        part, (fresh, inside) = random.choice(parts), _shell(place, draw)
        scopes = [p for p in inside if p.bound and fits(p, place.value) and fits(part, p.bound[-1])]
        for scope in scopes[:1]:
            for home in inside:
                if not home.bound and _apart(home, scope) and home.sort is part.sort:
                    fresh = replaced(fresh, home.path, part.value)
                    return replaced(
                        fresh, scope.path, replaced(body, part.path, scope.bound[-1])[0]
                    )[0]
    return _wrapped(place, pool, draw)


def _altered(place: Place, pool: Sequence[Value], draw: RandomSource) -> Value | None:
    """The least change that its kind of value allows."""
    random, value = draw.random, place.value
    if type(value) is int:
        return random.choice((value + 1, value - 1, -value, 2 * value))
    if type(value) is List:
        items, cut = list(value), random.randint(0, value.size)
        item = place._replace(sort=item_sort(place.sort, True))
        if random.random() < weights.SHORTER_LIST or not draw.generator.can_generate(item.sort):
            return List.of(items[:cut] + items[cut + 1 :])
        new = random.choice((_anew, _borrowed))(item, pool, draw)
        return None if new is None else List.of([*items[:cut], new, *items[cut:]])
    if type(value) is Map and type(more := _anew(place, pool, draw)) is Map:
        return more.joined(value)
    if type(value) is Node and value.args:
        if random.random() < weights.HOISTED_PART:
            return _borrowed(place, subvalues(value)[1:], draw)
        args = (
            tuple(random.sample(value.args, len(value.args)))
            if random.random() < weights.SHUFFLED_PARTS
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


# Those that add something come up twice as often, since new rules need new constructs.
_CHANGES = (_anew, _anew, _borrowed, _moulded, _wrapped, _wrapped, _named, _altered)
