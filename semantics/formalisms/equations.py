"""Equations to clauses, which run in any direction, and to lambda terms, which run forwards fast.

A function commits to its first equation that applies. As a clause, an equation therefore also
says that no earlier one does.
"""

from __future__ import annotations

from collections.abc import Sequence

from grammars.terms.trees import tuple_constructor
from lambda_machine.compiler.ir import Alternative, Cases, FunctionDef
from lambda_machine.core.binder_patterns import declared_in, is_literal, needs_renaming
from lambda_machine.core.errors import literal
from lambda_machine.core.patterns import covering, disjoint
from lambda_machine.core.terms import (
    Build,
    Call,
    Const,
    Let,
    Name,
    Prim,
    Term,
    free_names,
    is_pattern,
    is_structure,
    plain,
    rewrite,
)
from lambda_machine.core.values import TRUE
from lambda_machine.syntax.printer import pretty
from semantics.formalisms.bound_names import Parts
from semantics.formalisms.lowering import Lowering
from semantics.formalisms.rules import Body, bound_names, helper, subquery, with_lazy_contexts
from semantics.logic import guards
from semantics.logic.clauses import Relation, Role
from semantics.logic.exclusions import no_earlier_equation
from semantics.notation.elaborate import library
from semantics.notation.language import (
    All,
    AttributeOf,
    Collect,
    Equation,
    Function,
    Not,
    Test,
    Unify,
)

Guard = list[tuple[Term, Term]]  # each step is a pattern, and the term whose value must match it


def lower(lowering: Lowering, function: Function, relation: Relation) -> FunctionDef:
    """Fill in the relation's clauses, and return the function for the lambda machine."""
    alternatives = [
        _alternative(lowering, function.name, equation) for equation in function.equations
    ]
    for index, (equation, alternative) in enumerate(
        zip(function.equations, alternatives, strict=True)
    ):
        body = Body(lowering, alternative.patterns)
        for earlier in alternatives[:index]:
            if not any(map(disjoint, earlier.patterns, alternative.patterns)):
                applies = helper(lowering, "earlier", earlier.patterns, (), _goals(earlier))
                body.into(
                    Prim(no_earlier_equation(applies), alternative.patterns, span=equation.span),
                    Const(TRUE),
                )
        for goal in _goals(alternative):
            body.goal(goal)
        name = None if "#" in function.name else f"{function.name}{index + 1}"
        body.add_to(
            relation, [*alternative.patterns, body.value(alternative.body)], name, equation.span
        )
    relation.definitions = lowering.definitions
    return _definition(lowering, function, alternatives)


def _goals(alternative: Alternative) -> list[Term]:
    return [Unify(None, step, span=step[1].span) for step in alternative.guard]


def _alternative(lowering: Lowering, owner: str, equation: Equation) -> Alternative:
    """The equation with patterns that only take data apart, and a guard with one solution."""
    arity = len(equation.patterns)
    terms = [lowering.lift(t, owner) for t in (*equation.patterns, equation.body, *equation.guard)]
    terms = with_lazy_contexts(terms)
    rule = Parts(tuple(terms[:arity]), tuple(terms[arity + 1 :]), ())
    rule, body = bound_names(lowering).settled(rule), terms[arity]
    declared = declared_in(*rule.inputs, *rule.goals)
    goals: list[Term] = []
    seen: set[str] = set()

    def simplified(pattern: Term) -> Term:
        if is_structure(pattern) and not needs_renaming(pattern, seen, declared):
            if isinstance(pattern, Name):
                seen.add(pattern.name)
            return pattern.with_children([simplified(child) for child in pattern.children])
        whole = Name(lowering.unique("t"), span=pattern.span)
        goals.append(Unify(None, (pattern, whole), span=pattern.span))
        return whole

    patterns = tuple(map(simplified, rule.inputs))
    goals += rule.goals
    known = free_names(*patterns)
    guard = _steps(lowering, goals, set(known), declared)
    if guard is None:
        inputs = [name for name in free_names(*goals).values() if name.name in known]
        outputs = tuple(name for name in free_names(body).values() if name.name not in known)
        solution = Prim(
            guards.first(helper(lowering, "guard", inputs, outputs, goals)),
            tuple(inputs),
            span=goals[0].span,
        )
        guard = [(Build(tuple_constructor(len(outputs)), outputs), solution)]
    return Alternative(patterns, tuple(guard), body)


