"""Which variables of a property are generated. Its premises compute the others."""

from __future__ import annotations

from grammars.support.budget import OutOfBudget
from lambda_machine.core.terms import Name, free_names, is_pattern, is_prim
from semantics.logic.search import engine, solving
from semantics.logic.session import Session, Undecidable
from semantics.notation.language import All, Holds, Property, Rule, Steps, Unify
from semantics.runtime.model import LoadedLanguage
from semantics.verify.generate.enumeration import Enumeration
from semantics.verify.generate.random_values import Generator

# Every worker probes each premise before its first case, so the probes are few and short.
_PROBES, _STEPS_FOR_A_PROBE = 12, 1500
_TOO_MANY_ANSWERS = 16  # for one of the smallest cases, which suggests that they never end


def generated(model: LoadedLanguage, claim: Property) -> list[Name]:
    """The inputs, and the outputs of a premise that has too many to try, as subtyping has."""
    chosen, generator = _inputs(model, claim), Generator(model.language, internal=True)
    for index, premise in enumerate(claim.premises):
        outputs = [v for v in claim.variables if v not in chosen and v.name in free_names(premise)]
        if isinstance(premise, Holds) and outputs:
            if all(v.sort and generator.can_generate(v.sort) for v in (*chosen, *outputs)):
                rule = Rule(
                    claim.name, (*chosen, *outputs), claim.premises[: index + 1], claim.span
                )
                if _is_endless(model, rule, chosen, Enumeration(generator)):
                    chosen += outputs
    return chosen


def _is_endless(
    model: LoadedLanguage, rule: Rule, inputs: list[Name], enumeration: Enumeration
) -> bool:
    """Whether a rule seems to have answers without end.

    It is judged by the smallest cases and in steps, so that every worker judges alike.
    """
    relation, endless = model.theory.relation_of(rule, len(inputs)), 0
    for number in range(_PROBES):
        if (case := enumeration.case(tuple(v.sort for v in inputs), number)) is None:
            continue
        session, answers = Session(solving.solve, None).within(_STEPS_FOR_A_PROBE), 0
        try:
            with session.active():
                found = engine.Search(session, solving.with_inputs(relation, case))
                while answers < _TOO_MANY_ANSWERS and found.next() is not None:
                    answers += 1
            if answers == _TOO_MANY_ANSWERS:
                endless += 1
        except (OutOfBudget, Undecidable):
            if answers:
                endless += 1
        if endless == 2:
            return True
    return False


def _inputs(model: LoadedLanguage, claim: Property) -> list[Name]:
    """The variables that the premises need before they can compute the others."""
    universal = {variable.name: variable for variable in claim.variables}
    inputs: dict[str, None] = {}
    known: set[str] = set()
    pending = list(reversed(claim.premises))
    while pending:
        goal = pending.pop()
        if isinstance(goal, All):
            pending += reversed(goal.args)
            continue
        needed = goal.children
        if isinstance(goal, Holds | Steps):
            name = goal.operator if isinstance(goal, Holds) else goal.operator[0]
            relation = model.theory.relations[name]
            needed = goal.args[: relation.inputs]
            if isinstance(goal, Holds) and relation.known is not None:
                needed = relation.split(goal.args)[0]
        elif isinstance(goal, Unify):
            sides = sorted(
                goal.args, key=lambda side: (not known >= free_names(side).keys(), is_pattern(side))
            )
            is_matched = is_pattern(sides[1]) or is_prim(sides[1], "plug", "++")
            needed = tuple(sides[:1] if is_matched else sides)
        inputs |= dict.fromkeys(name for name in free_names(*needed) if name not in known)
        known |= free_names(goal).keys()
    inputs |= dict.fromkeys(name for name in universal if name not in known)
    return [
        universal[name] for name in inputs if name in universal and universal[name].sort is not None
    ]
