"""Finds lemmas from which it follows that two semantics agree, and proves them together.

Finding them is guesswork. The proof is the last pass alone, in which no conjecture changes.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import permutations, product

from grammars.support.graphs import reach, strong_components
from lambda_machine.core import sorts
from lambda_machine.core.sorts import Sort
from lambda_machine.core.terms import Name, plain
from semantics.formalisms.theory import ClauseProgram
from semantics.logic.clauses import Relation
from semantics.verify.proof import cases, lemmas
from semantics.verify.proof.cases import Case
from semantics.verify.proof.lemmas import Call, Conjectures, Member, Place, Plan
from semantics.verify.symbolic import path_condition, values
from semantics.verify.symbolic.printer import root_for
from semantics.verify.symbolic.values import Row, Struct, Symbol, Symbolic, Unsupported

_MAX_PLANS = 24  # the likeliest come first, and each costs several passes
# How deep the first member and the others unfold calls on other terms: the cheapest tries first.
_PATIENCE = ((0, 0), (1, 1), (0, 1), (1, 0), (2, 2), (0, 2), (2, 0))


@dataclass
class Lemma:
    """A statement about some members. `cases` has what became of each form of the term."""

    title: str
    inputs: Mapping[Member, Row]
    cases: list[tuple[Symbolic | None, Case]] = field(default_factory=list)
    is_total: bool = False
    loops: bool = False


@dataclass
class Attempt:
    """The lemmas of one plan, the claim itself first. `plans` are to try if a case is open."""

    lemmas: list[Lemma]
    plans: list[Plan]
    hopeless: int  # how many open cases no further lemma could close

    @property
    def open(self) -> int:
        return sum(bool(case.reason) for lemma in self.lemmas for _, case in lemma.cases)


def induct(theory: ClauseProgram, left: Relation, right: Relation) -> Attempt:
    """An attempt with no open case, or else the one that came nearest."""
    used = reach([left, right], lambda relation: lemmas.callees(theory, relation))
    graph = {relation: set(lemmas.callees(theory, relation)) for relation in used}
    recursive = frozenset(strong_components(used, graph.__getitem__))
    open_ended = frozenset(
        r for r in used if not reach([r], graph.__getitem__).isdisjoint({*recursive, theory.apply})
    )
    goal, pool = Member(left), lemmas.sort_pool(theory)
    place = Place(goal, tuple(range(left.inputs)), (0,))
    pending: list[tuple[int, Plan]] = [(0, {goal: place, Member(right): place})]
    tried: list[Attempt] = []
    seen: list[Plan] = []
    while pending and len(tried) < _MAX_PLANS:
        pending.sort(key=lambda entry: (entry[0], -len(entry[1])))
        conjectures = Conjectures(theory, pending.pop(0)[1], pool, recursive, open_ended)
        attempt = _attempt(conjectures, goal)
        if not attempt.open:
            return attempt
        tried.append(attempt)
        for plan in attempt.plans:
            if plan not in seen:
                seen.append(plan)
                pending.append((attempt.hopeless, plan))
    return min(tried, key=lambda attempt: (bool(attempt.plans), attempt.open))


def _attempt(conjectures: Conjectures, goal: Member) -> Attempt:
    program = conjectures.theory.language.program
    assert program is not None
    for index, name in enumerate(program.inputs):
        conjecture = conjectures.input(goal, index)
        conjecture.candidates, conjecture.sort = [name.sort], name.sort
    while True:
        proved, is_settled, is_early = _pass(conjectures, goal)
        if is_settled and is_early:  # a relation that never has a result
            for conjecture in conjectures.sorts.values():
                conjecture.candidates = conjecture.candidates or []
        elif is_settled and not _find_loops(conjectures, proved):
            break
    failed = [case for lemma in proved.values() for _, case in lemma.cases if case.reason]
    proposals = [list(_links(conjectures, case)) for case in failed]
    for leader, lemma in proved.items():
        lemma.is_total = leader not in conjectures.partial
        lemma.loops = leader in conjectures.looping
    return Attempt(list(proved.values()), next(filter(None, proposals), []), proposals.count([]))


def _pass(conjectures: Conjectures, goal: Member) -> tuple[dict[Member, Lemma], bool, bool]:
    """The goal and the lemmas that it needs; whether none changed; whether a case had to wait."""
    proved: dict[Member, Lemma] = {}
    needed, is_settled, is_early = [goal], True, False
    for leader in needed:
        title = " = ".join(map(conjectures.name, conjectures.members(leader)))
        lemma = proved[leader] = Lemma(title, _inputs(conjectures, leader))
        key = Call(leader, lemma.inputs[leader], False).key
        for form in [key] if leader == goal else _forms(key):
            start = path_condition.PathCondition()
            if type(key) is Symbol and form is not None and form is not key:
                start = start.bound(key, form)
            case, has_changed = _case(conjectures, start, lemma.inputs)
            is_settled &= not has_changed
            is_early |= case.is_early
            lemma.cases.append((form, case))
            called = [conjectures.place(call.member).leader for call in case.calls]
            needed += [other for other in dict.fromkeys(called) if other not in needed]
    return proved, is_settled, is_early


def _case(
    conjectures: Conjectures, start: path_condition.PathCondition, inputs: Mapping[Member, Row]
) -> tuple[Case, bool]:
    """A case, tried with more and more unfolding, and whether a conjecture changed."""
    tries: list[Case] = []
    has_changed = False
    for patience in _PATIENCE:
        while True:
            try:
                case = cases.decide(conjectures, start, inputs, patience)
                break
            except lemmas.Weakened:
                has_changed = True
        tries.append(case)
        if not case.reason or not tries[0].disputed:
            break
        if not any(type(call.key) is Struct for call in tries[0].calls):
            break
    return tries[0] if tries[-1].reason else tries[-1], has_changed


def _inputs(conjectures: Conjectures, leader: Member) -> dict[Member, Row]:
    """Symbols for each member's inputs: the same ones where they are shared."""
    made: dict[lemmas.SortConjecture, Symbolic] = {}
    counts: Counter[str] = Counter()

    def symbol(member: Member, index: int) -> Symbolic:
        if (conjecture := conjectures.input(member, index)) not in made:
            heads = [
                c.head[index] for c in member.relation.clauses if index < member.relation.inputs
            ]
            written = [plain(head.name) for head in heads if isinstance(head, Name)]
            is_named = written and written[0].isalpha() and index != member.relation.key
            root = (
                written[0] if is_named else root_for(conjectures.theory.language, conjecture.sort)
            )
            made[conjecture] = path_condition.expanded(
                values.variable(root + "'" * counts[root], conjecture.sort)
            )
            counts[root] += 1
        return made[conjecture]

    return {
        member: tuple(symbol(member, index) for index in range(member.inputs))
        for member in conjectures.members(leader)
    }


