"""Patterns as Python conditions on values that hold no unknowns."""

from __future__ import annotations

from typing import NamedTuple

from grammars.terms.lists import List
from grammars.terms.trees import Constructor, Kind, Node
from lambda_machine.compiler.emitter import Module
from lambda_machine.core import static_sorts
from lambda_machine.core.sorts import Built, ListOf, Sort
from lambda_machine.core.terms import Build, Const, Name, Term, is_prim
from lambda_machine.core.values import Bool


class Operand(NamedTuple):
    """A Python expression that is cheap and cannot fail, and what is certain of its value."""

    code: str
    sort: Sort | None = None
    part_of: str | None = None  # the variable that it is a proper part of


Bindings = dict[str, Operand]


def sort_test(module: Module, operand: Operand, sort: Sort | None) -> list[str]:
    if sort is None or static_sorts.within(operand.sort, sort):
        return []
    quick, is_exact = module.quick_test(operand.code, sort)
    if quick and is_exact:
        return [quick]
    full = f"{module.constant(sort, sort.name)}.test({operand.code})"
    return [f"({quick} or {full})" if quick else full]


def narrowed(operand: Operand, sort: Sort | None) -> Operand:
    return operand if static_sorts.within(operand.sort, sort) else operand._replace(sort=sort)


def without(operand: Operand, pattern: Term) -> Operand:
    """What is left of a value's sort once a pattern has not matched it."""
    if operand.sort is None:
        return operand
    covered = pattern.sort if isinstance(pattern, Name) else None
    if isinstance(pattern, Const) and type(pattern.value) is Node and not pattern.value.args:
        covered = static_sorts.of_node(pattern.value.con)
    if isinstance(pattern, Build):
        names = [arg for arg in pattern.args if isinstance(arg, Name)]
        is_linear = len({name.name for name in names}) == len(pattern.args)
        if is_linear and all(
            map(static_sorts.within, pattern.operator.slots, [n.sort for n in names])
        ):
            covered = static_sorts.of_node(pattern.operator)
    if covered is None:
        return operand
    rest = [shape for shape in operand.sort.shapes if not Sort("", [shape]).within(covered)]
    return operand._replace(sort=Sort(operand.sort.name, rest))


class Match:
    """The conditions under which some values match, and the names that they then bind."""

    def __init__(self, module: Module, bound: Bindings) -> None:
        self.module, self.bound = module, bound
        self.conditions: list[str] = []
        self.bindings: Bindings = {}
        self.compares = False  # whether a condition compares whole values

    @property
    def condition(self) -> str:
        return " and ".join(self.conditions)

    def add(self, pattern: Term, operand: Operand) -> None:
        if isinstance(pattern, Name):
            self._name(pattern, operand)
        elif isinstance(pattern, Const):
            self._constant(pattern, operand)
        elif isinstance(pattern, Build):
            operand = self._named(operand)
            slots = self._node(pattern.operator, operand)
            for index, (arg, slot) in enumerate(zip(pattern.args, slots, strict=True)):
                self.add(
                    arg,
                    Operand(f"{operand.code}.args[{index}]", slot, operand.part_of or operand.code),
                )
        else:
            self._list(pattern, self._named(operand))

    def _named(self, operand: Operand) -> Operand:
        """An expression that would be written several times is evaluated once."""
        if operand.code.isidentifier() or (operand.code.count("[") < 2 and "(" not in operand.code):
            return operand
        name = self.module.name("part")
        self.conditions.append(f"({name} := {operand.code}) is not None")
        return operand._replace(code=name)

    def _name(self, pattern: Name, operand: Operand) -> None:
        known = self.bindings.get(pattern.name) or self.bound.get(pattern.name)
        if known is not None:
            self._require_equal(known.code, operand.code)
        if not static_sorts.within(operand.sort, pattern.sort):
            operand = self._named(operand)
            self.conditions += sort_test(self.module, operand, pattern.sort)
        if known is None and pattern.name != "_":
            self.bindings[pattern.name] = narrowed(operand, pattern.sort)

    def _constant(self, pattern: Const, operand: Operand) -> None:
        value, code = pattern.value, self.module.constant(pattern.value)
        if type(value) is Node and not value.args:
            self._node(value.con, self._named(operand))
        elif type(value) is List and not value.size:
            operand = self._named(operand)
            self._require_list(operand)
            self.conditions.append(f"not {operand.code}.size")
        elif type(value) is Bool:
            self.conditions.append(f"{operand.code} is {code}")
        elif type(value) in (int, str):
            self.conditions.append(f"{operand.code} == {code}")
        else:
            self._require_equal(operand.code, code)

    def _require_equal(self, left: str, right: str) -> None:
        self.conditions.append(f"equal({left}, {right})")
        self.compares = True

    def _node(self, constructor: Constructor, operand: Operand) -> tuple[Sort | None, ...]:
        shapes = operand.sort.shapes if operand.sort else None
        nodes = [shape for shape in shapes or () if isinstance(shape, Built)]
        if shapes is None or len(nodes) < len(shapes):
            self.conditions.append(f"type({operand.code}) is Node")
        if not nodes or any(shape.con is not constructor for shape in nodes):
            name = "tuple" if constructor.kind is Kind.TUPLE else constructor.name
            self.conditions.append(
                f"{operand.code}.con is {self.module.constant(constructor, name)}"
            )
        ours = [shape for shape in nodes if shape.con is constructor]
        return ours[0].slots if len(ours) == 1 else constructor.slots

    def _require_list(self, operand: Operand) -> None:
        if not (operand.sort and operand.sort.only(ListOf)):
            self.conditions.append(f"type({operand.code}) is List")

    def _list(self, pattern: Term, operand: Operand) -> None:
        self._require_list(operand)
        code, element = operand.code, static_sorts.element(operand.sort)
        if is_prim(pattern, "list"):
            self.conditions.append(f"{code}.size == {len(pattern.children)}")
            for index, item in enumerate(pattern.children):
                self.add(item, Operand(f"{code}.at({index})", element))
            return
        self.conditions.append(f"{code}.size")
        head, tail = pattern.children
        self.add(head, Operand(f"{code}.front[0]", element))
        self.add(
            tail,
            Operand(f"{code}.tail()", operand.sort if element else None, operand.part_of or code),
        )
