"""The sorts of the primitive operations, and which one a bracket after a term means."""

from __future__ import annotations

import re
from contextlib import AbstractContextManager, nullcontext
from typing import Protocol, TypeAlias

from grammars.parsing.new_names import new_names
from grammars.support.source import invalid
from grammars.terms.configurations import configuration_of, configurations_in
from grammars.terms.lists import List
from grammars.terms.trees import Node, tuple_constructor
from lambda_machine.core import primitives, sort_inference, sorts
from lambda_machine.core.primitives import floats
from lambda_machine.core.primitives.containers import COLLECTION
from lambda_machine.core.primitives.library import SEQUENCE
from lambda_machine.core.primitives.scalars import ORDERED
from lambda_machine.core.sort_inference import Guessed, guessed, is_only, union
from lambda_machine.core.sorts import (
    BOOL,
    FLOAT,
    HOLE,
    ID,
    INT,
    STR,
    ListOf,
    SequenceOf,
    Sort,
    StringOf,
    TableOf,
)
from lambda_machine.core.terms import Build, Const, Name, Prim, Term, plain
from lambda_machine.syntax import parser
from semantics.notation import readings
from semantics.notation.elaborate import configurations, hints, unquoted_arithmetic
from semantics.notation.elaborate.environment import Environment
from semantics.notation.symbols.signature import Signature

Typed: TypeAlias = tuple[Term, Sort | None]

# The sorts of these follow from their operands. Any other has those that its entry gives.
_POLYMORPHIC = ("list", "::", "map", "++", "set", "has", "keys", "free", "pairs", "slice", "suffix")

_FLOATS_IN_TEXT = re.compile(r"[0-9]\.[0-9]|\b[fF]loat\b")


class Operands(Protocol):
    """What reads the operands of a primitive: the elaborator of the expression around it."""

    environment: Environment
    signature: Signature
    is_inherited: bool
    is_query: bool
    variables: dict[str, Sort | None]

    def unique(self, name: str) -> str: ...

    def infer(self, term: Term, hint: Sort | None = None, is_slot: bool = False) -> Typed: ...

    def check(self, term: Term, expected: Sort | None, is_slot: bool = False) -> Term: ...

    def require(self, term: Term, sort: Sort | None, expected: Sort | None) -> None: ...

    def declared_sort(self, term: Term) -> Sort | None: ...

    def branch(self) -> AbstractContextManager[None]: ...


def infer_primitive(reader: Operands, term: Prim, hint: Sort | None, is_slot: bool) -> Typed:
    """A primitive operation with its operands checked, and the sort of its result."""
    name, args = term.operator.name, term.args
    if term.operator.is_arithmetic and hints.is_syntactic(hint) and not reader.is_inherited:
        for arg in args:
            sort = reader.declared_sort(arg)
            if hints.is_syntactic(sort) and sort_inference.clash(sort, INT):
                raise unquoted_arithmetic.mistake(term, sort)
    if name in floats.OPERATORS and _may_have_floats(reader, term):
        return _arithmetic(reader, term, hint)
    if name in parser.COMPARISONS:
        is_equality = name in ("==", "!=")
        with _asking(reader, *args) if is_equality else nullcontext():
            (left, first), (right, second) = infer_sides(reader, args[0], args[1])
        if not is_equality:
            reader.require(args[0], first, ORDERED)
            reader.require(
                args[1],
                second,
                first if is_only(first, StringOf) or first in (INT, FLOAT) else ORDERED,
            )
        return term.with_children([left, right]), BOOL
    if name in ("lookup", "update"):
        return _bracket(reader, term, hint)
    if name == "fresh":
        token = hint.only(StringOf) if hint else None
        supply = new_names(reader.signature.grammar, token.matching[:1] if token else ())
        term = Prim(primitives.fresh_among(supply), args, span=term.span)
    if name not in _POLYMORPHIC:
        needs, result = zip(args, term.operator.parameters, strict=True), term.operator.result
        checked = term.with_children([reader.check(arg, sort) for arg, sort in needs])
        return checked, None if result is sorts.NOTHING else result  # `error` fits any place
    parts, sort = _collection(reader, term, hint, is_slot)
    if name == "free":
        classify = reader.environment.namespaces.of_subject(parts[0][1])
        term = Prim(primitives.free_in(classify), args, span=term.span)
    return folded(term.with_children([part for part, _ in parts])), sort


def _may_have_floats(reader: Operands, term: Term) -> bool:
    if reader.is_query and term.span and _FLOATS_IN_TEXT.search(term.span.source.text):
        return True
    return reader.environment.symbol_table.own_names.has_floats


def number_sort(sort: Sort | None) -> Sort | None:
    """`INT` or `FLOAT`, if a value of this sort can be only one kind of number."""
    kinds = [kind for kind in (INT, FLOAT) if not sort_inference.clash(sort, kind)]
    return kinds[0] if len(kinds) == 1 else None


