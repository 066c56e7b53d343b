"""The primitives of lists, sets and maps. Some of them take strings too."""

from __future__ import annotations

from grammars.support import budget
from grammars.terms.lists import CONS, MAX_LENGTH, List, is_partial_list, too_long
from grammars.terms.trees import (
    Unknown,
    Value,
)
from lambda_machine.core.errors import Failure
from lambda_machine.core.primitives.entry import (
    LIST_LEVEL,
    Grouping,
    Infix,
    Named,
    NameUse,
    Pure,
)
from lambda_machine.core.primitives.operands import known, same, spine, wrong
from lambda_machine.core.sorts import ANY_LIST, BOOL, INT, STR, Sort, map_of, set_of
from lambda_machine.core.values import FALSE, TRUE, Bool, Map, Set

# Copying a long string takes time, so it is charged in steps.
_LONG_STRING, _CHARACTERS_A_STEP = 50_000, 64
COLLECTION = Sort("a list, string, set or map", [STR, ANY_LIST, set_of(None), map_of(None, None)])
_JOINING = Infix(LIST_LEVEL, Grouping.RIGHT)


def _cons(head: Value, tail: Value) -> Value:
    if type(tail) is not List and type(tail) is not Unknown and not is_partial_list(tail):
        raise Failure("`::` needs a list on its right, not {}", tail)
    return CONS.build((head, tail))


def _append(left: Value, right: Value) -> Value:
    if type(left) is str and type(right) is str:
        if (size := len(left) + len(right)) > _LONG_STRING:
            require_short(size)
            budget.current().spend(size // _CHARACTERS_A_STEP)
        return left + right
    if type(left) is Map and type(right) is Map:
        return left.joined(right)
    if type(left) is Set and type(right) is Set:
        return left.joined(right)
    if type(left) is not List or type(right) is not List:
        left, right = spine(left), spine(right)
        if type(left) is not List or type(right) is not List:
            wrong("`++` needs two lists, strings, sets or maps, not {} and {}", left, right)
    require_short(left.size + right.size)
    return left.concat(right)


def require_short(size: int) -> None:
    if size > MAX_LENGTH:
        raise too_long()


def _position(items: List, index: Value) -> int:
    if type(index) is not int:
        wrong("a list's index must be a number, not {}", index)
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
        if type(table) is not str:
            wrong("only a map, a list or a string can be looked up, not {}", table)
        if type(key) is not int or not 0 <= key < len(table):
            wrong("the string {} has no index {}", table, key)
        return table[key]
    return table.at(_position(table, key))


def update(table: Value, key: Value, value: Value) -> Value:
    if type(table) is Map:
        return table.put(key if type(key) is str else known(key), value)
    if type(table := spine(table)) is not List:
        wrong("only a map or a list can be updated, not {}", table)
    return table.updated(_position(table, key), value)


def _has(collection: Value, key: Value) -> Bool:
    if type(collection) is Map or type(collection) is Set:
        return TRUE if collection.entries and known(key) in collection.entries else FALSE
    if type(collection) is str and type(key) is str:
        return TRUE if key in collection else FALSE
    if type(collection) is str:
        wrong("`has` needs a string to look for in {}, not {}", collection, key)
    if type(collection := spine(collection)) is not List:
        wrong("`has` needs a map, a set or a list, not {} (with {})", collection, key)
    return TRUE if any(same(item, key) for item in collection) else FALSE


def _length(value: Value) -> int:
    if type(value := spine(value)) is List:
        return value.size
    if type(value) is str:
        return len(value)
    if type(value) is not Map and type(value) is not Set:
        wrong("`len` needs a list, a string, a map or a set, not {}", value)
    return len(value.entries)


def _set(items: Value) -> Value:
    if type(items := known(items)) is not List and type(items) is not Set:
        wrong("`set` needs a list, not {}", items)
    return Set.containing(items.parts())


def _keys(table: Value) -> List:
    if type(table) is not Map and type(table) is not Set:
        wrong("`keys` needs a map or a set, not {}", table)
    return List.of(table.sorted_keys())


def _map(*items: Value) -> Map:
    return Map.of({known(key): value for key, value in zip(items[::2], items[1::2], strict=True)})


ENTRIES = (
    Pure("::", _cons, (None, ANY_LIST), ANY_LIST, _JOINING, word="cons", names=NameUse.EQUIVARIANT),
    Pure(
        "++",
        _append,
        (COLLECTION, COLLECTION),
        None,
        _JOINING,
        word="joined",
        shallow=2,
        names=NameUse.READS_NAMES,
    ),
    Pure("list", lambda *items: List.of(items), result=ANY_LIST, names=NameUse.EQUIVARIANT),
    Pure("map", _map, word="to_map", names=NameUse.EQUIVARIANT),
    Pure("lookup", _lookup, (COLLECTION, None), word="item", shallow=1, names=NameUse.EQUIVARIANT),
    Pure(
        "update",
        update,
        (COLLECTION, None, None),
        word="updated",
        shallow=1,
        names=NameUse.EQUIVARIANT,
    ),
    Pure(
        "has",
        _has,
        (COLLECTION, None),
        BOOL,
        Named(),
        word="contains",
        watches_all=True,
        names=NameUse.EQUIVARIANT,
    ),
    Pure(
        "len",
        _length,
        (COLLECTION,),
        INT,
        Named(),
        word="size",
        shallow=1,
        names=NameUse.READS_NAMES,
    ),
    Pure("set", _set, (None,), None, Named(), word="to_set", names=NameUse.EQUIVARIANT),
    Pure("keys", _keys, (None,), ANY_LIST, Named(), word="keys_of", shallow=1),
)
