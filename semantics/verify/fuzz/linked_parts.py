"""Smaller cases in which several parts change at once, since none of them could change alone.

Parts are linked by a name, as a block is with its label's annotation and the jumps to it, or by the
premises, as a type is with its terms. Nothing here knows which part declares a name and which uses
it: each way is proposed, and the shrinker tests the result.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import islice, product
from typing import NamedTuple

from grammars.terms.lists import List
from grammars.terms.trees import Compound, Node, Unknown, Value, subvalues
from lambda_machine.core import sorts
from lambda_machine.core.sorts import Sort
from lambda_machine.core.values import Map
from semantics.verify.generate.positions import Case, Place, fits, places, replaced
from semantics.verify.generate.random_values import grows

Path = tuple[int, ...]
Slots = Sequence[Sort | None]
Smaller = Callable[[Place], Iterable[Value]]

_PLACES = 200  # of a case, outermost first; a larger one is first cut down by simpler moves
_LEVELS = 3  # above a name, in which what declares it lies: a binder, and then its application
_MOST_KINDS = 6  # of occurrences; a name with more is too entangled to take out at once
_WAYS_FOR_A_NAME = 200  # a declaration, an annotation and a use have about six ways each


class _Edit(NamedTuple):
    """One way to be rid of an occurrence, at the part that is `level` above it.

    That part gives way to a `value`, or to its own part at `inner`, or else leaves its list.
    """

    level: int
    inner: Path | None = None
    value: Value | None = None


def without_a_name(case: Case, slots: Slots, atoms: Smaller) -> Iterator[Case]:
    """Cases that lack a name: what declares it is cut out, and each use is cut out or replaced.

    A use may be replaced by what stands beside another occurrence, which inlines a definition.
    """
    found = {place.path: place for place in places(case, slots, _PLACES)}
    for name, paths in _linked_occurrences(found):
        # Those that stand for a term are treated alike, and so are those in one constructor.
        kinds: dict[object, list[Path]] = defaultdict(list)
        for path in paths:
            holder = found[path[:-1]].value
            sort = found[path].sort
            kinds[holder.con if type(holder) is Node and not grows(sort) else sort].append(path)
        beside = [part.value for path in paths for part in _beside(path, _LEVELS - 1, found)]
        meanings = [value for value in dict.fromkeys(beside) if name not in subvalues(value)]
        edits = [_edits(group[0], meanings, atoms, found) for group in kinds.values()]
        totals = range(sum(map(len, edits)) if len(edits) <= _MOST_KINDS else 0)
        choices = (choice for total in totals for choice in _choices(edits, total))
        for choice in islice(choices, _WAYS_FOR_A_NAME):
            pairs = zip(kinds.values(), choice, strict=True)
            chosen = {path[: len(path) - e.level]: e for group, e in pairs if e for path in group}
            if (edited := _edited(case, chosen, name, found)) is not None:
                yield edited


def _choices(ways: Sequence[Sequence[_Edit | None]], total: int) -> list[list[_Edit | None]]:
    """One of each list, such that their positions add up to `total`."""
    if not ways:
        return [] if total else [[]]
    firsts = enumerate(ways[0][: total + 1])
    return [[first, *rest] for at, first in firsts for rest in _choices(ways[1:], total - at)]


def _linked_occurrences(found: dict[Path, Place]) -> list[tuple[str, tuple[Path, ...]]]:
    """All the places of each name; and those within one node that has it in a slot, as a binder."""
    by_name: dict[str, list[Path]] = defaultdict(list)
    for path, place in found.items():
        if type(place.value) is str and len(path) > 1:
            by_name[place.value].append(path)
    groups = [
        (name, tuple(path for path in paths if _is_within(path, scope)))
        for name, paths in by_name.items()
        for scope in ((), *(path[:-1] for path in paths))
    ]
    return [(name, paths) for name, paths in dict.fromkeys(groups) if len(paths) > 1]


def _is_within(path: Path, outer: Path) -> bool:
    return path[: len(outer)] == outer


def _beside(path: Path, levels: int, found: dict[Path, Place]) -> Iterator[Place]:
    """The other parts of the nodes that hold a part, up to so many levels above it."""
    for end in range(len(path) - 1, max(0, len(path) - 1 - levels), -1):
        holder = found[path[:end]].value
        for index in range(len(holder.args) if type(holder) is Node else 0):
            if index != path[end] and (part := found.get((*path[:end], index))):
                yield part


def _edits(
    path: Path, meanings: Sequence[Value], atoms: Smaller, found: dict[Path, Place]
) -> list[_Edit | None]:
    """The likeliest first. None keeps the name, since a label may be spelt like a variable."""
    cuts, replacements = list[_Edit](), list[_Edit]()
    for level in range(min(_LEVELS + 1, len(path))):
        place = found[path[: len(path) - level]]
        if len(place.path) > 1 and type(found[place.path[:-1]].value) is List:
            cuts.append(_Edit(level))
        kept = [part for part in _beside(path, level, found) if fits(place, part.value)]
        cuts += [_Edit(level, part.path[len(place.path) :]) for part in kept if grows(part.sort)]
        if not replacements and grows(place.sort):
            values = [*meanings, *(atom for atom in atoms(place) if type(atom) is not str)]
            replacements = [_Edit(level, value=v) for v in dict.fromkeys(values) if fits(place, v)]
    if grows(found[path].sort):
        return [*replacements, *cuts]
    return [*cuts[:1], None, *cuts[1:], *replacements]


def _edited(
    case: Case, edits: dict[Path, _Edit], name: str, found: dict[Path, Place]
) -> Case | None:
    """The last and innermost go first, so that the paths of the others stay right."""
    tables = [p for p, place in found.items() if type(place.value) is Map]
    for path in sorted({*edits, *tables}, reverse=True):
        old, edit = _part(case, path), edits.get(path)
        if edit is None:
            new = old.without(name) if type(old) is Map and name in old.entries else old
        elif edit.inner is not None:
            new = _part((old,), (0, *edit.inner)) if old is not None else None
        elif (new := edit.value) is None:
            path, index = path[:-1], path[-1]
            if type(items := _part(case, path)) is List:
                new = List.of([item for at, item in enumerate(items) if at != index])
        if old is None or new is None or path not in found or not fits(found[path], new):
            return None
        case = replaced(case, path, new)
    return case


def _part(case: Case, path: Path) -> Value | None:
    parts: Sequence[Value] = case
    value = None
    for index in path:
        if index >= len(parts):
            return None
        value = parts[index]
        parts = value.parts() if isinstance(value, Compound) else ()
    return value


def swapped(case: Case, slots: Slots, old: Value, new: Value) -> Case:
    """The case with a new value for each copy of an old one, where it fits."""
    for place in reversed(places(case, slots)):
        if type(place.value) is type(old) and place.value == old and fits(place, new):
            case = replaced(case, place.path, new)
    return case


def retyped(case: Case, slots: Slots, atoms: Smaller) -> Iterator[Case]:
    """An annotation made smaller everywhere, with an atom for a term that had it as its type."""
    distinct = {(place.sort, place.value): place for place in places(case, slots, _PLACES)}
    found = [place for place in distinct.values() if grows(place.sort)]
    annotations = [p for p in found if _is_annotation(p.sort) and not _is_atom(p.value)]
    terms = [place for place in reversed(found) if not _is_annotation(place.sort)]
    for term in terms:
        for atom in atoms(term):
            edited = swapped(case, slots, term.value, atom)
            for old in annotations:
                inside = [*subvalues(old.value)[1:], *atoms(old)]
                for new in dict.fromkeys(part for part in inside if fits(old, part)):
                    yield swapped(edited, slots, old.value, new)


def with_open_annotations(case: Case, slots: Slots, lesser: Smaller) -> Iterator[Case]:
    """Sketches for the premises to complete, with a gap for each annotation.

    First one other part is made smaller or a gap, and then a second part is a gap as well.
    """
    found = places(case, slots, _PLACES)
    parts = [place for place in found if grows(place.sort) and not _is_annotation(place.sort)]
    cuts = [(p, value) for p in parts for value in lesser(p) if fits(p, value)]
    changes = [*((place, Unknown(place.sort)) for place in parts), *cuts]
    seconds = [place for place in reversed(parts) if not _is_atom(place.value)]
    for second, (first, value) in product([None, *seconds], changes):
        sketch = replaced(case, first.path, value)
        if second is not None:
            if _is_within(first.path, second.path) or _is_within(second.path, first.path):
                continue
            sketch = replaced(sketch, second.path, Unknown(second.sort))
        gaps = [place for place in places(sketch, slots) if _is_annotation(place.sort)]
        for gap in reversed(gaps):
            sketch = replaced(sketch, gap.path, Unknown(gap.sort))
        if gaps:
            yield sketch


def _is_atom(value: Value) -> bool:
    return not (isinstance(value, Compound) and value.parts())


@lru_cache(1024)
def _is_annotation(sort: Sort | None) -> bool:
    """Whether a sort nests in itself, and holds no other kind of tree, as types do."""
    if sort is None or not _is_recursive(sort):
        return False
    return all(sort in inner.nested for inner in sort.nested if inner and _is_recursive(inner))


def _is_recursive(sort: Sort) -> bool:
    inside = [inner for shape in sort.shapes for inner in sorts.children(shape) if inner]
    return any(sort in inner.nested for inner in inside)
