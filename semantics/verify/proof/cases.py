"""One case of one lemma: every member is unfolded on every path, and the results are compared."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from lambda_machine.core.sorts import BOOL
from semantics.verify.proof.lemmas import Call, Conjectures, Member, TooEarly, Unfolding, Weakened
from semantics.verify.symbolic import arithmetic, primitives, values
from semantics.verify.symbolic.path_condition import PathCondition, Split, is_same_constructor
from semantics.verify.symbolic.values import Arguments, Row, Struct, Symbolic, Table, Unsupported

_MAX_PATHS = 600  # of one case: about nine independent tests, more than a rule usually has
_MAX_ASSUMPTIONS = 40  # on one path, which stops a descent that only ever splits further


@dataclass
class Case:
    """What became of one form of a lemma's term.

    `reason` says why it is open, and `disputed` are then the calls that each side made.
    """

    paths: int = 0
    results: list[Symbolic] = field(default_factory=list)
    calls: list[Call] = field(default_factory=list)
    is_early: bool = False
    reason: str = ""
    differing: Arguments = ()
    disputed: Sequence[Sequence[Call]] = ()


def decide(
    conjectures: Conjectures,
    start: PathCondition,
    inputs: Mapping[Member, Row],
    patience: Sequence[int],
) -> Case:
    """Runs one case along every path from `start`, until one of them leaves it open."""
    case, pending, splits = Case(), [start], 0
    while pending and not case.reason:
        path = pending.pop()
        sides = [
            Unfolding(conjectures, path, member, row, patience[min(index, 1)])
            for index, (member, row) in enumerate(inputs.items())
        ]
        try:
            _compare(conjectures, path, sides, case)
        except Split as split:
            pending += reversed(split.paths)
            splits += 1
            if splits > _MAX_PATHS or len(path.bindings) > _MAX_ASSUMPTIONS:
                case.reason = "it splits into too many paths"
        except TooEarly:
            case.is_early = True
        except Unsupported as obstacle:
            case.reason = str(obstacle)
        case.calls += [call for side in sides for call in side.calls]
    return case


def _compare(
    conjectures: Conjectures, path: PathCondition, sides: Sequence[Unfolding], case: Case
) -> None:
    """Records in `case` that the sides agree on one path, or else raises `Unsupported`."""
    found = [(side.root.member, side.outputs()) for side in sides]
    for member, rows in found:
        if not all(same(path, values.tupled(rows[0]), values.tupled(row)) for row in rows[1:]):
            raise Unsupported(f"`{conjectures.name(member)}` may have several results")
    results = [conjectures.result(member, rows[0]) if rows else None for member, rows in found]
    for side, result in zip(sides[1:], results[1:], strict=True):
        if result is None or results[0] is None:
            agrees = result is results[0]
        else:
            agrees = same(path, results[0], result)
        if not agrees:
            case.differing, case.disputed = (results[0], result), (sides[0].calls, side.calls)
            raise Unsupported("the sides may differ")
    leader = conjectures.place(found[0][0]).leader
    if results[0] is not None:
        conjectures.output(leader).admit(path, results[0], conjectures.pool)
        for member, rows in found:
            for index, value in enumerate(rows[0]):
                if index not in conjectures.place(member).outputs:
                    conjectures.output(member, index).admit(path, value, conjectures.pool)
        case.results.append(results[0])
    elif leader not in conjectures.partial:
        conjectures.partial.add(leader)
        raise Weakened
    case.paths += 1


def same(path: PathCondition, left: Symbolic, right: Symbolic) -> bool:
    """True only if they are one value all along the path. Bound names count."""
    if values.identical(left, right):
        return True
    if values.is_number(left) and values.is_number(right):
        return path.is_zero(arithmetic.subtract(left, right))
    if type(left) is Struct and type(right) is Struct:
        return is_same_constructor(left, right) and all(
            [same(path, a, b) for a, b in zip(left.args, right.args, strict=True)]
        )
    if values.is_map(left) and values.is_map(right):
        bases = [side.base if type(side) is Table else side for side in (left, right)]
        keys = [key for side in (left, right) if type(side) is Table for key, _ in side.entries]
        if any(map(values.may_bind, keys)):  # equal keys may differ in their bound names
            return False
        for key in keys if bases[0] is bases[1] else ():
            a, b = (primitives.looked_up(path, side, key) for side in (left, right))
            if a is None or b is None or not same(path, a, b):
                return False
        return bases[0] is bases[1]
    for side in (left, right):
        if values.is_symbol_of(side, BOOL):
            path.split(side)
    return False
