"""The formalism of `function` blocks. `equations.py` lowers them, and all that comes to them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Self

from grammars.support.frozen import frozen
from grammars.support.source import InvalidInput, did_you_mean, invalid
from lambda_machine.core import sort_inference
from lambda_machine.core.sorts import Arrow, Sort
from lambda_machine.core.terms import Apply, Name
from lambda_machine.syntax import parser
from lambda_machine.syntax.lexer import Tokens, find, span_of
from semantics.formalisms.interface import Formalism
from semantics.notation import definitions
from semantics.notation.diagnostics import Diagnostics, missing
from semantics.notation.elaborate.environment import Environment
from semantics.notation.elaborate.goals import GoalElaborator
from semantics.notation.elaborate.rules import finish_equation
from semantics.notation.language import Change, Equation, Function
from semantics.notation.parse import declarations as d
from semantics.notation.parse import layout
from semantics.notation.parse.blocks import around, name_and_rest
from semantics.notation.parse.inheritance import Layer
from semantics.notation.parse.layout import Block, Line


@frozen
class Functions(Formalism):
    """The functions that a language defines by equations."""

    title = "Functions"

    by_name: Mapping[str, Function]

    @classmethod
    def read(cls, block: Block, diagnostics: Diagnostics) -> list[d.Function]:
        header, *body = layout.lines(block)
        return [_read(header.tokens, body, diagnostics)]

    @classmethod
    def restate(cls, layer: Layer, new: d.Declaration) -> None:
        """A layer's equations come before the inherited ones."""
        assert isinstance(new, d.Function)
        functions = layer.merged.functions
        old = functions.get(new.name.text, replace(new, equations=()))
        earlier = tuple(e for e in old.equations if e.layer == new.layer)
        equations = earlier + layer.own(new.equations) + old.equations[len(earlier) :]
        functions[new.name.text] = replace(new if new.signature else old, equations=equations)

    @classmethod
    def declare(cls, environment: Environment, diagnostics: Diagnostics) -> None:
        for text in environment.merged.functions.values():
            arity = max(map(_parameters, text.equations), default=0)
            environment.declare_head(text, arity, diagnostics)

    @classmethod
    def elaborate(cls, environment: Environment, diagnostics: Diagnostics) -> Self:
        texts = environment.merged.functions
        return cls(
            {
                name: elaborate_function(environment, text, diagnostics)
                for name, text in texts.items()
            }
        )

    def functions(self) -> Mapping[str, Function]:
        return self.by_name

    def map_definitions(self, change: Change) -> Self:
        changed = {n: definitions.map_equations(f, change) for n, f in self.by_name.items()}
        return replace(self, by_name=changed)


def _read(header: Tokens, body: list[Line], diagnostics: Diagnostics) -> d.Function:
    name, signature = name_and_rest(header, "signature")

    def equation(tokens: Tokens) -> d.EquationText:
        if not tokens[0].is_(name.text):
            message = f"an equation of `{name.text}` must start with its name"
            raise invalid(tokens[0].span, message, did_you_mean(tokens[0].text, [name.text], ""))
        left, right = around(tokens, "=")
        value, guard = around(right, "when")
        if (misplaced := find(left, "when")) is not None:
            hint = "write `f patterns = expression when goals`"
            raise invalid(left[misplaced].span, "`when` comes after the expression", hint)
        if not value:
            raise missing(left, "`=` and an expression")
        return d.EquationText(tokens[0], left[1:], value, guard, span_of(tokens))

    return d.Function(name, signature, tuple(diagnostics.each(layout.joined(body), equation)))


def _parameters(equation: d.EquationText) -> int:
    try:
        return len(parser.parse_arguments(equation.patterns))
    except InvalidInput:
        return 0  # reported when the equation is read


def elaborate_function(
    environment: Environment, text: d.Function, diagnostics: Diagnostics
) -> Function:
    name = text.name.text
    head = environment.heads[name]
    if not text.equations and not diagnostics:
        hint = f"indent its equations below it, as in `{name} n = n + 1`"
        diagnostics.report(text.name.span, f"`{name}` has no equation", hint)
    equations = diagnostics.each(
        text.equations, lambda e: _equation(environment, e, head.arity, head.sort)
    )
    return Function(name, head.arity, tuple(equations), head.sort, text.name.span)


def _equation(
    environment: Environment, text: d.EquationText, arity: int, sort: Sort | None
) -> Equation:
    reader, patterns = GoalElaborator(environment, text.layer), []
    for pattern in parser.parse_arguments(text.patterns):
        if sort is not None and not sort_inference.shapes(sort, Arrow):
            message = f"the signature of `{text.name.text}` has no place for this pattern"
            raise invalid(pattern.span, message, "put brackets around a pattern of several words")
        expected, sort = sort_inference.sides(sort)
        patterns.append(reader.pattern(pattern, expected))
    guard = reader.goals(text.guard)
    body = reader.expression(text.body, sort)
    while len(patterns) < arity:  # another equation names more of the arguments
        patterns.append(Name(reader.unique("_")))
        body = Apply(body, patterns[-1], span=body.span)
    return finish_equation(reader, patterns, guard, body, text.span)
