"""Mode analysis: a clause as steps from its known arguments to the others, if there are such.

A variable is named after where its value comes from. So when two clauses do the same thing, their
steps are equal, and the decision tree does it once.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple, TypeAlias

from grammars.support.frozen import frozen
from grammars.terms.lists import NIL, List
from grammars.terms.names import strings_in
from grammars.terms.trees import Node, subvalues
from lambda_machine.core import static_sorts
from lambda_machine.core.binder_patterns import declared_in, needs_renaming
from lambda_machine.core.patterns import disjoint, root_sort
from lambda_machine.core.primitives import (
    PRIMITIVES,
    Plug,
    SortTest,
)
from lambda_machine.core.sorts import Sort
from lambda_machine.core.terms import (
    Apply,
    Build,
    Call,
    Const,
    Name,
    Operation,
    Prim,
    Term,
    free_names,
    is_prim,
    plain,
    prim,
    subterms,
)
from lambda_machine.core.values import FALSE, TRUE, Map, Set, Spelt
from lambda_machine.syntax.parser import tuple_term
from semantics.logic import inverses
from semantics.logic.clauses import Clause, Compute, Equal, Goal, Invoke, Relation, Role
from semantics.logic.compiled.listings import (
    ITEMS,
    LAST,
    WITHOUT,
    listed_items,
    listing,
    taking_apart,
)
from semantics.logic.spelling import may_be_spelt

# Which goals with a known result can list the values of their arguments, and which they need.
_LISTABLE = {"plug": (), "++": (), "lookup": (0,), "has": (0,)}
_NEGATIONS = {"!=": ("==", False), ">=": ("<", False), "<=": ("<", True)}  # and whether swapped
# A constant list of up to so many items is matched item by item, which tells its rule from those
# with other first items. A longer one is compared whole, as it would nest the code too deep.
_LONGEST_OPENED = 3
_LARGEST_OPENED = 4  # likewise, the parts of a constant node


class Unmoded(Exception):
    """The text says why a relation has to be left to the search engine."""


class UnmodedIn(Unmoded):
    """One whose text names the relation already."""


class Mode(NamedTuple):
    """A relation, and which of its arguments are known.

    `wanted` are sorts that the outputs are to be tested for, so that the caller need not.
    """

    relation: Relation
    known: tuple[bool, ...]
    wanted: tuple[Sort | None, ...] = ()


def forwards(relation: Relation) -> Mode:
    return Mode(relation, tuple(index < relation.inputs for index in range(relation.arity)))


def intended(relation: Relation) -> Mode:
    """The mode that a judgment declares, or that its uses show."""
    return Mode(relation, relation.mode)


@frozen
class Test:
    """A step that matches a variable against a pattern.

    The pattern is one level deep: a sort, a constant, a known name, or a node of new names.
    """

    subject: str
    pattern: Term
    key: Hashable


@frozen
class Evaluate:
    """A step that names a term's value, or fails. With `is_list`, it names each item in turn."""

    name: str
    term: Term
    is_list: bool = False


@frozen
class Done:
    """The last step, which gives the outputs."""

    result: Term
    rule: str = ""  # the clause, for a message


@frozen(eq=False)
class Premise(Operation):
    """A call of a `listing`, whose answers have `width` outputs each.

    If it `may_repeat`, the same call may be made many times, or be inside itself.
    """

    listing: str
    width: int
    may_repeat: bool


Step: TypeAlias = Test | Evaluate | Done


class Names:
    """The variables that the clauses of one mode share."""

    def __init__(self) -> None:
        self._names: dict[Hashable, str] = {}

    def of(self, origin: Hashable, hint: str) -> str:
        return self._names.setdefault(origin, f"{plain(hint)}#{len(self._names)}")


def _key(term: Term) -> Hashable:
    if isinstance(term, Name):
        return term.name
    if isinstance(term, Const):
        return Spelt(term.value)
    operator = getattr(term, "operator", None)
    if isinstance(operator, SortTest):
        operator = operator.name, operator.sort
    return operator, *map(_key, term.children)


def _hint(pattern: Term) -> str:
    return pattern.name if isinstance(pattern, Name) else "part"


