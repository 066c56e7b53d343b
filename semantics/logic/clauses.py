"""The one kind of clause that every formalism is lowered to.

The terms of a clause only build data. All computation is in its goals.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property, wraps
from itertools import compress
from typing import TypeAlias, TypeVar

from grammars.support.frozen import frozen
from grammars.support.graphs import descendants
from grammars.support.source import Span
from grammars.terms.lists import CONS, List
from grammars.terms.trees import Kind, Node, Pairs, Unknown, Value
from lambda_machine.compiler.ir import FunctionDef, PartialApplication
from lambda_machine.compiler.runtime import RunContext
from lambda_machine.core.primitives import Primitive
from lambda_machine.core.sorts import ANY_LIST, HOLE, ListOf, Sort
from lambda_machine.core.terms import Build, Const, Name, Term, is_prim, rewrite, subterms

T = TypeVar("T")


@frozen(eq=False)
class Invoke:
    """A goal that calls a relation."""

    relation: Relation
    args: tuple[Term, ...]
    span: Span | None = None


@frozen(eq=False)
class Compute:
    """A goal that applies a primitive. The last argument is the result."""

    primitive: Primitive
    args: tuple[Term, ...]
    span: Span | None = None


@frozen(eq=False)
class Equal:
    """A goal that unifies its two arguments."""

    args: tuple[Term, ...]
    span: Span | None = None


Goal: TypeAlias = Invoke | Compute | Equal


@frozen(eq=False)
class Clause:
    """A head that holds if every goal of the body does.

    `sorts` has every variable. `name` is that of the user's rule, if it stands for one.
    """

    head: tuple[Term, ...]
    body: tuple[Goal, ...]
    sorts: Mapping[str, Sort | None]
    name: str | None = None
    span: Span | None = None

    @property
    def terms(self) -> list[Term]:
        return [*self.head, *(arg for goal in self.body for arg in goal.args)]

    def with_sorts(self, term: Term) -> Term:
        """One of its terms, with the sort that each variable has in the whole clause."""
        return rewrite(
            term, lambda t: Name(t.name, self.sorts[t.name]) if isinstance(t, Name) else t
        )


class Role(Enum):
    """What a relation stands for in the spec."""

    JUDGMENT = "judgment"
    FUNCTION = "function"  # its last argument is its result, and it waits for the others
    MEANING = "meaning"
    HELPER = "helper"  # stands for a part of a rule


@frozen
class MultiStep:
    """Marks a relation as any number of steps, or with `to_the_end`, as many as there are."""

    step: Relation
    fixed: int
    to_the_end: bool


@dataclass(eq=False)
class Relation:
    """A set of clauses. The first `inputs` arguments are known when it runs forwards."""

    name: str
    arity: int
    inputs: int
    role: Role = Role.HELPER
    clauses: list[Clause] = field(default_factory=list, repr=False)
    waits: int = 0  # how many of the first arguments it waits for, until nothing else can run
    is_guard: bool = False  # its first solution, in the order of the rules, is the one that counts
    # Its goals may wait for each other, so their order does not say when a value is known.
    is_dataflow: bool = False
    output_names: tuple[str, ...] = ()  # if its outputs have names of their own
    closure: MultiStep | None = None
    # A quicker way to the result of a function, from arguments that hold no unknowns.
    evaluate: Callable[[RunContext, Sequence[Value]], Value] | None = None
    # The language's functions and lambdas, which its compiled code may call.
    definitions: Mapping[str, FunctionDef] | None = field(default=None, repr=False)
    # Instead of clauses: the ways in which a user's own goal holds.
    foreign: Callable[[Sequence[Value]], Iterator[Pairs]] | None = None
    # Instead of clauses: the functions that the first argument, a function value, may name.
    applies: Mapping[str, Relation] | None = field(default=None, repr=False)
    template: Sequence[str | int] = ()  # how to show a goal: text, and the numbers of arguments
    # Which arguments a judgment's callers know, if they may not be just the first `inputs`.
    known: tuple[bool, ...] | None = None
    # If some rules have `otherwise`: the others, and then each of those (`otherwise.py`).
    tiers: list[tuple[Clause, ...]] = field(default_factory=list, repr=False)
    wants_sole_answer: bool = False  # a search for one answer also says if there may be more
    _derived: dict[object, object] = field(default_factory=dict, repr=False)  # by `per_relation`

    @cached_property
    def mode(self) -> tuple[bool, ...]:
        """For each argument, whether it is known when the relation is used as it is meant to be."""
        return self.known or tuple(index < self.inputs for index in range(self.arity))

    def split(self, args: Sequence[T]) -> tuple[tuple[T, ...], tuple[T, ...]]:
        """The inputs and the outputs of its mode."""
        outputs = [arg for arg, is_known in zip(args, self.mode, strict=True) if not is_known]
        return tuple(compress(args, self.mode)), tuple(outputs)

    def restricted(self, clauses: Iterable[Clause]) -> Relation:
        """A relation of some of its clauses, in which the inputs of its mode come first."""
        moved = [replace(c, head=sum(self.split(c.head), ())) for c in clauses]
        inputs = sum(self.mode)
        return Relation(self.name, self.arity, inputs, clauses=moved, definitions=self.definitions)

    @cached_property
    def callees(self) -> list[Relation]:
        goals = (goal for clause in self.clauses for goal in clause.body)
        return list(dict.fromkeys(goal.relation for goal in goals if isinstance(goal, Invoke)))

    @cached_property
    def reached(self) -> frozenset[Relation]:
        """The relations that it calls, in one step or more."""
        return descendants(self, lambda relation: relation.callees)

    @cached_property
    def key(self) -> int:
        """The input that most clauses take apart."""
        counts = [
            sum(not isinstance(clause.head[index], Name) for clause in self.clauses)
            for index in range(self.inputs)
        ]
        return counts.index(max(counts)) if counts else 0

    @cached_property
    def key_patterns(self) -> list[Term]:
        """What each clause asks of the key."""
        return [clause.with_sorts(clause.head[self.key]) for clause in self.clauses]

    @cached_property
    def subjects(self) -> tuple[int, ...]:
        """The arguments that it follows by recursion: its key, or else all that have patterns."""
        if self not in self.reached:
            return ()
        found = [i for i in range(self.arity) if any(c.head[i].children for c in self.clauses)]
        return (self.key,) if self.key in found and self.role is not Role.HELPER else tuple(found)

    @cached_property
    def follows_lists(self) -> bool:
        """Whether it has `subjects`, and they are lists and no terms."""
        patterns = [clause.head[index] for clause in self.clauses for index in self.subjects]
        return bool(patterns) and not any(isinstance(pattern, Build) for pattern in patterns)

    def may_repeat(self, clause: Clause, goal: Invoke) -> bool:
        """Whether a premise can lead back to the very call that its rule is proving."""
        return not goal.relation.waits and not self._is_progress(clause, goal)

    def _is_progress(self, clause: Clause, goal: Invoke) -> bool:
        """Whether a call is not recursive, or is on a part of what the clause took apart."""
        callee = goal.relation
        if callee is not self and self not in callee.reached:
            return True
        if not (self.arity and callee.arity):
            return False
        arg, parts = goal.args[callee.key], clause.head[self.key].children
        inside = {term.name for term in subterms(*parts) if isinstance(term, Name)}
        return isinstance(arg, Name) and arg.name in inside

    @cached_property
    def is_structural(self) -> bool:
        """Whether it takes its key apart, and calls itself only on the parts or under an `if`."""
        calls = [(c, goal) for c in self.clauses for goal in c.body if isinstance(goal, Invoke)]
        takes_apart = self.inputs and any(c.head[self.key].children for c in self.clauses)
        calls = [
            (c, g) for c, g in calls if g.relation.role is not Role.HELPER or not g.relation.waits
        ]
        return bool(takes_apart) and all(self._is_progress(*call) for call in calls)


def per_relation(derive: Callable[[Relation], T]) -> Callable[[Relation], T]:
    """Caches what a module derives from a relation, for as long as that relation lives."""

    @wraps(derive)
    def cached(relation: Relation) -> T:
        derived = relation._derived
        if derive not in derived:
            derived[derive] = derive(relation)
        return derived[derive]  # type: ignore[return-value]  # a `cast` would be a call

    return cached


@frozen(eq=False, kw_only=True)
class SubSearch(Primitive):
    """A primitive that answers by a search of its own, for the solutions of `relation`."""

    relation: Relation


class Absent(SubSearch):
    """Whether there is no solution."""


class First(SubSearch):
    """The first solution."""


class Gather(SubSearch):
    """All the solutions."""


class GatherInOrder(Gather):
    """All the solutions, in the order in which a guard would find them."""


def searched(goal: Goal | None) -> Relation | None:
    """The relation under a `not`, a comprehension or a guard."""
    if isinstance(goal, Compute) and isinstance(goal.primitive, SubSearch):
        return goal.primitive.relation
    return None


def clause(
    head: Sequence[Term], body: Iterable[Goal], name: str | None = None, span: Span | None = None
) -> Clause | None:
    """A clause whose nodes are sure to be well formed, or None if its sorts rule it out."""
    body = list(body)
    sorts: dict[str, Sort | None] = {}
    wanted: list[tuple[Term, Sort | None]] = []
    for term in subterms(*head, *(arg for goal in body for arg in goal.args)):
        if isinstance(term, Name):
            wanted.append((term, term.sort))
        elif isinstance(term, Build):
            pairs = list(zip(term.args, term.operator.slots, strict=True))
            wanted += [inner for pair in pairs for inner in _by_item(*pair) if _needs(*inner)]
        elif is_prim(term, "::") and _needs(term.children[1], ANY_LIST):
            wanted.append((term.children[1], ANY_LIST))
    for term, sort in wanted:
        if isinstance(term, Name):
            known = sorts.setdefault(term.name, sort)
            if sort is not None:
                sorts[term.name] = known.meet(sort) if known else sort
                if sorts[term.name] is None:
                    return None
        else:
            witness = Name(f"slot#{len(sorts)}.{len(body)}")
            sorts[witness.name] = sort
            body.append(Equal((witness, term), term.span))
    return Clause(tuple(head), tuple(body), sorts, name, span)


def kept_terms(clause: Clause) -> Iterable[Term]:
    """Its terms at any depth, but for a context that it plugs and the operands that it compares."""
    used = list(clause.head)
    for goal in clause.body:
        name = goal.primitive.name if isinstance(goal, Compute) else ""
        used += goal.args[{"plug": 1, "==": 2, "!=": 2}.get(name, 0) :]
    return subterms(*used)


def context_of(clause: Clause, term: Term) -> Sort | None:
    """The sort of a variable that stands for a context."""
    sort = clause.sorts[term.name] if isinstance(term, Name) else None
    return sort if sort and sort.is_context else None


def _by_item(term: Term, sort: Sort | None) -> Iterator[tuple[Term, Sort | None]]:
    """What a list's sort asks of its items and its tail, so that no step builds the list twice."""
    if sort is None or not is_prim(term, "::", "list") or not (shape := sort.only(ListOf)):
        yield term, sort
    elif is_prim(term, "::"):
        yield term.children[0], shape.element
        yield from _by_item(term.children[1], sort)
    else:
        yield from ((item, shape.element) for item in term.children)


