"""Two rules that give different results for one input, which is found by running them."""

from __future__ import annotations

from collections import deque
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
from lambda_machine.core.patterns import disjoint
from lambda_machine.core.terms import Name, subterms
from semantics.logic.clauses import Clause, Invoke, Relation
from semantics.logic.session import Answer, Undecidable
from semantics.notation.language import Judgment, Unify
from semantics.runtime import engines, running
from semantics.runtime.model import LoadedLanguage
from semantics.runtime.truncation import goal_text
from semantics.verify.lint.usage import Usage, called, some

_TRIES = 150  # inputs for each pair of rules, at most
_TRIES_A_SIZE = 25  # small inputs come first, since the witness is shown
_STEPS_A_TRY = 500  # ample for a small input, so a longer run is likely to be endless
_STEPS_TO_START = 10  # what making an input and a search costs, in steps of search
_STEPS_A_PAIR = 2500  # all its tries if they are quick, and few if they are endless
_STEPS_IN_ALL = 20_000  # some tenths of a second; the pairs take turns, so each has its share
_MOST_RESULTS = 8  # with this many there may be more, so the rules cannot be compared
_Witness = tuple[Answer, list[Answer], list[Answer]]  # the inputs, and the results of each rule


def overlaps(model: LoadedLanguage, usage: Usage) -> Iterator[Diagnostic]:
    """One finding for each group of rules that are linked by overlaps."""
    judgments = [
        _Rules(judgment, model.theory.relations[name], usage)
        for name, judgment in model.language.judgments.items()
        if not usage.is_test(judgment)
    ]
    turns = deque(rules.search(*pair) for rules in judgments for pair in rules.rivals())
    first_tries, steps = len(turns), 0
    while turns and (steps < _STEPS_IN_ALL or first_tries > 0):
        first_tries -= 1
        if (spent := next(search := turns.popleft(), None)) is not None:
            steps += spent
            turns.append(search)
    for rules in judgments:
        yield from rules.findings()


