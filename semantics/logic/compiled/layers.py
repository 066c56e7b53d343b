"""Clauses whose one tree of decisions would be too large, as several trees that run in turn.

Rules that a guard sets apart come first (`separation.py`), and need no layers.

A rule that may apply beside many others, as one with a variable for its phrase does, is copied into
each of their branches, and two such rules multiply. So the rules are dealt into layers in which
they exclude each other. Each layer gives one result or none, and the results must agree. Rules that
make the same call stay together, since making it twice at each level would take exponential time.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from grammars.terms.lists import NIL, List
from grammars.terms.trees import Value
from lambda_machine.compiler.ir import Alternative, Cases
from lambda_machine.core.errors import Failure
from lambda_machine.core.primitives import Pure
from lambda_machine.core.terms import Apply, Call, Const, Name, Prim, Term, prim, subterms
from semantics.logic.compiled.decision_tree import AGREED, Decisions, Row, TooLarge
from semantics.logic.compiled.modes import Unmoded
from semantics.logic.compiled.separation import Requirements, separate
from semantics.logic.compiled.steps import Done, Evaluate

Group = list[Row]  # rows that are linked by the calls that they share


def tree_or_layers(decisions: Decisions, rows: Sequence[Row]) -> Term:
    """The term that takes the steps of these rows. Raises `Unmoded` if one group is too large."""
    had_rivals = decisions.has_rivals
    try:
        return decisions.tree(rows)
    except TooLarge:
        decisions.has_rivals = had_rivals

    def part(some: Sequence[Row]) -> Term:
        term = tree_or_layers(own := Decisions(decisions.complaint), some)
        decisions.has_rivals |= own.has_rivals
        return term

    separated, remaining = separate(rows)
    if not separated:
        decisions.has_rivals = True
        return _layered(_layers(_groups(rows)), decisions.complaint)
    alternatives = [Alternative((), guard, part(some)) for guard, some in separated]
    return Cases((), (*alternatives, Alternative((), (), part(remaining))), decisions.complaint)


def _layered(layers: Sequence[Sequence[Group]], complaint: str) -> Term:
    """The one result of all the layers."""

    def sole(*found: Value) -> Value:
        results = [each.front[0] for each in found if type(each) is List and each.size]
        if not results:
            raise Failure(complaint)
        return AGREED.apply(*results)

    trees = [tree for layer in layers for tree in _trees(layer, complaint)]
    return Prim(Pure("agreed", sole), tuple([_as_list(tree, complaint) for tree in trees]))


def _as_list(tree: Term, complaint: str) -> Term:
    """A list of the tree's value, which is empty if the tree fails."""
    result = Name("result#layer")
    holds = Alternative((), ((result, tree),), prim("list", result))
    return Cases((), (holds, Alternative((), (), Const(NIL))), complaint)


def _trees(layer: Sequence[Group], complaint: str) -> Iterator[Term]:
    """The tree of a layer, or if that is too large, those of its halves."""
    try:
        yield Decisions(complaint).tree([row for group in layer for row in group])
    except TooLarge:
        if len(layer) == 1:
            raise Unmoded(_complaint(layer[0])) from None
        yield from _trees(layer[: len(layer) // 2], complaint)
        yield from _trees(layer[len(layer) // 2 :], complaint)


def _complaint(group: Group) -> str:
    first, *others = [row[-1].rule for row in group if isinstance(row[-1], Done)]
    if not others:
        return f"{first} is too large"
    rest = others[0] if len(others) == 1 else f"{len(others)} others"
    return f"{first} shares premises with {rest}, and it takes too many tests to tell them apart"


def _groups(rows: Sequence[Row]) -> list[Group]:
    """The rows, with those that share a call together, in the order of their last rows."""
    groups: list[tuple[set[str], Group]] = []
    for row in rows:
        calls = _calls(row)
        linked = [(names, group) for names, group in groups if names & calls]
        groups = [(names, group) for names, group in groups if not names & calls]
        members = [member for _, group in linked for member in group]
        groups.append((calls.union(*[names for names, _ in linked]), [*members, row]))
    return [group for _, group in groups]


def _calls(row: Row) -> set[str]:
    """The names of the steps that make a call. Rows that make the same call name it the same."""
    return {
        step.name
        for step in row
        if isinstance(step, Evaluate)
        if any(isinstance(term, Call | Apply) for term in subterms(step.term))
    }


def _layers(groups: Sequence[Group]) -> list[list[Group]]:
    """Each group goes to the first layer whose rows it excludes."""
    layers: list[list[Group]] = []
    needs: list[list[Requirements]] = []  # of the rows of each layer
    for group in groups:
        own = [Requirements(row) for row in group]
        for layer, theirs in zip(layers, needs, strict=True):
            if all(need.excludes(other) for need in own for other in theirs):
                layer.append(group)
                theirs += own
                break
        else:
            layers.append([group])
            needs.append(own)
    return layers
