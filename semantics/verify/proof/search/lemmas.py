"""Lemmas, with advice on their use."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Flag, auto
from functools import cached_property

from semantics.verify.proof.kernel import terms
from semantics.verify.proof.kernel.statements import Statement


class Use(Flag):
    """When a lemma is tried."""

    NEVER = 0
    EAGERLY = auto()  # forwards, as soon as hypotheses match it
    FORWARDS = auto()  # forwards, once the goal has failed
    BACKWARDS = auto()  # as one more rule
    ON_DEMAND = auto()  # forwards, where the goal has failed for want of its conclusion
    AS_A_FACT = auto()  # backwards, even for a premise that must otherwise be a hypothesis


@dataclass(eq=False)
class Lemma:
    """A statement whose first `given` premises must be hypotheses where it is used.

    Its own proof may use the lemmas of its `scope`, and starts with cases on `opening`: the index
    of a premise, or a variable. By default that is the first part of its measure.
    """

    statement: Statement
    use: Use = Use.NEVER
    given: int = 0
    scope: list[Lemma] = field(default_factory=list, repr=False)
    opening: int | terms.Var | None = None
    runs: bool = False  # whether its proof follows a machine, step by step
    allowance: int | None = None  # steps, for one that is only a long shot
    converse: list[Lemma] | None = field(default=None, repr=False)  # the other inclusion's scope

    @cached_property
    def joins_lists(self) -> bool:
        """Whether its conclusion cannot be matched before its premises have been."""
        parts = terms.subterms(*[atom for each in self.statement.alternatives for atom in each])
        return any(isinstance(part, terms.App) and part.op is terms.APPEND for part in parts)
