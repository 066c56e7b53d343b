"""The library's primitives on collections and strings. Each takes time linear in its operands."""

from __future__ import annotations

from functools import reduce

from grammars.support import budget
from grammars.terms.lists import List
from grammars.terms.trees import Node, Value, walk
from lambda_machine.core.errors import Failure
from lambda_machine.core.primitives import floats
from lambda_machine.core.primitives.containers import COLLECTION, require_short
from lambda_machine.core.primitives.entry import Named, NameUse, Primitive, Pure
from lambda_machine.core.primitives.floats import NUMBER
from lambda_machine.core.primitives.operands import known, spine, wrong
from lambda_machine.core.sorts import ANY_LIST, INT, STR, Sort, list_of, map_of, set_of
from lambda_machine.core.values import Float, Map, Set

SEQUENCE = Sort("a list or string", [STR, ANY_LIST])
_ANY_MAP = map_of(None, None)
_TABLE = Sort("a set or map", [set_of(None), _ANY_MAP])
_ITEMS_A_STEP = 8  # going through a collection takes time, so it is charged in steps
_SURROGATES, _CODE_POINTS = range(0xD800, 0xE000), range(0x110000)


def _charge(size: int) -> None:
    require_short(size)
    budget.current().spend(size // _ITEMS_A_STEP)


def _items(name: str, value: Value) -> list[Value]:
    if type(value := spine(value)) is not List:
        wrong(f"`{name}` needs a list, not {{}}", value)
    _charge(value.size)
    return [walk(item) for item in value]


def _remove(table: Value, key: Value) -> Value:
    if type(table) is not Map and type(table) is not Set:
        wrong("`remove` needs a map or a set, not {}", table)
    return table.without(known(key))


def _values(table: Value) -> List:
    if type(table) is not Map:
        wrong("`values` needs a map, not {}", table)
    _charge(len(table.entries))
    return List.of([table.entries[key] for key in table.sorted_keys()])


def _abs(value: Value) -> Value:
    if type(value) is Float:
        return Float(abs(value.number))
    if type(value) is not int:
        wrong("`abs` needs a number, not {}", value)
    return abs(value)


def _sum(value: Value) -> Value:
    numbers = _items("sum", value)
    for number in numbers:
        if type(number) is not int and type(number) is not Float:
            wrong("`sum` needs numbers, not {}", number)
    return reduce(floats.OPERATORS["+"].apply, numbers) if numbers else 0


def _reverse(value: Value) -> Value:
    if type(value) is str:
        _charge(len(value))
        return value[::-1]
    return List.of(_items("reverse", value)[::-1])


def _range(first: Value, last: Value) -> List:
    if type(first) is not int or type(last) is not int:
        wrong("a range needs two integers, not {} and {}", first, last)
    _charge(max(0, last + 1 - first))
    return List.of(range(first, last + 1))


def _slice(whole: Value, first: Value, last: Value | None = None) -> Value:
    if type(whole := spine(whole)) is not List and type(whole) is not str:
        wrong("only a list or a string has slices, not {}", whole)
    size = whole.size if type(whole) is List else len(str(whole))
    if last is None and type(first) is int and not 0 <= first <= size:
        raise Failure("{} has no slice from {}", whole, first)
    last = size - 1 if last is None else last
    if type(first) is not int or type(last) is not int:
        wrong("a slice needs two integers, not {} and {}", first, last)
    if not 0 <= first <= last + 1 <= size:
        raise Failure("{} has no slice from {} to {}", whole, first, last)
    if type(whole) is List:
        return whole.split(last + 1)[0].split(first)[1]
    _charge(last + 1 - first)
    return str(whole)[first : last + 1]


def _members(collection: Value) -> List:
    """What `p in collection` goes through."""
    if type(collection) is Map or type(collection) is Set:
        _charge(len(collection.entries))
        return List.of(collection.sorted_keys())
    if type(collection) is str:
        return _chars(collection)
    if type(collection := spine(collection)) is not List:
        wrong("`in` needs a list, a string, a set or a map, not {}", collection)
    return collection


def _from_pairs(pairs: Value) -> Map:
    rows = [pair.args for pair in _items("map", pairs) if type(pair) is Node]
    return Map.of({known(key): value for key, value in rows})


def _chars(text: Value) -> List:
    if type(text) is not str:
        wrong("`chars` needs a string, not {}", text)
    _charge(len(text))
    return List.of(list(text))


def _ord(text: Value) -> int:
    if type(text) is not str or len(text) != 1:
        wrong("`ord` needs a string of one character, not {}", text)
    return ord(text)


def _chr(code: Value) -> str:
    if type(code) is not int or code not in _CODE_POINTS or code in _SURROGATES:
        wrong("`chr` needs the code of a character, not {}", code)
    return chr(code)


def _join(separator: Value, items: Value) -> str:
    texts = []
    for text in (separator, *_items("join", items)):
        if type(text) is not str:
            wrong("`join` needs strings, not {}", text)
        texts.append(text)
    _charge(sum(map(len, texts)) + len(texts[0]) * len(texts))
    return texts[0].join(texts[1:])


_BLIND, _READS = NameUse.EQUIVARIANT, NameUse.READS_NAMES
# Those that are written with brackets or as a goal, and not by name.
_UNNAMED = (
    # Not pure, since small operands can make it long.
    Primitive("range", _range, (INT, INT), list_of(INT), word="integers_from", names=_BLIND),
    Pure("slice", _slice, (SEQUENCE, INT, INT), word="slice_of", shallow=1, names=_READS),
    Pure("suffix", _slice, (SEQUENCE, INT), word="suffix_of", shallow=1, names=_READS),
    Pure("members", _members, (COLLECTION,), ANY_LIST, word="members_of", shallow=1),
    Pure("pairs", _from_pairs, (ANY_LIST,), _ANY_MAP, word="map_of_pairs", names=_BLIND),
)
UNNAMED = tuple(entry.name for entry in _UNNAMED)
ENTRIES = (
    *_UNNAMED,
    Pure(
        "remove",
        _remove,
        (_TABLE, None),
        None,
        Named(),
        word="without_key",
        shallow=1,
        names=_BLIND,
    ),
    Pure("values", _values, (_ANY_MAP,), ANY_LIST, Named(), word="values_of", shallow=1),
    Pure("abs", _abs, (NUMBER,), NUMBER, Named(), word="magnitude_of", is_total=True, names=_BLIND),
    Pure("sum", _sum, (list_of(NUMBER),), NUMBER, Named(), word="total_of", names=_BLIND),
    Pure("reverse", _reverse, (SEQUENCE,), None, Named(), word="reverse_of", names=_READS),
    Pure("chars", _chars, (STR,), list_of(STR), Named(), word="characters_of", names=_READS),
    Pure("ord", _ord, (STR,), INT, Named(), word="code_of", names=_READS),
    Pure("chr", _chr, (INT,), STR, Named(), word="character_of", names=_READS),
    Pure("join", _join, (STR, list_of(STR)), STR, Named(), word="joined_by", names=_READS),
)
