"""Gives each part of a judgment's configurations a slot, so that induction can follow the term."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from grammars.support.graphs import reach
from grammars.terms.configurations import Configuration, configuration_of
from lambda_machine.core.sorts import Sort
from lambda_machine.core.terms import Build, Name, Term
from semantics.logic.clauses import Clause, Equal, Goal, Invoke, Relation, Role


def flattened(*roots: Relation) -> list[Relation]:
    """Relations with the answers of these, whose judgments take parts for configurations.

    A function, a `not` and the like still call the judgments as they were written.
    """

    def callees(relation: Relation) -> list[Relation]:
        return relation.callees if _can_copy(relation) else []

    used = [relation for relation in reach(roots, callees) if _can_copy(relation)]
    slots = {relation: _configurations(relation) for relation in used}
    split = {relation for relation in used if any(slots[relation])}
    copies: dict[Relation, Relation] = {}
    for relation in (r for r in used if not split.isdisjoint(reach([r], callees))):
        widths = [con.arity if con else 1 for con in slots[relation]]
        arity, inputs = sum(widths), sum(widths[: relation.inputs])
        copies[relation] = Relation(
            relation.name, arity, inputs, relation.role, waits=relation.waits
        )
    for relation, copy in copies.items():
        copy.clauses = [_clause(relation, each, slots, copies) for each in relation.clauses]
    return [copies.get(root, root) for root in roots]


def _can_copy(relation: Relation) -> bool:
    """Whether its clauses are all that there is to it."""
    is_special = relation.closure or relation.tiers or relation.is_guard or relation.is_dataflow
    return bool(relation.clauses) and relation.role is not Role.FUNCTION and not is_special


def _configurations(relation: Relation) -> list[Configuration | None]:
    """For each slot of a judgment, the configuration that stands there in every answer."""
    if relation.role is not Role.JUDGMENT:
        return [None] * relation.arity
    found = [{_held(c, c.head[index]) for c in relation.clauses} for index in range(relation.arity)]
    return [each.pop() if len(each) == 1 else None for each in found]


def _held(clause: Clause, term: Term) -> Configuration | None:
    if isinstance(term, Name):
        for goal in (goal for goal in clause.body if isinstance(goal, Equal)):
            left, right = goal.args
            if isinstance(left, Name) and left.name == term.name and isinstance(right, Build):
                return _held(clause, right)
        return configuration_of(clause.sorts[term.name])
    if isinstance(term, Build) and isinstance(term.operator, Configuration):
        return term.operator
    return None


def _clause(
    relation: Relation,
    clause: Clause,
    slots: dict[Relation, list[Configuration | None]],
    copies: dict[Relation, Relation],
) -> Clause:
    sorts: dict[str, Sort | None] = dict(clause.sorts)

    def spread(owner: Relation, args: Sequence[Term]) -> tuple[list[Term], list[Goal], list[Goal]]:
        """The new arguments, and goals that tie them to whole inputs and to whole outputs."""
        flat: list[Term] = []
        inputs: list[Goal] = []
        outputs: list[Goal] = []
        for index, (arg, con) in enumerate(zip(args, slots[owner], strict=True)):
            if con is None:
                flat.append(arg)
            elif isinstance(arg, Build) and arg.operator is con:
                flat += arg.args
            else:
                parts = tuple([Name(f"{label}#part{len(sorts)}") for label in con.labels])
                sorts.update(zip([part.name for part in parts], con.slots, strict=True))
                flat += parts
                ties = inputs if index < owner.inputs else outputs
                ties.append(Equal((arg, Build(con, parts))))
        return flat, inputs, outputs

    head, body, last = spread(relation, clause.head)
    for goal in clause.body:
        if isinstance(goal, Invoke) and goal.relation in copies:
            args, before, after = spread(goal.relation, goal.args)
            body += [*before, Invoke(copies[goal.relation], tuple(args), goal.span), *after]
        else:
            body.append(goal)
    return replace(clause, head=tuple(head), body=(*body, *last), sorts=sorts)
