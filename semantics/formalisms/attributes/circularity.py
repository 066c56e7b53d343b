"""Dependencies between attributes: Knuth's circularity test, cuts, and the class of a grammar."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise, product
from typing import TypeAlias

from grammars.support import budget
from grammars.support.frozen import frozen
from grammars.support.graphs import reach
from grammars.support.source import Span, invalid
from lambda_machine.core import sort_inference
from lambda_machine.core.terms import Name, free_names, plain
from lambda_machine.syntax.printer import pretty
from semantics.formalisms.attributes.data import (
    Attribute,
    AttributeEquation,
    Case,
    Cut,
    Grammar,
    Start,
    WithCases,
    attributes_in,
)

# How a subtree's synthesized attributes depend on its inherited ones: (synthesized, inherited).
Summary: TypeAlias = frozenset[tuple[str, str]]
Graph: TypeAlias = dict[str, list[str]]  # attribute -> those that it needs
Starts: TypeAlias = Mapping[Attribute, Start]  # of the circular attributes


@frozen
class Classification:
    """The class that an attribute grammar is in, such as L-attributed."""

    name: str
    reason: str  # what keeps it out of the next simpler class
    span: Span | None


@frozen
class _Tree:
    """A tree of cases, as a witness of how its attributes depend on each other."""

    case: Case
    children: tuple[_Tree, ...]
    summary: Summary

    @property
    def graph(self) -> Graph:
        return _graph(self.case, [child.summary for child in self.children])


def needs(equation: AttributeEquation) -> list[str]:
    return [name for name in free_names(equation.value) if "." in plain(name)]


def _graph(case: Case, summaries: Sequence[Summary]) -> Graph:
    graph = {equation.target.name: needs(equation) for equation in case.equations}
    for cut in case.cuts:
        kept = [name for name in graph[cut.target] if name != cut.variable.name]
        graph[cut.target] = [] if cut.is_whole else kept
    for child, summary in zip(case.children, summaries, strict=True):
        for synthesized, inherited in sorted(summary):
            graph.setdefault(child.attribute(synthesized).name, []).append(
                child.attribute(inherited).name
            )
    return graph


def _summary(case: Case, owner: WithCases, graph: Graph) -> Summary:
    return frozenset(
        (synthesized, inherited)
        for synthesized in owner.synthesized
        for needed in [
            reach([case.subject.attribute(synthesized).name], lambda n: graph.get(n, ()))
        ]
        for inherited in owner.inherited
        if case.subject.attribute(inherited).name in needed
    )


def _path(graph: Graph, start: str, end: str) -> list[str] | None:
    """The shortest path of one step or more."""
    paths, seen = [[start]], set()
    for path in paths:
        for name in graph.get(path[-1], ()):
            if name == end:
                return [*path, end]
            if name not in seen:
                seen.add(name)
                paths.append([*path, name])
    return None


def _cycle(graph: Graph) -> list[str] | None:
    return next(filter(None, (_path(graph, start, start) for start in graph)), None)


def _cases(attributed: Grammar) -> Iterator[tuple[str, Case]]:
    return ((name, case) for name, owner in attributed.items() for case in owner.cases)


def _merged_cycle(attributed: Grammar) -> tuple[Case, list[str]] | None:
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


def _exact_cycle(attributed: Grammar) -> tuple[_Tree, list[str]] | None:
    """Knuth's test, which keeps the summaries of different trees apart."""
    if not _merged_cycle(attributed):  # the quicker test misses none
        return None
    trees: dict[str, dict[Summary, _Tree]] = {name: {} for name in attributed}
    tried: set[tuple[int, tuple[Summary, ...]]] = set()
    while True:
        before = len(tried)
        for name, case in _cases(attributed):
            for choice in product(*(list(trees[child.sort]) for child in case.children)):
                budget.current().spend()
                if (id(case), choice) not in tried:
                    tried.add((id(case), choice))
                    graph = _graph(case, choice)
                    below = [trees[c.sort][s] for c, s in zip(case.children, choice, strict=True)]
                    tree = _Tree(case, tuple(below), _summary(case, attributed[name], graph))
                    if cycle := _cycle(graph):
                        return tree, cycle
                    trees[name].setdefault(tree.summary, tree)
        if len(tried) == before:
            return None


def _cuts_on(case: Case, path: Sequence[str], grammar: Grammar, starts: Starts) -> Iterator[Cut]:
    """The ways to cut a path in a case's own equations."""
    named, targets = attributes_in(case, grammar), {e.target.name for e in case.equations}
    for target, needed in pairwise(path):
        for name, is_whole in ((needed, False), (target, True)):
            if target in targets and named[name] in starts:
                yield Cut(target, Name(name), is_whole, named[name], starts[named[name]])


