"""Modes: which slots of each judgment are known when it runs forwards.

A mode is declared by `inputs`, or else the last part of the form is the output, unless the uses
show that it is always known too. Only `otherwise` depends on a mode for its answers.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from typing import NamedTuple, TypeAlias

from lambda_machine.core.terms import Term, free_names
from semantics.notation.definitions import definitions, of_rule
from semantics.notation.language import (
    All,
    CheckedSpec,
    Collect,
    Definition,
    Each,
    Either,
    Holds,
    Not,
    Steps,
    Style,
    Unify,
)

Modes: TypeAlias = Mapping[str, tuple[bool, ...]]


class Use(NamedTuple):
    """A goal that calls a judgment, in a definition of `owner`, with the variables known there."""

    owner: str
    judgment: str
    goal: Holds | Steps
    known: frozenset[str]

    def is_known(self, *terms: Term) -> bool:
        return self.known.issuperset(free_names(*terms))


def modes(language: CheckedSpec) -> Modes:
    """The mode of each judgment.

    All that could be tests are taken for tests, and those that a use refutes are taken back, until
    none is. A test needs evidence too, so that a judgment which nothing uses keeps its output.
    """
    written = {name: judgment.form.mode for name, judgment in language.judgments.items()}
    tests = {
        name
        for name, judgment in language.judgments.items()
        if not (judgment.form.declared or all(written[name]))
        if not any(rule.otherwise for rule in judgment.rules)
    }
    bodies = _bodies(language) if tests else []
    while True:
        found = written | {name: (True,) * len(written[name]) for name in tests}
        refuted, shown = set[str](), set[str]()
        for use in (use for body in bodies for use in _uses(body, found)):
            if use.judgment in tests:
                outputs = use.goal.args[sum(written[use.judgment]) :]
                if isinstance(use.goal, Steps) or not use.is_known(*outputs):
                    refuted.add(use.judgment)
                elif use.owner != use.judgment and free_names(*outputs):
                    shown.add(use.judgment)
        refuted = refuted or {n for n in tests - shown if not _needs_output(n, bodies, written)}
        if not refuted or not (tests := tests - refuted):
            return written if refuted else found


def _needs_output(name: str, bodies: Sequence[Definition], written: Modes) -> bool:
    """Whether a rule hands a part of its last slot to an input of its own recursion."""
    return any(
        (free_names(*compress(use.goal.args, written[name])).keys() - use.known)
        & free_names(*body.results).keys()
        for body in bodies
        if body.owner == name
        for use in _uses(body, written)
        if use.judgment == name
    )


def uses(language: CheckedSpec, modes: Modes) -> list[Use]:
    """Every call of a judgment, but for those of properties, whose variables are generated."""
    return [use for body in _bodies(language) for use in _uses(body, modes)]


def _bodies(language: CheckedSpec) -> list[Definition]:
    meanings = [of_rule(name, meaning.rule, -1) for name, meaning in language.meanings.items()]
    metarules = [of_rule("", each.rule, len(each.rule.conclusion)) for each in language.metarules]
    return [*definitions(language), *meanings, *metarules]


def _uses(body: Definition, modes: Modes) -> Iterator[Use]:
    given, conclusion = body.given, (*body.given, *body.results)
    if body.style is Style.CONSTRAINTS:
        given = conclusion
    elif body.owner in modes:
        given = tuple(compress(conclusion, modes[body.owner]))
    flow = _Flow(body.owner, modes)
    yield from flow.conjunction(body.goals, frozenset(free_names(*given)))
    yield from flow.inside(conclusion)


class _Flow(NamedTuple):
    """Follows values through the goals of one definition."""

    owner: str
    modes: Modes

    def conjunction(self, goals: Sequence[Term], known: frozenset[str]) -> Iterator[Use]:
        """Goals run from left to right, but one waits for its inputs while another can run."""
        pending = list(_flattened(goals))
        while pending:
            ready = (index for index, goal in enumerate(pending) if self._is_ready(goal, known))
            goal = pending.pop(next(ready, 0))
            yield from self._goal(goal, known)
            known = known.union(free_names(goal))

    def _is_ready(self, goal: Term, known: frozenset[str]) -> bool:
        if isinstance(goal, Unify):
            return any(known.issuperset(free_names(side)) for side in goal.args)
        if isinstance(goal, Holds) and goal.operator in self.modes:
            return known.issuperset(free_names(*compress(goal.args, self.modes[goal.operator])))
        return known.issuperset(free_names(goal))

    def _goal(self, goal: Term, known: frozenset[str]) -> Iterator[Use]:
        if isinstance(goal, Either):
            for branch in goal.args:
                yield from self.conjunction([branch], known)
        elif isinstance(goal, Not):
            yield from self.conjunction(goal.args, known.union(free_names(goal)))
        elif isinstance(goal, Each):
            count = goal.operator
            pairs = zip(goal.args[1 : 1 + count], goal.args[1 + count :], strict=True)
            items = [pattern for pattern, whole in pairs if known.issuperset(free_names(whole))]
            yield from self.conjunction(goal.args[:1], known.union(free_names(*items)))
        else:
            if isinstance(goal, Holds | Steps):
                name = goal.operator if isinstance(goal, Holds) else goal.operator[0]
                if name in self.modes:
                    yield Use(self.owner, name, goal, known)
            yield from self.inside(goal.children)

    def inside(self, terms: Sequence[Term]) -> Iterator[Use]:
        """The uses in the comprehensions of some expressions, which wait for what they share."""
        pending = list(terms)
        while pending:
            if isinstance(term := pending.pop(), Collect):
                yield from self.conjunction(term.args[-1:], frozenset(free_names(term)))
                pending += term.args[:-1]
            else:
                pending += term.children


def _flattened(goals: Sequence[Term]) -> Iterator[Term]:
    for goal in goals:
        yield from _flattened(goal.args) if isinstance(goal, All) else (goal,)