def _forms(key: Symbolic | None) -> Sequence[Symbolic | None]:
    try:
        return path_condition.forms(key) if type(key) is Symbol else [key]
    except Unsupported:
        return [key]


def _find_loops(conjectures: Conjectures, proved: Mapping[Member, Lemma]) -> bool:
    """Marks the lemmas that may lead to a cycle of calls on which the term does not shrink."""
    edges = {
        leader: {
            (conjectures.place(call.member).leader, call.is_smaller)
            for _, case in lemma.cases
            for call in case.calls
        }
        for leader, lemma in proved.items()
    }
    below = {a: reach([a], lambda b: [c for c, _ in edges[b]]) for a in edges}
    cyclic = {a for a in edges for b, is_smaller in edges[a] if not is_smaller and a in below[b]}
    looping = {leader for leader in edges if below[leader] & cyclic} - conjectures.looping
    conjectures.looping |= looping
    conjectures.partial |= looping
    return bool(looping)


def _links(conjectures: Conjectures, case: Case) -> Iterator[Plan]:
    """Where the two sides ask different relations about one term, those may be equal."""
    if not case.disputed:
        return
    asked = [{(conjectures.place(c.member).leader, c.key) for c in side} for side in case.disputed]
    these, those = (
        [c for c in dict.fromkeys(side) if (conjectures.place(c.member).leader, c.key) not in other]
        for side, other in zip(case.disputed, reversed(asked), strict=True)
    )
    for first, second in product(these, those):
        if second.member in conjectures.plan:
            first, second = second, first
        if values.identical(first.key, second.key) and second.member not in conjectures.plan:
            yield from _joined(conjectures, first, second)


def _joined(conjectures: Conjectures, first: Call, second: Call) -> Iterator[Plan]:
    leader, inputs, outputs = conjectures.place(first.member)
    is_fixed = first.member in conjectures.plan
    pairs = {first.member.relation.key: second.member.relation.key}
    for index in inputs:
        for other, value in enumerate(second.inputs):
            if other not in pairs.values() and values.identical(value, first.inputs[index]):
                pairs.setdefault(index, other)
    shared = tuple(index for index in inputs if index in pairs)
    results = [conjectures.output(call.member).sort for call in (first, second)]
    if (is_fixed and shared != inputs) or any(r and r.only(sorts.Arrow) for r in results):
        return
    mine = [outputs] if is_fixed else _choices(first.member)
    for these, those in product(mine, _choices(second.member)):
        a = results[0] if is_fixed else _sort(results[0], first.member, these)
        b = _sort(results[1], second.member, those)
        if (a is None or b is None or a.meet(b)) and (is_fixed or list(these) == sorted(these)):
            yield {
                **conjectures.plan,
                first.member: Place(leader, shared, these),
                second.member: Place(leader, tuple(pairs[index] for index in shared), those),
            }


def _choices(member: Member) -> list[tuple[int, ...]]:
    """The outputs that it might share, the most first."""
    every = range(member.outputs)
    if len(every) > 3:
        return [tuple(every), *[(index,) for index in every]]
    return [row for size in range(len(every), 0, -1) for row in permutations(every, size)] or [()]


def _sort(whole: Sort | None, member: Member, outputs: tuple[int, ...]) -> Sort | None:
    if member.outputs == 1 or whole is None or not (shape := whole.only(sorts.Built)):
        return whole if member.outputs == 1 else None
    parts = [sorts.children(shape)[index] for index in outputs]
    return parts[0] if len(parts) == 1 else sorts.tuple_of(parts)
