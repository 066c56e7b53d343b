"""The last goal of every branch: it forces the goals that wait, and makes an answer of the rest.

A query's answer is a program, so the names and numbers that are open in it are filled in. Names
stay open until here, beside their disequalities, and then each gets a new one. That answer stands
for all that differ from it only in those names, which wait until there is nothing else. Answers in
which two of the names are one may be other programs, and so come only a little later.
"""

from __future__ import annotations

from collections.abc import Sequence

from grammars.terms.names import strings_in
from grammars.terms.trees import Node, Unknown, Value, subvalues
from semantics.logic import labeling, numerals
from semantics.logic.search import costs, floundering
from semantics.logic.search.handlers import EQUALITY, Alternatives, unifying
from semantics.logic.search.machine import Args, GoalHandler, Goals, Machine


class _Finish(GoalHandler):
    """Its arguments are the answer. `respells` if it lists the other spellings of one."""

    def __init__(self, respells: bool) -> None:
        self.respells = respells

    def run(self, m: Machine, args: Args, rest: Goals) -> Goals:
        again, live = (self, args, rest), m.prune_all()
        if not all([waiting.handler.inner.is_disequality(waiting.args) for waiting in live]):
            return floundering.force(m, live, again)
        if not m.backwards:
            return floundering.force(m, live, again) if live else _ANSWER.run(m, args, rest)
        missing: list[Unknown] = []
        answer = [m.resolve(arg, missing) for arg in args]
        if not self.respells and (live or any(map(labeling.is_name, missing))):
            compared = [arg for waiting in live for arg in waiting.args[:2]]
            if names := labeling.new_names(args, answer, compared):
                return _named(m, names, answer, again)
        if live:
            return floundering.force(m, live, again)
        if missing and (token := labeling.unwritten(args, answer)):
            m.has_made_up_names |= token.sort is None or token.sort.may_hold_names
            return Alternatives(labeling.spellings(token, args, answer), again), (), again
        if numerals.has_unwritable(answer, args):
            m.postpone([(_ANSWER, args, rest)], costs.NEGATIVE_LITERAL)
            return None
        return _ANSWER.run(m, args, rest)


def _named(
    m: Machine, names: Sequence[tuple[Unknown, str]], answer: Sequence[Value], again: Goals
) -> Goals:
    """Give the open names these new ones, and leave the other ways to name them for later."""
    m.has_invented = m.has_made_up_names = True
    m.postpone([(_RESPELL, m.template, None)], costs.RESPELLING)
    binds = any([type(part) is Node and part.con.binds for part in subvalues(*answer)])
    # A name can be bound by one that is known only where there are binders.
    others = (*(sorted(strings_in(*answer)) if binds else ()), *[unknown for unknown, _ in names])
    cost = costs.SHARED_BOUND_NAME if binds else costs.SHARED_NAME
    m.postpone([(_SHARE, others, again)], cost)
    return unifying(m, names, again)


class _Share(GoalHandler):
    """Makes one of its unknowns equal to an earlier argument, in each way."""

    def run(self, m: Machine, args: Args, rest: Goals) -> Goals:
        ways = [(a, b) for i, a in enumerate(args) if type(a) is Unknown for b in args[:i]]
        m.branch([(EQUALITY, way, rest) for way in ways])
        return None


class _Answer(GoalHandler):
    def run(self, m: Machine, args: Args, rest: Goals) -> Goals:
        m.give_answer()
        return None


FINISH, _RESPELL = _Finish(respells=False), _Finish(respells=True)
_SHARE, _ANSWER = _Share(), _Answer()
