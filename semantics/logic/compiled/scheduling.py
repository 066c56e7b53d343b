"""Mode analysis: a clause as steps from its known arguments to the others, if there are such."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from lambda_machine.core import static_sorts
from lambda_machine.core.patterns import root_sort
from lambda_machine.core.sorts import Sort
from lambda_machine.core.terms import (
    Apply,
    Call,
    Name,
    Term,
    free_names,
    plain,
)
from lambda_machine.syntax.parser import tuple_term
from semantics.logic.clauses import Clause, Compute, Equal, Goal, Invoke, Role
from semantics.logic.compiled.modes import LeavesUnknown, Mode, Unmoded, forwards, intended, rule_of
from semantics.logic.compiled.primitive_steps import PrimitiveSteps
from semantics.logic.compiled.steps import (
    Done,
    Names,
    Premise,
    Step,
    key_of,
)
from semantics.logic.spelling import may_be_spelt


class Scheduler(PrimitiveSteps):
    """Puts the goals of one clause in an order in which each has its inputs.

    `callee` names the function of a mode. `listing` names its listing instead, if it needs one.
    """

    def __init__(
        self,
        clause: Clause,
        mode: Mode,
        names: Names,
        callee: Callable[[Mode], str],
        listing: Callable[[Mode], str | None] | None = None,
    ) -> None:
        super().__init__(clause, mode.relation.inputs, names)
        self.mode, self.callee, self.listing = mode, callee, listing
        self.parameters: set[str] = set()
        # Whether it computes an output only to compare it, where search would hand it down.
        self.speculates = False

    def schedule(self, parameters: Sequence[Name]) -> list[Step]:
        """The clause's steps. Raises `Unmoded` if no order of its goals gives each its inputs."""
        mode, self.parameters = self.mode, {parameter.name for parameter in parameters}
        head = list(zip(self.clause.head, mode.known, strict=True))
        outputs = [term for term, is_known in head if not is_known]
        for pattern, parameter in zip([t for t, known in head if known], parameters, strict=True):
            self._match(pattern, parameter.name)
        goals = self.pending
        while goals:
            if len(goals) == 1 and self._tail_call(goals[0], outputs, mode.wanted):
                return self.steps
            # Left to right, but a goal waits for its inputs.
            unread = self.declared - self.values.keys()
            ready = self._run_next()
            if ready is None:
                if self._hides_entries(goals[0]):
                    what = (
                        "takes a map apart and lets one entry hide another, as `not has` would not"
                    )
                    raise Unmoded(self._complaint(what, goals[0]))
                raise LeavesUnknown(self._complaint(self._lack(goals[0]), goals[0]))
            if unread and self._has_overtaken(goals[: goals.index(ready)], unread):
                raise Unmoded(self._complaint("reads a bound name that a goal may give", ready))
            goals.remove(ready)
        if unknown := free_names(*outputs).keys() - self.values.keys():
            raise LeavesUnknown(self._complaint(f"leaves `{plain(min(unknown))}` unknown", None))
        results = [self._value(term) for term in outputs]
        for index, sort in enumerate(mode.wanted):
            if sort is not None:
                results[index] = Name(name := self._named(results[index]))
                self._test(name, Name("_", sort), sort)
        return [*self.steps, Done(tuple_term(results), rule_of(self.clause))]

    def _run_next(self) -> Goal | None:
        """Add the steps of the first goal that can run, and return it.

        Trying each entry of a collection is a late resort, but running rules backwards is later.
        """
        for index, goal in enumerate(self.pending):
            if isinstance(goal, Invoke) and self._is_backwards(goal):
                if lookup := next(filter(self._any_entry, self.pending[:index]), None):
                    return lookup
            if self._run(goal):
                return goal
        return next(filter(self._any_entry, self.pending), None)

    def _is_backwards(self, goal: Invoke) -> bool:
        """Whether it could run now, though not in the mode that it is meant for."""
        mode = self._mode(goal)
        return mode is not None and not self._is_known(*goal.relation.split(goal.args)[0])

    def _has_overtaken(self, waiting: Sequence[Goal], unread: set[str]) -> bool:
        """Whether a binder has just been read, though a search for its name was to come first."""
        read = unread & self.values.keys()
        for goal in waiting:
            if isinstance(goal, Invoke) and not goal.relation.waits:
                given = goal.args
            elif isinstance(goal, Compute) and goal.primitive.name == "lookup":
                given = goal.args[-1:]
            else:
                continue
            if not read.isdisjoint(free_names(*given)):
                return True
        return False

    def _lack(self, goal: Goal) -> str:
        """What the first of some goals lacks, if none can run."""
        operands = goal.args[: goal.relation.inputs] if isinstance(goal, Invoke) else goal.args
        names = [name for name in free_names(*operands) if name not in self.values]
        own = [plain(name) for name in names if not name.startswith("t#")]
        return f"needs {f'`{own[0]}`' if own else 'a value'} before any goal computes it"

    def _run(self, goal: Goal) -> bool:
        """Add the goal's steps, if what is known so far allows it."""
        if isinstance(goal, Equal):
            return self._equal(goal)
        if isinstance(goal, Compute):
            return self._compute(goal)
        if (mode := self._mode(goal)) is None:
            return False
        outputs = [arg for arg, is_known in zip(goal.args, mode.known, strict=True) if not is_known]
        if goal.relation.role is not Role.FUNCTION and not goal.relation.applies:
            self.speculates |= not all(isinstance(output, Name) for output in outputs)
        # Staying in one mode where it can keeps a loop in one function.
        if mode[:2] == self.mode[:2] and all(map(self._is_of, outputs, self.mode.wanted)):
            mode = self.mode
        return self._bind(
            tuple_term(outputs) if outputs else Name(self._unused()), self._call(goal, mode), goal
        )

    def _is_of(self, pattern: Term, sort: Sort | None) -> bool:
        own = self.sorts[pattern.name] if isinstance(pattern, Name) else root_sort(pattern)
        return static_sorts.within(own, sort)

    def _mode(self, goal: Invoke) -> Mode | None:
        relation = goal.relation
        if relation.foreign is not None:
            raise Unmoded(self._complaint("calls a kanren goal", goal))
        known = tuple(self._is_known(arg) for arg in goal.args)
        if relation.known is not None and all(relation.split(known)[0]):
            if relation.tiers or relation.known != forwards(relation).known:
                return intended(relation)
        if not all(known[: relation.inputs]):
            is_free = not (
                relation.waits or relation.applies or relation.closure or relation.evaluate
            )
            # Run backwards, it would choose how a term is spelt, which only search looks after.
            wanted = free_names(*goal.args[: relation.inputs]).keys() - self.values.keys()
            if relation.role is Role.JUDGMENT and may_be_spelt(self.clause, wanted):
                return None
            return Mode(relation, known) if is_free and any(known) else None
        # A constant for an output is compared afterwards, so that rules can share the call.
        is_check = all(known) and bool(free_names(*goal.args[relation.inputs :]))
        is_function = relation.waits or relation.applies or relation.evaluate or relation.closure
        return Mode(relation, known) if is_check and not is_function else forwards(relation)

    def _call(self, goal: Invoke, mode: Mode) -> Term:
        inputs = [
            self._value(a) for a, is_known in zip(goal.args, mode.known, strict=True) if is_known
        ]
        if goal.relation.applies is not None:
            return Apply(*inputs, span=goal.span)
        if self.listing is not None and (listing := self.listing(mode)) is not None:
            width, may_repeat = mode.known.count(False), self._may_repeat(goal, mode)
            return Premise(None, tuple(inputs), listing, width, may_repeat, span=goal.span)
        is_again = all(
            isinstance(value, Name) and value.name in self.parameters for value in inputs
        )
        if is_again and goal.relation is self.mode.relation and not goal.relation.waits:
            raise Unmoded(
                self._complaint("asks again for what it is proving, which needs a table", goal)
            )
        return Call(self.callee(mode), tuple(inputs), span=goal.span)

    def _may_repeat(self, goal: Invoke, mode: Mode) -> bool:
        """Whether a call may be inside itself, or is made for each answer of an earlier one."""
        caller, callee = self.mode.relation, goal.relation
        if callee.waits or (callee is not caller and caller not in callee.reached):
            return False
        if caller.tiers or caller.may_repeat(self.clause, goal):  # a later tier may ask again
            return True
        is_smaller = self.mode.known[caller.key] and mode.known[callee.key]
        return not is_smaller or any(isinstance(loop.term, Premise) for loop in self._loops)

    def _tail_call(
        self, goal: Goal, outputs: Sequence[Term], wanted: Sequence[Sort | None]
    ) -> bool:
        """A last call whose outputs are the clause's own takes over their sort tests."""
        if not isinstance(goal, Invoke) or (mode := self._mode(goal)) is None:
            return False
        theirs = [arg for arg, is_known in zip(goal.args, mode.known, strict=True) if not is_known]
        names = [
            arg.name for arg in theirs if isinstance(arg, Name) and arg.name not in self.values
        ]
        if [*map(key_of, outputs)] != names or len(set(names)) < len(theirs):
            return False
        sorts = [self.sorts[name] for name in names]
        for index, sort in enumerate(wanted):
            if sort is not None:
                sorts[index] = sort.meet(sorts[index])
                if sorts[index] is None:
                    return False
        if any(sorts):
            callee = goal.relation
            if callee.evaluate or callee.applies or callee.closure or callee.tiers:
                return False
            mode = mode._replace(wanted=tuple(sorts))
        self.steps.append(Done(self._call(goal, mode), rule_of(self.clause)))
        return True
