"""Runs clauses on values that hold symbols, along one path. It gives all their answers or none."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

from grammars.support import budget
from grammars.terms.lists import CONS
from grammars.terms.trees import Kind
from lambda_machine.compiler.ir import PartialApplication
from lambda_machine.core.sorts import STR
from lambda_machine.core.terms import Build, Const, Name, Term, is_prim, subterms
from lambda_machine.core.values import FALSE, TRUE
from semantics.formalisms.theory import ClauseProgram
from semantics.logic.clauses import (
    Absent,
    Clause,
    Compute,
    Equal,
    First,
    Goal,
    Invoke,
    Relation,
    Role,
)
from semantics.logic.inverses import APART
from semantics.verify.symbolic import primitives, values
from semantics.verify.symbolic.path_condition import PathCondition
from semantics.verify.symbolic.values import (
    NIL,
    Arguments,
    Row,
    Struct,
    Symbol,
    Symbolic,
    Unsupported,
    struct,
)

Bindings: TypeAlias = dict[str, Symbolic]
Ways: TypeAlias = list[list[tuple[Term, Symbolic]]]  # each is some patterns, with values to match


class Evaluation:
    """Runs clauses along one path. Subclasses say which calls are unfolded."""

    def __init__(self, theory: ClauseProgram, path: PathCondition) -> None:
        self.theory, self.path = theory, path
        self._budget = budget.current()

    def call(self, relation: Relation, args: Arguments) -> list[Row]:
        """The rows for which it holds. One may differ from `args` in its outputs."""
        return self.unfold(relation, args)

    def unfold(self, relation: Relation, args: Arguments) -> list[Row]:
        if relation.foreign is not None:
            raise Unsupported(f"`{relation.name}` is written in Python")
        rows: list[Row] = []
        for clause in relation.clauses:
            self._budget.spend()
            bindings: Bindings = {}
            known = [(t, arg) for t, arg in zip(clause.head, args, strict=True) if arg is not None]
            if not self._match_all(known, clause, bindings):
                continue
            for solution in self._solve(clause, clause.body, bindings):
                row = tuple(
                    [
                        self._built(term, solution) if arg is None else arg
                        for term, arg in zip(clause.head, args, strict=True)
                    ]
                )
                if not values.is_complete(row):
                    raise Unsupported(f"`{relation.name}` leaves a variable with no value")
                rows.append(row)
        return list(dict.fromkeys(rows))

    def apply(self, function: Symbolic, argument: Symbolic) -> list[Symbolic]:
        if type(self.path.shaped(function)) is Symbol:
            raise Unsupported("it applies a function that is not known")
        if type(function) is not Struct or function.con.kind is not Kind.FUNCTION:
            return []
        partial, args = function.con, (*function.args, argument)
        assert isinstance(partial, PartialApplication)
        if partial.next is not None:
            return [struct(partial.next, args)]
        return [
            row[-1] for row in self.call(self.theory.relations[partial.function], (*args, None))
        ]

    def compute(self, goal: Compute, args: Row) -> Symbolic | None:
        primitive = goal.primitive
        if not isinstance(primitive, Absent | First):
            return primitives.computed(self.path, primitive, args)
        relation = primitive.relation
        rows = self.unfold(relation, (*args, *[None] * (relation.arity - len(args))))
        if isinstance(primitive, Absent):
            return FALSE if rows else TRUE
        if len(rows) > 1:
            raise Unsupported("a guard may have several solutions")
        return values.tupled(rows[0][len(args) :]) if rows else None

    def invert(self, goal: Compute, args: Arguments) -> list[Row] | None:
        """The inputs that give a primitive its result, or None to wait for them."""
        return None

    def _solve(self, clause: Clause, goals: Sequence[Goal], bindings: Bindings) -> list[Bindings]:
        """The solutions of goals: from left to right, but each waits for its inputs."""
        if not goals:
            return [bindings]
        for index, goal in enumerate(goals):
            if (ways := self._ways(goal, bindings)) is not None:
                rest, found = [*goals[:index], *goals[index + 1 :]], []
                for pairs in ways:
                    extended = dict(bindings)
                    if self._match_all(pairs, clause, extended):
                        found += self._solve(clause, rest, extended)
                return found
        text = goals[0].span.text if goals[0].span else "a goal"
        raise Unsupported(f"`{' '.join(text.split())}` needs a value that only a search can find")

    def _ways(self, goal: Goal, bindings: Bindings) -> Ways | None:
        """For each way in which a goal may hold, the patterns to match. None if it has to wait."""
        args = tuple([self._built(term, bindings) for term in goal.args])
        if isinstance(goal, Equal):
            if args[0] is None:
                return None if args[1] is None else [[(goal.args[0], args[1])]]
            return [[(goal.args[1], args[0])]]
        if isinstance(goal, Invoke) and goal.relation is not self.theory.apply:
            relation = goal.relation
            needed = relation.inputs if relation.is_dataflow else relation.waits
            if any(arg is None for arg in args[:needed]):
                return None
            # An expression is evaluated whole, even where its shape rules out a known result.
            if relation.role is Role.FUNCTION or relation.waits:
                args = (*args[:-1], None)
            pairs = [zip(goal.args, row, args, strict=True) for row in self.call(relation, args)]
            return [[(term, new) for term, new, old in row if new is not old] for row in pairs]
        inputs = args[:-1]
        if isinstance(goal, Compute) and goal.primitive is APART and not values.is_complete(inputs):
            return _kept_apart(goal, inputs)
        if not values.is_complete(inputs):
            rows = self.invert(goal, args) if isinstance(goal, Compute) else None
            return None if rows is None else [list(zip(goal.args, r, strict=False)) for r in rows]
        if isinstance(goal, Invoke):
            return [[(goal.args[-1], result)] for result in self.apply(*inputs)]
        result = self.compute(goal, inputs)
        return [] if result is None else [[(goal.args[-1], result)]]

    def _built(self, term: Term, bindings: Bindings) -> Symbolic | None:
        if isinstance(term, Name):
            return bindings.get(term.name)
        if isinstance(term, Const):
            return values.lifted(term.value)
        parts = tuple([self._built(child, bindings) for child in term.children])
        if not values.is_complete(parts):
            return None
        if isinstance(term, Build):
            return struct(term.operator, parts)
        if is_prim(term, "list"):
            return values.listed(parts)
        if not values.is_list(parts[1]):
            raise Unsupported("`::` may have no list on its right")
        return struct(CONS, parts)

    def _match_all(
        self, pairs: Sequence[tuple[Term, Symbolic]], clause: Clause, bindings: Bindings
    ) -> bool:
        for pattern, value in pairs:  # noqa: SIM110 (a generator would use the C stack)
            if not self._match(pattern, value, clause, bindings):
                return False
        return True

    def _match(self, pattern: Term, value: Symbolic, clause: Clause, bindings: Bindings) -> bool:
        """Whether a value matches a pattern, whose new variables are added to `bindings`."""
        path = self.path
        if isinstance(pattern, Const):
            return path.equal(values.lifted(pattern.value), value)
        if isinstance(pattern, Name):
            if pattern.name in bindings:
                earlier = bindings[pattern.name]
                if not values.identical(earlier, value) and pattern.name in _bound_names(clause):
                    raise Unsupported("it matches inside a binder")
                return path.equal(earlier, value)
            bindings[pattern.name] = value
            return path.has_sort(value, clause.sorts[pattern.name])
        parts = pattern.children
        if isinstance(pattern, Build):
            con = pattern.operator
            if type(path.shaped(value)) is Symbol and con.kind is Kind.FUNCTION:
                raise Unsupported("it takes a function apart")
            if type(value) is not Struct or (value.con.name, value.con.arity) != (
                con.name,
                con.arity,
            ):
                return False
            names = {part.name for part in parts if isinstance(part, Name)} - bindings.keys()
            if con.binds and len(names) < len(parts):
                raise Unsupported("it matches inside a binder")
            return self._match_all(list(zip(parts, value.args, strict=True)), clause, bindings)
        if not values.is_list(path.shaped(value)):
            return False
        if type(value) is Symbol:
            path.split(value)
        assert type(value) is Struct
        if not parts or value is NIL:
            return not parts and value is NIL
        rest = pattern.with_children(list(parts[1:])) if is_prim(pattern, "list") else parts[1]
        return self._match_all(
            list(zip((parts[0], rest), value.args, strict=True)), clause, bindings
        )


def _kept_apart(goal: Compute, operands: Arguments) -> Ways | None:
    """`APART` renames a binder away from the known terms. With none, it changes nothing."""
    node, *others = operands
    if node is None:
        return None
    if any(other is not None for other in others):
        raise Unsupported(primitives.RENAMES_APART)
    return [[(goal.args[-1], node)]]


def _bound_names(clause: Clause) -> set[str]:
    """The variables that stand for a binder's name, which a match may rename."""
    terms = subterms(*clause.head, *(arg for goal in clause.body for arg in goal.args))
    return {
        part.name
        for term in terms
        if isinstance(term, Build) and term.operator.binds
        for part, slot in zip(term.args, term.operator.slots, strict=True)
        if isinstance(part, Name) and slot is not None and slot.within(STR)
    }
