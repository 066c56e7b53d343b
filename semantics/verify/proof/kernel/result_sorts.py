"""The sorts of what each relation gives. A signature is no evidence, as no run tests it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

from lambda_machine.core import sorts
from lambda_machine.core.sorts import NOTHING, Arrow, Sort
from semantics.notation.language import CheckedSpec
from semantics.verify.proof.kernel import (
    inference,
    terms,
)
from semantics.verify.proof.kernel.statements import (
    Predicate,
    predicate_of,
)
from semantics.verify.proof.kernel.terms import has_sort

_SCALAR = Sort("Int | Bool", [sorts.INT, sorts.BOOL])


def infer(predicates: Sequence[Predicate], pool: Sequence[Sort], has_binders: bool) -> None:
    """Starts from no results at all, and widens their sorts until every rule keeps to them."""
    fitting = {(p, i): list(pool) for p in predicates for i in range(p.inputs, p.arity)}
    for predicate in predicates:
        predicate.sorts = [None] * predicate.inputs + [NOTHING] * (
            predicate.arity - predicate.inputs
        )
    rules = [case for predicate in predicates for case in predicate.cases or ()]
    pending = dict.fromkeys(rules)
    while pending:
        del pending[case := next(iter(pending))]
        own, sequent = predicate_of(case.head), inference.start(case, has_binders)
        for index in range(own.inputs, own.arity) if sequent else ():
            assert sequent is not None
            result = sequent.alternatives[0][0].args[index]
            if not has_sort(result, own.sorts[index]):
                left = fitting[own, index] = [s for s in fitting[own, index] if has_sort(result, s)]
                least = reduce(lambda a, b: a.meet(b) or NOTHING, left) if left else None
                if not has_sort(result, least) or least is own.sorts[index]:
                    fitting[own, index], least = left[:1], next(iter(left), None)
                own.sorts = [*own.sorts[:index], least, *own.sorts[index + 1 :]]
                pending |= {
                    r: None
                    for r in rules
                    if r.head.op is own or any(a.op is own for a in r.premises)
                }


def mentioned(language: CheckedSpec) -> list[Sort]:
    """The sorts that a language mentions."""
    found: list[Sort | None] = [*language.signature.sorts.values()]
    found += [function.sort for function in language.functions.values()]
    for sort in found:
        if sort is not None and (arrow := sort.only(Arrow)):
            found += [side for side in (arrow.argument, arrow.result) if side not in found]
    found += [terms.FUNCTION, sorts.ANY_LIST, terms.ANY_MAP, _SCALAR]
    return [sort for sort in dict.fromkeys(found) if sort and not sort.is_context]
