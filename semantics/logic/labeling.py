"""What to try when every goal is waiting: the values of one unknown, simplest first."""

from __future__ import annotations

import builtins
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from heapq import merge
from itertools import chain, count, islice, product
from math import isqrt
from typing import NamedTuple

from grammars.parsing.regex_samples import samples
from grammars.terms.lists import CONS, NIL, List, is_partial_list
from grammars.terms.names import strings_in
from grammars.terms.trees import (
    Compound,
    Node,
    TermPrinter,
    Unknown,
    Value,
    is_ground,
    magnitude,
    subvalues,
    unknowns,
    walk,
)
from lambda_machine.core import sorts, static_sorts
from lambda_machine.core.primitives import (
    PRIMITIVES,
    Plug,
    Primitive,
    floats,
    spine,
)
from lambda_machine.core.sorts import (
    Atom,
    Built,
    Exactly,
    Intersection,
    ListOf,
    SequenceOf,
    Shape,
    Sort,
    StringOf,
    TableOf,
)
from lambda_machine.core.values import FALSE, TRUE, Bool, Float, Map, Set
from semantics.logic import numerals, session, table_inverses
from semantics.logic.inverses import Unifications

_LETTERS = "xyzuvwabcdfghkmpqr"
_FLOATS_TRIED = (0.0, 1.0, 2.0, 0.5, -1.0, 1.5, 10.0)  # after these a search is undecided
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<"}
_MAX_FACTORED = 10**10  # trial division takes as many steps as the square root
# Names in use are only tried first, so a part of a large context will do.
_NODES_SEARCHED_FOR_NAMES, _KEYS_SEARCHED_FOR_NAMES = 500, 50
_NAMES_KEPT = 8  # most answers need no more, and each costs a run of the lexer
_MAX_OPTIONAL_KEYS = 4  # every subset of them is tried
# Costs are in nodes of a term. A text or entry that no goal asks for should come after small terms.
_COST_OF_USED_TEXT, _COST_OF_FURTHER_TEXT, _COST_OF_EXTRA_ENTRY = 4, 24, 4


class BlockedGoal(NamedTuple):
    """A primitive's goal that waits, with its arguments as far as they are known."""

    primitive: Primitive
    args: Sequence[Value]
    result: Value
    blocker: Unknown


class Labeling(NamedTuple):
    """One guess at an unknown. With no `pairs`, it stands for those that cannot be listed."""

    cost: int
    pairs: Unifications | None
    goal: tuple[Primitive, tuple[Value, ...]] | None = None  # one more goal, with its result last
    settles: bool = False  # whether the goal that was waiting is now done


def chosen(blocked: Sequence[BlockedGoal]) -> int:
    """The oldest goal whose unknown is not simply the result of another that waits."""
    results = {id(goal.result) for goal in blocked}
    free = [index for index, goal in enumerate(blocked) if id(goal.blocker) not in results]
    finite = [index for index in free if None not in _bounds(blocked[index].blocker, blocked)]
    inside = [index for index in free if _table_around(blocked[index], blocked) is not None]
    inside.sort(key=lambda index: blocked[index].primitive.name == "++")  # a literal has fewer ways
    return (inside or finite or free or [0])[0]


def _table_around(goal: BlockedGoal, blocked: Sequence[BlockedGoal]) -> Map | Set | None:
    """The known set or map that a literal or a `++` gives, or gives a side of."""
    if goal.primitive.name not in ("set", "map", "++"):
        return None
    whole = goal.result
    for _ in blocked:
        if type(whole) is not Unknown:
            break
        unions = (g for g in blocked if g.primitive.name == "++")
        if (outer := next((g for g in unions if any(a is whole for a in g.args)), None)) is None:
            break
        whole = outer.result
    return whole if type(whole) is Map or type(whole) is Set else None


def _parts_of_table(goal: BlockedGoal, blocked: Sequence[BlockedGoal]) -> Iterator[Labeling] | None:
    """The guesses for a key or a side of a known set or map. They are all that there can be."""
    if (whole := _table_around(goal, blocked)) is None:
        return None
    if goal.primitive.name == "++":
        return _ranked(goal.blocker, table_inverses.sides(whole))
    keys = goal.args[::2]
    if goal.primitive.name == "set":
        if type(items := spine(goal.args[0])) is not List:
            return None
        keys = items.parts()
    key = next((key for key in keys if goal.blocker in unknowns(key)), None)
    return None if key is None else (Labeling(0, [(key, k)]) for k in whole.sorted_keys())


