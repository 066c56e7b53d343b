"""What is conjectured about the recursive relations, and runs that assume it of inner calls.

A lemma says that its members, on inputs of some sorts, have at most one result, of some sort, and
that it is the same for all of them. Conjectures start as strong as can be and are only weakened.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from lambda_machine.compiler.ir import PartialApplication
from lambda_machine.core import static_sorts
from lambda_machine.core.sorts import BOOL, INT, STR, Arrow, Sort
from lambda_machine.core.terms import Build, Name, subterms
from semantics.formalisms.theory import ClauseProgram
from semantics.logic.clauses import Goal, Invoke, Relation, Role, searched
from semantics.verify.symbolic import values
from semantics.verify.symbolic.evaluator import Evaluation
from semantics.verify.symbolic.path_condition import PathCondition, Split
from semantics.verify.symbolic.values import Arguments, Row, Struct, Symbol, Symbolic, Unsupported

_MAX_DEPTH = 40  # of unfolded calls; rules that follow the syntax come to a lemma far sooner
_MAX_UNIONS = 3  # widenings of one sort, which could otherwise grow for ever
_MAX_APPLIED = 3  # arguments of a function result: an environment, a store and one more


class Member(NamedTuple):
    """A relation, whose result is then applied to `applied` more arguments."""

    relation: Relation
    applied: int = 0

    @property
    def inputs(self) -> int:
        return self.relation.inputs + self.applied

    @property
    def outputs(self) -> int:
        return self.relation.arity - self.relation.inputs


class Place(NamedTuple):
    """The lemma that a member belongs to, and the inputs and outputs that it has in common."""

    leader: Member
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]


Plan: TypeAlias = Mapping[Member, Place]


class Weakened(Exception):
    """A conjecture has changed, so what rested on it has to be done again."""


class TooEarly(Exception):
    """No case of a lemma has yet shown what sort its results have."""


@dataclass(eq=False)
class SortConjecture:
    """The sorts that hold every value met in one place. None before the first."""

    candidates: list[Sort | None] | None = None
    sort: Sort | None = None
    unions: int = 0  # how often it has grown beyond its candidates, which could go on for ever

    def admit(self, path: PathCondition, value: Symbolic, pool: Sequence[Sort]) -> None:
        if self.candidates is not None and _surely(path, value, self.sort):
            return
        own = values.sort_of(value)
        known = [*pool, own] if self.candidates is None else self.candidates
        fitting = [sort for sort in known if sort is not None and _surely(path, value, sort)]
        if not fitting and self.candidates and self.unions < _MAX_UNIONS:
            self.unions += 1
            fitting = [sort for sort in [static_sorts.either([self.sort, own])] if sort is not None]
        self.sort = next((a for a in fitting if not any(_below(b, a) for b in fitting)), None)
        self.candidates = list(fitting)
        raise Weakened


def _below(small: Sort, large: Sort) -> bool:
    return small.within(large) and not large.within(small)


def _surely(path: PathCondition, value: Symbolic, sort: Sort | None) -> bool:
    try:
        return path.has_sort(value, sort)
    except (Split, Unsupported):
        return False


@dataclass
class Conjectures:
    """What one plan's lemmas claim so far: the sorts of their inputs and outputs, and more."""

    theory: ClauseProgram
    plan: Plan
    pool: Sequence[Sort]
    recursive: frozenset[Relation]
    open_ended: frozenset[Relation]  # those that lead to recursion, or apply a function value
    sorts: dict[Hashable, SortConjecture] = field(default_factory=dict)
    partial: set[Member] = field(default_factory=set)  # lemmas that may have no result
    looping: set[Member] = field(default_factory=set)  # those that do not follow the syntax

    def place(self, member: Member) -> Place:
        alone = Place(member, tuple(range(member.inputs)), tuple(range(member.outputs)))
        return self.plan.get(member, alone)

    def members(self, leader: Member) -> list[Member]:
        return [member for member, place in self.plan.items() if place.leader == leader] or [leader]

    def input(self, member: Member, index: int) -> SortConjecture:
        leader, shared, _ = self.place(member)
        key = (leader, "shared", shared.index(index)) if index in shared else (member, "in", index)
        return self.sorts.setdefault(key, SortConjecture())

    def output(self, member: Member, index: int | None = None) -> SortConjecture:
        """For the result that the members share, or else for an output of this one alone."""
        key = self.place(member).leader if index is None else (member, "out", index)
        return self.sorts.setdefault(key, SortConjecture())

    def name(self, member: Member) -> str:
        name = member.relation.name
        if outputs := member.relation.output_names:
            return f"{name}.{'&'.join(outputs)}"
        return f"({name} _)" if member.applied else name

    def result(self, member: Member, outputs: Row) -> Symbolic:
        shared = [outputs[index] for index in self.place(member).outputs]
        return shared[0] if len(shared) == 1 else values.tupled(shared)


