"""Direct calls: rules that unify unknowns run on Python's stack, for as long as nothing is chosen.

Type inference is the usual case. Its term picks one rule, and its types are partly unknown.

Data. Each rule is a Python function (`direct_codegen.py`) that unifies in the search's own store,
and calls the rules of its premises. It returns True if all its goals have run, None if one has
failed, and False if it has stopped. Then each rule on the stack adds its remaining goals to the
`Run`, and the search goes on from exactly those.

Invariants.
- Goals run in the order in which search would run them, with the same effects. So it is never too
  late to stop, and no work is done again.
- It stops before the next goal if a goal has been woken or others wait for their turn, and after
  one that forks, waits or hands on other goals. So choices, tables and turns stay with search.
- A call that may repeat itself is made directly only so many times in a run, and not at all if the
  search has tables or a guard's order to keep. The next goes through `tabling.py`, which sees it.

Shortcut, and why it changes no answer. Where several rules fit the term, the head and the first
tests of each are tried and undone. Those that fail there would fail in search, and a rule is called
only if it is the one that is left.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

from grammars.terms.trees import Unknown, is_ground
from semantics.logic.search.direct_runs import Rule, Run
from semantics.logic.search.handlers import Clauses, key_of
from semantics.logic.search.machine import Args, Goals, Machine


class Direct(Clauses):
    """Calls a relation directly, once the run is long enough to repay writing its code."""

    @cached_property
    def rules(self) -> Mapping[object, Rule]:
        from semantics.logic.search.direct_codegen import rules_of

        return rules_of(self)

    def unfold(self, m: Machine, args: Args, rest: Goals, may_wait: bool) -> Goals:
        session, key = m.session, args[self.relation.key] if args else Unknown()
        if (
            m.accelerator is None
            or session.steps < m.accelerator.compiles_after
            or type(key) is Unknown
            or not may_wait
            or (m.backwards and not is_ground(key))
            or m.woken
            or m.on_call is not None
        ):
            return super().unfold(m, args, rest, may_wait)
        while rest and type(earlier := rest[0]) is Run and earlier.goals:
            rest = earlier.goals
        run, start = Run(m), session.steps
        outcome = self.rules[key_of(key)](m, run, args)
        m.spend_turn(session.steps - start)
        if outcome is not False:
            return rest if outcome else None
        for handler, goal in reversed(run.left):
            rest = handler, goal, rest
        run.goals = rest
        return rest if run.after is run.rest else run.after
