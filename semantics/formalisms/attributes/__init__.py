"""The formalism of `attributes` blocks: attribute grammars."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Self

from grammars.support.frozen import frozen
from grammars.support.source import Diagnostic
from semantics.formalisms.attributes import (
    circularity,
    clauses,
    elaborator,
    iteration,
    reader,
    solving,
)
from semantics.formalisms.attributes.data import (
    AttributeText,
    Case,
    ChainText,
    CircularText,
    Grammar,
    Start,
)
from semantics.formalisms.attributes.one_pass import root_goal
from semantics.formalisms.attributes.runner import AttributeRunner
from semantics.formalisms.interface import Entry, Formalism
from semantics.formalisms.lowering import Lowering
from semantics.logic.clauses import Relation
from semantics.notation.diagnostics import Diagnostics
from semantics.notation.elaborate.environment import Environment
from semantics.notation.language import Change, Definition, Style, attributes_relation
from semantics.notation.parse import declarations as d
from semantics.notation.parse.layout import Block


@frozen
class Attributes(Formalism):
    """A checked attribute grammar: each sort that has attributes, with its cases."""

    title = "Attributes"

    by_sort: Grammar
    starts: tuple[Start, ...]

    @cached_property
    def plan(self) -> iteration.Plan:
        return iteration.plan(self.by_sort, self.starts)

    @classmethod
    def read(cls, block: Block, diagnostics: Diagnostics) -> list[d.Declaration]:
        return reader.read(block, diagnostics)

    @classmethod
    def declare(cls, environment: Environment, diagnostics: Diagnostics) -> None:
        declare = partial(reader.declare, environment)
        diagnostics.each(environment.merged.of_class(AttributeText), declare)
        diagnostics.each(environment.merged.of_class(ChainText), declare)

    @classmethod
    def elaborate(cls, environment: Environment, diagnostics: Diagnostics) -> Self:
        return cls(*elaborator.read(environment, diagnostics))

    @classmethod
    def entries(cls, declaration: d.Declaration) -> Iterator[Entry]:
        if isinstance(declaration, AttributeText):
            yield Entry("attribute", declaration.name.span, is_attribute=True)
        elif isinstance(declaration, ChainText):
            for name in (declaration.inherited, declaration.synthesized):
                yield Entry("attribute", name.span, is_attribute=True)
        elif isinstance(declaration, CircularText):
            for name in declaration.names:
                yield Entry("attribute", name.span, is_attribute=True, is_addition=True)

    def roots(self) -> Sequence[str]:
        return [attributes_relation(sort) for sort in self.by_sort]

    def map_definitions(self, change: Change) -> Self:
        by_sort = {
            sort: replace(
                owner,
                cases=tuple(_mapped(sort, *entry, change) for entry in enumerate(owner.cases)),
            )
            for sort, owner in self.by_sort.items()
        }
        starts = tuple(_mapped_start(*entry, change) for entry in enumerate(self.starts))
        return replace(self, by_sort=by_sort, starts=starts)

    def relations(self) -> Mapping[str, Relation]:
        return solving.relations(self.plan)

    def lower(self, lowering: Lowering) -> None:
        solving.lower(lowering, self.plan)

    def runner(self, lowering: Lowering, name: str) -> AttributeRunner | None:
        meaning = lowering.language.meanings[name]
        root = None if meaning.is_verdict else root_goal(meaning.rule)
        return AttributeRunner(lowering, self.plan, meaning.rule, root) if root else None

    def findings(self) -> Iterator[Diagnostic]:
        found = circularity.classify(self.by_sort)
        reason = f"; {found.reason}" if found.reason else ""
        yield Diagnostic(
            found.span, f"the attribute grammar is {found.name}{reason}", severity="info"
        )

    def offered(self, lowering: Lowering) -> Mapping[str, Callable[[], Relation]]:
        """`Sort.attribute`. A bare attribute is the program's, or else the first sort's with it."""
        program = lowering.language.program
        first = str(program.variable.sort) if program else None
        found: dict[str, Callable[[], Relation]] = {}
        for sort in sorted(self.by_sort, key=lambda sort: sort != first):
            for attribute in self.by_sort[sort].synthesized:
                make = partial(clauses.attribute_relation, lowering, sort, attribute)
                found.setdefault(attribute, make)
                found[f"{sort}.{attribute}"] = make
        return found


def _mapped(sort: str, index: int, case: Case, change: Change) -> Case:
    owner = attributes_relation(sort)
    new = change(
        Definition(
            owner,
            index,
            f"{owner} for {case.production}",
            Style.CONSTRAINTS,
            (case.pattern,),
            case.conditions,
            tuple(equation.value for equation in case.equations),
            case.span,
            label=f"{sort} {case.production}",
            is_required=True,
            also_calls=tuple(attributes_relation(child.sort) for child in case.children),
        )
    )
    assert new is not None
    equations = [replace(e, value=v) for e, v in zip(case.equations, new.results, strict=True)]
    return replace(case, equations=tuple(equations), conditions=new.goals)


def _mapped_start(index: int, start: Start, change: Change) -> Start:
    sort, attribute = start.attributes[0]
    name = f"the starting value of {sort}.{attribute}"
    owner, goals, results = attributes_relation(sort), start.conditions, (start.value,)
    old = Definition(owner, index, name, Style.CONSTRAINTS, (), goals, results, start.span)
    new = change(replace(old, is_required=True))
    assert new is not None
    return replace(start, value=new.results[0], conditions=new.goals)
