"""Which searches are sure to end. A `not` holds only if its search does, so a proof must know."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache

from grammars.support.graphs import reach
from lambda_machine.compiler.ir import PartialApplication
from lambda_machine.core.primitives import Plug
from lambda_machine.core.terms import Build, Name, Term, free_names, subterms
from semantics.formalisms.theory import ClauseProgram
from semantics.logic import clauses
from semantics.logic.clauses import Clause, Compute, Equal, Goal, Invoke, Relation, Role, searched
from semantics.logic.constructs import Conditional

_SAME, _SMALLER = 1, 2  # than the argument that is watched; 0 where nothing is known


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


class Termination:
    """What is known about the searches of one language."""

    def __init__(self, program: ClauseProgram) -> None:
        self.program = program
        self._is_tame = lru_cache(None)(self._tame)

    def ends(self, relation: Relation) -> bool:
        """True only if a search with known inputs ends, and all that it finds is known."""
        return all(map(self._is_tame, reach([relation], callees)))

    def has_all_clauses(self, relation: Relation) -> bool:
        """An expression whose sorts rule out a value has no clause, but a function runs it."""
        if relation.role is Role.FUNCTION and relation.name in self.program.functions:
            return len(relation.clauses) == len(self.program.functions[relation.name].equations)
        if isinstance(relation, Conditional):
            return len(relation.clauses) == 2
        return relation.role is Role.JUDGMENT or bool(relation.clauses)

    def _tame(self, relation: Relation) -> bool:
        """Whether no goal waits for ever, and one input shrinks between any two calls of it."""
        if not self.has_all_clauses(relation):
            return False
        for clause in relation.clauses:
            known, waiting = set(free_names(*clause.head[: relation.inputs])), list(clause.body)
            while ready := next((goal for goal in waiting if _is_ready(goal, known)), None):
                waiting.remove(ready)
                known |= free_names(*ready.args).keys()
            if waiting or not free_names(*clause.head).keys() <= known:
                return False
            primitives = [
                g.primitive for g in clause.body if isinstance(g, Compute) and not called(g)
            ]
            if not all(primitive.is_pure for primitive in primitives):
                return False
        is_recursive = relation in reach(callees(relation), callees)
        return not is_recursive or any(_shrinks(relation, key) for key in range(relation.inputs))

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


def _shrinks(root: Relation, key: int) -> bool:
    """Whether every chain of calls from a relation back to it makes this input smaller."""
    pending = [(root, tuple([_SAME * (index == key) for index in range(root.inputs)]))]
    for relation, sizes in pending:
        for clause in relation.clauses:
            for goal in clause.body:
                if (inner := called(goal)) is None:
                    continue
                found = tuple([_size(arg, clause, sizes) for arg in goal.args[: inner.inputs]])
                if inner is root and found[key] != _SMALLER:
                    return False
                if inner is not root and (inner, found) not in pending:
                    pending.append((inner, found))
    return True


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
