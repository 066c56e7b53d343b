"""Which searches are sure to end. A `not` holds only if its search does, so a proof must know."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import TypeAlias

from grammars.support.graphs import reach
from lambda_machine.compiler.ir import PartialApplication
from lambda_machine.core.primitives import Plug
from lambda_machine.core.terms import Build, Name, Term, free_names, subterms
from semantics.formalisms.theory import ClauseProgram
from semantics.logic import clauses
from semantics.logic.clauses import Clause, Compute, Equal, Goal, Invoke, Relation, Role, searched
from semantics.logic.constructs import Conditional

_SAME, _SMALLER = 1, 2  # than the largest watched input; 0 where nothing is known
Sizes: TypeAlias = tuple[int, ...]
Closure: TypeAlias = tuple[PartialApplication, Sizes]  # with the sizes of what it holds


def called(goal: Goal) -> Relation | None:
    return goal.relation if isinstance(goal, Invoke) else searched(goal)


def callees(relation: Relation) -> list[Relation]:
    return [r for clause in relation.clauses for goal in clause.body if (r := called(goal))]


def closures(clause: Clause) -> list[PartialApplication]:
    built = [term.operator for term in subterms(*clause.terms) if isinstance(term, Build)]
    return [con for con in built if isinstance(con, PartialApplication)]


def _is_ready(goal: Goal, known: set[str]) -> bool:
    has_value = [free_names(arg).keys() <= known for arg in goal.args]
    if isinstance(goal, Equal):
        return any(has_value)
    if isinstance(goal, Invoke):
        return all(has_value[: goal.relation.inputs])
    return all(has_value[:-1]) or (isinstance(goal.primitive, Plug) and has_value[-1])


def _ready_prefix(clause: Clause, inputs: int) -> Iterator[Goal]:
    """The first goals, as long as each has its inputs when its turn comes."""
    known = set(free_names(*clause.head[:inputs]))
    for goal in clause.body:
        if not _is_ready(goal, known):
            return
        known |= free_names(*goal.args).keys()
        yield goal


def _flow(clause: Clause, inputs: int, goals: Iterable[Goal]) -> tuple[bool, list[Goal]]:
    """Whether these goals compute its head from its inputs, and those that are left waiting."""
    known, waiting = set(free_names(*clause.head[:inputs])), list(goals)
    while ready := next((goal for goal in waiting if _is_ready(goal, known)), None):
        waiting.remove(ready)
        known |= free_names(*ready.args).keys()
    return free_names(*clause.head).keys() <= known, waiting


def grounding(roots: Iterable[Relation], doubtful: Iterable[Relation] = ()) -> set[Relation]:
    """The relations in reach whose answers for known inputs hold no unknown.

    Any other may have one answer that stands for many values, even as a guard's first solution.
    """
    sure = {*reach(roots, callees)} - {*doubtful}

    def is_sure(goal: Goal) -> bool:
        is_open = isinstance(goal, Invoke) or (
            isinstance(goal, Compute) and isinstance(goal.primitive, clauses.First)
        )
        return not is_open or called(goal) in sure

    while leaking := {
        relation
        for relation in sure
        for clause in relation.clauses
        if not _flow(clause, relation.inputs, filter(is_sure, clause.body))[0]
    }:
        sure -= leaking
    return sure


class Termination:
    """What is known about the searches of one language."""

    def __init__(self, program: ClauseProgram) -> None:
        self.program = program
        self._is_tame = lru_cache(None)(self._tame)

    def ends(self, relation: Relation) -> bool:
        """True only if a search with known inputs ends, and all that it finds is known."""
        return all(map(self._is_tame, reach([relation], self._callees)))

    def has_all_clauses(self, relation: Relation) -> bool:
        """An expression whose sorts rule out a value has no clause, but a function runs it."""
        if relation.role is Role.FUNCTION and relation.name in self.program.functions:
            return len(relation.clauses) == len(self.program.functions[relation.name].equations)
        if isinstance(relation, Conditional):
            return len(relation.clauses) == 2
        return relation.role is Role.JUDGMENT or bool(relation.clauses)

    def _tame(self, relation: Relation) -> bool:
        """Whether no goal waits for ever, and its inputs shrink between any two calls of it."""
        if not self.has_all_clauses(relation):
            return False
        for clause in relation.clauses:
            has_head, waiting = _flow(clause, relation.inputs, clause.body)
            if waiting or not has_head:
                return False
            primitives = [
                g.primitive for g in clause.body if isinstance(g, Compute) and not called(g)
            ]
            if not all(primitive.is_pure for primitive in primitives):
                return False
        is_recursive = relation in reach(self._callees(relation), self._callees)
        return not is_recursive or self._shrinks(relation)

    def _calls(self, relation: Relation, sizes: Sizes) -> list[tuple[Relation, Sizes]]:
        """What it may call, with the sizes of the inputs.

        Where it applies what a call has just built, that is a call of each function that may be.
        """
        found = []
        for clause in relation.clauses:
            uses = Counter(t.name for t in subterms(*clause.terms) if isinstance(t, Name))
            built: dict[str, list[Closure]] = {}
            for goal in (each for each in clause.body if called(each)):
                inner, first = called(goal), goal.args[0] if goal.args else None
                assert inner is not None
                own = tuple([_size(arg, clause, sizes) for arg in goal.args[: inner.inputs]])
                calls, partial = [(inner, own)], list[Closure]()
                if inner is self.program.apply and isinstance(first, Name) and first.name in built:
                    fuller = [(con, (*held, own[1])) for con, held in built[first.name]]
                    partial = [(con.next, held) for con, held in fuller if con.next]
                    functions = self.program.relations
                    calls = [(functions[c.function], held) for c, held in fuller if not c.next]
                found += calls
                results = [_closures_from(*call) for call in calls]
                if isinstance(goal, Invoke) and isinstance(last := goal.args[-1], Name):
                    if None not in results and uses[last.name] == 2:
                        built[last.name] = [*partial, *(c for each in results for c in each or ())]
        return found

    def _callees(self, relation: Relation) -> list[Relation]:
        return [inner for inner, _ in self._calls(relation, (0,) * relation.inputs)]

    def _shrinking(self, root: Relation, watched: set[int]) -> set[int]:
        """The watched inputs that each next call of a relation has smaller than their largest."""
        pending = [(root, tuple([_SAME * (index in watched) for index in range(root.inputs)]))]
        for call in pending:
            for inner, sizes in self._calls(*call):
                if inner is root:
                    watched = {index for index in watched if sizes[index] == _SMALLER}
                elif (inner, sizes) not in pending:
                    pending.append((inner, sizes))
        return watched

    def _shrinks(self, relation: Relation) -> bool:
        """Whether the largest of some inputs is smaller at each call of it than at the last."""
        watched = set(range(relation.inputs))
        while (fewer := self._shrinking(relation, watched)) != watched:
            watched = fewer
        return bool(watched)

    def before_any_loop(self, clause: Clause, inputs: int) -> tuple[Clause | None, Invoke | None]:
        """The part of a clause that is run before anything that may not end, and that call.

        It has only the inputs in its head, and only the sort tests that are made by then.
        """
        kept: list[Goal] = []
        last = None
        for goal in _ready_prefix(clause, inputs):
            inner = called(goal)
            if not (self.ends(inner) if inner else isinstance(goal, Equal) or _is_pure(goal)):
                last = goal if isinstance(goal, Invoke) else None
                break
            kept.append(goal)
        operands = last.args[: last.relation.inputs] if last else ()
        return clauses.clause([*clause.head[:inputs], *operands], kept), last


def _is_pure(goal: Goal) -> bool:
    return isinstance(goal, Compute) and goal.primitive.is_pure


def _closures_from(relation: Relation, sizes: Sizes) -> list[Closure] | None:
    """The function values that it may give, if each of its clauses only builds one."""
    found = []
    for clause in relation.clauses if relation.arity == relation.inputs + 1 else ():
        result = clause.head[-1]
        if not (isinstance(result, Build) and isinstance(result.operator, PartialApplication)):
            return None
        found.append((result.operator, tuple([_size(a, clause, sizes) for a in result.args])))
    return found or None


def _size(term: Term, clause: Clause, sizes: Sequence[int]) -> int:
    """How a term compares with the watched one, given how the clause's inputs do."""
    pairs = [(pattern, size) for pattern, size in zip(clause.head, sizes, strict=False) if size]
    found = [max(size, gain) for pattern, size in pairs if (gain := _embedded(term, pattern))]
    return max(found, default=0)


def _embedded(term: Term, pattern: Term) -> int:
    """Whether a term is a pattern, or is that with some nodes taken out."""
    if any([_embedded(term, child) for child in pattern.children]):
        return _SMALLER
    if isinstance(term, Name) and isinstance(pattern, Name):
        return _SAME * (term.name == pattern.name)
    if isinstance(term, Build) and isinstance(pattern, Build) and term.operator is pattern.operator:
        parts = [_embedded(a, b) for a, b in zip(term.args, pattern.args, strict=True)]
        return max(parts, default=_SAME) if all(parts) else 0
    return 0
