"""Values while code is written: a Python expression, and what is certain of its value.

A tuple or a list is not built until something needs it whole. Values are immutable, so no program
can tell. A rule such as `a :: k --> b :: c :: k` then makes one list where it would make three.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import repeat
from typing import NamedTuple

from grammars.terms.lists import NIL
from grammars.terms.trees import Constructor, Kind
from lambda_machine.compiler.emitter import Module
from lambda_machine.core import sorts, static_sorts
from lambda_machine.core.sorts import Built, ListOf, Sort

_DEEPEST_OPENED = 2  # tuples inside each other whose test is written out; a sort may hold itself


class Splice(NamedTuple):
    """A list: some items, and then those of the list `base`, if any, but for its first `skip`."""

    items: tuple[Operand, ...]
    base: str | None = None
    skip: int = 0


class Operand(NamedTuple):
    """A Python expression that cannot fail. It is cheap unless the value `is_unbuilt`."""

    code: str
    sort: Sort | None = None
    part_of: str | None = None  # the variable that it is a proper part of
    con: str | None = None  # a variable that holds its constructor, or None if it is no node
    ruled_out: tuple[Sort, ...] = ()  # sorts that it is sure not to have
    parts: tuple[Operand, ...] | None = None  # of a tuple that is not built
    splice: Splice | None = None  # of a list that is not built

    @property
    def is_unbuilt(self) -> bool:
        return self.parts is not None or self.splice is not None

    @property
    def is_list(self) -> bool:
        return self.sort is not None and self.sort.only(ListOf) is not None


Bindings = dict[str, Operand]


def packed(operands: Sequence[Operand]) -> str:
    return f"({''.join(f'{operand.code}, ' for operand in operands)})"


def tuple_of(module: Module, con: Constructor, parts: Sequence[Operand]) -> Operand:
    code = f"ground_node({module.constant(con, 'tuple')}, {packed(parts)})"
    return Operand(code, sorts.tuple_of([part.sort for part in parts]), parts=tuple(parts))


def list_of(module: Module, splice: Splice, sort: Sort | None, part_of: str | None) -> Operand:
    items, base, skip = splice
    if base is None:
        return Operand(f"ground_list({packed(items)})", sort, splice=splice)
    code = f"spliced({packed(items)}, {base}, {skip}, {tags_of(module, sort)})"
    return Operand(code, sort, part_of, splice=splice)


def tags_of(module: Module, sort: Sort | None) -> str:
    """What a new list of this sort may be tagged with."""
    shape = sort.only(ListOf) if sort else None
    return module.constant(shape.alone, "tags") if shape and shape.element else "()"


def prefixed(module: Module, items: Sequence[Operand], rest: Operand) -> Operand:
    """`items ++ rest`, where `rest` is sure to be a list."""
    old = rest.splice or Splice((), rest.code)
    sort = static_sorts.with_items(rest.sort, [item.sort for item in items])
    return list_of(module, old._replace(items=(*items, *old.items)), sort, None)


def joined(module: Module, left: Operand, right: Operand) -> Operand:
    """`left ++ right`, where both are sure to be lists."""
    items, base, skip = right.splice or Splice((), right.code)
    sort = static_sorts.merged([left.sort, right.sort]) or sorts.ANY_LIST
    rest = f"{packed(items)}, {base or module.constant(NIL)}, {skip}"
    tags = tags_of(module, right.sort if static_sorts.within(left.sort, right.sort) else None)
    return Operand(f"concatenated({left.code}, {rest}, {tags})", sort)


def narrowed(module: Module, operand: Operand, sort: Sort | None) -> Operand:
    """An operand that has passed the test of a sort."""
    if static_sorts.within(operand.sort, sort):
        return operand
    assert sort is not None
    if operand.splice is not None:
        is_narrower = sort.only(ListOf) is not None
        return list_of(module, operand.splice, sort, operand.part_of) if is_narrower else operand
    if operand.parts is None:
        return operand._replace(sort=sort)
    return refreshed(operand, {}, sort)


def refreshed(whole: Operand, scope: Bindings, sort: Sort | None = None) -> Operand:
    """A tuple that is not built, with what a scope or a sort tells of its parts."""
    assert whole.parts is not None
    shape = sort.only(Built) if sort else None
    slots = shape.slots if shape and shape.con.arity == len(whole.parts) else repeat(None)
    parts = [scope.get(alias(part), part) for part in whole.parts]
    parts = [
        part
        if part.is_unbuilt or static_sorts.within(part.sort, slot)
        else part._replace(sort=slot)
        for part, slot in zip(parts, slots, strict=False)
    ]
    return whole._replace(sort=sorts.tuple_of([part.sort for part in parts]), parts=tuple(parts))


def alias(operand: Operand) -> str:
    """The name under which a scope keeps what its tests have shown of an operand."""
    return f"={operand.code}"


def sort_test(module: Module, operand: Operand, sort: Sort | None, depth: int = 0) -> list[str]:
    """The conditions under which an operand has a sort."""
    if sort is None or static_sorts.within(operand.sort, sort):
        return []
    if (shape := sort.only(Built)) and shape.con.kind is Kind.TUPLE and depth < _DEEPEST_OPENED:
        is_tuple = static_sorts.within(operand.sort, static_sorts.of_node(shape.con))
        code, con = operand.code, module.constant(shape.con, "tuple")
        if is_tuple or not operand.is_unbuilt:
            known = static_sorts.slots(operand.sort, shape.con)
            parts = operand.parts or [Operand(f"{code}.args[{i}]", s) for i, s in enumerate(known)]
            pairs = zip(parts, shape.slots, strict=True)
            tests = [test for pair in pairs for test in sort_test(module, *pair, depth + 1)]
            return tests if is_tuple else [f"type({code}) is Node", f"{code}.con is {con}", *tests]
    if operand.splice is not None and (lists := sort.only(ListOf)):
        items, base, skip = operand.splice
        tests = [test for item in items for test in sort_test(module, item, lists.element)]
        if base is None:
            return tests
        tag, rest = module.constant(lists, f"is_{sort}"), base
        if skip:
            rest = list_of(module, Splice((), base, skip), None, None).code
        return [*tests, f"({tag} in {base}.tags or {_full_test(module, rest, sort)})"]
    if operand.is_unbuilt:
        return [_full_test(module, operand.code, sort)]
    quick, is_exact = module.quick_test(operand.code, sort)
    if quick and is_exact:
        return [quick]
    full = _full_test(module, operand.code, sort)
    if all(shape.covers() or shape.root() for shape in sort.shapes):  # most fail by their root
        roots = module.constant(frozenset(shape.root() for shape in sort.shapes), f"roots_{sort}")
        full = f"type({operand.code}) is Node and {operand.code}.con in {roots} and {full}"
    return [f"({quick} or {full})" if quick else f"({full})"]


def _full_test(module: Module, code: str, sort: Sort) -> str:
    return f"{module.constant(sort, sort.name)}.test({code})"
