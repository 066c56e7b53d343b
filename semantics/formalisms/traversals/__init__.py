"""The formalism of `traversal` blocks: adaptive programs over the syntax, staged to equations."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Self

from grammars.support.frozen import frozen
from lambda_machine.syntax.lexer import Token
from semantics.formalisms.interface import Formalism
from semantics.formalisms.traversals import elaborator, reader, staging
from semantics.formalisms.traversals.data import Traversal, TraversalText
from semantics.notation import definitions
from semantics.notation.diagnostics import Diagnostics
from semantics.notation.elaborate.environment import Environment
from semantics.notation.language import Change, Definition, Equation, Function
from semantics.notation.parse import layout
from semantics.notation.parse.blocks import name_and_rest
from semantics.notation.parse.inheritance import Merged
from semantics.notation.parse.layout import Block
from semantics.notation.symbols.signature import Signature


@frozen
class Traversals(Formalism):
    """The checked traversals of a language."""

    title = "Traversals"

    traversals: tuple[Traversal, ...]

    @classmethod
    def read(cls, block: Block, diagnostics: Diagnostics) -> list[TraversalText]:
        header, *body = layout.lines(block)
        return [reader.read(*name_and_rest(header.tokens, "signature"), body, diagnostics)]

    @classmethod
    def elaborate(cls, environment: Environment, diagnostics: Diagnostics) -> Self:
        texts = environment.merged.of_class(TraversalText)
        return cls(
            tuple(diagnostics.each(texts, lambda t: elaborator.read(environment, t, diagnostics)))
        )

    def map_definitions(self, change: Change) -> Self:
        return replace(self, traversals=tuple(_mapped(t, change) for t in self.traversals))

    def lowered_functions(self, signature: Signature) -> Iterator[Function]:
        for traversal in self.traversals:
            yield from staging.functions(traversal, signature)

    def block_names(self, merged: Merged) -> Sequence[Token]:
        return [text.name for text in merged.of_class(TraversalText)]


def _mapped(traversal: Traversal, change: Change) -> Traversal:
    """Its definitions are the first values of its variables, its wrappers, and its result."""
    owner = traversal.name

    def seen(index: int, equation: Equation, part: str) -> Definition:
        return definitions.of_equation(
            owner, equation, index, f"{owner} ({part})", f"{owner} {part}"
        )

    def required(index: int, equation: Equation, part: str) -> Equation:
        new = change(replace(seen(index, equation, part), is_required=True))
        assert new is not None
        return definitions.as_equation(new)

    start, wrappers = required(0, traversal.start, "variables"), []
    written: Counter[str] = Counter()
    for index, wrapper in enumerate(traversal.wrappers, 1):
        span = wrapper.equation.span
        heading = " ".join(span.text.split()) if span else wrapper.moment
        written[heading] += 1
        part = heading if written[heading] == 1 else f"{heading}, number {written[heading]}"
        if new := change(seen(index, wrapper.equation, part)):
            wrappers.append(replace(wrapper, equation=definitions.as_equation(new)))
    end = required(len(traversal.wrappers) + 1, traversal.end, "gives")
    return replace(traversal, start=start, wrappers=tuple(wrappers), end=end)
