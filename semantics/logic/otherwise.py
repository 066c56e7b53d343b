"""Rules with `otherwise`, which apply to the inputs for which the rules before them give nothing.

A relation's clauses fall into tiers: first all those without `otherwise`, and then each of the
others alone. A clause of a later tier starts with a `NoOtherRule` goal, so it means the same in any
order, and to any tool that knows `not`. The engines go through the tiers instead where they can,
which spares them doing the work of a tier once for its answers and again for that goal.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from grammars.support.source import Span
from grammars.terms.trees import Value, is_ground
from lambda_machine.core.terms import Const
from lambda_machine.core.values import FALSE, TRUE
from semantics.logic.clauses import Absent, Compute, Relation, per_relation
from semantics.logic.renaming import variant_key
from semantics.logic.session import Decided, Session, Undecidable, Unfinished, absent, current

_MAX_REMEMBERED = 2**17  # calls; a long run of steps would otherwise keep every state


class NoOtherRule(Absent):
    """Whether the earlier tiers, whose inputs are `relation`, have no answer."""


def start_tier(relation: Relation, span: Span) -> None:
    """Let a relation's last clause apply only if none of those before it gives an answer.

    `span` is that of the word `otherwise`.
    """
    clause = relation.clauses.pop()
    relation.tiers = relation.tiers or [tuple(relation.clauses)]
    tier, count = len(relation.tiers), sum(relation.mode)
    earlier = [
        replace(other, head=relation.split(other.head)[0])
        for clauses in relation.tiers
        for other in clauses
    ]
    inner = Relation("others", count, count, clauses=earlier, definitions=relation.definitions)
    search = absent(inner).apply

    def apply(*inputs: Value) -> Value:
        if all(map(is_ground, inputs)):
            if decided := current().decided.get((relation, variant_key(inputs, True))):
                if decided.tier <= tier:
                    return FALSE if decided.tier < tier else TRUE
        return search(*inputs)

    primitive = NoOtherRule("absent", apply, watches_all=True, relation=inner)
    test = Compute(primitive, (*relation.split(clause.head)[0], Const(TRUE)), span)
    relation.tiers.append((clause,))
    relation.clauses.append(replace(clause, body=(test, *clause.body)))


def rule_that_applies(session: Session, test: NoOtherRule, inputs: Sequence[Value]) -> str | None:
    """The name of the first rule that keeps an `otherwise` from holding."""
    others = test.relation
    for clause in others.clauses:
        if session.solve(others.restricted([clause]), inputs, 1).answers:
            return clause.name
    return None


@per_relation
def _tiers(relation: Relation) -> list[Relation]:
    tiers = [relation.restricted(clauses) for clauses in relation.tiers]
    for tier in tiers:
        tier.wants_sole_answer = True
    return tiers


def decide(session: Session, relation: Relation, inputs: Sequence[Value]) -> Decided | None:
    """The first tier that has an answer for some known inputs. The session remembers it.

    None if the call is inside itself, or if a tier cannot be decided. Then the clauses must run.
    """
    key = relation, variant_key(inputs, True)
    if key in session.decided:
        return session.decided[key]
    if len(session.decided) > _MAX_REMEMBERED:
        session.decided.clear()
    session.decided[key] = None
    try:
        decided = _first_tier(session, relation, inputs)
    except Undecidable:
        return None
    except BaseException:
        session.decided.pop(key, None)
        raise
    session.decided[key] = decided
    return decided


def _first_tier(session: Session, relation: Relation, inputs: Sequence[Value]) -> Decided:
    for index, tier in enumerate(_tiers(relation)):
        found = session.solve(tier, inputs, 1)
        if found.answers:
            is_all = not isinstance(found, Unfinished) and all(map(is_ground, found.answers[0]))
            return Decided(index, found.answers if is_all else None)
    return Decided(len(relation.tiers), [])
