"""What all the searches of one run share, and the primitives that start a search of their own."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple, Protocol, TypeAlias, TypeVar

from grammars.support import budget, stacks
from grammars.support.budget import Limit, OutOfBudget
from grammars.terms.trees import TermPrinter, Unknown, Unresolved, Value, is_ground
from lambda_machine.compiler.driver import Entry
from lambda_machine.compiler.runtime import RunContext
from lambda_machine.core.errors import Failure
from lambda_machine.core.primitives import Primitive
from lambda_machine.core.values import FALSE, TRUE, Set, order
from semantics.logic.clauses import Absent, Gather, Relation
from semantics.logic.negation_cycles import OpenSearches, cycle_message
from semantics.logic.spelling import sees_names

MAX_NESTED_SEARCHES = 200_000  # each holds a store, so endless nesting would fill the memory
_SEARCHES_PER_STACK = 200  # few enough for the C stack of one thread
STEPS_BEFORE_SPECIALIZING = 6000  # a shorter run would not repay the specializer
# A fraction of a second; and where one answer may do, what starting a few searches costs.
_PATIENCE_FOR_ALL, _PATIENCE_FOR_SOME = 200_000, 300
_STEPS_FOR_ONE_OF_SEARCH = 8  # a step of search is the dearer, so it gets about a third of the time
T = TypeVar("T")
Answer: TypeAlias = tuple[Value, ...]
Lister: TypeAlias = Callable[[Answer], list[Answer]]  # from inputs to answers, perhaps some twice


class Undecidable(Exception):
    """A goal needs its own answer, or values that cannot be listed. Its branch ends unrefuted."""


class NeedsItself(Undecidable):
    """A search has come back to itself through a `not`, a guard or a comprehension."""


class Solved(NamedTuple):
    """The answers of a call. More may depend on `blocker`, an unknown of its inputs."""

    answers: list[Answer]
    blocker: Unknown | None


class Unfinished(Solved):
    """The first answer of a relation that `wants_sole_answer`, where there may be more."""


class Decided(NamedTuple):
    """The first tier of rules that answers a call, and all its answers if they are known."""

    tier: int
    answers: list[Answer] | None


# Finds the outputs of a relation, up to a limit, without binding any unknown of its inputs.
Solver: TypeAlias = Callable[["Session", Relation, Sequence[Value], int | None], Solved]


class Patience:
    """The steps that compiled code may take to list the answers of a call, which may be endless.

    When they run out, search has a turn, and then the code has twice as many. So the search gets a
    fixed share of the time, and a list that ends is made in a few times the steps that it needs.
    """

    def __init__(self, wants_all: bool) -> None:
        self.steps = _PATIENCE_FOR_ALL if wants_all else _PATIENCE_FOR_SOME
        self.resumes_at = 0  # the session's step at which search has had its turn

    def run_out(self, now: int) -> None:
        self.resumes_at = now + self.steps // _STEPS_FOR_ONE_OF_SEARCH
        self.steps *= 2


class Accelerator(Protocol):
    """Answers calls by compiled code, where it can."""

    @property
    def compiles_after(self) -> int:
        """How many steps of search cost as much as compiling."""

    def answers(
        self,
        session: Session,
        relation: Relation,
        args: Sequence[Value],
        is_query: bool = False,
        patience: Patience | None = None,
    ) -> list[Answer] | None:
        """All the answers of a call, or None if search is needed.

        There are several only for a caller with `patience`, and they come in no special order.
        """

    def listing(
        self, session: Session, relation: Relation, patience: Patience, work: Callable[[Lister], T]
    ) -> T | None:
        """For many calls of a relation that has had several answers. It may stop `work` in any."""

    def function(self, session: Session, relation: Relation) -> Entry | None:
        """The code for a relation's one answer, if it is ready, for a loop that calls it often."""


