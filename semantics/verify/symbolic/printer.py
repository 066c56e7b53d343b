"""Values and paths as text, and as sympy expressions."""

from __future__ import annotations

from grammars.terms.trees import Unknown, Writer
from lambda_machine.core.values import FALSE, TRUE
from semantics.verify.symbolic import arithmetic, values
from semantics.verify.symbolic.path_condition import PathCondition
from semantics.verify.symbolic.values import Polynomial, Struct, Symbol, Symbolic, Sympy, Table


class Display(Writer):
    """Writes values whose unknowns stand for symbols. `names` are for those that have their own."""

    def __init__(self, names: dict[Symbol, Sympy] | None = None) -> None:
        super().__init__()
        self.names = names or {}
        self.holes: dict[Symbolic, Unknown] = {}

    def meaning(self, unknown: Unknown) -> Symbolic:
        return next(value for value, hole in self.holes.items() if hole is unknown)

    def name(self, unknown: Unknown) -> str:
        value = self.meaning(unknown)
        if type(value) is Polynomial or (
            type(value) is Symbol and value.label == arithmetic.QUOTIENT
        ):
            return str(self.expression(value))
        if type(value) is Table:
            updates = "".join(f"[{self.show(k)} := {self.show(v)}]" for k, v in value.entries)
            return ("{}" if value.base is None else self.show(value.base)) + updates
        if type(value) is Struct:
            return " :: ".join([self.show(arg) for arg in value.args])
        assert type(value) is Symbol
        if value in self.names:
            return str(self.names[value])
        return str(value.template.format(*[self.show(arg) for arg in value.args]))

    def show(self, value: Symbolic) -> str:
        return self.text(values.lowered(value, self.holes))

    def expression(self, value: Symbolic) -> Sympy:
        """A number or a Boolean symbol, for sympy."""
        import sympy

        if type(value) is not Symbol:
            return arithmetic.expression(value, self.expression)
        if value.label == arithmetic.QUOTIENT:
            return sympy.floor(self.expression(value.args[0]) / self.expression(value.args[1]))
        name = self.names.get(value) or self.show(value)
        return sympy.Symbol(name) if isinstance(name, str) else name

    def conditions(self, path: PathCondition) -> list[Sympy]:
        """What a path assumes of numbers and Booleans, for sympy."""
        import sympy

        found = []
        for unknown, value in path.bindings.items():
            if values.is_number(unknown):
                found.append(sympy.Eq(*map(self.expression, (unknown, path.resolved(value)))))
            elif value is TRUE or value is FALSE:
                found.append(
                    self.expression(unknown) if value is TRUE else ~self.expression(unknown)
                )
        for relation, rows in ((sympy.Ge, path.at_least_zero), (sympy.Ne, path.not_zero)):
            for number in rows:
                plus = arithmetic.positive_part(number)
                left, right = map(self.expression, (plus, arithmetic.subtract(plus, number)))
                if type(plus) is int:
                    constant = arithmetic.linear(number)[1]
                    found.append(relation(constant, right + constant, evaluate=False).reversed)
                else:
                    found.append(relation(left, right, evaluate=False))
        return found


def condition_text(conditions: list[Sympy]) -> str:
    """In the notation's own operators."""
    texts = [
        f"{each.lhs} {each.rel_op} {each.rhs}"
        if each.is_Relational
        else f"not {each.args[0]}"
        if each.is_Not
        else str(each)
        for each in conditions
    ]
    return " and ".join(texts) or "true"