def _cut_case(
    tree: _Tree, path: Sequence[str], grammar: Grammar, starts: Starts
) -> tuple[Case, Cut] | None:
    """A cut for a path through a tree, in the highest case that has one.

    Of several, it takes the one that least hinders the flow from what the case inherits to what
    it synthesizes. Or else a value would need a round for each loop that it only passes.
    """
    case = tree.case

    def flow(cut: Cut) -> int:
        graph = replace(tree, case=replace(case, cuts=(*case.cuts, cut))).graph
        return len(_summary(case, grammar[case.subject.sort], graph))

    if cuts := list(_cuts_on(case, path, grammar, starts)):
        return case, max(cuts, key=flow)
    steps: set[tuple[str, ...]] = set(pairwise(path))
    for child, below in zip(case.children, tree.children, strict=True):
        for ends in sorted(below.summary):
            if tuple(child.attribute(a).name for a in ends) in steps:
                inner = _path(below.graph, *(below.case.subject.attribute(a).name for a in ends))
                if inner and (found := _cut_case(below, inner, grammar, starts)):
                    return found
    return None


def _with_cuts(
    grammar: Grammar, starts: Sequence[Start]
) -> tuple[Grammar, tuple[Case, list[str]] | None]:
    """The grammar with its cycles cut one by one, and the cycle that cannot be, if any."""
    circular = {attribute: start for start in starts for attribute in start.attributes}
    while found := _exact_cycle(grammar):
        if (place := _cut_case(*found, grammar, circular)) is None:
            return grammar, (found[0].case, found[1])
        case, cut = place
        owner = grammar[case.subject.sort]
        cases = [replace(c, cuts=(*c.cuts, cut)) if c is case else c for c in owner.cases]
        grammar = {**grammar, case.subject.sort: replace(owner, cases=tuple(cases))}
    return grammar, None


def with_cuts(grammar: Grammar, starts: Sequence[Start]) -> Grammar:
    """The grammar with a cut on every cycle that has a circular attribute."""
    return _with_cuts(grammar, starts)[0]


def _spelt(cycle: Iterable[str]) -> str:
    first, *others = map(plain, cycle)
    return f"{first} needs {', which needs '.join(others)}"


def _text(equation: AttributeEquation) -> str:
    return (
        equation.span.text
        if equation.span
        else f"{pretty(equation.target)} = {pretty(equation.value)}"
    )


def require_solvable(attributed: Grammar, starts: Sequence[Start]) -> None:
    """Every cycle must pass through a circular attribute."""
    if found := _with_cuts(attributed, starts)[1]:
        case, cycle = found
        spans = [e.span for e in case.equations if e.target.name in cycle and e.span]
        message = f"the attributes are circular in {case.production}: {_spelt(cycle)}"
        sort, name = attributes_in(case, attributed)[cycle[0]]
        if (item := sort_inference.element(attributed[sort].sort)) and item.name in attributed:
            sort = item.name
        hint = (
            "change one of these equations, or give the cycle a starting value,"
            f" as in `circular {name} : {sort} from …`"
        )
        raise invalid(spans[0] if spans else case.span, message, hint)


def classify(attributed: Grammar) -> Classification:
    """The simplest class that a grammar is in."""
    if circular := _exact_cycle(attributed):
        case, cycle = circular[0].case, circular[1]
        reason = f"it is solved by iteration: in {case.production}, {_spelt(cycle)}"
        return Classification("circular", reason, case.span)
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
            return Classification("absolutely noncircular", reason, equation.span or case.span)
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


def _inherited_of_children(case: Case, attributed: Grammar) -> dict[str, int]:
    return {
        child.attribute(attribute).name: index
        for index, child in enumerate(case.children)
        for attribute in attributed[child.sort].inherited
    }


def _right_to_left(case: Case, attributed: Grammar) -> AttributeEquation | None:
    inherited = _inherited_of_children(case, attributed)
    for equation in case.equations:
        if (index := inherited.get(equation.target.name)) is not None:
            known = {
                case.subject.attribute(a).name for a in attributed[case.subject.sort].inherited
            }
            known |= {
                c.attribute(a).name
                for c in case.children[:index]
                for a in attributed[c.sort].attributes
            }
            known |= {name for name, place in inherited.items() if place == index}
            if not known.issuperset(needs(equation)):
                return equation
    return None