def _arithmetic(reader: Operands, term: Prim, hint: Sort | None) -> Typed:
    """The operator on integers if an operand is one, and else the one that takes floats too."""
    operands: dict[int, Term] = {}
    kind: Sort | None = None
    # A variable with no sort yet goes last, and takes that of the other operand.
    for index, arg in sorted(enumerate(term.args), key=lambda pair: _is_new(reader, pair[1])):
        operands[index], sort = reader.infer(arg, kind or number_sort(hint))
        reader.require(arg, sort, kind or floats.NUMBER)
        kind = kind or number_sort(sort)
    operator = term.operator if kind is INT else floats.OPERATORS[term.operator.name]
    args = tuple(operands[index] for index in sorted(operands))
    return Prim(operator, args, span=term.span), kind or floats.NUMBER


def _is_new(reader: Operands, term: Term) -> bool:
    return isinstance(term, Name) and not (
        reader.declared_sort(term) or reader.variables.get(term.name)
    )


def _asking(reader: Operands, *operands: Term) -> AbstractContextManager[None]:
    """`y == 1` and `has m y` are false for a `y` of another sort, and so demand none of it."""
    is_plain = any(
        isinstance(operand, Name) and not operand.name.startswith("?") for operand in operands
    )
    return reader.branch() if is_plain else nullcontext()


def infer_sides(reader: Operands, left: Term, right: Term, is_slot: bool = False) -> list[Typed]:
    """Two sides that should have one sort. The side that says more about it goes first."""
    if _is_new(reader, left) or isinstance(left, parser.Quote | parser.Record):
        return _in_turn(reader, right, left, is_slot)[::-1]
    return _in_turn(reader, left, right, is_slot)


def _in_turn(reader: Operands, first: Term, second: Term, is_slot: bool) -> list[Typed]:
    one = reader.infer(first, None, is_slot)
    is_narrow = isinstance(one[0], Const | Build)  # such a sort says little about the other side
    wider = reader.signature.sorts.get(one[1].name) if one[1] and is_narrow else one[1]
    return [one, reader.infer(second, wider, is_slot)]


def _collection(
    reader: Operands, term: Prim, hint: Sort | None, is_slot: bool
) -> tuple[list[Typed], Sort | None]:
    """The operands and the result sort of a primitive whose sort follows from its operands."""
    args, list_of, element = term.args, reader.signature.list_of, sort_inference.element(hint)

    def item(arg: Term, expected: Sort | None) -> Typed:
        typed = reader.infer(arg, expected, is_slot)
        if is_only(hint, ListOf, SequenceOf, TableOf):
            reader.require(arg, typed[1], expected)
        return typed

    match term.operator.name:
        case "list":
            parts = [item(arg, element) for arg in args]
            return parts, guessed(list_of(union(sort for _, sort in parts)))
        case "::":
            head = item(args[0], element)
            tail = reader.infer(args[1], guessed(list_of(element), hint), is_slot)
            reader.require(args[1], tail[1], list_of(None))
            whole = list_of(union([head[1], sort_inference.element(tail[1])]))
            return [head, tail], guessed(whole, tail[1])
        case "map":
            key, value = sort_inference.entry(hint)
            parts = [item(arg, value if index % 2 else key) for index, arg in enumerate(args)]
            whole = sorts.map_of(*(union(s for _, s in parts[i::2]) for i in (0, 1)))
            return parts, guessed(whole)
        case "++":
            hint = (
                list_of(element)
                if is_only(hint, SequenceOf)
                else STR
                if is_only(hint, StringOf)
                else hint
            )
            parts = [reader.infer(arg, hint, is_slot) for arg in args]
            for arg, (_, sort) in zip(args, parts, strict=True):
                reader.require(arg, sort, COLLECTION)
            joined = union(sort for _, sort in parts)
            if is_only(joined, ListOf, SequenceOf):
                return parts, guessed(list_of(sort_inference.element(joined)), joined)
            return parts, STR if is_only(joined, StringOf) else joined
        case "set":
            parts = [reader.infer(args[0], list_of(element))]
            return parts, sorts.set_of(sort_inference.element(parts[0][1]))
        case "has":
            table = reader.infer(args[0])
            reader.require(args[0], table[1], COLLECTION)
            key = sort_inference.entry(table[1])[0] or sort_inference.element(table[1])
            with _asking(reader, args[1]):
                return [table, reader.infer(args[1], key)], BOOL
        case "pairs":
            pair = sorts.tuple_of(sort_inference.entry(hint))
            parts = [reader.infer(args[0], list_of(pair))]
            found = sort_inference.element(parts[0][1])
            return parts, guessed(sorts.map_of(*sort_inference.slots(found, tuple_constructor(2))))
        case "slice" | "suffix":
            subject, sort = reader.infer(args[0])
            reader.require(args[0], sort, SEQUENCE)
            parts = [(subject, sort), *((reader.check(arg, INT), INT) for arg in args[1:])]
            if is_only(sort, ListOf, SequenceOf):
                return parts, guessed(list_of(sort_inference.element(sort)), sort)
            return parts, STR if is_only(sort, StringOf) else None
        case "keys":
            table = reader.infer(args[0])
            return [table], guessed(list_of(sort_inference.entry(table[1])[0]), table[1])
    return [reader.infer(args[0])], list_of(ID)  # `free`


