"""Dependencies between attributes: Knuth's circularity test, and the class of a grammar."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import TypeAlias

from grammars.support import budget
from grammars.support.graphs import reach
from grammars.support.source import Span, invalid
from lambda_machine.core.terms import free_names, plain
from lambda_machine.syntax.printer import pretty
from semantics.formalisms.attributes.data import AttributeEquation, Case, Child, WithCases
from semantics.notation.language import attribute_variable

# How a subtree's synthesized attributes depend on its inherited ones: (synthesized, inherited).
Summary: TypeAlias = frozenset[tuple[str, str]]
Graph: TypeAlias = dict[str, list[str]]  # attribute -> those that it needs


@dataclass(frozen=True)
class Classification:
    """The class that an attribute grammar is in, such as L-attributed."""

    name: str
    reason: str  # what keeps it out of the next simpler class
    span: Span | None


def _variable(child: Child, attribute: str) -> str:
    return attribute_variable(child.variable.name, attribute).name


def needs(equation: AttributeEquation) -> list[str]:
    return [name for name in free_names(equation.value) if "." in plain(name)]


def _graph(case: Case, summaries: Sequence[Summary]) -> Graph:
    graph = {equation.target.name: needs(equation) for equation in case.equations}
    for child, summary in zip(case.children, summaries, strict=True):
        for synthesized, inherited in sorted(summary):
            graph.setdefault(_variable(child, synthesized), []).append(_variable(child, inherited))
    return graph


def _summary(case: Case, owner: WithCases, graph: Graph) -> Summary:
    return frozenset(
        (synthesized, inherited)
        for synthesized in owner.synthesized
        for needed in [reach([_variable(case.subject, synthesized)], lambda n: graph.get(n, ()))]
        for inherited in owner.inherited
        if _variable(case.subject, inherited) in needed
    )


def _cycle(graph: Graph) -> list[str] | None:
    for start in graph:
        paths, seen = [[start]], set()
        for path in paths:
            for name in graph.get(path[-1], ()):
                if name == start:
                    return [*path, start]
                if name not in seen:
                    seen.add(name)
                    paths.append([*path, name])
    return None


def _cases(attributed: Mapping[str, WithCases]) -> Iterator[tuple[str, Case]]:
    return ((name, case) for name, owner in attributed.items() for case in owner.cases)


def _merged_cycle(attributed: Mapping[str, WithCases]) -> tuple[Case, list[str]] | None:
    """The test of absolute noncircularity, which keeps one summary for all of a sort's trees."""
    summaries: dict[str, Summary] = dict.fromkeys(attributed, frozenset())
    while True:
        before = dict(summaries)
        for name, case in _cases(attributed):
            graph = _graph(case, [summaries[child.sort] for child in case.children])
            if cycle := _cycle(graph):
                return case, cycle
            summaries[name] |= _summary(case, attributed[name], graph)
        if summaries == before:
            return None


def _exact_cycle(attributed: Mapping[str, WithCases]) -> tuple[Case, list[str]] | None:
    """Knuth's test, which keeps the summaries of different trees apart."""
    summaries: dict[str, dict[Summary, None]] = {name: {} for name in attributed}
    tried: set[tuple[int, tuple[Summary, ...]]] = set()
    while True:
        before = len(tried)
        for name, case in _cases(attributed):
            for choice in product(*(list(summaries[child.sort]) for child in case.children)):
                budget.current().spend()
                if (id(case), choice) not in tried:
                    tried.add((id(case), choice))
                    graph = _graph(case, choice)
                    if cycle := _cycle(graph):
                        return case, cycle
                    summaries[name][_summary(case, attributed[name], graph)] = None
        if len(tried) == before:
            return None


def _spelt(cycle: Iterable[str]) -> str:
    first, *others = map(plain, cycle)
    return f"{first} needs {', which needs '.join(others)}"


def _text(equation: AttributeEquation) -> str:
    return (
        equation.span.text
        if equation.span
        else f"{pretty(equation.target)} = {pretty(equation.value)}"
    )


def require_noncircular(attributed: Mapping[str, WithCases]) -> None:
    if _merged_cycle(attributed) and (found := _exact_cycle(attributed)):
        case, cycle = found
        spans = [e.span for e in case.equations if e.target.name in cycle and e.span]
        message = f"the attributes are circular in {case.production}: {_spelt(cycle)}"
        raise invalid(spans[0] if spans else case.span, message, "change one of these equations")


def classify(attributed: Mapping[str, WithCases]) -> Classification:
    """The simplest class that a noncircular grammar is in."""
    if found := _merged_cycle(attributed):
        case, cycle = found
        reason = (
            f"it is not absolutely noncircular: in {case.production}, {_spelt(cycle)},"
            " though no single tree has all of these dependencies"
        )
        return Classification("noncircular only by Knuth's exact test", reason, case.span)
    for _, case in _cases(attributed):
        if equation := _right_to_left(case, attributed):
            reason = (
                f"it is not L-attributed: `{_text(equation)}` needs a value"
                " that a pass from left to right does not have yet"
            )
            return Classification("absolutely noncircular", reason, equation.span)
    for _, case in _cases(attributed):
        inherited = _inherited_of_children(case, attributed)
        for equation in sorted(case.equations, key=lambda e: e.span is None):
            if equation.target.name in inherited:
                reason = f"it is not S-attributed: `{_text(equation)}` hands a value down"
                return Classification("L-attributed", reason, equation.span or case.span)
    for name, owner in attributed.items():
        for attribute in owner.inherited:
            return Classification(
                "L-attributed", f"it is not S-attributed: {name} inherits `{attribute}`", None
            )
    return Classification("S-attributed", "", None)


def _inherited_of_children(case: Case, attributed: Mapping[str, WithCases]) -> dict[str, int]:
    return {
        _variable(child, attribute): index
        for index, child in enumerate(case.children)
        for attribute in attributed[child.sort].inherited
    }


def _right_to_left(case: Case, attributed: Mapping[str, WithCases]) -> AttributeEquation | None:
    inherited = _inherited_of_children(case, attributed)
    for equation in case.equations:
        if (index := inherited.get(equation.target.name)) is not None:
            known = {_variable(case.subject, a) for a in attributed[case.subject.sort].inherited}
            known |= {
                _variable(c, a)
                for c in case.children[:index]
                for a in attributed[c.sort].attributes
            }
            known |= {name for name, place in inherited.items() if place == index}
            if not known.issuperset(needs(equation)):
                return equation
    return None
