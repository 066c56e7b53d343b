"""Makes a counterexample smaller for as long as it stays one."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from grammars.lists import List
from grammars.trees import Compound, Node, Value, show, subvalues
from lambda_machine import sorts
from lambda_machine.sorts import Sort
from lambda_machine.values import Map
from semantics.notation import inference
from semantics.verify.generation import Generator

Case = tuple[Value, ...]


def simplicity(case: Case) -> tuple[int, int, int, str]:
    """Fewer nodes, then smaller numbers, then shorter text."""
    parts, text = subvalues(*case), " ".join(map(show, case))
    return len(parts), sum(2 * abs(p) + (p < 0) for p in parts if type(p) is int), len(text), text


def shrunk(
    case: Case, places: Sequence[Sort | None], generator: Generator, fails: Callable[[Case], bool]
) -> Iterator[Case]:
    """Ever simpler cases that still fail. The caller may stop at any of them."""
    tried = {case}
    while True:
        bound = simplicity(case)
        candidates = (
            (*case[:index], simpler, *case[index + 1 :])
            for index, sort in enumerate(places)
            for simpler in _replacements(case[index], sort, generator)
        )
        for candidate in candidates:
            if candidate not in tried and simplicity(candidate) < bound:
                tried.add(candidate)
                if fails(candidate):
                    yield (case := candidate)
                    break
        else:
            return


def _replacements(value: Value, sort: Sort | None, generator: Generator) -> Iterator[Value]:
    pending: list[tuple[Value, Sort | None, Callable[[Value], Value]]] = [
        (value, sort, lambda v: v)
    ]
    for part, place, rebuilt in pending:
        for simpler in _simpler(part, place, generator):
            if sorts.test(place, simpler) and sorts.test(sort, whole := rebuilt(simpler)):
                yield whole
        if isinstance(part, Node | List | Map):
            for index, child in enumerate(part.parts()):
                pending.append((child, _slot(part, place, index), _putting(part, index, rebuilt)))


def _putting(
    parent: Compound, index: int, outer: Callable[[Value], Value]
) -> Callable[[Value], Value]:
    parts = parent.parts()
    return lambda child: outer(parent.with_parts([*parts[:index], child, *parts[index + 1 :]]))


def _slot(parent: Value, sort: Sort | None, index: int) -> Sort | None:
    if type(parent) is Node:
        slot: Sort | None = parent.con.slots[index] or inference.slots(sort, parent.con)[index]
        return slot
    return inference.element(sort) if type(parent) is List else inference.entry(sort)[1]


def _simpler(value: Value, sort: Sort | None, generator: Generator) -> Iterator[Value]:
    inside = subvalues(value)[1:]
    for size in range(1, min(len(inside) + 1, 3) + 1):
        yield from generator.of_size(sort, size)[:40]
    yield from inside
    if type(value) is int:
        yield from (abs(value), value // 2, value - 1 if value > 0 else value + 1)
    elif type(value) is List:
        items = list(value)
        yield from (List.of(items[:index] + items[index + 1 :]) for index in range(len(items)))
    elif type(value) is Map:
        yield from map(value.without, value.sorted_keys())
