"""The primitive operations, run forwards.

Each returns a value or raises `Failure`. Given a value with unknowns in it, each does what it
can, and raises `Unresolved` only if its result depends on one.
"""

from __future__ import annotations

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn

from grammars.support import budget
from grammars.support.numerals import read_integer
from grammars.terms import binders
from grammars.terms.lists import CONS, List, is_partial_list
from grammars.terms.trees import (
    Compound,
    Unknown,
    Unresolved,
    Value,
    Writer,
    equal,
    is_ground,
    substitute_unknowns,
    unknowns,
    walk,
)
from lambda_machine.core import contexts
from lambda_machine.core.errors import Failure, UserError, literal
from lambda_machine.core.sorts import Sort
from lambda_machine.core.values import FALSE, TRUE, Bool, Map, Set

MAX_BITS = 2**24
MAX_LENGTH = 2**26


@dataclass(frozen=True, eq=False)
class Primitive:
    """`detail` is what a family of primitives is made from, such as the sort that `is` tests."""

    name: str
    apply: Callable[..., Value]
    detail: Any = None

    def __repr__(self) -> str:
        return self.name


def _wrong(template: str, *values: Value) -> NoReturn:
    for value in values:
        while is_partial_list(value):
            value = walk(value.args[1])
        if type(value) is Unknown:
            raise Unresolved(value)
    raise Failure(template, *values)


def _unresolved(unknown: Unknown) -> NoReturn:
    raise Unresolved(unknown)


def known(value: Value) -> Value:
    return substitute_unknowns(value, _unresolved) if not is_ground(value) else value


def truth(value: Value) -> bool:
    if type(value) is not Bool:
        _wrong("a condition must be true or false, not {}", value)
    return value is TRUE