class Session(RunContext):
    """A budget and an engine, with what its searches have learnt about the relations."""

    def __init__(
        self, solver: Solver, seconds: float | None = None, steps: int | None = None
    ) -> None:
        super().__init__(seconds, steps)
        self.solver = solver
        self.tabled: set[Relation] = set()
        self.accelerator: Accelerator | None = None
        self.branching: set[Relation] = set()  # those that compiled code has no one answer for
        self.searched: set[Relation] = set()  # those whose answers it cannot list either
        self.is_accelerating = self.has_specialized = False
        self.last_failure: Failure | None = None
        self.nesting = 0
        self._guesses = 0
        # The calls of judgments with `otherwise`. None for one that is open, or is undecidable.
        self.decided: dict[tuple[Relation, Hashable], Decided | None] = {}
        self._open: dict[Relation, OpenSearches] = {}
        self.printers: set[TermPrinter] = set()  # of the grammars that must read invented names
        self._roots: dict[Relation, None] = {}  # those that it has not asked `sees_names` about
        self._sees_names = False

    def note_guess(self) -> None:
        """Counts a guess at an unknown, which walks all that was guessed before it."""
        if self.counts_sizes:
            self._guesses += 1
            self.spend(self._guesses)

    def start_from(self, relation: Relation) -> None:
        """Notes the relation of an outermost search, which reaches all the rules that it runs."""
        self._roots[relation] = None

    @property
    def sees_names(self) -> bool:
        """Whether terms that differ only in their bound names must be kept apart."""
        while self._roots and not self._sees_names:
            self._sees_names = sees_names(self._roots.popitem()[0])
        return self._sees_names

    def within(self, steps: int | None = None, seconds: float | None = None) -> Session:
        """A session of the same kind for a part of this one's work."""
        part = Session(self.solver, seconds, steps)
        part.accelerator = self.accelerator
        part.printers = self.printers
        part.end_with(self)
        part._roots, part._sees_names = dict(self._roots), self._sees_names
        return part

    def subsearch(
        self, solve: Solver, relation: Relation, inputs: Sequence[Value], limit: int | None
    ) -> Solved:
        """The search of a `not`, a guard or a comprehension, unless it is inside itself."""
        around = self._open.get(relation)
        if around is None:
            self._open[relation] = OpenSearches(inputs)
        elif not around.enter(inputs):
            raise NeedsItself(cycle_message(relation, inputs))
        try:
            return solve(self, relation, inputs, limit)
        finally:
            if around is None:
                del self._open[relation]
            else:
                around.leave()

    def solve(
        self, relation: Relation, inputs: Sequence[Value], limit: int | None = None
    ) -> Solved:
        """The outputs of a relation, up to a limit, by a search that binds none of the inputs."""
        if self.nesting >= MAX_NESTED_SEARCHES:
            raise OutOfBudget(
                f"stopped at the limit of {MAX_NESTED_SEARCHES:,} nested searches", Limit.DEPTH
            )
        self.spend()  # compiled code counts only the calls that it can see are recursive
        if not self.nesting:
            self.start_from(relation)
        self.nesting += 1
        try:
            if self.nesting % _SEARCHES_PER_STACK:
                return self._solve(relation, inputs, limit)
            # Each nested search uses a little of the C stack.
            return stacks.on_new_stack(lambda: self._solve(relation, inputs, limit))
        except stacks.NoNewStack:
            raise OutOfBudget(
                "stopped because searches were nested too deep", Limit.DEPTH
            ) from None
        finally:
            self.nesting -= 1

    def _solve(self, relation: Relation, inputs: Sequence[Value], limit: int | None) -> Solved:
        if self.accelerator is not None and len(inputs) == relation.inputs:
            is_ordered = relation.is_guard or relation.wants_sole_answer
            patience = None if is_ordered else Patience(wants_all=limit is None or limit > 2)
            found = self.accelerator.answers(self, relation, inputs, False, patience)
            if found is not None:
                return Solved(found[:limit], None)
        return self.solver(self, relation, inputs, limit)


def current() -> Session:
    session = budget.current()
    assert isinstance(session, Session)
    return session


def absent(relation: Relation) -> Absent:
    """Whether a relation does not hold of its arguments, whatever their unknowns turn out to be."""

    def apply(*args: Value) -> Value:
        answers, blocker = current().subsearch(Session.solve, relation, args, 1)
        if not answers and blocker is not None:
            raise Unresolved(blocker)
        return FALSE if answers else TRUE

    return Absent("absent", apply, watches_all=True, relation=relation)


def gather(relation: Relation) -> Primitive:
    """The set of a relation's outputs."""

    def apply(*args: Value) -> Value:
        answers, blocker = current().subsearch(Session.solve, relation, args, None)
        if blocker is not None:
            raise Unresolved(blocker)
        if any(not is_ground(member) for (member,) in answers):
            raise Undecidable("a set would have a member that is not fully known")
        members = [member for (member,) in answers]
        if len((found := Set.containing(members)).entries) == len(members):
            return found
        # Some differ only in bound names. Which of those stays must not depend on the search.
        return Set.containing(sorted(members, key=order))

    return Gather("gather", apply, relation=relation)