def _steps(
    lowering: Lowering, goals: Sequence[Term], known: set[str], declared: set[str]
) -> Guard | None:
    """The goals as tests and matches from left to right, if that is all that they are."""
    steps: Guard = []
    for goal in goals:
        if isinstance(goal, All):
            if (inner := _steps(lowering, goal.args, known, declared)) is None:
                return None
            steps += inner
            continue
        sides: list[tuple[Term, Term]] = []
        if isinstance(goal, Test | Not):
            sides = [
                (Const(TRUE), goal.args[0] if isinstance(goal, Test) else subquery(lowering, goal))
            ]
        elif isinstance(goal, Unify):
            sides = [(goal.args[0], goal.args[1]), (goal.args[1], goal.args[0])]
        usable = [
            (pattern, term)
            for pattern, term in sides
            if is_pattern(pattern) and known >= free_names(term).keys() and lowering.is_single(term)
            if is_literal(pattern, known, declared)
        ]
        if not usable:
            return None
        steps.append(usable[0])
        known |= free_names(usable[0][0]).keys()
    return steps


def _definition(
    lowering: Lowering, function: Function, alternatives: list[Alternative]
) -> FunctionDef:
    name = function.name
    parameters = []
    for index in range(function.arity):
        patterns = [alternative.patterns[index] for alternative in alternatives]
        label = next((plain(p.name) for p in patterns if isinstance(p, Name)), "term")
        parameters.append(Name(lowering.unique(label), covering(patterns)))
    terms = [term for alternative in alternatives for term in alternative.terms]
    if not all(map(lowering.is_single, terms)):
        return FunctionDef(name, tuple(parameters), None, function.span)
    holes = " {}" * function.arity
    complaint = f"no equation of `{literal(name)}` applies to{holes}"
    if library.is_marked(name):
        complaint = f"`{plain(name)}` needs a list, and cannot be applied to{holes}"
    elif "#" in name:  # a lambda: its first parameters are what it captured
        pattern = literal(pretty(alternatives[0].patterns[-1]))
        complaint = f"{{{function.arity - 1}}} does not match `{pattern}`"
    cases = Cases(tuple(parameters), tuple(alternatives), complaint, span=function.span)
    return FunctionDef(
        name, tuple(parameters), rewrite(_extracted(lowering, cases), _let_as_cases), function.span
    )


def _extracted(lowering: Lowering, term: Term) -> Term:
    if isinstance(term, Collect):
        return subquery(lowering, term)
    return term.with_children([_extracted(lowering, child) for child in term.children])


def _let_as_cases(term: Term) -> Term:
    if not isinstance(term, Let) or (isinstance(term.pattern, Name) and term.pattern.sort is None):
        return term
    complaint = f"{{}} does not match `{literal(pretty(term.pattern))}`"
    return Cases(
        (term.value,), (Alternative((term.pattern,), (), term.body),), complaint, span=term.span
    )


def has_one_value(term: Term, relations: dict[str, Relation], several: set[str]) -> bool:
    """Whether the lambda machine can evaluate a term. `several` are the functions it cannot."""
    pending = [term]
    while pending:
        term = pending.pop()
        if isinstance(term, AttributeOf) or (
            isinstance(term, Let)
            and not (is_pattern(term.pattern) and is_literal(term.pattern, (), ()))
        ):
            return False
        if isinstance(term, Call) and (
            term.operator in several or relations[term.operator].role is not Role.FUNCTION
        ):
            return False
        pending += () if isinstance(term, Collect) else term.children
    return True
