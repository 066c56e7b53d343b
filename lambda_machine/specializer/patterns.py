"""Matches patterns against values that are partly known."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from grammars.terms.lists import CONS, NIL, List
from grammars.terms.trees import Constructor, Kind, Node, equal
from lambda_machine.compiler.emit_patterns import Match
from lambda_machine.compiler.operands import Operand, sort_test
from lambda_machine.core import static_sorts
from lambda_machine.core.patterns import root_sort
from lambda_machine.core.sorts import BOOL, Built, ListOf, Sort
from lambda_machine.core.terms import Build, Const, Name, Term, is_prim, prim
from lambda_machine.core.values import TRUE, Bool
from lambda_machine.specializer.partial_values import (
    Dynamic,
    Known,
    PartialNode,
    PartialValue,
    Residual,
    Table,
    opened,
    sort_of,
    with_sort,
)


class PartialMatch:
    """A match under way. Unless `add` refutes it, it succeeds when all the `conditions` hold.

    `extracted` are the parts of dynamic values that the pattern names, to be read after that.
    """

    def __init__(self, residual: Residual, scope: Mapping[str, PartialValue]) -> None:
        self.residual, self.module = residual, residual.module
        self.scope = dict(scope)
        self.conditions: list[str] = []
        self.extracted: dict[str, Operand] = {}
        self.subject: PartialValue | None = None  # the first piece of syntax that it takes apart
        # The variables that it takes apart, each with a constructor and the names of the parts.
        self.opened: list[tuple[str, Constructor, list[str]]] = []

    def add(self, pattern: Term, value: PartialValue) -> bool:
        if isinstance(pattern, Name):
            return self._name(pattern, value)
        if isinstance(pattern, Const):
            return self._same(Known(pattern.value), value)
        if is_prim(pattern, "list"):
            items = pattern.children
            return self.add(
                prim("::", items[0], prim("list", *items[1:])) if items else Const(NIL), value
            )
        if isinstance(value, Dynamic):
            return self._dynamic(pattern, value)
        whole, con = opened(value), pattern.operator if isinstance(pattern, Build) else CONS
        if not isinstance(whole, PartialNode) or whole.con is not con:
            return False
        if self.subject is None and con.kind is Kind.SYNTAX and whole is not value:
            self.subject = value
        return all([self.add(*pair) for pair in zip(pattern.children, whole.parts, strict=True)])

    def _name(self, pattern: Name, value: PartialValue) -> bool:
        if not self.has_sort(value, pattern.sort):
            return False
        if pattern.name in self.extracted:
            self.conditions.append(
                f"equal({self.extracted[pattern.name].code}, {self.residual.boxed(value)})"
            )
        elif pattern.name in self.scope:
            return self._same(self.scope[pattern.name], value)
        elif pattern.name != "_":
            self.scope[pattern.name] = narrowed(value, pattern.sort)
        return True

    def _dynamic(self, pattern: Term, value: Dynamic) -> bool:
        wanted = root_sort(pattern)
        if value.is_bool or (wanted and value.sort and not value.sort.meet(wanted)):
            return False
        bound = {
            name: self.residual.operand(self.scope[name])
            for name in _names(pattern)
            if name in self.scope
        }
        found = Match(self.module, bound | self.extracted)
        found.add(pattern, Operand(value.code, value.sort))
        self.conditions += found.conditions
        self.extracted |= found.bindings
        con = pattern.operator if isinstance(pattern, Build) else CONS
        names = [part.name for part in pattern.children if isinstance(part, Name)]
        if con.kind is Kind.SYNTAX:
            self.subject = self.subject or value
        elif len(names) == len(pattern.children) and found.bindings.keys() >= {*names}:
            self.opened.append((value.code, con, names))
        return True

    def _same(self, left: PartialValue, right: PartialValue) -> bool:
        """Require two values to be equal. False if they cannot be; else it may add conditions."""
        if isinstance(left, Known) and isinstance(right, Known):
            return equal(left.value, right.value)
        ours, theirs = sort_of(left), sort_of(right)
        if ours and theirs and not ours.meet(theirs):
            return False
        one, other = opened(left), opened(right)
        if (
            isinstance(left, Known)
            and type(left.value) is Bool
            and isinstance(right, Dynamic)
            and right.is_bool
        ):
            self.conditions.append(right.code if left.value is TRUE else f"not {right.code}")
        elif isinstance(one, PartialNode) and isinstance(other, PartialNode) and not one.con.binds:
            return one.con is other.con and all(
                [self._same(*p) for p in zip(one.parts, other.parts, strict=True)]
            )
        elif (
            isinstance(right, PartialNode)
            and isinstance(left, Known)
            and type(left.value) not in (Node, List)
        ) or (isinstance(right, PartialNode) and isinstance(left, Known) and left.value == NIL):
            return False
        elif left != right:
            a, b = self.residual.boxed(left), self.residual.boxed(right)
            is_atom = isinstance(left, Known) and type(left.value) in (int, str)
            self.conditions.append(f"{b} == {a}" if is_atom else f"equal({a}, {b})")
        return True

    def has_sort(self, value: PartialValue, sort: Sort | None) -> bool:
        """Require a value to have a sort. False if it cannot; else it may add conditions."""
        if sort is None or static_sorts.within(sort_of(value), sort):
            return True
        if isinstance(value, Known):
            return bool(sort.test(value.value))
        if (own := sort_of(value)) is not None and not own.meet(sort):
            return False
        if isinstance(value, Table) and (table := static_sorts.table(sort)):
            entries = value.entries.items()
            is_plain = all(
                not _is_optional(v) or static_sorts.within(sort_of(v), table.value)
                for _, v in entries
            )
            if is_plain and (value.base is None or static_sorts.within(value.base.sort, sort)):
                return all(
                    [
                        self.has_sort(Known(k), table.key) and self.has_sort(v, table.value)
                        for k, v in entries
                    ]
                )
        elif isinstance(value, PartialNode) and value.con is CONS:
            if items := sort.only(ListOf):
                return self.has_sort(value.parts[0], items.element) and self.has_sort(
                    value.parts[1], sort
                )
        elif isinstance(value, PartialNode):
            shapes = [s for s in sort.shapes if not isinstance(s, Built) or s.con is value.con]
            if len(shapes) == 1 and isinstance(shape := shapes[0], Built):
                return all(
                    [self.has_sort(*pair) for pair in zip(value.parts, shape.slots, strict=True)]
                )
        self.conditions += sort_test(self.module, self.residual.operand(value), sort)
        return True


def narrowed(value: PartialValue, sort: Sort | None) -> PartialValue:
    """A value that has passed a sort test. A boxed Boolean keeps its wider sort, and its box."""
    if (
        isinstance(value, Dynamic)
        and sort is not BOOL
        and not static_sorts.within(value.sort, sort)
    ):
        return value if value.is_bool else replace(value, sort=sort)
    return with_sort(value, sort)


def _is_optional(value: PartialValue) -> bool:
    return isinstance(value, Dynamic) and value.may_be_absent


def _names(pattern: Term) -> list[str]:
    return (
        [pattern.name]
        if isinstance(pattern, Name)
        else [n for c in pattern.children for n in _names(c)]
    )
