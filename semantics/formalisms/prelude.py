"""The functions of `prelude.sem`, which have a namespace of their own and are read on demand.

Their names are marked, so that none clashes with a spec's. Their terms have no spans, so that a
failure inside one is placed at the spec's call.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from pathlib import Path

from grammars.support.source import Source
from lambda_machine.core.terms import Call, Term, plain, rewrite
from semantics.formalisms.functions import Functions, elaborate_function
from semantics.notation.diagnostics import Diagnostics
from semantics.notation.elaborate.environment import Environment
from semantics.notation.elaborate.library import marked
from semantics.notation.language import Equation, Foreign, Function
from semantics.notation.parse import blocks
from semantics.notation.parse.inheritance import Layer, Merged
from semantics.notation.symbols.symbol_table import SymbolTable


@cache
def _environment() -> Environment:
    path, diagnostics = Path(__file__).with_name("prelude.sem"), Diagnostics()
    source, layer = Source(path.name, path.read_text("utf-8")), Layer(Merged(), diagnostics)
    for declaration in blocks.read(source.whole, {"function": Functions}, diagnostics):
        Functions.restate(layer, replace(declaration, layer=layer.merged.layer))
    environment = Environment(SymbolTable(layer.merged, [], diagnostics), Foreign(), diagnostics)
    Functions.declare(environment, diagnostics)
    diagnostics.raise_any()
    return environment


def _detached(term: Term) -> Term:
    if isinstance(term, Call):
        return Call(marked(term.operator), term.args)
    return replace(term, span=None)


@cache
def function(name: str) -> Function:
    """The function that has this marked name."""
    environment, diagnostics = _environment(), Diagnostics()
    found = elaborate_function(environment, environment.merged.functions[plain(name)], diagnostics)
    diagnostics.raise_any()
    equations = [
        Equation(
            tuple(rewrite(pattern, _detached) for pattern in equation.patterns),
            tuple(rewrite(goal, _detached) for goal in equation.guard),
            rewrite(equation.body, _detached),
            None,
        )
        for equation in found.equations
    ]
    return Function(name, found.arity, tuple(equations))
