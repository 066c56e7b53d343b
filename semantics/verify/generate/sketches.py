"""Cases with gaps, which are made from a good case for a derivation to fill."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from grammars.support.graphs import reach
from grammars.terms.lists import List
from grammars.terms.trees import Unknown
from lambda_machine.core import sorts
from lambda_machine.core.sorts import Sort
from lambda_machine.core.terms import free_names
from semantics.logic.clauses import instantiate
from semantics.verify.generate import mutators, weights
from semantics.verify.generate.aims import Aims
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
    """Whether cases of these sorts have terms, and lists outside them."""

    def below(sort: Sort | None) -> list[Sort | None]:
        shapes = sort.shapes if sort and not aims.builds(sort) else ()
        return [child for shape in shapes for child in sorts.children(shape)]

    found = reach(slots, below)
    return any(map(aims.builds, found)) and any(s and s.only(sorts.ListOf) for s in found)


def observing(case: Case, term: Place, aims: Aims, draw: RandomSource) -> Iterator[Case]:
    """The case with each construct around a term that would rely on the term's type."""
    for mould, operand in draw.random.sample(aims.eliminations, len(aims.eliminations)):
        gaps = {name: Unknown(variable.sort) for name, variable in free_names(mould).items()}
        if sorts.test(gaps[operand].sort, term.value):
            yield replaced(case, term.path, instantiate(mould, gaps | {operand: term.value}))


def without_main_terms(case: Case, terms: Sequence[Place]) -> Case:
    """The case with gaps for those of its outermost terms that are in no declaration."""
    for term in terms:
        if len(term.path) == len(terms[0].path):
            case = replaced(case, term.path, Unknown(term.sort))
    return case


def extended(
    case: Case, everywhere: Sequence[Place], aims: Aims, draw: RandomSource
) -> Case | None:
    """A case with one more declaration, and gaps for its terms and for some that may use it."""
    random, (terms, outside) = draw.random, divided(everywhere, aims)
    lists: dict[Sort | None, list[Place]] = {}
    for place in outside:
        if type(place.value) is List and draw.generator.can_generate(item_sort(place.sort, True)):
            lists.setdefault(item_sort(place.sort, True), []).append(place)
    if not lists:
        return None
    whole, case = case, without_main_terms(case, terms)
    for term in terms:
        if random.random() < weights.REBUILT_TERM:
            case = replaced(case, term.path, Unknown(term.sort))
    # Each kind of declaration is as likely as any other, however many lists of it there are.
    sort = random.choice(list(lists))
    path = random.choice(lists[sort]).path
    item: Case = (draw.value(sort, random.choice(weights.DECLARATION_SIZES)),)
    others = [
        old for place in lists[sort] if place.path != path for old in parts_at(whole, place.path)
    ]
    if others and random.random() < weights.COPIED_DECLARATION:
        item = mutators.varied((random.choice(others),), whole, [sort], draw)
    for term in divided(places(item, [sort]), aims)[0]:
        item = replaced(item, term.path, Unknown(term.sort))
    items = list(parts_at(case, path))
    items.insert(random.randint(0, len(items)), item[0])
    return replaced(case, path, List.of(items))