def _arithmetic(name: str, operation: Callable[[int, int], int]) -> Primitive:
    def apply(left: Value, right: Value) -> int:
        if type(left) is not int or type(right) is not int:
            _wrong(f"`{name}` needs two numbers, not {{}} and {{}}", left, right)
        if right == 0 and name in "/%":
            raise Failure("division by zero")
        if (bits := left.bit_length() + right.bit_length()) > 50_000:
            if name == "*" and bits > MAX_BITS:
                raise budget.OutOfBudget(f"stopped at a number of more than {MAX_BITS:,} bits")
            budget.current().spend(bits // 8)
        return operation(left, right)

    return Primitive(name, apply)


def _comparison(name: str, operation: Callable[[Any, Any], bool]) -> Primitive:
    def apply(left: Value, right: Value) -> Bool:
        if type(left) is not type(right) or type(left) not in (int, str):
            _wrong(f"`{name}` needs two numbers or two strings, not {{}} and {{}}", left, right)
        return TRUE if operation(left, right) else FALSE

    return Primitive(name, apply)


def undecided_pairs(left: Value, right: Value) -> list[tuple[Unknown, Value]] | None:
    """The unknowns that stand between two values and their equality; None if they differ."""
    pending, pairs = [(left, right)], []
    while pending:
        left, right = map(walk, pending.pop())
        if type(right) is Unknown:
            left, right = right, left
        if left is right:
            continue
        if type(left) is Unknown:
            if left.sort is not None and left.sort.test(right) is False:
                return None
            pairs.append((left, right))
        elif is_ground(left) and is_ground(right):
            if not equal(left, right):
                return None
        elif isinstance(left, Compound) and (parts := left.pairs(right)) is not None:
            pending.extend(parts)
        else:
            return None
    return pairs


def _same(left: Value, right: Value) -> bool:
    if is_ground(left) and is_ground(right):
        return equal(left, right)
    pairs = undecided_pairs(left, right)
    if pairs:
        raise Unresolved(pairs[-1][0])
    return pairs is not None


def _negate(value: Value) -> int:
    if type(value) is not int:
        _wrong("`-` needs a number, not {}", value)
    return -value


def _cons(head: Value, tail: Value) -> Value:
    if type(tail) is not List and type(tail) is not Unknown and not is_partial_list(tail):
        raise Failure("`::` needs a list on its right, not {}", tail)
    return CONS.build((head, tail))


def spine(value: Value) -> Value:
    """A list whose tail has become known since it was built, as a `List`."""
    heads, rest = [], value
    while is_partial_list(rest):
        heads.append(rest.args[0])
        rest = walk(rest.args[1])
    return List.of(heads).concat(rest) if heads and type(rest) is List else value


def _append(left: Value, right: Value) -> Value:
    kind = type(left)
    if kind is not type(right) or kind not in (List, str, Map, Set):
        left, right = spine(left), spine(right)
        if (kind := type(left)) is not List or type(right) is not List:
            _wrong("`++` needs two lists, strings, sets or maps, not {} and {}", left, right)
    if kind is Map or kind is Set:
        return left.joined(right)
    if _length(left) + _length(right) > MAX_LENGTH:
        raise budget.OutOfBudget(f"stopped at a list or string longer than {MAX_LENGTH:,}")
    if kind is List:
        return left.concat(right)
    if len(left) + len(right) > 50_000:
        budget.current().spend((len(left) + len(right)) // 64)
    return left + right


def _position(items: List, index: Value) -> int:
    if type(index) is not int:
        _wrong("a list's index must be a number, not {}", index)
    if not 0 <= index < items.size:
        raise Failure("the list {} has no index {}", items, index)
    return index


def _lookup(table: Value, key: Value) -> Value:
    if type(table) is Map:
        found = table.entries.get(key if type(key) is str else known(key))
        if found is None:
            raise Failure("there is no key {} in {}", key, table)
        return found
    if type(table := spine(table)) is not List:
        _wrong("only a map or a list can be looked up, not {}", table)
    return table.at(_position(table, key))


def _update(table: Value, key: Value, value: Value) -> Value:
    if type(table) is Map:
        return table.put(key if type(key) is str else known(key), value)
    if type(table := spine(table)) is not List:
        _wrong("only a map or a list can be updated, not {}", table)
    return table.updated(_position(table, key), value)


def _has(collection: Value, key: Value) -> Bool:
    if type(collection) in (Map, Set):
        return TRUE if collection.entries and known(key) in collection.entries else FALSE
    if type(collection) is str and type(key) is str:
        return TRUE if key in collection else FALSE
    if type(collection := spine(collection)) is not List:
        _wrong("`has` needs a map, a set or a list, not {} (with {})", collection, key)
    return TRUE if any(_same(item, key) for item in collection) else FALSE


def _length(value: Value) -> int:
    if type(value := spine(value)) is List:
        return int(value.size)
    if type(value) not in (str, Map, Set):
        _wrong("`len` needs a list, a string, a map or a set, not {}", value)
    return len(value if type(value) is str else value.entries)


def _text(value: Value) -> str:
    return value if type(value) is str else Writer().text(known(value))


def _integer(text: Value) -> int:
    if type(text) is not str or not re.fullmatch("-?[0-9]+", text):
        _wrong("`int` needs a string of digits, not {}", text)
    return -read_integer(text[1:]) if text[0] == "-" else read_integer(text)


def _set(items: Value) -> Value:
    if type(items := known(items)) not in (List, Set):
        _wrong("`set` needs a list, not {}", items)
    return Set.containing(items.parts())


def _keys(table: Value) -> List:
    if type(table) not in (Map, Set):
        _wrong("`keys` needs a map or a set, not {}", table)
    return List.of(table.sorted_keys())


def _map(*items: Value) -> Map:
    return Map.of({known(key): value for key, value in zip(items[::2], items[1::2], strict=True)})


def _error(text: Value) -> NoReturn:
    raise UserError(_text(text))


def _fresh(value: Value) -> str:
    taken: set[str] = set()
    pending = [known(value)]
    while pending:  # keys too, which are no parts of a map
        item = pending.pop()
        if type(item) is str:
            taken.add(item)
        elif isinstance(item, Compound):
            pending += [*item.parts(), *(item.entries if type(item) is Map else ())]
    return binders.fresh_name("x", taken, str.isidentifier)


def is_of(sort: Sort) -> Primitive:
    def apply(value: Value) -> Bool:
        if (verdict := sort.test(value)) is None:
            value = substitute_unknowns(value, lambda unknown: unknown)
            if (verdict := sort.test(value)) is None:
                raise Unresolved(unknowns(value)[0])
        return TRUE if verdict else FALSE

    return Primitive("is", apply, sort)


def free_in(classify: binders.Classifier) -> Primitive:
    def apply(term: Value) -> List:
        return List.of(sorted({name for _, name in binders.free(term, classify)}))

    return Primitive("free", apply, classify)


def substitution(classify: binders.Classifier, namespaces: frozenset[str]) -> Primitive:
    """`t[x := v]` where `t` may be a term, or else a map or a list to update."""

    def apply(term: Value, name: Value, replacement: Value) -> Value:
        if type(term) is Unknown:
            raise Unresolved(term)
        if type(term) is Map or (type(name) is int and type(spine(term)) is List):
            return _update(term, name, replacement)
        names, values = [name := known(name)], [replacement]
        if type(name) is List:
            if type(replacement := spine(replacement)) is not List or name.size != replacement.size:
                _wrong("the names {} need as many values, not {}", name, replacement)
            names, values = list(name), list(replacement)
        if any(type(name) is not str for name in names):
            raise Failure("only a name can be substituted for, not {}", name)
        pairs = list(zip(names, values, strict=True))
        mapping = {(space, name): value for name, value in pairs for space in namespaces}
        try:
            return binders.substitute(term, classify, mapping)
        except binders.IllSorted as misfit:
            template = f"{{}} cannot stand where a {literal(str(misfit.sort))} is needed"
            raise Failure(template, misfit.value) from None

    return Primitive("substitute", apply, (classify, namespaces))


def plugging(sort: Sort, lazily: bool = False) -> Primitive:
    """`E[e]`. Run backwards, it gives contexts as zippers if `lazily`, and else as terms."""
    return Primitive("plug", contexts.plug, (sort, lazily))


PRIMITIVES = {
    primitive.name: primitive
    for primitive in (
        _arithmetic("+", operator.add),
        _arithmetic("-", operator.sub),
        _arithmetic("*", operator.mul),
        _arithmetic("/", operator.floordiv),
        _arithmetic("%", operator.mod),
        _comparison("<", operator.lt),
        _comparison("<=", operator.le),
        _comparison(">", operator.gt),
        _comparison(">=", operator.ge),
        Primitive("==", lambda left, right: TRUE if _same(left, right) else FALSE),
        Primitive("!=", lambda left, right: FALSE if _same(left, right) else TRUE),
        Primitive("not", lambda value: FALSE if truth(value) else TRUE),
        Primitive("negate", _negate),
        Primitive("::", _cons),
        Primitive("++", _append),
        Primitive("list", lambda *items: List.of(items)),
        Primitive("map", _map),
        Primitive("lookup", _lookup),
        Primitive("update", _update),
        Primitive("has", _has),
        Primitive("len", _length),
        Primitive("str", _text),
        Primitive("int", _integer),
        Primitive("set", _set),
        Primitive("keys", _keys),
        Primitive("error", _error),
        Primitive("fresh", _fresh),
        free_in(lambda _: ""),
    )
}

# The ones that are written as functions, with their arities. `fix` is a term of its own.
BUILT_IN = {"has": 2} | dict.fromkeys(
    ["fix", "error", "len", "str", "int", "set", "keys", "free", "fresh"], 1
)