class Call(NamedTuple):
    """A call for which a lemma was assumed. `key` is the term that it takes apart, if any."""

    member: Member
    inputs: Row
    is_smaller: bool  # whether it is on a proper part of the term of this case

    @property
    def key(self) -> Symbolic | None:
        return self.inputs[self.member.relation.key] if self.member.relation.inputs else None


class Unfolding(Evaluation):
    """Unfolds one member on one case. `patience` is how deep it follows other terms."""

    def __init__(
        self,
        conjectures: Conjectures,
        path: PathCondition,
        member: Member,
        inputs: Row,
        patience: int,
    ) -> None:
        super().__init__(conjectures.theory, path)
        self.conjectures, self.patience = conjectures, patience
        self.root = Call(member, tuple([path.resolved(value) for value in inputs]), False)
        self.calls: list[Call] = []
        self._parts = set(_parts(self.root.key))
        self._stack: list[Relation] = []
        self._origins: dict[Symbol, Call] = {}

    def outputs(self) -> list[Row]:
        (relation, _), inputs, _ = self.root
        args = (*inputs[: relation.inputs], *[None] * self.root.member.outputs)
        rows = [row[relation.inputs :] for row in self.unfold(relation, args)]
        for argument in inputs[relation.inputs :]:
            rows = [(result,) for (function,) in rows for result in self.apply(function, argument)]
        return rows

    def unfold(self, relation: Relation, args: Arguments) -> list[Row]:
        if len(self._stack) > _MAX_DEPTH:
            raise Unsupported("its recursion does not follow the syntax")
        if _has_lost_a_clause(self.theory, relation):
            self._may_not_end()
        self._stack.append(relation)
        rows = super().unfold(relation, args)
        self._stack.pop()
        return rows

    def call(self, relation: Relation, args: Arguments) -> list[Row]:
        """A call's rows: from its lemma where it is a recursive one, or else by unfolding it."""
        inputs, outputs = args[: relation.inputs], args[relation.inputs :]
        # A known output must hide no endless premise, and lend its bound names to no rule.
        if relation in self.conjectures.open_ended or any(
            value is not None and values.may_bind(value) for value in outputs
        ):
            args = (*inputs, *[None] * len(outputs))
        if relation.role is Role.HELPER or not values.is_complete(inputs):
            return self.unfold(relation, args)
        is_again = relation in self._stack
        if is_again and (again := self._as_root(relation, inputs)) is not None:
            return [(*inputs, *row) for row in self._assumed(self.root.member, again)]
        if relation not in self.conjectures.recursive or "#" in relation.name:
            return self.unfold(relation, args)
        key = inputs[relation.key] if inputs else None
        cost = 0
        if not _takes_apart(relation):
            is_assumed = is_again
        elif type(key) is Symbol and not (values.is_number(key) or values.is_text(key)):
            is_assumed = True
        elif values.identical(key, self.root.key):
            is_assumed = is_again or relation is self.root.member.relation
        else:
            is_leaf = type(key) is not Struct or not key.args
            cost = int(not (is_leaf and key in self._parts))
            is_assumed = cost > self.patience
        if is_assumed:
            return [(*inputs, *row) for row in self._assumed(Member(relation), inputs)]
        self.patience -= cost
        rows = self.unfold(relation, args)
        self.patience += cost
        return rows

    def apply(self, function: Symbolic, argument: Symbolic) -> list[Symbolic]:
        if type(function) is not Symbol or function not in self._origins:
            return super().apply(function, argument)
        (relation, applied), inputs, _ = self._origins[function]
        if applied == _MAX_APPLIED:
            raise Unsupported("it applies a function that is not known")
        rows = self._assumed(Member(relation, applied + 1), (*inputs, argument))
        return [result for (result,) in rows]

    def skip(self, goals: Sequence[Goal]) -> None:
        called = [goal.relation if isinstance(goal, Invoke) else searched(goal) for goal in goals]
        if not self.conjectures.open_ended.isdisjoint(called):
            self._may_not_end()

    def _may_not_end(self) -> None:
        """Where the clauses fail, a real run may be endless. That counts as a loop of the lemma."""
        if self.negations:
            raise Unsupported("it needs to know that a goal which fails also ends")
        self.calls.append(self.root)

    def _assumed(self, member: Member, inputs: Row) -> list[Row]:
        """The outputs of a call, as its lemma describes them."""
        conjectures, path = self.conjectures, self.path
        leader, shared_inputs, shared_outputs = conjectures.place(member)
        call = Call(member, inputs, False)
        self.calls.append(call := call._replace(is_smaller=call.key in self._parts))
        for index, value in enumerate(inputs):
            conjectures.input(member, index).admit(path, value, conjectures.pool)
        if self.negations and leader in conjectures.looping:
            raise Unsupported(f"it needs to know that `{member.relation.name}` ends")

        def outcome(conjecture: SortConjecture, name: str, args: Row) -> Symbolic:
            if conjecture.candidates is None:
                raise TooEarly
            return path.symbol(
                (conjecture, conjecture.sort), args, conjecture.sort, _template(name, args)
            )

        args, name = tuple([inputs[index] for index in shared_inputs]), conjectures.name(leader)
        result = outcome(conjectures.output(member), name, args)
        if leader in conjectures.partial:
            if not path.whether(leader, args, f"{_template(name, args)} has a result"):
                return []
        if member.outputs == 1 and shared_outputs and type(result) is Symbol:
            self._origins[result] = call
        if len(shared_outputs) != 1 and type(result) is not Struct:
            raise Unsupported(f"the outputs of `{member.relation.name}` have no known sorts")
        parts = result.args if type(result) is Struct and len(shared_outputs) != 1 else [result]
        known = dict(zip(shared_outputs, parts, strict=True))
        row = [
            known[index]
            if index in known
            else outcome(
                conjectures.output(member, index), f"{conjectures.name(member)}.{index + 1}", inputs
            )
            for index in range(member.outputs)
        ]
        return [tuple(row)]

    def _as_root(self, relation: Relation, args: Row) -> Row | None:
        """Inputs on which the member being unfolded is this very call, as with `fix`."""
        member, inputs, _ = self.root
        if relation is member.relation or relation.role is not Role.FUNCTION:
            return None
        first = _TailCall(self, inputs, relation).found()
        if first is None:
            return None
        moved = dict(zip(first, args, strict=True))
        again = tuple([moved.get(value, value) for value in inputs])
        return again if _TailCall(self, again, relation).found() == args else None