def labelings(
    goal: BlockedGoal, blocked: Sequence[BlockedGoal], context: Sequence[Value]
) -> Iterator[Labeling]:
    """The guesses that may let a goal run, in order of cost.

    `context` holds the values, such as the query's, whose names are worth trying first.
    """
    name, args, result, unknown = goal.primitive.name, goal.args, goal.result, goal.blocker
    if name == "++" and type(left := spine(args[0])) is List:
        whole = args[1]
        for item in reversed(left.parts()):
            whole = CONS.build((item, whole))
        return iter(
            [Labeling(0, [(args[1], Unknown(sorts.list_of(None))), (result, whole)], None, True)]
        )
    if name == "*" and type(result) is int and 0 < abs(result) < _MAX_FACTORED:
        small = [d for d in range(1, isqrt(abs(result)) + 1) if result % d == 0]
        divisors = sorted({*small, *(abs(result) // d for d in small)})
        return _ranked(unknown, [*divisors, *(-d for d in divisors)])
    if (parts := _parts_of_table(goal, blocked)) is not None:
        return parts
    sort = unknown.sort or _default_sort(goal)
    if sort is not None and len(sort.shapes) == 1:
        shape = sort.shapes[0]
        if shape == Atom(int):
            return _ranked(unknown, _integers(*_bounds(unknown, blocked)))
        if isinstance(shape, StringOf):
            return _texts(
                unknown, shape, goal, [*context, *(v for g in blocked for v in (*g.args, g.result))]
            )
        if isinstance(shape, TableOf):
            return _tables(unknown, shape, blocked)
    return values(unknown, sort)


def guesses_names(goal: BlockedGoal) -> bool:
    """Whether the guesses that may let a goal run can make up a name."""
    sort = goal.blocker.sort or _default_sort(goal)
    return sort is None or sort.may_hold_names


def values(unknown: Unknown, sort: Sort | None) -> Iterator[Labeling]:
    """One step towards each value of a sort."""
    if sort is None:
        some = [
            Unknown(sorts.INT),
            Unknown(sorts.BOOL),
            Unknown(sorts.STR),
            Unknown(sorts.list_of(None)),
        ]
        return iter(
            [*(Labeling(i, [(unknown, v)]) for i, v in enumerate(some)), Labeling(len(some), None)]
        )
    if sort.only(Atom) == Atom(int):
        return _ranked(unknown, _integers(None, None))
    if (text := sort.only(StringOf)) is not None:
        return _texts(unknown, text, None, ())
    if (table := sort.only(TableOf)) is not None:
        return _tables(unknown, table, ())
    nodes = sorted([shape for shape in sort.shapes if isinstance(shape, Built)], key=_arity)
    others = [_of_shape(unknown, shape) for shape in sort.shapes if not isinstance(shape, Built)]
    built = (
        Labeling(1 + _arity(shape), [(unknown, Node(shape.con, tuple(map(Unknown, shape.slots))))])
        for shape in nodes
    )
    return merge(*others, built, key=lambda labeling: labeling.cost)


def _arity(shape: Built) -> int:
    return shape.con.arity


def _of_shape(unknown: Unknown, shape: Shape) -> list[Labeling]:
    found: list[tuple[int, Value]]
    match shape:
        case Atom(kind) if kind is Bool:
            found = [(1, FALSE), (1, TRUE)]
        case Atom(builtins.int) | StringOf() | TableOf():
            found = [(1, Unknown(Sort("value", [shape])))]
        case Atom():
            some = _ranked(unknown, map(Float, _FLOATS_TRIED))
            return [*some, Labeling(len(_FLOATS_TRIED).bit_length(), None)]
        case Exactly(value):
            found = [(1, value)]
        case ListOf() | SequenceOf() | Intersection():
            found = [(1, NIL), (2, Node(CONS, (Unknown(), Unknown(sorts.list_of(None)))))]
        case _:
            return [Labeling(1, None)]
    return [Labeling(cost, [(unknown, value)]) for cost, value in found]


def _default_sort(goal: BlockedGoal) -> Sort | None:
    primitive, name = goal.primitive, goal.primitive.name
    is_first = bool(goal.args) and goal.blocker is goal.args[0]
    if any(type(arg) is Float for arg in goal.args) and name in (*_MIRRORED, *floats.OPERATORS):
        return sorts.FLOAT
    if primitive.is_arithmetic or name in _MIRRORED:
        return sorts.STR if any(type(arg) is str for arg in goal.args) else sorts.INT
    if name in ("++", "len"):
        return sorts.STR if any(type(arg) is str for arg in goal.args) else None
    if isinstance(primitive, Plug) and is_first:
        return primitive.context
    if name in ("lookup", "update", "has") and is_first and type(goal.args[1]) is str:
        return sorts.map_of(None, None)
    needs = zip(goal.args, primitive.parameters, strict=False)
    needed = next((sort for arg, sort in needs if arg is goal.blocker), None)
    return needed if needed and needed.only(Atom) else None


def _ranked(unknown: Unknown, candidates: Iterable[Value]) -> Iterator[Labeling]:
    return (
        Labeling(rank.bit_length(), [(unknown, value)]) for rank, value in enumerate(candidates)
    )


def _integers(low: int | None, high: int | None) -> Iterator[int]:
    """Nearest to zero first, and two that are not negative for each one that is."""
    first, last = max(0, low or 0), min(-1, -1 if high is None else high)
    ups = count(first) if high is None else iter(range(first, high + 1))
    downs = count(last, -1) if low is None else iter(range(last, low - 1, -1))
    while batch := [n for source in (ups, ups, downs) if (n := next(source, None)) is not None]:
        yield from batch


def _bounds(unknown: Unknown, blocked: Sequence[BlockedGoal]) -> tuple[int | None, int | None]:
    lows, highs = list[int](), list[int]()
    for primitive, args, result, _ in blocked:
        name = primitive.name
        if name == "/" and args[0] is unknown and type(args[1]) is type(result) is int and args[1]:
            ends = result * args[1], (result + 1) * args[1]
            lows.append(min(ends))
            highs.append(max(ends))
        if name not in _MIRRORED or type(result) is not Bool:
            continue
        name, other = (name, args[1]) if args[0] is unknown else (_MIRRORED[name], args[0])
        if type(other) is int and any(arg is unknown for arg in args):
            name = name if result is TRUE else _OPPOSITE[name]
            if "<" in name:
                highs.append(other - 1 if name == "<" else other)
            else:
                lows.append(other + 1 if name == ">" else other)
    return max(lows, default=None), min(highs, default=None)


def _strings(values: Sequence[Value]) -> list[str]:
    found = subvalues(*values, limit=_NODES_SEARCHED_FOR_NAMES)
    keys = [
        key
        for value in found
        if type(value) is Map
        for key in value.sorted_keys()[:_KEYS_SEARCHED_FOR_NAMES]
    ]
    return list(dict.fromkeys(value for value in (*found, *keys) if type(value) is str))


def names(shape: StringOf) -> Iterator[str]:
    """Texts of a shape that are no keyword or other token."""
    printers = frozenset(session.current().printers)
    first = _first_names(shape, printers)
    return chain(first, islice(_names(shape, printers), len(first), None))


@lru_cache(maxsize=16)
def _first_names(shape: StringOf, printers: frozenset[TermPrinter]) -> list[str]:
    return list(islice(_names(shape, printers), _NAMES_KEPT))


def _names(shape: StringOf, printers: frozenset[TermPrinter]) -> Iterator[str]:
    pattern = shape.matching[0] if shape.matching else None

    def is_name(text: str) -> bool:
        return all(printer.is_name(text, pattern) for printer in printers)

    if pattern is not None:
        yield from filter(shape.holds, filter(is_name, samples(pattern)))
        return
    for letters in (filter(is_name, _LETTERS), filter(is_name, _LETTERS.upper()), iter(_LETTERS)):
        if first := next(letters, ""):
            break
    numbered = (f"{first}{number}" for number in count(1))
    yield from filter(shape.holds, chain([first], letters, numbered))


def _texts(
    unknown: Unknown, shape: StringOf, goal: BlockedGoal | None, context: Sequence[Value]
) -> Iterator[Labeling]:
    used = [text for text in _strings(context) if shape.holds(text)]
    new = (text for text in names(shape) if text not in used)
    # A new key is the one that loses nothing; elsewhere a name that is in use is the likelier.
    wants_new = goal is None or goal.primitive.name in ("update", "substitute", "!=")
    first = [text for text in [next(new, None)] if text is not None]
    cheap = [*first, *used] if wants_new else [*used, *first]
    costs = [0, *[_COST_OF_USED_TEXT if wants_new else 1] * len(cheap)]
    known = [Labeling(cost, [(unknown, text)]) for cost, text in zip(costs, cheap, strict=False)]
    others = (
        Labeling(_COST_OF_FURTHER_TEXT + 2 * rank, [(unknown, text)])
        for rank, text in enumerate(new)
    )
    return chain(known, others, [Labeling(0, None)])


def _tables(unknown: Unknown, shape: TableOf, blocked: Sequence[BlockedGoal]) -> Iterator[Labeling]:
    if shape.kind is Set:
        yield Labeling(0, [], (PRIMITIVES["set"], (Unknown(sorts.list_of(shape.key)), unknown)))
        return
    ours = [
        goal for goal in blocked if goal.args and goal.args[0] is unknown and len(goal.args) > 1
    ]
    keyed = [(g.primitive.name, g.args[1]) for g in ours if is_ground(g.args[1])]
    needed = list(dict.fromkeys(key for name, key in keyed if name == "lookup"))
    maybe = [key for key in dict.fromkeys(key for _, key in keyed) if key not in needed][
        :_MAX_OPTIONAL_KEYS
    ]
    for extra in count():
        for present in product((False, True), repeat=len(maybe)):
            keys = [*needed, *(key for key, is_in in zip(maybe, present, strict=True) if is_in)]
            keys += [Unknown(shape.key) for _ in range(extra)]
            items = [item for key in keys for item in (key, Unknown(shape.value))]
            yield Labeling(_COST_OF_EXTRA_ENTRY * extra, [], (PRIMITIVES["map"], (*items, unknown)))


def spellings(
    token: Unknown, template: Sequence[Value], answer: Sequence[Value]
) -> Iterator[Labeling]:
    """The values of a number or name in an answer. Any would do, so further ones cost more.

    A number is negative only if every place where it stands has a token for that.
    """
    places, rank = None, 0
    for each in values(token, token.sort):
        if each.pairs and magnitude(value := each.pairs[0][1]) is not None:
            if places is None:
                places = numerals.places_of(token, answer, template)
            if any(place.refuses(value) for place in places):
                continue
        yield Labeling(2 * rank, *each[1:])
        rank += 1


def is_name(unknown: Unknown) -> bool:
    return unknown.sort is not None and unknown.sort.only(StringOf) is not None


def new_names(
    template: Sequence[Value], answer: Sequence[Value], compared: Sequence[Value]
) -> list[tuple[Unknown, str]]:
    """Another name for each that is open in an answer or a disequality, or none if they run out.

    They occur nowhere else, so they meet every disequality that any names could.
    """
    pairs = zip(template, answer, strict=True)
    shown = [v for asked, v in pairs if type(v) is not Unknown or unwritten([asked], [v])]
    wanted = [unknown for unknown in unknowns(*shown, *compared) if is_name(unknown)]
    taken, found = strings_in(*answer, *compared) if wanted else set(), []
    for unknown in wanted:
        shape = unknown.sort and unknown.sort.only(StringOf)
        assert shape
        if (name := next((n for n in names(shape) if n not in taken), None)) is None:
            return []
        taken.add(name)
        found.append((unknown, name))
    return found


def _is_token(sort: Sort) -> bool:
    return all(isinstance(shape, Atom | StringOf) for shape in sort.shapes)


def unwritten(template: Sequence[Value], values: Sequence[Value]) -> Unknown | None:
    """An unknown that must not stay in an answer.

    That is a number or name inside a value, since a term is then not yet a program, or one of a
    narrower sort than its place, which would read as anything that fits there.
    """
    places = [asked.sort if type(asked) is Unknown else None for asked in template]
    pending = [_Place(value, sort) for value, sort in zip(values, places, strict=True)][::-1]
    while pending:
        value, place, is_part = pending.pop()
        if type(value := walk(value)) is Unknown:
            if (sort := value.sort) is None:
                continue
            if _is_token(sort) and (is_part or place is None):
                return value
            if place is not None and not place.within(sort):
                return value
        elif isinstance(value, Compound) and not value.is_ground:
            inner = zip(value.parts(), _places_in(value, place), strict=True)
            pending += reversed([_Place(part, sort, True) for part, sort in inner])
    return None


class _Place(NamedTuple):
    """A part of an answer, and where it stands."""

    value: Value
    sort: Sort | None  # of all that a reader would take to fit there
    is_part: bool = False


def _places_in(value: Compound, place: Sort | None) -> Sequence[Sort | None]:
    if is_partial_list(value):
        return static_sorts.element(place), place if static_sorts.element(place) else None
    if type(value) is Node:
        shapes = [s for s in (place.shapes if place else ()) if isinstance(s, Built)]
        ours = [shape for shape in shapes if shape.con is value.con]
        return ours[0].slots if len(ours) == 1 else value.con.slots
    table = static_sorts.table(place)
    return [table.value if table else static_sorts.element(place)] * len(value.parts())
