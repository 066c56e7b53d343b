"""Patterns as Python conditions on values that hold no unknowns."""

from __future__ import annotations

from grammars.terms.lists import NIL, List
from grammars.terms.trees import Constructor, Kind, Node, subvalues
from lambda_machine.compiler.emitter import Module
from lambda_machine.compiler.operands import (
    Bindings,
    Operand,
    Splice,
    list_of,
    narrowed,
    sort_test,
)
from lambda_machine.core import static_sorts
from lambda_machine.core.sorts import ANY_LIST, INT, NOTHING, STR, Built, Sort
from lambda_machine.core.terms import Build, Const, Name, Term, is_prim, prim
from lambda_machine.core.values import Bool

NEVER = "False"  # the condition of a match that cannot succeed
_MOST_OPENED = 6  # parts of a constant list that is matched piece by piece, and not compared


def without(operand: Operand, pattern: Term) -> Operand:
    """What is left of a value's sort once a pattern has not matched it."""
    if isinstance(pattern, Name) and pattern.sort is not None:
        operand = operand._replace(ruled_out=(*operand.ruled_out, pattern.sort))
    if operand.sort is None or operand.is_unbuilt:
        return operand
    shapes, con = operand.sort.shapes, None
    if isinstance(pattern, Const) and type(pattern.value) is Node and not pattern.value.args:
        con = pattern.value.con
    if isinstance(pattern, Build):
        names = [arg for arg in pattern.args if isinstance(arg, Name)]
        is_linear = len({name.name for name in names}) == len(pattern.args)
        slots = static_sorts.unless_hole(pattern.operator, pattern.operator.slots)
        if is_linear and all(map(static_sorts.within, slots, [n.sort for n in names])):
            con = pattern.operator
    if con is not None:
        rest = [shape for shape in shapes if shape.root() is not con]
    elif isinstance(pattern, Name) and pattern.sort is not None:
        rest = [shape for shape in shapes if not Sort("", [shape]).within(pattern.sort)]
    else:
        return operand
    return operand._replace(sort=Sort(operand.sort.name, rest))


def _is_atom(operand: Operand) -> bool:
    return any(static_sorts.within(operand.sort, sort) for sort in (INT, STR))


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
            for arg, part in zip(pattern.args, self._parts(pattern.operator, operand), strict=True):
                self.add(arg, part)
        elif is_prim(pattern, "list"):
            items = pattern.children
            self.add(
                prim("::", items[0], prim("list", *items[1:])) if items else Const(NIL), operand
            )
        else:
            for arg, part in zip(pattern.children, self._head_and_tail(operand), strict=True):
                self.add(arg, part)

    def _named(self, operand: Operand) -> Operand:
        """An expression that would be written several times is evaluated once."""
        if operand.code.isidentifier() or (operand.code.count("[") < 2 and "(" not in operand.code):
            return operand
        name = self.module.name("part")
        self.conditions.append(f"({name} := {operand.code}) is not None")
        return Operand(name, operand.sort, operand.part_of)

    def _name(self, pattern: Name, operand: Operand) -> None:
        known = self.bindings.get(pattern.name) or self.bound.get(pattern.name)
        if known is not None:
            self._require_equal(known, operand)
        if not static_sorts.within(operand.sort, pattern.sort):
            if any(static_sorts.within(pattern.sort, sort) for sort in operand.ruled_out):
                self.conditions.append(NEVER)
            operand = operand if operand.is_unbuilt else self._named(operand)
            self.conditions += sort_test(self.module, operand, pattern.sort)
        if known is None and pattern.name != "_":
            self.bindings[pattern.name] = narrowed(self.module, operand, pattern.sort)

    def _constant(self, pattern: Const, operand: Operand) -> None:
        value, code = pattern.value, self.module.constant(pattern.value)
        if type(value) is Node and not value.args:
            self._parts(value.con, operand)
        elif type(value) is List and not value.size:
            items, base, skip = self._as_list(operand)[1]
            if items or base is not None:
                self.conditions.append(NEVER if items else f"{base}.size == {skip}")
        elif type(value) is Bool:
            if operand.code != code:
                is_other = operand.code in ("TRUE", "FALSE") or operand.sort in (INT, STR)
                self.conditions.append(NEVER if is_other else f"{operand.code} is {code}")
        elif type(value) is List and len(subvalues(value, limit=_MOST_OPENED)) < _MOST_OPENED:
            self.add(prim("list", *map(Const, value)), operand)
        else:
            self._require_equal(operand, Operand(code, static_sorts.of_value(value)))

    def _require_equal(self, left: Operand, right: Operand) -> None:
        is_atom = _is_atom(left) or _is_atom(right)
        self.conditions.append(
            f"{left.code} == {right.code}" if is_atom else f"equal({left.code}, {right.code})"
        )
        self.compares = True

    def _parts(self, constructor: Constructor, operand: Operand) -> list[Operand]:
        """Require a node of this constructor, and give its slots."""
        shapes = operand.sort.shapes if operand.sort else None
        nodes = [shape for shape in shapes or () if isinstance(shape, Built)]
        ours = [shape for shape in nodes if shape.con is constructor]
        if operand.parts is not None and ours:
            return list(operand.parts)
        operand = self._named(operand)
        if operand.con is None and (shapes is None or len(nodes) < len(shapes)):
            self.conditions.append(f"type({operand.code}) is Node")
        if not ours or len(ours) < len(nodes if operand.con is None else shapes or ()):
            name = "tuple" if constructor.kind is Kind.TUPLE else constructor.name
            con = operand.con or f"{operand.code}.con"
            self.conditions.append(f"{con} is {self.module.constant(constructor, name)}")
        whole = operand.part_of or operand.code
        own = ours[0].slots if len(ours) == 1 else constructor.slots
        slots = static_sorts.unless_hole(constructor, own)
        if shapes == ():  # no run gets here, or none that is known of yet
            slots = [NOTHING] * constructor.arity
        return [Operand(f"{operand.code}.args[{i}]", slot, whole) for i, slot in enumerate(slots)]

    def _as_list(self, operand: Operand) -> tuple[Operand, Splice]:
        if operand.splice is not None:
            return operand, operand.splice
        operand = self._named(operand)
        if not static_sorts.within(operand.sort, ANY_LIST):
            self.conditions.append(f"type({operand.code}) is List")
            operand = operand._replace(sort=ANY_LIST)
        return operand, Splice((), operand.code)

    def _head_and_tail(self, operand: Operand) -> tuple[Operand, Operand]:
        operand, (items, base, skip) = self._as_list(operand)
        if items:
            return items[0], list_of(self.module, Splice(items[1:], base, skip), operand.sort, None)
        self.conditions.append(
            NEVER if base is None else f"{base}.size > {skip}" if skip else f"{base}.size"
        )
        head = f"{base}.front[{skip}]"
        if skip:  # only the first item is sure to be in the front
            head = f"({head} if {base}.tree is None else {base}.at({skip}))"
        rest = Splice((), base, skip + 1)
        return (
            Operand(head, static_sorts.element(operand.sort)),
            list_of(self.module, rest, operand.sort, operand.part_of or base),
        )
