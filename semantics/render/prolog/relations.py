"""The clauses of a theory as Prolog clauses, one for each rule and each equation."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

from lambda_machine.core.primitives import (
    PRIMITIVES,
    UNNAMED,
    Coverage,
    FreeNames,
    Fresh,
    Plug,
    SortTest,
    Substitution,
)
from lambda_machine.core.sorts import BOOL, INT, STR, Sort
from lambda_machine.core.terms import Const, Name, Term, plain, rewrite
from lambda_machine.core.values import TRUE
from lambda_machine.syntax.lexer import span_of
from semantics.logic.clauses import (
    Absent,
    Clause,
    Compute,
    Equal,
    First,
    Gather,
    GatherInOrder,
    Goal,
    Invoke,
    Relation,
    Role,
    searched,
)
from semantics.logic.exclusions import NoEarlierEquation
from semantics.logic.inverses import APART
from semantics.render.prolog import library, scoping, sort_checks
from semantics.render.prolog.groundness import Modes, deciding_inputs, names_in, split
from semantics.render.prolog.guards import has_rules, searched_in_order
from semantics.render.prolog.patterns import Comparisons, Patterns
from semantics.render.prolog.syntax import comment, compound, listed, string, variable
from semantics.render.prolog.values import Values, has_terms_for_keys, pair

# On the generic path a primitive is a call of the library's predicate that its entry names.
COVERAGE = Coverage(
    ("map", "is", "plug", "free", "fresh", "substitute", "absent", "first", "gather", "::", "list"),
    generic=(
        *UNNAMED,
        *"+-*/%<>",
        "<=",
        ">=",
        "==",
        "!=",
        "not",
        "negate",
        "++",
        "lookup",
        "update",
    ),
)
_PATIENT = ("++", "update", "map")  # like arithmetic, they never guess an input
_HELPERS = {"subquery": "goal"}
_SIMPLE = Sort("simple", [INT, BOOL, STR])


def _is_earlier(goal: Goal) -> bool:
    """Whether it says that an earlier equation does not apply."""
    return isinstance(goal, Compute) and isinstance(goal.primitive, NoEarlierEquation)


class Writer:
    """Writes a language's relations, and keeps a list of what it had to leave out."""

    def __init__(self, values: Values, modes: Modes) -> None:
        self.values, self.modes = values, modes
        self.contracts = sort_checks.contracts(values.theory, modes)
        self.omissions: dict[str, None] = {}
        # What the one caller of a helper knows of the sorts of its inputs.
        self.handed: dict[Relation, list[list[Sort]]] = {}
        self.has_binders = any(con.binds for con in values.signature.constructors.values())
        guards = [relation for relation in modes.relations if relation.is_guard]
        self.in_guards = {each for guard in guards for each in searched_in_order(guard)}
        functions = values.signature.vocabulary.merged.functions.values()
        self._bodies = {e.span: span_of(e.body) for f in functions for e in f.equations}

    def predicate(self, relation: Relation) -> list[str]:
        """Its clauses, with the name of each rule as a comment."""
        name, names = self.values.predicate(relation), self.values.names
        if relation.closure is not None:
            return [self._closure(relation, name)]
        if not relation.clauses:
            goal = "fail"
            if relation.foreign is not None:
                goal = self.omit(f"`{relation.name}`, which is a goal in Python")
            return [names.clause(compound(name, *["_"] * relation.arity), [goal])]
        commits = (
            any(_is_earlier(goal) for clause in relation.clauses for goal in clause.body)
            and all(clause.span in self._bodies for clause in relation.clauses)
            and not self.modes.has_open_inputs(relation)
        )
        found = []
        for clause in relation.clauses:
            body = Body(self, relation, clause)
            head = body.head()
            if commits:
                body.commit(head, self._guard_length(clause), clause is relation.clauses[-1])
            else:
                body.run()
            if clause.name and relation.role is Role.JUDGMENT:
                found.append(comment(clause.name))
            found.append(names.clause(compound(name, *head), body.goals))
        return found

    def guard_facts(self) -> Iterator[str]:
        """The predicates that `first_solution` interprets, and whether each adds to a height."""
        for relation, name in self.values.relations.items():
            if relation in self.in_guards:
                is_rule = "false" if relation.role is Role.HELPER else "true"
                yield compound("in_guard", f"{name}/{relation.arity}", is_rule) + "."

    def _guard_length(self, clause: Clause) -> int:
        """How many goals come before those that compute the equation's value."""
        assert clause.span is not None
        value = self._bodies[clause.span]
        places = [
            index + 1
            for index, goal in enumerate(clause.body)
            if goal.span and not _is_slot_test(goal)
            if not value.start <= goal.span.start < value.end
        ]
        return max(places, default=0)

    def _closure(self, relation: Relation, name: str) -> str:
        closure = relation.closure
        assert closure is not None
        fixed = [variable("fixed#" + str(index)) for index in range(closure.fixed)]
        start, end = (
            [variable(f"{stem}#{index}") for index in range(relation.inputs - closure.fixed)]
            for stem in ("from", "to")
        )
        stop = "at_the_end" if closure.to_the_end else "anywhere"
        step = compound(self.values.predicate(closure.step), *fixed)
        walk = compound("steps", stop, step, listed(start), listed(end))
        return self.values.names.clause(compound(name, *fixed, *start, *end), [walk])

    def omit(self, what: str) -> str:
        """A goal that names what is missing, if it is ever reached."""
        self.omissions[what] = None
        return compound("not_exported", string(what))


