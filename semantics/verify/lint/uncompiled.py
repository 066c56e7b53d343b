"""Which relations are left to the search engine, and why.

A relation is compiled if its goals can be ordered so that each has its inputs. Failing that, it is
called directly, unknowns and all, if its term picks one rule and no goal has to wait.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations

from grammars.support.source import Diagnostic
from lambda_machine.core.patterns import disjoint
from lambda_machine.core.primitives import SortTest
from lambda_machine.core.terms import Const, Name, Term, free_names, plain, subterms
from semantics.logic.clauses import Clause, Compute, Equal, Goal, Invoke, Relation, searched
from semantics.logic.compiled.engine import obstacles
from semantics.logic.compiled.modes import LeavesUnknown, Mode, Unmoded, intended, rule_of
from semantics.logic.search.clause_codegen import is_inline
from semantics.runtime.model import LoadedLanguage
from semantics.verify.lint.usage import some


def uncompiled(model: LoadedLanguage) -> Iterator[Diagnostic]:
    """One finding for each obstacle, at the innermost relation that it holds back."""
    language = model.language
    places = {name: judgment.form.span for name, judgment in language.judgments.items()}
    places |= {
        name: meaning.rule.span for name, meaning in language.meanings.items() if meaning.rule.span
    }
    places |= {
        name: function.span for name, function in language.functions.items() if function.span
    }
    relations = model.theory.relations
    names = {intended(relations[name]): name for name in places if relations[name].evaluate is None}
    victims: dict[str, list[str]] = {}
    for mode, why in obstacles(list(names)).items():
        if reason := _reason(mode, why):
            victims.setdefault(reason, []).append(names[mode])
    for reason, group in victims.items():
        name, *callers = sorted(
            group, key=lambda name: len(relations[name].reached - {relations[name]})
        )
        message = f"`{name}` is not compiled, and runs by search: {reason}"
        if callers:
            message += f"; the same holds back {some([f'`{caller}`' for caller in callers])}"
        yield Diagnostic(places[name], message, severity="info")


def _reason(mode: Mode, why: Unmoded) -> str | None:
    """Why a mode with no code for known values cannot be called directly either, if it cannot."""
    if not isinstance(why.__cause__ or why, LeavesUnknown):
        return str(why)
    if mode.relation.is_dataflow or any(callee.is_dataflow for callee in mode.relation.reached):
        return str(why)  # its goals are written to wait for each other
    below = sorted({mode.relation, *mode.relation.reached}, key=lambda r: (len(r.reached), r.name))
    for relation in below:
        if relation.evaluate is not None:
            continue
        waiting, choice = _waiting(relation), _choice(relation)
        if (waiting or choice) and (own := obstacles([intended(relation)])):
            return waiting or f"{own.popitem()[1]}, and {choice}"
    return None


def _waiting(relation: Relation) -> str | None:
    """A goal that lacks an operand when its turn comes, if there is one."""
    for clause in relation.clauses:
        met = set(free_names(*relation.split(clause.head)[0]))
        for goal in clause.body:
            if lacking := [name for name in free_names(*_needed(goal)) if name not in met]:
                what = "a value" if lacking[0].startswith("t#") else f"`{plain(lacking[0])}`"
                return f"in `{relation.name}`, {rule_of(clause, goal)} waits for {what}"
            met |= free_names(*goal.args).keys()
    return None


def _choice(relation: Relation) -> str | None:
    """What search must choose among, in some calls of a relation."""
    if relation.foreign is not None:
        return "search runs that goal"
    if relation.closure is not None:
        return f"search takes the steps of `{relation.name}`"
    for first, second in combinations(relation.clauses, 2):
        if not _exclude_each_other(relation, first, second):
            return f"search chooses between {rule_of(first)} and {rule_of(second)}"
    return None


def _needed(goal: Goal) -> Sequence[Term]:
    """The operands without which it cannot run. A map may be given an unknown value."""
    if isinstance(goal, Invoke):
        return goal.args[: goal.relation.waits]
    if isinstance(goal, Equal) or goal.primitive.name in ("list", "::"):
        return ()
    if goal.primitive.name == "map":
        return goal.args[:-1:2]
    return goal.args[: 2 if goal.primitive.name == "update" else -1]


def _exclude_each_other(relation: Relation, first: Clause, second: Clause) -> bool:
    """Whether their inputs' patterns do, or a first test that they want different results of."""
    ours, theirs = _demands(relation, first), _demands(relation, second)
    return any(
        disjoint(pattern, theirs[value]) for value, pattern in ours.items() if value in theirs
    )


def _demands(relation: Relation, clause: Clause) -> dict[object, Term]:
    """The patterns that a clause matches before any call, by what the matched value is."""
    demands: dict[object, Term] = {}
    origins: dict[str, object] = {}

    def match(origin: object, pattern: Term) -> None:
        demands[origin] = clause.with_sorts(pattern)
        if isinstance(pattern, Name):
            origins.setdefault(pattern.name, origin)
        for index, child in enumerate(pattern.children):
            match((origin, getattr(pattern, "operator", None), index), child)

    for index, pattern in enumerate(clause.head[: relation.inputs]):
        match(index, pattern)
    for goal in clause.body:
        if not is_inline(goal) or searched(goal):
            break
        operands = list(subterms(*goal.args[:-1]))
        if not isinstance(goal, Equal) and free_names(*operands).keys() <= origins.keys():
            keys = [origins[t.name] if isinstance(t, Name) else _label(t) for t in operands]
            match((_operation(goal), *keys), goal.args[-1])
    return demands


def _operation(goal: Compute | Invoke) -> object:
    if isinstance(goal, Invoke):
        return goal.relation
    return (
        (goal.primitive.name, goal.primitive.sort)
        if isinstance(goal.primitive, SortTest)
        else goal.primitive
    )


def _label(term: Term) -> object:
    return (
        (Const, term.value)
        if isinstance(term, Const)
        else (getattr(term, "operator", None), len(term.children))
    )