def _bracket(reader: Operands, term: Prim, hint: Sort | None) -> Typed:
    """`s[x]` looks up or plugs, and `s[x := v]` updates or substitutes."""
    is_update, span = len(term.args) == 3, term.span
    hint = hint if is_update and not isinstance(hint, Guessed) else None
    subject, sort = reader.infer(term.args[0], hint)
    notes = readings.current()
    if notes and span:
        notes.brackets[span] = term.operator.name, sort
    if is_update and (configuration_of(sort) or _names_part(reader, sort, term.args[1])):
        return configurations.update(reader, term, subject, sort)
    if sort is not None and sort.is_context and not is_update:
        inner = reader.infer(term.args[1])[0]
        return Prim(primitives.plugging(sort), (subject, inner), span=span), None
    is_list, is_map = is_only(sort, ListOf, SequenceOf), is_only(sort, TableOf)
    key_sort, value_sort = (
        (INT, sort_inference.element(sort)) if is_list else sort_inference.entry(sort)
    )
    if not (is_list or is_map):
        key_sort = value_sort = None
    is_widened = is_update and isinstance(sort, Guessed)
    if is_widened:  # only its place, if that is declared, limits what goes in
        key_sort, value_sort = (
            (INT, sort_inference.element(hint)) if is_list else sort_inference.entry(hint)
        )
    key, found = reader.infer(term.args[1], key_sort)
    if not is_update:
        is_text = bool(sort_inference.shapes(sort, StringOf)) and not hints.is_syntactic(sort)
        is_text = is_text and not sort_inference.clash(found, INT)
        if sort and not is_text and not sort_inference.shapes(sort, ListOf, SequenceOf, TableOf):
            hint_text = "only a map or a list is looked up, and only a context is plugged"
            raise invalid(
                span, f"`{subject.span.text if subject.span else ''}` is of sort {sort}", hint_text
            )
        reader.require(term.args[1], found, key_sort)
        return term.with_children([subject, key]), STR if is_only(sort, StringOf) else value_sort
    if is_map or (is_list and not sort_inference.clash(found, INT)):
        reader.require(term.args[1], found, key_sort)
        value, added = reader.infer(term.args[2], value_sort)
        reader.require(term.args[2], added, value_sort)
        sort = _widened(sort, found, added) if is_widened else sort
        return term.with_children([subject, key, value]), sort
    value, replacement = reader.infer(term.args[2])
    if is_only(found, ListOf, SequenceOf):
        replacement = sort_inference.element(replacement)
    if notes and span:
        notes.brackets[span] = "substitute", sort
    namespaces = reader.environment.namespaces
    label = term.args[1].name if isinstance(term.args[1], Name) else None
    spaces = namespaces.substituted(label, sort, replacement)
    substitution = primitives.substitution(namespaces.of_subject(sort, spaces), spaces)
    is_whole = sort is not None and reader.signature.sorts.get(sort.name) is sort
    result = sort if is_whole and sort and sort.name in reader.signature.grammar.by_sort else None
    return Prim(substitution, (subject, key, value), span=span), result


def _names_part(reader: Operands, subject: Sort | None, key: Term) -> bool:
    """Whether the key of an update can only be a part's name, whatever is updated."""
    if not isinstance(key, Name) or not configurations.is_part(reader.signature, key.name):
        return False
    if subject is None:
        is_variable = any(plain(name) == key.name for name in reader.variables)
        return not is_variable and reader.declared_sort(key) is None
    return bool(configurations_in(subject)) and not sort_inference.shapes(subject, ListOf, TableOf)


def _widened(sort: Sort | None, key: Sort | None, value: Sort | None) -> Sort:
    if is_only(sort, ListOf, SequenceOf):
        return guessed(sorts.list_of(union([sort_inference.element(sort), value])))
    keys, values = sort_inference.entry(sort)
    return guessed(sorts.map_of(union([keys, key]), union([values, value])))


def folded(term: Term) -> Term:
    """Data with no variables in it is built once, at load. A slot with a hole in it is noted."""
    if isinstance(term, Build):
        for index, arg in enumerate(term.args):
            if isinstance(arg, Const) and arg.value is HOLE and term.operator.slots[index]:
                term.operator.holes |= {index}
    if not all(isinstance(child, Const) for child in term.children):
        return term
    values = tuple([child.value for child in term.children if isinstance(child, Const)])
    if isinstance(term, Build):
        if any(value is HOLE for value in values) or sorts.all_of(term.operator.slots, values):
            return Const(Node(term.operator, values), span=term.span)
    elif isinstance(term, Prim) and term.operator.name == "list":
        return Const(List.of(values), span=term.span)
    elif isinstance(term, Prim) and term.operator.name == "map":
        return Const(term.operator.apply(*values), span=term.span)
    return term