class _TailCall(Unfolding):
    """Finds whether a member, with nothing assumed, is no more than one call of `target`."""

    def __init__(self, outer: Unfolding, inputs: Row, target: Relation) -> None:
        super().__init__(
            outer.conjectures, PathCondition(), outer.root.member, inputs, outer.patience
        )
        self._target, self._result = target, values.variable("result", None)
        self._met: list[Row] = []

    def found(self) -> Row | None:
        try:
            rows = self.outputs()
        except (Split, Unsupported):
            return None
        # Only a call that builds a function for a part of the term may come before it.
        is_direct = all(call.is_smaller and not call.member.applied for call in self.calls)
        is_tail = rows == [(self._result,)] and len(self._met) == 1
        return self._met[0] if is_direct and is_tail else None

    def call(self, relation: Relation, args: Arguments) -> list[Row]:
        if relation is not self._target:
            return super().call(relation, args)
        if self.negations:
            raise Unsupported("the call is negated")
        if not values.is_complete(inputs := args[:-1]):
            raise Unsupported("the call lacks an input")
        self._met.append(inputs)
        return [(*inputs, self._result)]

    def _as_root(self, relation: Relation, args: Row) -> Row | None:
        return None


def _has_lost_a_clause(theory: ClauseProgram, relation: Relation) -> bool:
    """An expression whose sorts rule out a value has no clause, but a function still runs it."""
    if relation.name in theory.functions and relation.role is Role.FUNCTION:
        return len(relation.clauses) < len(theory.functions[relation.name].equations)
    if relation.role is Role.HELPER and relation.waits:  # a conditional
        return len(relation.clauses) < 2
    return relation.role is not Role.JUDGMENT and not relation.clauses


def _template(name: str, args: Row) -> str:
    return f"{name}({', '.join(['{}'] * len(args))})"


def _parts(value: Symbolic | None) -> Iterator[Symbolic]:
    pending = [value]
    for each in pending:
        if type(each) is Struct:
            pending += each.args
            yield from each.args


def _takes_apart(relation: Relation) -> bool:
    heads = [clause.head[relation.key] for clause in relation.clauses if relation.inputs]
    return any(not isinstance(head, Name) for head in heads)


def callees(theory: ClauseProgram, relation: Relation) -> Iterator[Relation]:
    """Those that it calls, negates, or makes a function value of."""
    for clause in relation.clauses:
        for goal in clause.body:
            if isinstance(goal, Invoke):
                yield goal.relation
            elif (inner := searched(goal)) is not None:
                yield inner
        for term in subterms(*clause.head, *(arg for goal in clause.body for arg in goal.args)):
            if isinstance(term, Build) and isinstance(term.operator, PartialApplication):
                yield theory.relations[term.operator.function]


def sort_pool(theory: ClauseProgram) -> list[Sort]:
    """The sorts that a language mentions, from which those of the lemmas are taken."""
    language = theory.language
    found: list[Sort | None] = [INT, BOOL, STR, values.FUNCTION, *language.signature.sorts.values()]
    found += [function.sort for function in language.functions.values()]
    for sort in found:
        if sort is not None and isinstance(arrow := sort.only(Arrow), Arrow):
            found += [side for side in (arrow.argument, arrow.result) if side not in found]
    return [sort for sort in dict.fromkeys(found) if sort is not None]
