"""How the search engine calls a judgment that has rules with `otherwise`."""

from __future__ import annotations

from grammars.terms.trees import is_ground
from semantics.logic import otherwise
from semantics.logic.search.direct import Direct
from semantics.logic.search.handlers import accelerated, answered, unifying
from semantics.logic.search.machine import Args, Goals, Machine


class Tiers(Direct):
    """Gives the remembered answer of a call whose inputs are known, if it has at most one.

    Any other call runs by the clauses, and so does a traced one.
    """

    def run(self, m: Machine, args: Args, rest: Goals, may_wait: bool = True) -> Goals:
        relation = self.relation
        if m.tracer is not None:
            return super().run(m, args, rest, may_wait)
        args = tuple([m.resolve(arg) for arg in args])
        inputs, outputs = relation.split(args)
        if all(map(is_ground, inputs)):
            if m.accelerator is not None:
                if (found := accelerated(m, m.accelerator, relation, args)) is not None:
                    return answered(m, found, rest)
            decided = otherwise.decide(m.session, relation, inputs)
            if decided is not None and decided.answers is not None:
                if not decided.answers:
                    return None
                return unifying(m, zip(outputs, decided.answers[0], strict=True), rest)
        return super().run(m, args, rest, may_wait)