def _is_slot_test(goal: Goal) -> bool:
    first = goal.args[0] if isinstance(goal, Equal) else None
    return isinstance(first, Name) and first.name.startswith("slot#")


class Body:
    """The goals of one clause, with the sort tests and the delays that Prolog must be told."""

    def __init__(self, writer: Writer, relation: Relation, clause: Clause) -> None:
        self.writer, self.values, self.modes = writer, writer.values, writer.modes
        self.relation, self.clause = relation, clause
        self.facts = sort_checks.Facts(writer.contracts)
        self.goals: list[str] = []
        self._comparisons: list[str] = []  # of the outputs, once they are known
        self._seen: set[str] = set()
        self._patterns = Patterns(clause, writer.has_binders)
        # A dataflow relation's values are taken to be unknown, so nothing is learnt from them.
        self._known = (
            [set(names_in(clause.head[0]))] * len(clause.body)
            if self.relation.is_dataflow
            else list(self.modes.known(relation, clause))
        )

    def term(self, term: Term) -> str:
        return self.values.term(rewrite(term, self._in_key_order))

    def _in_key_order(self, term: Term) -> Term:
        """A constant whose keys are terms is sorted by a goal, as Prolog orders them."""
        if not (isinstance(term, Const) and has_terms_for_keys(term.value)):
            return term
        result = self._patterns.new_variable()
        self.goals.append(compound("with_keys_sorted", *map(self.values.term, (term, result))))
        return result

    def head(self) -> list[str]:
        inputs, outputs = (
            self.clause.head[: self.relation.inputs],
            self.clause.head[self.relation.inputs :],
        )
        for term, sort in zip(inputs, self._contract(self.relation), strict=False):
            self.facts.learn(term, sort)
        for term, sorts in zip(inputs, self.writer.handed.get(self.relation, ()), strict=False):
            for sort in sorts:
                self.facts.learn(term, sort)
        if self.relation.name.partition("#")[2].isdigit():  # what a lambda captured was tested
            for term in inputs[:-1]:
                self.facts.learn(term, term.sort if isinstance(term, Name) else None)
        shown = [self._linear(term, self.goals) for term in inputs]
        self._test_sorts(inputs)
        shown += [self._linear(term, self._comparisons, is_output=True) for term in outputs]
        visits = [goal.args for goal in self.clause.body if self._is_visit(goal)]
        self._seen.update(names_in(*(arg for args in visits for arg in args)))
        return list(map(self.term, shown))

    def run(self, without: Collection[Goal] = ()) -> None:
        for index, goal in enumerate(self.clause.body):
            if goal not in without:
                if isinstance(goal, Invoke) and has_rules(goal.relation):
                    self._compare_binders()
                self._goal(goal, self._known[index])
        self.goals += self._comparisons
        self._test_sorts(self.clause.head)

    def _compare_binders(self) -> None:
        """A premise about a part of a known output must see that part."""
        if has_rules(self.relation) and not self.relation.is_dataflow:
            self.goals += self._comparisons
            self._comparisons = []

    def commit(self, head: list[str], guard: int, is_last: bool) -> None:
        """With a cut after the guard, an equation need not say that no earlier one applies."""
        body, (*inputs, result) = self.clause.body, self.clause.head
        for index, goal in enumerate(body[:guard]):
            if not _is_earlier(goal):
                self._goal(goal, self._known[index])
        if not is_last:
            self.goals.append("!")
            decisive = names_in(*inputs, *(arg for goal in body[:guard] for arg in goal.args))
            if not isinstance(result, Name) or result.name in decisive:
                self.goals.append(f"{variable('result#')} = {head[-1]}")
                head[-1] = variable("result#")
        self.run(without=body[:guard])

    def _contract(self, relation: Relation) -> Sequence[Sort | None]:
        return self.writer.contracts.get(relation, [None] * relation.arity)

    def _is_visit(self, goal: Goal) -> bool:
        return isinstance(goal, Invoke) and goal.relation.is_dataflow

    def _require(self, term: Term, sort: Sort | None) -> None:
        if not self.facts.implies(term, sort):
            self.goals.append(f"{self.term(term)} is_a {self.values.sort(sort)}")
            self.facts.learn(term, sort)

    def _test_sorts(self, terms: Sequence[Term]) -> None:
        for name in names_in(*terms):
            self._require(Name(name), self.clause.sorts.get(name))
            self._seen.add(name)

    def _linear(self, pattern: Term, goals: list[str], is_output: bool = False) -> Term:
        """A pattern in which what must be compared up to bound names is left to `alike`."""
        comparisons: Comparisons = []
        found = self._patterns.linear(pattern, self._seen, comparisons, is_output)
        goals += [compound("alike", *map(self.term, sides)) for sides in comparisons]
        return found

    def _goal(self, goal: Goal, known: set[str]) -> None:
        """Adds a goal, with the sort tests around it. `known` hold no unknown before it."""
        if isinstance(goal, Equal):
            left, right = goal.args
            if _is_slot_test(goal):
                self._require(right, self.clause.sorts[names_in(left)[0]])
                return
            texts = [self.term(arg) for arg in goal.args]
            is_alike = all(map(self._patterns.may_hold_binder, goal.args)) and (
                all(self._patterns.needs_comparing(side, self._seen) for side in goal.args)
                or self._repeats_a_variable(left, right)
            )
            if texts[0] != texts[1]:
                self.goals.append(compound("alike", *texts) if is_alike else " = ".join(texts))
        else:
            inputs, _ = split(goal)
            if isinstance(goal, Invoke):
                for term, sort in zip(inputs, self._contract(goal.relation), strict=False):
                    self._require(term, sort)
            callee = goal.relation if isinstance(goal, Invoke) else searched(goal)
            if callee is not None and callee.role is Role.HELPER:
                self.writer.handed.setdefault(callee, list(map(self.facts.of, inputs)))
            unknown = [name for name in names_in(*inputs) if name not in known]
            waits = [name for name in unknown if name in self._seen]
            args = [self.term(arg) for arg in goal.args]
            text = (
                self._invoke(goal, args)
                if isinstance(goal, Invoke)
                else self._compute(goal, args, bool(unknown) and not self.relation.is_dataflow)
            )
            condition = self._condition(goal, unknown, waits)
            self.goals.append(f"delay({condition}, {text})" if condition else text)
        self.facts.learn_from(goal)
        self._test_sorts(goal.args)

    def _repeats_a_variable(self, left: Term, right: Term) -> bool:
        """Whether one side is a pattern that compares parts of the other, which is not new."""
        return any(
            self._patterns.needs_comparing(pattern, self._seen)
            and not (isinstance(other, Name) and other.name not in self._seen)
            and bool(pattern.children)
            for pattern, other in ((left, right), (right, left))
        )

    def _condition(self, goal: Invoke | Compute, unknown: list[str], seen: list[str]) -> str:
        """What a goal must wait for, so as not to guess its inputs without end."""
        if self.relation.is_dataflow:
            is_patient = isinstance(goal, Compute) and (
                goal.primitive.is_arithmetic or goal.primitive.name in _PATIENT
            )
            if is_patient or self._is_visit(goal) or not seen:
                return ""
            return f"ground({'-'.join(map(variable, seen))})"
        if not isinstance(goal, Invoke):
            return ""
        tests = [
            f"nonvar({variable(arg.name)})"
            for index in deciding_inputs(goal.relation)
            if isinstance(arg := goal.args[index], Name) and arg.name in unknown
        ]
        return f"({', '.join(tests)})" if len(tests) > 1 else "".join(tests)

    def _helper(self, relation: Relation) -> str:
        if relation.closure is not None:
            ending = "to_the_end" if relation.closure.to_the_end else "star"
            return self.values.predicate(relation, f"{relation.closure.step.name}_{ending}")
        owner = self.values.predicate(self.relation)
        name = _HELPERS.get(relation.name, relation.name)
        is_part = relation.role is Role.HELPER
        return self.values.predicate(relation, f"{owner}_{name}" if is_part else name)

    def _invoke(self, goal: Invoke, args: list[str]) -> str:
        callee = goal.relation
        if callee.applies is not None:
            return compound("applied", *args)
        text = compound(self._helper(callee), *args)
        if self._is_visit(goal) or not self.relation.may_repeat(self.clause, goal):
            return text
        if callee.role is Role.JUDGMENT:
            return compound("tabled", text)
        return compound("may_repeat", text) if callee in self.writer.in_guards else text

    def _first(self, goal: Compute, guard: Relation, inputs: list[str], is_open: bool) -> str:
        """A guard's first solution. An output that may be known is only compared with it."""
        outputs = goal.args[-1].children
        may_wait = is_open or self.modes.may_leave_waiting(guard)
        is_compared = may_wait or not self._seen.isdisjoint(names_in(*outputs))
        own = [self._patterns.new_variable() for _ in outputs] if is_compared else outputs
        found, wanted = (list(map(self.term, terms)) for terms in (own, outputs))
        call = compound(self._helper(guard), *inputs, *found)
        search = compound("first_solution" if guard in self.writer.in_guards else "once", call)
        if not is_compared:
            return search
        return compound("by_guard", listed(inputs), search, listed(found), listed(wanted))

    def _compute(self, goal: Compute, args: list[str], is_open: bool) -> str:
        """The call for a primitive. It `is_open` if an operand may hold an unknown."""
        primitive, values = goal.primitive, self.values
        name, word = primitive.name, primitive.identifier
        *inputs, result = args
        match primitive:
            case First(relation=inner):
                return self._first(goal, inner, inputs, is_open)
            case GatherInOrder(relation=inner):
                if inner in self.writer.in_guards:
                    what = "whose goals may come back to a call that they are proving"
                    return self.writer.omit(f"the list comprehension{_place(goal)}, {what}")
                return compound("gathered_in_order", compound(self._helper(inner), *inputs), result)
            case Gather(relation=inner):
                return compound("gathered", compound(self._helper(inner), *inputs), result)
            case Absent(relation=inner):
                assert isinstance(goal.args[-1], Const) and goal.args[-1].value is TRUE
                search = compound(self._helper(inner), *inputs)
                may_wait = is_open or self.modes.may_leave_waiting(inner)
                return compound("unless", search) if may_wait else rf"\+ {search}"
            case SortTest(sort=sort):
                return compound(word, values.sort(sort), *args)
            case Plug(context=context):
                return compound(word, values.context(context), *args)
            case FreeNames(classify=classify):
                return compound(word, scoping.namespace(values, classify), *args)
            case Fresh(supply=supply):
                return compound(word, *scoping.supply_of(supply), *args)
            case Substitution(classify=classify, namespaces=namespaces):
                spaces = listed(map(string, sorted(namespaces)))
                return compound(word, scoping.namespace(values, classify), spaces, *args)
        if primitive is APART:
            return compound("named_apart", inputs[0], listed(inputs[1:]), result)
        if name == "map":
            return compound(word, listed(map(pair, inputs[::2], inputs[1::2])), result)
        if name == "str" and not self.facts.implies(goal.args[0], _SIMPLE):
            if self._only_explains(goal):
                return compound("term_string", *args)
            self.writer.omit(f"`str`{_place(goal)}, but of numbers, Booleans and strings")
        if name in PRIMITIVES:
            if library.defines(word):
                return compound(word, *args)
            return self.writer.omit(f"`{name}`{_place(goal)}")
        kind = "the automaton" if name == "accepts#" else "the Python function"
        return self.writer.omit(f"{kind} `{plain(self.relation.name)}`")

    def _only_explains(self, goal: Compute) -> bool:
        """Whether a text goes only into the message of an `error`."""
        result = goal.args[-1]
        if not isinstance(result, Name) or result.name in names_in(*self.clause.head):
            return False
        later = self.clause.body[self.clause.body.index(goal) + 1 :]
        users = [user for user in later if result.name in names_in(*user.args)]
        return bool(users) and all(
            isinstance(user, Compute)
            and (
                user.primitive.name == "error"
                or (user.primitive.name == "++" and self._only_explains(user))
            )
            for user in users
        )


def _place(goal: Goal) -> str:
    return f" on {goal.span.where}" if goal.span else ""
