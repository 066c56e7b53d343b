"""Where a goal differs from the conclusion of a rule."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from grammars.terms.configurations import Configuration
from grammars.terms.lists import List, is_partial_list
from grammars.terms.trees import Kind, Node, Unknown, Unresolved, Value, walk
from lambda_machine.core.primitives import undecided_pairs
from lambda_machine.core.terms import Build, Const, Name, Term, is_prim
from semantics.logic.clauses import (
    Clause,
    Relation,
)


class Mismatch(NamedTuple):
    """The first place where a goal differs from a conclusion."""

    clause: Clause
    slot: int
    pattern: Term
    value: Value
    earlier: Value | None  # what the same variable had matched before
    nearness: int  # how many constructors do match; 0 if the rule is about something else


def first_mismatch(relation: Relation, clause: Clause, args: Sequence[Value]) -> Mismatch | None:
    seen: dict[str, Value] = {}
    first, matched = None, [0] * relation.arity
    for slot, pair in enumerate(zip(clause.head, args, strict=False)):
        pending = [pair]
        while pending:
            pattern, value = pending.pop()
            value, earlier = walk(value), None
            if isinstance(pattern, Name):
                sort, known = clause.sorts[pattern.name], seen.setdefault(pattern.name, value)
                fits = sort is None or sort.test(value) is not False
                if fits and differ(known, value):
                    fits, earlier = False, known
            else:
                parts = _parts(pattern, value)
                pending += reversed(parts or [])
                fits = parts is not None
                is_telling = not (is_prim(pattern, "::") or type(value) is Unknown)
                if fits and is_telling and not is_container(value):
                    matched[slot] += 1
            if not fits and first is None:
                first = Mismatch(clause, slot, pattern, value, earlier, 0)
    is_near = first is not None and (matched[relation.key] or first.slot >= relation.inputs)
    return first._replace(nearness=1 + sum(matched)) if first and is_near else first


def is_container(value: Value) -> bool:
    """Whether it is a tuple or a configuration, which every rule of a judgment matches alike."""
    if type(value) is not Node:
        return False
    return value.con.kind is Kind.TUPLE or isinstance(value.con, Configuration)


def _parts(pattern: Term, value: Value) -> list[tuple[Term, Value]] | None:
    """What must match below the root of a pattern, or None if the roots differ."""
    if isinstance(pattern, Const):
        if type(pattern.value) is not Node or not pattern.value.args:
            return None if differ(pattern.value, value) else []
        pattern = Build(pattern.value.con, tuple(map(Const, pattern.value.args)))
    if isinstance(pattern, Build):
        shell = Node(pattern.operator, tuple([Unknown() for _ in pattern.args]))
        if type(value) is Unknown:
            return None if differ(shell, value) else []
        if type(value) is Node and value.con is shell.con:
            return list(zip(pattern.args, value.args, strict=True))
        return None
    if type(value) is not List:
        return [] if type(value) is Unknown or is_partial_list(value) else None
    if is_prim(pattern, "::"):
        parts = [value.front[0], value.tail()] if value.size else []
    else:
        parts = list(islice(value, len(pattern.children) + 1))
    is_same = len(parts) == len(pattern.children)
    return list(zip(pattern.children, parts, strict=True)) if is_same else None


def differ(left: Value, right: Value) -> bool:
    with suppress(Unresolved):
        return undecided_pairs(left, right) is None
    return False
