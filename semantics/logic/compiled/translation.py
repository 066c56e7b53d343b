"""A mode and all the modes that it calls, in one of the two forms of code for known inputs.

`Functions` gives each call one result, or none, or raises `NeedsSearch`. `AnswerSets` gives it all
its answers, and is the slower.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple

from grammars.support.graphs import reach
from lambda_machine.compiler.ir import Alternative, Cases, FunctionDef, UniqueChoice
from lambda_machine.core.errors import literal
from lambda_machine.core.patterns import covering
from lambda_machine.core.terms import Call, Name, Prim, Term, is_prim, subterms
from lambda_machine.syntax.parser import tuple_term
from semantics.logic.clauses import Clause, Relation
from semantics.logic.compiled.congruences import with_congruences
from semantics.logic.compiled.decision_tree import AGREED, Decisions, Row
from semantics.logic.compiled.layers import tree_or_layers
from semantics.logic.compiled.modes import Mode, Unmoded, UnmodedIn, forwards, intended
from semantics.logic.compiled.scheduling import Scheduler
from semantics.logic.compiled.steps import Names, Step
from semantics.logic.refocusing import refocusing


class Functions:
    """Turns a mode, and all the modes that it calls, into functions of the lambda machine."""

    def __init__(self) -> None:
        self.definitions: dict[str, FunctionDef] = {}
        self.names: dict[Mode, str] = {}
        self.has_rivals = self.speculates = False
        self._unmoded: dict[Mode, Unmoded] = {}

    def name(self, mode: Mode) -> str:
        relation = mode.relation
        self.definitions |= relation.definitions or {}
        if relation.evaluate is not None and mode == forwards(relation):
            return relation.name
        if mode in self._unmoded:
            raise self._unmoded[mode]
        if mode not in self.names:
            count = len(self.names)
            name = self.names[mode] = f"{relation.name}#m{count}"
            try:
                with _blaming(relation):
                    self.definitions[name] = (
                        self._steps(name, relation) if relation.closure else self._rules(name, mode)
                    )
            except Unmoded as reason:
                self._forget_after(count)
                self._unmoded[mode] = reason
                raise
        return self.names[mode]

    def _forget_after(self, count: int) -> None:
        """Drops the later modes, which may call one that has turned out to have no code."""
        for mode in list(self.names)[count:]:
            name = self.names.pop(mode)
            for each in [each for each in self.definitions if f"{each}#".startswith(f"{name}#")]:
                del self.definitions[each]

    def is_single(self, mode: Mode) -> bool:
        """Whether it has code that never meets two answers, unless among the steps of `ARROW!`."""
        try:
            root = self.name(mode)
        except Unmoded:
            return False
        walks = {name for each, name in self.names.items() if each.relation.closure}

        def terms(name: str) -> list[Term]:
            body = self.definitions[name].body
            is_rules = self.definitions[name].is_relation or name in self.names.values()
            return list(subterms(body)) if body and is_rules and name not in walks else []

        names = reach([root], lambda name: [t.operator for t in terms(name) if isinstance(t, Call)])
        return not any(
            isinstance(term, UniqueChoice) or is_prim(term, AGREED.name)
            for name in names
            for term in terms(name)
        )

    def _rules(self, name: str, mode: Mode) -> FunctionDef:
        relation, names = mode.relation, Names()
        parameters = _parameters(mode, names)
        decisions = Decisions(f"no rule of `{literal(relation.name)}` applies")
        trees: list[Term] = []
        for clauses in _tiers(mode):
            schedulers = [Scheduler(clause, mode, names, self.name) for clause in clauses]
            tree = tree_or_layers(decisions, [each.schedule(parameters) for each in schedulers])
            if trees and any(isinstance(term, Call) for term in subterms(tree)):
                # It may repeat earlier calls. In a function of its own, that is noticed.
                own = f"{name}#tier{len(trees)}"
                self.definitions[own] = FunctionDef(
                    own, tuple(parameters), tree, None, is_relation=True
                )
                tree = Call(own, tuple(Name(parameter.name) for parameter in parameters))
            trees.append(tree)
            self.speculates |= any(scheduler.speculates for scheduler in schedulers)
        body = _first_of(trees, decisions.complaint)
        self.has_rivals |= decisions.has_rivals
        return FunctionDef(name, tuple(parameters), body, None, is_relation=not relation.waits)

    def _steps(self, name: str, relation: Relation) -> FunctionDef:
        closure = relation.closure
        assert closure is not None
        if not closure.to_the_end:
            raise UnmodedIn(f"`{relation.name}` gives every state on the way")
        inputs = [Name(f"state#{index}") for index in range(relation.inputs)]
        after: list[Term] = [
            Name(f"next#{index}") for index in range(relation.arity - relation.inputs)
        ]
        fixed, state = inputs[: closure.fixed], inputs[closure.fixed :]
        step = Call(self.name(forwards(closure.step)), tuple(inputs))
        go_on = Alternative((), ((tuple_term(after), step),), Call(name, (*fixed, *after)))
        body: Term = Cases((), (go_on, Alternative((), (), tuple_term([*state]))), "")
        if (shortcut := refocusing(closure)) is not None:
            body = Prim(shortcut.primitive, tuple(inputs))
        return FunctionDef(name, tuple(inputs), body, None, is_relation=True)


def _first_of(trees: Sequence[Term], complaint: str) -> Term:
    """The value of the first of these terms that does not fail."""
    *earlier, last = trees
    result = Name("result#tier")
    tries = [Alternative((), ((result, tree),), result) for tree in earlier]
    return Cases((), (*tries, Alternative((), (), last)), complaint) if tries else last


class Listing(NamedTuple):
    """One mode, as the rows of steps of each tier. Each answer has `width` outputs."""

    parameters: list[str]
    tiers: list[list[Row]]
    width: int

    @property
    def steps(self) -> list[Step]:
        return [step for rows in self.tiers for row in rows for step in row]


class AnswerSets:
    """Turns a mode into a listing, and so the modes beneath it that may have several answers.

    With `lists_all`, only functions and `ARROW!` are left to `functions`.
    """

    def __init__(self, lists_all: bool = False) -> None:
        self.functions, self.lists_all = Functions(), lists_all
        self.listings: dict[str, Listing] = {}
        self.names: dict[Mode, str] = {}
        self._is_single = cache(self.functions.is_single)

    def name(self, mode: Mode) -> str:
        if mode not in self.names:
            self.functions.definitions |= mode.relation.definitions or {}
            count = len(self.names)
            name = self.names[mode] = f"{mode.relation.name}#all{count}"
            try:
                with _blaming(mode.relation):
                    self.listings[name] = self._listing(mode)
            except Unmoded:
                self.names = dict(list(self.names.items())[:count])
                raise
        return self.names[mode]

    def callee(self, mode: Mode) -> str | None:
        """The name of its listing, or None if a function will do."""
        if not is_listable(mode):
            return None
        is_listed = self.lists_all or any(mode.relation is each.relation for each in self.names)
        return self.name(mode) if is_listed or not self._is_single(mode) else None

    def _listing(self, mode: Mode) -> Listing:
        names = Names()
        parameters = _parameters(mode, names)
        is_plain = mode[:2] == forwards(mode.relation)[:2] and not mode.relation.tiers
        written = [with_congruences(mode.relation)] if is_plain else _tiers(mode)
        tiers: list[list[Row]] = [
            [
                Scheduler(clause, mode, names, self.functions.name, self.callee).schedule(
                    parameters
                )
                for clause in clauses
            ]
            for clauses in written
        ]
        return Listing([each.name for each in parameters], tiers, mode.known.count(False))


def is_listable(mode: Mode) -> bool:
    """Whether it is its clauses that run. A function has its own code, and search walks steps."""
    relation = mode.relation
    return not relation.closure and (relation.evaluate is None or mode != forwards(relation))


@contextmanager
def _blaming(relation: Relation) -> Iterator[None]:
    """Names the innermost relation that has rules of the user's, in why there is no code."""
    try:
        yield
    except Unmoded as reason:
        if isinstance(reason, UnmodedIn) or not any(c.name for c in relation.clauses):
            raise
        raise UnmodedIn(f"in `{relation.name}`, {reason}") from reason.with_traceback(None)


def _parameters(mode: Mode, names: Names) -> list[Name]:
    relation, parameters = mode.relation, []
    if relation.foreign is not None or relation.applies is not None:
        raise Unmoded("it has no rules")
    for index in (index for index, is_known in enumerate(mode.known) if is_known):
        heads = [(c, c.head[index]) for c in relation.clauses]
        patterns = [Name(t.name, c.sorts[t.name]) if isinstance(t, Name) else t for c, t in heads]
        label = next((p.name for p in patterns if isinstance(p, Name)), "term")
        parameters.append(Name(names.of(index, label), covering(patterns)))
    return parameters


def _tiers(mode: Mode) -> Sequence[Sequence[Clause]]:
    """In any mode but its own, each `otherwise` is the search that its clause starts with."""
    relation = mode.relation
    return relation.tiers if relation.tiers and mode == intended(relation) else [relation.clauses]