class _Rules:
    """The rules of one judgment, with the overlaps that have been found among them."""

    def __init__(self, judgment: Judgment, relation: Relation, usage: Usage) -> None:
        self.judgment, self.relation, self.usage = judgment, relation, usage
        self.witnesses: dict[tuple[Clause, Clause], _Witness] = {}
        self.groups = {clause: frozenset([clause]) for clause in relation.clauses}
        self.steps = 0  # of all its searches so far
        self._alone = {clause: relation.restricted([clause]) for clause in relation.clauses}
        self._results: dict[tuple[Clause, Answer], list[Answer] | None] = {}

    def rivals(self) -> list[tuple[Clause, Clause]]:
        """The pairs whose conclusions may match one input. A rule with `otherwise` is in none."""
        relation = self.relation
        heads = {
            clause: [clause.with_sorts(term) for term in relation.split(clause.head)[0]]
            for clause in (relation.tiers[0] if relation.tiers else relation.clauses)
        }
        pairs = combinations(heads, 2)
        return [(a, b) for a, b in pairs if not any(map(disjoint, heads[a], heads[b]))]

    def search(self, first: Clause, second: Clause) -> Iterator[int]:
        """Look for an input on which two rules differ. Yields the steps that each try took."""
        shared = self._answers(_common_inputs(self.judgment, self.relation, (first, second)), ())
        if not shared:
            return
        generator, random, holes = self.usage.generator, Random(0), unknowns(*shared[0])
        if not all(generator.can_generate(hole.sort) for hole in holes):
            return

        def attempt(chosen: dict[Unknown, Value]) -> _Witness | None:
            inputs = tuple(substitute_unknowns(value, chosen.__getitem__) for value in shared[0])
            return self._differing(first, second, inputs)

        left = _STEPS_A_PAIR
        for count in range(_TRIES):
            if left <= 0 or second in self.groups[first]:
                return
            size, before = 1 + count // _TRIES_A_SIZE, self.steps
            chosen = {u: generator.random(u.sort, size, random, signed=True) for u in holes}
            if witness := attempt(chosen):
                for hole, small in product(holes * 2, (2, 1, 0)):
                    if sorts.test(hole.sort, small) and (found := attempt(chosen | {hole: small})):
                        chosen[hole], witness = small, found
                self.witnesses[first, second] = witness
                group = self.groups[first] | self.groups[second]
                self.groups |= dict.fromkeys(group, group)
            left -= (spent := self.steps - before + _STEPS_TO_START)
            yield spent

    def _differing(self, first: Clause, second: Clause, inputs: Answer) -> _Witness | None:
        these = self._results_of(first, inputs)
        those = these and self._results_of(second, inputs)
        if not these or not those or not all(is_ground(v) for row in these + those for v in row):
            return None
        sides = [[make_tuple(*row) for row in rows] for rows in (these, those)]
        return (inputs, these, those) if running.same_results(*sides) is False else None

    def _results_of(self, rule: Clause, inputs: Answer) -> list[Answer] | None:
        if (rule, inputs) not in self._results:
            self._results[rule, inputs] = self._answers(self._alone[rule], inputs)
        return self._results[rule, inputs]

    def _answers(self, relation: Relation, inputs: Answer) -> list[Answer] | None:
        """All the answers for some inputs, or None if they are many or take long."""
        budget.current().check_resources()
        session = engines.new_session("search", None, _STEPS_A_TRY)
        try:
            with session.active():
                answers = session.solve(relation, inputs, _MOST_RESULTS).answers
        except (OutOfBudget, Undecidable):
            return None
        finally:
            self.steps += session.steps
        return answers if len(answers) < _MOST_RESULTS else None

    def findings(self) -> Iterator[Diagnostic]:
        """For each group, the witness of its earliest pair."""
        name, clauses = self.judgment.form.name, self.relation.clauses
        pairs = sorted(self.witnesses, key=lambda pair: [clauses.index(rule) for rule in pair])
        for group in dict.fromkeys(self.groups[first] for first, _ in pairs):
            first, second = pair = next(pair for pair in pairs if pair[0] in group)
            inputs, these, those = self.witnesses[pair]
            others = [f"`{rule.name}`" for rule in clauses if rule in group and rule not in pair]
            also = f" (further overlaps involve {some(others)})" if others else ""
            message = (
                f"the rules `{first.name}` and `{second.name}` of `{name}` overlap{also}: "
                f"in `{_goal(self.relation, inputs, self.judgment)}`, "
                f"one gives {_results(these)} and the other {_results(those)}"
            )
            excuse = _excuse(self.usage, name)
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


def _common_inputs(judgment: Judgment, relation: Relation, pair: Sequence[Clause]) -> Relation:
    """A relation whose answer is the most general input that both rules' conclusions match."""
    slots = tuple(Name(f"slot{index}") for index in range(sum(relation.mode)))
    declared = relation.split(judgment.form.slots)[0]
    wanted = {slot.name: other.sort for slot, other in zip(slots, declared, strict=True)}
    heads = [Clause(relation.split(clause.head)[0], (), clause.sorts) for clause in pair]
    goals = [Invoke(Relation("head", len(slots), 0, clauses=[head]), slots) for head in heads]
    return Relation("both", len(slots), 0, clauses=[Clause(slots, tuple(goals), wanted)])


def _goal(relation: Relation, inputs: Answer, judgment: Judgment) -> str:
    given, slots = map(brief, inputs), zip(judgment.form.slots, relation.mode, strict=True)
    texts = [next(given) if is_input else f"?{slot.name}" for slot, is_input in slots]
    return goal_text(relation, texts)


def _results(rows: Sequence[Answer]) -> str:
    return " or ".join(brief(row[0] if len(row) == 1 else make_tuple(*row)) for row in rows)
