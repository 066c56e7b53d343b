"""Two rules that give different results for one input, which is found by running them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations, product
from random import Random

from grammars.support import budget
from grammars.support.budget import OutOfBudget
from grammars.support.source import Diagnostic
from grammars.terms.trees import (
    Unknown,
    Value,
    brief,
    is_ground,
    make_tuple,
    substitute_unknowns,
    unknowns,
)
from lambda_machine.core import sorts
from lambda_machine.core.terms import Name, subterms
from semantics.logic.clauses import Clause, Invoke, Relation
from semantics.logic.session import Answer, Undecidable
from semantics.notation.language import Judgment, Unify
from semantics.runtime import engines, running
from semantics.runtime.model import LoadedLanguage
from semantics.runtime.truncation import goal_text
from semantics.verify.generate.random_values import Generator
from semantics.verify.lint.usage import Usage, called

_TRIES = 150  # inputs for each pair of rules; there are many pairs, and most never overlap
_TRIES_A_SIZE = 25  # small inputs come first, since the witness is shown
_STEPS_A_TRY = 500  # ample for a small input, so a longer run is likely to be endless
_MOST_RESULTS = 8  # with this many there may be more, so the rules cannot be compared
_Witness = tuple[Answer, list[Answer], list[Answer]]  # the inputs, and the results of each rule


def overlaps(model: LoadedLanguage, usage: Usage) -> Iterator[Diagnostic]:
    generator = Generator(model.language, internal=True)
    for name, judgment in model.language.judgments.items():
        if usage.is_test(judgment):
            continue
        relation, excuse = model.theory.relations[name], _excuse(usage, name)
        # A rule with `otherwise` overlaps with no other.
        for first, second in combinations(
            relation.tiers[0] if relation.tiers else relation.clauses, 2
        ):
            if witness := _witness(generator, judgment, relation, (first, second)):
                inputs, these, those = witness
                message = (
                    f"the rules `{first.name}` and `{second.name}` of `{name}` overlap: "
                    f"in `{_goal(relation, inputs, judgment)}`, "
                    f"one gives {_results(these)} and the other {_results(those)}"
                )
                hint = excuse or (
                    "add a premise that tells them apart, such as `otherwise`; "
                    "if both are meant, add an example that `gives` several results"
                )
                yield Diagnostic(second.span, message, hint, "info" if excuse else "warning")


def _excuse(usage: Usage, name: str) -> str:
    """Why an overlap seems meant, or "" if the author has not shown that it is."""
    language = usage.language
    if name in usage.in_semantics and any(len(e.results) > 1 for e in language.examples):
        return "this seems meant, since an example gives several results"
    for claim in language.properties:
        stepping = [n for n in map(called, claim.premises) if n and name in {n, *usage.reached(n)}]
        rejoins = {*stepping} & {*map(called, subterms(*claim.conclusion))}
        if (
            len(stepping) > len({*stepping})
            and rejoins
            and not isinstance(claim.conclusion[0], Unify)
        ):
            return f"this seems meant, since the property `{claim.name}` follows two results"
    return ""


def _witness(
    generator: Generator, judgment: Judgment, relation: Relation, pair: Sequence[Clause]
) -> _Witness | None:
    """A small input on which both have results, and not the same ones."""
    shared = _answers(_common_inputs(judgment, relation, pair), ())
    if not shared or not all(generator.can_generate(u.sort) for u in unknowns(*shared[0])):
        return None
    alone = [relation.restricted([clause]) for clause in pair]
    random, holes = Random(0), unknowns(*shared[0])
    tried: dict[Answer, _Witness | None] = {}

    def attempt(chosen: dict[Unknown, Value]) -> _Witness | None:
        inputs = tuple(substitute_unknowns(value, chosen.__getitem__) for value in shared[0])
        if inputs not in tried:
            tried[inputs] = _differing(alone, inputs)
        return tried[inputs]

    for count in range(_TRIES):
        size = 1 + count // _TRIES_A_SIZE
        chosen = {u: generator.random(u.sort, size, random, signed=True) for u in holes}
        if attempt(chosen):
            for hole, small in product(holes * 2, (2, 1, 0)):
                if sorts.test(hole.sort, small) and attempt(chosen | {hole: small}):
                    chosen[hole] = small
            return attempt(chosen)
    return None


def _differing(alone: Sequence[Relation], inputs: Answer) -> _Witness | None:
    these = _answers(alone[0], inputs)
    those = these and _answers(alone[1], inputs)
    if (
        not these
        or not those
        or any(not is_ground(value) for row in these + those for value in row)
    ):
        return None
    sides = [[make_tuple(*row) for row in rows] for rows in (these, those)]
    return (inputs, these, those) if running.same_results(*sides) is False else None


def _common_inputs(judgment: Judgment, relation: Relation, pair: Sequence[Clause]) -> Relation:
    """A relation whose answer is the most general input that both rules' conclusions match."""
    slots = tuple(Name(f"slot{index}") for index in range(sum(relation.mode)))
    declared = relation.split(judgment.form.slots)[0]
    wanted = {slot.name: other.sort for slot, other in zip(slots, declared, strict=True)}
    heads = [Clause(relation.split(clause.head)[0], (), clause.sorts) for clause in pair]
    goals = [Invoke(Relation("head", len(slots), 0, clauses=[head]), slots) for head in heads]
    return Relation("both", len(slots), 0, clauses=[Clause(slots, tuple(goals), wanted)])


def _answers(relation: Relation, inputs: Answer) -> list[Answer] | None:
    """All the answers for some inputs, or None if they are many or take long."""
    budget.current().check_resources()
    try:
        with engines.new_session("search", None, _STEPS_A_TRY).active() as session:
            answers = session.solve(relation, inputs, _MOST_RESULTS).answers
    except (OutOfBudget, Undecidable):
        return None
    return answers if len(answers) < _MOST_RESULTS else None


def _goal(relation: Relation, inputs: Answer, judgment: Judgment) -> str:
    given, slots = map(brief, inputs), zip(judgment.form.slots, relation.mode, strict=True)
    texts = [next(given) if is_input else f"?{slot.name}" for slot, is_input in slots]
    return goal_text(relation, texts)


def _results(rows: Sequence[Answer]) -> str:
    return " or ".join(brief(row[0] if len(row) == 1 else make_tuple(*row)) for row in rows)