def _needs(term: Term, slot: Sort | None) -> bool:
    """Whether a term has to be tested before it may stand in a slot."""
    if slot is None:
        return False
    if isinstance(term, Name):
        return not (term.sort and term.sort.is_context and not slot.is_context)
    if isinstance(term, Const):
        return not (term.value is HOLE or slot.test(term.value))
    if slot is ANY_LIST and is_prim(term, "::", "list"):
        return False
    return not (isinstance(term, Build) and term.operator in slot.whole)


def instantiate(term: Term, variables: Mapping[str, Value]) -> Value:
    if isinstance(term, Name):
        return variables[term.name]
    if isinstance(term, Const):
        return term.value
    parts = tuple([instantiate(child, variables) for child in term.children])
    if isinstance(term, Build):
        return Node(term.operator, parts)
    return List.of(parts) if is_prim(term, "list") else CONS.build(parts)


def fresh_variables(clause: Clause) -> dict[str, Value]:
    return {name: Unknown(sort) for name, sort in clause.sorts.items()}


def application(
    apply: Relation, function: Value, argument: Value, result: Value
) -> tuple[Relation | None, tuple[Value, ...]] | None:
    """What applying a value comes to: a call, two values to unify, or None if it is no function."""
    if type(function) is not Node or function.con.kind is not Kind.FUNCTION:
        return None
    partial = function.con
    assert isinstance(partial, PartialApplication) and apply.applies is not None
    if partial.next is not None:
        return None, (result, Node(partial.next, (*function.args, argument)))
    return apply.applies[partial.function], (*function.args, argument, result)