class Scheduler:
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
        self.clause, self.mode, self.names = clause, mode, names
        self.callee, self.listing = callee, listing
        self.pending = list(clause.body)  # the goals that have no steps yet
        self.sorts = dict(clause.sorts)
        self.values: dict[str, Term] = {}  # the clause's variables, as the shared ones
        self.parameters: set[str] = set()
        self.declared = declared_in(*clause.terms)
        # A query's own unknowns, which a binder may not just read.
        taken = free_names(*clause.head[: mode.relation.inputs])
        asked = [term for term in clause.head if taken.keys().isdisjoint(free_names(term))]
        self.asked = {term.name for term in asked if isinstance(term, Name)} & self.declared
        self.steps: list[Step] = []
        # Whether it computes an output only to compare it, where search would hand it down.
        self.speculates = False
        self.wholes: dict[Hashable, str] = {}  # what was taken apart need not be built again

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
            ready = next((goal for goal in goals if self._run(goal)), None)
            if ready is None:
                raise Unmoded(self._complaint("needs a value that nothing computes", goals[0]))
            if unread and self._has_overtaken(goals[: goals.index(ready)], unread):
                raise Unmoded(self._complaint("reads a bound name that a goal may give", ready))
            goals.remove(ready)
        if unknown := free_names(*outputs).keys() - self.values.keys():
            raise Unmoded(self._complaint(f"leaves `{plain(min(unknown))}` unknown", None))
        results = [self._value(term) for term in outputs]
        for index, sort in enumerate(mode.wanted):
            if sort is not None:
                results[index] = Name(name := self._named(results[index]))
                self._test(name, Name("_", sort), sort)
        return [*self.steps, Done(tuple_term(results), self._rule(None))]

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

    def _complaint(self, what: str, goal: Goal | None) -> str:
        return f"{self._rule(goal)} {what}"

    def _rule(self, goal: Goal | None) -> str:
        span = (goal.span if goal else None) or self.clause.span
        rule = f"rule {self.clause.name}" if self.clause.name else "a goal"
        return f"{rule}{f' (line {span.line})' if span else ''}"

    def _is_known(self, *terms: Term) -> bool:
        return free_names(*terms).keys() <= self.values.keys()

    def _value(self, term: Term) -> Term:
        if isinstance(term, Name):
            return self.values[term.name]
        value = term.with_children([self._value(child) for child in term.children])
        return Name(self.wholes[key]) if (key := _key(value)) in self.wholes else value

    def _named(self, term: Term, hint: str = "t") -> str:
        if isinstance(term, Name):
            return term.name
        step = Evaluate(self.names.of(_key(term), hint), term)
        if all(not isinstance(s, Evaluate) or s.name != step.name for s in self.steps):
            self.steps.append(step)
        return step.name

    def _test(self, subject: str, pattern: Term, key: Hashable) -> None:
        if all(not isinstance(s, Test) or (s.subject, s.key) != (subject, key) for s in self.steps):
            self.steps.append(Test(subject, pattern, key))

    def _match(self, pattern: Term, subject: str) -> None:
        """Add the tests that match a variable against a pattern, one level at a time."""
        if isinstance(pattern, Name) and pattern.name not in self.values:
            self.values[pattern.name] = Name(subject)
            if (sort := self.sorts[pattern.name]) is not None:
                self._test(subject, Name("_", sort), sort)
        elif isinstance(pattern, Const):
            if type(constant := pattern.value) is Node and not constant.args:
                self._test(subject, Build(constant.con, ()), constant.con)
            elif type(constant) is Node and _is_small_and_nameless(constant):
                self._match(Build(constant.con, tuple(map(Const, constant.args))), subject)
            elif type(constant) is List and 0 < constant.size <= _LONGEST_OPENED:
                self._match(prim("list", *map(Const, constant)), subject)
            else:
                self._test(subject, pattern, _key(pattern))
        elif isinstance(pattern, Name) or (self._is_known(pattern) and _has_binder(pattern)):
            if (other := self._named(self._value(pattern))) != subject:
                self._test(subject, Name(other), other)
        elif is_prim(pattern, "list"):
            items = pattern.children
            self._match(
                prim("::", items[0], prim("list", *items[1:])) if items else Const(NIL), subject
            )
        else:
            if needs_renaming(pattern, {*self.values, *self.asked}, self.declared):
                raise Unmoded(self._complaint("matches a binder whose name is known", None))
            key, is_literal = getattr(pattern, "operator", None), self._is_literal(pattern)
            parts = [
                self.names.of((subject, key, i), _hint(p)) for i, p in enumerate(pattern.children)
            ]
            self._test(subject, pattern.with_children([Name(part) for part in parts]), key)
            for child, part in zip(pattern.children, parts, strict=True):
                self._match(child, part)
            if is_literal:
                self.wholes[_key(self._value(pattern))] = subject

    def _is_literal(self, pattern: Term) -> bool:
        """Whether what matches it is spelt as the pattern then is, bound names included."""
        leaves = [term for term in subterms(pattern) if not term.children]
        names = [leaf.name for leaf in leaves if isinstance(leaf, Name)]
        constants = [leaf.value for leaf in leaves if isinstance(leaf, Const)]
        is_linear = len(set(names)) == len(names) and self.values.keys().isdisjoint(names)
        return is_linear and not strings_in(*constants)

    def _each(self, pattern: Term, items: Term, origin: Hashable) -> bool:
        """Add the steps that match each item of a list. Two goals of a clause never share one."""
        name = self.names.of((origin, len(self._loops)), "way")
        self.steps.append(Evaluate(name, items, is_list=True))
        self._match(pattern, name)
        return True

    @property
    def _loops(self) -> list[Evaluate]:
        return [step for step in self.steps if isinstance(step, Evaluate) and step.is_list]

    def _bind(self, pattern: Term, term: Term, goal: Goal) -> bool:
        if isinstance(term, Premise):
            return self._each(pattern, term, (term.listing, *map(_key, term.args)))
        self._match(pattern, self._named(replace(term, span=goal.span), _hint(pattern)))
        return True

    def _run(self, goal: Goal) -> bool:
        """Add the goal's steps, if what is known so far allows it."""
        if isinstance(goal, Equal):
            pattern, term = sorted(goal.args, key=self._is_known)
            return self._is_known(term) and self._bind(pattern, self._value(term), goal)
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

    def _unused(self) -> str:
        self.sorts[name := f"unit#u{len(self.sorts)}"] = None
        return name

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
        if caller.may_repeat(self.clause, goal):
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
        if [*map(_key, outputs)] != names or len(set(names)) < len(theirs):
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
        self.steps.append(Done(self._call(goal, mode), self._rule(None)))
        return True

    def _any_item(self, lookup: Compute) -> bool:
        """Add the steps that match each item of a known list, if its index is used nowhere else."""
        whole, index, item = lookup.args
        if not (self._is_known(whole) and isinstance(index, Name)):
            return False
        names = [
            t.name for term in self.clause.terms for t in subterms(term) if isinstance(t, Name)
        ]
        if names.count(index.name) > 1 or self.sorts[index.name] is not None:
            return False
        ways = Prim(ITEMS, (self._value(whole),), span=lookup.span)
        return self._each(item, ways, _key(ways))

    def _cut(self, whole: Term, concatenation: Compute) -> bool:
        """Add the steps that match a list against `++`, if one side has a fixed length."""
        left, right, _ = concatenation.args
        if front := listed_items(left):
            for item in reversed(front):
                right = prim("::", item, right)
            return self._bind(right, whole, concatenation)
        if not (back := listed_items(right)):
            return False
        for item in reversed(back):
            rest = Name(self._unused())
            self._bind(tuple_term([rest, item]), Prim(LAST, (whole,)), concatenation)
            whole = self._value(rest)
        return self._bind(left, whole, concatenation)

    def _cut_map(self, whole: Term, union: Compute) -> bool:
        """Add the steps that match a map against `{x: n} ++ s`, or its mirror, for known keys.

        The clause must say that `s` has none of the keys, and that they differ. Or else one entry
        could hide another, whose value might then be anything.
        """
        for side, rest in (union.args[:2], union.args[1::-1]):
            for goal in self.pending:
                if isinstance(goal, Compute) and goal.primitive.name == "map":
                    *parts, literal = goal.args
                    keys, values = parts[::2], parts[1::2]
                    if _key(literal) != _key(side) or self._is_known(side):
                        continue
                    lacks = all(self._demands("has", rest, key, Const(FALSE)) for key in keys)
                    if lacks and self._is_known(*keys) and self._are_apart(keys):
                        known = map(self._value, keys)
                        cut = Prim(WITHOUT, (whole, *known))
                        return self._bind(tuple_term([side, rest, *values]), cut, union)
        return False

    def _are_apart(self, keys: Sequence[Term]) -> bool:
        return all(
            disjoint(a, b)
            or any(self._demands("!=", *pair, Const(TRUE)) for pair in ((a, b), (b, a)))
            for a, b in combinations(keys, 2)
        )

    def _demands(self, primitive: str, *args: Term) -> bool:
        goals = [goal for goal in self.clause.body if isinstance(goal, Compute)]
        keys = [*map(_key, args)]
        return any(g.primitive.name == primitive and [*map(_key, g.args)] == keys for g in goals)

    def _compute(self, goal: Compute) -> bool:
        """Add the steps of a primitive's goal, forwards or by an inverse, if enough is known."""
        *args, result = goal.args
        primitive = goal.primitive
        if primitive is inverses.APART:
            args = [args[0], *filter(self._is_known, args[1:])]
            if len(args) == 1:
                return self._run(Equal((result, args[0]), goal.span))
        if self._is_known(*args):
            values = [self._value(arg) for arg in args]
            # `a != b` is `a == b` the other way round, so that the two are tested once.
            if (
                isinstance(result, Const)
                and result.value in (TRUE, FALSE)
                and primitive.name in (*_NEGATIONS, ">")
            ):
                name, is_swapped = _NEGATIONS.get(primitive.name, ("<", True))
                if primitive.name != ">":
                    result = Const(FALSE if result.value is TRUE else TRUE)
                primitive, values = PRIMITIVES[name], values[::-1] if is_swapped else values
            return self._bind(result, Prim(primitive, tuple(values)), goal)
        if not self._is_known(result):
            return primitive.name == "lookup" and self._any_item(goal)
        whole, unknown = self._value(result), [arg for arg in args if not self._is_known(arg)]
        # Subtraction undoes addition only where nothing is rounded.
        if primitive.name in ("+", "-") and primitive.is_arithmetic and len(unknown) == 1:
            other = self._value(args[unknown[0] is args[0]])
            if primitive.name == "+":
                return self._bind(unknown[0], prim("-", whole, other), goal)
            return self._bind(
                unknown[0],
                prim("+", whole, other) if unknown[0] is args[0] else prim("-", other, whole),
                goal,
            )
        if primitive.name == "++" and (self._cut(whole, goal) or self._cut_map(whole, goal)):
            return True
        cut = None
        if primitive.name == "map":
            cut = taking_apart(Map, len(args) // 2)
        elif primitive.name == "set" and is_prim(args[0], "list"):
            args = list(args[0].children)
            cut = taking_apart(Set, len(args))
        if cut is not None:
            ways = Prim(cut, (whole,), span=goal.span)
            return self._each(tuple_term(args), ways, _key(ways))
        needed = _LISTABLE.get(primitive.name)
        if needed is None or not self._is_known(*(args[index] for index in needed)):
            return False
        if primitive.name == "has" and not (isinstance(result, Const) and result.value is TRUE):
            return False
        sorts = [self.sorts[a.name] if isinstance(a, Name) else None for a in args]
        places = [
            None if self._is_known(a) else (sort,) for a, sort in zip(args, sorts, strict=True)
        ]
        known = [self._value(arg) for arg in args if self._is_known(arg)]
        ways = Prim(listing(primitive, places), (whole, *known), span=goal.span)
        kind = (primitive.context, primitive.lazily) if isinstance(primitive, Plug) else primitive
        return self._each(tuple_term(unknown), ways, (kind, *places, *map(_key, ways.args)))


def _is_small_and_nameless(node: Node) -> bool:
    parts = subvalues(node, limit=_LARGEST_OPENED + 1)
    return len(parts) <= _LARGEST_OPENED and all(type(part) is not str for part in parts)


def _has_binder(pattern: Term) -> bool:
    return isinstance(pattern, Build) and pattern.operator.binds
