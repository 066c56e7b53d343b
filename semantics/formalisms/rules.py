"""Inference rules to clauses: expressions become goals, and goals that nest become helpers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from grammars.support.source import Span
from grammars.terms.lists import NIL
from grammars.terms.trees import tuple_constructor
from lambda_machine.core import primitives
from lambda_machine.core.binder_patterns import binder_names, binders_in
from lambda_machine.core.terms import (
    Apply,
    Build,
    Call,
    Const,
    If,
    Let,
    Name,
    Prim,
    Term,
    free_names,
    is_pattern,
    is_prim,
    is_structure,
    prim,
    rewrite,
    subterms,
)
from lambda_machine.core.values import FALSE, TRUE
from semantics.formalisms.bound_names import BoundNames, Parts
from semantics.formalisms.bound_names.givers import Givers
from semantics.formalisms.lowering import Lowering
from semantics.logic import guards, session
from semantics.logic.clauses import Compute, Equal, Goal, Invoke, MultiStep, Relation, Role, clause
from semantics.logic.constructs import Conditional, ForEach
from semantics.logic.spelling.doubts import carried_to
from semantics.notation.elaborate.rule_passes import visible
from semantics.notation.language import (
    All,
    AttributeOf,
    Collect,
    CollectList,
    Each,
    Either,
    Form,
    Holds,
    Not,
    Rule,
    Steps,
    Test,
    Unify,
    attributes_relation,
)


def add_rule(
    lowering: Lowering,
    relation: Relation,
    rule: Rule,
    is_named: bool = True,
    is_query: bool = False,
) -> None:
    """Inputs are taken apart before the premises, and outputs are computed after them."""
    terms = with_lazy_contexts(
        [lowering.lift(t, relation.name) for t in (*rule.conclusion, *rule.premises)]
    )
    conclusion, premises = tuple(terms[: relation.arity]), tuple(terms[relation.arity :])
    if is_query or relation.role in (Role.JUDGMENT, Role.MEANING):
        known = [*free_names(*relation.split(conclusion)[0])]
        premises = _givers_first(lowering, premises, known, is_query)
    parts = Parts(conclusion[: relation.inputs], premises, conclusion[relation.inputs :])
    body = Body(lowering)
    head = body.rule(parts, is_query)
    body.add_to(relation, head, rule.name if is_named else None, rule.span)


def bound_names(lowering: Lowering) -> BoundNames:
    def inputs_of(goal: Holds | Steps) -> int:
        name = goal.operator[0] if isinstance(goal, Steps) else goal.operator
        return lowering.relations[name].inputs

    return BoundNames(inputs_of, lowering.unique)


def _givers_first(
    lowering: Lowering, goals: tuple[Term, ...], known: Sequence[str], is_query: bool
) -> tuple[Term, ...]:
    if not any(con.binds for con in lowering.language.signature.constructors.values()):
        return goals

    def reluctance(goal: Term) -> int:
        """A judgment that relates terms of one sort, or only tests, may have endless answers."""
        if isinstance(goal, Either | All):
            return max(map(reluctance, goal.args), default=0)
        if not isinstance(goal, Holds | Steps):
            return 0
        name = goal.operator[0] if isinstance(goal, Steps) else goal.operator
        relation, judgment = lowering.relations[name], lowering.language.judgments.get(name)
        sorts = [slot.sort for slot in judgment.form.slots] if judgment else [None] * relation.arity
        inputs, outputs = relation.split(sorts)
        level = 2 if all(relation.mode) else int(not set(inputs).isdisjoint(outputs))
        # In a query, any judgment comes after an equation, and one that carries a name comes last.
        return level + is_query * (1 + 3 * any(map(carried_to, relation.clauses)))

    return tuple(Givers(bound_names(lowering).gives, reluctance).first(goals, known))


def with_lazy_contexts(terms: Sequence[Term]) -> list[Term]:
    """A context that is only ever plugged need not be built as a term."""
    plugged = [t.children[0] for t in subterms(*terms) if is_prim(t, "plug")]
    elsewhere = {t.name for t in subterms(*terms) if isinstance(t, Name) and t not in plugged}

    def step(term: Term) -> Term:
        if isinstance(term, Prim) and isinstance(term.operator, primitives.Plug):
            if isinstance(context := term.args[0], Name) and context.name not in elsewhere:
                lazy = primitives.plugging(term.operator.context, lazily=True)
                return Prim(lazy, (*_unsorted([context]), term.args[1]), span=term.span)
        return term

    return [rewrite(term, step) for term in terms] if plugged else list(terms)


def closure_of(lowering: Lowering, form: Form, kind: str) -> Relation:
    step, fixed = lowering.relations[form.name], len(form.slots) - 2 * form.stepping
    relation = Relation(form.name + kind, step.arity, step.inputs)
    relation.closure = MultiStep(step, fixed, to_the_end=kind == "!")
    arrow = max(i for i, part in enumerate(step.template) if part == f" {form.parts[-2]} ")
    relation.template = [
        *step.template[:arrow],
        f" {form.parts[-2]}{kind} ",
        *step.template[arrow + 1 :],
    ]
    common = [Name(f"fixed{index}") for index in range(fixed)]
    start, middle, end = ([Name(f"{stem}{i}") for i in range(form.stepping)] for stem in "abc")
    one = Holds(form.name, (*common, *start, *middle))
    stay, go_on = Body(lowering), Body(lowering)
    if kind == "!":
        stay.goal(Not(None, (one,), frozenset(name.name for name in middle)))
    stay.add_to(relation, [*common, *start, *start])
    go_on.goal(one)
    go_on.goals.append(Invoke(relation, (*common, *middle, *end)))
    go_on.add_to(relation, [*common, *start, *end])
    return relation


def helper(
    lowering: Lowering,
    name: str,
    inputs: Sequence[Term],
    outputs: Sequence[Term],
    goals: Sequence[Term],
) -> Relation:
    """A relation of one clause, whose terms have no lambdas left."""
    relation, body = Relation(name, len(inputs) + len(outputs), len(inputs)), Body(lowering)
    body.add_to(relation, body.rule(Parts(tuple(inputs), tuple(goals), tuple(outputs))))
    return relation


def subquery(lowering: Lowering, term: Not | Collect) -> Prim:
    """A `not` or a comprehension, as a primitive of the variables that it shares."""
    shared = tuple(free_names(term).values())
    *members, goal = term.args
    if isinstance(term, CollectList):
        own = visible(goal).keys() & term.local
        solution = [*members, *(Name(name) for name in free_names(goal) if name in own)]
        whole = Build(tuple_constructor(len(solution)), tuple(solution))
        relation = helper(lowering, "subquery", shared, [whole], [goal])
        return Prim(guards.in_order(relation), shared, span=term.span)
    relation = helper(lowering, "subquery", shared, members, [goal])
    primitive = session.absent(relation) if isinstance(term, Not) else session.gather(relation)
    return Prim(primitive, shared, span=term.span)


class Body:
    """The goals of one clause, in the order in which they are to run."""

    def __init__(self, lowering: Lowering, inputs: Sequence[Term] = ()) -> None:
        self.lowering, self.inputs = lowering, inputs  # the patterns that come before its goals
        self.goals: list[Goal] = []
        self._whole: Sequence[Term] = ()  # all the terms of its rule, if it has one

    def add_to(
        self,
        relation: Relation,
        head: Sequence[Term],
        name: str | None = None,
        span: Span | None = None,
    ) -> None:
        relation.definitions = self.lowering.definitions  # a rule's lambdas are among them
        if (made := clause(head, self.goals, name, span)) is not None:
            relation.clauses.append(made)

    def rule(self, rule: Parts, is_query: bool = False) -> list[Term]:
        """Adds the goals of a whole rule, and returns its head."""
        rule = bound_names(self.lowering).settled(rule, is_query)
        self._whole = *rule.inputs, *rule.goals, *rule.outputs
        inputs = self.inputs = [self.pattern(term) for term in rule.inputs]
        for premise in rule.goals:
            self.goal(premise)
        return [*inputs, *(self.output(term, inputs) for term in rule.outputs)]

    def _temporary(self, term: Term) -> Name:
        return Name(self.lowering.unique("t"), span=term.span)

    def pattern(self, term: Term) -> Term:
        """As `value`, for a term whose value comes first: the outermost goal runs first."""
        if is_structure(term):
            return term.with_children([self.pattern(child) for child in term.children])
        whole, start = self._temporary(term), len(self.goals)
        choices = self._choosing_keys(term, whole)
        self.into(term, whole)
        # But the rest of a set or map follows from the literal beside it.
        parts = (
            self.goals[start:]
            if is_prim(term, "++") and _literal_keys(term)
            else self.goals[start:][::-1]
        )
        self.goals[start:] = [*choices, *parts]
        return whole

    def _choosing_keys(self, union: Term, whole: Term, needs_known: bool = False) -> list[Goal]:
        """For `{k} ++ rest` with a new variable in `k`, goals that take `k` from the whole.

        They follow from the `++`, and so change no answer. With `needs_known`, there are none
        unless the whole has been met before.
        """
        if not is_prim(union, "++") or not (keys := _literal_keys(union)):
            return []
        met = free_names(*self.inputs, *(arg for goal in self.goals for arg in goal.args)).keys()
        if needs_known and not free_names(whole).keys() <= met:
            return []
        return [
            Compute(primitives.PRIMITIVES["has"], (whole, key, Const(TRUE)), union.span)
            for key in keys
            if is_pattern(key) and not free_names(key).keys() <= met
        ]

    def output(self, term: Term, inputs: Sequence[Term]) -> Term:
        """As `value`, but a binder whose name the premises choose is compared after them."""
        names = {name for binder in binders_in(term) for name in binder_names(binder)}
        chosen = free_names(*(arg for goal in self.goals for arg in goal.args))
        if not (names - free_names(*inputs).keys()) & chosen.keys():
            return self.value(term)
        whole = self._temporary(term)
        self.into(term, whole)
        return whole

    def value(self, term: Term) -> Term:
        """A term that only builds data, after the goals that compute its parts."""
        if is_structure(term):
            return term.with_children([self.value(child) for child in term.children])
        result = self._temporary(term)
        self.into(term, result)
        return result

    def into(self, term: Term, result: Term) -> None:
        """The goals under which `result`, which only builds data, is the term's value."""
        lowering, span = self.lowering, term.span
        is_test = isinstance(result, Const) and result.value is TRUE
        match term:
            case _ if is_structure(term):
                self.goals.append(Equal((result, self.value(term)), span))
            case Prim() if (
                is_prim(term, "not") and isinstance(result, Const) and result.value in (TRUE, FALSE)
            ):
                self.into(term.args[0], Const(FALSE if is_test else TRUE))
                self.goals[-1] = replace(self.goals[-1], span=span)  # a message keeps the `not`
            case Prim():
                self.goals.append(
                    Compute(term.operator, (*map(self.value, term.args), result), span)
                )
            case Call():
                relation = lowering.relations[term.operator]
                self.goals.append(Invoke(relation, (*map(self.value, term.args), result), span))
            case Apply():
                self.goals.append(
                    Invoke(lowering.apply, (*map(self.value, term.children), result), span)
                )
            case Let(pattern, value, body):
                self.goal(Unify(None, (pattern, value), span=span))
                self.into(body, result)
            case If(left, right, Const() as otherwise) if is_test and otherwise.value is FALSE:
                self.into(left, result)
                self.into(right, result)
            case If():
                self._conditional(term, result)
            case Collect():
                self.into(subquery(lowering, term), result)
            case AttributeOf():
                sort, attribute = term.operator
                slots = [
                    result if name == attribute else self._temporary(term)
                    for name in lowering.language.attributed[sort].attributes
                ]
                relation = lowering.relations[attributes_relation(sort)]
                self.goals.append(Invoke(relation, (self.value(term.args[0]), *slots), span))
            case _:
                raise AssertionError(term)

    def _conditional(self, term: If, result: Term) -> None:
        shared = tuple(free_names(term.then, term.otherwise).values())
        relation = Conditional("if", len(shared) + 2, len(shared) + 1, waits=1)
        for truth, branch in ((TRUE, term.then), (FALSE, term.otherwise)):
            body = Body(self.lowering, shared)
            body.add_to(relation, [Const(truth), *_unsorted(shared), body.value(branch)])
        args = (self.value(term.condition), *_unsorted(shared), result)
        self.goals.append(Invoke(relation, args, term.span))

    def goal(self, goal: Term) -> None:
        """Add the clause goals for one premise. Those that nest become helper relations."""
        lowering, span = self.lowering, goal.span
        match goal:
            case All():
                for inner in goal.args:
                    self.goal(inner)
            case Test():
                self.into(goal.args[0], Const(TRUE))
            case Unify():
                self._unify(goal.args[0], goal.args[1], span)
            case Not():
                self.into(subquery(lowering, goal), Const(TRUE))
            case Either():
                shared = _unsorted(self._shared(goal))
                count = len(shared)
                either = Relation("or", count, count, definitions=lowering.definitions)
                for branch in goal.args:
                    either.clauses += helper(lowering, "or", shared, (), [branch]).clauses
                self.goals.append(Invoke(either, shared, span))
            case Each():
                self._each(goal)
            case Holds() | Steps():
                relation = (
                    lowering.closure(*goal.operator)
                    if isinstance(goal, Steps)
                    else lowering.relations[goal.operator]
                )
                # A last slot that the mode makes an input is computed before the call too.
                count = relation.arity if all(relation.mode) else relation.inputs
                inputs = [self.value(arg) for arg in goal.args[:count]]
                place = len(self.goals)
                outputs = [self.pattern(arg) for arg in goal.args[count:]]
                self.goals.insert(place, Invoke(relation, (*inputs, *outputs), span))
            case _:
                raise AssertionError(goal)

    def _shared(self, goal: Either) -> list[Name]:
        """The variables that an `or` shares with its rule. Any other is local to each side.

        So no side leaves the variables of another unknown, which would keep it from being compiled.
        A binder's name is settled for the whole rule, and so an `or` with binders shares all.
        """
        names = list(free_names(goal).values())
        if not self._whole or any(binders_in(goal)):
            return names
        inside, everywhere = _occurrences(goal), _occurrences(*self._whole)
        return [name for name in names if inside[name.name] != everywhere[name.name]]

    def _unify(self, left: Term, right: Term, span: Span | None) -> None:
        if is_structure(right) or (is_prim(right, "plug", "++") and not is_structure(left)):
            left, right = right, left
        # Now the left is more like a pattern: its own goals follow those that give it a value.
        place = len(self.goals)
        pattern = self.pattern(left)
        later, self.goals[place:] = self.goals[place:], []
        self.goals += self._choosing_keys(right, pattern, needs_known=True)
        self.into(right, pattern)
        self.goals[-1] = replace(self.goals[-1], span=span)
        self.goals += later

    def _each(self, goal: Each) -> None:
        count = goal.operator
        inner, patterns, lists = goal.args[0], goal.args[1 : 1 + count], goal.args[1 + count :]
        shared = _unsorted(
            [v for v in free_names(inner, *patterns).values() if v.name not in goal.local]
        )
        count -= goal.threads
        threads = [pair.children for pair in patterns[count:]]
        ends = [end for pair in lists[count:] for end in pair.children]
        patterns, lists = patterns[:count], lists[:count]
        arity = count + len(shared) + len(ends)
        relation = ForEach("each", arity, arity - len(threads))
        before, after = [pair[0] for pair in threads], [pair[1] for pair in threads]
        last = [self._temporary(each) for each in after]
        Body(self.lowering).add_to(relation, [*[Const(NIL)] * count, *shared, *last, *last])
        body, tails = Body(self.lowering), [self._temporary(items) for items in lists]
        item = bound_names(self.lowering).settled(
            Parts((*shared, *before, *patterns), (inner,), ())
        )
        patterns = item.inputs[len(shared) + len(before) :]
        heads = [prim("::", body.pattern(p), tail) for p, tail in zip(patterns, tails, strict=True)]
        for premise in item.goals:
            body.goal(premise)
        body.goals.append(Invoke(relation, (*tails, *shared, *after, *last), goal.span))
        body.add_to(relation, [*heads, *shared, *before, *last])
        args = (*map(self.value, lists), *shared, *map(self.value, ends[::2]), *ends[1::2])
        self.goals.append(Invoke(relation, args, goal.span))


def _occurrences(*terms: Term) -> Counter[str]:
    return Counter(term.name for term in subterms(*terms) if isinstance(term, Name))


def _literal_keys(term: Term) -> list[Term]:
    """The keys of the set and map literals that a term joins by `++`."""
    if is_prim(term, "++"):
        return [key for side in term.children for key in _literal_keys(side)]
    if is_prim(term, "set") and is_prim(term.children[0], "list"):
        return list(term.children[0].children)
    return list(term.children[::2]) if is_prim(term, "map") else []


def _unsorted(names: Sequence[Name]) -> tuple[Name, ...]:
    """A variable's sort is tested where it is used, and not where it is only handed on."""
    return tuple(Name(name.name, span=name.span) for name in names)
