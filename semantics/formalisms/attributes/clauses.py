"""An attribute grammar to clauses: a relation for each sort, and a clause for each production.

The arguments are an occurrence, then its inherited and its synthesized attributes. An equation
that needs a value which is not known yet waits, so one pass from left to right serves any
noncircular grammar.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from grammars.terms.trees import Value
from lambda_machine.core.patterns import root_sort
from lambda_machine.core.sorts import Sort
from lambda_machine.core.terms import Name, Prim, Term, free_names, is_prim, prim, rewrite
from semantics.formalisms.attributes.data import Case, Child, Grammar, WithCases
from semantics.formalisms.lowering import Lowering
from semantics.formalisms.rules import add_rule
from semantics.logic.clauses import Relation
from semantics.logic.exclusions import in_earlier_case
from semantics.notation.language import (
    Holds,
    Rule,
    Test,
    Unify,
    attribute_variable,
    attributes_relation,
)


def arguments(child: Child, grammar: Grammar) -> tuple[Term, ...]:
    """An occurrence and its attributes."""
    return child.variable, *map(child.attribute, grammar[child.sort].attributes)


def lower(
    lowering: Lowering, grammar: Grammar, relation_of: Callable[[str], str], is_shown: bool
) -> None:
    """Give each sort's relation, which `relation_of` names, a clause for each case.

    With `is_shown`, the cases are nodes of a derivation.
    """
    for sort, owner in grammar.items():
        for case in owner.cases:
            visits = [
                Holds(relation_of(child.sort), arguments(child, grammar), span=case.span)
                for child in (case.children[::-1] if case.is_from_right else case.children)
            ]
            head = [case.pattern, *arguments(case.subject, grammar)[1:]]
            rule = _rule(case, head, _exclusions(owner, case), visits)
            add_rule(lowering, lowering.relations[relation_of(sort)], rule, is_named=is_shown)


def local_relation(lowering: Lowering, grammar: Grammar, case: Case) -> Relation:
    """The equations of a case alone. Its last arguments are the attributes of the children."""
    head = [
        case.pattern,
        *(v for c in (case.subject, *case.children) for v in arguments(c, grammar)[1:]),
    ]
    relation = Relation(case.production, len(head), len(head))
    add_rule(lowering, relation, _rule(case, head, (), None))
    lowering.define_lambdas()
    return relation


def _rule(
    case: Case, head: list[Term], before: Sequence[Term], visits: Sequence[Holds] | None
) -> Rule:
    """A case as a rule: the goals `before`, its equations and visits, then its conditions.

    `visits` ask for the children's attributes. With None, these are arguments in `head`.
    """
    # A copy needs no goal: parent and child share the variable.
    copies: dict[str, Term] = {
        e.target.name: e.value
        for e in case.equations
        if e.span is None and isinstance(e.value, Name)
    }
    copies[case.subject.variable.name] = case.pattern
    goals = {
        e.target.name: Unify(None, (e.target, e.value), span=e.span)
        for e in case.equations
        if e.target.name not in copies
    }
    body = [*before, *case.unpacking]

    def define(*terms: Term) -> None:
        for name in free_names(*terms):
            if goal := goals.pop(name, None):
                define(goal.args[1])
                body.append(goal)

    for visit in visits or ():  # what a child inherits comes before it, and waits if it must
        define(*visit.args[1:])
        body.append(visit)
    body += [*goals.values(), *case.conditions]

    def shared(term: Term) -> Term:
        return rewrite(term, lambda t: copies.get(t.name, t) if isinstance(t, Name) else t)

    return Rule(case.production, tuple(map(shared, head)), tuple(map(shared, body)), case.span)


def covered_by(case: Case) -> Sort | None:
    return root_sort(case.pattern)


def in_order(owner: WithCases) -> list[Case]:
    """A sort's cases in the order of trial: constructors, then injections, narrowest first."""

    def width(case: Case) -> int:
        sort = covered_by(case)
        others = [covered_by(other) for other in owner.cases if other.is_injection]
        return 1 + sum(o is not None and o.within(sort) for o in others) if case.is_injection else 0

    return sorted(owner.cases, key=width)


def case_for(value: Value, cases: Sequence[Case]) -> Case | None:
    for case in cases:
        sort = covered_by(case)
        if (
            sort.test(value)
            if sort
            else is_prim(case.pattern, "::") == bool(getattr(value, "size", 0))
        ):
            return case
    return None


def _exclusions(owner: WithCases, case: Case) -> list[Term]:
    sort, ordered = covered_by(case), in_order(owner)
    if not case.is_injection or sort is None:
        return []
    earlier = [covered_by(other) for other in ordered[: ordered.index(case)]]
    taken = [other for other in earlier if other is not None and other.meet(sort)]
    if not taken:
        return []
    is_taken = Prim(
        in_earlier_case(Sort("an earlier case", taken)), (case.pattern,), span=case.span
    )
    return [Test(None, (prim("not", is_taken, span=case.span),), span=case.span)]


def position(case: Case, child: Child) -> int:
    """Which part of its production a child is."""
    names = [part.name for part in case.pattern.children if isinstance(part, Name)]
    return names.index(child.variable.name)


def attribute_relation(lowering: Lowering, sort: str, attribute: str) -> Relation:
    """Relates a term, what it inherits, and one attribute that it synthesizes."""
    owner = lowering.language.attributed[sort]
    term = Name("term", owner.sort)
    names = {name: attribute_variable(term.name, name) for name in owner.attributes}
    head = (term, *(names[name] for name in (*owner.inherited, attribute)))
    goal = Holds(attributes_relation(sort), (term, *names.values()))
    return lowering.relation_of(Rule(f"{sort}.{attribute}", head, (goal,), None), len(head) - 1)
